"""Channels by what they mean, in SI units and with the project's signs.

Knee flexion and ankle dorsiflexion are positive, a positive torque drives its angle up, and
load is positive in stance.
"""

from dataclasses import replace

import numpy as np

from myostride.errors import InputError
from myostride.recordings.meaning.units import known_unit
from myostride.recordings.model import Channel, Recording, Role, Side

_SI_UNITS = {"load": "N", "angle": "rad", "speed": "rad/s", "torque": "N m", "temperature": "degC"}
_PROBE_SAMPLES = 200_000


def in_si(channel: Channel) -> Channel:
    """`channel` in the SI unit of its own. One whose unit has no known scale stays as it is."""
    unit = known_unit(channel.info.unit)
    if unit is None or unit.name == unit.si:
        return channel
    return replace(
        channel, info=replace(channel.info, unit=unit.si), values=channel.values * unit.factor
    )


def all_by_role(recording: Recording, role: Role) -> tuple[Channel, ...]:
    """Every channel with `role`, in SI and the project's sign; a force plate's each, say.

    Raises InputError if one has a unit that does not fit its role, or none.
    """
    return tuple(_converted(recording, c) for c in recording.channels if c.role == role)


def by_role(recording: Recording, role: Role, side: Side | None = None) -> Channel | None:
    """The first channel with `role` on `side`, or on any side, as from `all_by_role`."""
    for channel in recording.channels:
        if channel.role == role and side in (None, channel.side):
            return _converted(recording, channel)
    return None


def sign_of(recording: Recording, channel: Channel) -> int:
    """What turns `channel` to the project's sign.

    Where the file does not say: a knee bends and a foot presses only one way, so the larger
    excursion is positive, and a knee's speed and torque are counted like its angle.
    """
    if channel.sign:
        return channel.sign
    if channel.role in ("knee_speed", "knee_torque"):
        for angle in recording.channels:
            if angle.role == "knee_angle" and angle.side == channel.side:
                return sign_of(recording, angle)
    if channel.role not in ("knee_angle", "load"):
        return 1
    probe = channel.values[:: max(1, len(channel.values) // _PROBE_SAMPLES)]
    probe = probe[np.isfinite(probe)]
    return -1 if len(probe) and np.percentile(probe, [0.5, 99.5]).sum() < 0 else 1


def _converted(recording: Recording, channel: Channel) -> Channel:
    wanted = _SI_UNITS.get(channel.role.rpartition("_")[2])
    result, name = in_si(channel), channel.info.name
    if wanted and result.info.unit != wanted:
        has = f"is in {channel.info.unit}" if channel.info.unit else "has no unit"
        raise InputError(
            f"{recording.path}: {name} {has}, so it cannot be turned into {wanted}; "
            f"give its unit with --unit '{name}=UNIT', or a scale in a mapping file"
        )
    values = result.values if sign_of(recording, channel) > 0 else -1.0 * result.values
    return replace(result, values=values, sign=1)
