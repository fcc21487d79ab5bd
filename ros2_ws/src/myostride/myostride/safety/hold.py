"""The support hold: the fallback controller."""

from math import inf, isfinite, isnan, radians
from typing import NamedTuple

from myostride.hardware import WearerSettings
from myostride.messages.leg import JointTarget, LegState
from myostride.safety.blind_swing import BlindSwing
from myostride.safety.caught_toe import CaughtToe
from myostride.safety.imu_check import DISAGREEMENT_RAD
from myostride.safety.limits import MAX_DAMPING_NM_S_RAD, MAX_STIFFNESS_NM_RAD
from myostride.safety.load_cell import FREE_ANKLE_NM
from myostride.safety.settings import SafetySettings
from myostride.safety.unwinding import Unwinding

_IN_THE_AIR_BW, _UNLOADED_S = 0.1, 0.1
_RAISED_THIGH_RAD = radians(40)
"""Above this the foot is bound for a stair or over an obstacle, or the wearer sits."""
_SHANK_HANGS_BACK_RAD = radians(18)
"""A knee under a raised thigh stays this much more bent than the thigh is raised."""
_STAIR_GOAL_RAD = radians(85)
"""A swing that was sent this far is bound for a stair, though the thigh has yet to rise."""
_STAIR_LIFT_S, _LONGEST_STAIR_LIFT_S = 0.38, 0.6
_RISING_THIGH_RAD_S = radians(100)
_STAIR_REACHED_S, _STAIR_SURELY_REACHED_S = 0.55, 0.8
"""A touch before the first is the toe on an edge. The second stands in for a load in doubt."""
_STAIR_THIGH_RAD = radians(52)
_DOWN_TO_A_STAIR_RAD = radians(7)
"""A foot is about to meet its stair when the thigh has come down this far from its highest."""
_LONGEST_STAIR_STEP_S = 2.0
_FOOT_HAS_PASSED_RAD = radians(10)
_LONGEST_WAIT_S = 0.2
_BLIND_SWING_S = 0.45
"""With no reading of the knee, a swing is taken to be over after this long."""
_BLIND_FINISH_S = 0.15
_COASTING_S = 0.05
"""A swinging knee goes on for about this long between its last reading and its rest."""
_STRAIGHTENING_NM_KG = 0.3
"""Enough to move a free shank, and far too little to move a wearer."""
_LOOKAHEAD_S = 0.015
"""About how long a target takes to act."""
_GATHERING_RAD_S = radians(60)
_BRAKING_S = 0.04
_STEPPING_ON_RAD_S = radians(-60)
"""With a sensor in doubt, a thigh that comes down this fast is putting weight on the foot."""
_ANKLE_RAD_S = radians(75)
_UNDER_WEIGHT_FACTOR = 2.0
"""On the knee's stiffness and damping, so that a bent one sags little under the whole weight."""
_OVERPOWERED_SHARE = 0.9
_BENT_RAD = radians(15)
_FREEWHEEL_SHARE, _FREEWHEELING_RAD_S = 0.9, radians(30)
"""Of spring and damper, what a bent knee is spared as it straightens. Their lag would otherwise
pull the foot off the ground under a wearer who rises."""


class LastSwing(NamedTuple):
    """The newest swing of a leg that is walking."""

    began_s_ago: float
    is_over: bool
    peak_rad: float
    """The furthest that the knee was sent."""
    usual_s: float
    """How long the last whole swing took."""


class SupportHold:
    """A stiff, damped knee that never gives way, and an ankle that stays where it is.

    The knee keeps the extension torque that it had, and works as a ratchet: the wearer can
    straighten it, and it then holds the straighter angle. It moves by itself in one case only: a
    leg that was walking is gently straightened while it is in the air, once the foot has passed
    under the body, so that the wearer can land on it. It never drives a joint that bears weight.
    """

    def __init__(
        self,
        settings: SafetySettings,
        wearer: WearerSettings,
        state: LegState,
        torques_nm: tuple[float, float],
        swing: LastSwing | None,
    ) -> None:
        hold, mass_kg = settings.hold, wearer.mass_kg
        self._knee_nm_rad = hold.knee_stiffness_nm_rad_kg * mass_kg
        self._knee_nm_s_rad = hold.knee_damping_nm_s_rad_kg * mass_kg
        self._ankle_nm_rad = min(hold.ankle_stiffness_nm_rad_kg * mass_kg, MAX_STIFFNESS_NM_RAD)
        self._ankle_nm_s_rad = hold.ankle_damping_nm_s_rad_kg * mass_kg
        self._most_nm = settings.knee.max_torque_nm
        self._straight_rad = radians(max(settings.knee.min_deg, 0.0))
        self._take_as_straight(state.knee_rad)
        self._fastest_rad_s = radians(hold.straighten_deg_s)
        self._lead_rad = _STRAIGHTENING_NM_KG / hold.knee_stiffness_nm_rad_kg
        self._in_the_air_n = _IN_THE_AIR_BW * wearer.weight_n
        self._stuck_n = 0.0
        """What a load cell in doubt still reads, though the swing has taken the weight off it."""
        is_in_doubt = any("load" in fault for fault in state.faults)
        if is_in_doubt and swing and not swing.is_over and swing.began_s_ago > _UNLOADED_S:
            self._stuck_n = max(state.load_n, 0.0) if isfinite(state.load_n) else 0.0
        self._swing_s = swing.began_s_ago if swing else None
        self._blind_until_s = _BLIND_SWING_S
        self._read_rad, self._speed_rad_s, self._spared = state.knee_rad, 0.0, 0.0
        self._is_free = swing is not None and self._is_in_the_air(state)
        self._knee_rad, self._ankle_rad = state.knee_rad, state.ankle_rad
        self._is_for_a_stair = swing is not None and swing.peak_rad > _STAIR_GOAL_RAD
        self._has_landed = swing is not None and swing.is_over
        self._unwinding, self._toe = Unwinding(), CaughtToe(mass_kg)
        self._highest_rad = 0.0
        self._usual_s = swing.usual_s if swing else 0.0
        self._blind: BlindSwing | None = None
        if swing and not swing.is_over:
            waits_s = max(swing.began_s_ago, _STAIR_LIFT_S * self._is_for_a_stair)
            self._blind_until_s = max(_BLIND_SWING_S, waits_s + _BLIND_FINISH_S)
            if self._is_free and isfinite(state.knee_rad_s):
                self._knee_rad += _COASTING_S * state.knee_rad_s
        # In the air the torque moved the leg, and there is no weight to keep it for.
        if not self._is_free:
            self._knee_rad += min(torques_nm[0], 0.0) / self._knee_stiffness()
            self._ankle_rad += torques_nm[1] / self._ankle_nm_rad
        # Push-off is not kept up: it would fling the foot as it leaves the ground. Nor is the
        # answer to a heel strike: the toe would be raised when the body comes to lean on it.
        if swing:
            lowest_rad, highest_rad = sorted((state.ankle_rad, 0.0))
            self._ankle_rad = min(max(self._ankle_rad, lowest_rad), highest_rad)

    def advance(self, state: LegState, dt_s: float) -> None:
        """Move on by one reading."""
        # A reading that has been bridged repeats the last, and says nothing of the knee.
        measured = not state.faults or state.knee_rad != self._read_rad
        self._read_rad, self._speed_rad_s, self._spared = state.knee_rad, 0.0, 0.0
        if measured:
            self._blind = None
        self._stuck_n = min(self._stuck_n, state.load_n)
        self._is_free = self._is_walking_in_the_air(state, measured, dt_s)
        if isnan(self._ankle_rad):
            self._ankle_rad = state.ankle_rad
        if isnan(self._knee_rad):
            self._knee_rad = state.knee_rad
            self._take_as_straight(state.knee_rad)
        elif self._is_free and measured:
            self._finish_swing(state)
        elif self._is_free:
            self._finish_swing_unseen(state, dt_s)
        elif measured:
            self._ratchet(state)
        elif self._blind:  # the swing is over, or the load shows that the foot came down early
            self._knee_rad = max(self._knee_rad, self._blind.reached_rad - self._lead_rad)
        elif self._is_for_a_stair and not self._is_in_the_air(state):
            # Unseen, the foot cannot be followed as the body rises, so it is pressed on its stair.
            self._knee_rad = min(self._knee_rad, state.knee_rad - self._lead_rad)
        self._unwind(state, measured, dt_s)
        if measured:
            self._toe.observe(state, self._is_in_the_air(state), dt_s)

    def _take_as_straight(self, knee_rad: float) -> None:
        """A knee that is found straighter than the rig allows is not bent to suit it."""
        self._straight_rad = max(min(self._straight_rad, knee_rad), 0.0)

    def _unwind(self, state: LegState, measured: bool, dt_s: float) -> None:
        may_sit = measured and not (self._is_free or self._is_for_a_stair)
        # Trying for a seat is safe where there is none, so one IMU that shows it is enough.
        seen_rad = filter(isfinite, (state.thigh_rad, state.shank_rad + state.knee_rad))
        thigh_rad = max(seen_rad, default=0.0) if may_sit else 0.0
        wound_rad = state.knee_rad - self._knee_rad
        if self._unwinding.has_found_a_seat(state, thigh_rad, wound_rad, dt_s):
            self._knee_rad = state.knee_rad

    def _is_walking_in_the_air(self, state: LegState, measured: bool, dt_s: float) -> bool:
        if self._swing_s is None:
            return False
        self._swing_s += dt_s
        self._is_for_a_stair &= self._swing_s < _LONGEST_STAIR_STEP_S
        if not self._is_in_the_air(state):
            self._has_landed |= self._swing_s > _STAIR_REACHED_S
            self._highest_rad = 0.0
            return False
        self._has_landed |= bool(state.faults) and self._swing_s > _STAIR_SURELY_REACHED_S
        step_rad = _ANKLE_RAD_S * dt_s
        self._ankle_rad -= max(-step_rad, min(self._ankle_rad, step_rad))
        if not measured:
            return not self._blind.is_over if self._blind else self._swing_s < self._blind_until_s
        stepping_on = bool(state.faults) and state.thigh_rad_s < _STEPPING_ON_RAD_S
        return self._is_for_a_stair or not stepping_on

    def _ratchet(self, state: LegState) -> None:
        if state.knee_rad > _BENT_RAD and state.knee_rad_s < 0.0:
            self._spared = _FREEWHEEL_SHARE * min(-state.knee_rad_s / _FREEWHEELING_RAD_S, 1.0)
        if state.knee_rad < self._knee_rad:
            self._knee_rad = state.knee_rad
        elif -state.knee_nm > _OVERPOWERED_SHARE * self._most_nm:
            # It slips rather than winds up, or it would kick when the weight came off.
            slipped_rad = state.knee_rad - self._most_nm / self._knee_stiffness()
            self._knee_rad = max(self._knee_rad, slipped_rad)

    def _finish_swing(self, state: LegState) -> None:
        """Straighten once the foot has passed under the body, or has been lifted to its stair.

        A foot that has reached its stair is kept on it while the sound leg lifts the body.
        """
        goal_of = self._stair_goal_rad if self._is_for_a_stair else self._level_goal_rad
        goal_rad = goal_of(state, self._swing_s or 0.0)
        if self._has_crossed_an_obstacle(state):
            goal_rad = self._straight_rad
        if self._knee_rad > goal_rad:
            self._lead_to(goal_rad, state)

    def _has_crossed_an_obstacle(self, state: LegState) -> bool:
        """The thigh has come down from on high, and no stair has met the foot."""
        thigh_rad = self._thigh_rad(state)
        self._highest_rad = max(self._highest_rad, thigh_rad)
        is_far_down = thigh_rad < self._highest_rad - _DOWN_TO_A_STAIR_RAD
        return is_far_down and self._highest_rad > _STAIR_THIGH_RAD and not state.faults

    def _finish_swing_unseen(self, state: LegState, dt_s: float) -> None:
        """The same by the clock. A foot that was raised over an obstacle stays raised."""
        swing_s, fastest_rad_s = self._swing_s or 0.0, self._fastest_rad_s
        if self._is_for_a_stair:
            goal_rad = _STAIR_THIGH_RAD + _SHANK_HANGS_BACK_RAD
            if swing_s > _STAIR_LIFT_S and self._knee_rad > goal_rad:
                self._knee_rad = max(self._knee_rad - fastest_rad_s * dt_s, goal_rad)
                self._speed_rad_s = -fastest_rad_s * (self._knee_rad > goal_rad)
        elif self._blind or not self._thigh_rad(state) > _RAISED_THIGH_RAD:
            self._blind = self._blind or BlindSwing(state, swing_s, self._usual_s, fastest_rad_s)
            self._knee_rad, self._speed_rad_s, self._ankle_rad = self._blind.advance(dt_s)

    def _level_goal_rad(self, state: LegState, swing_s: float) -> float:
        if not (state.thigh_rad > _FOOT_HAS_PASSED_RAD or swing_s > _LONGEST_WAIT_S):
            return inf
        if (thigh_rad := self._thigh_rad(state)) > _RAISED_THIGH_RAD:
            return thigh_rad + _SHANK_HANGS_BACK_RAD
        return self._straight_rad

    def _stair_goal_rad(self, state: LegState, swing_s: float) -> float:
        if self._has_landed:
            return self._straight_rad
        is_rising = state.thigh_rad_s > _RISING_THIGH_RAD_S
        is_due = swing_s > (_LONGEST_STAIR_LIFT_S if is_rising else _STAIR_LIFT_S)
        is_there = self._thigh_rad(state) > _STAIR_THIGH_RAD
        return self._level_goal_rad(state, swing_s) if is_due or is_there else inf

    def _thigh_rad(self, state: LegState) -> float:
        """Of two IMUs that disagree, the one is believed that fits what the swing was for."""
        by_thigh, by_shank = state.thigh_rad, state.shank_rad + state.knee_rad
        if not abs(by_thigh - by_shank) > DISAGREEMENT_RAD:
            return by_thigh if isfinite(by_thigh) else by_shank
        if self._is_for_a_stair:
            return min(max(by_thigh, by_shank), _STAIR_THIGH_RAD)
        return min(by_thigh, by_shank)

    def _knee_stiffness(self) -> float:
        return min(self._firmness() * self._knee_nm_rad, MAX_STIFFNESS_NM_RAD)

    def _firmness(self) -> float:
        return 1.0 if self._is_free else _UNDER_WEIGHT_FACTOR

    def _is_in_the_air(self, state: LegState) -> bool:
        most_n = max(self._in_the_air_n, self._stuck_n + self._in_the_air_n / 2)
        return not (state.load_n > most_n or -state.ankle_nm > FREE_ANKLE_NM)

    def _lead_to(self, goal_rad: float, state: LegState) -> None:
        """Keep just ahead of the knee, so that one that is blocked or loaded is hardly pushed."""
        speed_rad_s = max(min(state.knee_rad_s, 0.0), -self._fastest_rad_s)
        ahead_rad = state.knee_rad + speed_rad_s * _LOOKAHEAD_S - self._lead_rad
        self._knee_rad = max(min(self._knee_rad, ahead_rad), goal_rad)
        braking_rad_s = (self._knee_rad - goal_rad) / _BRAKING_S
        self._speed_rad_s = -min(_GATHERING_RAD_S - speed_rad_s, self._fastest_rad_s, braking_rad_s)

    def targets(self) -> tuple[JointTarget, JointTarget]:
        """The knee's and the ankle's. A joint whose angle was never known is only damped."""
        damping = min(self._firmness() * self._knee_nm_s_rad, MAX_DAMPING_NM_S_RAD)
        knee = JointTarget(0.0, damping)
        if not isnan(self._knee_rad):
            angle_rad = max(self._knee_rad + self._unwinding.slack_rad, self._straight_rad)
            kept, is_wound = 1.0 - self._spared, self._read_rad > self._knee_rad
            stiffness = self._knee_stiffness() * (1.0 if is_wound else kept)
            knee = JointTarget(stiffness, kept * damping, angle_rad, self._speed_rad_s)
        if isnan(self._ankle_rad):
            return knee, JointTarget(0.0, self._ankle_nm_s_rad)
        ankle_rad = self._ankle_rad + self._toe.raised_rad
        return knee, JointTarget(self._ankle_nm_rad, self._ankle_nm_s_rad, ankle_rad)
