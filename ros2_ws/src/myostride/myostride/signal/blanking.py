"""Which samples the band's pulses disturb."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myostride.feedback.pulses import PulseTrain
from myostride.hardware import EmgSettings
from myostride.messages.base import NS_PER_MS, NS_PER_S
from myostride.messages.feedback import BandCommand, BandPulse
from myostride.profile import LEVELS, ChannelCalibration
from myostride.signal.envelope import hop_samples
from myostride.signal.filter_design import butterworth
from myostride.signal.filters import Array, StreamingFilter
from myostride.signal.settings import LeakSettings

MAX_BLANKED = 0.75
"""Share of a pulse train's period. The rest is always heard, so the envelope cannot freeze."""
_MAX_PULSES = 4
_MEASURED_OFF_MS = 100.0


class _Pulse(NamedTuple):
    start_ns: int
    on_ns: int
    longest_ns: int
    reported: bool


class Blanker:
    """Follows the band's commands and reports, and marks the samples that its pulses disturb.

    A report can arrive after the samples that its pulse disturbed. So each pulse is foreseen from
    the command and the pulse before it, and the report, when it comes, corrects the forecast.
    Motors that run without a pause cannot be blanked.

    Nor can an activity level, since the device has already smeared each pulse out. There the
    measured leak of each pulse is smoothed as the device does it, and subtracted.
    """

    def __init__(self, emg: EmgSettings) -> None:
        hop = hop_samples(emg.rate_hz)
        self._raw = emg.signal == "raw"
        self._hop_ms = 1000 * hop / emg.rate_hz
        self._train = PulseTrain()
        self._pulses: list[_Pulse] = []
        self._command = BandCommand(stamp_ns=0)
        self._before_end_ns = np.round(np.arange(hop - 1, -1, -1) * NS_PER_S / emg.rate_hz)
        self._span_ns = float(self._before_end_ns[0])
        self._due = np.zeros((len(emg.channels), 1))
        self.configure(LeakSettings(), [None] * len(emg.channels))

    def configure(
        self, settings: LeakSettings, calibrations: list[ChannelCalibration | None]
    ) -> None:
        rings_ms = [self._ring_ms(settings, levels) for levels in calibrations]
        self._ring_ns = np.array(rings_ms)[:, None] * NS_PER_MS
        self._longest_ring_ns = float(self._ring_ns.max())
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
        self._foresee(command.stamp_ns)
        # The band may fire once more before it hears that it is to wait, or to be silent.
        slows = command.off_ms > self._command.off_ms or not any(command.duty)
        if slows and (pulse := self._train.next_pulse(command.stamp_ns + self._late_ns)):
            self._add(pulse, reported=False)
        self._train.command(command, command.stamp_ns)
        self._command = command

    def report(self, pulse: BandPulse) -> None:
        if not (0 < pulse.on_ms < np.inf and 0 <= pulse.off_ms < np.inf):
            return
        since_ns = pulse.stamp_ns - self._late_ns
        kept = [p for p in self._pulses if p.reported or p.start_ns < since_ns]
        if len(kept) == len(self._pulses):
            self._count(pulse)
        self._pulses = kept
        self._train.correct(pulse)
        self._add(pulse, reported=True)

    def disturbed(self, end_ns: int) -> NDArray[np.bool_] | None:
        """For the hop whose last sample is at `end_ns`: a row per channel, or None if clean."""
        self._foresee(end_ns)
        mask = None
        for pulse in self._pulses:
            age_ns = end_ns - pulse.start_ns
            longest_ns = min(pulse.on_ns + self._longest_ring_ns, pulse.longest_ns)
            if 0 <= age_ns < longest_ns + self._span_ns:
                ages_ns = age_ns - self._before_end_ns
                lengths_ns = np.minimum(pulse.on_ns + self._ring_ns, pulse.longest_ns)
                covered = (ages_ns >= 0) & (ages_ns < lengths_ns)
                mask = covered if mask is None else mask | covered
        return mask

    def cancelled(self, levels: Array) -> Array:
        """One hop's activity levels without their leak. Raw EMG's envelope passes unchanged."""
        if self._smear is None:
            return levels
        leak, self._due = self._due, np.zeros_like(self._due)
        self._smear.process_rows(leak)
        return np.maximum(levels - leak[:, 0], 0.0)

    def _ring_ms(self, settings: LeakSettings, levels: ChannelCalibration | None) -> float:
        if not (settings.suppress and self._raw):
            return -np.inf
        if levels and levels.leak and max(levels.leak) < settings.negligible:
            return -np.inf
        if levels and levels.ring_down_ms is not None:
            return levels.ring_down_ms
        return settings.ring_down_ms

    def _foresee(self, until_ns: int) -> None:
        for pulse in self._train.pulses(until_ns):
            self._add(pulse, reported=False)
            self._count(pulse)

    def _add(self, pulse: BandPulse, reported: bool) -> None:
        if pulse.off_ms > 0:
            longest_ns = round(MAX_BLANKED * (pulse.on_ms + pulse.off_ms) * NS_PER_MS)
            on_ns = round(pulse.on_ms * NS_PER_MS)
            self._pulses.append(_Pulse(pulse.stamp_ns, on_ns, longest_ns, reported))
            del self._pulses[:-_MAX_PULSES]

    def _count(self, pulse: BandPulse) -> None:
        level = self._command.level
        if self._smear and self._command.pattern == "level" and level in LEVELS:
            hops = (pulse.on_ms + _MEASURED_OFF_MS) / self._hop_ms
            self._due[:, 0] += hops * self._leaks[:, LEVELS.index(level)]
