"""Reactivities in tables: RNAstructure's .shape, ShapeMapper's .map and profile, and a lab's own."""

import re
import warnings
from collections.abc import Iterator

from rnagpb.errors import InputError, Notice
from rnagpb.io.cells import MISSING, excerpt, is_number, text_of, whole_number_of
from rnagpb.io.profiles.columns import (
    Columns,
    columns_by_content,
    columns_by_header,
    is_list,
    unclear_columns,
)
from rnagpb.io.profiles.profile import Profile, reactivities_of, reactivity_of
from rnagpb.io.tables import Row, read_rows

_BASE_AND_POSITION = re.compile(r"([ACGTUacgtu])(-?\d+)")


def parse_profile_table(lines: list[str], kind: str) -> tuple[list[Profile], str]:
    """The profiles, and what to say if none is named after a record and there is no one to fall back on.

    `kind` is "shape" or "dms". Raises InputError.
    """
    profiles: list[Profile] = []
    unclear = ""
    for title, block in _blocks(lines):
        header, rows = _header_and_rows(list(read_rows(block)))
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
        raise InputError("it holds no reactivities; rows must be like '1 0.3' or '1 G 0.3'")
    return profiles, unclear


def _blocks(lines: list[str]) -> Iterator[tuple[str, list[str]]]:
    """The lines under each `>` line, with its id. Blank lines before them keep their numbers right."""
    starts = [at for at, line in enumerate(lines) if line.lstrip().startswith(">")]
    for start, stop in zip([-1, *starts], [*starts, len(lines)], strict=True):
        title = lines[start].strip()[1:].split()[:1] if start >= 0 and len(starts) > 1 else []
        yield "".join(title), [""] * (start + 1 if len(starts) < 100 else 0) + lines[start + 1 : stop]


def _is_data(row: Row) -> bool:
    """A header may have numbers among its names too, where each column is a position."""
    if row.cells[0].lower() in ("id", "name", "position"):
        return False
    filled = [cell for cell in row.cells if cell]
    if is_number(filled[0]) or _BASE_AND_POSITION.fullmatch(filled[0]):
        return True
    if all(cell.lower() in MISSING or len(cell) == 1 for cell in filled):
        return any(cell.lower() in MISSING for cell in row.cells)
    numbers = sum(map(is_number, filled))
    return (
        any(map(is_list, filled)) or numbers > 1 or (numbers == 1 and len(filled) < 4 and len(filled[0]) == 1)
    )


def _header_and_rows(everything: list[Row]) -> tuple[Row | None, list[Row]]:
    """Of the lines above the data, the last is the header if it is as wide, and the others are titles."""
    start = next((at for at, row in enumerate(everything) if not row.is_comment and _is_data(row)), None)
    if start is None:
        return None, []
    above = everything[:start]
    plain = [row for row in above if not row.is_comment]
    # The first rows may have no value, and so look like no data.
    while (
        len(plain) > 1
        and any(map(is_number, plain[-1].cells))
        and len(plain[-1].cells) == len(plain[-2].cells)
    ):
        start = everything.index(plain.pop())
    rows = [row for row in everything[start:] if not row.is_comment or row.cells[0].lower() in MISSING]
    width = max(at + 1 for row in rows[:50] for at, cell in enumerate(row.cells) if cell)
    header = plain[-1] if plain else None
    if header is None and above and re.search(r"(?i)\bpos(ition)?\b", above[-1].text):
        cells = above[-1].cells[above[-1].cells[0] == "#" :]
        header = above[-1]._replace(cells=cells) if len(cells) == width else None
    if header is not None and not _can_be_header(header, rows, width):
        warnings.warn(
            f"the line {excerpt(header.text)} above the reactivities was taken as a title",
            Notice,
            stacklevel=2,
        )
        header = None
    return header, [row for row in rows if header is None or row.cells != header.cells]


def _can_be_header(header: Row, rows: list[Row], width: int) -> bool:
    if sum(map(bool, header.cells)) == 1 and header.cells[0] and width > 1:
        return False
    # Between spaces, a title or a name of two words has more cells than the rows have.
    is_spaced = header.cells == header.text.split() and "\t" not in header.text
    return (
        not is_spaced
        or len(header.cells) == max(len(row.cells) for row in rows[:50])
        or (len(header.cells) > width and header.cells[0].lower() in ("position", "pos", "id") and width > 2)
    )


def _as_one_list(rows: list[Row]) -> list[str] | None:
    """The values of a file that is one line of them, or one column of them with decimal commas."""
    if (
        len(rows) == 1
        and len(rows[0].cells) > 4 + (rows[0].cells[0] == "1")
        and not any(cell.isalpha() for cell in rows[0].cells if cell.lower() not in MISSING)
    ):
        return [cell.strip("[]") for cell in rows[0].cells]
    texts = [row.text.strip() for row in rows]
    if all(re.fullmatch(r"-?\d+(,\d+)?", text) or text.lower() in MISSING for text in texts):
        before_comma = [row.cells[0] for row in rows]
        if "0" in before_comma and len(set(before_comma)) < len(rows):
            return texts
    return None


def _id_in(row: Row, columns: Columns) -> str:
    return "_".join(text_of(row.cell(columns.id)).split())


def _profile_in_row(row: Row, columns: Columns) -> Profile:
    profile = Profile(_id_in(row, columns), reagent=row.cell(columns.reagent))
    profile.bases = list("".join(row.cell(columns.base).replace("&", "").split()))
    cells = [row.cell(column) for column in columns.values]
    if len(cells) == 1:
        text = cells[0].strip("[] ")
        cells = text.split(
            ";" if ";" in text else "," if ("." in text and "," in text) or " " not in text else None
        )
    else:  # the table is as wide as its longest RNA
        while len(cells) > len(profile.bases) and cells[-1].lower() in MISSING:
            cells.pop()
        profile.positions = list(range(1, len(cells) + 1))
    try:
        profile.values = reactivities_of(cell.rstrip(",") for cell in cells)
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
        if profile.positions is not None and all(cell.lower() in MISSING for cell in row.cells):
            continue
        base, place = row.cell(columns.base), row.cell(columns.position)
        if both := _BASE_AND_POSITION.fullmatch(place):
            base, place = both.groups()
        try:
            if header and any(is_number(cell) for cell in row.cells[len(header.cells) :]):
                raise InputError(
                    f"line {row.line}: {excerpt(row.text)} has more numbers than the header has names"
                )
            # Between spaces, the base moves into the place of a value that is left out.
            value = reactivity_of(
                "" if row.cells[column:] in (["A"], ["C"], ["G"], ["U"]) else row.cell(column)
            )
            position = None if profile.positions is None else whole_number_of(place)
        except InputError:
            raise
        except ValueError:
            raise InputError(
                f"line {row.line}: {excerpt(row.text)} is not a position with a reactivity"
            ) from None
        if profile.positions is not None and position is not None:
            if position in seen:
                raise InputError(f"line {row.line}: position {position} is given twice")
            seen.add(position)
            if value != value and len(columns.values) > 1:  # the column of a shorter RNA ends early
                continue
            profile.positions.append(position)
        profile.values.append(value)
        profile.bases.append(base if len(base) == 1 and base.isalpha() else "")
