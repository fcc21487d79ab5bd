"""The support hold: the fallback controller."""

from math import isnan, radians

from myostride.messages.leg import JointTarget, LegState
from myostride.safety.limits import MAX_STIFFNESS_NM_RAD
from myostride.safety.settings import SafetySettings

_KNEE_OVER_ANKLE_SPEED = 4
_MOST_LEAD_RAD = radians(15)
"""How far straightening may run ahead of a knee that is blocked, as by a stair. A spring wound up
further would kick when the foot comes free."""


class SupportHold:
    """A stiff, damped knee that never gives way, and an ankle that stays where it is.

    The knee keeps the extension torque that it had, and works as a ratchet: the wearer can
    straighten it, and it then holds the straighter angle. It moves by itself in one case only:
    a leg that was walking is straightened, so that the wearer can land and stand on it. A seated
    or squatting wearer's leg is left as it is.
    """

    def __init__(
        self,
        settings: SafetySettings,
        mass_kg: float,
        state: LegState,
        torques_nm: tuple[float, float],
        walking: bool,
    ) -> None:
        hold = settings.hold
        self._knee_nm_rad = min(hold.knee_stiffness_nm_rad_kg * mass_kg, MAX_STIFFNESS_NM_RAD)
        self._knee_nm_s_rad = hold.knee_damping_nm_s_rad_kg * mass_kg
        self._ankle_nm_rad = min(hold.ankle_stiffness_nm_rad_kg * mass_kg, MAX_STIFFNESS_NM_RAD)
        self._ankle_nm_s_rad = hold.ankle_damping_nm_s_rad_kg * mass_kg
        self._straight_rad = radians(max(settings.knee.min_deg, 0.0))
        self._straighten_rad_s = radians(hold.straighten_deg_s) if walking else 0.0
        self._knee_rad = state.knee_rad + min(torques_nm[0], 0.0) / self._knee_nm_rad
        self._read_rad = state.knee_rad
        self._ankle_rad = state.ankle_rad + torques_nm[1] / self._ankle_nm_rad

    def advance(self, state: LegState, dt_s: float) -> None:
        """Move on by one reading."""
        if isnan(self._knee_rad) or (not state.faults and state.knee_rad < self._knee_rad):
            self._knee_rad = state.knee_rad
        if isnan(self._ankle_rad):
            self._ankle_rad = state.ankle_rad
        step = self._straighten_rad_s * dt_s
        # A reading that has been bridged repeats the last, and says nothing of the knee.
        measured = not state.faults or state.knee_rad != self._read_rad
        self._read_rad = state.knee_rad
        blocked = measured and state.knee_rad - self._knee_rad > _MOST_LEAD_RAD
        if not (isnan(self._knee_rad) or blocked):
            self._knee_rad = max(self._knee_rad - step, self._straight_rad)
        ankle_step = step / _KNEE_OVER_ANKLE_SPEED
        self._ankle_rad -= max(-ankle_step, min(self._ankle_rad, ankle_step))

    def targets(self) -> tuple[JointTarget, JointTarget]:
        """The knee's and the ankle's. A joint whose angle was never known is only damped."""
        knee, ankle = self._knee_rad, self._ankle_rad
        return (
            JointTarget(0.0, self._knee_nm_s_rad)
            if isnan(knee)
            else JointTarget(self._knee_nm_rad, self._knee_nm_s_rad, max(knee, self._straight_rad)),
            JointTarget(0.0, self._ankle_nm_s_rad)
            if isnan(ankle)
            else JointTarget(self._ankle_nm_rad, self._ankle_nm_s_rad, ankle),
        )
