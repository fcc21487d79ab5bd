"""How long the leg and the band take to answer a muscle."""

from statistics import median

import numpy as np

from myostride.devices.emg.hop_blocks import poll_period_s
from myostride.messages.base import NS_PER_MS, NS_PER_S
from myostride.messages.control import GaitState
from myostride.messages.feedback import BandCommand
from myostride.messages.leg import LegState
from myostride.messages.signals import SampleBlock
from myostride.pipeline import stages
from myostride.pipeline.setup import Setup
from myostride.signal.envelope import envelope_of
from myostride.signal.hops import HOP_S

_TRIALS = 40
_REST_S, _EFFORT_S = 1.5, 1.0
_KNEE_RAD = 0.7


def onset_delays_ms(setup: Setup) -> dict[str, float]:
    """From a sudden contraction at half of MVC to half its torque, and to the first vibration.

    The stages run as they do live, for a wearer in a half squat. So the medians hold the filters'
    delays and the waits for a hop's end, for the amplifier to be read and for the leg's next
    reading. The graph's latency, and that of the amplifier and the motors, come on top.
    """
    torque_ms, vibration_ms = zip(*(_trial(setup, n) for n in range(_TRIALS)), strict=True)
    return {"torque": median(torque_ms), "vibration": median(vibration_ms)}


def _trial(setup: Setup, number: int) -> tuple[float, float]:
    rig, random = setup.rig, np.random.default_rng(number)
    assert rig.emg is not None
    assert rig.leg is not None
    onset = round((_REST_S + HOP_S * number / _TRIALS) * rig.emg.rate_hz)
    block = _contraction(setup, onset, random)
    leg_ns, poll_ns = round(NS_PER_S / rig.leg.rate_hz), round(poll_period_s(rig) * NS_PER_S)
    beat_ns = int(random.integers(poll_ns))  # the amplifier's clock is its own

    def read_ns(stamp_ns: int) -> int:
        return stamp_ns + (beat_ns - stamp_ns) % poll_ns

    waiting = list(stages.preprocessor(setup).step(block))
    encoder, controller = stages.feedback_encoder(setup), stages.gait_controller(setup)
    commands = (command for activity in waiting for command in encoder.step(activity))
    onset_ns = block.stamp_of(onset)
    vibration_ns = next(
        read_ns(command.stamp_ns)
        for command in commands
        if isinstance(command, BandCommand) and any(command.duty) and command.stamp_ns > onset_ns
    )
    readings_ns = np.arange(beat_ns + leg_ns // 2, waiting[-1].stamp_ns, leg_ns)
    torques = []
    for stamp_ns in readings_ns.tolist():
        while read_ns(waiting[0].stamp_ns) < stamp_ns:
            controller.step(waiting.pop(0))
        (gait,) = controller.step(_squatting(setup, stamp_ns))
        assert isinstance(gait, GaitState)
        torques.append(-gait.knee.torque_at(_KNEE_RAD, 0.0))
    before, after = np.split(np.array(torques), np.searchsorted(readings_ns, [onset_ns]))
    half_nm = (before[-1] + np.median(after[len(after) // 2 :])) / 2
    torque_ns = int(readings_ns[len(before) + np.argmax(after > half_nm)])
    return (torque_ns - onset_ns) / NS_PER_MS, (vibration_ns - onset_ns) / NS_PER_MS


def _contraction(setup: Setup, onset: int, random: np.random.Generator) -> SampleBlock:
    """Noise at the level of rest, which on the first channel steps to half of MVC."""
    emg, profile = setup.rig.emg, setup.profile
    assert emg is not None
    assert profile is not None
    levels = [profile.channels[name] for name in emg.channels]
    samples = random.standard_normal((onset + round(_EFFORT_S * emg.rate_hz), len(levels)))
    scale = np.tile([level.rest for level in levels], (len(samples), 1))
    scale[onset:, 0] = levels[0].mvc / 2
    scale /= envelope_of(samples, emg, setup.rig.preprocessing)[onset // 2 :].mean(axis=0)
    return SampleBlock(
        stamp_ns=0,
        first_sample=0,
        rate_hz=emg.rate_hz,
        channels=emg.channels,
        units=(emg.unit,) * len(levels),
        samples=(samples * scale).astype(np.float32),
    )


def _squatting(setup: Setup, stamp_ns: int) -> LegState:
    return LegState(
        stamp_ns=stamp_ns,
        knee_rad=_KNEE_RAD,
        ankle_rad=_KNEE_RAD / 2,
        thigh_rad=_KNEE_RAD / 2,
        shank_rad=-_KNEE_RAD / 2,
        load_n=setup.rig.wearer.weight_n / 2,
    )
