"""The loss and gradient of one example under each way of learning, with the derivation hidden."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.errors import InfeasibleError
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Marginals, Solution
from rnagpb.gpb.schema import Counts, Floats
from rnagpb.gpb.scoring import counts, energy
from rnagpb.gpb.solve import marginals, solve

_UNDERIVABLE = "the observed labels have no derivation of finite energy"


class Example(Protocol):
    """A sequence whose costs depend on weights, and what was seen of its labels."""

    def problem(self, weights: Floats) -> Problem:
        """The problem under these weights."""

    def observed(self, weights: Floats) -> Problem:
        """The same problem, with an infinite cost on each label (or span) that the observation rules out."""

    def features(self, counts: Counts) -> Floats:
        """The gradient, by the weights, of the sum of counts times costs. Counts may be negative.

        Each loss calls this once, after `problem`.
        """


def expected_counts(example: Example, weights: Floats, *, solver: str = "auto") -> Marginals:
    """The E-step: how often each cost is paid on average, given the observation."""
    try:
        return marginals(example.observed(weights), solver=solver)
    except InfeasibleError:
        raise InfeasibleError(_UNDERIVABLE) from None


def likelihood_loss(example: Example, weights: Floats, *, solver: str = "auto") -> tuple[float, Floats]:
    """-log p(observation), and its gradient."""
    seen = expected_counts(example, weights, solver=solver)
    free = marginals(example.problem(weights), solver=solver)
    return free.log_z - seen.log_z, example.features(_difference(seen, free))


def em_loss(
    example: Example, weights: Floats, expected: Counts, *, solver: str = "auto"
) -> tuple[float, Floats]:
    """The M-step's term, and its gradient: the mean energy under the `expected` counts, plus log Z.

    `Spans.cost` does not depend on the weights, so its share of the mean energy is left out.
    """
    problem = example.problem(weights)
    costs, free = problem.costs, marginals(problem, solver=solver)
    paid = _paid(expected.label, costs.label) + _paid(expected.pattern, costs.pattern)
    paid += _paid(expected.span_values, costs.span_values) + costs.constant
    return paid + free.log_z, example.features(_difference(expected, free))


def svm_loss(
    example: Example,
    weights: Floats,
    target: Solution | None = None,
    *,
    margin: float = 1.0,
    solver: str = "auto",
) -> tuple[float, Floats]:
    """The latent structural SVM's hinge loss (Yu and Joachims), and a subgradient.

    The observation must beat each labeling by `margin` for every position where that one disagrees with it.
    `target` fixes the hidden part of the observation; by default it is the best under `weights`.
    """
    observed = example.observed(weights)
    if target is None:
        target = best_completion(observed, solver=solver)
    problem = example.problem(weights)
    augmented = problem.costs.label.copy()
    augmented[np.isinf(observed.costs.label)] -= margin
    rival = solve(problem.with_costs(label=augmented), solver=solver)
    difference = _difference(counts(problem, target), counts(problem, rival))
    return energy(problem, target) - rival.energy, example.features(difference)


def best_completion(observed: Problem, *, solver: str = "auto") -> Solution:
    """The best labels and derivation that agree with an observation."""
    solution = solve(observed, solver=solver)
    if solution.energy == np.inf:
        raise InfeasibleError(_UNDERIVABLE)
    return solution


def _difference(a: Counts, b: Counts) -> Counts:
    return Counts(a.label - b.label, a.pattern - b.pattern, a.span_values - b.span_values)


def _paid(times: Floats, costs: NDArray[Any]) -> float:
    used = times != 0  # the rest may cost infinity
    return float(times[used] @ costs[used])
