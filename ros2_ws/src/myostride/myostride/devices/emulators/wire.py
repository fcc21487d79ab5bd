"""Ptys and loopback sockets that can misbehave as real links do."""

import contextlib
import os
import random
import socket
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.devices.emulation import require_ptys
from myostride.messages.base import NS_PER_MS

LOOPBACK = "127.0.0.1"
_NOBODY_NS = 1000 * NS_PER_MS
"""What nobody has read for this long is dropped, as a port that is not open drops it."""
_NOISE_EVERY = 10


@dataclass
class Faults:
    """What goes wrong on a link. Each may be changed at any time."""

    split: bool = False
    """Writes end in the middle of a frame."""
    noise: bool = False
    """Random bytes come before every tenth frame."""
    zeros: bool = False
    """Every byte is zero, as from the wrong port."""
    stalled: bool = False
    """Nothing passes, and it all arrives afterwards."""
    silent: bool = False
    """Nothing passes, and it is lost."""


class Wire(ABC):
    """The device's end of a link. Nothing waits."""

    def __init__(self, faults: Faults) -> None:
        self.faults = faults
        self._random = random.Random(0)
        self._unsent = bytearray()
        self._frames = self._moved_ns = 0
        self._cut = False

    def send(self, frame: bytes) -> None:
        """Queue one frame for `flush`."""
        if self.faults.silent:
            return
        self._frames += 1
        if self.faults.noise and self._frames % _NOISE_EVERY == 0:
            self._unsent += self._random.randbytes(self._random.choice((1, 2, 3, 5, 7, 19)))
        self._unsent += bytes(len(frame)) if self.faults.zeros else frame
        self._cut = self.faults.split

    def flush(self, now_ns: int) -> None:
        if self._unsent and not self.faults.stalled:
            kept = self._random.randint(1, 9) if self._cut else 0
            self._cut = False
            if sent := self._write(bytes(self._unsent[: max(1, len(self._unsent) - kept)])):
                del self._unsent[:sent]
            elif now_ns - self._moved_ns < _NOBODY_NS:
                return
            else:
                self._unsent.clear()
                return
        self._moved_ns = now_ns

    def receive(self) -> bytes:
        data = b"" if self.faults.stalled else self._read()
        return b"" if self.faults.silent else data

    @abstractmethod
    def fileno(self) -> int:
        """What to wait on for input."""

    @abstractmethod
    def plug(self) -> None:
        """Appear, at the same place as before."""

    @abstractmethod
    def unplug(self) -> None:
        """Vanish. May be called twice."""

    @abstractmethod
    def _read(self) -> bytes: ...

    @abstractmethod
    def _write(self, data: bytes) -> int: ...


class PtyWire(Wire):
    """A pseudo-terminal, with a link to it at `path` as udev would make."""

    def __init__(self, faults: Faults, path: Path) -> None:
        super().__init__(faults)
        self.path = path
        self._ends: tuple[int, ...] = ()
        self.plug()

    def fileno(self) -> int:
        return self._ends[0]

    def plug(self) -> None:
        require_ptys()
        import tty  # Windows has none

        self._ends = master, slave = os.openpty()
        tty.setraw(slave)
        os.set_blocking(master, False)
        self._unsent.clear()
        self.path.symlink_to(os.ttyname(slave))

    def unplug(self) -> None:
        self.path.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def _read(self) -> bytes:
        data = b""
        # Only a read that finds nothing waits for the system to pass later writes on.
        with contextlib.suppress(BlockingIOError):
            while self._ends and (more := os.read(self._ends[0], 1 << 16)):
                data += more
        return data

    def _write(self, data: bytes) -> int:
        with contextlib.suppress(BlockingIOError):
            return os.write(self._ends[0], data) if self._ends else len(data)
        return 0


class TcpWire(Wire):
    """A free loopback port that serves its newest client."""

    def __init__(self, faults: Faults) -> None:
        super().__init__(faults)
        self.port = 0
        self.client: socket.socket | None = None
        self.plug()

    def fileno(self) -> int:
        return (self.client or self._server).fileno()

    def plug(self) -> None:
        self._server = socket.create_server((LOOPBACK, self.port))
        self._server.setblocking(False)
        self.port = self._server.getsockname()[1]

    def unplug(self) -> None:
        self.hang_up()
        self._server.close()

    def hang_up(self) -> None:
        if self.client:
            self.client.close()
        self.client = None
        self._unsent.clear()

    def accept(self) -> bool:
        """Take a client that is waiting, if there is one."""
        try:
            client, _ = self._server.accept()
        except OSError:
            return False
        self.hang_up()
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client = client
        return True

    def _read(self) -> bytes:
        try:
            if self.client and (data := self.client.recv(1 << 16)):
                return data
        except BlockingIOError:
            return b""
        except OSError:
            pass
        self.hang_up()
        return b""

    def _write(self, data: bytes) -> int:
        try:
            return self.client.send(data) if self.client else len(data)
        except BlockingIOError:
            return 0
        except OSError:
            self.hang_up()
            return 0


class Emulator(ABC):
    """A device as its driver sees it. It has no thread: its owner calls `step` often."""

    def __init__(self) -> None:
        self.faults = Faults()
        self.wires: list[Wire] = []

    @abstractmethod
    def options(self) -> dict[str, Any]:
        """The driver's options that lead to this emulator."""

    def filenos(self) -> list[int]:
        """What to wait on, for questions that cannot wait for the next step."""
        return [self.wires[0].fileno()]

    def step(self, now_ns: int) -> None:
        """Answer what has come, and send what is due."""
        for wire in self.wires:
            wire.flush(now_ns)

    def plug(self) -> None:
        for wire in self.wires:
            wire.plug()

    def unplug(self) -> None:
        """Vanish, and free all ports until `plug`."""
        for wire in self.wires:
            wire.unplug()


class EmgEmulator(Emulator):
    """An amplifier, which sends whatever it is given."""

    @abstractmethod
    def push(self, rows: NDArray[np.float32], taken_ns: int) -> None:
        """Take the next rows, in the rig's unit. The last was sampled at `taken_ns`."""
