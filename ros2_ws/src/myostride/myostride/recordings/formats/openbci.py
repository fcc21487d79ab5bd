"""Text files of the OpenBCI GUI, which writes electrodes in microvolts and acceleration in g."""

import math
import re
from pathlib import Path

from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.meaning.timing import counted_grid
from myostride.recordings.model import Recording
from myostride.recordings.tables.columns import read_columns
from myostride.recordings.tables.headings import ColumnHeading, fitted

SIGNATURE = r"^\W*%\s*openbci raw"

_BOOKKEEPING = re.compile(r"sample index|timestamp.*|not used|other", re.IGNORECASE)


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read a file. Its time stamps are those of arrival, so the header's rate is used."""
    table = read_columns(path, mapping, after=r"\W*%")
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
    grid = counted_grid(table.values[:, 0], rate_hz, str(path), len(headings))
    channels = []
    for column, (heading, values) in enumerate(zip(headings, table.values.T, strict=False)):
        if column not in table.texts and not _BOOKKEEPING.fullmatch(heading.name or "other"):
            unit = {"exg": "uV", "acc": "g"}.get(heading.name[:3].casefold(), "")
            channels.append(grid.channel(heading.name, values, unit))
    notes = [*table.notes, *([f"Sample index: {grid.note}."] if grid.note else [])]
    return Recording(path, "OpenBCI text", tuple(channels), notes=tuple(notes))
