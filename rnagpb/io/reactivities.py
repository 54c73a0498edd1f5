"""Chemical probing data: RNAstructure's .shape, ShapeMapper's .map and profile, and plain tables."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError, Notice
from rnagpb.io.cells import number_of, split_cells
from rnagpb.io.entry import excerpt
from rnagpb.io.source import Source, name_of, read_lines

_NO_DATA_BELOW = -500.0  # RNAstructure's convention; files usually say -999
_POSITION = re.compile(r"[-+]?\d{1,18}([.,]0+)?")
_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,e+-]*")
_POSITION_COLUMNS = ("position", "pos", "index")
_VALUE_COLUMNS = ("norm_profile", "reactivity", "reactivities", "shape", "hq_profile", "reactivity_profile")


@dataclass(frozen=True)
class Profile:
    """The rows of a reactivity file, which can be laid along a sequence."""

    name: str
    rows: dict[int, tuple[str, float]]  # from the position, counted from 1, to the base or "" and the value

    def along(self, sequence: str) -> NDArray[np.float64]:
        """A reactivity per nucleotide, NaN where there is none."""
        values = np.full(len(sequence), np.nan)
        letters = sequence.upper().replace("T", "U")
        for position, (base, value) in self.rows.items():
            if not 1 <= position <= len(letters):
                raise InputError(
                    f"{self.name}: position {position} is outside the sequence, 1 to {len(letters)}"
                )
            if base not in ("", "N", letters[position - 1]) and letters[position - 1] in "ACGU":
                raise InputError(
                    f"{self.name}: position {position} is {base}, but {letters[position - 1]} in the sequence"
                )
            values[position - 1] = value
        return values


def read_reactivities(path: Source, sequence: str) -> NDArray[np.float64]:
    """A reactivity per nucleotide of `sequence`, NaN where the file has no row, `nan` or -999.

    Raises InputError for a wrong base, a position out of range, or a line that cannot be read.
    """
    return read_profile(path).along(sequence)


def read_profile(path: Source) -> Profile:
    """Read a reactivity file once, for use with several sequences."""
    try:
        rows = _rows_of(read_lines(path))
    except InputError as error:
        raise InputError(f"{name_of(path)}: {error}") from None
    if all(np.isnan(value) for _, value in rows.values()):
        warnings.warn(f"{name_of(path)}: every reactivity is missing", Notice, stacklevel=2)
    return Profile(name_of(path), rows)


def _rows_of(lines: Iterable[str]) -> dict[int, tuple[str, float]]:
    rows: dict[int, tuple[str, float]] = {}
    header: list[str] = []
    for number, line in enumerate(lines, 1):
        cells = split_cells(line)
        if not any(cells) or line.lstrip().startswith(("#", ";", ">")):
            continue
        is_row = _NUMERIC.fullmatch(cells[0]) or (len(cells) == len(header) and _NUMERIC.fullmatch(cells[-1]))
        if not rows and not is_row:
            header = [cell.lower() for cell in cells]
            continue
        try:
            position, base, value = _row_of(cells, header)
        except ValueError:
            raise InputError(f"line {number}: {excerpt(line)} is not a position with a reactivity") from None
        if position in rows:
            raise InputError(f"line {number}: position {position} is given twice")
        rows[position] = base, np.nan if value < _NO_DATA_BELOW else value
    if not rows:
        raise InputError("it holds no reactivities; rows must be like '1 0.3' or '1 G 0.3'")
    return rows


def _row_of(cells: list[str], header: list[str]) -> tuple[int, str, float]:
    def column(names: tuple[str, ...]) -> int | None:
        return next((header.index(name) for name in names if name in header), None)

    bases = [cell for cell in cells if len(cell) == 1 and cell.isalpha()]
    if (value_at := column(_VALUE_COLUMNS)) is not None and len(cells) >= len(header):
        position, value, surplus = (
            cells[column(_POSITION_COLUMNS) or 0],
            cells[value_at],
            cells[len(header) :],
        )
    else:  # a position, a value and perhaps its error; with more, it is not clear which is meant
        position, value, _, *surplus = *(cell for cell in cells if cell not in bases), "", "", ""
    if any(surplus) or not _POSITION.fullmatch(position):
        raise ValueError(cells)
    return int(number_of(position)), "".join(bases[:1]).upper().replace("T", "U"), number_of(value)
