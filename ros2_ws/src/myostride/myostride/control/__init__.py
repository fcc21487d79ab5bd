"""The knee's and the ankle's controllers. The names here are all that a lab's own needs."""

from myostride.control.curves import Blend, MinimumJerk, clamp, ramp
from myostride.control.impedance import ImpedanceAnkle
from myostride.control.laws import (
    AnkleInputs,
    AnkleLaw,
    Controller,
    Estimate,
    KneeCommand,
    KneeInputs,
    KneeLaw,
    NoSettings,
    Tunable,
)
from myostride.control.reading import Reading
from myostride.messages.control import Phase
from myostride.messages.leg import JointTarget
from myostride.modes import Mode
from myostride.settings import Settings

__all__ = [
    "AnkleInputs",
    "AnkleLaw",
    "Blend",
    "Controller",
    "Estimate",
    "ImpedanceAnkle",
    "JointTarget",
    "KneeCommand",
    "KneeInputs",
    "KneeLaw",
    "MinimumJerk",
    "Mode",
    "NoSettings",
    "Phase",
    "Reading",
    "Settings",
    "Tunable",
    "clamp",
    "ramp",
]
