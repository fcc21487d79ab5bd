"""How quick and how steady an envelope is on real EMG, and what artefacts do to it."""

from functools import cache
from random import Random
from typing import NamedTuple

import numpy as np
from scipy import io, signal
from wearer_support import EMG, block, uci_pair

from myostride.hardware import EmgSettings
from myostride.signal.calibration import derive_profile
from myostride.signal.envelope import envelope_of
from myostride.signal.settings import PreprocessingSettings
from myostride.signal.stage import EmgPreprocessor
from myostride.sim.artefacts import ARTEFACTS

LEAST_OVER_REST, MOST_DRIFT = 4, 0.15


class Contraction(NamedTuple):
    person: str
    rest: np.ndarray
    effort: np.ndarray


class Figures(NamedTuple):
    onset_ms: float
    release_ms: float
    ripple: float
    tracking: float


def _size(samples, rate_hz):
    high_pass = signal.butter(2, 40, "high", fs=rate_hz, output="sos")
    return abs(signal.sosfilt(high_pass, samples - samples.mean(axis=0), axis=0))


def _drift(size):
    fifths = size[: len(size) // 5 * 5].reshape(5, -1).mean(axis=1)
    return fifths.std() / fifths.mean()


def _steady(person, rest, effort, rate_hz):
    size = _size(effort, rate_hz)
    if size.mean() > LEAST_OVER_REST * _size(rest, rate_hz).mean() and _drift(size) < MOST_DRIFT:
        yield Contraction(person, rest - rest.mean(), effort - effort.mean())


@cache
def biopatrec_contractions(data, rate_hz):
    """The last 2.2 s of each contraction, on the two channels that answer to it most."""
    found = []
    for path in sorted((data / "biopatrec-leg").glob("*.mat")):
        movements = io.loadmat(path, squeeze_me=True, struct_as_record=False)["recSession"].tdata
        for repeat in np.moveaxis(movements, 2, 0).reshape(-1, 16_000, 8).astype(float):
            rest, effort = repeat[12_000:14_000], repeat[3100:7500]
            gains = _size(effort, 2000).mean(axis=0) / _size(rest, 2000).mean(axis=0)
            for channel in np.argsort(gains)[-2:]:
                pair = [x[:, channel] - x[:, channel].mean() for x in (rest, effort)]
                if rate_hz == 1000:
                    pair = [signal.decimate(x, 2, ftype="fir") for x in pair]
                found += _steady(path.stem, *pair, rate_hz)
    return found


@cache
def uci_contractions(data):
    """The steadiest strong 1.2 s of each seated extension and standing flexion, at 1 kHz."""
    found = []
    for path in sorted((data / "uci-lower-limb").glob("*/*.txt")):
        if "mar" in path.name or path.name.startswith("2N"):  # those of 2N are copies of 1N's
            continue
        samples = uci_pair(path)[:, int("sen" in path.name)].astype(float)
        size, starts = _size(samples, 1000), range(200, len(samples) - 1200, 100)
        means = {at: size[at : at + 1200].mean() for at in starts}
        strong = [at for at in starts if means[at] > max(means.values()) / 2]
        at = min(strong, key=lambda at: _drift(size[at : at + 1200]))
        quiet = min(starts, key=lambda at: size[at : at + 1000].mean())
        found += _steady(path.stem[:2], samples[quiet:][:1000], samples[at:][:1200], 1000)
    return found


def figures_of(contractions, rate_hz, settings):
    """Medians. Each contraction is spliced between rests, at any sample of a hop."""
    emg = EmgSettings(rate_hz=rate_hz, channels=("a",), flexor=None, extensor=None, drive=None)
    rows, random = [], Random(0)
    for _, rest, effort in contractions:
        before = rest[random.randrange(rate_hz // 100) :]
        start, end = len(before), len(before) + len(effort)
        gain = 0.15 + 0.85 * np.sin(np.pi * np.arange(len(effort)) / rate_hz / 1.1) ** 4
        spliced, scaled = (
            envelope_of(x[:, None], emg, settings)[:, 0]
            for x in (np.concatenate((before, effort, rest)), gain * effort)
        )
        steady = spliced[start + 2 * rate_hz // 5 : end]
        half = (steady.mean() + spliced[start // 2 : start].mean()) / 2
        times = np.argmax(spliced[start:] > half), np.argmax(spliced[end:] < half)
        error = (scaled / steady.mean() - gain)[rate_hz // 5 :]
        ripple, tracking = steady.std() / steady.mean(), np.sqrt(np.mean(error**2))
        rows.append((*(1000 * (count + 1) / rate_hz for count in times), ripple, tracking))
    return Figures(*np.median(rows, axis=0).tolist())


def kicks(data, name, chain, seconds=6, seed=0):
    """For each artefact on real walking EMG, what it adds to the drive's channel.

    Returns the highest activation, and the area of it in ms at MVC. The artefact's own size is in
    the walk's MVC by the `standard` chain, so every chain meets the same samples.
    """
    settings, random, found = PreprocessingSettings(chain=chain), Random(seed), []
    for path in sorted((data / "uci-lower-limb").glob("*/*mar.txt")):
        walk = uci_pair(path)[: 1000 * seconds]
        profile = derive_profile(walk, EMG, settings)
        mvc = (
            derive_profile(walk, EMG, PreprocessingSettings(chain="standard"))
            .channels[EMG.drive]
            .mvc
        )
        spoilt = walk.copy()
        for second in range(1, len(walk) // 1000 - 1, 2):
            wave, at = mvc * ARTEFACTS[name](random, 1000), 1000 * second + random.randrange(100)
            spoilt[at : at + len(wave), 0] += wave
        clean, hit = (
            np.array([a.flexor for a in EmgPreprocessor(settings, EMG, profile).step(block(x))])
            for x in (walk, spoilt)
        )
        for second in range(1, len(walk) // 1000 - 1, 2):
            added = np.maximum(hit - clean, 0)[100 * second :][:200]
            found.append((added.max(), 10 * added.sum()))
    return np.array(found)
