"""The quality of every EMG channel of a recording."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import isnan, nan
from typing import Any

import numpy as np

from myostride.analysis.channel_series import matching, series_of
from myostride.analysis.electrodes import quality
from myostride.analysis.series import Floats, Series, Span, deviation, finite, median, normalised
from myostride.errors import InputError
from myostride.recordings.meaning.mapping import listed
from myostride.recordings.model import Recording
from myostride.recordings.recorded_mains import recorded_mains_hz
from myostride.signal.mains import MAINS_HZ, other_mains
from myostride.signal.measures import decibels

MOST_CHANNELS = 64
LOWEST_RATE_HZ = 200.0
_LOUD_HUM = 0.1
"""Share of a channel's RMS. Fainter lines come by chance too, and are never flagged."""
_RESTING = ("rest", "relax", "relaxed", "baseline", "sit")


@dataclass(frozen=True)
class Request:
    """What the user says about the channels. Everything is optional."""

    channels: str | None = None
    monopolar: str | None = None
    """Globs for contacts that were recorded against a common reference, in their order."""
    bipolar: str | None = None
    active: Sequence[Span] = ()
    rest: Sequence[Span] = ()
    mains_hz: float = nan
    """Measure hum at this frequency, whatever a rig or the signal says."""
    rig_mains_hz: float | None = None
    """What the lab's rig states, in place of the rig in a bag."""


@dataclass(frozen=True, eq=False)
class ChannelQuality:
    """One channel, in microvolts where its unit is known."""

    emg: Series
    spectra: quality.Spectra
    hum: float

    def record(self) -> dict[str, Any]:
        active, rest = (self.spectra.rms_of(d) for d in (self.spectra.active, self.spectra.rest))
        best_db, best_hz, low_hz, high_hz = self.spectra.peak() if rest else (nan,) * 4
        return {
            "name": self.emg.name,
            "unit": self.emg.unit,
            "active_rms": active,
            "rest_rms": rest,
            "snr_db": float(decibels(active**2, rest**2)),
            "peak_snr_db": best_db,
            "peak_hz": best_hz,
            "useful_from_hz": low_hz,
            "useful_to_hz": high_hz,
            "hum_rms": self.hum,
            "hum_percent_of_active": 100 * self.hum / active if active else nan,
        }


@dataclass(frozen=True, eq=False)
class Montage:
    """Channels that were wired the same way."""

    channels: Sequence[ChannelQuality]
    correlation: float
    """The median over the pairs, hum included, as Lewis 2013 compares them."""

    def record(self) -> dict[str, Any]:
        records = [channel.record() for channel in self.channels]
        names = ("snr_db", "rest_rms", "hum_rms", "hum_percent_of_active")
        return {
            "channels": [record["name"] for record in records],
            **{name: median(record[name] for record in records) for name in names},
            "correlation": self.correlation,
        }


@dataclass(frozen=True, eq=False)
class Survey:
    """What `survey` found."""

    channels: Sequence[ChannelQuality]
    mains_hz: float
    cross_talk: Floats
    montages: dict[str, Montage]
    profiles: dict[str, list[Floats]]
    """For each labelled movement and channel, the RMS over normalised time, a row a repetition."""
    notes: Sequence[str]


def survey(recording: Recording, request: Request) -> Survey:
    """Measure the raw EMG of `recording`."""
    try:
        return _survey(recording, request)
    except InputError as error:
        raise InputError(f"{recording.path}: {error}") from None


def _survey(recording: Recording, request: Request) -> Survey:
    named = request.channels or ",".join(filter(None, (request.monopolar, request.bipolar)))
    emg = _channels(recording, named, "--channels" if request.channels else "--monopolar")
    movements = defaultdict(list)
    for interval in recording.labels:
        movements[interval.label].append((interval.start_s, interval.end_s))
    resting = [
        s for label in list(movements) if label.casefold() in _RESTING for s in movements.pop(label)
    ]
    # Labels follow the cue, and muscles lag it: only the middle of a labelled span is sure.
    rest = request.rest or list(map(_middle, resting))
    notes = list(recording.notes)
    if not rest:
        notes.append("Rest is each channel's quietest fifth; --rest or labels say otherwise.")
    if not request.active:
        notes.append("Contraction is each channel's loudest fifth of the time outside any rest.")
    if isnan(mains_hz := request.mains_hz):
        mains_hz = _mains_hz(emg, request.rig_mains_hz or recorded_mains_hz(recording), notes)

    def measured(series: Series) -> ChannelQuality:
        hum = 0.0 if isnan(mains_hz) else quality.mains_hum(series, mains_hz)
        return ChannelQuality(series, quality.spectra(series, request.active, rest), hum)

    channels = list(map(measured, emg))
    if humming := [c.emg.name for c in channels if c.hum > c.spectra.rms_of(c.spectra.rest)]:
        notes.append(
            f"Hum is above rest in {listed(humming)}: it is measured over the whole recording, "
            "and the stretches of rest have less of it than most."
        )
    montages = {
        name: Montage(list(map(measured, members)), _typical(quality.correlations(members)))
        for name, members in _montages(recording, request).items()
    }
    profiles: dict[str, list[Floats]] = {label: [] for label in movements}
    for level in map(_moving_rms, emg if movements else []):
        for label, spans in movements.items():
            profiles[label].append(
                normalised(level, np.clip(spans, level.start_s, level.end_s).tolist())
            )
    profiles = {label: curves for label, curves in profiles.items() if any(map(len, curves))}
    cross_talk = quality.correlations(emg, mains_hz)
    return Survey(channels, mains_hz, cross_talk, montages, profiles, notes)


def _mains_hz(emg: Sequence[Series], stated_hz: float | None, notes: list[str]) -> float:
    """The rig's frequency, unless another hums more, and loudly: a wrong rig must not hide hum."""
    if not stated_hz:
        return quality.guess_mains_hz(emg)
    found_hz = quality.guess_mains_hz(emg, (stated_hz, *MAINS_HZ))
    if isnan(found_hz) or found_hz == stated_hz:
        return stated_hz
    if not any(quality.mains_hum(c, found_hz) > _LOUD_HUM * deviation(c.values) for c in emg):
        return stated_hz
    notes.append(f"Check the rig: {other_mains(found_hz, stated_hz)}.")
    return found_hz


def _channels(recording: Recording, patterns: str, option: str) -> list[Series]:
    chosen = [c for c in recording.channels if c.info.kind in ("emg", "nerve")]
    chosen = matching(recording.channels, patterns, option) if patterns else chosen
    if not chosen:
        raise InputError("has no raw EMG and no impedance; name the channels with --channels")
    if len(chosen) > MOST_CHANNELS:
        raise InputError(
            f"{len(chosen)} channels are over the limit of {MOST_CHANNELS}; choose with --channels"
        )
    for channel in chosen:
        if channel.info.rate_hz < LOWEST_RATE_HZ:
            raise InputError(
                f"{channel.info.name}: {channel.info.rate_hz:g} Hz is too slow for raw EMG"
            )
        if len(channel.values) < channel.info.rate_hz:
            raise InputError(f"{channel.info.name}: needs a second of signal or more")
    return [
        replace(series, unit="uV", values=series.values * 1e6) if series.unit == "V" else series
        for series in map(series_of, chosen)
    ]


def _montages(recording: Recording, request: Request) -> dict[str, list[Series]]:
    if not request.monopolar:
        if request.bipolar:
            raise InputError("--bipolar needs --monopolar to be compared with")
        return {}
    contacts = _channels(recording, request.monopolar, "--monopolar")
    if request.bipolar:
        return {
            "monopolar": contacts,
            "bipolar": _channels(recording, request.bipolar, "--bipolar"),
        }
    if (
        len(contacts) < 2
        or len({(c.unit, c.rate_hz, c.start_s, len(c.values)) for c in contacts}) > 1
    ):
        raise InputError("--monopolar: needs two or more channels of one unit, rate and length")
    pairs = [
        replace(a, name=f"{a.name} - {b.name}", values=a.values - b.values)
        for a, b in pairwise(contacts)
    ]
    return {"monopolar": contacts, "bipolar": pairs}


def _middle(span: Span) -> Span:
    margin = 0.15 * (span[1] - span[0])
    return span[0] + margin, span[1] - margin


def _typical(matrix: Floats) -> float:
    return median(finite(matrix[np.triu_indices(len(matrix), 1)]))


def _moving_rms(emg: Series) -> Series:
    """The deviation in each tenth of a second."""
    length = round(0.1 * emg.rate_hz)
    windows = np.reshape(emg.values[: len(emg.values) // length * length], (-1, length))
    rate_hz = emg.rate_hz / length
    return Series(emg.name, emg.unit, windows.std(axis=1), rate_hz, emg.start_s + 0.5 / rate_hz)
