"""What the model remembers of its training chains: known motifs, such as a T-loop or a kink-turn.

A network that is small enough to generalise cannot also remember them. Each *precedent* is a window of 21
bases with the role and the conformer at its centre. It adds to that conformer's weight wherever the window
and the role are alike, and adds next to nothing in a new family.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.schema import Ints
from rnagpb.model.features import Singles
from rnagpb.rna.sequence import UNKNOWN

_RADIUS, _BITS = 10, 3  # 21 letters of 3 bits fill one integer, the first letter lowest
_OFFSETS = np.arange(-_RADIUS, _RADIUS + 1)
_CHUNK_BITS = 3 * _BITS  # windows are compared three letters at a time
_CHUNK_MASK = 2**_CHUNK_BITS - 1
_USUAL_MATCHES = 80  # room per position; a random sequence needs about 55


class MemorySpec(NamedTuple):
    """A precedent counts with its weight times exp(bonus - the costs of how the two windows differ)."""

    bonus: float = 4.0
    mismatch: float = 1.35  # at the centre; it falls off with distance
    width: float = 4.0
    far_mismatch: float = 0.23  # everywhere
    transition: float = 0.7  # the share of a mismatch that A for G, or C for U, costs
    negligible: float = 3.0  # a window that costs this much more than the bonus is skipped
    # Only windows that agree on one of these *seeds*, which are runs of letters, are compared at all.
    seed_starts: tuple[int, ...] = (-2, 1, -5)
    seed_length: int = 4


class Matches(NamedTuple):
    """The precedents that are like each position of a strand. Position i has `offsets[i]:offsets[i + 1]`."""

    offsets: Ints
    precedent: NDArray[np.int32]
    weight: Singles


class _Index(NamedTuple):
    """The precedents, sorted by the letters of each seed in turn, and how to compare windows."""

    precedent: NDArray[np.int32]
    window: Ints
    starts: Ints  # seeds x letters of the seed: where the precedents with those letters begin
    shifts: Ints  # of each seed within a window
    seed_mask: int
    likeness: Singles  # chunks x patterns of difference
    least: float  # likeness


@dataclass(frozen=True, eq=False)
class Memory:
    """The arrays but the last have a row per precedent."""

    spec: MemorySpec
    window: Ints  # from `pack_windows`
    role: NDArray[np.uint8]
    conformer: NDArray[np.uint8]
    weight: Singles
    # families x families: what a precedent of the second counts for a role of the first, unless it has that
    # very role, and then counts in full
    kinship: Singles

    @cached_property
    def _index(self) -> _Index:
        spec = self.spec
        shifts, mask = _BITS * (_RADIUS + np.array(spec.seed_starts)), 2 ** (_BITS * spec.seed_length) - 1
        seeds = (self.window >> shifts[:, None] & mask).astype(np.uint16)
        order = np.argsort(seeds, axis=1, kind="stable").ravel()
        starts = np.cumsum([np.bincount(letters + 1, minlength=mask + 2) for letters in seeds])

        by_offset = spec.mismatch * np.exp(-0.5 * (_OFFSETS / spec.width) ** 2) + spec.far_mismatch
        by_difference = np.array([0.0, 1.0, spec.transition, 1.0, 1.0, 1.0, 1.0, 1.0])  # of codes, by XOR
        differences = np.arange(2**_CHUNK_BITS)[:, None] >> _BITS * np.arange(3) & 2**_BITS - 1
        costs = by_offset.reshape(-1, 3) @ by_difference[differences].T
        costs[0] -= spec.bonus
        likeness, least = np.exp(-costs).astype(np.float32), float(np.exp(-spec.negligible))
        by_seed = starts.reshape(len(seeds), -1)
        return _Index(order.astype(np.int32), self.window[order], by_seed, shifts, mask, likeness, least)

    def matches(self, codes: Ints) -> Matches:
        windows, room = pack_windows(codes), _USUAL_MATCHES * len(codes) + 4096
        while True:
            found = Matches(
                np.zeros(len(codes) + 1, np.int64), np.empty(room, np.int32), np.empty(room, np.float32)
            )
            count = _find_matches(windows, *self._index, self.weight, *found)
            if count < room:
                return Matches(found.offsets, found.precedent[:count], found.weight[:count])
            room = count + 1


def pack_windows(codes: Ints) -> Ints:
    """The letters around each position as one integer, with unknown ones beyond the ends."""
    windows = np.empty(len(codes), np.int64)
    _fill_windows(codes, windows)
    return windows


@kernel
def _fill_windows(codes: Ints, windows: Ints) -> None:
    window = 0
    for ahead in range(-_RADIUS, len(codes) + _RADIUS):
        letter = codes[ahead] if 0 <= ahead < len(codes) else UNKNOWN
        window = window >> _BITS | letter << 2 * _RADIUS * _BITS
        if ahead >= _RADIUS:
            windows[ahead - _RADIUS] = window


@kernel
def _find_matches(
    windows: Ints,
    sorted_precedent: NDArray[np.int32],
    sorted_window: Ints,
    starts: Ints,
    shifts: Ints,
    seed_mask: int,
    likeness: Singles,
    least: float,
    own_weight: Singles,
    offsets: Ints,
    precedent: NDArray[np.int32],
    weight: Singles,
) -> int:
    """Fill the last three arrays as far as there is room, and return the number of matches."""
    count = 0
    for i in range(len(windows)):
        for seed in range(len(shifts)):
            letters = windows[i] >> shifts[seed] & seed_mask
            for place in range(np.uint64(starts[seed, letters]), np.uint64(starts[seed, letters + 1])):
                difference, alike = windows[i] ^ sorted_window[place], np.float32(1.0)
                for chunk in range(len(_OFFSETS) // 3):
                    alike *= likeness[chunk, np.uint64(difference >> _CHUNK_BITS * chunk & _CHUNK_MASK)]
                if alike < least:
                    continue
                is_new = True
                for earlier in range(seed):
                    is_new &= difference >> shifts[earlier] & seed_mask != 0
                if is_new and count < len(weight):
                    precedent[count] = sorted_precedent[place]
                    weight[count] = alike * own_weight[sorted_precedent[place]]
                count += is_new
        offsets[i + 1] = count
    return count
