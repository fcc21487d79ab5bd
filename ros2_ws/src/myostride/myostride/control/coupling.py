"""What the built-in ankles have in common."""

from math import radians

from pydantic import Field

from myostride.settings import Settings

ANKLE_RANGE_RAD = radians(25)
"""The equilibrium stays this close to neutral, short of the limits."""


class AnkleCoupling(Settings):
    """Keeps the foot flat as the knee bends (Hunt et al. 2021, eq. 2)."""

    coupling: float = Field(0.133, ge=0, le=0.3)
    """Dorsiflexion of the equilibrium for each degree of knee flexion (Hunt et al. 2021, eq. 2)."""

    def equilibrium_rad(self, knee_rad: float) -> float:
        return self.coupling * max(knee_rad, 0.0)
