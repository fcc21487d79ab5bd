"""Delsys Trigno sensors, through the SDK server of the Trigno Control Utility."""

import contextlib
import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, StrictInt

from myostride.channels import ChannelInfo
from myostride.config.rig import Rig
from myostride.devices.emg.stream import Received, StreamingEmg
from myostride.devices.emg.timeline import Chunk
from myostride.devices.emg.trigno_wire import SLOTS, CommandPort, DataPort
from myostride.devices.link import LinkOptions
from myostride.errors import DeviceError

FRAME_S = 0.0135
STANDARD_GRAVITY_M_S2 = 9.80665
_MAX_VOLTS = 1.0
"""Ninety times the sensors' range: a larger value means that the rows have slipped."""
_MIN_VOLTS = 1e-20
_GYRO_UNITS = ("deg/s", "dps", "?/s", "°/s", "Â°/s")

_Sensor = Annotated[StrictInt, Field(ge=1, le=SLOTS)]
_Port = Annotated[StrictInt, Field(ge=1, le=65535)]


class TrignoOptions(LinkOptions):
    """The options of the `trigno` driver."""

    host: str = Field("127.0.0.1", min_length=1)
    """The computer that runs the Trigno Control Utility."""
    family: Literal["avanti", "legacy"] = "avanti"
    """Avanti and IM sensors, or legacy ones, which have their own ports and no gyroscope."""
    command_port: _Port = 50040
    """The server's default."""
    emg_port: _Port | None = None
    """Null is the server's default: 50043, or 50041 for legacy sensors."""
    aux_port: _Port | None = None
    """Null is the server's default: 50044, or 50042 for legacy sensors."""
    sensors: tuple[_Sensor, ...] | None = None
    """The sensor behind each of `emg.channels`. Null is 1, 2, 3 and so on."""
    imus: dict[str, _Sensor] = Field(default_factory=dict)
    """Sensors whose motion to publish, by the name that their channels start with."""
    imu_rate_hz: float = Field(2 / FRAME_S, gt=0, le=5000)
    """Rate of the auxiliary port: two samples a radio frame in the usual modes."""

    @property
    def aux_width(self) -> int:
        """Columns of the auxiliary port for each slot."""
        return 9 if self.family == "avanti" else 3


class _Server:
    def __init__(self, options: TrignoOptions, sensors: list[int], rate_hz: float) -> None:
        self._options = options
        self._aux: DataPort | None = None
        with contextlib.ExitStack() as ports:
            self._commands = CommandPort(options.host, options.command_port)
            ports.callback(self._commands.close)
            self._take_control()
            self._check_rates(rate_hz)
            self._columns = [self._slot(sensor) for sensor in sensors]
            layout = [column for n in options.imus.values() for column in self._imu_layout(n)]
            self._aux_columns = [column for column, _ in layout]
            self._aux_scales = np.array([scale for _, scale in layout], np.float32)
            # Rows have no marker, so the data ports are opened while nothing flows.
            first = 50043 if options.family == "avanti" else 50041
            self._emg = DataPort(options.host, options.emg_port or first, SLOTS)
            ports.callback(self._emg.close)
            if options.imus:
                width = SLOTS * options.aux_width
                self._aux = DataPort(options.host, options.aux_port or first + 1, width)
                ports.callback(self._aux.close)
            self._commands.ask("START")
            self._ports = ports.pop_all()

    def _take_control(self) -> None:
        greeting = self._commands.reply("connecting")
        if "Trigno" not in greeting:
            raise DeviceError(f"greets with {greeting[:40]!r}; this is not a Trigno command port")
        self._commands.ask("MASTER", may_refuse=True)
        self._commands.ask("STOP", may_refuse=True)
        self._commands.ask("ENDIAN LITTLE")
        if "START ON" in self._commands.ask("TRIGGER?", may_refuse=True):
            raise DeviceError("waits for a start trigger; turn it off in the Control Utility")

    def _check_rates(self, rate_hz: float) -> None:
        ask, number = self._commands.ask, self._commands.number
        if ask("BACKWARDS COMPATIBILITY?", may_refuse=True) == "NO":
            frame_s = number("FRAME INTERVAL?") or FRAME_S
            emg_hz = number("MAX SAMPLES EMG?") / frame_s
            aux_hz = number("MAX SAMPLES AUX?") / frame_s
        else:
            # Here MAX SAMPLES may give the sensors' own rate instead of the port's.
            native = 15 if self._options.family == "avanti" else 26
            emg_hz = (native if "OFF" in ask("UPSAMPLING?", may_refuse=True) else 27) / FRAME_S
            aux_hz = 2 / FRAME_S
        if not math.isclose(emg_hz, rate_hz, rel_tol=1e-3):
            raise DeviceError(f"sends EMG at {emg_hz:.2f} Hz; set emg.rate_hz to that")
        if self._options.imus and not math.isclose(aux_hz, self._options.imu_rate_hz, rel_tol=1e-3):
            raise DeviceError(f"sends motion at {aux_hz:.2f} Hz; set imu_rate_hz to that")

    def _slot(self, sensor: int) -> int:
        if self._commands.ask(f"SENSOR {sensor} PAIRED?") != "YES":
            raise DeviceError(f"sensor {sensor} is not paired; pair it in the Control Utility")
        index = int(self._commands.number(f"SENSOR {sensor} STARTINDEX?"))
        if not 1 <= index <= SLOTS:
            raise DeviceError(f"sensor {sensor} has no slot in the stream; switch it on")
        return index - 1

    def _imu_layout(self, sensor: int) -> list[tuple[int, float]]:
        """Column and factor to SI of the accelerometer's axes, then the gyroscope's."""
        ask, number = self._commands.ask, self._commands.number
        first = self._slot(sensor) * self._options.aux_width
        skipped = int(number(f"SENSOR {sensor} EMGCHANNELCOUNT?"))
        count = min(int(number(f"SENSOR {sensor} AUXCHANNELCOUNT?")), self._options.aux_width)
        units = [ask(f"SENSOR {sensor} CHANNEL {skipped + n + 1} UNITS?") for n in range(count)]
        accel = [n for n, unit in enumerate(units) if unit.lower() == "g"]
        gyro = [n for n, unit in enumerate(units) if unit in _GYRO_UNITS]
        if len(accel) != 3 or len(gyro) != (3 if self._options.family == "avanti" else 0):
            raise DeviceError(
                f"sensor {sensor} sends motion as [{', '.join(units)}], which is not recognised; "
                "choose a mode with EMG, accelerometer and gyroscope"
            )
        return [(first + n, STANDARD_GRAVITY_M_S2) for n in accel] + [
            (first + n, math.radians(1)) for n in gyro
        ]

    def poll(self) -> Received:
        rows = self._emg.read()[:, self._columns]
        size = np.abs(rows)
        if not ((size == 0) | ((size > _MIN_VOLTS) & (size < _MAX_VOLTS))).all():
            raise DeviceError("rows out of step: noise in the stream, or emg_port is not for EMG")
        emg = [Chunk(rows)] if len(rows) else []
        if self._aux is None or not len(motion := self._aux.read()):
            return Received(emg)
        return Received(emg, [Chunk(motion[:, self._aux_columns] * self._aux_scales)])

    def close(self) -> None:
        # The reply to STOP may be late, and nothing depends on it.
        with contextlib.suppress(DeviceError):
            self._commands.send("STOP\r\nQUIT")
        self._ports.close()


class Trigno(StreamingEmg):
    """EMG in volts, and motion in m/s^2 and rad/s along the sensors' own axes."""

    Options = TrignoOptions
    silence_advice = "check emg_port and the base station's USB cable"
    zeros_advice = "the sensor is off or out of range, or `family` chose the wrong pair of ports"
    start_s = 2.0

    def __init__(self, rig: Rig, options: TrignoOptions) -> None:
        self._options = options
        super().__init__(rig, options, f"Trigno at {options.host}:{options.command_port}")
        self._sensors = self.one_for_each_channel("sensors", options.sensors, 1)
        if max(self._sensors) > SLOTS:
            raise self.refuse("channels", f"a Trigno base station has {SLOTS} sensors")
        if (self.emg.unit, self.emg.signal) != ("V", "raw"):
            raise self.refuse("unit", "Trigno sends raw EMG in V")

    def other_channels(self) -> tuple[ChannelInfo, ...]:
        rate_hz, channels = self._options.imu_rate_hz, []
        for name in self._options.imus:
            channels += [ChannelInfo(f"{name}_acc_{a}", "accel", "m/s^2", rate_hz) for a in "xyz"]
            if self._options.family == "avanti":
                channels += [
                    ChannelInfo(f"{name}_gyro_{a}", "gyro", "rad/s", rate_hz) for a in "xyz"
                ]
        return tuple(channels)

    def connect(self) -> _Server:
        return _Server(self._options, self._sensors, self.emg.rate_hz)
