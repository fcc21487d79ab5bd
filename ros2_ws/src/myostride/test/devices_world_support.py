"""Every stage on the real drivers and their emulators, on a clock that only the caller moves."""

import json
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

from devices_clock_support import stepped_clock

from myostride.config.rig import Rig
from myostride.config.rig_files import load_rig
from myostride.devices.base import Device
from myostride.devices.emulators.chips import BusEmulator
from myostride.devices.emulators.world import World
from myostride.devices.leg.buses import EmulatedBus
from myostride.devices.leg.sensors import SampledSensor, Sensed
from myostride.errors import DeviceError
from myostride.pipeline import topics as t
from myostride.pipeline.loading import load_setup
from myostride.pipeline.lockstep import EPOCH_NS, LockStep

# emulated.yaml is lenient, for a busy machine. These are the limits of a real leg.
REAL_LIMITS = {
    "leg.rate_hz": 200,
    "leg.options.watchdog_ms": 100,
    "emg.block_ms": 10,
    "control.emg_timeout_ms": 60,
    "safety": Rig(format_version=1).safety.model_dump(),
}


class Walk:
    def __init__(self, world, folder):
        self.world, self._folder = world, folder
        self.now_ns = EPOCH_NS
        self.seen = {topic: [] for topic in t.TOPICS.values()}

    def pass_time(self, seconds):
        """Let the world go on with no host, as after its death."""
        for _ in range(round(seconds * 200)):
            time.sleep(0.005)
            self.now_ns += 5_000_000
            self.world.step(self.now_ns)

    def run(self, seconds):
        for _ in range(round(seconds * 200)):
            self.pass_time(0.005)
            self.graph.now_ns = self.now_ns
            self.graph.tick()
            self.world.step(self.now_ns)

    @property
    def truth(self):
        return json.loads((self._folder / "truth.json").read_text())


@contextmanager
def sensors_in_step(world):
    """Chips are read when they are polled, which saves the turns of their threads."""
    buses = {str(bus.path): bus for bus in world._emulators if isinstance(bus, BusEmulator)}

    def connect(bus, path):
        bus.exchange, bus.close = buses[path].answer, lambda: None

    def poll(sensor):
        with suppress(DeviceError):
            return sensor.sample() or Sensed()
        return Sensed()

    with (
        patch.object(EmulatedBus, "__init__", connect),
        patch.multiple(SampledSensor, poll=poll, _run=lambda sensor: None),
    ):
        yield


@contextmanager
def emulated_walk(changes=None, name="emulated"):
    rig = load_rig(name, (REAL_LIMITS if name == "emulated" else {}) | (changes or {}))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        walk = Walk(World(rig, folder), folder)
        stack.callback(walk.world.close)
        threads = stack.enter_context(stepped_clock()).threading
        stack.enter_context(patch("time.time_ns", lambda: walk.now_ns))
        stack.enter_context(sensors_in_step(walk.world))
        setup = load_setup(rig.changed(walk.world.changes()))
        with patch.object(Device, "physical", False):  # or lock-step would refuse these drivers
            walk.graph = LockStep(setup, lambda topic, message: walk.seen[topic].append(message))
        opened = threads.Event()

        def answer():
            while not opened.is_set():
                walk.pass_time(0.005)

        (thread := threads.Thread(target=answer)).start()
        try:
            stack.enter_context(walk.graph)
        finally:
            opened.set()
            thread.join()
        walk.graph.leg_loop.request("disarm")
        yield walk
