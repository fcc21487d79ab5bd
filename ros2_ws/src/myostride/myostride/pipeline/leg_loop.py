"""The leg driver's work: read, screen, guard, write."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

from myostride.devices.base import LegDevice
from myostride.messages.base import NS_PER_MS, Message
from myostride.messages.leg import LegCondition, LegOutput, LegState
from myostride.messages.safety import Event, SafetyRequest, SafetyStatus
from myostride.pipeline import topics as t
from myostride.pipeline.runner import StageRunner
from myostride.pipeline.topics import Topic
from myostride.safety.guard import LegGuard
from myostride.safety.screen import SensorScreen

_STATUS_PERIOD_NS = 100 * NS_PER_MS


class StatusReporter:
    """Gives the guard's state when it changes, and ten times a second."""

    def __init__(self) -> None:
        self._last = ("", "")
        self._last_ns = -inf

    def due(self, guard: LegGuard, stamp_ns: int) -> SafetyStatus | None:
        status = (guard.state.value, guard.reason)
        if status == self._last and abs(stamp_ns - self._last_ns) < _STATUS_PERIOD_NS:
            return None
        self._last, self._last_ns = status, stamp_ns
        return SafetyStatus(stamp_ns=stamp_ns, state=status[0], reason=status[1])


class LegLoop:
    """Joins a leg to its screen and guard. The live node and lock-step both run this.

    `send(topic, message)` must number the message, if it has no number, and pass it on.
    """

    def __init__(
        self, device: LegDevice, runner: StageRunner, send: Callable[[Topic, Message], None]
    ) -> None:
        rig = device.rig
        assert rig.leg is not None
        assert isinstance(runner.stage, LegGuard)
        self.device = device
        self.guard = runner.stage
        self.stamp_ns = 0
        """Stamp of the newest state."""
        self._runner = runner
        self._send = send
        self._screen = SensorScreen(rig.safety, rig.wearer, rig.leg)
        self._status = StatusReporter()
        self._condition_ns = -inf
        self._has_warned = False

    def tick(self, reading: LegState | None, now_ns: int) -> None:
        """Handle what the device gave at `now_ns`."""
        if reading is not None:
            slip_rad = self.device.belt_slip_rad
            self._screen.follow_belts(slip_rad("knee"), slip_rad("ankle"))
        if state := self._screen.step(reading, now_ns):
            self.stamp_ns = state.stamp_ns
            self._send(t.LEG_STATE, state)
            self.deliver(t.LEG_STATE, state)
        if reading is not None and (world := self.device.world()):
            self._send(t.WEARER, world)
            for harm in self.device.new_harms():
                event = Event(stamp_ns=world.stamp_ns, node="leg_driver", kind="harm", text=harm)
                self._send(t.EVENTS, event)
        if reading is not None and abs(now_ns - self._condition_ns) >= _STATUS_PERIOD_NS:
            self._condition_ns = now_ns
            if condition := self._condition():
                self._send(t.LEG_CONDITION, condition)

    def _condition(self) -> LegCondition | None:
        """The device's, with the screen's warnings. Once there were any, it also says none."""
        condition, warnings = self.device.condition(), self._screen.warnings
        self._has_warned |= bool(warnings)
        if not self._has_warned:
            return condition
        condition = condition or LegCondition(stamp_ns=self.stamp_ns)
        return replace(condition, warnings=(*condition.warnings, *warnings))

    def request(self, action: str, reason: str = "") -> str:
        """Ask to arm, disarm, stop or reset. Returns why not, or nothing."""
        if action == "reset" and not self.guard.is_live():
            self._screen.forgive()
        request = SafetyRequest(stamp_ns=self.stamp_ns, action=action, reason=reason)
        self._send(t.SAFETY_REQUEST, request)
        self.deliver(t.SAFETY_REQUEST, request)
        return self.guard.refusal

    def deliver(self, topic: Topic, message: Message) -> None:
        """Give the guard an input, and the motors whatever it decides."""
        for output in self._runner.deliver(topic, message):
            assert isinstance(output, LegOutput)
            self.device.write(self._screen.for_motors(output))
            self._send(t.LEG_OUTPUT, output)
        if self.stamp_ns and (status := self._status.due(self.guard, self.stamp_ns)):
            self._send(t.SAFETY_STATUS, status)
            self.device.sense(status)
