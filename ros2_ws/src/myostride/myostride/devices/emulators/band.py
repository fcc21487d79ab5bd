"""The band's own firmware, behind a pty."""

import runpy
from collections import deque
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from myostride.bundled import bundled
from myostride.devices.emulators.wire import Emulator, PtyWire
from myostride.messages.feedback import BandPulse


def load_firmware() -> SimpleNamespace:
    """firmware/band.py, the very file that is copied to the board."""
    return SimpleNamespace(**runpy.run_path(str(bundled("firmware") / "band.py")))


class _UsbSerial:
    """What CircuitPython's usb_cdc.Serial offers, with time-outs of zero."""

    def __init__(self, wire: PtyWire) -> None:
        self._wire = wire
        self.buffer = b""

    @property
    def in_waiting(self) -> int:
        self.buffer += self._wire.receive()
        return len(self.buffer)

    def read(self, size: int) -> bytes:
        data, self.buffer = self.buffer[:size], self.buffer[size:]
        return data

    def write(self, data: bytes) -> None:
        self._wire.send(data)


class BandEmulator(Emulator):
    """Runs the firmware on pins that only remember their state."""

    def __init__(self, path: Path, motors: int = 7, drift: float = 0.0) -> None:
        super().__init__()
        self._wire = PtyWire(self.faults, path)
        self.wires = [self._wire]
        self._logic = load_firmware()
        self._pins = [SimpleNamespace(duty_cycle=0) for _ in range(motors)]
        self._pace = 1 + drift
        self.button = SimpleNamespace(value=True)
        self.pulses: deque[BandPulse] = deque(maxlen=1000)
        """The pulses as they truly began, on the host's clock."""
        self._boot_ns = self._now_ns = 0
        self._firmware: Any = None

    @property
    def duty(self) -> tuple[float, ...]:
        """What each motor is being given now."""
        return tuple(pin.duty_cycle / 0xFFFF for pin in self._pins)

    def options(self) -> dict[str, Any]:
        return {"port": str(self._wire.path)}

    def plug(self) -> None:
        """The board takes its power from the cable, so it starts afresh."""
        super().plug()
        self._firmware = None

    def step(self, now_ns: int) -> None:
        self._now_ns = now_ns
        if self._firmware is None:
            self._boot_ns, self._serial = now_ns, _UsbSerial(self._wire)
            motors = self._logic.PwmMotors(self._pins)
            self._firmware = self._logic.Band(self._serial, motors, self.button, self._clock_ns)
        waiting = None
        while waiting != len(self._serial.buffer):
            waiting, before = len(self._serial.buffer), self._firmware.pulses
            self._firmware.step()
            if self._firmware.pulses > before and (train := self._firmware.train):
                on_ms, off_ms = train[0] / 1000, train[1] / 1000
                self.pulses.append(
                    BandPulse(stamp_ns=now_ns, duty=self.duty, on_ms=on_ms, off_ms=off_ms)
                )
        super().step(now_ns)

    def _clock_ns(self) -> int:
        return round((self._now_ns - self._boot_ns) * self._pace)
