"""What the drivers of all amplifiers share."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from myostride.config.rig import Rig
from myostride.devices.base import DeviceStatus, EmgDevice
from myostride.devices.emg.timeline import Chunk, Timeline
from myostride.devices.link import Link, LinkOptions
from myostride.devices.registry import emg_device
from myostride.errors import DeviceError, InputError
from myostride.messages.signals import SampleBlock
from myostride.profile import Profile

_ZEROS_S = 0.5


class Received(NamedTuple):
    """What one poll of an amplifier brought."""

    emg: Sequence[Chunk] = ()
    other: Sequence[Chunk] = ()
    """Rows of the driver's `other_channels`."""
    noise: bytes = b""
    """Bytes that belonged to no frame."""
    taken_ns: int | None = None
    """Host time of the last EMG row, where the protocol tells it."""
    problem: str = ""
    """Why what arrives cannot be used."""


class Source(Protocol):
    """A connection to an amplifier."""

    def poll(self) -> Received:
        """What has arrived, without waiting. Raises DeviceError if the connection is lost."""

    def close(self) -> None: ...


class StreamingEmg(EmgDevice):
    """An amplifier that streams. A subclass connects; stamps, loss and reconnection are here."""

    silence_advice: ClassVar[str]
    zeros_advice: ClassVar[str] = "check that the electrode is connected and switched on"
    start_s: ClassVar[float] = 0.0
    """How long the device takes to send its first data."""

    def __init__(self, rig: Rig, options: LinkOptions, name: str, delay_ms: float = 0.0) -> None:
        super().__init__(rig, options)
        assert rig.emg is not None
        self.emg = rig.emg
        self._delay_ms = delay_ms
        self._link = Link(name, self.connect, options, self.silence_advice, self.start_s)
        self._source: Source | None = None
        self._begin()

    @abstractmethod
    def connect(self) -> Source:
        """Connect and start the stream, or raise DeviceError. It may take its time."""

    def refuse(self, key: str, cause: str) -> InputError:
        """The error for a setting of the emg section that does not suit this driver."""
        return InputError(f"rig {self.rig.name}: emg.{key}: {cause}")

    def one_for_each_channel(self, key: str, chosen: Sequence[int] | None, base: int) -> list[int]:
        """The option `key`, which numbers the channels; by default they count up from `base`."""
        count = len(self.emg.channels)
        if chosen is None:
            return list(range(base, base + count))
        if not len(chosen) == len(set(chosen)) == count:
            raise self.refuse(f"options.{key}", f"needs {count} different numbers, one a channel")
        return list(chosen)

    def profile(self) -> Profile | None:
        """The calibration of the simulated wearer behind an emulator."""
        if not self.rig.emulate:
            return None
        return emg_device(
            self.rig.changed({"emg.driver": "simulated", "emg.options": {}})
        ).profile()

    def open(self) -> None:
        self._link.open()
        self._begin()

    def _begin(self) -> None:
        names, others = self.emg.channels, self.other_channels()
        units = [self.emg.unit] * len(names)
        self._timelines = [Timeline(names, units, self.emg.rate_hz, self._delay_ms)]
        if others:
            labels = [other.name for other in others], [other.unit for other in others]
            self._timelines.append(Timeline(*labels, others[0].rate_hz, self._delay_ms))
        self._zeros = [0] * len(names)
        self._rows_alone = 0
        """EMG rows since the other channels last came."""
        self._problem = ""

    def close(self) -> None:
        self._link.close()

    def read(self, now_ns: int) -> list[SampleBlock]:
        source = self._link.current()
        if source is None:
            return []
        if source is not self._source:
            self._source = source
            for timeline in self._timelines:
                timeline.restart()
        try:
            received = source.poll()
        except DeviceError as error:
            self._link.lose(error)
            return []
        heard = bool(received.emg or received.problem)
        self._link.note(now_ns, heard, received.noise)
        if heard:
            self._problem = received.problem
        blocks = self._timelines[0].add(received.emg, received.taken_ns or now_ns)
        for block in blocks:
            alive, rows = np.count_nonzero(block.samples, axis=0), len(block.samples)
            self._zeros = [0 if a else n + rows for a, n in zip(alive, self._zeros, strict=True)]
            self._rows_alone += rows
        if received.other or len(self._timelines) == 1:
            self._rows_alone = 0
        return blocks + self._timelines[-1].add(received.other, now_ns)

    def status(self) -> DeviceStatus:
        return self._link.status(self._timelines[0].lost, self._problem or self._doubt())

    def _doubt(self) -> str:
        for timeline in self._timelines:
            if timeline.wrong_rate_hz is not None:
                return (
                    f"delivers {timeline.channels[0]} at about {timeline.wrong_rate_hz:.0f} Hz, "
                    f"but the rig says {timeline.rate_hz:g}; correct one or the other"
                )
        limit = _ZEROS_S * self.emg.rate_hz
        if self._rows_alone > 2 * limit:
            return f"sends EMG but no {self._timelines[1].channels[0]}; check the port for it"
        dead = [name for name, n in zip(self.emg.channels, self._zeros, strict=True) if n > limit]
        # A level that the device has rectified and clipped may well rest at zero.
        if dead and self.emg.signal == "raw":
            return f"only exact zeros on {', '.join(dead)}; {self.zeros_advice}"
        return ""
