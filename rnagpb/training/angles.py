"""Histograms of the angles that go with each conformer."""

from collections.abc import Sequence

import numpy as np

from rnagpb.geometry.conformers import ANGLES, CONFORMERS, MEANS, PUCKERS, distances_to_means, suite_angles
from rnagpb.gpb.schema import Floats
from rnagpb.model.backbone.angles import (
    BINS,
    CONFORMER_OF_VARIANT,
    GRID,
    OF_NEXT_CONFORMER,
    AngleTables,
    by_variant,
    circular_distance,
    half_circle,
    minimum,
    wrapped,
)
from rnagpb.model.backbone.entries import normalise_by_pucker
from rnagpb.model.backbone.memory import Matches
from rnagpb.model.backbone.network import FOLLOWS_SOUTH, Backbone
from rnagpb.model.backbone.vocabulary import TOKENS
from rnagpb.model.features import LETTERS
from rnagpb.model.pairs.roles import FAMILIES, FAMILY_OF
from rnagpb.training.chains import Chain

_SUITE_ANGLES = [ANGLES.index(name) for name in ("epsilon", "zeta", "alpha", "beta", "gamma", "delta")]
_PRIOR_WIDTH = 12.0  # degrees around a conformer's published mean, for one that was never seen
_SHARPNESS = 3.0
_LEAST_ROLE = 0.05  # as a share of the likeliest role's probability
_SOUTH_SHARE = 0.15  # the odds of C2'-endo, for a sugar that was not seen
_POOLED_COUNT = 30.0  # how many residues the wider table counts for in a finer one
_START_COUNT = 300.0  # and a starting model's table


def _normalised(counts: Floats) -> Floats:
    return counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1e-12)


def _histograms(chain: Chain) -> Floats:
    """n x 9 BINS: each observed angle, shared between its two nearest bins, on its conformer's residue."""
    assert chain.record.angles is not None
    angles = chain.record.angles.copy()
    angles[1:, OF_NEXT_CONFORMER], angles[0, OF_NEXT_CONFORMER] = angles[:-1, OF_NEXT_CONFORMER], np.nan
    place, seen = np.nan_to_num(angles.reshape(-1, 1)) % 360.0 / GRID[1], np.isfinite(angles.reshape(-1, 1))
    histograms, bins = np.zeros((angles.size, BINS)), (place.astype(np.int64) + np.arange(2)) % BINS
    np.put_along_axis(histograms, bins, seen * np.hstack([1.0 - place % 1.0, place % 1.0]), axis=1)
    return histograms.reshape(len(angles), -1)


def _likely_variants(chain: Chain, backbone: Backbone, matches: Matches) -> Floats:
    """n x variants: each one's probability, given the sequence and the sugar before it."""
    assert chain.predicted is not None
    vocabulary, likely = (
        backbone.vocabulary,
        chain.predicted >= _LEAST_ROLE * chain.predicted.max(axis=1)[:, None],
    )
    entries = backbone.read(chain.codes, chain.predicted, matches).entries(likely)
    normalise_by_pucker(entries.weight, FOLLOWS_SOUTH)
    tokens = np.zeros((len(chain.codes), len(FAMILIES), len(TOKENS)))
    np.add.at(
        tokens, (entries.position, FAMILY_OF[entries.role]), entries.weight * chain.predicted[likely, None]
    )
    return by_variant(
        np.take_along_axis(tokens, vocabulary.token_of[chain.codes], 2) * vocabulary.share[chain.codes]
    )


def _shares(chain: Chain, backbone: Backbone, matches: Matches) -> Floats:
    """n x variants. A residue in no cluster goes to the conformers that are both likely and near."""
    assert chain.record.angles is not None
    nearness = np.exp(-_SHARPNESS * np.nan_to_num(distances_to_means(suite_angles(chain.record.angles))))
    seen = chain.conformers >= 0
    nearness[seen] = np.eye(len(CONFORMERS))[chain.conformers[seen]]
    previous = np.append(0, chain.puckers[:-1])[:, None]
    nearness *= (
        np.where(previous < 0, np.where(PUCKERS[:, 0], _SOUTH_SHARE, 1.0), PUCKERS[:, 0] == previous) + 1e-6
    )
    shares = _likely_variants(chain, backbone, matches) * nearness[:, CONFORMER_OF_VARIANT]
    return chain.weight * shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)


def fit_angles(
    chains: Sequence[Chain], matches: Sequence[Matches], backbone: Backbone, start: AngleTables | None
) -> AngleTables:
    """Each finer table leans on a wider one, or on that of `start`, where it has seen little."""
    shape = (len(CONFORMER_OF_VARIANT), len(ANGLES), BINS)
    counts, in_clusters = np.zeros((LETTERS, *shape)), np.zeros(shape)
    residues, assigned = np.zeros((2, len(CONFORMER_OF_VARIANT)))
    for chain, found in zip(chains, matches, strict=True):
        if chain.record.angles is None:
            continue
        shares, histograms, seen = _shares(chain, backbone, found), _histograms(chain), chain.conformers >= 0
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
            density.astype(np.float16),
            _normalised(pooled + _START_COUNT * start.pooled),
            start.constant,
            start.least_syn,
        )
    every = _normalised(counts.sum(axis=(0, 1)) + 1e-3)
    prior = np.tile(every, (len(CONFORMERS), 1, 1))
    near_mean = np.exp(-0.5 * (circular_distance(MEANS[:, 1:, None], GRID) / _PRIOR_WIDTH) ** 2)
    prior[:, _SUITE_ANGLES] = _normalised(near_mean)
    any_letter = _normalised(counts.sum(axis=0) + prior[CONFORMER_OF_VARIANT])
    density = _normalised(counts + _POOLED_COUNT * any_letter)
    density *= ((residues + 3.0) / (assigned + 2.0))[:, None, None]
    curves = every.astype(np.float32) @ half_circle(circular_distance(GRID[:, None], GRID))
    constant = np.array([minimum(curve)[0] for curve in curves], dtype=np.float64)
    return AngleTables(density.astype(np.float16), _normalised(pooled + prior), wrapped(constant))
