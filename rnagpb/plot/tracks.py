"""Rows of one value per nucleotide, drawn under an arc diagram. One unit of y is a point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from rnagpb.errors import InputError
from rnagpb.geometry.conformers import CONFORMERS, INCOMPLETE, OUTLIER
from rnagpb.plot import canvas
from rnagpb.plot.canvas import Region

_STRIP = 7.0
_NAMES = 12.0
_BARS = 16.0
_ELEMENT_KINDS = {
    "s": ("stem", canvas.PALE_BLUE),
    "h": ("hairpin", "#F5EE8E"),
    "i": ("interior loop", "#F0C566"),
    "m": ("multiloop or link", "#E0AFCA"),
    "f": ("end", "#EEEEEE"),
    "t": ("end", "#EEEEEE"),
}


@dataclass(frozen=True)
class Track:
    label: str
    height: float
    draw: Callable[[Axes, Region, float], list[Artist]]  # given its top; returns entries for the legend
    label_depth: float = _BARS / 2


def conformer_track(conformers: Sequence[str], *, named: bool) -> Track:
    """1a is muted. The others stand out, and are named if `named`, wherever their names do not collide."""
    return Track(
        "conformer", _STRIP + _NAMES * named, partial(_draw_conformers, conformers, named), _STRIP / 2
    )


def probability_track(label: str, probabilities: NDArray[np.float64], colour: str) -> Track:
    return Track(label, _BARS, partial(_draw_bars, probabilities, 1.0, colour))


def reactivity_track(reactivities: ArrayLike, length: int) -> Track:
    values = np.asarray(reactivities, dtype=float)
    if values.shape != (length,):
        raise InputError(f"there are {values.size} reactivities for {length} nucleotides")
    positive = values[np.isfinite(values) & (values > 0)]
    # A few hyper-reactive bases would flatten all the others.
    ceiling = float(f"{np.quantile(positive, 0.95):.2g}") if positive.size else 1.0

    def draw(ax: Axes, region: Region, top: float) -> list[Artist]:
        missing = np.isnan(values)
        _draw_bars(values, ceiling, canvas.INK, ax, region, top)
        _fill_runs(ax, region, [canvas.MUTED if gap else None for gap in missing], top, _BARS)
        return [Patch(color=canvas.MUTED, label="not probed")] if missing[slice(*region)].any() else []

    return Track("reactivity", _BARS, draw)


def element_track(elements: Sequence[str]) -> Track:
    return Track("element", 10.0, partial(_draw_elements, elements), 5.0)


def _runs(values: Sequence[str | None], region: Region) -> list[tuple[str, float, int]]:
    """Each run of one value other than None, with its left edge and its length."""
    runs, edge = [], region[0] + 0.5
    for value, run in groupby(values[slice(*region)]):
        count = len(list(run))
        if value is not None:
            runs.append((value, edge, count))
        edge += count
    return runs


def _fill_runs(ax: Axes, region: Region, colours: Sequence[str | None], top: float, height: float) -> None:
    runs = _runs(colours, region)
    spans, fills = [run[1:] for run in runs], [run[0] for run in runs]
    ax.broken_barh(spans, (top - height, height), facecolors=fills, linewidth=0)


def _draw_conformers(
    conformers: Sequence[str], named: bool, ax: Axes, region: Region, top: float
) -> list[Artist]:
    special = {INCOMPLETE: None, CONFORMERS[0]: canvas.MUTED, OUTLIER: canvas.INK}
    colours = [special.get(name, canvas.GREEN) for name in conformers]
    _fill_runs(ax, region, colours, top, _STRIP)
    room, free_from = canvas.room_per_base(ax, region), -np.inf
    for at in range(*region) if named else ():
        if colours[at] in (canvas.GREEN, canvas.INK) and at * room >= free_from:
            ax.text(
                at + 1,
                top - _STRIP - 1.5,
                conformers[at],
                rotation=0 if room >= 10 else 90,
                fontsize=float(np.clip(1.15 * room, 5, canvas.FONT)),
                family="monospace",
                color=canvas.INK,
                ha="center",
                va="top",
                parse_math=False,
                usetex=False,
            )
            free_from = at * room + canvas.LETTER_ROOM
    entries = {canvas.MUTED: "1a (A-form)", canvas.GREEN: "other conformer", canvas.INK: "outlier"}
    shown = set(colours[slice(*region)])
    return [Patch(color=colour, label=label) for colour, label in entries.items() if colour in shown]


def _draw_bars(
    values: NDArray[np.float64], ceiling: float, colour: str, ax: Axes, region: Region, top: float
) -> list[Artist]:
    bottom, edges = top - _BARS, np.arange(region[0], region[1] + 1) + 0.5
    heights = bottom + _BARS * np.nan_to_num(values[slice(*region)] / ceiling).clip(0, 1)
    ax.fill_between(edges, bottom, np.append(heights, bottom), step="post", color=colour, linewidth=0)
    ax.hlines([bottom, top], edges[0], edges[-1], colors=[canvas.GREY, canvas.MUTED], linewidth=0.4)
    for y, value, side in ((bottom, 0, "bottom"), (top, ceiling, "top")):
        ax.text(edges[-1], y, f" {value:g}", fontsize=5.5, color=canvas.GREY, va=side)
    return []


def _draw_elements(elements: Sequence[str], ax: Axes, region: Region, top: float) -> list[Artist]:
    _fill_runs(ax, region, [_ELEMENT_KINDS[name[0]][1] for name in elements], top, 10)
    room, runs = canvas.room_per_base(ax, region), _runs(elements, region)
    if room >= 1:
        ax.vlines([edge for _, edge, _ in runs[1:]], top - 10, top, color="white", linewidth=0.5)
    for name, edge, count in runs:
        if count * room >= 4.2 * len(name) + 1:
            ax.text(
                edge + count / 2,
                top - 5,
                name,
                fontsize=6,
                color=canvas.INK,
                ha="center",
                va="center_baseline",
            )
    shown = {name[0] for name, _, _ in runs}
    kinds = dict(entry for kind, entry in _ELEMENT_KINDS.items() if kind in shown)
    return [Patch(color=colour, label=label) for label, colour in kinds.items()]
