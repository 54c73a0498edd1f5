"""What a reactivity says about pairing."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rnagpb.gpb.schema import Floats, Ints

ANY_SHAPE = "SHAPE"  # the name of the curves that suit any SHAPE reagent


class Probing(NamedTuple):
    """For each reagent and letter, a curve: what being paired costs more than being unpaired, by reactivity.

    A cost is log p(reactivity | unpaired) - log p(reactivity | paired), tempered because neighbours' errors
    go together. Between `levels` the curves are linear in log(1 + reactivity), and beyond them flat.
    """

    levels: Floats  # normalised reactivities, rising from 0
    curves: Mapping[str, Floats]  # by reagent: letters x levels

    def costs(self, codes: Ints, reactivities: Floats, reagent: str | None) -> Floats:
        """For each base. NaN is a missing reactivity and costs nothing, and a negative one counts as 0."""
        curves = self.curves.get(reagent or ANY_SHAPE, self.curves[ANY_SHAPE])
        place = np.interp(
            np.log1p(np.nan_to_num(reactivities).clip(0)), np.log1p(self.levels), range(len(self.levels))
        )
        below = np.minimum(place.astype(np.int64), len(self.levels) - 2)
        costs = curves[codes, below] + (place - below) * (curves[codes, below + 1] - curves[codes, below])
        return np.where(np.isnan(reactivities), 0.0, costs)
