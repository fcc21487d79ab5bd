"""What a scenario is made of: steps, poses, and the ground under them."""

from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Literal

from myostride.modes import Mode

Style = Literal["plain", "stair_up", "stair_down", "obstacle", "stumble", "close"]


@dataclass(frozen=True, slots=True)
class Step:
    """From one foot's contact to the other's."""

    prosthetic: bool
    """The prosthesis is the leg that swings."""
    x_m: float
    z_m: float
    """With `x_m`: the ground under the ankle of the foot that lands."""
    lead_m: float
    """How far that is ahead of the hip as it lands."""
    end_speed_m_s: float
    duration_s: float
    mode: Mode
    style: Style = "plain"
    slope_deg: float = 0.0
    """Of the ground under the prosthesis, or where it lands. Uphill is positive."""


@dataclass(frozen=True, slots=True)
class Pose:
    """A movement with both feet in place, to the given posture of the prosthetic side."""

    task: str
    mode: Mode
    duration_s: float
    knee_deg: float = 2.0
    shank_deg: float = -2.0
    share: float = 0.5
    """Of the weight on the feet, what the wearer means to put on the prosthesis."""
    carried: float = 1.0
    """Of the whole weight, what is on the feet at the end; the chair has the rest."""
    seat_m: float | None = None
    """Height of the hip above the ground when it rests on the chair, if there is one."""
    brakes: bool = False
    """The body stops wherever its speed takes it, and not at `shank_deg`."""
    alone: bool = False
    """The sound foot leaves the ground, and can make up for nothing."""


@dataclass(frozen=True, slots=True)
class Lift:
    """The prosthesis is moved from the hip, with no swing of the knee meant."""

    task: str
    duration_s: float
    thigh_deg: float
    """Where the thigh is when the foot comes down."""
    height_m: float = 0.03
    """How far the hip is raised; about 0 drags the foot."""
    travel_m: float = 0.0
    """How far the hip moves forward meanwhile."""
    via_deg: float | None = None
    """Where the thigh is held half way, if anywhere."""


@dataclass(frozen=True, slots=True)
class Fidget:
    """Something done on a chair, with no wish to rise."""

    duration_s: float
    seat_m: float
    lift_deg: float = 0.0
    """How far the thigh is raised."""
    taps: int = 1
    """How often it is raised and let down."""
    knee_deg: float | None = None
    """Where the hands put the knee."""
    twitch: float = 0.0
    """A burst of the hip extensors, as a share of MVC."""
    twitch_s: float = 0.0
    lean_nm_kg: float = 0.0
    """How hard the trunk presses the thigh down with no muscle, as with an elbow on the knee."""


@dataclass(frozen=True, slots=True)
class Contraction:
    """Sitting on a high seat with the foot free, and working the muscles (shares of MVC)."""

    duration_s: float
    flexor: float = 0.0
    extensor: float = 0.0


Item = Step | Pose | Lift | Fidget | Contraction


@dataclass(frozen=True, slots=True)
class Slab:
    """A stretch of ground above the floor, level or sloping."""

    start_m: float
    end_m: float
    start_z_m: float
    end_z_m: float


@dataclass
class Ground:
    """A floor at height zero with slabs on it, in order and not overlapping."""

    slabs: list[Slab] = field(default_factory=list)

    def height_at(self, x_m: float) -> float:
        index = bisect_right(self.slabs, x_m, key=lambda slab: slab.start_m) - 1
        if index < 0 or x_m > (slab := self.slabs[index]).end_m:
            return 0.0
        along = (x_m - slab.start_m) / (slab.end_m - slab.start_m)
        return slab.start_z_m + along * (slab.end_z_m - slab.start_z_m)
