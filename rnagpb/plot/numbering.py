"""The numbers that a picture shows, and the ranges that users name by them."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rnagpb.errors import InputError, OptionError
from rnagpb.plot.sources import Source

_NUMBER = r"-?\d{1,12}[A-Za-z]?"  # with a coordinate file's insertion code
_RANGE = re.compile(rf"(?:(\w+):(?=.*\d[-.]))?({_NUMBER})(?:(?:-|:|\.\.|\N{{EN DASH}})({_NUMBER}))?")
_LONGEST_LABEL = 40


class Mark(NamedTuple):
    """A labelled range of positions, from 0 as in a slice."""

    start: int
    stop: int
    label: str


def numbers_of(source: Source) -> list[str]:
    """For each position, a coordinate file's own residue number, or else the user's."""
    own = getattr(source, "residue_numbers", None)
    return list(own) if own and source.first_residue == 1 else [str(number) for number in source.numbers]


def round_positions(numbers: Sequence[str], interval: int) -> list[int]:
    """The positions whose numbers are multiples of `interval`."""
    return [
        at for at, text in enumerate(numbers) if re.fullmatch(r"-?\d+", text) and int(text) % interval == 0
    ]


def parse_range(text: str) -> tuple[str | None, str, str]:
    """The chain if one is named, and the first and the last number.

    >>> parse_range("40-42"), parse_range("-3"), parse_range("B:7-9A")
    ((None, '40', '42'), (None, '-3', '-3'), ('B', '7', '9A'))
    """
    match = _RANGE.fullmatch(text.strip())
    if match:
        first, last = (re.sub(r"(?<!\d)0+(?=\d)", "", end) for end in (match[2], match[3] or match[2]))
        if int(re.sub("[A-Za-z]", "", first)) <= int(re.sub("[A-Za-z]", "", last)):
            return match[1], first, last
    raise OptionError(f"a range must be two positions in order, like 10-80, not {text!r}")


def range_of(text: str, source: Source, what: str) -> tuple[int, int]:
    """The start and the stop of a range of the numbers shown. `what` names it in an error."""
    chain, *ends = parse_range(text)
    numbers, positions = numbers_of(source), range(len(source))
    if chain is not None:
        chains = (getattr(source, "chain", None) or "").split("&")
        if chain not in chains or len(chains) != len(source.topology.strands):
            raise InputError(f"{what} is in the chain {chain!r}, which the record lacks")
        positions = range(*source.topology.strands[chains.index(chain)])
    found = []
    for end in ends:
        alike = [at for at in positions if numbers[at] == end]
        if not alike:
            span = f"begins at {numbers[positions[0]]} and ends the sequence at {numbers[positions[-1]]}"
            raise InputError(f"{what} reaches {end}, which no base has: the numbering {span}")
        if len(alike) > 1:
            raise InputError(f"{what} reaches {end}, which several chains have; name one, like A:10-20")
        found += alike
    return min(found), max(found) + 1


def marks_of(texts: str | Iterable[str], source: Source) -> list[Mark]:
    """From texts like "40-42=AUG", where the label may be left out."""
    marks = []
    for text in [texts] if isinstance(texts, str) else texts:
        if not isinstance(text, str):
            raise OptionError(f"a mark must be text like '40-42=AUG', not {text!r}")
        place, _, label = text.partition("=")
        marks.append(Mark(*range_of(place, source, "a mark"), plain_text(label, _LONGEST_LABEL)))
    return marks


def plain_text(text: str, longest: int) -> str:
    """A user's text on one line, cut to so many letters."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text)
    return shown if len(shown) <= longest else shown[: longest - 1] + "\N{HORIZONTAL ELLIPSIS}"
