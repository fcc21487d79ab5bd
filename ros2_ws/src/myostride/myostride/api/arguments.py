"""Turns what a caller passes into what the library takes, or says what is wrong with it."""

import functools
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any, ParamSpec, TypeAlias, TypeVar

from myostride.errors import InputError, MyostrideError
from myostride.storage import from_home

AnyPath: TypeAlias = str | os.PathLike[str]
Changes: TypeAlias = Mapping[str, Any]
"""Values by their dotted keys, as `--set` gives them."""
Patterns: TypeAlias = str | Iterable[str]
"""One name or glob of channels, or several."""

_P = ParamSpec("_P")
_R = TypeVar("_R")

_ARGUMENT_FOR_FLAG = {
    "--set": "changes={KEY: VALUE}",
    "--config": "rig=NAME",
    "--channels": "channels=[GLOB, ...]",
    "--labels": "labels=FILE",
    "--rate": 'mapping={"rate_hz": HZ}',
    "--unit": 'mapping={"channels": {GLOB: {"unit": UNIT}}}',
    "--kind": 'mapping={"channels": {GLOB: {"kind": KIND}}}',
}


def exported(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Makes trouble with a file an InputError, and notes the argument for a flag in a message."""

    @functools.wraps(function)
    def call(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        try:
            return function(*args, **kwargs)
        except OSError as error:
            place = f"{error.filename}: {error.strerror}" if error.filename else str(error)
            raise InputError(place) from error
        except MyostrideError as error:
            if not hasattr(error, "__notes__"):
                for flag in dict.fromkeys(re.findall(r"--[a-z]+", str(error))):
                    if flag in _ARGUMENT_FOR_FLAG:
                        error.add_note(f"In Python, {flag} is {_ARGUMENT_FOR_FLAG[flag]}.")
            raise

    return call


def wrong(argument: str, wanted: str, value: object) -> InputError:
    """The error for an `argument` whose `value` is not what is `wanted`."""
    simple = value is None or isinstance(value, str | int | float)
    return InputError(
        f"{argument}: must be {wanted}; got {repr(value)[:60] if simple else type(value).__name__}"
    )


def as_path(value: object, argument: str, wanted: str = "a path") -> Path:
    """`value` as a path, with ~ expanded as a shell would have."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text or "\0" in text:
        raise wrong(argument, wanted, value)
    return from_home(text)


def as_new_file(value: object, force: bool) -> Path:
    """`value` as a path to write to: one that is free, or may be replaced."""
    path = as_path(value, "path")
    if path.exists() and not force:
        raise InputError(f"{path}: already exists; choose another name, or pass force=True")
    return path


def as_positive(value: object, argument: str) -> float:
    """`value` as a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise wrong(argument, "a number above 0", value)
    return float(value)


def as_patterns(value: object, argument: str = "channels") -> list[str]:
    """One text or several as a list; None as an empty one."""
    if value is None:
        return []
    patterns: list[Any] = [value]
    if isinstance(value, Iterable) and not isinstance(value, str):
        patterns = list(value)
    if not patterns or not all(isinstance(pattern, str) for pattern in patterns):
        raise wrong(argument, "a name or glob, or a list of one or more", value)
    return patterns


def as_changes(value: object, argument: str = "changes") -> dict[str, Any]:
    """A mapping as plain data: paths become text, and numpy's numbers and arrays Python's."""
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise wrong(argument, "a mapping of keys to values, such as a dict", value)
    return {key: _plain(item) for key, item in value.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
