"""Spreadsheets of sequences: a record on each row, with or without a header."""

import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from rnagpb.errors import InputError, Notice
from rnagpb.io.cells import MISSING, excerpt, is_number, text_of
from rnagpb.io.entry import Entry, letters_of
from rnagpb.io.formats.fasta_lines import is_structure
from rnagpb.io.tables import HEAD_LINES, Row, column_name, first_column, listed, read_rows
from rnagpb.rna.sequence import GAPS, plain_letters

_SEQUENCE_WORDS = {"sequence", "sequences", "seq", "seqs", "sequenz", "secuencia", "séquence"}
_NOT_SEQUENCE_WORDS = {"id", "name", "length", "len", "number", "no", "type"}
_IDS = ("id", "name", "identifier", "sequence_id", "seq_id", "sequence_name", "seq_name", "header", "label")
_DESCRIPTIONS = ("description", "desc", "comment", "comments", "note", "notes")
_STRUCTURES = ("structure", "secondary_structure", "dot_bracket", "dotbracket", "dbn", "ss")


class _Columns(NamedTuple):
    sequence: int
    id: int | None
    description: int | None = None
    structure: int | None = None
    constraint: int | None = None


def _is_sequence(cell: str) -> bool:
    """Whether a cell reads as an RNA, and not as a word whose letters happen to be IUPAC codes."""
    try:
        with warnings.catch_warnings(action="ignore"):
            letters = plain_letters(cell[:2000].replace("X", "N"))
    except InputError:
        letters = cell[:2000].upper()  # a sequence with a fault still marks its column
    bases = sum(map(letters.count, "ACGTUN"))
    return bases > 3 and bases >= 0.8 * (len(letters) - sum(map(letters.count, GAPS + "& ")))


def _names_a_sequence(cell: str) -> bool:
    words = set(column_name(cell).split("_"))
    return bool(words & _SEQUENCE_WORDS) and not words & _NOT_SEQUENCE_WORDS and len(cell) < 60


def is_sequence_table(head: list[str]) -> bool:
    """Whether the first lines have a header that names a sequence, or cells beside their sequences."""
    if any(
        line.lstrip('" ').startswith(">") and not re.search(r"[\t,]\"?[ACGTUacgtu]{8,}", line)
        for line in head
    ):
        return False
    rows = [row for row in read_rows(head) if not row.is_comment][:30]
    if any(is_structure(row.text.strip()) and row.text.strip()[0] in ".(" for row in rows):
        return False
    if any(_names_a_sequence(cell) for row in rows[: max(1, len(rows) - 1)] for cell in row.cells):
        return (
            any(map(_is_sequence, chain.from_iterable(row.cells for row in rows))) or len(rows[0].cells) > 1
        )
    rows = [row for row in rows if any(map(_is_sequence, row.cells))]
    if rows and not _is_numbered_paste(rows):
        return 2 * sum(map(_has_name, rows)) > len(rows)
    return False


def _has_name(row: Row) -> bool:
    """Whether a row has a cell that is no part of a sequence that was pasted in blocks."""
    cells = [cell for cell in row.cells if cell]
    if len(cells) < 2 or re.match(r"\(?[53]['\u2018\u2019\u2032]", cells[0]):
        return False
    longest = max(map(len, cells))
    if is_number(cells[0]):
        return len(cells) == 2 or cells != row.text.split()
    others = [cell for cell in cells if not is_number(cell) and cell.upper().strip("ACGTUN&" + GAPS)]
    if cells != row.text.split() or "\t" in row.text.strip():
        return bool(others) or len(cells[0]) < longest / 2
    return (any(not _is_sequence(cell) for cell in others) and len(cells[0]) != len(cells[1])) or (
        len(cells) == 2 and len(cells[0]) < 4 and longest > 10
    )


def _is_numbered_paste(rows: list[Row]) -> bool:
    """Whether each line begins with the position of its first base, as in GenBank."""
    starts = [row.cells[0] for row in rows]
    if not all(start.isdecimal() and len(start) < 16 for start in starts):
        return False
    if len(rows) == 1:
        return rows[0].cells == rows[0].text.split()
    return int(starts[1]) - int(starts[0]) == len(letters_of(" ".join(rows[0].cells)))


def parse_sequence_table(lines: Iterable[str]) -> Iterator[Entry]:
    """A record for each row. Lines above the header are titles."""
    rows = read_rows(lines)
    head = list(islice(rows, HEAD_LINES))
    header_at, start = _header_and_start(head)
    header = None if header_at is None else head[header_at]
    body = [row for row in head[start:] if not row.is_comment]
    if not body:
        raise InputError("the table has no rows")
    columns = _columns_of(header, body)
    if len(body) > 3 and all(len(row.cell(columns.sequence)) == 1 for row in body):
        raise InputError("the table has a row for each base; name its columns 'position' and 'base'")
    if header is None or not any(map(_names_a_sequence, header.cells)):
        for row in head[:start]:
            if not row.is_comment:
                warnings.warn(f"the line {excerpt(row.text)} was taken as a heading", Notice, stacklevel=2)
    for row in chain(head[start:], rows):
        is_comment = row.is_comment and not _is_sequence(row.cell(columns.sequence))
        if not is_comment and (header is None or row.cells != header.cells):  # joined files repeat it
            yield _entry_of(row, columns)


def _header_and_start(head: list[Row]) -> tuple[int | None, int]:
    """Where the header is, if there is one, and where the records begin."""
    with_sequence = (
        at for at, row in enumerate(head) if not row.is_comment and any(map(_is_sequence, row.cells))
    )
    first = next(with_sequence, len(head))
    width = len(head[min(first, len(head) - 1)].cells)
    named = [at for at in range(first) if any(map(_names_a_sequence, head[at].cells))]
    if named:  # a title may speak of sequences too, but has fewer cells
        at = max(reversed(named), key=lambda at: min(sum(map(bool, head[at].cells)), width))
        if sum(map(bool, head[at].cells)) > 1 or width == 1 or not any(head[first].cells[1:]):
            return at, at + 1
    above = [at for at in range(first) if not head[at].is_comment and len(head[at].cells) == width]
    if above and all(len(cell) < 20 and not is_number(cell) for cell in head[above[0]].cells):
        at = next((at for at in above if sum(map(bool, head[at].cells)) > 1), above[0])
        return at, at + 1
    return None, above[0] if above else first


def _columns_of(header: Row | None, body: list[Row]) -> _Columns:
    width = max(len(row.cells) for row in body)
    is_spaced = header is not None and header.cells == header.text.split() and "\t" not in header.text
    names = (
        [column_name(cell) for cell in header.cells]
        if header and not (is_spaced and len(header.cells) != width)
        else []
    )
    counts = [sum(_is_sequence(row.cell(at)) for row in body[:30]) for at in range(width)]
    holding = [at for at, count in enumerate(counts) if count and 2 * count >= max(counts)]
    named = [at for at, name in enumerate(names) if _names_a_sequence(name)]
    found = (
        [at for at in named if names[at] in _SEQUENCE_WORDS and (at in holding or not holding)]
        or [at for at in named if at in holding]
        or [at for at in holding if names[at : at + 1] not in (["id"], ["name"])]
        or named
    )
    if len(found) > 1 and not names and body[0].cells == body[0].text.split() and "\t" not in body[0].text:
        raise InputError(
            f"line {body[0].line}: {excerpt(body[0].text)} has several sequences, or one in blocks; "
            "put each name on a '>' line"
        )
    if len(found) != 1:
        raise InputError(
            f"the column of sequences cannot be told among {listed(header or body[0])}; name it 'sequence'"
        )
    others = [at for at in range(width) if at != found[0] and any(row.cell(at) for row in body)]
    structure = first_column(names, _STRUCTURES)
    if not names:
        structure = next((at for at in others if re.fullmatch(r"[.()\[\]{}<>&]{4,}", body[0].cell(at))), None)
    columns = _Columns(
        found[0],
        first_column(names, _IDS),
        first_column(names, _DESCRIPTIONS),
        structure,
        first_column(names, ("constraint", "constraints")),
    )
    if columns.id is not None:
        return columns
    free = [at for at in others if at not in columns and at not in holding and names[at : at + 1] != [""]]
    by_name = [at for at in free if set("_".join(names[at : at + 1]).split("_")) & {"id", "name"}]
    text = [at for at in free if not is_number(body[0].cell(at))]
    return columns._replace(id=next(iter(by_name + text + [at for at in others if at < found[0]]), None))


def _entry_of(row: Row, columns: _Columns) -> Entry:
    def optional(column: int | None) -> str | None:
        cell = row.cell(column)
        return None if cell.lower() in MISSING else text_of(cell)

    entry = Entry(
        "_".join(text_of(row.cell(columns.id)).removeprefix(">").split()),
        " ".join((optional(columns.description) or "").split()),
        "".join((optional(columns.sequence) or "").split()),
        optional(columns.structure),
    )
    entry.constraint = optional(columns.constraint)
    return entry
