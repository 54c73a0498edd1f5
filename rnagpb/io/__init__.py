"""Reading and writing files. Formats are recognised by content, and files are written whole or not at all."""

from typing import TYPE_CHECKING

from rnagpb._lazy import lazy_exports

if TYPE_CHECKING:
    from rnagpb.io.reactivities import read_reactivities
    from rnagpb.io.reading import read_records
    from rnagpb.io.writing import write_records

__all__ = ["read_reactivities", "read_records", "write_records"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "reactivities": ["read_reactivities"],
        "reading": ["read_records"],
        "writing": ["write_records"],
    },
)
