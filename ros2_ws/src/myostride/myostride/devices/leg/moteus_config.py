"""The moteus driver's options, and what it requires of each controller's own configuration."""

from collections.abc import Mapping
from math import ceil, inf, isclose, isfinite, isnan, nan, tau
from typing import Self

from pydantic import Field, model_validator

from myostride.devices.leg.actuators import SUPPORT_NM_RAD_KG, SUPPORT_NM_S_RAD_KG, MotorOptions
from myostride.devices.leg.can_bus import CanOptions
from myostride.devices.leg.options import OslOptions
from myostride.errors import DeviceError
from myostride.hardware import Joint
from myostride.settings import Settings

OLDEST_FIRMWARE = 0x010A
"""The release of 2025-03-27. Before it, a negative limit froze the set point."""
_POSITION_LIMITS = ("servopos.position_min", "servopos.position_max", "servo.max_position_slip")
_ERROR_LIMITS = ("servo.fault_position_error", "servo.fault_velocity_error")
_UNSET = (*_POSITION_LIMITS, "servo.max_velocity_slip", *_ERROR_LIMITS)
CONFIG_KEYS = (
    "motor_position.rotor_to_output_ratio",
    "motor.Kv",
    "servo.timeout_mode",
    "servo.timeout_max_torque_Nm",
    "servo.max_current_A",
    "servo.derate_current_A",
    "servo.fault_temperature",
    "servo.motor_fault_temperature",
    "servo.bemf_feedforward",
    "servo.pid_position.kp",
    "servo.pid_position.kd",
    "servo.max_velocity_slip",
    *_POSITION_LIMITS,
)
VERSIONED_KEYS = (
    "servo.temperature_margin",
    "servo.derate_temperature",
    "servo.motor_temperature_margin",
    "servo.motor_derate_temperature",
    *_ERROR_LIMITS,
)
"""Only some releases have each of these."""
_HOLD_POSITION, _ZERO_VELOCITY = 10, 12
_TIMEOUT_MOST_NM = 100.0
"""The time-out obeys the firmware's default command, whose torque limit no setting changes."""
_NM_KV_PER_AMP = 8.27
"""The firmware's torque constant is this over `motor.Kv`."""
_PI3HAT_SPI = ("/dev/spidev0.", "/dev/spidev1.")


class ServoOptions(MotorOptions):
    """One joint's controller."""

    id: int = Field(ge=1, le=126)
    """Its CAN id."""


class Pi3HatOptions(Settings):
    """The connector, JC1 to JC4, that each controller is plugged into."""

    knee: int = Field(1, ge=1, le=4)
    ankle: int = Field(2, ge=1, le=4)


class MoteusOptions(OslOptions):
    """The options of the `moteus` driver."""

    port: str | None = Field(None, min_length=1)
    """The path of an fdcanusb. Give this, `can` or `pi3hat`."""
    baud: int = Field(921_600, ge=1200, le=12_000_000)
    """Bits a second, 8N1. A USB adapter ignores it."""
    can: CanOptions | None = None
    """A CAN-FD interface, such as SocketCAN's can0."""
    pi3hat: Pi3HatOptions | None = None
    """mjbots' pi3hat."""
    knee: ServoOptions = ServoOptions.model_validate({"id": 1})
    ankle: ServoOptions = ServoOptions.model_validate({"id": 2})
    watchdog_ms: float = Field(100.0, ge=20, le=500)
    """A controller that gets no command for this long holds its joint (moteus's default)."""
    timeout_torque_nm_kg: float = Field(1.0, ge=0.5, le=3)
    """Torque that it must then have, per kg of wearer. Rising takes 0.87 (Hunt et al. 2021)."""

    @model_validator(mode="after")
    def _one_bus_and_two_ids(self) -> Self:
        if [self.port, self.can, self.pi3hat].count(None) != 2:
            raise ValueError("needs one of port, can and pi3hat, to say where the controllers are")
        if self.knee.id == self.ankle.id:
            raise ValueError("knee and ankle need different ids")
        for name, part in self.parts().items() if self.pi3hat else ():
            if getattr(part, "port", "").startswith(_PI3HAT_SPI):
                raise ValueError(f"the pi3hat takes SPI buses 0 and 1; move the {name} to another")
        return self

    def motor(self, joint: Joint) -> ServoOptions:
        return self.knee if joint == "knee" else self.ankle


class Derating:
    """The firmware's current limit, which falls in a line as the board or the motor warms."""

    def __init__(self, config: Mapping[str, float]) -> None:
        self._cool_a, self._hot_a = config["servo.max_current_A"], config["servo.derate_current_A"]
        ratio = config["motor_position.rotor_to_output_ratio"]
        self._nm_per_amp = _NM_KV_PER_AMP / config["motor.Kv"] / ratio
        self._spans = [_span(config, "servo."), _span(config, "servo.motor_")]

    def available_nm(self, board_c: float, motor_c: float) -> float:
        share = max([0.0, *((c - start) / width for c, start, width in self._at(board_c, motor_c))])
        amps = min(self._cool_a, self._cool_a + share * (self._hot_a - self._cool_a))
        return max(0.0, min(amps * self._nm_per_amp if share < 1 else 0.0, _TIMEOUT_MOST_NM))

    def spare_c(self, board_c: float, motor_c: float, needed_nm: float) -> float:
        """By how much it may warm up before it has less than `needed_nm`."""
        spare_a, drop_a = self._cool_a - needed_nm / self._nm_per_amp, self._cool_a - self._hot_a
        share = spare_a / drop_a if drop_a > max(spare_a, 0.0) else 1.0
        spans = self._at(board_c, motor_c)
        return min((start + share * width - c for c, start, width in spans), default=inf)

    def _at(self, *celsius: float) -> list[tuple[float, float, float]]:
        return [(c, *span) for c, span in zip(celsius, self._spans, strict=True) if span[1] > 0]


def _span(config: Mapping[str, float], prefix: str) -> tuple[float, float]:
    """Where derating starts, and how far it is from there to the fault. NaN if there is none."""
    fault_c = config[f"{prefix}fault_temperature"]
    width_c = config.get(f"{prefix}temperature_margin", nan)
    start_c = config.get(f"{prefix}derate_temperature", fault_c - width_c)
    return (start_c, max(fault_c - start_c, 0.1)) if isfinite(fault_c - start_c) else (nan, nan)


def check_firmware(options: MoteusOptions, joint: Joint, version: int) -> None:
    if version < OLDEST_FIRMWARE:
        raise DeviceError(
            f"the {joint}'s controller (id {options.motor(joint).id}) has firmware {version:#06x}, "
            "which would pull the joint to where it started; flash the release of 2025-03-27 "
            "or a later one"
        )


def check_config(
    options: MoteusOptions, mass_kg: float, joint: Joint, config: Mapping[str, float]
) -> None:
    """Refuse a controller that would not hold the wearer once its watchdog trips.

    Only time-out mode 10 will. Mode 12, the default, is a damper, under which a knee sinks, and
    its damping is that of the last command, which in swing is next to none.
    """
    motor, wrong, commands = options.motor(joint), [], []
    name = f"the {joint}'s controller (id {motor.id})"
    if missing := [key for key in CONFIG_KEYS if key not in config]:
        raise DeviceError(f"{name} has no {missing[0]}; update its firmware")
    if not config["motor.Kv"] > 0:
        raise DeviceError(f"{name} is not calibrated; run moteus_tool --calibrate, off the belt")
    if isnan(_span(config, "servo.")[0]):
        raise DeviceError(f"{name} does not say when it derates; set servo.fault_temperature")
    if (needed_nm := options.timeout_torque_nm_kg * mass_kg) > _TIMEOUT_MOST_NM:
        raise DeviceError(
            f"{name} is unsafe to stand on: a time-out gives at most {_TIMEOUT_MOST_NM:.0f} N m, "
            f"not {needed_nm:.0f}; see timeout_torque_nm_kg"
        )
    if not isclose(config[CONFIG_KEYS[0]] * motor.gear_ratio, 1, rel_tol=0.005):
        wrong.append("its gear ratio differs from the rig's")
        commands.append(f"{CONFIG_KEYS[0]} {1 / motor.gear_ratio:.6f}")
    if (mode := config["servo.timeout_mode"]) != _HOLD_POSITION:
        damps = f"only damps, with at most {config['servo.timeout_max_torque_Nm']:g} N m"
        wrong.append(f"on a time-out it {damps if mode == _ZERO_VELOCITY else 'does not hold'}")
        commands.append(f"servo.timeout_mode {_HOLD_POSITION}")
    nm_per_amp = _NM_KV_PER_AMP / config["motor.Kv"] * motor.gear_ratio
    if not (has_nm := config["servo.max_current_A"] * nm_per_amp) >= needed_nm:
        wrong.append(f"its time-out torque is {has_nm:.0f} N m, not {needed_nm:.0f}")
        commands.append(f"servo.max_current_A {ceil(needed_nm / nm_per_amp)}")
    for gain, per_kg in (("kp", SUPPORT_NM_RAD_KG), ("kd", SUPPORT_NM_S_RAD_KG)):
        if not config[f"servo.pid_position.{gain}"] >= tau * per_kg * mass_kg:
            wrong.append(f"its {gain} is too low to hold {mass_kg:g} kg")
            commands.append(f"servo.pid_position.{gain} {ceil(tau * per_kg * mass_kg)}")
    if bounded := [key for key in _UNSET if not isnan(config.get(key, nan))]:
        wrong.append("its position or speed limits would move or release the held joint")
        commands += [f"{key} nan" for key in bounded]
    if config["servo.bemf_feedforward"]:
        wrong.append("its back-EMF feed-forward would make every command a fault")
        commands.append("servo.bemf_feedforward 0")
    if wrong:
        raise DeviceError(
            f"{name} is unsafe to stand on: {'; '.join(wrong)}. "
            f"In tview run: {'; '.join(f'conf set {c}' for c in commands)}; conf write"
        )
