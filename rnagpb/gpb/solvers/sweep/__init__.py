"""The sweep: minimum, log Z, marginals and samples of an interaction grammar of any depth.

It goes from left to right and holds, for each automaton state, a vector over all open sources. Each set
of interactions is met once, so one recurrence serves every semiring.
"""

from collections.abc import Iterator

import numpy as np

from rnagpb.gpb._native.vectors import MinPlus, SoftMin, SumProduct
from rnagpb.gpb.automata.automaton import automaton_of
from rnagpb.gpb.automata.steps import StepCosts, choose_labels, spread_counts, step_costs
from rnagpb.gpb.errors import InfeasibleError, NotApplicableError
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.pruning import StandIn
from rnagpb.gpb.results import Interaction, Marginals, Solution
from rnagpb.gpb.schema import Schema
from rnagpb.gpb.solvers.sweep.adjoints import Tallies
from rnagpb.gpb.solvers.sweep.layout import bytes_needed, layout_of
from rnagpb.gpb.solvers.sweep.passes import NO_PRUNING, OutOfRangeError, Pruning, Sweep
from rnagpb.gpb.solvers.sweep.plan import plan_of
from rnagpb.gpb.solvers.sweep.trace import Traces

__all__ = ["draws", "log_partition", "marginals", "memory_needed", "minimise", "sample"]

_POSITIONS_PER_BATCH, _MOST_PER_BATCH = 2_000_000, 10_000  # of samples traced together
_CUTOFF_SHARE = 1e-4  # of the tolerance; many skipped interactions add up


def memory_needed(schema: Schema, length: int, max_span: int, *, summed: bool) -> float:
    """An upper bound on the bytes that a sweep stores, when no interaction is longer than `max_span`."""
    band = min(max_span, length)
    plan, lane_count = plan_of(schema, length), band * (length - band / 2)
    return bytes_needed(plan, length, layout_of(plan, length, lane_count, band), reverse=summed)


def minimise(problem: Problem) -> Solution:
    """The labeling and the interactions of least energy."""
    sweep = Sweep(problem, _steps(problem, summed=False), MinPlus())
    if sweep.cost == np.inf:
        return Solution(np.inf)
    return _solutions(problem, sweep.trace(), sweep.cost)[0]


def log_partition(problem: Problem) -> float:
    """log Z, which is minus infinity when nothing is derivable."""
    return -_sum(problem, _steps(problem, summed=True))[0].cost


def marginals(
    problem: Problem,
    *,
    by_rule: bool = False,
    span_values: bool = True,
    tolerance: float = 0.0,
    stand_in: StandIn | None = None,
) -> Marginals:
    """All marginals. Without `span_values`, the counts of that name are left empty, which is faster.

    With a `tolerance` above 0, the reverse pass skips improbable interactions. That only loses weight, so
    the labels at each position show how much is missing, and if it is too much the pass is run in full.
    """
    steps = _steps(problem, summed=True)
    sweep, tallies = _sum(problem, steps, span_values, by_rule, tolerance, stand_in)
    if tallies is None:
        raise InfeasibleError("no labeling has a finite energy")
    label, pattern = spread_counts(
        automaton_of(problem.schema), problem.costs, steps, tallies.by_class, tallies.by_charge
    )
    rule = tallies.rule if by_rule else None
    return Marginals(label, pattern, tallies.span_values, -sweep.cost, sweep.spans, tallies.span, rule)


def sample(problem: Problem, count: int, rng: np.random.Generator) -> list[Solution]:
    """Independent exact draws. Their `energy` is left as NaN."""
    return list(draws(problem, count, rng))


def draws(problem: Problem, count: int, rng: np.random.Generator) -> Iterator[Solution]:
    """`sample` as a stream, in constant memory."""
    sweep, tallies = _sum(problem, _steps(problem, summed=True))
    if tallies is None:
        raise InfeasibleError("no labeling has a finite energy")
    del tallies
    batch = min(max(_POSITIONS_PER_BATCH // (problem.length + 1), 1), _MOST_PER_BATCH)
    for done in range(0, count, batch):
        yield from _solutions(problem, sweep.trace(min(batch, count - done), rng), np.nan, rng)


def _steps(problem: Problem, *, summed: bool) -> StepCosts:
    if problem.schema.is_context_free:
        raise NotApplicableError("the sweep takes interaction grammars, and this grammar is context-free")
    if summed and problem.schema.has_level_costs:
        raise NotApplicableError("a sum is over sets of interactions, so it does not take level_costs")
    return step_costs(automaton_of(problem.schema), problem.costs, summed=summed)


def _sum(
    problem: Problem,
    steps: StepCosts,
    span_values: bool = False,
    by_rule: bool = False,
    tolerance: float = 0.0,
    stand_in: StandIn | None = None,
) -> tuple[Sweep, Tallies | None]:
    """Sum in rescaled weights, or in logarithms if those leave their range, which the reverse pass checks."""

    def run(ring: SumProduct | SoftMin) -> tuple[Sweep, Tallies | None]:
        sweep = Sweep(problem, steps, ring, Pruning(tolerance * _CUTOFF_SHARE, stand_in))
        if sweep.cost == np.inf:
            return sweep, None
        tallies = sweep.tally(span_values=span_values, by_rule=by_rule)
        if tolerance and tallies.by_class.sum(axis=1).min(initial=1.0) < 1.0 - tolerance:
            sweep.pruning = NO_PRUNING
            tallies = sweep.tally(span_values=span_values, by_rule=by_rule)
        return sweep, tallies

    try:
        return run(SumProduct())
    except OutOfRangeError:
        pass  # leave the handler first, which frees the failed sweep's memory
    return run(SoftMin())


def _solutions(
    problem: Problem, traces: Traces, energy: float, rng: np.random.Generator | None = None
) -> list[Solution]:
    automaton, solutions = automaton_of(problem.schema), []
    for classes, rule, first in zip(traces.classes, traces.rule, traces.first, strict=True):
        labels = choose_labels(automaton, problem.costs, classes, rng)
        last = np.flatnonzero(rule >= 0)
        last = last[np.argsort(first[last])]
        interactions = map(Interaction, rule[last].tolist(), first[last].tolist(), last.tolist())
        solutions.append(Solution(energy, problem.schema.label_names(labels), tuple(interactions)))
    return solutions
