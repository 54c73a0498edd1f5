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


def expected_pairs(ensemble: Ensemble) -> Ints:
    """The partners of maximum expected accuracy, by position."""
    frame, options = ensemble.frame, ensemble.options
    model, homologues = ensemble.model, ensemble.evidence.homologues
    _, spans, probability = ensemble.nested_pairs
    if len(frame.symmetries) > 1 and not len(ensemble.knots):
        first, last, probability = ensemble.pairs.as_list()
        spans, probability = summed_pairs(
            len(frame), [(frame.place_of[first], frame.place_of[last], probability)]
        )
    partners = most_accurate_structure(
        spans,
        probability,
        options.gamma or (model.gamma if homologues is None else aligned_gamma(model, homologues)),
        ensemble.must_pair,
        options.depth,
        options.solver,
        lone_pairs=not options.no_lone_pairs,
    )
    return ensemble.with_knots(frame.partners_by_position(partners))


def expected_conformers(frame: Frame, probabilities: Floats) -> Ints:
    """The number of a conformer for each position, given their n x 54 probabilities."""
    by_place, chosen = frame.by_place(probabilities, 0.0), np.zeros(len(frame), dtype=np.int64)
    for places, own in frame.stretches:
        chosen[places[own]] = most_accurate_conformers(
            by_place[places[own]], circular=frame.topology.circular
        )
    return frame.by_position(chosen)
