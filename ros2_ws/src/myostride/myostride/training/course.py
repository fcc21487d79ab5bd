"""The course that a new wearer walks for their decoder, and how much of it has been recorded."""

from collections.abc import Iterable
from dataclasses import dataclass

from myostride.modes import Mode

GUIDE = (
    "Label each mode as the wearer begins it. Someone must be there to catch them: with no decoder "
    "yet, the leg knows of a stair only from the labels, and only if it is set to follow them.",
    "A round: sit, stand up, stand, walk; a ramp and stairs, up and down, with some level strides "
    "between them; stand, and sit down. Make four rounds of about a minute, each a new recording.",
    "Change the order and the pace from round to round, or the decoder learns the route. Between "
    "rounds, also record standing up and sitting straight down again, a few times.",
)

_NEEDS: dict[str, tuple[float, int]] = {
    Mode.SIT: (15.0, 4),
    Mode.STAND_UP: (5.0, 4),
    Mode.STAND: (15.0, 4),
    Mode.SIT_DOWN: (5.0, 4),
    Mode.WALK: (60.0, 8),
    Mode.RAMP_UP: (12.0, 3),
    Mode.RAMP_DOWN: (12.0, 3),
    Mode.STAIRS_UP: (9.0, 3),
    Mode.STAIRS_DOWN: (9.0, 3),
}
"""Seconds, and separate times. For walking, ramps and stairs they are about what six circuits of
the public ramp recordings hold. The others are ours."""
_SHORTEST_S = 0.5
"""A label that is briefer was a slip of the finger."""


@dataclass
class Coverage:
    """How much there is of one mode."""

    mode: str
    seconds: float = 0.0
    times: int = 0

    @property
    def share(self) -> float:
        """Of what is needed; 1 or more is enough."""
        seconds, times = _NEEDS[self.mode]
        return min(self.seconds / seconds, self.times / times)

    def __str__(self) -> str:
        seconds, times = _NEEDS[self.mode]
        if self.share >= 1:
            return f"{self.mode} has enough"
        return (
            f"{self.mode} has {self.seconds:.0f} of {seconds:.0f} s, {self.times} of {times} times"
        )


class CourseRecord:
    """Counts labels. Those that are no locomotion mode are passed over."""

    def __init__(self, labels: Iterable[tuple[str, float]] = ()) -> None:
        self.modes = {str(mode): Coverage(str(mode)) for mode in _NEEDS}
        for label, seconds in labels:
            self.add(label, seconds)

    def add(self, label: str, seconds: float) -> None:
        if label in self.modes and seconds >= _SHORTEST_S:
            self.modes[label].seconds += seconds
            self.modes[label].times += 1

    @property
    def lacking(self) -> list[Coverage]:
        """The modes that need more, with the scarcest first."""
        return sorted((own for own in self.modes.values() if own.share < 1), key=lambda o: o.share)
