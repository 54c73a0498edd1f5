"""Decoding by maximum expected accuracy, which is itself a pair of small problems of the engine."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Solution
from rnagpb.gpb.schema import Costs, Floats, Ints, RuleShape, Schema, Spans
from rnagpb.gpb.solve import solve
from rnagpb.model.backbone.vocabulary import PUCKER_PAIR
from rnagpb.model.pairs.grammar import complementary_spans
from rnagpb.rna.structure import partners_of

# A label is the previous sugar's pucker and the residue's own.
_PUCKER_SCHEMA = Schema(
    ("33", "32", "23", "22"),
    forbidden=((frozenset({0, 2}), frozenset({2, 3})), (frozenset({1, 3}), frozenset({0, 1}))),
)
# Seven conformers in ten are 1a, so finding another is worth more. About half of such calls are then right.
_WORTH = np.where(np.array(CONFORMERS) == "1a", 1.0, 2.0)


@lru_cache(maxsize=4)
def _bracket_schema(depth: int | None) -> Schema:
    rule = RuleShape((frozenset({1}),), (frozenset({2}),), terms=())
    return Schema((".", "(", ")"), rules=(rule,), bound=frozenset({1, 2}), depth=depth)


def partners_in(solution: Solution) -> NDArray[np.int64]:
    return partners_of(len(solution.labels), [(first, last) for _, first, last in solution.interactions])


def most_accurate_structure(
    spans: Spans,
    probability: Floats,
    gamma: float,
    must_pair: NDArray[np.bool_],
    depth: int | None = None,
    solver: str = "auto",
) -> NDArray[np.int64]:
    """Partners that maximise 2 gamma x the expected true pairs + the expected true unpaired bases."""
    loss = _losses(spans.offsets, spans.first, probability, float(gamma), must_pair)
    useful = Spans(spans.offsets, spans.first, loss).select(loss < np.inf)
    label = np.zeros((len(must_pair), 3))
    label[must_pair, 0] = np.inf
    return partners_in(_minimise(_bracket_schema(depth), label, useful, solver))


@kernel
def _losses(
    offsets: Ints, first: NDArray[np.int32], probability: Floats, gamma: float, must_pair: NDArray[np.bool_]
) -> Floats:
    """Minus the gain of each pair, or infinity for one that gains nothing and cannot be needed."""
    unpaired, loss = np.ones(len(must_pair)), np.empty(len(first))
    for last in range(len(must_pair)):
        for span in range(offsets[last], offsets[last + 1]):
            unpaired[first[span]] -= probability[span]
            unpaired[last] -= probability[span]
    for last in range(len(must_pair)):
        for span in range(offsets[last], offsets[last + 1]):
            own = unpaired[first[span]] + unpaired[last] - 2.0 * gamma * probability[span]
            loss[span] = own if own < 0.0 or must_pair[first[span]] or must_pair[last] else np.inf
    return loss


def most_pairs(codes: Ints, max_span: int) -> NDArray[np.int64]:
    """A structure with as many complementary pairs as can nest (Nussinov's), which is a trivial baseline."""
    spans = complementary_spans(codes, max_span)
    spans = Spans(spans.offsets, spans.first, np.full(len(spans.first), -1.0))
    return partners_in(_minimise(_bracket_schema(None), np.zeros((len(codes), 3)), spans, "auto"))


def most_accurate_conformers(probabilities: Floats) -> Ints:
    """The conformers of most expected worth, among those where neighbours agree on their sugar."""
    best, gain = _best_by_puckers(probabilities, _WORTH, PUCKER_PAIR)
    chosen = gain.argmax(axis=1)
    if (chosen[:-1] % 2 != chosen[1:] // 2).any():
        labels = _minimise(_PUCKER_SCHEMA, np.where(gain > 0.0, -gain, np.inf), None, "auto").labels
        chosen = np.array([_PUCKER_SCHEMA.labels.index(label) for label in labels])
    return best[np.arange(len(best)), chosen]


@kernel
def _best_by_puckers(probabilities: Floats, worth: Floats, label_of: Ints) -> tuple[Ints, Floats]:
    best, gain = np.zeros((len(probabilities), 4), np.int64), np.zeros((len(probabilities), 4))
    for i in range(len(probabilities)):
        for conformer in range(len(worth) - 1, -1, -1):  # the first of equals wins
            if probabilities[i, conformer] * worth[conformer] >= gain[i, label_of[conformer]]:
                gain[i, label_of[conformer]] = probabilities[i, conformer] * worth[conformer]
                best[i, label_of[conformer]] = conformer
    return best, gain


def _minimise(schema: Schema, label: Floats, spans: Spans | None, solver: str) -> Solution:
    no_terms = np.empty((0, len(label)), dtype=np.int64)
    costs = Costs(label, np.empty((len(label), 0)), np.empty(0), no_terms, no_terms, spans)
    # The sweep is compiled already, and another solver would add to the first run's wait.
    return solve(Problem.from_arrays(schema, costs), solver="sweep" if solver == "auto" else solver)
