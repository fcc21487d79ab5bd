"""The steps from bench to free walking.

Thesleff et al. (2021) grade safety in levels, each passed before the next, from bench testing to
independent walking. The levels between, their ceilings and their checks are ours.
"""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from math import inf
from typing import Literal

from pydantic import Field

from myostride.errors import InputError
from myostride.safety.settings import LevelName
from myostride.settings import Settings


@dataclass(frozen=True)
class Level:
    """One step. Its checks are what must be shown at this level before the next may be used."""

    name: LevelName
    setting: str
    ceiling_nm_kg: float
    """Most torque that the controllers may ask for, per kg of wearer. The hold is not bound."""
    bears_weight: bool
    checks: dict[str, str]


LEVELS = (
    Level(
        "bench",
        "the leg is clamped to a bench and nobody wears it",
        0.2,
        False,
        {
            "direction": "each joint moves the way its torque is commanded",
            "load": "pushing on the foot gives a positive load",
            "stop": "the stop command latches and the knee holds",
            "watchdog": "with the leg driver killed, the knee resists being bent",
        },
    ),
    Level(
        "seated",
        "the wearer sits and puts no weight on the leg",
        0.35,
        False,
        {
            "socket": "socket and electrodes fit without pain",
            "calibration": "the wearer's calibration passed",
            "stop": "wearer and operator can each stop the leg",
        },
    ),
    Level(
        "standing",
        "between parallel bars, in a harness",
        1.2,
        True,
        {
            "support": "the knee bears full weight, armed and stopped",
            "emg_loss": "with an electrode unplugged, the knee still bears weight",
            "sit_to_stand": "the wearer stands up and sits down five times",
        },
    ),
    Level(
        "treadmill",
        "on a treadmill or walkway, in a harness",
        1.5,
        True,
        {
            "walk": "ten minutes of walking without a stop or a use of the harness",
            "stop_walking": "the wearer stays upright through a stop in mid-stride",
            "temperature": "the motors stay below their warning temperature",
        },
    ),
    Level(
        "free",
        "without a harness, with an operator at hand",
        inf,
        True,
        {"course": "the wearer completes the study's course without help"},
    ),
)
LEVEL = {level.name: level for level in LEVELS}


def unprotected(level: Level, protection: str | None) -> str:
    """For motors that may let go without the host: what `level` needs beyond `protection`."""
    if LEVELS.index(level) <= LEVELS.index(LEVEL["standing"]) or protection == "brake":
        return ""
    setting = "leg.options.fall_protection"
    if level is LEVEL["free"]:
        return f"the free level needs a brake that holds without power, stated as {setting}: brake"
    if protection == "harness":
        return ""
    return f"the {level.name} level needs a brake or a harness, stated as {setting}"


class Pass(Settings):
    """Who found that a rig and wearer passed a level, and when."""

    level: LevelName
    rig: str
    wearer: str
    """The code in the wearer's profile; empty on the bench."""
    by: str = Field(min_length=1)
    at: datetime
    checks: tuple[str, ...]


class ClearanceRecord(Settings):
    """Every pass so far. Entries are only ever added."""

    format_version: Literal[1] = 1
    passes: tuple[Pass, ...] = ()

    def find(self, level: Level, rig: str, wearer: str) -> Pass | None:
        """The newest complete pass of `level`. The bench is passed once for all wearers."""
        for entry in reversed(self.passes):
            same = (entry.level, entry.rig) == (level.name, rig)
            worn = level is LEVELS[0] or entry.wearer == wearer
            if same and worn and set(level.checks) <= set(entry.checks):
                return entry
        return None

    def missing(self, level: Level, rig: str, wearer: str) -> list[Level]:
        """The levels below `level` that have yet to be passed."""
        below = LEVELS[: LEVELS.index(level)]
        return [step for step in below if self.find(step, rig, wearer) is None]

    def with_pass(
        self, level: Level, rig: str, wearer: str, by: str, checked: Collection[str], at: datetime
    ) -> "ClearanceRecord":
        """This record with one more pass, or an InputError that says what is lacking."""
        if not by.strip():
            raise InputError("say who answers for this pass")
        if level is not LEVELS[0] and not wearer:
            raise InputError(
                f"the {level.name} level needs a wearer.profile, for the wearer's code"
            )
        if missing := self.missing(level, rig, wearer):
            raise InputError(f"pass {missing[0].name} first")
        if set(checked) != set(level.checks):
            raise InputError(f"the {level.name} level needs exactly {' '.join(level.checks)}")
        code, checks = "" if level is LEVELS[0] else wearer, tuple(level.checks)
        entry = Pass(level=level.name, rig=rig, wearer=code, by=by.strip(), at=at, checks=checks)
        return ClearanceRecord(passes=(*self.passes, entry))
