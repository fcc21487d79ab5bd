"""What the leg driver needs of a sensor, and the sensor board, which stands in for any."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from myostride.devices.clock import ClockMap
from myostride.devices.frames import FrameParser
from myostride.devices.leg.actuators import JointReading
from myostride.devices.serial_port import SerialPort
from myostride.errors import DeviceError
from myostride.hardware import Joint
from myostride.messages.leg import IMU_CHANNELS
from myostride.settings import Settings

SENSOR_FIELDS = ("load_n", "thigh_rad", "thigh_rad_s", "shank_rad", "shank_rad_s", "other_load_n")
_BOARD_CHANNELS = (*SENSOR_FIELDS, *IMU_CHANNELS, "battery_v")
_PATIENCE_S = 1.0


class Sensed(NamedTuple):
    """The newest values by name, if there are new ones, or why they cannot be used."""

    values: dict[str, float] | None = None
    stamp_ns: int = 0
    noise: bytes = b""
    problem: str = ""


class Sensor(Protocol):
    """A connection to one sensor."""

    def poll(self) -> Sensed:
        """What is new, without waiting. Raises DeviceError if the connection is lost."""

    def close(self) -> None: ...


class Place(NamedTuple):
    """Where on the leg a sensor is."""

    name: str
    """The segment of an IMU, or the joint of an encoder."""
    rate_hz: float
    actuator: Callable[[Joint], tuple[JointReading, int] | None]
    """A joint's last reading and its stamp, for the sensors that come with it."""


class Part(Settings):
    """The options of one sensor."""

    lasts_ms: ClassVar[float] = 0.0
    """How long a value may be used, where that is longer than a command may."""

    @abstractmethod
    def connect(self, place: Place) -> Sensor:
        """Connect and start it, or raise DeviceError. It may take its time."""


class Wires(Protocol):
    def close(self) -> None: ...


class SampledSensor(ABC):
    """A chip that must be asked. A thread of its own waits for it, so that nothing else does."""

    def __init__(self, wires: Wires, rate_hz: float) -> None:
        self._wires, self._period_s = wires, 1 / rate_hz
        try:
            self.wake()
        except BaseException:
            wires.close()
            raise
        self._newest = self._returned = Sensed()
        self._error: DeviceError | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=type(self).__name__, daemon=True)
        self._thread.start()

    @abstractmethod
    def wake(self) -> None:
        """Make sure that it is the right chip, and set it up."""

    @abstractmethod
    def sample(self) -> Sensed | None:
        """Read it once. None if it has nothing new."""

    def poll(self) -> Sensed:
        if self._error:
            raise self._error
        if (newest := self._newest) is self._returned:
            return Sensed()
        self._returned = newest
        return newest

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_PATIENCE_S)
        self._wires.close()

    def _run(self) -> None:
        due_s = good_s = time.monotonic()
        while not self._closing.wait(max(0.0, due_s - time.monotonic())):
            due_s = max(due_s + self._period_s, time.monotonic())
            try:
                self._newest = self.sample() or self._newest
                good_s = time.monotonic()
            except DeviceError as error:
                # One failed transfer is common. The driver sees the gap, and says so at once.
                if time.monotonic() - good_s > _PATIENCE_S:
                    self._error = error
                    return


class ActuatorSensor:
    """A sensor whose values come in an actuator's packets."""

    def __init__(
        self, place: Place, joint: Joint, decode: Callable[[JointReading, int], Sensed]
    ) -> None:
        self._place, self._joint, self._decode = place, joint, decode
        self._stamp_ns = 0

    def poll(self) -> Sensed:
        last = self._place.actuator(self._joint)
        if last is None or last[1] == self._stamp_ns:
            return Sensed()
        self._stamp_ns = last[1]
        return self._decode(*last)

    def close(self) -> None:
        """The connection is the actuator's."""


class SensorBoardOptions(Part):
    """A board that sends the sensors' values as float32, in SI units."""

    port: str = Field(min_length=1)
    """The port's path."""
    baud: int = Field(921_600, ge=1200, le=12_000_000)
    """Bits a second, 8N1."""
    rate_hz: float | None = Field(None, ge=50, le=10_000)
    """Rows a second. Null is the leg's rate."""
    channels: tuple[str, ...] = SENSOR_FIELDS[:5]
    """What each column is: fields of LegState, IMU channels such as shank_gyro_y, battery_v."""

    @model_validator(mode="after")
    def _known(self) -> Self:
        for name in self.channels:
            if name not in _BOARD_CHANNELS or self.channels.count(name) > 1:
                raise ValueError(f"channels: {name!r} is repeated, or is not a sensor of the leg")
        return self

    def connect(self, place: Place) -> Sensor:
        return SensorBoard(self, place.rate_hz)


class SensorBoard:
    """Sensors behind a serial port."""

    def __init__(self, options: SensorBoardOptions, rate_hz: float) -> None:
        self._port = SerialPort(options.port, options.baud)
        self._parser = FrameParser()
        self._names, self._rate_hz = options.channels, options.rate_hz or rate_hz
        self._clock = ClockMap()

    def poll(self) -> Sensed:
        frames, noise = self._parser.feed(self._port.read())
        if not frames:
            return Sensed(noise=noise)
        row = frames[-1].samples[-1]
        if len(row) != len(self._names) or row.dtype != np.float32:
            return Sensed(
                problem=f"sends {len(row)} {row.dtype} values, not {len(self._names)} of float32"
            )
        device_s = (frames[-1].sequence + len(frames[-1].samples) - 1) / self._rate_hz
        self._clock.observe(device_s, time.time_ns())
        values = dict(zip(self._names, row.tolist(), strict=True))
        return Sensed(values, self._clock.host_ns(device_s), noise)

    def close(self) -> None:
        self._port.close()


def __getattr__(name: str) -> object:
    """Finds the options that are defined beside their parts."""
    if name not in ("I2cOptions", "ImuOptions"):
        raise AttributeError(name)
    from myostride.devices.leg import options

    return getattr(options, name)
