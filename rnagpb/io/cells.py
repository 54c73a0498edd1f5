"""Cells of tables: users' text stays text in a spreadsheet, and numbers are read as people type them."""

import math
import re

import numpy as np
from numpy.typing import ArrayLike

from rnagpb.io.source import CUT, LINE_TOO_LONG

MISSING = frozenset(("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "nd", "n.d.", "."))
_FORMULA = re.compile(r"'*[=+\-@]")


def text_cell(text: str) -> str:
    """`text` on one line, for `tables.table_text`. An apostrophe keeps a spreadsheet from running it.

    >>> print(text_cell("=1+1"))
    '=1+1
    """
    cell = " ".join(text.split())
    return "'" + cell if _FORMULA.match(cell) else cell


def text_of(cell: str) -> str:
    """The text that `text_cell` was given."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def number_cells(values: ArrayLike, digits: int) -> list[str]:
    """Numbers as cells, which are empty for NaN."""
    rounded = np.round(np.asarray(values, dtype=np.float64), digits) + 0.0  # no negative zero
    template = f"%.{digits}f"
    return [template % value if value == value else "" for value in rounded.tolist()]


def number_of(cell: str) -> float:
    """A finite number, perhaps with a decimal comma, or NaN for a missing one. Raises ValueError."""
    if cell.lower() in MISSING:
        return math.nan
    number = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    if math.isinf(number) or "_" in cell:
        raise ValueError(cell)
    return number


def whole_number_of(cell: str) -> int:
    """An integer, which a spreadsheet may have saved as 14.0 or as 1,400. Raises ValueError."""
    if len(cell) > 18:
        raise ValueError(cell)
    if cell.isdecimal():
        return int(cell)
    if re.fullmatch(r"[1-9]\d{0,2}([,' \u202f]\d{3})+", cell):
        return int(re.sub(r"\D", "", cell))
    if not (number := number_of(cell)).is_integer() or abs(number) > 1e15:
        raise ValueError(cell)
    return int(number)


def is_number(cell: str) -> bool:
    """Whether the cell holds a number, and not text or a missing value."""
    try:
        return not math.isnan(number_of(cell))
    except ValueError:
        return False


def excerpt(text: str) -> str:
    """`text` quoted for a message, and cut if it is long."""
    text = text.strip()
    quoted = repr(text if len(text) <= 40 else text[:37] + "...")
    return f"{quoted} ({LINE_TOO_LONG})" if text.endswith(CUT) else quoted
