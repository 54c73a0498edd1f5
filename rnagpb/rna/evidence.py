"""What is known about one RNA besides its sequence, checked and held by position from 0."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from rnagpb.rna.alignment import Homologues

FREE, UNPAIRED, PAIRED, PAIRED_ONWARDS, PAIRED_BACKWARDS = ".x|<>"


class Limits(NamedTuple):
    """Hard limits on the structure. Each array has an entry for each position."""

    marks: NDArray[np.str_]  # one of the five above; a base with a forced partner is PAIRED
    partners: NDArray[np.int64]  # forced pairs that nest, or -1
    crossing: NDArray[np.int64]  # forced pairs of pseudoknots, or -1

    @classmethod
    def none(cls, length: int) -> "Limits":
        return cls(np.full(length, FREE), np.full(length, -1), np.full(length, -1))

    @classmethod
    def of_structure(cls, partners: NDArray[np.int64], hidden: NDArray[np.bool_] | None = None) -> "Limits":
        """Exactly these nested pairs, except that `hidden` bases may pair among themselves."""
        marks = np.where(
            partners >= 0, PAIRED, UNPAIRED if hidden is None else np.where(hidden, FREE, UNPAIRED)
        )
        return cls(marks, partners, np.full(len(partners), -1))

    def take(self, positions: NDArray[np.int64]) -> "Limits":
        """Those of some positions, in a new order. A base whose partner is left out pairs with no other."""
        new_position = np.full(len(self.marks) + 1, -1)  # the extra entry is for "no partner"
        new_position[positions] = np.arange(len(positions))
        partners, crossing = new_position[self.partners[positions]], new_position[self.crossing[positions]]
        lost = (np.maximum(self.partners, self.crossing)[positions] >= 0) & (partners < 0) & (crossing < 0)
        return Limits(np.where(lost, UNPAIRED, self.marks[positions]), partners, crossing)


class Probing(NamedTuple):
    """One normalised profile of reactivities, with NaN where one is missing."""

    reactivities: NDArray[np.float64]
    reagent: str | None  # None is any SHAPE reagent


@dataclass(frozen=True, eq=False)
class Evidence:
    """None, or nothing, means that no evidence of that kind is given."""

    limits: Limits | None = None
    probing: tuple[Probing, ...] = ()
    conformers: NDArray[np.floating] | None = None  # n x 54: multiplies the weight of each conformer
    syn: NDArray[np.float64] | None = None  # 1 for syn, 0 for anti, NaN where not known
    homologues: "Homologues | None" = None

    @property
    def knows_backbone(self) -> bool:
        return self.conformers is not None or self.syn is not None

    def take(self, positions: NDArray[np.int64]) -> "Evidence":
        """That of some positions, in a new order, without the homologues."""
        return Evidence(
            self.limits and self.limits.take(positions),
            tuple(Probing(values[positions], reagent) for values, reagent in self.probing),
            None if self.conformers is None else self.conformers[positions],
            None if self.syn is None else self.syn[positions],
        )

    def cut(self, start: int, stop: int) -> "Evidence":
        """That of the positions from `start` up to `stop`."""
        homologues = None if self.homologues is None else self.homologues.cut(start, stop)
        return replace(self.take(np.arange(start, stop)), homologues=homologues)

    def as_bytes(self) -> bytes:
        """Equal for equal evidence, apart from the homologues."""
        arrays: list[Any] = [*(self.limits or ()), *(values for values, _ in self.probing)]
        return b"".join(
            array.tobytes() for array in (*arrays, self.conformers, self.syn) if array is not None
        )
