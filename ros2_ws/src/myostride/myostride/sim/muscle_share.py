"""In how much of loaded stance the knee's torque is the muscle's, as Hunt et al. have it."""

from collections import Counter
from math import degrees, radians

from myostride.config.rig import Rig
from myostride.messages.base import Message
from myostride.messages.control import GaitState
from myostride.messages.signals import MuscleActivity

_LOADED_BW = 0.25
_CLOSE_SHARE, _CLOSE_NM = 0.1, 1.0
_AT_THE_STOP_RAD = radians(6)


class MuscleShare:
    """Holds each commanded torque, without its damping, against the published equation."""

    def __init__(self, rig: Rig) -> None:
        self._gains = rig.control.shared
        self._loaded_n = _LOADED_BW * rig.wearer.weight_n
        self._drive = 0.0
        self._counts: Counter[str] = Counter()

    def observe(self, message: Message) -> None:
        if isinstance(message, MuscleActivity):
            self._drive = message.drive
        elif isinstance(message, GaitState):
            loaded = message.in_stance and message.load_n > self._loaded_n
            if loaded and message.controller == "shared":
                self._counts[self._what_set(message)] += 1

    def summary(self) -> dict[str, float] | None:
        """Shares of loaded stance under shared control; None if there was none.

        A straight knee rests on its extension stop, which takes up whatever the muscle asks.
        """
        total = self._counts.total()
        names = ("muscle", "extension_stop", "controller")
        return {name: round(self._counts[name] / total, 3) for name in names} if total else None

    def _what_set(self, gait: GaitState) -> str:
        gain_nm = self._gains.gain_nm + self._gains.gain_nm_per_deg * degrees(max(gait.knee_rad, 0))
        asked_nm = self._drive * gain_nm
        given_nm = -gait.knee.torque_at(gait.knee_rad, gait.knee.speed_rad_s)
        if gait.neural and abs(given_nm - asked_nm) <= max(_CLOSE_SHARE * asked_nm, _CLOSE_NM):
            return "muscle"
        return "extension_stop" if gait.knee_rad < _AT_THE_STOP_RAD else "controller"
