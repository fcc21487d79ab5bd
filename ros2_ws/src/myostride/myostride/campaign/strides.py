"""Measures a simulated wearer's strides, and holds them against people's."""

from collections.abc import Sequence
from itertools import pairwise
from math import radians
from typing import Any

import numpy as np

from myostride.control.continuous.basis import LEG_SHARE_OF_HEIGHT, harmonics
from myostride.control.continuous.people import People
from myostride.hardware import WearerSettings
from myostride.messages.sim import WearerState

PHASES = np.linspace(0.0, 1.0, 101)
JOINTS = ("thigh", "knee", "ankle")

_CONTACT_BW, _SHORTEST_SWING_NS = 0.05, 150_000_000
_SETTING_DOWN_NS = 50_000_000
"""The wearer may have the next step's mode in mind this long before the foot lands."""
_MID_SWING = (0.4, 0.75)
"""Of the time in the air. The foot is at its lowest between these, as it passes the other."""

Stride = Sequence[WearerState]


def strides_in(mode: str, truth: Stride, wearer: WearerSettings) -> list[Stride]:
    """From heel strike to heel strike, those that are steps in `mode` throughout."""
    strikes, down_ns = [], truth[0].stamp_ns if truth else 0
    for index, state in enumerate(truth):
        if state.leg_n > _CONTACT_BW * wearer.weight_n:
            if state.stamp_ns - down_ns > _SHORTEST_SWING_NS:
                strikes.append(index)
            down_ns = state.stamp_ns
    return [
        stride
        for stride in (truth[start:end] for start, end in pairwise(strikes))
        if _is_in(mode, stride)
    ]


def _is_in(mode: str, stride: Stride) -> bool:
    first_ns, last_ns = stride[0].stamp_ns, stride[-1].stamp_ns
    return all(
        state.task == "step" and state.mode == mode and not state.fell
        for state in stride
        if first_ns + _SETTING_DOWN_NS < state.stamp_ns < last_ns - _SETTING_DOWN_NS
    )


def measure(strides: Sequence[Stride], slope_deg: float, wearer: WearerSettings) -> dict[str, Any]:
    """The mean stride and its figures. People's is for the same slope and length of stride."""
    length_m = np.mean([stride[-1].hip_x_m - stride[0].hip_x_m for stride in strides])
    people = People(float(length_m) / (LEG_SHARE_OF_HEIGHT * wearer.height_m), radians(slope_deg))
    terms = [harmonics(phase) for phase in PHASES]
    figures: dict[str, Any] = {"strides": len(strides)}
    for joint in JOINTS:
        ours = np.degrees(np.mean([_over_phases(s, f"{joint}_rad") for s in strides], axis=0))
        theirs = np.degrees([getattr(people, joint).at(at) for at in terms])
        figures[f"{joint}_rms_deg"] = float(np.sqrt(np.mean((ours - theirs) ** 2)))
        figures[f"{joint}_deg"], figures[f"peoples_{joint}_deg"] = ours.tolist(), theirs.tolist()
    contact_n = _CONTACT_BW * wearer.weight_n
    states = [state for stride in strides for state in stride]
    on_it = sum(state.leg_n > contact_n for state in states)
    on_the_other = sum(state.sound_n > contact_n for state in states)
    return figures | {
        "stance_symmetry": on_it / max(on_the_other, 1),
        "toe_clearance_mm": 1000 * min(_clearance_m(stride, contact_n) for stride in strides),
        "ankle_work_j_kg": float(np.mean([_ankle_work_j(s) for s in strides])) / wearer.mass_kg,
        "peak_knee_nm": max(abs(state.knee_nm) for state in states),
        "peak_ankle_nm": max(abs(state.ankle_nm) for state in states),
    }


def _over_phases(stride: Stride, field: str) -> np.ndarray:
    values = [getattr(state, field) for state in stride]
    return np.asarray(np.interp(PHASES, np.linspace(0.0, 1.0, len(values)), values))


def _clearance_m(stride: Stride, contact_n: float) -> float:
    left = max(index for index, state in enumerate(stride) if state.leg_n > contact_n)
    start, end = (left + round(share * (len(stride) - left)) for share in _MID_SWING)
    return min(state.clearance_m for state in stride[start : end + 1])


def _ankle_work_j(stride: Stride) -> float:
    """What the motor gave, less what it took."""
    return sum(
        (a.ankle_nm + b.ankle_nm) / 2 * (b.ankle_rad - a.ankle_rad) for a, b in pairwise(stride)
    )
