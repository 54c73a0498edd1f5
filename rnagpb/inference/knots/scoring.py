"""Choose pseudoknots among the candidates, by a small learned network."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.knots.candidates import Candidates, candidates_of, features_of
from rnagpb.inference.knots.homologues import aligned_features, aligned_threshold
from rnagpb.inference.knots.stems import Layers, layers_of
from rnagpb.inference.role_problem import probing_costs
from rnagpb.rna.structure import partners_of, without_crossings

_PROBING_WEIGHT = 0.5  # below 1, as the stems' probabilities already hold the profile


class Knots(NamedTuple):
    """Partners by place. Each chosen candidate puts one stem in each layer."""

    nested: Ints
    crossing: Ints
    probability: float  # the mean over the chosen candidates; 0 if there is none


def logits(network: Mapping[str, Any], features: Any) -> Any:
    """networks x candidates: the logit of the share of each candidate's pairs that is right.

    The arrays of `network` hold several networks along their first axis. In training they are JAX's.
    """
    values = (features - network["mean"]) / network["spread"]
    for layer in ("first", "second"):
        values = (values @ network[f"{layer} weights"] + network[f"{layer} bias"]).clip(0.0)
    return (values @ network["output weights"] + network["output bias"])[..., 0]


def likely_knots(ensemble: Ensemble, network: Mapping[str, Any]) -> Knots:
    """The likeliest candidates that fit together, and with the pairs that the evidence forces."""
    layers = layers_of(ensemble)
    candidates = candidates_of(layers)
    features = features_of(candidates, layers, ensemble.frame.codes)
    log_odds, threshold = logits(network, features).mean(axis=0), float(network["threshold"])
    if (homologues := ensemble.evidence.homologues) is not None:
        weights = ensemble.model.part("aligned knots")["weights"]
        log_odds += aligned_features(candidates, layers.stems, homologues, log_odds) @ weights
        threshold = aligned_threshold(threshold, homologues)
    if ensemble.evidence.probing:
        # The network learned without profiles, so the pairs that a candidate adds pay for theirs here.
        stems, cost = layers.stems, probing_costs(ensemble.model, ensemble.frame, ensemble.evidence)
        added = (1.0 - stems.nested) * (cost[stems.first] + cost[stems.last])
        log_odds -= _PROBING_WEIGHT * candidates.sums(added).sum(axis=1)
    probability = 0.5 + 0.5 * np.tanh(0.5 * log_odds)
    return chosen_knots(layers, candidates, probability, threshold)


def chosen_knots(layers: Layers, candidates: Candidates, probability: Floats, threshold: float) -> Knots:
    """Take candidates greedily. The stem that the nested ensemble likes better joins its layer."""
    n, stems = len(layers.free), layers.stems
    nested, crossing, chosen = np.full(n, -1), np.full(n, -1), []
    in_nested = candidates.sums(stems.nested)
    likely = np.flatnonzero(probability >= threshold)
    for row in likely[np.argsort(-probability[likely], kind="stable")]:
        own = [
            slice(start, start + length) for start, length in zip(*(a[row] for a in candidates), strict=True)
        ]
        pairs = [np.column_stack([stems.first[span], stems.last[span]]) for span in own]
        better = int(in_nested[row].argmax())
        for side in (better, 1 - better):
            grown = _joined(nested, pairs[side], crossing), _joined(crossing, pairs[1 - side], nested)
            if grown[0] is None or grown[1] is None or not layers.free[pairs[1 - side]].all():
                continue
            if stems.nested[own[side]].all() and np.array_equal(grown[0], without_crossings(grown[0])):
                if (crossing[pairs[1 - side]] < 0).all():  # and not one more view of a stem already chosen
                    chosen.append(probability[row])
                nested, crossing = grown[0], grown[1]
                break
    return Knots(nested, crossing, float(np.mean(chosen)) if chosen else 0.0)


def _joined(layer: Ints, pairs: Ints, other_layer: Ints) -> Ints | None:
    """`layer` with k x 2 `pairs`, or None if a base has another partner, or is in the other layer."""
    taken = (layer[pairs] >= 0) & (layer[pairs] != pairs[:, ::-1])
    if taken.any() or (other_layer[pairs] >= 0).any():
        return None
    return np.maximum(layer, partners_of(len(layer), pairs))
