"""The one reader and the one writer of tables, whatever divides their cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple, Self

from rnagpb.errors import InputError
from rnagpb.io.cells import text_cell
from rnagpb.io.source import LONGEST_LINE

HEAD_LINES = 200  # enough to tell a file's format
_SNIFFED_LETTERS = 100_000  # of each of those lines
SPACES = " "  # as a delimiter: any run of white space
_DELIMITERS = ("\t", ";", ",", "|")
_MOST_LINES_IN_A_CELL = 1000
_DECIMAL_COMMA = re.compile(r"(?:(?<=\s)|^)[-+]?\d+,\d+(?:[eE][-+]?\d+)?(?=\s|$)")
_QUOTED = re.compile(r'"[^"]*"')
_OPEN_QUOTE = re.compile(r'(^|[\t;,|])"[^"]*$')


class Row(NamedTuple):
    """A line of a table that is not blank."""

    line: int  # its number in the file, from 1
    cells: list[str]
    text: str

    @property
    def is_comment(self) -> bool:
        """Whether it begins like one. The reader of each kind of table has the last word."""
        return _is_comment(self.text)

    @property
    def is_spaced(self) -> bool:
        """Whether nothing but spaces divides it, so that a cell can hold none."""
        return self.cells == self.text.split() and "\t" not in self.text.strip()

    @property
    def filled(self) -> int:
        """How many of its cells are not empty."""
        return sum(map(bool, self.cells))

    def cell(self, column: int | None) -> str:
        """Empty where there is no such column. Editors strip empty cells from the end of a line."""
        return self.cells[column] if column is not None and column < len(self.cells) else ""


def _is_comment(line: str) -> bool:
    """A row whose first cell is empty may begin with `;` too."""
    return bool(re.match(r'\s*("?#|```|\|[-:| ]+$|;\s|;[^;]*$|"?sep=."?$)', line))


def head_of(lines: Iterator[str]) -> tuple[list[str], Iterator[str]]:
    """Enough lines to tell a file's format, without the blank ones; and all its lines again."""
    taken: list[str] = []
    head: list[str] = []
    blanks = 0
    for line in lines:
        if not line.strip():
            blanks += 1
            continue
        taken += [""] * min(blanks, HEAD_LINES) + [line]
        head.append(line[:_SNIFFED_LETTERS])
        blanks = 0
        # Rows of BPSEQ may follow a `>` line. A sequence there settles it, so that a pipe need not wait.
        is_fasta = len(head) == 2 and head[0][0] == ">" and line[0].isalpha()
        if is_fasta or len(head) == HEAD_LINES or sum(map(len, taken)) > _SNIFFED_LETTERS * HEAD_LINES:
            break
    if not head:
        raise InputError("it is empty")
    return head, chain(taken, lines)


def read_rows(lines: Iterable[str], first_line: int = 1) -> Iterator[Row]:
    """The rows of a table, one at a time. Its first lines tell what divides the cells."""
    numbered = _whole_rows(lines, first_line)
    head = list(islice(numbered, HEAD_LINES))
    delimiter = delimiter_of([text for _, text in head])
    rows = (Row(line, cells_of(text, delimiter), text) for line, text in chain(head, numbered))
    first_rows = [row for row in islice(rows, len(head)) if any(row.cells)]
    if _has_row_names([row for row in first_rows if not row.is_comment]):
        next(row for row in first_rows if not row.is_comment).cells.insert(0, "")
    yield from first_rows
    yield from (row for row in rows if any(row.cells))


def _whole_rows(lines: Iterable[str], first_line: int) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers. A quoted cell may hold line breaks."""
    held: list[tuple[int, str]] = []
    for number, line in enumerate(lines, first_line):
        if held:
            held.append((number, line))
            if '"' in line or len(held) > _MOST_LINES_IN_A_CELL:
                closes = re.match(r'([^"]|"")*"($|[\t;,|])', line.rstrip(" "))
                yield from [(held[0][0], " ".join(text for _, text in held))] if closes else held
                held = []
        elif '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line):
            held = [(number, line)]
        elif line.strip():
            yield number, line
    yield from held


def _has_row_names(rows: list[Row]) -> bool:
    """Whether R's write.table has put a name before each row, and nothing above those names."""
    if len(rows) < 2 or len(rows[0].cells) < 2 or any(cell[:1].isdigit() for cell in rows[0].cells):
        return False
    header, *body = rows
    if any(len(row.cells) != len(header.cells) + 1 or not row.cells[-1] for row in body):
        return False
    if all(re.match(r'"\d+"', row.text) for row in body):
        return True
    # Without quotes the names count the rows. A header may rather lack the name of a last column.
    return all(
        re.match(rf"{number}[ \t]", row.text) and not re.fullmatch(r"-?\d*[.,]\d+", row.cells[1])
        for number, row in enumerate(body, 1)
    )


def delimiter_of(lines: Sequence[str]) -> str:
    """What divides most of these lines: a tab, a semicolon, a comma, a bar, or else SPACES.

    >>> [delimiter_of(lines) for lines in (["1;0,3"], ["1 0,3"], ["a, b", "1,0.3"])]
    [';', ' ', ',']
    """
    data = [line[:_SNIFFED_LETTERS] for line in lines if not _is_comment(line)]
    found: Counter[str] = Counter()
    for line in data:
        bare = _QUOTED.sub("q", line).strip(" ")
        if len(bare.split()) > 1:
            bare = _DECIMAL_COMMA.sub("0", bare)
        found.update(delimiter for delimiter in _DELIMITERS if delimiter in bare)
    # Tabs that only trail the lines, as from a spreadsheet's empty columns, divide nothing.
    if not any("\t" in line.strip() for line in data):
        del found["\t"]
    return next((delimiter for delimiter in _DELIMITERS if 2 * found[delimiter] >= len(data) > 0), SPACES)


def cells_of(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without their quotes and the white space around them."""
    if '"' not in line:
        return line.split() if delimiter == SPACES else list(map(str.strip, line.split(delimiter)))
    if len(line) > csv.field_size_limit():
        csv.field_size_limit(LONGEST_LINE)
    line = " ".join(line.split()) if delimiter == SPACES else line.replace("\r", " ")
    return list(map(str.strip, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))))


def column_name(cell: str) -> str:
    """A header's cell in one spelling.

    >>> column_name("# SHAPE reactivity (1M7)")
    'shape_reactivity_1m7'
    """
    return "_".join(re.findall(r"[^\W_]+", cell.lower()))


def first_column(names: Sequence[str], wanted: Iterable[str]) -> int | None:
    """Where the first of the `wanted` names stands among a header's `names`."""
    return next((names.index(name) for name in wanted if name in names), None)


def listed(header: Row) -> str:
    """A header's cells, for a message."""
    cells = [repr(cell[:30]) for cell in header.cells if cell]
    return ", ".join(cells[:20]) + (", ..." if len(cells) > 20 else "")


class Section(str):
    """Text in two parts: a head, such as a table's header, that a file may not need again, and a body."""

    head: str
    body: str

    def __new__(cls, head: str, body: str) -> Self:
        section = super().__new__(cls, head + body)
        section.head, section.body = head, body
        return section

    def __reduce__(self) -> tuple[Any, ...]:
        return Section, (self.head, self.body)


def table_text(columns: Mapping[str, Iterable[Any]], delimiter: str = "\t") -> Section:
    """A table with its header. Users' text must have been through `cells.text_cell`."""

    def lines(rows: Iterable[Iterable[Any]]) -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
        return text.getvalue()

    return Section(lines([columns]), lines(zip(*columns.values(), strict=True)))


def position_columns(name: str, bases: str, first_residue: int = 1) -> dict[str, Sequence[Any]]:
    """The columns with which every table of nucleotides begins. An `&` among the bases gets no row."""
    bases = bases.replace("&", "")
    return {
        "id": [text_cell(name)] * len(bases),
        "position": range(first_residue, first_residue + len(bases)),
        "base": bases,
    }
