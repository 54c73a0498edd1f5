"""The outermost cells: a chain over the whole sequence, on which a closed interaction is one long step.

It is solved in costs, so it needs no scale. The forward pass turns the cost of each way into a cell into its
share of that cell, and the backward pass turns shares into probabilities. In a minimum, the first of the
cheapest ways has the whole share, so the ways of the best derivation get probability 1.
"""

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import inlined, kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers.sweep.tiles.program import Outermost

_NO_SHARE = 700.0  # a way that costs this much more than the best gets none


@inlined
def _share(cost: float, least: Floats, totals: Floats, cell: int, summed: bool) -> float:
    excess, share = cost - least[cell], 0.0
    if summed and excess < _NO_SHARE:
        share = np.exp(-excess)
    elif excess == 0.0 and totals[cell] == 0.0:
        share = 1.0
    totals[cell] += share
    return share


@kernel
def solve_outermost(
    chain: Outermost,
    by_class: Floats,
    by_charge: Floats,
    offsets: Ints,
    first: NDArray[np.int32],
    summed: bool,
    by_move: Floats,
    by_span: Floats,
) -> float:
    """The least cost of the whole sequence or, if `summed`, -log Z.

    Args:
        offsets, first: The spans.
        by_move: positions x moves. It gets their probabilities.
        by_span: attaches x spans: the costs of the closed interactions, which become their probabilities.
    """
    n = len(by_class)
    # The last row is for the end of the sequence, which is its cell 0.
    costs, totals = np.empty((n + 2, chain.cell_count)), np.zeros((n + 2, chain.cell_count))
    costs.fill(np.inf)
    costs[0, 0] = 0.0
    for at in range(n):
        least, total = costs[at + 1], totals[at + 1]
        for number, move in enumerate(chain.moves):
            cost = costs[at, move.source] + by_class[at, move.label_class] + by_charge[at, move.charge]
            by_move[at, number], least[move.target] = cost, min(least[move.target], cost)
        for number, attach in enumerate(chain.attaches):
            for span in range(offsets[at], offsets[at + 1]):
                cost = by_span[number, span] + costs[first[span] + 1, attach.gate]
                by_span[number, span], least[attach.target] = cost, min(least[attach.target], cost)
        for number, move in enumerate(chain.moves):
            by_move[at, number] = _share(by_move[at, number], least, total, move.target, summed)
        for number, attach in enumerate(chain.attaches):
            for span in range(offsets[at], offsets[at + 1]):
                by_span[number, span] = _share(by_span[number, span], least, total, attach.target, summed)
        for cell in range(chain.cell_count):
            total[cell] = max(total[cell], 1.0)
            least[cell] -= np.log(total[cell])

    passing = np.zeros((n + 1, chain.cell_count))  # the probability of each cell
    for cell in chain.final:
        costs[n + 1, 0] = min(costs[n + 1, 0], costs[n, cell])
    if costs[n + 1, 0] == np.inf:
        return np.inf
    for cell in chain.final:
        passing[n, cell] = _share(costs[n, cell], costs[n + 1], totals[n + 1], 0, summed)
    for cell in chain.final:
        passing[n, cell] /= totals[n + 1, 0]
    for at in range(n - 1, -1, -1):
        for number, attach in enumerate(chain.attaches):
            each = passing[at + 1, attach.target] / totals[at + 1, attach.target]
            for span in range(offsets[at], offsets[at + 1]):
                by_span[number, span] *= each
                passing[first[span] + 1, attach.gate] += by_span[number, span]
        for number, move in enumerate(chain.moves):
            by_move[at, number] *= passing[at + 1, move.target] / totals[at + 1, move.target]
            passing[at, move.source] += by_move[at, number]
    return costs[n + 1, 0] - np.log(totals[n + 1, 0])
