"""Tables with a header and a row per nucleotide: predictions, annotations and torsion tables."""

import csv
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from rnagpb.errors import InputError
from rnagpb.geometry.conformers import ANGLES, INCOMPLETE
from rnagpb.io.cells import number_of, text_of
from rnagpb.io.entry import Entry, excerpt, joined_bases

T = TypeVar("T")

FLAGS = ("paired_other_chain", "break_before")
_TRUTH = {"": False, "0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}


def delimiter_of(line: str) -> str | None:
    """The delimiter of a table, if `line` is its header."""
    for delimiter in "\t,;|":
        if {"position", "base"} <= {_column_name(cell) for cell in line.split(delimiter)}:
            return delimiter
    return None


def _column_name(cell: str) -> str:
    return "_".join(cell.strip("\"'# ").lower().split())


def parse_table(lines: Iterable[str]) -> Iterator[Entry]:
    """A record ends where the id changes or the positions start again. Unknown columns are passed over."""
    names: list[str] = []
    delimiter = "\t"
    rows: list[list[str]] = []
    last_key = ""
    for line in lines:
        if "position" in line.lower() and (found := delimiter_of(line)):  # joined files repeat the header
            if rows:
                yield _entry_of(names, rows)
            delimiter, rows = found, []
            names = [_column_name(cell) for cell in line.split(delimiter)]
            id_at, position_at = names.index("id") if "id" in names else None, names.index("position")
            continue
        cells = _cells_of(line, delimiter)
        if not names or not any(cells) or (line[0] == "#" and len(cells) <= position_at + 1):
            continue
        key = "" if id_at is None else "".join(cells[id_at : id_at + 1])
        if rows and (key != last_key or cells[position_at : position_at + 1] == ["1"]):
            yield _entry_of(names, rows)
            rows = []
        last_key = key
        rows.append(cells)
    yield _entry_of(names, rows) if rows else Entry(fault="the table has no rows")


def _cells_of(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        cells = None
    return list(map(str.strip, cells or line.split(delimiter)))


def _entry_of(names: list[str], rows: list[list[str]]) -> Entry:
    # Editors strip the tabs of empty cells from the end of a line.
    padded = (row + [""] * (len(names) - len(row)) for row in rows)
    columns = dict(zip(names, zip(*padded, strict=False), strict=False))
    entry = Entry("_".join(text_of(columns["id"][0]).split()) if "id" in columns else "")
    try:
        _check_rows(names, rows)
        _fill(
            entry,
            {name: cells for name, cells in columns.items() if any(cells) or name in ("position", "base")},
        )
    except InputError as error:
        entry.fault = str(error)
    return entry


def _check_rows(names: list[str], rows: list[list[str]]) -> None:
    for position, row in enumerate(rows, 1):
        if any(row[len(names) :]):
            raise InputError(
                f"the row of position {position} has {len(row)} cells and the header {len(names)}"
            )


def _fill(entry: Entry, columns: dict[str, Sequence[str]]) -> None:
    def converted(name: str, convert: Callable[[str], T]) -> list[T]:
        values = []
        for position, cell in enumerate(columns[name], 1):
            try:
                values.append(convert(cell))
            except (ValueError, KeyError):
                raise InputError(f"{excerpt(cell)} in row {position} is no value for {name}") from None
        return values

    for position, number in enumerate(converted("position", _whole_number), 1):
        if number != position:
            raise InputError(f"position {position} is missing: its row is numbered {number}")
    entry.letters = joined_bases(list(columns["base"]))
    if "partner" in columns:
        entry.structure = converted("partner", _whole_number)
    if "conformer" in columns:
        entry.columns["conformers"] = tuple(cell or INCOMPLETE for cell in columns["conformer"])
    if any(name in columns for name in ANGLES):
        blank = [math.nan] * len(entry.letters)
        angles = np.column_stack(
            [converted(name, number_of) if name in columns else blank for name in ANGLES]
        )
        entry.columns["angles"] = np.where(
            (angles > 180) | (angles <= -180), 180 - (180 - angles) % 360, angles
        )
    for name in FLAGS:
        if name in columns:
            entry.columns[name] = np.array(
                converted(name, lambda cell: _TRUTH[cell.lower().removesuffix(".0")])
            )
    for name in ("residue_number", "residue_name"):
        if name in columns:
            entry.columns[f"{name}s"] = tuple(map(text_of, columns[name]))
    if "suiteness" in columns:
        entry.columns["suiteness"] = np.array(converted("suiteness", number_of))


def _whole_number(cell: str) -> int:
    if cell.isdecimal():
        return int(cell)
    if not (number := number_of(cell)).is_integer():
        raise ValueError(cell)
    return int(number)
