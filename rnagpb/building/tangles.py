"""Faults that a descent cannot mend: a chain that passes through a loop, and atoms that lie in each other."""

import numpy as np
from numpy.typing import NDArray

from rnagpb.building.residues import C1_SITE, C4_SITE, EDGE_SITE, P_SITE
from rnagpb.building.skeleton import Skeleton
from rnagpb.building.terms import Floats, Ints
from rnagpb.gpb._native.jit import inlined, kernel
from rnagpb.rna.structure import pairs_of, without_crossings

CLASH = 2.2  # angstroms, between heavy atoms of residues that are not neighbours

_INTO_PAIR = [C4_SITE, C1_SITE, EDGE_SITE]


class Loops:
    """Every ring that the backbone and nested pairs close, down to those between two stacked pairs.

    A ring is spanned by triangles from its centre. The backbone may cross none of them, except where it
    belongs to the ring or pairs with it.
    """

    def __init__(self, skeleton: Skeleton, partners: Ints) -> None:
        sites, topology, length = skeleton.sites, skeleton.topology, len(partners)
        nested = without_crossings(partners)
        self._rings: list[tuple[int, int, Ints, NDArray[np.bool_]]] = []
        closing = pairs_of(nested).tolist() + [[-1, length]] * topology.circular
        for first, last in closing:
            members, outline, at = [], [], first + 1
            while at < last:
                members.append(at)
                outline += [sites[at, P_SITE], *sites[at, _INTO_PAIR if nested[at] > at else [C4_SITE]]]
                if nested[at] > at:
                    outline += list(sites[nested[at], _INTO_PAIR[::-1]])
                at = max(at, nested[at]) + 1
            if not set(topology.nicks).isdisjoint([*members, last]):
                continue
            if first >= 0:
                outline += [sites[last, P_SITE], *sites[last, _INTO_PAIR], *sites[first, _INTO_PAIR[::-1]]]
                members.append(last)
            own = np.zeros(length + 1, dtype=bool)  # the last entry takes the partners of unpaired bases
            own[members] = own[partners[members]] = True
            self._rings.append((max(first, 0), min(last + 1, length), np.array(outline), own[:-1]))

        joined = np.setdiff1d(np.arange(length), topology.five_prime_ends)
        self._positions = np.column_stack([np.r_[joined - 1, joined] % length, np.r_[joined, joined]])
        self._segments = np.column_stack(
            [sites[self._positions[:, 0], C4_SITE], sites[self._positions[:, 1], P_SITE]]
        )

    def threaded(self, places: Floats, start: int, stop: int) -> list[tuple[int, int]]:
        """The rings within these positions that their backbone crosses, each with a position that does."""
        inside = ((start <= self._positions) & (self._positions < stop)).all(axis=1)
        positions, segments, found = self._positions[inside], self._segments[inside], []
        for first, last, outline, own in self._rings:
            if start <= first and last <= stop:
                crossing = _first_crossing(places, outline, segments, positions, own)
                found += [(first, int(positions[crossing, 1]))] if crossing >= 0 else []
        return found


@inlined
def _volume(points: Floats, a: int, b: int, c: int, d: int) -> float:
    """Six times the signed volume between four rows of `points`."""
    total = 0.0
    for x in range(3):
        y, z = (x + 1) % 3, (x + 2) % 3
        by, bz = points[b, y] - points[a, y], points[b, z] - points[a, z]
        cy, cz = points[c, y] - points[a, y], points[c, z] - points[a, z]
        total += (by * cz - bz * cy) * (points[d, x] - points[a, x])
    return total


@kernel
def _first_crossing(
    places: Floats, outline: Ints, segments: Ints, positions: Ints, own: NDArray[np.bool_]
) -> int:
    """The first of `segments` that crosses the ring and has no position in `own`, or -1."""
    corners = len(outline)
    centre, tail, head = corners, corners + 1, corners + 2
    points = np.zeros((corners + 3, 3))
    for corner in range(corners):
        for k in range(3):
            points[corner, k] = places[outline[corner], k]
            points[centre, k] += points[corner, k] / corners
    for segment in range(len(segments)):
        if own[positions[segment, 0]] or own[positions[segment, 1]]:
            continue
        for k in range(3):
            points[tail, k], points[head, k] = (
                places[segments[segment, 0], k],
                places[segments[segment, 1], k],
            )
        for one in range(corners):
            other = (one + 1) % corners
            if _volume(points, centre, one, other, tail) * _volume(points, centre, one, other, head) < 0:
                side = _volume(points, tail, head, one, other)
                if (
                    side * _volume(points, tail, head, centre, one) > 0
                    and side * _volume(points, tail, head, other, centre) > 0
                ):
                    return segment
    return -1


def clashes(skeleton: Skeleton, places: Floats, start: int, stop: int) -> Ints:
    """k x 2 positions: a row for each two atoms within CLASH that are not bonded."""
    from scipy.spatial import KDTree

    bodies = np.arange(3 * start, 3 * stop)
    runs = skeleton.bodies.atoms[bodies]
    body = np.repeat(bodies, runs[:, 1] - runs[:, 0])
    atoms = np.arange(len(body)) + (runs[:, 1] - np.cumsum(runs[:, 1] - runs[:, 0]))[body - bodies[0]]
    one, other = body[KDTree(places[atoms]).query_pairs(CLASH, output_type="ndarray")].T
    bonded = (one == other) | (skeleton.bodies.bonded[one] == other) | (skeleton.bodies.bonded[other] == one)
    return np.column_stack([one, other])[~bonded] // 3
