"""Tells a wearer who is sitting from one who is rising, squatting or climbing."""

from math import cos, radians, sin

from myostride.control.curves import clamp, slew
from myostride.control.reading import Reading
from myostride.hardware import WearerSettings
from myostride.messages.leg import JointTarget

THIGH_SHARE_OF_HEIGHT = 0.245

_SEATED_THIGH_RAD = radians(45)
_PERCHED_THIGH_RAD, _PERCHED_KNEE_RAD = radians(30), radians(50)
"""On the edge of a high seat, with the foot drawn in. Only a decoder can tell it from a squat."""
_UPRIGHT_THIGH_RAD = radians(27)
_STILL_RAD_S = radians(12)
_SETTLED_S = 0.1
_AFTER_A_STEP_S = 0.8
_STOOD_ON_BW = 0.5
_LIMP_NM_KG, _RESTING_NM_KG = 0.12, 0.35
_RISEN_SEGMENTS = 0.12
"""In lengths of the thigh. No seat lets the hip get this much higher above the ankle."""
_SANK_RAD, _SUNK_SEGMENTS = radians(3), 0.04
_SAID_TO_SIT_FACTOR = 2.5
"""With a decoder's word for it, a wearer may settle this much further in the first try."""
_TRYING_S = 0.8
_DEEPER_RAD = radians(6)
_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.1, 10.0
"""Without new evidence, each try waits four times as long as the last: a squat must not pulse."""
_RELIEVED_NM_KG = 0.2
"""A hip that presses this much less than in the last try has been relieved, as by a seat."""
_PRESSING_NM_KG = 0.42
"""A twitch of the hip extensors stays below this. People rise with about 0.8."""
_MOST_ERROR_NM_KG = 0.3
_LEARNING_S = 2.0
_PRESSING_SMOOTHING_S = 0.08
_AT_EASE_S, _STEADY_NM_KG, _LEANING_NM_KG_S = 0.15, 0.08, 20.0
_LEG_ON_THE_FOOT_N, _THIGH_ON_THE_FOOT_BW = 40.0, 0.03
_LOAD_ERROR_N = 45.0
_FOOT_DOWN_NM, _IDLE_KNEE_NM = 6.0, 3.0
_TILTED_RAD = radians(1.5)
_LIFTING_RAD_S = radians(-15)
_SINKING_RAD_S = radians(30)
_ON_THE_FOOT_BW = 0.15
_MOVED_S = 0.1
_LETTING_GO_S, _TAKING_UP_S = 0.3, 0.2
_SEATED_DAMPING_NM_S_RAD = 10.0


class SeatSense:
    """The wearer sits while the thigh is near level and the hip does not press the foot down.

    The load cannot tell: a knee that extends under a seated wearer loads its own foot. So the knee
    lets go gradually. If the wearer sinks, then or later, there is no seat, and it takes the
    weight again.
    """

    def __init__(self, wearer: WearerSettings) -> None:
        self.upright = 1.0
        """The share of its torque that the knee may give: 0 on a chair."""
        self.is_asked_to_carry = False
        """For a law to set: the wearer's muscle asks for torque, so the knee must not let go."""
        self.is_muscle_at_rest = False
        """For a law to set: EMG that can be trusted shows no effort at all."""
        self.is_said_to_sit = False
        """For a law to set: a decoder says so, which counts for more than the load."""
        self.has_found_no_seat = False
        """The wearer sank as the knee let go, and it has not tried since."""
        self._mass_kg = wearer.mass_kg
        self._thigh_m = THIGH_SHARE_OF_HEIGHT * wearer.height_m
        self._resting_n = _LEG_ON_THE_FOOT_N + _THIGH_ON_THE_FOOT_BW * wearer.weight_n
        self._leaned_on_n = min(self._resting_n + _LOAD_ERROR_N, _ON_THE_FOOT_BW * wearer.weight_n)
        load_error_nm_kg = _LOAD_ERROR_N * self._thigh_m / wearer.mass_kg
        self._resting_nm_kg = max(_RESTING_NM_KG, _LIMP_NM_KG + load_error_nm_kg)
        self._seated = False
        self._error_nm_kg = _MOST_ERROR_NM_KG / 2
        self._pressing_nm_kg: float | None = None
        self._settled_s = self._moving_s = self._sat_at_rad = self._no_seat_rad = 0.0
        self._seat_height = self._rested_at = self._seated_s = self._tried_nm_kg = 0.0
        self._wait_s, self._next_wait_s = 0.0, _FIRST_WAIT_S
        self._pressed_to_rad = 0.0
        self._leaning_nm_kg = self._at_ease_s = self._steady_nm_kg = self._foot_rad = 0.0

    def observe(self, leg: Reading, stance_s: float) -> None:
        """`stance_s` is the time since the last swing, or 0 during one."""
        now, before = self._hip_presses_nm_kg(leg), self._pressing_nm_kg
        gain = min(1.0, leg.dt_s / _PRESSING_SMOOTHING_S)
        self._pressing_nm_kg = pressing = now if before is None else before + gain * (now - before)
        pressing -= self._leaning(leg, pressing)
        self._moving_s = self._moving_s + leg.dt_s if _leaves_the_seat(leg) else 0.0
        may_sit = stance_s > _AFTER_A_STEP_S and self._moving_s < _MOVED_S and leg.has_thigh
        self._seated_s = self._seated_s + leg.dt_s if self._seated else 0.0
        if self._seated:
            self._seated, self._settled_s = may_sit and self._stays_seated(leg, pressing), 0.0
            self.has_found_no_seat |= self._moving_s >= _MOVED_S and leg.knee_rad_s > 0.0
        else:
            self._wait_s -= leg.dt_s
            settled = may_sit and self._could_be_seated(leg, pressing)
            self._settled_s = self._settled_s + leg.dt_s if settled else 0.0
            self._seated = self._settled_s > _SETTLED_S or (settled and before is None)
            self._settle(leg)
            self._seat_height = self._rested_at
            if self._seated:
                self.has_found_no_seat, self._tried_nm_kg = False, pressing + self._leaning_nm_kg
                self._wait_s = self._next_wait_s
                self._next_wait_s = min(4 * self._wait_s, _LONGEST_WAIT_S)
                self._error_nm_kg = clamp(pressing, self._error_nm_kg, _MOST_ERROR_NM_KG)
        if self.has_found_no_seat and (self.upright < 1.0 or self._seated_s):
            self._no_seat_rad = max(self._no_seat_rad, leg.thigh_rad + _DEEPER_RAD)
        wanted = float(not self._seated)
        down, up = leg.dt_s / _LETTING_GO_S, leg.dt_s / _TAKING_UP_S
        self.upright = wanted if before is None else slew(self.upright, wanted, down, up)

    def forget_hints(self) -> None:
        """What one law has said does not hold for the next."""
        self.is_asked_to_carry = self.is_muscle_at_rest = self.is_said_to_sit = False

    def relaxed(self, target: JointTarget) -> JointTarget:
        """`target`, or on a chair a knee that is only damped: it neither kicks nor pushes."""
        if self.upright == 1.0:
            return target
        stiffness, damping, angle, speed, torque = target
        damping += (1.0 - self.upright) * (_SEATED_DAMPING_NM_S_RAD - damping)
        return JointTarget(self.upright * stiffness, damping, angle, speed, self.upright * torque)

    def _leaning(self, leg: Reading, pressing_nm_kg: float) -> float:
        """What presses steadily while muscle and knee are at rest is no start of a rise.

        It is an elbow on the knee, or a load cell that reads high.
        """
        is_low = leg.thigh_rad > _SEATED_THIGH_RAD
        is_steady = abs(pressing_nm_kg - self._steady_nm_kg) < _STEADY_NM_KG
        self._at_ease_s += leg.dt_s
        if not (is_low and self._means_no_rise() and is_steady and _is_idle(leg)):
            self._at_ease_s, self._steady_nm_kg = 0.0, pressing_nm_kg
        most_nm_kg = max(pressing_nm_kg - self._error_nm_kg, 0.0) * is_low
        step_nm_kg = _LEANING_NM_KG_S * leg.dt_s * (self._at_ease_s > _AT_EASE_S)
        self._leaning_nm_kg = min(self._leaning_nm_kg + step_nm_kg, most_nm_kg)
        return self._leaning_nm_kg

    def _could_be_seated(self, leg: Reading, pressing_nm_kg: float) -> bool:
        if leg.thigh_rad < _PERCHED_THIGH_RAD:
            self._no_seat_rad, self.has_found_no_seat = 0.0, False
            self._wait_s, self._next_wait_s = 0.0, _FIRST_WAIT_S
            return False
        is_deeper, still = leg.thigh_rad > self._no_seat_rad, abs(leg.thigh_rad_s) < _STILL_RAD_S
        is_said = self.is_said_to_sit and leg.knee_rad > _PERCHED_KNEE_RAD
        relieved_nm_kg = self._tried_nm_kg - pressing_nm_kg - self._leaning_nm_kg
        is_new = is_deeper or relieved_nm_kg > _RELIEVED_NM_KG
        if is_said and is_new and max(leg.thigh_rad_s, -leg.knee_rad_s) < _STILL_RAD_S:
            return True
        if leg.thigh_rad < _SEATED_THIGH_RAD:
            return False
        # Until the knee bears weight again, the hip has nothing to press against.
        is_limp = pressing_nm_kg < _LIMP_NM_KG and self.upright == 1.0 and self._wait_s <= 0.0
        worth_a_try = (is_deeper or is_limp) and still and not self.is_asked_to_carry
        # Letting go costs nothing if the knee gives nothing, so allow for the estimate's error.
        resting = pressing_nm_kg < self._resting_nm_kg + _is_idle(leg) * _MOST_ERROR_NM_KG / 2
        may_try = self._wait_s <= 0.0 or not self.has_found_no_seat
        if resting and self._at_ease_s > _AT_EASE_S and may_try:
            return True
        return resting and leg.load_bw < (_STOOD_ON_BW if worth_a_try else _ON_THE_FOOT_BW)

    def _stays_seated(self, leg: Reading, pressing_nm_kg: float) -> bool:
        # On a seat the thigh turns only when the foot is lifted, or put down again.
        if self._is_lifted(leg):
            self._settle(leg)
        elif self._has_sunk(leg):
            self.has_found_no_seat = True
            return False
        elif self.is_said_to_sit:
            self._sat_at_rad = min(self._sat_at_rad, leg.thigh_rad)
        if self._means_no_rise():  # an elbow lowers the knee a little, as a rise does
            self._pressed_to_rad = min(self._pressed_to_rad, leg.thigh_rad)
        if leg.load_n > self._resting_n / 2:  # a resting foot shows the errors of mass and load
            at_rest = clamp(pressing_nm_kg, 0.0, _MOST_ERROR_NM_KG)
            self._error_nm_kg += (at_rest - self._error_nm_kg) * leg.dt_s / _LEARNING_S
        pressed = pressing_nm_kg - self._error_nm_kg > _PRESSING_NM_KG
        return (self._means_no_rise() or not pressed) and not self._has_risen(leg)

    def _settle(self, leg: Reading) -> None:
        """Movements are measured from this posture."""
        self._sat_at_rad = self._pressed_to_rad = leg.thigh_rad
        self._rested_at, self._foot_rad = _hip_height(leg), _foot_rad(leg)

    def _means_no_rise(self) -> bool:
        return self.is_muscle_at_rest or self.is_said_to_sit

    def _is_lifted(self, leg: Reading) -> bool:
        """The foot has no load, or the thigh rises without the knee, as under no squat."""
        if leg.thigh_rad_s > 2 * max(leg.knee_rad_s, 0.0) + _STILL_RAD_S:
            return True
        # Whatever the load cell says, a foot that tilts with no torque at the ankle is in the air.
        tilts = abs(_foot_rad(leg) - self._foot_rad) > _TILTED_RAD and self._seated_s > _TRYING_S
        if tilts and leg.has_ankle and abs(leg.ankle_nm) < _FOOT_DOWN_NM:
            return True
        # A knee that has just let go unloads its own foot, so only a clear lift counts then.
        lifted_n = self._leaned_on_n if self._seated_s > _TRYING_S else self._resting_n / 2
        return leg.load_n < lifted_n and -leg.ankle_nm < _FOOT_DOWN_NM

    def _has_sunk(self, leg: Reading) -> bool:
        """A knee that goes forward over the foot lets the hip down without turning the thigh."""
        is_likely = self.is_said_to_sit and not self._no_seat_rad
        factor = _SAID_TO_SIT_FACTOR if is_likely else 1.0
        turned_rad = max(leg.thigh_rad - self._sat_at_rad, self._pressed_to_rad - leg.thigh_rad)
        has_turned = turned_rad > factor * _SANK_RAD
        return has_turned or _hip_height(leg) < self._rested_at - factor * _SUNK_SEGMENTS

    def _has_risen(self, leg: Reading) -> bool:
        """By the angles alone, so that a failed load cell leaves nobody on a limp knee."""
        is_higher = _hip_height(leg) > self._seat_height + _RISEN_SEGMENTS
        return leg.thigh_rad < (_SEATED_THIGH_RAD if is_higher else _UPRIGHT_THIGH_RAD)

    def _hip_presses_nm_kg(self, leg: Reading) -> float:
        """The hip's extension torque, from the statics of shank and thigh."""
        extension_nm, plantarflexion_nm = -leg.knee_nm, -leg.ankle_nm
        load_nm = (leg.load_n - self._resting_n) * self._thigh_m * sin(leg.knee_rad)
        shear_nm = (extension_nm + plantarflexion_nm) * cos(leg.knee_rad)
        return (load_nm - shear_nm - extension_nm) / self._mass_kg


def _hip_height(leg: Reading) -> float:
    """Above the ankle, in lengths of the thigh."""
    return cos(leg.thigh_rad) + cos(leg.shank_rad)


def _foot_rad(leg: Reading) -> float:
    return leg.shank_rad + leg.ankle_rad


def _is_idle(leg: Reading) -> bool:
    return abs(leg.thigh_rad_s) < _STILL_RAD_S and abs(leg.knee_nm) < _IDLE_KNEE_NM


def _leaves_the_seat(leg: Reading) -> bool:
    """The knee turns with weight on it: the sound leg is lifting the body, or there is no seat."""
    lifting = leg.thigh_rad_s < _LIFTING_RAD_S and leg.knee_rad_s < _LIFTING_RAD_S
    sinking = leg.thigh_rad_s > _SINKING_RAD_S / 2 and leg.knee_rad_s > _SINKING_RAD_S
    return (lifting or sinking) and leg.load_bw > _ON_THE_FOOT_BW
