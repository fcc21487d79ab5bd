"""The simulated leg with its wearer on it: motors in, sensors and truth out."""

from math import hypot

from myostride.config.rig import Rig
from myostride.errors import InputError
from myostride.messages.leg import JointTarget, LegOutput, LegState
from myostride.messages.sim import WearerState
from myostride.sim.anatomy import Anatomy
from myostride.sim.harm import HarmJudge
from myostride.sim.mechanics import Mechanics
from myostride.sim.motors import SimulatedMotor
from myostride.sim.scenarios import script_of
from myostride.sim.sensors import SimulatedSensors
from myostride.sim.wearer import Wearer

_HIP_NM_KG = 1.6
_OWN_KNEE_NM_KG = 2.5
_BRAKE_NM = 120.0
_FALL_S = 0.4


class Plant:
    """Steps one control period at a time, and has no clock.

    Until the first `drive` the joints are braked and the wearer waits. A joint that the rig does
    not power is a spring foot, or the wearer's own knee.
    """

    def __init__(self, rig: Rig) -> None:
        if rig.leg is None:
            raise InputError(f"rig {rig.name}: has no leg section")
        hardware, self._period_s = rig.sim.hardware, 1.0 / rig.leg.rate_hz
        delay = 0 if rig.emulate else round(hardware.delay_ms / 1000 * rig.leg.rate_hz)
        self.motors = {
            joint: SimulatedMotor(hardware, delay, rig.leg.torque_scale) for joint in rig.leg.joints
        }
        self._anatomy = anatomy = Anatomy.of(rig.wearer, rig.sim)
        script = script_of(rig.sim, anatomy)
        self.wearer = Wearer(rig.sim, anatomy, script)
        self._mechanics = Mechanics(anatomy, script.ground, self._period_s, hardware, self.motors)
        self._mechanics.place(*self.wearer.first_posture())
        self.sensors = SimulatedSensors(rig.sim, self.motors)
        body, mass = self._mechanics.body, rig.wearer.mass_kg
        self.judge = HarmJudge(rig, self.wearer, body, self.motors)
        self._time_s = self._shake = self._fallen_s = 0.0
        self._holding = True
        if "ankle" not in self.motors:
            self._mechanics.drive("ankle", JointTarget(4.5 * mass, 0.08 * mass), 3.0 * mass)
        for joint, motor in self.motors.items():
            motor.ask(JointTarget(4.0 * mass, 0.15 * mass, getattr(body, joint)), _BRAKE_NM, True)

    @property
    def ended(self) -> bool:
        """The scenario is over: finished, given up, or the wearer is on the floor."""
        return self.wearer.finished or self.wearer.gave_up or self._fallen_s >= _FALL_S

    def drive(self, output: LegOutput) -> None:
        """Have the motors render `output`, once it has reached them."""
        if knee := self.motors.get("knee"):
            knee.ask(output.knee, output.knee_limit_nm, output.holding)
        if ankle := self.motors.get("ankle"):
            ankle.ask(output.ankle, output.ankle_limit_nm, output.holding)
        self._holding = output.holding
        self.judge.hear(output)

    def step(self) -> None:
        """Advance by one control period. Shortly after a fall, the world stands still."""
        mechanics, body, dt_s = self._mechanics, self._mechanics.body, self._period_s
        if self._fallen_s >= _FALL_S:
            body.thigh_speed = body.knee_speed = body.ankle_speed = 0.0
            return
        self._time_s += dt_s
        if self.wearer.fall_cause:
            on_floor = body.z - body.ankle_z < 1.2 * self._anatomy.segment_m
            self._fallen_s += _FALL_S if on_floor else dt_s
        out, mass = self.wearer.act(body, not self._holding, dt_s), self._anatomy.mass_kg
        mechanics.drive("hip", out.hip, _HIP_NM_KG * max(mass, 65.0))
        if "knee" not in self.motors:
            mechanics.drive("knee", out.own_knee, _OWN_KNEE_NM_KG * mass)
        before_x, before_z = body.ground_x, body.ground_z
        mechanics.advance(
            out.sound_x_n + out.balance_x_n,
            out.sound_n + out.chair_n + out.handrail_n,
            out.snag_x_n,
            out.hand_nm,
        )
        jolt = hypot(body.ground_x - before_x, body.ground_z - before_z) / self._anatomy.weight_n
        self._shake += jolt - self._shake * min(1.0, dt_s / 0.12)
        self.judge.look(self._time_s, dt_s)

    def measure(self, stamp_ns: int) -> LegState:
        """What the sensors read now, errors included."""
        mechanics, sound_n = self._mechanics, self.wearer.exertion.sound_n
        state = self.sensors.read(mechanics.body, mechanics.imu(), sound_n, self._time_s)
        state.stamp_ns = stamp_ns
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
