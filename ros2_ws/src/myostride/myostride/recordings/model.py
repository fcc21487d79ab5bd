"""A recording, whatever file it came from."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from myostride.channels import ChannelInfo, Kind
from myostride.errors import InputError
from myostride.recordings.data_frame import data_frame

if TYPE_CHECKING:
    import pandas

Role = Literal[
    "",
    "load",
    "hip_angle",
    "hip_speed",
    "hip_torque",
    "knee_angle",
    "knee_speed",
    "knee_torque",
    "knee_temperature",
    "ankle_angle",
    "ankle_speed",
    "ankle_torque",
    "ankle_temperature",
    "thigh_angle",
    "thigh_speed",
    "shank_angle",
    "shank_speed",
    "flexor",
    "extensor",
]
"""What a channel means for a leg. `load` is the force that one foot or prosthesis bears."""

Side = Literal["", "left", "right", "other"]
"""`other` is the leg opposite to one whose side is not known."""


_NAMES_SHOWN = 4


class UnknownChannelError(InputError, KeyError):
    """A recording has no channel of that name."""

    __str__ = Exception.__str__  # KeyError's would put the message in quotes


@dataclass(frozen=True, eq=False, repr=False)
class Channel:
    """Evenly spaced samples in the file's own unit. A missing sample is NaN."""

    info: ChannelInfo
    values: NDArray[Any]
    start_s: float = 0.0
    """Time of the first sample, from the recording's first sample."""
    role: Role = ""
    side: Side = ""
    sign: Literal[-1, 1] | None = None
    """What turns the values to the project's sign; None if the file does not say."""
    derived: bool = False
    """A stage computed it during the run, so it is no input for a decoder or a playback."""
    stored: int | None = None
    """How many samples the file has, where gaps or uneven times made `values` another length."""
    side_inferred: bool = False
    """The side is not this channel's by name: events or markers show whose foot was on it."""

    @property
    def name(self) -> str:
        return self.info.name

    @property
    def kind(self) -> Kind:
        return self.info.kind

    @property
    def unit(self) -> str:
        """Empty if the file gives none."""
        return self.info.unit

    @property
    def rate_hz(self) -> float:
        return self.info.rate_hz

    @property
    def times(self) -> NDArray[np.float64]:
        """The time of each value, in seconds from the recording's first sample."""
        return self.start_s + np.arange(len(self.values), dtype=np.float64) / self.info.rate_hz

    @property
    def end_s(self) -> float:
        """One period after the last sample."""
        return self.start_s + len(self.values) / self.info.rate_hz

    def __repr__(self) -> str:
        what = f"{self.kind} in {self.unit}" if self.unit else self.kind
        return f"<Channel {self.name}: {what}, {len(self.values)} samples at {self.rate_hz:g} Hz>"


@dataclass(frozen=True)
class Interval:
    """A labelled stretch of a recording; `end_s` is not part of it."""

    start_s: float
    end_s: float
    label: str
    trial: int | None = None
    """The repetition that it belongs to, where one file holds several."""


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Channels, each at its own rate, and any labels. `recording[name]` is one channel."""

    path: Path
    format: str
    channels: tuple[Channel, ...]
    labels: tuple[Interval, ...] = ()
    notes: tuple[str, ...] = ()
    """What the reader assumed or left out, for the user to see."""
    attachments: Mapping[str, bytes] = field(default_factory=dict)
    """The files inside a bag, such as its rig and profile."""
    origin_s: float = 0.0
    """The time of the first sample on the file's own clock; 0 if it has none."""

    @property
    def duration_s(self) -> float:
        return max((channel.end_s for channel in self.channels), default=0.0)

    def on_file_clock(self) -> "Recording":
        """The same, with the times of channels and labels as the file itself counts them."""
        by = self.origin_s
        return replace(
            self,
            channels=tuple(replace(c, start_s=c.start_s + by) for c in self.channels),
            labels=tuple(
                replace(i, start_s=i.start_s + by, end_s=i.end_s + by) for i in self.labels
            ),
            origin_s=0.0,
        )

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the channels."""
        return tuple(channel.name for channel in self.channels)

    def __getitem__(self, name: str) -> Channel:
        for channel in self.channels:
            if isinstance(name, str) and channel.name == name:
                return channel
        raise self._unknown(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def select(self, channels: str | Iterable[str]) -> tuple[Channel, ...]:
        """The channels that names or globs give, in that order. Each must match one."""
        several = isinstance(channels, Iterable) and not isinstance(channels, str)
        chosen: list[Channel] = []
        for pattern in channels if several else [channels]:
            if not isinstance(pattern, str):
                raise self._unknown(pattern)
            named = [c for c in self.channels if c.name == pattern]
            if not (found := named or [c for c in self.channels if fnmatchcase(c.name, pattern)]):
                raise self._unknown(pattern)
            chosen += found
        return tuple(dict.fromkeys(chosen))

    def to_dataframe(
        self,
        channels: str | Iterable[str] | None = None,
        *,
        rate_hz: float | None = None,
        labels: bool = False,
    ) -> "pandas.DataFrame":
        """A column for each channel, indexed by `time_s`. It needs the `pandas` extra.

        There is a row for each instant at which any of the channels was sampled, and the others
        are NaN there. So no sample is moved or made up. `attrs` holds `units` and `rates_hz`.

        Args:
            channels: Names or globs; all by default.
            rate_hz: Make the rows evenly spaced instead, each with every channel's newest sample.
                Nothing is filtered, so a faster channel, such as raw EMG, is aliased.
            labels: Add the column `label`.
        """
        chosen = self.channels if channels is None else self.select(channels)
        return data_frame(chosen, rate_hz, self.labels if labels else None)

    def __repr__(self) -> str:
        return (
            f"<Recording {self.path.name}: {self.format}, {self.duration_s:.4g} s, "
            f"{len(self.channels)} channels ({self._first_names()}), {len(self.labels)} labels>"
        )

    def _first_names(self) -> str:
        more = ["..."] if len(self.channels) > _NAMES_SHOWN else []
        return ", ".join([*(name[:40] for name in self.names[:_NAMES_SHOWN]), *more])

    def _unknown(self, name: object) -> UnknownChannelError:
        if not isinstance(name, str):
            return UnknownChannelError(
                f"{self.path}: a channel's name is text, not {type(name).__name__}; "
                "use .channels[0] for one by position, or .select([...]) for several"
            )
        folded = {known.casefold(): known for known in self.names}
        close = difflib.get_close_matches(name.casefold(), folded, n=1)
        close = close or [known for known in folded if name.casefold() in known]
        advice = (
            f"did you mean {folded[close[0]]}?" if close else f".names has {self._first_names()}"
        )
        return UnknownChannelError(f"{self.path}: no channel is named {name[:60]!r}; {advice}")
