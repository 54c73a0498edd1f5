"""Rows of one value per nucleotide, drawn under an arc diagram. One unit of y is a point."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from rnagpb.errors import OptionError
from rnagpb.geometry.conformers import CONFORMERS, INCOMPLETE, OUTLIER
from rnagpb.plot import canvas
from rnagpb.plot.canvas import Region
from rnagpb.plot.numbering import Mark
from rnagpb.plot.sources import Source, entropy_of, reactivities_of, reactivity_ceiling, structure_of
from rnagpb.rna.elements import element_names
from rnagpb.rna.structure import to_dot_bracket

TRACKS = ("conformer", "probability", "reactivity", "covariation", "entropy", "syn", "element")
_SPELLINGS = {"conformers": "conformer", "confidence": "probability", "probabilities": "probability"}
_SPELLINGS |= {"reactivities": "reactivity", "shape": "reactivity", "elements": "element"}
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


def track_names(given: str | Iterable[str]) -> list[str]:
    """Those of TRACKS that a list names, or text with commas. "none" names none.

    >>> track_names("elements, entropy")
    ['element', 'entropy']
    """
    names = [name.strip().lower() for name in (given.split(",") if isinstance(given, str) else given)]
    names = [] if names == ["none"] else [_SPELLINGS.get(name, name) for name in names]
    if unknown := [name for name in names if name not in TRACKS]:
        raise OptionError(f"tracks must be among {', '.join(TRACKS)}, or none, not {unknown[0]!r}")
    return list(dict.fromkeys(names))


def rows_of(name: str, source: Source, reactivities: ArrayLike | None, *, named: bool) -> list[Track]:
    """The rows that one of TRACKS stands for: none if the source lacks the data."""
    if name == "conformer":
        return [] if source.conformers is None else [conformer_track(source.conformers, named=named)]
    if name == "element":
        return [element_track(element_names(source.topology.joined(to_dot_bracket(structure_of(source)))))]
    if name == "reactivity":
        values = reactivities_of(source, reactivities)
        return [] if values is None else [reactivity_track(values)]
    label, values, colour = {
        "conformer probability": lambda: ("P(conformer)", source.conformer_probability, canvas.PALE_GREEN),
        "probability": lambda: ("P(structure)", source.partner_probability, canvas.PALE_BLUE),
        "syn": lambda: ("P(syn)", source.syn_probability, canvas.ORANGE),
        "entropy": lambda: ("entropy", entropy_of(source), canvas.PURPLE),
        "covariation": lambda: ("covariation", getattr(source, "covariation", None), canvas.VERMILLION),
    }[name]()
    return [] if values is None else [bar_track(label, values, colour)]


def mark_track(marks: Sequence[Mark], room: float) -> Track:
    """A bar for each mark, with its label. Marks that would collide go on further lines."""
    lines: list[int] = []
    free_from: list[float] = []
    order = sorted(range(len(marks)), key=lambda at: marks[at].start)
    for start, stop, label in (marks[at] for at in order):
        middle, half = room * (start + stop) / 2, max(room * (stop - start), 4.8 * len(label) + 4) / 2
        lines.append(next((at for at, edge in enumerate(free_from) if edge <= middle - half), len(free_from)))
        free_from[lines[-1] : lines[-1] + 1] = [middle + half]

    def draw(ax: Axes, region: Region, top: float) -> list[Artist]:
        for number, line in zip(order, lines, strict=True):
            start, stop, y = (
                max(marks[number].start, region[0]),
                min(marks[number].stop, region[1]),
                top - 14 * line,
            )
            if start < stop:
                ax.broken_barh([(start + 0.5, stop - start)], (y - 3, 3), color=canvas.mark_colour(number))
                ax.text(
                    (start + stop + 1) / 2,
                    y - 4.5,
                    marks[number].label,
                    fontsize=canvas.FONT,
                    color=canvas.INK,
                    ha="center",
                    va="top",
                    **canvas.LITERAL,
                )
        return []

    return Track("", 14.0 * len(free_from) - 2, draw)


def conformer_track(conformers: Sequence[str], *, named: bool) -> Track:
    """1a is muted. The others stand out, and are named if `named`, wherever their names do not collide."""
    return Track(
        "conformer", _STRIP + _NAMES * named, partial(_draw_conformers, conformers, named), _STRIP / 2
    )


def bar_track(label: str, values: NDArray[np.float64], colour: str) -> Track:
    """Its scale ends at 1, or at the next whole number above the values."""
    ceiling = max(1.0, float(np.ceil(np.nan_to_num(values).max() - 1e-6)))
    return Track(label, _BARS, partial(_draw_bars, values, ceiling, colour))


def reactivity_track(values: NDArray[np.float64]) -> Track:
    def draw(ax: Axes, region: Region, top: float) -> list[Artist]:
        missing = np.isnan(values)
        _draw_bars(values, reactivity_ceiling(values), canvas.INK, ax, region, top)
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
