"""How a knee lets go in late stance. It never bends by itself: that is for the wearer to do."""

from math import radians

from myostride.control.curves import ramp
from myostride.control.phases import StrideMachine
from myostride.control.reading import Reading
from myostride.messages.leg import JointTarget

_RELEASE_BW = (0.3, 0.75)
"""The loads between which a knee goes from free to full support."""
_RELEASE_DOWN_STAIRS_BW = (0.1, 0.4)
_SUNK_RAD, _NOT_BEHIND_RAD = (radians(18), radians(26)), (radians(-11), radians(-4))
_SOONER_BW = 0.3
_WELL_BEHIND_RAD = (radians(-12), radians(-20))
_NEARLY_STRAIGHT_RAD = (radians(25), radians(12))
_FREE_DAMPING_NM_S_RAD_KG = 0.02
_KEPT_STRAIGHT_NM_KG = 0.1
_KEPT_DAMPING_NM_S_RAD_KG = 0.03
_FLUNG_RAD_S = (radians(220), radians(420))
"""A fast, heavy wearer would otherwise throw the free knee past its limit on speed."""
_STRAIGHT_ENOUGH_RAD = 0.05


def support_down_a_stair(leg: Reading) -> float:
    """From 0 to 1. A bent knee that lets go unloads itself, so it waits for the other foot."""
    return ramp(leg.borne_bw, *_RELEASE_DOWN_STAIRS_BW)


def support_down_a_slope(leg: Reading, stride: StrideMachine) -> float:
    """The same, for a knee that has sunk so far that the thigh is hardly behind the hip."""
    has_sunk = ramp(leg.knee_rad, *_SUNK_RAD) * ramp(leg.thigh_rad, *_NOT_BEHIND_RAD)
    return max(support_needed(leg, stride), has_sunk * support_down_a_stair(leg))


def support_needed(leg: Reading, stride: StrideMachine) -> float:
    """From 0 to 1. Behind a body that moves on, the load itself holds a straight knee straight."""
    if stride.is_still_stood_on(leg):
        return 1.0
    held_straight = ramp(leg.shank_rad, *_WELL_BEHIND_RAD) * ramp(
        leg.knee_rad, *_NEARLY_STRAIGHT_RAD
    )
    return ramp(leg.borne_bw - _SOONER_BW * held_straight * stride.moving_on, *_RELEASE_BW)


def released(
    stance: JointTarget, support: float, leg: Reading, stride: StrideMachine, mass_kg: float
) -> JointTarget:
    """The share `support` of `stance`. Where the body has stopped, a little keeps it straight."""
    stiffness, damping, angle, speed, torque = stance
    free, stopped = (1.0 - support) * mass_kg, 1.0 - stride.moving_on
    kept_nm_kg = stopped * _KEPT_STRAIGHT_NM_KG * ramp(leg.knee_rad, 0.0, _STRAIGHT_ENOUGH_RAD)
    braked = max(stopped, ramp(leg.knee_rad_s, *_FLUNG_RAD_S))
    free_damping = _FREE_DAMPING_NM_S_RAD_KG + braked * _KEPT_DAMPING_NM_S_RAD_KG
    return JointTarget(
        support * stiffness,
        support * damping + free * free_damping,
        angle,
        speed,
        support * torque - free * kept_nm_kg,
    )
