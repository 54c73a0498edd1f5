"""The .dbn and .st files of bpRNA."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, groupby

from rnagpb.io.entry import Entry
from rnagpb.io.formats.fasta import parse_fasta
from rnagpb.io.formats.fasta_lines import is_structure

_NAME = re.compile(r"#\s*Name:", re.IGNORECASE)


def is_bprna(head: list[str]) -> bool:
    """Whether the first lines are those of such a file."""
    body = [line.strip() for line in head if not line.startswith("#")]
    return bool(_NAME.match(head[0])) and len(body) > 1 and is_structure(body[1]) and body[0][0] != ">"


def parse_bprna(lines: Iterable[str]) -> Iterator[Entry]:
    """`#Name:`, other comments, a sequence and a structure. The annotation of a .st file is passed over."""
    title = ""
    for is_comment, group in groupby(filter(None, map(str.strip, lines)), lambda line: line[0] == "#"):
        if is_comment:
            for line in group:
                if name := _NAME.match(line):
                    if title:
                        yield Entry.titled(title)
                    title = line[name.end() :]
        elif title:
            yield next(parse_fasta(chain([f"> {title}"], group)))
            title = ""
    if title:
        yield Entry.titled(title)
