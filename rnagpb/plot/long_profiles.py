"""Profiles along a long RNA, from the tables of `rnagpb.accessibility` and `rnagpb.scan`."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from rnagpb.errors import InputError
from rnagpb.plot import canvas

if TYPE_CHECKING:
    from pandas import DataFrame

STABLE = -2.0  # a z-score below this is marked
_WINDOW_COLOURS = (canvas.BLUE, canvas.VERMILLION, canvas.GREEN, canvas.PURPLE, canvas.INK)


def accessibility_plot(
    table: "DataFrame", *, sites: "DataFrame | None" = None, ax: Axes | None = None, title: str | None = None
) -> Axes:
    """The probability that each base is unpaired, and each window, which is drawn at its last base.

    `table` is one record's from `rnagpb.accessibility`. `sites` are windows to mark, as its `top` gives them.
    """
    _require(table, ("id", "position", "base", "unpaired"), "accessibility")
    numbers = table["position"].to_numpy()
    ax = _profile_axes(ax, numbers[0], numbers[-1], str(table["id"].iloc[0]) if title is None else title)
    edges = np.append(numbers, numbers[-1] + 1) - 0.5
    handles: list[Artist] = [
        ax.stairs(table["unpaired"], edges, fill=True, color=canvas.MUTED, linewidth=0, label="one base")
    ]
    windows = [str(name) for name in table.columns if str(name).startswith("unpaired_")]
    for number, name in enumerate(windows):
        colour, length = _WINDOW_COLOURS[number % len(_WINDOW_COLOURS)], name.removeprefix("unpaired_")
        label = f"all {length} bases that end here"
        handles += ax.plot(
            numbers, table[name], color=colour, linewidth=0.8, drawstyle="steps-mid", label=label
        )
    if sites is not None and len(sites):
        first, last = sites["first"].to_numpy(), sites["last"].to_numpy()
        goes_round = first > last  # the origin of a circle
        starts = np.append(np.where(goes_round, numbers[0], first), first[goes_round]) - 0.5
        stops = np.append(last, np.full(goes_round.sum(), numbers[-1])) + 0.5
        style: dict[str, Any] = {"color": canvas.ORANGE, "linewidth": 3, "capstyle": "projecting"}
        handles.append(ax.hlines(np.full(len(starts), 1.06), starts, stops, label="most open", **style))
    room = canvas.size_of(ax)[0] / len(numbers)
    if room >= canvas.LETTER_ROOM:
        style = {"ha": "center", "va": "center", "family": "monospace", "fontsize": min(9, 1.3 * room)}
        for number, base in zip(numbers, table["base"], strict=True):
            ax.text(number, -0.06, base, color=canvas.INK, **style)
    ax.set_ylim(-0.12 if room >= canvas.LETTER_ROOM else 0.0, 1.1)
    ax.set_yticks([0.0, 0.5, 1.0])
    ax.set_ylabel("P(unpaired)")
    canvas.legend_below(ax, handles)
    return ax


def scan_plot(table: "DataFrame", *, ax: Axes | None = None, title: str | None = None) -> Axes:
    """Each window's z-score at its middle, over the share of its bases that pair and their entropy.

    `table` is one record's from `rnagpb.scan`. The axes that are returned are those of the z-score.
    """
    _require(table, ("id", "first", "last", "paired", "entropy", "z_score"), "scan")
    first, last, z_score = (table[name].to_numpy() for name in ("first", "last", "z_score"))
    ax = _profile_axes(ax, first[0], last[-1], str(table["id"].iloc[0]) if title is None else title, 180)
    edges = np.concatenate([[first[0] - 0.5], (first[1:] + last[:-1]) / 2, [last[-1] + 0.5]])
    z_score = np.nan_to_num(z_score)
    stable = np.where(z_score < STABLE, z_score, 0.0)
    handles: list[Artist] = [
        ax.stairs(z_score, edges, fill=True, color=canvas.PALE_BLUE, linewidth=0, label="a window"),
        ax.stairs(stable, edges, fill=True, color=canvas.BLUE, linewidth=0, label=f"z below {STABLE:g}"),
    ]
    ax.axhline(0.0, color=canvas.GREY, linewidth=0.6)

    # The z-score keeps to the upper part of the axes, and a second panel takes the rest.
    low, high = min(z_score.min(), STABLE) - 0.5, max(z_score.max(), 1.0) + 0.5
    ax.set_ylim(low - 0.6 * (high - low), high)
    ax.set_yticks([z for z in MaxNLocator(5, integer=True).tick_values(low, high) if low <= z <= high])
    ax.spines["left"].set_bounds(low, high)
    ax.set_ylabel("z-score", y=0.69)
    below = ax.inset_axes((0.0, 0.0, 1.0, 0.31), sharex=ax)
    canvas.dress(below, ylabel="share, bits")
    below.tick_params(bottom=False, labelbottom=False)
    for name, label, colour in (("paired", "paired", canvas.GREEN), ("entropy", "entropy", canvas.ORANGE)):
        handles.append(
            below.stairs(table[name], edges, baseline=None, color=colour, linewidth=0.8, label=label)
        )
    below.set_ylim(0.0, max(1.0, 1.05 * table["entropy"].max()))
    canvas.legend_below(ax, handles)
    return ax


def _require(table: "DataFrame", columns: tuple[str, ...], function: str) -> None:
    if not set(columns) <= set(table.columns) or table["id"].nunique() != 1:
        raise InputError(f"the table must be one record's from rnagpb.{function}, with {', '.join(columns)}")


def _profile_axes(ax: Axes | None, first: int, last: int, title: str, height: float = 110) -> Axes:
    """Axes whose x is the user's number of a base."""
    ax = canvas.axes_or_new(ax, canvas.width_for((0, last + 1 - first)), height)
    canvas.dress(ax, title=title, xlabel="position")
    ax.set_xlim(first - 0.5, last + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    return ax
