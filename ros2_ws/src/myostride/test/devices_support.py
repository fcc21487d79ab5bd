"""Emulators running in a thread, with known signals behind them, and ways to wait on drivers."""

import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from devices_clock_support import stepped_clock

from myostride.config.rig import Rig
from myostride.devices.emulators.band import BandEmulator
from myostride.devices.emulators.boards import FramedEmulator, UartBoardEmulator
from myostride.devices.emulators.lsl import LslEmulator
from myostride.devices.emulators.open_ephys import OpenEphysEmulator
from myostride.devices.emulators.trigno import EmulatedSensor, TrignoEmulator
from myostride.devices.registry import band_device, emg_device
from myostride.settings import override, validate

PATIENCE_S = 60
STEP_S = 0.005


def rig_of(changes=None, **sections):
    return validate(Rig, override({"format_version": 1, **sections}, changes or {}), "test rig")


def handles():
    """How many files, sockets and threads this process has."""
    return len(list(Path("/proc/self/fd").iterdir())), threading.active_count()


class Bench:
    """Steps `emulator` in a thread, and polls `device` in the test's own.

    Both run on a stepped clock, unless `is_stepped` is off for a library's native threads.
    """

    emulator = device = None
    is_stepped = True

    def __init__(self):
        self.received = []
        self.messages = set()
        self._lock = threading.Lock()
        self._clock = ExitStack()

    def __enter__(self):
        self.threads = threading
        if self.is_stepped:
            self.threads = self._clock.enter_context(stepped_clock()).threading
        self.epoch_ns, self._done = time.time_ns(), self.threads.Event()
        self._thread = self.threads.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        with self._clock:
            if self.device:
                self.device.close()
            assert self._thread.is_alive(), "the emulator crashed"
            self._done.set()
            self._thread.join()
            self.shut_down()

    def shut_down(self):
        self.emulator.unplug()

    def step(self, now_ns):
        self.emulator.step(now_ns)

    def _run(self):
        while not self._done.wait(STEP_S):
            with self._lock:
                self.step(time.time_ns())

    @contextmanager
    def paused(self):
        with self._lock:
            yield self.emulator

    def unplug(self):
        with self.paused() as emulator:
            emulator.unplug()

    def plug(self):
        with self.paused() as emulator:
            emulator.plug()

    def poll(self):
        result = self.device.read(time.time_ns())
        self.received += result if isinstance(result, list) else [result] * bool(result)
        self.messages.add(self.device.status().message)

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while True:
            self.poll()
            if result := condition():
                return result
            assert time.monotonic() < deadline, f"gave up; the driver said {self.messages}"
            time.sleep(STEP_S)

    def until_says(self, words, ok=False):
        self.until(lambda: words in self.device.status().message and self.device.status().ok == ok)

    def until_ok(self):
        self.until(lambda: self.device.status().ok)

    def receive(self, count):
        """The next `count` or more things that the driver returns."""
        self.received = []
        self.until(lambda: len(self.received) >= count)
        return self.received

    def poll_for(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def stall(self, seconds=1.5):
        self.emulator.faults.stalled = True
        self.until_says("stalled: no data")
        self.poll_for(seconds - 0.25)
        self.emulator.faults.stalled = False


class EmgBench(Bench):
    """The first channel counts the samples, and the second is its mirror image."""

    def __init__(self, driver, folder, changes=None, emulator=None):
        super().__init__()
        self.rate_hz, self.unit, self.period = 2000.0, 1e-7, 30_000
        emg = {"driver": driver}
        if driver == "uart_board":
            self.rate_hz, self.unit, self.period = 100.0, 1.0, 450
            emg |= {"rate_hz": 100, "signal": "level", "unit": ""}
        self.emulator = emulator or self._emulator(driver, folder)
        scale = {"unit_per_count": self.unit} if driver in ("framed", "lsl") else {}
        self.rig = rig_of(changes, emg=emg | {"options": self.emulator.options() | scale})
        self.device = emg_device(self.rig)
        self._made, self.is_stepped = 0, driver not in ("open_ephys", "lsl")

    def _emulator(self, driver, folder):
        sensors = [EmulatedSensor(1, start_index=5), EmulatedSensor(2, start_index=3)]
        return {
            "trigno": lambda: TrignoEmulator(sensors, start_s=0.05),
            "uart_board": lambda: UartBoardEmulator(folder / "emg"),
            "framed": lambda: FramedEmulator(folder / "emg", self.unit),
            "open_ephys": lambda: OpenEphysEmulator([0, 1], self.rate_hz),
            "lsl": lambda: LslEmulator(folder.name, 2, self.rate_hz, self.unit),
        }[driver]()

    def step(self, now_ns):
        due = int((now_ns - self.epoch_ns) * self.rate_hz / 1e9)
        if due > self._made:
            counts = np.arange(self._made, due) % self.period + 1
            rows = np.column_stack([counts, self.mirror(counts)]) * self.unit
            self.emulator.push(rows.astype(np.float32), self._taken_ns(due - 1))
            self._made = due
        super().step(now_ns)

    def mirror(self, counts):
        return 500 - counts if self.unit == 1 else -counts

    def _taken_ns(self, index):
        return self.epoch_ns + round(index * 1e9 / self.rate_hz)

    def counts(self, blocks):
        """The first channel's counts, having checked that every row is one that was sent."""
        rows = np.concatenate([block.samples for block in blocks]) / self.unit
        counts = np.rint(rows[:, 0])
        np.testing.assert_allclose(rows, np.column_stack([counts, self.mirror(counts)]), atol=0.02)
        return counts.astype(int)

    def is_unbroken(self, blocks):
        return bool((np.diff(self.counts(blocks)) % self.period == 1).all())

    def stamp_error_s(self, block):
        """By how much the stamp is later than the first sample truly was."""
        period_s = self.period / self.rate_hz
        error_s = (block.stamp_ns - self._taken_ns(int(self.counts([block])[0]) - 1)) / 1e9
        return (error_s + period_s / 2) % period_s - period_s / 2


class BandBench(Bench):
    """Repeats `command` with every poll, as the band's node does."""

    def __init__(self, folder, shape="band", changes=None, driver="serial", **emulator):
        super().__init__()
        self.motors = 7 if shape == "band" else 16
        self.emulator = BandEmulator(folder / "band", **{"motors": self.motors} | emulator)
        options = self.emulator.options() if driver == "serial" else {}
        self.rig = rig_of(changes, band={"driver": driver, "shape": shape, "options": options})
        self.device = band_device(self.rig)
        self.command = None

    def poll(self):
        if self.command:
            self.device.write(self.command)
        super().poll()
