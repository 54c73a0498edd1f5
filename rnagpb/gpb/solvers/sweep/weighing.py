"""From costs to weights, which are fast to sum but have a limited range."""

import math

import numpy as np

from rnagpb.gpb._native.jit import loose_kernel
from rnagpb.gpb.schema import Floats

ADVICE = "limit the span of interactions, or use a shorter sequence"
_LARGEST_COST = 64.0  # so that the few weights of one step multiply within the range of a double
_SQUARINGS = 7
_SERIES = np.array([1.0 / math.factorial(power) for power in range(14, -1, -1)])


class OutOfRangeError(ArithmeticError):
    """Weights may have overflowed or underflowed; the sweep must be run again in another way."""


def weigh(costs: Floats, *, in_place: bool = False) -> Floats:
    """exp(-costs), to 13 digits. Raises OutOfRangeError if a finite cost is too large."""
    weights = costs if in_place else np.array(costs, dtype=np.float64, order="C")
    if weights.size and not _exponentiate(weights.reshape(-1)):
        raise OutOfRangeError
    return weights


@loose_kernel
def _exponentiate(values: Floats) -> bool:
    """By a series and squarings, which vectorise. That is several times as fast as NumPy without AVX-512."""
    too_large = 0
    for i in range(len(values)):
        cost = values[i]
        small, weight = min(cost, _LARGEST_COST) * (-1.0 / 2**_SQUARINGS), 0.0
        for power in range(len(_SERIES)):
            weight = weight * small + _SERIES[power]
        for _ in range(_SQUARINGS):
            weight *= weight
        too_large += (abs(cost) > _LARGEST_COST) & (cost < np.inf)
        values[i] = weight if cost < np.inf else 0.0
    return too_large == 0
