"""The guided measurement of how the IMUs are tilted on thigh and shank."""

from collections.abc import Sequence
from math import isfinite

import numpy as np
from numpy.typing import NDArray

from myostride.errors import MyostrideError
from myostride.hardware import MAX_IMU_TILT_DEG, LegSettings
from myostride.messages.base import NS_PER_S
from myostride.messages.leg import LegState
from myostride.protocols.guide import PATIENCE_S, Guide, Steps
from myostride.protocols.screen import Heading, Outcome
from myostride.protocols.settings import MountingSettings
from myostride.safety.imu_check import IMUS_DISAGREE

_POSTURE = (
    "Stand upright on a level floor with something to hold on to, the feet side by side under the "
    "hips, the weight on both, and the knees straight."
)
_SPREAD_PERCENTILES = (2.5, 97.5)
"""Between these lies the movement, and outside them a sensor's odd sample."""


def measure_mounting(guide: Guide) -> Steps[Outcome]:
    """The IMUs' mounting angles, as the lines of a rig."""
    settings, leg = guide.settings.mounting, guide.rig.leg
    assert leg is not None
    yield from guide.choose(Heading.READY, _POSTURE)
    guide.cue("silent")
    guide.show(Heading.STAND, "Look ahead.", settings.lead_in_s + settings.still_s)
    yield from _readings(guide, settings.lead_in_s)
    states = yield from _readings(guide, settings.still_s)
    _check_posture(states, guide.rig.wearer.weight_n, settings)
    angles = {key: round(angle, 1) for key, angle in _mounting_deg(states, leg).items()}
    facts = {key: f"{angle:.1f}" for key, angle in angles.items()}
    summary = "Put these lines under leg: in the rig, and start it again."
    return Outcome(True, summary, facts, mounting_deg=angles)


def _readings(guide: Guide, seconds: float) -> Steps[list[LegState]]:
    found: list[LegState] = []
    heard_ns = guide.now_ns
    while not found or found[-1].stamp_ns - found[0].stamp_ns < seconds * NS_PER_S:
        yield
        if isinstance(guide.message, LegState):
            found.append(guide.message)
            heard_ns = guide.now_ns
        elif guide.message is None and guide.now_ns - heard_ns > PATIENCE_S * NS_PER_S:
            raise MyostrideError(f"no data from the leg for {PATIENCE_S:g} s")
    # The screen fills in for a faulty sensor with its last good value, which would look still.
    # IMUs that disagree with the knee are what this procedure is for.
    sound = [state for state in found if state.faults in ((), (IMUS_DISAGREE,))]
    if 2 * len(sound) < len(found):
        fault = next(state.faults[0] for state in reversed(found) if state.faults)
        raise MyostrideError(f"the leg's readings are not usable: {fault}")
    return sound


def _degrees(states: Sequence[LegState], part: str) -> NDArray[np.float64]:
    """The angles of a joint or segment. There are none if the leg has no sensor for it."""
    angles = np.degrees([getattr(state, f"{part}_rad") for state in states])
    return np.asarray(angles[np.isfinite(angles)])


def _mean_deg(states: Sequence[LegState], part: str) -> float:
    angles = _degrees(states, part)
    return float(angles.mean()) if len(angles) else np.nan


def _check_posture(states: Sequence[LegState], weight_n: float, settings: MountingSettings) -> None:
    load_bw = float(np.percentile([s.load_n for s in states], _SPREAD_PERCENTILES[0])) / weight_n
    if not load_bw >= settings.min_load_bw:
        raise MyostrideError(
            f"the leg bears only {max(load_bw, 0):.0%} of the wearer's weight; stand on both legs"
        )
    for part in ("thigh", "shank", "knee", "ankle"):
        if len(angles := _degrees(states, part)):
            sway_deg = np.ptp(np.percentile(angles, _SPREAD_PERCENTILES))
            if sway_deg > settings.max_sway_deg:
                raise MyostrideError(f"the {part} moved by {sway_deg:.1f} degrees; stand still")
    if abs(knee_deg := _mean_deg(states, "knee")) > settings.max_knee_deg:
        raise MyostrideError(f"the knee is bent by {knee_deg:.0f} degrees; straighten it")
    if abs(ankle_deg := _mean_deg(states, "ankle")) > settings.max_ankle_deg:
        raise MyostrideError(
            f"the ankle is at {ankle_deg:.0f} degrees; stand upright, on a level floor"
        )


def _mounting_deg(states: Sequence[LegState], leg: LegSettings) -> dict[str, float]:
    """With the hip above the ankle, thigh and shank each lean by half of the knee's angle.

    So thigh less shank comes out as what the encoder reads. The readings have had the rig's
    present angles taken off, and those are put back.
    """
    knee_deg = _mean_deg(states, "knee")
    half_deg = knee_deg / 2 if isfinite(knee_deg) else 0.0
    found = {}
    for segment, true_deg, present_deg in (
        ("thigh", half_deg, leg.thigh_imu_deg),
        ("shank", -half_deg, leg.shank_imu_deg),
    ):
        angle_deg = _mean_deg(states, segment) + present_deg - true_deg
        if abs(angle_deg) > MAX_IMU_TILT_DEG:
            raise MyostrideError(
                f"the {segment}'s IMU is tilted by {angle_deg:.0f} degrees, which is more than "
                f"{MAX_IMU_TILT_DEG:g}; check how it is fixed, and its axes"
            )
        if isfinite(angle_deg):
            found[f"{segment}_imu_deg"] = angle_deg
    if not found:
        raise MyostrideError("the leg has no IMU on its thigh or shank")
    return found
