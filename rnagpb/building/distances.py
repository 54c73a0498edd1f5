"""How far apart two residues tend to be, given the sequence and the pairs around them.

A small network gives the median of each distance and its spread, as they are in training chains. This is what
stacks the bases of loops, stacks helices on each other at junctions, and keeps a fold compact.
"""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from rnagpb.building.contexts import LEVELS, contexts_of
from rnagpb.building.residues import C1_SITE, EDGE_SITE, P_SITE
from rnagpb.building.skeleton import Skeleton
from rnagpb.building.springs import joined, site_atoms
from rnagpb.building.terms import Floats, Ints, Springs
from rnagpb.rna.sequence import encode

LOOSE_SITES = np.array(list(product((P_SITE, C1_SITE, EDGE_SITE), repeat=2)))  # 9 x 2
_SUGARS = 4  # the row of LOOSE_SITES that joins the two C1'
_NEAR = 6  # steps; beyond this one distance serves
_NEAR_WEIGHT, _FAR_WEIGHT = 0.1, 0.3
_LEAST_SPREAD = 0.25
_CHUNK = 4096


def medians_and_spreads(
    weights: Mapping[str, Any], features: Any, steps: Any, xp: Any = np
) -> tuple[Any, Any]:
    """Two k x 9 arrays in angstroms, for `contexts.Contexts`. Training passes JAX's NumPy as `xp`."""
    hidden = xp.maximum(weights["embedding"][features + LEVELS * np.arange(features.shape[1])].sum(axis=1), 0)
    for layer in ("first", "second"):
        hidden = hidden + xp.maximum(hidden @ weights[layer] + weights[f"{layer}_bias"], 0)
    output = hidden @ weights["output"] + weights["output_bias"]
    typical = 6.0 * xp.sqrt(steps)[:, None]
    count = len(LOOSE_SITES)
    return typical * xp.exp(0.3 * output[:, :count]), _LEAST_SPREAD + 0.2 * typical * xp.exp(
        output[:, count:]
    )


def expected_springs(skeleton: Skeleton, partners: Ints, tables: Mapping[str, Floats]) -> Springs:
    """A spring at each median. The more it varies among RNAs, the weaker it pulls."""
    positions, steps, features = contexts_of(encode(skeleton.bases), partners, skeleton.topology)
    median, spread = np.empty((2, len(steps), len(LOOSE_SITES)))
    for start in range(0, len(steps), _CHUNK):
        rows = slice(start, start + _CHUNK)
        median[rows], spread[rows] = medians_and_spreads(tables, features[rows], steps[rows])
    parts = []
    for taken, columns, weight in (
        (steps <= _NEAR, slice(None), _NEAR_WEIGHT),
        (steps > _NEAR, slice(_SUGARS, _SUGARS + 1), _FAR_WEIGHT),
    ):
        atoms = site_atoms(skeleton, positions[taken], LOOSE_SITES[columns])
        targets, spreads = median[taken, columns].ravel(), spread[taken, columns].ravel()
        parts.append(Springs(atoms, targets, spreads, np.full(len(atoms), weight)))
    return joined(parts)
