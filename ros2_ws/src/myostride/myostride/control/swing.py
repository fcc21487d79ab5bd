"""A swing of the knee that follows walking speed and the thigh."""

from math import radians
from typing import NamedTuple

from pydantic import Field

from myostride.control.curves import MinimumJerk, clamp, ramp
from myostride.control.phases import StrideMachine
from myostride.control.reading import Reading
from myostride.hardware import WearerSettings
from myostride.messages.control import Phase
from myostride.messages.leg import JointTarget
from myostride.settings import Settings

STRAIGHT_RAD = radians(1)
_LANDING_RAD = radians(3)

WALKING_STANCE_S = (0.3, 1.4)
_USUAL_STANCE_S = 0.7
_SWING_S = (0.32, 0.5)
_FLEXION_SHARE_OF_SWING = 0.38
_RESUMED_SHARE_OF_EXTENSION = 0.7
_THIGH_AHEAD_RAD, _HURRIED_SHARE_OF_EXTENSION = (radians(11), radians(18)), 0.7
_LONGEST_FLEXION_S = 0.6
_SHORTEST_EXTENSION_S = 0.16
_SHORTEST_FLEXION_S = 0.06
_NEARLY_DONE_S = 0.05
_MEAN_SPEED_RAD_S = 4.0
_FASTEST_FLEXION_RAD_S, _FASTEST_EXTENSION_RAD_S = radians(350), radians(290)
"""Mean speeds. Flexion starts with the knee already moving, so its peak is nearer its mean."""
_TURNING_ACCELERATION = -5.0
"""At the peak, in peaks for each square of the extension's time: the knee does not pause there."""

_KNEE_PER_THIGH = 1.7
_THIGH_EARLY_RAD = radians(25)
_THIGH_EARLY_S = 0.12
_THIGH_LOOKAHEAD_S = 0.11
_THIGH_SMOOTHING_S = 0.015
_MOUNTING_ERROR_RAD = radians(7)
_NEW_LANDING_RAD = 0.005
_NEW_PEAK_RAD = 0.01
_WORTH_A_DELAY_RAD = radians(5)
_ARRIVED_RAD = radians(3)
_BLOCKED_RAD = radians(20)

_STIFFNESS_NM_RAD = 130.0
_DAMPING_NM_S_RAD = 7.0
_INERTIA_KG_M2 = 0.25
_MOST_INERTIAL_NM = 25.0
_READY_STIFFNESS_NM_RAD_KG = 2.0
_READY_DAMPING_NM_S_RAD_KG = 0.1
_GETTING_READY_S = 0.1


class SwingSettings(Settings):
    """The knee in swing."""

    peak_flexion_deg: float = Field(58.0, ge=35, le=80)
    """Knee flexion in an ordinary swing (56 to 61 in Hunt et al. 2021)."""
    max_flexion_deg: float = Field(100.0, ge=80, le=115)
    """The most that the thigh can raise it to."""
    thigh_gain_per_s: float = Field(6.0, ge=0, le=30)
    """Added flexion for each degree-second of early thigh flexion (after Mendez et al. 2020)."""
    lift_from_deg: float = Field(36.0, ge=25, le=90)
    """The knee stays bent while the thigh is raised beyond this."""
    lift_gain: float = Field(3.5, ge=0, le=6)
    """Degrees of knee flexion for each degree of thigh beyond `lift_from_deg`."""
    swing_share: float = Field(0.62, ge=0.4, le=1)
    """Duration of swing as a share of the stance before it (after Lenzi et al. 2014)."""


class Aim(NamedTuple):
    """Where a swing is to go on the ground that the wearer is walking on."""

    peak_rad: float
    landing_rad: float
    straight_thigh_rad: float
    """The knee lands straight under a thigh that is no further forward than this."""
    raised_rad: float
    """How much higher than on the level the thigh rises, with no obstacle to cross."""
    times_s: tuple[float, float] | None
    """Of flexion and extension. None stands for the settings' share of the last stance."""
    is_past_peak: bool
    left_s: float
    """Until the heel strikes. These two are by the thigh, for a wearer who is ahead of the plan."""


class MinimumJerkSwing:
    """Two minimum-jerk paths, to peak flexion and on to landing (after Lenzi et al. 2014).

    They take a share of the last stance's time, so they follow walking speed. The goal follows
    the thigh (after Mendez et al. 2020), and the path is planned again whenever the goal moves or
    something has stopped the foot.
    """

    def __init__(self, settings: SwingSettings, wearer: WearerSettings) -> None:
        self.settings = settings
        self.aim: Aim | None = None
        """For a law to set. None stands for the settings' peak, on the level."""
        self._mass_kg = wearer.mass_kg
        self._path = MinimumJerk(0.0)
        self._extension_s = 0.3
        self._raised_rad = self._ready = self._thigh_rad_s = 0.0

    def begin(self, leg: Reading, stride: StrideMachine) -> None:
        """Start from the knee's present angle and speed, in either phase of swing."""
        shortest_s, longest_s = WALKING_STANCE_S  # a first step follows a stance of any length
        stance_s = stride.stance_s if shortest_s < stride.stance_s < longest_s else _USUAL_STANCE_S
        swing_s = clamp(self.settings.swing_share * stance_s, *_SWING_S)
        usual_s = (_FLEXION_SHARE_OF_SWING * swing_s, (1 - _FLEXION_SHARE_OF_SWING) * swing_s)
        flexion_s, self._extension_s = (self.aim and self.aim.times_s) or usual_s
        self._raised_rad = self._ready = 0.0
        self._path = MinimumJerk(leg.knee_rad, leg.knee_rad_s)
        self._thigh_rad_s = leg.thigh_rad_s
        if stride.phase is Phase.SWING_FLEXION:
            self._flex(self._peak_rad(stride), flexion_s)
        else:
            self._plan(_LANDING_RAD, _RESUMED_SHARE_OF_EXTENSION * self._extension_s)

    def target(self, leg: Reading, stride: StrideMachine) -> JointTarget:
        path, flexing = self._path, stride.phase is Phase.SWING_FLEXION
        if abs(path.position - leg.knee_rad) > _BLOCKED_RAD:
            self._yield_to_obstacle(leg, flexing)
        reached_rad = _surely_raised_rad(leg) + self._thigh_travel_rad(leg)
        thigh_rad = reached_rad - (self.aim.raised_rad if self.aim else 0.0)
        lift_rad = self._lift_rad(thigh_rad)
        coming_down = leg.thigh_rad_s < 0.0 and lift_rad > _LANDING_RAD
        if coming_down:  # the foot has crossed; more flexion would draw it back over the obstacle
            lift_rad = min(lift_rad, max(leg.knee_rad, _LANDING_RAD))
        late = stride.phase_s > _LONGEST_FLEXION_S or stride.is_late_to_extend(leg)
        late |= self.aim is not None and self.aim.is_past_peak
        landing_rad = max(lift_rad, self._landing_rad(leg, reached_rad))
        if not flexing:
            if abs(landing_rad - path.goal) > _NEW_LANDING_RAD:
                self._plan(landing_rad, max(path.remaining_s, _SHORTEST_EXTENSION_S))
        elif coming_down or path.remaining_s <= 0.0 or late:
            stride.extend()
            extension_s = self._extension_s * _share_of_time_left(leg)
            self._plan(landing_rad, min(extension_s, self.aim.left_s if self.aim else extension_s))
        else:
            self._raise_peak(thigh_rad, lift_rad, stride, leg.dt_s)
        path.advance(leg.dt_s)
        arrived = path.remaining_s < _NEARLY_DONE_S or leg.knee_rad < path.goal + _ARRIVED_RAD
        if stride.phase is Phase.SWING_EXTENSION and arrived:
            # Fit to stand on, even if the load cell misses the landing.
            self._ready = min(1.0, self._ready + leg.dt_s / _GETTING_READY_S)
        return JointTarget(
            _STIFFNESS_NM_RAD + self._ready * _READY_STIFFNESS_NM_RAD_KG * self._mass_kg,
            _DAMPING_NM_S_RAD + self._ready * _READY_DAMPING_NM_S_RAD_KG * self._mass_kg,
            max(path.position, STRAIGHT_RAD),
            path.speed,
            clamp(_INERTIA_KG_M2 * path.acceleration, -_MOST_INERTIAL_NM, _MOST_INERTIAL_NM),
        )

    def _landing_rad(self, leg: Reading, thigh_rad: float) -> float:
        """A knee lands bent only as far as the thigh is raised, so that the foot is still ahead."""
        if self.aim is None:
            return _LANDING_RAD
        raised_rad = thigh_rad - self.aim.straight_thigh_rad
        return min(self.aim.landing_rad, _KNEE_PER_THIGH * raised_rad)

    def _thigh_travel_rad(self, leg: Reading) -> float:
        """How much further the thigh will soon be. In a fast step it is quick, but slows early."""
        gained_rad_s = leg.thigh_rad_s - self._thigh_rad_s
        self._thigh_rad_s += gained_rad_s * min(1.0, leg.dt_s / _THIGH_SMOOTHING_S)
        slowing_rad_s = -gained_rad_s / _THIGH_SMOOTHING_S * _THIGH_LOOKAHEAD_S
        lost_rad_s = clamp(slowing_rad_s, 0.0, max(leg.thigh_rad_s, 0.0))
        return _THIGH_LOOKAHEAD_S * (leg.thigh_rad_s - lost_rad_s / 2)

    def _yield_to_obstacle(self, leg: Reading, flexing: bool) -> None:
        """A path that ran on ahead of a blocked foot would kick when the foot came free."""
        path = self._path
        path.position, path.speed = (path.position + leg.knee_rad) / 2, leg.knee_rad_s
        path.acceleration = 0.0
        if not flexing:
            self._plan(path.goal, max(path.remaining_s, _SHORTEST_EXTENSION_S))
        elif path.remaining_s > _NEARLY_DONE_S:
            self._plan(path.goal, path.remaining_s)
        else:
            path.remaining_s = 0.0  # landing on time matters more than the peak

    def _lift_rad(self, thigh_rad: float) -> float:
        """The knee stays bent while the thigh is high, as over an obstacle or onto a stair."""
        settings = self.settings
        lift_rad = settings.lift_gain * (thigh_rad - radians(settings.lift_from_deg))
        return clamp(lift_rad, _LANDING_RAD, radians(settings.max_flexion_deg))

    def _peak_rad(self, stride: StrideMachine) -> float:
        usual_rad = self.aim.peak_rad if self.aim else radians(self.settings.peak_flexion_deg)
        return usual_rad - stride.spared_flexion_rad() + self._raised_rad

    def _raise_peak(
        self, thigh_rad: float, lift_rad: float, stride: StrideMachine, dt_s: float
    ) -> None:
        """A thigh that flexes early in the swing asks for more clearance."""
        settings, path = self.settings, self._path
        if stride.phase_s < _THIGH_EARLY_S:
            early_rad = max(thigh_rad - _THIGH_EARLY_RAD, 0.0)
            self._raised_rad += settings.thigh_gain_per_s * early_rad * dt_s
        peak_rad = clamp(self._peak_rad(stride), lift_rad, radians(settings.max_flexion_deg))
        is_nearly_there = path.remaining_s < _SHORTEST_FLEXION_S
        if peak_rad > path.goal + (_WORTH_A_DELAY_RAD if is_nearly_there else _NEW_PEAK_RAD):
            needed_s = (peak_rad - path.position) / _MEAN_SPEED_RAD_S
            plan = self._plan if lift_rad > _LANDING_RAD else self._flex
            plan(peak_rad, max(path.remaining_s, needed_s, _SHORTEST_FLEXION_S))

    def _flex(self, peak_rad: float, duration_s: float) -> None:
        turning = _TURNING_ACCELERATION * peak_rad / self._extension_s**2
        self._plan(peak_rad, duration_s, turning)

    def _plan(self, goal_rad: float, duration_s: float, end_acceleration: float = 0.0) -> None:
        """No path is so quick that it runs into the limit on speed."""
        way_rad = goal_rad - self._path.position
        shortest_s = max(way_rad / _FASTEST_FLEXION_RAD_S, -way_rad / _FASTEST_EXTENSION_RAD_S)
        self._path.plan(goal_rad, max(duration_s, shortest_s), end_acceleration)


def _surely_raised_rad(leg: Reading) -> float:
    """The thigh's angle as far as both IMUs show it. One alone must not bend a knee that lands."""
    return min(leg.thigh_rad, leg.shank_rad + leg.knee_rad + _MOUNTING_ERROR_RAD)


def _share_of_time_left(leg: Reading) -> float:
    """A thigh that is ahead of the knee's plan belongs to a wearer who has sped up."""
    return 1.0 - (1.0 - _HURRIED_SHARE_OF_EXTENSION) * ramp(leg.thigh_rad, *_THIGH_AHEAD_RAD)
