"""What a guided procedure shows, asks and ends with. Every string is plain text."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from math import isfinite

from myostride.errors import InputError
from myostride.profile import Profile

Answer = str | float


class Heading(StrEnum):
    """What the wearer is to do now, in the words that stand large on the screen."""

    READY = "Get ready"
    ARMED = "The leg is armed"
    STAND = "Stand upright and still"
    RELAX = "Relax"
    FLEX = "Bend: contract the flexor"
    EXTEND = "Straighten: contract the extensor"
    WALK = "Walk"
    FEEL = "Feel the vibration"
    WHICH_LEVEL = "Which level was that?"
    HOW_STRONG = "How strong was that?"
    HOW_HARD = "How hard was that?"
    MATCH = "Move the leg to the position that you felt"
    PRACTISE = "Move the leg as you like"
    RIGHT = "Right"
    WRONG = "Not quite"
    QUESTION = "A question"
    DONE = "Done"
    FAILED = "Not completed"


class Sound(StrEnum):
    """The sounds of the matching task."""

    BEEP = "beep"
    SUCCESS = "success"
    FAILURE = "failure"


@dataclass(frozen=True)
class Bar:
    """A live muscle level. `value` and `mark` run from 0 to 1."""

    label: str
    value: float
    mark: float | None = None
    """A level to reach."""


@dataclass(frozen=True)
class Scale:
    """A number to choose, and what its two ends mean."""

    low: float
    high: float
    step: float
    low_label: str = ""
    high_label: str = ""


@dataclass(frozen=True)
class Question:
    """The input on offer: one button for each of `choices`, or else a `scale`."""

    id: int
    """Differs from one question to the next, so that a double click answers only one."""
    choices: tuple[str, ...] = ()
    scale: Scale | None = None

    def checked(self, answer: Answer) -> Answer:
        """`answer` as one of the choices or as a number on the scale, or an InputError."""
        if self.scale is None:
            if answer not in self.choices:
                raise InputError(f"the answer must be one of: {', '.join(self.choices)}")
            return answer
        low, high = self.scale.low, self.scale.high
        try:
            number = float(str(answer).replace(",", "."))
        except ValueError:
            number = float("nan")
        if not (isfinite(number) and low <= number <= high):
            raise InputError(f"the answer must be a number from {low:g} to {high:g}")
        return number


@dataclass(frozen=True)
class Screen:
    """All that is to be seen at one moment. What is None or empty is not shown."""

    heading: str = Heading.READY
    text: str = ""
    place: str = ""
    """Where in the procedure this is, such as "Trial 3 of 8"."""
    remaining_s: float | None = None
    bars: tuple[Bar, ...] = ()
    knee_rad: float | None = None
    """Flexion of the virtual leg. None hides the leg, which some tasks depend on."""
    question: Question | None = None


@dataclass(frozen=True)
class Outcome:
    """How a procedure ended. If not `ok`, `summary` says why, and the profile is as it was."""

    ok: bool
    summary: str
    facts: Mapping[str, str] = field(default_factory=dict)
    """Results to list, by name."""
    profile: Profile | None = None
    """The new profile, if the procedure made one."""
    mounting_deg: Mapping[str, float] = field(default_factory=dict)
    """The IMUs' angles by their keys under `leg`, if the procedure measured them."""
