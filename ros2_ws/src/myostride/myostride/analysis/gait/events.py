"""When a foot is on the ground, from the load under it or from a gyroscope on foot or shank."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import nan, radians
from typing import Literal

import numpy as np
from pydantic import Field

from myostride.analysis.series import Floats, Series, bridged, filtered, finite, runs
from myostride.settings import Settings

Segment = Literal["foot", "shank"]

_BRIDGE_S = 0.05
"""Missing samples are bridged up to this long. No event is placed in a longer gap."""
_BOUNCE_S = 0.025
_SWING_S = (0.15, 1.5)
_SHORTEST_STANCE_S = 0.2
_SWING_RAD = radians(15)


class GaitSettings(Settings):
    """What counts as a contact and as a stride."""

    threshold_n: float = Field(default=50.0, gt=0, le=2000)
    """Load above which the foot is down (Hunt et al. 2021)."""
    threshold_share: float = Field(default=0.1, gt=0, lt=1)
    """The same as a share of the signal's range, where it is not in newtons. Ours."""
    min_stance_s: float = Field(default=0.1, ge=0, le=2)
    """A shorter contact is a scuff or an artefact. Ours; a sprinter's lasts about this long."""
    min_swing_s: float = Field(default=0.1, ge=0, le=2)
    """A shorter lift does not end the stance. Ours."""
    max_stride_s: float = Field(default=4.0, gt=0, le=60)
    """Heel strikes further apart have a pause between them. Ours."""
    steady_ratio: float = Field(default=1.25, gt=1, le=100)
    """A stride is steady if it, its stance and its swing are within this factor of usual. Ours."""


@dataclass(frozen=True)
class Contact:
    """One stance. An end that lies outside the recording, or in a gap, is NaN."""

    strike_s: float
    off_s: float


@dataclass(frozen=True)
class Events:
    """The contacts of one foot, in order, and how they were found."""

    contacts: Sequence[Contact]
    method: str
    signal: Series
    """What was searched, positive in stance for a load and in swing for a gyroscope."""
    threshold: float = nan
    ignored_s: Sequence[float] = ()
    """When each false contact began."""


def load_events(load: Series, settings: GaitSettings) -> Events:
    """Contacts where a force or pressure, positive under load, passes a threshold."""
    load = bridged(load, _BRIDGE_S)
    known = finite(load.values)
    low, high = np.percentile(known, [0.5, 99.5]) if len(known) else (0.0, 0.0)
    threshold = float(low + settings.threshold_share * (high - low))
    if load.unit == "N":
        # A cell that was never zeroed stays above any fixed threshold; so does a foot that is
        # never lifted, but that does not rest for long at its lowest load.
        resting = np.mean(known < threshold) if len(known) else 0.0
        offset = low > settings.threshold_n / 2 and low < 0.25 * high and resting > 0.2
        threshold = settings.threshold_n + (float(low) if offset else 0.0)
    # The foot must go on to bear twice the threshold: a swinging leg's inertia does not.
    firm = threshold + (settings.threshold_n if load.unit == "N" else threshold - low)
    if load.unit != "N" and not _is_ever_lifted(known, float(low), float(high)):
        return Events([], f"{load.name}, which is never unloaded", load)
    kept, ignored = [], []
    for first, stop in _joined(runs(load.values > threshold), _BOUNCE_S * load.rate_hz):
        brief = stop - first < settings.min_stance_s * load.rate_hz
        if not brief and np.nanmax(load.values[first:stop]) > firm:
            kept.append((first, stop))
        elif first > 0 and stop < len(load.values):
            ignored.append(load.time_of(first))
    contacts = [
        Contact(_crossing(load, first, threshold), _crossing(load, stop, threshold))
        for first, stop in _joined(kept, settings.min_swing_s * load.rate_hz)
    ]
    method = f"{load.name} above {threshold:.3g} {load.unit}".strip()
    return Events(contacts, method, load, threshold, ignored)


def gyro_events(axes: Sequence[Series], segment: Segment, name: str) -> Events:
    """Contacts between the forward swings that a gyroscope shows, however it is mounted.

    Toe-off is the peak of backward rotation before a swing. Heel strike is where a foot's forward
    rotation ends, or the shank's first peak of backward rotation after that.
    """
    pitch = _pitch_rate(axes, name)
    smooth = filtered(pitch, "lowpass", 6.0)
    lobes = [
        (first, stop, float(smooth.values[first:stop].sum() / pitch.rate_hz))
        for first, stop in _lobes(smooth.values)
        if _SWING_S[0] <= (stop - first) / pitch.rate_hz <= _SWING_S[1]
    ]
    typical = np.percentile([angle for *_, angle in lobes], 90) if lobes else 0.0
    # No gyroscope counts in a unit larger than rad/s, so this much holds without a unit too.
    least = max(0.25 * typical, _SWING_RAD)
    kept: list[tuple[int, int, float]] = []
    for lobe in (lobe for lobe in lobes if lobe[2] >= least):
        # Of two lobes with no time for a stance between them, the smaller is no swing: going
        # down stairs, it is the heel's drop after the toes have landed.
        if kept and lobe[0] - kept[-1][1] < _SHORTEST_STANCE_S * pitch.rate_hz:
            kept[-1] = max(kept[-1], lobe, key=lambda found: found[2])
        else:
            kept.append(lobe)
    swings = [_swing(pitch, first, stop, segment) for first, stop, _ in kept]
    edges = [(nan, nan), *swings, (nan, nan)] if swings else []
    contacts = [
        Contact(strike, off)
        for (_, strike), (off, _) in pairwise(edges)
        if np.isfinite(strike) or np.isfinite(off)
    ]
    contacts = [contact for contact in contacts if not contact.off_s <= contact.strike_s]
    return Events(contacts, f"{name}, as a gyroscope on the {segment}", pitch)


def _is_ever_lifted(load: Floats, low: float, high: float) -> bool:
    """Whether a load of unknown scale falls to nearly nothing, or rests at an offset.

    The sway of standing does neither: a sine spends a seventh of its time in its lowest 5 %.
    """
    resting = np.mean(load < low + 0.05 * (high - low)) if len(load) else 0.0
    return bool(abs(low) < 0.25 * high or resting > 0.18)


def _joined(stretches: list[tuple[int, int]], shortest_gap: float) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for first, stop in stretches:
        if joined and first - joined[-1][1] < shortest_gap:
            first = joined.pop()[0]
        joined.append((first, stop))
    return joined


def _crossing(series: Series, index: int, level: float) -> float:
    """When the series passed `level` on its way to sample `index`."""
    if not 0 < index < len(series.values):
        return nan
    before, after = map(float, series.values[index - 1 : index + 1])
    return series.time_of(index - 1 + (level - before) / (after - before))


def _pitch_rate(axes: Sequence[Series], name: str) -> Series:
    """Rotation about the axis that turns most, positive as the leg swings forward."""
    first = axes[0]
    rates = np.column_stack([bridged(axis, _BRIDGE_S).at(first.times()) for axis in axes])
    known = rates[np.isfinite(rates).all(axis=1)]
    if len(known) < 10:
        return first.with_values(np.full(len(rates), nan))
    direction = np.linalg.eigh(known.T @ known)[1][:, -1]
    # The leg comes back to where it was, so a mean rate is the sensor's offset.
    pitch = (rates - known.mean(axis=0)) @ direction
    angle = filtered(first.with_values(np.nancumsum(pitch)), "highpass", 0.3).values
    # Foot and shank tip much further back, around toe-off, than they ever tip forward.
    sign = -1.0 if np.mean((angle - angle.mean()) ** 3) > 0 else 1.0
    oriented = Series(name, first.unit, sign * pitch, first.rate_hz, first.start_s)
    return filtered(oriented, "lowpass", 20.0)


def _lobes(pitch: Floats) -> list[tuple[int, int]]:
    """Stretches of clear forward rotation."""
    known = finite(pitch)
    return runs(pitch > 0.05 * np.percentile(np.abs(known), 99.5)) if len(known) else []


def _swing(pitch: Series, first: int, stop: int, segment: Segment) -> tuple[float, float]:
    """Toe-off and heel strike around one lobe of the smoothed rate."""
    values, reach = pitch.values, max(2, round(0.15 * pitch.rate_hz))
    before = values[max(0, first - reach) : first + 1]
    whole = first >= reach and np.isfinite(before).all()
    off = pitch.time_of(first - reach + int(np.argmin(before))) if whole else nan
    # Going down stairs the toes land first, and the heel's drop may lengthen the lobe.
    begin = min(first + reach, (first + stop) // 2)
    after = values[begin : stop + reach]
    if stop + reach > len(values) or not np.isfinite(after).all():
        return off, nan
    falls = np.flatnonzero((after[:-1] > 0) & (after[1:] <= 0))
    if not len(falls):  # on stairs the foot may come to rest without turning back
        return off, pitch.time_of(stop)
    index = begin + int(falls[0]) + 1
    if segment == "foot":
        return off, _crossing(pitch, index, 0.0)
    rising = np.flatnonzero(np.diff(values[index : index + reach]) > 0)
    return off, pitch.time_of(index + (int(rising[0]) if len(rising) else 0))
