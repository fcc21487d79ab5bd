"""A setup as named files: the attachments of a bag, and the contents of a run's folder.

The decoder is imported only where there is a model, since most nodes' processes need none.
"""

import json
from collections.abc import Mapping

from myostride.config.profile_files import parse_profile, profile_text
from myostride.config.rig_files import parse_rig, rig_text
from myostride.errors import InputError
from myostride.pipeline.setup import Setup

RIG, PROFILE, MODEL, NOTES = "rig.yaml", "profile.json", "model.json", "notes.json"


def setup_to_files(setup: Setup) -> dict[str, bytes]:
    files = {RIG: rig_text(setup.rig).encode(), NOTES: json.dumps(setup.notes).encode()}
    if setup.profile is not None:
        files[PROFILE] = profile_text(setup.profile).encode()
    if setup.model is not None:
        from myostride.config.model_files import model_to_bytes

        files[MODEL] = model_to_bytes(setup.model)
    return files


def setup_from_files(files: Mapping[str, bytes], source: str) -> Setup:
    """The setup that `setup_to_files` stored. Errors name `source`."""
    if RIG not in files:
        raise InputError(f"{source}: holds no rig, so it was not recorded by a myostride run")
    rig = parse_rig(files[RIG].decode(errors="replace"), f"{source}: {RIG}")
    profile = model = None
    if PROFILE in files:
        profile = parse_profile(files[PROFILE].decode(errors="replace"), f"{source}: {PROFILE}")
    if MODEL in files:
        from myostride.config.model_files import model_from_bytes

        model = model_from_bytes(files[MODEL], f"{source}: {MODEL}")
    try:
        notes = tuple(map(str, json.loads(files.get(NOTES, b"[]"))))
    except (ValueError, TypeError):
        raise InputError(f"{source}: {NOTES} is damaged") from None
    return Setup(rig, profile, model, notes)
