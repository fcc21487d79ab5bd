"""Which channels of a recording a decoder takes, and in what form."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np

from myostride.channels import ChannelInfo, leg_channels
from myostride.decoding.frames import Signal
from myostride.decoding.model import check_channels
from myostride.errors import InputError
from myostride.messages.base import NS_PER_S
from myostride.recordings.meaning.mapping import listed
from myostride.recordings.model import Channel, Recording
from myostride.recordings.roles import in_si

BIOLOGICAL = ("emg", "emg_level", "nerve")
_DRIVEN = ("knee_", "ankle_", "shank_", "foot_")
_USUAL = (*BIOLOGICAL, "accel", "gyro", "load", "pressure", "angle", "speed")


def is_measured(channel: Channel) -> bool:
    """False for a stage's output in a bag, which the live decoder is not given."""
    return not channel.derived


def choose_channels(recording: Recording, patterns: Sequence[str]) -> tuple[ChannelInfo, ...]:
    """The channels that match `patterns`, or else the usual ones, in SI units.

    Every pattern must match one. A channel without a single sample is as good as absent.
    """
    present = [channel for channel in recording.channels if np.isfinite(channel.values).any()]
    names = [channel.info.name for channel in present]
    offered = listed(names, 12) if names else "none"
    wanted = set() if patterns else _usual([channel.info for channel in present])
    for pattern in patterns:
        matches = {name for name in names if name == pattern or fnmatchcase(name, pattern)}
        if not matches:
            raise InputError(
                f"{recording.path}: --channels {pattern} matches no channel; it has {offered}"
            )
        wanted |= matches
    if not wanted:
        raise InputError(
            f"{recording.path}: no channel is known as EMG or a movement sensor; "
            f"choose with --channels from {offered}"
        )
    return tuple(in_si(channel).info for channel in present if channel.info.name in wanted)


def _usual(channels: Sequence[ChannelInfo]) -> set[str]:
    """The sensors that the wearer moves, and not a powered leg's controller.

    What the controller moves follows the mode that it is in. A decoder trained on that scores well
    on recordings, and then in closed loop agrees with its own mistakes.
    """
    names = {channel.name for channel in channels if channel.kind in _USUAL} - {"other_load_n"}
    if any(channel.name in ("knee_nm", "ankle_nm") for channel in channels):
        names -= {c.name for c in leg_channels(1.0) if c.name.startswith(_DRIVEN)}
    return names


def signals_of(recording: Recording, channels: Sequence[ChannelInfo], subject: str) -> list[Signal]:
    """The samples of `channels`, as playback would publish them. `subject` is who needs them."""
    names = {channel.name for channel in channels}
    found = [in_si(c) if c.info.name in names else c for c in recording.channels]
    check_channels(channels, [channel.info for channel in found], f"{recording.path}: {subject}")
    return [
        Signal(channel.info, channel.values, round(channel.start_s * NS_PER_S))
        for channel in found
        if channel.info.name in names
    ]
