"""OpenSim storage and motion files (.sto, .mot). They are in SI, but angles may be in degrees."""

import re
from dataclasses import replace
from pathlib import Path

from myostride.recordings.formats.delimited import ColumnHeading, from_columns
from myostride.recordings.meaning.guess import is_rectified
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.model import Channel, Recording
from myostride.recordings.tables.columns import read_columns

SIGNATURE = r"^\W*endheader\b"

_ROTATION = (
    r"angle|flex|adduction|rotation|_rot\b|_rot_|tilt|list|obliquity|extension|bending|_add_"
    r"|pro_sup|_dev_"
)
_GROUND_FORCE = re.compile(r"force.*_v([xyz])$", re.IGNORECASE)


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read a table of coordinates, moments, ground forces or muscle activity."""
    table = read_columns(path, mapping, after=SIGNATURE)
    header = "\n".join(table.above[:-1]).casefold()
    stated = re.search(r"indegrees\s*=\s*(yes|no)|angles are in (degrees|radians)", header)
    angle_unit = "" if not stated else "deg" if {"yes", "degrees"} & {*stated.groups()} else "rad"
    names = table.cells(table.above[-1])
    if len(names) < table.values.shape[1]:
        names = table.above[-1].split()
    if re.match(SIGNATURE, table.above[-1], re.IGNORECASE):
        names = []
    headings = [ColumnHeading(name, _unit(name.casefold(), angle_unit)) for name in names]
    recording = from_columns(path, "OpenSim", table, headings, mapping)
    notes = list(recording.notes)
    rows = re.search(r"(?:nrows|datarows)[\s=]*(\d{1,12})", header)
    if rows and int(rows[1]) != len(table.values):
        notes.append(f"The header says {rows[1]} rows, but there are {len(table.values)}.")
    channels = [_with_role(channel, names) for channel in recording.channels]
    if any(channel.role == "knee_torque" and channel.sign == -1 for channel in channels):
        notes.append(
            "Knee moments are taken to be positive in extension, as in the gait2392 model; "
            "if not, set their sign to 1 in a mapping file."
        )
    return replace(recording, channels=tuple(channels), notes=tuple(notes))


def _unit(name: str, angle_unit: str) -> str:
    if name == "time":
        return "s"
    if re.search(r"_p[xyz]$|_t[xyz](/value)?$", name):
        return "m"
    if re.search(r"moment|torque|force.*_m[xyz]$", name):
        return "N m"
    if "force" in name and not name.endswith("/activation"):
        return "N"
    if re.search(_ROTATION, name) and not re.search(r"activation|length|^(flex|ext)_", name):
        speed = name.endswith(("/speed", "_u", "_vel"))
        return f"{angle_unit}/s" if speed and angle_unit else angle_unit
    return ""


def _with_role(channel: Channel, names: list[str]) -> Channel:
    name = channel.info.name
    if force := _GROUND_FORCE.search(name):
        if force[1].casefold() != "y":  # y is up
            return replace(channel, role="")
        # By custom the right foot's force has no prefix, and the left's has l_ or 1_.
        lowered = [other.casefold() for other in names]
        side = channel.side
        if not side and name.startswith("1_") and name[2:].casefold() in lowered:
            side = "left"
        elif not side and {f"l_{name.casefold()}", f"1_{name.casefold()}"} & {*lowered}:
            side = "right"
        return replace(channel, role="load", side=side)
    if channel.role == "load":
        return replace(channel, role="")
    if channel.role == "knee_torque" and not any(
        n.casefold() == name.casefold().removesuffix("_moment") for n in names
    ):
        # Models that count flexion as positive (Rajagopal et al. 2016) also have a kneecap.
        return replace(channel, sign=1 if any("beta" in n.casefold() for n in names) else -1)
    if channel.info.kind == "emg" and is_rectified(channel.values):
        return replace(channel, info=replace(channel.info, kind="emg_level"))
    return channel
