"""Canonical base pairs (AU, GC and GU), found from the places of atoms."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.nucleotides import Nucleotide, positions

# By purine and pyrimidine: the purine's atom and the pyrimidine's atom of each hydrogen bond.
HYDROGEN_BONDS = {
    "AU": (("N1", "N3"), ("N6", "O4")),
    "GC": (("N1", "N3"), ("O6", "N4"), ("N2", "O2")),
    "GU": (("O6", "N3"), ("N1", "O2")),
}
_RING = ("N1", "C2", "N3", "C4", "C5", "C6")  # the six-membered ring, which every base has

# Limits in angstroms, and one in degrees.
_LONGEST_BOND = 4.0
_LONGEST_MEAN_BOND = 3.6
_SUGARS_APART = (9.3, 11.8)
_LARGEST_RISE = 2.0
_LARGEST_TILT = 50
_EDGES_APART = 6.5  # between a purine's N1 and a pyrimidine's N3, in any pair that meets the limits above


def can_pair(nucleotide: Nucleotide) -> bool:
    """Whether it has the ring by which `find_pairs` sees a base."""
    return all(name in nucleotide.atoms for name in _RING)


def find_pairs(nucleotides: Sequence[Nucleotide]) -> NDArray[np.int64]:
    """The partner of each nucleotide, or -1. Of two possible partners, the closer bonded one wins."""
    rings = np.stack([positions(nucleotides, name) for name in _RING], axis=1)
    purines, pyrimidines = _neighbours(nucleotides, rings)
    bond = _mean_bond_lengths(nucleotides, purines, pyrimidines)
    sugars = positions(nucleotides, "C1'")
    apart = np.linalg.norm(sugars[purines] - sugars[pyrimidines], axis=1)
    paired = (bond <= _LONGEST_MEAN_BOND) & (apart >= _SUGARS_APART[0]) & (apart <= _SUGARS_APART[1])
    paired[paired] = _coplanar(rings[purines[paired]], rings[pyrimidines[paired]])

    partners = np.full(len(nucleotides), -1, dtype=np.int64)
    for at in np.flatnonzero(paired)[bond[paired].argsort(kind="stable")]:
        one, other = purines[at], pyrimidines[at]
        if partners[one] < 0 and partners[other] < 0:
            partners[one], partners[other] = other, one
    return partners


def _neighbours(nucleotides: Sequence[Nucleotide], rings: NDArray[np.float64]) -> NDArray[np.int64]:
    """2 x k: each purine with each pyrimidine near it. A k-d tree keeps this linear in their number."""
    from scipy.spatial import KDTree

    whole = np.flatnonzero(np.isfinite(rings).all(axis=(1, 2)))
    purine = np.array([nucleotide.is_purine for nucleotide in nucleotides], dtype=bool)
    edges = np.where(purine[:, None], rings[:, _RING.index("N1")], rings[:, _RING.index("N3")])
    near = whole[KDTree(edges[whole]).query_pairs(_EDGES_APART, output_type="ndarray")]
    near = near[purine[near[:, 0]] != purine[near[:, 1]]]
    return np.where(purine[near[:, :1]], near, near[:, ::-1]).T


def _mean_bond_lengths(
    nucleotides: Sequence[Nucleotide], purines: NDArray[np.int64], pyrimidines: NDArray[np.int64]
) -> NDArray[np.float64]:
    """Infinite where the bases are not complementary, or a bond is too long or lacks an atom."""
    bases = np.array([nucleotide.base for nucleotide in nucleotides], dtype="U1")
    means = np.full(len(purines), np.inf)
    for kind, bonds in HYDROGEN_BONDS.items():
        rows = np.flatnonzero(bases[purines] + bases[pyrimidines] == kind)
        ones, others = ([nucleotides[at] for at in side[rows]] for side in (purines, pyrimidines))
        lengths = np.linalg.norm([positions(ones, a) - positions(others, b) for a, b in bonds], axis=2)
        # Two bonds are enough: inosine, read as G, has no N2.
        bonded = ((lengths <= _LONGEST_BOND).sum(axis=0) >= 2) & ~(lengths > _LONGEST_BOND).any(axis=0)
        means[rows[bonded]] = np.nanmean(lengths[:, bonded], axis=0)
    return means


def _coplanar(rings: NDArray[np.float64], others: NDArray[np.float64]) -> NDArray[np.bool_]:
    both = np.stack([rings, others])
    centres = both.mean(axis=2)
    normals = np.linalg.svd(both - centres[:, :, None])[2][:, :, -1]
    rise = np.abs(np.vecdot(normals, centres[1] - centres[0])).min(axis=0)
    return (np.abs(np.vecdot(*normals)) >= np.cos(np.radians(_LARGEST_TILT))) & (rise < _LARGEST_RISE)
