"""From the arguments of a public function to the ensemble that they mean."""

import warnings
from collections.abc import Mapping
from dataclasses import fields, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from rnagpb.api.models import FilePath, as_model
from rnagpb.api.sources import Sources
from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.inference import limits
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.evidence import KnownBackbone, known_backbone, probing_of, reagent_named
from rnagpb.inference.options import Options, as_flag
from rnagpb.io.source import reject_file_name
from rnagpb.model.model import Model
from rnagpb.rna.alignment import Alignment, Homologues
from rnagpb.rna.evidence import FREE, Evidence, Limits
from rnagpb.rna.numbering import Positions, Region, bounds_of, cut
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import clean_sequence
from rnagpb.rna.structure import parse_dot_bracket
from rnagpb.rna.topology import NICK

if TYPE_CHECKING:
    from Bio.Seq import Seq
    from Bio.SeqRecord import SeqRecord

AnySequence: TypeAlias = "str | Seq | SeqRecord | Record"
_OPTIONS = tuple(field.name for field in fields(Options))
_LARGEST_NUMBER = 10**12


class EnsembleKeywords(TypedDict, total=False):
    """The keywords that say which ensemble is meant. `rnagpb.predict` describes them."""

    model: Model | FilePath | None
    depth: int | None
    max_span: int | None
    circular: bool
    pseudoknots: bool
    no_lone_pairs: bool
    first_residue: int | None
    region: Region | None
    constraint: str | None
    input_constraints: bool
    keep_structure: bool
    unpaired: Positions | None
    paired: Positions | None
    helix: limits.Helices | None
    shape: ArrayLike | FilePath | None
    dms: ArrayLike | FilePath | None
    reagent: str | None
    normalise: str
    backbone: KnownBackbone | None
    alignment: Alignment | Homologues | FilePath | None


def prepare(
    sequence: AnySequence, keywords: Mapping[str, Any], exact: bool = False, **decoding: Any
) -> tuple[Record, Ensemble]:
    """The record, cut to any region, and its ensemble.

    `keywords` are EnsembleKeywords, and `decoding` holds any further fields of Options.
    """
    options = checked_options(keywords, exact=exact, **decoding)
    whole = as_record(sequence, keywords)
    keywords = {**keywords, **Sources(keywords).along(whole)}
    start, stop = bounds_of(keywords.get("region"), whole)
    record = cut(whole, start, stop)
    if not record.topology.is_linear:
        kind = "a circle" if record.circular else "two strands"
        for name, value in (("depth", options.depth), ("an alignment", keywords.get("alignment"))):
            if value is not None:
                raise InputError(f"{name} cannot apply to {kind}")
    _notice_breaks(record)
    max_span = options.span_limit(len(record))
    evidence = _gather(whole, record, keywords, max_span, options.pseudoknots)
    kind_of_ensemble = Ensemble
    if options.pseudoknots:
        from rnagpb.inference.knots.ensemble import KnottedEnsemble

        kind_of_ensemble = KnottedEnsemble
    return record, kind_of_ensemble(record, as_model(keywords.get("model")), options, evidence, max_span)


def checked_options(keywords: Mapping[str, Any], **decoding: Any) -> Options:
    """Check all that can be checked without a record."""
    if unknown := keywords.keys() - EnsembleKeywords.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    flags = {
        name: as_flag(name, keywords.get(name))
        for name in ("circular", "keep_structure", "input_constraints")
    }
    given = {name for name, value in keywords.items() if value is not None and flags.get(name, True)}
    if "keep_structure" in given and (
        rest := given & {"constraint", "input_constraints", "unpaired", "paired", "helix"}
    ):
        raise OptionError(f"{min(rest)} cannot apply with keep_structure, which fixes every position")
    if {"constraint", "input_constraints"} <= given:
        raise OptionError("constraint cannot apply with input_constraints, which gives each record its own")
    reagent_named(
        keywords.get("reagent"), keywords.get("normalise", "auto"), shape="shape" in given, dms="dms" in given
    )
    return Options(**{name: keywords[name] for name in _OPTIONS if name in keywords}, **decoding)


def as_record(sequence: Any, keywords: Mapping[str, Any]) -> Record:
    """The whole, clean record, as a circle and with the numbers that `keywords` ask for."""
    record, first = (
        _clean_record(sequence, bool(keywords.get("keep_structure"))),
        keywords.get("first_residue"),
    )
    if first is not None:
        if isinstance(first, bool) or not isinstance(first, Integral) or abs(int(first)) >= _LARGEST_NUMBER:
            raise OptionError(f"first_residue must be a whole number of at most 12 digits, not {first!r}")
        record = replace(record, first_residue=int(first), residue_numbers=None)
    if keywords.get("circular"):
        record = replace(record, circular=True)
    if record.circular and NICK in record.sequence:
        raise InputError("two strands cannot be a circle")
    return record


def _clean_record(sequence: Any, with_structure: bool) -> Record:
    if isinstance(sequence, InputError):  # what `read_records` yields in place of a bad record
        raise sequence
    if isinstance(sequence, Record):
        clean = clean_sequence(sequence.sequence)
        record = sequence if clean == sequence.sequence else replace(sequence, sequence=clean)
        if record.partners is None or len(record.partners) == len(record):
            return record
        if with_structure:
            raise InputError(
                f"the structure has {len(record.partners)} positions and the sequence has {len(record)}"
            )
        return replace(record, partners=None)
    if isinstance(sequence, str):
        reject_file_name(sequence)
        return Record("sequence", clean_sequence(sequence))
    from Bio.Seq import MutableSeq, Seq
    from Bio.SeqRecord import SeqRecord

    if isinstance(sequence, Seq | MutableSeq):
        return _clean_record(str(sequence), with_structure)
    if not isinstance(sequence, SeqRecord):
        raise TypeError(f"a sequence must be a str, Seq, SeqRecord or Record, not {type(sequence).__name__}")
    structure = sequence.letter_annotations.get("secondary_structure") if with_structure else None
    partners = None if structure is None else parse_dot_bracket("".join(structure))
    name = str(sequence.id)
    description = sequence.description.removeprefix(name).strip().replace("<unknown description>", "")
    return _clean_record(Record(name, str(sequence.seq), partners, description), with_structure)


def _notice_breaks(record: Record) -> None:
    if record.break_before is None:
        return
    breaks = [k for k in np.flatnonzero(record.break_before).tolist() if k not in (0, *record.topology.nicks)]
    if breaks:
        names = record.residue_numbers or record.numbers
        gaps = ", ".join(f"{names[k - 1]} and {names[k]}" for k in breaks[:5]) + ", and more" * (
            len(breaks) > 5
        )
        warnings.warn(
            f"{record.id}: residues are missing between {gaps}, so what is folded is not the real RNA; "
            "give the whole sequence",
            Notice,
            stacklevel=2,
        )


def _gather(whole: Record, part: Record, keywords: Mapping[str, Any], max_span: int, knots: bool) -> Evidence:
    """The evidence about `part`. What has an entry for each base may be as long as it, or as the `whole`."""
    start = part.first_residue - whole.first_residue
    stop = start + len(part)
    reagent, probing = keywords.get("reagent"), []
    for name, named in (("shape", reagent and reagent.upper()), ("dms", "DMS")):
        if (given := keywords.get(name)) is not None:
            is_of_part = part is not whole and np.size(given) == len(part)
            profile = probing_of(
                given, part if is_of_part else whole, named, keywords.get("normalise", "auto")
            )
            probing.append(
                profile if is_of_part else profile._replace(reactivities=profile.reactivities[start:stop])
            )
    backbone, homologues = keywords.get("backbone"), keywords.get("alignment")
    if homologues is not None and not (isinstance(homologues, Homologues) and len(homologues) == len(whole)):
        raise InputError("alignment must be a file, or an Alignment that has the sequence as a row")
    conformers, syn = known_backbone(backbone, whole) if backbone else (None, None)
    evidence = Evidence(_limits(whole, part, keywords, max_span, knots), (), conformers, syn, homologues)
    return replace(evidence if part is whole else evidence.cut(start, stop), probing=tuple(probing))


def _limits(
    whole: Record, part: Record, keywords: Mapping[str, Any], max_span: int, knots: bool
) -> Limits | None:
    """Over the `whole` record."""
    constraint, found = keywords.get("constraint"), None
    if keywords.get("input_constraints") and (constraint := whole.constraint) is None:
        warnings.warn(
            f"{whole.id} has no constraint under its sequence, and is folded freely", Notice, stacklevel=2
        )
    if part is not whole:
        start = part.first_residue - whole.first_residue
        if isinstance(constraint, str) and len(letters := constraint.strip().replace(NICK, "")) == len(part):
            constraint = (FREE * start + letters).ljust(len(whole), FREE)
        if max_span == len(part):  # no limit; pairs that leave the region are dropped below
            max_span = len(whole)
    if keywords.get("keep_structure"):
        found = limits.kept_structure(whole, max_span, knots)
    elif constraint is not None:
        found = limits.parse_constraint(constraint, whole, max_span, knots)
    by_position = [keywords.get(name) for name in ("unpaired", "paired", "helix")]
    if any(given is not None for given in by_position):
        found = limits.with_positions(found or Limits.none(len(whole)), whole, max_span, knots, *by_position)
    if found is not None and part is not whole:
        forced = np.maximum(found.partners, found.crossing)[start : start + len(part)]
        if lost := int(((forced >= 0) & ((forced < start) | (forced >= start + len(part)))).sum()):
            message = (
                f"{whole.id}: {lost} of the given pairs leave the region, so their bases in it stay unpaired"
            )
            warnings.warn(message, Notice, stacklevel=2)
    return found
