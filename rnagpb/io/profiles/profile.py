"""The reactivities of one RNA as a file gives them, which can be laid along its sequence."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError
from rnagpb.io.cells import excerpt, number_of

_NO_DATA_BELOW = -500.0  # RNAstructure's convention; files usually say -999


def reactivity_of(cell: str) -> float:
    """NaN for no data. Raises ValueError."""
    value = number_of(cell)
    return np.nan if value < _NO_DATA_BELOW else value


def reactivities_of(cells: Iterable[str]) -> list[float]:
    """The same for a list of cells. Raises InputError."""
    values = []
    for number, cell in enumerate(cells, 1):
        try:
            values.append(reactivity_of(cell.strip()))
        except ValueError:
            raise InputError(f"value {number}, {excerpt(cell)}, is not a reactivity") from None
    return values


@dataclass(eq=False)
class Profile:
    """Lists have an item for each value."""

    id: str = ""  # of its record, if the file says
    values: list[float] = field(default_factory=list)
    positions: list[int] | None = None  # as written; None for a value per base, in order
    bases: list[str] = field(default_factory=list)  # "" or no items where the file does not say
    sequence: str = ""  # of the whole RNA, where the file has it beside the bases that were measured
    reagent: str = ""
    fault: str = ""  # why it cannot be used, which need not stop the other profiles of its file

    def along(self, bases: str, first_residue: int = 1) -> NDArray[np.float64]:
        """A reactivity for each of the upper-case `bases`, NaN where there is none. Raises InputError.

        Positions count from `first_residue` if they all fit so, and else from 1.
        """
        if self.fault:
            raise InputError(self.fault)
        if self.positions is None:
            if len(self.values) != len(bases):
                raise InputError(
                    f"it has {len(self.values)} values without positions, and the sequence has "
                    f"{len(bases)} bases; give each base a value, or NA for none"
                )
            return self._placed(bases, np.arange(len(bases)), first_residue)
        positions = np.array(self.positions, dtype=np.int64)
        try:
            return self._placed(bases, positions - first_residue, first_residue)
        except InputError as error:
            try:
                return self._placed(bases, positions - 1, 1)
            except InputError:
                raise error from None

    def _placed(self, bases: str, places: NDArray[np.int64], first: int) -> NDArray[np.float64]:
        """The values at `places`, which count from 0. Messages count from `first`."""
        if (outside := places[(places < 0) | (places >= len(bases))]).size:
            raise InputError(
                f"position {outside[0] + first} is outside the sequence, {first} to {first + len(bases) - 1}"
            )
        for place, written in zip(places.tolist(), self.bases, strict=False):
            base = written.upper().replace("T", "U")
            if base not in ("", "N", "X", bases[place]) and bases[place] in "ACGU":
                raise InputError(f"position {place + first} is {base}, but {bases[place]} in the sequence")
        values = np.full(len(bases), np.nan)
        values[places] = self.values
        return values
