"""Recordings from files, and the arguments that describe them."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from myostride.api.arguments import AnyPath, as_changes, as_path, exported
from myostride.recordings import reader
from myostride.recordings.labels import with_labels
from myostride.recordings.meaning.mapping import ChannelMap, load_mapping
from myostride.recordings.model import Recording
from myostride.settings import validate

AnyRecording: TypeAlias = Recording | AnyPath
AnyMapping: TypeAlias = ChannelMap | Mapping[str, Any] | AnyPath
"""A mapping file, or what one would hold."""


@exported
def read_recording(
    path: AnyRecording, mapping: AnyMapping | None = None, *, labels: AnyPath | None = None
) -> Recording:
    """Read a bag, or a file of any supported format. Channels keep their units and rates.

    Args:
        path: The file or folder, or a recording to apply the other arguments to.
        mapping: What the file does not say: a mapping file, or its content as a dict, such as
            `{"rate_hz": 1000, "unit": "mV"}`.
        labels: A table of intervals (start_s, end_s, label) in place of the file's own labels.
    """
    recording = reader.read_recording(as_source(path, "path"), as_mapping(mapping))
    return recording if labels is None else with_labels(recording, as_path(labels, "labels"))


def as_source(value: object, argument: str) -> reader.Source:
    """`value` as what the reader takes."""
    if isinstance(value, Recording):
        return value
    return as_path(value, argument, "a path or a Recording")


def as_mapping(value: object) -> ChannelMap | None:
    """`value` as a checked mapping."""
    if value is None or isinstance(value, ChannelMap):
        return value
    if isinstance(value, Mapping):
        return validate(ChannelMap, as_changes(value, "mapping"), "mapping")
    return load_mapping(as_path(value, "mapping", "a dict or the path of a mapping file"))
