"""Connectivity tables: position, base, previous, next, partner, and the base's own number."""

import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import pairwise

from rnagpb.errors import InputError, Notice
from rnagpb.io.entry import Entry, Result, joined_bases, require_structure
from rnagpb.io.formats.numbered_rows import GAP, PARTNER, ROW_START, Table, tables

CT_ROW = re.compile(
    rf"{ROW_START}(?P<previous>\d+){GAP}(?P<next>\d+){GAP}{PARTNER}{GAP}(?P<number>-?\d{{1,15}})"
    rf"({GAP}-?\d+)*[\s,;]*"
)
_HEADER = re.compile(rf"(\d{{1,9}})(?:{GAP}(.*))?")
_ENERGY = re.compile(r"^(ENERGY|dG)[\s,;]*=[\s,;]*[^\s;]+([\s,;]*\[initially[^\]]*\])?", re.IGNORECASE)
_LINKER = "III"  # which RNAstructure puts between two strands


def parse_ct(lines: Iterable[str]) -> Iterator[Entry]:
    """Each structure of a CT file, as RNAstructure, mfold and CRW write them."""
    for table in tables(lines, CT_ROW, counted=True):
        header = next(filter(None, map(_HEADER.fullmatch, reversed(table.header))), None)
        entry = table.entry(_ENERGY.sub("", header[2] or "").strip(",; \t") if header else "")
        try:
            if header and int(header[1]) != len(table.rows) and not (table.stray and table.rows):
                raise InputError(
                    f"the header promises {header[1]} nucleotides and {len(table.rows)} rows follow"
                )
            _fill(entry, table)
        except InputError as error:
            entry.fault = str(error)
        yield entry


def _fill(entry: Entry, table: Table) -> None:
    first, rows = table.first_position(), table.rows
    bases, partners = [row["base"] for row in rows], table.partners()
    # Some programs leave the column of previous positions at 0 throughout.
    nicks = [at for at, row in enumerate(rows) if at and not row["previous"].strip("0")]
    if len(nicks) == len(rows) - 1 > 1:
        nicks = []
    letters = "".join(bases)
    if letters.count("I") == len(_LINKER) and _LINKER in letters[1:-1] and len(letters) == len(rows):
        at = letters.index(_LINKER)
        if not any(partners[at : at + len(_LINKER)]):
            warnings.warn(
                f"the linker {_LINKER} was read as a break between two strands", Notice, stacklevel=2
            )
            del bases[at : at + len(_LINKER)], partners[at : at + len(_LINKER)]
            partners = [partner - len(_LINKER) if partner > at else partner for partner in partners]
            nicks = [at]
    entry.letters, entry.structure = joined_bases(bases, nicks), partners

    is_closed = rows[0]["previous"] == rows[-1]["position"] or rows[-1]["next"] == rows[0]["position"]
    entry.facts["circular"] = (is_closed and len(rows) > 1) or entry.facts.get("circular", False)
    numbers = [int(row["number"]) for row in rows]
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    entry.facts["first_residue"] = numbers[0] if steps <= {1} and numbers[0] != 1 else first
    if steps - {1} and min(steps) > 0 and len(bases) == len(rows):
        entry.columns["residue_numbers"] = tuple(map(str, numbers))


def as_ct(item: Result) -> str:
    """In RNAstructure's columns. A strand's ends have the neighbour 0, and a circle has none such."""
    require_structure(item)
    length = len(item)
    previous, following = list(range(length)), list(range(2, length + 2))
    for start, stop in item.topology.strands:
        previous[start], following[stop - 1] = (length, 1) if item.circular else (0, 0)
    columns = zip(
        item.bases, previous, following, (item.partners + 1).tolist(), item.numbers.tolist(), strict=True
    )
    rows = (
        f"{at:>5} {base} {before:>7} {after:>4} {partner:>4} {number:>4}\n"
        for at, (base, before, after, partner, number) in enumerate(columns, 1)
    )
    title = " ".join(f"{item.id} {item.description}".split())
    if _ENERGY.match(title):  # or the title would be read as the energy
        title = f"ENERGY = NA  {title}"
    return f"{length:>5}  {title}\n" + "".join(rows)
