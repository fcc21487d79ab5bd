"""The Human Gait Database (Chereshnev and Kertesz-Farkas 2018)."""

import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myostride.channels import ChannelInfo, Kind
from myostride.errors import InputError
from myostride.modes import Mode
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.meaning.timing import runs_of
from myostride.recordings.meaning.units import STANDARD_GRAVITY_M_S2
from myostride.recordings.model import Channel, Interval, Recording, Side
from myostride.recordings.tables.cells import key_of
from myostride.recordings.tables.columns import read_columns

FORMAT = "hugadb"
SIGNATURE = r"\bacc_rf_x\b.*\bgyro_lt_z\b|\bgyro_lt_z\b.*\bacc_rf_x\b|^\W*#ActivityID\b"
"""Found in the opening lines of such a file."""

_RATE_HZ = 59.0
_FULL_SCALE = 32768
_SENSORS: dict[str, tuple[Kind, str, float]] = {
    "acc": ("accel", "m/s^2", 2 * STANDARD_GRAVITY_M_S2 / _FULL_SCALE),
    "gyro": ("gyro", "rad/s", math.radians(2000) / _FULL_SCALE),
    "EMG": ("emg_level", "", 1.0),
}
_COLUMNS = {
    key_of(name): name
    for name in (
        *(
            f"{s}_{leg}{p}_{a}"
            for leg in "rl"
            for p in "fst"
            for s in ("acc", "gyro")
            for a in "xyz"
        ),
        "EMG_r",
        "EMG_l",
    )
}
_ACTIVITIES = {
    1: Mode.WALK,
    3: Mode.STAIRS_UP,
    4: Mode.STAIRS_DOWN,
    5: Mode.SIT,
    6: Mode.SIT_DOWN,
    7: Mode.STAND_UP,
    8: Mode.STAND,
}
_CLIPPED_SHARE = 0.002


def read_hugadb(path: Path, mapping: ChannelMap | None = None) -> Recording:
    """Read one trial. Activities that are no locomotion mode of ours are left unlabelled.

    Some trials' gyros read ten times too much. They are reported and not rescaled: the file does
    not say which they are, and a guess from the whole trial would let late samples change early
    decisions.
    """
    mapping = mapping or ChannelMap()
    table = read_columns(path, mapping, counts=True)
    rate_hz = mapping.rate_hz or _RATE_HZ
    headers = ([key_of(cell) for cell in table.cells(line)] for line in reversed(table.above))
    header = next((cells for cells in headers if _COLUMNS.keys() & set(cells)), None)
    if header is None:
        raise InputError(f"{path}: the header row (acc_rf_x, acc_rf_y, ...) is missing")
    width = table.values.shape[1]
    if width > len(header) or _COLUMNS.keys() & set(header[width:]):
        raise InputError(f"{path}: the header names {len(header)} columns, and rows have {width}")
    for column, cells in table.texts.items():
        if header[column] in _COLUMNS or header[column] == "act":
            line, cell = max(zip(table.lines, cells, strict=False), key=lambda row: bool(row[1]))
            raise InputError(
                f"{path}: line {line}, column {column + 1}: {cell[:40]!r} is not a number"
            )
    fractions = np.flatnonzero((table.values % 1 > 0).any(axis=1))
    if len(fractions) and not (np.abs(table.values) >= 1000).any():
        raise InputError(
            f"{path}: line {table.lines[fractions[0]]}: this format holds whole counts; "
            "if a point marks thousands here, save the file without it"
        )
    counts = dict(zip(header, table.values.T, strict=False))
    channels = [_channel(_COLUMNS[k], v, rate_hz) for k, v in counts.items() if k in _COLUMNS]
    notes = [*table.notes]
    if mapping.rate_hz is None:
        notes.append(f"The file has no time column; the rate is taken as {_RATE_HZ:g} Hz.")
    if any(
        key.startswith("gyro") and np.mean(np.abs(values) >= _FULL_SCALE - 1) > _CLIPPED_SHARE
        for key, values in counts.items()
    ):
        notes.append("Gyros clip: this study recorded some at ten times their stated gain.")
    labels = _labels(counts["act"], rate_hz) if "act" in counts else ()
    return Recording(path, FORMAT, tuple(channels), labels, tuple(notes))


def participant(path: Path) -> str | None:
    """The participant's number, from a name such as HuGaDB_v2_various_01_00.txt."""
    found = re.search(r"_(\d+)_\d+$", path.stem)
    return found[1] if found else None


def _channel(name: str, counts: NDArray[np.float64], rate_hz: float) -> Channel:
    sensor, place = name.split("_")[:2]
    kind, unit, scale = _SENSORS[sensor]
    side: Side = "right" if place.startswith("r") else "left"
    return Channel(ChannelInfo(name, kind, unit, rate_hz), counts * scale, side=side)


def _labels(codes: NDArray[np.float64], rate_hz: float) -> tuple[Interval, ...]:
    labels = [str(_ACTIVITIES.get(code, "")) for code in codes.tolist()]
    return runs_of(labels, np.arange(len(labels)) / rate_hz, len(labels) / rate_hz)
