"""A continuous gait phase from the thigh."""

from math import log, radians

from myostride.control.continuous.basis import harmonic_slopes, harmonics
from myostride.control.continuous.people import People
from myostride.control.continuous.timing import Timing
from myostride.control.curves import clamp, ramp

_PHASE, _CADENCE, _BACK, _FRONT = range(4)
_MID_STANCE = 0.3
_USUAL_CADENCE_HZ, _CADENCE_HZ = 0.85, (0.35, 1.6)
_LEAST_RANGE_RAD = radians(15)

_AT_FIRST = (0.15, 0.2, radians(5), radians(6))
"""Standard deviations of the phase, the cadence and the two ends of the thigh's range."""
_DRIFTS = (0.025, 0.041, radians(4.6), radians(8))
"""How far each of them wanders in a second of walking."""
_USUAL_CHANGE, _HURRY_DRIFT = 0.17, 0.29
"""A thigh that is this much faster or slower than expected lets the cadence wander further."""
_ANGLE_NOISE_RAD, _SPEED_NOISE_RAD_S = radians(0.33), radians(5.9)
"""By how much a wearer differs from people's curve, as the mean of one second."""
_STRIKE_NOISE, _FURTHEST_STRIKE = 0.015, 0.25
"""The phase is this near to 0 at a heel strike. A contact further off is a scuff or a shuffle."""
_STILL_RAD_S, _STILL_S = (radians(3), radians(7)), 0.06
_STEEP_RISES, _SLOWED_SHARE = (1.5, 2.2), 0.18
"""In ranges of the thigh for a stride, and in its usual speeds."""
_LOST_RAD_S, _LOST_RISE, _LOST_S = radians(32), 1.0, 0.09
_SURE_S = 0.7
_FLEXING, _EXTENDING = (0.58, 0.8), (0.48, 0.1)
"""The phases at the back and the front of the thigh's range, in each direction."""


class GaitPhase:
    """Matches the thigh to people's curve by an extended Kalman filter (after Medrano et al. 2023).

    The phase is 0 at heel strike. Where the thigh turns fast its angle sets the phase, and where it
    turns round the cadence does. The filter also learns how far back and forward this thigh goes.
    """

    def __init__(self, people: People) -> None:
        self.people = people
        """Whose curve is matched. It can be changed with the speed and the slope."""
        back_rad, front_rad = people.trailing_thigh_rad, people.landing_thigh_rad
        self._x = [_MID_STANCE, _USUAL_CADENCE_HZ, back_rad, front_rad]
        self._p = _unsure()
        self._pace = self._turning_rad_s = self._lost_s = self._found_s = 0.0
        self._timing = Timing()

    @property
    def phase(self) -> float:
        """The share of the time from one heel strike to the next."""
        return self._timing.share_at(self.matched)

    @property
    def matched(self) -> float:
        """The phase at which people's thigh is like this one."""
        return self._x[_PHASE]

    @property
    def cadence_hz(self) -> float:
        """Strides a second. It is kept through a pause."""
        return self._x[_CADENCE]

    @property
    def rate_hz(self) -> float:
        """How fast the phase moves: 0 in a pause, and negative as the body goes back."""
        return self._pace * self._x[_CADENCE]

    def heel_strike(self) -> None:
        self._timing.heel_strike(self.cadence_hz)
        late = (self.matched + 0.5) % 1.0 - 0.5
        if abs(late) < _FURTHEST_STRIKE:
            self._correct((1.0, 0.0, 0.0, 0.0), -late, _STRIKE_NOISE**2)
            self._x[_PHASE] %= 1.0

    def step(
        self, rad: float, rad_s: float, dt_s: float, bears_weight: bool = False, rolls: float = 0.0
    ) -> None:
        """Take the thigh's angle and speed. Only under weight can the phase run backward.

        `rolls` is 1 if the body is known to move on over the foot, though the thigh may be still.
        """
        if dt_s <= 0.0:
            return
        x = self._x
        self._predict(dt_s)
        share, rise, bend = self._shape(x[_PHASE])
        range_rad = x[_FRONT] - x[_BACK]
        self._follow_pace(rad_s, rise, dt_s, bears_weight)
        self._pace += rolls * (1.0 - self._pace)
        hz, before = self.rate_hz, list(x)
        by_angle = (range_rad * rise, 0.0, 1.0 - share, share)
        self._correct(by_angle, rad - x[_BACK] - range_rad * share, _ANGLE_NOISE_RAD**2 / dt_s)
        by_speed = (range_rad * bend * hz, range_rad * rise * self._pace, -rise * hz, rise * hz)
        expected = range_rad * rise * hz
        expected += sum(h * (new - old) for h, new, old in zip(by_speed, x, before, strict=True))
        self._correct(by_speed, rad_s - expected, _SPEED_NOISE_RAD_S**2 / dt_s)
        is_opposed = rad_s * rise < 0.0 and abs(rad_s) > _LOST_RAD_S and abs(rise) > _LOST_RISE
        self._lost_s = self._lost_s + dt_s if is_opposed else 0.0
        self._found_s += dt_s
        if self._lost_s > _LOST_S and not (bears_weight and rad_s > 0.0):
            self._find_again(rad, rad_s)
        x[_PHASE] %= 1.0
        x[_CADENCE] = clamp(x[_CADENCE], *_CADENCE_HZ)
        x[_FRONT] = max(x[_FRONT], x[_BACK] + _LEAST_RANGE_RAD)
        self._timing.observe(x[_PHASE], x[_CADENCE], dt_s)

    def _shape(self, phase: float) -> tuple[float, float, float]:
        """People's thigh as a share of its range, and two derivatives of that by the phase."""
        thigh, back_rad = self.people.thigh, self.people.trailing_thigh_rad
        range_rad, terms = self.people.landing_thigh_rad - back_rad, harmonics(phase)
        slopes = harmonic_slopes(terms)
        return (
            (thigh.at(terms) - back_rad) / range_rad,
            thigh.at(slopes) / range_rad,
            thigh.at(harmonic_slopes(slopes)) / range_rad,
        )

    def _follow_pace(self, rad_s: float, rise: float, dt_s: float, bears_weight: bool) -> None:
        """The share of the cadence at which the wearer is moving on."""
        x, fading = self._x, self._turning_rad_s * (1.0 - min(dt_s / _STILL_S, 1.0))
        self._turning_rad_s = max(abs(rad_s), fading)
        self._pace = ramp(self._turning_rad_s, *_STILL_RAD_S)
        if steep := ramp(abs(rise), *_STEEP_RISES):
            of_usual = rad_s / ((x[_FRONT] - x[_BACK]) * rise * x[_CADENCE])
            pace = clamp(max(of_usual, of_usual / _SLOWED_SHARE), -float(bears_weight), 1.0)
            self._pace *= 1.0 + steep * (pace - 1.0)
            if of_usual > _SLOWED_SHARE:
                unusual = max(abs(log(of_usual)) - _USUAL_CHANGE, 0.0)
                self._p[_CADENCE][_CADENCE] += steep * _HURRY_DRIFT**2 * min(unusual, 1.0) * dt_s

    def _predict(self, dt_s: float) -> None:
        p, moved_s = self._p, self._pace * dt_s
        self._x[_PHASE] += self._x[_CADENCE] * moved_s
        p[_PHASE] = [a + moved_s * b for a, b in zip(p[_PHASE], p[_CADENCE], strict=True)]
        for n, (row, drift) in enumerate(zip(p, _DRIFTS, strict=True)):
            row[_PHASE] += moved_s * row[_CADENCE]
            row[n] += drift * drift * abs(moved_s)

    def _correct(self, row: tuple[float, ...], error: float, variance: float) -> None:
        """One measurement, which changes with the states as `row` says."""
        h0, h1, h2, h3 = row
        s0, s1, s2, s3 = spread = [a * h0 + b * h1 + c * h2 + d * h3 for a, b, c, d in self._p]
        total = variance + h0 * s0 + h1 * s1 + h2 * s2 + h3 * s3
        for n, (a, b, c, d) in enumerate(self._p):
            gain = spread[n] / total
            self._x[n] += gain * error
            self._p[n] = [a - gain * s0, b - gain * s1, c - gain * s2, d - gain * s3]

    def _find_again(self, rad: float, rad_s: float) -> None:
        """The thigh turns the other way than it should, so the phase is in the other half."""
        x, (at_back, at_front) = self._x, _FLEXING if rad_s > 0.0 else _EXTENDING
        if self._found_s > _SURE_S and rad_s > 0.0:  # it has turned round early, as on a slope down
            x[_BACK] = min(rad - rad_s * _LOST_S, x[_FRONT] - _LEAST_RANGE_RAD)
        self._found_s = 0.0
        x[_PHASE] = at_back + (at_front - at_back) * ramp(rad, x[_BACK], x[_FRONT])
        self._p, self._lost_s = _unsure(), 0.0


def _unsure() -> list[list[float]]:
    return [[sd * sd * (row == n) for n in range(4)] for row, sd in enumerate(_AT_FIRST)]
