"""Predicted angles and pairs as input for AMBER, PLUMED and Rosetta."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb._version import __version__
from rnagpb.errors import InputError, OptionError
from rnagpb.geometry.conformers import ANGLES, CONFORMERS
from rnagpb.geometry.torsions import Torsion, torsion_atoms
from rnagpb.rna.sequence import BASES
from rnagpb.rna.structure import to_dot_bracket

if TYPE_CHECKING:
    from rnagpb.inference.fold import Fold

__all__ = ["Restraint", "RestraintFormat", "rosetta_structure", "torsion_restraints"]

PROGRAMS = ("amber", "plumed", "rosetta")
DEFAULT_PROBABILITY = 0.8

_WIDTHS = (3.0, 55.0)  # degrees; AMBER's walls, at three widths, must stay within half a turn
_KT_KJ, _KT_KCAL = 2.494, 0.596  # per mole, at 300 K
_HEADING = f"# Torsion restraints from rnagpb {__version__}\n"


class Restraint(NamedTuple):
    """One angle of one residue, in degrees."""

    position: int  # from 0
    angle: str
    atoms: Torsion
    centre: float
    width: float  # a standard deviation


def torsion_restraints(
    prediction: "Fold", angle_spread: NDArray[np.float64], *, min_probability: float = DEFAULT_PROBABILITY
) -> list[Restraint]:
    """Alpha to chi wherever the conformer that governs them has `min_probability` or more.

    `angle_spread` is the model's 54 x 9 table. Epsilon and zeta follow from the next residue's conformer.
    """
    if not 0 <= min_probability <= 1:
        raise OptionError(f"the least probability must be from 0 to 1, not {min_probability}")
    restraints = []
    for position, base in enumerate(prediction.sequence):
        for column, angle in enumerate(ANGLES[: ANGLES.index("chi") + 1]):
            suite = position + (angle in ("epsilon", "zeta"))
            if not 0 < suite < len(prediction.sequence) or (angle == "chi" and base not in BASES):
                continue
            if prediction.conformer_probability[suite] >= min_probability:
                centre = float(prediction.angles[position, column])
                spread = angle_spread[CONFORMERS.index(prediction.conformers[suite]), column]
                atoms = torsion_atoms(angle, purine=base in "AG")
                if np.isfinite(centre + spread):
                    restraints.append(
                        Restraint(position, angle, atoms, centre, float(np.clip(spread, *_WIDTHS)))
                    )
    return restraints


@dataclass(frozen=True, kw_only=True)
class RestraintFormat:
    """A program, and how it is to find the chain's residues.

    >>> alpha = Restraint(1, "alpha", torsion_atoms("alpha", purine=True), centre=167, width=20)
    >>> print(RestraintFormat(program="rosetta").text([alpha]), end="")
    Dihedral O3' 1 P 2 O5' 2 C5' 2 CIRCULARHARMONIC 2.915 0.349
    """

    program: str
    chain: str | None = None
    first_residue: int = 1
    pdb: str | None = None  # the file in which PLUMED looks up atoms; model.pdb by default

    def __post_init__(self) -> None:
        if self.program not in PROGRAMS:
            raise OptionError(f"the program must be one of {', '.join(PROGRAMS)}, not {self.program!r}")
        if self.first_residue < 1:
            raise OptionError(f"the first residue's number must be at least 1, not {self.first_residue}")
        if self.chain is not None:
            if self.program == "amber":
                raise OptionError(
                    "AMBER has no chains: give the first residue's number in the topology instead"
                )
            if not re.fullmatch("[A-Za-z0-9]" if self.program == "plumed" else "[A-Za-z]", self.chain):
                raise OptionError(f"a chain is one letter, or for PLUMED a digit, not {self.chain!r}")
        if self.pdb is not None:
            if self.program != "plumed":
                raise OptionError("only PLUMED's restraints name a PDB file")
            if not re.fullmatch(r"[^\s#{}]+", self.pdb):
                raise OptionError(f"PLUMED cannot read a path with spaces, # or braces: {self.pdb!r}")

    def text(self, restraints: Sequence[Restraint]) -> str:
        """The content of the restraint file."""
        write = {"amber": self._amber, "plumed": self._plumed, "rosetta": self._rosetta}[self.program]
        return "".join(write(restraints))

    def _atoms(self, restraint: Restraint) -> list[tuple[str, int]]:
        return [(name, self.first_residue + restraint.position + offset) for name, offset in restraint.atoms]

    def _amber(self, restraints: Sequence[Restraint]) -> Iterator[str]:
        yield _HEADING
        for restraint in restraints:
            names, residues = zip(*self._atoms(restraint), strict=True)
            walls = (restraint.centre + steps * restraint.width for steps in (-3, -1, 1, 3))
            force = _KT_KCAL / (2 * math.radians(restraint.width) ** 2)  # AMBER's energy has no factor 1/2
            yield f" &rst iresid=1, iat={','.join(map(str, residues))},\n  "
            yield " ".join(f'atnam({at})="{name}",' for at, name in enumerate(names, 1)) + "\n  "
            yield " ".join(f"r{at}={wall:.1f}," for at, wall in enumerate(walls, 1))
            yield f" rk2={force:.2f}, rk3={force:.2f}, /\n"

    def _plumed(self, restraints: Sequence[Restraint]) -> Iterator[str]:
        yield f"{_HEADING}MOLINFO STRUCTURE={self.pdb or 'model.pdb'} MOLTYPE=rna\n"
        chain = f"{self.chain}_" if self.chain else ""
        for position, angle, _, centre, width in restraints:
            residue = f"{chain}{self.first_residue + position}"
            label, kappa = f"{angle}_{residue}", _KT_KJ / math.radians(width) ** 2
            yield f"{label}: TORSION ATOMS=@{angle}-{residue}\n"
            yield f"hold_{label}: RESTRAINT ARG={label} AT={math.radians(centre):.3f} KAPPA={kappa:.1f}\n"

    def _rosetta(self, restraints: Sequence[Restraint]) -> Iterator[str]:
        for restraint in restraints:
            atoms = " ".join(
                f"{name} {residue}{self.chain or ''}" for name, residue in self._atoms(restraint)
            )
            centre, width = math.radians(restraint.centre), math.radians(restraint.width)
            yield f"Dihedral {atoms} CIRCULARHARMONIC {centre:.3f} {width:.3f}\n"


def rosetta_structure(prediction: "Fold") -> str:
    """Rosetta's secondary-structure file: the dot-bracket, then the sequence in lower case."""
    if unknown := re.search(f"[^{BASES}]", prediction.sequence):
        raise InputError(f"Rosetta cannot build {unknown[0]!r} at position {unknown.start() + 1}")
    return f"{to_dot_bracket(prediction.partners)}\n{prediction.sequence.lower()}\n"
