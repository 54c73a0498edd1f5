"""Fold with the help of homologues: one role problem whose costs are the means of all the rows' own.

Learned terms then add what no single row shows: whether the rows agree on a pair, and whether they keep it
while its bases change.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rnagpb.errors import InputError
from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.memory import require_memory
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Costs, Floats, Ints, Spans
from rnagpb.inference import alignment_terms as terms
from rnagpb.model.model import Model
from rnagpb.model.pairs.grammar import complementary_spans, role_schema
from rnagpb.model.pairs.roles import IN_FAMILY, MAY_START, MIN_HAIRPIN
from rnagpb.rna.alignment import GAP, Alignment, Homologues
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import CAN_PAIR

ALIGNED_GAMMA = 1.0  # one sequence needs more, as its pairs are less sure
_VARIED = 0.1  # the first of `family_features`, when two rows differ at one position in a hundred
LEAST_PAIRING = 0.4  # a consensus has no pair that a smaller share of the rows can form
_TABLES_ALIVE = 3  # the span terms' table, and the solver's copies of it
_BYTES_PER_SPAN = 600  # of its features, while they are computed
_BYTES_PER_POSITION = 16_000  # for the counts of its words


def homologues_of(alignments: Alignment | Iterable[Alignment], record: Record) -> Homologues:
    """The first of `alignments` that has `record` as a row, seen from that row.

    A row with the record's id and its sequence comes before one with only its sequence.
    """
    if record.topology.nicks:
        raise InputError("an alignment cannot apply to two strands")
    alignments = [alignments] if isinstance(alignments, Alignment) else list(alignments)
    named = [(one, row) for one in alignments for row, name in enumerate(one.names) if name == record.id]
    for alignment, row in named:
        if alignment.sequences[row] == record.bases:
            return alignment.seen_from(row)
    for alignment in alignments:
        if record.bases in alignment.sequences:
            return alignment.seen_from(alignment.sequences.index(record.bases))
    if not named:
        raise InputError("no row of the alignment has this record's id or its sequence")
    other = named[0][0].sequences[named[0][1]]
    differs = next((k for k, (a, b) in enumerate(zip(other, record.bases, strict=False)) if a != b), None)
    how = f"it has {len(other)} bases, and the record has {len(record)}"
    if differs is not None:
        how = f"it has {other[differs]} at position {record.numbers[differs]}, not {record.bases[differs]}"
    raise InputError(f"the alignment's row {record.id} is another sequence: {how}")


def covariation(homologues: Homologues, first: ArrayLike, last: ArrayLike) -> Floats:
    """For each pair of positions, the mean number of bases by which two rows' pairs differ, from 0 to 2.

    Rows are drawn by weight, and two of which one cannot form the pair count as 0.
    """
    return terms.mean_distance(terms.pair_kinds(homologues, np.asarray(first), np.asarray(last)))


def rows_can_pair(homologues: Homologues, first: Ints, last: Ints) -> NDArray[np.bool_]:
    """For each two positions, whether enough rows can form that pair for a consensus to have it."""
    return _is_shared(terms.pair_kinds(homologues, first, last))


def _is_shared(kinds: Floats) -> NDArray[np.bool_]:
    return np.asarray(kinds[:, : terms.MISMATCH].sum(axis=1) >= LEAST_PAIRING)


def aligned_gamma(gamma: float, homologues: Homologues) -> float:
    """The default of maximum expected accuracy: `gamma` for one sequence, and less as the rows vary."""
    variation = terms.family_features(homologues)[0]
    return float(np.interp(variation, (0.0, _VARIED), (gamma, ALIGNED_GAMMA)))


def aligned_role_problem(
    model: Model, homologues: Homologues, *, depth: int | None = None, max_span: int | None = None
) -> Problem:
    """What `model.pairing.problem` is for one sequence, over the positions of `homologues`."""
    mean, features = mean_problem(model, homologues, depth, max_span)
    learned = model.part("covariation")
    return with_terms(mean, homologues, features, terms.TermWeights(**learned)) if learned else mean


def with_terms(
    mean: Problem, homologues: Homologues, span_features: Floats, weights: terms.TermWeights
) -> Problem:
    """The result of `mean_problem` with the learned terms: a factor on all its costs, and further costs."""
    assert mean.costs.spans is not None
    sharpness = np.exp(terms.family_features(homologues) @ weights.sharpness)
    return mean.with_costs(
        label=sharpness * mean.costs.label
        + terms.position_features(homologues) @ weights.position @ IN_FAMILY,
        span_values=sharpness * mean.costs.span_values,
        spans=replace(mean.costs.spans, cost=span_features @ weights.span),
    )


def mean_problem(
    model: Model, homologues: Homologues, depth: int | None = None, max_span: int | None = None
) -> tuple[Problem, Floats]:
    """The problem of the rows' mean costs, and the features of its spans.

    Each row is read without its gaps. A role's cost is the mean over the rows with a base at that position,
    and a pair's is the mean over the rows that can form it.
    """
    n, schema = len(homologues), role_schema(depth)
    term_count = 1 + max(max(rule) for rule in schema.rule_terms)
    band = np.minimum(np.arange(n) + 1, max_span or n)  # how many first positions each last one can have
    needed = float(band.sum()) * (8 * term_count * _TABLES_ALIVE + _BYTES_PER_SPAN) + n * _BYTES_PER_POSITION
    require_memory(needed, f"an alignment of {n:,} columns", "set a smaller maximum span, or cut it")
    spans, kinds = _pairable_spans(homologues, max_span or n)

    sums = np.zeros((len(spans.first), term_count))
    for codes, place, share in _without_gaps(homologues):
        values, by_first, by_last = model.pairing.span_costs(codes)
        indices = np.ascontiguousarray(by_first.T), np.ascontiguousarray(by_last.T)
        _add_row(codes, place, CAN_PAIR, share, spans.offsets, spans.first, values, *indices, sums)
    label = model.pairing.summed_role_costs(_without_gaps(homologues), n)
    label /= ((homologues.codes != GAP) @ homologues.shares)[:, None]
    label[0, ~MAY_START] = np.inf

    # The engine finds a term by adding an index of each end, so the table has a place for every span.
    start = np.cumsum(band) - np.arange(n) - 1
    table = np.zeros((band.sum(), term_count))
    table[start[spans.last] + spans.first] = sums / kinds[:, : terms.MISMATCH].sum(axis=1, keepdims=True)
    first_index = np.arange(n) * term_count + np.arange(term_count)[:, None]
    last_index = np.tile(start * term_count, (term_count, 1))
    costs = Costs(label, np.empty((n, 0)), table.ravel(), first_index, last_index, spans)
    return Problem.from_arrays(schema, costs), terms.span_features(homologues, spans.first, spans.last, kinds)


def _without_gaps(homologues: Homologues) -> Iterator[tuple[Ints, Ints, float]]:
    """Each row's codes, where each position lies among them or else -1, and the row's share."""
    for row, share in zip(homologues.rows, homologues.shares.tolist(), strict=True):
        is_base = row != GAP
        if (has_base := is_base[homologues.columns]).any():
            place = np.where(has_base, np.cumsum(is_base)[homologues.columns] - 1, -1)
            yield row[is_base].astype(np.int64), place, share


def _pairable_spans(homologues: Homologues, max_span: int) -> tuple[Spans, Floats]:
    """The pairs that the RNA's own row can form, or that enough rows can, and their `pair_kinds`."""
    if homologues.own is not None:
        spans = complementary_spans(homologues.codes[:, homologues.own].astype(np.int64), max_span)
        return spans, terms.pair_kinds(homologues, spans.first, spans.last)
    n = len(homologues)
    lowest = np.maximum(np.arange(n) + 1 - max_span, 0)
    sizes = np.maximum(np.arange(n) - MIN_HAIRPIN - lowest, 0)
    offsets = np.append(0, np.cumsum(sizes))
    spans = Spans(
        offsets, (np.arange(offsets[-1]) + np.repeat(lowest - offsets[:-1], sizes)).astype(np.int32)
    )
    kinds = terms.pair_kinds(homologues, spans.first, spans.last)
    kept = _is_shared(kinds)
    return spans.select(kept), kinds[kept]


@kernel
def _add_row(
    codes: Ints,
    place: Ints,
    can_pair: NDArray[np.bool_],
    share: float,
    offsets: Ints,
    firsts: NDArray[np.int32],
    values: Floats,
    first_index: Ints,
    last_index: Ints,
    sums: Floats,
) -> None:
    """Add one row's span terms to `sums`, spans x terms, on the spans that it can form.

    `place` is where each position lies in the row's `codes`, or -1. The indices are the row's bases x terms.
    """
    for last in range(len(place)):
        if place[last] < 0:
            continue
        by_last = last_index[place[last]]
        for span in range(offsets[last], offsets[last + 1]):
            first = place[firsts[span]]
            if first >= 0 and can_pair[codes[first], codes[place[last]]]:
                for term in range(sums.shape[1]):
                    sums[span, term] += share * values[np.uint64(first_index[first, term] + by_last[term])]
