"""Traces and states drawn against time."""

from collections.abc import Mapping, Sequence

import numpy as np

from myostride.analysis.figures import BLUE, COLOURS, GREY, Axes, legend, short
from myostride.analysis.report.traces import Trace
from myostride.analysis.series import Floats, Span, finite


def has_values(trace: Trace | None) -> bool:
    return trace is not None and bool(np.isfinite(trace.extremes()[1]).any())


def draw_band(axes: Axes, times: Floats, low: Floats, high: Floats, colour: str, name: str) -> None:
    """A line that widens to the range of the samples behind each of its points."""
    axes.fill_between(times, low, high, color=colour, linewidth=0.8, alpha=0.85, rasterized=True)
    if name:
        axes.plot([], [], color=colour, label=name)


def draw_lines(axes: Axes, trace: Trace) -> None:
    """The channels on one scale."""
    times, low, high = trace.extremes()
    for column, (name, colour) in enumerate(zip(trace.names, COLOURS, strict=False)):
        if np.isfinite(low[:, column]).any():
            draw_band(axes, times, low[:, column], high[:, column], colour, name)
    if len(trace.names) > 1:
        legend(axes)


def draw_stacked(axes: Axes, traces: Sequence[Trace], units: Sequence[str]) -> None:
    """One lane for each channel, each filling its lane, with its range at the right."""
    names: list[str] = []
    ranges = []
    for trace, unit in zip(traces, units, strict=True):
        times, lows, highs = trace.extremes()
        for name, low, high in zip(trace.names, lows.T, highs.T, strict=True):
            known = finite(np.r_[low, high])
            bottom, top = (known.min(), known.max()) if len(known) else (0.0, 0.0)
            low, high = (
                0.9 * (edge - (top + bottom) / 2) / (top - bottom or 1) - len(names)
                for edge in (low, high)
            )
            draw_band(axes, times, low, high, BLUE, "")
            names.append(short(name))
            ranges.append(_range(bottom, top, unit) if len(known) else "no data")
    _name_lanes(axes, names)
    right = axes.secondary_yaxis("right")
    right.set_yticks(-np.arange(len(names)), ranges, color=GREY, fontsize=7.5)
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)


def draw_lanes(axes: Axes, lanes: Mapping[str, tuple[str, Sequence[Span]]], whole_s: float) -> None:
    """One lane for each state, with its colour and spans. The briefest span still shows."""
    for row, (colour, spans) in enumerate(lanes.values()):
        axes.broken_barh(_bars(spans, whole_s), (-row - 0.36, 0.72), color=colour, linewidth=0)
    _name_lanes(axes, [short(name) for name in lanes])


def draw_shared_lanes(
    axes: Axes,
    states: Sequence[str],
    sources: Mapping[str, tuple[str, Mapping[str, Sequence[Span]]]],
    whole_s: float,
) -> None:
    """One lane for each state, and in it a stripe for each source that can be in that state."""
    height = 0.8 / len(sources)
    for index, (name, (colour, spans)) in enumerate(sources.items(), start=1):
        for row, state in enumerate(states):
            stripe = (0.4 - row - index * height, height)
            axes.broken_barh(
                _bars(spans.get(state, ()), whole_s), stripe, color=colour, linewidth=0
            )
        axes.plot([], [], color=colour, linewidth=4, label=name)
    _name_lanes(axes, [short(state.replace("_", " ")) for state in states])
    legend(axes)


def _bars(spans: Sequence[Span], whole_s: float) -> list[list[float]]:
    least_s = whole_s / 700
    bars: list[list[float]] = []
    for start_s, end_s in spans:
        if bars and 0 <= start_s - bars[-1][0] < bars[-1][1] + least_s / 2:
            bars[-1][1] = max(bars[-1][1], end_s - bars[-1][0])
        else:
            bars.append([start_s, max(end_s - start_s, least_s)])
    return bars


def _name_lanes(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(-np.arange(len(names)), names)
    axes.set_ylim(0.45 - len(names), 0.55)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False, axis="y")


def _range(bottom: float, top: float, unit: str) -> str:
    if unit == "V" and max(-bottom, top) < 0.1:
        bottom, top, unit = 1000 * bottom, 1000 * top, "mV"
    low, high = (f"{x:.0f}" if 100 <= abs(x) < 1e7 else f"{x:.3g}" for x in (bottom, top))
    return f"{low} to {high} {unit}"
