"""From the arguments of a public function to the ensemble that they mean."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

from numpy.typing import ArrayLike

from rnagpb.api.models import FilePath, as_model
from rnagpb.errors import InputError
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.evidence import KnownBackbone, gather_evidence
from rnagpb.inference.options import Options
from rnagpb.model.model import Model
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import clean_sequence
from rnagpb.rna.structure import parse_dot_bracket

if TYPE_CHECKING:
    from Bio.Seq import Seq
    from Bio.SeqRecord import SeqRecord

AnySequence: TypeAlias = "str | Seq | SeqRecord | Record"


class EnsembleKeywords(TypedDict, total=False):
    """The keywords of `predict` that say which ensemble is meant."""

    depth: int | None
    max_span: int | None
    constraint: str | None
    keep_structure: bool
    shape: ArrayLike | FilePath | None
    backbone: KnownBackbone | None
    model: Model | FilePath | None


def _as_record(sequence: Any, with_structure: bool) -> Record:
    if isinstance(sequence, InputError):  # what `read_records` yields in place of a bad record
        raise sequence
    if isinstance(sequence, Record):
        clean = clean_sequence(sequence.sequence)
        if with_structure and sequence.partners is not None and len(sequence.partners) != len(clean):
            raise InputError(
                f"the structure has {len(sequence.partners)} positions and the sequence has {len(clean)}"
            )
        return sequence if clean == sequence.sequence else replace(sequence, sequence=clean)
    if isinstance(sequence, str):
        return Record("sequence", clean_sequence(sequence))

    from Bio.Seq import MutableSeq, Seq
    from Bio.SeqRecord import SeqRecord

    if isinstance(sequence, Seq | MutableSeq):
        return _as_record(str(sequence), with_structure)
    if not isinstance(sequence, SeqRecord):
        raise TypeError(f"a sequence must be a str, Seq, SeqRecord or Record, not {type(sequence).__name__}")
    structure = sequence.letter_annotations.get("secondary_structure") if with_structure else None
    partners = None if structure is None else parse_dot_bracket("".join(structure))
    name = str(sequence.id)
    description = sequence.description.removeprefix(name).strip().replace("<unknown description>", "")
    return _as_record(Record(name, str(sequence.seq), partners, description), with_structure)


def _ensemble(
    record: Record, options: Options, model: Model | FilePath | None = None, **evidence: Any
) -> Ensemble:
    if isinstance(evidence.get("shape"), str | os.PathLike):
        from rnagpb.io.reactivities import read_reactivities

        evidence["shape"] = read_reactivities(evidence["shape"], record.sequence)
    max_span = options.span_limit(len(record))
    return Ensemble(
        record.sequence, as_model(model), options, gather_evidence(record, max_span, **evidence), max_span
    )


def prepare(
    sequence: AnySequence, keywords: EnsembleKeywords, exact: bool = False
) -> tuple[Record, Ensemble]:
    rest: dict[str, Any] = dict(keywords)
    if unknown := rest.keys() - EnsembleKeywords.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    options = Options(exact=exact, depth=rest.pop("depth", None), max_span=rest.pop("max_span", None))
    record = _as_record(sequence, rest.get("keep_structure", False))
    return record, _ensemble(record, options, **rest)
