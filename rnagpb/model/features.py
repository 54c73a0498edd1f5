"""What costs may depend on: the sequence around each position."""

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.schema import Ints
from rnagpb.rna.sequence import UNKNOWN

LETTERS = UNKNOWN + 1  # UNKNOWN is also the number of bases
_COMPOSITION_RADII = (10, 30, 100)
_END_SCALES = (1.5, 5.0, 15.0, 50.0)
_SUMMARY_SIZE = UNKNOWN * len(_COMPOSITION_RADII) + 2 * len(_END_SCALES)


def word_keys(codes: Ints, offsets: Ints) -> Ints:
    """For each row of `offsets`, number the letters there from each position; beyond the ends, unknown."""
    keys = np.zeros((len(offsets), len(codes)), dtype=np.int64)
    _fill_keys(codes, offsets, keys)
    return keys


@kernel
def _fill_keys(codes: Ints, offsets: Ints, keys: Ints) -> None:
    for word in range(len(offsets)):
        for offset in offsets[word]:
            for i in range(len(codes)):
                letter = codes[i + offset] if 0 <= i + offset < len(codes) else UNKNOWN
                keys[word, i] = keys[word, i] * LETTERS + letter


def feature_count(radius: int) -> int:
    return UNKNOWN * (2 * radius + 1) + _SUMMARY_SIZE


def radius_of(count: int) -> int:
    """The inverse of `feature_count`."""
    return (count - _SUMMARY_SIZE) // UNKNOWN // 2


def position_features(codes: Ints, radius: int) -> NDArray[np.float32]:
    """A row for each position: the bases within `radius`, base composition, and nearness to the ends."""
    features = np.zeros((len(codes), feature_count(radius)), dtype=np.float32)
    _fill_features(codes, radius, np.zeros((len(codes) + 1, UNKNOWN), dtype=np.int64), features)
    return features


@kernel
def _fill_features(codes: Ints, radius: int, seen: Ints, features: NDArray[np.float32]) -> None:
    n = len(codes)
    for i in range(n):
        for base in range(UNKNOWN):
            seen[i + 1, base] = seen[i, base] + (codes[i] == base)
    for i in range(n):
        for j in range(max(i - radius, 0), min(i + radius + 1, n)):
            if codes[j] < UNKNOWN:
                features[i, UNKNOWN * (j - i + radius) + codes[j]] = 1.0
        column = UNKNOWN * (2 * radius + 1)
        for reach in _COMPOSITION_RADII:
            low, high = max(i - reach, 0), min(i + reach + 1, n)
            for base in range(UNKNOWN):
                features[i, column] = (
                    4.0 * (seen[high, base] - seen[low, base] + 1.0) / (high - low + 4.0) - 1.0
                )
                column += 1
        for scale in _END_SCALES:
            nearness = np.exp(-min(i / scale, 30.0))
            features[i, column] = features[n - 1 - i, column + len(_END_SCALES)] = nearness
            column += 1
