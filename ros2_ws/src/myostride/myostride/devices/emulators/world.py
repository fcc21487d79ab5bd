"""The process behind `emulate: true`: a simulated wearer and leg, seen only through emulators.

It reads a rig as one line of JSON, answers with the changes that lead the drivers to it, and runs
until its standard input closes.
"""

import contextlib
import gc
import json
import os
import select
import sys
import tempfile
import time
from math import degrees
from pathlib import Path
from typing import Any

from myostride.config.rig import Rig
from myostride.devices.emg.brainflow_board import BrainFlowOptions
from myostride.devices.emg.framed import FramedOptions
from myostride.devices.emg.lsl import LslOptions
from myostride.devices.emg.open_ephys import OpenEphysOptions
from myostride.devices.emg.trigno import STANDARD_GRAVITY_M_S2, TrignoOptions
from myostride.devices.emulators.band import BandEmulator
from myostride.devices.emulators.boards import FramedEmulator, UartBoardEmulator
from myostride.devices.emulators.chips import BusEmulator
from myostride.devices.emulators.cyton import CytonEmulator
from myostride.devices.emulators.leg import DRIVERS, EmulatedLeg
from myostride.devices.emulators.lsl import LslEmulator
from myostride.devices.emulators.open_ephys import OpenEphysEmulator
from myostride.devices.emulators.trigno import EmulatedSensor, TrignoEmulator
from myostride.devices.emulators.wire import EmgEmulator, Emulator
from myostride.devices.registry import band_device, emg_device, leg_device
from myostride.errors import InputError, MyostrideError
from myostride.messages.base import NS_PER_S
from myostride.messages.leg import LegState
from myostride.messages.sim import WearerState
from myostride.storage import replace_content

_IDLE_HZ = 200.0
_TRIGNO_START_S = 2.0
_REPORT_NS = NS_PER_S // 4
_MOST_AT_ONCE_NS = NS_PER_S // 2
_MEMORY = "/dev/shm"
_SEGMENTS = ("thigh", "shank", "foot")


def _no_emulator(rig: Rig, kind: str) -> InputError:
    driver = getattr(rig, kind).driver
    return InputError(f"rig {rig.name}: emulate: the {kind} driver {driver!r} has no emulator")


def _amplifier(rig: Rig, folder: Path) -> EmgEmulator:
    assert rig.emg is not None
    emg, count = rig.emg, len(rig.emg.channels)
    if emg.driver == "uart_board":
        return UartBoardEmulator(folder / "emg")
    if emg.driver == "framed":
        board = FramedOptions(**emg.options)
        return FramedEmulator(folder / "emg", board.unit_per_count, board.delay_ms, board.jitter_ms)
    if emg.driver == "open_ephys":
        gui = OpenEphysOptions(**emg.options)
        channels, stream = gui.channels or range(count), gui.stream or "example_data"
        return OpenEphysEmulator(channels, emg.rate_hz, gui.unit_per_count, stream)
    if emg.driver == "lsl":
        return LslEmulator(
            folder.name, count, emg.rate_hz, LslOptions(**emg.options).unit_per_count
        )
    if emg.driver == "brainflow":
        inputs = BrainFlowOptions(**emg.options).channels or range(1, count + 1)
        return CytonEmulator(folder / "emg", inputs)
    if emg.driver == "trigno":
        base = TrignoOptions(**emg.options)
        numbers = dict.fromkeys([*(base.sensors or range(1, count + 1)), *base.imus.values()])
        sensors = [EmulatedSensor(number, slot) for slot, number in enumerate(numbers, 1)]
        return TrignoEmulator(sensors, emg.rate_hz, base.family, _TRIGNO_START_S)
    raise _no_emulator(rig, "emg")


class World:
    """Every emulator of a rig, and the simulation that feeds them."""

    def __init__(self, rig: Rig, folder: Path) -> None:
        for section, build in (
            (rig.emg, emg_device),
            (rig.leg, leg_device),
            (rig.band, band_device),
        ):
            if section:
                build(rig)
        if rig.band and rig.band.driver != "serial":
            raise _no_emulator(rig, "band")
        if rig.leg and rig.leg.driver not in DRIVERS:
            raise _no_emulator(rig, "leg")
        self._rig, self._report = rig, folder / "truth.json"
        self._leg = EmulatedLeg(rig, folder) if rig.leg else None
        self._amplifier = _amplifier(rig, folder) if rig.emg else None
        self._band = BandEmulator(folder / "band", rig.band.motors) if rig.band else None
        self._period_ns = round(NS_PER_S / (rig.leg.rate_hz if rig.leg else _IDLE_HZ))
        self._emulators: list[Emulator] = [e for e in (self._amplifier, self._band) if e]
        if self._leg:
            self._emulators += [self._leg.adapter, *self._leg.sensors.emulators.values()]
        if rig.emg:
            simulated = {"emg.driver": "simulated", "emg.options": {}}
            block_ms = max(1.0, self._period_ns / 1e6)
            self._muscles = emg_device(rig.changed(simulated | {"emg.block_ms": block_ms}))
            self._muscles.open()
        self._imus = TrignoOptions(**rig.emg.options).imus if self._is_trigno() and rig.emg else {}
        self._due_ns = self._reported_ns = 0

    def _is_trigno(self) -> bool:
        return isinstance(self._amplifier, TrignoEmulator)

    def changes(self) -> dict[str, Any]:
        """The dotted changes to the rig that lead its drivers here."""
        changes = self._leg.changes() if self._leg else {}
        for kind, emulator in (("emg", self._amplifier), ("band", self._band)):
            if emulator:
                changes |= {f"{kind}.options.{k}": value for k, value in emulator.options().items()}
        return changes

    def step(self, now_ns: int) -> None:
        """Bring the simulation up to `now_ns`, and let every emulator answer and send."""
        if not self._due_ns:
            self._due_ns = now_ns
            if self._leg:
                self._leg.device.start(now_ns)
            if self._amplifier:
                self._muscles.start(now_ns)
        # A world that is far behind catches up in parts, and keeps answering in between.
        until_ns = min(now_ns, self._due_ns + _MOST_AT_ONCE_NS)
        while self._due_ns <= until_ns:
            self._advance(self._due_ns)
            self._due_ns += self._period_ns
        for emulator in self._emulators:
            emulator.step(time.time_ns())

    def run(self, until_closed: int) -> None:
        """Keep pace with the clock until the file descriptor `until_closed` ends."""
        # Only these are asked questions whose answers cannot wait for the next period.
        eager = [e for e in (self._leg and self._leg.adapter, self._band) if e]
        eager += [e for e in self._emulators if isinstance(e, BusEmulator)]
        while True:
            by_fd = {fd: emulator for emulator in eager for fd in emulator.filenos()}
            wait_ns = min(max(0, self._due_ns - time.time_ns()), self._period_ns)
            ready, _, _ = select.select([until_closed, *by_fd], [], [], wait_ns / NS_PER_S)
            if until_closed in ready and not os.read(until_closed, 1024):
                return
            if self._due_ns <= (now_ns := time.time_ns()):
                self.step(now_ns)
            else:
                for fd in by_fd.keys() & ready:
                    by_fd[fd].step(now_ns)

    def close(self) -> None:
        for emulator in self._emulators:
            emulator.unplug()

    def _advance(self, now_ns: int) -> None:
        state = self._leg.step(now_ns) if self._leg else None
        truth = self._leg.device.world() if self._leg else None
        if isinstance(truth, WearerState) and now_ns - self._reported_ns > _REPORT_NS:
            self._tell(truth)
        if self._amplifier is None:
            return
        while self._band and self._band.pulses:
            self._muscles.sense(self._band.pulses.popleft())
        if truth:
            self._muscles.sense(truth)
        if isinstance(self._amplifier, TrignoEmulator):
            for name, number in self._imus.items():
                sensor = next(s for s in self._amplifier.sensors if s.number == number)
                sensor.aux = _motion(state, name)
        for block in self._muscles.read(now_ns):
            self._amplifier.push(block.samples, block.stamp_of(len(block.samples) - 1))

    def _tell(self, truth: WearerState) -> None:
        """Leave beside the ports what no driver can see, for whoever is testing."""
        assert self._leg is not None
        report = {
            "format_version": 1,
            "stamp_ns": truth.stamp_ns,
            "modes": {joint: getattr(m, "mode", None) for joint, m in self._leg.motors.items()},
            "stops": sum(motor.stops for motor in self._leg.motors.values()),
            "knee_deg": degrees(truth.knee_rad),
            "leg_n": truth.leg_n,
            "distance_m": truth.hip_x_m,
            "fall_cause": truth.fall_cause,
        }
        # Waiting for the disk would stall the emulated controllers.
        replace_content(self._report, json.dumps(report), sync=False)
        self._reported_ns = truth.stamp_ns


def _motion(state: LegState | None, name: str) -> list[float]:
    """What a sensor reads, in g and deg/s: on the leg if `name` has a segment, else at rest."""
    segment = next((n for n, segment in enumerate(_SEGMENTS) if segment in name), None)
    if state is None or segment is None:
        return [0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
    values = state.imu[6 * segment :]
    return [*(acc / STANDARD_GRAVITY_M_S2 for acc in values[:3]), *map(degrees, values[3:6])]


def _answer(answer: dict[str, Any]) -> None:
    sys.stdout.write(json.dumps(answer) + "\n")
    sys.stdout.flush()


def _main() -> None:
    rig = Rig.model_validate_json(sys.stdin.buffer.readline())
    # On a busy disk, even replacing the small report would stall the emulated controllers.
    parent = _MEMORY if os.access(_MEMORY, os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="myostride-emulated-", dir=parent) as folder:
        try:
            world = World(rig, Path(folder))
        except MyostrideError as error:
            _answer({"error": str(error)})
            return
        gc.freeze()  # a collection that goes through scipy and MuJoCo takes as long as a watchdog
        # The emulators are on the control path, and under it in priority they would starve.
        if rig.realtime_priority and hasattr(os, "sched_setscheduler"):
            with contextlib.suppress(PermissionError):
                os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(rig.realtime_priority))
        _answer({"changes": world.changes()})
        world.run(sys.stdin.fileno())
        world.close()


if __name__ == "__main__":
    _main()
