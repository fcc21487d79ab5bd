"""Small recordings made in the tests, and short ways to look at what was read."""

import itertools
import struct
from pathlib import Path

import numpy as np

from myostride.recordings.meaning.mapping import parse_mapping
from myostride.recordings.reader import read_recording


def read(folder, content, name="trial.csv", mapping=""):
    """Write `content` and read it as a recording."""
    path = Path(folder, name)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_recording(path, parse_mapping(mapping, "map.yaml"))


def by_name(recording):
    return {channel.info.name: channel for channel in recording.channels}


def summary(recording):
    """Name, kind, unit, rate and length of each channel."""
    return [
        (c.info.name, c.info.kind, c.info.unit, round(c.info.rate_hz, 3), len(c.values))
        for c in recording.channels
    ]


def table(columns, rate_hz):
    """CSV text with a column of times."""
    rows = np.column_stack(list(columns.values()))
    lines = (",".join(map(repr, [i / rate_hz, *row])) for i, row in enumerate(rows.tolist()))
    return ",".join(["time (s)", *columns]) + "\n" + "\n".join(lines) + "\n"


def walking(seconds=6.0, rate_hz=200.0, mass_kg=82.0):
    """A stride a second, with the knee and the load counted the other way round from ours."""
    phase = np.arange(round(seconds * rate_hz)) / rate_hz % 1
    stance = phase < 0.6
    return {
        "knee angle (deg)": -np.where(stance, 3 + phase, 60 * np.sin((phase - 0.6) / 0.4 * np.pi)),
        "knee speed (deg/s)": np.zeros(len(phase)),
        "thigh angle (deg)": 20 * np.cos(2 * np.pi * phase),
        "load cell Fz (kN)": -np.where(stance, mass_kg * 9.81e-3, 0.0) + 1e-3 * np.sin(40 * phase),
    }


def xdf(*streams):
    """An XDF file. A stream is (XML of its header, format for struct or None, stamps, rows)."""

    def chunk(tag, body):
        return b"\x04" + struct.pack("<IH", len(body) + 2, tag) + body

    out = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (header, code, stamps, rows) in enumerate(streams, 1):
        out += chunk(2, struct.pack("<I", number) + f"<info>{header}</info>".encode())
        body = struct.pack("<IBI", number, 4, len(rows))
        for stamp, row in zip(stamps, rows, strict=True):
            body += struct.pack("<Bd", 8, stamp)
            for value in row:
                text = bytes([1, len(value)]) + value.encode() if code is None else b""
                body += text or struct.pack(f"<{code}", value)
        out += chunk(3, body)
    return out


def rows(*columns, delimiter=","):
    """Lines of text. A column that is shorter than the first ends in empty cells."""
    lines = itertools.zip_longest(
        *(np.asarray(column).tolist() for column in columns), fillvalue=""
    )
    return "".join(delimiter.join(map(str, line)) + "\n" for line in lines)


def contents(recording):
    """All that is read of the channels, to compare."""
    return [
        (*about, c.role, c.side, round(c.start_s, 9), np.nan_to_num(c.values, nan=-9).tolist())
        for about, c in zip(summary(recording), recording.channels, strict=True)
    ]
