"""Biometrics DataLOG text exports, such as the UCI lower-limb set (Sanchez and Sotelo 2014)."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from myostride.errors import InputError
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.meaning.units import spell
from myostride.recordings.model import Recording
from myostride.recordings.tables.columns import read_columns
from myostride.recordings.tables.headings import ColumnHeading, fitted

SIGNATURE = r"^\W*channel \w+: *'.*values"

_CHANNEL = re.compile(r"channel (\w+): *'(.*)'(?:.*?units: *([^,;\t\"]*))?", re.IGNORECASE)
_RATE = re.compile(r"(\d+) samples per second", re.IGNORECASE)
_MOST_TYPOS = 5
"""The UCI set was edited by hand, and has a stray letter."""
_UCI_UNITS = ["mV", "mV", "mV", "mV", "deg"]
_UCI_RATE_HZ = 1000.0


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read an export. Its columns share the rate to which the slower ones were extrapolated."""
    table = read_columns(path, mapping, after=SIGNATURE, typos=_MOST_TYPOS)
    headings, notes = [], list(table.notes)
    for line in table.above:
        if found := _CHANNEL.search(line[:500]):
            unit = spell((found[3] or "").rstrip(". "))
            headings.append(ColumnHeading(found[2].strip() or f"channel_{found[1]}", unit))
        elif re.match(r"\W*digital", line, re.IGNORECASE):
            headings.append(ColumnHeading("digitals"))
    uci = [heading.unit for heading in headings[:5]] == _UCI_UNITS
    if len(headings) + 1 == table.values.shape[1]:
        headings.append(ColumnHeading("digitals"))
    if len(headings) > table.values.shape[1] + (headings[-1].name == "digitals"):
        raise InputError(
            f"{path}: the header names {len(headings)} channels, "
            f"but the rows have {table.values.shape[1]}"
        )
    rates = [float(rate) for line in table.above for rate in _RATE.findall(line[:500])]
    rate_hz = max(rates, default=math.nan)
    if not rates and uci and not mapping.rate_hz:
        rate_hz = _UCI_RATE_HZ
        notes.append(
            "The file gives no rate. It is laid out like the UCI lower-limb set, which is "
            f"documented as {rate_hz:g} Hz; pass --rate if it is from elsewhere."
        )
    channels = []
    for heading, column in zip(fitted(path, table, headings), table.values.T, strict=False):
        # A channel that ends early leaves its cells empty.
        values = column[: np.flatnonzero(np.isfinite(column)).max(initial=-1) + 1]
        if len(values):
            channel = guess_channel(heading.name, values, rate_hz, heading.unit)
            knee = uci and channel.info.kind == "angle" and not channel.role
            channels.append(replace(channel, role="knee_angle") if knee else channel)
    return Recording(path, "Biometrics DataLOG text", tuple(channels), notes=tuple(notes))
