"""What all pictures share: colours, figures that need no pyplot, the position axis, and saving."""

import io
import os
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

_LONGEST_TITLE = 60
_TIMELESS: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class _NotebookFigure(Figure):
    """Jupyter shows only the figures that pyplot made, unless they offer a picture themselves."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=200, bbox_inches="tight")
        return picture.getvalue(), {"width": round(100 * self.get_figwidth())}


class _NotebookAxes(Axes):
    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        assert isinstance(self.figure, _NotebookFigure)
        return self.figure._repr_png_()


def axes_or_new(ax: Axes | None, width: float, height: float) -> Axes:
    """The caller's axes, or new ones of `width` x `height` points."""
    if ax is not None:
        return ax
    outer_width, outer_height = width + SIDE_MARGINS, height + 70
    figure = _NotebookFigure((outer_width / 72, outer_height / 72))
    figure.set_layout_engine("none")
    figure.subplots_adjust(55 / outer_width, 50 / outer_height, 1 - 15 / outer_width, 1 - 20 / outer_height)
    return figure.add_subplot(axes_class=_NotebookAxes)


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
    shown = "".join(letter if letter.isprintable() else " " for letter in title)
    if len(shown) > _LONGEST_TITLE:
        shown = shown[: _LONGEST_TITLE - 1] + "\N{HORIZONTAL ELLIPSIS}"
    ax.set_title(
        shown, loc="left", pad=title_pad, fontsize=FONT + 1.5, color=INK, parse_math=False, usetex=False
    )
    ax.set_xlabel(xlabel, fontsize=FONT, color=INK, labelpad=2)
    ax.set_ylabel(ylabel, fontsize=FONT, color=INK)
    ax.tick_params(labelsize=FONT - 0.5, labelcolor=INK, color=GREY, length=2.5, width=0.6, pad=2)
    ax.spines[:].set(color=GREY, linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(frame)
    ax.grid(False)


def number_positions(ax: Axes, region: Region) -> list[int]:
    """Make x the position, counted from 1, and return its ticks."""
    start, stop = region
    locator = MaxNLocator(max(2, int(size_of(ax)[0] / 36)), steps=[1, 2, 5, 10], integer=True)
    round_numbers = {int(tick) for tick in locator.tick_values(start + 0.5, stop + 0.5)}
    clear = start + 1 + 20 / room_per_base(ax, region)
    ticks = [start + 1, *sorted(tick for tick in round_numbers if clear <= tick <= stop)]
    ax.set_xticks(ticks)
    ax.set_xlim(start + 0.5, stop + 0.5)
    return ticks


def write_letters(ax: Axes, sequence: str, region: Region, y: float, **style: Any) -> None:
    """Write the bases along the height `y`, unless they would be crowded."""
    room = room_per_base(ax, region)
    if room >= LETTER_ROOM:
        style = {"ha": "center", "va": "center_baseline", "family": "monospace", "color": INK} | style
        for at in range(*region):
            ax.text(at + 1, y, sequence[at], fontsize=min(9, 1.3 * room), **style)


def legend_below(ax: Axes, handles: Sequence[Artist]) -> None:
    """A legend under the label of the x axis, in as many columns as fit."""
    if handles:
        widest = max(len(str(handle.get_label())) for handle in handles)
        rows = -(-len(handles) // max(1, int((size_of(ax)[0] + SIDE_MARGINS) / (3.5 * widest + 24))))
        ax.legend(
            handles=handles,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=ax.transAxes + ScaledTranslation(0, -22 / 72, ax.figure.dpi_scale_trans),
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
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "rnagpb", "pdf.fonttype": 42}):
        whole.savefig(file, format=format, dpi=300, bbox_inches="tight", metadata=_TIMELESS.get(format))
