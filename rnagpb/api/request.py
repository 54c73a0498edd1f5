"""From the arguments of a public function to the ensemble that they mean."""

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

from numpy.typing import ArrayLike

from rnagpb.api.gathering import gather_evidence
from rnagpb.api.models import FilePath, as_model
from rnagpb.api.records import as_record, notice_breaks
from rnagpb.api.sources import Sources
from rnagpb.errors import InputError, OptionError
from rnagpb.inference import limits
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.evidence import KnownBackbone, reagent_named
from rnagpb.inference.options import Options, as_flag
from rnagpb.model.model import Model
from rnagpb.rna.alignment import Alignment, Homologues
from rnagpb.rna.numbering import Positions, Region, bounds_of, cut
from rnagpb.rna.record import Record

if TYPE_CHECKING:
    from Bio.Seq import Seq
    from Bio.SeqRecord import SeqRecord

AnySequence: TypeAlias = "str | Seq | SeqRecord | Record"
_OPTIONS = tuple(field.name for field in fields(Options))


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
    sequence: AnySequence, keywords: Mapping[str, Any], exact: bool = False, threads: int = 1, **decoding: Any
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
    notice_breaks(record)
    max_span = options.span_limit(len(record))
    evidence = gather_evidence(whole, record, keywords, max_span, options.pseudoknots)
    kind_of_ensemble = Ensemble
    if options.pseudoknots:
        from rnagpb.inference.knots.ensemble import KnottedEnsemble

        kind_of_ensemble = KnottedEnsemble
    model = as_model(keywords.get("model"))
    return record, kind_of_ensemble(record, model, options, evidence, max_span, threads)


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
