"""What a reactivity says about pairing."""

from typing import NamedTuple

import numpy as np

from rnagpb.gpb.schema import Floats


class ShapeCost(NamedTuple):
    """A paired base with reactivity r costs slope x log(1 + r) + intercept."""

    slope: float
    intercept: float

    def costs(self, reactivities: Floats) -> Floats:
        return np.nan_to_num(self.slope * np.log1p(np.maximum(reactivities, 0.0)) + self.intercept)
