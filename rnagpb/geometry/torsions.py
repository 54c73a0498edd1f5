"""The nine torsion angles of each residue of a chain."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import ANGLES
from rnagpb.geometry.nucleotides import Nucleotide, chain_breaks, positions

Torsion = tuple[tuple[str, int], ...]  # four atoms, each a name and the offset of its residue

_BACKBONE = (
    ("O3'", -1),
    *((name, 0) for name in ("P", "O5'", "C5'", "C4'", "C3'", "O3'")),
    ("P", 1),
    ("O5'", 1),
)
_TRACE = (("C4'", -1), ("P", 0), ("C4'", 0), ("P", 1), ("C4'", 1))


def torsion_atoms(angle: str, *, purine: bool) -> Torsion:
    """The atoms that define one of ANGLES.

    >>> torsion_atoms("alpha", purine=True)
    (("O3'", -1), ('P', 0), ("O5'", 0), ("C5'", 0))
    """
    if angle == "chi":
        return tuple((name, 0) for name in ("O4'", "C1'", *(("N9", "C4") if purine else ("N1", "C2"))))
    if angle in ("eta", "theta"):
        return _TRACE[:4] if angle == "eta" else _TRACE[1:]
    return _BACKBONE[ANGLES.index(angle) :][:4]


def dihedrals(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Degrees in (-180, 180] for 4 x n x 3 points. NaN if a point is missing or three are in line."""
    before, axis, after = np.diff(points, axis=0)
    near, far = np.cross(before, axis), np.cross(axis, after)
    sine = np.linalg.norm(axis, axis=-1) * np.vecdot(before, far)
    cosine = np.vecdot(near, far)
    degrees = np.degrees(np.arctan2(sine, cosine))
    return np.where((sine == 0) & (cosine == 0), np.nan, np.where(degrees == -180, 180, degrees))


def measure_angles(chain: Sequence[Nucleotide]) -> NDArray[np.float64]:
    """n x 9 degrees, columns as ANGLES. An angle that lacks an atom or would span a break is NaN."""
    fragment = np.cumsum(chain_breaks(chain))
    purine = np.array([nucleotide.is_purine for nucleotide in chain], dtype=bool)

    def located(name: str, offset: int) -> NDArray[np.float64]:
        wanted = np.arange(len(chain)) + offset
        found = wanted.clip(0, len(chain) - 1)
        bonded = (found == wanted) & (fragment[found] == fragment)
        return np.where(bonded[:, None], positions(chain, name)[found], np.nan)

    def measured(torsion: Torsion) -> NDArray[np.float64]:
        return dihedrals(np.array([located(*atom) for atom in torsion]))

    angles = np.column_stack([measured(torsion_atoms(angle, purine=True)) for angle in ANGLES])
    angles[~purine, ANGLES.index("chi")] = measured(torsion_atoms("chi", purine=False))[~purine]
    return angles
