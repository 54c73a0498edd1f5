"""The values of --backbone: lists such as `7=1z,9=syn`, and files."""

import os
import re
from collections.abc import Iterable

from rnagpb.errors import InputError, OptionError
from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.io.cells import excerpt
from rnagpb.io.known_backbone import KnownRow, read_known_backbone
from rnagpb.rna.numbering import position_of
from rnagpb.rna.record import Record

_GLYCOSIDIC = {"syn": "syn", "anti": "anti"}
_SPELLINGS = {"c2endo": "C2'-endo", "c3endo": "C3'-endo", **_GLYCOSIDIC}
_ITEM = re.compile(r"\s*([ACGTU])?(-?\d{1,12})\s*=\s*([^=]+?)\s*", re.IGNORECASE)


def known_rows(arguments: Iterable[str], first_residue: int) -> list[KnownRow]:
    """Their names are spelled as `rnagpb.predict` takes them, with / between alternatives."""
    rows: dict[tuple[int, bool], KnownRow] = {}
    for argument in arguments:
        is_typed = "=" in argument and not os.path.exists(argument)
        given = [] if is_typed else read_known_backbone(argument)
        try:
            for row in map(_spelled, given or map(_typed_row, filter(None, argument.split(",")))):
                if row.position < first_residue:
                    raise InputError(f"position {row.position} is before the first residue, {first_residue}")
                # A base may have both a conformer and a glycosidic state.
                if rows.setdefault((row.position, row.text in _GLYCOSIDIC), row) is not row:
                    raise InputError(f"position {row.position} is given twice")
        except InputError as error:
            raise (
                OptionError(f"--backbone: {error}") if is_typed else InputError(f"{argument}: {error}")
            ) from None
    return list(rows.values())


def by_position(rows: Iterable[KnownRow], record: Record) -> dict[int, list[str]]:
    """The keyword `backbone` for one record."""
    known: dict[int, list[str]] = {}
    for number, base, text in rows:
        position = position_of(number, record, "the backbone")
        if base not in (None, record.bases[position]):
            raise InputError(
                f"the backbone is given for {base}{number}, but that base is {record.bases[position]}"
            )
        known.setdefault(position, []).extend(text.split("/"))
    return known


def _typed_row(item: str) -> KnownRow:
    if not (match := _ITEM.fullmatch(item)):
        raise InputError(f"{excerpt(item)} is not a position with a conformer or a pucker, like 7=1z")
    return KnownRow(int(match[2]), match[1] and match[1].upper().replace("T", "U"), match[3])


def _spelled(row: KnownRow) -> KnownRow:
    names = [_SPELLINGS.get(re.sub(r"[\W_]", "", name).lower(), name) for name in row.text.split("/")]
    for name in names:
        if name not in CONFORMERS and name not in _SPELLINGS.values():
            raise InputError(
                f"{excerpt(name)} at position {row.position} is no conformer, C2'-endo, C3'-endo, syn or anti"
            )
    return row._replace(text="/".join(names))
