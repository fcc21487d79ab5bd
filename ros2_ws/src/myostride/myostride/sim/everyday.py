"""A random day: the small movements that fill it, at depths and paces drawn from wide ranges."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from random import Random

from myostride.config.sim_settings import Move, SimSettings
from myostride.modes import Mode
from myostride.sim.course import Course
from myostride.sim.script import Fidget, Item, Lift, Pose

_REST_S = 30.0
_LEANED_TWITCH_S = 2.2
"""To lean forward and work the hip all at once is to begin a rise, so the twitch comes later."""


class Day:
    """Each move begins and ends standing on both feet. A warned wearer sits until it is over."""

    def __init__(self, course: Course, settings: SimSettings) -> None:
        self._course, self._settings = course, settings
        self._random = Random(f"day {settings.seed}")
        self._given = list(reversed(settings.draws))

    def items(self) -> Iterator[Item]:
        left_s = inf if self._settings.moves else self._settings.duration_s or inf
        yield from self._course.stand(0.8)
        for move in self._settings.moves or iter(self._choose, None):
            for item in getattr(self, f"_{move}")():
                left_s -= item.duration_s
                yield item
            pause_s = self._draw(0.3, 1.2)
            yield from self._course.stand(pause_s)
            left_s -= pause_s
            if left_s <= 0:
                return

    def _choose(self) -> Move:
        if self._course.warned:
            return "sit"
        return self._random.choices(list(_HOW_OFTEN), list(_HOW_OFTEN.values()))[0]

    def _draw(self, low: float, high: float) -> float:
        chance = self._random.random()
        return low + (self._given.pop() if self._given else chance) * (high - low)

    def _count(self, low: int, high: int) -> range:
        return range(min(int(self._draw(low, high + 1)), high))

    def _stand(self) -> Iterator[Item]:
        yield Pose("stand", Mode.STAND, self._draw(1, 5), share=self._draw(0.2, 0.7))

    def _shift(self) -> Iterator[Item]:
        for _ in self._count(2, 5):
            pace_s, shank, share = self._draw(0.3, 1.2), self._draw(-7, 3), self._draw(0.03, 0.95)
            yield Pose("shift", Mode.STAND, pace_s, 2, shank, share)

    def _lean(self) -> Iterator[Item]:
        """Forward over the foot, as to reach a shelf, with weight going from foot to foot."""
        shank = self._draw(-20, -6)
        yield Pose("lean", Mode.STAND, self._draw(0.3, 0.6), share=self._draw(0.5, 0.75))
        yield Pose("lean", Mode.STAND, self._draw(0.5, 1.5), 2, shank, self._draw(0.3, 0.7))
        for _ in self._count(1, 3):
            further = shank - self._draw(-2, 3)
            yield Pose("lean", Mode.STAND, self._draw(0.3, 1.2), 2, further, self._draw(0.05, 0.4))
            yield Pose("lean", Mode.STAND, self._draw(0.3, 1.0), 2, shank, self._draw(0.1, 0.7))
        yield Pose("lean", Mode.STAND, self._draw(0.6, 1.5), share=self._draw(0.2, 0.6))

    def _strides(self, count: range, speed_m_s: float) -> Iterator[Item]:
        for _ in count:
            if not self._course.warned:
                yield from self._course.stride(speed_m_s)

    def _walk(self) -> Iterator[Item]:
        for _ in self._count(1, 3):
            yield from self._strides(self._count(2, 7), self._draw(0.5, 1.6))
        yield from self._course.stop()

    def _leading_start(self) -> Iterator[Item]:
        """The prosthesis takes the first step, with a straight knee."""
        speed_m_s, thigh_deg = self._draw(0.5, 1.0), self._draw(7, 14)
        yield Pose("leading_start", Mode.STAND, self._draw(0.4, 0.8), share=self._draw(0.1, 0.4))
        pace_s, height_m = self._draw(0.4, 0.7), self._draw(0.015, 0.04)
        yield Lift("leading_start", pace_s, thigh_deg, height_m, self._draw(0.03, 0.1))
        yield Pose("leading_start", Mode.STAND, self._draw(0.3, 0.6), 2, thigh_deg / 3, 0.5)
        yield from self._strides(self._count(1, 3), speed_m_s)
        yield from self._course.stop()

    def _short_steps(self) -> Iterator[Item]:
        course = self._course
        for _ in self._count(1, 4):
            length_m, step_s = self._draw(0.3, 0.42) * course.size, self._draw(0.55, 0.85)
            yield course.step(False, length_m / step_s, length_m)
            yield course.step(True, length_m / step_s, length_m)
        yield from course.close()

    def _sudden_stop(self) -> Iterator[Item]:
        """Within a step, with the feet apart; then on again, or back to standing."""
        course, speed = self._course, self._draw(0.5, 1.2)
        for _ in self._count(1, 3):
            yield from course.stride(speed)
        sound, ending, last_m_s = course.step(False, speed), self._draw(0, 3), min(speed, 0.8)
        braking = Pose("sudden_stop", Mode.STAND, self._draw(0.3, 0.5), brakes=True)
        if ending < 1:
            yield from (sound, replace(course.step(True, speed), end_speed_m_s=last_m_s))
            braking = replace(braking, share=self._draw(0.4, 0.7))
        else:
            yield replace(sound, end_speed_m_s=last_m_s)
            braking = replace(braking, share=self._draw(0.1, 0.45))
        yield from (braking, replace(braking, duration_s=self._draw(0.2, 2.0)))
        course.pause()
        if ending < 1:
            yield from course.close()
        elif ending < 2:
            yield course.step(True, 0.6)
            yield from course.stop()
        else:
            course.take_back(sound)
            yield Pose("sudden_stop", Mode.STAND, self._draw(1.0, 1.8))

    def _backward(self) -> Iterator[Item]:
        for _ in self._count(1, 4):
            yield Pose("backward", Mode.STAND, self._draw(0.3, 0.6), share=self._draw(0.3, 0.8))
            thigh, height_m = self._draw(-18, -7), self._draw(0.015, 0.04)
            yield Lift("backward", self._draw(0.25, 0.7), thigh, height_m, self._draw(-0.08, 0))
            yield Pose("backward", Mode.STAND, self._draw(0.5, 0.9), share=0.85)
            shank = self._draw(0, 6)
            yield Pose("backward", Mode.STAND, self._draw(0.45, 0.7), 2, shank, 1.0, alone=True)
            yield Pose("backward", Mode.STAND, 0.4, 2, shank, self._draw(0.3, 0.6))

    def _shuffle(self) -> Iterator[Item]:
        """Steps of 6 to 30 cm, with the foot hardly off the floor."""
        half_deg = self._draw(2, 9.5)
        for _ in self._count(2, 5):
            yield Pose("shuffle", Mode.STAND, self._draw(0.4, 0.8), 2, -half_deg - 1, 0.9)
            pace_s, height_m = self._draw(0.35, 0.7), self._draw(0.0, 0.025)
            yield Lift("shuffle", pace_s, half_deg + 1, height_m, self._draw(0, 0.03))

    def _turn(self) -> Iterator[Item]:
        """The model is planar, so a turn is its small steps on the spot."""
        for _ in self._count(1, 4):
            shank = self._draw(-6, 1)
            yield Pose("turn", Mode.STAND, self._draw(0.4, 0.7), 2, shank, 1.0, alone=True)
            yield Pose("turn", Mode.STAND, self._draw(0.15, 0.4), 2, shank, 0.4)
            yield Lift("turn", self._draw(0.3, 0.6), self._draw(-6, 7), self._draw(0.01, 0.04))

    def _one_leg(self) -> Iterator[Item]:
        stay_s = self._draw(1, 4)
        if self._draw(0, 1) < 0.5:
            yield Pose("one_leg", Mode.STAND, 0.5, share=0.9)
            yield Pose("one_leg", Mode.STAND, stay_s, 2, self._draw(-7, 0), 1.0, alone=True)
        else:
            yield Pose("one_leg", Mode.STAND, 0.5, share=self._draw(0.1, 0.5))
            yield Lift("one_leg", stay_s + 0.5, self._draw(-3, 5), 0.04, 0.0, self._draw(-15, 45))

    def _half_squat(self) -> Iterator[Item]:
        knee, share = self._draw(25, 65), self._draw(0.3, 0.55)
        shank = -knee * self._draw(0.27, 0.42)
        down = Pose("half_squat", Mode.SIT_DOWN, self._draw(0.9, 2.2), knee, shank, share)
        yield from (down, replace(down, duration_s=self._draw(0.1, 1.5)))
        yield Pose("half_squat", Mode.STAND_UP, self._draw(0.8, 2.0), share=share)

    def _sit(self) -> Iterator[Item]:
        course = self._course
        course.chair_height_m, course.rise_s = self._draw(0.38, 0.56), self._draw(0.9, 2.2)
        seated = course.seated("sit", Mode.SIT, 0.0)
        assert seated.seat_m is not None
        yield from course.sit_down(self._draw(1.3, 2.5))
        yield from course.sit(0.6)
        for _ in self._count(2, 6):
            yield self._fidget(Fidget(self._draw(0.8, 2.5), seated.seat_m), seated.knee_deg)
        while self._course.warned:
            yield Fidget(_REST_S, seated.seat_m)
        yield Fidget(2.0, seated.seat_m, 8, knee_deg=seated.knee_deg)
        yield from course.sit(self._draw(0.4, 1.0))
        yield from course.stand_up()

    def _fidget(self, still: Fidget, knee_deg: float) -> Fidget:
        kind, size, pace = self._draw(0, 5), self._draw(0, 1), self._draw(0, 1)
        twitching = replace(still, twitch=0.15 + 0.85 * size, twitch_s=0.1 + 0.5 * pace)
        if kind < 1:
            return twitching
        if kind < 2:  # with the foot off the floor
            return replace(twitching, duration_s=still.duration_s + 0.7, lift_deg=5 + 15 * pace)
        if kind < 3:
            taps = max(1, round(still.duration_s * (1 + 2 * pace)))
            return replace(twitching, lift_deg=3 + 6 * size, taps=taps, twitch=0.2 * size)
        if kind < 4:  # forward, or drawn in
            placed_deg = min(knee_deg - 55 + 67 * size, 115)
            return Fidget(still.duration_s + 1.0, still.seat_m, 6 + 14 * pace, knee_deg=placed_deg)
        leaning = twitching if still.duration_s > _LEANED_TWITCH_S else still
        return replace(leaning, lean_nm_kg=pace)


_HOW_OFTEN: dict[Move, float] = {
    "stand": 1,
    "shift": 1,
    "lean": 2,
    "walk": 2,
    "leading_start": 1,
    "short_steps": 1.5,
    "sudden_stop": 1.5,
    "backward": 1,
    "shuffle": 1,
    "turn": 1,
    "one_leg": 1,
    "half_squat": 1,
    "sit": 1.5,
}
