"""Keeps the import path of each module that has moved since a release."""

import importlib
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType


def _into(package: str, old_package: str, names: str) -> dict[str, str]:
    return {f"{old_package}.{name}": f"{package}.{name}" for name in names.split()}


_RECORDINGS = "myostride.recordings"
_LIBRARY = {
    **_into(
        "myostride.config",
        "myostride",
        "clearance_files model_files profile_files rig_files yaml_text",
    ),
    **_into(f"{_RECORDINGS}.bags", _RECORDINGS, "bag_contents bag_files bag_writer mcap_files"),
    **_into(f"{_RECORDINGS}.formats", _RECORDINGS, "biopatrec hugadb"),
    **_into(f"{_RECORDINGS}.meaning", _RECORDINGS, "guess mapping timing units"),
    **_into(f"{_RECORDINGS}.playback", _RECORDINGS, "blocks leg_track source"),
    **_into(f"{_RECORDINGS}.tables", _RECORDINGS, "cells columns layout numbers"),
    f"{_RECORDINGS}.limits": "myostride.input_limits",
    f"{_RECORDINGS}.text": "myostride.text",
    "myostride.sim.leak_loop": "myostride.campaign.leak_loop",
    "myostride.sim.settings": "myostride.config.sim_settings",
}
_FROM_ROS = {
    **_into("myostride.pipeline", "myostride_ros.bags", "bag_file conversion"),
    **_into(
        "myostride.cli",
        "myostride_ros.cli",
        "analysis_batch batch calibrating common main recording_options report_options "
        "terminal_flow training_options",
    ),
    **_into(
        "myostride.cli.commands",
        "myostride_ros.cli.commands",
        "calibrate campaign check clearance convert electrodes evaluate gait inspect predict "
        "replay report settings simulate study train",
    ),
}
MOVED: Mapping[str, str] = _LIBRARY | _FROM_ROS
"""Each old path, and the module's present one."""


class _OldPaths:
    """An import hook. An old path gives the very module that the present one does."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def keep_old_paths() -> None:
    """Install the hook, ahead of any stale file that an upgrade has left at an old path."""
    if not any(isinstance(finder, _OldPaths) for finder in sys.meta_path):
        sys.meta_path.insert(0, _OldPaths())
