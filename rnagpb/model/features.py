"""What costs may depend on: the sequence around each position."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.rna.sequence import UNKNOWN

LETTERS = UNKNOWN + 1  # UNKNOWN is also the number of bases
Singles = NDArray[np.float32]


def word_keys(codes: Ints, offsets: Ints) -> Ints:
    """words x n. A *word* is the letters at some offsets from a position, and its *key* is their number.

    Each row of `offsets` names one word. Its first letter is the key's highest digit, in base LETTERS, and
    letters beyond the ends are unknown.
    """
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


class Features(NamedTuple):
    """What a network is told about each position."""

    radius: int  # the bases this near are given one by one
    composition_radii: tuple[int, ...] = (10, 30, 100)  # the share of each base within these distances
    end_scales: tuple[float, ...] = (1.5, 5.0, 15.0, 50.0)  # exp(-distance / scale), to either end
    length_scales: tuple[float, ...] = ()  # exp(-length / scale)

    @property
    def size(self) -> int:
        per_base = 2 * self.radius + 1 + len(self.composition_radii)
        return UNKNOWN * per_base + 2 * len(self.end_scales) + len(self.length_scales)

    def of(self, codes: Ints) -> Singles:
        """n x `size`, in the order of the fields."""
        features = np.zeros((len(codes), self.size), dtype=np.float32)
        counts = np.zeros((len(codes) + 1, UNKNOWN), dtype=np.int64)
        _fill_features(codes, self.radius, *_as_arrays(self), counts, features)
        return features


@cache
def _as_arrays(features: Features) -> tuple[Ints, Floats, Floats]:
    return (
        np.array(features.composition_radii, dtype=np.int64),
        np.array(features.end_scales, dtype=np.float64),
        np.array(features.length_scales, dtype=np.float64),
    )


@kernel
def _fill_features(
    codes: Ints,
    radius: int,
    composition_radii: Ints,
    end_scales: Floats,
    length_scales: Floats,
    counts: Ints,
    features: Singles,
) -> None:
    n = len(codes)
    for i in range(n):
        for base in range(UNKNOWN):
            counts[i + 1, base] = counts[i, base] + (codes[i] == base)
    for i in range(n):
        for j in range(max(i - radius, 0), min(i + radius + 1, n)):
            if codes[j] < UNKNOWN:
                features[i, UNKNOWN * (j - i + radius) + codes[j]] = 1.0
        at = UNKNOWN * (2 * radius + 1)
        for reach in composition_radii:
            low, high = max(i - reach, 0), min(i + reach + 1, n)
            for base in range(UNKNOWN):
                share = (counts[high, base] - counts[low, base] + 1.0) / (high - low + 4.0)
                features[i, at] = 4.0 * share - 1.0
                at += 1
        for scale in end_scales:  # the limit of 30 keeps clear of subnormal numbers, which are slow
            features[i, at] = features[n - 1 - i, at + len(end_scales)] = np.exp(-min(i / scale, 30.0))
            at += 1
        at += len(end_scales)
        for scale in length_scales:
            features[i, at] = np.exp(-min(n / scale, 30.0))
            at += 1
