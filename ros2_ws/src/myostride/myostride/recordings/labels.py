"""Labels from a table of intervals."""

import itertools
import math
from dataclasses import replace
from pathlib import Path

from myostride.errors import InputError
from myostride.modes import Mode
from myostride.recordings.model import Interval, Recording
from myostride.recordings.tables.cells import CellTable, Row, key_of, read_cells

_START = ("start_s", "start", "start_time", "onset_s", "onset")
_END = ("end_s", "end", "end_time", "stop_s", "stop")
_LABEL = ("label", "mode", "movement", "activity")
_MODES = {key_of(mode): str(mode) for mode in Mode} | {"rest": "rest"}
_SLACK_S = 1e-6


def with_labels(recording: Recording, path: Path) -> Recording:
    """`recording` with the labels of the table in `path`, in place of its own.

    The columns are start_s, end_s and label, in seconds from the first sample. A `trial` column
    numbers repetitions, and a `file` column lets one table serve several recordings.
    """
    table = read_cells(path, expect=(*_START, *_END, *_LABEL))
    columns = table.column(*_START), table.column(*_END), table.column(*_LABEL)
    rows = [row for row in _rows_of(table, recording.path) if row.cells[columns[2]]]
    if not rows:
        raise InputError(f"{path}: no row gives a label for {recording.path.name}")
    trial = table.find("trial", "repetition")
    found = sorted(
        ((_interval(table, row, columns, trial), row) for row in rows),
        key=lambda pair: pair[0].start_s,
    )
    for (earlier, above), (later, row) in itertools.pairwise(found):
        if later.start_s < earlier.end_s - _SLACK_S:
            raise table.error(row, columns[0], f"overlaps the interval on line {above.line}")
    last, row = found[-1]
    if last.start_s >= recording.duration_s:
        raise table.error(
            row,
            columns[0],
            f"{last.start_s:g} is past the end of {recording.path.name} "
            f"({recording.duration_s:g} s); times are seconds from its first sample",
        )
    labels = (replace(i, end_s=min(i.end_s, recording.duration_s)) for i, _ in found)
    return replace(recording, labels=tuple(labels))


def names_files(path: Path) -> bool:
    """Whether the table in `path` says which recording each row is about."""
    return read_cells(path, expect=(*_START, *_END, *_LABEL)).find("file") is not None


def plain_label(text: str) -> str:
    """`text` as it is, except that a mode gets its one spelling: "Stairs Up" is stairs_up."""
    return _MODES.get(key_of(text), " ".join(text.split()))


def _rows_of(table: CellTable, recording: Path) -> list[Row]:
    file = table.find("file")
    names = {recording.name, recording.stem}
    return [
        row
        for row in table.rows
        if file is None or row.cells[file].replace("\\", "/").rpartition("/")[2] in names
    ]


def _interval(
    table: CellTable, row: Row, columns: tuple[int, int, int], trial_column: int | None
) -> Interval:
    start, end, label = columns
    start_s, end_s = table.required_number(row, start), table.required_number(row, end)
    if not 0 <= start_s < math.inf:
        raise table.error(row, start, "must be 0 or more seconds from the first sample")
    if end_s <= start_s:
        raise table.error(row, end, f"{end_s:g} is not after the start, {start_s:g}")
    trial = None
    if trial_column is not None:
        number = table.required_number(row, trial_column)
        if not number.is_integer():
            raise table.error(row, trial_column, "must be a whole number")
        trial = int(number)
    return Interval(start_s, end_s, plain_label(row.cells[label]), trial)
