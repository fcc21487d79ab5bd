"""Profiles as JSON files."""

import json
from datetime import datetime
from pathlib import Path

from myostride.errors import InputError
from myostride.profile import Profile
from myostride.settings import validate
from myostride.storage import write_atomically

_NEWEST = 2


def profile_text(profile: Profile) -> str:
    """The profile as it is stored."""
    later = None if profile.origins else {"origins"}
    return profile.model_dump_json(indent=2, exclude=later) + "\n"


def parse_json(text: str | bytes, source: str, what: str, newest: int = 1) -> dict[str, object]:
    """The JSON object in `text`, which is to be `what` in a format version up to `newest`."""
    try:
        data = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}: line {error.lineno}: not {what}: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{source}: not {what}: it is not JSON text") from None
    if not isinstance(data, dict) or "format_version" not in data:
        raise InputError(f"{source}: not {what}: it has no format_version")
    if data["format_version"] not in range(1, newest + 1):
        known = " or ".join(map(str, range(1, newest + 1)))
        raise InputError(
            f"{source}: format_version: this release reads version {known}, "
            f"not {repr(data['format_version'])[:20]}"
        )
    return data


def load_json(path: Path, what: str, newest: int = 1) -> dict[str, object]:
    """Like `parse_json`, from a file."""
    try:
        return parse_json(path.read_bytes(), str(path), what, newest)
    except OSError as error:
        raise InputError(f"{path}: cannot read {what}: {error.strerror}") from None


def parse_profile(text: str, source: str) -> Profile:
    """The profile in `text`, or an InputError that names `source`."""
    return validate(Profile, parse_json(text, source, "a profile", _NEWEST), source)


def load_profile(path: Path) -> Profile:
    """The profile at `path`, or an InputError."""
    return validate(Profile, load_json(path, "a profile", _NEWEST), str(path))


def save_profile(path: Path, profile: Profile) -> Profile:
    """Store `profile` as the next revision, and return it as stored.

    The revision that it replaces is kept as `<path>.history/<revision>.json`. A file that is not
    the same wearer's profile is never replaced. What has just been measured gets its time.
    """
    revision = profile.revision
    if path.exists():
        old = load_profile(path)
        if old.code != profile.code:
            raise InputError(f"{path}: holds the profile of {old.code}, not of {profile.code}")
        history = path.with_name(f"{path.name}.history")
        revision = old.revision
        while (history / f"{revision}.json").exists():  # an earlier revision was copied back
            revision += 1
        write_atomically(history / f"{revision}.json", profile_text(old))
    now = {"at": datetime.now().astimezone().replace(microsecond=0)}
    dated = {
        quantity: origin.model_copy(update=now)
        for quantity, origin in profile.origins.items()
        if origin.measured and origin.at is None
    }
    stored = profile.with_origins(dated).model_copy(update={"revision": revision + 1})
    write_atomically(path, profile_text(stored))
    return stored
