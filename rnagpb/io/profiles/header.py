"""Where the data of a reactivity table begin, and which of the lines above them is its header."""

import re
import warnings

from rnagpb.errors import Notice
from rnagpb.io.cells import MISSING, excerpt, is_number
from rnagpb.io.profiles.columns import BASE_AND_POSITION, is_list
from rnagpb.io.tables import Row

_FIRST_NAMES = ("id", "name", "position", "pos")
_SAMPLED_ROWS = 50


def header_and_data(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """Of the lines above the data, the last is the header if it fits them, and the others are titles."""
    start = next((at for at, row in enumerate(rows) if not row.is_comment and _is_data(row)), None)
    if start is None:
        return None, []
    above = [row for row in rows[:start] if not row.is_comment]
    # The first rows may have an id and a position but no value, and so look like no data.
    while (
        len(above) > 1
        and any(map(is_number, above[-1].cells))
        and len(above[-1].cells) == len(above[-2].cells)
    ):
        start = rows.index(above.pop())
    # A spreadsheet's #N/A begins like a comment.
    data = [row for row in rows[start:] if not row.is_comment or row.cells[0].lower() in MISSING]
    width = max(at + 1 for row in data[:_SAMPLED_ROWS] for at, cell in enumerate(row.cells) if cell)
    if not above:
        return _header_in_comment(rows[start - 1], width) if start else None, data
    header = above[-1]
    if not _fits(header, width):
        message = f"the line {excerpt(header.text)} above the reactivities was taken as a title"
        warnings.warn(message, Notice, stacklevel=2)
        return None, data
    return header, [row for row in data if row.cells != header.cells]  # joined files repeat it


def _is_data(row: Row) -> bool:
    if row.cells[0].lower() in _FIRST_NAMES:  # the other names may be numbers, one for each position
        return False
    filled = [cell for cell in row.cells if cell]
    if is_number(filled[0]) or BASE_AND_POSITION.fullmatch(filled[0]) or any(map(is_list, filled)):
        return True
    numbers = sum(map(is_number, filled))
    is_base_and_value = len(filled[0]) == 1 and len(filled) < 4 and numbers == 1
    is_without_value = all(cell.lower() in MISSING or len(cell) == 1 for cell in filled) and any(
        cell.lower() in MISSING for cell in row.cells
    )
    return numbers > 1 or is_base_and_value or is_without_value


def _header_in_comment(comment: Row, width: int) -> Row | None:
    """A line such as `# position depth reactivity`."""
    cells = comment.cells[1:] if comment.cells[0] == "#" else comment.cells
    names_a_position = re.search(r"(?i)\bpos(ition)?\b", comment.text)
    return comment._replace(cells=cells) if names_a_position and len(cells) == width else None


def _fits(header: Row, width: int) -> bool:
    """Whether a line has a name for each of `width` columns. A title fills one cell, or has more words."""
    if header.filled == 1 and header.cells[0] and width > 1:
        return False
    if not header.is_spaced or len(header.cells) == width:
        return True
    # Notes may make the rows wider than the header. Were they narrower, a name would be two words.
    return header.cells[0].lower() in _FIRST_NAMES and len(header.cells) < width
