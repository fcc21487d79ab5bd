"""Makes surface EMG from the muscles' activation."""

import re
from collections.abc import Sequence
from math import pi, sqrt

import numpy as np
from numpy.typing import NDArray

from myostride.config.sim_settings import SimEmgSettings
from myostride.errors import InputError
from myostride.hardware import EmgSettings
from myostride.sim.muscles import EXTENSOR, FLEXOR, MUSCLES

Array = NDArray[np.float64]

_CHUNK = 2048
_CROSSTALK = 0.03
_PER_MICROVOLT = {"V": 1e-6, "mV": 1e-3}
_LIFTED_HUM_UV = 2500.0
_RECOVERY_S = 120.0
_FATIGUE_GAIN = 0.3
_ALIASES = {
    "biceps_femoris": ("bf", "biceps", "hamstring", "hamstrings"),
    "rectus_femoris": ("rf", "rectus", "quadriceps"),
    "semitendinosus": ("st", "semimembranosus"),
    "vastus_lateralis": ("vl",),
    "vastus_medialis": ("vm",),
    "gluteus_maximus": ("gm", "gluteus"),
    "tensor_fasciae_latae": ("tfl", "tensor", "sartorius"),
    "adductor_magnus": ("am", "adductor", "gracilis"),
    "tibialis_anterior": ("ta", "tibialis"),
    "gastrocnemius": ("gas", "soleus"),
}


def muscle_under(channel: str, emg: EmgSettings) -> int:
    """Which of MUSCLES a channel lies over: by its name, else its role, else its position."""
    words = re.findall("[a-z]+", channel.lower())
    for index, muscle in enumerate(MUSCLES):
        if muscle in "_".join(words) or set(words) & set(_ALIASES[muscle]):
            return index
    if channel in (emg.flexor, emg.drive):
        return FLEXOR
    return EXTENSOR if channel == emg.extensor else emg.channels.index(channel) % len(MUSCLES)


class _Noise:
    """Filtered Gaussian noise of unit RMS."""

    def __init__(self, sections: Array, channels: int) -> None:
        from scipy import signal  # slow to load, and needed only once the device is open

        self._filter = signal.sosfilt
        response = signal.sosfilt(sections, signal.unit_impulse(16_384))
        self._sections, self._gain = sections, 1.0 / float(np.linalg.norm(response))
        self._state = np.zeros((len(sections), 2, channels))

    def colour(self, white: Array) -> Array:
        coloured, self._state = self._filter(self._sections, white, axis=0, zi=self._state)
        return np.asarray(self._gain * coloured)


def _noises(rate_hz: float, channels: int) -> list[_Noise]:
    """Fresh muscle, tired muscle and movement artefact."""
    from scipy import signal

    from myostride.signal.filter_design import butterworth

    def hump(low_hz: float, high_hz: float) -> Array:
        """One zero and three poles give the single hump that surface EMG has."""
        poles = [-2 * pi * low_hz, -2 * pi * high_hz, -2 * pi * high_hz]
        return np.asarray(signal.zpk2sos(*signal.bilinear_zpk([0.0], poles, 1.0, rate_hz)))

    slow = butterworth(2, min(8.0, rate_hz / 5), "lowpass", rate_hz)
    return [_Noise(sections, channels) for sections in (hump(60, 130), hump(38, 80), slow)]


class EmgSource:
    """Noise with the spectrum of EMG, scaled by activation, plus what spoils it in a socket.

    Random numbers are drawn in chunks of a fixed size, so the signal does not depend on how many
    samples are asked for at a time.
    """

    def __init__(self, emg: EmgSettings, settings: SimEmgSettings, seed: int) -> None:
        lifted = settings.lift_channel or emg.channels[0]
        if lifted not in emg.channels:
            raise InputError(f"sim.emg.lift_channel: {lifted!r} is not among {emg.channels}")
        self._emg, self._settings, self._lifted = emg, settings, emg.channels.index(lifted)
        count, rate = len(emg.channels), emg.rate_hz
        self._unit = _PER_MICROVOLT.get(emg.unit, 1.0)
        # The electrodes are placed alike whatever the seed, so a profile or model carries over.
        placement = np.random.default_rng(0).uniform(0.7, 1.3, (count, 2))
        self._mvc: list[float] = (settings.mvc_uv * self._unit * placement[:, 0]).tolist()
        self._hum = settings.hum_uv * self._unit * placement[:, 1]
        self._pickup = np.full((count, len(MUSCLES)), _CROSSTALK / len(MUSCLES))
        self._pickup[range(count), [muscle_under(name, emg) for name in emg.channels]] = 1.0
        self._random = np.random.default_rng([seed, 2])
        self._noises = _noises(rate, count)
        self._fatigue = [0.0] * count
        self._chunk: Array = np.empty((4, 0, count))
        """Fresh muscle, tired muscle, movement artefact, and the floor of noise and hum."""
        self.position = 0
        """Index of the next sample."""

    def make(self, count: int, activation: Sequence[float], shake: float = 0.0) -> Array:
        """The next `count` samples, during which the activation of MUSCLES is as given."""
        while self._chunk.shape[1] < count:
            self._draw()
        parts, self._chunk = self._chunk[:, :count], self._chunk[:, count:]
        settings, span_s = self._settings, count / self._emg.rate_hz
        # Plain floats: on arrays this small, each call of NumPy costs more than all its work.
        sizes, fresh, tired = [], [], []
        for k, level in enumerate(self._pickup.dot(activation).tolist()):
            fatigue = self._fatigue[k]
            sizes.append(size := level * self._mvc[k] * (1.0 + _FATIGUE_GAIN * fatigue))
            fresh.append(size * sqrt(1.0 - fatigue))
            tired.append(size * sqrt(fatigue))
            tiring = level * level * (1.0 - fatigue) / settings.endurance_s
            self._fatigue[k] = min(fatigue + span_s * (tiring - fatigue / _RECOVERY_S), 1.0)
        shaken = [shake * settings.artefact_uv * self._unit] * len(sizes)
        gains = np.array((fresh, tired, shaken, [1.0] * len(sizes)))
        samples: Array = np.einsum("psc,pc->sc", parts, gains)
        if settings.lift_at_s is not None:
            self._lift(samples, parts[2], settings.lift_at_s)
        self.position += count
        if self._emg.signal == "level":
            samples = np.abs(sizes + 0.1 * samples) + settings.noise_uv * self._unit
        if most := self._emg.full_scale:
            samples = np.minimum(np.maximum(samples, -most), most)
        return samples

    def _draw(self) -> None:
        white = self._random.standard_normal((4, _CHUNK, len(self._mvc)))
        for index, noise in enumerate(self._noises):
            white[index] = noise.colour(white[index])
        hum = self._mains(self.position + self._chunk.shape[1], _CHUNK)
        white[3] = white[3] * self._settings.noise_uv * self._unit + np.outer(hum, self._hum)
        self._chunk = np.concatenate((self._chunk, white), axis=1)

    def _mains(self, first: int, count: int) -> Array:
        angle = (
            2 * pi * self._settings.mains_hz / self._emg.rate_hz * np.arange(first, first + count)
        )
        return np.asarray(np.sin(angle) + 0.15 * np.sin(3 * angle))

    def _lift(self, samples: Array, artefact: Array, from_s: float) -> None:
        """An electrode off the skin loses the muscle, and becomes an aerial for the mains."""
        since_s = (self.position + np.arange(len(samples))) / self._emg.rate_hz - from_s
        off = (since_s >= 0) & (since_s < (self._settings.lift_for_s or np.inf))
        aerial = self._mains(self.position, len(samples)) + 0.2 * artefact[:, self._lifted]
        samples[off, self._lifted] = _LIFTED_HUM_UV * self._unit * aerial[off]
