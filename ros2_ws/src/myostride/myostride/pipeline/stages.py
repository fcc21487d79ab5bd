"""Builds each stage from a setup, or says why it has nothing to do.

Stages are imported as they are built, so that each node's process loads only its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from myostride.channels import ChannelInfo, leg_channels
from myostride.config.rig import Rig
from myostride.devices.registry import emg_device, leg_device
from myostride.messages.base import Derived, Message, Stage
from myostride.pipeline.setup import Setup
from myostride.safety.clearance import LEVEL, Level
from myostride.safety.guard import LegGuard

NO_EMG = "there is no EMG"
NO_LEG = "there is no leg, or no load signal from one"
NO_BAND = "there is no band"


@dataclass(frozen=True)
class Idle:
    """Stands where a stage would, when the rig or recording lacks its inputs."""

    reason: str

    def step(self, message: Message) -> Sequence[Derived]:
        return ()


def live_channels(rig: Rig) -> tuple[ChannelInfo, ...]:
    """Every channel that the rig's devices deliver."""
    channels: list[ChannelInfo] = []
    if emg := rig.emg:
        channels += (
            ChannelInfo(name, "emg" if emg.signal == "raw" else "emg_level", emg.unit, emg.rate_hz)
            for name in emg.channels
        )
        channels += emg_device(rig).other_channels()
    if rig.leg:
        channels += leg_channels(rig.leg.rate_hz)
    return tuple(channels)


def preprocessor(setup: Setup) -> Stage:
    from myostride.signal.stage import EmgPreprocessor

    rig = setup.rig
    if rig.muscles is None:
        return Idle(NO_EMG)
    return EmgPreprocessor(rig.preprocessing, rig.muscles, setup.profile)


def classifier(setup: Setup) -> Stage:
    if setup.model is None:
        return Idle("there is no model; train one and set decoder.model")
    from myostride.decoding.stage import ModeClassifier

    return ModeClassifier(setup.rig.decoder, setup.model, live_channels(setup.rig))


def gait_controller(setup: Setup) -> Stage:
    from myostride.control.gait import GaitController

    rig = setup.rig
    if rig.leg is None:
        return Idle(NO_LEG)
    ceiling_nm = clearance_level(rig).ceiling_nm_kg * rig.wearer.mass_kg
    most_knee_nm = min(rig.safety.knee.max_torque_nm, ceiling_nm)
    return GaitController(rig.control, rig.wearer, rig.leg, most_knee_nm)


def ankle_controller(setup: Setup) -> Stage:
    from myostride.control.ankle import AnkleController

    rig = setup.rig
    return AnkleController(rig.ankle, rig.wearer, rig.leg) if rig.leg else Idle(NO_LEG)


def feedback_encoder(setup: Setup) -> Stage:
    from myostride.feedback.stage import FeedbackEncoder

    rig = setup.rig
    if rig.band is None:
        return Idle(NO_BAND)
    if reason := rig.feedback.lacks(rig.muscles, rig.leg):
        return Idle(reason)
    return FeedbackEncoder(rig.feedback, rig.wearer, rig.band, setup.profile)


def leg_guard(setup: Setup) -> Stage:
    rig = setup.rig
    if rig.leg is None:
        return Idle(NO_LEG)
    level, physical = clearance_level(rig), leg_device(rig).physical
    stood_on = level.bears_weight and rig.leg.driver != "recording"
    needs_imu = stood_on and "knee" in rig.leg.joints
    return LegGuard(rig.safety, rig.wearer, rig.leg, level, physical, needs_imu)


def is_worn(rig: Rig) -> bool:
    """Whether the rig's leg is one that a person could stand on."""
    return leg_device(rig).physical and not rig.emulate


def clearance_level(rig: Rig) -> Level:
    return LEVEL[rig.safety.level or ("bench" if is_worn(rig) else "free")]
