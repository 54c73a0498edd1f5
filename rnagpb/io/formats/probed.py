"""The sequence of a reactivity table that names every base, as ShapeMapper's files do."""

import re
import warnings
from collections.abc import Iterable, Iterator

from rnagpb.errors import InputError, Notice
from rnagpb.io.entry import Entry, joined_bases
from rnagpb.io.profiles.table import parse_profile_table

_ROW = re.compile(r"\d+[\s,;]+([A-Za-z][\s,;]+(e1\s+)?)?(-?\d*\.\d+|-999|nan)([\s,;]|$)")
_HEADER = re.compile(r"(?i)(position|nucleotide)\b.*(reactivity|_profile)")


def is_reactivity_table(head: list[str]) -> bool:
    """Whether the first line that is no comment is the header or a row of such a table."""
    first = next((line for line in head if not line.startswith("#")), "").strip()
    return bool(_HEADER.match(first) or (_ROW.match(first) and not re.search("[ACGTUacgtu]{4}", first)))


def parse_probed(lines: Iterable[str]) -> Iterator[Entry]:
    """One record. Raises InputError unless each position from the first to the last has its base."""
    profile = parse_profile_table(list(lines), "shape")[0][0]
    positions = profile.positions or [1]
    is_whole = positions == list(range(positions[0], positions[0] + len(profile.bases)))
    if profile.fault or not is_whole or not all(profile.bases):
        raise InputError("this is a table of reactivities; give it to --shape or --dms")
    warnings.warn(
        "a table of reactivities was read for its bases; only --shape and --dms use its values",
        Notice,
        stacklevel=2,
    )
    yield Entry(letters=joined_bases(profile.bases), facts={"first_residue": positions[0]})
