"""What the leg measures and what its joints are asked to do."""

from dataclasses import dataclass
from math import nan
from typing import NamedTuple

from myostride.messages.base import Derived, Message

IMU_CHANNELS = tuple(
    f"{segment}_{sensor}_{axis}"
    for segment in ("thigh", "shank", "foot")
    for sensor in ("acc", "gyro")
    for axis in "xyz"
)
IMU_UNITS = tuple("m/s^2" if "_acc_" in name else "rad/s" for name in IMU_CHANNELS)


@dataclass(slots=True, kw_only=True)
class LegState(Message):
    """One reading of all the leg's sensors. A sensor that the leg lacks reads NaN.

    Knee flexion and ankle dorsiflexion are positive, and a positive torque drives its angle up.
    Thigh and shank angles are from the vertical, positive with the segment's lower end ahead, so
    shank = thigh - knee.
    """

    knee_rad: float = nan
    knee_rad_s: float = nan
    knee_nm: float = nan
    ankle_rad: float = nan
    ankle_rad_s: float = nan
    ankle_nm: float = nan
    load_n: float = nan
    """Force along the shank; positive in stance."""
    other_load_n: float = nan
    """Vertical force under the other foot, for symmetry. Controllers do not use it."""
    thigh_rad: float = nan
    thigh_rad_s: float = nan
    shank_rad: float = nan
    shank_rad_s: float = nan
    knee_c: float = nan
    """Temperature of the knee motor's winding."""
    ankle_c: float = nan
    imu: tuple[float, ...] = ()
    """Empty, or a value for each of IMU_CHANNELS: x forward, y left, z up along the segment."""
    faults: tuple[str, ...] = ()
    """What the device or the sensor screen found wrong with this reading."""


@dataclass(slots=True, kw_only=True)
class LegCondition(Message):
    """What changes slowly in a real leg. What the leg cannot tell reads NaN."""

    knee_battery_v: float = nan
    ankle_battery_v: float = nan
    knee_board_c: float = nan
    """The motor controller's own temperature."""
    ankle_board_c: float = nan
    knee_available_nm: float = nan
    """Most torque that the motor can give now."""
    ankle_available_nm: float = nan
    knee_encoder_rad: float = nan
    """The angle at the joint's own axis."""
    ankle_encoder_rad: float = nan
    limits: tuple[str, ...] = ()
    """What is cutting the motors' torque down."""
    warnings: tuple[str, ...] = ()
    """Why the wearer should sit down."""
    blockers: tuple[str, ...] = ()
    """What forbids arming."""


class JointTarget(NamedTuple):
    """An impedance that the motor controller renders until the next target arrives."""

    stiffness_nm_rad: float = 0.0
    damping_nm_s_rad: float = 0.0
    angle_rad: float = 0.0
    speed_rad_s: float = 0.0
    torque_nm: float = 0.0
    """Feed-forward torque."""

    def torque_at(self, angle_rad: float, speed_rad_s: float) -> float:
        return (
            self.torque_nm
            + self.stiffness_nm_rad * (self.angle_rad - angle_rad)
            + self.damping_nm_s_rad * (self.speed_rad_s - speed_rad_s)
        )


@dataclass(slots=True, kw_only=True)
class JointCommand(Derived):
    """What the controllers want. The stamp is that of the LegState that it answers."""

    knee: JointTarget
    ankle: JointTarget
    in_stance: bool = True
    """The controller takes the leg to be bearing weight."""


@dataclass(slots=True, kw_only=True)
class LegOutput(Derived):
    """What the motors are given, after the limits. A driver clips torque at `*_limit_nm`."""

    knee: JointTarget
    ankle: JointTarget
    knee_limit_nm: float
    ankle_limit_nm: float
    holding: bool = False
    """The fallback controller, not the command, is driving the joints."""
    limits: tuple[str, ...] = ()
    """The limits that changed the command."""
