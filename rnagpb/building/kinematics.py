"""From torsions to the places of atoms, and from forces on atoms back to torsions, both in linear time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import bare_kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Tree(NamedTuple):
    """A row for each atom. Parents come before their children."""

    parent: Ints  # -1 for the first
    turned_by: Ints  # the index of the torsion that is added to its own fixed one, or -1
    placement: Floats  # the bond's length, then the cosine and sine of the angle, and of the fixed torsion


@bare_kernel
def place_atoms(tree: Tree, torsions: Floats, start: int, stop: int, places: Floats, axes: Floats) -> None:
    """Fill rows `start` to `stop` of `places`, atoms x 3, given the torsions in radians.

    `axes`, atoms x 3 x 3, gets three unit vectors for each atom: along its bond, across it on the side of its
    grandparent, and normal to both. An atom whose parent lies before `start` hangs from the origin.
    """
    for atom in range(start, stop):
        parent, row = tree.parent[atom], tree.placement[atom]
        length, cos_angle, sin_angle, cos, sin = row[0], row[1], row[2], row[3], row[4]
        if tree.turned_by[atom] >= 0:
            turn = torsions[tree.turned_by[atom]]
            cos_turn, sin_turn = math.cos(turn), math.sin(turn)
            cos, sin = cos * cos_turn - sin * sin_turn, sin * cos_turn + cos * sin_turn
        for k in range(3):
            origin, along, across, normal = 0.0, 1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2)
            if parent >= start:
                origin = places[parent, k]
                along, across, normal = axes[parent, 0, k], axes[parent, 1, k], axes[parent, 2, k]
            # The parent's axes are turned by the torsion, then by the angle. A cross product for the third
            # axis would let rounding errors grow exponentially along the chain.
            turned = cos * across + sin * normal
            axes[atom, 0, k] = sin_angle * turned - cos_angle * along
            axes[atom, 1, k] = -sin_angle * along - cos_angle * turned
            axes[atom, 2, k] = cos * normal - sin * across
            places[atom, k] = origin + length * axes[atom, 0, k]


@bare_kernel
def add_torsion_slopes(
    tree: Tree, start: int, stop: int, places: Floats, axes: Floats, slopes: Floats, by_torsion: Floats
) -> None:
    """Add to `by_torsion` the gradient that `slopes`, the gradient by `places`, implies.

    A torsion turns a whole branch of the tree, so its slope is the branch's torque about the bond. The first
    three columns of `slopes`, atoms x 6, hold the gradient, and the rest must be zero. All are overwritten.
    """
    for atom in range(stop - 1, start - 1, -1):
        parent = tree.parent[atom]
        if parent < start:
            continue
        dx = places[atom, 0] - places[parent, 0]
        dy = places[atom, 1] - places[parent, 1]
        dz = places[atom, 2] - places[parent, 2]
        fx, fy, fz = slopes[atom, 0], slopes[atom, 1], slopes[atom, 2]
        tx = slopes[atom, 3] + dy * fz - dz * fy
        ty = slopes[atom, 4] + dz * fx - dx * fz
        tz = slopes[atom, 5] + dx * fy - dy * fx
        for column, value in enumerate((fx, fy, fz, tx, ty, tz)):
            slopes[parent, column] += value
        if tree.turned_by[atom] >= 0:
            bond = axes[parent, 0]
            by_torsion[tree.turned_by[atom]] += tx * bond[0] + ty * bond[1] + tz * bond[2]
