"""Figures in one style, in which a user's text is drawn as it stands."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from myostride.analysis.tables import printable
from myostride.errors import require

Figure = Any
"""A matplotlib figure; matplotlib is optional."""
Axes = Any

BLUE, ORANGE, GREEN, PURPLE, AMBER, SKY = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
)
GREY, RED = "#66707a", "#b3261e"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, AMBER, SKY, GREY, "#000000")
"""After Okabe and Ito: they stay apart in colour blindness."""

_LONGEST_NAME = 32
_KEY_IN, _LETTER_IN = 0.37, 0.065
"""The width of a legend's entry: its key with the gaps, and each letter."""
_STYLE = {
    "text.parse_math": False,
    "font.size": 9,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ec",
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "myostride",
}


@contextmanager
def _style() -> Iterator[None]:
    cycler = require("matplotlib", "report").cycler(color=COLOURS)
    style = require("matplotlib.style", "report")
    with style.context(["default", {**_STYLE, "axes.prop_cycle": cycler}]):  # noqa: SIM117
        with warnings.catch_warnings():
            # The browser draws the text, and has the letters that matplotlib's font lacks.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            warnings.filterwarnings("ignore", "constrained_layout not applied")
            yield


@contextmanager
def new_figure(height_in: float = 3.0, width_in: float = 9.5) -> Iterator[Figure]:
    """An empty figure. Draw on it inside the `with` block, where the style holds."""
    with _style():
        figure_type = require("matplotlib.figure", "report").Figure
        yield figure_type(figsize=(width_in, height_in), layout="constrained")


def short(name: str) -> str:
    """`name` cut in the middle to a length that leaves room for the plot."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def legend(axes: Axes, columns: int = 8) -> None:
    """Name the labelled lines and bars above the axes, clear of the data."""
    # matplotlib's own search would leave out a channel whose name starts with an underscore.
    drawn = (*axes.lines, *axes.collections, *axes.patches, *axes.containers)
    named = {
        label: artist
        for artist in drawn
        if (label := artist.get_label())
        and not label.startswith(("_child", "_nolegend", "_container"))
    }
    if named:
        room_in = axes.get_position().width * axes.figure.get_figwidth()
        widths_in = sorted(_KEY_IN + _LETTER_IN * len(label) for label in named)[::-1]
        columns = min(columns, max(1, int((np.cumsum(widths_in) <= room_in).sum())))
        axes.legend(
            named.values(),
            named,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=columns,
            borderaxespad=0.1,
            borderpad=0.1,
            columnspacing=1.2,
            handlelength=1.4,
            handletextpad=0.5,
        )


def figure_legend(figure: Figure, colours: Mapping[str, str]) -> None:
    """Name the colours that the figure's panels share, above them."""
    if colours:
        keys = [figure.axes[0].plot([], [], color=colour)[0] for colour in colours.values()]
        figure.legend(keys, list(map(short, colours)), loc="outside upper right", ncols=4)


def draw_matrix(
    axes: Axes, values: Any, rows: Sequence[str], columns: Sequence[str], form: str, top: float
) -> None:
    """A table shaded from 0 to `top`, with its values written in by `form` where they fit."""
    axes.imshow(values, cmap="Blues", vmin=0, vmax=top, interpolation="none")
    size = 9 if len(rows) <= 20 else 5
    slant = {"rotation": 40, "ha": "right"} if max(map(len, columns)) > 3 else {}
    axes.set_xticks(range(len(columns)), list(map(short, columns)), fontsize=size, **slant)
    axes.set_yticks(range(len(rows)), list(map(short, rows)), fontsize=size)
    axes.grid(visible=False)
    for (row, column), value in np.ndenumerate(values) if len(rows) <= 16 else ():
        if value > 0:
            colour = "white" if value > 0.55 * top else "black"
            axes.text(column, row, form.format(value), ha="center", va="center", c=colour, size=8)


def render(figure: Figure, file_type: str) -> bytes:
    """The figure as the bytes of an svg or png file."""
    with _style():
        ticker = require("matplotlib.ticker", "report")
        for axes in figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                if axis.get_scale() == "log":  # its usual labels are mathematics, which is off
                    low, high = sorted(axis.get_view_interval())
                    if high < 100 * low:
                        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
                    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
                    axis.set_minor_formatter(ticker.NullFormatter())
        file = io.BytesIO()
        figure.savefig(file, format=file_type, dpi=150, metadata={"Date": None})
    if file_type != "svg":
        return file.getvalue()
    return "\n".join(map(printable, file.getvalue().decode().split("\n"))).encode()
