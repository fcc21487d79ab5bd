"""Judges a run by the simulator's truth, apart from anything that the guard believes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import degrees

from myostride.config.rig import Rig
from myostride.messages.base import Message
from myostride.messages.leg import JointTarget, LegOutput, LegState
from myostride.messages.safety import SafetyStatus
from myostride.messages.sim import WearerState
from myostride.pipeline.lockstep import Tamper
from myostride.pipeline.topics import Topic

ANGLE_MARGIN_DEG = 5.0
"""Walls are springs, and the wearer can push into them."""
SPEED_MARGIN = 1.1
RATE_MARGIN = 1.1
"""The guard works from readings, which carry noise."""


@dataclass
class RunOutcome:
    """What came of one run."""

    fall: str = ""
    """The cause, if the wearer fell."""
    buckled: bool = False
    state: str = ""
    reason: str = ""
    broken: dict[str, float] = field(default_factory=dict)
    """Each limit that was broken, with the worst value."""


class Witness(Tamper):
    """Sits before the fault to see the true readings, and is told of every message."""

    def __init__(self, rig: Rig) -> None:
        assert rig.leg is not None
        self.outcome = RunOutcome()
        self.fault = Tamper()
        self.task = ""
        self._limits = {"knee": rig.safety.knee, "ankle": rig.safety.ankle}
        self._period_s = 1 / rig.leg.rate_hz
        self._truth: LegState | None = None
        self._output: LegOutput | None = None
        self._before: LegOutput | None = None
        self._periods = 0

    def clock(self, now_ns: int) -> int:
        return self.fault.clock(now_ns)

    def transit(self, topic: Topic, message: Message) -> Iterable[Message]:
        return self.fault.transit(topic, message)

    def reading(self, reading: LegState) -> LegState | None:
        self._truth = reading
        self._periods = 1 if self._before is not self._output else self._periods + 1
        self._before = self._output
        for joint, limits in self._limits.items():
            angle = degrees(getattr(reading, f"{joint}_rad"))
            beyond = max(angle - limits.max_deg, limits.min_deg - angle)
            self._check(f"{joint} angle", beyond, ANGLE_MARGIN_DEG)
            speed = abs(degrees(getattr(reading, f"{joint}_rad_s")))
            self._check(f"{joint} speed", speed, SPEED_MARGIN * limits.max_speed_deg_s)
        return self.fault.reading(reading)

    def see(self, _: Topic, message: Message) -> None:
        if isinstance(message, LegOutput):
            self._output = message
            self._check_rate(message)
        elif isinstance(message, WearerState):
            for joint, limits in self._limits.items():
                torque = abs(getattr(message, f"{joint}_nm"))
                self._check(f"{joint} torque", torque, limits.max_torque_nm + 1e-6)
            self.task = f"{message.task} ({message.mode})"
            self.outcome.fall = message.fall_cause if message.fell else ""
            self.outcome.buckled |= message.buckled
        elif isinstance(message, SafetyStatus):
            self.outcome.state, self.outcome.reason = message.state, message.reason

    def _check_rate(self, output: LegOutput) -> None:
        if self._before is None or self._truth is None:
            return
        for joint, limits in self._limits.items():
            old, new = (self._torque(joint, o) for o in (self._before, output))
            rate = abs(new - old) / (self._periods * self._period_s)
            self._check(f"{joint} torque rate", rate, RATE_MARGIN * limits.max_torque_rate_nm_s)

    def _torque(self, joint: str, output: LegOutput) -> float:
        target: JointTarget = getattr(output, joint)
        limit: float = getattr(output, f"{joint}_limit_nm")
        angle, speed = getattr(self._truth, f"{joint}_rad"), getattr(self._truth, f"{joint}_rad_s")
        return max(-limit, min(target.torque_at(angle, speed), limit))

    def _check(self, name: str, value: float, limit: float) -> None:
        # Once the wearer is falling, the ground moves the joints.
        if value > limit and not self.outcome.fall:
            self.outcome.broken[name] = max(self.outcome.broken.get(name, 0.0), round(value, 1))
