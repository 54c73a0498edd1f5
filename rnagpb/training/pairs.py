"""Fit the costs of roles and pairs. The conformers sum to one, so the role problem is all that matters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.learning import losses as learning
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Counts, Floats
from rnagpb.inference.constraint import Constraint
from rnagpb.inference.observed import observed_structure
from rnagpb.model.pairs.pairing import Pairing, pairing_shapes
from rnagpb.model.pairs.role_costs import add_role_gradient, role_costs
from rnagpb.model.pairs.roles import ROLES
from rnagpb.model.pairs.span_terms import add_span_gradient
from rnagpb.model.weights import Weights
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import encode
from rnagpb.training.optimiser import Run, Schedule, Vector, minimise
from rnagpb.training.sets import TrainingSet
from rnagpb.training.settings import Settings

_CHUNK = 8  # examples per task; fixed, so that the sum does not depend on the number of workers
_EM_ROUNDS = 3
_MAX_SPAN = 800  # longer pairs are hidden, so that a ribosome's cost is not cubic
_FULL_WEIGHT_LENGTH = 100  # a longer piece counts as much as one of this length
_NETWORK_RATE, _RESTART_RATE = 0.3, 0.1  # as shares of the settings' rate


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
        self.free = pairing.problem(piece.codes, max_span=_MAX_SPAN, label=label)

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
            weight = piece.weight * min(_FULL_WEIGHT_LENGTH / len(piece.codes), 1.0)
            total += weight * loss
            gradient += weight * slope
        return total, gradient


def _pieces(record: Record, source: int, weight: float) -> list[_Piece]:
    """The stretches between chain breaks, so that no loop cost spans one."""
    breaks = [] if record.break_before is None else (np.flatnonzero(record.break_before[1:]) + 1).tolist()
    return [
        _Piece(encode(record.sequence[a:b]), observed_structure(record, a, b, _MAX_SPAN), source, weight)
        for a, b in pairwise([0, *breaks, len(record)])
    ]


def fit_pairing(sets: Sequence[TrainingSet], settings: Settings, start: Weights | None, run: Run) -> Weights:
    """Minimise the loss of `settings.method`, pulling the weights towards `start` or zero."""
    pieces = [
        piece
        for source, data in enumerate(sets)
        for record, weight in data.weighted()
        if record.partners is not None
        for piece in _pieces(record, source, weight)
    ]
    weights, shares = _fit(pieces, len(sets), settings, start, run), np.array([data.share for data in sets])
    weights["role"][: len(ROLES)] += shares @ weights.pop("source") / (shares.sum() or 1.0)
    # A model file holds single precision, and a model should predict the same before and after saving.
    return Weights.of({name: array.astype(np.float32).astype(np.float64) for name, array in weights.items()})


def _fit(pieces: list[_Piece], sources: int, settings: Settings, start: Weights | None, run: Run) -> Weights:
    rng = np.random.default_rng(settings.seed)
    first = start or Weights(pairing_shapes(settings.pair_radius, settings.pair_hidden))
    initial = Weights.of({**first, "source": np.zeros((sources, len(ROLES)))})
    centre = initial.vector.copy()
    if start is None:
        initial["network in"][:] = rng.normal(0.0, 0.1, initial["network in"].shape)
    penalty, rate = initial.zeros(), initial.zeros()
    for name in initial:
        network = name.startswith("network")
        penalty[name][:] = settings.network_penalty if network else settings.table_penalty
        rate[name][:] = (
            settings.pair_rate * (_NETWORK_RATE if network else 1.0) * (_RESTART_RATE if start else 1.0)
        )
    penalty.vector /= max(sum(piece.weight for piece in pieces), 1.0)

    def loss(
        earlier: Weights | None, vector: Vector, batch: NDArray[np.int64], seed: int
    ) -> tuple[float, Vector]:
        chunk_loss = _ChunkLoss(Weights(initial.shapes, vector), settings, earlier)
        tasks = [
            ([pieces[k] for k in batch[at : at + _CHUNK]], [seed, at]) for at in range(0, len(batch), _CHUNK)
        ]
        values, gradients = zip(*run.mapper(chunk_loss, tasks), strict=True)
        return sum(values) / len(batch), sum(gradients) / len(batch) + penalty.vector * (vector - centre)

    vector, rounds = initial.vector, _EM_ROUNDS if settings.method == "em" else 1
    for number in range(rounds):
        earlier = Weights(initial.shapes, vector) if settings.method == "em" else None
        seed = int(rng.integers(2**31))
        schedule = Schedule(
            len(pieces), settings.pair_epochs / rounds, settings.pair_batch, rate.vector, seed
        )
        stage = f"pairs, round {number + 1}" if rounds > 1 else "pairs"
        vector = minimise(stage, partial(loss, earlier), vector, schedule, run)
    return Weights(initial.shapes, vector)
