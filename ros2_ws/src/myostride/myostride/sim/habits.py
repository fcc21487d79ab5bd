"""How people walk on each slope (after Embry et al. 2018 and Reznick et al. 2021)."""

from math import radians
from typing import NamedTuple

import numpy as np

_SLOPES_DEG = (-10, -5, 0, 5, 10)
_THIGH_CURVES = (
    (0.0, 0.03, 0.23, 0.55, 0.86, 1.04, 1.11, 1.09, 1.03, 1.0, 1.0),
    (0.0, -0.01, 0.12, 0.4, 0.71, 0.94, 1.06, 1.09, 1.06, 1.02, 1.0),
    (0.0, -0.02, 0.06, 0.28, 0.56, 0.79, 0.95, 1.02, 1.03, 1.02, 1.0),
    (0.0, -0.03, 0.03, 0.21, 0.45, 0.67, 0.84, 0.95, 1.0, 1.01, 1.0),
    (0.0, -0.03, 0.02, 0.16, 0.35, 0.55, 0.72, 0.85, 0.95, 1.0, 1.0),
)
_KNEES_DEG = ((7, 31, 23), (4, 21, 13), (4, 10, 4), (18, 24, 7), (36, 39, 10))
"""On the level these are straighter than people's, as those who walk on a prosthesis expect."""
_LEADS = (0.7, 0.84, 1.0, 1.1, 1.2)


class Habit(NamedTuple):
    """What a wearer means the leg to do in a stride."""

    thigh_curve: list[float]
    """At each tenth of the time from the other foot's contact to its own, as a share of the way
    between the two."""
    landing_knee_rad: float
    loaded_knee_rad: float
    """As the leg takes the weight."""
    passing_knee_rad: float
    """As the body passes over the foot."""
    lead: float
    """How far ahead of the hip a foot lands, as a factor on that on the level."""


def habit_on(slope_deg: float) -> Habit:
    """Uphill is positive."""
    landing, loaded, passing = map(radians, _at(slope_deg, _KNEES_DEG))
    lead = float(np.interp(slope_deg, _SLOPES_DEG, _LEADS))
    return Habit(_at(slope_deg, _THIGH_CURVES), landing, loaded, passing, lead)


def _at(slope_deg: float, rows: tuple[tuple[float, ...], ...]) -> list[float]:
    return [float(np.interp(slope_deg, _SLOPES_DEG, column)) for column in zip(*rows, strict=True)]
