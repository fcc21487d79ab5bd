"""Learns how one wearer's stride is timed, beside people's (after Best et al. 2023)."""

from myostride.control.curves import clamp

_PARTS = 10
_REMEMBERED_STRIDES = 3
_MOST_AHEAD = 0.15
_STEADY = (0.8, 1.25)
"""A stride is learnt from if it took about as long as the cadence says."""


class Timing:
    """Turns the phase that the thigh shows into the share of the time between heel strikes."""

    def __init__(self) -> None:
        self._ahead = [0.0] * _PARTS
        """For each part of the stride, by how much the thigh's phase is ahead of the time."""
        self._strides = 0
        self._stride_s: float | None = None
        self._seen = [(0.0, 0.0, 0)] * _PARTS

    def share_at(self, phase: float) -> float:
        part, way = divmod(phase * _PARTS - 0.5, 1.0)
        before, after = self._ahead[int(part) % _PARTS], self._ahead[(int(part) + 1) % _PARTS]
        return (phase - before - way * (after - before)) % 1.0

    def observe(self, phase: float, cadence_hz: float, dt_s: float) -> None:
        if self._stride_s is None:
            return
        self._stride_s += dt_s
        part, due = int(phase * _PARTS) % _PARTS, self._stride_s * cadence_hz
        phases, times_s, count = self._seen[part]
        unwrapped = phase + round(due - phase)
        self._seen[part] = (phases + unwrapped, times_s + self._stride_s, count + 1)

    def heel_strike(self, cadence_hz: float) -> None:
        if self._stride_s and _STEADY[0] < self._stride_s * cadence_hz < _STEADY[1]:
            self._strides = min(self._strides + 1, _REMEMBERED_STRIDES)
            for part, (phases, times_s, count) in enumerate(self._seen):
                if count:
                    ahead = (phases - times_s / self._stride_s) / count
                    ahead = clamp(ahead, -_MOST_AHEAD, _MOST_AHEAD)
                    self._ahead[part] += (ahead - self._ahead[part]) / self._strides
        self._stride_s, self._seen = 0.0, [(0.0, 0.0, 0)] * _PARTS
