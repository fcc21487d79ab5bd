"""Text files of the OpenBCI GUI, which writes electrodes in microvolts and acceleration in g."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.recordings.formats.delimited import ColumnHeading, fitted
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.model import Recording
from myostride.recordings.tables.columns import read_columns

SIGNATURE = r"^\W*%\s*openbci raw"

_BOOKKEEPING = re.compile(r"sample index|timestamp.*|not used|other", re.IGNORECASE)


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read a file. Its time stamps are those of arrival, so the header's rate is used."""
    table = read_columns(path, mapping)
    header = "\n".join(table.above).casefold()
    rate = re.search(r"sample rate\s*=\s*(\d+(?:\.\d+)?)", header)
    rate_hz = float(rate[1]) if rate else math.nan
    names = table.cells(table.above[-1])
    if table.above[-1].lstrip('" ').startswith("%"):
        # Before version 5 there were no names: an index, the electrodes, three more, and times.
        stated = re.search(r"number of channels\s*=\s*(\d{1,3})", header)
        width = table.values.shape[1]
        count = int(stated[1]) if stated else min(table.texts, default=width) - 4
        names = ["Sample Index", *(f"EXG Channel {i}" for i in range(count))]
        names += [f"Accel Channel {i}" for i in range(3)]
        names += ["Timestamp"] * (width - len(names))
    headings = fitted(path, table, [ColumnHeading(name) for name in names])
    channels = []
    for column, (heading, values) in enumerate(zip(headings, table.values.T, strict=False)):
        if column not in table.texts and not _BOOKKEEPING.fullmatch(heading.name or "other"):
            unit = {"exg": "uV", "acc": "g"}.get(heading.name[:3].casefold(), "")
            channels.append(guess_channel(heading.name, values, rate_hz, unit))
    notes = [*table.notes]
    if skips := _skips(table.values[:, 0]):
        notes.append(f"The sample index skips {skips} times; samples were lost there.")
    return Recording(path, "OpenBCI text", tuple(channels), notes=tuple(notes))


def _skips(index: NDArray[Any]) -> int:
    """How often a counter that wraps round takes other than its usual step."""
    index = index[np.isfinite(index)]
    if len(index) < 3:
        return 0
    steps = np.diff(index)
    usual = np.median(steps)
    wraps = (index[:-1] == index.max()) & (index[1:] == index.min())
    return int(((steps != usual) & (steps != 0) & ~wraps).sum())
