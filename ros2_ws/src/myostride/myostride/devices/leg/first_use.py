"""What a check can tell of a leg that hangs free on the bench, and what to do next."""

from collections.abc import Sequence
from math import isfinite, isnan
from statistics import median
from typing import NamedTuple

from myostride.config.rig import Rig
from myostride.devices.leg.options import OslOptions
from myostride.messages.leg import IMU_CHANNELS, LegCondition, LegState

_ZERO_N, _PUSH_N = 10.0, 30.0
_UP_M_S2 = 7.0
"""An axis that feels this much of gravity is within 45 degrees of the vertical."""


class Advice(NamedTuple):
    blockers: list[str]
    steps: list[str]


def bench_advice(options: OslOptions, states: Sequence[LegState]) -> Advice:
    """`states` are the driver's own readings, during which the operator pushed up on the foot."""
    advice = Advice([], [])
    if loads := [state.load_n for state in states if isfinite(state.load_n)]:
        _judge_load(options, loads, advice)
    for segment in ("thigh", "shank", "foot"):
        first = IMU_CHANNELS.index(f"{segment}_acc_x")
        felt = [s.imu[first : first + 3] for s in states if s.imu and isfinite(s.imu[first])]
        if felt and (imu := options.parts().get(f"{segment} IMU")):
            gravity = [median(axis) for axis in zip(*felt, strict=True)]
            _judge_axes(segment, getattr(imu, "axes", "xyz"), gravity, advice)
    return advice


def unwatched(rig: Rig, condition: LegCondition) -> list[str]:
    """What would run out without the wearer being told."""
    assert rig.leg is not None
    steps = []
    heard = [j for j in rig.leg.joints if isfinite(getattr(condition, f"{j}_available_nm"))]
    if any(isnan(getattr(condition, f"{joint}_battery_v")) for joint in heard):
        steps.append(
            "Nothing measures the battery, so the leg goes limp without warning when it is flat. "
            "Fit a monitor, and set leg.options.battery.monitor."
        )
    for joint in heard:
        if isnan(board_c := getattr(condition, f"{joint}_board_c")):
            steps.append(
                f"The {joint}'s controller does not tell its temperature, so it lets go without "
                "warning when it is too hot. Update its firmware."
            )
        elif board_c < 0:
            steps.append(
                f"The {joint}'s controller reads {board_c:.0f} degrees. If it is not so cold, its "
                f"heat goes unwatched; for an AK actuator, set {joint}.temperature_zero: 0"
            )
    if rig.band is None:
        steps.append(
            "The rig has no band, so nothing warns the wearer of a flat battery or a hot motor. "
            "Add one, or have someone watch the console and tell them to sit down."
        )
    return steps


def _judge_load(options: OslOptions, loads: list[float], advice: Advice) -> None:
    rest_n = median(loads)
    zero_n = round(options.load_zero_n + rest_n)
    if rest_n - min(loads) > max(_PUSH_N, max(loads) - rest_n):
        advice.blockers.append(
            f"the load fell as the foot was pushed; set leg.options.load_sign: "
            f"{-options.load_sign} and leg.options.load_zero_n: {-zero_n}"
        )
        return
    if abs(rest_n) > _ZERO_N:
        advice.steps.append(
            f"The load reads {rest_n:.0f} N. If the leg hangs free, "
            f"set leg.options.load_zero_n: {zero_n}"
        )
    if max(loads) - rest_n < _PUSH_N:
        advice.steps.append("To confirm the load's sign, check again and briefly push the foot up.")


def _judge_axes(segment: str, axes: Sequence[str], gravity: list[float], advice: Advice) -> None:
    if gravity[2] < _UP_M_S2:
        value, axis = max(zip(gravity, axes, strict=True), key=lambda pair: abs(pair[0]))
        up = axis if value > 0 else f"-{axis}".removeprefix("--")
        advice.blockers.append(
            f"the {segment} IMU is not upright; if the leg hangs straight, "
            f"the third of its axes must be {up}"
        )
