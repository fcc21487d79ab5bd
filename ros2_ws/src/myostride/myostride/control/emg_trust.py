"""Decides when a controller may use the muscles."""

from myostride.control.settings import ControlSettings
from myostride.messages.base import NS_PER_MS

_MOST_AHEAD_NS = 500 * NS_PER_MS
"""Activity stamped further ahead of the leg than this is on another clock."""


class EmgTrust:
    """EMG is dropped the moment it is bad or old, and taken up again after a good spell."""

    def __init__(self) -> None:
        self.in_use = False
        self._wait_s = 0.0

    def update(self, settings: ControlSettings, good: bool, age_ns: int, dt_s: float) -> None:
        good = good and -_MOST_AHEAD_NS < age_ns <= settings.emg_timeout_ms * NS_PER_MS
        if good:
            self._wait_s -= dt_s
        elif self.in_use or self._wait_s > 0.0:
            self._wait_s = settings.emg_recovery_ms / 1000
        self.in_use = good and self._wait_s <= 0.0
