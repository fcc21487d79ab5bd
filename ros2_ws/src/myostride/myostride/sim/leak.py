"""The band's vibration as the EMG electrodes pick it up."""

from collections.abc import Sequence
from math import pi

import numpy as np
from numpy.typing import NDArray

from myostride.config.sim_settings import LeakModel
from myostride.messages.base import NS_PER_S
from myostride.messages.feedback import BandPulse

_REFERENCE_ON_S, _REFERENCE_PERIOD_S = 0.01, 0.11
_RING_DOWNS = 5
"""Time constants after which a motor counts as still."""


class Leak:
    """Turns pulses into what they add to each channel, the same for any block size.

    Every motor of a pulse starts from rest, at a random angle, with its own strength and speed.
    `mvc` is each channel's envelope at MVC. The channels lie evenly along the line of motors.
    """

    def __init__(
        self, settings: LeakModel, rate_hz: float, mvc: Sequence[float], seed: int = 0
    ) -> None:
        self._settings, self._rate_hz = settings, rate_hz
        self._random = np.random.default_rng(seed)
        self._places = np.linspace(0, 1, len(mvc))
        self._bursts: list[tuple[int, NDArray[np.float64]]] = []
        force = self._speed(_REFERENCE_ON_S) ** 2
        mean_rectified = 2 / pi * force.sum() / rate_hz / _REFERENCE_PERIOD_S
        self._gains = settings.share_mvc * np.array(mvc) / max(mean_rectified, 1e-12)
        self._gains[1:] *= settings.other_channels

    def add(self, pulse: BandPulse) -> None:
        """Learn of a pulse. Whatever part of it lies before the next samples is lost."""
        settings, random = self._settings, self._random
        if not settings.share_mvc or not 0 < pulse.on_ms <= 1000:
            return
        speed = self._speed(pulse.on_ms / 1000)
        burst = np.zeros((len(speed), len(self._places)))
        for motor, duty in enumerate(pulse.duty):
            if not duty > 0:
                continue
            strength, pace = 1 + settings.spread * random.standard_normal(2) * (1, 0.5)
            turns = np.cumsum(speed) * duty * pace * settings.motor_hz / self._rate_hz
            wave = np.sin(2 * pi * (turns + random.random()))
            wave += settings.noise * random.standard_normal(len(speed)) / np.sqrt(2)
            distance = np.abs(self._places - motor / max(1, len(pulse.duty) - 1))
            coupling = self._gains * (1 - (1 - settings.far_share) * distance)
            burst += np.outer(strength * (duty * speed) ** 2 * wave, coupling)
        self._bursts.append((pulse.stamp_ns, burst))

    def samples(self, stamp_ns: int, count: int) -> NDArray[np.float64]:
        """The leak in `count` rows of samples, of which the first is taken at `stamp_ns`."""
        leak = np.zeros((count, len(self._places)))
        running = []
        for start_ns, burst in self._bursts:
            offset = round((start_ns - stamp_ns) * self._rate_hz / NS_PER_S + 1e-3)
            first, last = max(offset, 0), min(offset + len(burst), count)
            if first < last:
                leak[first:last] += burst[first - offset : last - offset]
            if offset + len(burst) > count:
                running.append((start_ns, burst))
        self._bursts = running
        return leak

    def _speed(self, on_s: float) -> NDArray[np.float64]:
        """A motor's speed through one pulse and its ring-down, as a share of full speed."""
        up_s, down_s = self._settings.spin_up_ms / 1000, self._settings.ring_down_ms / 1000
        time_s = np.arange(0, on_s + _RING_DOWNS * down_s, 1 / self._rate_hz)
        driven = 1 - np.exp(-np.minimum(time_s, on_s) / up_s)
        return np.asarray(driven * np.exp(-np.maximum(time_s - on_s, 0) / down_s))
