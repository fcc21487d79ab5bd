"""How much of the band's vibration a relaxed muscle's channel picks up, and for how long."""

from collections.abc import Sequence
from math import ceil, log, sqrt
from typing import NamedTuple

import numpy as np

from myostride.hardware import EmgSettings
from myostride.messages.base import NS_PER_MS
from myostride.messages.feedback import BandPulse
from myostride.messages.signals import MuscleActivity
from myostride.profile import ChannelCalibration
from myostride.signal.hops import hop_samples
from myostride.signal.settings import PreprocessingSettings

MAX_BLANKED = 0.75
"""Share of a pulse train's period within which a leak must die away, for the muscle to be heard."""
_BIN_MS = 5.0
_RECTIFIED_OVER_RMS = 0.85
"""Between that of noise, 0.80, and that of a tone, 0.90."""
_HARMLESS = 0.08
"""The most, as a share of MVC, that may be left of a leak by then."""


class LeakProbe(NamedTuple):
    """One level's pulses, and the activity during them."""

    pulses: Sequence[BandPulse]
    activity: Sequence[MuscleActivity]


class LeakSize(NamedTuple):
    """What was found on one channel."""

    shares: tuple[float, ...]
    """What each trial's level adds to the activation, with suppression off."""
    ring_down_ms: float | None
    """None if the leak does not die away between pulses, so that suppression cannot help."""


def size_of_leak(
    trials: Sequence[LeakProbe],
    quiet: Sequence[MuscleActivity],
    column: int,
    levels: ChannelCalibration,
    emg: EmgSettings,
    settings: PreprocessingSettings,
) -> LeakSize:
    """Compare a channel's unsmoothed RMS, by time since a pulse's end, with that when `quiet`."""
    span, floor = levels.mvc - levels.rest, float(np.mean([a.rms[column] for a in quiet]))
    half_hop_ms = 500 * hop_samples(emg.rate_hz) / emg.rate_hz
    shares, ring_ms, dies = [], 0.0, True
    for pulses, activity in trials:
        rms = np.array([a.rms[column] for a in activity])
        if emg.signal == "level":
            settled = rms[len(rms) // 3 :]
            shares.append(max(0.0, float(settled.mean()) - floor) / span)
        elif settings.filters.rms_window_ms:
            shares.append(max(0.0, float(np.sqrt(np.mean(rms**2))) - floor) / span)
        else:
            shares.append(_RECTIFIED_OVER_RMS * max(0.0, float(rms.mean()) - floor) / span)
        starts = np.array([p.stamp_ns - pulses[0].stamp_ns for p in pulses]) / NS_PER_MS
        times = np.array([a.stamp_ns - pulses[0].stamp_ns for a in activity]) / NS_PER_MS
        times -= half_hop_ms
        ages = times - starts[np.maximum(np.searchsorted(starts, times, "right") - 1, 0)]
        on_ms, period_ms = pulses[0].on_ms, pulses[0].on_ms + pulses[0].off_ms
        visible: list[tuple[float, float]] = []
        # The period's last hop already holds the start of the next pulse.
        for age_ms in np.arange(0, period_ms - half_hop_ms - _BIN_MS, _BIN_MS).tolist():
            if not len(found := rms[(ages >= age_ms) & (ages < age_ms + _BIN_MS)]):
                continue
            excess = (float(np.median(found)) - floor) / span
            if age_ms >= MAX_BLANKED * period_ms:
                dies &= excess < _HARMLESS
            elif excess > max(settings.leak.negligible, floor / span):
                visible.append((age_ms + _BIN_MS, sqrt(excess * (excess + 2 * floor / span))))
        if visible:
            end_ms = min(_end_ms(visible, settings.leak.negligible), MAX_BLANKED * period_ms)
            ring_ms = max(ring_ms, _BIN_MS * ceil(end_ms / _BIN_MS) - on_ms)
    if emg.signal == "level" and max(shares) >= settings.leak.negligible:
        dies = False
    return LeakSize(tuple(shares), ring_ms if dies else None)


def _end_ms(visible: list[tuple[float, float]], negligible: float) -> float:
    """When a leak that was seen at these ages and sizes will have fallen to `negligible`.

    A noisy channel hides the end of the ring-down, so the visible decay is carried on.
    """
    (peak_ms, peak), (last_ms, last) = max(visible, key=lambda seen: seen[1]), visible[-1]
    if not peak > last > negligible > 0:
        return last_ms
    return last_ms + (last_ms - peak_ms) * log(last / negligible) / log(peak / last)
