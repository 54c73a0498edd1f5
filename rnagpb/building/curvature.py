"""Directions in torsion space along which the energy curves about equally.

One torsion swings all that follows it, so torsions taken singly make a very narrow valley. A descent along
these directions gets about twice as far in the same time.
"""

import numpy as np

from rnagpb.building.residues import TORSIONS
from rnagpb.building.skeleton import Skeleton
from rnagpb.building.terms import Floats, Ints, Springs

GROUP = len(TORSIONS)  # torsions come in groups: those of a residue, or as many joints of an arm
# Stands for the wells and the contacts, and keeps a step small enough for the directions to hold.
_LEAST_CURVATURE = 600.0


def even_directions(
    skeleton: Skeleton, groups: Ints, springs: Springs, slack: float, places: Floats, axes: Floats
) -> Floats:
    """A square matrix whose columns are changes of the torsions `groups`, which is k x GROUP in chain order.

    It is the inverse Cholesky factor of the springs' Gauss-Newton Hessian. `places` and `axes` are those of
    `kinematics.place_atoms`.
    """
    from scipy.linalg import cholesky, lapack
    from scipy.sparse import csr_array

    count, turned = len(groups), skeleton.turned[groups]
    # A spring is a line of force, and a torsion a line of turning: six numbers each. Their product is the
    # rate at which the torsion stretches the spring, if it lies between the spring's ends.
    sections = np.sort(np.searchsorted(turned[:, 0], springs.atoms, side="right"), axis=1)
    stretches = sections[:, 0] < sections[:, 1]
    atoms, target, spread, weight = Springs._make(column[stretches] for column in springs)
    sections = sections[stretches]
    offsets = places[atoms[:, 0]] - places[atoms[:, 1]]
    distance = np.linalg.norm(offsets, axis=1) + 1e-6
    pulls = (
        offsets * (np.sqrt(weight / spread / np.hypot(spread + slack, distance - target)) / distance)[:, None]
    )
    forces = np.c_[np.cross(places[atoms[:, 0]], pulls), pulls]
    pivots = skeleton.tree.parent[turned]
    bonds = axes[pivots, 0]
    turns = np.concatenate([bonds, np.cross(places[pivots], bonds)], axis=-1)
    turns[skeleton.is_chi[groups]] = 0.0  # it moves one base only

    # For each two groups, the sum of the outer products of the springs that span both.
    cell, each = sections @ (count + 1, 1), np.arange(len(forces))
    gather = csr_array((np.ones(len(each)), (cell, each)), shape=((count + 1) ** 2, len(each)))
    cells = (gather @ np.einsum("si,sj->sij", forces, forces).reshape(-1, 36)).reshape(
        count + 1, count + 1, 6, 6
    )
    spanning = cells.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1][:-1, 1:]
    blocks = turns[:, None] @ spanning @ turns.transpose(0, 2, 1)
    hessian = blocks.transpose(0, 2, 1, 3).reshape(groups.size, groups.size)  # right above the diagonal
    hessian[np.diag_indices_from(hessian)] += _LEAST_CURVATURE
    return lapack.dtrtri(cholesky(hessian, lower=False, check_finite=False))[0]
