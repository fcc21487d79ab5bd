"""The Open-Source Leg v2 on Dephy actuators, through `flexsea`.

opensourceleg itself needs numpy 1. The conversions here are those of its version 3.5.0.
"""

import contextlib
import json
import sys
import time
from collections.abc import Iterator, Mapping
from math import ceil, radians, tau
from pathlib import Path
from typing import Any

from pydantic import Field

from myostride.config.rig import Rig
from myostride.devices.clock import ClockMap, Counter
from myostride.devices.leg.actuators import (
    SUPPORT_NM_RAD_KG,
    Drive,
    JointReading,
    MotorOptions,
    Readings,
)
from myostride.devices.leg.osl import OslLeg, OslOptions
from myostride.devices.link import describe_noise
from myostride.devices.serial_port import locked
from myostride.errors import DeviceError, InputError, require
from myostride.hardware import Joint
from myostride.storage import write_atomically

_RAD_PER_COUNT = tau / 16384
_MA_PER_COUNT_K, _MA_PER_DEG_S_B = 0.0007812, 0.00028444
"""Motor current for one step of the gains k and b."""
_MAX_GAIN = 1000
_CURRENT_GAINS = {"kp": 40, "ki": 400, "kd": 0, "ff": 128}
_I2T = 0x02
_MAX_MA = 80_000
_FIRST_DATA_S = 1.0
_SAME_BOOT_S, _SAME_BOOT_DRIFT = 1.0, 5e-4


class ActuatorOptions(MotorOptions):
    """One joint's actuator."""

    port: str = Field(min_length=1)
    """The port's path. Use one from /dev/serial/by-id, so that knee and ankle cannot swap."""


class DephyOptions(OslOptions):
    """The options of the `dephy` driver."""

    knee: ActuatorOptions | None = None
    ankle: ActuatorOptions | None = None
    firmware: str = "7.2.0"
    """The actuators' firmware version, which selects flexsea's native library."""
    baud: int = Field(230_400, ge=1200)
    """As in opensourceleg."""
    stream_hz: int = Field(500, ge=100, le=1000)
    """How often the actuators send readings, as in opensourceleg."""
    home_file: str = "~/.local/state/myostride/dephy-home.json"
    """Where homing is remembered, until an actuator is switched off."""


class _Homes:
    """Each actuator's zero, with its time since power-up, which tells if that still holds."""

    def __init__(self, path: str) -> None:
        self._path = Path(path).expanduser()

    def _all(self) -> dict[str, Any]:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(self._path.read_bytes())
            if stored["format_version"] == 1:
                return dict(stored["homes"])
        return {}

    def get(self, key: str, uptime_s: float) -> int | None:
        with contextlib.suppress(KeyError, TypeError, ValueError):
            home = self._all()[key]
            ran_s = uptime_s - home["uptime_s"]
            slack_s = _SAME_BOOT_S + _SAME_BOOT_DRIFT * ran_s
            if ran_s >= 0 and abs(time.time() - home["time_s"] - ran_s) < slack_s:
                return int(home["zero_counts"])
        return None

    def put(self, key: str, uptime_s: float, zero_counts: int) -> None:
        home = {"time_s": time.time(), "uptime_s": uptime_s, "zero_counts": zero_counts}
        stored = {"format_version": 1, "homes": self._all() | {key: home}}
        write_atomically(self._path, json.dumps(stored, indent=2))


@contextlib.contextmanager
def _vendor(joint: Joint) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, OSError, ValueError, KeyError) as error:
        raise DeviceError(f"the {joint}'s actuator failed ({error}); check its cable") from error


class _Actuator:
    """Stays in impedance mode with fixed, supporting gains, and moves only the equilibrium.

    The actuator has no time-out that supports (its heartbeat option lets go), and changing gains
    takes 5 ms. So each wanted torque is made by placing a stiff spring. If the host dies, that
    spring is what remains.
    """

    def __init__(
        self, joint: Joint, motor: ActuatorOptions, options: DephyOptions, rig: Rig
    ) -> None:
        assert rig.leg is not None
        self._joint, self._motor, self._options = joint, motor, options
        self.port = motor.port
        self._key = f"{joint} {motor.port} {motor.sign} {motor.gear_ratio}"
        self._rad_per_count = motor.sign * _RAD_PER_COUNT / motor.gear_ratio
        nm_per_ma = motor.joint_nm_per_amp / 1000
        k_step = _MA_PER_COUNT_K * nm_per_ma / abs(self._rad_per_count)
        b_step = _MA_PER_DEG_S_B * nm_per_ma * motor.gear_ratio / radians(1)
        self._k = ceil(SUPPORT_NM_RAD_KG * rig.wearer.mass_kg / k_step)
        if self._k > _MAX_GAIN:
            most_kg = _MAX_GAIN * k_step / SUPPORT_NM_RAD_KG
            raise DeviceError(f"the {joint}'s actuator is too soft for more than {most_kg:.0f} kg")
        self._stiffness, self._damping = self._k * k_step, _MAX_GAIN * b_step
        self._lead_s = 0.5 / rig.leg.rate_hz + 1 / options.stream_hz
        self._homes, self._counter = _Homes(options.home_file), Counter(32)
        self._zero: int | None = None
        self._counts = self._overloads = 0
        self.noise = b""
        """Stands for the last packet, if that was nonsense."""
        self._speed = 0.0
        self.uptime_s = -1.0
        device = require("flexsea.device", "dephy").Device
        try:
            # flexsea prints, and downloads its native library on first use.
            with contextlib.redirect_stdout(sys.stderr):
                self._device = device(
                    firmwareVersion=options.firmware,
                    port=motor.port,
                    baudRate=options.baud,
                    logLevel=6,
                    interactive=False,
                    debug=True,
                    stopMotorOnDisconnect=False,
                )
        except Exception as error:
            raise DeviceError(
                f"flexsea has no library for firmware {options.firmware} ({error}); "
                "it needs the internet once"
            ) from error

    def open(self) -> None:
        with _vendor(self._joint):
            self._device.open()
            self._device.start_streaming(self._options.stream_hz)
            self._device.set_gains(k=self._k, b=_MAX_GAIN, **_CURRENT_GAINS)
        deadline, cause = time.monotonic() + _FIRST_DATA_S, "is silent; check its battery"
        while time.monotonic() < deadline:
            with contextlib.suppress(DeviceError):
                if self.read():
                    self._zero = self._homes.get(self._key, self.uptime_s)
                    return
                cause = describe_noise(self.noise) if self.noise else cause
            time.sleep(0.01)
        raise DeviceError(f"the {self._joint}'s actuator {cause}")

    def read(self) -> JointReading | None:
        """The newest reading, which may be the same as the last, or None if it is nonsense."""
        with _vendor(self._joint):
            data = self._device.read()
            if not data["state_time"] or abs(data["mot_cur"]) > _MAX_MA:
                self.noise = bytes([any(data.values())])
                return None
            self.noise = b""
            uptime_s = self._counter.unwrap(data["state_time"]) / 1000
            if uptime_s < self.uptime_s:
                raise DeviceError(f"the {self._joint}'s actuator has restarted")
            if uptime_s > self.uptime_s:
                self._overloads = self._overloads + 1 if data["status_ex"] & _I2T else 0
            self.uptime_s, self._counts = uptime_s, data["mot_ang"]
            self._speed = self._motor.sign * radians(data["mot_vel"]) / self._motor.gear_ratio
            return JointReading(
                angle_rad=(self._counts - (self._zero or 0)) * self._rad_per_count,
                speed_rad_s=self._speed,
                torque_nm=self._motor.sign * data["mot_cur"] / 1000 * self._motor.joint_nm_per_amp,
                temperature_c=data["temperature"],
                homed=self._zero is not None,
                fault="too much current for too long" if self._overloads >= 2 else "",
            )

    def drive(self, drive: Drive) -> None:
        speed = self._speed
        wanted_nm = drive.torque_nm - drive.damping_nm_s_rad * speed
        wanted_nm = max(-drive.limit_nm, min(wanted_nm, drive.limit_nm))
        # The spring is placed for where the joint will be, on average, until the next command.
        ahead_rad = drive.angle_rad + speed * self._lead_s
        equilibrium = ahead_rad + (wanted_nm + self._damping * speed) / self._stiffness
        with _vendor(self._joint):
            counts = round(equilibrium / self._rad_per_count) + (self._zero or 0)
            self._device.command_motor_impedance(counts)

    def set_angle(self, angle_rad: float) -> None:
        self._zero = self._counts - round(angle_rad / self._rad_per_count)
        self._homes.put(self._key, self.uptime_s, self._zero)

    def close(self) -> None:
        for step in (self._device.stop_streaming, self._device.close):
            with contextlib.suppress(RuntimeError, OSError):
                step()


class _Actuators:
    def __init__(self, actuators: Mapping[Joint, _Actuator]) -> None:
        self._actuators = actuators
        self._clocks = {joint: ClockMap() for joint in actuators}
        self._seen = dict.fromkeys(actuators, -1.0)
        self._locks = contextlib.ExitStack()
        try:
            for actuator in actuators.values():
                self._locks.enter_context(locked(actuator.port))
                actuator.open()
        except DeviceError:
            self.close()
            raise

    def poll(self) -> tuple[Readings | None, bytes]:
        joints, stamps = {}, []
        for joint, actuator in self._actuators.items():
            # flexsea hands out its last packet for ever, so only the device's clock shows a stall.
            reading = actuator.read()
            if reading is None or actuator.uptime_s == self._seen[joint]:
                return None, actuator.noise
            joints[joint] = reading
        for joint, actuator in self._actuators.items():
            self._seen[joint] = actuator.uptime_s
            self._clocks[joint].observe(actuator.uptime_s, time.time_ns())
            stamps.append(self._clocks[joint].host_ns(actuator.uptime_s))
        return Readings(min(stamps), joints), b""

    def drive(self, drives: Mapping[Joint, Drive]) -> None:
        for joint, drive in drives.items():
            self._actuators[joint].drive(drive)

    def restart(self, joint: Joint) -> None:
        """Nothing latches in these actuators that a command could clear."""

    def set_angle(self, joint: Joint, angle_rad: float) -> None:
        self._actuators[joint].set_angle(angle_rad)

    def close(self) -> None:
        for actuator in self._actuators.values():
            actuator.close()
        self._locks.close()


class DephyLeg(OslLeg):
    """The impedance is rendered from the host, on top of a stiff spring in each actuator."""

    Options = DephyOptions
    silence_advice = "check the batteries and the USB cables"
    measures_case = True

    def __init__(self, rig: Rig, options: DephyOptions) -> None:
        assert rig.leg is not None
        self._options = options
        self._ports: dict[Joint, ActuatorOptions] = {}
        for joint in rig.leg.joints:
            if (motor := options.knee if joint == "knee" else options.ankle) is None:
                raise InputError(f"rig {rig.name}: leg.options.{joint}: is required")
            self._ports[joint] = motor
        if len({motor.port for motor in self._ports.values()}) < len(self._ports):
            raise InputError(f"rig {rig.name}: leg.options: knee and ankle need different ports")
        super().__init__(rig, options, "Dephy leg", dict(self._ports))

    def connect(self) -> _Actuators:
        ports = self._ports.items()
        return _Actuators({j: _Actuator(j, motor, self._options, self.rig) for j, motor in ports})
