"""One Dephy actuator's `flexsea` device, opened and closed without letting go of the joint."""

import contextlib
import copy
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from myostride.errors import DeviceError, require
from myostride.hardware import Joint

VENDOR_ERRORS = (RuntimeError, OSError, ValueError, KeyError, AssertionError)
_INTERNET_S = 3
_left_open: dict[str, Any] = {}
"""By port, the devices that could not be closed safely."""


@contextlib.contextmanager
def vendor(joint: Joint) -> Iterator[None]:
    try:
        yield
    except VENDOR_ERRORS as error:
        raise DeviceError(f"the {joint}'s actuator failed ({error}); check its cable") from error


def unopened_device(port: str, firmware: str, baud: int) -> Any:
    """Make this once: flexsea goes to the internet each time, and rewrites ~/.dephy."""
    device = require("flexsea.device", "dephy").Device
    try:
        with contextlib.redirect_stdout(sys.stderr):
            return device(
                firmwareVersion=firmware,
                port=port,
                baudRate=baud,
                logLevel=6,
                interactive=False,
                debug=True,
                s3Timeout=_INTERNET_S,
                stopMotorOnDisconnect=False,
            )
    except Exception as error:
        raise DeviceError(
            f"flexsea has no library for firmware {firmware} ({error}); "
            "it needs the internet once, and a home folder that it may write to"
        ) from error


def _descriptors(file: os.stat_result | None) -> set[int]:
    """This process's descriptors of `file`, where the system tells them."""
    found = set()
    with contextlib.suppress(OSError):
        for entry in list(Path("/dev/fd").iterdir()) if file else ():
            with contextlib.suppress(OSError):
                if file and os.path.samestat(os.fstat(int(entry.name)), file):
                    found.add(int(entry.name))
    return found


class DephyPort:
    """The native library switches the motor off as it closes, whatever flexsea was told.

    So `close` first points the library's descriptors at the null device. The actuator then hears
    what it would if the host had died.
    """

    def __init__(self, joint: Joint, port: str, unopened: Any, stream_hz: int) -> None:
        self._port, self._file = port, None
        with contextlib.suppress(OSError):
            self._file = Path(port).stat()
        before = _descriptors(self._file)
        # A copy, because a device that is opened twice lists its fields twice.
        self.device = _left_open.pop(port, None) or copy.copy(unopened)
        self.is_lost = True
        """Whether the connection has failed, so that nothing more gets through."""
        try:
            with vendor(joint):
                try:
                    self.device.open()
                finally:
                    self._held = _descriptors(self._file) - before
                self._stream(stream_hz)
        except DeviceError:
            self.close()
            raise
        self.is_lost = False

    def _stream(self, rate_hz: int) -> None:
        # flexsea's own call always has the library log the wearer's data, which slows commands.
        device = self.device
        if not device.streaming and (
            device._clib.fxStartStreaming(device.id, rate_hz, False) != device.success
        ):
            raise RuntimeError("it does not stream")

    def close(self) -> None:
        if not (self._held or self.is_lost):
            _left_open[self._port] = self.device
            return
        with Path(os.devnull).open("r+b") as nowhere:
            for descriptor in self._held & _descriptors(self._file):
                os.dup2(nowhere.fileno(), descriptor)
        with contextlib.suppress(*VENDOR_ERRORS):
            self.device.close()
