"""A leg on a bench, behind the moteus emulator or a strict stand-in for flexsea."""

import sys
import time
from dataclasses import dataclass
from math import cos, radians, sin

from devices_dephy_support import Actpack, FlexseaStandIn
from devices_moteus_support import Pi3HatStandIn, moteus_on_slcan
from devices_support import Bench, rig_of

from myostride.devices.emulators.boards import SensorBoardEmulator
from myostride.devices.emulators.fdcanusb import FdcanusbEmulator
from myostride.devices.emulators.leg_sensors import LegSensors
from myostride.devices.emulators.servo import Servo
from myostride.devices.emulators.tmotor import AkBusEmulator, AkMotor
from myostride.devices.leg.homing import home
from myostride.devices.leg.sensors import SENSOR_FIELDS
from myostride.devices.registry import leg_device
from myostride.messages.leg import IMU_CHANNELS, JointTarget, LegOutput

SIGNS = {"knee": 1, "ankle": -1}
TREMOR_RAD_S = 1e-8
"""Enough to tell one reading from the next, and too little to show in an angle."""
INA228 = {"part": "ina228", "port": "monitor"}


def output(knee=None, ankle=None, limit_nm=100.0, holding=False):
    return LegOutput(
        stamp_ns=0,
        knee=knee or JointTarget(),
        ankle=ankle or JointTarget(),
        knee_limit_nm=limit_nm,
        ankle_limit_nm=limit_nm,
        holding=holding,
    )


@dataclass
class BenchJoint:
    """Stays as it is put, or if `free`, creeps under its torque between two hard stops."""

    angle: float
    low: float
    high: float
    speed: float = 0.0
    torque: float = 0.0
    free: bool = False

    def follow(self, rendered, dt_s):
        target, limit = rendered or (JointTarget(), 0.0)
        if self.free:
            drag = 3 + target.damping_nm_s_rad + target.stiffness_nm_rad * dt_s
            speed = max(-limit, min(target.torque_at(self.angle, 0), limit)) / drag
            angle = max(self.low, min(self.angle + speed * dt_s, self.high))
            self.angle, self.speed = angle, (angle - self.angle) / dt_s
        self.torque = max(-limit, min(target.torque_at(self.angle, self.speed), limit))


ENCODERS = {
    "knee": {"port": "emulated", "zero_deg": 301.0},
    "ankle": {"port": "emulated", "address": 0x41, "sign": -1, "zero_deg": 12.0},
}


class LegBench(Bench):
    """Writes `output`, if there is one, after every poll. The ankle's motor is mounted reversed.

    `driver` may name a way to the motors too, as moteus-usb does. `parts` are options of sensors
    that are emulated beside the board; `changes` are not known to their emulators.
    """

    def __init__(
        self, driver, folder, monkeypatch, changes=None, homed=True, signs=SIGNS, parts=None
    ):
        super().__init__()
        self.joints = {
            "knee": BenchJoint(0.0, 0.0, radians(120)),
            "ankle": BenchJoint(radians(-30), radians(-30), radians(30)),
        }
        self.load_n, self.thigh_rad, self.battery_v, self.output = 0.0, 0.1, 36.0, None
        self.belt_slip = dict.fromkeys(SIGNS, 0.0)
        """By how much each joint is ahead of its motor."""
        self.imu_tilts_deg = {}
        """What the IMU of a segment reads while that is vertical."""
        driver, _, way = driver.partition("-")
        options = {"load_sign": -1} | (parts or {})
        options |= getattr(self, f"_{driver}")(folder, monkeypatch, homed, signs, way)
        if driver == "tmotor":
            options = {"encoders": ENCODERS, "battery": {"monitor": INA228}} | options
        own = [f"{segment}_" for segment in options.get("imus", ())]
        own += ["load_n"] * ("load_cell" in options)
        channels = tuple(name for name in SENSOR_FIELDS[:5] if not name.startswith(tuple(own)))
        self.board = SensorBoardEmulator(folder / "sensors", channels)
        options["sensor_board"] = self.board.options() if channels else None
        rig = rig_of(leg={"driver": driver, "options": options}, safety={"stale_command_ms": 400})
        fitted = leg_device(rig).options.model_copy(update={"sensor_board": None})
        self.sensors = LegSensors(fitted, folder)
        emulated = dict(self.sensors.changes)
        if driver == "tmotor" and not homed:
            emulated |= {f"encoders.{joint}.zero_deg": None for joint in SIGNS}
        rig = rig.changed({f"leg.options.{key}": value for key, value in emulated.items()})
        self.rig = rig.changed(changes or {})
        self.device = leg_device(self.rig)
        self._must_home = driver == "dephy" and homed
        self._frames = 0

    def _moteus(self, folder, monkeypatch, homed, signs, way):
        self.motors = {joint: Servo(signs[joint], homed) for joint in SIGNS}
        servos = dict(enumerate(self.motors.values(), 1))
        if way == "can":
            self.emulator = moteus_on_slcan(folder / "can", servos)
        elif way == "pi3hat":
            self.emulator = Pi3HatStandIn(servos)
            monkeypatch.setitem(sys.modules, "moteus_pi3hat", self.emulator.module)
        else:
            self.emulator = FdcanusbEmulator(folder / "can", servos, usb=way == "usb")
        return self.emulator.options() | {"ankle": {"id": 2, "sign": -1}, "watchdog_ms": 500}

    def _tmotor(self, folder, monkeypatch, homed, signs, way):
        self.motors = {joint: AkMotor(signs[joint] * 41.5 / 9) for joint in SIGNS}
        self.emulator = AkBusEmulator(folder / "can", dict(enumerate(self.motors.values(), 1)))
        return self.emulator.options() | {"ankle": {"id": 2, "sign": -1}}

    def _dephy(self, folder, monkeypatch, homed, signs, way):
        self.motors = {joint: Actpack(self.joints[joint], signs[joint]) for joint in SIGNS}
        self.emulator = FlexseaStandIn(self.motors, folder)
        monkeypatch.setitem(sys.modules, "flexsea.device", self.emulator.module)
        ports = {
            joint: {"port": str(folder / joint), "sign": sign} for joint, sign in SIGNS.items()
        }
        return ports | {"home_file": str(folder / "home.json")}

    def __enter__(self):
        super().__enter__()
        if isinstance(self.emulator, FlexseaStandIn):
            for pack in self.motors.values():
                pack.power_cycle()  # on the bench's clock
        if self._must_home:
            with self.device as leg:
                self.receive(1)
                for name, joint in self.joints.items():
                    leg.release(name, joint.angle)
            for pack in self.motors.values():
                pack.calls.clear()
        self.place(knee=0.5, ankle=-0.2)
        return self

    def shut_down(self):
        super().shut_down()
        for emulator in (self.board, *self.sensors.emulators.values()):
            emulator.unplug()
        if isinstance(self.emulator, FlexseaStandIn):
            self.emulator.remove()

    def place(self, **angles):
        with self.paused():
            for name, angle in angles.items():
                self.joints[name].angle = angle
            self.step(time.time_ns())

    def measured(self):
        """What the sensors are to measure. Nothing accelerates."""
        knee, ankle = self.joints.values()
        values = {"load_n": self.load_n, "battery_v": self.battery_v}
        for name, joint in self.joints.items():
            values |= {
                f"{name}_rad": joint.angle + self.belt_slip[name],
                f"{name}_nm": joint.torque,
            }
        shank = self.thigh_rad - knee.angle
        for segment, angle, speed in (
            ("thigh", self.thigh_rad, 0.0),
            ("shank", shank, -knee.speed),
            ("foot", shank + ankle.angle, ankle.speed - knee.speed),
        ):
            angle += radians(self.imu_tilts_deg.get(segment, 0.0))
            felt = (9.81 * sin(angle), 0.0, 9.81 * cos(angle), 0.0, -speed, 0.0)
            values |= zip([n for n in IMU_CHANNELS if segment in n], felt, strict=True)
            values |= {f"{segment}_rad": angle, f"{segment}_rad_s": speed}
        return values

    def step(self, now_ns):
        while self._frames < (now_ns - self.epoch_ns) * 200 / 1e9:
            self._frames += 1
            for name, joint in self.joints.items():
                joint.follow(self.motors[name].target(), 1 / 200)
            # A real gyroscope never rests, and the screen takes one that does for a frozen link.
            tremor = TREMOR_RAD_S * sin(self._frames)
            values = self.measured() | {"load_n": -self.load_n, "thigh_rad_s": tremor}
            if self.board.channels:
                self.board.push([values[name] for name in self.board.channels])
        self.sensors.push(self.measured())
        for name, joint in self.joints.items():
            motor = self.motors[name]
            motor.angle_rad, motor.speed_rad_s = joint.angle, joint.speed
            motor.torque_nm, motor.battery_v = joint.torque, self.battery_v
        for emulator in (self.board, *self.sensors.emulators.values()):
            emulator.step(now_ns)
        super().step(now_ns)

    def poll(self):
        super().poll()
        if self.output:
            self.device.write(self.output)

    def state_where(self, condition):
        self.received = []
        return self.until(lambda: next(filter(condition, self.received[-1:]), None))

    def until_torque(self, joint, torque_nm, within=0.3):
        self.until(lambda: abs(self.joints[joint].torque - torque_nm) < within)

    def support_nm(self):
        """The extension torque that the knee would meet 15 degrees of further flexion with."""
        target, limit = self.motors["knee"].target() or (JointTarget(), 0.0)
        return min(-target.torque_at(self.joints["knee"].angle + radians(15), 0.0), limit)

    def home(self):
        for joint in self.joints.values():
            joint.free = True
        return home(self.device)
