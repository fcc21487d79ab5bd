"""The preprocessing stage."""

from collections import deque
from collections.abc import Sequence
from math import inf, isfinite

import numpy as np

from myostride.hardware import EmgSettings
from myostride.messages.base import Message
from myostride.messages.feedback import BandCommand, BandPulse
from myostride.messages.signals import MuscleActivity, SampleBlock
from myostride.profile import Profile
from myostride.signal.blanking import Blanker
from myostride.signal.drift import Levels
from myostride.signal.envelope import (
    bridge,
    first_finite,
    pass_band,
    rms_of,
    smoother_of,
    whitening,
)
from myostride.signal.fatigue import FatigueMeter
from myostride.signal.filters import Array, StreamingFilter
from myostride.signal.hops import hop_samples
from myostride.signal.hum import HumRemover
from myostride.signal.quality import FLAT, LIFTED, MISSING, OK, SATURATED, QualityMonitor
from myostride.signal.roles import check_fit, roles_of
from myostride.signal.settings import PreprocessingSettings

_RATE_TOLERANCE = 0.05
_SPIKE_MVC = 30.0
"""A sample this many times MVC away from its neighbours is not EMG, and is never filtered."""
_DISTURBING = 0.3
"""A leak of this share of the envelope takes a tenth of the samples' weight."""
_HOPS_TO_KNOW_HUM = 4


class EmgPreprocessor:
    """Turns SampleBlocks into a MuscleActivity every 10 ms of samples.

    Samples are worked on in whole hops, counted from the stream's first sample, so the result
    cannot depend on how they were split into blocks. BandCommand and BandPulse tell it when
    the band leaks into them. Without a profile it gives envelopes only, and nothing is ok.
    """

    def __init__(
        self, settings: PreprocessingSettings, emg: EmgSettings, profile: Profile | None
    ) -> None:
        count = len(emg.channels)
        self._emg = emg
        self._raw = emg.signal == "raw"
        self._hop = hop_samples(emg.rate_hz)
        self._hop_s = self._hop / emg.rate_hz
        self._blanker = Blanker(emg)
        self._fatigue = FatigueMeter(emg)
        self._rows = np.zeros((count, self._hop))
        self._filled = 0
        self._next_sample: int | None = None
        self._raw_rows = np.zeros((count, self._hop))
        self._envelope = [0.0] * count
        self._earlier = deque([self._envelope], maxlen=_HOPS_TO_KNOW_HUM)
        self._given, self._profile = settings, profile
        self._settings = self._checked(settings, profile)
        self._build_filters()
        self._build_levels()
        self._monitor = self._new_monitor()

    def retune(self, settings: PreprocessingSettings) -> None:
        """Carry on under `settings`, or raise InputError and change nothing."""
        old, self._settings = self._settings, self._checked(settings, self._profile)
        self._given, settings = settings, self._settings
        self._blanker.configure(settings.leak, self._calibrations)
        if settings.filters != old.filters:
            self._build_filters()
        if settings.recalibration != old.recalibration:
            self._build_levels()
        if settings.quality != old.quality:
            self._renew_monitor()

    def reprofile(self, profile: Profile | None) -> None:
        """Carry on with `profile`, or raise InputError and change nothing."""
        old, self._settings = self._settings, self._checked(self._given, profile)
        self._profile = profile
        if self._settings.filters != old.filters:
            self._envelope = [0.0] * len(self._envelope)  # it meant something else
            self._build_filters()
        self._build_levels()
        self._renew_monitor()

    def step(self, message: Message) -> Sequence[MuscleActivity]:
        if isinstance(message, SampleBlock):
            return self._take(message)
        if isinstance(message, BandCommand):
            self._blanker.command(message)
        elif isinstance(message, BandPulse):
            self._blanker.report(message)
        return ()

    def _checked(
        self, settings: PreprocessingSettings, profile: Profile | None
    ) -> PreprocessingSettings:
        """`settings` with their chain resolved, if that suits the rate and the profile."""
        if profile:
            check_fit(profile, self._emg, settings)
        settings = settings.resolved(self._emg, profile)
        pass_band(self._emg, settings)
        whitening(self._emg, settings)
        return settings

    def _build_filters(self) -> None:
        emg, settings = self._emg, self._settings
        self._band = StreamingFilter(pass_band(emg, settings), len(emg.channels))
        self._hum = HumRemover(emg, settings)
        self._whitening = StreamingFilter(whitening(emg, settings), len(emg.channels))
        self._fatigue.configure(settings)
        self._smoother = smoother_of(emg, settings)
        self._smoother.settle(np.array(self._envelope))
        self._starting = True

    def _build_levels(self) -> None:
        names = self._emg.channels
        known = self._profile.channels if self._profile else {}
        self._calibrations = [known.get(name) for name in names]
        self._levels = Levels(self._settings.recalibration, self._calibrations, self._hop_s)
        self._blanker.configure(self._settings.leak, self._calibrations)
        self._spike = [_SPIKE_MVC * c.mvc if c and self._raw else inf for c in self._calibrations]
        self._least_spike = min(self._spike)
        roles = roles_of(self._emg, self._profile)
        flexor, extensor, drive = (names.index(n) if n and n in known else None for n in roles)
        self._pair = None if flexor is None or extensor is None else (flexor, extensor)
        self._drive = None
        if drive is not None and (found := known[names[drive]]).walk_peak:
            # EMGmax is never recalibrated: the knee's gain must not change by itself.
            self._drive = (drive, found.walk_peak - found.rest)

    def _new_monitor(self) -> QualityMonitor:
        hop_ms = 1000 * self._hop_s
        return QualityMonitor(self._settings.quality, self._emg, self._calibrations, hop_ms)

    def _renew_monitor(self) -> None:
        old, self._monitor = self._monitor, self._new_monitor()
        self._monitor.distrust(old.quality)

    def _take(self, block: SampleBlock) -> list[MuscleActivity]:
        emg, hop, samples = self._emg, self._hop, block.samples
        if block.channels != emg.channels or not len(samples):
            return []
        if not abs(block.rate_hz - emg.rate_hz) <= _RATE_TOLERANCE * emg.rate_hz:
            return []
        if block.first_sample != self._next_sample:
            self._resume(block.first_sample)
        self._next_sample = block.first_sample + len(samples)
        outputs = []
        row = 0
        if not self._filled:
            row = -block.first_sample % hop
        while row < len(samples):
            count = min(hop - self._filled, len(samples) - row)
            self._rows[:, self._filled : self._filled + count] = samples[row : row + count].T
            self._filled += count
            row += count
            if self._filled == hop:
                self._filled = 0
                outputs.append(self._process(block.stamp_of(row - 1)))
        return outputs

    def _resume(self, first_sample: int) -> None:
        self._filled = 0
        if self._next_sample is None:
            return
        lost_ms = 1000 * (first_sample - self._next_sample) / self._emg.rate_hz
        if not 0 < lost_ms <= self._settings.quality.max_gap_ms:
            self._starting = True
            self._monitor.distrust()

    def _process(self, stamp_ns: int) -> MuscleActivity:
        rows, monitor = self._rows, self._monitor
        lows, highs, missing = self._repair(rows)
        before, self._raw_rows = self._raw_rows, rows.copy()
        leaks, disturbed = self._blanker.leaks(stamp_ns), []
        if self._raw:
            if self._starting:
                self._band.settle(rows[:, 0])
            self._band.process_rows(rows)
            hum = self._hum.remove(rows, leaks, self._envelope, self._blanker.may_leak)
            rms = unwhitened = rms_of(rows)
            if self._whitening.has_sections:
                self._whitening.process_rows(rows)
                rms = rms_of(rows)
            if leaks := self._blanker.hear(stamp_ns, rms, self._envelope):
                disturbed = [i for i, v in enumerate(self._envelope) if leaks[i] > _DISTURBING * v]
            signs = monitor.raw_signs(lows, highs, hum, rms, self._envelope, unwhitened)
            if max(unwhitened) > self._least_spike:
                self._forget_overload(unwhitened)
            if disturbed and LIFTED in signs:
                signs = ["" if s == LIFTED and i in disturbed else s for i, s in enumerate(signs)]
            if humming := monitor.humming(before, self._raw_rows, lows, highs):
                self._take_back(humming, signs)
        else:
            rms = rms_of(np.clip(rows, 0.0, self._settings.max_level, out=rows))
            signs = monitor.level_signs(lows, highs)
        self._starting = False
        for channel in missing:
            signs[channel] = MISSING
        monitor.weigh(signs)
        if not (healthy := signs.count(OK) == len(signs)):
            self._hold(rows, signs, leaks)
        envelope = self._smoother.smooth(rows, leaks)[:, 0]
        self._envelope = self._blanker.cancelled(envelope).tolist()
        self._earlier.append(self._envelope)
        activity = self._describe(stamp_ns, rms, bool(disturbed))
        if self._raw:
            self._fatigue.add(activity, self._raw_rows, healthy)
        if self._settings.recalibration.enabled:
            self._levels.add(activity)
        return activity

    def _forget_overload(self, rms: list[float]) -> None:
        """Restart the filters of channels so far out of range that they would ring for seconds."""
        if channels := [i for i, limit in enumerate(self._spike) if rms[i] > limit]:
            self._band.settle(self._raw_rows[:, -1], channels)
            self._hum.forget(channels)
            self._whitening.settle(np.zeros(len(rms)), channels)

    def _take_back(self, channels: list[int], signs: list[str]) -> None:
        """Undo what hum has added to the envelope in the hops that it took to recognise it."""
        envelope = self._envelope = list(self._envelope)
        for i in channels:
            envelope[i] = min(envelope[i], self._earlier[0][i])
            signs[i] = signs[i] if signs[i] == SATURATED else LIFTED
        self._smoother.settle(np.array(envelope), channels)

    def _repair(self, rows: Array) -> tuple[list[float], list[float], list[int]]:
        """Mend what would poison the filters. Returns the extremes, and who had holes."""
        lows, highs = np.minimum.reduce(rows, 1).tolist(), np.maximum.reduce(rows, 1).tolist()
        missing: list[int] = []
        if not isfinite(sum(highs) - sum(lows)):
            missing = np.flatnonzero(~np.isfinite(rows).all(axis=1)).tolist()
            bridge(rows, first_finite(rows) if self._starting else self._raw_rows[:, -1])
            lows, highs = rows.min(axis=1).tolist(), rows.max(axis=1).tolist()
        if max(highs) - min(lows) > self._least_spike:
            for i, limit in enumerate(self._spike):
                if highs[i] - lows[i] > limit:
                    middle = np.median(rows[i])
                    rows[i, np.abs(rows[i] - middle) > limit] = middle
        return lows, highs, missing

    def _hold(self, rows: Array, signs: list[str], leaks: list[float] | None) -> None:
        """Keep suspect hops from moving the envelope, and let a faulty channel's sink to rest."""
        for i, sign in enumerate(signs):
            if sign not in (OK, FLAT):
                trusted = self._monitor.quality[i] == OK
                rows[i] = self._envelope[i] if trusted else self._levels.rest[i]
                if leaks:
                    leaks[i] = 0.0

    def _describe(self, stamp_ns: int, rms: list[float], blanked: bool) -> MuscleActivity:
        envelope, levels, quality = self._envelope, self._levels, self._monitor.quality
        activation = [
            (value - rest) / span if value > rest and state == OK else 0.0
            for value, rest, span, state in zip(
                envelope, levels.rest, levels.span, quality, strict=False
            )
        ]
        activity = MuscleActivity(
            stamp_ns=stamp_ns,
            channels=self._emg.channels,
            envelope=tuple(envelope),
            activation=tuple(activation),
            quality=quality,
            rms=tuple(rms),
            fatigue=self._fatigue.fatigue,
            drift=levels.drift,
            blanked=blanked,
        )
        if self._pair:
            flexor, extensor = self._pair
            activity.flexor, activity.extensor = activation[flexor], activation[extensor]
            activity.pair_ok = quality[flexor] == quality[extensor] == OK
        if self._drive and quality[self._drive[0]] == OK:
            drive, span = self._drive
            activity.drive = max(0.0, envelope[drive] - levels.rest[drive]) / span
            activity.drive_ok = True
        return activity
