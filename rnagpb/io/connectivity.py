"""CT and BPSEQ: a numbered row per nucleotide with its partner, under a header."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from rnagpb.errors import InputError
from rnagpb.io.entry import Entry, excerpt, joined_bases
from rnagpb.io.source import stem_of

_GAP = r"[\s,;]+"
_ROW_START = rf"(?P<position>\d{{1,9}}){_GAP}(?P<base>[^\s,;\d]+){_GAP}"
_PARTNER = r"(?P<partner>-?\d{1,9})"
CT_ROW = re.compile(
    rf"{_ROW_START}(?P<previous>\d+){_GAP}\d+{_GAP}{_PARTNER}{_GAP}-?\d+({_GAP}-?\d+)*[\s,;]*"
)
BPSEQ_ROW = re.compile(rf"{_ROW_START}{_PARTNER}[\s,;]*")

_CT_HEADER = re.compile(rf"(\d{{1,9}})(?:{_GAP}(.*))?")
_CT_ENERGY = re.compile(r"(ENERGY|dG)\s*=\s*\S+(\s*\[initially[^\]]*\])?", re.IGNORECASE)
_BPSEQ_NAME = re.compile(r"#\s*Name:(.*)|[#>](?!\s*\w+:\s)(.*)", re.IGNORECASE)


@dataclass
class _Table:
    header: list[str]
    rows: list[re.Match[str]] = field(default_factory=list)
    stray: str = ""  # the first line among the rows that is no row


def _tables(lines: Iterable[str], row_pattern: re.Pattern[str]) -> Iterator[_Table]:
    """A table begins at each row numbered 1, so that a damaged row does not split its record in two."""
    table = None
    between: list[str] = []
    for line in _with_end_mark(lines):
        row = row_pattern.fullmatch(line) if line else None
        if line and not row:
            between.append(line)
            continue
        if row and table and int(row["position"]) != 1:
            table.stray = table.stray or next((text for text in between if text[0] != "#"), "")
        else:
            # A numbered line that follows the last row is a damaged row, unless it is a CT header.
            is_header = row and row_pattern is CT_ROW and len(between) == 1
            if table and between and between[0].startswith(str(len(table.rows) + 1)) and not is_header:
                table.stray = table.stray or between.pop(0)
            if table:
                yield table
            table = _Table(between)
        between = []
        if row:
            table.rows.append(row)
    if table and any(text[0].isdigit() for text in table.header):
        yield table


def _with_end_mark(lines: Iterable[str]) -> Iterator[str]:
    """The lines that are not blank, and then a blank one."""
    yield from (line for line in map(str.strip, lines) if line.strip(",;"))
    yield ""


def _entry_of(table: _Table, title: str, check: Callable[[_Table], None] | None = None) -> Entry:
    filename = next((text[9:] for text in table.header if text.startswith("Filename:")), "")  # as CRW has it
    entry = Entry.titled(title.strip() or stem_of(filename.strip()))
    try:
        if table.stray:
            raise InputError(f"the row {excerpt(table.stray)} is malformed")
        for position, row in enumerate(table.rows, 1):
            if int(row["position"]) != position:
                raise InputError(f"position {position} is missing: its row is numbered {row['position']}")
        if check:
            check(table)
        entry.letters = joined_bases([row["base"] for row in table.rows])
        entry.structure = [int(row["partner"]) for row in table.rows]
    except InputError as error:
        entry.fault = str(error)
    return entry


def _ct_header(table: _Table) -> re.Match[str] | None:
    return next(filter(None, map(_CT_HEADER.fullmatch, reversed(table.header))), None)


def _check_ct(table: _Table) -> None:
    if (header := _ct_header(table)) and int(header[1]) != len(table.rows):
        raise InputError(f"the header promises {header[1]} nucleotides and {len(table.rows)} rows follow")
    for row in table.rows[1:]:
        if not row["previous"].strip("0"):
            raise InputError(f"position {row['position']} begins a strand, and two strands are not supported")


def parse_ct(lines: Iterable[str]) -> Iterator[Entry]:
    """Each structure of a CT file, as RNAstructure, mfold and CRW write them."""
    for table in _tables(lines, CT_ROW):
        header = _ct_header(table)
        title = _CT_ENERGY.sub("", header[2] or "", count=1).strip(",; \t") if header else ""
        yield _entry_of(table, title, _check_ct)


def parse_bpseq(lines: Iterable[str]) -> Iterator[Entry]:
    """Each structure of a BPSEQ file. A `#Name:` line, or else the first plain comment, names it."""
    for table in _tables(lines, BPSEQ_ROW):
        names = sorted(filter(None, map(_BPSEQ_NAME.fullmatch, table.header)), key=lambda name: not name[1])
        yield _entry_of(table, (names[0][1] or names[0][2] or "") if names else "")
