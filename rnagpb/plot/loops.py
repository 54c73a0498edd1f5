"""Arrange the branches of one loop round a circle, so that none touches another.

Points are complex numbers, in backbone steps. A *branch* is a helix with all that it encloses, drawn with the
middle of its first pair at 0 and pointing up. Angles run clockwise, as the chain does.

Seen from the loop's centre, a branch covers an interval of angles at each distance. Two branches are apart if
their intervals are at every distance, which gives the least angle between them. The circle grows until all
those angles fit into one turn.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]
Floats = NDArray[np.float64]

PAIR_WIDTH = 1.6
_TURN = 2 * math.pi
_RING = 0.5  # the thickness of the rings in which intervals are measured
_NEAR_GAP, _FAR_GAP = 0.9, 1.9  # between branches: where they leave the loop, and farther out
_LOOP_GAP = 0.62  # between a loop and the branches that lean back over it
_GROWTH = 1.08


class Ring(NamedTuple):
    """A loop's circle, whose centre is at 0."""

    radius: float
    angles: Floats  # of each branch, from straight down
    reaches: Floats  # from the centre to the middle of each branch's first pair

    @property
    def half_pair(self) -> float:
        """The angle from the middle of a pair to either of its bases."""
        return _arc(PAIR_WIDTH, self.radius) / 2


def _arc(chord: float, radius: float) -> float:
    return 2 * math.asin(min(1.0, chord / (2 * radius)))


def natural_radius(steps: float, pairs: int) -> float:
    """The radius of the circle that so many backbone steps and pairs just go round."""
    low, high = PAIR_WIDTH / 2, steps + pairs * PAIR_WIDTH + 1
    for _ in range(40):
        middle = (low + high) / 2
        too_small = steps * _arc(1, middle) + pairs * _arc(PAIR_WIDTH, middle) > _TURN
        low, high = (middle, high) if too_small else (low, middle)
    return high


def arrange(branches: Sequence[Points], gaps: Floats, closed: bool) -> Ring:
    """The smallest circle on which the branches fit, each as near as may be to where even steps would put it.

    `gaps` holds the backbone steps before each branch, and after the last. If the loop is `closed` by a pair,
    the first branch stands for what lies beyond that pair, and stays straight down.
    """
    radius = natural_radius(gaps.sum(), len(branches))
    if len(branches) <= 1:
        return Ring(radius, np.full(len(branches), 0.0), np.full(len(branches), _apothem(radius)))
    outlines = [filled(branch) for branch in branches]
    while True:
        reaches = np.array([_reach(outline, radius) for outline in outlines])
        reaches[0] = _apothem(radius) if closed else reaches[0]
        natural = gaps * _arc(1, radius) + _arc(PAIR_WIDTH, radius)
        least = _least_angles(
            [each + 1j * reach for each, reach in zip(outlines, reaches, strict=True)], radius
        )
        bounds = _bounds(least, natural)
        if bounds is not None:
            spare = (_TURN - natural.sum()) * gaps / gaps.sum()
            even = np.cumsum(natural + spare) - natural - spare
            return Ring(radius, _nearest_within(bounds, even), reaches)
        radius *= _GROWTH


def _apothem(radius: float) -> float:
    return math.sqrt(max(radius**2 - PAIR_WIDTH**2 / 4, 0.0))


def filled(chain: Points) -> Points:
    """The chain with points put into its long steps."""
    along = np.r_[0, np.cumsum(np.maximum(np.ceil(np.abs(np.diff(chain)) - 0.1), 1))]
    return np.interp(np.arange(along[-1] + 1), along, chain)


def _reach(outline: Points, radius: float) -> float:
    """How far out the branch must stand, for all but its first pair to clear the circle."""
    rest = outline[1:-1]
    over = rest[np.abs(rest.real) < radius + _LOOP_GAP]
    needed = np.sqrt((radius + _LOOP_GAP) ** 2 - over.real**2) - over.imag
    return float(needed.max(initial=_apothem(radius)))


def _least_angles(outlines: Sequence[Points], radius: float) -> Floats:
    """k x k: how far round from the row's branch the column's must be, if it comes later."""
    rings = int((max(np.abs(outline).max() for outline in outlines) - radius) / _RING) + 8
    low, high = np.full((len(outlines), rings), np.inf), np.full((len(outlines), rings), -np.inf)
    for at, outline in enumerate(outlines):
        distance, angle = np.abs(outline), np.unwrap(np.arctan2(outline.real, outline.imag))
        beyond = (distance - radius).clip(0)
        margin = np.minimum(_NEAR_GAP + 0.25 * beyond, _FAR_GAP) / 2
        for side in (-1.0, -0.5, 0.0, 0.5, 1.0):
            ring = ((beyond + side * margin) / _RING + 2).astype(np.int64)
            np.minimum.at(low[at], ring, angle - margin / distance)
            np.maximum.at(high[at], ring, angle + margin / distance)
    return np.array([(row - low).max(axis=1) for row in high])


def _bounds(least: Floats, natural: Floats) -> Floats | None:
    """k x k: the least angle[column] - angle[row] that all demands imply, or None if they conflict."""
    count = len(natural)
    rows = np.arange(count)
    least = least.copy()
    least[rows, (rows + 1) % count] = np.maximum(least[rows, (rows + 1) % count], natural)
    bounds = least - _TURN * (rows[:, None] >= rows)
    for via in range(count):  # Floyd and Warshall's longest paths
        bounds = np.maximum(bounds, bounds[:, via, None] + bounds[via])
        if bounds.diagonal().max() > 1e-6:
            return None
    return bounds


def _nearest_within(bounds: Floats, wanted: Floats) -> Floats:
    """Angles within the bounds, the first 0. The mean of two orders of fixing them favours no side."""
    found = []
    for order in (range(1, len(wanted)), range(len(wanted) - 1, 0, -1)):
        angles, fixed = np.zeros(len(wanted)), [0]
        for at in order:
            lowest, highest = (
                (angles[fixed] + bounds[fixed, at]).max(),
                (angles[fixed] - bounds[at, fixed]).min(),
            )
            angles[at] = min(max(wanted[at], lowest), highest)
            fixed.append(at)
        found.append(angles)
    return np.mean(found, axis=0)
