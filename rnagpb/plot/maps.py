"""Pictures of matrices: pair probabilities, conformer probabilities and the effects of mutations."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, PowerNorm
from matplotlib.patches import Patch
from matplotlib.transforms import blended_transform_factory, offset_copy
from numpy.typing import ArrayLike, NDArray

from rnagpb.errors import InputError
from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.plot import canvas
from rnagpb.plot.canvas import Region, Size
from rnagpb.plot.numbering import numbers_of
from rnagpb.plot.sources import Reference, Source, is_among, reference_structure, structure_of, weighted_pairs
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import BASES
from rnagpb.rna.structure import pairs_of

_BLUES = LinearSegmentedColormap.from_list("blues", ["white", canvas.SKY, canvas.BLUE, "#002B45"])
_GREENS = LinearSegmentedColormap.from_list("greens", ["white", canvas.PALE_GREEN, canvas.GREEN, "#00382A"])
_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_SMALLEST_CELL = 1.2  # points: the pairs of a long RNA are drawn larger than their cells
_ROW = 8.0


def dot_plot(
    source: Source,
    *,
    ax: Axes | None = None,
    reference: "Reference | None" = None,
    region: Region | str | None = None,
    title: str | None = None,
    size: Size | None = None,
) -> Axes:
    """Above the diagonal, a square per pair with its probability as area; below, the structure.

    With a `reference`, that is drawn below instead, with the pairs that the structure misses told apart.
    """
    region = canvas.region_of(region, source)
    partners = structure_of(source)
    below = pairs_of(partners if reference is None else reference_structure(reference, len(source)))
    side = min(canvas.width_for(region), 360)
    ax = canvas.axes_or_new(ax, side, side, size)
    ax.set_aspect("equal")
    ax.apply_aspect()
    cell = max(1, _SMALLEST_CELL / canvas.room_per_base(ax, region))

    above, weights = weighted_pairs(source, 0.001)
    found = is_among(below, partners)
    kinds = [
        ("pair (area = probability)", canvas.BLUE, above[:, ::-1], np.sqrt(weights)),
        (
            "structure" if reference is None else "reference, shared",
            canvas.INK,
            below[found],
            np.ones(found.sum()),
        ),
        ("reference, missed", canvas.PURPLE, below[~found], np.ones((~found).sum())),
    ]
    handles: list[Artist] = []
    for label, colour, places, sizes in kinds:
        squares = places[:, None] + 1 + cell * sizes[:, None, None] * _CORNERS
        ax.add_collection(PolyCollection(list(squares), facecolors=colour, linewidths=0, label=label))
        handles += [Patch(color=colour, label=label)] if len(places) else []
    ax.axline((0, 0), slope=1, color=canvas.GREY, linewidth=0.5)

    _dress_map(ax, source.id if title is None else title, source, region, ylabel="position")
    ax.set_yticks(ax.get_xticks(), [label.get_text() for label in ax.get_xticklabels()])
    handles += canvas.divide_strands(ax, source, both_axes=True)
    ax.set_ylim(region[1] + 0.5, region[0] + 0.5)
    ax.grid(color="#EEEEEE", linewidth=0.5)
    ax.set_axisbelow(True)
    canvas.legend_below(ax, handles)
    return ax


def conformer_map(
    prediction: Source,
    *,
    ax: Axes | None = None,
    region: Region | str | None = None,
    least: float = 0.02,
    title: str | None = None,
    size: Size | None = None,
) -> Axes:
    """A heat map with a row for each conformer whose probability reaches `least` somewhere in the region."""
    if prediction.conformer_probabilities is None:
        raise InputError("it has no conformer probabilities")
    region = canvas.region_of(region, prediction)
    probabilities = prediction.conformer_probabilities[slice(*region)]
    highest = np.nan_to_num(probabilities).max(axis=0)
    rows = np.flatnonzero(highest >= min(least, highest.max()))
    ax = canvas.axes_or_new(ax, canvas.width_for(region), max(_ROW * len(rows), 50), size)
    # On a linear scale, 1a would be all that shows.
    image = _heat(ax, probabilities[:, rows].T, region, 0, _GREENS, PowerNorm(0.5, 0, 1))
    _dress_map(ax, prediction.id if title is None else title, prediction, region, ylabel="conformer")
    canvas.legend_below(ax, canvas.divide_strands(ax, prediction))
    _name_rows(ax, np.arange(len(rows)), [CONFORMERS[row] for row in rows])
    _colour_bar(ax, image, "probability", 0, 1, ticks=[0, 0.05, 0.25, 0.5, 1])
    return ax


def mutation_map(
    sequence: str,
    pair_shift: ArrayLike,
    conformer_shift: ArrayLike,
    *,
    ax: Axes | None = None,
    region: Region | str | None = None,
    title: str = "",
    first_residue: int = 1,
) -> Axes:
    """How far each point mutation moves the pairs, and the conformers.

    Both arrays are n x 4, with columns A, C, G and U, and NaN for the base that is already there.
    """
    source = Record(title, sequence, first_residue=first_residue)
    region = canvas.region_of(region, source)
    shifts = [np.asarray(shift, dtype=float) for shift in (pair_shift, conformer_shift)]
    if wrong := [shift.shape for shift in shifts if shift.shape != (len(source), len(BASES))]:
        raise InputError(f"a table of shifts has the shape {wrong[0]}, not {(len(source), len(BASES))}")
    ax = canvas.axes_or_new(ax, canvas.width_for(region), 110)
    for block, (label, colours) in enumerate((("pair\nshift", _BLUES), ("conformer\nshift", _GREENS))):
        shown = shifts[block][slice(*region)].T
        image = _heat(ax, shown, region, 5 * block, colours, Normalize(0, np.nan_to_num(shown).max() or 1))
        _colour_bar(ax, image, label, 5 / 9 * (1 - block), 4 / 9)
    ax.hlines([3.5, 4.5], region[0] + 0.5, region[1] + 0.5, color=canvas.GREY, linewidth=0.6)
    _dress_map(ax, title, source, region, ylabel="mutated to")
    _name_rows(ax, np.array([0, 1, 2, 3, 5, 6, 7, 8]), BASES * 2)
    positions, bases = np.nonzero(np.isnan(shifts[0]))
    size = min(2.5, canvas.room_per_base(ax, region) / 2)
    x, y = np.tile(positions + 1, 2), np.concatenate([bases, bases + 5])
    handles = ax.plot(x, y, "o", color=canvas.INK, ms=size, mew=0, label="the base itself")
    canvas.legend_below(ax, [*handles, *canvas.divide_strands(ax, source)])
    return ax


def _heat(
    ax: Axes,
    values: NDArray[np.float64],
    region: Region,
    first_row: int,
    colours: LinearSegmentedColormap,
    norm: Normalize,
) -> ScalarMappable:
    extent = (region[0] + 0.5, region[1] + 0.5, first_row + len(values) - 0.5, first_row - 0.5)
    return ax.imshow(values, cmap=colours, norm=norm, extent=extent, aspect="auto", interpolation="none")


def _name_rows(ax: Axes, rows: NDArray[np.int64], names: Sequence[str]) -> None:
    size = min(canvas.FONT - 0.5, canvas.size_of(ax)[1] / (rows[-1] + 1))
    ax.set_yticks(rows, list(names), family="monospace", fontsize=size, usetex=False)
    ax.set_ylim(rows[-1] + 0.5, -0.5)


def _dress_map(ax: Axes, title: str, source: Source, region: Region, *, ylabel: str) -> None:
    """Positions below, and the bases along the top edge."""
    lettered = canvas.room_per_base(ax, region) >= canvas.LETTER_ROOM
    canvas.dress(
        ax,
        title=title,
        xlabel=canvas.position_label(source),
        ylabel=ylabel,
        frame=True,
        title_pad=16 if lettered else 6,
    )
    canvas.number_positions(ax, region, numbers_of(source))
    edge = offset_copy(
        blended_transform_factory(ax.transData, ax.transAxes), ax.figure.figure, y=6, units="points"
    )
    canvas.write_letters(ax, source.bases, region, 1, transform=edge)


def _colour_bar(
    ax: Axes,
    image: ScalarMappable,
    label: str,
    bottom: float,
    height: float,
    ticks: list[float] | None = None,
) -> None:
    """Beside the axes, from `bottom` up, both as fractions of their height."""
    width, full_height = canvas.size_of(ax)
    place = ax.inset_axes((1 + 6 / width, bottom, 6 / width, min(height, 110 / full_height)))
    bar = ax.figure.colorbar(image, cax=place, ticks=ticks, format="%g")
    canvas.dress(place, ylabel=label)
    bar.outline.set_visible(False)
