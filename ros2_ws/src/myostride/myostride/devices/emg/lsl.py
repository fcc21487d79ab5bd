"""Any amplifier that publishes a Lab Streaming Layer stream."""

import contextlib
import math
import time
from types import ModuleType
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, StrictInt

from myostride.config.rig import Rig
from myostride.devices.emg.stream import Received, StreamingEmg
from myostride.devices.emg.timeline import Chunk
from myostride.devices.link import LinkOptions
from myostride.errors import DeviceError, require
from myostride.messages.base import NS_PER_S

_SEARCH_S = 1.0
_TIMEOUT_S = 10.0
"""For a stream that was found. Even on an idle machine, agreeing on the time takes 0.6 s."""
_BUFFER_S = 10
_MAX_AGE_S = 60.0
_QUIET = "[log]\nlevel = -3\n"
_THIS_MACHINE = (
    "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n"
    "[ports]\nIPv6 = disable\n[lab]\nKnownPeers = {127.0.0.1}\n"
)


class LslOptions(LinkOptions):
    """The options of the `lsl` driver."""

    name: str | None = None
    """The stream's name. Null takes the one stream whose type is EMG."""
    channels: tuple[Annotated[StrictInt, Field(ge=0)], ...] | None = None
    """Index in the stream, from 0, of each of `emg.channels`. Null is 0, 1, 2 and so on."""
    unit_per_count: float = Field(gt=0)
    """What a sample of 1 stands for, in `emg.unit`: 1.0e-6 for a stream in microvolts."""
    scope: Literal["machine", "network"] = "machine"
    """Where to look. With network, your lsl_api.cfg applies, and the default is the whole site."""


def load_lsl(scope: str) -> ModuleType:
    """pylsl, set to search within `scope`. liblsl takes its settings once in a process."""
    try:
        pylsl = require("pylsl", "lsl")
        if scope == "machine":
            pylsl.set_config_content(_THIS_MACHINE + _QUIET)
    except RuntimeError as error:
        raise DeviceError("needs liblsl 1.17.7 or later; point PYLSL_LIB at it") from error
    return pylsl


class _Inlet:
    def __init__(self, options: LslOptions, channels: list[int], rate_hz: float) -> None:
        self._lsl = load_lsl(options.scope)
        self._channels, self._scale = channels, np.float32(options.unit_per_count)
        self._rows = math.ceil(rate_hz * _BUFFER_S / 4)
        info = self._find(options.name)
        if info.channel_format() == self._lsl.cf_string:
            raise DeviceError("carries text, not samples")
        if not math.isclose(info.nominal_srate(), rate_hz, rel_tol=1e-3):
            raise DeviceError(f"has a rate of {info.nominal_srate():g} Hz; set emg.rate_hz to that")
        if max(channels) >= info.channel_count():
            raise DeviceError(f"has {info.channel_count()} channels, so none is {max(channels)}")
        # Without recovery a lost stream is reported, and its successor is checked again.
        self._inlet: Any = self._lsl.StreamInlet(info, max_buflen=_BUFFER_S, recover=False)
        try:
            self._correction_s = float(self._inlet.time_correction(_TIMEOUT_S))
            self._inlet.open_stream(_TIMEOUT_S)
        except RuntimeError as error:
            raise DeviceError("was found but does not answer; check the firewall") from error

    def _find(self, name: str | None) -> Any:
        # Questions and answers are datagrams, which may be lost or late.
        streams = self._lsl.resolve_streams(_SEARCH_S) or self._lsl.resolve_streams(_SEARCH_S)
        found = [s for s in streams if (s.name() == name if name else s.type().upper() == "EMG")]
        seen = ", ".join(sorted(repr(stream.name()) for stream in streams)) or "none"
        if not found:
            raise DeviceError(
                f"not found (streams seen: {seen}); start its program, "
                "and set scope to network if that runs on another computer"
            )
        if len(found) > 1:
            raise DeviceError(f"{len(found)} streams match ({seen}); give one a name of its own")
        return found[0]

    def poll(self) -> Received:
        try:
            rows, stamps = self._inlet.pull_chunk(0.0, self._rows, as_numpy=True)
        except RuntimeError as error:
            raise DeviceError("the stream has ended") from error
        if not len(stamps):
            return Received()
        with contextlib.suppress(RuntimeError):
            self._correction_s = float(self._inlet.time_correction(0.0))
        age_s = self._lsl.local_clock() - (float(stamps[-1]) + self._correction_s)
        if not abs(age_s) < _MAX_AGE_S:
            age_s = 0.0  # the sender does not stamp with LSL's clock, so arrival must do
        return Received(
            [Chunk(rows[:, self._channels].astype(np.float32) * self._scale)],
            taken_ns=time.time_ns() - round(max(age_s, 0.0) * NS_PER_S),
        )

    def close(self) -> None:
        self._inlet = None  # pylsl closes it, and ends its threads, when it is dropped


class LslEmg(StreamingEmg):
    """Stamps come from the sender, through LSL's own clock correction, with jitter removed."""

    Options = LslOptions
    silence_advice = "start the acquisition in the program that owns the stream"
    zeros_advice = "check `channels`, and that the electrode is connected"

    def __init__(self, rig: Rig, options: LslOptions) -> None:
        super().__init__(rig, options, f"LSL stream {options.name or 'of type EMG'}")
        self._options = options
        self._channels = self.one_for_each_channel("channels", options.channels, 0)

    def connect(self) -> _Inlet:
        return _Inlet(self._options, self._channels, self.emg.rate_hz)
