"""MATLAB files whose layout says more than their names do."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from myostride.errors import InputError
from myostride.recordings.formats.matlab_variables import Variables
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.mapping import matches
from myostride.recordings.meaning.units import si_scale, split_unit
from myostride.recordings.model import Recording, Role

# The log of a powered knee and ankle: unit, role and sign by variable.
_LEG_LOG: dict[str, tuple[str, Role, int]] = {
    "KneeEncoder.FilteredJointAngle": ("deg", "knee_angle", 1),
    "AnkleEncoder.FilteredJointAngle": ("deg", "ankle_angle", 1),
    "LoadCell.Fz": ("N", "load", -1),
    "ThighIMU.ThetaX": ("deg", "thigh_angle", 1),
    "ThighIMU.GyroX": ("rad/s", "thigh_speed", 1),
    "KneeEncoder.JointVelocity": ("deg/s", "knee_speed", 1),
    "AnkleEncoder.JointVelocity": ("deg/s", "ankle_speed", 1),
    "ControllerOutputs.KneeTorqueCommand": ("N m", "knee_torque", 1),
    "ControllerOutputs.AnkleTorqueCommand": ("N m", "ankle_torque", 1),
}
_LEG_LOG_UNITS = {
    "LoadCell.F?": "N",
    "LoadCell.M?": "N m",
    "*IMU.Theta?": "deg",
    "*IMU.Gyro?": "rad/s",
    "*IMU.Accel?": "g",
    "*Encoder.*JointAngle": "deg",
}

LEG_LOG_NEEDS = frozenset(list(_LEG_LOG)[:3])


def delsys_export(path: Path, variables: Variables) -> Recording:
    """An export of the Delsys File Utility, whose rows are padded with zeros to the longest."""
    names, rates = variables.texts["Channels"], variables.arrays["Fs"].reshape(-1)
    data = np.atleast_2d(variables.arrays["Data"])
    data = data if len(data) == len(names) else data.T
    if len(rates) == 1:
        rates = np.repeat(rates, len(names))
    if not len(names) == len(rates) == len(data) or not (rates > 0).all():
        raise InputError(f"{path}: Channels, Fs and Data do not give a name and rate for each row")
    duration_s = data.shape[1] / rates.max()
    channels = []
    for name, rate_hz, row in zip(names, rates, data, strict=True):
        filled = int(np.flatnonzero(np.nan_to_num(row)).max(initial=-1)) + 1
        values = row[: max(filled, round(duration_s * rate_hz))]
        heading, unit = split_unit(name)
        channels.append(guess_channel(heading, values, rate_hz, unit))
    return Recording(path, "Delsys MATLAB export", tuple(channels))


def state_biopac_rate(variables: Variables) -> None:
    """Turn AcqKnowledge's interval between samples, `isi`, into a rate beside the data."""
    interval = variables.arrays.get("isi", np.empty(0))
    unit, factor = si_scale("".join(variables.texts.pop("isi_units", ())))
    if interval.size == 1 and interval.item() > 0 and unit == "s":
        variables.arrays.setdefault("fs", np.array(1 / (interval.item() * factor)))


def leg_log(recording: Recording) -> Recording:
    """`recording`, which is the log of a powered leg, with its units, roles and signs."""
    channels = []
    for channel in recording.channels:
        name = channel.info.name
        unit = next((unit for glob, unit in _LEG_LOG_UNITS.items() if matches(name, glob)), "")
        unit, role, sign = _LEG_LOG.get(name, (unit, "", 1))
        fresh = guess_channel(
            name, channel.values, channel.info.rate_hz, unit, kind=None if unit else "other"
        )
        channels.append(replace(fresh, role=role, side="", sign=-1 if sign < 0 else 1))
    note = (
        "The file names no units. Those shown are the ones of this kind of powered-leg log; "
        "its torques are commanded, not measured."
    )
    return replace(
        recording,
        format="powered-leg log",
        channels=tuple(channels),
        notes=(*recording.notes, note),
    )
