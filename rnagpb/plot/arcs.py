"""Arc diagrams: the sequence on a line, its pairs above, a reference below, and tracks under both."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox, TransformedBbox
from numpy.typing import ArrayLike, NDArray

from rnagpb.errors import InputError
from rnagpb.plot import canvas
from rnagpb.plot.canvas import Region, Size
from rnagpb.plot.numbering import marks_of, numbers_of
from rnagpb.plot.sources import Reference, Source, is_among, reference_structure, structure_of, weighted_pairs
from rnagpb.plot.tracks import Track, mark_track, rows_of, track_names
from rnagpb.rna.record import Record
from rnagpb.rna.structure import pairs_of, without_crossings

_LEAST_PROBABILITY = 0.05  # of a pair that is drawn though it is not in the structure
_FAINTEST = 0.12
_GAP = 5.0  # between rows, in points
_NAME_ROOM = 1.0  # conformers narrower than this go unnamed
_HALF_CIRCLE = Path.arc(0, 180)


@dataclass(frozen=True, eq=False)
class _Arcs:
    """Pairs of one kind."""

    label: str
    colour: str
    pairs: NDArray[np.int64]
    weights: NDArray[np.float64]
    crossing: NDArray[np.bool_]
    side: int  # 1 above the sequence, -1 below
    thickness: float = 1.0


def arc_diagram(
    source: Source,
    *,
    ax: Axes | None = None,
    reference: "Reference | None" = None,
    region: Region | str | None = None,
    reactivities: ArrayLike | None = None,
    elements: bool = False,
    conformers: bool = True,
    confidence: bool = True,
    legend: bool = True,
    title: str | None = None,
    tracks: str | Iterable[str] | None = None,
    mark: str | Iterable[str] = (),
    size: Size | None = None,
) -> Axes:
    """Draw a prediction or a record, and return the axes, whose x is the position counted from 1.

    A prediction's arcs are shaded by probability. `reference` is a second structure of the same length, as
    a dot-bracket string, a record or a prediction: it is mirrored below. `region` is (start, stop) as in a
    slice, or text like "10-80" in the numbers shown, and `mark` holds texts like "40-42=AUG". `reactivities`
    has a value per nucleotide, NaN where there is none. `elements`, `conformers` and `confidence` switch
    tracks on and off, and a track without data is left out; or `tracks` names them in order. `size` is the
    figure's, in inches.

    >>> from rnagpb.rna.structure import parse_dot_bracket
    >>> hairpin = Record("hairpin", "GGCUUCGGCC", parse_dot_bracket("(((....)))"))
    >>> arc_diagram(hairpin, reference="((......))").get_xlim() == (0.5, 10.5)
    True
    """
    region = canvas.region_of(region, source)
    mirrored = None if reference is None else reference_structure(reference, len(source))
    groups = [arcs for arcs in _group_pairs(source, mirrored, region) if len(arcs.pairs)]
    if size is not None:
        ax = canvas.axes_or_new(ax, 0, 0, size)
    width = canvas.width_for(region) if ax is None else canvas.size_of(ax)[0]
    room = width / (region[1] - region[0])

    usual = {"conformer": conformers, "probability": confidence, "reactivity": True, "covariation": True}
    names = [name for name, wanted in usual.items() if wanted] if tracks is None else track_names(tracks)
    names += ["element"] if elements and "element" not in names else []
    rows = [mark_track(marks, room)] if (marks := marks_of(mark, source)) else []
    rows += _rows(source, names, reactivities, room, required=tracks is not None)

    # Heights are in points from the sequence's line, so that rows keep their size on any axes.
    band = 6.5 if room >= canvas.LETTER_ROOM else 0.0
    fixed = 2 * band + 2 * _GAP + sum(row.height + _GAP for row in rows)
    widest = min(max((np.diff(arcs.pairs).max() for arcs in groups), default=0), region[1] - region[0])
    sides = 1 if mirrored is None else 2
    tallest = min(widest * room / 2, width * (0.3 if sides == 1 else 0.22) + 20)
    ax = canvas.axes_or_new(ax, width, fixed + sides * max(tallest, 10))
    available = max((canvas.size_of(ax)[1] - fixed) / sides, 10)
    tallest = min(widest * room / 2, available)

    for arcs in groups:
        _draw_arcs(ax, arcs, room=room, band=band, widest=widest, tallest=tallest)
    handles = _arc_legend(
        groups, shaded=source.partner_probability is not None, knots_apart=mirrored is not None
    )
    canvas.number_positions(ax, region, numbers_of(source))
    handles += _draw_chain(ax, source, region, band)
    top = -band - _GAP - (sides - 1) * max(tallest, 10)
    labels = {} if mirrored is None else {-band - max(tallest, 10) / 2: "reference"}
    for row in rows:
        handles += row.draw(ax, region, top)
        labels[top - row.label_depth] = row.label
        top -= row.height + _GAP

    canvas.dress(ax, title=source.id if title is None else title, xlabel=canvas.position_label(source))
    ax.set_ylim(top, top + fixed + sides * available)
    ax.set_yticks(list(labels), list(labels.values()))
    ax.tick_params(axis="y", length=0, pad=4)
    ax.spines["left"].set_visible(False)
    if legend:
        canvas.legend_below(ax, handles)
    return ax


def _rows(
    source: Source, names: list[str], reactivities: ArrayLike | None, room: float, *, required: bool
) -> list[Track]:
    rows = []
    for name in names:
        if name == "probability" and "conformer" in names:
            rows += rows_of("conformer probability", source, None, named=False)
        found = rows_of(name, source, reactivities, named=room >= _NAME_ROOM)
        if required and not found:
            raise InputError(f"it has no {name} to draw as a track")
        rows += found
    return rows


def _group_pairs(source: Source, mirrored: NDArray[np.int64] | None, region: Region) -> list[_Arcs]:
    """The kinds of pair with an end in the region, in the order of drawing."""

    def pick(label: str, colour: str, wanted: NDArray[np.bool_], side: int = 1) -> _Arcs:
        wanted = wanted & ((region[0] <= pairs) & (pairs < region[1])).any(axis=1)
        return _Arcs(label, colour, pairs[wanted], weights[wanted], crossing[wanted], side)

    partners = structure_of(source)
    pairs, weights = weighted_pairs(source, _LEAST_PROBABILITY)
    chosen = is_among(pairs, partners)
    crossing = chosen & ~is_among(pairs, without_crossings(partners))
    groups = [replace(pick("alternative pair", canvas.GREY, ~chosen), thickness=0.55)]
    if mirrored is None:
        return [
            *groups,
            pick("pair", canvas.BLUE, chosen & ~crossing),
            pick("pseudoknot", canvas.VERMILLION, crossing),
        ]
    shared = is_among(pairs, mirrored)
    groups += [pick("shared", canvas.BLUE, chosen & shared), pick("extra", canvas.ORANGE, chosen & ~shared)]

    pairs = pairs_of(mirrored)
    weights, shared = np.ones(len(pairs)), is_among(pairs, partners)
    crossing = ~is_among(pairs, without_crossings(mirrored))
    return [*groups, pick("shared", canvas.BLUE, shared, -1), pick("missed", canvas.PURPLE, ~shared, -1)]


def _draw_arcs(ax: Axes, arcs: _Arcs, *, room: float, band: float, widest: int, tallest: float) -> None:
    spans = np.diff(arcs.pairs)[:, 0]
    # In proportion, the hairpins of a long RNA would be too low to see.
    heights = tallest * (spans / widest) ** (1 if widest <= 150 else 0.7)
    # Where bases are too narrow for separate lines, the arcs of a helix merge into a ribbon.
    weight = arcs.thickness * float(np.clip(max(0.28 * room, min(0.8 * room, 0.9)), 0.3, 1.8))
    dashes = (0, (3.5 / weight, 2 / weight))
    unit = np.asarray(_HALF_CIRCLE.vertices)
    paths = [
        Path(
            unit * np.array([span / 2, arcs.side * height]) + (middle, arcs.side * band),
            _HALF_CIRCLE.codes,
        )
        for middle, span, height in zip(arcs.pairs.mean(axis=1) + 1, spans, heights, strict=True)
    ]
    collection = PathCollection(
        paths,
        facecolors="none",
        edgecolors=to_rgba_array(arcs.colour, _FAINTEST + (1 - _FAINTEST) * arcs.weights),
        linewidths=weight,
        linestyles=[dashes if crossing else "solid" for crossing in arcs.crossing],
        label=arcs.label,
        in_layout=False,
    )
    ax.add_collection(collection, autolim=False)
    # An arc that leaves a zoomed region is cut off at the height of the tallest inside.
    window = Bbox.from_extents(0, -band - tallest - 1.5, 1, band + tallest + 1.5)
    collection.set_clip_box(TransformedBbox(window, ax.get_yaxis_transform()))


def _arc_legend(groups: list[_Arcs], *, shaded: bool, knots_apart: bool) -> list[Artist]:
    styles: dict[str, tuple[str, Any]] = {
        arcs.label: (arcs.colour, "dashed" if arcs.label == "pseudoknot" else "solid") for arcs in groups
    }
    if knots_apart and any(arcs.crossing.any() for arcs in groups):
        styles["pseudoknot"] = (canvas.INK, "dashed")
    handles: list[Artist] = [
        Line2D([], [], color=colour, linestyle=dashes, label=label)
        for label, (colour, dashes) in styles.items()
    ]
    for weight in (0.9, 0.5, 0.1) if shaded and groups else ():
        alpha = _FAINTEST + (1 - _FAINTEST) * weight
        handles.append(Line2D([], [], color=canvas.BLUE, alpha=alpha, label=f"P = {weight}"))
    return handles if len(handles) > 1 else []


def _draw_chain(ax: Axes, source: Source, region: Region, band: float) -> list[Artist]:
    """The letters or a line, where strands start, and what a 3D model says of breaks and other chains."""
    canvas.write_letters(ax, source.bases, region, 0)
    if not band:
        ax.axhline(0, color=canvas.INK, linewidth=0.6)
    handles = canvas.divide_strands(ax, source)
    if isinstance(source, Record):
        for label, flags, shift, y, marker, colour in (
            ("paired to another chain", source.paired_other_chain, 1, band + 3, "^", canvas.SKY),
            ("chain break", source.break_before, 0.5, 0, "|", canvas.VERMILLION),
        ):
            if flags is not None and flags[slice(*region)].any():
                x, size = np.flatnonzero(flags) + shift, 11 if marker == "|" else 3.5
                handles += ax.plot(x, np.full(len(x), y), marker, color=colour, markersize=size, label=label)
    return handles
