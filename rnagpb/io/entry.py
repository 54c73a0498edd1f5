"""What each parser finds in a file, and the checks that make a Record of it."""

import re
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError, Notice
from rnagpb.geometry.conformers import CONFORMERS, INCOMPLETE, OUTLIER
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import GAPS, clean_sequence
from rnagpb.rna.structure import pairs_of, parse_dot_bracket, partners_of

_CONFORMER_NAMES = frozenset((*CONFORMERS, INCOMPLETE, OUTLIER))
_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")
_MASK_TO_N = str.maketrans("Xx", "NN")


@dataclass
class Entry:
    """One record as its file gives it. `fault` is set when the parser already knows that it is bad."""

    id: str = ""
    description: str = ""
    letters: str = ""  # with any gaps, and without white space
    structure: str | list[int] | None = None  # dot-bracket, or partners from 1 with 0 for unpaired
    columns: dict[str, Any] = field(default_factory=dict)  # further fields of Record, a row per letter
    fault: str = ""
    remark: str = ""  # a notice for those who use the structure

    @classmethod
    def titled(cls, title: str, **fields: Any) -> "Entry":
        """An entry whose id is the first word of `title`, and whose description is the rest."""
        name, description, *_ = *title.strip().split(maxsplit=1), "", ""
        return cls(name, description, **fields)

    def to_record(self, *, structures: bool) -> Record:
        """Raises InputError with the position and the cause."""
        if self.fault:
            raise InputError(self.fault)
        unmasked = self.letters.translate(_MASK_TO_N)
        sequence = clean_sequence(unmasked)
        if unmasked != self.letters:
            warnings.warn("the letter X was read as N, an unknown base", Notice, stacklevel=2)
        if not structures:
            return Record(self.id, sequence, description=self.description)
        if self.remark:
            warnings.warn(self.remark, Notice, stacklevel=2)
        for position, name in enumerate(self.columns.get("conformers", ()), 1):
            if name not in _CONFORMER_NAMES:
                raise InputError(f"{name!r} at position {position} is not a conformer")
        if self.columns and len(sequence) < len(self.letters):
            raise InputError("a record with a backbone cannot hold alignment gaps")
        return Record(self.id, sequence, self._partners(len(sequence)), self.description, **self.columns)

    def _partners(self, length: int) -> NDArray[np.int64] | None:
        if self.structure is None:
            return None
        if isinstance(self.structure, str):
            partners = parse_dot_bracket(self.structure)
        else:
            partners = _mutual_partners(self.structure)
        if len(partners) == length:
            return partners
        if len(partners) != len(self.letters):
            raise InputError(f"the structure has {len(partners)} positions and the sequence has {length}")
        is_base = np.array([letter not in GAPS for letter in self.letters])
        pairs = pairs_of(partners)
        return partners_of(length, (np.cumsum(is_base) - 1)[pairs[is_base[pairs].all(axis=1)]])


def _mutual_partners(numbers: list[int]) -> NDArray[np.int64]:
    for position, partner in enumerate(numbers, 1):
        if not 0 <= partner <= len(numbers):
            raise InputError(f"position {position} pairs with {partner}, outside 1 to {len(numbers)}")
        if partner == position:
            raise InputError(f"position {position} pairs with itself")
        if partner and (back := numbers[partner - 1]) != position:
            raise InputError(
                f"position {position} pairs with {partner}, but {partner} has the partner {back}"
            )
    return np.array(numbers, dtype=np.int64) - 1


def letters_of(line: str) -> str:
    """A line of sequence without its spaces and position numbers."""
    return "".join(word for word in line.split() if not _NUMBER.fullmatch(word))


def joined_bases(bases: list[str]) -> str:
    """The letters of a file that has a row per nucleotide."""
    for position, base in enumerate(bases, 1):
        if len(base) != 1 or base.isspace():
            raise InputError(f"{base!r} at position {position} is not a nucleotide")
    return "".join(bases)


def excerpt(text: str) -> str:
    """`text` quoted for a message, and cut if it is long."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")
