"""What a seated wearer does with no wish to rise."""

from math import pi, radians, sin

from myostride.control.curves import clamp, ramp
from myostride.messages.leg import JointTarget
from myostride.modes import Mode
from myostride.sim.action import Action, Exertion, ease
from myostride.sim.anatomy import ANKLE_HEIGHT_M, Anatomy
from myostride.sim.mechanics import Body
from myostride.sim.script import Contraction, Fidget

PERCH_CLEARANCE_M = 0.25
PERCH_THIGH = radians(88)

_MOST_HAND_NM = 35.0
_TWITCH_HIP_NM_KG = 0.3
"""The muscle that drives the knee also extends the hip, and so presses the foot down."""
_LEG_WEIGHT_NM = 30.0
_LEANING_S = 0.3


class Seated(Action):
    """Sits on a chair with the foot down, and twitches, leans, taps it, or lifts it by hand."""

    task = "sit"
    mode = Mode.SIT

    def __init__(self, anatomy: Anatomy, body: Body, fidget: Fidget) -> None:
        super().__init__(anatomy)
        self._fidget = fidget
        self._x, self._thigh, self._knee = body.x, body.thigh, body.knee

    def act(self, body: Body, dt_s: float) -> Exertion:
        fidget, mass = self._fidget, self.anatomy.mass_kg
        self.time_s += dt_s
        self.done = self.time_s >= fidget.duration_s
        share = min(self.time_s / fidget.duration_s, 1.0)
        out = Exertion(chair_n=seat_n(mass, fidget.seat_m + 0.012, body), knee_rad=body.knee)
        out.sound_n = 0.08 * self.anatomy.weight_n
        self.propel(out, mass * (50.0 * (self._x - body.x) - 12.0 * body.vx) - body.ground_x)
        if abs(self.time_s - fidget.duration_s / 2) < fidget.twitch_s / 2:
            out.twitch = fidget.twitch
        raised = ease(1.5 * abs(sin(pi * fidget.taps * share))) if fidget.lift_deg else 0.0
        grip = ramp(raised, 0.0, 0.3)
        leaned = ease(min(self.time_s, fidget.duration_s - self.time_s) / _LEANING_S)
        pressed_nm_kg = _TWITCH_HIP_NM_KG * out.twitch + leaned * fidget.lean_nm_kg
        out.hip = JointTarget(
            grip * 4.0 * mass,
            (0.04 + 0.25 * grip) * mass,
            self._thigh + raised * radians(fidget.lift_deg),
            0.0,
            grip * _LEG_WEIGHT_NM - pressed_nm_kg * mass,
        )
        out.own_knee = JointTarget(20.0, 3.0, self._knee)
        if fidget.knee_deg is not None:
            knee = self._knee + ease(2.0 * share - 0.4) * (radians(fidget.knee_deg) - self._knee)
            pull_nm = 150.0 * (knee - body.knee) - 5.0 * body.knee_speed
            out.hand_nm = grip * clamp(pull_nm, -_MOST_HAND_NM, _MOST_HAND_NM)
            out.own_knee = JointTarget(20.0, 3.0, knee)
        return out


class Perch(Action):
    """Sits on a high seat, with the thigh supported and the foot free."""

    task = "sit"
    mode = Mode.SIT

    def __init__(self, anatomy: Anatomy, contraction: Contraction) -> None:
        super().__init__(anatomy)
        self.contraction = contraction

    def act(self, body: Body, dt_s: float) -> Exertion:
        mass = self.anatomy.mass_kg
        self.time_s += dt_s
        self.done = self.time_s >= self.contraction.duration_s
        out = Exertion(chair_n=seat_n(mass, perch_height_m(self.anatomy) + 0.012, body))
        out.knee_rad = body.knee
        self.propel(out, -mass * (50.0 * body.x + 12.0 * body.vx))
        out.hip = JointTarget(10.0 * mass, 0.6 * mass, PERCH_THIGH, 0.0, 30.0)
        out.own_knee = JointTarget(30.0, 4.0, radians(75))
        return out


def perch_height_m(anatomy: Anatomy) -> float:
    return anatomy.segment_m + ANKLE_HEIGHT_M + PERCH_CLEARANCE_M


def seat_n(mass_kg: float, height_m: float, body: Body) -> float:
    depth = height_m - body.z
    if depth <= 0.0:
        return 0.0
    return max(0.0, mass_kg * (600.0 * depth - 30.0 * body.vz * min(1.0, depth / 0.005)))
