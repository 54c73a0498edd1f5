"""The solutions of least energy, in order."""

from numbers import Integral

from rnagpb.gpb.errors import NotApplicableError, ProblemError
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Solution


def k_best(problem: Problem, k: int) -> list[Solution]:
    """The `k` distinct solutions of least energy, least first, or all of them if there are fewer.

    Solutions are distinct if they differ in a label or an interaction. Equal energies come in no
    particular order. The grammar must be one of interactions.

    >>> from rnagpb.gpb import Pattern
    >>> found = k_best(Problem(2, ["a", "b"], [Pattern("a", 1.0), Pattern("ab", -3.0)]), 3)
    >>> [("".join(solution.labels), solution.energy) for solution in found]
    [('ab', -2.0), ('bb', 0.0), ('ba', 1.0)]
    """
    from rnagpb.gpb.solvers.sweep.beam import best_derivations

    if isinstance(k, bool) or not isinstance(k, Integral) or k < 0:
        raise ProblemError(f"k must be a whole number, 0 or more, not {k!r}")
    if problem.schema.is_context_free:
        raise NotApplicableError("k_best takes interaction grammars, and this grammar is context-free")
    if k == 0:
        return []
    if not problem.schema.has_level_costs:
        return best_derivations(problem, int(k))
    # A solution has a derivation for each way to give its interactions levels, and the cheapest counts.
    count = int(k)
    while True:
        derivations = best_derivations(problem, count)
        distinct: dict[object, Solution] = {}
        for solution in derivations:
            distinct.setdefault((solution.labels, solution.interactions), solution)
        if len(distinct) >= k or len(derivations) < count:
            return list(distinct.values())[:k]
        count *= 4
