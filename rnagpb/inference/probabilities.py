"""The probabilities of pairs and of the backbone, by position of the record."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rnagpb.gpb.schema import Floats, Ints, Spans
from rnagpb.inference.frame import Frame

PairList = tuple[Ints, Ints, Floats]  # the two ends of each pair, in either order, and its probability


class Pairs(NamedTuple):
    log_z: float
    spans: Spans
    pair: Floats  # the probability of each span

    def as_list(self) -> PairList:
        return self.spans.first.astype(np.int64), self.spans.last.astype(np.int64), self.pair


class BackboneProbabilities(NamedTuple):
    variants: (
        Floats  # n x 56: as `conformers`, but 1a at the end of a helix and inside one has its own column
    )
    conformers: Floats  # n x 54
    syn: Floats  # n


class Probabilities(NamedTuple):
    """The fields of `Pairs` and of `BackboneProbabilities`."""

    log_z: float
    spans: Spans
    pair: Floats
    variants: Floats
    conformers: Floats
    syn: Floats | None = None  # older pickles lack it


def summed_pairs(length: int, lists: Sequence[PairList]) -> tuple[Spans, Floats]:
    """The distinct pairs of some lists, and the sum of each one's probabilities."""
    one, other, probability = map(np.concatenate, zip(*lists, strict=True))
    keys, number = np.unique(np.maximum(one, other) * length + np.minimum(one, other), return_inverse=True)
    offsets = np.searchsorted(keys, np.arange(length + 1) * length)
    spans = Spans(offsets, (keys % length).astype(np.int32))
    return spans, np.minimum(np.bincount(number, probability, len(keys)), 1.0)


def pairs_by_position(frame: Frame, by_place: Pairs, crossing: Ints) -> Pairs:
    """Positions that a symmetry makes equal get equal probabilities. `crossing` are k x 2 certain pairs."""
    if frame.is_linear and not len(crossing):
        return by_place
    n, (first, last, probability) = frame.topology.length, by_place.as_list()
    first, last = frame.position_of[first], frame.position_of[last]
    if len(frame.symmetries) > 1:
        # Pairs that a symmetry maps onto each other are summed first, which keeps a long repeat quick.
        period = n // len(frame.symmetries)
        starts, distances = np.append(first, last) % period, np.append(last - first, first - last) % n
        keys, number = np.unique(starts * n + distances, return_inverse=True)
        mean = np.bincount(number, np.tile(probability, 2)) / len(frame.symmetries)
        first = (keys // n + np.array(frame.symmetries)[:, None]) % n
        first, last = first.ravel(), ((first + keys % n) % n).ravel()
        probability = np.tile(mean / 2, len(frame.symmetries))  # each pair is listed from both of its ends
    certain = (crossing[:, 0], crossing[:, 1], np.ones(len(crossing)))
    return Pairs(by_place.log_z, *summed_pairs(n, [(first, last, probability), certain]))
