"""The state machine of a stride, which all the built-in walking controllers share."""

from math import inf, radians

from pydantic import Field

from myostride.control.curves import clamp, ramp, slew
from myostride.control.reading import Reading
from myostride.control.seat import SeatSense
from myostride.hardware import WearerSettings
from myostride.messages.control import Phase
from myostride.modes import Mode
from myostride.settings import Settings

STANCE_PHASES = (Phase.EARLY_STANCE, Phase.LATE_STANCE)

_LEG_SHARE_OF_HEIGHT = 0.53
_FASTEST_WALK_M_S = 2.5
_SPEED_SMOOTHING_S = 0.1
_HASTY_RAD_S, _SPARED_FLEXION_RAD = (radians(90), radians(120)), radians(9)
_VAULTED_RAD = radians(-18)
"""Further behind than this, the leg slows as the heel rises."""
_ROLLING_BW = 0.25
_BORE_WEIGHT_BW = 0.5
"""A stance must have carried this much before it can end in a swing."""
_FAR_BEHIND_RAD, _ON_THE_TOE_BW = radians(-20), 0.15
"""Or less, where a wearer has stopped in mid-stride and now walks on."""
_UNLOADING_SHARE_OF_PEAK = 0.7
_FOOT_OFF_BW = 0.1
_MOST_OFFSET_N = 150.0
_MOVING_ON_M_S = (0.25, 0.7)
_ABORT_BW = 0.45
"""A load that ends swing flexion."""
_AIRBORNE_S = 0.1
"""A contact counts as a heel strike after this long in the air."""
_BOUNCE_S = 0.015
_PUSH_OFF_S = 0.08
"""Push-off grows and fades no faster than this."""
_LONGEST_STAIR_PUSH_S = 0.8
_LONGEST_EXTENSION_S = 1.2
_SCUFF_S = 0.25
"""A contact shorter than this may be a toe that brushed the ground."""
_TURNED_S = 0.15
"""After this much of swing extension, neither joint needs much torque to move the leg."""
_PRESSED_KNEE_NM_KG, _PRESSED_ANKLE_NM = 0.2, 10.0
_PRESSED_S = 0.03
_YIELDING_RAD_S = 0.3
_RISEN_S = 0.25
_STEPPING_S = 1.4
"""A stance longer than this is no part of a run of steps."""
_STANDING_S = 10.0
_BENT_RAD = radians(20)
_EASED_RAD, _DRAGGED_RAD = radians(5), radians(18)
_BENT_STANCE_RAD, _STOOD_ON_NM_KG = radians(14), 0.3
_THIGH_BEHIND_RAD = radians(-1)
_THIGH_UNDER_RAD = radians(8)
_THIGH_THROUGH_RAD = radians(18)
_PUSH_FROM_RAD, _PUSH_TO_RAD = radians(-11), radians(-27)
"""The shank's angles between which the ankle pushes off."""
_RETURN_RAD = radians(3)
_FOOT_FREED_RAD = radians(4)
_STEPPED_DOWN_RAD = radians(35)
_TRAILING_RAD = (radians(-12), radians(-7))
_SHORT_TRAIL_FACTOR = 2.5
"""A leg that hardly trails may be shuffling, and must show this much more of a step."""
_STOPPING = (0.8, 0.4)
_THIGH_TURNED_RAD_S = radians(30)
"""As the weight leaves, walking people's thighs show 50 deg/s or more. A sudden stop gives 15."""
_THIGH_SWINGING_RAD_S = radians(70)
_FROM_REST_RAD_S, _DRAGGING_RAD_S = radians(65), radians(70)
_DRAWN_FORWARD_RAD = (radians(2.5), radians(7))
"""A step from rest shows itself at once. A thigh that has come this far slowly drags the foot."""


class PhaseSettings(Settings):
    """When stance and swing begin. Loads in `bw` are shares of body weight."""

    contact_n: float = Field(50.0, ge=20, le=200)
    """Stance begins above this load (Hunt et al. 2021)."""
    shank_deg: float = Field(-6.0, ge=-40, le=-5)
    """Late stance needs the shank behind this angle (Hunt et al. 2021 give no value)."""
    shank_speed_deg_s: float = Field(-10.0, ge=-200, le=0)
    """Late stance needs the shank turning backward faster than this."""
    knee_deg: float = Field(30.0, ge=5, le=45)
    """Late stance needs the knee straighter than this."""
    swing_load_bw: float = Field(0.35, ge=0.05, le=0.4)
    """Swing needs the load in late stance to have fallen below this."""
    swing_knee_deg_s: float = Field(60.0, ge=20, le=300)
    """Swing needs the wearer's hip to be bending the released knee faster than this."""


class StrideMachine:
    """Finds the phase from load and posture.

    Hunt et al. (2021) start swing on shank angle, shank speed and knee angle alone. Someone who
    leans forward has those too. Here they start only late stance, in which the ankle pushes off
    and the knee lets go as the load leaves it. The knee swings once the wearer shows a step, by
    bending it from the hip. Load ends a swing at any point. The knee's law says when flexion turns
    to extension.
    """

    def __init__(self, settings: PhaseSettings, wearer: WearerSettings) -> None:
        self.settings = settings
        self._pressed_nm = _PRESSED_KNEE_NM_KG * wearer.mass_kg
        self._stood_on_nm = _STOOD_ON_NM_KG * wearer.mass_kg
        self._leg_m = _LEG_SHARE_OF_HEIGHT * wearer.height_m
        self.phase = Phase.EARLY_STANCE
        self.in_stance = True
        self.phase_s = 0.0
        self.stance_s = _STANDING_S
        """How long this stance has lasted or, in swing, how long the last one did."""
        self.heel_strikes = 0
        self.speed_m_s = 0.0
        self.vaulting_rad_s = 0.0
        """How fast the whole leg turned under the body: 75 deg/s at 1.1 m/s and 1.75 m."""
        self.push_off = 0.0
        self.moving_on = 0.0
        """In late stance: 1 while the body travels as in walking, and 0 once it has stopped."""
        self.on_a_stair = False
        """In late stance: the leg stands as it does before the next stair."""
        self.seat = SeatSense(wearer)
        self._peak_bw = self._risen_s = self._push_from_bw = self._airborne_s = 0.0
        self._trailed_rad = self._rolling_m_s = self._pressed_s = self._ankle_top_rad = 0.0
        self._lightest_n = self._thigh_back_rad = inf

    @property
    def is_airborne(self) -> bool:
        """The foot has been off the ground for a while, with or without a swing."""
        return self._airborne_s > _SCUFF_S

    def observe(self, leg: Reading) -> None:
        """Keep the times, the count of heel strikes and the speed. The stage does this."""
        self.phase_s += leg.dt_s
        self._pressed_s = self._pressed_s + leg.dt_s if self._is_pressed(leg) else 0.0
        if self._touches(leg):
            self.heel_strikes += self._airborne_s >= _AIRBORNE_S
            self._airborne_s = 0.0
        elif self._airborne_s or leg.load_n < self._no_load_n() + self.settings.contact_n / 2:
            self._airborne_s += leg.dt_s
        if self.in_stance:
            self.stance_s += leg.dt_s
            self._peak_bw = max(self._peak_bw, min(leg.load_bw, 1.0))
            is_eased = self.phase is Phase.LATE_STANCE and leg.knee_rad > _EASED_RAD
            if (leg.load_bw > _ROLLING_BW and not is_eased) or leg.thigh_rad < self._thigh_back_rad:
                self._thigh_back_rad = leg.thigh_rad
            stood_on = self._is_straight(leg) and self._airborne_s < _AIRBORNE_S
            self._risen_s = self._risen_s + leg.dt_s if stood_on else 0.0
            rolling = clamp(-leg.shank_rad_s * self._leg_m, 0.0, _FASTEST_WALK_M_S)
            gain = min(1.0, leg.dt_s / _SPEED_SMOOTHING_S)
            self._rolling_m_s += (rolling - self._rolling_m_s) * gain
            if self.phase is Phase.EARLY_STANCE and leg.load_bw > _ROLLING_BW:
                self.speed_m_s += (rolling - self.speed_m_s) * gain
            if leg.load_bw > _BORE_WEIGHT_BW and (leg.shank_rad + leg.thigh_rad) / 2 > _VAULTED_RAD:
                vaulting_rad_s = -(leg.thigh_rad_s + leg.shank_rad_s) / 2
                self.vaulting_rad_s += (vaulting_rad_s - self.vaulting_rad_s) * gain
        else:
            self._lightest_n = min(self._lightest_n, leg.load_n)
        self.seat.observe(leg, self.stance_s * self.in_stance)

    def advance(self, leg: Reading, mode: Mode) -> None:
        """Move to the next phase, if its time has come."""
        if self.phase is Phase.EARLY_STANCE:
            self._early_stance(leg, mode)
        elif self.phase is Phase.LATE_STANCE:
            self._late_stance(leg, mode)
        elif self.phase is Phase.SWING_FLEXION:
            if leg.load_bw > _ABORT_BW:
                self._land()
        elif self._touches(leg) or self.phase_s > _LONGEST_EXTENSION_S:
            self._land()

    def extend(self) -> None:
        """Flexion is over."""
        self._enter(Phase.SWING_EXTENSION)

    def is_late_to_extend(self, leg: Reading) -> bool:
        """The thigh has come through and slows, so the foot will land however bent the knee."""
        arrived = leg.thigh_rad > _THIGH_THROUGH_RAD and leg.thigh_rad_s < _THIGH_SWINGING_RAD_S
        return arrived and self.phase_s > _AIRBORNE_S

    def spared_flexion_rad(self) -> float:
        """A step that is fast for the wearer's height leaves no time for the knee's usual peak."""
        return _SPARED_FLEXION_RAD * ramp(self.vaulting_rad_s, *_HASTY_RAD_S)

    def is_still_stood_on(self, leg: Reading) -> bool:
        """Under a bent knee the ankle still yields, as it does not once the weight has left."""
        is_pressed = -leg.ankle_nm > self._stood_on_nm and leg.ankle_rad_s > _YIELDING_RAD_S
        return is_pressed and leg.knee_rad > _BENT_STANCE_RAD

    def follow(self, phase: Phase) -> None:
        """Keep in step with a law that finds the phase itself."""
        if phase is not self.phase:
            if phase in STANCE_PHASES and not self.in_stance:
                self._land()
            self._enter(phase)
            self._push_from_bw = _BORE_WEIGHT_BW

    def _is_straight(self, leg: Reading) -> bool:
        return leg.knee_rad < radians(self.settings.knee_deg)

    def _no_load_n(self) -> float:
        """What the load cell reads in the air, if this swing shows that it reads high."""
        return 0.0 if self.in_stance else clamp(self._lightest_n, 0.0, _MOST_OFFSET_N)

    def _touches(self, leg: Reading) -> bool:
        felt = self._pressed_s > _PRESSED_S
        return felt or leg.load_n > self._no_load_n() + self.settings.contact_n

    def _is_pressed(self, leg: Reading) -> bool:
        """The joints feel a landing that a failed load cell misses: their torque moves nothing."""
        if self.phase is Phase.SWING_EXTENSION:
            is_due = self.phase_s > _TURNED_S
        else:
            is_due = self._pressed_s > 0.0 and self.in_stance and self.stance_s < _SCUFF_S
            return is_due and max(-leg.knee_nm, abs(leg.ankle_nm)) > _PRESSED_ANKLE_NM / 2
        knee = leg.knee_nm < -self._pressed_nm and leg.knee_rad_s > -_YIELDING_RAD_S
        ankle_moves = leg.ankle_nm * leg.ankle_rad_s > _YIELDING_RAD_S * abs(leg.ankle_nm)
        return is_due and (knee or (abs(leg.ankle_nm) > _PRESSED_ANKLE_NM and not ankle_moves))

    def _early_stance(self, leg: Reading, mode: Mode) -> None:
        if self._peak_bw > (_ON_THE_TOE_BW if _is_far_behind(leg) else _BORE_WEIGHT_BW):
            if self._airborne_s > _AIRBORNE_S:
                self._peak_bw = 0.0
            elif self._has_passed_over(leg, mode):
                self._enter(Phase.LATE_STANCE)
                self._push_from_bw, self.moving_on = max(leg.load_bw, _BORE_WEIGHT_BW), 1.0
                self.on_a_stair, self._ankle_top_rad = self._is_on_a_stair(leg, mode), leg.ankle_rad
        elif self._has_only_brushed(leg):
            self.extend()

    def _has_only_brushed(self, leg: Reading) -> bool:
        """The load has gone again, and no weight that the cell misses is bending the knee."""
        has_left = self.stance_s < _SCUFF_S and self._airborne_s > _BOUNCE_S
        is_forced = leg.knee_nm < -self._pressed_nm and leg.knee_rad_s > 0.0
        return has_left and leg.knee_rad > _BENT_RAD and not is_forced

    def _has_passed_over(self, leg: Reading, mode: Mode) -> bool:
        """The body is beyond the foot."""
        settings, straight = self.settings, self._is_straight(leg)
        if not leg.has_shank:
            return self._is_leaving_unaided(leg)
        if self._is_on_a_stair(leg, mode):
            return leg.load_bw < _UNLOADING_SHARE_OF_PEAK * self._peak_bw
        # In a squat the shank leans as it does in late stance, but the thigh is ahead.
        return (
            straight
            and leg.shank_rad < radians(settings.shank_deg)
            and leg.shank_rad_s < radians(settings.shank_speed_deg_s)
            and (leg.thigh_rad < _THIGH_BEHIND_RAD or mode is Mode.RAMP_DOWN)
        )

    def _is_leaving_unaided(self, leg: Reading) -> bool:
        """With no IMU, only a knee that we do not drive can show a step, as in a recording."""
        bending = leg.knee_rad_s > radians(self.settings.swing_knee_deg_s) or not leg.has_knee
        unloaded = self.stance_s > _SCUFF_S and leg.borne_bw < self.settings.swing_load_bw
        return self._is_straight(leg) and unloaded and bending

    def _is_on_a_stair(self, leg: Reading, mode: Mode) -> bool:
        """The mode says stairs, and the leg has just stepped and stands as it does on them."""
        if mode is Mode.STAIRS_UP:
            # A brisk rise also unloads the leg for a moment, as the knee comes straight.
            stepping = self.stance_s < _STEPPING_S or leg.borne_bw < _FOOT_OFF_BW
            is_under = leg.thigh_rad < _THIGH_UNDER_RAD and not _is_far_behind(leg)
            return stepping and self._risen_s > _RISEN_S and is_under
        stepped_down = leg.knee_rad > _STEPPED_DOWN_RAD and leg.shank_rad < -_STEPPED_DOWN_RAD
        return mode is Mode.STAIRS_DOWN and stepped_down

    def _late_stance(self, leg: Reading, mode: Mode) -> None:
        self._trailed_rad = min(self._trailed_rad, (leg.shank_rad + leg.thigh_rad) / 2)
        self._ankle_top_rad = max(self._ankle_top_rad, leg.ankle_rad)
        on_a_stair = self.on_a_stair = self._is_on_a_stair(leg, mode)
        pace = 1.0 if on_a_stair else ramp(self._rolling_m_s, *_MOVING_ON_M_S)
        # Once the load has left, a shank that turns may be no more than a knee giving way.
        self.moving_on = pace if leg.load_bw > _BORE_WEIGHT_BW else min(pace, self.moving_on)
        if leg.load_bw < _ROLLING_BW:
            self.moving_on = max(self.moving_on - leg.dt_s / _PUSH_OFF_S, 0.0)
        self._push_off(leg)
        unloaded = leg.borne_bw < self.settings.swing_load_bw and not self.is_still_stood_on(leg)
        is_bent = leg.knee_rad > _DRAGGED_RAD
        leaves_a_stair = on_a_stair and (mode is Mode.STAIRS_DOWN or self._is_foot_free(leg))
        if unloaded and (leaves_a_stair or not leg.has_shank or self._shows_a_step(leg)):
            self._enter(Phase.SWING_FLEXION)
        elif self.phase_s > _LONGEST_STAIR_PUSH_S if on_a_stair else self._has_stayed(leg, mode):
            self._enter(Phase.EARLY_STANCE)
        elif not (on_a_stair or self.moving_on or mode is Mode.RAMP_DOWN) and is_bent:
            self._enter(Phase.EARLY_STANCE)
            self._peak_bw = 0.0  # the foot was dragged: no swing until it has been stood on again

    def _is_foot_free(self, leg: Reading) -> bool:
        """The ankle has sprung back or the thigh swings. Under a body, neither can."""
        has_sprung_back = leg.ankle_rad < self._ankle_top_rad - _FOOT_FREED_RAD
        return has_sprung_back or leg.thigh_rad_s > _THIGH_SWINGING_RAD_S or not leg.has_ankle

    def _shows_a_step(self, leg: Reading) -> bool:
        """The thigh is leaving the shank behind.

        Only the hip can do that to a knee that the load holds straight. A foot that has been
        unloaded may just be dragged, and then the thigh must be swinging forward faster.
        """
        doubt = 1.0 + (_SHORT_TRAIL_FACTOR - 1.0) * ramp(self._trailed_rad, *_TRAILING_RAD)
        least_rad_s = doubt * radians(self.settings.swing_knee_deg_s)
        dragging = ramp(leg.thigh_rad - self._thigh_back_rad, *_DRAWN_FORWARD_RAD)
        from_rest_rad_s = _FROM_REST_RAD_S + dragging * _DRAGGING_RAD_S
        stopped = ramp(self.moving_on, *_STOPPING)
        thigh_rad_s = _THIGH_TURNED_RAD_S + stopped * (from_rest_rad_s - _THIGH_TURNED_RAD_S)
        return leg.thigh_rad_s > thigh_rad_s and leg.thigh_rad_s - leg.shank_rad_s > least_rad_s

    def _has_stayed(self, leg: Reading, mode: Mode) -> bool:
        """The wearer came back, or is lowering the body, or holds the leg in the air."""
        came_back = leg.shank_rad > radians(self.settings.shank_deg) + _RETURN_RAD
        lowering = leg.thigh_rad > _THIGH_UNDER_RAD and mode is not Mode.RAMP_DOWN
        return came_back or lowering or self.is_airborne or not leg.has_shank

    def _push_off(self, leg: Reading) -> None:
        """Follows the falling load and the turning shank, for as long as the body moves on."""
        progress = ramp(leg.load_bw, self._push_from_bw, _FOOT_OFF_BW)
        if leg.has_shank:
            progress = max(progress, ramp(leg.shank_rad, _PUSH_FROM_RAD, _PUSH_TO_RAD))
        wanted, step = min(max(progress, self.push_off), self.moving_on), leg.dt_s / _PUSH_OFF_S
        self.push_off = slew(self.push_off, wanted, step, step)

    def _land(self) -> None:
        self._enter(Phase.EARLY_STANCE)
        self.stance_s = self._peak_bw = self._risen_s = 0.0

    def _enter(self, phase: Phase) -> None:
        self.phase, self.phase_s, self.push_off = phase, 0.0, 0.0
        self.in_stance = phase in STANCE_PHASES
        if self.in_stance:
            self._trailed_rad, self._lightest_n = 0.0, inf


def _is_far_behind(leg: Reading) -> bool:
    """As at the end of a long step on the level. Before a stair the leg trails half as far."""
    return (leg.shank_rad + leg.thigh_rad) / 2 < _FAR_BEHIND_RAD and leg.has_shank
