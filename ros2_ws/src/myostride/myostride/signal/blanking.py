"""When the band's pulses come, and how much they add to each channel."""

from collections import deque
from typing import NamedTuple

import numpy as np

from myostride.feedback.pulses import PulseTrain
from myostride.hardware import EmgSettings
from myostride.messages.base import NS_PER_MS
from myostride.messages.feedback import BandCommand, BandPulse
from myostride.profile import LEVELS, ChannelCalibration
from myostride.signal.filter_design import butterworth
from myostride.signal.filters import Array, StreamingFilter
from myostride.signal.hops import hop_samples
from myostride.signal.leak_model import USUAL_OFF_MS, ChannelLeak, mean_shape, strength_of
from myostride.signal.settings import LeakSettings
from myostride.signal.strong_pulse import STRONG, StrongPulse

_MAX_PULSES = 4
_GONE_DECAYS = 6
_FIRST_LATENESS_NS = 4 * NS_PER_MS
"""From a command's stamp to the band acting on it, until its reports have shown that."""
_HEARD_HOPS, _CALM_AFTER_MS = 16, 70.0
_RECTIFIED_OVER_RMS = 0.85


class _Pulse(NamedTuple):
    start_ns: int
    on_ms: float
    strength: float
    level: int | None
    """Its place in the profile's `leak`, if it shows a level."""
    reported: bool

    @property
    def is_strong(self) -> bool:
        return self.level is None and self.strength > STRONG


class Blanker:
    """Follows the band's commands and reports, and foretells the leak in each hop.

    A report can arrive after the samples that its pulse disturbed. So each pulse is foreseen from
    the command and the pulse before it, and the report, when it comes, corrects the forecast.
    The leak of motors that run without a pause is not foretold.

    In an activity level the device has already smeared each pulse out. There the measured leak of
    each pulse is smoothed as the device does it, and subtracted.
    """

    def __init__(self, emg: EmgSettings) -> None:
        self.may_leak = False
        """Whether this is raw EMG whose leak is to be suppressed."""
        self._raw = emg.signal == "raw"
        self._hop_ms = 1000 * hop_samples(emg.rate_hz) / emg.rate_hz
        self._train = PulseTrain()
        self._pulses: list[_Pulse] = []
        self._command = BandCommand(stamp_ns=0)
        self._levels: dict[tuple[float, ...], int] = {}
        self._due = np.zeros((len(emg.channels), 1))
        self._heard: deque[tuple[int, list[float]]] = deque(maxlen=_HEARD_HOPS)
        self._to_study: deque[_Pulse] = deque(maxlen=_MAX_PULSES)
        self._known: object = None
        self._lateness_ns, self._acts_ns = _FIRST_LATENESS_NS, 0
        self.configure(LeakSettings(), [None] * len(emg.channels))

    def configure(
        self, settings: LeakSettings, calibrations: list[ChannelCalibration | None]
    ) -> None:
        if (settings, calibrations) == self._known:
            return
        self._known = (settings, calibrations)
        suppressed = calibrations if settings.suppress and self._raw else []
        self._channels = [ChannelLeak(settings, levels) for levels in suppressed]
        self._strong: StrongPulse | None = None
        self._foretold: list[float] | None = None
        self.may_leak = bool(self._channels)
        self._rings_ms = _GONE_DECAYS * max((leak.decay_ms for leak in self._channels), default=0)
        self._late_ns = round(settings.report_ms * NS_PER_MS)
        self._smear: StreamingFilter | None = None
        self._leaks = np.zeros((len(calibrations), len(LEVELS)))
        for row, levels in zip(self._leaks, calibrations, strict=True):
            if levels and levels.leak and settings.suppress and not self._raw:
                row[:] = np.multiply(levels.leak, levels.mvc - levels.rest)
        if self._leaks.any():
            sections = butterworth(2, settings.device_envelope_hz, "lowpass", 1000 / self._hop_ms)
            self._smear = StreamingFilter(sections, len(calibrations))

    def command(self, command: BandCommand) -> None:
        acts_ns = command.stamp_ns + min(self._lateness_ns, self._late_ns)
        self._foresee(acts_ns - 1)
        self._train.command(command, acts_ns)
        if not any(self._command.duty):
            self._acts_ns = acts_ns
        self._command = command
        if command.pattern == "level" and command.level in LEVELS:
            self._levels = {d: n for d, n in self._levels.items() if n != command.level}
            self._levels[command.duty] = command.level

    def report(self, pulse: BandPulse) -> None:
        if not (0 < pulse.on_ms < np.inf and 0 <= pulse.off_ms < np.inf):
            return
        since_ns = pulse.stamp_ns - self._late_ns
        kept = [p for p in self._pulses if p.reported or p.start_ns < since_ns]
        ends_a_silence = abs(pulse.stamp_ns - self._acts_ns) <= self._late_ns
        if len(kept) == len(self._pulses):
            self._count(pulse)
        elif ends_a_silence:
            self._lateness_ns = max(self._lateness_ns + (pulse.stamp_ns - self._acts_ns) // 2, 0)
        self._pulses = kept
        self._train.correct(pulse)
        added = self._add(pulse, reported=True)
        # A pulse that ends a silence follows a burst of the muscle, which would pass for its leak.
        if added and self.may_leak and not (ends_a_silence or added.is_strong):
            self._to_study.append(added)

    def leaks(self, end_ns: int) -> list[float] | None:
        """The amplitude that may leak into each channel in the hop that ends at `end_ns`."""
        self._foresee(end_ns)
        self._foretold = None
        for pulse in self._pulses if self.may_leak else ():
            until_ms = _age_ms(pulse.start_ns, end_ns)
            if not 0 < until_ms < pulse.on_ms + self._rings_ms + self._hop_ms:
                continue
            if pulse.is_strong:
                self._follow_strong(pulse, until_ms)
            else:
                self._foretold = _greater(self._foretold, self._foretell(pulse, until_ms))
        strong = self._strong
        ceilings = strong.ceilings(_age_ms(strong.start_ns, end_ns)) if strong else None
        if ceilings is None:
            self._strong = None
        return _greater(self._foretold, ceilings)

    def hear(self, end_ns: int, rms: list[float], envelope: list[float]) -> list[float] | None:
        """Learn from that hop's RMS, and give its leak, in the light of the `envelope` before."""
        if not self.may_leak:
            return None
        self._heard.append((end_ns, rms))
        if self._to_study:
            pulse = self._to_study[0]
            if _age_ms(pulse.start_ns, end_ns) > pulse.on_ms + _CALM_AFTER_MS:
                self._study(self._to_study.popleft())
        if self._strong is None:
            return self._foretold
        seen = [_RECTIFIED_OVER_RMS * value for value in rms]
        age_ms = _age_ms(self._strong.start_ns, end_ns)
        return _greater(self._foretold, self._strong.leaks(age_ms, seen, envelope))

    def cancelled(self, levels: Array) -> Array:
        """One hop's activity levels without their leak. Raw EMG's envelope passes unchanged."""
        if self._smear is None:
            return levels
        leak, self._due = self._due, np.zeros_like(self._due)
        self._smear.process_rows(leak)
        return np.maximum(levels - leak[:, 0], 0.0)

    def _foretell(self, pulse: _Pulse, until_ms: float) -> list[float]:
        from_ms = until_ms - self._hop_ms
        return [
            leak.usual_peak and leak.usual_peak * _share(leak, pulse, from_ms, until_ms)
            for leak in self._channels
        ]

    def _follow_strong(self, pulse: _Pulse, age_ms: float) -> None:
        running_ms = pulse.on_ms + self._hop_ms
        is_new = self._strong is None or self._strong.start_ns != pulse.start_ns
        if is_new and age_ms <= running_ms:
            decays_ms = [leak.decay_ms for leak in self._channels]
            self._strong = StrongPulse(pulse.start_ns, running_ms, decays_ms)

    def _study(self, pulse: _Pulse) -> None:
        """Compare the two hops at the pulse's peak with the two before it, and the last two."""
        ages_ms = [_age_ms(pulse.start_ns, end_ns) for end_ns, _ in self._heard]
        first = sum(age_ms <= 0 for age_ms in ages_ms)
        peak = sum(age_ms <= pulse.on_ms for age_ms in ages_ms)
        if first < 2 or peak + 4 > len(ages_ms):
            return
        powers = np.square(_RECTIFIED_OVER_RMS * np.array([rms for _, rms in self._heard]))
        during = powers[peak : peak + 2].mean(axis=0).tolist()
        around = np.maximum(powers[first - 2 : first].mean(axis=0), powers[-2:].mean(axis=0))
        from_ms, until_ms = ages_ms[peak] - self._hop_ms, ages_ms[peak + 1]
        for leak, loud, calm in zip(self._channels, during, around.tolist(), strict=True):
            if share := _share(leak, pulse, from_ms, until_ms):
                leak.learn(loud, calm, share * share)

    def _foresee(self, until_ns: int) -> None:
        for pulse in self._train.pulses(until_ns):
            self._add(pulse, reported=False)
            self._count(pulse)

    def _add(self, pulse: BandPulse, reported: bool) -> _Pulse | None:
        strength = strength_of(pulse.duty, pulse.on_ms)
        if not (pulse.off_ms > 0 and 0 < strength < np.inf):
            return None
        level = self._levels.get(pulse.duty)
        place = None if level is None else LEVELS.index(level)
        self._pulses.append(_Pulse(pulse.stamp_ns, pulse.on_ms, strength, place, reported))
        del self._pulses[:-_MAX_PULSES]
        return self._pulses[-1]

    def _count(self, pulse: BandPulse) -> None:
        level = self._command.level
        if self._smear and self._command.pattern == "level" and level in LEVELS:
            hops = (pulse.on_ms + USUAL_OFF_MS) / self._hop_ms
            self._due[:, 0] += hops * self._leaks[:, LEVELS.index(level)]


def _age_ms(start_ns: int, now_ns: int) -> float:
    return (now_ns - start_ns) / NS_PER_MS


def _share(leak: ChannelLeak, pulse: _Pulse, from_ms: float, until_ms: float) -> float:
    """What `pulse` leaks between two ages, in usual peaks."""
    shape = mean_shape(from_ms, until_ms, pulse.on_ms, leak.decay_ms)
    return leak.size(pulse.level, pulse.on_ms, pulse.strength) * shape


def _greater(first: list[float] | None, second: list[float] | None) -> list[float] | None:
    """By channel; None for no leak at all."""
    found = list(map(max, first, second)) if first and second else first or second
    return found if found and any(found) else None
