"""Measures of accuracy. Each is a function of numbers that add up over records, so it can be bootstrapped."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rnagpb.geometry.conformers import ANGLES, CONFORMERS
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.model.backbone.angles import circular_distance
from rnagpb.rna.structure import pairs_of

LEAST_PROBABILITY = 0.1  # of the events that calibration counts
_CALIBRATION_BINS, _THRESHOLDS = 10, 200
_A_FORM = CONFORMERS.index("1a")
BACKBONE_ANGLES = slice(ANGLES.index("chi") + 1)

Mask = NDArray[np.bool_]


class Tally(NamedTuple):
    """One record's part in a measure. `value` takes the sum of `sums` over records, with leading axes."""

    sums: Floats
    value: Callable[[Floats], Floats]


def _mean_ratio(sums: Floats) -> Floats:
    return (sums[..., 0, :] / sums[..., 1, :]).mean(axis=-1)


def _ratio(numerator: ArrayLike, denominator: ArrayLike) -> Tally:
    return Tally(np.array([numerator, denominator], dtype=np.float64).reshape(2, -1), _mean_ratio)


def pair_measures(predicted: Ints, true: Ints) -> dict[str, Tally]:
    """Over exact pairs, averaged over sequences. With nothing to find and nothing found, each is 1."""
    hits, called, real = (
        int(((predicted == true) & (true >= 0)).sum()),
        int((predicted >= 0).sum()),
        int((true >= 0).sum()),
    )
    scores = {
        "pair_f1": (2 * hits, called + real),
        "pair_precision": (hits, called),
        "pair_recall": (hits, real),
    }
    return {name: _ratio(a / b if b else float(called == real), 1.0) for name, (a, b) in scores.items()}


def _crossing(partners: Ints) -> Ints:
    """`partners` with only the pairs that cross another: both stems of each pseudoknot."""
    kept = np.full(len(partners), -1)
    for first, last in pairs_of(partners).tolist():
        inside = partners[first:last]
        if ((inside > last) | ((inside >= 0) & (inside < first))).any():
            kept[first], kept[last] = last, first
    return kept


def knot_measures(predicted: Ints, true: Ints) -> dict[str, Tally]:
    """For a knotted reference, F1 over crossing pairs. For another, whether a pseudoknot is predicted."""
    called, real = _crossing(predicted), _crossing(true)
    if (real >= 0).any():
        return {"crossing_f1": pair_measures(called, real)["pair_f1"]}
    return {"false_knots": _ratio(float((called >= 0).any()), 1.0)}


def between_strands(predicted: Ints, true: Ints, strand: Ints) -> Tally:
    """F1 over the pairs that join two strands. `strand` numbers the strand of each base."""
    joining = (np.where((own >= 0) & (strand[own] != strand), own, -1) for own in (predicted, true))
    return pair_measures(*joining)["pair_f1"]


def pair_f1(predicted: Ints, true: Ints) -> float:
    tally = pair_measures(predicted, true)["pair_f1"]
    return float(tally.value(tally.sums))


def share_true(correct: Mask) -> Tally:
    return _ratio(float(correct.sum()), len(correct))


def angle_error(predicted: Floats, true: Floats, counted: Mask) -> Tally:
    """The circular mean absolute error, pooled over residues and then averaged over the columns."""
    errors = np.where(counted, circular_distance(predicted, true), 0.0)
    return _ratio(errors.sum(axis=0), counted.sum(axis=0))


def log_loss(probabilities: Floats, true: Ints) -> Tally:
    return _ratio(-np.log(np.maximum(probabilities[np.arange(len(true)), true], 1e-300)).sum(), len(true))


def conformer_measures(predicted: Ints, true: Ints) -> dict[str, Tally]:
    hits = float(((predicted == true) & (true != _A_FORM)).sum())
    return {
        "conformer_accuracy": share_true(predicted == true),
        "non_1a_recall": _ratio(hits, (true != _A_FORM).sum()),
        "non_1a_precision": _ratio(hits, (predicted != _A_FORM).sum()),
    }


def _bin_of(probability: Floats, count: int) -> Ints:
    return np.minimum((probability * count).astype(np.int64), count - 1)


def _best_recall(sums: Floats) -> Floats:
    hits, calls, real = np.moveaxis(np.cumsum(sums[..., ::-1], axis=-1), -2, 0)
    return np.where(2 * hits >= calls, hits, 0.0).max(axis=-1) / real[..., -1]


def recall_at_half_precision(probabilities: Floats, true: Ints) -> Tally:
    """Call the likeliest conformer other than 1a wherever its probability passes the best threshold."""
    others = probabilities.copy()
    others[:, _A_FORM] = -1.0
    bins = _bin_of(others.max(axis=1, initial=0.0), _THRESHOLDS)
    events = (others.argmax(axis=1) == true, np.ones(len(true)), true != _A_FORM)
    return Tally(np.array([np.bincount(bins, event, _THRESHOLDS) for event in events]), _best_recall)


def _calibration_error(sums: Floats) -> Floats:
    return np.abs(sums[..., 0, :] - sums[..., 1, :]).sum(axis=-1) / sums[..., 2, :].sum(axis=-1)


def calibration(probability: Floats, happened: Mask) -> Tally:
    """The sums are, for each of ten bins: of the probabilities, of the events that happened, and of all."""
    counted = probability > LEAST_PROBABILITY
    bins, events = (
        _bin_of(probability[counted], _CALIBRATION_BINS),
        (probability[counted], happened[counted], None),
    )
    return Tally(
        np.array([np.bincount(bins, e, _CALIBRATION_BINS) for e in events], dtype=float), _calibration_error
    )
