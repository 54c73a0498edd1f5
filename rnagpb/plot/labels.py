"""Find free places for labels beside the bases of a drawing. Points are complex, in backbone steps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.plot.loops import Points, filled
from rnagpb.plot.numbering import round_positions
from rnagpb.rna.topology import Topology

_DIRECTIONS = np.exp(2j * np.pi * np.arange(24) / 24)
_LETTER_WIDTH = 0.62  # of a font's size
_BASE_RADIUS = 0.5
_ENOUGH = 0.45  # clearance beyond this is no better
_INTERVALS = (10, 20, 50, 100, 200, 500, 1000, 5000)


class Label(NamedTuple):
    text: str
    centre: complex
    leader: tuple[complex, complex] | None  # a line from the base towards the text


class Labeller:
    """Each label goes where it is clear of the bases, the pairs and earlier labels, and else outwards."""

    def __init__(self, points: Points, nested: NDArray[np.int64], topology: Topology) -> None:
        self._points, self._topology = points, topology
        paired = np.flatnonzero(nested >= 0)
        rungs = (points[paired] + points[nested[paired]]) / 2
        self._taken = np.concatenate([*(filled(points[slice(*each)]) for each in topology.strands), rungs])
        onward = np.roll(points, -1) - points
        onward /= np.maximum(np.abs(onward), 1e-9)
        onward[np.array(topology.five_prime_ends, dtype=np.int64) - 1] = 0
        self._tangent = onward + np.roll(onward, 1)
        self._outward = 1j * self._tangent  # the chain runs clockwise
        self._outward[paired] = points[paired] - points[nested[paired]]

    def place(
        self, position: int, text: str, size: float, gap: float, toward: complex = 0
    ) -> tuple[Label, bool]:
        """A label in a font of `size`, `gap` from its base, and whether it found room. If so, it stays."""
        wanted = toward or self._outward[position] or 1
        half = complex(_LETTER_WIDTH * size * len(text), size) / 2
        # How far a box's centre must be along each direction, for its edge to lie at the gap.
        depth = 1 / np.maximum(np.abs(_DIRECTIONS.real) / half.real, np.abs(_DIRECTIONS.imag) / half.imag)
        base = self._points[position]
        centres = base + _DIRECTIONS * (_BASE_RADIUS + gap + depth)
        near = self._taken[np.abs(self._taken - base) < 2 * abs(half) + gap + 2]
        near = np.append(near[np.abs(near - base) > 1e-6], base + 1e3)
        offsets = near - centres[:, None]
        outside = (np.abs(offsets.real) - half.real).clip(0) + 1j * (np.abs(offsets.imag) - half.imag).clip(0)
        clearance = np.abs(outside).min(axis=1) - _BASE_RADIUS
        beside_leader = np.abs(near - (base + _DIRECTIONS[:, None] * (_BASE_RADIUS + gap / 2))).min(axis=1)
        clearance = np.minimum(clearance, 2 * (beside_leader - _BASE_RADIUS))
        best = int(
            np.argmax(clearance.clip(max=_ENOUGH) + 0.3 * (_DIRECTIONS * np.conj(wanted)).real / abs(wanted))
        )
        fits = bool(clearance[best] > -0.1)
        if fits:
            inner = max(half.real - _BASE_RADIUS, 0)
            self._taken = np.r_[self._taken, centres[best] + np.linspace(-inner, inner, len(text) + 1)]
        leader = base + _DIRECTIONS[best] * np.array([_BASE_RADIUS, _BASE_RADIUS + 0.85 * gap])
        return Label(text, complex(centres[best]), tuple(leader.tolist()) if gap > 0.3 else None), fits

    def ends(self, size: float) -> list[tuple[int, Label]]:
        """The 5' and the 3' end of each strand, with their positions."""
        return [
            (
                at,
                self.place(
                    at, f"{name}\N{PRIME}", size, 0.2, sign * self._tangent[at] + self._outward[at] / 3
                )[0],
            )
            for start, stop in (() if self._topology.circular else self._topology.strands)
            for at, name, sign in ((start, 5, -1), (stop - 1, 3, 1))
        ]

    def numbers(self, numbers: Sequence[str], size: float) -> list[tuple[int, Label]]:
        """Each strand's first number and round ones, as far as they find room. A larger font gets fewer."""
        interval = next((each for each in _INTERVALS if each >= 8 * size), _INTERVALS[-1])
        firsts = [start for start, _ in self._topology.strands]
        placed = [
            (at, *self.place(at, numbers[at], size, 0.6 * size))
            for at in dict.fromkeys([*firsts, *round_positions(numbers, interval)])
        ]
        return [(at, label) for at, label, fits in placed if fits]
