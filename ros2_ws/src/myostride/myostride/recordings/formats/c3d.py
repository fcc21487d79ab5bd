"""C3D files of motion laboratories: analog channels, force plates and joint angles."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from myostride.input_limits import check_shape
from myostride.recordings.formats.c3d_storage import C3dFile, Floats
from myostride.recordings.meaning.guess import guess_channel, side_of, words_of
from myostride.recordings.meaning.loads import FootEvent, foot_event, on_one_foot, stances
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.model import Channel, Recording, Side

_PLATE_CHANNELS = {1: 6, 2: 6, 3: 8, 4: 6, 5: 8, 6: 12, 7: 8}
"""How many analog channels each type of plate has."""
_CALIBRATED = (4, 5, 6, 7)
_SENSOR_SUMS = {
    6: np.eye(3, 6),
    8: np.repeat(np.eye(3), (2, 2, 4), axis=1),
    12: np.tile(np.eye(3), 4),
}
"""What adds a plate's signals up to its three forces, by their number."""
_FOOT_MARKER = re.compile(
    r"(?:^| )(l|r|left|right) ?(?:heel?|toe|cal|fcc|fm|mt|met|ank|foot)(?: \d)?$"
)
_MOST_FOOT_MARKERS = 40


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read all but the markers. Each plate adds its vertical force, as plate1_fz and so on."""
    file = C3dFile(path)
    origin_s = max(file.first_frame - 1, 0) / file.rate_hz
    analogs = file.analogs()
    stated_hz = file.number("ANALOG:RATE")
    if analogs and stated_hz and abs(stated_hz / file.analog_rate_hz - 1) > 1e-3:
        file.notes.append(
            f"The parameters say {stated_hz:g} Hz, but the frames hold analog samples at "
            f"{file.analog_rate_hz:g} Hz, which is used."
        )
    plates = list(_plates(file, analogs, _events(file, origin_s)))
    angles = list(_angles(file))
    if markers := file.point_count - len(angles) // 3:
        file.notes.append(f"{markers} markers are left out.")
    channels = (*_analogs(file, analogs, bool(plates)), *plates, *angles)
    return Recording(path, "C3D", channels, notes=tuple(file.notes), origin_s=origin_s)


def _analogs(file: C3dFile, data: Sequence[Floats], has_plates: bool) -> Iterator[Channel]:
    texts = (file.texts(f"ANALOG:{key}", len(data)) for key in ("LABELS", "UNITS", "DESCRIPTIONS"))
    for values, label, unit, description in zip(data, *texts, strict=False):
        channel = guess_channel(label, values, file.analog_rate_hz, unit)
        described = guess_channel(description, values, file.analog_rate_hz, unit).info.kind
        if channel.info.kind == "other" and described != "load":
            channel = replace(channel, info=replace(channel.info, kind=described))
        if channel.role == "load" and has_plates:
            channel = replace(channel, role="")
        yield replace(channel, side=channel.side or side_of(description))


def _events(file: C3dFile, origin_s: float) -> list[FootEvent]:
    stamps = file.numbers("EVENT:TIMES")
    times = (60 * stamps[:-1:2] + stamps[1::2]).tolist()
    contexts, labels = (file.texts(f"EVENT:{key}", len(times)) for key in ("CONTEXTS", "LABELS"))
    named = [(f"{c} {name}", t) for c, name, t in zip(contexts, labels, times, strict=False)]
    events = (foot_event(name, time_s - origin_s) for name, time_s in named + file.header_events())
    return [event for event in events if event]


def _plates(
    file: C3dFile, analogs: Sequence[Floats], events: Sequence[FootEvent]
) -> Iterator[Channel]:
    unit = file.texts("FORCE_PLATFORM:UNITS", 1)[0] or "N"
    types = file.numbers("FORCE_PLATFORM:TYPE")[: max(int(file.number("FORCE_PLATFORM:USED")), 0)]
    for index, kind in enumerate(types[: len(analogs)].tolist()):
        force = _force(file, analogs, index, kind)
        if force is None:
            file.notes.append(f"Plate {index + 1} (type {kind:g}) cannot be calibrated.")
            continue
        corners = np.nan_to_num(file.numbers("FORCE_PLATFORM:CORNERS")[12 * index :][:12])
        axes = _axes(corners.reshape(4, 3)) if len(corners) == 12 else None
        # Laboratories differ in which axis is up; a plate's corners show it.
        values = force[2] if axes is None else axes[:, np.abs(axes[2]).argmax()] @ force
        channel = guess_channel(f"plate{index + 1}_fz", values, file.analog_rate_hz, unit)
        plate = on_one_foot(replace(channel, role="load"), events)
        if not plate.side and axes is not None:
            side = _foot_above(file, plate, corners.reshape(4, 3), axes)
            plate = replace(plate, side=side, side_inferred=bool(side))
        yield plate


def _force(file: C3dFile, analogs: Sequence[Floats], index: int, kind: float) -> Floats | None:
    """The three forces on a plate's own axes; None if the file does not describe it fully."""
    count = _PLATE_CHANNELS.get(int(kind), 0) if kind.is_integer() else 0
    listed = (*file.shape("FORCE_PLATFORM:CHANNEL"), 0)[0]
    numbers = file.numbers("FORCE_PLATFORM:CHANNEL")[listed * index :][: min(count, listed)]
    if not count or len(numbers) < count or not ((numbers >= 1) & (numbers <= len(analogs))).all():
        return None
    outputs = 6 if kind == 5 else count
    weights = _SENSOR_SUMS[outputs]
    if kind in _CALIBRATED:
        rows, columns = (*file.shape("FORCE_PLATFORM:CAL_MATRIX"), 0, 0)[:2]
        matrix = file.numbers("FORCE_PLATFORM:CAL_MATRIX")[rows * columns * index :]
        if rows < outputs or columns < count or len(matrix) < rows * columns:
            return None
        weights = weights @ matrix[: rows * columns].reshape(columns, rows).T[:outputs, :count]
    used = weights.any(axis=0)  # The centre of pressure may be NaN while nobody is on the plate.
    signals = np.array([analogs[int(number) - 1] for number in numbers])
    force: Floats = weights[:, used] @ signals[used]
    return force


def _axes(corners: Floats) -> Floats | None:
    """A plate's axes in the laboratory, as rows."""
    x = corners[0] - corners[1]
    z = np.cross(x, corners[0] - corners[3])
    axes = np.array([x, np.cross(z, x), z])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True) if z.any() else None


def _foot_above(file: C3dFile, plate: Channel, corners: Floats, axes: Floats) -> Side:
    """The one side whose foot markers stand on the plate in the middle of every stance."""
    middles = [int((start + end) / 2 * file.rate_hz) for start, end in stances(plate)]
    labels = file.texts("POINT:LABELS")[: file.point_count]
    feet = [
        (i, m[1]) for i, name in enumerate(labels) if (m := _FOOT_MARKER.search(words_of(name)))
    ]
    outline = corners @ axes[:2].T
    low, high = outline.min(axis=0), outline.max(axis=0)
    over: dict[Side, list[Floats]] = {"left": [], "right": []}
    for index, side in feet[:_MOST_FOOT_MARKERS] if middles else ():
        places = file.point(index)[:, middles].T @ axes[:2].T
        speeds = np.linalg.norm(np.diff(file.point(index), append=np.nan)[:, middles], axis=0)
        inside = ((places > low) & (places < high)).all(axis=1)
        # The other foot swings past above the plate, at more than two of its widths a second.
        planted = inside & (speeds * file.rate_hz < 2 * (high - low).min())
        over[side_of(side)].append(np.where(np.isnan(speeds), np.nan, planted))
    if not all(markers and np.isfinite(markers).any(axis=0).all() for markers in over.values()):
        return ""
    on = {side: np.nansum(markers, axis=0) > 0 for side, markers in over.items()}
    sides = [side for side in on if on[side].any()]
    return sides[0] if len(sides) == 1 and on[sides[0]].all() else ""


def _angles(file: C3dFile) -> Iterator[Channel]:
    """The points that a model wrote as angles. The first component is flexion."""
    angles = set(file.texts("POINT:ANGLES")) - {""}
    check_shape(file.path, 3 * len(angles))
    unit = file.texts("POINT:ANGLE_UNITS", 1)[0]
    for index, label in enumerate(file.texts("POINT:LABELS")[: file.point_count]):
        if label in angles:
            for axis, values in zip("xyz", file.point(index), strict=True):
                yield guess_channel(f"{label}_{axis}", values, file.rate_hz, unit, kind="angle")
