"""Judging a few seconds of one channel, before there is a calibration to judge it by."""

from dataclasses import dataclass, replace
from math import inf, nan

import numpy as np
from numpy.typing import NDArray

from myostride.hardware import EmgSettings
from myostride.signal import measures
from myostride.signal.mains import MAINS_HZ, other_mains
from myostride.signal.quality import FLAT, MISSING, OK, REMEDIES, SATURATED

HUM, WEAK = "hum", "weak"
_BAND_HZ = (20.0, 450.0)
_HARMONICS = 5
_CLIPPED_SHARE = 0.005
_HUM_DB, _HARMLESS_HUM_DB = 10.0, 20.0
_WEAK_DB = 10.0
_ADVICE = REMEDIES | {
    OK: "",
    HUM: "mains hum dominates its rest; clean the skin, reseat the electrode and the reference",
    WEAK: "no clear contraction was seen; contract during the check, or move the electrode",
}


@dataclass(frozen=True)
class ChannelCheck:
    """One channel's verdict. Levels are in the signal's unit, and NaN where they do not apply."""

    name: str
    quality: str
    advice: str
    rest: float = nan
    """RMS from 20 to 450 Hz, without hum, in the quietest quarter of the 200 ms windows."""
    snr_db: float = nan
    """The loudest tenth of those windows over rest."""
    hum: float = nan
    """RMS at the mains frequency and its harmonics, in the quietest windows."""
    mains_hz: float = nan
    clipped: float = nan
    """Share of the samples that are at the amplifier's limit."""

    @property
    def usable(self) -> bool:
        """Hum is filtered out and weakness may be mere rest, so those are only warnings."""
        return self.quality in (OK, HUM, WEAK)


def check_channel(
    name: str, samples: NDArray[np.float32], emg: EmgSettings, mains_hz: float | None = None
) -> ChannelCheck:
    """Judge `samples`, in which the wearer both rested and contracted.

    Hum is measured at the rig's `mains_hz`, or without one at 50 or 60 Hz, whichever fits better.
    Hum that is louder than rest at another frequency shows that the rig is wrong, and is reported.
    """
    found = _judge(name, samples, emg, MAINS_HZ)
    if not mains_hz or found.mains_hz == mains_hz:
        return found
    stated = _judge(name, samples, emg, (mains_hz,))
    if found.hum > found.rest and found.rest < stated.rest:
        advice = filter(None, (found.advice, other_mains(found.mains_hz, mains_hz)))
        return replace(found, advice="; ".join(advice))
    return stated


def _judge(
    name: str, samples: NDArray[np.float32], emg: EmgSettings, candidates_hz: tuple[float, ...]
) -> ChannelCheck:
    size = max(1, round(measures.HUM_WINDOW_S * emg.rate_hz))
    if len(samples) < 2 * size:
        return ChannelCheck(name, MISSING, "too few samples came to judge it")
    if not np.isfinite(samples).all():
        return ChannelCheck(name, MISSING, _ADVICE[MISSING])
    values = samples.astype(np.float64)
    windows = values[: len(values) // size * size].reshape(-1, size)
    clipped = _clipped_share(values, emg)
    if emg.signal == "raw":
        power, hum, mains_hz = _best_fit(windows, emg.rate_hz, candidates_hz)
        # A wireless sensor that drops out leaves flat stretches in a live channel.
        is_flat = bool(np.mean(np.ptp(windows, axis=1) == 0) > 0.25)
    else:
        power, hum, mains_hz = windows.mean(axis=1) ** 2, np.full(len(windows), nan), nan
        is_flat = not np.ptp(values)
    order = np.argsort(power)
    quiet, loud = order[: max(1, len(order) // 4)], order[-max(1, len(order) // 10) :]
    rest, hum_power = float(power[quiet].mean()), float(hum[quiet].mean())
    contraction = float(power[loud].mean())
    snr_db = _db(contraction, rest)
    quality = (
        SATURATED
        if clipped > _CLIPPED_SHARE
        else FLAT
        if is_flat
        else HUM
        if _db(hum_power, rest) > _HUM_DB and _db(contraction, hum_power) < _HARMLESS_HUM_DB
        else WEAK
        if snr_db < _WEAK_DB
        else OK
    )
    advice = _ADVICE[quality]
    return ChannelCheck(name, quality, advice, rest**0.5, snr_db, hum_power**0.5, mains_hz, clipped)


def _db(power: float, reference: float) -> float:
    """Anything stands infinitely far above silence."""
    return inf if power > 0 and not reference else float(measures.decibels(power, reference))


def _clipped_share(values: measures.Floats, emg: EmgSettings) -> float:
    if emg.full_scale:
        return measures.rail_share(values, emg.full_scale)
    return measures.held_share(values) if emg.signal == "raw" else 0.0


def _best_fit(
    windows: measures.Floats, rate_hz: float, candidates_hz: tuple[float, ...]
) -> tuple[measures.Floats, measures.Floats, float]:
    """Each window's power without hum, its hum, and the mains frequency that leaves least."""
    fits = []
    for mains_hz in candidates_hz:
        lines_hz = measures.harmonics_hz(mains_hz, _HARMONICS)
        fits.append((*measures.window_powers(windows, rate_hz, _BAND_HZ, lines_hz), mains_hz))
    return min(fits, key=lambda fit: float(np.quantile(fit[0], 0.25)))
