"""The plot of two runs over the same sensors."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.analysis.figures import new_figure, render
from myostride.pipeline.comparison import QUANTITIES, CommandTrace, differences
from myostride.storage import write_atomically

_PLOTTED_POINTS = 4000


def save_plot(before: CommandTrace, after: CommandTrace, title: str, png: Path) -> None:
    """Draw both runs and their difference, for each quantity."""
    names = list(differences(before, after)) or list(QUANTITIES)[:1]
    with new_figure(1.2 + 1.5 * len(names)) as figure:
        figure.suptitle(title, fontsize="medium", wrap=True)
        _draw(figure, names, before, after)
        write_atomically(png, render(figure, "png"))


def _draw(figure: Any, names: list[str], before: CommandTrace, after: CommandTrace) -> None:
    panels = figure.subplots(len(names), 2, sharex=True, squeeze=False, width_ratios=(3, 2))
    time_s = before.time_s()
    for name, (both, change) in zip(names, panels, strict=True):
        old, new = before.series()[name], after.series()[name]
        both.plot(*_thinned(time_s, old), label="as recorded", linewidth=0.9)
        both.plot(*_thinned(time_s, new), label="with the change", linewidth=0.9)
        both.set_title(QUANTITIES[name], loc="left", fontsize="medium")
        change.plot(*_thinned(time_s, np.nan_to_num(new) - np.nan_to_num(old)), "k", linewidth=0.8)
        change.set_title("Difference", loc="left", fontsize="medium")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    for panel in panels[-1]:
        panel.set_xlabel("Time (s)")


def _thinned(
    time_s: NDArray[np.float64], values: NDArray[np.float32]
) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
    """At most a few thousand points, which keep every peak."""
    if len(values) <= 2 * _PLOTTED_POINTS:
        return time_s, values
    starts = np.linspace(0, len(values), _PLOTTED_POINTS, endpoint=False).astype(int)
    extremes = (np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts))
    return np.repeat(time_s[starts], 2), np.column_stack(extremes).ravel()
