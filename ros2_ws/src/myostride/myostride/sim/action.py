"""What the wearer does at one instant, and the tools that every movement uses."""

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from typing import Generic, TypeVar

from myostride.control.curves import clamp
from myostride.hardware import GRAVITY_M_S2
from myostride.messages.leg import JointTarget
from myostride.modes import Mode
from myostride.sim.anatomy import Anatomy
from myostride.sim.mechanics import Body

FRICTION = 0.55
BALANCE_BW = 0.12
HANDRAIL_BW = 0.15

_LIMP = JointTarget()

T = TypeVar("T")


@dataclass(slots=True)
class Exertion:
    """The wearer's forces and intentions. Forces act at the hip and are vertical unless named x."""

    sound_n: float = 0.0
    sound_x_n: float = 0.0
    chair_n: float = 0.0
    handrail_n: float = 0.0
    balance_x_n: float = 0.0
    snag_x_n: float = 0.0
    """What catches the foot in a stumble."""
    hand_nm: float = 0.0
    """What the hands do to the knee; flexion is positive."""
    hip: JointTarget = _LIMP
    own_knee: JointTarget = _LIMP
    """What the knee of a below-knee wearer does."""
    stride: float | None = None
    """Position in the stride from 0 to 1, while stepping."""
    drive: float = 0.0
    """Deliberate effort of the hip extensors, as EMG / EMGmax."""
    twitch: float = 0.0
    """A contraction of the same muscles that means nothing, as a share of MVC."""
    knee_rad: float | None = None
    """Where the wearer means the knee to be; None in a step that they mean to get a swing."""
    gives_way_at: float | None = None
    """While weight is trusted to the knee: the angle beyond which it has buckled."""


class Action(ABC):
    """One item of a script, being carried out."""

    task = "step"
    mode = Mode.WALK

    def __init__(self, anatomy: Anatomy) -> None:
        self.anatomy = anatomy
        self.time_s = 0.0
        self.done = False
        self.failure = ""
        """A cause of falling, or `stuck` when the movement cannot be finished."""
        self.troubled = False
        """The wearer has felt that the leg is not doing its part."""

    @abstractmethod
    def act(self, body: Body, dt_s: float) -> Exertion:
        """Look at the body, and decide what to do for the next `dt_s`."""

    def lift_n(self, body: Body, z: float, vz: float, az: float) -> float:
        """What the sound leg must add to the prosthesis to keep the hip on a path."""
        wanted = GRAVITY_M_S2 + az + 220.0 * (z - body.z) + 26.0 * (vz - body.vz)
        return self.anatomy.mass_kg * wanted - body.ground_z

    def propel(self, out: Exertion, force_n: float, balance_bw: float = BALANCE_BW) -> None:
        """Push the hip along: by the sound foot as far as friction allows, then by balance."""
        grip, most = FRICTION * (out.sound_n + out.chair_n), balance_bw * self.anatomy.weight_n
        out.sound_x_n = clamp(force_n, -grip, grip)
        out.balance_x_n = clamp(force_n - out.sound_x_n, -most, most)


class Felt(Generic[T]):
    """Gives back what it was told one reaction time ago, and `at_first` until then."""

    def __init__(self, anatomy: Anatomy, at_first: T) -> None:
        self._reaction_s = anatomy.reaction_s
        self._value = at_first
        self._now_s = 0.0
        self._on_the_way: deque[tuple[float, T]] = deque()

    def later(self, value: T, dt_s: float) -> T:
        self._now_s += dt_s
        self._on_the_way.append((self._now_s + self._reaction_s, value))
        while self._on_the_way[0][0] <= self._now_s:
            self._value = self._on_the_way.popleft()[1]
        return self._value


class Spline:
    """Cubics through (time, position, speed) keys, going straight on after the last."""

    def __init__(self, *keys: tuple[float, float, float]) -> None:
        self._keys = keys

    def at(self, time_s: float) -> tuple[float, float, float]:
        """Position, speed and acceleration."""
        t0, p0, v0 = self._keys[0]
        for t1, p1, v1 in self._keys[1:]:
            if time_s < t1:
                span, t = t1 - t0, time_s - t0
                slope = (p1 - p0) / span
                c2, c3 = (3 * slope - 2 * v0 - v1) / span, (v0 + v1 - 2 * slope) / span**2
                return (
                    p0 + t * (v0 + t * (c2 + t * c3)),
                    v0 + t * (2 * c2 + 3 * t * c3),
                    2 * c2 + 6 * t * c3,
                )
            t0, p0, v0 = t1, p1, v1
        return p0 + v0 * (time_s - t0), v0, 0.0


def ease(share: float) -> float:
    """From 0 to 1 with no speed at either end."""
    share = clamp(share, 0.0, 1.0)
    return share * share * (3.0 - 2.0 * share)
