"""The terms of a 3D model's energy. Each returns its value and adds its gradient to an array of slopes.

Energies are in natural units, as minus the logarithm of a probability is. Lengths are in angstroms.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import inlined, loose_kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_HYDROGEN_BOND = 2.6  # how near two atoms of nitrogen or oxygen may come
_STACKED = 7.0  # the distance between two bases' centres at which they no longer attract


class Wells(NamedTuple):
    """Mixtures of von Mises densities. Each governs a run of torsions, and has a run of components."""

    torsions: Ints  # mixtures x 2: the start and the stop of its torsions
    components: Ints  # mixtures x 2: the start and the stop of its rows below
    log_weight: Floats
    cos: Floats  # components x torsions: the cosine of the centre, times the concentration
    sin: Floats
    concentration: Floats  # summed over the component's torsions


class Springs(NamedTuple):
    """Distances to hold. The energy is quadratic within a spread of the target, and linear far from it."""

    atoms: Ints  # springs x 2
    target: Floats
    spread: Floats
    weight: Floats


class Bodies(NamedTuple):
    """Phosphates, sugars and bases: runs of atoms that are tested for contact together."""

    atoms: Ints  # bodies x 2: start and stop
    bonded: Ints  # the body that each hangs from, or -1
    is_base: NDArray[np.bool_]
    radius: Floats  # of each atom
    polar: NDArray[np.bool_]  # of each atom: whether it is nitrogen or oxygen


@loose_kernel
def well_energy(wells: Wells, chosen: Ints, sharpness: float, torsions: Floats, slopes: Floats) -> float:
    """Of the `chosen` mixtures, with every concentration multiplied by `sharpness`."""
    energy = 0.0
    cos, sin = np.empty(wells.cos.shape[1]), np.empty(wells.cos.shape[1])
    share = np.empty(len(wells.log_weight))
    for mixture in chosen:
        first, count = wells.torsions[mixture, 0], wells.torsions[mixture, 1] - wells.torsions[mixture, 0]
        rows = range(wells.components[mixture, 0], wells.components[mixture, 1])
        for at in range(count):
            cos[at], sin[at] = math.cos(torsions[first + at]), math.sin(torsions[first + at])
        highest, total = -1e300, 0.0
        for row in rows:
            nearness = -wells.concentration[row]
            for at in range(count):
                nearness += cos[at] * wells.cos[row, at] + sin[at] * wells.sin[row, at]
            share[row] = wells.log_weight[row] + sharpness * nearness
            highest = max(highest, share[row])
        for row in rows:
            share[row] = math.exp(share[row] - highest)
            total += share[row]
        energy -= highest + math.log(total)
        for row in rows:
            pull = sharpness * share[row] / total
            for at in range(count):
                slopes[first + at] += pull * (sin[at] * wells.cos[row, at] - cos[at] * wells.sin[row, at])
    return energy


@inlined
def _offset(places: Floats, one: int, other: int) -> tuple[float, float, float]:
    return (
        places[one, 0] - places[other, 0],
        places[one, 1] - places[other, 1],
        places[one, 2] - places[other, 2],
    )


@inlined
def _push(slopes: Floats, one: int, other: int, x: float, y: float, z: float) -> None:
    slopes[one, 0] += x
    slopes[one, 1] += y
    slopes[one, 2] += z
    slopes[other, 0] -= x
    slopes[other, 1] -= y
    slopes[other, 2] -= z


@loose_kernel
def spring_energy(springs: Springs, slack: float, places: Floats, slopes: Floats) -> float:
    """`slack` widens the quadratic part of every spring, which makes a descent far quicker."""
    energy = 0.0
    for at in range(len(springs.target)):
        one, other = springs.atoms[at, 0], springs.atoms[at, 1]
        x, y, z = _offset(places, one, other)
        distance = math.sqrt(x * x + y * y + z * z + 1e-12)
        miss, width = distance - springs.target[at], springs.spread[at] + slack
        root = math.sqrt(width * width + miss * miss)
        stiffness = springs.weight[at] / springs.spread[at]
        energy += stiffness * (root - width)
        pull = stiffness * miss / (root * distance)
        _push(slopes, one, other, pull * x, pull * y, pull * z)
    return energy


@inlined
def _overlap(bodies: Bodies, atom: int, body: int, hardness: float, places: Floats, slopes: Floats) -> float:
    energy = 0.0
    for other in range(bodies.atoms[body, 0], bodies.atoms[body, 1]):
        x, y, z = _offset(places, atom, other)
        both_polar = bodies.polar[atom] and bodies.polar[other]
        nearest = _HYDROGEN_BOND if both_polar else bodies.radius[atom] + bodies.radius[other]
        square = x * x + y * y + z * z
        if square < nearest * nearest:
            distance = math.sqrt(square + 1e-12)
            energy += hardness * (nearest - distance) ** 2
            pull = 2.0 * hardness * (distance - nearest) / distance
            _push(slopes, atom, other, pull * x, pull * y, pull * z)
    return energy


@loose_kernel
def contact_energy(
    bodies: Bodies,
    chosen: Ints,
    block: Ints,
    hardness: float,
    stacking: float,
    places: Floats,
    slopes: Floats,
) -> float:
    """Atoms of the `chosen` bodies repel where they overlap, and bases attract.

    `block` says where in `chosen` each one's rigid block begins. Pairs within a block are skipped.
    """
    count = len(chosen)
    centre, reach, by_centre = np.zeros((3, count)), np.zeros(count), np.zeros((count, 3))
    for at in range(count):
        start, stop = bodies.atoms[chosen[at], 0], bodies.atoms[chosen[at], 1]
        for atom in range(start, stop):
            for axis in range(3):
                centre[axis, at] += places[atom, axis] / (stop - start)
        for atom in range(start, stop):
            x, y = places[atom, 0] - centre[0, at], places[atom, 1] - centre[1, at]
            z = places[atom, 2] - centre[2, at]
            reach[at] = max(reach[at], math.sqrt(x * x + y * y + z * z) + bodies.radius[atom])

    energy, squares = 0.0, np.empty(count)
    for at in range(count):
        body = chosen[at]
        for to in range(block[at]):  # a loop of its own, so that it vectorises
            x, y, z = (
                centre[0, at] - centre[0, to],
                centre[1, at] - centre[1, to],
                centre[2, at] - centre[2, to],
            )
            squares[to] = x * x + y * y + z * z
        for to in range(block[at]):
            if squares[to] > (reach[at] + reach[to]) ** 2:  # two bases together reach beyond _STACKED
                continue
            other = chosen[to]
            if bodies.bonded[body] == other or bodies.bonded[other] == body:
                continue
            if bodies.is_base[body] and bodies.is_base[other] and squares[to] < _STACKED**2:
                nearness = 1.0 - squares[to] / _STACKED**2
                energy -= stacking * nearness**2
                pull = 4.0 * stacking * nearness / _STACKED**2
                x, y = centre[0, at] - centre[0, to], centre[1, at] - centre[1, to]
                _push(by_centre, at, to, pull * x, pull * y, pull * (centre[2, at] - centre[2, to]))
            for atom in range(bodies.atoms[body, 0], bodies.atoms[body, 1]):
                x, y = places[atom, 0] - centre[0, to], places[atom, 1] - centre[1, to]
                z = places[atom, 2] - centre[2, to]
                if x * x + y * y + z * z < (reach[to] + bodies.radius[atom]) ** 2:
                    energy += _overlap(bodies, atom, other, hardness, places, slopes)

    for at in range(count):
        start, stop = bodies.atoms[chosen[at], 0], bodies.atoms[chosen[at], 1]
        for atom in range(start, stop):
            for axis in range(3):
                slopes[atom, axis] += by_centre[at, axis] / (stop - start)
    return energy
