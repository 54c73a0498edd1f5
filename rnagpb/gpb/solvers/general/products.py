"""Products of cost matrices: entry (a, c) joins `left[a, b] + right[c, b]` over all b.

Sums go through BLAS, on weights scaled so that each row's largest is 1. An entry that scaling could have
lost is computed again in logarithms.
"""

import numpy as np

from rnagpb.gpb._native.jit import bare_kernel, kernel
from rnagpb.gpb.schema import Floats
from rnagpb.gpb.solvers.semiring import combine

_SAFE_RANGE = 400.0  # weights underflow beyond exp(-708)
_SMALLEST_SAFE = np.exp(-_SAFE_RANGE)


@bare_kernel
def _least_sum(left: Floats, right: Floats) -> float:
    """Four running minima, since one would wait on itself."""
    a = b = c = d = np.inf
    whole = len(left) - len(left) % 4
    for k in range(0, whole, 4):
        w, x = left[k] + right[k], left[k + 1] + right[k + 1]
        y, z = left[k + 2] + right[k + 2], left[k + 3] + right[k + 3]
        a, b, c, d = w if w < a else a, x if x < b else b, y if y < c else c, z if z < d else d
    for k in range(whole, len(left)):
        w = left[k] + right[k]
        a = w if w < a else a
    return min(min(a, b), min(c, d))


@kernel
def _weights(costs: Floats) -> tuple[Floats, Floats, Floats]:
    """Scaled weights, and for each row its least cost and the range of its finite costs."""
    weights, least, spread = np.zeros(costs.shape), np.empty(len(costs)), np.empty(len(costs))
    for a in range(len(costs)):
        least[a] = combine(costs[a], costs.shape[1], False)
        spread[a] = np.inf if least[a] == -np.inf else 0.0
        for b in range(costs.shape[1] if abs(least[a]) < np.inf else 0):
            if costs[a, b] < np.inf:
                weights[a, b] = np.exp(least[a] - costs[a, b])
                spread[a] = max(spread[a], costs[a, b] - least[a])
    return weights, least, spread


@kernel
def multiply(left: Floats, right: Floats, summed: bool) -> Floats:
    if not summed:
        product = np.empty((len(left), len(right)))
        for a in range(len(left)):
            for c in range(len(right)):
                product[a, c] = _least_sum(left[a], right[c])
        return product
    left_weights, left_least, left_spread = _weights(left)
    right_weights, right_least, right_spread = _weights(right)
    product, options = np.dot(left_weights, right_weights.T), np.empty(left.shape[1])
    for a in range(len(left)):
        for c in range(len(right)):
            if product[a, c] < _SMALLEST_SAFE and left_spread[a] + right_spread[c] > _SAFE_RANGE:
                for b in range(len(options)):
                    options[b] = left[a, b] + right[c, b]
                product[a, c] = combine(options, len(options), summed)
            elif product[a, c] > 0.0:
                product[a, c] = left_least[a] + right_least[c] - np.log(product[a, c])
            else:
                product[a, c] = np.inf
    return product


@kernel
def share_out(left: Floats, right: Floats, total: Floats, cost: float, flow: Floats) -> tuple[Floats, Floats]:
    """Give `flow[a, c] * exp(total[a, c] - cost - left[a, b] - right[c, b])` to both of those entries."""
    left_weights, left_least, _ = _weights(left)
    right_weights, right_least, _ = _weights(right)
    scaled = np.zeros(flow.shape)
    left_flow, right_flow = np.zeros(left.shape), np.zeros(right.shape)
    for a in range(len(left)):
        for c in range(len(right)):
            if flow[a, c] == 0.0:
                continue
            exponent = total[a, c] - cost - left_least[a] - right_least[c]
            if exponent <= _SAFE_RANGE:
                scaled[a, c] = flow[a, c] * np.exp(exponent)
                continue
            for b in range(left.shape[1]):
                if left[a, b] + right[c, b] < np.inf:
                    share = flow[a, c] * np.exp(total[a, c] - cost - left[a, b] - right[c, b])
                    left_flow[a, b] += share
                    right_flow[c, b] += share
    to_left, to_right = np.dot(scaled, right_weights), np.dot(scaled.T, left_weights)
    for b in range(left.shape[1]):
        for a in range(len(left)):
            left_flow[a, b] += left_weights[a, b] * to_left[a, b]
        for c in range(len(right)):
            right_flow[c, b] += right_weights[c, b] * to_right[c, b]
    return left_flow, right_flow
