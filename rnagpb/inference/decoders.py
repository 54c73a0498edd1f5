"""Choose one structure, or one set of conformers, for a molecule of any topology.

They are chosen by place, so that ties fall the same way however the molecule was written.
"""

import numpy as np

from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.alignment import aligned_gamma
from rnagpb.inference.decode import most_accurate_conformers, most_accurate_structure
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.frame import Frame
from rnagpb.inference.probabilities import summed_pairs

_LEAST_F1 = 0.12  # bounds gamma, so that an RNA that hardly pairs is shown as open


def expected_pairs(ensemble: Ensemble) -> Ints:
    """The partners of maximum expected accuracy, by position."""
    frame, options = ensemble.frame, ensemble.options
    _, spans, probability = ensemble.nested_pairs
    if len(frame.symmetries) > 1 and not len(ensemble.knots):
        first, last, probability = ensemble.pairs.as_list()
        spans, probability = summed_pairs(
            len(frame), [(frame.place_of[first], frame.place_of[last], probability)]
        )
    partners = most_accurate_structure(
        spans,
        probability,
        options.gamma or _default_gamma(ensemble, probability),
        ensemble.must_pair,
        options.depth,
        options.solver,
        lone_pairs=not options.no_lone_pairs,
    )
    return ensemble.with_knots(frame.partners_by_position(partners))


def _default_gamma(ensemble: Ensemble, probability: Floats) -> float:
    """Larger where the pairs are spread thinly, as over the registers of a repeat, so that some are shown."""
    model, homologues, gamma = ensemble.model, ensemble.evidence.homologues, ensemble.model.gamma
    if model.usual_f1 is not None:
        gamma *= model.usual_f1 / max(_expected_f1(probability), _LEAST_F1)
    return gamma if homologues is None else aligned_gamma(gamma, homologues)


def _expected_f1(probability: Floats) -> float:
    """Of the best number of the likeliest pairs, whether or not they fit together."""
    likeliest = np.sort(probability[probability > _LEAST_F1 / 2])[::-1]  # no other can raise it above that
    scores = 2.0 * likeliest.cumsum() / (np.arange(1, len(likeliest) + 1) + probability.sum())
    return float(scores.max(initial=0.0))


def expected_conformers(frame: Frame, probabilities: Floats) -> Ints:
    """The number of a conformer for each position, given their n x 54 probabilities."""
    by_place, chosen = frame.by_place(probabilities, 0.0), np.zeros(len(frame), dtype=np.int64)
    for places, own in frame.stretches:
        chosen[places[own]] = most_accurate_conformers(
            by_place[places[own]], circular=frame.topology.circular
        )
    return frame.by_position(chosen)
