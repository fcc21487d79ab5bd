"""Whether a motor gives the torque that it was asked for."""

from myostride.messages.base import NS_PER_MS
from myostride.messages.leg import JointTarget

_TELLING_NM = 8.0
"""Under this, friction and noise hide whether the motor follows."""
_LEAST_SHARE, _MOST_SHARE = 0.3, 2.5
_SLOW_RAD_S = 3.0
"""Above this, the battery's voltage may limit a torque that drives, but not one that brakes."""
_PATIENCE_MS = 250
_LONGEST_STEP_NS = 10 * NS_PER_MS
"""A longer time between two readings says no more about the motor."""
_LESS = "far less torque than it was asked for"
_MORE = "far more torque than it was asked for; check that the rig names the right motor"


class TorqueWatch:
    """Notices a motor that is limp although it reports no fault, or is not the one described.

    It may be weak for `patience_ms`. `most_nm` is what it can give, and may be changed.
    """

    def __init__(self, most_nm: float, patience_ms: int = _PATIENCE_MS) -> None:
        self.most_nm = most_nm
        self._patience_ms = {_LESS: patience_ms, _MORE: _PATIENCE_MS}
        self._seen, self._for_ns, self._stamp_ns = "", 0, 0

    def fault(
        self, spring: JointTarget | None, angle: float, speed: float, torque_nm: float, now_ns: int
    ) -> str:
        seen = self._judge(spring.torque_at(angle, speed), speed, torque_nm) if spring else ""
        step_ns = max(0, min(now_ns - self._stamp_ns, _LONGEST_STEP_NS))
        self._for_ns = self._for_ns + step_ns if seen == self._seen else 0
        self._seen, self._stamp_ns = seen, now_ns
        return seen if seen and self._for_ns > self._patience_ms[seen] * NS_PER_MS else ""

    def _judge(self, due_nm: float, speed: float, torque_nm: float) -> str:
        due_nm = max(-self.most_nm, min(due_nm, self.most_nm))
        if not abs(due_nm) > _TELLING_NM or (abs(speed) > _SLOW_RAD_S and due_nm * speed > 0):
            return ""
        share = torque_nm / due_nm
        return _LESS if share < _LEAST_SHARE else _MORE if share > _MOST_SHARE else ""
