"""What each parser finds in a file, and the checks that make a Record of it."""

import re
import warnings
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError, Notice
from rnagpb.geometry.conformers import CONFORMERS, INCOMPLETE, OUTLIER
from rnagpb.io.cells import excerpt
from rnagpb.io.source import CUT, LINE_TOO_LONG
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import GAPS, plain_letters, require_two_strands_at_most, without_gaps
from rnagpb.rna.structure import pairs_of, parse_dot_bracket, partners_of, require_mutual
from rnagpb.rna.topology import NICK, Topology

# What is written: a Record, or a Prediction, which has the same attributes but lives in a higher layer.
Result: TypeAlias = Any

_CONFORMER_NAMES = frozenset((*CONFORMERS, INCOMPLETE, OUTLIER))
_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?[.:]?")
_MASK = re.compile("[Xx]")
_TAGS = re.compile(r"(\s\[circular\])?(?:\s\[first_residue=(-?\d{1,15})\])?$")
_KEPT_WITHOUT_STRUCTURE = ("break_before", "residue_numbers")


@dataclass
class Entry:
    """One record as its file gives it."""

    id: str = ""
    description: str = ""
    letters: str = ""  # with any gaps and marks, and without white space
    structure: str | list[int] | None = None  # dot-bracket, or partners from 1 with 0 for unpaired
    columns: dict[str, Any] = field(default_factory=dict)  # further fields of Record, a row per letter
    facts: dict[str, Any] = field(default_factory=dict)  # those about the whole record, such as `circular`
    constraint: str | None = None  # the line under the sequence, which may be a structure too
    fault: str = ""  # why the parser already knows that it is bad
    structure_fault: str = ""  # the same, for those who use the structure
    remark: str = ""  # a notice for those who use the structure

    @classmethod
    def titled(cls, title: str, **fields: Any) -> "Entry":
        """An entry whose id is the first word of `title`. The rest is a description, and tags."""
        facts: dict[str, Any] = {}
        if title.endswith("]") and (tags := _TAGS.search(title, max(0, len(title) - 60))):
            title = title[: tags.start()]
            facts = {"circular": bool(tags[1]), "first_residue": int(tags[2] or 1)}
        name, description, *_ = *title.strip().split(maxsplit=1), "", ""
        return cls(name, description, facts=facts, **fields)

    def checked_letters(self) -> str:
        """Upper-case letters, with any gaps and `&`. Raises InputError with the position and the cause."""
        if any(CUT in text for text in (self.id, self.description, self.letters)):
            raise InputError(LINE_TOO_LONG)
        if self.fault:
            raise InputError(self.fault)
        letters = self.letters
        if self.structure is not None and len(self.structure) == len(letters):
            letters = letters.upper()  # each letter has a position, so no small one is a mark
        # Among marks an X is part of a label's name, or stands for a modified base.
        if ("X" in letters or "x" in letters) and not re.search(r"['/\[]", letters):
            letters = plain_letters(_MASK.sub(lambda mask: "N" if mask[0] == "X" else "n", letters))
            warnings.warn("the letter X was read as N, an unknown base", Notice, stacklevel=2)
            return letters
        return plain_letters(letters)

    def to_record(self, *, structures: bool, constraints: bool = False) -> Record:
        """Raises InputError. The keywords are those of `read_records`."""
        letters = self.checked_letters()
        sequence = without_gaps(letters)
        if self.structure is None:  # a complex that was solved may have any number
            require_two_strands_at_most(sequence)
        if self.columns and len(sequence) < len(letters):
            raise InputError("a record with a backbone cannot hold alignment gaps")
        if self.facts.get("circular") and NICK in sequence:
            raise InputError("a circle cannot have two strands")
        fields = dict(self.facts)
        if (
            ("T" in self.letters or "t" in self.letters)
            and "U" not in self.letters
            and "u" not in self.letters
        ):
            fields["written_as_dna"] = "U" in sequence
        if constraints and self.constraint is not None:
            fields["constraint"] = _without_gap_columns(self.constraint, letters)
        elif self.constraint is not None and self.structure is None:
            warnings.warn(
                "the line under a sequence is a constraint, which is not used without -C",
                Notice,
                stacklevel=2,
            )
        if not structures:
            fields |= {name: self.columns[name] for name in _KEPT_WITHOUT_STRUCTURE if name in self.columns}
            return Record(self.id, sequence, description=self.description, **fields)
        if self.structure_fault:
            raise InputError(self.structure_fault)
        if self.remark:
            warnings.warn(self.remark, Notice, stacklevel=2)
        for position, name in enumerate(self.columns.get("conformers", ()), fields.get("first_residue", 1)):
            if name not in _CONFORMER_NAMES:
                raise InputError(f"{name!r} at position {position} is not a conformer")
        partners = self._partners(letters, sequence)
        return Record(self.id, sequence, partners, self.description, **self.columns, **fields)

    def _partners(self, letters: str, sequence: str) -> NDArray[np.int64] | None:
        """The structure may have a symbol for each of the `letters`, or only for each base."""
        if self.structure is None:
            return None
        if isinstance(self.structure, str):
            partners = parse_dot_bracket(self.structure)
            shapes = (Topology.of(letters), Topology.of(sequence))
            if NICK in self.structure and Topology.of(self.structure) not in shapes:
                raise InputError("the strands of the structure and of the sequence differ in length")
        else:
            partners = np.array(self.structure, dtype=np.int64) - 1
            require_mutual(partners, self.facts.get("first_residue", 1))
        letters, length = letters.replace(NICK, ""), len(sequence) - sequence.count(NICK)
        if len(partners) == length:
            return partners
        if len(partners) != len(letters):
            raise InputError(f"the structure has {len(partners)} positions and the sequence has {length}")
        is_base = np.array([letter not in GAPS for letter in letters])
        pairs = pairs_of(partners)
        return partners_of(length, (np.cumsum(is_base) - 1)[pairs[is_base[pairs].all(axis=1)]])


def _without_gap_columns(line: str, letters: str) -> str:
    if len(line) != len(letters):
        return line
    return "".join(symbol for symbol, letter in zip(line, letters, strict=True) if letter not in GAPS)


def counted_from_one(partners: list[int | None], first: int) -> list[int]:
    """`Entry.structure`, from partners that count from `first`. None is unpaired, and so is a 0 outside."""
    last = first + len(partners) - 1
    counted = []
    for position, partner in enumerate(partners, first):
        if partner is not None and first <= partner <= last:
            counted.append(partner - first + 1)
        elif not partner or (partner == -1 and first == 0):
            counted.append(0)
        else:
            raise InputError(f"position {position} pairs with {partner}, outside {first} to {last}")
    return counted


def require_consecutive(positions: list[int]) -> None:
    for expected, position in enumerate(positions, positions[0]):
        if position != expected:
            raise InputError(f"position {expected} is missing: its row is numbered {position}")


def letters_of(line: str) -> str:
    """A line of sequence without its spaces and position numbers."""
    return "".join(word for word in line.split() if not _NUMBER.fullmatch(word))


def joined_bases(bases: list[str], nicks: list[int] | None = None) -> str:
    """The letters of a file that has a row per nucleotide. `nicks` are the rows that begin a later strand."""
    letters = []
    for position, base in enumerate(bases, 1):
        if len(base) != 1 or base.islower():  # a row holds one base, so no letter marks its neighbour
            try:
                base = base.upper() if len(base) == 1 else plain_letters(f"[{base}]")
            except InputError:
                base = ""
        if len(base) != 1 or base.isspace() or base in NICK + "*+":
            raise InputError(f"{excerpt(bases[position - 1])} at position {position} is not a nucleotide")
        letters.append(base)
    return Topology(len(letters), tuple(nicks or ())).joined("".join(letters))


def title_of(item: Result) -> str:
    """The id and the description, then tags for what a title's format has no other place for."""
    tags = " [circular]" * item.circular
    if item.first_residue != 1:
        tags += f" [first_residue={item.first_residue}]"
    return " ".join(f"{item.id} {item.description}".split()) + tags


def require_structure(item: Result) -> None:
    if item.partners is None:
        raise InputError("it has no structure to write; predict one, or choose the format fasta")


def printable(name: str) -> str:
    """An id for a message: not too long, and with nothing that a terminal would obey."""
    return "".join(letter if letter.isprintable() else "?" for letter in name[:100])
