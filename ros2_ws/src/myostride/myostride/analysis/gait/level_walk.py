"""Strides on the level, beside people's: the figures that a leg is tuned by."""

from math import degrees, nan, radians

import numpy as np

from myostride.analysis.gait.events import GaitSettings, load_events
from myostride.analysis.gait.strides import Stride, robinson, strides_of
from myostride.analysis.series import PERCENT, Floats, Series, median, normalised, rms
from myostride.control.continuous.basis import harmonics
from myostride.control.continuous.people import people_at
from myostride.hardware import WearerSettings
from myostride.messages.base import NS_PER_S, Message
from myostride.messages.control import GaitEstimate, GaitState
from myostride.messages.leg import LegState
from myostride.messages.safety import Event
from myostride.modes import Mode
from myostride.settings import Settings

Row = tuple[float, ...]
"""Time, knee, ankle, both feet's loads, speed, and whether the ground is known not to be level."""

_OFF_THE_LEVEL = (Mode.RAMP_UP, Mode.RAMP_DOWN, Mode.STAIRS_UP, Mode.STAIRS_DOWN)
_MOST_SLOPE_RAD = radians(2.5)
_LONGEST_GAP_S = 0.1
_LONGEST_STEP_NS = 2 * NS_PER_S
_FEWEST_STRIDES = 2
_EVERY = 2
"""Curves keep a point for every so many percent of the stride."""


class JointCurves(Settings):
    """In degrees, from heel strike to heel strike."""

    mean: tuple[float, ...]
    people: tuple[float, ...]
    """Able-bodied people's, at the same speed for their height."""
    last: tuple[tuple[float, ...], ...]
    """The last few strides."""

    @property
    def rms_deg(self) -> float:
        return rms(np.subtract(self.mean, self.people))


class LevelWalk(Settings):
    """Medians over steady strides."""

    strides: int
    stride_s: float
    speed_m_s: float
    """As the controller estimates it."""
    stance_percent: float
    asymmetry_percent: float | None
    """Robinson's index of the time in stance: negative if it is shorter on the prosthesis."""
    knee: JointCurves | None
    ankle: JointCurves | None

    def figures(self) -> dict[str, float | None]:
        """Under their headings."""
        return {
            "Speed (m/s)": self.speed_m_s,
            "Steps a minute": 120 / self.stride_s,
            "Stance (%)": self.stance_percent,
            "Asymmetry (%)": self.asymmetry_percent,
            "Peak knee (°)": max(self.knee.mean) if self.knee else None,
            "Knee from people's (°)": self.knee.rms_deg if self.knee else None,
            "Ankle from people's (°)": self.ankle.rms_deg if self.ankle else None,
        }


class WalkRows:
    """Turns a run's messages into a row for each reading of the leg."""

    def __init__(self) -> None:
        self._speed_m_s = self._time_s = 0.0
        self._controller, self._is_estimated = "", False
        """A controller that has an estimate of its own does not keep the other speed up."""
        self._stamp_ns: int | None = None
        self._is_off = {"mode": False, "slope": False, "label": False}

    def __call__(self, message: Message) -> Row | None:
        if isinstance(message, GaitState):
            if message.controller != self._controller:
                self._controller, self._is_estimated = message.controller, False
                self._is_off["slope"] = False
            self._speed_m_s = self._speed_m_s if self._is_estimated else message.speed_m_s
            self._is_off["mode"] = message.mode in _OFF_THE_LEVEL
        elif isinstance(message, GaitEstimate):
            self._speed_m_s, self._is_estimated = message.speed_m_s, True
            self._is_off["slope"] = abs(message.slope_rad) > _MOST_SLOPE_RAD
        elif isinstance(message, Event) and message.kind == "label":
            self._is_off["label"] = message.text in _OFF_THE_LEVEL
        elif isinstance(leg := message, LegState):
            # A step of the clock becomes a short gap.
            step_ns = 0 if self._stamp_ns is None else abs(leg.stamp_ns - self._stamp_ns)
            self._stamp_ns = leg.stamp_ns
            self._time_s += min(step_ns, _LONGEST_STEP_NS) / NS_PER_S
            joints = (degrees(leg.knee_rad), degrees(leg.ankle_rad))
            is_off = float(any(self._is_off.values()))
            return (self._time_s, *joints, leg.load_n, leg.other_load_n, self._speed_m_s, is_off)
        return None


def level_walk(rows: Floats, rate_hz: float, wearer: WearerSettings, last: int) -> LevelWalk | None:
    """The steady strides in `rows`, with the curves of the `last` few. None if there are none."""
    if len(rows) < rate_hz:
        return None
    knee, ankle, load, other_load, speed, is_off = _evenly(rows, rate_hz)

    def steady(of: Series) -> list[Stride]:
        settings = GaitSettings()
        found = strides_of(load_events(of, settings), settings) if _is_measured(of) else []
        return [s for s in found if s.steady and not (is_off.during(*s.span) > 0).any()]

    if len(strides := steady(load)) < _FEWEST_STRIDES:
        return None
    spans, others = [stride.span for stride in strides], steady(other_load)
    speed_m_s = median(median(speed.during(*span)) for span in spans)
    people, stance_s = people_at(speed_m_s, wearer.height_m, 0.0), _stance_s(strides)

    def curves(series: Series, joint: str) -> JointCurves | None:
        if not len(own := normalised(series, spans)[:, ::_EVERY]):
            return None
        theirs = [degrees(getattr(people, joint).at(harmonics(p / 100))) for p in PERCENT[::_EVERY]]
        mean, usual, *each = np.vstack((own.mean(axis=0), theirs, own[::-1][:last])).round(1)
        return JointCurves(mean=tuple(mean), people=tuple(usual), last=tuple(map(tuple, each)))

    return LevelWalk(
        strides=len(strides),
        stride_s=median(stride.stride_s for stride in strides),
        speed_m_s=speed_m_s,
        stance_percent=median(100 * stride.stance_s / stride.stride_s for stride in strides),
        asymmetry_percent=robinson(stance_s, _stance_s(others)) if others else None,
        knee=curves(knee, "knee"),
        ankle=curves(ankle, "ankle"),
    )


def _stance_s(strides: list[Stride]) -> float:
    return median(stride.stance_s for stride in strides)


def _is_measured(series: Series) -> bool:
    return bool(np.isfinite(series.values).any())


def _evenly(rows: Floats, rate_hz: float) -> list[Series]:
    """Each column at a fixed rate, with NaN where readings are missing."""
    times, *columns = rows.T
    grid = np.arange(times[0], times[-1], 1 / rate_hz)
    after = np.clip(np.searchsorted(times, grid, side="right"), 1, len(times) - 1)
    is_gap = times[after] - times[after - 1] > _LONGEST_GAP_S
    units = ("deg", "deg", "N", "N", "m/s", "")
    return [
        Series("", unit, np.where(is_gap, nan, np.interp(grid, times, column)), rate_hz, times[0])
        for unit, column in zip(units, columns, strict=True)
    ]
