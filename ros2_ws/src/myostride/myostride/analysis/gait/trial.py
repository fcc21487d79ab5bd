"""The analysis of one trial: its sides, their symmetry, and its rises from a chair."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import isfinite, nan

from myostride.analysis.gait.events import GaitSettings
from myostride.analysis.gait.feet import LOWEST_RATE_HZ, Choices, Foot, find_feet
from myostride.analysis.gait.rising import rises_by_knee, rises_by_load, total
from myostride.analysis.gait.signals import NamedSeries, find_signals
from myostride.analysis.gait.strides import Index, Stride, asi, robinson_index, strides_of
from myostride.analysis.series import Floats, Span, highest, normalised
from myostride.errors import InputError
from myostride.modes import Mode
from myostride.recordings.model import Recording


@dataclass(frozen=True)
class Curve:
    """One signal over several movements, each normalised to 0-100 % of its time."""

    signal: NamedSeries
    owner: str
    rows: Floats


@dataclass(frozen=True)
class SideStrides:
    """A foot's strides, and the signals that go with it."""

    foot: Foot
    strides: Sequence[Stride]
    signals: Sequence[NamedSeries] = ()

    @cached_property
    def steady(self) -> list[Stride]:
        return [stride for stride in self.strides if stride.steady]

    @cached_property
    def counted(self) -> list[Stride]:
        """The steady strides; without any, as on a force plate, every whole stance."""
        return self.steady or [stride for stride in self.strides if isfinite(stride.stance_s)]

    def span(self, stride: Stride) -> Span:
        return stride.span if self.steady else (stride.strike_s, stride.strike_s + stride.stance_s)

    def peaks(self, stride: Stride) -> dict[str, float]:
        """The largest load and joint angle, and the largest size of each torque and power."""
        start_s, end_s = self.span(stride)
        peaks = {}
        for signal in self.signals:
            if not signal.muscle:
                values = signal.series.during(start_s, end_s if isfinite(end_s) else start_s)
                sized = signal.name.endswith(("torque", "power"))
                peaks[column_name("peak", signal)] = highest(abs(values) if sized else values)
        return peaks

    def curves(self) -> list[Curve]:
        spans = [self.span(stride) for stride in self.counted]
        return _curves([(self.foot.name, signal) for signal in self.signals], spans)


@dataclass(frozen=True)
class GaitTrial:
    """What `analyse` found."""

    sides: Sequence[SideStrides]
    rises: Sequence[Span] = ()
    signals: Sequence[NamedSeries] = ()
    """All but the loads, whatever their side."""
    notes: Sequence[str] = ()
    mass_kg: float = nan

    @cached_property
    def symmetry(self) -> dict[str, Index]:
        """The first side against the second: `asi`, and Robinson's index of each variable."""
        if len(self.sides) != 2:
            return {}
        first, second = ([_variables(s, stride) for stride in s.counted] for s in self.sides)
        if not (first and second):
            return {}
        indices = {"asi": asi(self.sides[0].steady, self.sides[1].steady)}
        for name in first[0]:
            if name in second[0]:
                indices[name] = robinson_index([v[name] for v in first], [v[name] for v in second])
        # The index means nothing for a variable that is not positive on both sides.
        return {name: i for name, i in indices.items() if i.first > 0 and i.second > 0}

    def rise_signals(self) -> list[tuple[str, NamedSeries]]:
        """Each foot's load and every other signal, with the name of its side."""
        names = {side.foot.side: side.foot.name for side in self.sides if side.foot.side}
        names[""] = next((side.foot.name for side in self.sides if side.foot.prosthetic), "")
        loads = [
            (s.foot.name, NamedSeries("load", "", s.foot.load)) for s in self.sides if s.foot.load
        ]
        return [*loads, *((names.get(s.side, s.side), s) for s in self.signals)]

    def rise_curves(self) -> list[Curve]:
        return _curves(self.rise_signals(), self.rises)


def column_name(measure: str, signal: NamedSeries) -> str:
    """Such as peak_knee_torque_nm."""
    name = signal.name if signal.muscle else signal.name.replace(" ", "_")
    return "_".join(filter(None, (measure, name, signal.series.unit.replace(" ", "").lower())))


def together(recordings: Sequence[Recording]) -> Recording:
    """The files of one trial as one recording, lined up by their own clocks."""
    if len(recordings) == 1:
        return recordings[0]
    notes = [f"{r.path.name}: {note}" for r in recordings for note in r.notes]
    origins = [recording.origin_s for recording in recordings]
    shifts = [origin - min(origins) for origin in origins]
    if any(shifts) and max(origins) >= min(r.origin_s + r.duration_s for r in recordings):
        notes.append(
            "The files' times do not overlap, so they are lined up by their first samples."
        )
        shifts = [0.0] * len(shifts)
    pairs = list(zip(recordings, shifts, strict=True))
    return replace(
        recordings[0],
        channels=tuple(replace(c, start_s=c.start_s + s) for r, s in pairs for c in r.channels),
        labels=tuple(
            replace(label, start_s=label.start_s + s, end_s=label.end_s + s)
            for r, s in pairs
            for label in r.labels
        ),
        notes=tuple(notes),
        origin_s=min(origins) if any(shifts) else origins[0],
    )


def analyse(recording: Recording, choices: Choices, settings: GaitSettings) -> GaitTrial:
    """Find the strides and the rises of `recording`."""
    notes = list(recording.notes)
    try:
        feet = find_feet(recording, choices, settings, notes)
    except InputError as error:
        raise InputError(f"{recording.path}: {error}") from None
    signals = find_signals(recording, notes)
    rises = _rises(recording, feet, signals)
    if not feet and not rises:
        raise InputError(
            f"{recording.path}: has no force, load, pressure or foot or shank gyroscope to find "
            "steps in; name the channels with --left and --right, or add a file with --together"
        )
    # A signal of no known side is timed by the prosthesis, or else by the first foot.
    home = next((foot for foot in feet if foot.prosthetic), feet[0] if feet else None)
    sides = []
    for foot in feet:
        own = [s for s in signals if (s.side == foot.side if s.side else foot is home)]
        load = [NamedSeries("load", foot.side, foot.load)] if foot.load else []
        sides.append(SideStrides(foot, strides_of(foot.events, settings), [*load, *own]))
    unsided = sum(not signal.side for signal in signals)
    if unsided and home and not home.prosthetic and len(feet) > 1:
        notes.append(f"{unsided} signals name no side, and are timed by the {home.name} foot.")
    return GaitTrial(sides, rises, signals, notes, choices.mass_kg or nan)


def _rises(
    recording: Recording, feet: Sequence[Foot], signals: Sequence[NamedSeries]
) -> list[Span]:
    loads = [foot.load for foot in feet if foot.load]
    knees = [s.series for s in signals if s.name == "knee angle" and s.series.unit == "deg"]
    knees = [knee for knee in knees if knee.rate_hz >= LOWEST_RATE_HZ]
    if knees and loads:
        return rises_by_knee(knees[0], total(loads))
    labelled = [(i.start_s, i.end_s) for i in recording.labels if i.label == Mode.STAND_UP]
    return labelled or (rises_by_load(loads) if len(loads) == 2 else [])


def _variables(side: SideStrides, stride: Stride) -> dict[str, float]:
    times = {"stance_s": stride.stance_s, "swing_s": stride.swing_s, "stride_s": stride.stride_s}
    return times | side.peaks(stride)


def _curves(signals: Sequence[tuple[str, NamedSeries]], spans: Sequence[Span]) -> list[Curve]:
    curves = [Curve(signal, owner, normalised(signal.series, spans)) for owner, signal in signals]
    return [curve for curve in curves if len(curve.rows)]
