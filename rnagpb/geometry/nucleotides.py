"""Nucleotides as named atoms: which base each is, and which neighbours are bonded."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Atoms = Mapping[str, Sequence[float]]  # x, y and z in angstroms, by atom name

LONGEST_BOND = 2.5  # between O3' and the next P; more is a chain break
# An atom, one of the next residue, and their greatest distance. The last serves coarse-grained models.
_LINKS = (("O3'", "P", LONGEST_BOND), ("C3'", "C5'", 5.3), ("C4'", "P", 4.5))
_MISSING = (math.nan,) * 3

# Pseudouridine hangs from C5. Turned over about its N3-C6 axis, its atoms stand where uridine's do.
_TURNED_OVER = {"C5": "N1", "N1": "C5", "C4": "C2", "C2": "C4", "O4": "O2", "O2": "O4"}
_STAND_INS = {"S2": "O2", "S4": "O4", "S6": "O6", "PA": "P"}  # thio bases, and a 5' triphosphate


@dataclass(frozen=True, eq=False)
class Nucleotide:
    """A residue whose atoms are named as those of its unmodified parent."""

    base: str  # A, C, G, U or N
    atoms: Atoms

    @classmethod
    def from_atoms(cls, atoms: Atoms, *, base: str | None = None, fallback: str = "N") -> "Nucleotide":
        """Unless `base` is given, the atoms that pair decide it; `fallback` serves where they are absent."""
        atoms = {**{_STAND_INS[name]: atoms[name] for name in _STAND_INS if name in atoms}, **atoms}
        if "N9" not in atoms and _distance(atoms, "C1'", atoms, "C5") < _distance(atoms, "C1'", atoms, "N1"):
            atoms = {_TURNED_OVER.get(name, name): place for name, place in atoms.items()}
        marks = {"N6": "A", "O6": "G", "N2": "G"} if "N9" in atoms else {"N4": "C", "O4": "U"}
        return cls(base or next((marks[name] for name in marks if name in atoms), fallback), atoms)

    @property
    def is_purine(self) -> bool:
        return self.base in "AG" or "N9" in self.atoms

    @property
    def is_deoxy(self) -> bool:
        """C2' carries nothing but hydrogen. A 2'-fluoro or 2'-amino sugar counts as ribose."""
        return [name for name in self.atoms if name.endswith("2'") and name[0] not in "HD12"] == ["C2'"]

    def is_linked_to(self, following: "Nucleotide") -> bool:
        """Whether its O3' is seen to hold the phosphate of `following`."""
        return _distance(self.atoms, "O3'", following.atoms, "P") <= LONGEST_BOND

    def is_bonded_to(self, following: "Nucleotide") -> bool:
        """The same, judged by atoms further apart where those are missing."""
        for name, following_name, longest in _LINKS:
            if not math.isnan(distance := _distance(self.atoms, name, following.atoms, following_name)):
                return distance <= longest
        return False


def _distance(atoms: Atoms, name: str, others: Atoms, other_name: str) -> float:
    return math.dist(atoms.get(name, _MISSING), others.get(other_name, _MISSING))


def positions(nucleotides: Sequence[Nucleotide], name: str) -> NDArray[np.float64]:
    """Where each nucleotide has the atom `name`, n x 3, with NaN where it is missing."""
    return np.array([each.atoms.get(name, _MISSING) for each in nucleotides], dtype=float).reshape(-1, 3)


def chain_breaks(chain: Sequence[Nucleotide]) -> NDArray[np.bool_]:
    """For each nucleotide, whether the chain is broken before it. It is not before the first."""
    return np.array([at > 0 and not chain[at - 1].is_bonded_to(chain[at]) for at in range(len(chain))], bool)
