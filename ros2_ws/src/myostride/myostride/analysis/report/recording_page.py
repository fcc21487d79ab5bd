"""The report on any other recording: its channels, their gaps and faults, and its steps."""

from collections import defaultdict
from math import inf, nan
from typing import Any

import numpy as np

from myostride.analysis.figures import SKY
from myostride.analysis.gait.events import GaitSettings
from myostride.analysis.gait.feet import Choices, find_feet
from myostride.analysis.gait.page import add_timing
from myostride.analysis.gait.results import side_summary
from myostride.analysis.gait.strides import strides_of
from myostride.analysis.gait.trial import GaitTrial, SideStrides
from myostride.analysis.page import Page
from myostride.analysis.report.drawing import draw_lanes, draw_stacked
from myostride.analysis.report.traces import Trace
from myostride.analysis.tables import Table, printable
from myostride.errors import InputError
from myostride.recordings.meaning.mapping import listed
from myostride.recordings.model import Channel, Recording
from myostride.recordings.spool import release
from myostride.signal.measures import piled_up

_CHUNK = 1_000_000
_DRAWN_OF_A_KIND = 16
_DRAWN_LABELS = 20
_ROWS_SHOWN = 200
_CLIPPED_SHARE = 0.002
_CLIPPABLE = ("emg", "nerve", "accel", "gyro")
_HEADER = {
    "name": "Channel",
    "kind": "Kind",
    "unit": "Unit",
    "rate_hz": "Rate (Hz)",
    "samples": "Samples",
    "missing": "Missing",
    "lowest": "Lowest",
    "highest": "Highest",
    "fault": "Fault",
}


class RecordingReport:
    """A recording as data, text, tables or a page."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._walk = _walking(recording)
        channels = [_described(channel) for channel in recording.channels]
        self.data: dict[str, Any] = {
            "format": recording.format,
            "duration_s": recording.duration_s,
            "channels": channels,
            "lost_samples": sum(channel["missing"] for channel in channels),
            "faults": [
                {"kind": "channel", "what": f"{channel['name']}: {channel['fault']}"}
                for channel in channels
                if channel["fault"]
            ],
            "latency_ms": None,
            "sides": {side.foot.name: side_summary(side) for side in self._walk.sides},
            "notes": list(recording.notes),
        }

    def text(self) -> str:
        lines = [f"{name}: {value}" for name, value in self._facts().items()]
        return "\n".join(map(printable, [*lines, *self._findings(), *self.data["notes"]]))

    def tables(self) -> dict[str, Table]:
        return {"channels": Table.of(self.data["channels"], list(_HEADER))}

    def page(self) -> Page:
        recording = self._recording
        page = Page(f"Recording report: {recording.path.resolve().name}", recording.format)
        page.facts(self._facts())
        for finding in (findings := self._findings()):
            page.note(finding, "warning")
        if not findings:
            page.note("No channel is flat or clipped, and no sample is missing.", "good")
        for note in recording.notes:
            page.note(note)
        if self._walk.sides:
            page.heading("Walking")
            add_timing(page, self._walk)
        self._add_signals(page)
        page.heading("Channels")
        rows = self.tables()["channels"].rows
        more = f" The first {_ROWS_SHOWN}; --csv has all." * (len(rows) > _ROWS_SHOWN)
        caption = "Latency and lost messages can be told only from the bag of a myostride run."
        page.table(list(_HEADER.values()), rows[:_ROWS_SHOWN], caption + more)
        return page

    def _facts(self) -> dict[str, str]:
        return {
            "Length": f"{self.data['duration_s']:.1f} s",
            "Channels": str(len(self.data["channels"])),
            "Flat or clipped": str(len(self.data["faults"])),
            "Samples missing": str(self.data["lost_samples"]),
        }

    def _findings(self) -> list[str]:
        names = defaultdict(list)
        for channel in self.data["channels"]:
            if fault := channel["fault"] or ("samples missing" if channel["missing"] else ""):
                names[fault].append(channel["name"])
        found = [f"{fault.capitalize()}: {listed(which)}." for fault, which in names.items()]
        return found if self.data["channels"] else ["The recording has no channels."]

    def _add_signals(self, page: Page) -> None:
        kinds = defaultdict(list)
        for channel in self._recording.channels:
            kinds[channel.info.kind].append(channel)
        whole_s = max(self._recording.duration_s, 1e-3)
        labels = defaultdict(list)
        for interval in self._recording.labels:
            labels[interval.label].append((interval.start_s, interval.end_s))
        if kinds:
            page.heading("Signals")
        if lanes := {name: (SKY, spans) for name, spans in list(labels.items())[:_DRAWN_LABELS]}:
            with page.figure("Labels.", 0.8 + 0.2 * len(lanes)) as figure:
                draw_lanes(axes := figure.subplots(), lanes, whole_s)
                axes.set(xlim=(0, whole_s), xlabel="Time (s)")
        for kind, channels in sorted(kinds.items(), key=lambda item: item[0] == "other"):
            drawn = channels[:_DRAWN_OF_A_KIND]
            some = f", the first {len(drawn)} of {len(channels)}" * (len(drawn) < len(channels))
            caption = f"Channels of kind {kind}{some}. Each has its own scale, given at the right."
            with page.figure(caption, 0.7 + 0.36 * len(drawn)) as figure:
                axes = figure.subplots()
                draw_stacked(axes, list(map(_trace, drawn)), [c.info.unit for c in drawn])
                axes.set(xlim=(0, whole_s), xlabel="Time (s)")


def _trace(channel: Channel) -> Trace:
    trace = Trace([channel.info.name])
    trace.add_block(channel.start_s, channel.info.rate_hz, channel.values[:, None])
    release(channel.values)
    return trace


def _described(channel: Channel) -> dict[str, Any]:
    values, info = channel.values, channel.info
    parts = [values[first : first + _CHUNK] for first in range(0, len(values), _CHUNK)]
    lowest, highest, known = inf, -inf, 0
    for part in (part[np.isfinite(part)] for part in parts):
        if len(part):
            lowest, highest = min(lowest, float(part.min())), max(highest, float(part.max()))
            known += len(part)
    fault = "empty" if not known else "flat" if lowest == highest and known > 1 else ""
    clipped = piled_up(parts, lowest, highest) if known and info.kind in _CLIPPABLE else 0
    if clipped > _CLIPPED_SHARE * known:
        fault = "clipped"
    release(values)
    ends = (lowest, highest) if known else (nan, nan)
    row = (info.name, info.kind, info.unit, info.rate_hz, len(values), len(values) - known)
    return dict(zip(_HEADER, (*row, *ends, fault), strict=True))


def _walking(recording: Recording) -> GaitTrial:
    """The sides that walked, by their loads; a gyroscope may be anywhere, and is left to `gait`."""
    settings = GaitSettings()
    try:
        feet = find_feet(recording, Choices(source="load"), settings, [])
    except InputError:
        return GaitTrial([])
    sides = [SideStrides(foot, strides_of(foot.events, settings)) for foot in feet]
    return GaitTrial([side for side in sides if side.counted])
