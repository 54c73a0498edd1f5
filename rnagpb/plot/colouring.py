"""What the colour of each base says. Every scheme keeps its order in grey, or is from Okabe and Ito."""

from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_hex, to_rgb, to_rgba_array
from numpy.typing import ArrayLike, NDArray

from rnagpb.errors import InputError, OptionError
from rnagpb.geometry.conformers import CONFORMERS, INCOMPLETE, OUTLIER, PUCKERS
from rnagpb.plot import canvas
from rnagpb.plot.sources import Source, entropy_of, reactivities_of, reactivity_ceiling

COLOURINGS = ("probability", "reactivity", "conformer", "entropy", "base")
_BASES = {"A": "#7FCEB9", "C": "#9AD2F2", "G": "#F2C566", "U": "#E5BCD3"}
_BY_PUCKER = (("other C3\N{PRIME}-endo", canvas.GREEN), ("C2\N{PRIME}-endo", canvas.ORANGE))
_NO_VALUE = "#BBBBBB"


class Scale(NamedTuple):
    """A range of colours for the values from 0 to `highest`."""

    label: str
    colours: Colormap
    highest: float


class Colouring(NamedTuple):
    fills: list[str]  # for each base
    keys: dict[str, str]  # for the legend: the colour of each kind that occurs
    scale: Scale | None = None


def colouring_of(source: Source, name: str | None, reactivities: ArrayLike | None = None) -> Colouring:
    """By default reactivities that are passed, or else probability if the source has it, or else the base."""
    if name is None:
        name = "base" if source.partner_probability is None else "probability"
        name = name if reactivities is None else "reactivity"
    if name not in COLOURINGS:
        raise OptionError(f"the colour must be one of {', '.join(COLOURINGS)}, not {name!r}")
    if name == "base":
        return _by_kind(
            [(base, _BASES[base]) if base in _BASES else ("other", "white") for base in source.bases]
        )
    if name == "conformer" and source.conformers is not None:
        return _by_kind([_kind_of(conformer) for conformer in source.conformers])
    if name == "probability" and source.partner_probability is not None:
        label = "probability of the pair, or of none"
        return _by_value(source.partner_probability, Scale(label, _part_of("YlGnBu"), 1.0))
    if name == "entropy" and (entropy := entropy_of(source)) is not None:
        return _by_value(
            entropy, Scale("entropy (bits)", _part_of("RdPu"), max(1.0, np.ceil(2 * entropy.max()) / 2))
        )
    if name == "reactivity" and (values := reactivities_of(source, reactivities)) is not None:
        return _by_value(values, Scale("reactivity", _part_of("YlOrBr"), reactivity_ceiling(values)))
    remedy = "give --shape or --dms" if name == "reactivity" else "a prediction has, so add --predict"
    raise InputError(f"it has no {name} to colour by; {remedy}")


def is_dark(colour: str) -> bool:
    """Whether a letter on it must be white."""
    return bool(np.dot(to_rgb(colour), (0.299, 0.587, 0.114)) < 0.53)


def _part_of(name: str) -> Colormap:
    """One of ColorBrewer's scales without its darkest end, which would hide the letters."""
    return LinearSegmentedColormap.from_list(name, matplotlib.colormaps[name](np.linspace(0, 0.8, 9)))


def _kind_of(conformer: str) -> tuple[str, str]:
    special = {CONFORMERS[0]: ("1a (A-form)", canvas.MUTED), OUTLIER: ("outlier", canvas.INK)}
    if conformer == INCOMPLETE:
        return "no conformer", "white"
    return special.get(conformer) or _BY_PUCKER[PUCKERS[CONFORMERS.index(conformer), 1]]


def _by_kind(kinds: list[tuple[str, str]]) -> Colouring:
    return Colouring([colour for _, colour in kinds], dict(sorted(set(kinds))))


def _by_value(values: NDArray[np.float64], scale: Scale) -> Colouring:
    missing = ~np.isfinite(values)
    colours = scale.colours((np.nan_to_num(values) / scale.highest).clip(0, 1))
    colours[missing] = to_rgba_array(_NO_VALUE)
    return Colouring(
        [to_hex(row) for row in colours], {"no value": _NO_VALUE} if missing.any() else {}, scale
    )
