"""Fit the costs of roles and pairs. The conformers sum to one, so the role problem is all that matters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb import learning
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Counts, Floats
from rnagpb.rna.constraint import Constraint
from rnagpb.rna.pairing import Pairing, pairing_shapes
from rnagpb.rna.role_costs import add_role_gradient, role_costs
from rnagpb.rna.roles import ROLES
from rnagpb.rna.span_terms import add_span_gradient
from rnagpb.rna.training.observations import TrainingSet, unbroken_pieces
from rnagpb.rna.training.optimiser import Run, Schedule, Vector, minimise
from rnagpb.rna.training.settings import Mapper, Settings
from rnagpb.rna.weights import Weights

_CHUNK = 8  # examples per task; fixed, so that the sum does not depend on the number of workers


class _Piece(NamedTuple):
    codes: NDArray[np.int64]
    structure: Constraint
    source: int
    weight: float


class _Example:
    """One piece under one set of weights, as the engine's learners want it."""

    def __init__(self, piece: _Piece, pairing: Pairing, kept: Floats | float = 1.0) -> None:
        self.piece, self.weights, self.kept = piece, pairing.weights, kept
        self.roles = role_costs(self.weights, piece.codes, kept)
        label = self.roles.costs + self.weights["source"][piece.source]
        self.free = pairing.problem(piece.codes, label=label)

    def problem(self, weights: Floats) -> Problem:
        return self.free

    def observed(self, weights: Floats) -> Problem:
        return self.piece.structure.restrict(self.free)

    def features(self, counts: Counts) -> Floats:
        gradient = self.weights.zeros()
        gradient["source"][self.piece.source] = counts.label.sum(axis=0)
        add_role_gradient(gradient, self.weights, self.roles, counts.label, self.kept)
        add_span_gradient(gradient, counts.span_values)
        return gradient.vector


@dataclass(frozen=True)
class _ChunkLoss:
    """The summed loss and gradient of some pieces. It is sent to workers, so it holds all that it needs."""

    weights: Weights
    settings: Settings
    expected_under: Weights | None  # EM takes its hidden labels from earlier weights

    def __call__(self, task: tuple[list[_Piece], list[int]]) -> tuple[float, Floats]:
        pieces, seed = task
        rng, pairing, vector = np.random.default_rng(seed), Pairing(self.weights), self.weights.vector
        total, gradient, keep = 0.0, np.zeros(len(vector)), 1.0 - self.settings.pair_dropout
        for piece in pieces:
            kept = (rng.random((len(piece.codes), len(self.weights["network bias"]))) < keep) / keep
            example = _Example(piece, pairing, kept)
            if self.expected_under is not None:
                earlier = _Example(piece, Pairing(self.expected_under))
                loss, slope = learning.em_loss(example, vector, learning.expected_counts(earlier, vector))
            elif self.settings.method == "svm":
                loss, slope = learning.svm_loss(example, vector)
            else:
                loss, slope = learning.likelihood_loss(example, vector)
            weight = piece.weight * (100.0 / max(len(piece.codes), 100)) ** self.settings.length_power
            total += weight * loss
            gradient += weight * slope
        return total, gradient


def _initial(settings: Settings, seed: int) -> Weights:
    weights = Weights(pairing_shapes(settings.pair_radius, settings.pair_hidden))
    weights["network in"][:] = np.random.default_rng(seed).normal(0.0, 0.1, weights["network in"].shape)
    return weights


def fit_pairing(
    sets: Sequence[TrainingSet], settings: Settings, start: Weights | None, run: Run, mapper: Mapper
) -> Weights:
    """Minimise the loss of `settings.method`, pulling the weights towards `start` or zero."""
    pieces = [
        _Piece(codes, structure, source, float(weight))
        for source, data in enumerate(sets)
        for record, weight in zip(data.records, np.broadcast_to(data.weights, len(data.records)), strict=True)
        if record.partners is not None
        for codes, structure in unbroken_pieces(record)
    ]
    offsets = {"source": np.zeros((len(sets), len(ROLES)))}
    initial = Weights.of({**(start or _initial(settings, settings.seed)), **offsets})
    centre = initial.vector if start else 0.0
    penalty, rate = initial.zeros(), initial.zeros()
    for name in initial:
        network = name.startswith("network")
        penalty[name][:] = settings.network_penalty if network else settings.table_penalty
        rate[name][:] = settings.pair_rate * (0.3 if network else 1.0) * (0.1 if start else 1.0)
    for name in settings.frozen:
        rate[name][:] = 0.0
    penalty.vector /= max(sum(piece.weight for piece in pieces), 1.0)

    def loss(
        earlier: Weights | None, vector: Vector, batch: NDArray[np.int64], seed: int
    ) -> tuple[float, Vector]:
        chunk_loss = _ChunkLoss(Weights(initial.shapes, vector), settings, earlier)
        tasks = [
            ([pieces[k] for k in batch[at : at + _CHUNK]], [seed, at]) for at in range(0, len(batch), _CHUNK)
        ]
        values, gradients = zip(*mapper(chunk_loss, tasks), strict=True)
        return sum(values) / len(batch), sum(gradients) / len(batch) + penalty.vector * (vector - centre)

    vector = initial.vector
    rounds = settings.em_rounds if settings.method == "em" else 1
    for number in range(rounds):
        earlier = Weights(initial.shapes, vector) if settings.method == "em" else None
        schedule = Schedule(
            len(pieces),
            settings.pair_epochs / rounds,
            settings.pair_batch,
            rate.vector,
            settings.seed + number,
        )
        vector = minimise(
            f"pairs {number + 1}" if rounds > 1 else "pairs", partial(loss, earlier), vector, schedule, run
        )
    return Weights(initial.shapes, vector)
