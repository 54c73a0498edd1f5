"""Cells of tables: users' text stays text in a spreadsheet, and numbers are read as people type them."""

import math
import re

_FORMULA = re.compile(r"'*[=+\-@]")
_MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "nd", "."))


def text_cell(text: str) -> str:
    """`text` as a cell of a tab-separated table. An apostrophe keeps a spreadsheet from running it.

    >>> print(text_cell("=1+1"))
    '=1+1
    """
    cell = " ".join(text.split())
    if _FORMULA.match(cell):
        cell = "'" + cell
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell


def text_of(cell: str) -> str:
    """The text that `text_cell` was given, from a cell that a CSV reader has unquoted."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def number_of(cell: str) -> float:
    """A finite number, perhaps with a decimal comma, or NaN for a missing one. Raises ValueError."""
    if cell.lower() in _MISSING:
        return math.nan
    number = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    if math.isinf(number) or "_" in cell:
        raise ValueError(cell)
    return number


def split_cells(line: str) -> list[str]:
    """The cells of a row that tabs, semicolons, commas or spaces divide. A comma may be a decimal one."""
    line = re.sub(r'"(-?\d+),(\d+)"', r"\1.\2", line).strip(" ")
    if "\t" in line or ";" in line:
        cells = line.strip().split("\t" if "\t" in line.strip() else ";")
        if len(cells) > 1 and " " not in cells[0].strip():
            return [cell.strip().strip("\"'") for cell in cells]
    spaced = re.match(r"[^\s,]+\s+[^\s,]", line)
    return [cell.strip().strip('"') for cell in (line.split() if spaced else line.split(","))]
