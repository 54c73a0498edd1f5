"""Files of known conformers: a row for each position, such as `7 1z`, `U7,4b` or `7 U C2'-endo`."""

import re
from typing import NamedTuple

from rnagpb.errors import InputError
from rnagpb.geometry.conformers import CONFORMERS, INCOMPLETE, OUTLIER
from rnagpb.io.cells import MISSING, excerpt
from rnagpb.io.source import Source, name_of, read_lines
from rnagpb.io.tables import Row, column_name, first_column, listed, read_rows

_PLACE = re.compile(r"([ACGTU])?[ -]??(-?\d{1,10})(?:[.,]0+|E\+00)? ?([ACGTU])?", re.IGNORECASE)
_STATE = re.compile(r"syn|anti|c[23]\W?\W?endo", re.IGNORECASE)
_POSITION_COLUMNS = ("position", "pos", "residue", "residue_number", "nucleotide", "nt", "index", "number")
_STATE_COLUMNS = ("conformer", "conformers", "suite", "backbone", "pucker", "state", "known")
_BASE_COLUMNS = ("base", "residue_name", "letter")


class KnownRow(NamedTuple):
    position: int  # as written
    base: str | None  # in upper case and with U for T, where the row names it
    text: str  # conformers, a pucker or a glycosidic state, with / between alternatives


def read_known_backbone(path: Source) -> list[KnownRow]:
    """The rows of a file. With a header it may have more columns, as a table from `annotate` has.

    Rows whose conformer is empty, `__` or `!!` say nothing. Raises InputError, which names the file.
    """
    known: list[KnownRow] = []
    header = None
    try:
        for row in read_rows(read_lines(path)):
            if row.is_comment:
                continue
            if not known and not any(_PLACE.fullmatch(cell) or _is_state(cell) for cell in _words(row)):
                header = row  # or a title, if another such line follows
            elif (found := _known_row(row, header)).text.lower() not in (*MISSING, INCOMPLETE, OUTLIER):
                known.append(found)
        if not known:
            raise InputError("it holds no row like '7 1z'")
    except InputError as error:
        raise InputError(f"{name_of(path)}: {error}") from None
    return known


def _words(row: Row) -> list[str]:
    """The cells that are not empty. `7=1z` is two, as on the command line."""
    return [word.strip() for cell in row.cells for word in cell.split("=") if word.strip()]


def _is_state(cell: str) -> bool:
    return all(name in CONFORMERS or _STATE.fullmatch(name) for name in cell.split("/"))


def _known_row(row: Row, header: Row | None) -> KnownRow:
    names = [column_name(cell) for cell in header.cells] if header else []
    place_at, state_at = first_column(names, _POSITION_COLUMNS), first_column(names, _STATE_COLUMNS)
    if place_at is not None and state_at is not None:
        place, text, base = map(row.cell, (place_at, state_at, first_column(names, _BASE_COLUMNS)))
    else:
        # What follows the conformer is a note, unless the position is not before it.
        words = _words(row) or [""]
        at = next((at for at, word in enumerate(words) if _is_state(word)), len(words) - 1)
        place, text, base = " ".join(words[:at] or words[1:]), words[at], ""
        if at and any(map(_is_state, words[at + 1 :])):
            raise InputError(f"line {row.line}: {excerpt(row.text)} has two conformers; put / between them")
    if not (match := _PLACE.fullmatch(place)):
        columns = f"; the columns are {listed(header)}" if header else ""
        raise InputError(
            f"line {row.line}: {excerpt(row.text)} is not a position with a conformer or a pucker{columns}"
        )
    letter = (match[1] or match[3] or base).upper().replace("T", "U")
    return KnownRow(int(match[2]), letter if letter in ("A", "C", "G", "U") else None, text)
