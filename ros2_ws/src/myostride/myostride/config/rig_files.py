"""Finding and reading rig files."""

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from myostride.bundled import bundled, checkout
from myostride.config.rig import Rig
from myostride.config.yaml_text import parse_yaml
from myostride.errors import InputError
from myostride.settings import override, validate
from myostride.storage import from_home
from myostride.text import read_text

_FORMAT_VERSION = 1
_PATH_SETTINGS = (("wearer", "profile"), ("decoder", "model"), ("safety", "clearance"))


def rig_folder() -> Path:
    """The folder of the rigs that come with myostride: the checkout's, or the installed one."""
    # A lab may have installed rigs of its own with myostride_bringup.
    prefixes = [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]
    for prefix in () if checkout() else filter(None, prefixes):
        if (folder := Path(prefix, "share", "myostride_bringup", "hardware_configs")).is_dir():
            return folder
    return bundled("hardware_configs")


def find_rig(name: str | Path) -> Path:
    """The file for `name`, which is a path or the name of a rig that comes with myostride."""
    path = Path(name)
    if path.is_file():
        return path
    if len(path.parts) != 1:
        raise InputError(f"{name}: no such rig file")
    known = {file.stem: file for file in sorted(rig_folder().glob("*.yaml"))}
    if path.name.removesuffix(".yaml") not in known:
        raise InputError(f"{name}: no such rig file; the rigs by name are {', '.join(known)}")
    return known[path.name.removesuffix(".yaml")]


def parse_changes(assignments: Iterable[str]) -> dict[str, Any]:
    """Read KEY=VALUE texts, where each value is YAML."""
    changes = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: expected KEY=VALUE, such as wearer.mass_kg=90")
        changes[key.strip()] = parse_yaml(value, f"--set {key}")
    return changes


def parse_rig(text: str, source: str) -> Rig:
    """The rig that `text` describes. Errors name `source`."""
    data = parse_yaml(text, source)
    if not isinstance(data, dict):
        raise InputError(f"{source}: not a rig file; expected keys such as format_version and leg")
    version = data.get("format_version")
    if isinstance(version, int) and version > _FORMAT_VERSION:
        raise InputError(f"{source}: format_version {version} needs a newer myostride")
    return validate(Rig, data, source)


def rig_text(rig: Rig) -> str:
    """Every setting of `rig`, defaults included, as the text of a rig file."""
    return yaml.safe_dump(rig.model_dump(mode="json"), sort_keys=False, allow_unicode=True)


def load_rig(name: str | Path, changes: Mapping[str, Any] | None = None) -> Rig:
    """Read and check a rig, then apply `changes`, whose paths start at the working folder."""
    path = find_rig(name)
    rig = parse_rig(read_text(path), str(path))
    data = rig.model_dump(mode="json")
    for section, key in _PATH_SETTINGS:
        if data[section][key] is not None:
            data[section][key] = str(path.resolve().parent / from_home(data[section][key]))
    return validate(Rig, override(data, changes or {}), "--set")
