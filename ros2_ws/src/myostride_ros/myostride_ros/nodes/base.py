"""What every node of the graph does: numbered messages, parameters, events and diagnostics."""

import time
from collections import Counter
from collections.abc import Callable, Collection
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from myostride.config.rig import settings_of
from myostride.messages.base import NS_PER_MS, NS_PER_S, Message
from myostride.messages.safety import Event
from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride.pipeline.graph import NodeSpec
from myostride.pipeline.runner import GapCounter, first_seq
from myostride.pipeline.setup import Setup
from myostride.pipeline.topics import Topic
from myostride_ros import middleware, wire
from myostride_ros.overrun import OverrunWatch
from myostride_ros.parameters import to_parameter
from myostride_ros.run_folder import RunFolder

Handler = Callable[[Topic, Any], None]

_DIAGNOSTICS_PERIOD_S = 0.25
_START_MARGIN_NS = 100 * NS_PER_MS
_ON_THE_BEAT_NS = 400_000
_TRIES_FOR_THE_BEAT = 100
_DRAIN_S = 0.3
"""Time that a node goes on handling messages after the sources have stopped."""


class GraphNode(Node):
    """Base of all nodes.

    Each node says `ready` once it is connected to all that it talks to. When all have, the run
    begins at an instant that all work out alike, so no message is sent before it can be recorded.
    """

    def __init__(self, spec: NodeSpec, folder: RunFolder, setup: Setup, context: Any) -> None:
        self.plan = folder.plan()
        super().__init__(
            spec.name, context=context, namespace=self.plan.namespace, enable_rosout=False
        )
        self.spec = spec
        self.folder = folder
        self.setup = setup
        self.restarts = folder.count_start(spec.name)
        self.idle = self.plan.idle.get(spec.name, "")
        self.epoch_ns = 0
        """When the run began; 0 until it has."""
        self.run_is_over = False
        self.closing_since: float | None = None
        self.overrun_watch: OverrunWatch | None = None
        self.sent: Counter[str] = Counter()
        self.gaps = GapCounter()
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._ready: dict[str, int] = {}
        self._ended: set[str] = set()
        self._readers: list[tuple[Topic, Any]] = []
        self._writers = {
            topic: self.create_publisher(
                wire.ros_type(topic.type), topic.name, middleware.publisher_qos(topic)
            )
            for topic in (*spec.outputs, t.EVENTS)
        }
        self._encoders = {topic: wire.codec(topic.type).encode for topic in self._writers}
        self._diagnostics = self.create_publisher(DiagnosticArray, middleware.DIAGNOSTICS, 10)
        self.subscribe(t.EVENTS, self._on_event)
        self._connecting = self.every(0.05, self._await_connections)
        self.every(_DIAGNOSTICS_PERIOD_S, self._report)

    # What a subclass fills in.

    def begin(self) -> None:
        """The run begins at `epoch_ns`, which may be a moment ahead."""

    def problem(self) -> str:
        """What is wrong with this node; empty if nothing is."""
        return ""

    def figures(self) -> dict[str, Any]:
        """Present values, for diagnostics and the closing summary."""
        return {}

    def keep_up(self) -> None:
        """Do what cannot wait, while another node of this process overruns."""

    def wind_down(self) -> None:
        """Make the devices safe and stop making data. Messages still flow for a moment."""

    def is_drained(self) -> bool:
        assert self.closing_since is not None
        return time.monotonic() - self.closing_since > _DRAIN_S

    def release(self) -> None:
        """Let go of devices and files. Called once, whatever went before."""

    # What it can use.

    def every(self, period_s: float, callback: Callable[[], None]) -> Any:
        """A timer that goes on when the computer's clock is set back."""
        return self.create_timer(period_s, callback, clock=self._steady_clock)

    def in_turn(self, period_s: float, callback: Callable[[], None]) -> None:
        """A timer in step with the epoch: on the beat for the leg, and off it for other nodes.

        Their work then falls between the leg's readings, and not between one and its command.
        """
        leg, period_ns = self.setup.rig.leg, round(period_s * NS_PER_S)
        offset_s = 0.5 / leg.rate_hz if leg and self.spec is not graph.LEG_DRIVER else 0.0
        beat_ns = self.epoch_ns + round(offset_s * NS_PER_S)
        tries = _TRIES_FOR_THE_BEAT

        def tick() -> None:
            nonlocal tries
            if tries:  # a timer keeps the phase at which it was last reset
                late_ns = (time.time_ns() - beat_ns) % period_ns
                tries = 0 if late_ns < _ON_THE_BEAT_NS else tries - 1
                timer.timer_period_ns = period_ns - late_ns if tries else period_ns
                timer.reset()
            callback()

        timer = self.every(period_s, tick)

    def declare_settings(self, writable: Collection[str] = ()) -> None:
        """Declare the node's sections of the rig. Only those in `writable` can be changed."""
        for key, value, description in settings_of(self.setup.rig, self.spec.sections):
            self.declare(key, value, description, key.partition(".")[0] in writable)

    def declare(self, name: str, value: Any, description: str, writable: bool = False) -> None:
        descriptor = ParameterDescriptor(
            description=description, read_only=not writable, dynamic_typing=True
        )
        self.declare_parameter(name, to_parameter(value), descriptor, ignore_override=True)

    def listen(self, handler: Handler, complete: bool = False) -> None:
        """Subscribe to the topics that the plan gives this node."""
        for name in self.plan.listens[self.spec.name]:
            self.subscribe(t.TOPICS[name], handler, complete)

    def subscribe(self, topic: Topic, handler: Handler, complete: bool = False) -> None:
        decode, admit = wire.codec(topic.type).decode, self.gaps.admit

        def receive(data: bytes) -> None:
            try:
                message = decode(data)
            except ValueError:
                self.gaps.dropped += 1
                return
            if topic is t.EVENTS or admit(topic, message.seq):
                handler(topic, message)

        qos = middleware.complete_qos(topic) if complete else middleware.fresh_qos(topic)
        self.subscribe_raw(topic, receive, qos)

    def subscribe_raw(self, topic: Topic, callback: Callable[..., None], qos: Any) -> None:
        kind = wire.ros_type(topic.type)
        reader = self.create_subscription(kind, topic.name, callback, qos, raw=True)
        self._readers.append((topic, reader))

    def send(self, topic: Topic, message: Message) -> None:
        """Number and publish `message`."""
        message.seq = first_seq(self.restarts) + self.sent[topic.name]
        self.send_bytes(topic, self._encoders[topic](message))

    def send_bytes(self, topic: Topic, data: bytes) -> None:
        self.sent[topic.name] += 1
        self._writers[topic].publish(data)

    def announce(self, kind: str, text: str = "") -> None:
        """Publish an event."""
        event = Event(stamp_ns=time.time_ns(), node=self.spec.name, kind=kind, text=text)
        self.send(t.EVENTS, event)

    def finish(self) -> None:
        """Release everything, and leave this node's figures for the closing summary."""
        self.release()
        self.announce("closed")
        report = {"sent": self.sent, "dropped": self.gaps.dropped, "restarts": self.restarts}
        self.folder.put(
            f"{self.spec.name}.report", report | {"problem": self.problem(), **self.figures()}
        )

    def _await_connections(self) -> None:
        listens = self.plan.listens
        published = {topic for spec in graph.NODES for topic in spec.outputs}
        connected = all(
            reader.get_publisher_count() for topic, reader in self._readers if topic in published
        ) and all(
            publisher.get_subscription_count() >= sum(topic.name in n for n in listens.values())
            for topic, publisher in self._writers.items()
        )
        # A restarted node cannot wait for all the others: another of them may be dead too.
        epoch_ns = self.folder.get("epoch") if self.restarts else None
        if connected or (epoch_ns and self.sent[middleware.DIAGNOSTICS] >= 8):
            self._connecting.cancel()
            self.announce("ready", f"restart {self.restarts}" if self.restarts else "")
            if epoch_ns:
                self._begin_at(epoch_ns)

    def _begin_at(self, epoch_ns: int) -> None:
        if not self.epoch_ns and self.closing_since is None:
            self.epoch_ns = epoch_ns
            self.begin()

    def _on_event(self, _: Topic, event: Event) -> None:
        if event.kind == "ready" and not self.epoch_ns:
            self._ready.setdefault(event.node, event.stamp_ns)
            if self._ready.keys() >= self.plan.listens.keys():
                epoch_ns = self.folder.get("epoch") or max(self._ready.values()) + _START_MARGIN_NS
                self.folder.put("epoch", epoch_ns)
                self._begin_at(epoch_ns)
        elif event.kind == "end":
            self._ended.add(event.node)
            self.run_is_over = self._ended >= set(self.plan.sources)

    def _report(self) -> None:
        problem = self.problem()
        state = f"idle: {self.idle}" if self.idle else "running" if self.epoch_ns else "starting"
        values = {"dropped": self.gaps.dropped, "restarts": self.restarts, **self.figures()}
        report = DiagnosticArray()
        report.header.stamp = self.get_clock().now().to_msg()
        report.status = [
            DiagnosticStatus(
                level=DiagnosticStatus.ERROR if problem else DiagnosticStatus.OK,
                name=self.spec.name,
                message=problem or state,
                hardware_id=self.setup.rig.name,
                values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
            )
        ]
        self._diagnostics.publish(report)
        self.sent[middleware.DIAGNOSTICS] += 1
