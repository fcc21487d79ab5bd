"""The impedance of each joint in each mode and phase. The values are ours.

A cell is stiffness (N m/rad), damping (N m s/rad) and equilibrium (degrees). Stance cells are for
a wearer of 75 kg and scale with mass; swing cells move only the leg, and do not.
"""

from math import radians
from typing import NamedTuple

from pydantic import Field

from myostride.messages.control import Phase
from myostride.modes import Mode
from myostride.settings import Settings

_TABLE_MASS_KG = 75.0
_TRIMMED = (Mode.STAND, Mode.WALK, Mode.RAMP_UP, Mode.RAMP_DOWN)

Rows = dict[Mode, tuple[tuple[float, float, float], ...]]

# Columns: early stance, late stance, swing flexion, swing extension.
_KNEE_STEP = ((220, 6, 6), (55, 2.5, 62), (46, 4.5, 0))
KNEE: Rows = {
    Mode.SIT: ((0, 3, 90), *_KNEE_STEP),
    Mode.STAND_UP: ((70, 4, 0), *_KNEE_STEP),
    Mode.STAND: ((200, 15, 2), *_KNEE_STEP),
    Mode.SIT_DOWN: ((38, 16, 0), *_KNEE_STEP),
    Mode.WALK: ((230, 10, 5), *_KNEE_STEP),
    Mode.RAMP_UP: ((230, 10, 8), (220, 6, 10), (55, 2.5, 62), (46, 4.5, 20)),
    Mode.RAMP_DOWN: ((230, 16, 11), (230, 10, 13), (55, 2.5, 68), (34, 4.5, 2)),
    Mode.STAIRS_UP: ((170, 8, 4), (170, 6, 6), (55, 4.5, 95), (45, 5, 68)),
    Mode.STAIRS_DOWN: ((50, 22, 8), (45, 20, 8), (45, 3, 80), (34, 4.5, 6)),
}
_ANKLE_STEP = ((300, 6, -14), (60, 3.5, 5), (60, 3.5, 3))
ANKLE: Rows = {
    Mode.SIT: ((60, 6, 5), *_ANKLE_STEP),
    Mode.STAND_UP: ((220, 10, 0), *_ANKLE_STEP),
    Mode.STAND: ((320, 12, 0), *_ANKLE_STEP),
    Mode.SIT_DOWN: ((220, 10, 0), *_ANKLE_STEP),
    Mode.WALK: ((280, 9, 0), *_ANKLE_STEP),
    Mode.RAMP_UP: ((260, 9, 5), (300, 6, -14), (60, 3.5, 10), (60, 3.5, 9)),
    Mode.RAMP_DOWN: ((200, 12, -1), (220, 8, -6), (60, 3.5, 4), (60, 3.5, 0)),
    Mode.STAIRS_UP: ((220, 9, 0), (220, 6, -16), (60, 3.5, 12), (60, 3.5, 12)),
    Mode.STAIRS_DOWN: ((170, 14, 0), (170, 10, 8), (50, 3.5, 5), (40, 3.5, -10)),
}


class Impedance(Settings):
    """Changes to one cell of the impedance table; null keeps the built-in value.

    Stance values are for a wearer of 75 kg and scale with mass. Swing values do not scale.
    """

    stiffness_nm_rad: float | None = Field(None, ge=0, le=600)
    damping_nm_s_rad: float | None = Field(None, ge=0, le=60)
    angle_deg: float | None = Field(None, ge=-30, le=115)
    """The equilibrium."""


ImpedanceChanges = dict[Mode, dict[Phase, Impedance]]


class TableTrim(Settings):
    """Changes to a joint's cells for standing, level ground and ramps. Stairs and chairs stay."""

    stance_stiffness: float = Field(1.0, ge=0.5, le=2)
    """A factor on the stiffness in stance."""
    late_stance_deg: float = Field(0.0, ge=-10, le=10)
    """Taken off the equilibrium in late stance. At the ankle that is more push-off."""
    swing_deg: float = Field(0.0, ge=-15, le=15)
    """Added to the equilibrium in swing flexion."""


class Cell(NamedTuple):
    """One impedance, in SI units."""

    stiffness_nm_rad: float
    damping_nm_s_rad: float
    angle_rad: float


def build_table(
    rows: Rows, changes: ImpedanceChanges, mass_kg: float, trim: TableTrim | None = None
) -> dict[str, dict[str, Cell]]:
    """The cells by mode and phase, for this wearer and with a rig's changes."""
    table: dict[str, dict[str, Cell]] = {}
    for mode, row in rows.items():
        table[mode] = {}
        for phase, built_in in zip(Phase, row, strict=True):
            change = changes.get(mode, {}).get(phase, Impedance())
            asked = (change.stiffness_nm_rad, change.damping_nm_s_rad, change.angle_deg)
            stiffness, damping, angle = (
                old if new is None else new for old, new in zip(built_in, asked, strict=True)
            )
            stance = phase in (Phase.EARLY_STANCE, Phase.LATE_STANCE)
            scale = mass_kg / _TABLE_MASS_KG if stance else 1.0
            if trim and mode in _TRIMMED:
                stiffness *= trim.stance_stiffness if stance else 1.0
                angle -= trim.late_stance_deg * (phase is Phase.LATE_STANCE)
                angle += trim.swing_deg * (phase is Phase.SWING_FLEXION)
            table[mode][phase] = Cell(stiffness * scale, damping * scale, radians(angle))
    return table
