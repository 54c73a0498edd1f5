"""Decoding by maximum expected accuracy, which is itself a pair of small problems of the engine."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Solution
from rnagpb.gpb.schema import Costs, Floats, Ints, Place, RuleShape, Schema, Spans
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
def _bracket_schema(depth: int | None, lone_pairs: bool = True) -> Schema:
    """Without lone pairs, "[" and "]" are the ends of a pair that is stacked on the one around it."""

    def place(letters: str) -> Place:
        return frozenset(map(".()[]".index, letters))

    if lone_pairs:
        rule = RuleShape((place("("),), (place(")"),), terms=())
        return Schema(tuple(".()"), rules=(rule,), bound=place("()"), depth=depth)
    rules = tuple(RuleShape((place(left),), (place(right),), terms=()) for left, right in ("()", "[]"))
    forbidden = ((place(".)]"), place("[")), (place("]"), place(".([")), (place(".()["), place(")")))
    return Schema(tuple(".()[]"), (), forbidden, rules, place("()[]"), depth)


def partners_in(solution: Solution) -> NDArray[np.int64]:
    return partners_of(len(solution.labels), [(first, last) for _, first, last in solution.interactions])


def most_accurate_structure(
    spans: Spans,
    probability: Floats,
    gamma: float,
    must_pair: NDArray[np.bool_],
    depth: int | None = None,
    solver: str = "auto",
    *,
    lone_pairs: bool = True,
) -> NDArray[np.int64]:
    """Partners that maximise 2 gamma x the expected true pairs + the expected true unpaired bases.

    Args:
        spans: The pairs to choose from.
        probability: Of each of them.
        must_pair: For each position, whether it may not be left unpaired.
        lone_pairs: If false, each pair is stacked on another.
    """
    gammas = np.full(len(must_pair), gamma, dtype=np.float64)
    loss = _losses(spans.offsets, spans.first, probability, gammas, must_pair, 0.0 if lone_pairs else np.inf)
    useful = Spans(spans.offsets, spans.first, loss).select(loss < np.inf)
    schema = _bracket_schema(depth, lone_pairs)
    label = np.zeros((len(must_pair), len(schema.labels)))
    label[must_pair, 0] = label[0, 3:] = np.inf
    return partners_in(_minimise(schema, label, useful, solver))


def sure_structure(
    spans: Spans, probability: Floats, gammas: Floats, error: float
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """`most_accurate_structure`, and the positions that an `error` in each probability could change.

    There is a gamma for each position. The worst errors are those that weaken each chosen pair and
    strengthen every other.
    """
    n, doubt = len(gammas), 2.0 * error * (1.0 + gammas)
    loss = _losses(spans.offsets, spans.first, probability, gammas, np.zeros(n, dtype=bool), doubt.max())
    useful = Spans(spans.offsets, spans.first, loss).select(loss < np.inf)
    schema, label, last = _bracket_schema(None, True), np.zeros((n, 3)), useful.last
    partners = partners_in(_minimise(schema, label, useful, "auto"))
    worst = useful.cost + np.where(partners[last] == useful.first, doubt[last], -doubt[last])
    return partners, partners != partners_in(_minimise(schema, label, replace(useful, cost=worst), "auto"))


@kernel
def _losses(
    offsets: Ints,
    first: NDArray[np.int32],
    probability: Floats,
    gammas: Floats,
    must_pair: NDArray[np.bool_],
    limit: float,
) -> Floats:
    """Minus the gain of each pair, or infinity for one that loses `limit` or more and cannot be needed."""
    unpaired, loss = np.ones(len(must_pair)), np.empty(len(first))
    for last in range(len(must_pair)):
        for span in range(offsets[last], offsets[last + 1]):
            unpaired[first[span]] -= probability[span]
            unpaired[last] -= probability[span]
    for last in range(len(must_pair)):
        for span in range(offsets[last], offsets[last + 1]):
            own = unpaired[first[span]] + unpaired[last] - 2.0 * gammas[last] * probability[span]
            needed = must_pair[first[span]] or must_pair[last]
            loss[span] = own if own < limit or needed else np.inf
    return loss


def most_pairs(codes: Ints, max_span: int) -> NDArray[np.int64]:
    """A structure with as many complementary pairs as can nest (Nussinov's), which is a trivial baseline."""
    spans = complementary_spans(codes, max_span)
    spans = Spans(spans.offsets, spans.first, np.full(len(spans.first), -1.0))
    return partners_in(_minimise(_bracket_schema(None), np.zeros((len(codes), 3)), spans, "auto"))


def most_accurate_conformers(probabilities: Floats, *, circular: bool = False) -> Ints:
    """The likeliest conformers of one strand, among those where neighbours agree on their sugar.

    The product of probability x worth is maximised. A sum would buy a sure conformer with an improbable one.
    """
    best, gain = _best_by_puckers(probabilities, _WORTH, PUCKER_PAIR)
    chosen = gain.argmax(axis=1)
    own, before = chosen % 2, chosen // 2
    if (own[:-1] != before[1:]).any() or (circular and own[-1] != before[0]):
        with np.errstate(divide="ignore"):
            label = -np.log(gain)
        cases = [label.copy(), label] if circular else [label]
        for pucker, case in enumerate(cases if circular else ()):  # of the sugar that the two ends share
            case[0, np.arange(4) // 2 != pucker] = case[-1, np.arange(4) % 2 != pucker] = np.inf
        solutions = (_minimise(_PUCKER_SCHEMA, case, None, "auto") for case in cases)
        chosen = np.array(_PUCKER_SCHEMA.label_numbers(min(solutions, key=lambda found: found.energy).labels))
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
    return solve(Problem.unchecked(schema, costs), solver="sweep" if solver == "auto" else solver)
