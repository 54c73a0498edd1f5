"""The usual drawing of an RNA: straight helices and round loops, with pseudoknots as lines."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike, NDArray

from rnagpb.geometry.conformers import CONFORMERS, INCOMPLETE
from rnagpb.plot import canvas
from rnagpb.plot.canvas import Region, Size
from rnagpb.plot.colouring import Colouring, colouring_of, is_dark
from rnagpb.plot.labels import Label, Labeller
from rnagpb.plot.loops import Points
from rnagpb.plot.numbering import Mark, marks_of, numbers_of
from rnagpb.plot.placing import place_bases
from rnagpb.plot.sources import Source, bonds_of, structure_of
from rnagpb.rna.sequence import CAN_PAIR, encode
from rnagpb.rna.structure import pairs_of, without_crossings

_LARGEST_STEP = 13.0  # points
_USUAL_SIDE, _LONGEST_SIDE = 460.0, 1300.0  # a drawing grows beyond the first only to keep its letters
_NARROWEST = 190.0  # room for the legend
_MARGIN = 26.0  # round the bases, for labels
_BAR = (110.0, 5.0)
_DIAMETER = 0.88  # of a base, in steps


def structure_diagram(
    source: Source,
    *,
    ax: Axes | None = None,
    color: str | None = None,
    reactivities: ArrayLike | None = None,
    mark: str | Iterable[str] = (),
    region: Region | str | None = None,
    size: Size | None = None,
    legend: bool = True,
    title: str | None = None,
) -> Axes:
    """Draw a prediction or a record as helices and loops, and return the axes, whose unit is a backbone step.

    `color` is "probability", "reactivity", "conformer", "entropy" or "base". `reactivities` has a value per
    nucleotide, NaN where there is none. `mark` holds texts like "40-42=AUG", in the numbers shown. `region`
    zooms to such a range, or to (start, stop) as in a slice. `size` is the figure's, in inches.

    >>> from rnagpb.rna.record import Record
    >>> from rnagpb.rna.structure import parse_dot_bracket
    >>> axes = structure_diagram(Record("hairpin", "GGCUUCGGCC", parse_dot_bracket("(((....)))")))
    >>> "".join(text.get_text() for text in axes.texts[:10])
    'GGCUUCGGCC'
    """
    start, stop = canvas.region_of(region, source)
    colouring, marks = colouring_of(source, color, reactivities), marks_of(mark, source)
    partners = structure_of(source)
    nested = without_crossings(partners)
    points = place_bases(nested, source.topology)
    ax, step = _framed(ax, points[start:stop], size, max((len(each.label) for each in marks), default=0))
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    shown = (left < points.real) & (points.real < right) & (bottom < points.imag) & (points.imag < top)

    handles = _draw_lines(ax, source, points, nested, step)
    inside = (start <= np.arange(len(source))) & (np.arange(len(source)) < stop)
    _draw_bases(ax, source.bases, points, colouring.fills, inside, step)
    labeller, font = Labeller(points, nested, source.topology), float(np.clip(0.6 * step, 5, canvas.FONT))
    labels = labeller.ends((font + 1) / step)
    _write(ax, [label for at, label in labels if shown[at]], fontsize=font + 1, color=canvas.INK)
    for number, each in enumerate(marks):
        if shown[each.start : each.stop].any():
            _draw_mark(ax, each, canvas.mark_colour(number), points, labeller, step)
    labels = labeller.numbers(numbers_of(source), font / step)
    _write(ax, [label for at, label in labels if inside[at]], fontsize=font, color="#555555")
    if color == "conformer" and source.conformers is not None and step >= 2 * canvas.LETTER_ROOM:
        names = [(at, source.conformers[at]) for at in range(start, stop)]
        placed = [
            labeller.place(*name, 5.5 / step, 0.1)
            for name in names
            if name[1] not in (CONFORMERS[0], INCOMPLETE)
        ]
        _write(
            ax, [label for label, fits in placed if fits], fontsize=5.5, family="monospace", color=canvas.INK
        )

    canvas.dress(ax, title=source.id if title is None else title)
    ax.set_axis_off()
    if legend:
        _draw_legend(ax, colouring, handles)
    return ax


def _framed(ax: Axes | None, points: Points, size: Size | None, longest_mark: int) -> tuple[Axes, float]:
    """Axes that show these bases, and how many points of type a step then measures."""
    low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
    extent = np.array([(high - low).real, (high - low).imag]) + 1
    margins = 2 * _MARGIN + np.array([3.0 * longest_mark, 0])
    lettered = min(1.2 * canvas.LETTER_ROOM, _LONGEST_SIDE / extent.max())
    width, height = extent * min(_LARGEST_STEP, max(_USUAL_SIDE / extent.max(), lettered)) + margins
    ax = canvas.axes_or_new(ax, max(width, _NARROWEST), height, size, margins=(4, 34, 4, 18))
    room = np.array(canvas.size_of(ax))
    step = float(min(2 * _LARGEST_STEP, (np.maximum(room - margins, 0.7 * room) / extent).min()))
    centre, half = (low + high) / 2, room / step / 2
    ax.set_xlim(centre.real - half[0], centre.real + half[0])
    ax.set_ylim(centre.imag - half[1], centre.imag + half[1])
    ax.set_aspect("equal")
    return ax, step


def _xy(points: Any) -> NDArray[np.float64]:
    return np.stack([np.real(points), np.imag(points)], axis=-1)


def _draw_lines(
    ax: Axes, source: Source, points: Points, nested: NDArray[np.int64], step: float
) -> list[Artist]:
    """The backbone and the pairs. Returns legend entries for the kinds that need one."""
    bonds, broken = bonds_of(source)
    pairs, codes = pairs_of(structure_of(source)), encode(source.bases)
    crossing = nested[pairs[:, 0]] < 0
    usual = CAN_PAIR[codes[pairs[:, 0]], codes[pairs[:, 1]]]
    weight = float(np.clip(0.1 * step, 0.35, 1.4))
    handles: list[Artist] = []
    for label, ends, colour, style, thickness in (
        ("backbone", bonds[~broken], canvas.GREY, "solid", 0.9),
        ("pair", pairs[~crossing & usual], canvas.INK, "solid", 1.0),
        ("chain break", bonds[broken], canvas.VERMILLION, "dotted", 0.9),
        ("non-canonical pair", pairs[~crossing & ~usual], canvas.SKY, "solid", 1.0),
        ("pseudoknot", pairs[crossing], canvas.VERMILLION, "solid", 0.6),
    ):
        dashes: dict[str, Any] = {"linestyle": style}
        lines = LineCollection(list(_xy(points[ends])), colors=colour, label=label, zorder=1, **dashes)
        lines.set_linewidth(thickness * weight)
        ax.add_collection(lines, autolim=False)
        if len(ends) and label not in ("backbone", "pair"):
            handles.append(Line2D([], [], color=colour, linewidth=1, label=label, **dashes))
    return handles


def _draw_bases(
    ax: Axes, bases: str, points: Points, fills: Sequence[str], inside: NDArray[np.bool_], step: float
) -> None:
    """Bases outside a zoomed region are left blank."""
    discs = EllipseCollection(
        _DIAMETER,
        _DIAMETER,
        0,
        units="xy",
        offsets=_xy(points),
        offset_transform=ax.transData,
        facecolors=np.where(inside, fills, "white").tolist(),
        edgecolors=np.where(inside, canvas.GREY, canvas.MUTED).tolist(),
        linewidths=min(0.4, 0.04 * step),
        label="bases",
        zorder=2,
    )
    ax.add_collection(discs, autolim=False)
    for at in np.flatnonzero(inside).tolist() if step >= canvas.LETTER_ROOM else ():
        ax.text(
            points[at].real,
            points[at].imag,
            bases[at],
            fontsize=0.64 * step,
            color="white" if is_dark(fills[at]) else canvas.INK,
            ha="center",
            va="center_baseline",
            in_layout=False,
        )


def _write(ax: Axes, labels: Sequence[Label], **style: Any) -> None:
    for text, centre, _ in labels:
        ax.text(centre.real, centre.imag, text, ha="center", va="center_baseline", **canvas.LITERAL, **style)
    leaders = [_xy(label.leader) for label in labels if label.leader]
    ax.add_collection(LineCollection(leaders, colors=style["color"], linewidths=0.4, zorder=1), autolim=False)


def _draw_mark(ax: Axes, mark: Mark, colour: str, points: Points, labeller: Labeller, step: float) -> None:
    """A band behind the bases, and the label as near their middle as it finds room."""
    band = points[[mark.start, *range(mark.start, mark.stop)]] + 1e-4 * (
        np.arange(mark.stop - mark.start + 1) > 0
    )
    style: dict[str, Any] = {
        "solid_capstyle": "round",
        "solid_joinstyle": "round",
        "scalex": False,
        "scaley": False,
    }
    ax.plot(band.real, band.imag, color=colour, alpha=0.45, linewidth=max(1.5 * step, 4), zorder=0, **style)
    if mark.label:
        font = canvas.FONT + 0.5
        for at in sorted(
            range(mark.start, mark.stop), key=lambda at: abs(2 * at - mark.start - mark.stop + 1)
        ):
            label, fits = labeller.place(at, mark.label, 1.1 * font / step, font / step)
            if fits:
                break
        _write(ax, [label], fontsize=font, fontweight="bold", color=canvas.INK)


def _draw_legend(ax: Axes, colouring: Colouring, handles: list[Artist]) -> None:
    """Under the drawing: the scale of colours if there is one, and under that the keys."""
    style: dict[str, Any] = {"marker": "o", "linestyle": "", "ms": 6, "mec": canvas.GREY, "mew": 0.4}
    keys = [Line2D([], [], color=colour, label=label, **style) for label, colour in colouring.keys.items()]
    if colouring.scale is not None:
        (width, height), (length, thickness) = canvas.size_of(ax), _BAR
        length = min(length, 0.8 * width)
        below = ax.transAxes + ScaledTranslation(0, -thickness / 72, ax.figure.dpi_scale_trans)
        place = ax.inset_axes(
            (0.5 - length / width / 2, 0, length / width, thickness / height), transform=below
        )
        label, colours, highest = colouring.scale
        bar = ax.figure.colorbar(
            ScalarMappable(Normalize(0, highest), colours),
            cax=place,
            orientation="horizontal",
            ticks=[0, 0.5, 1] if highest == 1 else [0, highest],
            format="%g",
        )
        canvas.dress(place, xlabel=label)
        bar.outline.set(linewidth=0.4, edgecolor=canvas.GREY)
    canvas.legend_below(ax, [*keys, *handles], depth=0 if colouring.scale is None else 26)
