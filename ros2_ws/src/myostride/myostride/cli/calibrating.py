"""The work of `myostride calibrate`, kept apart because it is slow to import."""

import argparse
from pathlib import Path
from typing import Any, get_args

from myostride.cli.common import Result, tell
from myostride.cli.live import live_module
from myostride.cli.recording_options import open_recording
from myostride.config.profile_files import load_profile, save_profile
from myostride.config.rig import Rig
from myostride.config.rig_files import load_rig, parse_changes
from myostride.errors import InputError
from myostride.hardware import EmgSettings
from myostride.profile import Profile
from myostride.protocols import from_recordings
from myostride.protocols.catalogue import PROCEDURES
from myostride.protocols.folder import WearerFolder
from myostride.protocols.from_recordings import CalibrationSource, Purpose
from myostride.protocols.screen import Outcome
from myostride.protocols.settings import ProtocolSettings
from myostride.recordings.labels import with_labels
from myostride.recordings.model import Recording
from myostride.recordings.playback.source import rig_for_recording
from myostride.settings import override, validate


def calibrate(args: argparse.Namespace) -> Result:
    if args.procedure not in PROCEDURES:
        raise InputError(f"--procedure {args.procedure}: must be one of {', '.join(PROCEDURES)}")
    folder = WearerFolder(args.wearers, args.code)
    settings = validate(ProtocolSettings, override({}, parse_changes(args.option)), "--option")
    files: dict[Purpose | None, Path] = {None: args.recording} if args.recording else {}
    files |= {purpose: path for purpose in get_args(Purpose) if (path := getattr(args, purpose))}
    if args.labels and not args.recording:
        raise InputError("--labels: name the recording that they belong to")
    if files:
        path = args.out or folder.profile_path
        outcome = _from_recordings(args, files, path, settings)
    else:
        live = live_module("live_fitting", "calibrate without a recording")
        outcome, path = live.calibrate_live(args, settings)
    data: dict[str, Any] = {"ok": outcome.ok, "summary": outcome.summary, "facts": outcome.facts}
    lines = [outcome.summary if outcome.ok else f"Not completed: {outcome.summary}"]
    lines += [f"  {name}: {value}" for name, value in outcome.facts.items()]
    if outcome.profile:
        data |= {"path": path, "profile": outcome.profile.model_dump(mode="json")}
        lines.append(f"To use it in a run: --set wearer.profile={path}")
    return Result(data, "\n".join(lines), status=0 if outcome.ok else 1)


def _from_recordings(
    args: argparse.Namespace,
    files: dict[Purpose | None, Path],
    path: Path,
    settings: ProtocolSettings,
) -> Outcome:
    if args.procedure not in from_recordings.PROCEDURES:
        raise InputError(f"--procedure {args.procedure} needs the wearer: leave out the recording")
    stored = load_profile(path) if path.exists() else None
    if stored and stored.code != args.code:
        raise InputError(f"{path}: holds the profile of {stored.code}, not of {args.code}")
    changes, base = parse_changes(args.set), load_rig(args.config)
    sources: list[CalibrationSource] = []
    for purpose, file in files.items():
        recording = open_recording(file, args, lambda c: not c.derived)
        if args.labels and purpose is None:
            recording = with_labels(recording, args.labels)
        if not sources:
            rig, emg = _fitted(recording, base, changes)
            tell(f"The flexor is {emg.flexor} and the extensor {emg.extensor}; see emg.flexor.")
        sources.append(CalibrationSource(recording, _same_channels(recording, base, emg), purpose))
    profile = stored or Profile(code=args.code, side=rig.leg.side if rig.leg else "right")
    told = {key: value for key in ("side", "amputation") if (value := getattr(args, key))}
    outcome = from_recordings.calibrate_from(
        sources, rig, profile.model_copy(update=told), args.procedure, settings.calibration
    )
    if outcome.profile is None:
        return outcome
    stored = save_profile(path, outcome.profile)
    facts = {**outcome.facts, "Profile": f"{path}, revision {stored.revision}"}
    return Outcome(True, outcome.summary, facts, stored)


def _fitted(recording: Recording, base: Rig, changes: dict[str, Any]) -> tuple[Rig, EmgSettings]:
    rig = rig_for_recording(recording, base)[0]
    if rig.emg is None or not rig.emg.channels:
        raise InputError(f"{recording.path}: holds no EMG; if it does, say which with --kind")
    for note in recording.notes:
        tell(note)
    emg = (rig := rig.changed(changes)).emg
    if emg is None or not set(emg.channels) <= {c.info.name for c in recording.channels}:
        raise InputError(f"--set emg.channels: not all of them are in {recording.path}")
    return rig, emg


def _same_channels(recording: Recording, base: Rig, wanted: EmgSettings) -> tuple[str, ...]:
    """What the first recording's channels are called in this one."""
    own = rig_for_recording(recording, base)[0].emg
    if own is None or (own.rate_hz, own.unit) != (wanted.rate_hz, wanted.unit):
        raise InputError(
            f"{recording.path}: holds no EMG at {wanted.rate_hz:g} Hz in {wanted.unit!r}, "
            "as the first recording does"
        )
    if set(wanted.channels) <= set(own.channels):
        return wanted.channels
    places = [
        (len(emg.channels), *(n and emg.channels.index(n) for n in (emg.flexor, emg.extensor)))
        for emg in (own, wanted)
    ]
    if places[0] != places[1]:
        raise InputError(f"{recording.path}: its EMG channels are not {', '.join(wanted.channels)}")
    tell(f"{recording.path}: its channels have other names, and are matched by their order.")
    return own.channels
