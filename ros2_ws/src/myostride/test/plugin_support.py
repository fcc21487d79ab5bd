"""A lab's package with controllers in it, installed in a folder as pip would install it."""

import sys
from contextlib import contextmanager

from myostride import plugins

SOURCE = """
import sys
import time
from math import nan

import numpy as np
from pydantic import Field

from myostride.control import *
from myostride.control.shared import SharedAnkle, SharedKnee, SharedSettings


class Gains(Settings):
    stiffness_nm_rad: float = Field(300.0, ge=0, le=5000)
    '''How stiff the knee is.'''
    fault: str = ""
    after_s: float = 0.0


def misbehave(fault, target):
    if fault == "raise":
        raise ZeroDivisionError("on purpose")
    if fault == "exit":
        sys.exit(1)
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


LAB = Controller(Knee, Ankle)
LOCKED = Controller(Locked, ImpedanceAnkle)
"""
OFFERS = {
    "lab": "lab_laws:LAB",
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
        plugins.rescan()
