"""One interface over all solvers. Each is imported on first use, so this module loads quickly."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from importlib import import_module
from numbers import Integral
from types import ModuleType
from typing import TYPE_CHECKING

from rnagpb.gpb.errors import NotApplicableError, ProblemError

if TYPE_CHECKING:
    from numpy.random import Generator

    from rnagpb.gpb.problem import Problem
    from rnagpb.gpb.results import Marginals, Solution

SOLVERS = ("auto", "general", "sweep", "layered", "single-source", "linear")
_SUMMING = ("linear", "sweep", "general")


def solve(problem: Problem, *, solver: str = "auto") -> Solution:
    """A labeling and derivation of least energy. The energy is infinite if nothing is derivable."""
    return _choose(problem, solver, _fastest_first(problem)).minimise(problem)


def log_partition(problem: Problem, *, solver: str = "auto") -> float:
    """The log of Z, the sum of exp(-energy) over labelings and derivations; -inf if there are none.

    An interaction grammar counts each set of interactions once. Here, as in `marginals` and `sample`, a
    solver that only minimises hands over to the fastest that sums.
    """
    return _choose_summing(problem, solver, _SUMMING).log_partition(problem)


def marginals(
    problem: Problem,
    *,
    solver: str = "auto",
    by_rule: bool = False,
    span_values: bool = True,
    threads: int = 1,
    single_precision: bool = False,
    spans_only: bool = False,
) -> Marginals:
    """The probability of each label, pattern and span.

    Args:
        by_rule: Also give the probability of each rule on each span.
        span_values: If false, the counts of that name may be left empty, which is faster.
        threads: Without those counts, the sweep shares a long sequence with short spans among this many.
        single_precision: Without those counts, the sweep may use it, which is faster and good to about 1e-5.
        spans_only: Without those counts, the sweep may leave those of labels and patterns empty too.
    """
    if isinstance(threads, bool) or not isinstance(threads, Integral) or threads < 1:
        raise ProblemError(f"threads must be a whole number, 1 or more, not {threads!r}")
    # Dotted states forget where an interaction began, so they give no probabilities of spans.
    able = ("sweep", "general") if problem.schema.rules else _SUMMING
    chosen = _choose_summing(problem, solver, able)
    if chosen is _load("sweep"):
        return chosen.marginals(
            problem,
            by_rule=by_rule,
            span_values=span_values,
            threads=int(threads),
            single_precision=single_precision,
            spans_only=spans_only,
        )
    return chosen.marginals(problem, by_rule=by_rule)


def sample(
    problem: Problem, count: int, *, seed: int | Generator | None, solver: str = "auto"
) -> list[Solution]:
    """`count` independent, exact draws from exp(-energy) / Z. A seed repeats them under the same solver."""
    from numpy.random import default_rng

    from rnagpb.gpb.scoring import energy

    if isinstance(count, bool) or not isinstance(count, Integral) or count < 0:
        raise ProblemError(f"count must be a whole number, 0 or more, not {count!r}")
    draws = _choose_summing(problem, solver, _SUMMING).sample(problem, count, default_rng(seed))
    return [replace(draw, energy=energy(problem, draw)) for draw in draws]


def applicable_solvers(problem: Problem) -> tuple[str, ...]:
    """The solvers that take `problem`. The first is the one that `solve` picks."""
    return tuple(name for name in _fastest_first(problem) if _objection(problem, name) is None)


def _fastest_first(problem: Problem) -> tuple[str, ...]:
    schema = problem.schema
    if problem.costs.spans is None:  # only the sweep gains from a list of spans
        # The sweep also shares its work between rules.
        if schema.depth == 1 and len(schema.rules) == 1 and _load("single-source").outruns_sweep(problem):
            return "linear", "single-source", "sweep", "layered", "general"
        if schema.rules and (schema.depth or 0) > 1 and _load("layered").outruns_sweep(problem):
            return "layered", "sweep", "general"
    return "linear", "sweep", "single-source", "layered", "general"


@cache
def _load(solver: str) -> ModuleType:
    return import_module(f"rnagpb.gpb.solvers.{solver.replace('-', '_')}")


def _objection(problem: Problem, solver: str) -> str | None:
    """Why `solver` does not take `problem`, if it does not."""
    schema = problem.schema
    if solver == "general":
        return None
    if schema.is_context_free:
        return "takes interaction grammars, and this grammar is context-free"
    if solver == "sweep" or not schema.rules or schema.depth == 0:
        return None
    if solver == "layered":
        return "needs a depth limit, and this grammar has none" if schema.depth is None else None
    if schema.depth != 1:
        return (
            f"needs depth 1, and this grammar has {f'depth {schema.depth}' if schema.depth else 'no limit'}"
        )
    if solver == "single-source":
        return None
    costs = problem.costs
    if costs.spans is not None:
        return "cannot keep to a list of allowed spans"
    by_first, by_last = (
        (index != index[:, :1]).any(axis=1) for index in (costs.first_index, costs.last_index)
    )
    for number, rule in enumerate(schema.rules):
        if any(by_first[term] and by_last[term] for term in rule.terms):
            return (
                f"needs rule costs that are numbers or sums by first and last, and rule {number} has a table"
            )
    return None


def _choose(problem: Problem, solver: str, able: tuple[str, ...]) -> ModuleType:
    if solver not in SOLVERS:
        raise ProblemError(f"there is no solver {solver!r}; choose from {', '.join(SOLVERS)}")
    if solver != "auto" and (objection := _objection(problem, solver)):
        others = " or ".join(applicable_solvers(problem))
        raise NotApplicableError(f"the {solver} solver {objection}; use {others}")
    if solver not in able:
        solver = next(name for name in able if _objection(problem, name) is None)
    return _load(solver)


def _choose_summing(problem: Problem, solver: str, able: tuple[str, ...]) -> ModuleType:
    if problem.schema.has_level_costs:
        raise NotApplicableError(
            "log Z and probabilities are not defined with level_costs, which give one set of interactions "
            "several energies"
        )
    return _choose(problem, solver, able)
