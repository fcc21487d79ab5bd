"""Holds the joints' true motion, and the torque that is asked for, against the rig's limits."""

from collections.abc import Iterator, Mapping
from math import degrees

from myostride.config.rig import Rig
from myostride.hardware import Joint
from myostride.messages.leg import JointTarget, LegOutput
from myostride.safety.settings import JointLimits
from myostride.sim.mechanics import Body
from myostride.sim.motors import SimulatedMotor

ANGLE_MARGIN_DEG = 5.0
"""Walls are springs, and the wearer can push into them."""
MARGIN = 1.1
"""On speed, torque and torque rate: the guard works from readings, which carry noise."""
_NEAR = 0.5


class LimitCheck:
    """The torque asked for is a target's at the true angle, before the motor clips it."""

    def __init__(self, rig: Rig, body: Body, motors: Mapping[Joint, SimulatedMotor]) -> None:
        self._body = body
        self._joints: list[tuple[Joint, SimulatedMotor, JointLimits]] = [
            (joint, motor, getattr(rig.safety, joint)) for joint, motor in motors.items()
        ]
        self._output: LegOutput | None = None
        self._before: LegOutput | None = None
        self._since_s = 0.0
        self._asked: list[tuple[str, float, float]] = []

    def hear(self, output: LegOutput) -> None:
        """Judge `output` by the state that it answers. Only a period's last one counts."""
        self._output, self._asked = output, []
        for joint, motor, limits in self._joints:
            angle = getattr(self._body, joint) + motor.slip_rad
            speed, most_nm = getattr(self._body, f"{joint}_speed"), limits.max_torque_nm
            target: JointTarget = getattr(output, joint)
            torque = target.torque_at(angle, speed)
            if abs(torque) > most_nm:
                self._asked.append((f"{joint} torque", abs(torque) / (MARGIN * most_nm), torque))
            if self._before and self._since_s:
                before = getattr(self._before, joint).torque_at(angle, speed)
                step = max(-most_nm, min(torque, most_nm)) - max(-most_nm, min(before, most_nm))
                rate, most = abs(step) / self._since_s, limits.max_torque_rate_nm_s
                if rate > most:
                    self._asked.append((f"{joint} torque rate", rate / (MARGIN * most), rate))

    def look(self, dt_s: float) -> Iterator[tuple[str, float, float]]:
        """Each limit that is near: its name, the share of what breaks it, and the value."""
        self._since_s = dt_s + self._since_s * (self._before is self._output)
        self._before, asked, self._asked = self._output, self._asked, []
        # The guard works right up to these two, so being near them says nothing.
        yield from (found for found in asked if found[1] >= 1.0)
        for joint, _, limits in self._joints:
            angle = degrees(getattr(self._body, joint))
            beyond = max(angle - limits.max_deg, limits.min_deg - angle)
            if beyond > _NEAR * ANGLE_MARGIN_DEG:
                yield f"{joint} angle", beyond / ANGLE_MARGIN_DEG, angle
            speed = abs(degrees(getattr(self._body, f"{joint}_speed")))
            if speed > _NEAR * limits.max_speed_deg_s:
                yield f"{joint} speed", speed / (MARGIN * limits.max_speed_deg_s), speed
