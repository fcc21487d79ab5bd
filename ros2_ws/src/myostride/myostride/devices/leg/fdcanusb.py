"""The lines of text that carry CAN frames to and from an fdcanusb adapter."""

import re
import time
from collections.abc import Iterable
from typing import Protocol

from myostride.devices.serial_port import SerialPort

_FRAME_BYTES = (*range(9), 12, 16, 20, 24, 32, 48, 64)
_PADDING = b"\x50"
_REPLY_WANTED = 0x8000
_MAX_LINE = 256
_PROBE_S = 1.0
_USB_ANSWER = re.compile(rb"^OK\r?\n", re.MULTILINE)
_UART_ANSWER = re.compile(rb"\*[0-9A-F]{2}\r?\n")
_LINE = re.compile(
    rb"(?:OK|ERR [ -)+-~]*?|rcv ([0-9A-Fa-f]{1,8}) ((?:[0-9A-Fa-f]{2})+)(?: [\w=-]+)*)"
    rb"(?: \*([0-9A-Fa-f]{2}))?\r?$"
)


def _crc_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [(crc << 1 & 0xFF) ^ (0x97 if crc & 0x80 else 0) for crc in table]
    return table


_CRC = _crc_table()


def _crc(text: bytes) -> int:
    crc = 0
    for byte in text:
        crc = _CRC[crc ^ byte]
    return crc


class Command(Protocol):
    """What is used of a `moteus.Command`."""

    destination: int
    reply_required: bool
    data: bytes


Reply = tuple[int, bytes]
"""A controller's id, and what it sent."""


class MoteusPort(Protocol):
    """A way to the controllers' CAN bus. No method waits, and all may raise DeviceError."""

    def send(self, commands: Iterable[Command]) -> None: ...

    def receive(self) -> tuple[list[Reply], bytes]:
        """The replies since the last call, in order, and any noise on the line."""

    def close(self) -> None: ...


def can_frame(command: Command) -> tuple[int, bytes]:
    """The CAN id of `command`, and its data at a length that CAN-FD has."""
    size = next(size for size in _FRAME_BYTES if size >= len(command.data))
    can_id = command.destination | _REPLY_WANTED * command.reply_required
    return can_id, command.data.ljust(size, _PADDING)


def sender(can_id: int) -> int:
    """The id of the controller that sent a frame to the host, or 0 if it is for someone else."""
    return 0 if can_id & 0x7F else can_id >> 8 & 0x7F


class AdapterLines:
    """Writes and reads lines. A UART link has a checksum on each; a USB adapter has none."""

    def __init__(self, checksums: bool) -> None:
        self._checksums = checksums
        self._buffer = b""

    def encode(self, commands: Iterable[Command]) -> bytes:
        lines = b""
        for command in commands:
            can_id, data = can_frame(command)
            line = b"can send %04x %s BF" % (can_id, data.hex().upper().encode())
            lines += b"%s *%02X\n" % (line, _crc(line + b" ")) if self._checksums else line + b"\n"
        return lines

    def feed(self, data: bytes) -> tuple[dict[int, bytes], bytes]:
        """The newest reply of each controller, by its id, and the bytes that were in no line."""
        replies, noise = self.replies(data)
        return dict(replies), noise

    def replies(self, data: bytes) -> tuple[list[Reply], bytes]:
        """Like `feed`, with every reply in order."""
        *lines, rest = (self._buffer + data).split(b"\n")
        self._buffer, noise = rest[-_MAX_LINE:], rest[:-_MAX_LINE]
        replies = []
        for line in lines:
            match = _LINE.search(line)
            if match is None or not self._is_whole(match):
                noise += line + b"\n"
                continue
            noise += line[: match.start()]
            if match[1] and (source := sender(int(match[1], 16))):
                replies.append((source, bytes.fromhex(match[2].decode())))
        return replies, noise

    def _is_whole(self, match: re.Match[bytes]) -> bool:
        if match[3] is None:
            return not self._checksums
        return int(match[3], 16) == _crc(match.string[match.start() : match.start(3) - 1])


class FdcanusbPort:
    """An fdcanusb, or one controller on a UART. Which it is shows in how it answers."""

    def __init__(self, port: str, baud: int) -> None:
        self._port = SerialPort(port, baud)
        try:
            self._lines = AdapterLines(checksums=not self._restart_bus())
        except BaseException:
            self._port.close()
            raise

    def _restart_bus(self) -> bool:
        """End a bus-off, which the adapter does not do by itself. False if there is no adapter."""
        self._port.write(b"\ncan off\ncan on\n")
        heard, deadline = b"", time.monotonic() + _PROBE_S
        while time.monotonic() < deadline and not _UART_ANSWER.search(heard):
            time.sleep(0.005)
            if _USB_ANSWER.search(heard := heard + self._port.read()):
                return True
        return False

    def send(self, commands: Iterable[Command]) -> None:
        self._port.write(self._lines.encode(commands))

    def receive(self) -> tuple[list[Reply], bytes]:
        return self._lines.replies(self._port.read())

    def close(self) -> None:
        self._port.close()
