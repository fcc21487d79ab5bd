"""A serial port that never waits, with errors that say what to do."""

import contextlib
import errno
import os
from collections.abc import Iterator

from pydantic import Field

from myostride.devices.link import LinkOptions
from myostride.errors import DeviceError, require

try:
    import fcntl
    import termios
except ImportError:
    _POSIX = False
else:
    _POSIX = True

_READ_BYTES = 1 << 16
_WINDOWS_WRITE_S = 0.02
"""The longest that a write waits on Windows, where pyserial cannot safely leave one pending."""
IN_USE = "another program has the port open; stop it first"
_ADVICE = {
    errno.ENOENT: "no such port; plug the device in, and look for it in /dev/serial/by-id",
    errno.EACCES: "no permission; add your user to the dialout group and log in again",
    errno.EAGAIN: IN_USE,
    errno.EBUSY: IN_USE,
}


class SerialOptions(LinkOptions):
    """Where a serial device is."""

    port: str = Field(min_length=1)
    """The port's path. One in /dev/serial/by-id stays the same when the device is replugged."""
    baud: int = Field(921_600, ge=1200, le=12_000_000)
    """Bits a second, 8N1. A native USB port ignores it."""


def _refusal(error: Exception) -> DeviceError:
    cause = _ADVICE.get(getattr(error, "errno", 0), f"not a usable serial port ({error})")
    return DeviceError(cause)


@contextlib.contextmanager
def locked(port: str) -> Iterator[None]:
    """Keep a second driver off a port that a vendor's library will open."""
    if not _POSIX:
        yield  # Windows itself lets only one program open a port
        return
    with contextlib.ExitStack() as stack:
        try:
            descriptor = os.open(port, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (OSError, ValueError) as error:
            raise DeviceError(f"{port}: {_refusal(error)}") from error
        yield


class SerialPort:
    """An open port, locked against a second driver."""

    def __init__(self, port: str, baud: int) -> None:
        serial = require("serial", "serial")
        self._timed_out: type[Exception] = serial.SerialTimeoutException
        failures = (OSError, ValueError, termios.error) if _POSIX else (OSError, ValueError)
        wait_s = None if _POSIX else _WINDOWS_WRITE_S
        try:
            self._serial = serial.Serial(
                port, baud, timeout=0, write_timeout=wait_s, exclusive=True
            )
        except failures as error:
            raise _refusal(error) from error

    def read(self) -> bytes:
        """All that has arrived. A terminal hands over at most 4 kB at a time."""
        data = b""
        try:
            while len(data) < _READ_BYTES and (more := self._serial.read(_READ_BYTES)):
                data += more
        except OSError as error:
            raise DeviceError("the port has gone; plug the device back in") from error
        return data

    def write(self, data: bytes) -> None:
        """Send what the port will take now. pyserial's own write spins while it is full."""
        try:
            with contextlib.suppress(BlockingIOError, self._timed_out):
                if _POSIX:
                    os.write(self._serial.fileno(), data)
                else:
                    self._serial.write(data)
        except OSError as error:
            raise DeviceError("the port has gone; plug the device back in") from error

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._serial.close()
