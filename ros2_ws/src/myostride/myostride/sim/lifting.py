"""Moving the prosthesis from the hip with a straight knee: backward, shuffling, or held up."""

from math import cos, radians

from myostride.control.curves import clamp, ramp
from myostride.messages.leg import JointTarget
from myostride.modes import Mode
from myostride.sim.action import Action, Exertion, Spline
from myostride.sim.anatomy import Anatomy
from myostride.sim.mechanics import Body
from myostride.sim.script import Lift

_UNLOADING_S = 0.15
_LOWERING_M_S = 0.2
_LONGEST_LOWERING_S = 0.8
_STRAIGHT_RAD = radians(3)


class StiffStep(Action):
    """The sound leg carries the body, while the hip raises the leg, moves it and sets it down."""

    mode = Mode.STAND

    def __init__(self, anatomy: Anatomy, body: Body, lift: Lift, sound_n: float) -> None:
        super().__init__(anatomy)
        self.task, self._sound_n = lift.task, sound_n
        self._span_s = span = _UNLOADING_S + lift.duration_s
        top = anatomy.standing_m + lift.height_m
        end = radians(lift.thigh_deg)
        landing = anatomy.standing_m - 2 * anatomy.segment_m * (1 - cos(end))
        edge_s = min(0.35 * span, 0.5)
        self._z = Spline(
            (0.0, body.z, 0.0),
            (edge_s + 0.05, top, 0.0),
            (span - edge_s + 0.05, top, 0.0),
            (span + 0.05, landing, -_LOWERING_M_S),
        )
        self._x = Spline((0.0, body.x, body.vx), (span, body.x + lift.travel_m, 0.0))
        keys = [(0.0, body.thigh, body.thigh_speed), (_UNLOADING_S, body.thigh, 0.0)]
        if lift.via_deg is not None:
            moving_s = min(0.35 * lift.duration_s, 0.9)
            via = radians(lift.via_deg)
            keys += [(_UNLOADING_S + moving_s, via, 0.0), (span - moving_s, via, 0.0)]
        self._thigh = Spline(*keys, (span, end, 0.0))

    def act(self, body: Body, dt_s: float) -> Exertion:
        mass, weight = self.anatomy.mass_kg, self.anatomy.weight_n
        self.time_s += dt_s
        out = Exertion(knee_rad=_STRAIGHT_RAD)
        lift = self.lift_n(body, *self._z.at(self.time_s))
        lift += body.ground_z * ramp(self.time_s, 0.0, _UNLOADING_S)
        self._sound_n += (clamp(lift, 0.0, 1.4 * weight) - self._sound_n) * min(1.0, dt_s / 0.04)
        out.sound_n = self._sound_n
        x, vx, ax = self._x.at(self.time_s)
        self.propel(out, mass * (ax + 40.0 * (x - body.x) + 10.0 * (vx - body.vx)) - body.ground_x)
        thigh, speed, acceleration = self._thigh.at(self.time_s)
        grip = (mass + 75.0) / 2
        out.hip = JointTarget(7.0 * grip, 0.5 * grip, thigh, speed, 30.0 * thigh + acceleration)
        out.own_knee = JointTarget(250.0, 12.0, _STRAIGHT_RAD)
        late_s = self.time_s - self._span_s
        self.done = late_s > 0.0 and (body.ground_z > 0.06 * weight or late_s > _LONGEST_LOWERING_S)
        return out
