"""Home-built boards and implant base stations that speak myostride's serial protocol."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from myostride.config.rig import Rig
from myostride.devices.emg.stream import Received, StreamingEmg
from myostride.devices.emg.timeline import Chunk
from myostride.devices.frames import FrameParser
from myostride.devices.serial_port import SerialOptions, SerialPort


class FramedOptions(SerialOptions):
    """The options of the `framed` driver."""

    unit_per_count: float = Field(gt=0)
    """What a sample of 1 stands for, in `emg.unit` at the electrode."""
    delay_ms: float = Field(0.0, ge=0, le=1000)
    """Mean time from a frame's last sample to its arrival, as over a radio link."""
    jitter_ms: float = Field(0.0, ge=0)
    """How far that delay strays either way."""

    @model_validator(mode="after")
    def _causal(self) -> Self:
        if self.jitter_ms > self.delay_ms:
            raise ValueError("jitter_ms: cannot exceed delay_ms")
        return self


class _FramedBoard:
    def __init__(self, options: FramedOptions, channels: int) -> None:
        self._port = SerialPort(options.port, options.baud)
        self._parser = FrameParser()
        self._scale = np.float32(options.unit_per_count)
        self._channels = channels

    def poll(self) -> Received:
        frames, noise = self._parser.feed(self._port.read())
        for frame in frames:
            if (sent := frame.samples.shape[1]) != self._channels:
                return Received(
                    problem=f"sends {sent} channels, but emg.channels names {self._channels}"
                )
        chunks = [Chunk(rows.astype(np.float32) * self._scale, first) for first, rows in frames]
        return Received(chunks, noise=noise)

    def close(self) -> None:
        self._port.close()


class FramedEmg(StreamingEmg):
    """Every sample is numbered, so every lost one is counted."""

    Options = FramedOptions
    silence_advice = "check the board's power and, for an implant, its radio link"

    def __init__(self, rig: Rig, options: FramedOptions) -> None:
        # The clock map follows the quickest arrivals, so it is off by the shortest delay.
        shortest_ms = options.delay_ms - options.jitter_ms
        super().__init__(rig, options, f"EMG board at {options.port}", shortest_ms)
        self._options = options

    def connect(self) -> _FramedBoard:
        return _FramedBoard(self._options, len(self.emg.channels))
