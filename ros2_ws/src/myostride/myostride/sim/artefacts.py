"""What a socket and its cables add to EMG. Sizes are in MVCs; shapes and ranges are ours."""

from collections.abc import Callable
from math import pi
from random import Random

import numpy as np
from numpy.typing import NDArray

Wave = NDArray[np.float64]


def jolt(random: Random, rate_hz: float) -> Wave:
    """At a heel strike the socket swings on the limb, and the electrode with it."""
    time_s = np.arange(round(0.3 * rate_hz)) / rate_hz
    swing = np.sin(2 * pi * random.uniform(8, 30) * time_s) * np.exp(-time_s / 0.05)
    return np.asarray(random.uniform(2, 10) * swing * (1 - np.exp(-time_s / 0.005)))


def spike(random: Random, rate_hz: float) -> Wave:
    """A cable is knocked or loses contact, for up to 5 ms."""
    count = max(1, round(random.uniform(0.0005, 0.005) * rate_hz))
    crackles = random.random() < 0.5
    shape = [random.gauss(0, 1) if crackles else 1.0 for _ in range(count)]
    return np.array(shape, np.float64) * random.uniform(2, 20)


def lifting(random: Random, rate_hz: float) -> Wave:
    """An electrode peels off, and for a second picks up the mains and its harmonics."""
    time_s = np.arange(round(rate_hz)) / rate_hz
    angle = 2 * pi * (random.choice((50, 60)) * time_s + random.random())
    hum = np.sin(angle) + 0.15 * np.sin(3 * angle) + 0.05 * np.sin(5 * angle)
    peeled = np.minimum(time_s / random.uniform(0.002, 0.1), 1.0)
    return np.asarray(random.uniform(2, 10) * peeled * hum)


ARTEFACTS: dict[str, Callable[[Random, float], Wave]] = {
    "jolts": jolt,
    "spikes": spike,
    "lifting": lifting,
}
