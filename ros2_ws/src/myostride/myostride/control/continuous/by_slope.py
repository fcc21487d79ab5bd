"""A constant of the control law that differs uphill and downhill."""

from math import radians
from typing import NamedTuple

_STEEP_RAD = radians(10)


class BySlope(NamedTuple):
    """Its value at 10 degrees down, on the level and at 10 degrees up, joined by lines."""

    down: float
    level: float
    up: float

    def at(self, slope_rad: float) -> float:
        steep = self.up if slope_rad > 0.0 else self.down
        return self.level + (steep - self.level) * abs(slope_rad) / _STEEP_RAD
