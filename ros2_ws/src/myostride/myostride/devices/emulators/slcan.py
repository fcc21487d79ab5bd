"""A serial CAN adapter behind a pty, for python-can's slcan interface."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from myostride.devices.emulators.servo import FRAME_SIZES
from myostride.devices.emulators.wire import Emulator, PtyWire

Frame = tuple[int, bytes]
_LAST_STANDARD_ID, _CLASSIC_BYTES = 0x7FF, 8


class SlcanEmulator(Emulator):
    """`bus(id, data, now_ns)` answers a frame, and `watch(now_ns)` gives what comes unasked."""

    def __init__(
        self,
        path: Path,
        bus: Callable[[int, bytes, int], Iterable[Frame]],
        watch: Callable[[int], Iterable[Frame]],
    ) -> None:
        super().__init__()
        self._wire = PtyWire(self.faults, path)
        self.wires = [self._wire]
        self._bus, self._watch, self._buffer = bus, watch, b""

    def options(self) -> dict[str, Any]:
        return {"can": {"interface": "slcan", "channel": str(self._wire.path)}}

    def step(self, now_ns: int) -> None:
        *lines, self._buffer = (self._buffer + self._wire.receive()).split(b"\r")
        answers: list[Frame] = []
        for line in lines:
            if line[:1] and line[:1] in b"tTdDbB":
                end = 9 if line[:1].isupper() else 4
                data = bytes.fromhex(line[end + 1 :].decode())
                answers += self._bus(int(line[1:end], 16), data, now_ns)
        # Frames come first, so that this process being late is not held against the host.
        for can_id, data in (*answers, *self._watch(now_ns)):
            kind = "t" if len(data) <= _CLASSIC_BYTES else "b"
            extended = can_id > _LAST_STANDARD_ID
            head = f"{kind.upper()}{can_id:08X}" if extended else f"{kind}{can_id:03X}"
            self._wire.send(
                f"{head}{FRAME_SIZES.index(len(data)):X}{data.hex().upper()}\r".encode()
            )
        super().step(now_ns)
