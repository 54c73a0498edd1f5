"""What CT and BPSEQ share: a numbered row per nucleotide with its partner, under a header."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from rnagpb.errors import InputError
from rnagpb.io.cells import excerpt
from rnagpb.io.entry import Entry, counted_from_one, require_consecutive
from rnagpb.io.formats.fasta import without_cell_marks
from rnagpb.io.source import stem_of

GAP = r"[\s,;]+"
ROW_START = rf"(?P<position>\d{{1,9}}){GAP}(?P<base>[^\s,;\d][^\s,;]{{0,8}}(?<!\d)){GAP}"
PARTNER = r"(?P<partner>-?\d{1,9})"


@dataclass
class Table:
    header: list[str]
    rows: list[re.Match[str]] = field(default_factory=list)
    stray: str = ""  # the first line among the rows that is no row

    def entry(self, title: str) -> Entry:
        """An entry with this title, or else with the name in the header of the Comparative RNA Web."""
        filename = next((text[9:] for text in self.header if text.startswith("Filename:")), "")
        return Entry.titled(title.strip() or stem_of(filename.strip()))

    def first_position(self) -> int:
        """Raises InputError unless the rows are whole and in order."""
        if self.stray or not self.rows:
            raise InputError(
                f"the row {excerpt(self.stray)} is malformed" if self.stray else "it has no rows"
            )
        positions = [int(row["position"]) for row in self.rows]
        require_consecutive(positions)
        return positions[0]

    def partners(self) -> list[int]:
        """As `Entry.structure` has them."""
        return counted_from_one([int(row["partner"]) for row in self.rows], self.first_position())


def as_row(pattern: re.Pattern[str], line: str) -> re.Match[str] | None:
    """A spreadsheet or R may have put quotes around the line or its base."""
    return pattern.fullmatch(line.replace('"', "").strip())


def tables(lines: Iterable[str], pattern: re.Pattern[str], *, counted: bool) -> Iterator[Table]:
    """The tables of rows that match `pattern`. `counted` says that a header begins with their number.

    A damaged row does not split its table in two.
    """
    table = None
    between: list[str] = []
    for line in _with_end_mark(lines):
        row = as_row(pattern, line) if line else None
        if line and not row:
            between = [*between[-100:], line]
            continue
        if row and table and not _begins_table(row, table, between, counted):
            table.stray = table.stray or next((text for text in between if text[0] != "#"), "")
        else:
            # A numbered line that follows the last row is a damaged row, unless it is the next header.
            is_header = row and counted and len(between) == 1
            if table and between and between[0].startswith(str(_next_position(table))) and not is_header:
                table.stray = table.stray or between.pop(0)
            if table:
                yield table
            table = Table(between)
        between = []
        if row:
            table.rows.append(row)
    if table and (table.header and not all(text[0] == "#" for text in table.header)):
        table.stray = table.header[-1]
        yield table


def _next_position(table: Table) -> int:
    return int(table.rows[-1]["position"]) + 1


def _begins_table(row: re.Match[str], table: Table, between: list[str], counted: bool) -> bool:
    position = int(row["position"])
    if position == _next_position(table):
        return (
            counted
            and bool(between)
            and bool(table.header)
            and table.header[-1].split()[0] == str(len(table.rows))
        )
    has_header = any(counted or text[0] in "#>" for text in between) and position != _next_position(
        table
    ) + len(between)
    return position in (1, int(table.rows[0]["position"])) or has_header


def _with_end_mark(lines: Iterable[str]) -> Iterator[str]:
    """The lines that are not blank, and then a blank one."""
    yield from filter(None, (without_cell_marks(line.strip()) for line in lines))
    yield ""
