"""A CAN bus through python-can, which never waits."""

import contextlib
import io
import logging
import os
import socket
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from myostride.devices.serial_port import IN_USE, locked
from myostride.errors import DeviceError, require
from myostride.settings import Settings

_LAST_STANDARD_ID = 0x7FF
_MOST_AT_ONCE = 256
_SLCAN_READ_BYTES = 4096
_SLCAN = {"timeout": 0, "sleep_after_open": 0}


class CanOptions(Settings):
    """Where a CAN bus is, in python-can's terms."""

    channel: str = Field("can0", min_length=1)
    """The network interface for socketcan; the serial port for slcan."""
    interface: str = "socketcan"
    """Any of python-can's interfaces."""
    arguments: dict[str, int | float | str | bool] = Field(default_factory=dict)
    """Further arguments of python-can's `Bus`, such as a bit rate."""


class CanFrame(NamedTuple):
    can_id: int
    data: bytes
    extended: bool = False


@contextlib.contextmanager
def claimed(name: str) -> Iterator[None]:
    """Keep a second driver off a bus, which by itself lets any number of programs in."""
    with contextlib.ExitStack() as stack:
        if Path(name).is_absolute():
            stack.enter_context(locked(name))
        elif sys.platform == "linux":
            # An abstract socket's name is freed when its program dies, and leaves no file.
            claim = stack.enter_context(socket.socket(socket.AF_UNIX))
            try:
                claim.bind(f"\0myostride-{name}")
            except OSError as error:
                raise DeviceError(IN_USE) from error
        yield


class _SlcanPort:
    """Stands between python-can and its serial port, where it would wait for every write to leave
    and make a system call for every byte."""

    def __init__(self, serial: Any) -> None:
        self._serial, self._unread = serial, io.BytesIO()
        self.write_timeout = 0
        self.in_waiting = _SLCAN_READ_BYTES
        """How often python-can may try to read a byte. It stops at the first that is missing."""

    def read(self, size: int) -> bytes:
        if data := self._unread.read(size):
            return data
        self._unread = io.BytesIO(self._serial.read(_SLCAN_READ_BYTES))
        return self._unread.read(size)

    def write(self, data: bytes) -> None:
        with contextlib.suppress(OSError):
            os.write(self._serial.fileno(), data)

    def flush(self) -> None:
        """The system sends it without being waited for."""

    def close(self) -> None:
        self._serial.close()


class CanBus:
    """With `fd`, frames are CAN-FD with the fast data rate. `extra` provides python-can."""

    def __init__(self, options: CanOptions, fd: bool, extra: str) -> None:
        self._can, self._fd = require("can", extra), fd
        self._failures = (self._can.CanError, OSError, ValueError, IndexError)
        logging.getLogger("can").addHandler(logging.NullHandler())
        arguments = (_SLCAN if options.interface == "slcan" else {}) | options.arguments
        with contextlib.ExitStack() as stack:
            stack.enter_context(claimed(options.channel))
            try:
                self._bus: Any = self._can.Bus(
                    options.channel, options.interface, ignore_config=True, fd=fd, **arguments
                )
            except (*self._failures, NotImplementedError, TypeError) as error:
                rates = "bitrate 1000000" + " dbitrate 5000000 fd on" * fd
                advice = f"; run: sudo ip link set {options.channel} up type can {rates}"
                raise DeviceError(
                    f"cannot be opened ({error})" + advice * (options.interface == "socketcan")
                ) from error
            if options.interface == "slcan" and os.name == "posix":
                self._bus.serialPortOrig = _SlcanPort(self._bus.serialPortOrig)
            self._claim = stack.pop_all()

    def send(self, can_id: int, data: bytes) -> None:
        message = self._can.Message(
            arbitration_id=can_id,
            data=data,
            is_extended_id=can_id > _LAST_STANDARD_ID,
            is_fd=self._fd,
            bitrate_switch=self._fd,
        )
        # The queue is full while nobody acknowledges. A bus that is gone shows in `receive`.
        with contextlib.suppress(*self._failures):
            self._bus.send(message, timeout=0)

    def receive(self) -> list[CanFrame]:
        frames = []
        try:
            for _ in range(_MOST_AT_ONCE):
                if (message := self._bus.recv(0)) is None:
                    break
                if not (message.is_error_frame or message.is_remote_frame):
                    data = bytes(message.data)
                    frames.append(CanFrame(message.arbitration_id, data, message.is_extended_id))
        except self._failures as error:
            raise DeviceError(f"the bus has gone ({error}); check the adapter") from error
        return frames

    def close(self) -> None:
        with contextlib.suppress(*self._failures):
            self._bus.shutdown()
        self._claim.close()
