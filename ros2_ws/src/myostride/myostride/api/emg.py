"""EMG through the filters of the live preprocessor."""

import os
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myostride.api.arguments import (
    AnyPath,
    Changes,
    Patterns,
    as_changes,
    as_patterns,
    as_positive,
    exported,
    wrong,
)
from myostride.api.reading import AnyRecording, read_recording
from myostride.api.rigs import load_rig
from myostride.config.rig import Rig
from myostride.errors import InputError
from myostride.hardware import EmgSettings
from myostride.recordings.model import Channel, Recording
from myostride.recordings.recorded_mains import recorded_mains_hz
from myostride.settings import override, validate
from myostride.signal.envelope import bridge, envelope_of, first_finite, mains_notches, pass_band
from myostride.signal.filters import Array, StreamingFilter
from myostride.signal.settings import PreprocessingSettings

_Signals = TypeVar("_Signals", Recording, Channel, Array)


@dataclass(frozen=True, eq=False, repr=False)
class FilteredEmg(Generic[_Signals]):
    """Two forms of the EMG, each of the input's type, times and unit."""

    filtered: _Signals
    """After the pass band and the mains notches."""
    envelope: _Signals
    """That, rectified and smoothed. It steps every 10 ms."""
    settings: PreprocessingSettings

    def __repr__(self) -> str:
        signals = self.filtered
        what = f"an array of shape {signals.shape}" if isinstance(signals, np.ndarray) else signals
        return f"<FilteredEmg: filtered and envelope, each {what}>"


@overload
def filter_emg(
    emg: AnyRecording,
    changes: Changes | None = None,
    *,
    channels: Patterns | None = None,
    rig: Rig | AnyPath | None = None,
) -> FilteredEmg[Recording]: ...
@overload
def filter_emg(
    emg: Channel, changes: Changes | None = None, *, rig: Rig | AnyPath | None = None
) -> FilteredEmg[Channel]: ...
@overload
def filter_emg(
    emg: ArrayLike,
    changes: Changes | None = None,
    *,
    rate_hz: float,
    rig: Rig | AnyPath | None = None,
) -> FilteredEmg[Array]: ...
@exported
def filter_emg(
    emg: AnyRecording | Channel | ArrayLike,
    changes: Changes | None = None,
    *,
    channels: Patterns | None = None,
    rate_hz: float | None = None,
    rig: Rig | AnyPath | None = None,
) -> FilteredEmg[Any]:
    """Filter raw EMG as the leg does: causally, so with the same delay. Missing samples stay NaN.

    Args:
        emg: A recording or its path, one channel, or an array with a row for each instant.
        changes: Settings of the rig's `preprocessing`, such as `{"mains_hz": 60}`.
        channels: Names or globs within a recording; by default, all of its raw EMG.
        rate_hz: The sampling rate of an array.
        rig: The rig whose filters to use. By default they are a new calibration's, with the
            notch at the mains frequency that a bag's rig states, or else at 50 Hz.
    """
    if isinstance(emg, Recording | str | os.PathLike):
        emg = read_recording(emg)
    elif channels is not None:
        raise InputError("channels: only a recording has channels to choose from")
    if rate_hz is not None and isinstance(emg, Recording | Channel):
        raise InputError("rate_hz: is for an array; a recording's channels have their own")
    if isinstance(emg, Recording):
        settings = _settings(rig, changes, recorded_mains_hz(emg))
        return FilteredEmg(*_of_recording(emg, channels, settings), settings)
    settings = _settings(rig, changes, None)
    if isinstance(emg, Channel):
        return FilteredEmg(*_of_channel(emg, settings), settings)
    samples = _as_samples(emg)
    return FilteredEmg(*_of_array(samples, as_positive(rate_hz, "rate_hz"), settings), settings)


def _settings(
    rig: Rig | AnyPath | None, changes: Changes | None, recorded_hz: float | None
) -> PreprocessingSettings:
    base = (
        PreprocessingSettings(mains_hz=recorded_hz) if rig is None else load_rig(rig).preprocessing
    )
    own = {key.removeprefix("preprocessing."): value for key, value in as_changes(changes).items()}
    return validate(PreprocessingSettings, override(base.model_dump(), own), "changes")


def _of_recording(
    recording: Recording, channels: Patterns | None, settings: PreprocessingSettings
) -> tuple[Recording, Recording]:
    chosen = tuple(channel for channel in recording.channels if channel.kind == "emg")
    if patterns := as_patterns(channels):
        chosen = recording.select(patterns)
    if not chosen:
        raise InputError(f"{recording.path}: no channel is known as raw EMG; choose with channels")
    filtered, envelopes = zip(*(_of_channel(channel, settings) for channel in chosen), strict=True)
    return replace(recording, channels=filtered), replace(recording, channels=envelopes)


def _of_channel(channel: Channel, settings: PreprocessingSettings) -> tuple[Channel, Channel]:
    if channel.kind not in ("emg", "nerve", "other"):
        raise InputError(
            f"{channel.name}: is {channel.kind}, not raw EMG; if that is wrong, give its kind in "
            "read_recording's mapping"
        )
    try:
        filtered, envelope = _of_array(channel.values, channel.rate_hz, settings)
    except InputError as error:
        raise InputError(f"{channel.name}: {error}") from None
    level = replace(channel.info, kind="emg_level")
    return replace(channel, values=filtered), replace(channel, info=level, values=envelope)


def _as_samples(value: Any) -> NDArray[Any]:
    try:
        samples = np.ma.filled(np.ma.asarray(value, np.float64), np.nan)
    except (TypeError, ValueError):
        samples = np.empty(())
    if samples.ndim not in (1, 2) or not samples.size:
        raise wrong("emg", "a recording, a path, a channel or an array of numbers", value)
    if samples.ndim == 2 and samples.shape[1] > len(samples):
        raise InputError(
            f"emg: its shape is {samples.shape}, but a row must be one instant; transpose it"
        )
    return np.asarray(samples)


def _of_array(
    samples: NDArray[Any], rate_hz: float, settings: PreprocessingSettings
) -> tuple[Array, Array]:
    emg = validate(
        EmgSettings,
        {"rate_hz": rate_hz, "channels": ["emg"], "flexor": None, "extensor": None, "drive": None},
        "emg",
    )
    filtered, envelope = np.empty(samples.shape), np.empty(samples.shape)
    for column in np.ndindex(samples.shape[1:]) if len(samples) else ():
        one = np.array(samples[:, *column], np.float64)
        filtered[:, *column] = _cleaned(one, emg, settings)
        envelope[:, *column] = envelope_of(one[:, None], emg, settings)[:, 0]
    missing = ~np.isfinite(samples)
    filtered[missing] = envelope[missing] = np.nan
    return filtered, envelope


def _cleaned(samples: Array, emg: EmgSettings, settings: PreprocessingSettings) -> Array:
    """One channel after the pass band, which starts settled, and the notches."""
    rows = samples[None].copy()
    start = first_finite(rows)
    bridge(rows, start)
    band = StreamingFilter(pass_band(emg, settings), 1)
    band.settle(start)
    band.process_rows(rows)
    StreamingFilter(mains_notches(emg, settings), 1).process_rows(rows)
    return rows.ravel()
