"""Fits a rig to a recording, so that the recording can stand in for its devices."""

import re
from collections.abc import Sequence
from typing import Any

from myostride.config.rig import Rig
from myostride.config.rig_files import parse_rig
from myostride.errors import InputError
from myostride.hardware import EmgSettings
from myostride.recordings.meaning.guess import EXTENSORS, FLEXORS, words_of
from myostride.recordings.meaning.mapping import ChannelMap, listed
from myostride.recordings.meaning.units import si_scale
from myostride.recordings.model import Channel, Recording, Role, Side
from myostride.recordings.playback.leg_track import LegTrack, leg_side

_LEG_RATES_HZ = (50.0, 1000.0)
_MASSES_KG = (20.0, 200.0)
_MOST_EMG_CHANNELS = 512


def rig_for_recording(
    recording: Recording, rig: Rig, mapping: ChannelMap | None = None
) -> tuple[Rig, tuple[str, ...]]:
    """`rig` with the recording as its amplifier and leg, and notes on all that was assumed.

    `mapping` is the one that `recording` was read with. Apply the user's own changes afterwards.
    """
    notes = list(recording.notes)
    options = {"path": str(recording.path.resolve())}
    if mapping and mapping != ChannelMap():
        options["mapping"] = mapping.model_dump_json(exclude_defaults=True)
    device = {"driver": "recording", "options": options}
    recorded = _recorded_rig(recording, notes)
    changes: dict[str, Any] = {"emg": None, "leg": None}
    if recorded:
        changes["wearer.mass_kg"] = recorded.wearer.mass_kg
        changes["wearer.height_m"] = recorded.wearer.height_m
    known = recorded or rig
    side = known.leg.side if known.leg else "right"
    if leg := _leg(recording, side, recorded is None, changes, notes):
        changes["leg"] = device | leg
        side = leg["side"]
    if emg := _emg(recording, known.emg, side, notes):
        changes["emg"] = device | emg
        if recorded and recorded.emg:
            changes["emg"]["full_scale"] = recorded.emg.full_scale
        if not rig.wearer.profile:
            notes.append(
                "The calibration is the one in the bag."
                if "profile.json" in recording.attachments
                else "No calibration was given, so one is derived from the recording itself: "
                "its quietest and strongest stretches stand in for rest and maximum effort."
            )
    elif recording.channels and (rig.decoder.model or not leg):
        # The amplifier's node also carries the other sensors, for the decoder and the recorder.
        roles = dict.fromkeys(("flexor", "extensor", "drive"))
        changes["emg"] = device | roles | {"channels": ()}
    return rig.changed(changes, str(recording.path)), tuple(notes)


def _recorded_rig(recording: Recording, notes: list[str]) -> Rig | None:
    if "rig.yaml" not in recording.attachments:
        return None
    try:
        return parse_rig(recording.attachments["rig.yaml"].decode(errors="replace"), "rig.yaml")
    except InputError as error:
        notes.append(f"The rig in the bag is not used ({error}).")
        return None


def _leg(
    recording: Recording, preferred: Side, weigh: bool, changes: dict[str, Any], notes: list[str]
) -> dict[str, Any] | None:
    side = leg_side(recording, preferred)
    try:
        track = None if side is None else LegTrack(recording, side)
    except InputError as error:
        notes.append(f"The leg's stages idle: {error}.")
        return None
    joints = [joint for joint in ("knee", "ankle") if track and f"{joint}_rad" in track.fields]
    if track is None or not joints or "load_n" not in track.fields:
        has_load = any(channel.role == "load" for channel in recording.channels)
        lacks = "no knee or ankle angle to go with its load" if has_load else "no load signal"
        notes.append(f"The recording has {lacks}, so the leg's stages idle.")
        return None
    used = [
        f"{name} from {track.fields[name].info.name}"
        for name in ("load_n", *(f"{j}_rad" for j in joints))
    ]
    if weigh:
        notes.append(f"The leg reads {', '.join(used)}.")
    notes += track.notes
    load = track.fields["load_n"]
    if not load.side and (whose := track.fields[f"{joints[0]}_rad"].side):
        notes.append(
            f"The file cannot tell which foot {load.name} is under; the {whose} is a guess. "
            "Set its side in a mapping file."
        )
    rate_hz = own_hz = track.clock.info.rate_hz
    if not _LEG_RATES_HZ[0] <= rate_hz <= 2 * _LEG_RATES_HZ[1]:
        rate_hz = min(max(rate_hz, _LEG_RATES_HZ[0]), _LEG_RATES_HZ[1])
        notes.append(f"The leg's {own_hz:g} Hz are played at {rate_hz:g} Hz.")
    if weigh and track.reads_zero_in_swing():
        changes["safety.stuck_load_ms"] = None
        notes.append(f"{load.name} is exactly 0 in swing, like a force plate; that is no fault.")
    mass_kg = track.mass_kg() if weigh else None
    if mass_kg and _MASSES_KG[0] <= mass_kg <= _MASSES_KG[1]:
        changes["wearer.mass_kg"] = round(mass_kg)
        notes.append(f"The wearer's mass is taken to be {mass_kg:.0f} kg, from the load in stance.")
    return {"rate_hz": rate_hz, "joints": joints, "side": side or preferred}


def _emg(
    recording: Recording, known: EmgSettings | None, side: Side, notes: list[str]
) -> dict[str, Any] | None:
    groups: dict[tuple[object, ...], list[Channel]] = {}
    for channel in recording.channels:
        info = channel.info
        if info.kind in ("emg", "emg_level") and len(channel.values) and not channel.derived:
            key = (info.kind, info.rate_hz, channel.start_s, si_scale(info.unit)[0])
            groups.setdefault(key, []).append(channel)
    if not groups:
        notes.append("The recording has no EMG, so the muscle stages idle (see --kind).")
        return None

    def merit(group: list[Channel]) -> tuple[int, int, bool, int]:
        given = sum(channel.role in ("flexor", "extensor") for channel in group)
        return given, sum(map(bool, _pair(group, side))), group[0].info.kind == "emg", len(group)

    group = max(groups.values(), key=merit)[:_MOST_EMG_CHANNELS]
    names = [channel.info.name for channel in group]
    if rest := [
        c.info.name for others in groups.values() for c in others if c.info.name not in names
    ]:
        notes.append(f"EMG of another rate or unit goes to the decoder only: {listed(rest)}.")
    unit = si_scale(group[0].info.unit)[0]
    if not unit:
        notes.append("The EMG has no unit, so it is played as it is (see --unit).")
    return {
        "rate_hz": group[0].info.rate_hz,
        "unit": unit,
        "signal": "raw" if group[0].info.kind == "emg" else "level",
        "channels": names,
        **_roles(group, known, side, notes),
    }


def _roles(
    group: list[Channel], known: EmgSettings | None, side: Side, notes: list[str]
) -> dict[str, str | None]:
    names = [channel.info.name for channel in group]
    given = any(channel.role for channel in group)
    roles = known.model_dump(include={"flexor", "extensor", "drive"}) if known else {}
    if not given and any(roles.values()) and set(roles.values()) <= {*names, None}:
        return roles
    flexor, extensor = _pair(group, side)
    reason = "as the mapping says" if given else "going by their names"
    if not flexor and not extensor:
        ours = [c.info.name for c in group if c.side in (side, "")] or names
        flexor, extensor = ours[0], ours[1] if len(ours) > 1 else None
        reason = "by their order alone, since no name tells a knee muscle"
    notes.append(
        f"The flexor is {flexor or 'absent'} and the extensor is {extensor or 'absent'}, {reason}; "
        f"{flexor or extensor} drives the knee (see emg.flexor, emg.extensor and emg.drive)."
    )
    return {"flexor": flexor, "extensor": extensor, "drive": flexor or extensor}


def _pair(group: Sequence[Channel], preferred: Side) -> tuple[str | None, str | None]:
    """A flexor and an extensor of one leg."""
    pairs = []
    for side in (preferred, "right", "left"):
        ours = [channel for channel in group if channel.side in (side, "") or channel.role]
        pairs.append((_muscle(ours, "flexor", FLEXORS), _muscle(ours, "extensor", EXTENSORS)))
    return max(pairs, key=lambda pair: sum(map(bool, pair)))


def _muscle(channels: Sequence[Channel], role: Role, patterns: Sequence[str]) -> str | None:
    given = [channel.info.name for channel in channels if channel.role == role]
    free = [channel.info.name for channel in channels if not channel.role]
    named = [name for pattern in patterns for name in free if re.search(pattern, words_of(name))]
    return next(iter(given + named), None)
