"""Torque from a motor that has no watchdog to support the wearer.

Such a motor is only ever given a supporting spring, placed so that it gives the wanted torque.
If the host dies, that spring is what remains.
"""

from myostride.devices.leg.actuators import Drive
from myostride.messages.base import NS_PER_MS
from myostride.messages.leg import JointTarget

_TELLING_NM = 8.0
"""Under this, friction and noise hide whether the motor follows."""
_LEAST_SHARE = 0.3
_SLOW_RAD_S = 3.0
"""Above this, the battery's voltage may limit the torque."""
_PATIENCE_NS = 250 * NS_PER_MS


def place_spring(
    drive: Drive, speed_rad_s: float, stiffness: float, damping: float, lead_s: float
) -> JointTarget:
    """The spring, from the motor's zero, that gives the torque of `drive` `lead_s` from now."""
    wanted_nm = drive.torque_nm - drive.damping_nm_s_rad * speed_rad_s
    wanted_nm = max(-drive.limit_nm, min(wanted_nm, drive.limit_nm))
    ahead_rad = drive.angle_rad - drive.zero_rad + speed_rad_s * lead_s
    rest_rad = ahead_rad + (wanted_nm + damping * speed_rad_s) / stiffness
    return JointTarget(stiffness, damping, rest_rad)


class TorqueWatch:
    """Notices a motor that is limp although it reports no fault."""

    def __init__(self, available_nm: float) -> None:
        self._available_nm = available_nm
        self._weak_since_ns: int | None = None

    def fault(
        self, spring: JointTarget | None, angle: float, speed: float, torque_nm: float, now_ns: int
    ) -> str:
        due_nm = spring.torque_at(angle, speed) if spring else 0.0
        due_nm = max(-self._available_nm, min(due_nm, self._available_nm))
        is_telling = abs(due_nm) > _TELLING_NM and abs(speed) < _SLOW_RAD_S
        if not is_telling or torque_nm / due_nm > _LEAST_SHARE:
            self._weak_since_ns = None
        elif self._weak_since_ns is None:
            self._weak_since_ns = now_ns
        elif now_ns - self._weak_since_ns > _PATIENCE_NS:
            return "far less torque than it was asked for"
        return ""
