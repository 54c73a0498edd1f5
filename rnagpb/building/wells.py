"""Where torsions like to be: a well at each conformer's angles, as deep as the conformer is probable."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rnagpb.building.residues import CHI, SUITE, TORSIONS
from rnagpb.building.terms import Floats, Ints, Wells
from rnagpb.geometry.conformers import MEANS, PUCKERS
from rnagpb.rna.topology import Topology

SUITE_MEANS = np.radians(MEANS[:, 1:6])  # 54 x 5: epsilon to gamma
_MOST_CONFORMERS = 8
_LEAST_SHARE = 0.003
_FAVOUR = 4.0  # how many times its probability the plan's own conformer counts


class Mixture(NamedTuple):
    """Alternative values of a run of torsions, in radians. The preferred alternative comes first."""

    first_torsion: int
    weights: Floats
    centres: Floats  # alternatives x torsions
    spreads: Floats  # standard deviations, likewise


def puckers_of(conformers: Ints, topology: Topology) -> Ints:
    """Each sugar's pucker, given the conformers as indices. A 5' end's follows from the next conformer."""
    puckers = PUCKERS[conformers, 1]
    ends = topology.five_prime_ends
    for end in ends:
        alone = end + 1 in (*ends, len(conformers))
        puckers[end] = 0 if alone else PUCKERS[conformers[end + 1], 0]
    return puckers


def backbone_mixtures(
    bases: str,
    topology: Topology,
    conformers: Ints,
    probabilities: Floats,
    syn: Floats,
    tables: Mapping[str, Floats],
) -> list[Mixture]:
    """Two for each residue: over the conformers that share the puckers of its own, and over anti and syn.

    `probabilities` is n x 54, `syn` is each base's probability of being syn, and `tables` the model's part.
    """
    puckers, ends = puckers_of(conformers, topology), topology.five_prime_ends
    mixtures = []
    for position, base in enumerate(bases):
        own = 0 if position in ends else conformers[position]
        weights = np.nan_to_num(probabilities[position]) * (PUCKERS[own] == PUCKERS).all(axis=1)
        weights[own] = _FAVOUR * max(weights[own], _LEAST_SHARE)
        others = [at for at in np.argsort(-weights)[:_MOST_CONFORMERS] if at != own]
        kept = [own, *(at for at in others if weights[at] > _LEAST_SHARE * weights.sum())]
        first = len(TORSIONS) * position
        shares = weights[kept] / weights[kept].sum()
        mixtures.append(Mixture(first, shares, SUITE_MEANS[kept], tables["suite_spread"][kept]))

        states = np.array([1 - syn[position], syn[position]])
        kept = [at for at in np.argsort(-states) if states[at] > _LEAST_SHARE]
        centres, spreads = tables["chi"][int(base in "AG"), puckers[position], kept].T
        mixtures.append(Mixture(first + CHI, states[kept], centres[:, None], spreads[:, None]))
    return mixtures


def packed(mixtures: Sequence[Mixture]) -> Wells:
    """The form that `terms.well_energy` reads."""
    counts = np.array([len(mixture.weights) for mixture in mixtures])
    components = np.column_stack([np.cumsum(counts) - counts, np.cumsum(counts)])
    centres, concentrations = np.zeros((2, counts.sum(), SUITE))
    for mixture, (start, stop) in zip(mixtures, components, strict=True):
        width = mixture.centres.shape[1]
        centres[start:stop, :width], concentrations[start:stop, :width] = (
            mixture.centres,
            mixture.spreads**-2.0,
        )
    return Wells(
        np.array([(each.first_torsion, each.first_torsion + each.centres.shape[1]) for each in mixtures]),
        components,
        np.log(np.concatenate([mixture.weights for mixture in mixtures])),
        concentrations * np.cos(centres),
        concentrations * np.sin(centres),
        concentrations.sum(axis=1),
    )


def set_torsions(
    torsions: Floats, mixtures: Sequence[Mixture], rng: np.random.Generator | None = None, heat: float = 1.0
) -> None:
    """Put the mixtures' torsions at their preferred centres, or with `rng` at a draw from each.

    A `heat` above 1 evens out the alternatives and widens them.
    """
    for first, weights, centres, spreads in mixtures:
        values = centres[0]
        if rng is not None:
            drawn = np.argmax(np.log(weights) / heat + rng.gumbel(size=len(weights)))
            values = rng.normal(centres[drawn], 0.5 * heat * spreads[drawn])
        torsions[first : first + len(values)] = values
