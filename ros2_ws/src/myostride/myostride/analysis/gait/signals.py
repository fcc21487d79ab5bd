"""The angles, torques, powers and muscles of a trial, in the units that a clinician reads."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from myostride.analysis.channel_series import series_of
from myostride.analysis.series import Series, envelope, filtered
from myostride.recordings.model import Channel, Recording
from myostride.recordings.roles import sign_of
from myostride.recordings.spool import release

JOINTS = ("hip", "knee", "ankle")
QUANTITIES = ("angle", "torque", "power")
MOST_MUSCLES = 32

_SIDE_MARK = re.compile(r"^(left|right|[lr])[\W_]+|[\W_]+(left|right|[lr])$", re.IGNORECASE)


@dataclass(frozen=True)
class NamedSeries:
    """A series under a name that both sides share: "knee angle", "load", or a muscle's."""

    name: str
    side: str
    series: Series
    muscle: bool = False


def is_wanted(channel: Channel) -> bool:
    """Whether gait analysis can use `channel`."""
    return bool(channel.role) or channel.info.kind in ("emg", "emg_level", "gyro", "pressure")


def find_signals(recording: Recording, notes: list[str]) -> list[NamedSeries]:
    """The joints' signals with the project's signs, and the muscles' envelopes."""
    sides = dict.fromkeys(channel.side for channel in recording.channels)
    signals = [s for side in sides for joint in JOINTS for s in _joint(recording, joint, side)]
    muscles = [c for c in recording.channels if c.info.kind == "emg"] or [
        c for c in recording.channels if c.info.kind == "emg_level"
    ]
    if len(muscles) > MOST_MUSCLES:
        notes.append(f"Only the first {MOST_MUSCLES} of {len(muscles)} EMG channels are analysed.")
    for channel in muscles[:MOST_MUSCLES]:
        series = envelope(series_of(channel)) if channel.info.kind == "emg" else series_of(channel)
        release(channel.values)
        if series.unit == "V":
            series = replace(series, unit="uV", values=series.values * 1e6)
        name = _SIDE_MARK.sub("", series.name) if channel.side else series.name
        taken = any((s.name, s.side) == (name, channel.side) for s in signals)
        signals.append(
            NamedSeries(series.name if taken else name, channel.side, series, muscle=True)
        )
    return signals


def _joint(recording: Recording, joint: str, side: str) -> Iterator[NamedSeries]:
    found: dict[str, Series] = {}
    for channel in recording.channels:
        part, _, quantity = channel.role.partition("_")
        if (part, channel.side) == (joint, side) and len(channel.values) > 1:
            found.setdefault(quantity, series_of(channel, sign_of(recording, channel)))
    angle, torque = found.get("angle"), found.get("torque")
    if angle:
        in_degrees = replace(angle, unit="deg", values=np.degrees(angle.values))
        yield NamedSeries(f"{joint} angle", side, in_degrees if angle.unit == "rad" else angle)
    if torque:
        yield NamedSeries(f"{joint} torque", side, torque)
    if angle and torque and angle.unit == "rad" and torque.unit == "N m":
        # From the angle, since a logged speed may be filtered, delayed or absent.
        speed = np.gradient(filtered(angle, "lowpass", 12.0).values) * angle.rate_hz
        power = replace(angle, unit="W", values=speed * torque.at(angle.times()))
        yield NamedSeries(f"{joint} power", side, power)
