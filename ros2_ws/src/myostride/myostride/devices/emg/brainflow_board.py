"""Any amplifier that BrainFlow knows: OpenBCI's boards and their kin."""

import contextlib
from typing import Annotated, Any

import numpy as np
from pydantic import Field, StrictInt

from myostride.config.rig import Rig
from myostride.devices.emg.stream import Received, StreamingEmg
from myostride.devices.emg.timeline import Chunk
from myostride.devices.link import LinkOptions
from myostride.devices.serial_port import locked
from myostride.errors import DeviceError, require

_COUNTED = ("Cyton", "CytonWifi", "Synthetic")
"""The boards whose packets hold one sample each, and are numbered in a byte."""
_COUNTER_SPAN = 256
_BUFFER_S = 30


class BrainFlowOptions(LinkOptions):
    """The options of the `brainflow` driver."""

    board: str = Field(min_length=1)
    """A name from BrainFlow's BoardIds, such as cyton, ganglion_native or synthetic."""
    port: str = ""
    """The serial port of a board or its dongle."""
    parameters: dict[str, str | StrictInt] = Field(default_factory=dict)
    """Other fields of BrainFlowInputParams, such as mac_address or ip_address."""
    commands: tuple[str, ...] = ()
    """Sent to the board before it streams, such as its channels' settings."""
    channels: tuple[Annotated[StrictInt, Field(ge=1)], ...] | None = None
    """The board's EMG input, from 1, for each of `emg.channels`. Null is 1, 2, 3 and so on."""
    unit_per_count: float = Field(1e-6, gt=0)
    """What a sample of 1 stands for, in `emg.unit`. BrainFlow gives microvolts."""


class _Session:
    def __init__(self, options: BrainFlowOptions, inputs: list[int], rate_hz: float) -> None:
        shim = require("brainflow.board_shim", "brainflow")
        self._error, self._scale = shim.BrainFlowError, options.unit_per_count
        self._next: int | None = None
        shim.BoardShim.disable_board_logger()
        # A BoardShim that is dropped ends whichever session has its board, even a later one's.
        board = type("Board", (shim.BoardShim,), {"__del__": lambda _: None})
        with contextlib.ExitStack() as stack:
            try:
                self._board: Any = board(_board_id(shim, options), _inputs(shim, options))
                self._choose_rows(
                    shim.BoardShim.get_board_descr(self._board.get_board_id()), inputs
                )
                if options.port:
                    stack.enter_context(locked(options.port))
                self._board.prepare_session()
                stack.callback(self._release)
                for command in options.commands:
                    self._board.config_board(command)
                self._board.start_stream(round(_BUFFER_S * rate_hz))
            except self._error as error:
                raise DeviceError(f"{error}; switch it on, and check its port") from error
            self._opened = stack.pop_all()

    def _choose_rows(self, board: dict[str, Any], inputs: list[int]) -> None:
        rows = board.get("emg_channels") or board.get("eeg_channels", [])
        if max(inputs) > len(rows):
            raise DeviceError(f"has {len(rows)} EMG inputs, so none is {max(inputs)}")
        self._rows = [rows[number - 1] for number in inputs]
        self._counter_row = board["package_num_channel"] if board["name"] in _COUNTED else None

    def poll(self) -> Received:
        try:
            data = self._board.get_board_data()
        except self._error as error:
            raise DeviceError(str(error)) from error
        if not data.shape[1]:
            return Received()
        samples = (data[self._rows].T * self._scale).astype(np.float32)
        if self._counter_row is None:
            return Received([Chunk(samples)])
        counts = data[self._counter_row].astype(np.int64)
        before = int(counts[0] if self._next is None else self._next) - 1
        steps = (np.diff(counts, prepend=before) - 1) % _COUNTER_SPAN + 1
        numbers = before + np.cumsum(steps)
        self._next = int(numbers[-1]) + 1
        starts = [0, *np.flatnonzero(steps[1:] > 1) + 1]
        runs = zip(np.split(samples, starts[1:]), starts, strict=True)
        return Received([Chunk(run, int(numbers[start])) for run, start in runs])

    def _release(self) -> None:
        with contextlib.suppress(self._error):
            self._board.release_session()

    def close(self) -> None:
        self._opened.close()


def _board_id(shim: Any, options: BrainFlowOptions) -> int:
    boards = {b.name.removesuffix("_BOARD").lower(): int(b.value) for b in shim.BoardIds}
    if (name := options.board.lower().removesuffix("_board")) not in boards:
        raise DeviceError(f"BrainFlow has no such board; it has {', '.join(sorted(boards))}")
    return boards[name]


def _inputs(shim: Any, options: BrainFlowOptions) -> Any:
    inputs = shim.BrainFlowInputParams()
    inputs.serial_port = options.port
    for key, value in options.parameters.items():
        if key not in vars(inputs):
            raise DeviceError(f"has no parameter {key}; there are {', '.join(vars(inputs))}")
        setattr(inputs, key, value if isinstance(getattr(inputs, key), int) else str(value))
    return inputs


class BrainFlowEmg(StreamingEmg):
    """BrainFlow does not tell of a board that is gone, so that shows as silence."""

    Options = BrainFlowOptions
    silence_advice = "switch the board on, and bring it nearer to its dongle"
    zeros_advice = "check `channels`, and that the input is switched on"
    start_s = 1.0

    def __init__(self, rig: Rig, options: BrainFlowOptions) -> None:
        super().__init__(rig, options, f"BrainFlow board {options.board}")
        self._options = options
        self._inputs = self.one_for_each_channel("channels", options.channels, 1)

    def connect(self) -> _Session:
        return _Session(self._options, self._inputs, self.emg.rate_hz)
