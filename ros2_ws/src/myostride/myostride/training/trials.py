"""A recording as frames of features with labels, which is all that training and scoring need."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from myostride.channels import ChannelInfo
from myostride.decoding.arrays import Flags, Floats, Indices
from myostride.decoding.features import frame_columns
from myostride.decoding.frames import Signal, recorded_frames
from myostride.decoding.settings import WindowSettings
from myostride.decoding.windows import pass_band_hz, too_slow
from myostride.errors import InputError
from myostride.messages.base import NS_PER_S
from myostride.modes import Mode
from myostride.recordings.labels import plain_label
from myostride.recordings.model import Interval, Recording
from myostride.training.channels import signals_of

UNLABELLED = -1
SLACK_S = 1e-6
"""Times that differ by less are the same instant."""


@dataclass(frozen=True, eq=False)
class Trial:
    """One recording's frames. With some labels taken away, it is one side of a split."""

    path: Path
    channels: tuple[ChannelInfo, ...]
    times_s: Floats
    frames: Floats
    labels: tuple[Interval, ...]
    """In order of time."""
    duration_s: float
    signals: tuple[Signal, ...] = ()
    """What the frames were measured on."""

    def of_signals(self, signals: Sequence[Signal], windows: WindowSettings) -> "Trial | None":
        """This trial measured on other samples; None if they hold no frame."""
        signals = [signal for signal in signals if len(signal.values)]
        if not (signals and (chunks := list(recorded_frames(signals, self.channels, windows)))):
            return None
        stamps, frames = (np.concatenate(parts) for parts in zip(*chunks, strict=True))
        return replace(self, times_s=stamps / NS_PER_S, frames=frames, signals=tuple(signals))

    def only(self, channels: Sequence[ChannelInfo], windows: WindowSettings) -> "Trial":
        """This trial with fewer channels. Those that share a joint feature stay or go together."""
        place = {c: index for index, c in enumerate(frame_columns(self.channels, windows))}
        kept = [place[column] for column in frame_columns(channels, windows)]
        names = {channel.name for channel in channels}
        signals = tuple(signal for signal in self.signals if signal.info.name in names)
        return replace(self, channels=tuple(channels), frames=self.frames[:, kept], signals=signals)


def measure(
    recording: Recording, channels: Sequence[ChannelInfo], windows: WindowSettings
) -> Trial:
    """Measure `channels` of a recording, exactly as the live decoder would."""
    for channel in channels:
        if too_slow(channel, windows):
            raise InputError(
                f"{recording.path}: {channel.name} is raw {channel.kind} at {channel.rate_hz:g} "
                f"Hz, too slow for a band from {pass_band_hz(channel, windows)[0]:g} Hz; "
                f"if it is an envelope, pass --kind '{channel.name}=emg_level'"
            )
    signals = signals_of(recording, channels, "like the first recording, training")
    labels = sorted(recording.labels, key=lambda interval: interval.start_s)
    unmeasured = Trial(
        recording.path,
        tuple(channels),
        np.empty(0),
        np.empty(0),
        tuple(replace(interval, label=plain_label(interval.label)) for interval in labels),
        recording.duration_s,
    )
    if (trial := unmeasured.of_signals(signals, windows)) is None:
        raise InputError(f"{recording.path}: the chosen channels hold no samples")
    return trial


def modes_of(trials: Sequence[Trial]) -> tuple[str, ...]:
    """Every label: locomotion modes in their usual order, and then others as they first occur."""
    seen = dict.fromkeys(interval.label for trial in trials for interval in trial.labels)
    known = [str(mode) for mode in Mode if mode in seen]
    return (*known, *(label for label in seen if label not in known))


def labels_at(
    labels: Sequence[Interval],
    times_s: Floats,
    modes: Sequence[str],
    trim: float = 0.0,
    window_s: float = 0.0,
) -> Indices:
    """The index in `modes` of the label at each time, or UNLABELLED.

    With `trim`, the whole window before the time must lie in the middle part of the label.
    """
    found = np.full(len(times_s), UNLABELLED, dtype=np.intp)
    for interval in labels:
        if interval.label in modes:
            margin_s = trim * (interval.end_s - interval.start_s)
            start_s = interval.start_s + margin_s + (window_s if trim else 0.0)
            first, end = np.searchsorted(
                times_s, (start_s - SLACK_S, interval.end_s - margin_s - SLACK_S)
            )
            found[first:end] = modes.index(interval.label)
    return found


def near_changes(trial: Trial, times_s: Floats, within_s: float = 1.0) -> Flags:
    """Which times are within `within_s` of a change of label, or of where labels stop or resume."""
    near = np.zeros(len(times_s), dtype=bool)
    ending = {(round(interval.end_s, 5), interval.label) for interval in trial.labels}
    starting = {(round(interval.start_s, 5), interval.label) for interval in trial.labels}
    for edge_s, _ in ending ^ starting:
        if trial.times_s[0] + 1e-3 < edge_s < trial.duration_s - 1e-3:
            first, end = np.searchsorted(times_s, (edge_s - within_s, edge_s + within_s))
            near[first:end] = True
    return near
