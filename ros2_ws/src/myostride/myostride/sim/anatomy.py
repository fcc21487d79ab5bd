"""The sizes and masses of the wearer and the leg."""

from dataclasses import dataclass
from math import cos, sin

from myostride.config.sim_settings import SimSettings
from myostride.hardware import GRAVITY_M_S2, WearerSettings

ANKLE_HEIGHT_M = 0.07
SOLE_RADIUS_M = 0.025
HEEL_M = -0.05
"""Centre of the heel's curve, ahead of the ankle."""
TOE_M = 0.125
"""Centre of the forefoot's curve, on which the foot rolls off."""
SHANK_KG = 4.2
FOOT_KG = 0.9


@dataclass(frozen=True, slots=True)
class Anatomy:
    """A wearer. Thigh and shank are equally long."""

    mass_kg: float
    """With the prosthesis and any backpack."""
    thigh_kg: float
    segment_m: float
    reaction_s: float
    effort_nm: float
    """The knee torque for which they make an effort of EMGmax."""

    @classmethod
    def of(cls, wearer: WearerSettings, sim: SimSettings) -> "Anatomy":
        mass_kg = wearer.mass_kg * (1 + sim.hardware.mass_error)
        return cls(
            mass_kg + sim.backpack_kg,
            0.08 * mass_kg,
            0.245 * wearer.height_m,
            sim.reaction_ms / 1000,
            sim.effort_nm,
        )

    @property
    def weight_n(self) -> float:
        return self.mass_kg * GRAVITY_M_S2

    @property
    def standing_m(self) -> float:
        """Height of the hip over a straight leg."""
        return 2 * self.segment_m + ANKLE_HEIGHT_M

    @property
    def size(self) -> float:
        """1 for a wearer of 1.75 m."""
        return self.segment_m / (0.245 * 1.75)

    def hip_from_ankle(self, shank: float, knee: float) -> tuple[float, float]:
        """How far the hip is ahead of and above the ankle."""
        thigh = shank + knee
        return (
            -self.segment_m * (sin(shank) + sin(thigh)),
            self.segment_m * (cos(shank) + cos(thigh)),
        )
