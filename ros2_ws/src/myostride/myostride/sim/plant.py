"""The simulated leg with its wearer on it: motors in, sensors and truth out."""

from math import cos, hypot, nan, sin

import numpy as np

from myostride.config.rig import Rig
from myostride.errors import InputError
from myostride.messages.leg import JointTarget, LegOutput, LegState
from myostride.messages.sim import WearerState
from myostride.sim.anatomy import FOOT_KG, Anatomy
from myostride.sim.mechanics import Mechanics
from myostride.sim.scenarios import script_of
from myostride.sim.wearer import Wearer

_HIP, _KNEE, _ANKLE = range(3)
_HIP_NM_KG = 1.6
_OWN_KNEE_NM_KG = 2.5
_BRAKE_NM = 120.0
_FALL_S = 0.4
_AMBIENT_C = 25.0
_HEATING_K_PER_NM2 = 60.0 / 80.0**2
_COOLING_S = 120.0
_MOST_ACCELERATION = 16 * 9.81

# Standard deviations: knee and ankle (angle, speed, torque), both loads, thigh and shank (angle,
# speed), then the three IMUs.
_NOISE = np.array(
    [*(2e-4, 0.01, 0.1) * 2, 2.0, 2.0, *(1e-3, 0.01) * 2, *(*[0.05] * 3, *[0.01] * 3) * 3]
)


class Plant:
    """Steps one control period at a time, and has no clock.

    Until the first `drive` the joints are braked and the wearer waits, as under a hold. A joint
    that the rig does not power is a spring foot, or the wearer's own knee.
    """

    def __init__(self, rig: Rig) -> None:
        if rig.leg is None:
            raise InputError(f"rig {rig.name}: has no leg section")
        self._leg, self._period_s = rig.leg, 1.0 / rig.leg.rate_hz
        self._has_knee, self._has_ankle = "knee" in rig.leg.joints, "ankle" in rig.leg.joints
        self._anatomy = Anatomy.of(rig.wearer.mass_kg, rig.wearer.height_m, rig.sim.backpack_kg)
        script = script_of(rig.sim, self._anatomy)
        self.wearer = Wearer(rig.sim, self._anatomy, script)
        self._mechanics = Mechanics(self._anatomy, script.ground, self._period_s)
        self._mechanics.place(*self.wearer.first_posture())
        self._random = np.random.default_rng([rig.sim.seed, 1])
        self._noise: list[list[float]] = []
        self._knee_c = self._ankle_c = _AMBIENT_C
        self._shake = self._fallen_s = 0.0
        body, mass = self._mechanics.body, rig.wearer.mass_kg
        if not self._has_ankle:
            self._mechanics.drive(_ANKLE, JointTarget(4.5 * mass, 0.08 * mass), 3.0 * mass)
        knee, ankle = (JointTarget(4.0 * mass, 0.3 * mass, at) for at in (body.knee, body.ankle))
        self._command(knee, ankle, _BRAKE_NM, _BRAKE_NM)
        self._holding = True

    @property
    def ended(self) -> bool:
        """The scenario is over: finished, given up, or the wearer is on the floor."""
        return self.wearer.finished or self.wearer.gave_up or self._fallen_s >= _FALL_S

    def drive(self, output: LegOutput) -> None:
        """Have the motors render `output` from now on."""
        self._command(output.knee, output.ankle, output.knee_limit_nm, output.ankle_limit_nm)
        self._holding = output.holding

    def step(self) -> None:
        """Advance by one control period. Shortly after a fall, the world stands still."""
        mechanics, body, dt_s = self._mechanics, self._mechanics.body, self._period_s
        if self._fallen_s >= _FALL_S:
            body.thigh_speed = body.knee_speed = body.ankle_speed = 0.0
            return
        if self.wearer.fall_cause:
            on_floor = body.z - body.ankle_z < 1.2 * self._anatomy.segment_m
            self._fallen_s += _FALL_S if on_floor else dt_s
        out, mass = self.wearer.act(body, self._holding, dt_s), self._anatomy.mass_kg
        mechanics.drive(_HIP, out.hip, _HIP_NM_KG * max(mass, 65.0))
        if not self._has_knee:
            mechanics.drive(_KNEE, out.own_knee, _OWN_KNEE_NM_KG * mass)
        before_x, before_z = body.ground_x, body.ground_z
        mechanics.advance(
            out.sound_x_n + out.balance_x_n,
            out.sound_n + out.chair_n + out.handrail_n,
            out.snag_x_n,
        )
        jolt = hypot(body.ground_x - before_x, body.ground_z - before_z) / self._anatomy.weight_n
        self._shake += jolt - self._shake * min(1.0, dt_s / 0.12)
        share = dt_s / _COOLING_S
        self._knee_c += share * (_AMBIENT_C + _HEATING_K_PER_NM2 * body.knee_nm**2 - self._knee_c)
        self._ankle_c += share * (
            _AMBIENT_C + _HEATING_K_PER_NM2 * body.ankle_nm**2 - self._ankle_c
        )

    def measure(self, stamp_ns: int) -> LegState:
        """What the sensors read now, noise included."""
        if not self._noise:
            self._noise = (self._random.standard_normal((256, len(_NOISE))) * _NOISE).tolist()
        noise, body, imu = self._noise.pop(), self._mechanics.body, self._mechanics.imu()
        shank, most = body.thigh - body.knee, _MOST_ACCELERATION
        # The load cell is above the foot, whose weight and inertia it therefore does not feel.
        load = body.ground_z * cos(shank) - body.ground_x * sin(shank) - FOOT_KG * imu[8]
        state = LegState(
            stamp_ns=stamp_ns,
            load_n=load + noise[6],
            other_load_n=self.wearer.exertion.sound_n + noise[7],
            thigh_rad=body.thigh + noise[8],
            thigh_rad_s=body.thigh_speed + noise[9],
            shank_rad=shank + noise[10],
            shank_rad_s=body.thigh_speed - body.knee_speed + noise[11],
            knee_c=self._knee_c if self._has_knee else nan,
            ankle_c=self._ankle_c if self._has_ankle else nan,
            imu=tuple(
                [
                    (value if -most < value < most else most if value > 0 else -most) + error
                    for value, error in zip(imu, noise[12:], strict=True)
                ]
            ),
        )
        if self._has_knee:
            state.knee_rad, state.knee_rad_s = body.knee + noise[0], body.knee_speed + noise[1]
            state.knee_nm = body.knee_nm + noise[2]
        if self._has_ankle:
            state.ankle_rad, state.ankle_rad_s = body.ankle + noise[3], body.ankle_speed + noise[4]
            state.ankle_nm = body.ankle_nm + noise[5]
        return state

    def truth(self, stamp_ns: int) -> WearerState:
        wearer, body, out = self.wearer, self._mechanics.body, self.wearer.exertion
        return WearerState(
            stamp_ns=stamp_ns,
            mode=wearer.mode.value,
            activation=wearer.activation,
            fell=bool(wearer.fall_cause),
            finished=wearer.finished,
            task=wearer.task,
            fall_cause=wearer.fall_cause,
            buckled=wearer.fall_cause == "buckled",
            halted=wearer.halted,
            scuffs=wearer.scuffs,
            leg_n=body.ground_z,
            sound_n=out.sound_n,
            chair_n=out.chair_n,
            handrail_n=out.handrail_n,
            balance_n=out.balance_x_n,
            hip_nm=body.hip_nm,
            hip_x_m=body.x,
            hip_z_m=body.z,
            thigh_rad=body.thigh,
            knee_rad=body.knee,
            ankle_rad=body.ankle,
            knee_nm=body.knee_nm,
            ankle_nm=body.ankle_nm,
            clearance_m=body.clearance,
            shake=self._shake,
        )

    def _command(
        self, knee: JointTarget, ankle: JointTarget, knee_limit_nm: float, ankle_limit_nm: float
    ) -> None:
        for joint, powered, target, limit in (
            (_KNEE, self._has_knee, knee, knee_limit_nm),
            (_ANKLE, self._has_ankle, ankle, ankle_limit_nm),
        ):
            if powered:
                # A motor controller that is sent nonsense lets go.
                sane = abs(sum(target)) < 1e9 and limit >= 0.0
                scale = self._leg.torque_scale
                self._mechanics.drive(
                    joint, *((target, limit) if sane else (JointTarget(), 0.0)), scale
                )
