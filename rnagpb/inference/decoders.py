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
from rnagpb.model.model import Model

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
    gamma = float(default_gammas(ensemble.model, probability, np.array([0, len(probability)]))[0])
    homologues = ensemble.evidence.homologues
    return gamma if homologues is None else aligned_gamma(gamma, homologues)


def default_gammas(model: Model, probability: Floats, offsets: Ints) -> Floats:
    """For each RNA, whose pairs are `offsets[k]:offsets[k + 1]` of `probability`.

    It is larger where the pairs are spread thinly, as over the registers of a repeat, so that some are shown.
    """
    count = len(offsets) - 1
    if model.usual_f1 is None:
        return np.full(count, model.gamma)
    # The expected F1 of the best number of the likeliest pairs, whether or not they fit together.
    likely = np.flatnonzero(probability > _LEAST_F1 / 2)  # no other can raise it above that
    starts = likely.searchsorted(offsets)
    owner = np.arange(count).repeat(np.diff(starts))
    rank = np.arange(len(likely)) - starts[owner]
    likeliest = np.zeros((count, rank.max(initial=0) + 1))
    likeliest[owner, rank] = probability[likely]
    hits = np.sort(likeliest)[:, ::-1].cumsum(axis=1)
    real = np.diff(np.append(0.0, probability.cumsum())[offsets])
    f1 = (2.0 * hits / (np.arange(1, hits.shape[1] + 1) + real[:, None])).max(axis=1)
    return np.asarray(model.gamma * model.usual_f1 / np.maximum(f1, _LEAST_F1))


def expected_conformers(frame: Frame, probabilities: Floats) -> Ints:
    """The number of a conformer for each position, given their n x 54 probabilities."""
    by_place, chosen = frame.by_place(probabilities, 0.0), np.zeros(len(frame), dtype=np.int64)
    for places, own in frame.stretches:
        chosen[places[own]] = most_accurate_conformers(
            by_place[places[own]], circular=frame.topology.circular
        )
    return frame.by_position(chosen)
