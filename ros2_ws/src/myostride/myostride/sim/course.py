"""Lays out footholds and the ground under them, one activity after another."""

from collections.abc import Iterator
from dataclasses import replace
from math import acos, cos, degrees, radians, sqrt, tan
from random import Random

from myostride.config.sim_settings import SimSettings
from myostride.control.curves import clamp
from myostride.modes import Mode
from myostride.sim.anatomy import ANKLE_HEIGHT_M, Anatomy
from myostride.sim.habits import habit_on
from myostride.sim.postures import SEATED_SHARE
from myostride.sim.script import Ground, Pose, Slab, Step, Style

STAIR_SPEED_M_S = 0.4

_LONGER_SWING = 1.08
"""People take longer over a step with a prosthetic knee than with their own."""
_TREAD_M = 0.3
_STAIR_S = 0.8
_HIP_ABOVE_SEAT_M = 0.1
_SEATED_SHANK_DEG = -15.0


class Course:
    """Each method yields the items of one activity and moves on to where it ends.

    A walk starts with the sound foot and ends on the prosthesis, so every activity in between is
    whole strides: a sound step, then a prosthetic one.
    """

    def __init__(self, settings: SimSettings, anatomy: Anatomy) -> None:
        self._settings, self._anatomy = settings, anatomy
        self._random = Random(settings.seed)
        self.ground = Ground()
        self.warned = False
        """The band has been warning the wearer."""
        self._x = self._z = 0.0
        self._level = (0.0, 0.0)
        self._speed_m_s = 0.0
        self.chair_height_m, self.rise_s = settings.chair_height_m, settings.rise_s

    def stand(self, duration_s: float) -> Iterator[Pose]:
        yield Pose("stand", Mode.STAND, duration_s)

    @property
    def size(self) -> float:
        return self._anatomy.size

    def stride(self, speed_m_s: float, style: Style = "plain") -> Iterator[Step]:
        """Two steps on the level."""
        yield self._step(False, speed_m_s, Mode.WALK)
        yield self._step(True, speed_m_s, Mode.WALK, style=style)

    def step(self, prosthetic: bool, speed_m_s: float, length_m: float | None = None) -> Step:
        """One step on the level. The feet must take turns."""
        return self._step(prosthetic, speed_m_s, Mode.WALK, length_m)

    def pause(self) -> None:
        """The body has come to rest between two steps."""
        self._speed_m_s = 0.0

    def take_back(self, step: Step) -> None:
        """The sound foot returns from `step` to beside the prosthesis."""
        self._x = step.x_m - 2 * step.lead_m

    def close(self) -> Iterator[Step]:
        """The sound foot is drawn alongside."""
        self.pause()
        yield closing_step(self._x, self._z)

    def walk(self, strides: int, speed_m_s: float | None = None) -> Iterator[Step]:
        for _ in range(strides):
            yield from self.stride(speed_m_s or self._settings.speed_m_s)

    def stop(self) -> Iterator[Step]:
        """A last, slow stride, and the sound foot drawn alongside."""
        yield from self.slow_to(0.8)
        yield from self.close()

    def sit(self, duration_s: float) -> Iterator[Pose]:
        yield replace(self.seated("sit", Mode.SIT, duration_s), carried=SEATED_SHARE)

    def stand_up(self, half: bool = False) -> Iterator[Pose]:
        lean = self.seated("stand_up", Mode.STAND_UP, 0.45)
        yield lean
        knee, shank = (lean.knee_deg - 46, -13.0) if half else (2.0, -2.0)
        duration_s = self.rise_s * (0.7 if half else 1.0)
        yield replace(lean, duration_s=duration_s, knee_deg=knee, shank_deg=shank)

    def sit_down(self, duration_s: float = 1.8) -> Iterator[Pose]:
        lower = self.seated("sit_down", Mode.SIT_DOWN, duration_s)
        yield lower
        yield replace(lower, duration_s=0.4, carried=SEATED_SHARE)

    def squat(self) -> Iterator[Pose]:
        yield Pose("squat", Mode.SIT_DOWN, 1.6, 87, -26, share=0.5)
        yield Pose("squat", Mode.STAND_UP, 1.5, share=0.5)

    def lunge(self) -> Iterator[Step | Pose]:
        """A long step onto the prosthesis, down, up, and the sound foot drawn alongside."""
        yield self._step(False, 0.8, Mode.WALK)
        step = self._step(True, 0.8, Mode.WALK, 0.68 * self._anatomy.size)
        yield replace(step, end_speed_m_s=0.45, duration_s=0.7)
        yield Pose("lunge", Mode.STAND, 0.8, 8, 6, share=0.42)
        yield Pose("lunge", Mode.SIT_DOWN, 1.5, 85, -19, share=0.65)
        yield Pose("lunge", Mode.STAND_UP, 1.1, 6, 3, share=0.42)
        yield from self.close()

    def turn(self) -> Iterator[Pose]:
        """The model is planar, so a turn is only its shifts of weight from foot to foot."""
        for share in (0.1, 0.8, 0.1, 0.8, 0.5):
            yield Pose("turn", Mode.STAND, 0.45, share=share)

    def ramp(self, strides: int, up: bool) -> Iterator[Step]:
        """Up, or down again by as much."""
        speed = min(self._settings.speed_m_s, 1.0)
        length = 0.92 * self._length(speed)
        slope_deg = abs(self._settings.slope_deg) * (1 if up else -1)
        rise = length * tan(radians(slope_deg))
        start, steps = self._x + length / 2, 2 * strides
        self._lay(start, start + steps * length, self._z, self._z + steps * rise)
        mode = Mode.RAMP_UP if up else Mode.RAMP_DOWN
        for index in range(steps + 2):
            self._z += rise * (0.5 if index in (0, steps) else 1.0 if index < steps else 0.0)
            on_slope = 0 < index <= steps
            step = self._step(index % 2 == 1, speed, mode if on_slope else Mode.WALK, length)
            lead_m = step.lead_m * habit_on(slope_deg * on_slope).lead
            yield replace(step, lead_m=lead_m, slope_deg=slope_deg * on_slope)

    def stairs_up(self, strides: int) -> Iterator[Step]:
        """Step over step, the sound foot first."""
        yield from self.slow_to(0.7)
        for index in range(2 * strides):
            self._x += _TREAD_M + (0.06 if index == 0 else 0.0)
            self._z += self._settings.riser_m
            self._lay(self._x - 0.05, self._x - 0.05 + _TREAD_M, self._z, self._z)
            mode = Mode.STAIRS_UP if index else Mode.WALK
            yield self._stair(index % 2 == 1, 0.2, mode, "stair_up" if index else "plain")
        self._x += 0.4
        yield self._stair(False, 0.24, Mode.STAIRS_UP, "stair_up")
        yield self._step(True, 0.7, Mode.WALK)

    def stairs_down(self, strides: int) -> Iterator[Step]:
        """Step over step, the prosthesis first and with its forefoot over each edge."""
        yield from self.slow_to(0.7)
        yield self._step(False, 0.5, Mode.WALK)
        edge = self._x + 0.07
        for index in range(2 * strides):
            self._x += _TREAD_M
            self._lay(edge, edge + _TREAD_M, *[self._z - self._settings.riser_m] * 2)
            self._z -= self._settings.riser_m
            edge += _TREAD_M
            yield self._stair(index % 2 == 0, 0.12, Mode.STAIRS_DOWN, "stair_down")
        step = self._step(True, 0.6, Mode.STAIRS_DOWN)
        yield replace(step, duration_s=_STAIR_S, lead_m=0.2)

    def obstacle(self) -> Iterator[Step]:
        """A box that the prosthesis crosses first."""
        yield from self.slow_to(0.8)
        yield self._step(False, 0.8, Mode.WALK)
        height = self._z + self._settings.obstacle_m
        self._lay(self._x + 0.3, self._x + 0.35, height, height)
        self._level = (self._level[0], self._z)
        step = self._step(True, 0.7, Mode.WALK, 0.66, "obstacle")
        yield replace(step, duration_s=1.05)

    def slow_to(self, speed_m_s: float) -> Iterator[Step]:
        """One stride, or as many as it takes."""
        speed_m_s = min(speed_m_s, self._speed_m_s or self._settings.speed_m_s)
        yield from self.stride(speed_m_s)
        while self._speed_m_s > speed_m_s + 0.05:
            yield from self.stride(speed_m_s)

    def _length(self, speed_m_s: float) -> float:
        return 0.61 * sqrt(speed_m_s / 1.1) * self._anatomy.size

    def _step(
        self,
        prosthetic: bool,
        speed_m_s: float,
        mode: Mode,
        length_m: float | None = None,
        style: Style = "plain",
    ) -> Step:
        before = self._speed_m_s
        speed_m_s = self._speed_m_s = clamp(
            speed_m_s, before - 0.25, before + 0.15 if before else 0.8
        )
        length_m = length_m or self._length(speed_m_s) * self._random.gauss(1.0, 0.012)
        duration_s = length_m / speed_m_s * self._random.gauss(1.0, 0.012)
        duration_s *= _LONGER_SWING if prosthetic else 1.0
        if not before:
            duration_s = 0.75
        self._x += length_m
        lead_m = length_m * (0.43 if prosthetic else 0.5)
        return Step(prosthetic, self._x, self._z, lead_m, speed_m_s, duration_s, mode, style)

    def _stair(self, prosthetic: bool, lead_m: float, mode: Mode, style: Style) -> Step:
        self._speed_m_s = 0.5
        duration_s = (_STAIR_S + 0.1 * (prosthetic and style == "stair_down")) * self._random.gauss(
            1.0, 0.02
        )
        return Step(prosthetic, self._x, self._z, lead_m, STAIR_SPEED_M_S, duration_s, mode, style)

    def seated(self, task: str, mode: Mode, duration_s: float) -> Pose:
        segment, hip = self._anatomy.segment_m, self.chair_height_m + _HIP_ABOVE_SEAT_M
        above_knee = hip - ANKLE_HEIGHT_M - segment * cos(radians(_SEATED_SHANK_DEG))
        thigh_deg = min(degrees(acos(max(-1.0, min(above_knee / segment, 0.9)))), 95.0)
        knee_deg = thigh_deg - _SEATED_SHANK_DEG
        above_ankle = self._anatomy.hip_from_ankle(radians(_SEATED_SHANK_DEG), radians(knee_deg))[1]
        seat_m = above_ankle + ANKLE_HEIGHT_M
        return Pose(task, mode, duration_s, knee_deg, _SEATED_SHANK_DEG, 0.43, seat_m=seat_m)

    def _lay(self, start_m: float, end_m: float, start_z_m: float, end_z_m: float) -> None:
        """Add a slab, after level ground from the last one up to it."""
        level_m, level_z_m = self._level
        for slab in (
            Slab(level_m, start_m, level_z_m, level_z_m),
            Slab(start_m, end_m, start_z_m, end_z_m),
        ):
            if slab.end_m - slab.start_m > 1e-6 and max(slab.start_z_m, slab.end_z_m) > 1e-6:
                self.ground.slabs.append(slab)
        self._level = (end_m, end_z_m)


def closing_step(x_m: float, z_m: float) -> Step:
    """The sound foot is drawn alongside the prosthesis, and the body stops over both."""
    return Step(False, x_m, z_m, -0.02, 0.0, 0.75, Mode.WALK, "close")
