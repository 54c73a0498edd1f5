"""Fitting weights to a set of examples."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from rnagpb.gpb.errors import InfeasibleError, ProblemError
from rnagpb.gpb.learning.losses import (
    Example,
    best_completion,
    em_loss,
    expected_counts,
    likelihood_loss,
    svm_loss,
)
from rnagpb.gpb.schema import Floats
from rnagpb.gpb.solve import log_partition

METHODS = ("likelihood", "em", "svm")
_M_STEP_ITERATIONS = 5  # any improvement of the M-step raises the likelihood
_SVM_STEP = 0.5
_Loss = Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True, eq=False)
class Fit:
    """Learned weights, and the objective at the start and after each round."""

    weights: Floats
    objective: tuple[float, ...]


def learn(
    examples: Sequence[Example],
    start: ArrayLike,
    *,
    method: str = "likelihood",
    l2: float = 1.0,
    rounds: int = 30,
    tolerance: float = 1e-6,
    seed: int = 0,
    solver: str = "auto",
) -> Fit:
    """From the weights `start`, minimise the examples' total loss plus `l2` / 2 times the squared weights.

    "likelihood" (L-BFGS) and "em" minimise -log p(observation), and stop early once a round gains less than
    `tolerance` of the objective. "svm" minimises the hinge loss and returns the best weights of any round;
    `seed` orders its examples. With hidden derivations, all three find a local optimum.
    """
    weights = np.array(start, dtype=np.float64)
    if method not in METHODS:
        raise ProblemError(f"there is no method {method!r}; choose from {', '.join(METHODS)}")
    if not len(examples):
        raise ProblemError("there are no examples to learn from")
    if weights.ndim != 1 or not np.isfinite(weights).all():
        raise ProblemError("start must be a list of finite weights")
    if rounds < 1 or not 0 <= l2 < np.inf:
        raise ProblemError(f"rounds must be 1 or more and l2 0 or more, not {rounds} and {l2}")
    if method == "likelihood":
        return _descend(
            [partial(likelihood_loss, e, solver=solver) for e in examples], weights, l2, rounds, tolerance
        )
    steps = (
        _em(examples, weights, l2, solver) if method == "em" else _svm(examples, weights, l2, seed, solver)
    )
    objective: list[float] = []
    for candidate, value in islice(steps, rounds + 1):
        if value < min(objective, default=np.inf):
            weights = candidate
        objective.append(value)
        if method == "em" and len(objective) > 1 and objective[-2] - value <= tolerance * abs(value):
            break
    return Fit(weights, tuple(objective))


def _each(calls: Sequence[Callable[[Floats], Any]], weights: Floats) -> Iterator[Any]:
    """Call each example's function, and name the example that cannot be derived."""
    for number, call in enumerate(calls):
        try:
            yield call(weights)
        except InfeasibleError as error:
            raise InfeasibleError(f"example {number}: {error}") from None


def _total(losses: Sequence[_Loss], l2: float, weights: Floats) -> tuple[float, Floats]:
    value, gradient = 0.5 * l2 * float(weights @ weights), l2 * weights
    for loss, slope in _each(losses, weights):
        value, gradient = value + loss, gradient + slope
    return value, gradient


def _descend(losses: Sequence[_Loss], weights: Floats, l2: float, rounds: int, tolerance: float) -> Fit:
    objective: list[float] = []

    def evaluate(trial: Floats) -> tuple[float, Floats]:
        value, gradient = _total(losses, l2, trial)
        if not objective:
            objective.append(value)
        return value, gradient

    def record(intermediate_result: Any) -> None:
        objective.append(float(intermediate_result.fun))

    options = {"maxiter": rounds, "ftol": tolerance}
    result = minimize(evaluate, weights, jac=True, method="L-BFGS-B", callback=record, options=options)
    return Fit(result.x, tuple(objective))


def _em(
    examples: Sequence[Example], weights: Floats, l2: float, solver: str
) -> Iterator[tuple[Floats, float]]:
    while True:
        expected = list(_each([partial(expected_counts, e, solver=solver) for e in examples], weights))
        log_z = sum(log_partition(example.problem(weights), solver=solver) for example in examples)
        yield weights, log_z - sum(seen.log_z for seen in expected) + 0.5 * l2 * float(weights @ weights)
        terms = [
            partial(em_loss, e, expected=seen, solver=solver)
            for e, seen in zip(examples, expected, strict=True)
        ]
        weights = _descend(terms, weights, l2, _M_STEP_ITERATIONS, 0.0).weights


def _svm(
    examples: Sequence[Example], weights: Floats, l2: float, seed: int, solver: str
) -> Iterator[tuple[Floats, float]]:
    """The concave-convex procedure: fix the hidden parts, then take one averaged pass of AdaGrad."""
    rng, squares, mean = np.random.default_rng(seed), np.zeros_like(weights), weights
    while True:
        yield mean, _total([partial(svm_loss, e, solver=solver) for e in examples], l2, mean)[0]
        targets = [best_completion(example.observed(mean), solver=solver) for example in examples]
        mean = np.zeros_like(weights)
        for number in rng.permutation(len(examples)):
            _, gradient = svm_loss(examples[number], weights, targets[number], solver=solver)
            gradient = gradient + l2 / len(examples) * weights
            squares += gradient**2
            weights = weights - _SVM_STEP * gradient / np.sqrt(squares + 1e-12)
            mean += weights / len(examples)
