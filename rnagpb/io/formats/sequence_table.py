"""Spreadsheets of sequences: a record on each row, with or without a header."""

import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain, islice, takewhile
from typing import NamedTuple

from rnagpb.errors import InputError, Notice
from rnagpb.io.cells import MISSING, excerpt, is_number, text_of
from rnagpb.io.entry import Entry, letters_of
from rnagpb.io.tables import HEAD_LINES, Row, column_name, first_column, listed, read_rows
from rnagpb.rna.sequence import GAPS, plain_letters

_SEQUENCE_WORDS = {"sequence", "sequences", "seq", "seqs", "sequenz", "secuencia", "séquence"}
_NOT_SEQUENCE_WORDS = {"id", "name", "length", "len", "number", "no", "type"}
_IDS = ("id", "name", "identifier", "sequence_id", "seq_id", "sequence_name", "seq_name", "header", "label")
_DESCRIPTIONS = ("description", "desc", "comment", "comments", "note", "notes")
_STRUCTURES = ("structure", "secondary_structure", "dot_bracket", "dotbracket", "dbn", "ss")
_CONSTRAINTS = ("constraint", "constraints")
_DOT_BRACKET = re.compile(r"[.()\[\]{}<>&]{4,}")
_FASTA_TITLE = re.compile(r'[" ]*>(?!.*[\t,]"?[ACGTUacgtu]{8})')  # with no sequence in a cell beside it
_END_MARK = re.compile(r"\(?[53]['\u2018\u2019\u2032]")
_SAMPLED_ROWS = 30


class _Columns(NamedTuple):
    """Where each thing stands in a row. None means that the table does not have it."""

    sequence: int
    id: int | None
    description: int | None
    structure: int | None
    constraint: int | None


def _is_sequence(cell: str) -> bool:
    """Whether a cell reads as an RNA, and not as a word whose letters happen to be IUPAC codes."""
    try:
        with warnings.catch_warnings(action="ignore"):
            letters = plain_letters(cell[:2000].replace("X", "N"))
    except InputError:
        letters = cell[:2000].upper()  # a sequence with a fault still marks its column
    bases = sum(map(letters.count, "ACGTUN"))
    return bases > 3 and bases >= 0.8 * (len(letters) - sum(map(letters.count, GAPS + "& ")))


def _is_only_bases(cell: str) -> bool:
    return not cell.upper().strip("ACGTUN&" + GAPS)


def _has_sequence(row: Row) -> bool:
    return not row.is_comment and any(map(_is_sequence, row.cells))


def _names_a_sequence(cell: str) -> bool:
    words = set(column_name(cell).split("_"))
    return bool(words & _SEQUENCE_WORDS) and not words & _NOT_SEQUENCE_WORDS and len(cell) < 60


def is_sequence_table(head: list[str]) -> bool:
    """Whether the first lines have a header that names a sequence, or names beside their sequences."""
    if any(_FASTA_TITLE.match(line) or _DOT_BRACKET.match(line) for line in head):
        return False
    rows = [row for row in read_rows(head) if not row.is_comment][:_SAMPLED_ROWS]
    with_sequence = list(filter(_has_sequence, rows))
    if any(_names_a_sequence(cell) for row in rows if row not in with_sequence for cell in row.cells):
        return bool(with_sequence) or len(rows[0].cells) > 1
    if not with_sequence or _is_numbered_paste(with_sequence):
        return False
    return 2 * sum(map(_has_name, with_sequence)) > len(with_sequence)


def _has_name(row: Row) -> bool:
    """Whether a row has a cell that is no part of a sequence that was pasted in blocks."""
    first, *rest = (cell for cell in row.cells if cell)
    if not rest or _END_MARK.match(first):
        return False
    if is_number(first):
        return len(rest) == 1 or not row.is_spaced
    words = [cell for cell in (first, *rest) if not is_number(cell) and not _is_only_bases(cell)]
    if not row.is_spaced:
        return bool(words) or 2 * len(first) < max(map(len, rest))
    is_short_name = len(rest) == 1 and len(first) < 4 and len(rest[0]) > 10
    return is_short_name or (len(first) != len(rest[0]) and not all(map(_is_sequence, words)))


def _is_numbered_paste(rows: list[Row]) -> bool:
    """Whether each line begins with the position of its first base, as in GenBank."""
    starts = [row.cells[0] for row in rows]
    if not all(start.isdecimal() and len(start) < 16 for start in starts):
        return False
    if len(rows) == 1:
        return rows[0].is_spaced
    return int(starts[1]) - int(starts[0]) == len(letters_of(" ".join(rows[0].cells)))


def parse_sequence_table(lines: Iterable[str]) -> Iterator[Entry]:
    """A record for each row. Lines above the header are titles."""
    rows = read_rows(lines)
    head = list(islice(rows, HEAD_LINES))
    header, start = _header_and_start(head)
    sample = [row for row in head[start:] if not row.is_comment][:_SAMPLED_ROWS]
    if not sample:
        raise InputError("the table has no rows")
    # Between spaces a name may be two words, and a sequence several blocks, so cells keep no columns.
    is_ragged = header is None or any(len(row.cells) != len(header.cells) for row in sample)
    columns = None if sample[0].is_spaced and is_ragged else _columns_of(header, sample)
    if header is None or not any(map(_names_a_sequence, header.cells)):
        for row in head[:start]:
            if not row.is_comment:
                warnings.warn(f"the line {excerpt(row.text)} was taken as a heading", Notice, stacklevel=2)
    body = (
        row
        for row in chain(head[start:], rows)
        if header is None or row.cells != header.cells  # joined files repeat it
    )
    for row in body:
        if columns is None and not row.is_comment:
            yield _spaced_entry(row)
        elif columns and (not row.is_comment or _is_sequence(row.cell(columns.sequence))):  # an id such as #1
            yield _entry_of(row, columns)


def _header_and_start(head: list[Row]) -> tuple[Row | None, int]:
    """The header, if there is one, and the index of the first record's row."""
    first = next((at for at, row in enumerate(head) if _has_sequence(row)), len(head))
    record = head[min(first, len(head) - 1)]
    # A title may speak of sequences too, but it fills one cell.
    can_be_header = [at for at in range(first) if head[at].filled >= min(2, record.filled)]
    named = [at for at in can_be_header if any(map(_names_a_sequence, head[at].cells))]
    if named:
        return head[named[-1]], named[-1] + 1
    as_wide = [
        at for at in can_be_header if not head[at].is_comment and len(head[at].cells) == len(record.cells)
    ]
    if not as_wide:
        return None, first
    # Such a row is a header of unknown words, or else a record whose sequence is bad.
    if all(len(cell) < 20 and not is_number(cell) for cell in head[as_wide[0]].cells):
        return head[as_wide[0]], as_wide[0] + 1
    return None, as_wide[0]


def _columns_of(header: Row | None, sample: list[Row]) -> _Columns:
    width = max(len(row.cells) for row in (*sample, header or sample[0]))
    names = [column_name(header.cell(at)) if header else "" for at in range(width)]
    found = _sequence_columns(names, sample)
    if len(found) != 1:
        among = listed(header or sample[0])
        raise InputError(f"the column of sequences cannot be told among {among}; name it 'sequence'")
    sequence = found[0]
    if len(sample) > 3 and all(len(row.cell(sequence)) == 1 for row in sample):
        raise InputError("the table has a row for each base; name its columns 'position' and 'base'")
    description, structure, constraint = (
        first_column(names, known) for known in (_DESCRIPTIONS, _STRUCTURES, _CONSTRAINTS)
    )
    if header is None:
        structure = next((at for at in range(width) if _DOT_BRACKET.fullmatch(sample[0].cell(at))), None)
    free = [
        at
        for at in range(width)
        if at not in (sequence, description, structure, constraint) and any(row.cell(at) for row in sample)
    ]
    ids = (
        [names.index(name) for name in _IDS if name in names]
        or [at for at in free if {"id", "name"} & set(names[at].split("_"))]
        or [at for at in free if not is_number(sample[0].cell(at)) and not _is_sequence(sample[0].cell(at))]
        or [at for at in free if at < sequence]
    )
    return _Columns(sequence, ids[0] if ids else None, description, structure, constraint)


def _sequence_columns(names: list[str], sample: list[Row]) -> list[int]:
    """The columns that are likeliest to be the sequence, by their names and by how many bases they hold."""
    bases = [
        sum(len(row.cell(at)) for row in sample if _is_sequence(row.cell(at))) for at in range(len(names))
    ]
    named = [at for at, name in enumerate(names) if _names_a_sequence(name)]
    return (
        [at for at in named if names[at] in _SEQUENCE_WORDS and bases[at]]
        or [at for at in named if bases[at]]
        or [at for at, count in enumerate(bases) if 2 * count > max(bases) and names[at] not in _IDS]
        or named
    )


def _entry_of(row: Row, columns: _Columns) -> Entry:
    def optional(column: int | None) -> str | None:
        cell = row.cell(column)
        return None if cell.lower() in MISSING else text_of(cell)

    entry = Entry(
        "_".join(text_of(row.cell(columns.id)).removeprefix(">").split()),
        " ".join((optional(columns.description) or "").split()),
        "".join((optional(columns.sequence) or "").split()),
        optional(columns.structure),
        constraint=optional(columns.constraint),
    )
    following = row.cell(columns.sequence + 1)
    if (
        len(following) > 2 * len(entry.letters)
        and _is_sequence(following)
        and not _is_sequence(entry.letters)
    ):
        entry.fault = f"in line {row.line} the sequence is in the wrong column; does a name hold a comma?"
    return entry


def _spaced_entry(row: Row) -> Entry:
    """A name, which is at least one word; the blocks of a sequence; and perhaps a structure or a note."""
    start = next((at for at, cell in enumerate(row.cells) if at and _is_sequence(cell)), len(row.cells) - 1)
    blocks = [
        row.cells[start],
        *takewhile(
            lambda cell: _is_sequence(cell) or (cell.isalpha() and _is_only_bases(cell)),
            row.cells[start + 1 :],
        ),
    ]
    rest = row.cells[start + len(blocks) :]
    structure = rest.pop(0) if rest and _DOT_BRACKET.fullmatch(rest[0]) else None
    return Entry("_".join(row.cells[:start]).removeprefix(">"), " ".join(rest), "".join(blocks), structure)
