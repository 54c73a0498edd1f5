"""Histograms of the angles that go with each conformer."""

from collections.abc import Sequence

import numpy as np

from rnagpb.geometry.conformers import ANGLES, CONFORMERS, MEANS, distances_to_means, suite_angles
from rnagpb.gpb.schema import Floats
from rnagpb.inference.propagation import propagate
from rnagpb.model.backbone.angles import (
    BINS,
    CONFORMER_OF_VARIANT,
    GRID,
    OF_NEXT_CONFORMER,
    AngleTables,
    circular_distance,
    half_circle,
    minima,
    wrapped,
)
from rnagpb.model.backbone.network import Backbone
from rnagpb.model.features import LETTERS
from rnagpb.model.pairs.roles import ROLES
from rnagpb.training.chains import Chain

_SUITE_ANGLES = [ANGLES.index(name) for name in ("epsilon", "zeta", "alpha", "beta", "gamma", "delta")]
_PRIOR_WIDTH = 12.0  # degrees around a conformer's published mean, for one that was never seen
_SHARPNESS = 3.0
_POOLED_COUNT = 30.0  # how many residues the wider table counts for in a finer one
_START_COUNT = 300.0  # and a starting model's table


def _normalised(counts: Floats) -> Floats:
    return counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1e-12)


def _histograms(chain: Chain) -> Floats:
    """n x 9 BINS: each observed angle, shared between its two nearest bins, on its conformer's residue."""
    assert chain.record.angles is not None
    angles = chain.record.angles.copy()
    angles[1:, OF_NEXT_CONFORMER], angles[0, OF_NEXT_CONFORMER] = angles[:-1, OF_NEXT_CONFORMER], np.nan
    nearness = np.maximum(1.0 - circular_distance(angles[:, :, None], GRID) / GRID[1], 0.0)
    return np.nan_to_num(nearness).reshape(len(angles), -1)


def _shares(chain: Chain, backbone: Backbone) -> Floats:
    """n x variants. A residue in no cluster goes to the conformers that are both likely and near."""
    assert chain.record.angles is not None
    roles = np.zeros((len(chain.codes), len(ROLES)))
    np.put_along_axis(roles, chain.predicted.role, chain.predicted.weight, axis=1)
    nearness = np.exp(-_SHARPNESS * np.nan_to_num(distances_to_means(suite_angles(chain.record.angles))))
    seen = chain.conformers >= 0
    nearness[seen] = np.eye(len(CONFORMERS))[chain.conformers[seen]]
    shares = propagate(backbone, chain.codes, roles) * nearness[:, CONFORMER_OF_VARIANT]
    return chain.weight * shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)


def fit_angles(chains: Sequence[Chain], backbone: Backbone, start: AngleTables | None) -> AngleTables:
    """Each finer table leans on a wider one, or on that of `start`, where it has seen little."""
    shape = (len(CONFORMER_OF_VARIANT), len(ANGLES), BINS)
    counts, in_clusters = np.zeros((LETTERS, *shape)), np.zeros(shape)
    residues, assigned = np.zeros((2, len(CONFORMER_OF_VARIANT)))
    for chain in chains:
        if chain.record.angles is None:
            continue
        shares, histograms, seen = _shares(chain, backbone), _histograms(chain), chain.conformers >= 0
        for letter in np.unique(chain.codes):
            rows = chain.codes == letter
            counts[letter] += (shares[rows].T @ histograms[rows]).reshape(shape)
        in_clusters += (shares[seen].T @ histograms[seen]).reshape(shape)
        residues += shares.sum(axis=0)
        assigned += shares[seen].sum(axis=0)
    pooled = np.zeros((len(CONFORMERS), *shape[1:]))
    np.add.at(pooled, CONFORMER_OF_VARIANT, in_clusters)

    if start is not None:
        before = start.density.astype(np.float64)
        density = _normalised(counts + _START_COUNT * before) * before.sum(axis=-1, keepdims=True)
        return AngleTables(
            density.astype(np.float16), _normalised(pooled + _START_COUNT * start.pooled), start.constant
        )
    every = _normalised(counts.sum(axis=(0, 1)) + 1e-3)
    prior = np.tile(every, (len(CONFORMERS), 1, 1))
    near_mean = np.exp(-0.5 * (circular_distance(MEANS[:, 1:, None], GRID) / _PRIOR_WIDTH) ** 2)
    prior[:, _SUITE_ANGLES] = _normalised(near_mean)
    any_letter = _normalised(counts.sum(axis=0) + prior[CONFORMER_OF_VARIANT])
    density = _normalised(counts + _POOLED_COUNT * any_letter)
    density *= ((residues + 3.0) / (assigned + 2.0))[:, None, None]
    constant = minima(every.astype(np.float32) @ half_circle(circular_distance(GRID[:, None], GRID)))[0]
    return AngleTables(density.astype(np.float16), _normalised(pooled + prior), wrapped(constant))
