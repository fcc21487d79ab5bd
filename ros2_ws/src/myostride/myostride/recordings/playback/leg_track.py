"""A recording's joint angles and load as the readings of a leg."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.hardware import GRAVITY_M_S2
from myostride.messages.leg import IMU_CHANNELS
from myostride.recordings.model import Channel, Recording, Role, Side
from myostride.recordings.roles import by_role, in_si
from myostride.recordings.spool import count_missing, release

LEG_ROLES: dict[str, Role] = {
    "knee_rad": "knee_angle",
    "knee_rad_s": "knee_speed",
    "knee_nm": "knee_torque",
    "ankle_rad": "ankle_angle",
    "ankle_rad_s": "ankle_speed",
    "ankle_nm": "ankle_torque",
    "load_n": "load",
    "thigh_rad": "thigh_angle",
    "thigh_rad_s": "thigh_speed",
    "shank_rad": "shank_angle",
    "shank_rad_s": "shank_speed",
    "knee_c": "knee_temperature",
    "ankle_c": "ankle_temperature",
}
"""The role of each field of LegState."""
_ZERO_SHARE = 0.1
_ROWS_AT_ONCE = 2000


def leg_side(recording: Recording, preferred: Side) -> Side | None:
    """The side that has both a load and a joint angle, if any has."""
    sides: tuple[Side, ...] = (preferred, "", "right", "left")
    for side in sides:
        roles = {c.role for c in recording.channels if c.side in (side, "")}
        if "load" in roles and roles & {"knee_angle", "ankle_angle"}:
            return side
    return None


class LegTrack:
    """The fields of LegState that a recording has or implies, for one side."""

    def __init__(self, recording: Recording, side: Side) -> None:
        self.notes: list[str] = []
        self.fields: dict[str, Channel] = {}
        for name, role in LEG_ROLES.items():
            channel = by_role(recording, role, side) or by_role(recording, role, "")
            if channel and count_missing(channel.values) < len(channel.values):
                self.fields[name] = channel
        opposite: Side = "left" if side == "right" else "right"
        if other := by_role(recording, "load", "other") or by_role(recording, "load", opposite):
            self.fields["other_load_n"] = other
        named = {channel.info.name: channel for channel in recording.channels}
        self._imu = (
            [in_si(named[n]) for n in IMU_CHANNELS] if named.keys() >= {*IMU_CHANNELS} else []
        )
        self._complete()

    @property
    def clock(self) -> Channel:
        """The channel whose samples are the leg's readings."""
        return next(iter(self.fields.values()))

    def mass_kg(self) -> float | None:
        """The mass that the load shows while this leg alone bears it; None if it never steps."""
        load = self.fields["load_n"].values
        load = load[:: max(1, len(load) // 200_000)]
        load = load[np.isfinite(load)]
        low, high = np.percentile(load, [5, 95])
        if not low < 0.1 * high or high <= 0:
            return None
        return float(np.median(load[load > 0.5 * high])) / GRAVITY_M_S2

    def reads_zero_in_swing(self) -> bool:
        """A lab's software sets a force plate's reading to 0 below a threshold."""
        load = self.fields["load_n"].values
        return bool(_ZERO_SHARE < np.mean(load[:: max(1, len(load) // 200_000)] == 0.0) < 1.0)

    def readings(self, rate_hz: float) -> Iterator[tuple[float, dict[str, Any]]]:
        """The time and fields of each reading. Each channel gives its latest sample by then."""
        clock, names = self.clock, list(self.fields)
        count = round((clock.end_s - clock.start_s) * rate_hz)
        for first in range(0, count, _ROWS_AT_ONCE):
            times = clock.start_s + np.arange(first, min(first + _ROWS_AT_ONCE, count)) / rate_hz
            rows = np.column_stack([_at(c, times) for c in (*self.fields.values(), *self._imu)])
            there = np.isfinite(rows).any(axis=1)
            for time_s, row in zip(times[there].tolist(), rows[there].tolist(), strict=True):
                fields: dict[str, Any] = dict(zip(names, row, strict=False))
                yield time_s, fields | {"imu": tuple(row[len(names) :])}

    def _complete(self) -> None:
        fields, derived = self.fields, []
        for wanted, known, sign in (("shank", "thigh", -1), ("thigh", "shank", 1)):
            if f"{wanted}_rad" not in fields and fields.keys() >= {f"{known}_rad", "knee_rad"}:
                segment = fields[f"{known}_rad"]
                times = segment.start_s + np.arange(len(segment.values)) / segment.info.rate_hz
                values = segment.values + sign * _at(fields["knee_rad"], times)
                fields[f"{wanted}_rad"] = replace(segment, values=values)
                self.notes.append(f"The {wanted} angle is derived from those of {known} and knee.")
        for part in ("knee", "ankle", "thigh", "shank"):
            angle, speed = fields.get(f"{part}_rad"), fields.get(f"{part}_rad_s")
            if angle and (speed is None or not np.nan_to_num(speed.values).any()):
                change = np.diff(angle.values, prepend=angle.values[0])
                change = np.where(np.isnan(change) & np.isfinite(angle.values), 0.0, change)
                fields[f"{part}_rad_s"] = replace(angle, values=change * angle.info.rate_hz)
                derived.append(part)
        if derived:
            self.notes.append(
                f"Absent or all-zero speeds are derived from the angles: {', '.join(derived)}."
            )


def _at(channel: Channel, times: NDArray[np.float64]) -> NDArray[np.float64]:
    index = np.floor((times - channel.start_s) * channel.info.rate_hz + 1e-6).astype(np.int64)
    # A slower channel may end up to one of its periods before the others.
    inside = (index >= 0) & (index <= len(channel.values))
    values = np.full(len(times), math.nan)
    values[inside] = channel.values[np.minimum(index[inside], len(channel.values) - 1)]
    release(channel.values)
    return values
