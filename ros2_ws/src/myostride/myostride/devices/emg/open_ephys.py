"""The Open Ephys GUI, through its ZMQ Interface plug-in."""

import contextlib
import json
import math
import time
import uuid
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StrictInt

from myostride.config.rig import Rig
from myostride.devices.emg.stream import Received, StreamingEmg
from myostride.devices.emg.timeline import Chunk
from myostride.devices.link import LinkOptions
from myostride.errors import DeviceError, require

_CONNECT_MS = 2000
_HEARTBEAT_S = 2.0
_MAX_MESSAGES = 5000
"""Most messages taken in one poll, so that a flood cannot hold the caller."""
_PATIENCE = 3
"""Blocks in a row that may lack a channel before the set-up, not loss, is blamed."""


class OpenEphysOptions(LinkOptions):
    """The options of the `open_ephys` driver."""

    host: str = Field("127.0.0.1", min_length=1)
    """The computer that runs the GUI."""
    port: int = Field(5556, ge=1, le=65534)
    """The plug-in's data port. Heartbeats go to the next one."""
    stream: str | None = None
    """Name of the stream to take. Null takes whichever the plug-in sends."""
    channels: tuple[Annotated[StrictInt, Field(ge=0)], ...] | None = None
    """Index in the stream, from 0, of each of `emg.channels`. Null is 0, 1, 2 and so on."""
    unit_per_count: float = Field(1e-6, gt=0)
    """What a sample of 1 stands for, in `emg.unit`. Headstage channels are taken to be in uV."""


class _Piece(NamedTuple):
    """One channel of one block."""

    stream: str
    channel: int
    first: int
    rate_hz: float
    values: NDArray[np.float32]


def _piece(parts: Sequence[bytes]) -> _Piece | None:
    try:
        envelope, header, payload = parts
        content = json.loads(header)["content"]
        piece = _Piece(
            str(content["stream"]),
            int(content["channel_num"]),
            int(content["sample_num"]),
            float(content["sample_rate"]),
            np.frombuffer(payload, "<f4"),
        )
        whole = envelope == b"DATA\0" and len(piece.values) == content["num_samples"]
    except (ValueError, KeyError, TypeError, OverflowError):
        return None
    return piece if whole else None


class BlockAssembler:
    """Puts blocks together from messages that hold one channel each."""

    def __init__(self, options: OpenEphysOptions, channels: Sequence[int], rate_hz: float) -> None:
        self._options, self._channels, self._rate_hz = options, channels, rate_hz
        self._block: tuple[int, int] | None = None
        self._columns: dict[int, NDArray[np.float32]] = {}
        self._incomplete = 0
        self._problem = ""

    def feed(self, messages: Sequence[Sequence[bytes]]) -> Received:
        chunks, noise = [], b""
        for parts in messages:
            if parts[0] == b"EVENT\0":
                continue
            if (piece := _piece(parts)) is None:
                noise += b"".join(parts)
            elif len(piece.values) and (chunk := self._take(piece)):
                chunks.append(chunk)
        problem = self._problem if messages and self._incomplete > _PATIENCE else ""
        return Received(chunks, noise=noise, problem=problem)

    def _take(self, piece: _Piece) -> Chunk | None:
        if (block := (piece.first, len(piece.values))) != self._block:
            if missing := [n for n in self._channels if n not in self._columns]:
                self._problem = f"does not send channel {missing[0]}; select it in the plug-in"
            self._block, self._columns = block, {}
            self._incomplete += 1
        if self._options.stream not in (None, piece.stream):
            self._problem = f"sends the stream {piece.stream!r}, not {self._options.stream!r}"
        elif not math.isclose(piece.rate_hz, self._rate_hz, rel_tol=1e-3):
            self._problem = f"samples at {piece.rate_hz:g} Hz; set emg.rate_hz to that"
        elif piece.channel in self._channels and piece.channel not in self._columns:
            self._columns[piece.channel] = piece.values
            if len(self._columns) == len(self._channels):
                self._incomplete = 0
                rows = np.column_stack([self._columns[n] for n in self._channels])
                return Chunk(rows * np.float32(self._options.unit_per_count), piece.first)
        return None


class _Subscription:
    def __init__(self, options: OpenEphysOptions, assembler: BlockAssembler) -> None:
        self._zmq = zmq = require("zmq", "openephys")
        self._assembler = assembler
        self._context = zmq.Context()
        self._data = self._context.socket(zmq.SUB)
        self._data.subscribe(b"")
        # ZMQ reconnects without a word, so its monitor is asked whether anyone is there.
        self._monitor = self._data.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
        )
        self._heart = self._context.socket(zmq.REQ)
        self._heart.setsockopt(zmq.REQ_RELAXED, 1)
        self._heart.setsockopt(zmq.SNDHWM, 1)
        self._beat = {"application": "myostride", "uuid": str(uuid.uuid4()), "type": "heartbeat"}
        self._beat_s = -math.inf
        with contextlib.suppress(zmq.ZMQError):
            self._data.connect(f"tcp://{options.host}:{options.port}")
            self._heart.connect(f"tcp://{options.host}:{options.port + 1}")
            if self._monitor.poll(_CONNECT_MS) and self._event() == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                return
        self.close()
        raise DeviceError(
            "no ZMQ Interface answers; add that plug-in to the GUI's signal chain, "
            "and use the port that it shows"
        )

    def _event(self) -> int:
        monitor = require("zmq.utils.monitor", "openephys")
        return int(monitor.recv_monitor_message(self._monitor)["event"])

    def _drain(self, socket: Any) -> list[list[bytes]]:
        messages: list[list[bytes]] = []
        with contextlib.suppress(self._zmq.Again):
            while len(messages) < _MAX_MESSAGES:
                messages.append(socket.recv_multipart(self._zmq.NOBLOCK))
        return messages

    def poll(self) -> Received:
        if self._monitor.poll(0) and self._event() == self._zmq.EVENT_DISCONNECTED:
            raise DeviceError("the GUI closed the connection")
        if time.monotonic() - self._beat_s > _HEARTBEAT_S:
            self._beat_s = time.monotonic()
            with contextlib.suppress(self._zmq.ZMQError):
                if self._heart.poll(0):
                    self._heart.recv()
                self._heart.send_json(self._beat, self._zmq.NOBLOCK)
        return self._assembler.feed(self._drain(self._data))

    def close(self) -> None:
        self._context.destroy(linger=0)


class OpenEphys(StreamingEmg):
    """The GUI numbers its samples, so every lost one is counted."""

    Options = OpenEphysOptions
    silence_advice = "press play in the GUI, and select channels in the plug-in"
    zeros_advice = "check `channels`, and that the headstage is plugged in"

    def __init__(self, rig: Rig, options: OpenEphysOptions) -> None:
        super().__init__(rig, options, f"Open Ephys at {options.host}:{options.port}")
        self._options = options
        self._channels = self.one_for_each_channel("channels", options.channels, 0)

    def connect(self) -> _Subscription:
        assembler = BlockAssembler(self._options, self._channels, self.emg.rate_hz)
        return _Subscription(self._options, assembler)
