"""What costs may depend on: the sequence around each position."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rnagpb.rna.sequence import BASES, UNKNOWN

LETTERS = UNKNOWN + 1
_MARGIN = 4
_COMPOSITION_RADII = np.array([10, 30, 100])
_END_SCALES = np.array([1.5, 5.0, 15.0, 50.0])
_ONE_HOT = np.eye(LETTERS, len(BASES), dtype=np.float32)
_SUMMARY_SIZE = len(BASES) * len(_COMPOSITION_RADII) + 2 * len(_END_SCALES)


def word_keys(codes: NDArray[np.int64], offsets: Sequence[Sequence[int]]) -> NDArray[np.int64]:
    """For each row of equally many `offsets`, number the letters there from each position.

    Beyond the ends the letters are unknown.
    """
    padded = np.full(len(codes) + 2 * _MARGIN, UNKNOWN)
    padded[_MARGIN:-_MARGIN] = codes
    places = np.asarray(offsets)
    shifted = padded[np.arange(2 * _MARGIN + 1)[:, None] + np.arange(len(codes))]
    keys = shifted[places[:, 0] + _MARGIN]
    for column in places.T[1:]:
        keys = keys * LETTERS + shifted[column + _MARGIN]
    return keys


def feature_count(radius: int) -> int:
    return len(BASES) * (2 * radius + 1) + _SUMMARY_SIZE


def radius_of(count: int) -> int:
    """The inverse of `feature_count`."""
    return (count - _SUMMARY_SIZE) // len(BASES) // 2


def position_features(codes: NDArray[np.int64], radius: int) -> NDArray[np.float32]:
    """A row for each position: the bases within `radius`, base composition, and nearness to the ends."""
    n = len(codes)
    padded = np.zeros((n + 2 * radius, len(BASES)), dtype=np.float32)
    padded[radius : radius + n] = _ONE_HOT[codes]
    window = sliding_window_view(padded.ravel(), len(BASES) * (2 * radius + 1))[:: len(BASES)]
    seen = np.zeros((n + 1, len(BASES)), dtype=np.float32)
    np.cumsum(padded[radius : radius + n], axis=0, out=seen[1:])
    positions = np.arange(n)[:, None]
    low, high = (
        np.maximum(positions - _COMPOSITION_RADII, 0),
        np.minimum(positions + _COMPOSITION_RADII + 1, n),
    )
    composition = 4.0 * (seen[high] - seen[low] + 1.0) / (high - low + 4.0)[:, :, None] - 1.0
    nearness = np.exp(-np.minimum(positions / _END_SCALES, 30.0))
    return np.concatenate(
        [window, composition.reshape(n, -1), nearness, nearness[::-1]], axis=1, dtype=np.float32
    )
