"""Chemical probing profiles: the reagents, and the scale on which the model reads a profile."""

import warnings

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import Notice, OptionError

REAGENTS = ("1M7", "2A3", "DMS")  # those with a likelihood of their own; None stands for any SHAPE reagent
MODES = ("auto", "yes", "no")

_REACTIVE_PERCENTILES = np.linspace(90.0, 98.0, 9)
_USUAL_SCALES = (0.4, 2.6)  # the usual ways to normalise a profile all leave its `scale_of` in this range
_FEW_VALUES = 8  # fewer than this say little about a scale, so `auto` rescales them only if they are huge
_HUGE = 10.0


def _informative(values: NDArray[np.float64], bases: str, reagent: str | None) -> NDArray[np.float64]:
    """The measured values; for DMS, which hardly reacts with G and U, those of A and C if there are any."""
    measured = np.isfinite(values)
    if reagent == "DMS" and (methylated := measured & np.isin(list(bases), ["A", "C"])).any():
        return values[methylated]
    return values[measured]


def scale_of(values: NDArray[np.float64], bases: str, reagent: str | None = None) -> float:
    """The reactivity of a typical reactive base: the mean of the top tenth, without the top 2%.

    Where nine bases in ten are silent it is the largest value, and where none is positive it is 0.
    """
    measured = np.maximum(_informative(values, bases, reagent), 0.0)
    if not len(measured):
        return 0.0
    return float(np.percentile(measured, _REACTIVE_PERCENTILES).mean() or measured.max())


def _plainly_unnormalised(measured: NDArray[np.float64], scale: float) -> bool:
    low, high = _USUAL_SCALES
    if len(measured) < _FEW_VALUES:
        return scale > _HUGE
    # A normalised profile of a long helix is low too, but it has a few reactive bases or else no contrast.
    faint = scale < low and np.percentile(measured, 99) < 2 * low and scale > 1.2 * measured.min()
    return bool(scale > high or faint)


def normalised(
    values: NDArray[np.float64], mode: str, bases: str, reagent: str | None = None
) -> NDArray[np.float64]:
    """A profile on the scale where a typical reactive base has 1.

    Args:
        values: A reactivity for each base, NaN where there is none.
        mode: "yes" divides by `scale_of`, and "no" leaves the values. "auto" divides, with a Notice, only
            a profile that is plainly on another scale.
        bases: The sequence, without `&`.
        reagent: One of REAGENTS, or None for any SHAPE reagent.
    """
    if mode not in MODES:
        raise OptionError(f"normalise must be one of {', '.join(MODES)}, not {mode!r}")
    if mode == "no" or (scale := scale_of(values, bases, reagent)) == 0.0:
        return values
    if mode == "auto":
        if not _plainly_unnormalised(_informative(values, bases, reagent), scale):
            return values
        warnings.warn(
            f"the {'DMS' if reagent == 'DMS' else 'SHAPE'} reactivities are not normalised, so they were "
            f"divided by {scale:.3g}; --normalise no keeps them as they are",
            Notice,
            stacklevel=2,
        )
    return values / scale
