"""Values against the position or against each other: angles, the backbone check and calibration."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike, NDArray

from rnagpb.analysis.check import BackboneCheck
from rnagpb.errors import InputError, OptionError
from rnagpb.geometry.conformers import ANGLES
from rnagpb.plot import canvas
from rnagpb.plot.canvas import Region, Size
from rnagpb.plot.numbering import numbers_of
from rnagpb.plot.sources import Source
from rnagpb.rna.record import Record

_ANGLE_ROW = 440  # degrees of y for each angle: the circle and a gap
_LOWEST_PROBABILITY = 1e-5
_OUTLIER_LEVEL = 3.0  # above a probability of 1, on the log scale


def angle_plot(
    source: Source,
    *,
    ax: Axes | None = None,
    reference: "Source | None" = None,
    region: Region | str | None = None,
    angles: Sequence[str] = ANGLES[:7],
    title: str | None = None,
    size: Size | None = None,
) -> Axes:
    """A row for each of `angles` along the chain, with a band for a prediction's expected error.

    Rows run from 0 to 360 degrees, which keeps the common trans angles off the edges. The angles of
    `reference`, such as a record read from coordinates, are drawn as crosses.
    """
    if not angles or not set(angles) <= set(ANGLES):
        raise OptionError(f"angles must be among {', '.join(ANGLES)}, not {angles!r}")
    region = canvas.region_of(region, source)
    columns, floors = [ANGLES.index(name) for name in angles], -_ANGLE_ROW * np.arange(len(angles))

    def degrees_of(item: Source, role: str) -> NDArray[np.float64]:
        if item.angles is None:
            raise InputError(f"{role} has no angles")
        if len(item.angles) != len(source):
            raise InputError(f"{role} has {len(item.angles)} positions and the sequence {len(source)}")
        return item.angles[slice(*region), columns] % 360

    degrees = degrees_of(source, "it")
    observed = None if reference is None else degrees_of(reference, "the reference")
    ax = canvas.axes_or_new(ax, canvas.width_for(region), 44 * len(angles), size)
    positions = np.arange(*region) + 1
    x, dot = (
        np.repeat(positions, len(angles)),
        float(np.clip(0.45 * canvas.room_per_base(ax, region), 0.8, 3)),
    )
    label = "observed" if source.conformer_probability is None else "predicted"
    handles: list[Artist] = []
    handles += ax.plot(
        x, (degrees + floors).ravel(), "o", color=canvas.BLUE, ms=dot, mew=0, zorder=3, label=label
    )
    if not isinstance(source, Record):
        handles.append(_draw_errors(ax, positions, degrees, source.angle_errors[slice(*region), columns]))
    if observed is not None:
        y = (observed + floors).ravel()
        handles += ax.plot(x, y, "x", color=canvas.VERMILLION, ms=dot, mew=dot / 4, label="reference")

    canvas.dress(ax, title=source.id if title is None else title, xlabel=canvas.position_label(source))
    canvas.number_positions(ax, region, numbers_of(source))
    handles += canvas.divide_strands(ax, source)
    levels = (floors[:, None] + [0, 180, 360]).ravel()
    ax.hlines(levels, *ax.get_xlim(), color=canvas.MUTED, linewidth=0.4, zorder=0)
    ax.set_yticks(levels, ["0°", "180°", "360°"] * len(angles), fontsize=5.5, color=canvas.GREY)
    beside = offset_copy(ax.get_yaxis_transform(), ax.figure.figure, x=-22, units="points")
    for name, level in zip(angles, (floors + 180).tolist(), strict=True):
        ax.text(
            0, level, name, transform=beside, fontsize=canvas.FONT, color=canvas.INK, ha="right", va="center"
        )
    ax.spines["left"].set_visible(False)
    ax.set_ylim(floors[-1] - 30, 480)
    canvas.write_letters(ax, source.bases, region, 430)
    canvas.legend_below(ax, handles if len(handles) > 1 else [])
    return ax


def _draw_errors(
    ax: Axes, positions: NDArray[np.int64], degrees: NDArray[np.float64], errors: NDArray[np.float64]
) -> Artist:
    edges = (positions[:, None] + [-0.5, 0.5]).ravel()
    for turn in (-360, 0, 360):  # what leaves a row at one edge comes back at the other
        low, high = (
            np.repeat((degrees + turn + sign * errors).clip(0, 360), 2, axis=0).T for sign in (-1, 1)
        )
        for row in np.flatnonzero((high > low).any(axis=1)):
            floor = -_ANGLE_ROW * row
            ax.fill_between(edges, floor + low[row], floor + high[row], color=canvas.PALE_BLUE, linewidth=0)
    return Patch(color=canvas.PALE_BLUE, label="\N{PLUS-MINUS SIGN} expected error")


def check_plot(
    check: BackboneCheck,
    *,
    ax: Axes | None = None,
    region: Region | str | None = None,
    title: str | None = None,
) -> Axes:
    """The probability of each observed conformer, with the improbable ones named and the outliers marked."""
    record = check.record
    region = canvas.region_of(region, record)
    ax = canvas.axes_or_new(ax, canvas.width_for(region), 130)
    canvas.dress(
        ax, title=record.id if title is None else title, xlabel="position", ylabel="P(observed conformer)"
    )
    canvas.number_positions(ax, region, numbers_of(record))
    ax.set_yscale("log")
    room = canvas.room_per_base(ax, region)
    size = float(np.clip(0.6 * room, 1.5, 4))
    positions = np.arange(*region)
    probability = np.maximum(check.probability, _LOWEST_PROBABILITY)
    improbable, outliers = (positions[flags[positions]] for flags in (check.improbable, check.outlier))
    usual = np.setdiff1d(positions, improbable)

    ax.vlines(improbable + 1, probability[improbable], 1, color=canvas.VERMILLION, linewidth=size / 5)
    handles: list[Artist] = []
    for label, at, y, marker, colour in (
        ("probable", usual, probability[usual], "o", canvas.BLUE),
        (
            f"improbable (P < {check.threshold:g})",
            improbable,
            probability[improbable],
            "v",
            canvas.VERMILLION,
        ),
        ("outlier", outliers, np.full(len(outliers), _OUTLIER_LEVEL), "s", canvas.INK),
    ):
        handles += ax.plot(
            at + 1, y, marker, color=colour, ms=size * (1.4 if marker == "v" else 1), mew=0, label=label
        )
    ax.axhline(
        max(check.threshold, _LOWEST_PROBABILITY), color=canvas.GREY, linewidth=0.5, linestyle=(0, (4, 3))
    )
    _name_improbable(ax, record, improbable[np.argsort(probability[improbable])].tolist(), probability, room)

    lowest = int(np.floor(np.log10(np.nanmin(probability[positions], initial=1e-3))))
    ax.set_yticks(10.0 ** np.arange(lowest, 1), [f"{10.0**power:.{-power}f}" for power in range(lowest, 1)])
    ax.minorticks_off()
    ax.set_ylim(10.0 ** (lowest - 0.9), 16 if room >= canvas.LETTER_ROOM else 6)
    canvas.write_letters(ax, record.bases, region, 9)
    canvas.legend_below(ax, [*handles, *canvas.divide_strands(ax, record)])
    return ax


def _name_improbable(
    ax: Axes, record: Record, worst_first: list[int], y: NDArray[np.float64], room: float
) -> None:
    """Give the author's residue number and the conformer, as far as the labels do not collide."""
    assert record.conformers is not None
    numbers = numbers_of(record)
    named: list[int] = []
    for at in worst_first:
        if all(abs(at - other) * room >= 19 or abs(np.log10(y[at] / y[other])) > 0.8 for other in named):
            named.append(at)
            ax.annotate(
                f"{record.bases[at]}{numbers[at]}\n{record.conformers[at]}",
                (at + 1, y[at]),
                xytext=(0, -4),
                textcoords="offset points",
                fontsize=5.5,
                color=canvas.INK,
                ha="center",
                va="top",
                parse_math=False,
                usetex=False,
            )


def reliability_plot(
    curves: Mapping[str, tuple[ArrayLike, ArrayLike, ArrayLike]], *, ax: Axes | None = None, title: str = ""
) -> Axes:
    """Observed frequency against predicted probability, with bars of one binomial standard error.

    Each curve is three arrays over bins: the mean prediction, the observed frequency and the count.
    """
    ax = canvas.axes_or_new(ax, 190, 190)
    ax.axline((0, 0), slope=1, color=canvas.GREY, linewidth=0.5, linestyle=(0, (4, 3)))
    styles = zip(cycle((canvas.BLUE, canvas.ORANGE, canvas.GREEN, canvas.PURPLE, canvas.INK)), cycle("os^D"))
    lines = []
    for bins, (colour, marker) in zip(curves.values(), styles, strict=False):
        table = np.array(bins, dtype=float)
        predicted, observed, count = table[:, table[2] > 0]
        error = np.sqrt(observed * (1 - observed) / count)
        ax.vlines(predicted, observed - error, observed + error, color=colour, linewidth=0.7)
        lines += ax.plot(predicted, observed, marker=marker, color=colour, ms=3, linewidth=1)
    canvas.dress(ax, title=title, xlabel="predicted probability", ylabel="observed frequency")
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal")
    legend = ax.legend(lines, list(curves), loc="upper left", fontsize=canvas.SMALL_FONT, frameon=False)
    for text in legend.get_texts():
        text.set(parse_math=False, usetex=False)
    return ax
