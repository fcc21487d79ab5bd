"""The knee in the stance of a stride, after people's curves."""

from math import radians, sin

from myostride.control.continuous.basis import harmonics
from myostride.control.continuous.by_slope import BySlope
from myostride.control.continuous.people import People
from myostride.control.continuous.progress import StanceProgress
from myostride.control.continuous.strength import KneeStrength
from myostride.control.curves import clamp, ramp
from myostride.control.phases import StrideMachine
from myostride.control.reading import Reading
from myostride.control.release import released, support_down_a_slope
from myostride.control.seat import THIGH_SHARE_OF_HEIGHT
from myostride.hardware import WearerSettings
from myostride.messages.control import Phase
from myostride.messages.leg import JointTarget

_STIFFNESS_NM_RAD_KG = 7.9
_DAMPING_NM_S_RAD_KG = 0.45
_LEAD = BySlope(0.034, 0.034, 0.044)
"""How far ahead in the stride the curve is read, for the leg's delay and the spring's lag."""
_SAG_DEG = BySlope(1.4, 1.5, 0.85)
"""How much straighter than people's the equilibrium is, since the spring yields under weight."""
_TORQUE_SHARE = 0.51
_LEVER_SHARE = BySlope(0.5, 0.57, 0.55)
"""Of people's torque on the level, and of what body weight adds on a knee that is bent more."""
_LANDED_LEEWAY_DEG = 4.1
_LANDING_FADES = (0.45, 0.15)
_STOPPED_RAD = radians(5)
"""Straighter than this, a wearer who stops with the leg ahead would be pushed onto the heel."""
_PASSING_PHASE = 0.43
_YIELDING_RAD, _THIGH_BEHIND_RAD = radians(25), (radians(0), radians(-7))
"""Slowly downhill the phase runs ahead, and a knee that yielded on it alone would go on down."""

_BENDING_FROM = (0.15, 0.3)
_KEPT_BENT_DEG = BySlope(-4.4, 2.7, 3.1)
"""Beside people's angle as the body passes over the foot."""
_BENDING_NM_RAD_KG = 5.8
_BRAKING_S = 0.07
_KNEE_PER_ANKLE = 0.58
"""The load on the toe straightens the knee with about this share of the ankle's torque."""
_KEPT_UNTIL_RAD_S = (radians(40), radians(10))
_STEPPING_RAD_S = (radians(25), radians(50))
_HELPING_NM_KG = 0.4
_HELPED_UNTIL_RAD = (radians(30), radians(20))


class StanceKnee:
    """A spring that gives people's torque at people's angle (after Best et al. 2023)."""

    def __init__(
        self, progress: StanceProgress, strength: KneeStrength, wearer: WearerSettings
    ) -> None:
        self._lever_nm = wearer.weight_n * THIGH_SHARE_OF_HEIGHT * wearer.height_m
        self._progress, self._strength, self._mass_kg = progress, strength, wearer.mass_kg

    def target(
        self, leg: Reading, stride: StrideMachine, people: People, muscle_nm: float
    ) -> JointTarget:
        """Support that never bends the knee, and a limited torque that does."""
        support = self._support(leg, people)
        flexing_nm = max(support.torque_at(leg.knee_rad, leg.knee_rad_s), 0.0)
        support = support._replace(torque_nm=support.torque_nm - flexing_nm - muscle_nm)
        if stride.phase is Phase.LATE_STANCE:
            needed = support_down_a_slope(leg, stride)
            support = released(support, needed, leg, stride, self._mass_kg)
        bending_nm = max(self._bending_nm(leg, people) - muscle_nm, 0.0)
        return support._replace(torque_nm=support.torque_nm + bending_nm)

    def _support(self, leg: Reading, people: People) -> JointTarget:
        mass_kg, going, slope_rad = self._mass_kg, self._progress.going, people.slope_rad
        phase = self._progress.phase + _LEAD.at(slope_rad)
        terms = harmonics(phase)
        knee_rad = _STOPPED_RAD + going * (
            self._meant_rad(leg, people, phase, terms) - _STOPPED_RAD
        )
        beyond_level = max(sin(knee_rad / 2) - sin(people.level_knee.at(terms) / 2), 0.0)
        usual_nm = _TORQUE_SHARE * mass_kg * min(people.knee_torque.at(terms), 0.0)
        lever_nm = _LEVER_SHARE.at(slope_rad) * self._lever_nm * beyond_level
        return JointTarget(
            _STIFFNESS_NM_RAD_KG * mass_kg,
            _DAMPING_NM_S_RAD_KG * mass_kg,
            knee_rad - going * radians(_SAG_DEG.at(slope_rad)),
            0.0,
            clamp(leg.load_bw, 0.0, 1.0) * (usual_nm - lever_nm),
        )

    def _meant_rad(self, leg: Reading, people: People, phase: float, terms: list[float]) -> float:
        """People's angle, from wherever the knee landed, and only a little way into their swing."""
        progress = self._progress
        short_rad = people.landing_knee_rad - progress.landed_rad - radians(_LANDED_LEEWAY_DEG)
        short_rad = max(short_rad, 0.0) * ramp(progress.phase, *_LANDING_FADES)
        most_rad = self._strength.most_bent_rad
        if phase >= _PASSING_PHASE:
            passed = progress.push_off * ramp(leg.thigh_rad, *_THIGH_BEHIND_RAD)
            most_rad = min(people.passing_knee_rad, most_rad) + _YIELDING_RAD * passed
        return min(people.knee.at(terms) - short_rad, most_rad)

    def _bending_nm(self, leg: Reading, people: People) -> float:
        """Off its stop, where the load on the toe would hold the knee; and on, once a step shows.

        Before that the knee is only kept from straightening. A motor that bent it would turn the
        thigh forward, and so give the very sign of a step that a swing waits for.
        """
        progress, mass_kg = self._progress, self._mass_kg
        kept_rad = people.passing_knee_rad + radians(_KEPT_BENT_DEG.at(people.slope_rad))
        kept_rad = min(kept_rad, self._strength.most_bent_rad)
        short_rad = kept_rad - leg.knee_rad - _BRAKING_S * leg.knee_rad_s
        kept_nm = min(_BENDING_NM_RAD_KG * mass_kg * short_rad, -_KNEE_PER_ANKLE * leg.ankle_nm)
        kept_nm *= ramp(leg.knee_rad_s, *_KEPT_UNTIL_RAD_S)
        stepping = ramp(leg.thigh_rad_s, *_STEPPING_RAD_S) * progress.push_off
        helped_nm = _HELPING_NM_KG * mass_kg * stepping * ramp(leg.knee_rad, *_HELPED_UNTIL_RAD)
        return max(kept_nm, helped_nm, 0.0) * ramp(progress.phase, *_BENDING_FROM) * progress.going
