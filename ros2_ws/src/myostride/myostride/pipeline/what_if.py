"""What the stages would have commanded on the same sensors, under other settings."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from myostride.errors import InputError
from myostride.messages.base import Message
from myostride.messages.safety import Event
from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride.pipeline.graph import NodeSpec
from myostride.pipeline.graph_bag import GraphBag
from myostride.pipeline.leg_loop import StatusReporter
from myostride.pipeline.loading import named_files
from myostride.pipeline.runner import StageRunner
from myostride.pipeline.setup import Setup
from myostride.pipeline.stages import Idle
from myostride.pipeline.topics import Topic
from myostride.pipeline.tuning import Tuning, tune
from myostride.safety.guard import LegGuard

CAVEAT = (
    "Recorded sensors cannot react: this is what would have been commanded on the same readings, "
    "not how leg and wearer would have moved."
)

_FIXED_BY_THE_RECORDING = (
    "sim",
    "supervisor",
    "leg.rate_hz",
    "leg.torque_scale",
    "leg.thigh_imu_deg",
    "leg.shank_imu_deg",
    "emg.rate_hz",
)

Sink = Callable[[Topic, Message, int], None]


def changed_setup(setup: Setup, changes: Mapping[str, Any]) -> Setup:
    """`setup` with `changes`, and with any profile or model that they name read in."""
    for key in changes:
        if any(f"{key}.".startswith(f"{fixed}.") for fixed in _FIXED_BY_THE_RECORDING):
            raise InputError(f"--set {key}: that shaped the recorded signals, and cannot be undone")
    rig = setup.rig.changed(changes)
    names = {key: changes.get(key) for key in ("wearer.profile", "decoder.model")}
    profile, model = named_files(rig.changed(names))
    return replace(
        setup,
        rig=rig,
        profile=profile or setup.profile,
        model=model if "decoder.model" in changes else setup.model,
    )


class OpenLoop:
    """All stages, fed a bag's sensors and requests, with no delay between one and the next.

    `sink(topic, message, log_ns)` gets what is fed in and what comes out. Settings that were
    changed during the run change here too, except for those in `pinned`.
    """

    def __init__(self, bag: GraphBag, setup: Setup, sink: Sink, pinned: Mapping[str, Any]) -> None:
        self._bag, self._setup, self._sink, self._pinned = bag, setup, sink, pinned
        self._runners: dict[NodeSpec, StageRunner] = {}
        self._listeners: dict[Topic, list[NodeSpec]] = {topic: [] for topic in t.TOPICS.values()}
        self._queue: deque[tuple[Topic, Message]] = deque()
        self._status = StatusReporter()
        self._statuses = 0
        self.failures: list[str] = []
        """Why each stage that has fallen silent did so."""
        self._computed = set()
        for spec in graph.NODES:
            if spec.build and not isinstance(stage := spec.build(setup), Idle):
                self._runners[spec] = StageRunner(stage, spec.inputs)
                for topic in spec.inputs:
                    # The guard must know of a reading before the command that answers it.
                    self._listeners[topic].insert(0, spec)
            if spec.build and (
                spec in self._runners or not isinstance(spec.build(bag.setup), Idle)
            ):
                self._computed.add(spec.outputs[0])
        asides = {t.GAIT_ESTIMATE, *({t.LEARNING} if t.MODE in self._computed else ())}
        self.sources = set(t.TOPICS.values()) - self._computed - {t.SAFETY_STATUS, *asides}

    def feed(self, topic: Topic, message: Message, log_ns: int) -> None:
        """Take one recorded message, and compute all that follows from it."""
        if topic not in self.sources:
            return
        if isinstance(message, Event) and (tuning := self._bag.tuning(message)):
            message = self._tune(message, tuning)
        self._queue.append((topic, message))
        while self._queue:
            topic, message = self._queue.popleft()
            self._sink(topic, message, log_ns)
            for spec in self._listeners[topic]:
                runner = self._runners[spec]
                for output in runner.deliver(topic, message):
                    self._queue.append((spec.outputs[0], output))
                if aside := runner.aside():
                    self._queue.append((spec.outputs[1], aside))
                if failure := runner.new_failure():
                    self.failures.append(failure)
                if topic is t.LEG_STATE and isinstance(runner.stage, LegGuard):
                    self._report(runner.stage, message.stamp_ns)

    def _report(self, guard: LegGuard, stamp_ns: int) -> None:
        if status := self._status.due(guard, stamp_ns):
            self._statuses += 1
            status.seq = self._statuses
            self._queue.append((t.SAFETY_STATUS, status))

    def _tune(self, event: Event, tuning: Tuning) -> Event:
        spec = next((spec for spec in self._runners if spec.name == event.node), None)
        if spec is None:
            return event
        runner = self._runners[spec]
        tuning = Tuning(
            changes={k: v for k, v in tuning.changes.items() if k not in self._pinned},
            profile=None if "wearer.profile" in self._pinned else tuning.profile,
            step=runner.steps,
        )
        self._setup = tune(spec, runner.stage, self._setup, tuning)
        return replace(event, text=tuning.model_dump_json())
