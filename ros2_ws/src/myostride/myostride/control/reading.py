"""The leg's sensors as the controllers use them."""

from math import isfinite

from myostride.hardware import LegSettings, WearerSettings
from myostride.messages.base import NS_PER_S
from myostride.messages.leg import LegState

_LONGEST_STEP_S = 0.05
_LONGEST_FOOT_M = 0.25
_IMPLAUSIBLE_PULL_BW = -0.2


class Clock:
    """Time steps from stamps that may repeat, skip or jump."""

    def __init__(self, rate_hz: float) -> None:
        self._period_s = 1.0 / rate_hz
        self._last_ns: int | None = None
        self.broken = False
        """The last stamp did not follow on from the one before."""

    def step_s(self, stamp_ns: int) -> float:
        last, self._last_ns = self._last_ns, stamp_ns
        if last is None:
            return self._period_s
        elapsed = (stamp_ns - last) / NS_PER_S
        self.broken = not 0.0 <= elapsed <= _LONGEST_STEP_S
        return self._period_s if self.broken else elapsed


class Reading:
    """The newest LegState, all finite. A sensor that stops keeps its last angle and no speed."""

    def __init__(self, wearer: WearerSettings, leg: LegSettings) -> None:
        self._weight_n = wearer.weight_n
        self.has_knee, self.has_ankle = "knee" in leg.joints, "ankle" in leg.joints
        self.clock = Clock(leg.rate_hz)
        self.dt_s = 0.0
        """Time since the last reading."""
        self.knee_rad = self.knee_rad_s = self.knee_nm = 0.0
        self.ankle_rad = self.ankle_rad_s = self.ankle_nm = 0.0
        self.thigh_rad = self.thigh_rad_s = self.shank_rad = self.shank_rad_s = 0.0
        self.load_n = 0.0
        self.has_thigh = self.has_shank = False
        self.load_bw = 0.0
        """Load as a share of body weight."""
        self.borne_bw = 0.0
        """The most that the leg may be bearing, given any doubt about the load cell."""

    def update(self, state: LegState) -> None:
        self.dt_s = self.clock.step_s(state.stamp_ns)
        if isfinite(state.knee_rad):
            self.knee_rad = state.knee_rad
        if isfinite(state.ankle_rad):
            self.ankle_rad = state.ankle_rad
        self.knee_rad_s = state.knee_rad_s if isfinite(state.knee_rad_s) else 0.0
        self.ankle_rad_s = state.ankle_rad_s if isfinite(state.ankle_rad_s) else 0.0
        self.knee_nm = state.knee_nm if isfinite(state.knee_nm) else 0.0
        self.ankle_nm = state.ankle_nm if isfinite(state.ankle_nm) else 0.0
        self._update_segments(state)
        if not self.has_knee and self.has_shank and self.has_thigh:
            self.knee_rad, self.knee_rad_s = (
                self.thigh_rad - self.shank_rad,
                self.thigh_rad_s - self.shank_rad_s,
            )
        if isfinite(state.load_n):
            self.load_n = state.load_n
            self.load_bw = state.load_n / self._weight_n
        if isfinite(state.load_n) and self.load_bw > _IMPLAUSIBLE_PULL_BW:
            # A foot cannot resist ankle torque without load, whatever the load cell says.
            self.borne_bw = max(self.load_bw, -self.ankle_nm / _LONGEST_FOOT_M / self._weight_n)
        else:
            self.borne_bw = 1.0

    def _update_segments(self, state: LegState) -> None:
        self.has_shank = self.has_thigh = True
        if isfinite(state.shank_rad + state.shank_rad_s):
            self.shank_rad, self.shank_rad_s = state.shank_rad, state.shank_rad_s
        elif isfinite(state.thigh_rad + state.thigh_rad_s + state.knee_rad):
            self.shank_rad = state.thigh_rad - self.knee_rad
            self.shank_rad_s = state.thigh_rad_s - self.knee_rad_s
        else:
            # Right while the foot is flat on level ground, which is when it is needed.
            self.shank_rad, self.shank_rad_s = -self.ankle_rad, -self.ankle_rad_s
            self.has_shank = False
        if isfinite(state.thigh_rad + state.thigh_rad_s):
            self.thigh_rad, self.thigh_rad_s = state.thigh_rad, state.thigh_rad_s
        elif self.has_shank and isfinite(state.knee_rad):
            self.thigh_rad, self.thigh_rad_s = (
                self.shank_rad + self.knee_rad,
                self.shank_rad_s + self.knee_rad_s,
            )
        else:
            self.thigh_rad, self.thigh_rad_s, self.has_thigh = 0.0, 0.0, False
