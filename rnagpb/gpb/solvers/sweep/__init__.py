"""The sweep: minimum, log Z, marginals and samples of an interaction grammar of any depth.

It goes from left to right and holds, for each automaton state, a vector over all open sources. Each set
of interactions is met once, so one recurrence serves every semiring.

The modules here go column by column, and take any grammar. `tiles` does the same operations in a faster
order, and is used wherever it applies.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rnagpb.gpb._native.vectors import SINGLE_SUM_PRODUCT, MinPlus, SoftMin, SumProduct
from rnagpb.gpb.automata.automaton import automaton_of
from rnagpb.gpb.automata.steps import StepCosts, choose_labels, spread_counts, step_costs
from rnagpb.gpb.errors import InfeasibleError, NotApplicableError
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Interaction, Marginals, Solution
from rnagpb.gpb.schema import Ints, Schema
from rnagpb.gpb.solvers.sweep import tiles
from rnagpb.gpb.solvers.sweep.adjoints import Tallies
from rnagpb.gpb.solvers.sweep.layout import bytes_needed, layout_of
from rnagpb.gpb.solvers.sweep.passes import Sweep, spans_of
from rnagpb.gpb.solvers.sweep.plan import plan_of
from rnagpb.gpb.solvers.sweep.trace import Traces
from rnagpb.gpb.solvers.sweep.weighing import OutOfRangeError

__all__ = ["drawn_batches", "draws", "log_partition", "marginals", "memory_needed", "minimise", "sample"]

_POSITIONS_PER_BATCH, _MOST_PER_BATCH = 2_000_000, 10_000  # of samples traced together


class Derivations(NamedTuple):
    """Each array has a row for each derivation, and a column for each position."""

    labels: Ints
    rule: Ints  # of the interaction that ends there, or -1
    first: Ints  # and where it starts


def memory_needed(
    schema: Schema, length: int, max_span: int, span_count: float, *, summed: bool, single: bool = False
) -> float:
    """The bytes that a sweep stores for so many spans, of which none is longer than `max_span`."""
    band = min(max_span, length)
    if tiles.applies(schema, length):
        return tiles.memory_needed(schema, length, band, span_count, summed=summed, single=single)
    plan, lane_count = plan_of(schema, length), band * (length - band / 2)
    return bytes_needed(plan, length, layout_of(plan, length, lane_count, band), reverse=summed)


def minimise(problem: Problem) -> Solution:
    """The labeling and the interactions of least energy."""
    steps = _steps(problem, summed=False)
    if tiles.applies(problem.schema, problem.length):
        tiled = tiles.Tiles(problem, steps, spans_of(problem), MinPlus())
        if tiled.cost == np.inf:
            return Solution(np.inf)
        classes, rule, last = tiled.trace()
        first = (rule >= 0).nonzero()[0]
        labels = choose_labels(automaton_of(problem.schema), problem.costs, classes)
        return _solution(problem, tiled.cost, labels, (rule[first], first, last[first]))
    sweep = Sweep(problem, steps, MinPlus())
    if sweep.cost == np.inf:
        return Solution(np.inf)
    return next(_solutions(problem, _derivations(problem, sweep.trace()), sweep.cost))


def log_partition(problem: Problem) -> float:
    """log Z, which is minus infinity when nothing is derivable."""
    try:
        return marginals(problem, span_values=False).log_z  # the reverse pass checks the weights' range
    except InfeasibleError:
        return -np.inf


def marginals(
    problem: Problem,
    *,
    by_rule: bool = False,
    span_values: bool = True,
    threads: int = 1,
    single_precision: bool = False,
    spans_only: bool = False,
) -> Marginals:
    """All marginals. Without `span_values`, the counts of that name are left empty, which is much faster."""
    steps, automaton = _steps(problem, summed=True), automaton_of(problem.schema)
    if not by_rule and not span_values and tiles.applies(problem.schema, problem.length):
        for ring in (SINGLE_SUM_PRODUCT, SumProduct()) if single_precision else (SumProduct(),):
            with suppress(OutOfRangeError):
                return _marginals_by_tiles(problem, steps, ring, threads, spans_only)
    sweep, tallies = _sum(problem, steps, span_values, by_rule)
    if tallies is None:
        raise InfeasibleError("no labeling has a finite energy")
    label, pattern = spread_counts(automaton, problem.costs, steps, tallies.by_class, tallies.by_charge)
    rule = tallies.rule if by_rule else None
    return Marginals(label, pattern, tallies.span_values, -sweep.cost, sweep.spans, tallies.span, rule)


def _marginals_by_tiles(
    problem: Problem, steps: StepCosts, ring: SumProduct, threads: int, spans_only: bool
) -> Marginals:
    tiled = tiles.Tiles(problem, steps, spans_of(problem), ring, threads)
    if tiled.cost == np.inf:
        raise InfeasibleError("no labeling has a finite energy")
    if spans_only:
        nothing = np.empty((problem.length, 0))
        return Marginals(nothing, nothing, np.empty(0), -tiled.cost, tiled.task.spans, tiled.tally_spans())
    by_class, by_charge, span = tiled.tally()
    label, pattern = spread_counts(automaton_of(problem.schema), problem.costs, steps, by_class, by_charge)
    return Marginals(label, pattern, np.empty(0), -tiled.cost, tiled.task.spans, span)


def sample(problem: Problem, count: int, rng: np.random.Generator) -> list[Solution]:
    """Independent exact draws. Their `energy` is left as NaN."""
    return list(draws(problem, count, rng))


def draws(problem: Problem, count: int, rng: np.random.Generator) -> Iterator[Solution]:
    """`sample` as a stream, in constant memory."""
    for batch in drawn_batches(problem, count, rng):
        yield from _solutions(problem, batch, np.nan)


def drawn_batches(problem: Problem, count: int, rng: np.random.Generator) -> Iterator[Derivations]:
    """`draws` as arrays, which are much faster to make."""
    sweep, tallies = _sum(problem, _steps(problem, summed=True))
    if tallies is None:
        raise InfeasibleError("no labeling has a finite energy")
    del tallies
    batch = min(max(_POSITIONS_PER_BATCH // (problem.length + 1), 1), _MOST_PER_BATCH)
    for done in range(0, count, batch):
        yield _derivations(problem, sweep.trace(min(batch, count - done), rng), rng)


def _steps(problem: Problem, *, summed: bool) -> StepCosts:
    if problem.schema.is_context_free:
        raise NotApplicableError("the sweep takes interaction grammars, and this grammar is context-free")
    if summed and problem.schema.has_level_costs:
        raise NotApplicableError("a sum is over sets of interactions, so it does not take level_costs")
    return step_costs(automaton_of(problem.schema), problem.costs, summed=summed)


def _sum(
    problem: Problem, steps: StepCosts, span_values: bool = False, by_rule: bool = False
) -> tuple[Sweep, Tallies | None]:
    """Sum in rescaled weights, or in logarithms if those leave their range, which the reverse pass checks."""

    def run(ring: SumProduct | SoftMin) -> tuple[Sweep, Tallies | None]:
        sweep = Sweep(problem, steps, ring)
        return sweep, None if sweep.cost == np.inf else sweep.tally(span_values=span_values, by_rule=by_rule)

    try:
        return run(SumProduct())
    except OutOfRangeError:
        pass  # leave the handler first, which frees the failed sweep's memory
    return run(SoftMin())


def _derivations(problem: Problem, traces: Traces, rng: np.random.Generator | None = None) -> Derivations:
    automaton = automaton_of(problem.schema)
    labels = np.array([choose_labels(automaton, problem.costs, classes, rng) for classes in traces.classes])
    return Derivations(labels, traces.rule, traces.first)


def _solutions(problem: Problem, derivations: Derivations, energy: float) -> Iterator[Solution]:
    for labels, rule, first in zip(*derivations, strict=True):
        last = np.flatnonzero(rule >= 0)
        last = last[np.argsort(first[last])]
        yield _solution(problem, energy, labels, (rule[last], first[last], last))


def _solution(
    problem: Problem, energy: float, labels: Ints, interactions: tuple[Ints, Ints, Ints]
) -> Solution:
    listed = map(Interaction, *(field.tolist() for field in interactions))
    return Solution(energy, problem.schema.label_names(labels), tuple(listed))
