"""A lab's package with controllers in it, installed in a folder as pip would install it."""

import sys
from contextlib import contextmanager

from myostride import plugins

SOURCE = """
import asyncio
import enum
import statistics
import sys
import time
from math import degrees, nan, radians

import numpy as np
from pydantic import Field, computed_field, field_validator

from myostride.control import *
from myostride.control.shared import SharedAnkle, SharedKnee, SharedSettings


class Gains(Settings):
    stiffness_nm_rad: float = Field(300.0, ge=0, le=5000)
    '''How stiff the knee is.'''
    fault: str = ""
    after_s: float = 0.0

    @field_validator("fault")
    @classmethod
    def _checked_badly(cls, fault):
        if fault == "two lines":
            raise ValueError("two\\nlines")
        return {}[fault] if fault == "unchecked" else fault


def misbehave(fault, target):
    if fault == "raise":
        raise ZeroDivisionError("on purpose")
    if fault == "exit":
        sys.exit(1)
    if fault == "cancel":
        raise asyncio.CancelledError
    if fault == "garble":
        raise OSError("a\\udcff\\0" + "x" * 100_000)
    if fault == "library":
        statistics.mean([])
    if fault == "interrupt":
        raise KeyboardInterrupt
    while fault == "stubborn":
        try:
            time.sleep(10)
        except:
            pass
    if fault == "print":
        print("debugging")
    if fault == "slow":
        time.sleep(0.08)
    while fault == "hang":
        try:
            time.sleep(10)
        except Exception:
            pass
    return {
        "nan": target._replace(torque_nm=nan),
        "none": None,
        "text": target._replace(angle_rad="1"),
        "negative": target._replace(stiffness_nm_rad=-50.0),
        "huge": target._replace(torque_nm=1e300),
        "strong": JointTarget(torque_nm=900.0),
        "numpy": JointTarget(*np.array(target, dtype=np.float32)),
    }.get(fault, target)


class Timed:
    age_s = 0.0

    def fault(self, dt_s):
        self.age_s += dt_s
        return self.settings.fault if self.age_s > self.settings.after_s else ""


class Knee(Timed, KneeLaw[Gains]):
    def __init__(self, settings, wearer, leg):
        super().__init__(settings, wearer, leg)
        if settings.fault == "unborn":
            raise OSError("no such file")
        self.walking = SharedKnee(SharedSettings(), wearer, leg)

    def step(self, now):
        command = self.walking.step(now)
        return command._replace(target=misbehave(self.fault(now.leg.dt_s), command.target))


class Ankle(Timed, AnkleLaw[Gains]):
    def step(self, now):
        return misbehave(self.fault(now.dt_s), JointTarget(self.settings.stiffness_nm_rad, 9.0))


class Locked(KneeLaw):
    def step(self, now):
        return KneeCommand(JointTarget(400, 10), Phase.EARLY_STANCE)


class Side(enum.Enum):
    LEFT = "l"
    RIGHT = "r"


class Kinds(Settings):
    side: Side = Side.LEFT
    pair: tuple[float, str] = (1.0, "a")
    limit: float | None = None
    history: list[float] = []
    by_mode: dict[str, float] = {"walk": 1.0, "stand": 2.0}
    by_speed: dict[float, float] = {0.5: 1.0, 1.0: 2.0}
    extras: dict[str, float] = {}
    hiccup_s: float = 0.0


class Careless(KneeLaw[Kinds]):
    def trusts(self, activity):
        return True

    def step(self, now):
        if now.restart:
            self.steps = 0
        self.steps += 1
        if self.steps % 30 == 0:
            time.sleep(self.settings.hiccup_s)
        self.settings.history.append(1.0)
        now.leg.knee_rad = degrees(now.leg.knee_rad)
        now.stride.heel_strikes += 0.0
        if now.muscles:
            now.muscles.flexor += 0.5
        return KneeCommand(JointTarget(400, 10), Phase.EARLY_STANCE)


class CarelessAnkle(AnkleLaw):
    def step(self, now):
        if now.restart:
            self.target = JointTarget(300, 9)
        now.gait.knee = now.last.knee = JointTarget()
        return self.target


class Aliased(Settings):
    gain: float = Field(3.0, alias="K")


class Computed(Settings):
    @computed_field
    def gain(self) -> float:
        return 3.0


class Converted(Settings):
    angle: float = 0.0

    @field_validator("angle")
    @classmethod
    def _in_radians(cls, angle):
        return radians(angle)


def with_settings(kind):
    class Law(KneeLaw[kind]):
        pass

    return Controller(Law, ImpedanceAnkle)


CARELESS = Controller(Careless, CarelessAnkle)
CONVERTED = with_settings(Converted)
LAB = Controller(Knee, Ankle)
LOCKED = Controller(Locked, ImpedanceAnkle)
"""
OFFERS = {
    "lab": "lab_laws:LAB",
    "careless": "lab_laws:CARELESS",
    "converted": "lab_laws:CONVERTED",
    "locked": "lab_laws:LOCKED",
    "manual": "mylab:CONTROLLER",
    "broken": "lab_laws_that_are_missing:LAB",
    "not_one": "lab_laws:Knee",
    "phases": "lab_laws:LAB",
    "shared": "lab_laws:LOCKED",
}


@contextmanager
def lab_package(folder, monkeypatch):
    """Installs it for this process and for those that it starts."""
    (info := folder / "lab_laws-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-laws\nVersion: 1.0\n")
    offers = "".join(f"{name} = {place}\n" for name, place in OFFERS.items())
    (info / "entry_points.txt").write_text(f"[myostride.controllers]\n{offers}")
    (folder / "lab_laws.py").write_text(SOURCE)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=":")
    sys.path.insert(0, str(folder))
    plugins.rescan()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        sys.modules.pop("mylab", None)  # the manual's own driver has this name too
        plugins.rescan()
