"""Reactivities in tables: RNAstructure's .shape, ShapeMapper's .map and profile, and a lab's own."""

import math
import re
from collections.abc import Iterator

from rnagpb.errors import InputError
from rnagpb.io.cells import MISSING, excerpt, is_number, text_of, whole_number_of
from rnagpb.io.profiles.columns import (
    BASE_AND_POSITION,
    NO_REACTIVITIES,
    Columns,
    columns_by_content,
    columns_by_header,
    items_of,
    unclear_columns,
)
from rnagpb.io.profiles.header import header_and_data
from rnagpb.io.profiles.profile import Profile, reactivities_of, reactivity_of
from rnagpb.io.tables import Row, read_rows


def parse_profile_table(lines: list[str], kind: str) -> tuple[list[Profile], str]:
    """The profiles of a table. `kind`, "shape" or "dms", chooses between columns. Raises InputError.

    Where several columns could be the reactivity, each is a profile with the column's name as its id. Then
    the text that is returned too is the error for a record that has none of those names.
    """
    profiles: list[Profile] = []
    unclear = ""
    for title, block in _blocks(lines):
        header, rows = header_and_data(block)
        if not rows:
            continue
        if header is None and (listed := _as_one_list(rows)) is not None:
            profiles.append(Profile(title, reactivities_of(listed)))
            continue
        columns = columns_by_header(header, rows, kind) if header else columns_by_content(rows)
        if columns.row_is_profile:
            profiles += (_profile_in_row(row, columns) for row in rows)
        elif header and len(columns.values) > 1:  # each column may be named after a record
            unclear = unclear_columns(header)
            for column in columns.values:
                profiles += _profiles_in_column(rows, columns, column, header, header.cells[column])
        else:
            profiles += _profiles_in_column(rows, columns, columns.values[0], header, title)
    if not profiles:
        raise InputError(NO_REACTIVITIES)
    return profiles, unclear


def _blocks(lines: list[str]) -> Iterator[tuple[str, list[Row]]]:
    """The rows under each `>` line, with its id. That of a single such line is a title, and no id."""
    titles = [at for at, line in enumerate(lines) if line.lstrip().startswith(">")]
    for title, stop in zip([-1, *titles], [*titles, len(lines)], strict=True):
        words = lines[title].strip()[1:].split() if title >= 0 and len(titles) > 1 else []
        yield "".join(words[:1]), list(read_rows(lines[title + 1 : stop], first_line=title + 2))


def _as_one_list(rows: list[Row]) -> list[str] | None:
    """The values of a file that is one line of them, or one column of them with decimal commas."""
    cells = [cell.strip("[]") for cell in rows[0].cells]
    widest_row = 5 if cells[0] == "1" else 4  # of a position with its measurements
    if (
        len(rows) == 1
        and len(cells) > widest_row
        and all(is_number(cell) or cell.lower() in MISSING for cell in cells)
    ):
        return cells
    texts = [row.text.strip() for row in rows]
    if all(re.fullmatch(r"-?\d+(,\d+)?", text) or text.lower() in MISSING for text in texts):
        before_comma = [row.cells[0] for row in rows]
        if "0" in before_comma and len(set(before_comma)) < len(rows):  # so these are no positions
            return texts
    return None


def _id_in(row: Row, columns: Columns) -> str:
    return "_".join(text_of(row.cell(columns.id)).split())


def _profile_in_row(row: Row, columns: Columns) -> Profile:
    profile = Profile(_id_in(row, columns), reagent=row.cell(columns.reagent))
    profile.bases = list("".join(row.cell(columns.base).replace("&", "").split()))
    cells = [row.cell(column) for column in columns.values]
    if len(cells) == 1:
        cells = items_of(cells[0])
    else:  # the table is as wide as its longest RNA
        while len(cells) > len(profile.bases) and cells[-1].lower() in MISSING:
            cells.pop()
        profile.positions = list(range(1, len(cells) + 1))
    try:
        profile.values = reactivities_of(cells)
    except InputError as error:
        profile.fault = f"line {row.line}: {error}"
    return profile


def _profiles_in_column(
    rows: list[Row], columns: Columns, column: int, header: Row | None, name: str
) -> list[Profile]:
    """A profile for each id and reagent. `name` is the id where the rows have none."""
    groups: dict[tuple[str, str], list[Row]] = {}
    key = ("_".join(name.split()), "")
    for row in rows:
        key = (_id_in(row, columns) or key[0], row.cell(columns.reagent))  # an id may stand only once
        groups.setdefault(key, []).append(row)
    profiles = []
    for (name, reagent), group in groups.items():
        profile = Profile(name, positions=None if columns.position is None else [], reagent=reagent)
        try:
            _fill(profile, group, columns, column, header)
        except InputError as error:
            profile.fault = str(error)
        profiles.append(profile)
    return profiles


def _fill(profile: Profile, rows: list[Row], columns: Columns, column: int, header: Row | None) -> None:
    seen: set[int] = set()
    for row in rows:
        if header and any(map(is_number, row.cells[len(header.cells) :])) and not _ends_in_note(row, header):
            raise InputError(
                f"line {row.line}: {excerpt(row.text)} has more numbers than the header has names"
            )
        if profile.positions is not None and all(cell.lower() in MISSING for cell in row.cells):
            continue
        position, base, value = _read_row(row, columns, column)
        if profile.positions is not None:
            if position in seen:
                raise InputError(f"line {row.line}: position {position} is given twice")
            seen.add(position)
            if math.isnan(value) and len(columns.values) > 1:  # the column of a shorter RNA ends early
                continue
            profile.positions.append(position)
        profile.values.append(value)
        profile.bases.append(base)


def _ends_in_note(row: Row, header: Row) -> bool:
    """Whether the last named cell is text, which spaces may have cut into more cells."""
    last = row.cell(len(header.cells) - 1)
    return row.is_spaced and len(last) > 1 and not is_number(last) and last.lower() not in MISSING


def _read_row(row: Row, columns: Columns, column: int) -> tuple[int, str, float]:
    """The position or 0, the base or "", and the value in `column`."""
    base, place, value = row.cell(columns.base), row.cell(columns.position), row.cell(column)
    if both := BASE_AND_POSITION.fullmatch(place):
        base, place = both.groups()
    if row.cells[column:] in (["A"], ["C"], ["G"], ["U"]):  # between spaces, a missing value leaves no cell
        base, value = value, ""
    try:
        position = 0 if columns.position is None else whole_number_of(place)
        return position, base if len(base) == 1 and base.isalpha() else "", reactivity_of(value)
    except ValueError:
        raise InputError(
            f"line {row.line}: {excerpt(row.text)} is not a position with a reactivity"
        ) from None
