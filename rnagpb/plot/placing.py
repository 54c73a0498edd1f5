"""Where each base goes in a drawing of helices and loops."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError
from rnagpb.plot.loops import PAIR_WIDTH, Floats, Points, arrange, natural_radius
from rnagpb.rna.structure import parse_dot_bracket, without_crossings
from rnagpb.rna.topology import NICK, Topology

_END_GAP = 2.5  # steps between a 3' end and the next 5' end
_STRAIGHT_TAIL = 8  # the most unpaired bases that trail straight from a lone helix
_FLARE = 0.3  # the slope at which the room kept for the rest of the molecule widens
_CROSS_GAPS, _LONGEST_CROSS_RUN = (2.3, 3.8), 6  # steps between the arms of a cloverleaf
_TIGHT = 0.92  # the step in a run that has too little of its loop's circle, and bulges
_PAGE = 1.3  # the width over the height that a large drawing is turned to fit


def layout(dot_bracket: str, *, circular: bool = False) -> NDArray[np.float64]:
    """The x and y of each base, n x 2, in backbone steps: straight helices, round loops, and no overlap.

    `&` joins strands and takes no row. Where pairs cross, those in round brackets shape the drawing.

    >>> layout("((...))").round(1)[:2].tolist()
    [[-0.8, 0.0], [-0.8, 1.0]]
    """
    brackets = dot_bracket.replace(NICK, "")
    if not brackets:
        raise InputError("the structure is empty")
    partners = parse_dot_bracket(brackets)
    nested = without_crossings(partners)
    if (nested != partners).any() and "(" in brackets:
        nested = np.where(np.isin(list(brackets), ["(", ")"]), partners, -1)
    points = place_bases(nested, replace(Topology.of(dot_bracket), circular=circular))
    return np.column_stack([points.real, points.imag])


class _Loop(NamedTuple):
    """`runs[k]` lies between `pairs[k]` and the next of them, round the loop."""

    pairs: list[tuple[int, int]]  # each as the chain meets it: the base where it enters, and where it leaves
    runs: list[list[int]]  # the unpaired positions
    steps: list[Floats]  # the length of each bond of a run, of which there is one more than it has bases


def place_bases(nested: NDArray[np.int64], topology: Topology) -> Points:
    """The place of each base as a complex number, given partners that do not cross."""
    partner, length = nested.tolist(), len(nested)
    bonds = np.ones(length)  # the length of the step that leads to each position
    bonds[topology.five_prime_ends] = _END_GAP
    points = np.zeros(length, dtype=complex)

    helices: list[list[int]] = []
    enclosing = [-1]
    for first in range(length):  # each as its first position, its pairs, and the helix outside it
        if partner[first] > first:
            stacks = first and partner[first - 1] == partner[first] + 1
            if stacks and bonds[first] == bonds[partner[first] + 1] == 1:
                helices[-1][1] += 1
            else:
                helices.append([first, 1, enclosing[-1]])
            enclosing.append(first)
        elif partner[first] >= 0:
            enclosing.pop()

    loops = {-1: _exterior(partner, bonds)}
    loops |= {first + count - 1: _closed_by(first + count - 1, partner, bonds) for first, count, _ in helices}
    for first, count, outer in reversed(helices):  # inner helices come first
        inner, last, rungs = first + count - 1, partner[first], 1j * np.arange(count)
        room = natural_radius(sum(map(np.sum, loops[outer].steps)), len(loops[outer].pairs))
        depth = _place_loop(points, loops[inner], _way_out(count, room, last - first))
        points[inner : partner[inner]] += 1j * (depth + count - 1)
        points[first : inner + 1] = rungs - PAIR_WIDTH / 2
        points[partner[inner] : last + 1] = rungs[::-1] + PAIR_WIDTH / 2
    _place_exterior(points, loops[-1], topology)
    return _turned_to_fit(points)


def _members(start: int, stop: int, partner: list[int]) -> tuple[list[tuple[int, int]], list[list[int]]]:
    """The outermost pairs from `start` to `stop`, and the unpaired runs before, between and after them."""
    pairs: list[tuple[int, int]] = []
    runs: list[list[int]] = [[]]
    while start < stop:
        if partner[start] < 0:
            runs[-1].append(start)
        else:
            pairs.append((start, partner[start]))
            runs.append([])
        start = max(start, partner[start]) + 1
    return pairs, runs


def _with_steps(pairs: list[tuple[int, int]], runs: list[list[int]], bonds: Floats) -> _Loop:
    following = [[entry] for entry, _ in pairs[1:] + pairs[:1]] or [[]]
    return _Loop(pairs, runs, [bonds[run + entry] for run, entry in zip(runs, following, strict=True)])


def _closed_by(first: int, partner: list[int], bonds: Floats) -> _Loop:
    pairs, runs = _members(first + 1, partner[first], partner)
    return _with_steps([(partner[first], first), *pairs], runs, bonds)


def _exterior(partner: list[int], bonds: Floats) -> _Loop:
    pairs, runs = _members(0, len(partner), partner)
    return _with_steps(pairs, [*runs[1:-1], runs[-1] + runs[0]] if pairs else runs, bonds)


def _way_out(pairs: int, radius: float, size: int) -> Points:
    """A stand-in branch for what lies beyond a loop: its closing helix, and the loop at the far end."""
    helix = 1j * np.arange(pairs) - PAIR_WIDTH / 2
    turn = np.linspace(math.asin(min(1, PAIR_WIDTH / 2 / radius)), math.pi / 2, 6)
    loop = helix[-1].imag * 1j + radius * (1j * (np.cos(turn[0]) - np.cos(turn)) - np.sin(turn))
    side = np.r_[helix, loop[1:], loop[-1] + size * (1j - _FLARE) / 2]
    return np.r_[side, -side[::-1].conj()]


def _place_loop(points: Points, loop: _Loop, way_out: Points | None) -> float:
    """Put the loop round 0, with its branches. Returns how far below 0 the middle of its closing pair is."""
    branches = [points[first : last + 1] for first, last in loop.pairs]
    if way_out is not None:
        branches[0] = way_out
    gaps = np.array([steps.sum() for steps in loop.steps])
    if way_out is not None and len(gaps) == 4 and gaps.max() <= _LONGEST_CROSS_RUN:
        has_stems = all(np.allclose(np.diff(branch[:3]), 1j) for branch in branches)
        gaps = gaps.clip(*_CROSS_GAPS) if has_stems else gaps  # a cross, from which a long run bulges
    ring = arrange(branches, gaps, closed=way_out is not None)
    for branch, angle, reach in zip(branches, ring.angles, ring.reaches, strict=True):
        branch[:] = (branch + 1j * reach) * -np.exp(-1j * angle)
    starts = ring.angles + ring.half_pair
    stops = np.r_[ring.angles[1:], 2 * math.pi] - ring.half_pair
    for run, steps, start, stop in zip(loop.runs, loop.steps, starts, stops, strict=True):
        shares = np.r_[0, np.cumsum(steps)] / steps.sum()
        arc = -1j * ring.radius * np.exp(-1j * (start + (stop - start) * shares))
        is_cramped = (stop - start) * ring.radius < _TIGHT * steps.sum()
        points[run] = (_bulge(arc[0], arc[-1], _TIGHT * steps.sum(), shares) if is_cramped else arc)[1:-1]
    return float(ring.reaches[0])


def _bulge(start: complex, stop: complex, length: float, shares: Floats) -> Points:
    """Points along a clockwise arc of this length, at these shares of it."""
    halves = np.linspace(math.pi, 0.01, 100)
    turn = 2 * np.interp(abs(stop - start) / length, np.sin(halves) / halves, halves)
    return start + (stop - start) * (np.exp(-1j * turn * shares) - 1) / (np.exp(-1j * turn) - 1)


def _place_exterior(points: Points, loop: _Loop, topology: Topology) -> None:
    length = len(points)
    if not loop.pairs:
        steps = loop.steps[0]
        angles = 2 * math.pi * (np.cumsum(steps) - steps[0] / 2) / steps.sum()
        points[:] = -1j * natural_radius(steps.sum(), 0) * np.exp(-1j * angles)
        return
    first, last = loop.pairs[0][0], loop.pairs[-1][1]
    is_short = max(first, length - 1 - last) <= _STRAIGHT_TAIL
    has_one_gap = not topology.circular and (loop.steps[0] > 1).sum() == 1
    if len(loop.pairs) == 1 and is_short and has_one_gap:
        flare = _FLARE if first and last < length - 1 else 0.0  # two tails part, or they would look paired
        points[:first] = points[first] - 1j * np.exp(-1j * flare) * np.arange(first, 0, -1)
        points[last + 1 :] = points[last] - 1j * np.exp(1j * flare) * np.arange(1, length - last)
        return
    _place_loop(points, loop, None)
    # The ends go to the bottom, as far as the largest branch stays level or upright. A lone one points up.
    opening = points[0] / abs(points[0]) + points[-1] / abs(points[-1])
    first, last = max(loop.pairs, key=lambda pair: pair[1] - pair[0])
    upright = -np.angle(points[last] - points[first])
    quarters = (
        0 if len(loop.pairs) == 1 else round((-math.pi / 2 - np.angle(opening) - upright) / (math.pi / 2))
    )
    points *= np.exp(1j * (upright + quarters * math.pi / 2))


def _turned_to_fit(points: Points) -> Points:
    """Turn a large drawing, if it can then be shown much larger on a page."""
    turned = points * np.exp(-1j * np.radians(np.arange(0, 180, 15)))[:, None]
    sizes = np.maximum(np.ptp(turned.real, axis=1) / _PAGE, np.ptp(turned.imag, axis=1))
    return turned[sizes.argmin()] if sizes[0] > max(40, 1.1 * sizes.min()) else points
