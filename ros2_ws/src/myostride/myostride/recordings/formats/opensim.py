"""OpenSim storage and motion files (.sto, .mot). They are in SI, but angles may be in degrees."""

import itertools
import re
from dataclasses import replace
from pathlib import Path

from myostride.channels import Kind
from myostride.recordings.formats.delimited import from_columns
from myostride.recordings.meaning.guess import TELLING, guess_channel, is_rectified
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.model import Channel, Recording
from myostride.recordings.tables.columns import read_columns
from myostride.recordings.tables.headings import ColumnHeading

SIGNATURE = r"^\W*endheader\b"

_ROTATION = (
    r"angle|flex|adduction|rotation|_rot\b|_rot_|tilt|list|obliquity|extension|bending|_add_"
    r"|pro_sup|_dev_"
)
_CONTENTS = {
    "position": ("coordinates|positions", r"_q$"),
    "speed": ("speeds|velocities", r"kinematics_(u|vel_\w+)$"),
    "acceleration": ("accelerations", r"kinematics_(dudt|acc_\w+)$"),
    "force": ("actuatorforces", r"(actuation|optimization)_force$"),
    "other": (
        r"actuator(speeds|powers)|positionerrors|modelprobes|momentarm.*|\w*(fiber|tendon)\w*|length",
        r"actuation_(speed|power)$|_perr$|muscleanalysis_(?!moment_)",
    ),
}
"""OpenSim's tools name a column after its coordinate or muscle, whatever they computed of it.
These are the titles and the ends of the file names by which they tell what that is."""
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
    content = _content(header, path.stem.casefold())
    headings = [ColumnHeading(name, _unit(name, angle_unit, content)) for name in names]
    recording = from_columns(path, "OpenSim", table, headings, mapping, exact=True)
    notes = list(recording.notes)
    rows = re.search(r"(?:nrows|datarows)[\s=]*(\d{1,12})", header)
    if rows and int(rows[1]) != len(table.values):
        notes.append(f"The header says {rows[1]} rows, but there are {len(table.values)}.")
    channels = [_with_role(_of_content(channel, content), names) for channel in recording.channels]
    if any(channel.role == "knee_torque" and channel.sign == -1 for channel in channels):
        notes.append(
            "Knee moments are taken to be positive in extension, as in the gait2392 model; "
            "if not, set their sign to 1 in a mapping file."
        )
    return replace(recording, channels=tuple(channels), notes=tuple(notes))


def _content(header: str, stem: str) -> str:
    """What the file's title says that its columns are, or else its name."""
    title = header.partition("\n")[0].strip(' \t,;"')[:TELLING]
    by_title = (
        content for content, (titles, _) in _CONTENTS.items() if re.fullmatch(titles, title)
    )
    by_name = (content for content, (_, end) in _CONTENTS.items() if re.search(end, stem))
    return next(itertools.chain(by_title, by_name), "position")


def _unit(name: str, angle_unit: str, content: str) -> str:
    name = name[-TELLING:].casefold()
    if name == "time":
        return "s"
    if content == "other":
        return ""
    if name.endswith(("/speed", "_u", "_vel")):
        content = "speed"
    elif name.endswith(("/accel", "_dudt", "_acc")):
        content = "acceleration"
    per_time = {"speed": "/s", "acceleration": "/s^2"}.get(content, "")
    slides = re.search(r"_p[xyz]$|_t[xyz](/\w+|_u|_vel|_dudt|_acc)?$", name)
    turns = re.search(_ROTATION, name) and not re.search(r"activation|length|^(flex|ext)_", name)
    if content == "force":
        return "N m" if turns and not slides else "N" if slides else ""
    if slides:
        return f"m{per_time}"
    if re.search(r"moment|torque|force.*_m[xyz]$", name):
        return "N m"
    if "force" in name and not name.endswith("/activation"):
        return "N"
    return angle_unit + per_time if turns and angle_unit else ""


def _of_content(channel: Channel, content: str) -> Channel:
    """`channel` without the kind that its name suggests, where the file holds something else."""
    kind: Kind = channel.kind
    if not channel.unit and (content != "position" or channel.name.endswith(("/speed", "_u"))):
        kind = "speed" if kind == "angle" and content in ("speed", "position") else "other"
    elif kind == "accel" and content == "acceleration":
        kind = "other"  # A coordinate's acceleration is no accelerometer's reading.
    fresh = guess_channel(channel.name, channel.values, channel.rate_hz, channel.unit, kind=kind)
    role = "" if content == "force" else fresh.role  # A reserve actuator's is not the joint's.
    return replace(channel, info=fresh.info, role=role)


def _with_role(channel: Channel, names: list[str]) -> Channel:
    name = channel.info.name
    if force := _GROUND_FORCE.search(name[-TELLING:]):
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
