"""Fit what an alignment adds to the scores of candidate pseudoknots."""

from collections.abc import Iterable

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from rnagpb.gpb.schema import Floats
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.knots.candidates import candidates_of, features_of
from rnagpb.inference.knots.homologues import aligned_features
from rnagpb.inference.knots.scoring import logits
from rnagpb.inference.knots.stems import layers_of
from rnagpb.inference.options import Options
from rnagpb.model.model import Model
from rnagpb.rna.alignment import Alignment
from rnagpb.rna.evidence import Evidence
from rnagpb.rna.record import Record
from rnagpb.rna.structure import parse_dot_bracket

_LONGEST = 450  # positions of a family that is learned from
_PENALTY = 1.0  # on half of the squared weights


def fit_aligned_knots(model: Model, alignments: Iterable[Alignment]) -> dict[str, Floats]:
    """The model's part "aligned knots": a logistic regression on top of the single sequence's log odds."""
    examples = [
        _example(model, alignment)
        for alignment in alignments
        if alignment.structure and len(alignment.seen_from_consensus()) <= _LONGEST
    ]
    features, unaided, right = map(np.concatenate, zip(*examples, strict=True))

    def loss(weights: Floats) -> tuple[float, Floats]:
        log_odds = unaided + features @ weights
        value = (np.logaddexp(0.0, log_odds) - right * log_odds).sum() + _PENALTY * weights @ weights / 2
        return value, (expit(log_odds) - right) @ features + _PENALTY * weights

    return {"weights": minimize(loss, np.zeros(features.shape[1]), jac=True, method="L-BFGS-B").x}


def _example(model: Model, alignment: Alignment) -> tuple[Floats, Floats, Floats]:
    """For each candidate: its features, its log odds without them, and the share of it that is right."""
    homologues, known = alignment.seen_from_consensus(), parse_dot_bracket(alignment.structure or "")
    record = Record(alignment.id, homologues.consensus)
    ensemble = Ensemble(record, model, Options(), Evidence(homologues=homologues))
    layers = layers_of(ensemble)
    candidates, stems, columns = candidates_of(layers), layers.stems, homologues.columns
    unaided = logits(model.part("knots"), features_of(candidates, layers, ensemble.frame.codes)).mean(axis=0)
    right = candidates.share_right(known[columns[stems.first]] == columns[stems.last])
    return aligned_features(candidates, stems, homologues, unaided), unaided, right
