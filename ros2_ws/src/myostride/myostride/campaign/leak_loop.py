"""Recorded EMG in closed loop with the band, whose simulated leak is added to it."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import NDArray

from myostride.config.rig import Rig
from myostride.feedback.pulses import PulseTrain
from myostride.feedback.stage import FeedbackEncoder
from myostride.messages.base import NS_PER_MS, NS_PER_S
from myostride.messages.feedback import BandCommand, BandCue, BandPulse
from myostride.messages.signals import MuscleActivity, SampleBlock
from myostride.profile import LEVELS, Profile
from myostride.protocols.efforts import with_channels
from myostride.signal.envelope import envelope_of
from myostride.signal.filters import Array
from myostride.signal.hops import HOP_S, hop_samples
from myostride.signal.leak_size import LeakProbe, size_of_leak
from myostride.signal.stage import EmgPreprocessor
from myostride.sim.leak import Leak

Shown = Sequence[int | None]
"""The band's level after each 10 ms; None is silence."""
_LASTING = 100
_WORKING = 0.3


@dataclass(frozen=True)
class LeakLoop:
    """Runs the preprocessor and the encoder of `rig`, with the leak of `rig.sim.leak`."""

    rig: Rig
    profile: Profile
    command_delay_ms: float = 3.0
    """From a sample to the band acting on it."""
    report_delay_ms: float = 12.0
    """From a pulse's start to the preprocessor hearing of it."""

    def run(self, samples: NDArray[np.floating]) -> Shown:
        return self.follow(samples)[0]

    def follow(self, samples: NDArray[np.floating]) -> tuple[Shown, list[float]]:
        """The band's level and the knee's drive, after each 10 ms."""
        steps = list(self._loop(samples, []))
        shown = [command.level if command.pattern == "level" else None for _, command in steps]
        return shown, [activity.drive for activity, _ in steps]

    def calibrated(self, rest: NDArray[np.floating]) -> Profile:
        """The profile with the leak measured as the guided procedure does, on resting EMG."""
        emg, trials = self.rig.emg, []
        assert emg is not None
        quiet = [activity for activity, _ in self._loop(rest, [], BandCue(stamp_ns=0))]
        for level in LEVELS:
            pulses: list[BandPulse] = []
            cue = BandCue(stamp_ns=0, pattern="level", level=level)
            trials.append(LeakProbe(pulses, [a for a, _ in self._loop(rest, pulses, cue)]))
        changes, settings = {}, self.rig.preprocessing.resolved(emg, self.profile)
        for column, name in enumerate(emg.channels):
            levels = self.profile.channels[name]
            size = size_of_leak(trials, quiet, column, levels, emg, settings)
            changes[name] = {"leak": size.shares, "ring_down_ms": size.ring_down_ms}
        return with_channels(self.profile, changes)

    def _loop(
        self, samples: NDArray[np.floating], fired: list[BandPulse], cue: BandCue | None = None
    ) -> Iterator[tuple[MuscleActivity, BandCommand]]:
        rig, emg, band = self.rig, self.rig.emg, self.rig.band
        assert emg is not None
        assert band is not None
        preprocessor = EmgPreprocessor(rig.preprocessing, emg, self.profile)
        encoder = FeedbackEncoder(rig.feedback, rig.wearer, band, self.profile)
        mvc = [self.profile.channels[name].mvc for name in emg.channels]
        leak, train = Leak(rig.sim.leak, emg.rate_hz, mvc, rig.sim.seed), PulseTrain()
        hop, command = hop_samples(emg.rate_hz), BandCommand(stamp_ns=0)
        reports: deque[BandPulse] = deque()

        def fire(until_ns: int) -> None:
            for pulse in train.pulses(until_ns):
                leak.add(pulse)
                reports.append(pulse)
                fired.append(pulse)

        for first in range(0, len(samples) - hop + 1, hop):
            start_ns = NS_PER_S + round(first * NS_PER_S / emg.rate_hz)
            end_ns = start_ns + round((hop - 1) * NS_PER_S / emg.rate_hz)
            fire(end_ns)
            while reports and reports[0].stamp_ns + self.report_delay_ms * NS_PER_MS <= end_ns:
                preprocessor.step(reports.popleft())
            block = SampleBlock(
                stamp_ns=start_ns,
                first_sample=first,
                rate_hz=emg.rate_hz,
                channels=emg.channels,
                units=(emg.unit,) * len(mvc),
                samples=(samples[first : first + hop] + leak.samples(start_ns, hop)).astype("f4"),
            )
            (activity,) = preprocessor.step(block)
            commands = encoder.step(activity)
            for command in encoder.step(cue) if cue else commands:
                preprocessor.step(command)
                acts_ns = end_ns + round(self.command_delay_ms * NS_PER_MS)
                fire(acts_ns - 1)
                train.command(command, acts_ns)
            yield activity, command


def silent_after_s(shown: Shown, relaxed_at: int) -> float:
    """Seconds from entry `relaxed_at` to the band's last vibration; inf if it never ends."""
    if any(level is not None for level in shown[-_LASTING:]):
        return inf
    active = [i + 1 for i, level in enumerate(shown) if level is not None]
    return max(0, max(active, default=0) - relaxed_at) * HOP_S


def relaxing(samples: NDArray[np.floating], rig: Rig, rest_s: float) -> tuple[Array, int]:
    """A recording up to its strongest effort, then its quietest half second over and over.

    Returns those samples, and the number of hops before the sudden relaxation.
    """
    assert rig.emg is not None
    hop, half = hop_samples(rig.emg.rate_hz), round(rig.emg.rate_hz / 2)
    effort = envelope_of(samples, rig.emg, rig.preprocessing).sum(axis=1)
    peak = (half + int(effort[half:].argmax())) // hop * hop
    quiet = half + int(np.convolve(effort[half:], np.ones(half), "valid").argmin())
    lead_in = samples[max(0, peak - 4 * half) : peak]
    rest = np.tile(samples[quiet : quiet + half], (round(2 * rest_s), 1))
    return np.vstack((lead_in, rest), dtype=np.float64), len(lead_in) // hop


def drive_error(drive: Sequence[float], reference: Sequence[float]) -> float:
    """The RMS difference as a share of the mean, wherever the reference is over 0.3 of EMGmax."""
    ours, true = np.array((drive, reference))[:, np.greater(reference, _WORKING)]
    return float(np.sqrt(np.mean(np.square(ours - true))) / true.mean())


def agreement(shown: Shown, reference: Shown) -> float:
    """The share of the time for which two runs show the same, silence included."""
    return float(np.mean([a == b for a, b in zip(shown, reference, strict=True)]))
