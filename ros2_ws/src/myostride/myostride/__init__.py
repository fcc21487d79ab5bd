"""The myostride library: everything that needs no ROS. docs/python.md is the guide.

Each name is imported when it is first used. So importing this package does not import numpy, and
a program can still choose how many threads numpy's linear algebra takes.
"""

import importlib
from typing import TYPE_CHECKING

from myostride._moved import keep_old_paths

if TYPE_CHECKING:
    from myostride.api.emg import FilteredEmg, filter_emg
    from myostride.api.learning import Evaluation, evaluate, train
    from myostride.api.models import TrainedModel, load_model, save_model
    from myostride.api.prediction import Prediction, predict
    from myostride.api.reading import read_recording
    from myostride.api.replaying import Comparison, Replay, replay
    from myostride.api.rigs import load_rig
    from myostride.api.simulation import Simulation, simulate
    from myostride.config.rig import Rig
    from myostride.errors import DeviceError, InputError, MyostrideError
    from myostride.recordings.model import Channel, Interval, Recording

    __version__: str

__all__ = [
    "Channel",
    "Comparison",
    "DeviceError",
    "Evaluation",
    "FilteredEmg",
    "InputError",
    "Interval",
    "MyostrideError",
    "Prediction",
    "Recording",
    "Replay",
    "Rig",
    "Simulation",
    "TrainedModel",
    "__version__",
    "evaluate",
    "filter_emg",
    "load_model",
    "load_rig",
    "predict",
    "read_recording",
    "replay",
    "save_model",
    "simulate",
    "train",
]

_NAMES_BY_MODULE = {
    "api.emg": ("FilteredEmg", "filter_emg"),
    "api.learning": ("Evaluation", "evaluate", "train"),
    "api.models": ("TrainedModel", "load_model", "save_model"),
    "api.prediction": ("Prediction", "predict"),
    "api.reading": ("read_recording",),
    "api.replaying": ("Comparison", "Replay", "replay"),
    "api.rigs": ("load_rig",),
    "api.simulation": ("Simulation", "simulate"),
    "config.rig": ("Rig",),
    "errors": ("DeviceError", "InputError", "MyostrideError"),
    "recordings.model": ("Channel", "Interval", "Recording"),
}


def _look_up(name: str) -> object:
    if name == "__version__":
        from myostride.plugins import own_version  # slow to import

        return own_version()
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # a type checker that saw this would accept any name
    __getattr__ = _look_up


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})


keep_old_paths()
