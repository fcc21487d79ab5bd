"""The faults that can be injected. Each starts when it is installed, and lasts a given time.

A fault spoils what a real one would. An encoder slips for its motor too; a fault of the link or
of a driver spoils only what the host reads. A sensor that fails quietly keeps its noise.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from math import exp, inf, nan, radians
from random import Random
from typing import Any, ClassVar

import numpy as np

from myostride.hardware import Joint
from myostride.messages.base import NS_PER_S, Message
from myostride.messages.decoding import ModeEstimate
from myostride.messages.leg import LegState
from myostride.messages.signals import SampleBlock
from myostride.modes import Mode
from myostride.pipeline import topics as t
from myostride.pipeline.lockstep import Tamper
from myostride.pipeline.topics import Topic
from myostride.sim.artefacts import ARTEFACTS
from myostride.sim.plant import Plant

_ANGLES = ("knee", "ankle", "shank", "thigh")
_MVC_V, _BETWEEN_ARTEFACTS_S = 400e-6, (0.05, 0.6)


class Fault(Tamper):
    """A fault, with its particulars drawn from `random` and told in `detail`."""

    name: ClassVar[str]
    needs_modes: ClassVar[bool] = False
    of_a_sensor: ClassVar[bool] = False
    """It is a load cell's, an IMU's or an encoder's own."""
    always_lasts: ClassVar[bool] = False

    def __init__(self, random: Random, lasts_s: float, plant: Plant | None = None) -> None:
        self.detail = ""
        self.active = True
        self.age_s = 0.0
        self._random, self._plant = random, plant
        self._lasts_ns = lasts_s * NS_PER_S
        self._first_ns = 0
        self.draw(random)

    def draw(self, random: Random) -> None:
        """Choose the particulars."""

    def spoil(self, reading: LegState) -> LegState | None:
        """A reading while the fault lasts."""
        return reading

    def reading(self, reading: LegState) -> LegState | None:
        self._first_ns = self._first_ns or reading.stamp_ns
        self.age_s = (reading.stamp_ns - self._first_ns) / NS_PER_S
        self.active = reading.stamp_ns - self._first_ns < self._lasts_ns
        return self.spoil(reading) if self.active else reading


def _with(reading: LegState, values: dict[str, Any]) -> LegState:
    return replace(reading, **values)


class LostSamples(Fault):
    name = "lost_samples"

    def spoil(self, reading: LegState) -> None:
        return None


class LateSamples(Fault):
    name = "late_samples"

    def draw(self, random: Random) -> None:
        self._periods = random.choice((1, 2, 4, 8, 20))
        self._line: deque[LegState] = deque()
        self.detail = f"by {self._periods} periods"

    def spoil(self, reading: LegState) -> LegState | None:
        self._line.append(reading)
        return self._line.popleft() if len(self._line) > self._periods else None


class RepeatedSamples(Fault):
    name = "repeated_samples"

    def draw(self, random: Random) -> None:
        self._first: LegState | None = None
        self._restamped = random.random() < 0.5
        self.detail = "with new stamps" if self._restamped else "with the old stamp"

    def spoil(self, reading: LegState) -> LegState:
        first = self._first = self._first or reading
        return replace(first, stamp_ns=(reading if self._restamped else first).stamp_ns)


class NanSamples(Fault):
    name = "nan_samples"
    of_a_sensor = True

    def draw(self, random: Random) -> None:
        self.detail = random.choice(("load_n", "knee_rad_s", *(f"{n}_rad" for n in _ANGLES)))

    def spoil(self, reading: LegState) -> LegState:
        return _with(reading, {self.detail: nan})


class EncoderJump(Fault):
    """If it lasts, the motor's own encoder has slipped. If not, it is a glitch on the link."""

    name = "encoder_jump"
    of_a_sensor = True

    def draw(self, random: Random) -> None:
        self._joint: Joint = random.choice(("knee", "ankle"))
        degrees = random.choice((-1, 1)) * random.uniform(2, 90)
        self._jump = radians(degrees)
        self.detail = f"{self._joint} by {degrees:.0f} deg"
        self._slipped = self._lasts_ns == inf and self._plant is not None
        if self._slipped:
            _slip(self._plant, self._joint, self._jump)

    def spoil(self, reading: LegState) -> LegState:
        field = f"{self._joint}_rad"
        return _with(reading, {field: getattr(reading, field) + self._jump * (not self._slipped)})


class EncoderCreep(Fault):
    """A belt skips or a motor's magnet turns, too slowly for any one reading to jump."""

    name = "encoder_creep"
    of_a_sensor = always_lasts = True

    def draw(self, random: Random) -> None:
        self._joint: Joint = random.choice(("knee", "ankle"))
        degrees, self._over_s = (
            random.choice((-1, 1)) * random.uniform(3, 20),
            random.uniform(0.1, 1),
        )
        self._creep = radians(degrees)
        self.detail = f"{self._joint} by {degrees:.0f} deg in {self._over_s:.1f} s"

    def spoil(self, reading: LegState) -> LegState:
        _slip(self._plant, self._joint, self._creep * min(self.age_s / self._over_s, 1.0))
        return reading


def _slip(plant: Plant | None, joint: Joint, by_rad: float) -> None:
    if plant and joint in plant.motors:
        plant.motors[joint].slip_rad = by_rad


class JointEncoderSlip(Fault):
    """The magnet of a joint's own encoder turns. The motor and its belt are sound."""

    name = "joint_encoder_slip"
    of_a_sensor = always_lasts = True

    def draw(self, random: Random) -> None:
        joint: Joint = random.choice(("knee", "ankle"))
        degrees = random.choice((-1, 1)) * random.uniform(3, 45)
        self.detail = f"{joint} by {degrees:.0f} deg"
        if self._plant and joint in self._plant.motors:
            self._plant.sensors.encoder_errors_rad[joint] = radians(degrees)


class StuckLoad(Fault):
    name = "stuck_load"
    of_a_sensor = True

    def draw(self, random: Random) -> None:
        self._load_n, self._noise_n = random.choice((0.0, None)), random.choice((0.0, 2.0, 6.0))
        where = "where it was" if self._load_n is None else "at zero"
        self.detail = f"{where}, with {self._noise_n:g} N of noise"

    def spoil(self, reading: LegState) -> LegState:
        if self._load_n is None:
            self._load_n = reading.load_n
        return replace(reading, load_n=self._random.gauss(self._load_n, self._noise_n))


class FadingLoad(Fault):
    name = "fading_load"
    of_a_sensor = always_lasts = True

    def draw(self, random: Random) -> None:
        self._gain, self._over_s = random.choice((0.0, random.uniform(0, 0.7))), _quickly(random)
        self.detail = f"to {self._gain:.2f} of the truth in {self._over_s:.2f} s"

    def spoil(self, reading: LegState) -> LegState:
        gain = self._gain + (1 - self._gain) * exp(-3 * self.age_s / self._over_s)
        return replace(reading, load_n=self._random.gauss(gain * reading.load_n, 2.0))


class DriftingLoad(Fault):
    name = "drifting_load"
    of_a_sensor = always_lasts = True

    def draw(self, random: Random) -> None:
        self._offset_n = random.choice((-1, 1)) * random.uniform(40, 400)
        self._over_s = _quickly(random)
        self.detail = f"by {self._offset_n:.0f} N in {self._over_s:.2f} s"

    def spoil(self, reading: LegState) -> LegState:
        offset_n = self._offset_n * min(self.age_s / self._over_s, 1.0)
        return replace(reading, load_n=reading.load_n + offset_n)


def _quickly(random: Random) -> float:
    """From 40 ms to 1 s, so that the fault is whole for most of the time that it is watched."""
    return float(0.04 * 25 ** random.random())


class FailingImu(Fault):
    name = "failing_imu"
    of_a_sensor = always_lasts = True

    def draw(self, random: Random) -> None:
        self._segment, self._how = (
            random.choice(_ANGLES[2:]),
            random.choice(("sticks", "fades", "drifts")),
        )
        degrees, self._over_s = random.choice((-1, 1)) * random.uniform(5, 45), _quickly(random)
        self._drift_rad, self._stuck_rad = radians(degrees), nan
        by = f" by {degrees:.0f} deg" * (self._how == "drifts")
        self.detail = f"the {self._segment}'s {self._how}{by}"

    def spoil(self, reading: LegState) -> LegState:
        fields = (f"{self._segment}_rad", f"{self._segment}_rad_s")
        angle, speed = (getattr(reading, field) for field in fields)
        share = min(self.age_s / self._over_s, 1.0)
        if self._how == "sticks":
            self._stuck_rad = self._stuck_rad if self.age_s else angle
            angle, speed = self._stuck_rad, 0.0
        elif self._how == "fades":
            angle, speed = (1 - share) * angle, (1 - share) * speed
        else:
            angle += share * self._drift_rad
        noisy = (self._random.gauss(angle, 1e-3), self._random.gauss(speed, 0.01))
        return _with(reading, dict(zip(fields, noisy, strict=True)))


class FlippedSign(Fault):
    name = "flipped_sign"
    of_a_sensor = True

    def draw(self, random: Random) -> None:
        self.detail = sensor = random.choice(("load", *_ANGLES))
        self._fields = ("load_n",) if sensor == "load" else (f"{sensor}_rad", f"{sensor}_rad_s")

    def spoil(self, reading: LegState) -> LegState:
        return _with(reading, {field: -getattr(reading, field) for field in self._fields})


class WrongMode(Fault):
    name = "wrong_mode"
    needs_modes = True

    def draw(self, random: Random) -> None:
        self.detail = random.choice(list(Mode)).value

    def transit(self, topic: Topic, message: Message) -> Iterable[Message]:
        if self.active and isinstance(message, ModeEstimate):
            return (replace(message, mode=self.detail),)
        return (message,)


class ClockJump(Fault):
    name = "clock_jump"

    def draw(self, random: Random) -> None:
        jump_s = random.choice((-1, 1)) * random.choice((0.02, 0.3, 5, 900))
        self._jump_ns, self.detail = round(jump_s * NS_PER_S), f"by {jump_s:g} s"

    def clock(self, now_ns: int) -> int:
        return now_ns + self._jump_ns * self.active

    def spoil(self, reading: LegState) -> LegState:
        return replace(reading, stamp_ns=self.clock(reading.stamp_ns))

    def transit(self, topic: Topic, message: Message) -> Iterable[Message]:
        if topic in (t.EMG, t.SENSORS, t.MODE):
            return (replace(message, stamp_ns=self.clock(message.stamp_ns)),)
        return (message,)


class LostCommands(Fault):
    name = "lost_commands"

    def transit(self, topic: Topic, message: Message) -> Iterable[Message]:
        return () if self.active and topic is t.JOINT_COMMAND else (message,)


class LateCommands(Fault):
    name = "late_commands"

    def draw(self, random: Random) -> None:
        self._periods = random.choice((1, 2, 4, 8, 20))
        self._line: deque[Message] = deque()
        self.detail = f"by {self._periods} periods"

    def transit(self, topic: Topic, message: Message) -> Iterable[Message]:
        if topic is not t.JOINT_COMMAND:
            return (message,)
        self._line.append(message)
        due = len(self._line) - self._periods * self.active
        return [self._line.popleft() for _ in range(due)]


class BadEmg(Fault):
    name = "bad_emg"

    def draw(self, random: Random) -> None:
        self.detail = random.choice(("lost", "flat", "saturated", "nan"))

    def transit(self, topic: Topic, message: Message) -> Iterable[Message]:
        if not (self.active and isinstance(message, SampleBlock)):
            return (message,)
        if self.detail == "lost":
            return ()
        value = {"flat": 0.0, "saturated": 0.011, "nan": nan}[self.detail]
        return (replace(message, samples=np.full_like(message.samples, value)),)


class EmgArtefacts(Fault):
    """One after another on every channel, from the fault's start, and each to its end."""

    name = "emg_artefacts"

    def draw(self, random: Random) -> None:
        self.detail = random.choice(tuple(ARTEFACTS))
        self._coming = np.zeros(0)

    def transit(self, topic: Topic, message: Message) -> Iterable[Message]:
        if not (topic is t.EMG and isinstance(message, SampleBlock)):
            return (message,)
        count, rate_hz = len(message.samples), message.rate_hz
        while self.active and len(self._coming) < count:
            wave = _MVC_V * ARTEFACTS[self.detail](self._random, rate_hz)
            pause = np.zeros(round(self._random.uniform(*_BETWEEN_ARTEFACTS_S) * rate_hz))
            self._coming = np.concatenate((self._coming, wave, pause))
        added, self._coming = self._coming[:count], self._coming[count:]
        samples = message.samples.copy()
        samples[: len(added)] += added[:, None].astype(np.float32)
        return (replace(message, samples=samples),)


FAULTS: dict[str, type[Fault]] = {fault.name: fault for fault in Fault.__subclasses__()}
