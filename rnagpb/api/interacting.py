"""Where short RNAs bind long ones: the function behind `rnagpb interact`."""

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from rnagpb.analysis.interaction import Site, binding_sites
from rnagpb.api.counts import whole_number
from rnagpb.api.models import FilePath, as_model
from rnagpb.api.request import AnySequence, as_record
from rnagpb.errors import InputError, Notice
from rnagpb.inference.options import Options
from rnagpb.model.model import Model
from rnagpb.rna.numbering import Region, bounds_of, cut
from rnagpb.rna.record import Record
from rnagpb.rna.topology import NICK

if TYPE_CHECKING:
    from pandas import DataFrame

LONGEST_QUERY = 1000
_COLUMNS = (
    *("query", "target", "query_first", "query_last", "target_first", "target_last"),
    *("probability", "structure", "score"),
)


def interact(
    queries: "AnySequence | Iterable[AnySequence]",
    targets: "AnySequence | Iterable[AnySequence]",
    *,
    top: int = 1,
    first_residue: int | None = None,
    region: Region | None = None,
    max_span: int | None = None,
    model: Model | FilePath | None = None,
) -> "DataFrame":
    """The sites at which each query binds each target, likeliest first, with both strands' own folds counted.

    The columns are `query` and `target` (ids); `query_first`, `query_last`, `target_first` and `target_last`;
    `probability`, that of the site's likeliest pair; `structure`, the pairs over those two ranges; and
    `score`, that pair's log odds against the strands' staying apart, which ranks sites, targets and queries.

    Args:
        queries: One sequence, or several. DNA is scored as RNA.
        targets: The same.
        top: The most sites for each query and target.
        first_residue: The number of each target's first base.
        region: Search only this part of each target.
        max_span: The most nucleotides that a pair within a strand may span.

    >>> interact("GGGCUCGUAC", "AAAAAGUACGAGCCCAAAAA")[["target_first", "structure"]].values.tolist()
    [[6, '((((((((((&))))))))))']]
    """
    from pandas import DataFrame

    top, options, loaded = whole_number("top", top, 1), Options(max_span=max_span), as_model(model)
    parts = []
    for given in _listed(targets):
        whole = _one_strand(given, "target", {"first_residue": first_residue})
        parts.append(cut(whole, *bounds_of(region, whole)))
    rows = []
    for given in _listed(queries):
        query = _one_strand(given, "query", {})
        if len(query) > LONGEST_QUERY:
            raise InputError(f"a query has at most {LONGEST_QUERY:,} nt; give the shorter RNA as the query")
        if _is_dna(given):
            message = (
                "a query with T and no U looks like DNA; it is scored as RNA, which binds RNA more tightly"
            )
            warnings.warn(message, Notice, stacklevel=2)
        for target in parts:
            rows += [_row(query, target, site) for site in binding_sites(query, target, loaded, options, top)]
    return DataFrame(rows, columns=_COLUMNS)


def _listed(sequences: Any) -> Iterable[Any]:
    """Biopython's Seq and SeqRecord can be iterated too, and like a string they have `upper`."""
    return [sequences] if hasattr(sequences, "upper") or not isinstance(sequences, Iterable) else sequences


def _one_strand(sequence: AnySequence, role: str, keywords: dict[str, Any]) -> Record:
    record = as_record(sequence, keywords)
    if not record.topology.is_linear:
        raise InputError(f"a {role} must be one linear strand, and not two strands or a circle")
    return record


def _is_dna(sequence: Any) -> bool:
    if isinstance(sequence, Record) and sequence.written_as_dna:
        return True
    letters = str(getattr(sequence, "sequence", getattr(sequence, "seq", sequence))).upper()
    return "T" in letters and "U" not in letters


def _row(query: Record, target: Record, site: Site) -> tuple[Any, ...]:
    ends, halves = [], []
    for record, positions, bracket in ((query, site.query, "("), (target, site.target, ")")):
        covered = np.arange(positions.min(), positions.max() + 1)
        ends += [record.first_residue + int(covered[0]), record.first_residue + int(covered[-1])]
        halves.append("".join(np.where(np.isin(covered, positions), bracket, ".")))
    return query.id, target.id, *ends, site.probability, NICK.join(halves), site.score
