"""The seven-motor band and the 4 x 4 matrix, running the firmware in firmware/."""

import contextlib
import time
from binascii import crc32
from math import isfinite

from myostride.config.rig import Rig
from myostride.devices.base import BandDevice, DeviceStatus
from myostride.devices.clock import ClockMap
from myostride.devices.link import Link, describe_noise
from myostride.devices.serial_port import SerialOptions, SerialPort
from myostride.errors import DeviceError
from myostride.messages.base import NS_PER_MS
from myostride.messages.feedback import BandCommand, BandPulse

_VERSION = 1
_ASK_EVERY_NS = 50 * NS_PER_MS
_ANSWER_S = 2.0
_MAX_LINE = 128
_MAX_US = 10_000_000
_ADVICE = "check that the firmware is on the board, and use the second of its two ports"
_STATES = {
    "ready": "",
    "off": "switched off at its button; press it again",
    "fault": "cannot drive its motors; check their wiring, then reset the board",
}


def seal(text: str) -> bytes:
    """`text` as a line of the band's protocol."""
    return b"$%s*%08x\n" % (text.encode(), crc32(text.encode()))


class LineParser:
    """Finds the band's lines in a stream of bytes."""

    def __init__(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> tuple[list[list[str]], bytes]:
        """The words of each sound line that `data` completes, and the bytes skipped."""
        *lines, rest = (self._buffer + data).split(b"\n")
        found, noise = [], b""
        for line in lines:
            before, start, sealed = line.rpartition(b"$")
            text = sealed[:-9]
            if start and sealed[-9:] == b"*%08x" % crc32(text):
                found.append(text.decode("latin-1").split(" "))
                noise += before
            else:
                noise += line + b"\n"
        start_at = rest.rfind(b"$", -_MAX_LINE)
        keep = start_at if start_at >= 0 else len(rest)
        self._buffer = rest[keep:]
        return found, noise + rest[:keep]


class _BandBoard:
    def __init__(self, options: SerialOptions, motors: int) -> None:
        self._port = SerialPort(options.port, options.baud)
        self._parser, self._clock = LineParser(), ClockMap()
        self._motors = motors
        self._sequence = 0
        self._pulses: int | None = None
        self.sent_ns = self.missed = 0
        self.state = ""
        try:
            self._greet()
        except DeviceError:
            self._port.close()
            raise

    def _greet(self) -> None:
        deadline, noise = time.monotonic() + _ANSWER_S, b""
        while not self.state:
            if time.monotonic() > deadline:
                raise DeviceError(describe_noise(noise) if noise else f"silent; {_ADVICE}")
            self.send("C", "0 0 -")
            time.sleep(0.02)
            noise = (noise + self.poll(time.time_ns())[2])[-_MAX_LINE:]

    def send(self, kind: str, arguments: str = "") -> None:
        self._sequence = (self._sequence + 1) % 10_000
        self.sent_ns = time.time_ns()
        self._port.write(seal(f"{kind} {self._sequence} {arguments}".rstrip()))

    def poll(self, now_ns: int) -> tuple[list[BandPulse], bool, bytes]:
        """The pulses begun, whether anything was acknowledged, and the noise."""
        lines, noise = self._parser.feed(self._port.read())
        started, acknowledged = [], False
        try:
            for kind, *words in lines:
                if kind == "A":
                    self._acknowledged(words, now_ns)
                    acknowledged = True
                elif kind == "P":
                    number, start_us, on_us, off_us = map(int, words[:4])
                    self._clock.observe(start_us / 1e6, now_ns)
                    if self._pulses is not None:
                        self.missed += max(0, number - self._pulses - 1)
                    self._pulses = number
                    started.append((start_us, bytes.fromhex(words[4]), on_us, off_us))
        except (ValueError, IndexError) as error:
            raise DeviceError("speaks another protocol; copy firmware/ to it again") from error
        pulses = [
            BandPulse(
                stamp_ns=self._clock.host_ns(start_us / 1e6),
                duty=tuple(level / 255 for level in duty),
                on_ms=on_us / 1000,
                off_ms=off_us / 1000,
            )
            for start_us, duty, on_us, off_us in started
        ]
        return pulses, acknowledged, noise

    def _acknowledged(self, words: list[str], now_ns: int) -> None:
        _, version, clock_us, motors, state = words
        if int(version) != _VERSION or state not in _STATES:
            raise ValueError(version)
        if int(motors) != self._motors:
            raise DeviceError(f"has {motors} motors, but band.shape means {self._motors}")
        self._clock.observe(int(clock_us) / 1e6, now_ns)
        self.state = state

    def close(self) -> None:
        with contextlib.suppress(DeviceError):
            self.send("C", "0 0 -")
        self._port.close()


class SerialBand(BandDevice):
    """The firmware times the pulses. Only `write` keeps it going; asking for its state does not."""

    Options = SerialOptions

    def __init__(self, rig: Rig, options: SerialOptions) -> None:
        super().__init__(rig, options)
        assert rig.band is not None
        self._motors = motors = rig.band.motors
        name = f"{rig.band.shape} at {options.port}"
        self._link = Link(name, lambda: _BandBoard(options, motors), options, _ADVICE)
        self._state, self._refusal, self._missed = "ready", "", 0

    def open(self) -> None:
        board = self._link.open()
        self._state, self._refusal, self._missed = board.state, "", 0
        self._link.note(time.time_ns(), heard=True)

    def close(self) -> None:
        self._link.close()

    def write(self, command: BandCommand) -> None:
        board = self._link.current()
        arguments, self._refusal = "0 0 -", ""
        if any(command.duty):
            on_us, off_us = command.on_ms * 1000, command.off_ms * 1000
            sound = isfinite(sum(command.duty)) and 0 <= on_us <= _MAX_US and 0 <= off_us <= _MAX_US
            if sound and len(command.duty) == self._motors:
                duty = bytes(round(255 * max(0.0, min(level, 1.0))) for level in command.duty)
                arguments = f"{round(on_us)} {round(off_us)} {duty.hex()}"
            else:
                self._refusal = f"was silenced, as the command is not one for {self._motors} motors"
        if board:
            try:
                board.send("C", arguments)
            except DeviceError as error:
                self._link.lose(error)

    def read(self, now_ns: int) -> list[BandPulse]:
        board = self._link.current()
        if board is None:
            return []
        try:
            pulses, acknowledged, noise = board.poll(now_ns)
            if not 0 <= time.time_ns() - board.sent_ns < _ASK_EVERY_NS:
                board.send("Q")
        except DeviceError as error:
            self._link.lose(error)
            return []
        self._link.note(now_ns, acknowledged, noise)
        self._state, self._missed, board.missed = board.state, self._missed + board.missed, 0
        return pulses

    def status(self) -> DeviceStatus:
        return self._link.status(self._missed, _STATES[self._state] or self._refusal)
