"""What all pictures share: colours, figures that need no pyplot, the position axis, and saving."""

import io
import os
import threading
from collections.abc import Sequence
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from rnagpb.errors import OptionError
from rnagpb.plot.numbering import plain_text, range_of, round_positions
from rnagpb.plot.sources import Source

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, SKY, GREEN = "#0072B2", "#56B4E9", "#009E73"
ORANGE, VERMILLION, PURPLE = "#E69F00", "#D55E00", "#CC79A7"
PALE_BLUE, PALE_GREEN = "#B0D4EA", "#8FD4C1"
INK, GREY, MUTED = "#222222", "#777777", "#DDDDDD"

FONT = 7.5  # sizes and distances are in points
SMALL_FONT = 6.5
LETTER_ROOM = 4.2  # a nucleotide narrower than this gets no letter
SIDE_MARGINS = 70.0
FORMATS = ("svg", "pdf", "png")

Region = tuple[int, int]  # start and stop, as in a slice
Size = tuple[float, float]  # of a figure: width and height in inches
SIZE_LIMITS = (1.5, 40.0)
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # for users' text, which is no mathematics

_LONGEST_TITLE = 60
_TIMELESS: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_EDITABLE_TEXT: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "rnagpb", "pdf.fonttype": 42}
_SAVING = threading.Lock()  # matplotlib takes those settings only from its one global table


class _NotebookFigure(Figure):
    """Jupyter shows only the figures that pyplot made, unless they offer a picture themselves."""

    has_fixed_size = False  # else it is cropped to what it holds

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=200, bbox_inches="tight")
        return picture.getvalue(), {"width": round(100 * self.get_figwidth())}


class _NotebookAxes(Axes):
    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        assert isinstance(self.figure, _NotebookFigure)
        return self.figure._repr_png_()


def axes_or_new(
    ax: Axes | None,
    width: float,
    height: float,
    size: Size | None = None,
    margins: tuple[float, float, float, float] = (55, 50, 15, 20),
) -> Axes:
    """The caller's axes, or new ones of `width` x `height` points, or new ones that fill a figure of `size`.

    `margins` are the points to the left of the axes, below them, to their right and above them.
    """
    if ax is not None:
        if size is not None:
            raise OptionError("size cannot apply to the caller's own axes")
        return ax
    left, bottom, right, top = margins
    inches = ((width + left + right) / 72, (height + bottom + top) / 72)
    figure = _NotebookFigure(inches if size is None else checked_size(size))
    figure.has_fixed_size = size is not None
    figure.set_layout_engine("none")
    across, up = 72 * figure.get_size_inches()
    figure.subplots_adjust(left / across, bottom / up, 1 - right / across, 1 - top / up)
    axes = figure.add_subplot(axes_class=_NotebookAxes)
    if size is not None:  # the margins are a guess, which is corrected when the figure is drawn
        figure.set_layout_engine("constrained")
    return axes


def checked_size(size: Size) -> Size:
    least, most = SIZE_LIMITS
    if np.shape(size) != (2,) or not all(least <= side <= most for side in size):
        raise OptionError(
            f"the size must be a width and a height of {least:g} to {most:g} inches, not {size!r}"
        )
    return size


def mark_colour(number: int) -> str:
    return (VERMILLION, GREEN, PURPLE, ORANGE, SKY)[number % 5]


def width_for(region: Region) -> float:
    """The width that suits so many nucleotides: two journal columns up to 400, and then more."""
    count = region[1] - region[0]
    return float(np.clip(max(min(14.0 * count, 450), 0.25 * count + 350 if count > 400 else 0), 190, 720))


def size_of(ax: Axes) -> tuple[float, float]:
    """Width and height in points."""
    return ax.bbox.width * 72 / ax.figure.dpi, ax.bbox.height * 72 / ax.figure.dpi


def room_per_base(ax: Axes, region: Region) -> float:
    return size_of(ax)[0] / (region[1] - region[0])


def checked_region(region: Region | None, length: int) -> Region:
    start, stop = (0, length) if region is None else region
    if not 0 <= start < stop <= length:
        raise OptionError(f"the region must have 0 <= start < stop <= {length}, but is {(start, stop)}")
    return start, stop


def region_of(region: Region | str | None, source: Source) -> Region:
    """Also from text like "10-80", in the numbers that the picture shows."""
    return (
        range_of(region, source, "the region")
        if isinstance(region, str)
        else checked_region(region, len(source))
    )


def dress(
    ax: Axes,
    *,
    title: str = "",
    xlabel: str = "",
    ylabel: str = "",
    frame: bool = False,
    title_pad: float = 6,
) -> None:
    """Set the type and the spines. The title is the user's text, so it is never read as mathematics."""
    shown = plain_text(title, _LONGEST_TITLE)
    ax.set_title(shown, loc="left", pad=title_pad, fontsize=FONT + 1.5, color=INK, **LITERAL)
    ax.set_xlabel(xlabel, fontsize=FONT, color=INK, labelpad=2)
    ax.set_ylabel(ylabel, fontsize=FONT, color=INK)
    ax.tick_params(labelsize=FONT - 0.5, labelcolor=INK, color=GREY, length=2.5, width=0.6, pad=2)
    ax.spines[:].set(color=GREY, linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(frame)
    ax.grid(False)


def number_positions(ax: Axes, region: Region, numbers: Sequence[str] | None = None) -> list[int]:
    """Make x the position, counted from 1, and return its ticks. They show the positions' `numbers`."""
    start, stop = region
    shown = [str(at + 1) for at in range(start, stop)] if numbers is None else numbers[start:stop]
    label_width = 6 + 4.6 * max(map(len, shown))
    most = max(2, int(size_of(ax)[0] / max(36, 1.3 * label_width)))
    interval = np.diff(MaxNLocator(most, steps=[1, 2, 5, 10], integer=True).tick_values(0, len(shown)))[0]
    ticks = [0]
    for at in round_positions(shown, max(1, round(interval))):
        if (at - ticks[-1]) * room_per_base(ax, region) >= label_width:
            ticks.append(at)
    ax.set_xticks([start + at + 1 for at in ticks], [shown[at] for at in ticks])
    ax.set_xlim(start + 0.5, stop + 0.5)
    return [start + at + 1 for at in ticks]


def divide_strands(ax: Axes, source: Source, *, both_axes: bool = False) -> list[Artist]:
    """A line where each further strand starts. Returns an entry for the legend if there is any."""
    style: dict[str, Any] = {
        "color": INK,
        "linewidth": 0.6,
        "linestyle": (0, (1, 1.5)),
        "label": "next strand",
    }
    for nick in source.topology.nicks if both_axes else ():
        ax.axhline(nick + 0.5, **style)
    lines: list[Artist] = [ax.axvline(nick + 0.5, **style) for nick in source.topology.nicks]
    return lines[:1]


def position_label(source: Source) -> str:
    return "position on the circle" if source.circular else "position"


def write_letters(ax: Axes, sequence: str, region: Region, y: float, **style: Any) -> None:
    """Write the bases along the height `y`, unless they would be crowded."""
    room = room_per_base(ax, region)
    if room >= LETTER_ROOM:
        style = {"ha": "center", "va": "center_baseline", "family": "monospace", "color": INK} | style
        for at in range(*region):
            ax.text(at + 1, y, sequence[at], fontsize=min(9, 1.3 * room), **style)


def legend_below(ax: Axes, handles: Sequence[Artist], depth: float = 22) -> None:
    """A legend `depth` points under the axes, in as many columns as fit."""
    if handles:
        room = size_of(ax)[0] + (0 if getattr(ax.figure, "has_fixed_size", False) else SIDE_MARGINS)
        widest = max(len(str(handle.get_label())) for handle in handles)
        rows = -(-len(handles) // max(1, int(room / (3.5 * widest + 24))))
        ax.legend(
            handles=handles,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=ax.transAxes + ScaledTranslation(0, -depth / 72, ax.figure.dpi_scale_trans),
            ncols=-(-len(handles) // rows),
            fontsize=SMALL_FONT,
            labelcolor=INK,
            frameon=False,
            handlelength=1.6,
            handletextpad=0.5,
            columnspacing=1.4,
        )


def save(figure: Figure | Axes, file: str | os.PathLike[str] | IO[bytes], format: str | None = None) -> None:
    """Write a figure, or the one that holds the axes, as svg, pdf or png. By default the extension chooses.

    Text stays editable text, and the same picture gives the same bytes.
    """
    if format is None and isinstance(file, str | os.PathLike):
        format = os.path.splitext(file)[1].lower().removeprefix(".")
    if format not in FORMATS:
        raise OptionError(f"the format of a picture must be svg, pdf or png, not {format!r}")
    whole: Any = figure.figure.figure  # the second step climbs out of a subfigure
    crop = None if getattr(whole, "has_fixed_size", False) else "tight"
    with _SAVING:
        # Not rc_context, which would also undo what other threads set meanwhile.
        before = {name: matplotlib.rcParams[name] for name in _EDITABLE_TEXT}
        matplotlib.rcParams.update(_EDITABLE_TEXT)
        try:
            whole.savefig(file, format=format, dpi=300, bbox_inches=crop, metadata=_TIMELESS.get(format))
        finally:
            matplotlib.rcParams.update(before)
