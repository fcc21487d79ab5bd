"""A recording as the amplifier and the leg. It cannot react to what the stages command."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from myostride.channels import ChannelInfo, leg_channels
from myostride.config.rig import Rig
from myostride.devices.base import Device, DeviceStatus, EmgDevice, LegDevice
from myostride.errors import InputError
from myostride.messages.base import NS_PER_S
from myostride.messages.leg import LegOutput, LegState
from myostride.messages.signals import SampleBlock
from myostride.profile import Profile
from myostride.recordings.meaning.mapping import listed, parse_mapping
from myostride.recordings.meaning.units import si_scale
from myostride.recordings.model import Channel, Recording
from myostride.recordings.playback.blocks import BlockStream, in_step
from myostride.recordings.playback.leg_track import LegTrack, leg_side
from myostride.recordings.reader import read_recording
from myostride.settings import Settings

_CALIBRATION_VALUES = 8_000_000
"""A profile is derived from this much of the start: 8 minutes of 8 channels at 2 kHz."""


class PlaybackOptions(Settings):
    """Which recording is played."""

    path: str
    """The file or folder."""
    mapping: str = ""
    """The text of a mapping file, so that a bag of the run carries it."""


@lru_cache(maxsize=1)
def _load(options: PlaybackOptions, _changed_ns: int) -> Recording:
    mapping = parse_mapping(options.mapping, "options.mapping")
    return read_recording(options.path, mapping, lambda channel: not channel.derived)


class _Recorded(Device):
    Options = PlaybackOptions
    physical = False

    def __init__(self, rig: Rig, options: Settings) -> None:
        super().__init__(rig, options)
        assert isinstance(options, PlaybackOptions)
        self._options = options
        self._epoch_ns: int | None = None

    @cached_property
    def _recording(self) -> Recording:
        path = Path(self._options.path)
        return _load(self._options, path.stat().st_mtime_ns if path.exists() else 0)

    def start(self, epoch_ns: int) -> None:
        self._epoch_ns = epoch_ns


def _status(finished: bool) -> DeviceStatus:
    return DeviceStatus(
        message="the recording has ended" if finished else "playing", finished=finished
    )


class RecordedEmg(_Recorded, EmgDevice):
    """Plays the rig's EMG channels and all other sensors, in SI where they have a scale."""

    _streams: list[BlockStream] | None = None

    def other_channels(self) -> tuple[ChannelInfo, ...]:
        return tuple(replace(c.info, unit=si_scale(c.info.unit)[0]) for c in self._others())

    def profile(self) -> Profile | None:
        """The profile in the bag, or else one derived from the recording."""
        from myostride.config.profile_files import parse_profile
        from myostride.signal.calibration import derive_profile

        stream = self._muscles()
        if stream is None or self.rig.emg is None:
            return None
        if stored := self._recording.attachments.get("profile.json"):
            return parse_profile(stored.decode(errors="replace"), f"{self._options.path}: profile")
        samples = stream.rows(0, _CALIBRATION_VALUES // len(self.rig.emg.channels))
        return derive_profile(samples, self.rig.emg, self.rig.preprocessing)

    def open(self) -> None:
        muscles = self._muscles()
        self._streams = [muscles] if muscles else []
        self._streams += (BlockStream(group, si=True) for group in in_step(self._others()))

    def read(self, now_ns: int) -> list[SampleBlock]:
        if self._epoch_ns is None:
            return []
        elapsed_s = (now_ns - self._epoch_ns) / NS_PER_S
        streams = self._streams or ()
        return [block for stream in streams for block in stream.until(elapsed_s, self._epoch_ns)]

    def status(self) -> DeviceStatus:
        return _status(self._streams is not None and all(s.finished for s in self._streams))

    def _muscles(self) -> BlockStream | None:
        emg = self.rig.emg
        if emg is None or not emg.channels:
            return None
        named = {channel.info.name: channel for channel in self._recording.channels}
        for name in emg.channels:
            place = f"{self._options.path}: emg.channels: {name}"
            if name not in named:
                raise InputError(f"{place} is not in the recording, which has {listed([*named])}")
            rate_hz, unit = named[name].info.rate_hz, si_scale(named[name].info.unit)[0]
            if not math.isclose(rate_hz, emg.rate_hz, rel_tol=1e-6) or unit != emg.unit:
                raise InputError(
                    f"{place} is played at {rate_hz:g} Hz in {unit!r}, "
                    f"but the rig says {emg.rate_hz:g} Hz in {emg.unit!r}"
                )
        return BlockStream([named[name] for name in emg.channels], si=True)

    def _others(self) -> list[Channel]:
        taken = set(self.rig.emg.channels if self.rig.emg else ())
        if self.rig.leg:
            taken |= {info.name for info in leg_channels(self.rig.leg.rate_hz)}
        return [c for c in self._recording.channels if c.info.name not in taken and len(c.values)]


class RecordedLeg(_Recorded, LegDevice):
    """Plays every reading of a leg's log in turn, one to a call."""

    _readings: Iterator[tuple[float, dict[str, Any]]] | None = None
    _next: tuple[float, dict[str, Any]] | None = None

    def open(self) -> None:
        assert self.rig.leg is not None
        side = leg_side(self._recording, self.rig.leg.side)
        if side is None:
            raise InputError(f"{self._options.path}: a leg needs a load and a knee or ankle angle")
        self._readings = LegTrack(self._recording, side).readings(self.rig.leg.rate_hz)
        self._next = next(self._readings, None)

    def read(self, now_ns: int) -> LegState | None:
        if self._epoch_ns is None or self._readings is None or self._next is None:
            return None
        time_s, fields = self._next
        stamp_ns = self._epoch_ns + round(time_s * NS_PER_S)
        if stamp_ns > now_ns:
            return None
        self._next = next(self._readings, None)
        return LegState(stamp_ns=stamp_ns, **fields)

    def write(self, output: LegOutput) -> None:
        """A recording has no motors."""

    def status(self) -> DeviceStatus:
        return _status(self._readings is not None and self._next is None)
