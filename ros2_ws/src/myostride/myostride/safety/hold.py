"""The support hold: the fallback controller."""

from math import isfinite, isnan, radians

from myostride.hardware import WearerSettings
from myostride.messages.leg import JointTarget, LegState
from myostride.safety.limits import MAX_STIFFNESS_NM_RAD
from myostride.safety.load_cell import FREE_ANKLE_NM
from myostride.safety.settings import SafetySettings

_IN_THE_AIR_BW = 0.1
_RAISED_THIGH_RAD = radians(40)
"""Above this the foot is bound for a stair or over an obstacle, or the wearer sits."""
_FOOT_HAS_PASSED_RAD = radians(10)
_LONGEST_WAIT_S = 0.2
_BLIND_SWING_S = 0.45
"""With no reading of the knee, a swing is taken to be over after this long."""
_STRAIGHTENING_NM_KG = 0.3
"""Enough to move a free shank, and far too little to move a wearer."""
_LOOKAHEAD_S = 0.015
"""About how long a target takes to act."""
_GATHERING_RAD_S = radians(60)
_ANKLE_RAD_S = radians(75)


class SupportHold:
    """A stiff, damped knee that never gives way, and an ankle that stays where it is.

    The knee keeps the extension torque that it had, and works as a ratchet: the wearer can
    straighten it, and it then holds the straighter angle. It moves by itself in one case only: a
    leg that was walking is gently straightened while it is in the air, once the foot has passed
    under the body, so that the wearer can land on it. It never moves a joint that bears weight.
    """

    def __init__(
        self,
        settings: SafetySettings,
        wearer: WearerSettings,
        state: LegState,
        torques_nm: tuple[float, float],
        swing_s: float | None,
    ) -> None:
        """`swing_s` is the time since a walking leg's last swing began; None if not walking."""
        hold, mass_kg = settings.hold, wearer.mass_kg
        self._knee_nm_rad = min(hold.knee_stiffness_nm_rad_kg * mass_kg, MAX_STIFFNESS_NM_RAD)
        self._knee_nm_s_rad = hold.knee_damping_nm_s_rad_kg * mass_kg
        self._ankle_nm_rad = min(hold.ankle_stiffness_nm_rad_kg * mass_kg, MAX_STIFFNESS_NM_RAD)
        self._ankle_nm_s_rad = hold.ankle_damping_nm_s_rad_kg * mass_kg
        self._straight_rad = radians(max(settings.knee.min_deg, 0.0))
        self._fastest_rad_s = radians(hold.straighten_deg_s)
        self._lead_rad = _STRAIGHTENING_NM_KG / hold.knee_stiffness_nm_rad_kg
        self._in_the_air_n = _IN_THE_AIR_BW * wearer.weight_n
        self._swing_s = swing_s
        self._read_rad, self._speed_rad_s = state.knee_rad, 0.0
        # In the air the torque moved the leg, and there is no weight to keep it for.
        kept = 0.0 if swing_s is not None and self._is_in_the_air(state) else 1.0
        self._knee_rad = state.knee_rad + kept * min(torques_nm[0], 0.0) / self._knee_nm_rad
        # Push-off is not kept up either: it would fling the foot as it leaves the ground.
        ankle_nm = kept * torques_nm[1]
        self._ankle_rad = state.ankle_rad + ankle_nm / self._ankle_nm_rad
        if swing_s is not None:
            self._ankle_rad = max(self._ankle_rad, min(state.ankle_rad, 0.0))

    def advance(self, state: LegState, dt_s: float) -> None:
        """Move on by one reading."""
        # A reading that has been bridged repeats the last, and says nothing of the knee.
        measured = not state.faults or state.knee_rad != self._read_rad
        self._read_rad, self._speed_rad_s = state.knee_rad, 0.0
        if isnan(self._knee_rad) or (measured and state.knee_rad < self._knee_rad):
            self._knee_rad = state.knee_rad
        if isnan(self._ankle_rad):
            self._ankle_rad = state.ankle_rad
        if self._swing_s is None:
            return
        self._swing_s += dt_s
        if not self._is_in_the_air(state):
            return
        step_rad = _ANKLE_RAD_S * dt_s
        self._ankle_rad -= max(-step_rad, min(self._ankle_rad, step_rad))
        has_passed = state.thigh_rad > _FOOT_HAS_PASSED_RAD or self._swing_s > _LONGEST_WAIT_S
        if has_passed and not _thigh_rad(state) > _RAISED_THIGH_RAD and isfinite(self._knee_rad):
            self._straighten(state, measured, dt_s)

    def _is_in_the_air(self, state: LegState) -> bool:
        return not (state.load_n > self._in_the_air_n or -state.ankle_nm > FREE_ANKLE_NM)

    def _straighten(self, state: LegState, measured: bool, dt_s: float) -> None:
        """Keep just ahead of the knee, so that one that is blocked or loaded is hardly pushed."""
        if measured:
            speed_rad_s = max(min(state.knee_rad_s, 0.0), -self._fastest_rad_s)
            ahead_rad = state.knee_rad + speed_rad_s * _LOOKAHEAD_S - self._lead_rad
            self._knee_rad = min(self._knee_rad, ahead_rad)
            if self._knee_rad > self._straight_rad:
                self._speed_rad_s = max(speed_rad_s - _GATHERING_RAD_S, -self._fastest_rad_s)
        elif self._swing_s is not None and self._swing_s < _BLIND_SWING_S:
            self._knee_rad -= self._fastest_rad_s * dt_s

    def targets(self) -> tuple[JointTarget, JointTarget]:
        """The knee's and the ankle's. A joint whose angle was never known is only damped."""
        knee = JointTarget(0.0, self._knee_nm_s_rad)
        if not isnan(self._knee_rad):
            angle_rad = max(self._knee_rad, self._straight_rad)
            knee = JointTarget(self._knee_nm_rad, self._knee_nm_s_rad, angle_rad, self._speed_rad_s)
        if isnan(self._ankle_rad):
            return knee, JointTarget(0.0, self._ankle_nm_s_rad)
        return knee, JointTarget(self._ankle_nm_rad, self._ankle_nm_s_rad, self._ankle_rad)


def _thigh_rad(state: LegState) -> float:
    return state.thigh_rad if isfinite(state.thigh_rad) else state.shank_rad + state.knee_rad
