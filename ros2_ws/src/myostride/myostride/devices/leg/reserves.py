"""The battery and the boards' heat: what runs out slowly, and must be told in time."""

import time
from math import exp, isfinite, isnan, nan
from typing import ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from myostride.devices.leg.actuators import JointReading
from myostride.devices.leg.buses import I2cChip
from myostride.devices.leg.sensors import Part, Place, SampledSensor, Sensed, Sensor
from myostride.errors import DeviceError
from myostride.hardware import Joint
from myostride.settings import Settings

_FULL_CELL_V = 4.3
_SAG_S = 1.0
"""The voltage is averaged over this, so that one step's sag does not count."""
_WARN_C, _ARM_C = 5.0, 8.0
_RECENT_S, _EARLIER_S = 2.0, 20.0
_TO_SIT_DOWN_S = 30.0
_WARNING_LASTS_S = 10.0

_INA_VOLTS, _INA_ID, _INA_CHIP, _INA_V_PER_COUNT, _INA_RATE_HZ = 0x05, 0x3F, 0x228, 195.3125e-6, 20


class MonitorOptions(Part):
    """An INA228 across the battery, for actuators that do not tell its voltage."""

    lasts_ms: ClassVar[float] = 1000.0

    part: Literal["ina228"]
    port: str = Field(min_length=1)
    address: int = Field(0x40, ge=0x40, le=0x4F)

    def connect(self, place: Place) -> Sensor:
        return _Ina228(self)


class _Ina228(SampledSensor):
    def __init__(self, options: MonitorOptions) -> None:
        self._chip = I2cChip(options.port, options.address)
        super().__init__(self._chip, _INA_RATE_HZ)

    def wake(self) -> None:
        if int.from_bytes(self._chip.read(_INA_ID, 2)) >> 4 != _INA_CHIP:
            raise DeviceError(f"the chip at {self._chip.address:#x} is not an INA228")

    def sample(self) -> Sensed:
        count = int.from_bytes(self._chip.read(_INA_VOLTS, 3)) >> 4
        return Sensed({"battery_v": count * _INA_V_PER_COUNT}, time.time_ns())


class BatteryOptions(Settings):
    """A lithium polymer pack. The thresholds are ours."""

    cells: int = Field(9, ge=2, le=16)
    """In series. The Open-Source Leg's 33.3 V is nine."""
    arm_cell_v: float = Field(3.65, ge=2.5, le=4.1)
    """Under this the leg is not armed."""
    warn_cell_v: float = Field(3.55, ge=2.5, le=4.1)
    """Under this the wearer is warned."""
    stop_cell_v: float = Field(3.3, ge=2.5, le=4.1)
    """Under this the leg stops, and holds."""
    monitor: MonitorOptions | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.stop_cell_v < self.warn_cell_v <= self.arm_cell_v:
            raise ValueError("needs stop_cell_v < warn_cell_v <= arm_cell_v")
        return self


class Alarm(NamedTuple):
    """Each is empty, or says what is wrong."""

    blocker: str = ""
    warning: str = ""
    fault: str = ""


def _follow(old: float, new: float, dt_s: float, lag_s: float) -> float:
    return new if isnan(old) else new + (old - new) * exp(-dt_s / lag_s)


class _Reserve:
    """A margin that ends at zero. Once spent, it stays so until the leg could be armed."""

    def __init__(self, warn_under: float, arm_from: float) -> None:
        self._warn_under, self._arm_from = warn_under, arm_from
        self._recent = self._earlier = nan
        self._warning_s, self._is_spent = 0.0, False

    def judge(self, margin: float, dt_s: float, low: str, spent: str) -> Alarm:
        if isfinite(margin):
            self._recent = _follow(self._recent, margin, dt_s, _RECENT_S)
            self._earlier = _follow(self._earlier, margin, dt_s, _EARLIER_S)
            per_s = (self._recent - self._earlier) / (_EARLIER_S - _RECENT_S)
            is_low = margin < self._warn_under or margin + per_s * _TO_SIT_DOWN_S < 0
            self._warning_s = _WARNING_LASTS_S if is_low else self._warning_s - dt_s
            self._is_spent = margin <= 0 or (self._is_spent and margin < self._arm_from)
        warns = self._warning_s > 0
        return Alarm(
            low if warns or margin < self._arm_from else "",
            f"{low}; sit down" if warns else "",
            spent if self._is_spent else "",
        )


class Reserves:
    """One joint's battery and board. A value that is not known leaves the alarm as it was."""

    def __init__(self, joint: Joint, battery: BatteryOptions) -> None:
        self._joint, self._battery = joint, battery
        stop_v = battery.stop_cell_v
        self._charge = _Reserve(battery.warn_cell_v - stop_v, battery.arm_cell_v - stop_v)
        self._heat = _Reserve(_WARN_C, _ARM_C)
        self._volts = nan
        self.alarms: tuple[Alarm, ...] = ()

    def step(self, reading: JointReading, dt_s: float) -> None:
        battery, name = self._battery, f"the {self._joint}'s"
        if isfinite(reading.battery_v):
            self._volts = _follow(self._volts, reading.battery_v, dt_s, _SAG_S)
        cell_v = self._volts / battery.cells
        pack = f"{name} battery of {battery.cells} cells"
        self.alarms = (
            self._charge.judge(
                cell_v - battery.stop_cell_v,
                dt_s,
                f"{pack} is low",
                f"{pack} is flat; charge it, or correct battery.cells",
            ),
            self._heat.judge(
                reading.spare_c,
                dt_s,
                f"{name} controller is hot",
                f"{name} controller is too hot to go on; let it cool",
            ),
            Alarm(f"{pack} reads too high; correct battery.cells" * (cell_v > _FULL_CELL_V)),
        )
