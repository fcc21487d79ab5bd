"""The state machine of a stride, which all the built-in walking controllers share."""

from math import radians

from pydantic import Field

from myostride.control.curves import clamp, ramp
from myostride.control.reading import Reading
from myostride.hardware import WearerSettings
from myostride.messages.control import Phase
from myostride.modes import Mode
from myostride.settings import Settings

STANCE_PHASES = (Phase.EARLY_STANCE, Phase.LATE_STANCE)

_LEG_SHARE_OF_HEIGHT = 0.53
_FASTEST_WALK_M_S = 2.5
_SPEED_SMOOTHING_S = 0.1
_BORE_WEIGHT_BW = 0.55
"""A stance must have carried this much before it can end in a swing."""
_UNLOADING_SHARE_OF_PEAK = 0.7
_PUSHED_OFF_BW = 0.1
_ABORT_BW = 0.45
"""A load that ends swing flexion."""
_AIRBORNE_S = 0.1
"""A contact counts as a heel strike after this long in the air."""
_BOUNCE_S = 0.015
_QUICKEST_PUSH_S = 0.08
_LONGEST_PUSH_S = 0.8
_LONGEST_EXTENSION_S = 1.2
_SCUFF_S = 0.25
"""A contact shorter than this may be a toe that brushed the ground."""
_RISEN_S = 0.25
_STANDING_S = 10.0
_BENT_RAD = radians(20)
_THIGH_BEHIND_RAD = radians(-1)
_THIGH_UNDER_RAD = radians(8)
_PUSH_SWEEP_RAD = radians(16)
"""How far the shank turns during push-off."""
_RETURN_RAD = radians(4)
_STEPPED_DOWN_RAD = radians(35)


class PhaseSettings(Settings):
    """When stance and swing begin. Loads in `bw` are shares of body weight."""

    contact_n: float = Field(50.0, ge=20, le=200)
    """Stance begins above this load (Hunt et al. 2021)."""
    shank_deg: float = Field(-11.0, ge=-40, le=-5)
    """Late stance needs the shank behind this angle (Hunt et al. 2021 give no value)."""
    shank_speed_deg_s: float = Field(-10.0, ge=-200, le=0)
    """Late stance needs the shank turning backward faster than this."""
    knee_deg: float = Field(30.0, ge=5, le=45)
    """Late stance needs the knee straighter than this."""
    swing_load_bw: float = Field(0.35, ge=0.05, le=0.4)
    """Swing begins once the load in late stance has fallen below this."""


class StrideMachine:
    """Finds the phase from load and posture.

    Hunt et al. (2021) start swing on shank angle, shank speed and knee angle alone. Here those
    start late stance, in which the ankle pushes off, and the knee swings only once the load has
    fallen. Load ends a swing at any point. The knee's law says when flexion turns to extension.
    """

    def __init__(self, settings: PhaseSettings, wearer: WearerSettings) -> None:
        self.settings = settings
        self._leg_m = _LEG_SHARE_OF_HEIGHT * wearer.height_m
        self.phase = Phase.EARLY_STANCE
        self.in_stance = True
        self.phase_s = 0.0
        self.stance_s = _STANDING_S
        """How long this stance has lasted or, in swing, how long the last one did."""
        self.heel_strikes = 0
        self.speed_m_s = 0.0
        self.push_off = 0.0
        self._peak_bw = self._risen_s = self._push_from_bw = self._airborne_s = 0.0

    def observe(self, leg: Reading) -> None:
        """Keep the times, the count of heel strikes and the speed. The stage does this."""
        self.phase_s += leg.dt_s
        if leg.load_n > self.settings.contact_n:
            self.heel_strikes += self._airborne_s >= _AIRBORNE_S
            self._airborne_s = 0.0
        elif self._airborne_s or leg.load_n < self.settings.contact_n / 2:
            self._airborne_s += leg.dt_s
        if self.in_stance:
            self.stance_s += leg.dt_s
            self._peak_bw = max(self._peak_bw, min(leg.load_bw, 1.0))
            self._risen_s = self._risen_s + leg.dt_s if self._is_straight(leg) else 0.0
        if self.phase is Phase.EARLY_STANCE and leg.load_bw > _BORE_WEIGHT_BW:
            speed = clamp(-leg.shank_rad_s * self._leg_m, 0.0, _FASTEST_WALK_M_S)
            self.speed_m_s += (speed - self.speed_m_s) * min(1.0, leg.dt_s / _SPEED_SMOOTHING_S)

    def advance(self, leg: Reading, mode: Mode) -> None:
        """Move to the next phase, if its time has come."""
        if self.phase is Phase.EARLY_STANCE:
            self._early_stance(leg, mode)
        elif self.phase is Phase.LATE_STANCE:
            self._late_stance(leg, mode)
        elif self.phase is Phase.SWING_FLEXION:
            if leg.load_bw > _ABORT_BW:
                self._land()
        elif leg.load_n > self.settings.contact_n or self.phase_s > _LONGEST_EXTENSION_S:
            self._land()

    def extend(self) -> None:
        """Flexion is over."""
        self._enter(Phase.SWING_EXTENSION)

    def follow(self, phase: Phase) -> None:
        """Keep in step with a law that finds the phase itself."""
        if phase is not self.phase:
            if phase in STANCE_PHASES and not self.in_stance:
                self._land()
            self._enter(phase)
            self._push_from_bw = _BORE_WEIGHT_BW

    def _is_straight(self, leg: Reading) -> bool:
        return leg.knee_rad < radians(self.settings.knee_deg)

    def _early_stance(self, leg: Reading, mode: Mode) -> None:
        if self._peak_bw > _BORE_WEIGHT_BW:
            if self._leaving(leg, mode):
                self._enter(Phase.LATE_STANCE)
                self._push_from_bw = max(leg.load_bw, _BORE_WEIGHT_BW)
            elif self._airborne_s > _SCUFF_S:
                self._peak_bw = 0.0
        elif self.stance_s < _SCUFF_S and self._airborne_s > _BOUNCE_S and leg.knee_rad > _BENT_RAD:
            self.extend()  # the toe only brushed the ground: finish the swing

    def _leaving(self, leg: Reading, mode: Mode) -> bool:
        """The body has passed over the foot."""
        settings, straight = self.settings, self._is_straight(leg)
        unloading = leg.load_bw < _UNLOADING_SHARE_OF_PEAK * self._peak_bw
        if mode is Mode.STAIRS_UP:
            # A brisk rise also unloads the leg for a moment, as the knee comes straight.
            return self._risen_s > _RISEN_S and unloading and leg.thigh_rad < _THIGH_UNDER_RAD
        if mode is Mode.STAIRS_DOWN and leg.knee_rad > _STEPPED_DOWN_RAD:
            return unloading and (leg.shank_rad < -_STEPPED_DOWN_RAD or not leg.has_shank)
        if not leg.has_shank:
            return straight and self.stance_s > _SCUFF_S and leg.borne_bw < settings.swing_load_bw
        # In a squat the shank leans as it does in late stance, but the thigh is ahead.
        return (
            straight
            and leg.shank_rad < radians(settings.shank_deg)
            and leg.shank_rad_s < radians(settings.shank_speed_deg_s)
            and (leg.thigh_rad < _THIGH_BEHIND_RAD or not leg.has_thigh or mode is Mode.RAMP_DOWN)
        )

    def _late_stance(self, leg: Reading, mode: Mode) -> None:
        start = radians(self.settings.shank_deg)
        progress = ramp(leg.load_bw, self._push_from_bw, _PUSHED_OFF_BW)
        if leg.has_shank:
            progress = max(progress, ramp(leg.shank_rad, start, start - _PUSH_SWEEP_RAD))
        self.push_off = clamp(progress, self.push_off, self.push_off + leg.dt_s / _QUICKEST_PUSH_S)
        came_back = leg.has_shank and leg.shank_rad > start + _RETURN_RAD
        if leg.borne_bw < self.settings.swing_load_bw:
            self._enter(Phase.SWING_FLEXION)
        elif (came_back and mode is not Mode.STAIRS_UP) or self.phase_s > _LONGEST_PUSH_S:
            self._enter(Phase.EARLY_STANCE)
            self._peak_bw = 0.0

    def _land(self) -> None:
        self._enter(Phase.EARLY_STANCE)
        self.stance_s = self._peak_bw = self._risen_s = 0.0

    def _enter(self, phase: Phase) -> None:
        self.phase, self.phase_s, self.push_off = phase, 0.0, 0.0
        self.in_stance = phase in STANCE_PHASES
