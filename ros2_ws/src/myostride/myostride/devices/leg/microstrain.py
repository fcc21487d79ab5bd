"""A MicroStrain 3DM IMU, in the MIP protocol.

The maker's MSCL holds Python's global lock while it waits, so an IMU that is being reconnected
would stall the control loop. The tests hold these bytes to those of MSCL.
"""

import struct
import time
from itertools import accumulate
from typing import Literal

from pydantic import Field

from myostride.devices.leg.imus import STANDARD_GRAVITY_M_S2, Imu
from myostride.devices.leg.sensors import Place, Sensed, Sensor
from myostride.devices.link import describe_noise
from myostride.devices.serial_port import SerialPort
from myostride.errors import DeviceError

_SYNC, _HEADER_BYTES, _CHECKSUM_BYTES = b"\x75\x65", 4, 2
_BASE, _3DM, _SENSOR_DATA = 0x01, 0x0C, 0x80
_IDLE, _RESUME = (_BASE, 0x02), (_BASE, 0x06)
_BASE_RATE, _FORMAT, _STREAM = (_3DM, 0x06), (_3DM, 0x08), (_3DM, 0x11)
_ACK, _RATE_REPLY, _APPLY, _IMU_STREAM = 0xF1, 0x83, 1, 1
_ACC, _GYRO, _UP = _FIELDS = 0x04, 0x05, 0x11
_VECTOR = struct.Struct(">3f")
_ANSWER_S = 1.0

Packet = tuple[int, dict[int, bytes]]
"""The descriptor set, and each field by its descriptor."""


class MicroStrainOptions(Imu):
    """A 3DM-GX5 or CX5, or another MicroStrain IMU that takes their commands."""

    part: Literal["microstrain"]
    port: str = Field(min_length=1)
    baud: int = Field(921_600, ge=9600, le=921_600)
    """As the IMU is set. Its USB port ignores it."""

    def connect(self, place: Place) -> Sensor:
        return _MicroStrain(self, place)


def _checksum(data: bytes) -> bytes:
    return bytes([sum(data) & 0xFF, sum(accumulate(data)) & 0xFF])


class MipParser:
    """Finds packets in a stream of bytes."""

    def __init__(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> tuple[list[Packet], bytes]:
        """The whole packets, and the bytes that were in none."""
        buffer, packets, noise, at = self._buffer + data, [], b"", 0
        while at + _HEADER_BYTES <= len(buffer):
            end = at + _HEADER_BYTES + buffer[at + 3]
            if buffer.startswith(_SYNC, at):
                if end + _CHECKSUM_BYTES > len(buffer):
                    break
                if buffer.startswith(_checksum(buffer[at:end]), end):
                    packets.append((buffer[at + 2], _fields(buffer[at + _HEADER_BYTES : end])))
                    at = end + _CHECKSUM_BYTES
                    continue
            noise, at = noise + buffer[at : at + 1], at + 1
        self._buffer = buffer[at:]
        return packets, noise


def _fields(payload: bytes) -> dict[int, bytes]:
    fields = {}
    while payload and 2 <= payload[0] <= len(payload):
        fields[payload[1]], payload = payload[2 : payload[0]], payload[payload[0] :]
    return fields


class _MicroStrain:
    def __init__(self, options: MicroStrainOptions, place: Place) -> None:
        self._options, self._segment = options, place.name
        self._port, self._parser = SerialPort(options.port, options.baud), MipParser()
        try:
            self._command(_IDLE)
            base_hz = int.from_bytes(self._command(_BASE_RATE).get(_RATE_REPLY, b""))
            every = max(1, int(base_hz / place.rate_hz))
            wanted = b"".join(struct.pack(">BH", field, every) for field in _FIELDS)
            self._command(_FORMAT, bytes([_APPLY, len(_FIELDS)]) + wanted)
            self._command(_STREAM, bytes([_APPLY, _IMU_STREAM, True]))
            self._command(_RESUME)
        except BaseException:
            self._port.close()
            raise

    def _command(self, command: tuple[int, int], data: bytes = b"") -> dict[int, bytes]:
        group, code = command
        packet = _SYNC + bytes([group, len(data) + 2, len(data) + 2, code]) + data
        self._port.write(packet + _checksum(packet))
        noise, deadline = b"", time.monotonic() + _ANSWER_S
        while time.monotonic() < deadline:
            time.sleep(0.002)
            packets, more = self._parser.feed(self._port.read())
            noise += more
            for answers, fields in packets:
                if answers == group and fields.get(_ACK, b"")[:1] == bytes([code]):
                    if any(fields[_ACK][1:]):
                        raise DeviceError(f"this model refuses command {group:02X} {code:02X}")
                    return fields
        raise DeviceError(
            describe_noise(noise) if noise else "does not answer; check its power and `baud`"
        )

    def poll(self) -> Sensed:
        packets, noise = self._parser.feed(self._port.read())
        for group, fields in reversed(packets):
            if group == _SENSOR_DATA and all(len(fields.get(f, b"")) == 12 for f in _FIELDS):
                acc, up = (
                    [g * STANDARD_GRAVITY_M_S2 for g in _VECTOR.unpack(fields[field])]
                    for field in (_ACC, _UP)
                )
                try:
                    angle_rad = self._options.tilt(self._segment, up)
                except DeviceError as error:
                    return Sensed(problem=str(error))
                gyro = _VECTOR.unpack(fields[_GYRO])
                values = self._options.values(self._segment, acc, gyro, angle_rad)
                return Sensed(values, time.time_ns(), noise)
        return Sensed(noise=noise)

    def close(self) -> None:
        self._port.close()
