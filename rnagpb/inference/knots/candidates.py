"""Candidate pseudoknots, each two stems that cross, and the numbers by which they are scored.

Along the chain, the *left* stem opens, then the *right* one opens, then the left closes, then the right.
Loop 1, loop 2 and loop 3 lie between those four strands.
"""

import heapq
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.knots.stems import Layers, Stems

_LEAST_NESTED = 5e-3  # the probability that one of the two stems needs in the nested ensemble
_CANDIDATES_PER_BASE = 3
_SHORTEST_LOOPS = (1, 0, 1)
_TRIMMINGS = np.array(list(product((0, 1), repeat=3)))  # for each loop, whether the right stem gives way


class Candidates(NamedTuple):
    """Both arrays are k x 2, for the left and the right stem."""

    start: Ints  # the number of its outermost pair in `Stems`
    length: Ints

    def take(self, rows: Ints) -> "Candidates":
        return Candidates(self.start[rows], self.length[rows])

    def sums(self, by_pair: Floats) -> Floats:
        """k x 2: the sum over each stem's pairs."""
        running = np.append(0.0, np.cumsum(by_pair))
        return np.asarray(running[self.start + self.length] - running[self.start])

    def share_right(self, is_known: NDArray[np.bool_]) -> Floats:
        """For each candidate, the product of the shares of its two stems' pairs that are known to form."""
        return np.asarray((self.sums(is_known.astype(np.float64)) / self.length).prod(axis=1))

    def edges(self, stems: Stems) -> Ints:
        """k x 8: the start and the stop of each of the four strands, along the chain."""
        first, stop = stems.first[self.start], stems.last[self.start] + 1
        strands = [(first[:, k], first[:, k] + self.length[:, k]) for k in (0, 1)]
        strands += [(stop[:, k] - self.length[:, k], stop[:, k]) for k in (0, 1)]
        return np.column_stack([edge for strand in strands for edge in strand])


def candidates_of(layers: Layers) -> Candidates:
    """The likelier couples of stems that cross. Where two want the same bases, either may give way."""
    stems, order = layers.stems, np.argsort(layers.stems.first[layers.stems.start], kind="stable")
    start, length = stems.start[order], stems.length[order]
    first, last, middle = stems.first[start], stems.last[start], start + length // 2
    nested = stems.nested[middle]
    strength = np.log(np.maximum(nested, stems.second[middle])) + 0.5 * length
    couples = _strongest_couples(
        first, last, strength, nested >= _LEAST_NESTED, _CANDIDATES_PER_BASE * len(layers.free)
    )
    return _trimmed(Candidates(start[couples], length[couples]), stems)


@kernel
def _strongest_couples(
    first: Ints, last: Ints, strength: Floats, is_nested: NDArray[np.bool_], count: int
) -> Ints:
    """At most `count` x 2 stems that cross, of which one `is_nested`, strongest first. `first` must rise."""
    heap = [(-np.inf, 0, 0)] * count  # the weakest so far is on top
    for left in range(len(first)):
        needed = heap[0][0] - strength[left]
        for right in range(left + 1, np.searchsorted(first, last[left])):
            if (
                strength[right] > needed
                and last[right] > last[left]
                and (is_nested[left] or is_nested[right])
            ):
                heapq.heapreplace(heap, (strength[left] + strength[right], left, right))
                needed = heap[0][0] - strength[left]
    couples, found = np.empty((count, 2), dtype=np.int64), 0
    while heap:
        total, left, right = heapq.heappop(heap)
        if total > -np.inf:
            couples[found, 0], couples[found, 1] = left, right
            found += 1
    return couples[:found][::-1]


def _trimmed(whole: Candidates, stems: Stems) -> Candidates:
    edges = whole.edges(stems)
    overlap = np.maximum(_SHORTEST_LOOPS - (edges[:, 2::2] - edges[:, 1:-1:2]), 0)
    rows, way = np.nonzero(((overlap[:, None] > 0) | (_TRIMMINGS == 0)).all(axis=2))
    of_right = overlap[rows] * _TRIMMINGS[way]
    of_left = overlap[rows] - of_right
    outer = np.column_stack([of_left[:, 2], of_right[:, 0]])
    inner = np.column_stack([of_left[:, :2].max(axis=1), of_right[:, 1:].max(axis=1)])
    length = whole.length[rows] - outer - inner
    return Candidates(whole.start[rows] + outer, length).take(np.flatnonzero(length.min(axis=1) > 1))


def features_of(candidates: Candidates, layers: Layers, codes: Ints) -> Floats:
    """A row for each candidate: each stem's strength, what it displaces, and the three loops."""
    stems, length, edges = layers.stems, candidates.length, candidates.edges(layers.stems)

    def within(by_place: Floats) -> Floats:
        """k x 7: the sums over the four strands and the three loops, along the chain."""
        return np.diff(np.append(0.0, np.cumsum(by_place))[edges], axis=1)

    def of_stems(sums: Floats) -> Floats:
        return sums[:, [0, 2]] + sums[:, [4, 6]]

    nested, second = candidates.sums(stems.nested) / length, candidates.sums(stems.second) / length
    stacking = candidates.sums(stems.stack_cost) - stems.stack_cost[candidates.start + length - 1]
    pair_codes = codes[stems.first] + codes[stems.last]  # 3 for AU and GC, 5 for GU
    is_gc = (pair_codes == 3) & (codes[stems.first] % 3 != 0)
    paired, loops = within(layers.paired), np.diff(edges, axis=1)[:, 1::2]
    # What the nested ensemble does with a stem's bases, and around the knot, besides these stems.
    displaced = np.maximum(of_stems(paired) - 2 * nested * length, 0.0)
    enclosing = layers.crossed[edges[:, [0, 7]]]
    flanks = np.column_stack([edges[:, 0], len(codes) - edges[:, 7]])
    return np.column_stack(
        [
            *(nested, second, np.log(nested + 1e-4), np.log(second + 1e-4)),
            *(np.log(length), stacking, candidates.sums(stems.pair_cost)),
            *(candidates.sums(is_gc * 1.0) / length, candidates.sums((pair_codes == 5) * 1.0) / length),
            *(np.log1p(displaced), displaced / length),
            *(np.log1p(loops), loops <= _SHORTEST_LOOPS, loops <= np.add(_SHORTEST_LOOPS, 1)),
            *(paired[:, 1::2] / (loops + 1), within((codes == 0) * 1.0)[:, 1::2] / (loops + 2)),
            *(np.log1p(np.abs(enclosing)), np.log1p(np.abs(enclosing[:, 0] - enclosing[:, 1]))),
            *(np.log1p(np.minimum(flanks, 60)), np.full(len(edges), np.log(min(len(codes), 300)))),
            np.log(edges[:, 7] - edges[:, 0]),
        ]
    )
