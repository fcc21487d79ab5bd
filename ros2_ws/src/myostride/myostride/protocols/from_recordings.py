"""Calibration from recordings, with the same sums and the same checks as the guided one."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, cast

import numpy as np
from scipy.ndimage import find_objects, label

from myostride.config.rig import Rig
from myostride.errors import InputError
from myostride.hardware import EmgSettings
from myostride.messages.signals import SampleBlock
from myostride.profile import Profile
from myostride.protocols import efforts as e
from myostride.protocols.screen import Outcome
from myostride.protocols.settings import CalibrationSettings
from myostride.recordings.model import Recording
from myostride.recordings.playback.blocks import BlockStream
from myostride.signal.calibration import burst_peaks
from myostride.signal.filters import Array
from myostride.signal.hops import hop_samples
from myostride.signal.quality import OK
from myostride.signal.roles import check_fit, roles_of
from myostride.signal.settings import PreprocessingSettings
from myostride.signal.stage import EmgPreprocessor

Purpose = Literal["rest", "flexion", "extension", "walk"]
PROCEDURES = ("mvc", "mvc_postures", "electrodes", "walk_peak")

_LABELS: dict[Purpose, str] = {
    "rest": "rest",
    "walk": "walk",
    "flexion": "(knee_)?flex(ion)?(_knee)?",
    "extension": "(knee_)?exten(d|sion)(_knee)?",
}
_MARGIN = 0.15
"""Share of a labelled stretch left out at each end, where the wearer is still reacting."""
_SETTLING_S = 0.3
_QUIET_S = 0.5
_SHORTEST_BURST_S = 0.25
_MOST_FAULTY = 0.1


@dataclass(frozen=True)
class CalibrationSource:
    """A recording, and the names that the rig's EMG channels have in it."""

    recording: Recording
    channels: tuple[str, ...]
    purpose: Purpose | None = None
    """What all of it shows. None goes by its labels, or without any by its bursts."""


@dataclass
class _Stretches:
    """Envelopes, which are NaN wherever a channel could not be trusted."""

    labelled: dict[Purpose, list[Array]] = field(default_factory=dict)
    whole: dict[Purpose | None, list[Array]] = field(default_factory=dict)

    def has(self, purpose: Purpose) -> bool:
        return purpose in self.labelled or purpose in self.whole


def calibrate_from(
    sources: Sequence[CalibrationSource],
    rig: Rig,
    profile: Profile,
    procedure: str,
    settings: CalibrationSettings,
) -> Outcome:
    """Run one of PROCEDURES on `sources`. EMGmax is measured too if they hold walking."""
    assert rig.emg is not None
    emg, found, facts = rig.emg, _Stretches(), {}
    rate_hz = emg.rate_hz / hop_samples(emg.rate_hz)
    only_walks = procedure == "walk_peak" or all(map(_is_walking, sources))
    filters = rig.preprocessing.resolved(emg, profile if only_walks else None)
    for source in sources:
        _sort(source, _envelope(source, filters, emg), rate_hz, found)
    if procedure == "walk_peak" and None in found.whole:
        found.whole.setdefault("walk", []).extend(found.whole.pop(None))
    remarks = []
    try:
        if not only_walks:
            choose = procedure == "electrodes"
            efforts = _efforts(found, emg, None if choose else profile, rate_hz)
            if choose:
                facts["Flexor"], facts["Extensor"] = pair = e.best_pair(efforts, settings)
                profile = e.with_pair(profile, *pair)
            method: e.LevelRule = "extremes" if procedure == "mvc_postures" else "means"
            profile = e.calibrated(profile, emg, filters.chain, efforts, method, settings)
            remarks += e.doubts(efforts, e.muscles_of(emg, profile))
            if None in found.whole:
                remarks.append("without labels, swapped electrodes would go unnoticed")
        if found.has("walk") or procedure == "walk_peak":
            profile = _with_walking(found, rig, emg, profile, rate_hz, settings)
    except InputError as error:
        return Outcome(False, str(error))
    drive = roles_of(emg, profile).drive
    if drive and not profile.channels[drive].walk_peak:
        remarks.append("shared control will use no EMG until EMGmax is measured from walking")
    facts |= e.level_facts(profile, tuple(e.muscles_of(emg, profile).values()))
    return Outcome(True, "; ".join(("Calibrated", *remarks)) + ".", facts, profile)


def _is_walking(source: CalibrationSource) -> bool:
    """Whether it holds nothing from which rest or MVC could be taken."""
    labelled = {_purpose(interval.label) for interval in source.recording.labels} - {None}
    return ({source.purpose} if source.purpose else labelled) == {"walk"}


def _envelope(source: CalibrationSource, filters: PreprocessingSettings, emg: EmgSettings) -> Array:
    named = {channel.info.name: channel for channel in source.recording.channels}
    stream = BlockStream([named[name] for name in source.channels], si=True)
    stage, size = EmgPreprocessor(filters, emg, None), round(emg.rate_hz)
    rows = []
    for first in range(0, len(named[source.channels[0]].values), size):
        block = SampleBlock(
            stamp_ns=0,
            first_sample=first,
            rate_hz=emg.rate_hz,
            channels=emg.channels,
            units=(),
            samples=stream.rows(first, first + size),
        )
        rows += [
            np.where([q == OK for q in a.quality], a.envelope, np.nan) for a in stage.step(block)
        ]
    if len(rows) * hop_samples(emg.rate_hz) < (_SETTLING_S + _QUIET_S) * emg.rate_hz + 2:
        raise InputError(f"{source.recording.path}: too short to calibrate from")
    return np.array(rows)


def _sort(source: CalibrationSource, envelope: Array, rate_hz: float, found: _Stretches) -> None:
    recording, settled = source.recording, round(_SETTLING_S * rate_hz)
    known = [(i, _purpose(i.label)) for i in recording.labels]
    if source.purpose or not known:
        found.whole.setdefault(source.purpose, []).append(envelope[settled:])
        return
    if not any(purpose for _, purpose in known):
        raise InputError(f"{recording.path}: no label is rest, flexion, extension or walk")
    start_s = next(c.start_s for c in recording.channels if c.info.name == source.channels[0])
    for interval, purpose in known:
        margin_s = min(1.0, _MARGIN * (interval.end_s - interval.start_s))
        first = max(settled, round((interval.start_s + margin_s - start_s) * rate_hz))
        last = max(0, round((interval.end_s - margin_s - start_s) * rate_hz))
        if purpose and len(envelope[first:last]):
            found.labelled.setdefault(purpose, []).append(envelope[first:last])


def _purpose(text: str) -> Purpose | None:
    words = "_".join(text.lower().split())
    return next((purpose for purpose, form in _LABELS.items() if re.fullmatch(form, words)), None)


def _efforts(
    found: _Stretches, emg: EmgSettings, profile: Profile | None, rate_hz: float
) -> e.Efforts:
    """Rest and contractions. Without a `profile`, every channel is a candidate for both roles."""
    muscles = e.muscles_of(emg, profile) if profile else {}
    if lacking := set(muscles.values()) - set(emg.channels):
        raise InputError(f"the recording has no channel {min(lacking)!r}, which the profile uses")
    rests = found.labelled.get("rest", []) + found.whole.get("rest", [])
    everything = [x for group in (*found.labelled.values(), *found.whole.values()) for x in group]
    rest = np.vstack(rests) if rests else _quietest(everything, round(_QUIET_S * rate_hz))
    floor = _filled(rest).mean(axis=0)
    columns = {direction: emg.channels.index(name) for direction, name in muscles.items()}
    bouts: dict[e.Direction, list[Array]] = {}
    for direction in muscles or cast(tuple[e.Direction, ...], ("flexion", "extension")):
        bouts[direction] = list(found.labelled.get(direction, []))
        for envelope in found.whole.get(direction, []):
            rise = np.nan_to_num(envelope - floor)[:, list(columns.values()) or slice(None)]
            bouts[direction] += _bursts(envelope, rise.sum(axis=1), rate_hz)
        for envelope in found.whole.get(None, []) if muscles else ():
            rise = np.nan_to_num(envelope - floor)[:, columns[direction]]
            bouts[direction] += _bursts(envelope, rise, rate_hz)
        if not bouts[direction]:
            raise InputError(f"no {direction} was found; label it, or give it in a file of its own")
    stretches = [rest, *(bout for group in bouts.values() for bout in group)]
    bad = np.max([np.isnan(x).mean(axis=0) for x in stretches], axis=0) > _MOST_FAULTY
    return e.Efforts(
        emg.channels,
        _filled(rest),
        {direction: list(map(_filled, group)) for direction, group in bouts.items()},
        frozenset(name for name, faulty in zip(emg.channels, bad, strict=True) if faulty),
    )


def _quietest(envelopes: Iterable[Array], length: int) -> Array:
    """Each channel's own quietest stretch of `length` rows, side by side."""
    joined = np.vstack(list(envelopes))
    windows = np.lib.stride_tricks.sliding_window_view(joined, min(length, len(joined)), axis=0)
    starts = np.nan_to_num(windows.mean(axis=2), nan=np.inf).argmin(axis=0)
    return np.column_stack([windows[start, column] for column, start in enumerate(starts)])


def _bursts(envelope: Array, effort: Array, rate_hz: float) -> list[Array]:
    """The stretches in which `effort` is over half of its peak; the whole if none stands out."""
    runs, _ = label(effort > 0.5 * np.percentile(effort, 99))
    bursts = sorted((envelope[span] for (span,) in find_objects(runs)), key=len)
    return [b for b in bursts if len(b) >= _SHORTEST_BURST_S * rate_hz] or bursts[-1:] or [envelope]


def _filled(envelope: Array) -> Array:
    """`envelope` with each channel's mean in its holes."""
    known = np.isfinite(envelope)
    means = np.where(known, envelope, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.where(known, envelope, means)


def _with_walking(
    found: _Stretches,
    rig: Rig,
    emg: EmgSettings,
    profile: Profile,
    rate_hz: float,
    settings: CalibrationSettings,
) -> Profile:
    check_fit(profile, emg, rig.preprocessing)
    name = e.drive_of(profile, emg)
    peaks: list[float] = []
    for envelope in found.labelled.get("walk", []) + found.whole.get("walk", []):
        values = _filled(envelope)[:, emg.channels.index(name)]
        peaks += burst_peaks(values, profile.channels[name].rest, rate_hz).tolist()
    return e.with_walk_peak(profile, emg, peaks, settings)
