"""The two halves of a stride: swinging the prosthesis, and vaulting over it."""

from math import asin, cos, radians, sqrt

from myostride.control.curves import clamp, ramp
from myostride.messages.leg import JointTarget
from myostride.modes import Mode
from myostride.sim.action import HANDRAIL_BW, Action, Exertion, Felt, Spline, ease
from myostride.sim.anatomy import ANKLE_HEIGHT_M, Anatomy
from myostride.sim.habits import habit_on
from myostride.sim.mechanics import Body
from myostride.sim.script import Step

_LEAST_SOUND_BW = 0.3
_MOST_SOUND_BW = 1.5
_MOST_HIKE_M = 0.05
_HABITUAL_HIKE_M = 0.015
"""People with a prosthetic knee vault a little on the sound foot at every step."""
_LOADING_SHARE = 0.22
"""Of a step: people have both feet down for about a tenth of a stride."""
_LANDED_BENT_RAD = radians(22)
_LONGEST_WAIT_S = 0.8
_ALARMING_WAIT_S = 0.3
_AT_REST_M_S = 0.15
_CAME_DOWN_BW = 0.5
_NOT_RISING_RAD = radians(18)
_LONGEST_DOUBT_S = 0.35
_SNAG_N = 140.0
_SNAG_S = 0.1
_QUICKEST_STEP_S = 0.22
_TOUCH_N = 20.0
_TRIP_N_S = 10.0
"""A backward impulse that takes about all the momentum out of a swinging foot."""
_SWUNG_RAD = radians(30)
_LEAST_THIGH_PEAK_RAD = radians(19)
_STRAIGHT_RAD = radians(8)
_ON_STAIRS_RAD = {"stair_up": radians(68), "stair_down": radians(8)}


class Swing(Action):
    """The sound leg carries the body while the hip brings the prosthesis through.

    One reaction time after the foot drags they hike the hip, and after the knee is late they hang
    back on the sound leg for a moment. Only off the level do they look where the foot is.
    """

    def __init__(
        self, anatomy: Anatomy, body: Body, step: Step, sound_z_m: float, snag_at: float
    ) -> None:
        super().__init__(anatomy)
        self.mode, self._step = step.mode, step
        self.scuffed = self.swung = False
        self.blocked = 0.0
        """How hard the ground has held the foot back; from 1 on, the wearer has tripped."""
        self._felt = Felt(anatomy, (False, False, 0.0))
        self._looks = step.mode is not Mode.WALK or step.style == "obstacle" or step.z_m > 0.0
        self._clock_s = self._sound_n = self._hike = self._airborne_s = 0.0
        self._rate = 1.0
        self._grip_at = (0.1, 0.35) if step.style.startswith("stair") else (0.05, 0.2)
        self._snag_s = (0.2 + 0.8 * snag_at) * step.duration_s if step.style == "stumble" else None
        span = step.duration_s
        self._loading_s = 0.1 if body.vz < -0.4 else _LOADING_SHARE * min(span, 0.7)
        habit = habit_on(step.slope_deg)
        self._landing_knee = knee = _ON_STAIRS_RAD.get(step.style, habit.landing_knee_rad)
        end_z = self._landing_height_m(knee)
        self._landing_thigh = thigh = self._aim(step.lead_m, knee)
        top = sound_z_m + anatomy.standing_m + 0.006
        self._highest_m = top + _MOST_HIKE_M
        now, straight = (0.0, body.thigh, body.thigh_speed), (0.0, body.knee, body.knee_speed)
        if step.style == "stair_up":
            heights = [(0.72 * span, top + 0.01, 0.0), (span, min(end_z, top + 0.02), -0.1)]
            thighs = [(0.22 * span, body.thigh - 0.05, 0.0), (0.74 * span, thigh + 0.19, 0.0)]
            knees = [(0.2 * span, 0.2, 2.0), (0.6 * span, radians(98), 0.0)]
        elif step.style == "stair_down":
            heights = [
                (0.32 * span, top, 0.0),
                (0.55 * span, top - 0.005, -0.1),
                (span, end_z, -0.3),
            ]
            thighs = [(0.45 * span, radians(30), 0.0)]
            knees = [(0.25 * span, max(body.knee, radians(60)) + 0.15, 0.0)]
        elif step.style == "obstacle":
            heights = [
                (0.45 * span, top + 0.02, 0.0),
                (0.75 * span, top, -0.1),
                (span, end_z, -0.2),
            ]
            thighs = [(0.16 * span, body.thigh, 0.3), (0.45 * span, radians(62), 0.5)]
            thighs.append((0.62 * span, radians(55), -1.6))
            knees = [(0.12 * span, 0.2, 3.0), (0.48 * span, radians(100), 0.0)]
        else:
            highest = max(top, end_z + 0.015) + _HABITUAL_HIKE_M
            heights = [(0.68 * span, highest, 0.0), (span, end_z, -0.15)]
            thighs = _thigh_keys(habit.thigh_curve, body.thigh, thigh, span)
            knees = [(0.42 * span, max(radians(60), body.knee), 0.0)]
            if step.mode is Mode.STAIRS_DOWN:  # off the last stair, with the toe pointing down
                thighs = [(0.45 * span, radians(32), 0.0)]
        self._x = Spline((0.0, body.x, body.vx), (span, step.x_m - step.lead_m, step.end_speed_m_s))
        self._z = Spline((0.0, body.z, max(body.vz, -0.3)), *heights)
        self._thigh = Spline(
            now, *thighs, (span, thigh - 0.02, -0.3), (span + 0.1, thigh - 0.035, 0.0)
        )
        self._knee = Spline(straight, *knees, (0.95 * span, knee, 0.0))

    def act(self, body: Body, dt_s: float) -> Exertion:
        step, mass, weight = self._step, self.anatomy.mass_kg, self.anatomy.weight_n
        self.time_s += dt_s
        share = self._clock_s / step.duration_s
        self._watch(body, share, dt_s)
        rate, clock = self._rate, self._clock_s
        self._clock_s += rate * dt_s
        out = Exertion(stride=0.5 + 0.5 * min(share, 0.999))

        z, vz, az = self._z.at(clock)
        z, vz, az = z + self._hike, vz * rate, az * rate * rate
        lands_at = self._lands_at(body, share)
        z += self._landing_height_m(lands_at) - self._landing_height_m(self._landing_knee)
        if self._looks and 0.45 < share < 0.97 and not self._tripping:
            # Stay high enough for the foot to clear the ground until it is due to land.
            needed = min(body.z - body.clearance + 0.02 * ramp(share, 0.97, 0.75), self._highest_m)
            low = ramp(needed - z, -0.005, 0.01)
            z, vz, az = max(z, needed), vz - low * min(vz, 0.0), az - low * min(az, 0.0)
        lift = self.lift_n(body, z, vz, az)
        # The foot takes a moment to load, and by mid-step the wearer has left the prosthesis.
        lift += body.ground_z * ramp(share, 0.15, 0.35)
        loading = ease(self.time_s / self._loading_s + 0.1)
        lift = clamp(lift, _LEAST_SOUND_BW * weight * loading, _MOST_SOUND_BW * weight * loading)
        out.sound_n = self._sound_n = self._sound_n + (lift - self._sound_n) * min(1.0, dt_s / 0.02)
        x, vx, ax = self._x.at(clock)
        push = ax * rate * rate + 40.0 * (x - body.x) * rate + 10.0 * (vx * rate - body.vx)
        self.propel(out, mass * push - body.ground_x)

        thigh, speed, acceleration = self._thigh.at(clock)
        if step.style in ("stair_up", "stair_down"):
            placed = self._aim(step.x_m - max(body.x, step.x_m - step.lead_m), body.knee)
            thigh += ramp(share, 0.85, 1.0) * clamp(placed - self._landing_thigh, -0.15, 0.15)
        thigh += self._aim(step.lead_m, lands_at) - self._landing_thigh
        thigh += 5.0 * self._hike * (1.0 - rate)
        grip = (mass + 75.0) / 2 * (0.2 + 0.8 * ramp(share, *self._grip_at))
        torque = 12.0 * thigh + 1.2 * acceleration * rate * rate
        out.hip = JointTarget(7.0 * grip, 0.5 * grip, thigh, speed * rate, torque)
        knee, speed, _ = self._knee.at(clock)
        out.own_knee = JointTarget(250.0, 12.0, knee, speed * rate)
        if self._snag_s is not None and 0.0 <= self.time_s - self._snag_s < _SNAG_S:
            out.snag_x_n = -_SNAG_N
        return out

    @property
    def _tripping(self) -> bool:
        return self._snag_s is not None and self.time_s > self._snag_s + 0.03

    def _watch(self, body: Body, share: float, dt_s: float) -> None:
        step, weight = self._step, self.anatomy.weight_n
        touching = abs(body.ground_x) + body.ground_z > _TOUCH_N
        lead = body.ankle_x - body.x
        self.swung |= body.knee > _SWUNG_RAD
        should_be_clear = share > 0.5 or (share > 0.3 and self._airborne_s > 0.03)
        dragging = touching and should_be_clear and lead < step.lead_m - 0.08
        wrong = self.blocked >= 1.0 or (share > 0.6 and not self.swung)
        now = (dragging, wrong, self._unready(body, share))
        felt_drag, felt_wrong, unready = self._felt.later(now, dt_s)
        self.troubled |= felt_wrong and not self._tripping
        self.troubled |= self.time_s - self._clock_s > _ALARMING_WAIT_S
        if self.troubled and abs(body.vx) < _AT_REST_M_S and step.style.startswith("stair"):
            self.failure = "stuck"  # at rest on the sound leg, with a hand on the rail
        if felt_drag:
            unready = max(unready, ramp(lead, 0.0, -0.1))
        if self._tripping or self.time_s > step.duration_s + _LONGEST_WAIT_S:
            unready = 0.0
        self._rate += (1.0 - unready - self._rate) * min(1.0, dt_s / 0.06)

        due = 0.9 if step.style == "stair_up" else 0.78
        landed = share > due and not unready and (lead > 0 or share > 1)
        if not landed and share > 0.6 and lead > 0.0 and body.ground_z > _CAME_DOWN_BW * weight:
            landed = self.scuffed = True  # too soon, but it has the weight now
        if self._tripping:
            landed = self.scuffed = self.swung = True
        if landed and body.ground_z > 0.06 * weight:
            self.done = True
            self.scuffed |= body.knee > self._landing_knee + _LANDED_BENT_RAD
            if lead < -0.3:
                self.failure = "tripped"
        elif self._clock_s > step.duration_s + 0.45:
            self.failure = "tripped"
        elif touching and should_be_clear and (share <= due or dragging) and not self._tripping:
            self.scuffed = True
            self.blocked += max(-body.ground_x, 0.0) * dt_s / _TRIP_N_S
        self._airborne_s += 0.0 if touching else dt_s
        if felt_drag and (share < 0.8 or unready):
            self._hike = min(self._hike + 0.5 * dt_s, _MOST_HIKE_M)
        elif share > 0.75:
            self._hike = max(self._hike - 0.3 * dt_s * self._rate, 0.0)

    def _unready(self, body: Body, share: float) -> float:
        """From 0 to 1: the knee is too bent, or the foot too far behind, to land in time."""
        lead = body.ankle_x - body.x
        if share > 0.7 and lead < self._step.lead_m - 0.15 - 1.6 * max(1.0 - share, 0.0):
            return 1.0
        late = body.knee - self._landing_knee - radians(180) * max(0.97 - share, 0.0)
        return ramp(late, radians(8), radians(20)) if share > 0.65 else 0.0

    def _lands_at(self, body: Body, share: float) -> float:
        """Uphill, a wearer who sees the knee come straighter than people's steps to suit it."""
        meant = self._landing_knee
        if self._step.slope_deg <= 0.0:
            return meant
        return meant - ramp(share, 0.6, 0.85) * max(meant - max(body.knee, _STRAIGHT_RAD), 0.0)

    def _landing_height_m(self, knee: float) -> float:
        reach = 2 * self.anatomy.segment_m * cos(knee / 2)
        return self._step.z_m + ANKLE_HEIGHT_M + sqrt(reach**2 - self._step.lead_m**2)

    def _aim(self, lead_m: float, knee: float) -> float:
        """The thigh angle that puts the ankle `lead_m` ahead of the hip."""
        return knee / 2 + asin(clamp(lead_m / (2 * self.anatomy.segment_m * cos(knee / 2)), -1, 1))


def _thigh_keys(
    curve: list[float], start: float, end: float, span_s: float
) -> list[tuple[float, float, float]]:
    """Keys on people's curve. In a short step the thigh rises as far, and then comes back."""
    extra = max(_LEAST_THIGH_PEAK_RAD - end, 0.0)
    last = len(curve) - 1
    angles = [
        start + way * (end + extra * ease((last - tenth) / 3) - start)
        for tenth, way in enumerate(curve)
    ]
    return [
        (span_s * k / last, angles[k], (angles[k + 1] - angles[k - 1]) * last / (2 * span_s))
        for k in range(1, last)
    ]


class Vault(Action):
    """The sound foot leaves the ground, and the prosthesis alone carries the body over it.

    Nothing else bears weight, but for a hand on the rail on stairs.
    """

    def __init__(self, anatomy: Anatomy, body: Body, step: Step, sound_n: float) -> None:
        super().__init__(anatomy)
        self.mode, self._step, self._sound_n = step.mode, step, sound_n
        span, self._end_x = step.duration_s, step.x_m - step.lead_m
        if step.style == "plain":
            self._end_x = max(self._end_x, body.ankle_x + 0.12)
        from_rest = body.vx < 0.25
        self._release_s = span * (0.5 if from_rest else 0.4 if step.style == "stair_up" else 0.22)
        if step.style == "plain" and not from_rest:
            span = max(0.2, 2.1 * (self._end_x - body.x) / (body.vx + step.end_speed_m_s))
            self._release_s = min(self._release_s, 0.3 * span)
        self._span_s, self._released = span, 0.0
        self._felt_sag = Felt(anatomy, 0.0)
        self._x = Spline((0.0, body.x, body.vx), (span, self._end_x, step.end_speed_m_s))
        now = (0.0, body.knee, 0.0)
        if step.style == "stair_up":
            self._knee = Spline(now, (0.2 * span, body.knee - 0.08, -1.0), (span, radians(9), 0.0))
            self._limit = body.knee + radians(20)
        elif step.style == "stair_down":
            self._knee = Spline(now, (0.4 * span, radians(26), 1.1), (span, radians(78), 1.6))
            self._limit = radians(108)
        else:
            _, _, loaded, passing, _ = habit_on(step.slope_deg)
            self._knee = Spline(now, (0.3 * span, loaded, 0.0), (0.8 * span, passing, 0.0))
            self._limit = max(radians(45), max(body.knee, loaded) + radians(25))

    def act(self, body: Body, dt_s: float) -> Exertion:
        step, mass, weight = self._step, self.anatomy.mass_kg, self.anatomy.weight_n
        self.time_s += dt_s
        share = self.time_s / self._span_s
        staying = self._stay(body, dt_s)
        out = Exertion(stride=0.5 * min(share, 1.0), gives_way_at=self._limit)
        out.sound_n = self._sound_n * staying
        if body.ground_z < 0.05 * weight:
            out.sound_n = min(out.sound_n, 0.75 * weight)
        x, vx, ax = self._x.at(self.time_s)
        knee, knee_speed, _ = self._knee.at(min(self.time_s, self._span_s))
        out.own_knee = JointTarget(6.0 * mass, 0.4 * mass, knee, knee_speed)
        # A knee that bends more than expected is met with more effort.
        sag = self._felt_sag.later(body.knee - knee, dt_s)
        out.drive = clamp((sag - 0.1) * 5.0, 0.0, 2.5)
        if step.style == "stair_up" and sag > _NOT_RISING_RAD and body.knee_speed > -0.3:
            self.failure = "stuck"  # the leg does not lift them, so the sound foot goes back down
        out.knee_rad = knee
        if step.style in ("stair_up", "stair_down"):
            self._on_stairs(out, body, knee, knee_speed, staying)
            push = ax + 40.0 * (x - body.x) + 10.0 * (vx - body.vx)
            self.propel(out, mass * push - body.ground_x, 0.12 + HANDRAIL_BW / 2)
        else:
            early = ramp(share, 0.6, 0.2) * min(1.0, body.ground_z / weight)
            out.hip = JointTarget(torque_nm=-mass * (0.15 + 0.15 * out.drive) * early)
            if step.style == "close":
                push = ax + 40.0 * (x - body.x) + 10.0 * (vx - body.vx) - body.ground_x / mass
            else:
                push = (
                    ax + 15.0 * (x - body.x) + 5.0 * (vx - body.vx) - staying * body.ground_x / mass
                )
            self.propel(out, mass * push)
        self.done = self._arrived(body, share)
        return out

    def _stay(self, body: Body, dt_s: float) -> float:
        """How much the sound foot still does. It leaves once the body can get over the other."""
        momentum = body.vx > 3.3 * (body.ankle_x - body.x - 0.11) or self._step.style == "stair_up"
        ready = body.ground_z > 0.05 * self.anatomy.weight_n and momentum
        if ready or self._released < 0.3 or self.time_s > _LONGEST_DOUBT_S:
            self._released += dt_s / self._release_s
        return 1.0 - ease(self._released)

    def _on_stairs(
        self, out: Exertion, body: Body, knee: float, knee_speed: float, staying: float
    ) -> None:
        """The hip and a hand help the knee along, within their limits."""
        mass, weight = self.anatomy.mass_kg, self.anatomy.weight_n
        behind = body.knee - knee + 0.15 * (body.knee_speed - knee_speed)
        out.handrail_n = weight * clamp(0.8 * behind, 0.0, HANDRAIL_BW)
        if self._step.style == "stair_up":
            out.sound_n *= clamp(1.0 + 2.0 * behind, 0.0, 1.15)
            lever = clamp(0.16 * body.thigh, 0.0, 0.09) * min(body.ground_z, weight)
            torque = lever + mass * clamp(2.0 * behind, -0.3, 0.4) * (1.0 - staying)
            out.own_knee = out.own_knee._replace(torque_nm=-mass * 1.1 * knee * (1.0 - staying))
        else:
            torque = mass * clamp(2.0 * behind, -0.6, 0.4) * (1.0 - staying)
            out.own_knee = out.own_knee._replace(torque_nm=-mass * 0.9 * knee)
            if body.vz < -1.5:
                out.gives_way_at = 0.0
        out.hip = JointTarget(torque_nm=-torque)

    def _arrived(self, body: Body, share: float) -> bool:
        step = self._step
        if step.style == "stair_down":
            reached = body.z < step.z_m + self.anatomy.standing_m + 0.04
            if share > 3.0 and not reached:
                self.failure = "stuck"
            return reached
        if step.style == "stair_up":
            risen = body.knee < radians(25)
            if share > 3.0 and not risen:
                self.failure = "stuck"
            return share >= 1.0 and risen
        if step.style == "close":
            return share >= 1.0 or body.x > self._end_x + 0.05
        return self.time_s > _QUICKEST_STEP_S and (body.x >= self._end_x or share > 1.6)
