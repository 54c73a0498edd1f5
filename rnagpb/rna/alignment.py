"""Aligned homologues."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Alignment:
    """Rows of equal length, in upper case with U for T, and with `-` for every kind of gap."""

    id: str
    names: tuple[str, ...]
    rows: tuple[str, ...]
    structure: str | None = None  # the file's own consensus, with a letter for each column
