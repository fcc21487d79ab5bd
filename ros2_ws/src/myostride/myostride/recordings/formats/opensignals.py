"""OpenSignals files of biosignalsplux and BITalino devices, as text or HDF5."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.channels import Kind
from myostride.errors import InputError, require
from myostride.recordings.formats.matlab import from_variables
from myostride.recordings.formats.matlab_variables import load_variables
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.meaning.timing import counted_grid
from myostride.recordings.model import Channel, Recording
from myostride.recordings.tables.columns import read_columns
from myostride.recordings.tables.layout import split_line
from myostride.text import opening

SIGNATURE = r"^\W*#\s*opensignals text file format"

_KINDS: dict[str, Kind] = {
    "emg": "emg",
    "acc": "accel",
    "xyz": "accel",
    "gon": "angle",
    "fsr": "pressure",
    "for": "load",
    "tem": "temperature",
}
"""By the first letters of a sensor's type."""
_COUNTS = "counts"
_NOTE = (
    "The values are the converter's counts. The file does not give the sensor's gain; "
    "for a physical unit, set offset, scale and unit in a mapping file."
)


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read a text file, whose header describes the columns of each device in JSON."""
    converted = re.search(r"convertedvalues\W+1", opening(path), re.IGNORECASE)
    table = read_columns(path, mapping, after=r"\W*endofheader", counts=not converted)
    line = next((line for line in table.above if "{" in line), "")
    if line.startswith('"'):
        line = split_line(line, table.delimiter)[0]
    devices = _devices(path, line)
    channels, notes, first = [], list(table.notes), 0
    for address, device in devices.items():
        first += len(device["column"])
        if first > table.values.shape[1]:
            raise InputError(f"{path}: the header names more columns than the rows have")
        # The counter and the digital lines come first; the sensors are the last columns.
        sensors = device["sensor"]
        counter = table.values[:, first - len(device["column"])]
        counted = str(device["column"][0]).casefold() == "nseq"
        grid = counted_grid(counter if counted else counter[:0], math.nan, str(path), len(sensors))
        notes += [f"nSeq: {grid.note}."] if grid.note else []
        labels = device.get("label") or device["column"][-len(sensors) :]
        for at, (label, sensor) in enumerate(zip(labels, sensors, strict=True)):
            name = f"{address.upper()} {label}" if len(devices) > 1 else label
            values = grid.place(table.values[:, first - len(sensors) + at])
            stored = None if grid.sources is None else len(counter)
            channels.append(replace(_channel(name, sensor, values, device), stored=stored))
    return _recording(path, "OpenSignals text", channels, tuple(notes))


def read_hdf5(path: Path, mapping: ChannelMap) -> Recording:
    """Read an HDF5 file. One that is not from OpenSignals is read like a MATLAB file."""
    variables = load_variables(path, skip=("support", "plugin", "events"))
    raw = [name for name in variables.arrays if re.fullmatch(r".+\.raw\.channel_\d+", name)]
    if not raw:
        return from_variables(path, "HDF5", load_variables(path), mapping)
    addresses = {name.rpartition(".raw.")[0] for name in raw}
    channels = []
    with require("h5py", "formats").File(path, "r") as root:
        for name in sorted(raw, key=lambda name: (name.rpartition("_")[0], len(name), name)):
            address, _, key = name.rpartition(".raw.")
            label = variables.texts.get(f"{name}.label", [key])[0]
            sensor = variables.texts.get(f"{name}.sensor", [""])[0]
            shown = f"{address} {label}" if len(addresses) > 1 else label
            values = variables.arrays[name].reshape(-1)
            channels.append(_channel(shown, sensor, values, _lowered(root[address].attrs)))
    return _recording(path, "OpenSignals HDF5", channels, ())


def _devices(path: Path, line: str) -> dict[str, dict[str, Any]]:
    """What the header says of each device, by address, in the order of their columns."""
    try:
        described = _lowered(json.loads(line[line.find("{") : line.rfind("}") + 1]))
    except (ValueError, RecursionError):
        raise InputError(f"{path}: the header's description of the devices is not JSON") from None
    devices = {key: _lowered(d) if isinstance(d, dict) else {} for key, d in described.items()}
    for address, device in devices.items():
        lists = [
            device.get("column"),
            device.get("sensor"),
            device.get("label") or device.get("sensor"),
        ]
        texts = [x for x in lists if isinstance(x, list) and all(isinstance(t, str) for t in x)]
        numbers = (device.get("sampling rate"), device.get("position", 0))
        if not (
            len(texts) == len(lists)
            and len(texts[0]) >= len(texts[1]) == len(texts[2]) > 0
            and all(isinstance(number, int | float) for number in numbers)
        ):
            raise InputError(
                f"{path}: the header lacks the columns, sensors or sampling rate of {address[:40]}"
            )
    return dict(sorted(devices.items(), key=lambda item: item[1].get("position", 0)))


def _lowered(described: Mapping[str, Any]) -> dict[str, Any]:
    return {key.casefold(): value for key, value in described.items()}


def _channel(name: str, sensor: str, values: NDArray[Any], device: Mapping[str, Any]) -> Channel:
    whole = not np.nan_to_num(values % 1).any() and not device.get("convertedvalues")
    kind = _KINDS.get(sensor[:3].casefold(), None if sensor.upper() in ("", "RAW") else "other")
    rate_hz = float(device["sampling rate"])
    return guess_channel(
        name, values.astype(np.float64), rate_hz, _COUNTS if whole else "", kind=kind
    )


def _recording(path: Path, name: str, channels: list[Channel], notes: tuple[str, ...]) -> Recording:
    counted = any(channel.info.unit == _COUNTS for channel in channels)
    return Recording(path, name, tuple(channels), notes=(*notes, _NOTE) if counted else notes)
