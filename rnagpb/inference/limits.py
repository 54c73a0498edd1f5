"""Hard limits on the structure, from a constraint, from positions, or from a structure that is kept."""

import re
import warnings
from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.gpb.schema import Ints
from rnagpb.model.pairs.roles import MIN_HAIRPIN
from rnagpb.rna.evidence import FREE, PAIRED, UNPAIRED, Limits
from rnagpb.rna.numbering import Positions, position_of, positions_in
from rnagpb.rna.record import Record
from rnagpb.rna.structure import pairs_of, parse_dot_bracket, partners_of, without_crossings
from rnagpb.rna.topology import NICK

# "I,J,K" in the user's numbers, or (i, j, k) with positions from 0; or a list of those.
Helices = str | Iterable[int] | Iterable[str | Iterable[int]]
_MARKS, _KNOT_BRACKETS = ".x|<>", "[]{}"
_NEEDS_KNOTS = "crossing pairs need --pseudoknots"


def objections(record: Record, pairs: Ints, max_span: int) -> Iterator[tuple[NDArray[np.bool_], str]]:
    """Each reason that the model may have not to hold a pair, with which of k x 2 `pairs` it applies to."""
    (first, last), strand = pairs.T, record.topology.strand_of
    distance = np.minimum(last - first, len(record) - (last - first)) if record.circular else last - first
    within = strand[first] == strand[last]
    yield ~record.can_pair(first, last), "{} and {} cannot pair"
    yield within & (distance <= MIN_HAIRPIN), f"a hairpin needs at least {MIN_HAIRPIN} bases"
    yield within & (distance >= max_span), f"the maximum span is {max_span}"


def _require_possible(record: Record, pairs: Ints, max_span: int, source: str) -> None:
    for applies, cause in objections(record, pairs, max_span):
        if applies.any():
            first, last = pairs[applies.argmax()].tolist()
            raise InputError(
                f"{source} pairs position {record.first_residue + first} with position "
                f"{record.first_residue + last}, but {cause.format(record.bases[first], record.bases[last])}"
            )


def parse_constraint(text: str, record: Record, max_span: int, pseudoknots: bool) -> Limits:
    """Read RNAfold's letters: `.` free, `x` unpaired, `|` paired, `<` and `>` paired with a later and an
    earlier base, `(` and `)` this pair. With `pseudoknots`, `[]` and `{}` are pairs that may cross."""
    if not isinstance(text, str):
        raise InputError(f"the constraint must be text, not {type(text).__name__}")
    letters, start = text.strip().replace(NICK, ""), record.first_residue
    if len(letters) != len(record):
        raise InputError(
            f"the constraint has {len(letters)} letters and the sequence has {len(record)}: "
            f"position {min(len(letters), len(record)) + start} is in only one of them"
        )
    if NICK in text and text.strip() != record.topology.joined(letters):
        raise InputError(f"the constraint's {NICK} is not where the sequence has one")
    for number, letter in enumerate(letters, start):
        if letter not in f"{_MARKS}()" + _KNOT_BRACKETS * pseudoknots:
            cause = f"; {_NEEDS_KNOTS}" * (letter in _KNOT_BRACKETS)
            raise InputError(
                f"{letter!r} at position {number} of the constraint is not one of . x | < > ( ){cause}"
            )
    try:
        partners = parse_dot_bracket(re.sub(f"[{_MARKS}]", ".", letters))
    except InputError as error:
        in_users_numbers = re.sub(
            r"(?<=position )\d+", lambda found: str(int(found[0]) + start - 1), str(error)
        )
        raise InputError(f"in the constraint, {in_users_numbers}") from None
    _require_possible(record, pairs_of(partners), max_span, "the constraint")
    marks = np.array(list(letters))
    crosses = np.isin(marks, list(_KNOT_BRACKETS))
    return Limits(
        np.where(partners >= 0, PAIRED, marks),
        np.where(crosses, -1, partners),
        np.where(crosses, partners, -1),
    )


def kept_structure(record: Record, max_span: int, pseudoknots: bool) -> Limits:
    """Exactly the record's own pairs, as far as the model can hold them."""
    if record.partners is None:
        raise InputError("there is no structure to keep: the input gives only a sequence")
    pairs = pairs_of(record.partners)
    refused = np.any([applies for applies, _ in objections(record, pairs, max_span)], axis=0)
    possible = partners_of(len(record), pairs[~refused])
    nested = without_crossings(possible)
    kept = possible if pseudoknots else nested
    if lost := int((kept != record.partners).sum()) // 2:
        crosses = "" if pseudoknots else "crosses another (without --pseudoknots), "
        warnings.warn(
            f"{record.id}: {lost} of the given pairs were set aside, as the model holds no pair that "
            f"{crosses}is non-canonical, closes a loop of under 3 bases or exceeds the maximum span",
            Notice,
            stacklevel=2,
        )
    return Limits(np.where(kept >= 0, PAIRED, UNPAIRED), nested, np.where(nested < 0, kept, -1))


def parse_helix(text: str) -> tuple[int, int, int]:
    """The numbers of "I,J,K"."""
    match = re.fullmatch(r"\s*(-?\d{1,12})\s*,\s*(-?\d{1,12})\s*,\s*(\d{1,12})\s*", text)
    if not match:
        raise OptionError(f"a helix is its outer pair and its number of pairs, like 1,14,5, not {text!r}")
    return int(match[1]), int(match[2]), int(match[3])


def _helix_pairs(helices: Helices, record: Record) -> Iterator[Ints]:
    items = [helices] if isinstance(helices, str) or not isinstance(helices, Iterable) else list(helices)
    for item in [items] if items and isinstance(items[0], Integral) else items:
        if isinstance(item, str):
            first, last, count = parse_helix(item)
        else:
            numbers: list[Any] = list(item) if isinstance(item, Iterable) else []
            if len(numbers) != 3 or not all(isinstance(number, Integral) for number in numbers):
                raise OptionError(f"a helix is text like '1,14,5', or (i, j, pairs) from 0, not {item!r}")
            first, last, count = (
                numbers[0] + record.first_residue,
                numbers[1] + record.first_residue,
                numbers[2],
            )
        first, last = sorted((first, last))
        if not 0 < 2 * count <= last - first + 1:
            raise InputError(f"a helix of {count} pairs does not fit between positions {first} and {last}")
        outer = [position_of(number, record, "a helix") for number in (first, last)]
        yield np.array(outer) + np.outer(np.arange(count), [1, -1])


def with_positions(
    limits: Limits,
    record: Record,
    max_span: int,
    pseudoknots: bool,
    unpaired: Positions | None,
    paired: Positions | None,
    helices: Helices | None,
) -> Limits:
    """Add constraints by position to `limits`. A contradiction is an error that names its position."""
    marks, nested, crossing = limits.marks.copy(), limits.partners.copy(), limits.crossing.copy()

    def refuse(positions: Ints, what: str) -> None:
        if len(positions):
            raise InputError(f"position {record.first_residue + positions.min()} is asked to {what}")

    def mark(positions: Ints, new: str) -> None:
        old = marks[positions]
        refuse(
            positions[(old != FREE) & ((old == UNPAIRED) != (new == UNPAIRED))], "be both paired and unpaired"
        )
        marks[positions[old == FREE]] = new

    for given, name, new in ((unpaired, "unpaired", UNPAIRED), (paired, "paired", PAIRED)):
        if given is not None:
            mark(positions_in(given, record, name), new)
    for pairs in _helix_pairs(() if helices is None else helices, record):
        _require_possible(record, pairs, max_span, "a helix")
        mark(pairs.ravel(), PAIRED)
        forced = np.maximum(nested, crossing)[pairs]
        refuse(pairs[(forced >= 0) & (forced != pairs[:, ::-1])], "have two partners")
        pairs = pairs[forced[:, 0] < 0]
        together = np.maximum(nested, partners_of(len(record), pairs))
        crosses = not np.array_equal(together, without_crossings(together))
        if crosses and not pseudoknots:
            refuse(pairs[0], f"be in a pair that crosses another, and {_NEEDS_KNOTS}")
        (crossing if crosses else nested)[pairs] = pairs[:, ::-1]
    return Limits(marks, nested, crossing)
