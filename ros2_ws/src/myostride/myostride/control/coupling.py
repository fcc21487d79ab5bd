"""What the built-in ankles have in common."""

from math import radians

from pydantic import Field

from myostride.messages.control import GaitState
from myostride.settings import Settings

ANKLE_RANGE_RAD = radians(25)
"""The equilibrium stays this close to neutral, short of the limits."""
_TOE_LEVER_M = 0.2
_LEAST_PUSH_NM = 20.0


class AnkleCoupling(Settings):
    """Keeps the foot flat as the knee bends (Hunt et al. 2021, eq. 2)."""

    coupling: float = Field(0.133, ge=0, le=0.3)
    """Dorsiflexion of the equilibrium for each degree of knee flexion (Hunt et al. 2021, eq. 2)."""

    def equilibrium_rad(self, knee_rad: float) -> float:
        return self.coupling * max(knee_rad, 0.0)


def grounded_rad(angle_rad: float, stiffness_nm_rad: float, gait: GaitState) -> float:
    """The equilibrium in push-off. More torque than the load can take would only fling the foot."""
    if not (gait.push_off and stiffness_nm_rad):
        return angle_rad
    most_nm = _LEAST_PUSH_NM + _TOE_LEVER_M * max(gait.load_n, 0.0)
    return max(angle_rad, min(gait.ankle_rad - most_nm / stiffness_nm_rad, ANKLE_RANGE_RAD))
