"""Any recording as a bag."""

import heapq
import itertools
from collections.abc import Iterator
from pathlib import Path

from myostride.messages.base import NS_PER_S, Message
from myostride.messages.safety import Event
from myostride.pipeline import topics as t
from myostride.pipeline.bag_file import BagFile
from myostride.pipeline.setup_files import PROFILE
from myostride.pipeline.topics import Topic
from myostride.recordings.bags.bag_contents import CONTENTS, Contents
from myostride.recordings.model import Channel, Recording
from myostride.recordings.playback.blocks import BlockStream, in_step

_EPOCH_NS = 1_000 * NS_PER_S
"""Most files do not say when they were recorded, so every converted bag starts here."""
_BLOCK_S = 0.05
_FEWEST_ROWS = 2


def write_bag(recording: Recording, folder: Path) -> None:
    """Write every channel as blocks of 32-bit samples in its own unit, and labels as events."""
    attachments = {CONTENTS: Contents.of(recording).model_dump_json().encode()}
    if PROFILE in recording.attachments:
        attachments[PROFILE] = recording.attachments[PROFILE]
    filled = [channel for channel in recording.channels if len(channel.values)]
    muscles = [channel for channel in filled if channel.info.kind in ("emg", "emg_level")]
    streams = [
        *(_blocks(t.EMG, group) for group in in_step(muscles)),
        *(_blocks(t.SENSORS, group) for group in in_step(c for c in filled if c not in muscles)),
        _events(recording),
    ]
    counters = {topic: itertools.count(1) for topic in (t.EMG, t.SENSORS, t.EVENTS)}
    with BagFile(folder, attachments=attachments) as bag:
        for topic, message in heapq.merge(*streams, key=lambda item: item[1].stamp_ns):
            message.seq = next(counters[topic])
            bag.add(topic, message)


def _blocks(topic: Topic, channels: list[Channel]) -> Iterator[tuple[Topic, Message]]:
    stream, rate_hz = BlockStream(channels, si=False), channels[0].info.rate_hz
    rows = max(round(_BLOCK_S * rate_hz), _FEWEST_ROWS)
    while not stream.finished:
        for block in stream.until(stream.next_s + (rows - 0.5) / rate_hz, _EPOCH_NS):
            yield topic, block


def _events(recording: Recording) -> Iterator[tuple[Topic, Message]]:
    changes = {label.end_s: "" for label in recording.labels}
    changes |= {label.start_s: label.label for label in recording.labels}
    for time_s, text in sorted(changes.items()):
        stamp_ns = _EPOCH_NS + round(max(time_s, 0) * NS_PER_S)
        yield t.EVENTS, Event(stamp_ns=stamp_ns, node="convert", kind="label", text=text)
