"""The .seq files of RNAstructure."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from rnagpb.io.entry import Entry, letters_of


def is_seq(head: list[str]) -> bool:
    """Whether the first lines are those of an RNAstructure .seq file."""
    body = [line.strip() for line in head if not line.startswith(";")]
    if not head[0].startswith(";") or not body or body[0][0] == ">":
        return False
    has_title = len(body) > 1 and not set(letters_of(body[0]).upper()) <= set("ACGTUN")
    return has_title or any(line.endswith("1") for line in body)


def parse_seq(lines: Iterable[str]) -> Iterator[Entry]:
    """`;` comments, a title, and a sequence that ends in `1`."""
    for is_comment, group in groupby(map(str.strip, lines), lambda line: line.startswith(";")):
        if is_comment or not any(block := list(group)):
            continue
        title, *body = filter(None, block)
        if not body or (not block[0] and set(title.upper()) <= set("ACGTUN ")):  # the title is blank
            title, body = "", [title, *body]
        text = " ".join(body)
        fault = "" if text.endswith("1") else "the sequence of a .seq file must end in 1; is it truncated?"
        yield Entry.titled(title, letters=letters_of(text.removesuffix("1")), fault=fault)
