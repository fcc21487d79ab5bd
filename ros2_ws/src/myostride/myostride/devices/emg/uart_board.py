"""The two-channel EMG board of Tilleman (2023), which sends activity levels in 14-byte frames."""

import struct

import numpy as np

from myostride.config.rig import Rig
from myostride.devices.emg.stream import Received, StreamingEmg
from myostride.devices.emg.timeline import Chunk
from myostride.devices.serial_port import SerialOptions, SerialPort

HEADER = b"\xaa\x0a\xb1"
_FRAME = struct.Struct("<3s5xhh2x")
_MAX_LEVEL = 500


class BoardParser:
    """Finds the board's frames in a stream of bytes.

    No checksum is known, so damage inside a frame cannot be seen. A frame that was cut short
    shows by the next header starting inside it, and is skipped.
    """

    def __init__(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> tuple[list[tuple[int, int]], bytes]:
        """Flexor and extensor of each frame that `data` completes, and the bytes skipped."""
        buffer = self._buffer + data
        levels, noise, at = [], b"", 0
        while (start := buffer.find(HEADER, at)) >= 0 and start + _FRAME.size <= len(buffer):
            end = buffer.find(HEADER, start + 1, start + _FRAME.size)
            if end < 0:
                levels.append(_FRAME.unpack_from(buffer, start)[1:])
                noise += buffer[at:start]
                at = start + _FRAME.size
            else:
                noise += buffer[at:end]
                at = end
        if start < 0:
            begun = next((n for n in (2, 1) if buffer.endswith(HEADER[:n])), 0)
            start = max(at, len(buffer) - begun)
        self._buffer = buffer[start:]
        return levels, noise + buffer[at:start]


class _LevelBoard:
    def __init__(self, options: SerialOptions) -> None:
        self._port = SerialPort(options.port, options.baud)
        self._parser = BoardParser()

    def poll(self) -> Received:
        levels, noise = self._parser.feed(self._port.read())
        if not levels:
            return Received(noise=noise)
        rows = np.array(levels, np.float32)
        return Received([Chunk(rows.clip(0, _MAX_LEVEL))], noise=noise)

    def close(self) -> None:
        self._port.close()


class UartBoard(StreamingEmg):
    """Levels from 0 to 500 without a unit, clipped as in the authors' code."""

    Options = SerialOptions
    silence_advice = "check the board's power, and that its TX goes to the adapter's RX"

    def __init__(self, rig: Rig, options: SerialOptions) -> None:
        super().__init__(rig, options, f"EMG board at {options.port}")
        self._options = options
        if len(self.emg.channels) != 2:
            raise self.refuse("channels", "this board has two channels")
        if self.emg.signal != "level":
            raise self.refuse("signal", "this board sends activity levels; set it to level")
        if self.emg.channels[0] == self.emg.extensor or self.emg.channels[1] == self.emg.flexor:
            raise self.refuse("channels", "this board sends the flexor first, then the extensor")

    def connect(self) -> _LevelBoard:
        return _LevelBoard(self._options)
