"""The node that plays a bag to the viewers."""

import time
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from rclpy.clock import Clock, ClockType

from myostride.config.rig_files import rig_text
from myostride.errors import InputError
from myostride.messages.safety import Event
from myostride.pipeline import topics as t
from myostride_ros import middleware, wire
from myostride_ros import standard_messages as standard
from myostride_ros.admission import read_report
from myostride_ros.ledger import DIAGNOSTICS
from myostride_ros.nodes.settable import SettableNode
from myostride_ros.parameters import PROFILE, RIG, profile_parameter
from myostride_ros.watching import PLAYER, SPEEDS
from myostride_ros.watching.tape import Tape

_TICK_S = 0.01
_REPORT_S = 0.1
_LONGEST_TICK_S = 0.1
"""On a computer that cannot keep up, the bag slows down, and the player goes on answering."""
_RUN_UP_S = 0.3
"""So much is read before the place that is sought, to learn the state there."""
_STATES = (
    t.LEG_STATE,
    t.LEG_CONDITION,
    t.GAIT,
    t.GAIT_ESTIMATE,
    t.MODE,
    t.LEARNING,
    t.ACTIVITY,
    t.BAND_COMMAND,
    t.SAFETY_STATUS,
    t.HEALTH,
)
_NOT_PLAYED = ("ready", "end", "closed")
"""Events that would be taken for news of a graph that runs."""


class Player(SettableNode):
    """Publishes a bag's topics as they were recorded, and their mirror in standard types.

    The parameters `paused`, `speed`, `position_s` and `loop` steer it. While it is paused it
    repeats the last state, so that the viewers keep their picture. The mirror is stamped with the
    present time: RViz and rqt cannot follow a time that jumps back.
    """

    def __init__(
        self, tape: Tape, title: str, given: Mapping[str, Any], namespace: str, context: Any
    ) -> None:
        super().__init__(PLAYER, context=context, namespace=namespace, enable_rosout=False)
        self.position_s = 0.0
        self.has_ended = False
        self.sent: Counter[str] = Counter()
        self._tape, self._title = tape, title
        self._began_ns, self._ticked_at = time.time_ns(), time.monotonic()
        self._latest: dict[str, bytes] = {}
        self._reports: dict[str, bytes] = {}
        self._codecs = {topic: wire.codec(topic.type) for topic in (*standard.SOURCES, t.EVENTS)}
        self._outputs = {
            name: self.create_publisher(wire.ros_type(x.type), name, middleware.publisher_qos(x))
            for name, x in t.TOPICS.items()
        }
        self._outputs[DIAGNOSTICS] = self.create_publisher(DiagnosticArray, DIAGNOSTICS, 50)
        for name, (kind, _) in standard.MIRRORED.items():
            self._outputs[name] = self.create_publisher(kind, name, 5)
        setup = tape.bag.setup
        self.declare(RIG, rig_text(setup.rig), "The bag's rig, as YAML.")
        self.declare(PROFILE, profile_parameter(setup.profile), "The bag's profile, as JSON.")
        self.declare("paused", False, "Hold the picture.", writable=True)
        self.declare("loop", False, "Start again at the end.", writable=True)
        self._ranges = {"speed": SPEEDS, "position_s": (0.0, tape.duration_s)}
        self._declare_slider("speed", 1.0, "Times as fast as it was recorded.")
        self._declare_slider(
            "position_s", 0.0, "Go to this time. Diagnostics give the present one."
        )
        self._seek(0.0)
        self.steer(given)
        clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_TICK_S, self._tick, clock=clock)
        self.create_timer(standard.PERIOD_S, self._mirror, clock=clock)
        self.create_timer(_REPORT_S, self._report, clock=clock)

    def value(self, name: str) -> Any:
        return self.get_parameter(name).value

    def takes_unchanged(self) -> bool:
        """The same place can be sought twice."""
        return True

    def change(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        used = {name: self._checked(name, value) for name, value in values.items()}
        if "position_s" in used:
            self._seek(used["position_s"])
        elif self.has_ended and used.get("paused") is False:
            self._seek(0.0)
        return used

    def _checked(self, name: str, value: Any) -> Any:
        if name not in self._ranges:
            if not isinstance(value, bool):
                raise InputError(f"{name}: must be true or false")
            return value
        low, high = self._ranges[name]
        if type(value) not in (int, float) or not low <= value <= high:
            raise InputError(f"{name}: must be a number from {low:g} to {high:g}")
        return float(value)

    def _declare_slider(self, name: str, value: float, description: str) -> None:
        low, high = self._ranges[name]
        limits = [FloatingPointRange(from_value=low, to_value=high)]
        described = ParameterDescriptor(description=description, floating_point_range=limits)
        self.declare_parameter(name, value, described, ignore_override=True)

    def _seek(self, position_s: float) -> None:
        self._records = self._tape.records(position_s - _RUN_UP_S)
        self._next = next(self._records, None)
        self._latest.clear()
        while self._next and self._next[0] < position_s:
            self._remember(*self._next[1:])
            self._next = next(self._records, None)
        self.position_s, self.has_ended, self._ticked_at = position_s, False, time.monotonic()

    def _tick(self) -> None:
        before, self._ticked_at = self._ticked_at, time.monotonic()
        if self.value("paused"):
            return
        until_s = self.position_s + (self._ticked_at - before) * self.value("speed")
        while self._next and self._next[0] <= until_s:
            time_s, name, data = self._next
            self._remember(name, data)
            if name != t.EVENTS.name or self._kind_of(data) not in _NOT_PLAYED:
                self._publish(name, data)
            self._next = next(self._records, None)
            if time.monotonic() - self._ticked_at > _LONGEST_TICK_S:
                until_s = time_s
        self.position_s = min(until_s, self._tape.duration_s)
        if self._next is None and self.value("loop"):
            self._seek(0.0)
        elif self._next is None:
            self.steer({"paused": True})
            self.position_s, self.has_ended = self._tape.duration_s, True

    def _kind_of(self, data: bytes) -> str:
        with suppress(ValueError):
            event = self._codecs[t.EVENTS].decode(data)
            assert isinstance(event, Event)
            return event.kind
        return ""

    def _remember(self, name: str, data: bytes) -> None:
        self._latest[name] = data
        if name == DIAGNOSTICS and (report := read_report(data)) and report.status:
            self._reports[report.status[0].name] = data

    def _publish(self, name: str, message: Any) -> None:
        self._outputs[name].publish(message)
        self.sent[name] += 1

    def _mirror(self) -> None:
        watched = [n for n in standard.MIRRORED if self._outputs[n].get_subscription_count()]
        fresh, now_ns = {}, time.time_ns()
        for topic in standard.SOURCES if watched else ():
            with suppress(KeyError, ValueError):
                message = self._codecs[topic].decode(self._latest[topic.name])
                fresh[topic] = replace(message, stamp_ns=now_ns)
        for name in watched:
            if (made := standard.mirror(name, fresh, self._tape.bag.setup.rig, now_ns)) is not None:
                self._publish(name, made)

    def _report(self) -> None:
        paused = self.value("paused")
        if paused or self.value("speed") < 1:
            for topic in _STATES:
                if data := self._latest.get(topic.name):
                    self._outputs[topic.name].publish(data)
            for data in self._reports.values():
                self._outputs[DIAGNOSTICS].publish(data)
        values = {
            "position_s": round(self.position_s, 2),
            "duration_s": self._tape.duration_s,
            "speed": self.value("speed"),
            "paused": paused,
            "title": self._title,
            "began_ns": self._began_ns,
        }
        status = DiagnosticStatus(
            name=PLAYER,
            message="paused" if paused else "running",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.get_clock().now().to_msg()
        self._outputs[DIAGNOSTICS].publish(report)
