"""The ankle in the stance of a stride, after people's curves."""

from math import radians
from typing import NamedTuple

from myostride.control.continuous.basis import harmonic_slopes, harmonics
from myostride.control.continuous.by_slope import BySlope
from myostride.control.continuous.estimator import GaitEstimator
from myostride.control.continuous.progress import (
    LAST_PHASE,
    PUSHING_FROM,
    ROLLED_PHASE,
    StanceProgress,
)
from myostride.control.curves import clamp, ramp
from myostride.control.laws import KneeInputs

_USUAL_M_S = 1.0
"""Constants that end in `_S_M` give the change for each m/s above this."""

_LEAD = BySlope(0.031, 0.032, 0.055)
_LEAD_S_M = 0.029
"""How far ahead in the stride the curves are read."""
_HEEL_OFF_PHASE = 0.42
_PUSH_OFF_SPAN = 0.21
_SLOW_SPAN_S_M = -0.09
"""In a slow step the load leaves early, and the knee needs the end of push-off to come forward."""

_STIFFNESS_NM_RAD_KG = 3.7
_STIFFENING_PER_RAD = 1.9
"""People's ankle is stiffer the more torque it gives."""
_HEEL_SHARE = 0.51
_HEEL_SHARE_S_M = 0.18
_HEEL_DOWN_FADES = (0.25, 0.15)
_DAMPING_NM_S_RAD_KG = 0.15

_MOST_HEEL_NM_KG = BySlope(0.25, 0.33, 0.17)
"""Dorsiflexion keeps the weight on the heel, where it bends the knee the most."""
_KNEE_AT_EASE_SHARE = BySlope(0.69, 0.69, 0.2)
_SPARING = 1.2
"""N m at the ankle, for each that the knee gives beyond that share of its limit."""
_SPARED_FROM_RAD = (radians(20), radians(34))
"""It brakes the body, so a knee that is nearly straight is spared only near its limit."""

_ROLLING_SHARE = BySlope(1.1, 0.92, 0.69)
_ROLLING_SHARE_S_M = -0.7
"""Of people's torque on the level, as the body rolls over the foot. That is the work it takes."""
_SLOW_ROLLING_SHARE_S_M = 0.3
"""In a slow step more would stall the shank, whose turning shows that the body moves on."""
_PUSHING_SHARE = 1.0
_PUSH_DEG = BySlope(-7.3, -2.0, 7.0)
_PUSH_DEG_S_M = 5.0
"""How far beyond people's angle the ankle pushes off. That is the work it gives."""


class Spring(NamedTuple):
    equilibrium_rad: float
    stiffness_nm_rad_kg: float


def stance_ankle(
    now: KneeInputs, estimator: GaitEstimator, progress: StanceProgress, mass_kg: float
) -> Spring:
    """A spring that gives people's torque at people's angle (after Best et al. 2023)."""
    leg, people, pushed = now.leg, estimator.people, progress.push_off
    slope_rad, faster_m_s = people.slope_rad, estimator.speed_m_s - _USUAL_M_S
    span = _PUSH_OFF_SPAN + _SLOW_SPAN_S_M * clamp(faster_m_s, -0.5, 0.0)
    terms = harmonics(_phase(progress, _LEAD.at(slope_rad) + _LEAD_S_M * faster_m_s, span))
    usual_rad = people.ankle.at(terms)

    share = _ROLLING_SHARE.at(slope_rad)
    share += min(_ROLLING_SHARE_S_M * faster_m_s, _SLOW_ROLLING_SHARE_S_M * faster_m_s)
    nm_kg = people.ankle_torque.at(terms) * (share + pushed * (_PUSHING_SHARE - share))
    stiffness = _STIFFNESS_NM_RAD_KG + _STIFFENING_PER_RAD * abs(nm_kg)
    if leg.ankle_rad < usual_rad:  # a soft heel lets the foot down
        on_the_heel = ramp(progress.phase, *_HEEL_DOWN_FADES)
        stiffness *= 1.0 + on_the_heel * (_HEEL_SHARE + _HEEL_SHARE_S_M * faster_m_s - 1.0)
    usual_rad_s = people.ankle.at(harmonic_slopes(terms)) * max(estimator.gait.rate_hz, 0.0)
    nm_kg += _DAMPING_NM_S_RAD_KG * usual_rad_s  # so that the damper does not resist it
    push_rad = radians(_PUSH_DEG.at(slope_rad) + _PUSH_DEG_S_M * faster_m_s)
    most_nm_kg = _MOST_HEEL_NM_KG.at(slope_rad) - _sparing_nm(now, slope_rad) / mass_kg
    equilibrium_rad = usual_rad + nm_kg / stiffness - push_rad * pushed
    return Spring(min(equilibrium_rad, leg.ankle_rad + most_nm_kg / stiffness), stiffness)


def _sparing_nm(now: KneeInputs, slope_rad: float) -> float:
    """Weight on the forefoot spares the knee, as it does people's uphill."""
    bent = ramp(now.leg.knee_rad, *_SPARED_FROM_RAD)
    at_ease_nm = _KNEE_AT_EASE_SHARE.at(bent * slope_rad) * now.most_knee_nm
    return _SPARING * max(-now.leg.knee_nm - at_ease_nm, 0.0)


def _phase(progress: StanceProgress, lead: float, span: float) -> float:
    """The curves go through push-off only as fast as the load and the body's pace allow."""
    pushed = progress.push_off
    soonest = (_HEEL_OFF_PHASE + span * pushed) * ramp(progress.phase, *PUSHING_FROM)
    latest = ROLLED_PHASE + pushed * (LAST_PHASE - ROLLED_PHASE)
    return clamp(progress.phase + lead, soonest, max(soonest, latest))
