"""Lower the energy of a stretch of a molecule by turning some of its torsions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.building.curvature import GROUP, even_directions
from rnagpb.building.kinematics import Floats, add_torsion_slopes, place_atoms
from rnagpb.building.skeleton import Skeleton
from rnagpb.building.terms import Springs, Wells, contact_energy, spring_energy, well_energy

_STEPS = 25  # of a round
_SETTLED = 0.005  # a round that gains less for each torsion is the last
_COUPLED = 120 * GROUP  # the most torsions whose directions are found together


class Stage(NamedTuple):
    """One descent. Soft wells and soft atoms let a chain find its fold, and hard ones then make it sound."""

    rounds: int
    sharpness: float  # of the wells, where 1 is as observed
    hardness: float  # of atoms; at 0 they pass through each other
    slack: float  # of springs, in angstroms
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
        turning = np.flatnonzero(free[skeleton.owner]).reshape(-1, GROUP)
        self.turning = turning[np.argsort(skeleton.turned[turning[:, 0]])].ravel()  # in chain order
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
        energy += spring_energy(self._springs, stage.slack, places, slopes)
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
        """Move `torsions` downhill in place, and return their energy."""
        energy = self.energy(torsions, stage)[0]
        for _ in range(stage.rounds):
            before, energy = energy, self._round(torsions, stage)
            if before - energy < _SETTLED * len(self.turning):
                break
        return energy

    def _round(self, torsions: Floats, stage: Stage) -> float:
        """Steps of L-BFGS along the directions that suit the atoms where they now are."""
        from scipy.optimize import minimize

        start, parts = torsions[self.turning], []
        for first in range(0, len(start), _COUPLED):
            rows = slice(first, first + _COUPLED)
            groups = self.turning[rows].reshape(-1, GROUP)
            parts.append(
                (
                    rows,
                    even_directions(
                        self._skeleton, groups, self._springs, stage.slack, self.places, self._axes
                    ),
                )
            )

        def objective(moves: Floats) -> tuple[float, Floats]:
            for rows, directions in parts:
                torsions[self.turning[rows]] = start[rows] + directions @ moves[rows]
            energy, gradient = self.energy(torsions, stage)
            return energy, np.concatenate(
                [gradient[self.turning[rows]] @ directions for rows, directions in parts]
            )

        options = {"maxiter": _STEPS, "ftol": 1e-4}
        return objective(
            minimize(objective, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options).x
        )[0]
