"""The commands of two runs over the same sensors, side by side."""

from array import array
from math import nan

import numpy as np
from numpy.typing import NDArray

from myostride.messages.base import NS_PER_S, Message
from myostride.messages.feedback import BandCommand
from myostride.messages.leg import LegOutput, LegState
from myostride.messages.signals import MuscleActivity

QUANTITIES = {
    "knee_torque_nm": "Knee torque (N m)",
    "ankle_torque_nm": "Ankle torque (N m)",
    "flexor": "Flexor (share of MVC)",
    "extensor": "Extensor (share of MVC)",
    "band_level": "Band level",
    "band_power": "Band power",
}


class CommandTrace:
    """What is being commanded, noted whenever `sample` is called."""

    def __init__(self) -> None:
        self._state: LegState | None = None
        self._now = dict.fromkeys(QUANTITIES, nan)
        self._stamps = array("q")
        self._values = array("f")

    def observe(self, message: Message) -> None:
        now = self._now
        if isinstance(message, LegState):
            self._state = message
        elif isinstance(message, LegOutput) and (state := self._state):
            now["knee_torque_nm"] = message.knee.torque_at(state.knee_rad, state.knee_rad_s)
            now["ankle_torque_nm"] = message.ankle.torque_at(state.ankle_rad, state.ankle_rad_s)
        elif isinstance(message, MuscleActivity):
            now["flexor"], now["extensor"] = message.flexor, message.extensor
        elif isinstance(message, BandCommand):
            now["band_level"] = message.level
            period_ms = message.on_ms + message.off_ms
            now["band_power"] = sum(message.duty) * (message.on_ms / period_ms if period_ms else 1)

    def sample(self, stamp_ns: int) -> None:
        self._stamps.append(stamp_ns)
        self._values.extend(self._now.values())

    def time_s(self) -> NDArray[np.float64]:
        stamps = np.frombuffer(self._stamps, np.int64)
        return np.asarray((stamps - stamps[:1]) / NS_PER_S, np.float64)

    def series(self) -> dict[str, NDArray[np.float32]]:
        table = np.frombuffer(self._values, np.float32).reshape(-1, len(QUANTITIES))
        return dict(zip(QUANTITIES, table.T, strict=True))


def differences(before: CommandTrace, after: CommandTrace) -> dict[str, dict[str, float]]:
    """For each quantity that either run has: the largest and the RMS change."""
    found = {}
    for (name, old), new in zip(before.series().items(), after.series().values(), strict=True):
        if np.isfinite(old).any() or np.isfinite(new).any():
            change = np.nan_to_num(new) - np.nan_to_num(old)
            found[name] = {
                "largest": float(np.abs(change).max()),
                "rms": float(np.sqrt(np.mean(change**2))),
            }
    return found
