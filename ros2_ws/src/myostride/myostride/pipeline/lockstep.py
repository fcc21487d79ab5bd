"""The whole graph in one thread, as fast as it will go, with the same stages and devices."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Self

from myostride.devices.base import Device
from myostride.devices.registry import band_device, emg_device, leg_device
from myostride.errors import InputError
from myostride.messages.base import NS_PER_MS, NS_PER_S, Message
from myostride.messages.decoding import ModeEstimate
from myostride.messages.feedback import BandCommand
from myostride.messages.leg import LegCondition, LegState
from myostride.messages.safety import Event
from myostride.messages.signals import MuscleActivity
from myostride.messages.sim import WearerState
from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride.pipeline.leg_loop import LegLoop
from myostride.pipeline.runner import GapCounter, StageRunner
from myostride.pipeline.setup import Setup
from myostride.pipeline.stages import Idle
from myostride.pipeline.topics import Topic
from myostride.safety.supervisor import Supervisor

EPOCH_NS = 1_000 * NS_PER_S
"""Where simulated time starts: a constant, so that a run can be repeated exactly."""

_HEALTH_PERIOD_NS = 100 * NS_PER_MS
_ANNOUNCEMENT_PERIOD_NS = 30 * NS_PER_MS

Tap = Callable[[Topic, Message], None]


class Tamper:
    """Sits between devices and stages, to inject faults. This base class changes nothing."""

    def clock(self, now_ns: int) -> int:
        """What the host's clock shows."""
        return now_ns

    def reading(self, reading: LegState) -> LegState | None:
        """What the leg's sensors give, before the screen."""
        return reading

    def transit(self, topic: Topic, message: Message) -> Iterable[Message]:
        """What arrives when `message` is sent."""
        return (message,)


class LockStep:
    """Runs a rig of simulated or recorded devices. Each tick is one period of the leg.

    `tap` sees every message as it is sent. With `announce_modes` a simulated operator stands in
    for the classifier and calls out what the wearer is doing; that serves to gather training
    data and to test a controller on its own, and says nothing about decoding.
    """

    def __init__(
        self,
        setup: Setup,
        tap: Tap | None = None,
        tamper: Tamper | None = None,
        announce_modes: bool = False,
    ) -> None:
        rig = setup.rig
        self.leg = leg_device(rig) if rig.leg else None
        self.emg = emg_device(rig) if rig.emg else None
        self.band = band_device(rig) if rig.band else None
        self._devices: list[Device] = [d for d in (self.leg, self.emg, self.band) if d]
        if any(device.physical for device in self._devices):
            raise InputError(f"rig {rig.name}: only simulated or recorded devices run in lock-step")
        self.now_ns = EPOCH_NS
        self.tap = tap
        self.tamper = tamper
        self._period_ns = round(NS_PER_S / (rig.leg.rate_hz if rig.leg else 200))
        self._emg_channels = rig.emg.channels if rig.emg else ()
        self._queue: deque[tuple[Topic, Message]] = deque()
        self._sent: Counter[Topic] = Counter()
        self._gaps = GapCounter()
        self._supervisor = Supervisor(rig.supervisor, rig.muscles, (), (), EPOCH_NS)
        self._health_ns = self._announced_ns = 0
        self._stack = ExitStack()
        self._listeners: dict[Topic, list[Tap]] = {topic: [] for topic in t.TOPICS.values()}
        self.runners: dict[str, StageRunner] = {}
        self.leg_loop: LegLoop | None = None
        self.failures: list[str] = []
        """Why each stage that has fallen silent did so."""
        self._connect(setup, announce_modes)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            for device in self._devices:
                stack.enter_context(device).start(EPOCH_NS)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def elapsed_s(self) -> float:
        return (self.now_ns - EPOCH_NS) / NS_PER_S

    @property
    def finished(self) -> bool:
        """Whether the scenario or recording has ended."""
        source = self.leg or self.emg
        return source is None or source.status().finished

    def run(self, duration_s: float | None = None) -> None:
        """Tick for `duration_s` more, or to the end."""
        end_ns = None if duration_s is None else self.now_ns + round(duration_s * NS_PER_S)
        while not self.finished and (end_ns is None or self.now_ns < end_ns):
            self.tick()

    def tick(self) -> None:
        """Read each device once, and pass on messages until none is left."""
        now_ns = self.now_ns
        if self.leg_loop:
            reading = self.leg_loop.device.read(now_ns)
            if reading is not None and self.tamper:
                self.leg_loop.tick(self.tamper.reading(reading), self.tamper.clock(now_ns))
            elif reading is not None:
                self.leg_loop.tick(reading, reading.stamp_ns)
            self._drain()
        if self.emg:
            for block in self.emg.read(now_ns):
                self.send(t.EMG if block.channels == self._emg_channels else t.SENSORS, block)
            self._drain()
        if self.band:
            for pulse in self.band.read(now_ns):
                self.send(t.BAND_PULSE, pulse)
        if now_ns - self._health_ns >= _HEALTH_PERIOD_NS:
            self._health_ns = now_ns
            self.send(t.HEALTH, self._supervisor.health(now_ns, now_ns))
        self._drain()
        self.now_ns += self._period_ns

    def send(self, topic: Topic, message: Message) -> None:
        """Publish `message`. Its listeners get it within the present or the next tick."""
        self._sent[topic] += 1
        message.seq = self._sent[topic]
        if self.tap:
            self.tap(topic, message)
        self._queue.append((topic, message))

    def _drain(self) -> None:
        while self._queue:
            topic, sent = self._queue.popleft()
            for message in self.tamper.transit(topic, sent) if self.tamper else (sent,):
                if self._gaps.admit(topic, message.seq):
                    for listener in self._listeners[topic]:
                        listener(topic, message)

    def _connect(self, setup: Setup, announce_modes: bool) -> None:
        for spec in graph.NODES:
            if spec.build is None or (announce_modes and spec is graph.MODE_CLASSIFIER):
                continue
            if isinstance(stage := spec.build(setup), Idle):
                continue
            runner = self.runners[spec.name] = StageRunner(stage, spec.inputs)
            if spec is graph.LEG_DRIVER and self.leg:
                self.leg_loop = LegLoop(self.leg, runner, self.send)
                self._listen((t.JOINT_COMMAND, t.HEALTH), self.leg_loop.deliver)
            else:
                self._listen(spec.inputs, partial(self._step, spec.name, spec.outputs))
        self._listen(graph.EMG_ACQUISITION.inputs, self._sense_emg)
        self._listen((t.EFFORT,), self._sense_leg)
        self._listen((t.BAND_COMMAND,), self._drive_band)
        self._listen(graph.SAFETY_SUPERVISOR.inputs, self._supervise)
        if announce_modes:
            self._listen((t.WEARER,), self._announce)

    def _listen(self, topics: Iterable[Topic], listener: Tap) -> None:
        for topic in topics:
            self._listeners[topic].append(listener)

    def _step(self, node: str, outputs: Sequence[Topic], topic: Topic, message: Message) -> None:
        runner = self.runners[node]
        for result in runner.deliver(topic, message):
            self.send(outputs[0], result)
        if aside := runner.aside():
            self.send(outputs[1], aside)
        if failure := runner.new_failure():
            self.failures.append(failure)
            self.send(t.EVENTS, Event(stamp_ns=self.now_ns, node=node, kind="fault", text=failure))

    def _sense_emg(self, _: Topic, message: Message) -> None:
        if self.emg:
            self.emg.sense(message)

    def _sense_leg(self, _: Topic, message: Message) -> None:
        if self.leg:
            self.leg.sense(message)

    def _drive_band(self, _: Topic, command: Message) -> None:
        if self.band and isinstance(command, BandCommand):
            self.band.write(command)

    def _supervise(self, _: Topic, message: Message) -> None:
        if isinstance(message, MuscleActivity):
            self._supervisor.hear_activity(message, self.now_ns)
        elif isinstance(message, LegCondition):
            self._supervisor.hear_leg(message)

    def _announce(self, _: Topic, wearer: Message) -> None:
        assert isinstance(wearer, WearerState)
        if wearer.stamp_ns - self._announced_ns >= _ANNOUNCEMENT_PERIOD_NS:
            self._announced_ns = stamp_ns = wearer.stamp_ns
            self.send(
                t.MODE,
                ModeEstimate(stamp_ns=stamp_ns, mode=wearer.mode, confidence=1.0, rejected=False),
            )
