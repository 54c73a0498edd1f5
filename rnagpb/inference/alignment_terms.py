"""What the rows of an alignment say about a pair or a position: the features that have learned weights.

Every feature is 0 when the rows are all the same, so one row alone folds as its sequence does.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.rna.alignment import GAP, Homologues
from rnagpb.rna.sequence import CAN_PAIR, UNKNOWN

# What a row can have at two positions: one of the six pairs, or else one of these. N counts as a gap.
MISMATCH, ONE_GAP, TWO_GAPS = 6, 7, 8
_FIRST_BASE, _LAST_BASE = np.nonzero(CAN_PAIR)
_KIND = np.full((GAP + 1, GAP + 1), ONE_GAP, dtype=np.uint8)
_KIND[:UNKNOWN, :UNKNOWN], _KIND[UNKNOWN:, UNKNOWN:] = MISMATCH, TWO_GAPS
_KIND[_FIRST_BASE, _LAST_BASE] = range(MISMATCH)
# 6 x 6: in how many of their bases two pairs differ
_DISTANCE = 1.0 * (_FIRST_BASE[:, None] != _FIRST_BASE) + (_LAST_BASE[:, None] != _LAST_BASE)


class TermWeights(NamedTuple):
    """The learned weights of the features below."""

    sharpness: Floats  # of `family_features`, in the logarithm of a factor on the rows' mean costs
    position: Floats  # `position_features` x the families of roles
    span: Floats  # of `span_features`


def pair_kinds(homologues: Homologues, first: NDArray[np.integer], last: NDArray[np.integer]) -> Floats:
    """spans x 9: the share of the rows that have each of the six pairs, a mismatch, one gap and two."""
    kinds = np.zeros((len(first), TWO_GAPS + 1))
    ends = first.astype(np.int64), last.astype(np.int64)
    _count_kinds(homologues.codes, homologues.shares, *ends, _KIND, kinds)
    return kinds


@kernel
def _count_kinds(
    codes: NDArray[np.uint8], shares: Floats, first: Ints, last: Ints, kind: NDArray[np.uint8], kinds: Floats
) -> None:
    for span in range(len(first)):
        at_first, at_last, counts = codes[first[span]], codes[last[span]], kinds[span]
        for row in range(len(shares)):
            counts[kind[at_first[row], at_last[row]]] += shares[row]


def mean_distance(kinds: Floats) -> Floats:
    """For each span, the mean number of bases by which two rows' pairs differ; 0 if either cannot pair."""
    pairs = kinds[:, :MISMATCH]
    return np.asarray((pairs @ _DISTANCE * pairs).sum(axis=1))


def _variability(homologues: Homologues) -> Floats:
    """For each position, the chance that two rows both have a base there, and not the same."""
    frequencies = homologues.frequencies
    return np.asarray(frequencies.sum(axis=1) ** 2 - (frequencies**2).sum(axis=1))


def family_features(homologues: Homologues) -> Floats:
    """How much the alignment knows: how its rows vary, and how many independent ones it has."""
    return np.array([np.sqrt(max(_variability(homologues).mean(), 0.0)), depth(homologues)])


def depth(homologues: Homologues) -> float:
    """From 0 for one row towards 1 for many that are far apart."""
    return float(1.0 - max(homologues.weights.sum(), 1.0) ** -0.5)


def position_features(homologues: Homologues) -> Floats:
    """n x features."""
    gaps = (homologues.codes == GAP) @ homologues.shares
    of_family = np.tile(family_features(homologues), (len(homologues), 1))
    return np.column_stack([of_family, gaps, _variability(homologues)])


def span_features(
    homologues: Homologues, first: NDArray[np.integer], last: NDArray[np.integer], kinds: Floats
) -> Floats:
    """spans x features, given the spans' `pair_kinds`."""
    pairs, mismatch = kinds[:, :MISMATCH], kinds[:, MISMATCH]
    frequencies = homologues.frequencies / np.maximum(homologues.frequencies.sum(axis=1, keepdims=True), 1e-9)
    filled = pairs.sum(axis=1) + mismatch
    by_chance = filled[:, None] * frequencies[:, _FIRST_BASE][first] * frequencies[:, _LAST_BASE][last]
    information = (pairs * np.log((pairs + 1e-9) / (by_chance + 1e-9))).sum(axis=1)
    distance = mean_distance(kinds)
    both_differ = (pairs @ (_DISTANCE == 2.0) * pairs).sum(axis=1)
    features = np.column_stack(
        [
            *(mismatch, np.sqrt(mismatch), mismatch**2),
            *(kinds[:, ONE_GAP], np.sqrt(kinds[:, ONE_GAP]), kinds[:, TWO_GAPS]),
            *(distance, np.sqrt(distance), both_differ, np.sqrt(both_differ)),
            *(information, pairs.sum(axis=1) - by_chance.sum(axis=1), mismatch * distance),
        ]
    )
    return np.hstack([features, depth(homologues) * features])
