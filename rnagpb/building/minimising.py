"""Lower the energy of a stretch of a molecule by turning some of its torsions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.building.kinematics import Floats, add_torsion_slopes, place_atoms
from rnagpb.building.skeleton import Skeleton
from rnagpb.building.terms import Springs, Wells, contact_energy, spring_energy, well_energy

_MEMORY = 12  # how many steps L-BFGS remembers
_FIRST_STEP = 0.3  # radians, over all torsions


class Stage(NamedTuple):
    """One descent. Soft wells and soft atoms let a chain find its fold, and hard ones then make it sound."""

    steps: int
    sharpness: float  # of the wells, where 1 is as observed
    hardness: float  # of atoms; at 0 they pass through each other
    stacking: float = 0.0  # the attraction between bases


class Stretch:
    """The energy of the positions `start` to `stop`, which no torsion outside them changes.

    `free` says which positions' torsions may turn. What is constant between the others is left out.
    """

    def __init__(
        self,
        skeleton: Skeleton,
        wells: Wells,
        springs: Springs,
        start: int,
        stop: int,
        free: NDArray[np.bool_],
    ) -> None:
        self._skeleton, self._wells = skeleton, wells
        self._atoms = first, last = int(skeleton.first_atom[start]), int(skeleton.first_atom[stop])
        free = free & (start <= np.arange(len(free))) & (np.arange(len(free)) < stop)
        self.turning = np.flatnonzero(free[skeleton.owner])
        self.mixtures = np.flatnonzero(free[skeleton.owner[wells.torsions[:, 0]]])

        # A run of positions that are not free is rigid, and its block is named after the first of them.
        begins = free | np.r_[True, free[:-1]]
        block = np.maximum.accumulate(np.where(begins, np.arange(len(free)), 0)).clip(start)
        self._bodies = np.arange(3 * start, 3 * stop)
        position = self._bodies // 3
        self._block = np.where(free[position], self._bodies, 3 * block[position]) - 3 * start
        ends = np.repeat(block, np.diff(skeleton.first_atom))[springs.atoms]
        inside = ((first <= springs.atoms) & (springs.atoms < last)).all(axis=1)
        self._springs = Springs(*(column[inside & (ends[:, 0] != ends[:, 1])] for column in springs))

        count = len(skeleton.tree.parent)
        self.places, self._slopes = np.zeros((count, 3)), np.zeros((count, 6))
        self._axes = np.zeros((count, 3, 3))

    def energy(self, torsions: Floats, stage: Stage) -> tuple[float, Floats]:
        """The energy and its gradient by all torsions. The atoms are left in `places`."""
        tree, places, slopes = self._skeleton.tree, self.places, self._slopes
        gradient = np.zeros(len(torsions))
        slopes[slice(*self._atoms)] = 0.0
        place_atoms(tree, torsions, *self._atoms, places, self._axes)
        energy = well_energy(self._wells, self.mixtures, stage.sharpness, torsions, gradient)
        energy += spring_energy(self._springs, places, slopes)
        if stage.hardness:
            energy += contact_energy(
                self._skeleton.bodies,
                self._bodies,
                self._block,
                stage.hardness,
                stage.stacking,
                places,
                slopes,
            )
        add_torsion_slopes(tree, *self._atoms, places, self._axes, slopes, gradient)
        return energy, gradient

    def descend(self, torsions: Floats, stage: Stage) -> float:
        """Move `torsions` downhill in place by L-BFGS, and return their energy."""
        from scipy.optimize import minimize

        def objective(scaled: Floats) -> tuple[float, Floats]:
            torsions[self.turning] = _FIRST_STEP * scaled
            energy, gradient = self.energy(torsions, stage)
            return energy, _FIRST_STEP * gradient[self.turning]

        options = {"maxiter": stage.steps, "maxcor": _MEMORY, "ftol": 1e-5}
        start = torsions[self.turning] / _FIRST_STEP
        return objective(minimize(objective, start, jac=True, method="L-BFGS-B", options=options).x)[0]
