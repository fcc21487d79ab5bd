"""Which mains frequency a new decoder notches out."""

from collections.abc import Mapping
from typing import Any

from myostride.recordings.model import Recording
from myostride.recordings.recorded_mains import recorded_mains_hz
from myostride.settings import flatten
from myostride.training.settings import TrainingSettings

_KEY = "windows.mains_hz"


def with_mains(changes: Mapping[str, Any], mains_hz: float | None) -> dict[str, Any]:
    """Training settings with the notch at a rig's `mains_hz`, unless they place it themselves."""
    if mains_hz and _KEY not in flatten(changes):
        return {**changes, _KEY: mains_hz}
    return dict(changes)


def mains_notes(recording: Recording, settings: TrainingSettings) -> list[str]:
    """A warning if the decoder leaves in the hum that `recording` was made with."""
    recorded_hz, notched_hz = recorded_mains_hz(recording), settings.windows.mains_hz
    if recorded_hz and notched_hz and recorded_hz != notched_hz:
        return [f"The mains was at {recorded_hz:g} Hz, but {_KEY} is {notched_hz:g}."]
    return []
