"""The simulated leg, driven by whatever emulated motors render, and seen by emulated sensors."""

from math import isclose, isfinite
from pathlib import Path
from typing import Any

from myostride.config.rig import Rig
from myostride.devices.emulators.fdcanusb import FdcanusbEmulator
from myostride.devices.emulators.leg_sensors import LegSensors
from myostride.devices.emulators.servo import TIMED_OUT, Servo
from myostride.devices.emulators.tmotor import AkBusEmulator, AkMotor
from myostride.devices.emulators.wire import Emulator
from myostride.devices.leg.moteus_config import MoteusOptions
from myostride.devices.leg.sensors import SENSOR_FIELDS
from myostride.devices.leg.tmotor import TMotorOptions
from myostride.devices.registry import leg_device
from myostride.hardware import Joint
from myostride.messages.leg import IMU_CHANNELS, JointTarget, LegOutput, LegState

DRIVERS = ("moteus", "tmotor")
_CHARGED_CELL_V = 4.0
_AK_ROUNDING_NM_RAD = 1.5
_JOINT_FIELDS = ("knee_rad", "knee_nm", "ankle_rad", "ankle_nm")


class EmulatedLeg:
    """Every moteus is reached through an fdcanusb, and every AK actuator through slcan."""

    def __init__(self, rig: Rig, folder: Path) -> None:
        assert rig.leg is not None
        self._rig, joints, self._is_driven = rig, rig.leg.joints, False
        self.motors: dict[Joint, Servo | AkMotor] = {}
        options: MoteusOptions | TMotorOptions
        if rig.leg.driver == "moteus":
            options = MoteusOptions(**rig.leg.options)
            self.adapter = self._moteus(options, joints, folder / "fdcanusb")
            self._changes: dict[str, Any] = {"can": None, "pi3hat": None}
        else:
            options = TMotorOptions(**rig.leg.options)
            self.adapter, self._changes = self._tmotor(options, joints, folder / "slcan"), {}
        self.battery_v = _CHARGED_CELL_V * options.battery.cells
        self.sensors = LegSensors(options, folder)
        self.device = leg_device(rig.changed({"leg.driver": "simulated", "leg.options": {}}))
        self.device.open()

    def _moteus(self, options: MoteusOptions, joints: tuple[Joint, ...], path: Path) -> Emulator:
        servos = {}
        for joint in joints:
            motor = options.motor(joint)
            # A leg with encoders is met as after a power-up, and must find its zero by them.
            servo = Servo(motor.sign, homed=options.encoder(joint) is None)
            servo.config["motor_position.rotor_to_output_ratio"] = 1 / motor.gear_ratio
            self.motors[joint] = servos[motor.id] = servo
        return FdcanusbEmulator(path, servos, usb=True)

    def _tmotor(self, options: TMotorOptions, joints: tuple[Joint, ...], path: Path) -> Emulator:
        motors = {}
        for joint in joints:
            motor = options.motor(joint)
            most_nm = 18.0 if motor.model == "AK80-9" else 65.0
            self.motors[joint] = motors[motor.id] = AkMotor(
                motor.sign * motor.gear_ratio / 9, most_nm
            )
        return AkBusEmulator(path, motors)

    def changes(self) -> dict[str, Any]:
        changes = self._changes | self.adapter.options() | self.sensors.changes
        return {f"leg.options.{key}": value for key, value in changes.items()}

    def step(self, now_ns: int) -> LegState | None:
        targets = {joint: motor.target() for joint, motor in self.motors.items()}
        # Before any motor is on, the simulation keeps its wearer up with brakes.
        self._is_driven |= any(targets.values())
        if self._is_driven:
            knee, ankle = (targets.get(j) or (JointTarget(), 0.0) for j in ("knee", "ankle"))
            output = LegOutput(
                stamp_ns=now_ns,
                knee=knee[0],
                ankle=ankle[0],
                knee_limit_nm=knee[1],
                ankle_limit_nm=ankle[1],
                holding=self._feels_held(knee[0], ankle[0]),
            )
            self.device.write(output)
        if state := self.device.read(now_ns):
            for joint, motor in self.motors.items():
                motor.sampled_ns = state.stamp_ns
                motor.angle_rad = getattr(state, f"{joint}_rad")
                motor.speed_rad_s = getattr(state, f"{joint}_rad_s")
                motor.torque_nm = getattr(state, f"{joint}_nm")
                if isinstance(motor, Servo):
                    motor.battery_v = self.battery_v
            values = {name: getattr(state, name) for name in SENSOR_FIELDS}
            values |= {n: v if isfinite(v := getattr(state, n)) else 0.0 for n in _JOINT_FIELDS}
            values |= zip(IMU_CHANNELS, state.imu, strict=True)
            self.sensors.push(values | {"battery_v": self.battery_v})
        return state

    def _feels_held(self, knee: JointTarget, ankle: JointTarget) -> bool:
        """Nothing on the wire says that the leg is disarmed. The wearer feels its stiffness."""
        hold, mass_kg = self._rig.safety.hold, self._rig.wearer.mass_kg
        held = {
            "knee": (knee.stiffness_nm_rad, hold.knee_stiffness_nm_rad_kg * mass_kg),
            "ankle": (ankle.stiffness_nm_rad, hold.ankle_stiffness_nm_rad_kg * mass_kg),
        }
        is_firm = knee.stiffness_nm_rad > held["knee"][1] - _AK_ROUNDING_NM_RAD
        for joint, motor in self.motors.items():
            if isinstance(motor, Servo):
                if motor.mode == TIMED_OUT or isclose(*held[joint], rel_tol=1e-5):
                    return True
            # An AK actuator's gains are coarse, and its ankle is as stiff at work as in the hold.
            elif motor.is_abandoned or (joint == "knee" and is_firm):
                return True
        return not all(motor.target() for motor in self.motors.values())
