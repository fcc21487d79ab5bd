"""The rig of `run --input`."""

import argparse
from collections.abc import Mapping
from typing import Any

from myostride.cli.recording_options import mapping_of
from myostride.config.rig import Rig
from myostride.recordings.playback.source import rig_for_recording
from myostride.recordings.reader import read_recording


def rig_playing(
    args: argparse.Namespace, rig: Rig, changes: Mapping[str, Any]
) -> tuple[Rig, tuple[str, ...]]:
    """`rig` fitted to the recording `args.input`, with notes. The user's `changes` win."""
    mapping = mapping_of(args)
    recording = read_recording(args.input, mapping, lambda channel: not channel.derived)
    # What is assumed depends on whether there is a profile and a model.
    files = {key: changes[key] for key in ("wearer.profile", "decoder.model") if key in changes}
    rig, notes = rig_for_recording(recording, rig.changed(files), mapping)
    guessed = ("emg.flexor", "emg.extensor", "emg.drive", "wearer.mass_kg", "leg.side")
    notes += tuple(
        f"As asked, {key} is {changes[key]} instead." for key in guessed if key in changes
    )
    return rig.changed(changes), notes
