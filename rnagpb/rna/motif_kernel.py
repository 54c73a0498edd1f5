"""Known motifs, such as a T-loop or a kink-turn, as a kernel machine over windows of sequence.

A network that is small enough to generalise cannot also remember them. Each *support* is a window, a role
and a conformer with a weight. It adds to that conformer's weight wherever the window and the role are
alike, and adds next to nothing in a new family.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rnagpb.gpb.jit import kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.rna.roles import FAMILY_OF, IS_PAIRED, ROLES
from rnagpb.rna.sequence import UNKNOWN

_RADIUS, _BITS = 10, 3  # 21 letters of 3 bits fill one integer
_OFFSETS = np.arange(-_RADIUS, _RADIUS + 1)
_CHUNK_BITS = 3 * _BITS
_SEED_BITS = 4 * _BITS
# Only supports that share one of these runs of four letters are compared.
_SEED_SHIFTS = _BITS * (_RADIUS + np.array([-2, 1, -5]))
_NEGLIGIBLE = 5.0  # a support is skipped when it would add less than exp(-this) of its weight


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


def pack_windows(codes: Ints) -> Ints:
    """The letters around each position, with unknown ones beyond the ends."""
    padded = np.full(len(codes) + 2 * _RADIUS, UNKNOWN)
    padded[_RADIUS:-_RADIUS] = codes
    return sliding_window_view(padded, len(_OFFSETS)) @ (1 << _BITS * np.arange(len(_OFFSETS)))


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
    def _tables(self) -> tuple[Floats, Floats]:
        """The cost of each pattern of differences in three letters, and the weight of each two roles."""
        shape = self.shape
        by_offset = shape.mismatch * np.exp(-0.5 * (_OFFSETS / shape.width) ** 2) + shape.far_mismatch
        by_difference = np.array([0.0, 1.0, shape.transition, 1.0, 1.0, 1.0, 1.0, 1.0])  # of codes, by XOR
        letters = np.arange(2**_CHUNK_BITS)[:, None] >> _BITS * np.arange(3) & 2**_BITS - 1
        traits = (
            (shape.other_role, np.arange(len(ROLES))),
            (shape.other_family, FAMILY_OF),
            (shape.other_pairing, IS_PAIRED),
        )
        role_cost = sum(cost * (trait[:, None] != trait) for cost, trait in traits)
        return by_offset.reshape(-1, 3) @ by_difference[letters].T, np.exp(-role_cost)

    @cached_property
    def _index(self) -> tuple[Ints, Ints, Ints]:
        """For each seed: the supports in its order, their windows, and where each of its values begins."""
        seeds = (self.window >> _SEED_SHIFTS[:, None] & 2**_SEED_BITS - 1).astype(np.uint16)
        order = np.argsort(seeds, axis=1, kind="stable")
        counts = [np.bincount(row + 1, minlength=2**_SEED_BITS + 1) for row in seeds]
        return order, self.window[order], np.cumsum(counts, axis=1)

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
            self.role,
            self.conformer,
            self.weight,
            weight,
        )


@kernel
def _add_weights(
    windows: Ints,
    codes: Ints,
    offsets: Ints,
    role: Ints,
    family_of: Ints,
    column_of: Ints,
    seed_shifts: Ints,
    order: Ints,
    sorted_windows: Ints,
    seed_starts: Ints,
    chunk_costs: Floats,
    role_likeness: Floats,
    bonus: float,
    support_role: Ints,
    support_conformer: Ints,
    support_weight: Floats,
    weight: NDArray[np.float32],
) -> None:
    seed_mask, chunk_mask = 2**_SEED_BITS - 1, 2**_CHUNK_BITS - 1
    for i in range(len(codes)):
        for seed in range(len(seed_shifts)):
            value = windows[i] >> seed_shifts[seed] & seed_mask
            candidates = sorted_windows[seed, seed_starts[seed, value] : seed_starts[seed, value + 1]]
            for k in range(len(candidates)):
                difference, cost = windows[i] ^ candidates[k], -bonus
                for chunk in range(len(_OFFSETS) // 3):
                    cost += chunk_costs[chunk, difference >> _CHUNK_BITS * chunk & chunk_mask]
                if cost > _NEGLIGIBLE:
                    continue
                met_before = False
                for earlier in range(seed):
                    met_before |= difference >> seed_shifts[earlier] & seed_mask == 0
                if met_before:
                    continue
                support = order[seed, seed_starts[seed, value] + k]
                added, likeness = (
                    support_weight[support] * np.exp(-cost),
                    role_likeness[support_role[support]],
                )
                columns = column_of[codes[i], :, support_conformer[support]]
                for entry in range(offsets[i], offsets[i + 1]):
                    weight[entry, columns[family_of[role[entry]]]] += added * likeness[role[entry]]
