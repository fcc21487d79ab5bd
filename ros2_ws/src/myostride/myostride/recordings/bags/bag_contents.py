"""What a converted bag keeps about its channels and labels that its messages cannot carry."""

import json
from dataclasses import replace
from typing import Literal

from myostride.channels import Kind
from myostride.errors import InputError
from myostride.recordings.model import Channel, Interval, Recording, Role, Side
from myostride.settings import Settings, validate

CONTENTS = "contents.json"
"""Name of the attachment."""


class _Entry(Settings):
    kind: Kind
    role: Role
    side: Side
    sign: Literal[-1, 1] | None
    derived: bool
    stored: int | None


class Contents(Settings):
    """The channels by name, in their order, and the labels with their trials."""

    format_version: Literal[1] = 1
    source: str
    """Name and format of the file that was converted."""
    channels: dict[str, _Entry]
    labels: tuple[Interval, ...]

    @classmethod
    def of(cls, recording: Recording) -> "Contents":
        entries = {
            c.info.name: _Entry(
                kind=c.info.kind,
                role=c.role,
                side=c.side,
                sign=c.sign,
                derived=c.derived,
                stored=c.stored,
            )
            for c in recording.channels
        }
        source = f"{recording.path.name} ({recording.format})"
        return cls(
            source=source.encode(errors="replace").decode(),
            channels=entries,
            labels=recording.labels,
        )

    @classmethod
    def parse(cls, data: bytes, source: str) -> "Contents":
        try:
            return validate(cls, json.loads(data), f"{source}: {CONTENTS}")
        except (ValueError, RecursionError):
            raise InputError(f"{source}: {CONTENTS} is damaged") from None

    def restore(self, channel: Channel) -> Channel:
        """`channel` as it was before the conversion."""
        entry = self.channels.get(channel.info.name)
        if entry is None:
            return channel
        info = replace(channel.info, kind=entry.kind)
        return replace(channel, info=info, **entry.model_dump(exclude={"kind"}))
