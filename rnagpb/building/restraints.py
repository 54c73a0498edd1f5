"""Which angles and distances of a prediction are sure enough to be held in another program's model."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import OptionError
from rnagpb.geometry.conformers import ANGLES, CONFORMERS
from rnagpb.geometry.pairs import HYDROGEN_BONDS
from rnagpb.geometry.torsions import torsion_atoms
from rnagpb.rna.sequence import BASES
from rnagpb.rna.structure import pairs_of

if TYPE_CHECKING:
    from rnagpb.inference.fold import Fold

DEFAULT_PROBABILITY = 0.8
HYDROGEN_BOND = "pair"  # the name of a restraint that holds a distance

_WIDTHS = (3.0, 55.0)  # degrees; AMBER's walls, at three widths, must stay within half a turn
_SYN_WIDTH = 20.0
_BOND_LENGTH, _BOND_WIDTH = 2.9, 0.2  # angstroms, from donor to acceptor


class Restraint(NamedTuple):
    """One torsion in degrees, or one distance in angstroms."""

    position: int  # from 0
    name: str  # one of ANGLES, or HYDROGEN_BOND
    atoms: tuple[tuple[str, int], ...]  # four or two, each a name and the position of its residue
    centre: float
    width: float  # a standard deviation


def require_probability(least: float) -> None:
    if not 0 <= least <= 1:
        raise OptionError(f"the least probability must be from 0 to 1, not {least}")


def torsion_restraints(
    prediction: "Fold", angle_spread: NDArray[np.float64], *, min_probability: float = DEFAULT_PROBABILITY
) -> list[Restraint]:
    """Alpha to chi wherever the conformer that governs them has `min_probability` or more.

    `angle_spread` is the model's 54 x 9 table. Epsilon and zeta follow from the next residue's conformer.
    Chi also needs the base to be anti with that probability, and a syn base's needs only that of syn.
    """
    require_probability(min_probability)
    length, restraints = len(prediction), []
    for position, base in enumerate(prediction.bases):
        for angle, width in _sure_angles(prediction, position, angle_spread, min_probability):
            centre = float(prediction.angles[position, ANGLES.index(angle)])
            if np.isfinite(centre + width) and (angle != "chi" or base in BASES):
                atoms = torsion_atoms(angle, purine=base in "AG")
                placed = tuple((name, (position + offset) % length) for name, offset in atoms)
                restraints.append(Restraint(position, angle, placed, centre, float(np.clip(width, *_WIDTHS))))
    return restraints


def _sure_angles(
    prediction: "Fold", position: int, angle_spread: NDArray[np.float64], least: float
) -> Iterator[tuple[str, float]]:
    """Each with its width. A 5' end has no conformer, and NaN as its probability."""
    syn = np.nan_to_num(prediction.syn_probability[position])
    for column, angle in enumerate(ANGLES[: ANGLES.index("chi") + 1]):
        suite = (position + (angle in ("epsilon", "zeta"))) % len(prediction)
        if angle == "chi" and max(syn, 1 - syn) < least:
            continue
        if angle == "chi" and syn > 0.5:
            yield angle, _SYN_WIDTH
        elif prediction.conformer_probability[suite] >= least:
            yield angle, angle_spread[CONFORMERS.index(prediction.conformers[suite]), column]


def pair_restraints(prediction: "Fold", *, min_probability: float = DEFAULT_PROBABILITY) -> list[Restraint]:
    """The hydrogen bonds of each reported pair that has `min_probability` or more."""
    require_probability(min_probability)
    bases, restraints = prediction.bases, []
    for first, last in pairs_of(prediction.partners).tolist():
        purine, pyrimidine = (first, last) if bases[first] in "AG" else (last, first)
        if prediction.partner_probability[first] >= min_probability:
            for one, other in HYDROGEN_BONDS.get(bases[purine] + bases[pyrimidine], ()):
                atoms = ((one, purine), (other, pyrimidine))
                restraints.append(Restraint(first, HYDROGEN_BOND, atoms, _BOND_LENGTH, _BOND_WIDTH))
    return restraints
