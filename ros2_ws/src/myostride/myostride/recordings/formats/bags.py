"""A ROS bag as channels: our own topics by their meaning, and any other by its numbers."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from myostride.errors import InputError
from myostride.input_limits import MAX_CHANNELS
from myostride.messages.base import NS_PER_S
from myostride.recordings.bags.bag_contents import CONTENTS, Contents
from myostride.recordings.bags.bag_files import BagMessages
from myostride.recordings.bags.mcap_files import BagTopic
from myostride.recordings.formats.bag_topics import Context, Texts, TopicReader
from myostride.recordings.formats.other_topics import other_reader
from myostride.recordings.formats.own_topics import own_reader
from myostride.recordings.meaning.mapping import ChannelMap, listed, matches
from myostride.recordings.meaning.timing import runs_of
from myostride.recordings.model import Channel, Interval, Recording


def read_bag(path: Path, mapping: ChannelMap, wanted: Callable[[Channel], bool]) -> Recording:
    """Read a bag in one pass. Channels of ours that are not `wanted` come back without values."""
    bag = BagMessages(path)
    with ExitStack() as stack:
        context = Context(path, bag.attachments, wanted, stack, bag.notes)
        readers = _read_all(bag, context)
        made = [(reader, reader.finish()) for reader in readers.values() if reader]
    spaces = {reader.namespace for reader, channels in made if channels} - {None}
    origin_ns = min(
        (r.first_ns + round(c.start_s * NS_PER_S) for r, own in made for c in own if not c.derived),
        default=min((reader.first_ns for reader, _ in made), default=0),
    )
    channels = []
    for reader, own in sorted(made, key=lambda pair: (pair[0].rank, pair[0].topic.name)):
        prefix = f"{reader.namespace}/".lstrip("/") if len(spaces) > 1 and reader.namespace else ""
        for channel in own:
            start_s = channel.start_s + (reader.first_ns - origin_ns) / NS_PER_S
            info = replace(channel.info, name=prefix + channel.info.name)
            channels.append(replace(channel, info=info, start_s=start_s))
    end_s = max((c.end_s for c in channels if len(c.values)), default=0.0)
    end_s = max([end_s, *((reader.last_ns - origin_ns) / NS_PER_S for reader, _ in made)])
    labels = _labels(path, [reader for reader, _ in made], mapping, origin_ns, end_s)
    notes = bag.notes
    if contents := context.contents:
        order = {name: index for index, name in enumerate(contents.channels)}
        channels.sort(key=lambda channel: order.get(channel.info.name, len(order)))
        labels = labels if mapping.labels else contents.labels
        notes.append(f"Converted from {contents.source}.")
    notes += (
        f"{r.topic.name}: {r.damaged} messages cannot be decoded." for r, _ in made if r.damaged
    )
    silent = [name for name, reader in readers.items() if reader is None]
    silent += [reader.topic.name for reader, own in made if not own and reader.namespace is None]
    if silent := [name for name in silent if name not in context.told_of]:
        notes.append(f"Topics that hold no series of numbers: {listed(sorted(silent))}.")
    origin_s = origin_ns / NS_PER_S
    return Recording(
        path, bag.format, tuple(channels), labels, tuple(notes), bag.attachments, origin_s
    )


def _read_all(bag: BagMessages, context: Context) -> dict[str, TopicReader | None]:
    readers: dict[str, TopicReader | None] = {}
    for topic, log_ns, _, data in bag:
        if topic.name not in readers:
            if len(readers) >= MAX_CHANNELS:
                raise InputError(f"{context.path}: over the limit of {MAX_CHANNELS} topics")
            if context.contents is None and CONTENTS in bag.attachments:
                context.contents = Contents.parse(bag.attachments[CONTENTS], str(context.path))
            readers[topic.name] = _reader(topic, context)
        reader = readers[topic.name]
        if reader is not None and reader.active:
            reader.take(data, log_ns)
    return readers


def _reader(topic: BagTopic, context: Context) -> TopicReader | None:
    if topic.encoding not in ("cdr", "ros1"):
        return None
    if topic.type.startswith("myostride_msgs/") and topic.encoding == "cdr":
        context.told_of.add(topic.name)
        try:
            return own_reader(topic, context)
        except (ValueError, TypeError):
            context.notes.append(f"{topic.name} is left out: the bag lacks a usable definition.")
            return None
    return other_reader(topic, context)


def _labels(
    path: Path, readers: list[TopicReader], mapping: ChannelMap, origin_ns: int, end_s: float
) -> tuple[Interval, ...]:
    """From label events, or else a topic of labels, or else the simulated wearer's mode."""
    sources = [reader for reader in readers if isinstance(reader, Texts) and reader.texts]
    if mapping.labels:
        names = [reader.topic.name for reader in sources]
        wanted = mapping.labels.strip("/")
        sources = [r for r in sources if matches(r.topic.name.strip("/"), wanted)]
        if not sources:
            raise InputError(
                f"{path}: no topic of text is named {wanted!r}; there are {listed(names)}"
            )
    else:
        sources = [
            r for r in sources if r.namespace is not None or re.search(r"labels?$", r.topic.name)
        ]
    if not sources:
        return ()
    source = min(sources, key=lambda reader: reader.rank)
    changes = sorted(source.texts, key=lambda change: change[0])
    times = np.array([max(stamp_ns - origin_ns, 0) / NS_PER_S for stamp_ns, _ in changes])
    return runs_of([text for _, text in changes], times, end_s)
