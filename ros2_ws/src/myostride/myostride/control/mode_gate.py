"""Lets the classifier's mode take effect only where that is safe."""

from math import inf, radians

from myostride.control.curves import ramp, slew
from myostride.control.phases import StrideMachine
from myostride.control.reading import Reading
from myostride.messages.control import Phase
from myostride.messages.decoding import ModeEstimate
from myostride.modes import Mode

CHAIR_MODES = frozenset((Mode.SIT, Mode.STAND_UP, Mode.SIT_DOWN))

_MODES = {mode.value: mode for mode in Mode}
_SURE_ENOUGH_TO_SIT = 0.7
_DOUBT_CONFIDENCE = (0.8, 0.5)
_DOUBT_GROWS_S, _DOUBT_FADES_S = 0.1, 0.3
_AFTER_CONTACT_S = 0.2
_EXTENSION_START_S = 0.05
_STANDING_S = 1.0
_SEATED_RAD = radians(60)
_REACHED_DOWN_KNEE_RAD, _REACHED_DOWN_SHANK_RAD = radians(19), radians(12)
_THIGH_LOWERED_RAD = radians(9)
"""From its highest in the swing: about 4 degrees on the level, and 14 or more down a stair."""
_THIGH_TOP_RAD = (radians(23.5), radians(48))
"""The thigh rises to about 20 degrees in a short step, 30 down a stair, and 60 over a box."""
_RISING_RAD_S = radians(-10)
_UPRIGHT_RAD = radians(25)
_SEATED_BW = 0.3
_OFF_THE_SEAT_RAD = radians(45)
_LEAVING_BW = 0.6
_LEANING_BW = 0.15
_OFF_THE_SEAT_BW = 0.4
_BOTH_LEGS_BW = 0.75
_ONE_LEG_BW = 0.85


class ModeGate:
    """Holds the mode in force.

    While stepping, it changes in swing flexion, as the knee starts to extend, and just after
    contact; to stairs up, also as a straight leg is unloaded. Stairs down holds for a stance only
    after a step that reached down. Otherwise the mode changes once the wearer has stood for a
    second. The chair modes follow one another in order, and each needs the posture that goes
    with it. A decoder that is in doubt lets nobody who stands down to a seat.
    """

    def __init__(self, start: Mode) -> None:
        self.mode = self.asked = start
        self.doubt = 0.0
        """From 0 while the decoder is sure, or there is none, to 1 while it cannot tell."""
        self._doubt = 0.0
        self._started = False
        self._reached_down: bool | None = True
        """How the newest step landed; None while the foot is in the air."""
        self._thigh_top_rad = -inf

    def hear(self, decision: ModeEstimate) -> None:
        """A classifier that accepts a decision and states no confidence is taken at its word."""
        mode = None if decision.rejected else _MODES.get(decision.mode)
        confidence = decision.confidence if decision.confidence > 0.0 else 1.0
        self._doubt = 1.0 if decision.rejected else ramp(confidence, *_DOUBT_CONFIDENCE)
        lets_down = mode in (Mode.SIT, Mode.SIT_DOWN) and self.mode not in CHAIR_MODES
        if mode and (confidence >= _SURE_ENOUGH_TO_SIT or not lets_down):
            self.asked = mode

    def update(self, leg: Reading, stride: StrideMachine) -> None:
        down, up = leg.dt_s / _DOUBT_FADES_S, leg.dt_s / _DOUBT_GROWS_S
        self.doubt = slew(self.doubt, self._doubt, down, up)
        if not self._started:
            self._started = True
            if leg.knee_rad > _SEATED_RAD and leg.borne_bw < _SEATED_BW:
                self.mode = self.asked = Mode.SIT
        if self.mode in CHAIR_MODES:
            self.mode = self._from_chair(leg, stride)
        elif stride.phase is Phase.EARLY_STANCE and stride.stance_s > _STANDING_S:
            self.mode = self._from_standing(leg)
        elif (self.asked not in CHAIR_MODES and _between_steps(stride)) or (
            self.asked is Mode.STAIRS_UP and _lifting_off(leg, stride)
        ):
            self.mode = self.asked
        if not stride.in_stance or stride.is_airborne:
            self._reached_down, self._thigh_top_rad = None, max(self._thigh_top_rad, leg.thigh_rad)
        elif self._reached_down is None:
            self._reached_down = _reaches_down(leg, self._thigh_top_rad)
            self._thigh_top_rad = -inf
        if self.mode is Mode.STAIRS_DOWN and self._reached_down is False:
            self.mode = Mode.WALK  # a knee that yields would let the wearer down on the level

    def _from_standing(self, leg: Reading) -> Mode:
        if self.asked in (Mode.SIT, Mode.SIT_DOWN):
            return Mode.SIT_DOWN if leg.borne_bw < _BOTH_LEGS_BW else self.mode
        # The knee yields down stairs, so that mode must begin with a step.
        return self.mode if self.asked in (Mode.STAIRS_DOWN, Mode.STAND_UP) else self.asked

    def _from_chair(self, leg: Reading, stride: StrideMachine) -> Mode:
        lowering = self.asked in (Mode.SIT, Mode.SIT_DOWN)
        if not stride.in_stance or (leg.knee_rad < _SEATED_RAD and leg.borne_bw > _ONE_LEG_BW):
            return Mode.STAND
        rising = leg.knee_rad_s < _RISING_RAD_S and leg.borne_bw > _LEANING_BW
        # The thigh tells too, so that a failed load cell leaves nobody on a limp knee.
        is_up = leg.has_thigh and leg.thigh_rad < _OFF_THE_SEAT_RAD
        if self.mode is Mode.SIT:
            if is_up or stride.seat.has_found_no_seat:
                return Mode.SIT_DOWN if lowering else Mode.STAND_UP
            if lowering:
                loaded = rising or leg.borne_bw > _OFF_THE_SEAT_BW or leg.knee_rad < _UPRIGHT_RAD
                return Mode.SIT_DOWN if loaded and leg.borne_bw > _LEANING_BW else Mode.SIT
            return Mode.STAND_UP if leg.borne_bw > _LEANING_BW else Mode.SIT
        if lowering:
            # A light load is no proof of a seat. The knee must have let go without sinking.
            rests = leg.borne_bw < _SEATED_BW and not (leg.has_thigh and stride.seat.upright)
            seated = self.asked is Mode.SIT and leg.knee_rad > _SEATED_RAD and rests
            return Mode.SIT if seated and not (rising or is_up) else Mode.SIT_DOWN
        risen = self.asked is not Mode.STAND_UP and leg.knee_rad < _UPRIGHT_RAD
        return Mode.STAND if risen else Mode.STAND_UP


def _reaches_down(leg: Reading, thigh_top_rad: float) -> bool:
    """A step down lands on a straight leg under the body. On the level the heel is well ahead.

    A short level step lands under the body too, but the thigh has not risen as far, and is seldom
    lowered to it. After an obstacle it is, but from much higher.
    """
    is_under = leg.knee_rad < _REACHED_DOWN_KNEE_RAD and leg.shank_rad < _REACHED_DOWN_SHANK_RAD
    least_rad, most_rad = _THIGH_TOP_RAD
    was_lowered = max(leg.thigh_rad + _THIGH_LOWERED_RAD, least_rad) < thigh_top_rad < most_rad
    return is_under and (was_lowered or not leg.has_thigh)


def _between_steps(stride: StrideMachine) -> bool:
    if stride.phase is Phase.EARLY_STANCE:
        return stride.stance_s < _AFTER_CONTACT_S
    if stride.phase is Phase.SWING_EXTENSION:
        return stride.phase_s < _EXTENSION_START_S
    return stride.phase is Phase.SWING_FLEXION


def _lifting_off(leg: Reading, stride: StrideMachine) -> bool:
    """The foot leaves for the first stair from under the body, with little push-off or none."""
    return stride.in_stance and leg.knee_rad < _UPRIGHT_RAD and leg.borne_bw < _LEAVING_BW
