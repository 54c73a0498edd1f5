"""Tables with a header and a row per nucleotide, in tsv or csv: predictions, annotations and torsions."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError
from rnagpb.geometry.conformers import ANGLES, INCOMPLETE
from rnagpb.io.cells import MISSING, excerpt, number_cells, number_of, text_cell, text_of, whole_number_of
from rnagpb.io.entry import Entry, Result, counted_from_one, joined_bases, require_consecutive
from rnagpb.io.tables import (
    SPACES,
    Row,
    Section,
    cells_of,
    column_name,
    position_columns,
    read_rows,
    table_text,
)
from rnagpb.rna.topology import Topology

T = TypeVar("T")

FLAGS = ("paired_other_chain", "break_before")
_TRUTH = {"": False, "0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
# The columns of numbers, and the field of Record that each fills.
NUMBERS = {
    "suiteness": "suiteness",
    "pair_probability": "partner_probability",
    "conformer_probability": "conformer_probability",
    "syn_probability": "syn_probability",
}
_AS_THEY_ARE = ("conformer", "element")  # names of rnagpb's own, and no user's text


def is_header(line: str) -> bool:
    """Whether a line is the header of such a table."""
    if "position" not in line.lower():
        return False
    splits = (cells_of(line, delimiter) for delimiter in ("\t", ",", ";", "|", SPACES))
    return any({"position", "base"} <= set(map(column_name, cells)) for cells in splits)


def parse_tsv(lines: Iterable[str]) -> Iterator[Entry]:
    """A record ends where the id changes or the positions start again. Unknown columns are passed over."""
    headers = 0

    def count_headers(line: str) -> int:
        nonlocal headers
        headers += is_header(line)
        return headers

    # Joined files repeat the header, and what comes before the first is a title.
    for number, part in groupby(lines, count_headers):
        if number:
            yield from _parse_under_header(part)


def _parse_under_header(lines: Iterator[str]) -> Iterator[Entry]:
    rows = read_rows(chain([next(lines).lstrip("# ")], lines))
    names = [column_name(cell) for cell in next(rows).cells]
    if "position" not in names or "base" not in names:
        raise InputError("the rows of the table are not divided as its header is")
    id_at, position_at = names.index("id") if "id" in names else None, names.index("position")
    group: list[Row] = []
    for row in rows:
        if len(row.cells) <= position_at + 1 and row.is_comment:
            continue
        if group:
            position = row.cell(position_at)
            starts_again = position == group[0].cell(position_at) or (
                position == "1" and group[-1].cell(position_at) != "0"
            )
            if starts_again or row.cell(id_at) != group[0].cell(id_at):
                yield _entry_of(names, group)
                group = []
        group.append(row)
    yield _entry_of(names, group) if group else Entry(fault="the table has no rows")


def _entry_of(names: list[str], rows: list[Row]) -> Entry:
    padded = (row.cells + [""] * (len(names) - len(row.cells)) for row in rows)
    columns = dict(zip(names, zip(*padded, strict=False), strict=False))
    entry = Entry("_".join(text_of(columns["id"][0]).split()) if "id" in columns else "")
    try:
        for number, row in enumerate(rows, 1):
            if any(row.cells[len(names) :]):
                raise InputError(f"row {number} has {len(row.cells)} cells and the header {len(names)}")
        filled = {
            name: cells
            for name, cells in columns.items()
            if name in ("position", "base") or not _is_unknown(cells)
        }
        _fill_molecule(entry, filled)
        _fill_backbone(entry, filled)
    except InputError as error:
        entry.fault = str(error)
    return entry


def _is_unknown(cells: Sequence[str]) -> bool:
    """Whether a column is empty. R fills such a one with NA, which in a single cell may be a name."""
    return all(cell.lower() in MISSING for cell in cells) and (len(cells) > 1 or not cells[0].isalpha())


def _converted(columns: Mapping[str, Sequence[str]], name: str, convert: Callable[[str], T]) -> list[T]:
    values = []
    for number, cell in enumerate(columns[name], 1):
        try:
            values.append(convert(cell))
        except (ValueError, KeyError):
            raise InputError(f"{excerpt(cell)} in row {number} is no value for {name}") from None
    return values


def _truth_of(cell: str) -> bool:
    return _TRUTH[cell.lower().removesuffix(".0")]


def _fill_molecule(entry: Entry, columns: Mapping[str, Sequence[str]]) -> None:
    positions = _converted(columns, "position", whole_number_of)
    require_consecutive(positions)
    entry.facts["first_residue"] = positions[0]
    nicks = []
    if "strand_position" in columns:
        nicks = [
            at
            for at, place in enumerate(_converted(columns, "strand_position", whole_number_of))
            if at and place == 1
        ]
    entry.letters = joined_bases(list(columns["base"]), nicks)
    if "circular" in columns:
        entry.facts["circular"] = any(_converted(columns, "circular", _truth_of))
    if "chain" in columns:
        entry.facts["chain"] = "&".join(text_of(columns["chain"][start]) for start in (0, *nicks))
    if "model" in columns and columns["model"][0].removesuffix(".0").isdecimal():
        entry.facts["model_number"] = _converted(columns, "model", whole_number_of)[0]
    has_zero = positions[0] <= 0 <= positions[-1]  # then an unpaired base has an empty cell
    if "partner" in columns:
        partners = _converted(
            columns,
            "partner",
            lambda cell: None if has_zero and cell.lower() in MISSING else whole_number_of(cell),
        )
        entry.structure = counted_from_one(partners, positions[0])
    elif has_zero and "conformer" in columns:
        entry.structure = [0] * len(positions)


def _fill_backbone(entry: Entry, columns: Mapping[str, Sequence[str]]) -> None:
    if "conformer" in columns:
        names = (INCOMPLETE if cell.lower() in MISSING else cell for cell in columns["conformer"])
        entry.columns["conformers"] = tuple(names)
    if any(name in columns for name in ANGLES):
        blank = [math.nan] * len(columns["base"])
        angles = np.column_stack(
            [_converted(columns, name, number_of) if name in columns else blank for name in ANGLES]
        )
        is_outside = (angles > 180) | (angles <= -180)
        entry.columns["angles"] = np.where(is_outside, 180 - (180 - angles) % 360, angles)
    for name in columns.keys() & FLAGS:
        entry.columns[name] = np.array(_converted(columns, name, _truth_of))
    for name in columns.keys() & ("residue_number", "residue_name"):
        entry.columns[f"{name}s"] = tuple(text_of(cell).removesuffix(".0") for cell in columns[name])
    for name in columns.keys() & NUMBERS:
        entry.columns[NUMBERS[name]] = np.array(_converted(columns, name, number_of))
    if "pair_probability" in columns and entry.structure is not None:
        last = np.array(entry.structure) - 1
        first = np.flatnonzero(last > np.arange(len(last)))
        entry.columns["pair_list"] = first, last[first], entry.columns["partner_probability"][first]


def as_tsv(item: Result, *, elements: bool = False, delimiter: str = "\t") -> Section:
    """A header and a row per nucleotide: its place, the item's own `columns`, and its strand."""
    columns: dict[str, Sequence[Any]] = position_columns(item.id, item.bases, item.first_residue)
    for name, values in item.columns(elements=elements).items():
        columns[name] = [""] * len(item) if values is None else _cells(name, values)
    return table_text({**columns, **topology_columns(item.topology)}, delimiter)


def topology_columns(topology: Topology) -> dict[str, list[int]]:
    """The last columns. A single strand has them too, since one header serves a whole file."""
    lengths = [stop - start for start, stop in topology.strands]
    return {
        **({"circular": [1] * topology.length} if topology.circular else {}),
        "strand": [strand for strand, length in enumerate(lengths, 1) for _ in range(length)],
        "strand_position": [place for length in lengths for place in range(1, length + 1)],
    }


def rounded_angles(angles: NDArray[np.float64]) -> NDArray[np.float64]:
    """To a tenth of a degree, and still in (-180, 180]."""
    rounded = np.round(angles, 1)
    rounded[rounded == -180] = 180
    return rounded


def _cells(name: str, values: Any) -> Sequence[Any]:
    if not isinstance(values, np.ndarray):
        if name in _AS_THEY_ARE:
            return values
        return [text if text.removeprefix("-").isdecimal() else text_cell(text) for text in map(str, values)]
    if name in ANGLES:
        return number_cells(rounded_angles(values), 1)
    if values.dtype.kind == "f":
        return number_cells(values, 3 if name == "suiteness" else 4)
    return (values.astype(int) if values.dtype == bool else values).tolist()
