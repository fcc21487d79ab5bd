"""Answers the shell's Tab key."""

import argparse
from collections.abc import Callable, Iterable
from typing import Any

import argcomplete
from argcomplete.completers import FilesCompleter


def complete(parser: argparse.ArgumentParser) -> None:
    """Print what may follow on the shell's line, and exit."""
    values: Any = _values
    argcomplete.autocomplete(parser, always_complete_options=False, default_completer=values)


def _values(prefix: str, action: argparse.Action, **_: object) -> list[str]:
    files = () if action.dest in ("set", "scenario") else FilesCompleter()(prefix)
    return [*_VALUES.get(action.dest, tuple)(), *files]


def _rigs() -> Iterable[str]:
    from myostride.config.rig_files import rig_folder

    return (file.stem for file in rig_folder().glob("*.yaml"))


def _scenarios() -> Iterable[str]:
    from myostride.sim.scenarios import SCENARIOS

    return SCENARIOS


def _settings() -> Iterable[str]:
    from myostride.config.rig import Rig, settings_of
    from myostride.config.rig_files import load_rig

    return (f"{key}=" for key, _, _ in settings_of(load_rig("sim"), list(Rig.model_fields)))


_VALUES: dict[str, Callable[[], Iterable[str]]] = {
    "config": _rigs,
    "scenario": _scenarios,
    "set": _settings,
}
