"""Movements with both feet in place: standing, sitting, rising, squatting and lunging."""

from math import cos, degrees, inf, radians, sin

from myostride.control.curves import clamp, ramp
from myostride.hardware import GRAVITY_M_S2
from myostride.messages.leg import JointTarget
from myostride.modes import Mode
from myostride.sim.action import Action, Exertion, Felt, Spline, ease
from myostride.sim.anatomy import ANKLE_HEIGHT_M, Anatomy
from myostride.sim.mechanics import Body
from myostride.sim.script import Pose
from myostride.sim.sitting import seat_n

SEATED_SHARE = 0.15
"""Of a seated wearer's weight, what the feet carry."""

_SOUND_RESERVE = 0.27
"""What the sound leg can take beyond its intended share. With a passive prosthesis, the wearers
of Hunt et al. (2021) rose with about that much more on it."""
_TRUNK_LEAN = 0.5
"""How far the leaning trunk brings the weight from over the hip to over the foot."""
_ANTICIPATION_S = 0.14
_PATIENCE_S = 3.0
_LONGEST_BRAKING_S = 0.5
_HIP_NM_RAD_KG = 1.5
"""Less than it takes to hold up a knee under the whole weight."""
_TOO_STRAIGHT_RAD, _TOO_BENT_RAD = radians(-40), radians(22)
"""A knee this far from where they meant it makes the wearer break off, unless it is on its way."""
_CATCHING_UP_RAD_S = radians(10)


class Posture(Action):
    """Follows a path of the hip, and works the hip extensors to load the prosthesis as intended.

    The effort goes with what statics asks of a knee, looking a little ahead. The wearer does not
    know what torque the leg makes of it, and corrects it by the load that they felt one reaction
    time ago. The sound leg makes up a shortfall only up to its reserve.
    """

    def __init__(self, anatomy: Anatomy, body: Body, pose: Pose, before: "Posture | None") -> None:
        super().__init__(anatomy)
        self.task, self.mode, self.pose = pose.task, pose.mode, pose
        longest_s = _LONGEST_BRAKING_S if pose.brakes else 1.0 if pose.task == "stand" else inf
        self._span_s = span = min(pose.duration_s, longest_s)
        shank, shank_speed = body.thigh - body.knee, body.thigh_speed - body.knee_speed
        if before is None and body.vx > 0.15:
            shank_speed = -body.vx / (2 * anatomy.segment_m)  # not the jolt of the heel strike
        speed = clamp(body.knee_speed, -1.0, 1.0) if before else 0.0
        self._knee = Spline((0.0, body.knee, speed), (span, radians(pose.knee_deg), 0.0))
        end, shank_speed = radians(pose.shank_deg), clamp(shank_speed, -0.6, 0.6)
        if pose.brakes:
            shank_speed = -body.vx / (2 * anatomy.segment_m * cos(shank))
            end = shank + shank_speed * span / 2 + (body.knee - radians(pose.knee_deg)) / 2
        self._shank = Spline((0.0, shank, shank_speed), (span, end, 0.0))
        self._ankle_x, self._floor_m = body.ankle_x, body.ankle_z - ANKLE_HEIGHT_M
        self._share_from = before.share if before else clamp(body.ground_z / anatomy.weight_n, 0, 1)
        at_first = pose.carried if pose.seat_m is None else min(pose.carried, SEATED_SHARE)
        self._carried_from: float = before.carried if before else at_first
        self._correction: float = before._correction if before else 0.0
        self._felt: Felt[tuple[float, float]] = (
            before._felt if before else Felt(anatomy, (0.0, 0.0))
        )
        self._straightest = body.knee
        self.share: float = self._share_from
        self.carried: float = self._carried_from

    def act(self, body: Body, dt_s: float) -> Exertion:
        pose, mass = self.pose, self.anatomy.mass_kg
        self.time_s += dt_s
        settled = ease(self.time_s / min(self._span_s, 0.18 if pose.brakes else 0.45))
        shifted = ease(self.time_s / self._span_s) if pose.task == "lunge" else settled
        self.share = self._share_from + shifted * (pose.share - self._share_from)
        self.carried = self._carried_from + settled * (pose.carried - self._carried_from)
        knee, knee_speed, _ = self._knee.at(self.time_s)
        x0, z0 = self._hip_at(max(self.time_s - 0.02, 0.0))
        x, z = self._hip_at(max(self.time_s, 0.02))
        x1, z1 = self._hip_at(max(self.time_s, 0.02) + 0.02)
        vx, ax = (x1 - x0) / 0.04, (x1 - 2 * x + x0) / 0.0004
        vz, az = (z1 - z0) / 0.04, clamp((z1 - 2 * z + z0) / 0.0004, -6.0, 6.0)

        out = Exertion(knee_rad=knee)
        total = mass * (GRAVITY_M_S2 + az) * self.carried
        sag = 60.0 * (body.ankle_z + z - body.z) + 13.0 * (vz - body.vz)
        least = 0.4 * (1.0 - self.share) * total
        most = (1.0 - self.share + _SOUND_RESERVE) * max(
            total, self.anatomy.weight_n * self.carried
        )
        out.sound_n = clamp((1.0 - self.share) * total + mass * sag * self.carried, least, most)
        if pose.alone:
            out.sound_n *= 1.0 - settled
        if pose.seat_m is not None:
            out.chair_n = seat_n(mass, self._floor_m + pose.seat_m + 0.012, body)
        push = ax + 50.0 * (self._ankle_x + x - body.x) + 12.0 * (vx - body.vx)
        self.propel(out, mass * push - body.ground_x)

        load = self.share * total
        # The hip can break a locked knee.
        breaking = clamp(3.0 * (knee - body.knee - 0.03), 0.0, 0.5) * mass
        leaning = load * _TRUNK_LEAN * max(0.02 - x, 0.0) * ramp(knee, 0.1, 0.6)
        # Nobody lets a leg flop: while they mean it to be straight, the hip keeps it in place.
        kept = _HIP_NM_RAD_KG * mass * ramp(knee, 0.3, 0.1)
        shank, shank_speed, _ = self._shank.at(self.time_s)
        damping, thigh_speed = 0.02 * mass + 0.08 * kept, shank_speed + knee_speed
        out.hip = JointTarget(kept, damping, shank + knee, thigh_speed, breaking - leaning)
        self._work(out, body, load, knee, dt_s)
        out.own_knee = out.own_knee._replace(angle_rad=knee, speed_rad_s=knee_speed)
        self._straightest = min(self._straightest, body.knee)
        if self.share * self.carried > 0.25 and not out.chair_n:
            meant = max(knee, self._knee.at(max(self.time_s - 0.6, 0.0))[0])
            out.gives_way_at = max(meant + radians(30), self._straightest + radians(10))
        if self.time_s >= pose.duration_s:
            self.done = abs(body.knee - knee) < radians(15 if knee > 0.2 else 9)
            if self.time_s > pose.duration_s + _PATIENCE_S and not self.done:
                self.failure = "stuck"
        return out

    def _hip_at(self, time_s: float) -> tuple[float, float]:
        return self.anatomy.hip_from_ankle(self._shank.at(time_s)[0], self._knee.at(time_s)[0])

    def _work(self, out: Exertion, body: Body, load_n: float, knee: float, dt_s: float) -> None:
        mass, segment = self.anatomy.mass_kg, self.anatomy.segment_m
        soon = self.time_s + _ANTICIPATION_S
        shank = self._shank.at(soon)[0]
        ahead, speed, _ = self._knee.at(soon)
        x, z = self.anatomy.hip_from_ankle(shank, ahead)
        pressure = clamp(-body.ankle_nm / max(load_n, 100.0), -0.03, 0.13)
        at_hip = x + _TRUNK_LEAN * max(0.02 - x, 0.0)
        at_knee = pressure + (at_hip - pressure) * segment * cos(shank) / z
        on_knee = max(load_n - 0.07 * self.anatomy.weight_n, 0.0)
        torque = max(on_knee * (-segment * sin(shank) - at_knee), 0.0)
        out.own_knee = JointTarget(2.0 * mass, 0.2 * mass, torque_nm=-torque)

        bent = ramp(body.knee, 0.15, 0.5) * ramp(self.carried, 0.3, 0.8)
        missing_bw = (load_n - body.ground_z) / self.anatomy.weight_n
        lag, short = self._felt.later((body.knee - knee, missing_bw), dt_s)
        catching_up = lag * body.knee_speed < -_CATCHING_UP_RAD_S * abs(lag)
        self.troubled |= not (catching_up or _TOO_STRAIGHT_RAD < lag < _TOO_BENT_RAD)
        # A knee that will not come straight gets more and more effort.
        unbent = 4.0 * (lag - 0.05) if lag > 0.1 else -3.0 * self._correction
        self._correction += dt_s * (bent * 2.5 * short + (1.0 - bent) * unbent)
        self._correction = clamp(self._correction, -0.6, 0.8)
        torque += mass * (self._correction + bent * 0.4 * short - 0.12 * max(speed, 0.0))
        torque += mass * (1.4 * max(lag - 0.03, 0.0) + 3.0 * min(lag + 0.1, 0.0)) * self.carried
        resting = 0.15 * self.carried * ramp(ahead, 0.2, 0.05)
        out.drive = clamp(torque / self.anatomy.effort_nm, resting, 3.3)


class Halt(Posture):
    """Stays as the body is, and lets the leg straighten if it will."""

    def __init__(self, anatomy: Anatomy, body: Body, before: Posture | None) -> None:
        last = before.pose if before else Pose("halt", Mode.STAND, 0.0)
        sitting = before is not None and before.carried < 0.9
        pose = Pose(
            "halt",
            Mode.SIT if sitting else Mode.STAND,
            0.5,
            degrees(body.knee),
            degrees(body.thigh - body.knee) - 12.0 * body.vx,
            carried=SEATED_SHARE if sitting else 1.0,
            seat_m=last.seat_m,
        )
        super().__init__(anatomy, body, pose, before)
        self._goal = (body.knee, radians(pose.shank_deg))

    def act(self, body: Body, dt_s: float) -> Exertion:
        knee, shank = self._goal
        if self.time_s > 0.5 and body.knee < knee and self.carried > 0.9:
            straighter = max(body.knee, radians(2))
            self._goal = knee, shank = straighter, shank + 0.25 * (knee - straighter)
            self._knee, self._shank = Spline((0.0, knee, 0.0)), Spline((0.0, shank, 0.0))
        out = super().act(body, dt_s)
        self.done, self.failure, self.troubled = self.time_s > 0.5, "", False
        return out
