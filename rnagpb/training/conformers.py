"""Fit the network that weighs conformers, and the costs of their patterns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError
from rnagpb.gpb.schema import Ints
from rnagpb.model.backbone.network import Backbone, Singles, read_roles, read_sequence
from rnagpb.model.backbone.vocabulary import COLUMN_PUCKERS
from rnagpb.model.features import position_features, radius_of
from rnagpb.model.pairs.roles import FAMILY_OF, IN_SHORT_HAIRPIN, MAY_FOLLOW, ROLE_TRAITS, ROLES
from rnagpb.model.weights import Weights
from rnagpb.training.chains import Chain
from rnagpb.training.optimiser import Run, Schedule, Vector, minimise
from rnagpb.training.settings import Settings


class Suites(NamedTuple):
    """A row for each residue that says something of its conformer, and a column for each role tried there."""

    features: Singles
    codes: Ints
    conformer: Ints  # -1 where only the pucker was seen
    pucker: Ints
    weight: Singles
    role: Ints
    role_weight: Singles
    situation: Ints

    def take(self, rows: NDArray[Any]) -> "Suites":
        return Suites(*[array[rows] for array in list[Any](self)])


def suites_of(chain: Chain, backbone: Backbone) -> Suites:
    situations, best_role = backbone.situations, chain.known.role[:, 0]
    previous = np.append(0, chain.puckers[:-1])
    history = np.maximum(previous, 0)
    for i in np.flatnonzero(IN_SHORT_HAIRPIN[best_role[:-1]] & (chain.conformers[:-1] >= 0)):
        if MAY_FOLLOW[best_role[i], best_role[i + 1]]:
            column = backbone.vocabulary.column_of[
                chain.codes[i], FAMILY_OF[best_role[i]], chain.conformers[i]
            ]
            history[i + 1] = situations.next_history[situations.first[best_role[i]] + history[i], column]
    role = np.hstack([chain.known.role, chain.predicted.role])
    situation = situations.first[role] + np.where(
        role == best_role[:, None], history[:, None], np.maximum(previous, 0)[:, None]
    )
    weight = (
        chain.conformers >= 0
    ) * chain.weight  # probabilities are of the conformer, given that there is one
    weight[0] = chain.weight  # it has no conformer, but the next one starts from its pucker
    rows = Suites(
        position_features(chain.codes, radius_of(len(backbone.weights["sequence in"]))),
        chain.codes,
        chain.conformers,
        chain.puckers,
        weight.astype(np.float32),
        role,
        np.hstack([chain.known.weight, chain.predicted.weight]).astype(np.float32),
        situation,
    )
    informative = (previous >= 0) & (chain.puckers >= 0) & (weight > 0)
    return rows.take(informative)


def suite_loss(
    backbone: Backbone, suites: Suites, known_columns: int, settings: Settings, rng: np.random.Generator
) -> tuple[float, Weights]:
    """-log p(conformer), with the roles summed over, once given the structure and once given the sequence."""
    weights, (rows, tried) = backbone.weights, suites.role.shape

    def dropout(columns: int, rate: float) -> Singles:
        return ((rng.random((rows, columns), dtype=np.float32) >= rate) / (1.0 - rate)).astype(np.float32)

    features = suites.features * dropout(suites.features.shape[1], settings.input_dropout)
    context_kept = dropout(len(weights["context out"]), settings.context_dropout)
    context, from_sequence = read_sequence(weights, features, context_kept)
    from_role, role_scores = read_roles(weights)
    kept = dropout(from_sequence.shape[1], settings.hidden_dropout)[:, None]
    hidden = np.maximum(from_sequence[:, None] + from_role[suites.role], 0.0) * kept
    flat_hidden = hidden.reshape(rows * tried, -1)
    scores = (flat_hidden @ weights["hidden out"]).reshape(rows, tried, -1) + role_scores[suites.role]
    codes = suites.codes[:, None]
    probability = backbone.column_weights(scores, codes, suites.role) * backbone.factors[suites.situation]
    probability /= probability.sum(axis=2, keepdims=True)

    cell = (codes, FAMILY_OF[suites.role], suites.conformer[:, None])
    is_column = backbone.vocabulary.column_of[cell][:, :, None] == np.arange(len(COLUMN_PUCKERS))
    fits = is_column * backbone.vocabulary.share[cell][:, :, None].astype(np.float32)
    unassigned = suites.conformer < 0
    fits[unassigned] = (COLUMN_PUCKERS[:, 1] == suites.pucker[unassigned, None])[:, None]
    joint = suites.role_weight[:, :, None] * probability * fits
    loss = 0.0
    for part, share in (
        (slice(known_columns), 1.0 - settings.predicted_share),
        (slice(known_columns, None), settings.predicted_share),
    ):
        likelihood = joint[:, part].sum(axis=(1, 2)) + 1e-20
        loss -= share * float(suites.weight @ np.log(likelihood)) / rows
        joint[:, part] *= (share * suites.weight / likelihood / rows)[:, None, None]
    by_score = joint.sum(axis=2, keepdims=True) * probability - joint

    gradient, flat_score = weights.zeros(), by_score.reshape(rows * tried, -1)
    by_hidden = (flat_score @ weights["hidden out"].T).reshape(hidden.shape) * (hidden > 0.0) * kept
    by_role = np.zeros((len(ROLES), rows * tried), dtype=np.float32)
    by_role[suites.role.ravel(), np.arange(rows * tried)] = 1.0
    by_sequence = by_hidden.sum(axis=1)
    gradient["hidden out"][:] = flat_hidden.T @ flat_score
    gradient["role out"][:] = ROLE_TRAITS @ (by_role @ flat_score)
    gradient["role in"][:] = ROLE_TRAITS @ (by_role @ by_hidden.reshape(rows * tried, -1))
    gradient["sequence in"][:] = features.T @ by_sequence
    gradient["context out"][:] = context.T @ by_sequence
    gradient["context in"][:] = features.T @ (
        by_sequence @ weights["context out"].T * (context > 0.0) * context_kept
    )
    situation, column, motif = backbone.situations.completions.T
    by_situation = np.zeros(backbone.factors.shape)
    under_way = np.isin(suites.situation, situation)
    np.add.at(by_situation, suites.situation[under_way], by_score[under_way])
    np.subtract.at(gradient["motif"], motif, by_situation[situation, column])
    return loss, gradient


def fit_backbone(chains: Sequence[Chain], settings: Settings, start: Backbone, run: Run) -> Backbone:
    """Train from `start`, keeping its vocabularies and motifs. Weights of zero are first drawn at random."""
    suites = Suites(*map(np.concatenate, zip(*(suites_of(chain, start) for chain in chains), strict=True)))
    if not len(suites.weight):
        raise InputError("every conformer in the training data lies at a chain break")
    # Drawing rows by weight, and not weighting them, spends the steps on distinct RNAs.
    chance = np.cumsum(suites.weight, dtype=np.float64)
    suites.weight[:] = 1.0
    initial, fresh = Weights.of(start.weights), not start.weights.vector.any()
    if fresh:
        rng = np.random.default_rng(settings.seed)
        for name in ("context in", "context out", "sequence in", "role in"):
            initial[name][:] = rng.normal(0.0, 0.1, initial[name].shape)
    centre = 0.0 if fresh else start.weights.vector
    known_columns = chains[0].known.role.shape[1]

    def loss(vector: Vector, batch: NDArray[np.int64], seed: int) -> tuple[float, Vector]:
        rng = np.random.default_rng(seed)
        rows = np.searchsorted(chance, rng.random(len(batch)) * chance[-1])
        current = start.with_weights(Weights(initial.shapes, vector))
        value, gradient = suite_loss(current, suites.take(rows), known_columns, settings, rng)
        return value, gradient.vector + np.float32(settings.backbone_penalty / chance[-1]) * (vector - centre)

    rate = settings.backbone_rate * (1.0 if fresh else 0.1)
    schedule = Schedule(
        int(chance[-1]) + 1, settings.backbone_epochs, settings.backbone_batch, rate, settings.seed
    )
    return start.with_weights(
        Weights(initial.shapes, minimise("conformers", loss, initial.vector, schedule, run))
    )
