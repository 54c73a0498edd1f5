"""What a reactivity says about pairing."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rnagpb.gpb.schema import Floats, Ints
from rnagpb.rna.sequence import encode

ANY_SHAPE = "SHAPE"  # the name of the curves that suit any SHAPE reagent
_METHYLATED = encode("AC")  # by DMS
_HIGH, _HIGHEST = 0.9, 10.0  # the reactivities between which the tail rises
_UNSHIFTED = 10  # the shift is as if this many more bases needed none, so a few values keep their meaning


class Probing(NamedTuple):
    """For each reagent and letter, a curve: what being paired costs more than being unpaired, by reactivity.

    A cost is log p(reactivity | unpaired) - log p(reactivity | paired), tempered because neighbours' errors
    go together. Between `levels` the curves are linear in log(1 + reactivity), and beyond them flat.
    """

    levels: Floats  # normalised reactivities, rising from 0
    curves: Mapping[str, Floats]  # by reagent: letters x levels
    centre: float | None = None  # a profile's costs are shifted towards this mean
    tail: float = (
        0.0  # a further cost for each unit of log(1 + reactivity) above `_HIGH`, which is not shifted
    )

    def costs(self, codes: Ints, reactivities: Floats, reagent: str | None) -> Floats:
        """For each base. NaN is a missing reactivity and costs nothing, and a negative one counts as 0."""
        curves = self.curves.get(reagent or ANY_SHAPE, self.curves[ANY_SHAPE])
        measured, logarithms = ~np.isnan(reactivities), np.log1p(np.nan_to_num(reactivities).clip(0))
        place = np.interp(logarithms, np.log1p(self.levels), range(len(self.levels)))
        below = np.minimum(place.astype(np.int64), len(self.levels) - 2)
        costs = curves[codes, below] + (place - below) * (curves[codes, below + 1] - curves[codes, below])
        reactive = measured & ((reagent != "DMS") | np.isin(codes, _METHYLATED))
        if self.centre is not None:
            # Labs differ in their background, which would otherwise favour or oppose every pair.
            costs -= reactive * (costs[reactive] - self.centre).sum() / (reactive.sum() + _UNSHIFTED)
        costs += (
            reactive * self.tail * (logarithms.clip(np.log1p(_HIGH), np.log1p(_HIGHEST)) - np.log1p(_HIGH))
        )
        return np.where(measured, costs, 0.0)
