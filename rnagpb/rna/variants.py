"""Variants as users write them, and the sequences that they give."""

import re
import warnings
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.rna.molecule import Molecule
from rnagpb.rna.topology import Topology

_NUMBER, _BASES = r"-?\d{1,12}", "[ACGURYSWKMBHVN]"  # without D, which would begin DEL and DUP
_RANGE = rf"(?P<first>{_NUMBER})(?:_(?P<last>{_NUMBER}))?"
_FORMS = [
    re.compile(form)
    for form in (
        rf"(?P<old>{_BASES}+)(?P<first>{_NUMBER})(?P<new>{_BASES}+)",
        rf"{_RANGE}(?P<old>{_BASES}+)>(?P<new>{_BASES}+)",
        rf"{_RANGE}DEL(?P<old>{_BASES}*?)(?:INS(?P<new>{_BASES}+))?",
        rf"(?P<old>{_BASES}+)(?P<first>{_NUMBER})DEL",
        rf"(?P<first>{_NUMBER})_(?P<last>{_NUMBER})(?P<inserts>INS)(?P<new>{_BASES}+)",
        rf"{_RANGE}(?P<repeats>DUP)(?P<old>{_BASES}*)",
    )
]
_EXAMPLES = "U22G, 22U>G, 14del, 14_16del, 14_15insAA, 14_15delinsG or 14dup"


class Change(NamedTuple):
    """`new` takes the place of the bases numbered `first` to `last`. An insertion has last = first - 1."""

    first: int
    last: int
    old: str  # as the user gave them, or empty
    new: str | None  # None is the old bases twice


class Variant(NamedTuple):
    """Changes that are made together, from 5' to 3'."""

    name: str
    changes: tuple[Change, ...]


class Mutant(NamedTuple):
    """What a variant makes of one RNA."""

    name: str
    sequence: str
    origin: NDArray[np.int64]  # for each base its position in the RNA, or -1 if it is inserted
    changes: tuple[Change, ...]  # with `old` and `new` filled in


def parse_variants(given: str | Iterable[str]) -> list[Variant]:
    """Variants that commas or white space divide. `+` joins the changes of one.

    >>> [len(variant.changes) for variant in parse_variants("U22G, 14del+56A>U")]
    [1, 2]
    """
    texts = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(text, str) for text in texts):
        raise OptionError(f"variants must be text like {_EXAMPLES}")
    names = [name for text in texts for name in re.findall(r"[^\s,]+", re.sub(r"\s*([+>])\s*", r"\1", text))]
    if not names:
        raise OptionError(f"no variant is given; write them like {_EXAMPLES}")
    variants = [
        Variant(name, tuple(sorted(map(_change, name.split("+")), key=lambda c: c[:2]))) for name in names
    ]
    for name, changes in variants:
        if any(after.first <= one.last or after[:2] == one[:2] for one, after in pairwise(changes)):
            raise OptionError(f"the changes of the variant {name} overlap")
    return variants


def _change(text: str) -> Change:
    letters = re.sub(r"^[CGMNR]\.", "", text.upper().replace("T", "U"))
    match = next(filter(None, (form.fullmatch(letters) for form in _FORMS)), None)
    if match is None:
        raise OptionError(f"{text[:40]!r} is not a variant; write them like {_EXAMPLES}")
    if text.lower().startswith("c."):
        message = "c. positions are read as the record's numbers; --first-residue can make the start codon 1"
        warnings.warn(message, Notice, stacklevel=2)
    parts = match.groupdict()
    first, old = int(parts["first"]), parts.get("old") or ""
    last = int(parts["last"]) if parts.get("last") else first + max(len(old), 1) - 1
    if parts.get("inserts"):
        if last != first + 1:
            raise OptionError(f"{text} must insert between neighbours, as {first}_{first + 1}ins does")
        return Change(last, first, "", parts["new"])
    if last < first or len(old) not in (0, last - first + 1):
        raise OptionError(f"the range of {text} must rise, and hold as many bases as it names")
    return Change(first, last, old, None if parts.get("repeats") else parts.get("new") or "")


def mutant_of(molecule: Molecule, variant: Variant) -> Mutant:
    """Make the changes. One that lies outside the RNA, or names another base than it has, is an error."""
    bases, start, strand_of = molecule.bases, molecule.first_residue, molecule.topology.strand_of.tolist()
    letters: list[str] = []
    origin: list[int] = []
    strands: list[int] = []
    done, made = 0, []

    def keep(stop: int) -> None:
        letters.extend(bases[done:stop])
        origin.extend(range(done, stop))
        strands.extend(strand_of[done:stop])

    for change in variant.changes:
        low, high = change.first - start, change.last + 1 - start
        if low < 0 or high > len(bases):
            raise InputError(f"the variant {variant.name} lies outside {start} to {start + len(bases) - 1}")
        old = bases[low:high]
        for number, (named, real) in enumerate(zip(change.old, old, strict=False), change.first):
            if named != real:
                raise InputError(f"the variant {variant.name} names {named}, but position {number} is {real}")
        new = old * 2 if change.new is None else change.new
        keep(low)
        kept = min(len(old), len(new))  # so many bases are substituted, and the rest come or go
        letters += new
        origin += [*range(low, low + kept), *[-1] * (len(new) - kept)]
        strands += [*strand_of[low : low + kept], *[strand_of[max(high - 1, 0)]] * (len(new) - kept)]
        done = high
        made.append(change._replace(old=old, new=new))
    keep(len(bases))
    if set(strands) != set(strand_of):
        raise InputError(f"the variant {variant.name} deletes a whole strand")
    topology = Topology(len(letters), tuple(map(strands.index, range(1, strand_of[-1] + 1))))
    return Mutant(variant.name, topology.joined("".join(letters)), np.array(origin), tuple(made))
