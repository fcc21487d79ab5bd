"""An OpenBCI Cyton and its dongle, behind a pty, as BrainFlow talks to them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.devices.emulators.wire import EmgEmulator, PtyWire

_INPUTS, _TOP = 8, (1 << 23) - 1
_V_PER_COUNT = 4.5 / 24 / _TOP
"""Its reference, at the default gain."""
_ANSWERS = {
    ord("v"): b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$",
    ord("d"): b"updating channel settings to default$$$",
}


class CytonEmulator(EmgEmulator):
    """`inputs` numbers, from 1, where each column of the pushed rows is connected."""

    def __init__(self, path: Path, inputs: Sequence[int]) -> None:
        super().__init__()
        self._wire = PtyWire(self.faults, path)
        self.wires = [self._wire]
        self._inputs, self._is_streaming, self._count = inputs, False, 0

    def options(self) -> dict[str, Any]:
        return {"board": "cyton", "port": str(self._wire.path), "parameters": {}, "commands": []}

    def push(self, rows: NDArray[np.float32], taken_ns: int) -> None:
        for row in np.rint(rows / _V_PER_COUNT).clip(-_TOP, _TOP).astype(int).tolist():
            counts = dict(zip(self._inputs, row, strict=True))
            data = b"".join(counts.get(n + 1, 0).to_bytes(3, signed=True) for n in range(_INPUTS))
            self._count += 1
            if self._is_streaming:
                self._wire.send(bytes([0xA0, self._count % 256]) + data + bytes(6) + b"\xc0")

    def step(self, now_ns: int) -> None:
        for command in self._wire.receive():
            self._is_streaming = command == ord("b") or (
                self._is_streaming and command not in b"sv"
            )
            self._wire.send(_ANSWERS.get(command, b""))
        super().step(now_ns)
