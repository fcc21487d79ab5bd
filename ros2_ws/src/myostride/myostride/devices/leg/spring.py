"""Torque from a motor that has no watchdog to support the wearer.

Such a motor is only ever given a supporting spring, placed so that it gives the wanted torque.
If the host dies, that spring is what remains.
"""

from myostride.devices.leg.actuators import Drive
from myostride.messages.leg import JointTarget


def place_spring(
    drive: Drive, speed_rad_s: float, stiffness: float, damping: float, lead_s: float
) -> JointTarget:
    """The spring, from the motor's zero, that gives the torque of `drive` `lead_s` from now."""
    wanted_nm = drive.torque_nm - drive.damping_nm_s_rad * speed_rad_s
    wanted_nm = max(-drive.limit_nm, min(wanted_nm, drive.limit_nm))
    ahead_rad = drive.angle_rad - drive.zero_rad + speed_rad_s * lead_s
    rest_rad = ahead_rad + (wanted_nm + damping * speed_rad_s) / stiffness
    return JointTarget(stiffness, damping, rest_rad)
