"""How far the knee may be bent under this wearer's weight."""

from math import asin, radians

from myostride.control.curves import clamp
from myostride.control.reading import Reading
from myostride.control.seat import THIGH_SHARE_OF_HEIGHT
from myostride.hardware import WearerSettings

_LEVER_WHEN_STRAIGHT, _LEVER_PER_SINE = 0.19, 0.29
"""As the foot lands uphill, the weight acts this far behind the knee: in lengths of the thigh, for
the sine of half the knee's angle. That counts on the ankle to bring it onto the forefoot."""
_BENT_RAD = (radians(10), radians(50))
_SINGLE_SUPPORT, _USUAL_LOAD_BW, _WEIGHING_S = (0.1, 0.5), 0.9, 0.5
"""In these phases the leg bears about this much of the weight, on average."""


class KneeStrength:
    """A knee that lands more bent than its motor can hold sinks further, and then buckles.

    The weight is the one entered, or more if the load cell shows more, as under a backpack.
    """

    def __init__(self, wearer: WearerSettings) -> None:
        self.most_bent_rad = _BENT_RAD[0]
        self._lever_nm = wearer.weight_n * THIGH_SHARE_OF_HEIGHT * wearer.height_m
        self._load_bw = _USUAL_LOAD_BW

    def observe(self, leg: Reading, phase: float, most_nm: float) -> None:
        """Take a reading in the stance of a stride."""
        if _SINGLE_SUPPORT[0] < phase < _SINGLE_SUPPORT[1]:
            self._load_bw += (leg.load_bw - self._load_bw) * leg.dt_s / _WEIGHING_S
        lever_nm = self._lever_nm * max(self._load_bw / _USUAL_LOAD_BW, 1.0)
        sine = (most_nm / lever_nm - _LEVER_WHEN_STRAIGHT) / _LEVER_PER_SINE
        self.most_bent_rad = clamp(2 * asin(clamp(sine, 0.0, 1.0)), *_BENT_RAD)
