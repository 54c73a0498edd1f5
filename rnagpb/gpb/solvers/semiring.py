"""Joining alternatives: by their least cost or, if `summed`, by -log of their total weight.

An infinite cost forbids, even beside the minus infinity of a divergent part, so NaN counts as infinite.
"""

import numpy as np

from rnagpb.gpb._native.jit import inlined
from rnagpb.gpb.schema import Floats


@inlined
def either(a: float, b: float, summed: bool) -> float:
    """Join two costs, of which only `b` may be NaN."""
    least = b if b < a else a
    if summed and abs(a) < np.inf and abs(b) < np.inf:
        return least - np.log1p(np.exp(-abs(a - b)))
    return least


@inlined
def combine(options: Floats, count: int, summed: bool) -> float:
    """Join the first `count` costs."""
    least = np.inf
    for k in range(count):
        if options[k] < least:
            least = options[k]
    if not summed or count == 1 or abs(least) == np.inf:
        return least
    total = 0.0
    for k in range(count):
        if options[k] < np.inf:
            total += np.exp(least - options[k])
    return least - np.log(total)
