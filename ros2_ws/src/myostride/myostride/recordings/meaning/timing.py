"""From the time stamps of samples to an even grid."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.errors import InputError
from myostride.input_limits import MAX_GAP_SAMPLES, MAX_GAP_VALUES, MAX_RATE_HZ, MAX_VALUES
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.units import known_unit
from myostride.recordings.model import Channel, Interval

_TIME_OF_DAY = re.compile(
    r"(?<![\d:])(?:(\d{1,3}):)?(\d\d?):(\d\d(?:[.,]\d+)?) ?(?:([ap])m)?$", re.IGNORECASE
)
_DAY_S = 86_400
_JITTER_S = 0.05
"""Stamps taken on arrival stray this far from an even clock."""
_STEADY_SHARE = 0.6
"""Of a counter's steps, at least this share is the usual one."""
_SLOWEST_UNSTATED_S = 0.2
"""A step longer than this, in a time with no unit, may as well be milliseconds or a count."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Even instants for stamped samples. The rate is NaN if the stamps do not give one."""

    rate_hz: float
    start_s: float = 0.0
    sources: NDArray[np.int64] | None = None
    """For each instant, the sample that goes there, or -1. None if all stay in place."""
    note: str = ""
    resampled: bool = False
    """The samples keep no steady rate, so some are used twice or not at all."""
    shares: NDArray[np.float64] | None = None
    """How far each instant lies towards the next sample, if the values are to be interpolated."""

    def place(self, values: NDArray[Any]) -> NDArray[Any]:
        """`values`, one for each stamp, at the instants of the grid; NaN in the gaps."""
        if self.sources is None:
            return values
        placed = values[self.sources].astype(np.result_type(values.dtype, np.float32))
        if self.shares is not None:
            placed += self.shares * (values[self.sources + 1] - placed)
        placed[self.sources < 0] = np.nan
        return placed

    def channel(self, name: str, values: NDArray[Any], unit: str = "") -> Channel:
        """The channel that `values` make on this grid, with its kind guessed."""
        channel = guess_channel(name, self.place(values), self.rate_hz, unit, self.start_s)
        return channel if self.sources is None else replace(channel, stored=len(values))


def seconds_per_unit(times: NDArray[Any], unit: str) -> float | None:
    """The length of `unit`; without one, what the size of `times` shows, or else None."""
    known = known_unit(unit)
    if known and known.si == "s":
        return known.factor
    if len(times) < 2:
        return None
    for factor in (1.0, 1e-3, 1e-6, 1e-9):
        if 9e8 < times[0] * factor < 4e9:  # a date between 1998 and 2096
            return factor
    if 30_000 < times[0] < 70_000 and times[-1] - times[0] < 1:
        return None  # A spreadsheet counts its dates in days.
    return 1.0 if (times[-1] - times[0]) / (len(times) - 1) <= _SLOWEST_UNSTATED_S else None


def clock_times(texts: Sequence[str]) -> NDArray[np.float64]:
    """Dates and times in seconds; NaN for anything else.

    Only an ISO date says which of its numbers is the day. Any other is not read: when the
    time of day starts again, the next day has begun.
    """
    times = np.full(len(texts), np.nan)
    days, before = 0, 0.0
    for row, text in enumerate(texts):
        if re.match(r"\d{4}[-/]\d\d[-/]\d\d.\d\d:", text):
            with suppress(ValueError):
                moment = datetime.fromisoformat(text.replace("/", "-"))
                times[row] = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        elif clock := _TIME_OF_DAY.search(text[-40:]):
            hours, minutes, seconds, half = clock.groups("0")
            hour = int(hours) % 12 + 12 * (half in "pP") if half != "0" else int(hours)
            time_s = 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", "."))
            days, before = days + (time_s < before - _DAY_S / 2), time_s
            times[row] = days * _DAY_S + time_s
    return times


def first_step_back(times: NDArray[Any]) -> int | None:
    """The index of the first time that is missing or earlier than the one before it."""
    bad = ~np.isfinite(times)
    bad[1:] |= times[1:] < times[:-1]
    return int(bad.argmax()) if bad.any() else None


def fit_grid(times: NDArray[Any], source: str, channels: int = 1, exact: bool = False) -> Grid:
    """The grid for `times`, in seconds and in order, that moves the samples least.

    Rounded or jittered stamps leave the samples as they are, and lost samples become gaps. Only
    samples that keep no steady rate are resampled, each being held until the next. `exact` times
    are a simulation's, which has no jitter; between those, the values are interpolated.
    """
    start = float(times[0]) if len(times) else 0.0
    if len(times) < 2 or times[-1] == times[0]:
        return Grid(math.nan, start)
    elapsed = np.asarray(times - times[0], dtype=np.float64)
    steps = _steps(elapsed)
    if exact and not _is_on_grid(elapsed, steps, _resolution_s(times)):
        return _interpolated(elapsed, start)
    size = float(steps.sum()) + 1
    period = float(elapsed[-1]) / (size - 1)
    check_gaps(elapsed, size, source, channels)
    if period < 1 / MAX_RATE_HZ:
        raise InputError(f"{source}: the times give a rate over the limit of {MAX_RATE_HZ:g} Hz")
    index = np.concatenate(([0], np.cumsum(steps))).astype(np.int64)
    if elapsed[-3:].min() == elapsed[-1]:
        # Samples that arrive together share a stamp, so only the first of them gives the pace.
        period = float(elapsed[-1] / index[np.searchsorted(elapsed, elapsed[-1])])
    stray = float(np.abs(elapsed - index * period).max())
    # Jitter is as large from one step to the next as overall; a change of pace builds up.
    builds_up = stray > max(
        period, 0.02 * elapsed[-1], 4 * np.abs(np.diff(elapsed, 2)).max(initial=0)
    )
    if builds_up or stray > max(3 * period, _JITTER_S):
        return _held(elapsed, period, start)
    rate_hz = roundest(1 / period, min(2 * stray, period) / elapsed[-1])
    grid = Grid(rate_hz, start) if size == len(times) else grid_of_index(index, rate_hz, start)
    if stray > max(2 * period, _resolution_s(times)):
        moved = f"the times stray up to {1000 * stray:.2g} ms from the even {rate_hz:g} Hz in use"
        return replace(grid, note="; ".join(filter(None, (grid.note, moved))))
    return grid


def grid_of_index(index: NDArray[np.int64], rate_hz: float, start_s: float = 0.0) -> Grid:
    """The grid on which each sample has the place that `index`, rising from 0, gives it."""
    lost, gaps = int(index[-1]) + 1 - len(index), int((np.diff(index) > 1).sum())
    if not lost:
        return Grid(rate_hz, start_s)
    sources = np.full(index[-1] + 1, -1)
    sources[index] = np.arange(len(index))
    return Grid(rate_hz, start_s, sources, f"{lost} samples are missing, in {gaps} gap(s)")


def counted_grid(counts: NDArray[Any], rate_hz: float, source: str, channels: int = 1) -> Grid:
    """The grid that a counter of samples shows: where it skips, samples were lost.

    It may wrap round. A loss of a whole round, or more, leaves no trace in it.
    """
    steps = np.diff(counts)
    usual = float(np.median(steps)) if len(steps) > 1 else math.nan
    if not usual > 0 or (counts % 1).any():
        return Grid(rate_hz)
    steps = np.where(steps < 0, steps + _counter_range(counts, usual), steps) / usual
    if np.mean(steps == 1) < _STEADY_SHARE or not ((steps >= 0) & (steps % 1 == 0)).all():
        return Grid(rate_hz, note="the count is not steady, so lost samples cannot be placed")
    index = np.concatenate(([0], np.cumsum(np.maximum(steps, 1))))
    check_gaps(index, index[-1] + 1, source, channels, "the count jumps by {:g}")
    return grid_of_index(index.astype(np.int64), rate_hz)


def _counter_range(counts: NDArray[Any], step: float) -> float:
    """After how much a counter starts again; NaN if it does so at no one value."""
    top = counts.max()
    for bits in (4, 8, 16, 32):
        if 2**bits - max(step, 2**bits // 256) <= top < 2**bits:
            return float(2**bits)
    span = float(top - counts.min() + step)
    back = np.diff(counts)[np.diff(counts) < 0]
    return span if 2 * (back == step - span).sum() > len(back) else math.nan


def with_missing_times(times: NDArray[Any]) -> NDArray[Any]:
    """`times` with the missing ones spaced evenly between their neighbours, if most are there."""
    there = np.isfinite(times)
    if there.all() or 2 * there.sum() <= len(times):
        return times
    rows = np.arange(len(times))
    return np.asarray(np.interp(rows, rows[there], times[there], np.nan, np.nan))


def grid_at(times: NDArray[Any], rate_hz: float, source: str) -> Grid:
    """The grid of a known rate for `times`. Each instant takes the sample nearest to it."""
    elapsed = (times - times[0]) * rate_hz
    size = round(elapsed[-1]) + 1
    check_gaps(elapsed / rate_hz, size, source, 1)
    if (
        size == len(times)
        and np.abs(elapsed - np.arange(size)).max() < max(2, _JITTER_S * rate_hz)
        and np.diff(elapsed).max(initial=0) < 1.75
    ):
        return Grid(rate_hz, float(times[0]))
    instants = np.arange(size)
    sources = np.searchsorted(elapsed, instants + 0.5, side="right") - 1
    pauses = np.diff(elapsed, append=elapsed[-1]) > 1.75
    lost = pauses[sources] & (instants - elapsed[sources] > 0.5)
    sources[lost] = -1
    note = f"{lost.sum()} samples are missing, in {pauses.sum()} gap(s)" if lost.any() else ""
    return Grid(rate_hz, float(times[0]), sources, note)


def runs_of(labels: Sequence[str], times: NDArray[Any], end_s: float) -> tuple[Interval, ...]:
    """The stretches of equal `labels`, each of which holds from its time on. Empty is no label."""
    starts = [i for i, label in enumerate(labels) if i == 0 or label != labels[i - 1]]
    ends = [*(float(times[i]) for i in starts[1:]), end_s]
    return tuple(
        Interval(float(times[i]), end, labels[i])
        for i, end in zip(starts, ends, strict=False)
        if labels[i] and end > times[i]
    )


def check_gaps(
    elapsed: NDArray[Any],
    size: float,
    source: str,
    channels: int,
    jump: str = "the time jumps by {:g} s",
) -> None:
    """Refuse to spread the samples at `elapsed` over `size` places, if that is too many."""
    added = size - len(elapsed)
    most = max(min(MAX_GAP_SAMPLES, MAX_GAP_VALUES / max(channels, 1)), 10 * len(elapsed))
    if not added <= most or added * channels > MAX_VALUES:
        at = int(np.diff(elapsed).argmax())
        raise InputError(
            f"{source}: {jump.format(elapsed[at + 1] - elapsed[at])} after sample "
            f"{at + 1}, which is too long a gap to fill"
        )


def _is_on_grid(elapsed: NDArray[Any], steps: NDArray[Any], resolution_s: float) -> bool:
    period = elapsed[-1] / steps.sum()
    stray = np.abs(elapsed[1:] - np.cumsum(steps) * period).max()
    return bool(stray <= max(0.05 * period, min(resolution_s, 2 * period)))


def _resolution_s(times: NDArray[Any]) -> float:
    """A little over the last decimal place of `times`, which is what rounding may have cost."""
    for decimals in range(2, 7):
        scaled = times[:10_000] * 10.0**decimals
        if np.abs(scaled - np.rint(scaled)).max() < 1e-3:
            return 1.01 * 10.0**-decimals
    return 0.0


def _interpolated(elapsed: NDArray[np.float64], start: float) -> Grid:
    rate_hz = float(f"{(len(elapsed) - 1) / elapsed[-1]:.4g}")
    instants = np.arange(int(elapsed[-1] * rate_hz + 1e-6) + 1) / rate_hz
    places = np.interp(instants, elapsed, np.arange(len(elapsed)))
    sources = np.minimum(places.astype(np.int64), len(elapsed) - 2)
    note = f"the steps are uneven, so the values are interpolated at {rate_hz:g} Hz"
    return Grid(rate_hz, start, sources, note, True, places - sources)


def _steps(elapsed: NDArray[np.float64]) -> NDArray[np.float64]:
    """How many periods lie between each sample and the next."""
    gaps = np.diff(elapsed)
    mean = elapsed[-1] / len(gaps)
    wander = np.ptp(elapsed - np.arange(len(elapsed)) * mean) / mean
    usual = float(np.quantile(gaps, 0.5, method="lower"))
    if usual > 0:
        single = gaps[np.abs(gaps / usual - 1) < 0.5].mean()
        whole: NDArray[np.float64] = np.rint(gaps / single)
        clean = whole.min() >= 1 and np.abs(gaps / single - whole)[whole < 5].max() < 0.3
        # Stamps rounded to about one period also step by one or two, but they do so regularly.
        regular = (whole > 1).sum() > (2 if wander < 0.98 else 10) and wander < 1.5
        if clean and not regular:
            return whole
    if wander < 1.5:
        return np.ones(len(gaps))
    pause = gaps > max(4 * np.quantile(gaps[gaps > 0], 0.95, method="lower"), _JITTER_S)
    return np.where(pause, np.rint(gaps / gaps[~pause].mean()), 1.0)


def _held(elapsed: NDArray[np.float64], period: float, start: float) -> Grid:
    rate_hz = float(f"{1 / period:.4g}")
    instants = np.arange(int(elapsed[-1] * rate_hz) + 1) / rate_hz
    sources = np.searchsorted(elapsed, instants + 1e-9, side="right") - 1
    longest = max(5 * period, 2 * np.quantile(np.diff(elapsed), 0.95))
    sources[instants - elapsed[sources] > longest] = -1
    note = f"the samples are unevenly spaced; each is held until the next, at {rate_hz:g} Hz"
    return Grid(rate_hz, start, sources, note, resampled=True)


def roundest(rate_hz: float, tolerance: float) -> float:
    """The rate with the fewest decimals that is within the relative `tolerance`."""
    for decimals in range(7):
        if abs(round(rate_hz, decimals) - rate_hz) <= rate_hz * min(tolerance + 1e-9, 2e-3):
            return round(rate_hz, decimals)
    return rate_hz
