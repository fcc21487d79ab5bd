"""A trained decoder, as plain data."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from myostride.channels import ChannelInfo
from myostride.decoding.alignment import Alignment
from myostride.decoding.arrays import Trained, check_shape
from myostride.decoding.continuous import Continuous
from myostride.decoding.features import Column, frame_columns, is_raw
from myostride.decoding.gait_events import GaitRule
from myostride.decoding.history import History
from myostride.decoding.locod import EventLocked
from myostride.decoding.scaling import Scaling
from myostride.decoding.settings import WindowSettings
from myostride.decoding.windows import same_rate, too_slow
from myostride.errors import InputError

_HIGHEST_RATE_HZ = 1e6


class Model(Trained):
    """All that is needed to decode: which channels to take, and what to make of them."""

    format_version: Literal[1, 2]
    channels: tuple[ChannelInfo, ...] = Field(min_length=1)
    modes: tuple[str, ...] = Field(min_length=2)
    first_mode: str
    """Held until a decision is accepted."""
    min_confidence: float = Field(ge=0, le=1)
    windows: WindowSettings
    scaling: Scaling
    inputs: tuple[int, ...] = Field(min_length=1)
    """The columns of a frame that are classified."""
    gait: GaitRule | None
    parts: Annotated[Continuous | EventLocked, Field(discriminator="method")]
    alignment: Alignment | None = None

    @property
    def columns(self) -> list[Column]:
        """What is measured for each decision."""
        return frame_columns(self.channels, self.windows)

    def check_fits(self, offered: Sequence[ChannelInfo], source: str) -> None:
        """Raise an InputError that names the first channel which `source` lacks or has changed."""
        check_channels(self.channels, offered, f"{source}: the model")

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        if len({channel.name for channel in self.channels}) != len(self.channels):
            raise ValueError("channels: each name may appear once")
        for channel in self.channels:
            if not 0 < channel.rate_hz <= _HIGHEST_RATE_HZ or too_slow(channel, self.windows):
                raise ValueError(f"channels: {channel.name} cannot be at {channel.rate_hz:g} Hz")
        columns = self.columns
        check_shape("scaling", self.scaling.low, len(columns))
        for mode, frame in self.alignment or ():
            if frame is not None:
                check_shape(f"alignment: {mode}", frame, len(columns))
                # A mean that rests on no sample is 0.
                if (
                    (frame != 0) & ((frame < self.scaling.low) | (frame > self.scaling.high))
                ).any():
                    raise ValueError(f"alignment: {mode} lies outside all that training saw")
        if not all(0 <= index < len(columns) for index in self.inputs):
            raise ValueError(f"inputs: a frame has only {len(columns)} columns")
        if self.gait and Column("last", (self.gait.channel,)) not in columns:
            raise ValueError(f"gait: {self.gait.channel} is not among the mechanical channels")
        width, named = len(self.inputs), {self.first_mode}
        if isinstance(self.parts, EventLocked):
            if self.gait is None:
                raise ValueError("gait: is required for LocoD")
            heads = [model.head for model in self.parts.models]
        else:
            heads = [self.parts.head]
            if self.parts.history:
                inputs = [columns[index] for index in self.inputs]
                width = History(self.parts.history, inputs, self.windows.step_ms, self.gait).width
        for head in heads:
            check_shape("parts: mean", head.mean, width)
            named.update(head.classes)
        if unknown := named - set(self.modes):
            raise ValueError(f"modes: {min(unknown)} is missing")
        return self


def check_channels(
    wanted: Sequence[ChannelInfo], offered: Sequence[ChannelInfo], subject: str
) -> None:
    """Raise an InputError, beginning with `subject`, unless all of `wanted` are `offered`."""
    by_name = {channel.name: channel for channel in offered}
    if absent := [channel.name for channel in wanted if channel.name not in by_name]:
        raise InputError(
            f"{subject} needs {_listed(absent)}; the channels here are {_listed(list(by_name))}"
        )
    for channel in wanted:
        found, needs = by_name[channel.name], f"{subject} needs {channel.name}"
        if found.unit != channel.unit:
            units = (unit or "no unit" for unit in (channel.unit, found.unit))
            raise InputError("{} in {}, and here it is in {}".format(needs, *units))
        if not same_rate(channel.rate_hz, found.rate_hz):
            raise InputError(
                f"{needs} at {channel.rate_hz:g} Hz, and here it is at {found.rate_hz:g} Hz"
            )
        if is_raw(found) != is_raw(channel):
            raise InputError(f"{needs} as {channel.kind}, and here it is {found.kind}")


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(names[:8]) + more or "none"
