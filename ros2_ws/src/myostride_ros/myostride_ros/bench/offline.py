"""What needs no graph: the cost of a decision, the speed of replay, and the filters' delay."""

import os
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from myostride.config.model_files import load_model
from myostride.decoding.stage import ModeClassifier
from myostride.messages.base import NS_PER_MS, NS_PER_S
from myostride.messages.feedback import BandCommand
from myostride.messages.signals import MuscleActivity, SampleBlock
from myostride.pipeline import stages
from myostride.pipeline import topics as t
from myostride.pipeline.graph_bag import GraphBag
from myostride.pipeline.verify import verify
from myostride.signal.envelope import envelope_of
from myostride_ros.bench.load import Load


def decision_us(load: Load) -> float:
    """Median time to take in one step of 30 ms, filter it, measure its window and classify it."""
    found = GraphBag(load.bag).messages([t.EMG])
    blocks = [block for _, _, block in found if isinstance(block, SampleBlock)]
    stage = ModeClassifier(
        load.rig.decoder, load_model(load.plain_model), stages.live_channels(load.rig)
    )
    times_ns = []
    for three in zip(blocks[::3], blocks[1::3], blocks[2::3], strict=False):
        step = replace(three[0], samples=np.concatenate([block.samples for block in three]))
        started_ns = time.perf_counter_ns()
        if stage.step(step):
            times_ns.append(time.perf_counter_ns() - started_ns)
    return median(times_ns) / 1000


def replay_speedup(bag: Path) -> float:
    """How many times faster than real time every stage of a live run is recomputed and compared."""
    verify(GraphBag(bag))  # imports the stages
    opened, started = GraphBag(bag), time.perf_counter()
    verdict = verify(opened, parallel=(os.cpu_count() or 1) > 1)
    return verdict.duration_s / (time.perf_counter() - started)


def onset_delays_ms(load: Load) -> dict[str, float]:
    """From a sudden contraction at half of MVC to half its torque, and to the first vibration.

    In stance the knee's torque is proportional to `drive`. These are the filters' delays and the
    10 ms grid's, without the graph's latency or the motors' own.
    """
    setup = GraphBag(load.bag).setup
    emg, profile = setup.rig.emg, setup.profile
    assert emg is not None
    assert profile is not None
    rows, onset_ns = round(emg.rate_hz), 2 * NS_PER_S
    levels = [profile.channels[name] for name in emg.channels]
    torque, vibration = [], []
    for seed in range(15):
        samples = np.random.default_rng(seed).standard_normal((3 * rows, len(levels)))
        scale = np.tile([level.rest for level in levels], (3 * rows, 1))
        scale[2 * rows :, 0] = levels[0].mvc / 2
        scale /= envelope_of(samples, emg, setup.rig.preprocessing)[rows:].mean(axis=0)
        block = SampleBlock(
            stamp_ns=0,
            first_sample=0,
            rate_hz=emg.rate_hz,
            channels=emg.channels,
            units=(emg.unit,) * len(levels),
            samples=(samples * scale).astype(np.float32),
        )
        activity = [
            a for a in stages.preprocessor(setup).step(block) if isinstance(a, MuscleActivity)
        ]
        half = median(a.drive for a in activity[-50:]) / 2
        torque.append(
            next(a.stamp_ns for a in activity if a.stamp_ns > onset_ns and a.drive > half)
        )
        encoder = stages.feedback_encoder(setup)
        commands = (c for a in activity for c in encoder.step(a) if isinstance(c, BandCommand))
        vibration.append(
            next(c.stamp_ns for c in commands if c.stamp_ns > onset_ns and any(c.duty))
        )
    return {
        "torque": (median(torque) - onset_ns) / NS_PER_MS,
        "vibration": (median(vibration) - onset_ns) / NS_PER_MS,
    }
