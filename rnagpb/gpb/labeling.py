"""Questions about one given labeling. With a single label per position, the solvers are CYK and its sum."""

from collections.abc import Collection, Sequence

import numpy as np

from rnagpb.gpb.errors import InfeasibleError, ProblemError
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Solution
from rnagpb.gpb.solve import log_partition, solve

Observed = Sequence[str | Collection[str] | None]


def restrict(problem: Problem, labels: Observed) -> Problem:
    """`problem` with each position held to a label, to any of a list of labels, or (None) left free.

    `log_partition(restrict(problem, labels))` is the log of the sum over the derivations of a labeling.
    """
    if len(labels) != problem.length:
        raise ProblemError(f"{len(labels)} labels were given, expected {problem.length}")
    kept = np.full_like(problem.costs.label, np.inf)
    for position, seen in enumerate(labels):
        names = seen if isinstance(seen, Collection) and not isinstance(seen, str) else [seen]
        columns = slice(None) if seen is None else problem.schema.label_numbers(names)
        kept[position, columns] = problem.costs.label[position, columns]
    return problem.with_costs(label=kept)


def parse(problem: Problem, labels: Observed, *, solver: str = "auto") -> Solution:
    """The derivation of least energy for `labels`."""
    return solve(restrict(problem, labels), solver=solver)


def log_probability(problem: Problem, labels: Observed, *, solver: str = "auto") -> float:
    """The log of p(labels), summed over derivations and over any labels left open.

    >>> round(float(np.exp(log_probability(Problem(2, ["a", "b"]), "ab"))), 6)
    0.25
    """
    restricted = restrict(problem, labels)
    log_z = log_partition(problem, solver=solver)
    if log_z == -np.inf:
        raise InfeasibleError
    return log_partition(restricted, solver=solver) - log_z
