"""One figure of a run: muscles, joints, controller, safety and band against time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from myostride.analysis.figures import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    PURPLE,
    RED,
    SKY,
    Axes,
    Figure,
    new_figure,
    render,
)
from myostride.analysis.report.drawing import (
    draw_band,
    draw_lanes,
    draw_lines,
    draw_shared_lanes,
    draw_stacked,
    has_values,
)
from myostride.analysis.report.history import RunHistory
from myostride.analysis.series import Span
from myostride.errors import InputError
from myostride.modes import Mode
from myostride.pipeline.graph_bag import GraphBag
from myostride.storage import write_atomically

_STATE_COLOURS = {
    "phase": BLUE,
    "mode": SKY,
    "safety": GREY,
    "fallback": AMBER,
    "band": PURPLE,
}
_SAFETY_COLOURS = {"armed": GREEN, "degraded": AMBER, "stopped": RED}
_MODE_COLOURS = {
    "true": ("true (simulated)", GREEN),
    "decoded": ("decoded", PURPLE),
    "mode": ("the leg's", SKY),
}
_MOST_LANES = 30


@dataclass(frozen=True)
class _Panel:
    title: str
    height_in: float
    draw: Callable[[Axes], None]


class Overview:
    """The panels that a run has data for."""

    def __init__(self, history: RunHistory) -> None:
        self._history = history
        self._panels: list[_Panel] = []
        if history.emg and has_values(history.emg):
            shown, count = len(history.emg.names), len(history.emg_channels)
            title = "EMG" if shown == count else f"EMG, the first {shown} of {count} channels"
            draw = partial(draw_stacked, traces=[history.emg], units=[history.emg_unit])
            self._panels.append(_Panel(title, 0.3 + 0.3 * shown, draw))
        for title, trace in (
            ("Muscle activation (share of maximum)", history.muscles),
            ("Joint angle (deg; flexion and dorsiflexion up)", history.angles),
            ("Joint torque (N m)", history.torques),
            ("Load (N)", history.loads),
        ):
            if has_values(trace):
                self._panels.append(_Panel(title, 0.9, partial(draw_lines, trace=trace)))
        if modes := self._modes():
            self._panels.append(_Panel("Mode", 0.3 + 0.2 * len(modes), self._draw_modes))
        if lanes := self._lanes():
            draw = partial(draw_lanes, lanes=lanes, whole_s=history.end_s - history.start_s)
            self._panels.append(_Panel("Controller and safety", 0.2 + 0.16 * len(lanes), draw))
        if len(history.band.extremes()[0]):
            self._panels.append(_Panel("Band level (blank while silent)", 0.9, self._draw_band))

    @property
    def height_in(self) -> float:
        """Zero if there is nothing to draw."""
        return sum(panel.height_in + 0.42 for panel in self._panels)

    def draw(self, figure: Figure) -> None:
        heights = [panel.height_in for panel in self._panels]
        rows = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
        for panel, (axes,) in zip(self._panels, rows, strict=True):
            panel.draw(axes)
            axes.set_title(panel.title)
        start_s, end_s = self._history.start_s, self._history.end_s
        rows[-1, 0].set(xlabel="Time (s)", xlim=(start_s, max(end_s, start_s + 0.1)))

    def _lanes(self) -> dict[str, tuple[str, list[Span]]]:
        lanes = {}
        for group, colour in _STATE_COLOURS.items():
            states = self._history.states[group].spans()
            if group == "mode" and (len(states) == 1 or self._modes()):
                continue  # it is the controller's default, or is drawn beside the decoder's
            for state, spans in list(states.items())[:_MOST_LANES]:
                if spans[-1][1] == 0:  # over before the first reading was answered
                    continue
                own = _SAFETY_COLOURS.get(state, colour) if group == "safety" else colour
                lanes[f"{group}: {state.replace('_', ' ')}"] = own, spans
        return lanes

    def _modes(self) -> list[str]:
        """Those of a run with a decoder, in their usual order."""
        states = self._history.states
        if not states["decoded"].spans():
            return []
        seen = dict.fromkeys(mode for group in _MODE_COLOURS for mode in states[group].spans())
        return [*(m for m in Mode if m in seen), *(m for m in seen if m not in set(Mode))][
            :_MOST_LANES
        ]

    def _draw_modes(self, axes: Axes) -> None:
        history = self._history
        sources = {
            name: (colour, spans)
            for group, (name, colour) in _MODE_COLOURS.items()
            if (spans := history.states[group].spans())
        }
        draw_shared_lanes(axes, self._modes(), sources, history.end_s - history.start_s)

    def _draw_band(self, axes: Axes) -> None:
        times, low, high = self._history.band.extremes()
        # A level holds until the next command.
        times, low, high = np.repeat(times, 2)[1:], np.repeat(low, 2)[:-1], np.repeat(high, 2)[:-1]
        draw_band(axes, times, low - 0.35, high + 0.35, PURPLE, "")
        axes.set_yticks([-4, 0, 4], ["flexion -4", "both 0", "extension +4"])
        axes.set_ylim(-4.6, 4.6)


def save_overview(bag: Path, png: Path) -> None:
    """Draw the run in `bag`, and replace `png` with the picture."""
    overview = Overview(RunHistory(GraphBag(bag)))
    if not overview.height_in:
        raise InputError(f"{bag}: holds no signals to draw")
    with new_figure(overview.height_in) as figure:
        overview.draw(figure)
    write_atomically(png, render(figure, "png"))
