"""C3D files of motion laboratories: analog channels, force plates and joint angles."""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from myostride.errors import InputError, require
from myostride.input_limits import check_shape
from myostride.recordings.meaning.guess import guess_channel, side_of
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.model import Channel, Recording
from myostride.text import first_bytes

_BLOCK_BYTES = 512
_MIPS = bytes([86])
"""Marks the one kind of processor that wrote big-endian files."""


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read all but the markers. Each plate adds its vertical force, as plate1_fz and so on."""
    start = first_bytes(path)
    if start[1:2] != b"\x50" or path.stat().st_size <= _BLOCK_BYTES * max(start[0], 2):
        raise InputError(f"{path}: not a C3D file, or cut short before its data")
    ezc3d = require("ezc3d", "formats")
    notes = []
    try:
        file = ezc3d.c3d(str(path), extract_forceplat_data=True)
    except (RuntimeError, ValueError, IndexError) as error:
        file = ezc3d.c3d(str(path))
        notes.append(f"The force plates cannot be calibrated ({str(error)[:100]}).")
    # ezc3d reads the frames that are there, and rewrites the header to agree.
    order = ">" if start[_BLOCK_BYTES * (start[0] - 1) + 3 :][:1] == _MIPS else "<"
    first, last = struct.unpack_from(f"{order}HH", start, 6)
    if (count := file["data"]["points"].shape[2]) < last - first + 1 and count:
        notes.append(f"The file is cut short: it has {count} of {last - first + 1} frames.")
    plates = list(_plates(file))
    channels = [*_analogs(path, file, bool(plates)), *plates]
    angles = list(_angles(file))
    if markers := file["data"]["points"].shape[1] - len(angles) // 3:
        notes.append(f"{markers} markers are left out.")
    frames = file["header"]["points"]
    origin_s = frames["first_frame"] / frames["frame_rate"] if frames["frame_rate"] else 0.0
    return Recording(path, "C3D", (*channels, *angles), notes=tuple(notes), origin_s=origin_s)


def _texts(file: Any, group: str, key: str) -> list[str]:
    """A list of texts, with its continuations (LABELS2...) beyond 255 entries."""
    parameters = file["parameters"].get(group, {})
    keys = sorted(
        (k for k in parameters if re.fullmatch(rf"{key}\d*", k)), key=lambda k: (len(k), k)
    )
    return [str(text).strip() for k in keys for text in parameters[k]["value"]]


def _analogs(path: Path, file: Any, has_plates: bool) -> Iterator[Channel]:
    data, rate_hz = file["data"]["analogs"][0], file["header"]["analogs"]["frame_rate"]
    check_shape(path, len(data))
    blank = [""] * len(data)
    texts = (_texts(file, "ANALOG", key) + blank for key in ("LABELS", "UNITS", "DESCRIPTIONS"))
    for values, label, unit, description in zip(data, *texts, strict=False):
        channel = guess_channel(label, values, rate_hz, unit)
        described = guess_channel(description, values, rate_hz, unit).info.kind
        if channel.info.kind == "other" and described != "load":
            channel = replace(channel, info=replace(channel.info, kind=described))
        if channel.role == "load" and has_plates:
            channel = replace(channel, role="")
        yield replace(channel, side=channel.side or side_of(description))


def _plates(file: Any) -> Iterator[Channel]:
    for number, plate in enumerate(file["data"].get("platform", ()), 1):
        # Laboratories differ in which axis is up; a plate's corners show it.
        corners = plate["corners"]
        normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 0])
        force = plate["force"][np.abs(normal).argmax() if normal.any() else 2]
        rate_hz = file["header"]["analogs"]["frame_rate"]
        channel = guess_channel(f"plate{number}_fz", force, rate_hz, plate["unit_force"])
        yield replace(channel, role="load")


def _angles(file: Any) -> Iterator[Channel]:
    """The points that a model wrote as angles. The first component is flexion."""
    angles = set(_texts(file, "POINT", "ANGLES"))
    unit = "".join(_texts(file, "POINT", "ANGLE_UNITS")[:1])
    points, rate_hz = file["data"]["points"], file["header"]["points"]["frame_rate"]
    for index, label in enumerate(_texts(file, "POINT", "LABELS")[: points.shape[1]]):
        for axis, values in zip("xyz", points[:, index], strict=False):
            if label in angles:
                yield guess_channel(f"{label}_{axis}", values, rate_hz, unit, kind="angle")
