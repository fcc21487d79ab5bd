"""Checks each reading of the leg before anything else sees it."""

from dataclasses import replace
from math import isfinite, nan, radians
from operator import attrgetter

from myostride.hardware import LegSettings, WearerSettings
from myostride.messages.base import NS_PER_MS, NS_PER_S
from myostride.messages.leg import LegState
from myostride.safety.settings import SafetySettings

_MAX_SPEED_RAD_S = 25.0
_PAST_THE_STOP_RAD = radians(6)
_LOAD_RANGE_BW = (-0.3, 5.0)
_MAX_UNLOADING_BW_S = 100.0
_SENSORS = attrgetter("knee_rad", "knee_rad_s", "ankle_rad", "ankle_rad_s", "load_n")
_LATE_NS = 15 * NS_PER_MS
_MOVING_RAD_S = 0.2
_MOVED_RAD = radians(1)
_MAX_CHECKED_GAP_S = 0.025
"""Over a longer gap, speed no longer says where an angle should be."""


class _AngleTrack:
    """Follows one angle and its speed, and remembers by how much the angle has jumped."""

    def __init__(self, name: str, low: float, high: float, required: bool) -> None:
        self.name = name
        self.fields = (f"{name}_rad", f"{name}_rad_s")
        self.good = (nan, nan)
        self.offset = 0.0
        self._low, self._high = low, high
        self._required = required
        self._last = (nan, nan, 0)

    def fault(self, angle: float, speed: float, stamp_ns: int, max_jump: float) -> str:
        if not (isfinite(angle) and isfinite(speed)):
            return "is not a number" if self._required else ""
        self._required = True
        if abs(speed) > _MAX_SPEED_RAD_S:
            return "has an impossible speed"
        last_angle, last_speed, last_ns = self._last
        self._last = (angle, speed, stamp_ns)
        dt = (stamp_ns - last_ns) / NS_PER_S
        jump = angle - last_angle - (speed + last_speed) / 2 * dt
        if 0 < dt <= _MAX_CHECKED_GAP_S and abs(jump) > max_jump:
            # A spike jumps back and so cancels itself; a slipped encoder stays at fault.
            self.offset += jump
            if abs(self.offset) <= max_jump:
                self.offset = 0.0
        if self.offset:
            return "jumped"
        if not self._low <= angle <= self._high:
            return "is out of range"
        self.good = (angle, speed)
        return ""


class SensorScreen:
    """Replaces each implausible value by the last good one, and names it in `faults`.

    It only reports. How long a fault may last is for the guard to say.
    """

    def __init__(self, settings: SafetySettings, wearer: WearerSettings, leg: LegSettings) -> None:
        self._settings = settings
        self._weight_n = wearer.weight_n
        self._period_ns = round(NS_PER_S / leg.rate_hz)
        self._max_jump = radians(settings.max_jump_deg)
        self._thigh_imu_rad = radians(leg.thigh_imu_deg)
        self._shank_imu_rad = radians(leg.shank_imu_deg)
        # The rig's range may be narrower than the joint's, and the wearer can push past it.
        self._tracks = [
            _AngleTrack(name, low - _PAST_THE_STOP_RAD, high + _PAST_THE_STOP_RAD, required)
            for name, low, high, required in (
                ("knee", radians(min(settings.knee.min_deg, 0)), 2.5, "knee" in leg.joints),
                ("ankle", -1.05, 1.05, "ankle" in leg.joints),
                ("thigh", -3.2, 3.2, False),
                ("shank", -3.2, 3.2, False),
            )
        ]
        self._last: LegState | None = None
        self._reading_ns = 0
        self._values: tuple[float, ...] = ()
        self._load_n = nan
        self._unchanged: tuple[float, int, tuple[float, ...]] = (nan, 0, ())
        self._stuck = False

    def forgive(self) -> None:
        """Trust the sensors as they now are. For a person who has checked them."""
        for track in self._tracks:
            track.offset = 0.0
        self._load_n = nan
        self._stuck = False

    def step(self, reading: LegState | None, now_ns: int) -> LegState | None:
        """The state to publish for this tick, if any. `reading` is None if none came."""
        if reading is not None and (self._thigh_imu_rad or self._shank_imu_rad):
            reading = replace(
                reading,
                thigh_rad=reading.thigh_rad - self._thigh_imu_rad,
                shank_rad=reading.shank_rad - self._shank_imu_rad,
            )
        if not self._settings.enabled:
            return reading
        if reading is None:
            if 0 <= now_ns - self._reading_ns < 2 * self._period_ns:
                return None
            return self._repeat("no data from the leg", now_ns)
        values = _SENSORS(reading)
        frozen, self._values = values == self._values, values
        moving = abs(reading.knee_rad_s) > _MOVING_RAD_S or abs(reading.ankle_rad_s) > _MOVING_RAD_S
        if reading.stamp_ns == self._reading_ns or (frozen and moving):
            return self._repeat("the leg repeats a reading", now_ns)
        if abs(now_ns - reading.stamp_ns) > max(3 * self._period_ns, _LATE_NS):
            return self._repeat("the leg's readings are late", now_ns)
        dt_s = max(reading.stamp_ns - self._reading_ns, self._period_ns) / NS_PER_S
        self._reading_ns = reading.stamp_ns

        faults: list[str] = []
        bridged: dict[str, float] = {}
        for track in self._tracks:
            angle, speed = getattr(reading, track.fields[0]), getattr(reading, track.fields[1])
            if fault := track.fault(angle, speed, reading.stamp_ns, self._max_jump):
                faults.append(f"the {track.name} angle {fault}")
                bridged.update(zip(track.fields, track.good, strict=True))
        if fault := self._load_fault(reading, dt_s):
            faults.append(f"the load {fault}")
            bridged["load_n"] = self._load_n
        else:
            self._load_n = reading.load_n
        if faults:
            reading = replace(reading, faults=(*reading.faults, *faults), **bridged)  # type: ignore[arg-type]
        self._last = reading
        return reading

    def _repeat(self, fault: str, now_ns: int) -> LegState | None:
        return self._last and replace(self._last, stamp_ns=now_ns, faults=(fault,))

    def _load_fault(self, reading: LegState, dt_s: float) -> str:
        load = reading.load_n
        if not isfinite(load):
            return "is not a number"
        if not _LOAD_RANGE_BW[0] <= load / self._weight_n <= _LOAD_RANGE_BW[1]:
            return "is out of range; check the load cell's sign and zero"
        if self._is_stuck(reading):
            return "is stuck"
        # An impact can be sudden, but a leg is not unloaded within one reading.
        if (self._load_n - load) / self._weight_n > max(_MAX_UNLOADING_BW_S * dt_s, 0.5) and (
            load < 0.25 * self._weight_n
        ):
            return "vanished"
        return ""

    def _is_stuck(self, reading: LegState) -> bool:
        load, since_ns, angles = self._unchanged
        if reading.load_n != load:
            angles = (reading.knee_rad, reading.ankle_rad, reading.shank_rad)
            self._unchanged = (reading.load_n, reading.stamp_ns, angles)
            self._stuck = False
        elif not self._stuck and (limit_ms := self._settings.stuck_load_ms):
            now = (reading.knee_rad, reading.ankle_rad, reading.shank_rad)
            self._stuck = abs(reading.stamp_ns - since_ns) >= limit_ms * NS_PER_MS and any(
                abs(new - old) > _MOVED_RAD for new, old in zip(now, angles, strict=True)
            )
        return self._stuck
