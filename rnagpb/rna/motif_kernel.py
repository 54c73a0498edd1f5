"""Known motifs, such as a T-loop or a kink-turn, as a kernel machine over windows of sequence.

A network that is small enough to generalise cannot also remember them. Each *support* is a window, a role
and a conformer with a weight. It adds to that conformer's weight wherever the window and the role are
alike, and adds next to nothing in a new family.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.jit import kernel, loose_kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.rna.roles import FAMILY_OF, IS_PAIRED
from rnagpb.rna.sequence import UNKNOWN

_RADIUS, _BITS = 10, 3  # 21 letters of 3 bits fill one integer
_OFFSETS = np.arange(-_RADIUS, _RADIUS + 1)
_CHUNK_BITS = 3 * _BITS
_SEED_BITS = 4 * _BITS
# Only supports that share one of these runs of four letters are compared.
_SEED_SHIFTS = _BITS * (_RADIUS + np.array([-2, 1, -5]))
_PADDED_FAMILIES = 12  # whole vectors
_SUPPORT = np.dtype([("weight", np.float32), ("role", np.uint16), ("conformer", np.uint16)])


class KernelShape(NamedTuple):
    """A support adds its weight times exp(bonus - the costs of how the two places differ)."""

    bonus: float = 4.0
    mismatch: float = 1.35  # at the centre; it falls off with distance
    width: float = 4.0
    far_mismatch: float = 0.23  # everywhere
    transition: float = 0.7  # the share of a mismatch that A for G, or C for U, costs
    other_role: float = 2.0
    other_family: float = 0.7
    other_pairing: float = 1.0
    negligible: float = 3.0  # a support whose sequence costs this much more than the bonus is skipped


@kernel
def pack_windows(codes: Ints) -> Ints:
    """The letters around each position, with unknown ones beyond the ends."""
    windows, window = np.empty(len(codes), np.int64), 0
    for ahead in range(-_RADIUS, len(codes) + _RADIUS):
        letter = codes[ahead] if 0 <= ahead < len(codes) else UNKNOWN
        window = window >> _BITS | letter << 2 * _RADIUS * _BITS
        if ahead >= _RADIUS:
            windows[ahead - _RADIUS] = window
    return windows


@dataclass(frozen=True, eq=False)
class MotifKernel:
    window: Ints
    role: Ints
    conformer: Ints
    weight: Floats
    shape: KernelShape

    @classmethod
    def empty(cls) -> "MotifKernel":
        none = np.empty(0, dtype=np.int64)
        return cls(none, none, none, np.empty(0), KernelShape())

    @cached_property
    def _tables(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The cost of each pattern of differences in three letters, and the likeness of role families."""
        shape = self.shape
        by_offset = shape.mismatch * np.exp(-0.5 * (_OFFSETS / shape.width) ** 2) + shape.far_mismatch
        by_difference = np.array([0.0, 1.0, shape.transition, 1.0, 1.0, 1.0, 1.0, 1.0])  # of codes, by XOR
        letters = np.arange(2**_CHUNK_BITS)[:, None] >> _BITS * np.arange(3) & 2**_BITS - 1
        paired = np.bincount(FAMILY_OF, IS_PAIRED) > 0
        cost = shape.other_role + shape.other_family * (1 - np.eye(len(paired)))
        cost += shape.other_pairing * (paired[:, None] != paired)
        likeness = np.pad(np.exp(-cost), ((0, 0), (0, _PADDED_FAMILIES - len(cost))))
        return (by_offset.reshape(-1, 3) @ by_difference[letters].T).astype(np.float32), likeness.astype(
            np.float32
        )

    @cached_property
    def _index(self) -> tuple[Ints, NDArray[np.void], Ints]:
        """For each seed: the windows in its order, the rest of each support, and where each value begins."""
        seeds = (self.window >> _SEED_SHIFTS[:, None] & 2**_SEED_BITS - 1).astype(np.uint16)
        order = np.argsort(seeds, axis=1, kind="stable")
        counts = [np.bincount(row + 1, minlength=2**_SEED_BITS + 1) for row in seeds]
        supports = np.empty(order.shape, dtype=_SUPPORT)
        for name in ("weight", "role", "conformer"):
            supports[name] = getattr(self, name)[order]
        return self.window[order], supports, np.cumsum(counts, axis=1)

    def add_weights(
        self, codes: Ints, offsets: Ints, role: Ints, column_of: Ints, weight: NDArray[np.float32]
    ) -> None:
        """Add to the entries x columns `weight`. Entries `offsets[i]:offsets[i + 1]` are at position i."""
        _add_weights(
            pack_windows(codes),
            codes,
            offsets,
            role,
            FAMILY_OF,
            column_of,
            _SEED_SHIFTS,
            *self._index,
            *self._tables,
            self.shape.bonus,
            self.shape.negligible,
            weight,
        )


@loose_kernel
def _add_weights(
    windows: Ints,
    codes: Ints,
    offsets: Ints,
    role: Ints,
    family_of: Ints,
    column_of: Ints,
    seed_shifts: Ints,
    sorted_windows: Ints,
    supports: NDArray[np.void],
    seed_starts: Ints,
    chunk_costs: NDArray[np.float32],
    family_likeness: NDArray[np.float32],
    bonus: float,
    negligible: float,
    weight: NDArray[np.float32],
) -> None:
    seed_mask, chunk_mask = 2**_SEED_BITS - 1, 2**_CHUNK_BITS - 1
    by_family = np.empty((len(family_likeness), weight.shape[1]), np.float32)
    entry_of = np.empty(len(family_of), np.int64)
    seen = np.zeros(column_of.shape[2], np.bool_)
    by_conformer = np.zeros((len(seen), _PADDED_FAMILIES), np.float32)
    most = supports.shape[1]
    near, costs = np.empty(most + 1, np.int64), np.empty(most + 1, np.float32)
    for i in range(len(codes)):
        for family in range(len(by_family)):
            for column in range(weight.shape[1]):
                by_family[family, column] = 0.0
        for absent in range(len(entry_of)):
            entry_of[absent] = -1
        for entry in range(offsets[i], offsets[i + 1]):
            entry_of[role[entry]] = entry
        window = windows[i]
        for seed in range(len(seed_shifts)):
            value = window >> seed_shifts[seed] & seed_mask
            candidates = sorted_windows[seed, seed_starts[seed, value] : seed_starts[seed, value + 1]]
            for k in range(len(candidates)):
                difference, cost = window ^ candidates[k], np.float32(-bonus)
                for chunk in range(len(_OFFSETS) // 3):
                    cost += chunk_costs[chunk, np.uint64(difference >> _CHUNK_BITS * chunk & chunk_mask)]
                costs[k] = cost
            count = 0
            for k in range(len(candidates)):  # most are too far; listing the rest first needs no branch
                near[np.uint64(count)] = k
                count += costs[k] <= negligible
            for hit in range(count):
                k, cost, met_before = near[hit], costs[near[hit]], False
                for earlier in range(seed):
                    met_before |= (window ^ candidates[k]) >> seed_shifts[earlier] & seed_mask == 0
                if met_before:
                    continue
                support = supports[seed, seed_starts[seed, value] + k]
                added, own = support.weight * np.exp(-cost), np.uint64(family_of[support.role])
                seen[support.conformer] = True
                for family in range(_PADDED_FAMILIES):
                    by_conformer[support.conformer, family] += added * family_likeness[own, family]
                if entry_of[support.role] >= 0:
                    extra = added * (1.0 - family_likeness[own, own])
                    weight[entry_of[support.role], column_of[codes[i], own, support.conformer]] += extra
        for conformer in range(len(seen)):
            if seen[conformer]:
                seen[conformer] = False
                for family in range(len(by_family)):
                    by_family[family, column_of[codes[i], family, conformer]] += by_conformer[
                        conformer, family
                    ]
                    by_conformer[conformer, family] = 0.0
        for entry in range(offsets[i], offsets[i + 1]):
            family = family_of[role[entry]]
            for column in range(weight.shape[1]):
                weight[entry, column] += by_family[family, column]
