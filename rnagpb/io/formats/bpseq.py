"""BPSEQ: position, base and partner."""

import re
import warnings
from collections.abc import Iterable, Iterator

from rnagpb.errors import InputError, Notice
from rnagpb.io.entry import Entry, Result, joined_bases, require_structure, title_of
from rnagpb.io.formats.numbered_rows import PARTNER, ROW_START, tables
from rnagpb.io.tables import Section

BPSEQ_ROW = re.compile(rf"{ROW_START}{PARTNER}[\s,;]*")
_NAME = re.compile(r"#\s*Name:(.*)|[#>](?!\s*\w+:\s)(.*)", re.IGNORECASE)


def parse_bpseq(lines: Iterable[str]) -> Iterator[Entry]:
    """Each structure of a BPSEQ file. A `#Name:` line, or else the first plain comment, names it."""
    for table in tables(lines, BPSEQ_ROW, counted=False):
        names = sorted(filter(None, map(_NAME.fullmatch, table.header)), key=lambda name: not name[1])
        entry = table.entry((names[0][1] or names[0][2] or "").rstrip(",;") if names else "")
        try:
            if table.header and re.match(r"1\s", table.header[-1]):
                table.stray = table.header[-1]
            if (first := table.first_position()) != 1:
                warnings.warn(f"the rows of a BPSEQ record begin at {first}, and not 1", Notice, stacklevel=2)
                entry.facts["first_residue"] = first
            entry.letters = joined_bases([row["base"] for row in table.rows])
            entry.structure = table.partners()
        except InputError as error:
            entry.fault = str(error)
        yield entry


def as_bpseq(item: Result) -> str:
    """The rows, under a `#Name:` line. That is the head of a Section unless it has tags, which must stay."""
    require_structure(item)
    if item.topology.nicks:
        raise InputError("BPSEQ cannot hold two strands; choose ct, dbn, tsv or json")
    rows = enumerate(zip(item.bases, (item.partners + 1).tolist(), strict=True), 1)
    text = Section(
        f"#Name: {title_of(item)}\n", "".join(f"{at} {base} {partner}\n" for at, (base, partner) in rows)
    )
    return Section("", text) if item.circular or item.first_residue != 1 else text
