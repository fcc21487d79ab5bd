"""EDF, EDF+ and their 24-bit forms, BDF and BDF+."""

import warnings
from dataclasses import replace
from pathlib import Path

from myostride.errors import require
from myostride.input_limits import check_shape
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.model import Interval, Recording
from myostride.text import first_bytes


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read the signals in their physical units. Annotations that last a while become labels."""
    edfio = require("edfio", "formats")
    wide = first_bytes(path).startswith(b"\xff")
    check_shape(path, 0, path.stat().st_size // (3 if wide else 2))
    with warnings.catch_warnings(record=True, action="always") as caught:
        file = (edfio.read_bdf if wide else edfio.read_edf)(path, header_encoding="latin-1")
        check_shape(path, len(file.signals))
        channels = []
        for signal in file.signals:
            name, rate_hz, unit = signal.label, signal.sampling_frequency, signal.physical_dimension
            channel = guess_channel(name, signal.data, rate_hz, unit)
            if channel.info.kind == "other" and "emg" in signal.transducer_type.casefold():
                channel = replace(channel, info=replace(channel.info, kind="emg"))
            channels.append(channel)
        annotations, continuous = file.annotations, file.is_continuous
    notes = list(dict.fromkeys(" ".join(str(warning.message).split()) for warning in caught))
    labels = tuple(
        Interval(a.onset, a.onset + a.duration, a.text) for a in annotations if a.duration
    )
    if not continuous:
        notes.append("The recording has pauses, which are closed up; its annotations are left out.")
        labels = ()
    elif len(annotations) > len(labels):
        notes.append(
            f"{len(annotations) - len(labels)} annotations have no duration, so are no labels."
        )
    return Recording(path, "BDF" if wide else "EDF", tuple(channels), labels, tuple(notes))
