"""AK actuators in MIT mode, on a bus behind a serial CAN adapter.

The frames are those of TMotorCANControl. The behaviour is that of the open MIT controller from
which the closed firmware stems, at its worst: switching on lets go until the next command.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path

from myostride.devices.emulators.slcan import Frame, SlcanEmulator
from myostride.messages.base import NS_PER_MS, NS_PER_S
from myostride.messages.leg import JointTarget

_ON, _OFF = (b"\xff" * 7 + last for last in (b"\xfc", b"\xfd"))
_BOOT_NS, _LONGEST_STEP_NS = 600 * NS_PER_MS, 20 * NS_PER_MS
_ABANDONED_NS = 100 * NS_PER_MS
_SERVO_STATUS = 0x2900


def _value(raw: int, low: float, high: float, bits: int) -> float:
    return raw * (high - low) / ((1 << bits) - 1) + low


def _raw(value: float, most: float, bits: int) -> int:
    """What is out of range wraps round."""
    return int((value + most) * ((1 << bits) - 1) / (2 * most)) % (1 << bits)


class AkMotor:
    """`belt` is its output's turns for a turn of the joint, negative if it is mounted reversed."""

    def __init__(self, belt: float = 41.5 / 9, most_nm: float = 18.0) -> None:
        self.angle_rad = self.speed_rad_s = self.torque_nm = 0.0
        self.sampled_ns: int | None = None
        self.board_c, self.error, self.stops = 30.0, 0, 0
        self.connected = self.answers_while_off = True
        self.is_on = self.in_servo_mode = False
        self.idle_nm = 0.0
        """What it adds to the torque that it reports while it is off."""
        self.switch_ons_to_lose = 0
        self.zero_c: int | None = 40
        """What its temperature byte reads at 0 degrees. Old firmware has no such byte."""
        self.command = JointTarget()
        """At its own output."""
        self._belt, self._most_nm, self._zero_rad = belt, most_nm, 0.21
        self._booted_ns: int | None = 0
        self._heard_ns = 0

    @property
    def is_abandoned(self) -> bool:
        """Whether the simulation has long gone on without a frame for it."""
        return (self.sampled_ns or 0) - self._heard_ns > _ABANDONED_NS

    def power_cycle(self) -> None:
        self.is_on, self._zero_rad, self._booted_ns = False, -self._belt * self.angle_rad, None

    def target(self) -> tuple[JointTarget, float] | None:
        """The impedance that it renders at the joint and its torque limit, or None while off."""
        if not self.is_on or self.error:
            return None
        belt, (stiffness, damping, angle_rad, speed_rad_s, torque_nm) = self._belt, self.command
        rest = (angle_rad - self._zero_rad) / belt, speed_rad_s / belt, torque_nm * belt
        return JointTarget(stiffness * belt**2, damping * belt**2, *rest), self._most_nm * abs(belt)

    def handle(self, data: bytes, now_ns: int) -> bytes:
        """Carry out one frame, and return the reply without its first byte, the id."""
        if self._booted_ns is None:
            self._booted_ns = now_ns + _BOOT_NS
        if not self.connected or self.in_servo_mode or now_ns < self._booted_ns:
            return b""
        if data == _ON and self.switch_ons_to_lose:
            self.switch_ons_to_lose -= 1
            return b""
        self._heard_ns = now_ns
        if data in (_ON, _OFF):
            self.stops += self.is_on
            self.is_on, self.command, self.error = data == _ON, JointTarget(), 0
        elif self.is_on:
            self.command = JointTarget(
                _value((data[3] & 0xF) << 8 | data[4], 0, 500, 12),
                _value(data[5] << 4 | data[6] >> 4, 0, 5, 12),
                _value(data[0] << 8 | data[1], -12.5, 12.5, 16),
                _value(data[2] << 4 | data[3] >> 4, -50, 50, 12),
                _value((data[6] & 0xF) << 8 | data[7], -self._most_nm, self._most_nm, 12),
            )
        elif not self.answers_while_off:
            return b""
        ahead_s = min(now_ns - (self.sampled_ns or now_ns), _LONGEST_STEP_NS) / NS_PER_S
        angle_rad = self.angle_rad + self.speed_rad_s * ahead_s
        angle = _raw(angle_rad * self._belt + self._zero_rad, 12.5, 16)
        speed = _raw(self.speed_rad_s * self._belt, 50, 12)
        torque_nm = self.torque_nm + (0.0 if self.is_on else self.idle_nm)
        torque = _raw(torque_nm / self._belt, self._most_nm, 12)
        fields = (angle >> 8, angle, speed >> 4, speed << 4 | torque >> 8, torque)
        status = () if self.zero_c is None else (round(self.board_c) + self.zero_c, self.error)
        return bytes([*(field & 0xFF for field in fields), *status])


class AkBusEmulator(SlcanEmulator):
    """The actuators have no CAN time-out set, as the manual has a lab leave them."""

    def __init__(self, path: Path, motors: Mapping[int, AkMotor]) -> None:
        super().__init__(path, self._deliver, self._unasked)
        self.motors = dict(motors)

    def _deliver(self, can_id: int, data: bytes, now_ns: int) -> Iterator[Frame]:
        if can_id in self.motors and (reply := self.motors[can_id].handle(data, now_ns)):
            yield 0, bytes([can_id]) + reply

    def _unasked(self, now_ns: int) -> list[Frame]:
        return [(_SERVO_STATUS | n, bytes(8)) for n, m in self.motors.items() if m.in_servo_mode]
