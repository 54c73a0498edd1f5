"""bedGraph: a value for each stretch of a sequence, which genome browsers draw as a track."""

import numpy as np
from numpy.typing import ArrayLike

from rnagpb.errors import InputError


def as_bedgraph(name: str, first: ArrayLike, last: ArrayLike, values: ArrayLike) -> str:
    """A line for each value but NaN. `first` and `last` count from 1, and the stretches must not overlap.

    >>> as_bedgraph("chr1", [1, 2], [1, 9], [np.nan, 0.5]).split()
    ['chr1', '1', '9', '0.5']
    """
    if np.min(np.asarray(first), initial=1) < 1:
        raise InputError("bedGraph has no positions below 1; choose another --first-residue, or tsv")
    name = "_".join(name.split())
    rows = zip(*(np.asarray(column).tolist() for column in (first, last, values)), strict=True)
    return "".join(f"{name}\t{low - 1}\t{high}\t{value:.6g}\n" for low, high, value in rows if value == value)
