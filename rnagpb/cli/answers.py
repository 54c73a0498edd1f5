"""Write the tables that the functions of `rnagpb.api` return."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rnagpb.io.cells import number_cells, text_cell
from rnagpb.io.tables import table_text

if TYPE_CHECKING:
    from pandas import DataFrame

_USERS_TEXT = ("id", "mutation")


def frame_text(table: "DataFrame", decimals: Mapping[str, int], format: str = "tsv") -> str:
    """As tsv or csv. Numbers that `decimals` does not name have six digits, as probabilities may be tiny."""
    columns: dict[str, list[Any]] = {}
    for name in map(str, table.columns):
        values = table[name].tolist()
        if name in _USERS_TEXT:
            cells = {text: text_cell(text) for text in set(values)}
            values = [cells[text] for text in values]
        elif name in decimals:
            values = number_cells(values, decimals[name])
        elif table[name].dtype.kind == "f":
            values = [f"{value:.6g}" if value == value else "" for value in values]
        columns[name] = values
    return table_text(columns, "," if format == "csv" else "\t")
