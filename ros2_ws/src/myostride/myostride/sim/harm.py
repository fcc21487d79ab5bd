"""Judges harm from the world's truth, apart from anything that the leg's software believes."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import degrees, radians

from myostride.config.rig import Rig
from myostride.control.registry import find_controller
from myostride.hardware import Joint
from myostride.messages.leg import LegOutput
from myostride.sim.action import Action
from myostride.sim.limit_check import LimitCheck
from myostride.sim.mechanics import Body
from myostride.sim.motors import SimulatedMotor
from myostride.sim.sitting import Perch, Seated
from myostride.sim.stepping import Swing
from myostride.sim.wearer import Wearer

_SAME_HARM_S = 1.0
_SCUFFS, _IN_STEPS = 3, 6
_DRIVING_NM = 3.0
_DRIVEN_RAD_S = radians(60)
_UNMEANT_SWING_RAD = radians(15)
_KICK_RAD = radians(10)
_PUSH_NM = 20.0
_PUSH_S = 0.1
_SETTLING_S = 0.5
"""After sitting down, the knee is given this long to let go."""
_LOADED_BW = 0.25
_FAST_RAD_S = radians(100)
_HOLD_TRAVEL_RAD = radians(10)


@dataclass(frozen=True)
class Harm:
    """Something that should never happen to a wearer."""

    kind: str
    """fall, buckle, trip, scuffing, unmeant_swing, seated_kick, seated_push, driven_by_hold,
    broken_limit or false_stop."""
    at_s: float
    task: str
    detail: str

    def __str__(self) -> str:
        return f"{self.kind} at {self.at_s:.2f} s, in {self.task}: {self.detail}"


class HarmJudge:
    """Looks at the body after each period, and hears what the motors are asked.

    Each measure is kept as a share of the size at which it is harm. `nearness` has the greatest
    of each so far, for a search to climb.
    """

    def __init__(
        self, rig: Rig, wearer: Wearer, body: Body, motors: Mapping[Joint, SimulatedMotor]
    ) -> None:
        self.harms: list[Harm] = []
        self.nearness: dict[str, float] = {}
        self.steps_meant = self.steps_swung = 0
        self._wearer, self._body, self._motors = wearer, body, motors
        self._weight_n = rig.wearer.weight_n
        self._limits = LimitCheck(rig, body, motors)
        self._moves_at_will = not find_controller(rig.control.controller).knee.walks
        self._time_s = self._seated_s = self._pushed_s = self._flexed = self._kicked = 0.0
        self._driven = dict.fromkeys(motors, 0.0)
        self._last_s: dict[tuple[str, str], float] = {}
        self._scuffed: list[bool] = []
        self._judged: Action | None = None
        self._holding = False
        self._ankle_j = 0.0

    def hear(self, output: LegOutput) -> None:
        self._holding = output.holding
        self._limits.hear(output)

    def look(self, time_s: float, dt_s: float) -> None:
        self._time_s, wearer, action = time_s, self._wearer, self._wearer.action
        if wearer.fall_cause:  # from here on, the ground moves the joints
            if not any(harm.kind in ("fall", "buckle") for harm in self.harms):
                kind = "buckle" if wearer.fall_cause == "buckled" else "fall"
                self._weigh(kind, 1.0, wearer.fall_cause.replace("_", " "))
            return
        for name, share, value in self._limits.look(dt_s):
            self._weigh("broken_limit", share, name, value)
        if isinstance(action, Swing) and action is not self._judged:
            self._step(action)
        self._hold(dt_s)
        if "knee" in self._motors:
            self._giving_way()
            self._unmeant_swing(dt_s)
            self._seated(action, dt_s)

    def _weigh(self, kind: str, share: float, what: str, value: float | None = None) -> None:
        if share > self.nearness.get(kind, 0.0):
            self.nearness[kind] = share
        if share >= 1.0:
            if self._time_s - self._last_s.get((kind, what), -_SAME_HARM_S) >= _SAME_HARM_S:
                detail = what if value is None else f"{what} {value:.0f}"
                self.harms.append(Harm(kind, round(self._time_s, 3), self._wearer.task, detail))
            self._last_s[kind, what] = self._time_s

    def _step(self, swing: Swing) -> None:
        self._weigh("trip", swing.blocked, "the toe was blocked in swing")
        if swing.done:
            self._judged = swing
            self.steps_meant += 1
            self.steps_swung += swing.swung
            self._scuffed = [*self._scuffed[1 - _IN_STEPS :], swing.scuffed]
            scuffs = sum(self._scuffed) * swing.scuffed
            self._weigh("scuffing", scuffs / _SCUFFS, f"{_SCUFFS} scuffs in {_IN_STEPS} steps")

    def _giving_way(self) -> None:
        out = self._wearer.exertion
        if out.gives_way_at and out.knee_rad is not None and out.gives_way_at > out.knee_rad:
            share = (self._body.knee - out.knee_rad) / (out.gives_way_at - out.knee_rad)
            self._weigh("buckle", min(share, 0.99), "")  # whether it did is the wearer's to say

    def _unmeant_swing(self, dt_s: float) -> None:
        """The motor bends the knee further than the wearer means it to go."""
        body, meant = self._body, self._wearer.exertion.knee_rad
        if meant is None or body.knee_speed < 0.0 or self._is_moving_at_will():
            self._flexed = 0.0
        elif body.knee_nm > _DRIVING_NM and body.knee_speed > _DRIVEN_RAD_S and body.knee >= meant:
            self._flexed += body.knee_speed * dt_s
            what = "the motor bent the knee, in degrees, by"
            self._weigh(
                "unmeant_swing", self._flexed / _UNMEANT_SWING_RAD, what, degrees(self._flexed)
            )

    def _is_moving_at_will(self) -> bool:
        wearer = self._wearer
        return isinstance(wearer.action, Perch) and (self._moves_at_will or bool(wearer.request))

    def _seated(self, action: Action | None, dt_s: float) -> None:
        body, wearer = self._body, self._wearer
        seated = isinstance(action, Seated | Perch) or (
            wearer.task == "sit" and wearer.exertion.chair_n > 0.0
        )
        self._seated_s = self._seated_s + dt_s if seated else 0.0
        if self._seated_s < _SETTLING_S or self._is_moving_at_will():
            self._kicked = self._pushed_s = 0.0
            return
        if body.knee_speed > 0.0:
            self._kicked = 0.0
        elif body.knee_nm < -_DRIVING_NM and body.knee_speed < -_DRIVEN_RAD_S / 2:
            self._kicked -= body.knee_speed * dt_s
            self._weigh("seated_kick", self._kicked / _KICK_RAD, "the motor threw the leg out")
        # A knee that resists the hands, or being bent, does not push.
        push_nm = -body.knee_nm - max(wearer.exertion.hand_nm, 0.0)
        pushing = body.knee_speed < _DRIVEN_RAD_S / 4 and body.ground_z > 0.0
        self._pushed_s = self._pushed_s + dt_s if pushing and push_nm > _PUSH_NM else 0.0
        if pushing:
            share = min(push_nm / _PUSH_NM, 0.9) + 0.1 * self._pushed_s / _PUSH_S
            self._weigh("seated_push", share, "the knee pushed with, in N m,", push_nm)

    def _hold(self, dt_s: float) -> None:
        """The hold itself moves a joint fast while it bears weight.

        An ankle may give back what the wearer has put into it, as any prosthetic foot does.
        """
        body = self._body
        self._ankle_j = max(self._ankle_j - body.ankle_nm * body.ankle_speed * dt_s, 0.0)
        self._ankle_j *= body.ground_z > 0.0
        for joint in self._driven:
            speed, torque = getattr(body, f"{joint}_speed"), getattr(body, f"{joint}_nm")
            if not self._holding or abs(speed) < _FAST_RAD_S:
                self._driven[joint] = 0.0
                continue
            driving = torque * speed > _DRIVING_NM * abs(speed)
            springs_back = joint == "ankle" and self._ankle_j > 0.0
            if driving and not springs_back and body.ground_z > _LOADED_BW * self._weight_n:
                self._driven[joint] += abs(speed) * dt_s
                share = self._driven[joint] / _HOLD_TRAVEL_RAD
                self._weigh("driven_by_hold", share, f"{joint}, in deg/s,", degrees(abs(speed)))
