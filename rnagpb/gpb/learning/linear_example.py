"""Training examples whose costs are sparse matrices times the weights."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from rnagpb.gpb.errors import ProblemError
from rnagpb.gpb.labeling import Observed, restrict
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Costs, Counts, Floats

_PARTS = ("label", "pattern", "span_values")


class LinearExample:
    """An `Example` whose costs are those of `base` plus features times weights, and whose `labels` were seen.

    Each matrix, dense or sparse, has a column per weight and a row per entry of the same field of
    `base.costs`: position x label, start x pattern, and span value. A label may be None or a list, as in
    `restrict`.
    """

    def __init__(
        self,
        base: Problem,
        labels: Observed,
        *,
        label: Any = None,
        pattern: Any = None,
        span_values: Any = None,
    ) -> None:
        given = zip(_PARTS, (label, pattern, span_values), strict=True)
        self._matrices = {name: sparse.csr_array(matrix) for name, matrix in given if matrix is not None}
        if not self._matrices:
            raise ProblemError("an example needs features: give label, pattern or span_values")
        self.size: int = next(iter(self._matrices.values())).shape[-1]
        for name, matrix in self._matrices.items():
            expected = getattr(base.costs, name).size, self.size
            if matrix.shape != expected:
                raise ProblemError(f"the {name} features have shape {matrix.shape}, expected {expected}")
            if not np.isfinite(matrix.data).all():
                raise ProblemError(f"the {name} features must be finite")
        self._base, self._observed = base, restrict(base, labels)

    @classmethod
    def from_function(
        cls, build: Callable[[Floats], Problem], labels: Observed, *, size: int
    ) -> "LinearExample":
        """Read the features off `build`, which maps `size` weights to a problem with costs linear in them.

        >>> from rnagpb.gpb import Pattern
        >>> def build(weights):
        ...     return Problem(3, ["a", "b"], [Pattern("ab", weights[0]), Pattern("b", 2 * weights[1])])
        >>> LinearExample.from_function(build, "abb", size=2).problem(np.array([0.5, 1.0])).costs.pattern[0]
        array([0.5, 2. ])
        """
        base = build(np.zeros(size))
        origin = _flatten(base.costs)
        finite = np.isfinite(origin)

        def change(weights: Floats) -> Floats:
            costs = _flatten(build(weights).costs)
            if not np.array_equal(np.isfinite(costs), finite):
                raise ProblemError("the weights must change only the values of finite costs")
            return np.subtract(costs, origin, out=np.zeros(len(origin)), where=finite)

        rows = [sparse.csr_array(change(np.eye(1, size, k)[0])[None]) for k in range(size)]
        matrix = sparse.vstack(rows).T.tocsr()
        probe = 1.5 * np.cos(np.arange(size) + 2.0)
        if not np.allclose(matrix @ probe, change(probe), atol=1e-6):
            raise ProblemError("the costs must be linear in the weights")
        a, b = base.costs.label.size, base.costs.label.size + base.costs.pattern.size
        return cls(base, labels, label=matrix[:a], pattern=matrix[a:b], span_values=matrix[b:])

    def problem(self, weights: Floats) -> Problem:
        return self._weigh(self._base, weights)

    def observed(self, weights: Floats) -> Problem:
        return self._weigh(self._observed, weights)

    def features(self, counts: Counts) -> Floats:
        return np.sum([getattr(counts, name).ravel() @ m for name, m in self._matrices.items()], axis=0)

    def _weigh(self, problem: Problem, weights: Floats) -> Problem:
        if np.shape(weights) != (self.size,):
            raise ProblemError(f"the weights have shape {np.shape(weights)}, expected {self.size} numbers")
        arrays = {name: getattr(problem.costs, name) for name in self._matrices}
        return problem.with_costs(
            **{
                name: cost + (self._matrices[name] @ weights).reshape(cost.shape)
                for name, cost in arrays.items()
            }
        )


def _flatten(costs: Costs) -> Floats:
    return np.concatenate([getattr(costs, name).ravel() for name in _PARTS])
