"""From a rig to a setup that is known to run."""

from pathlib import Path
from typing import TYPE_CHECKING

from myostride.config.profile_files import load_profile
from myostride.config.rig import Rig
from myostride.devices.registry import band_device, emg_device, leg_device
from myostride.errors import InputError
from myostride.pipeline import graph
from myostride.pipeline.setup import Setup
from myostride.profile import Profile

if TYPE_CHECKING:
    from myostride.decoding.model import Model


def load_setup(rig: Rig, notes: tuple[str, ...] = ()) -> Setup:
    """Read the profile and model that `rig` names, and refuse what would not run."""
    profile, model = named_files(rig)
    if profile and rig.wearer.code not in ("", profile.code):
        raise InputError(
            f"{rig.wearer.profile}: holds the profile of {profile.code}, not of {rig.wearer.code}"
        )
    if profile is None and rig.muscles:
        profile = emg_device(rig).profile()
    setup = Setup(rig, profile, model, notes + _mains_notes(rig, model))
    check_setup(setup)
    return setup


def refuse_external_nodes(rig: Rig) -> None:
    """Without ROS our own stage would stand in, and the result would say nothing of the lab's."""
    if rig.external_nodes:
        raise InputError(
            f"external_nodes: only the live graph can run without {', '.join(rig.external_nodes)}; "
            "use myostride run"
        )


def _mains_notes(rig: Rig, model: "Model | None") -> tuple[str, ...]:
    """A model keeps the filters that it was trained with, whatever the rig says."""
    if model is None or all(channel.kind not in ("emg", "nerve") for channel in model.channels):
        return ()
    stated_hz, notched_hz = rig.preprocessing.mains_hz, model.windows.mains_hz
    if not stated_hz or not notched_hz or stated_hz == notched_hz:
        return ()
    return (
        f"The model removes hum at {notched_hz:g} Hz, but preprocessing.mains_hz is "
        f"{stated_hz:g}; train it again with this rig as --config.",
    )


def named_files(rig: Rig) -> tuple[Profile | None, "Model | None"]:
    """The profile and the model that `rig` names."""
    profile = load_profile(Path(rig.wearer.profile)) if rig.wearer.profile else None
    if rig.decoder.model is None:
        return profile, None
    from myostride.config.model_files import load_model  # slow to import

    return profile, load_model(Path(rig.decoder.model))


def check_setup(setup: Setup) -> None:
    """Build every driver and stage once, so that a mismatch shows before anything moves."""
    rig = setup.rig
    for section, build in ((rig.emg, emg_device), (rig.leg, leg_device), (rig.band, band_device)):
        if section:
            build(rig)
    for spec in graph.NODES:
        if spec.build:
            spec.build(setup)
