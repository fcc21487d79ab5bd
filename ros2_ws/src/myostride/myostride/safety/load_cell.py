"""Keeps the load cell's zero, and checks its reading against the leg's other sensors."""

from math import inf, isfinite, nan, radians, sin

from myostride.hardware import WearerSettings
from myostride.messages.leg import LegState

_SWINGING_RAD_S = radians(60)
"""A leg that turns forward this fast as a whole is in the air: under a body it turns backward."""
_PLANTED_RAD_S, _PLANTED_S = radians(35), 0.04
"""Unless its foot lies still, as in sitting down or in a step backward."""
_ON_THE_HEEL_NM, _CARRYING_NM = 12.0, 25.0
_SHORTEST_SWING_S = 0.1
_IN_THE_AIR_N = -15.0
"""What a cell with a true zero reads in mid-swing, as the foot pulls on it."""
_CLEAN_SWING_N = 80.0
_ZEROING_SHARE = 0.5
_MOST_OFFSET_N = 130.0
_MOVED_N, _FIRST_OFFSET_N = 50.0, 80.0
"""From one swing to the next, and before the first. Warmth moves a zero by a few N a minute."""
_WARNING_S = 5.0
_STILL_LOADED_S = 0.2
_LONGEST_FOOT_M = 0.25
FREE_ANKLE_NM = 25.0
"""What an ankle can spend on moving a foot that bears nothing."""
_LIFTING_RAD, _LIFTING_RAD_S = radians(20), radians(-30)
_FREE_KNEE_NM = 40.0
_LONGEST_LEVER_HEIGHTS = 0.37
"""Half as much again as the thigh, for what the hip and the foot can add to the knee's lever."""
_CONTRADICTED_S = 0.08

_SMOOTHING_S, _JOLT_S = 0.02, 0.1
_FLAT_N, _FLAT_S = 12.0, 0.4
_JOLT_NM, _JOLT_RAD, _JOLTED_S = 15.0, radians(2.5), 0.03
_SOME_LOAD_N = 100.0

_AHEAD_RAD, _BEHIND_RAD = radians(8), radians(-4)
_LONGEST_VAULT_S = 1.5
_ROLLED_OVER_NM_KG = 0.25
_LEAST_VAULT_BW, _LIGHT_VAULTS = 0.5, 2
"""With less than this, no controller of ours would have begun a swing."""
_SWUNG_RAD = radians(35)
_ON_THE_TOE_NM_KG, _ANKLE_TO_TOE_M = 0.5, 0.22
_PUSHED_OFF_NM_KG, _STEPS_TO_LEARN, _LONGER_FOOT = 0.8, 2, 1.27


class LoadCellCheck:
    """A cell that sticks, fades or drifts still looks plausible from one reading to the next.

    One that reads too much shows it in the air, and one that reads too little under a joint's
    torque or under a body that passes over the foot.
    """

    def __init__(self, wearer: WearerSettings) -> None:
        self.zero_n = 0.0
        """What is taken off each reading."""
        self.fault = ""
        """Stays until a person has checked the cell."""
        self.warning = ""
        """For a few seconds after a change that can be walked on, but that a person should see."""
        self._warning_s, self._moved_n = 0.0, _FIRST_OFFSET_N
        self._stood_on_n = 0.25 * wearer.weight_n
        self._lever_m = _LONGEST_LEVER_HEIGHTS * wearer.height_m
        self._swing_s = self._loaded_s = self._contradicted_s = self._planted_s = 0.0
        self._in_swing: list[float] = []
        self._flatness, self._vault = _Flatness(), _Vault(wearer)
        self._foot = _FootLength(wearer)

    def forgive(self) -> None:
        """A zero that was too far out to be kept is found again."""
        self.fault = ""
        if abs(self.zero_n) > _MOST_OFFSET_N:
            self.zero_n = 0.0

    def observe(self, state: LegState, dt_s: float) -> None:
        """`state` has had `zero_n` taken off, and none of its values is bridged."""
        self._warning_s -= dt_s
        self.warning = self.warning if self._warning_s > 0.0 else ""
        self._foot.observe(state)
        joint = self._contradicted_by(state)
        self._contradicted_s = self._contradicted_s + dt_s if joint else 0.0
        if self._contradicted_s > _CONTRADICTED_S:
            self.fault = f"is too small for the {joint}'s torque"
        if self._flatness.ignores_a_jolt(state, dt_s):
            self.fault = "does not change as the foot takes or loses weight"
        if self._vault.was_too_light(state, dt_s):
            self.fault = "is too small for a step; check the cell, and the wearer's mass"
        self._planted_s = self._planted_s + dt_s if _is_planted(state) else 0.0
        if _leg_rad_s(state) > _SWINGING_RAD_S and self._planted_s < _PLANTED_S:
            self._vault.begin(state)
            if self._vault.light:
                self._warn("read too little for the last step; check it")
            if self._foot.seems_longer():
                self._warn("reads less than it did for the ankle's torque; check it")
            self._swing_s += dt_s
            self._in_swing.append(state.load_n)
            self._loaded_s = self._loaded_s + dt_s if state.load_n > self._stood_on_n else 0.0
            if self._loaded_s > _STILL_LOADED_S:
                self.zero_n += state.load_n - _IN_THE_AIR_N  # as in _end_swing
                self._in_swing, self._loaded_s = [], 0.0
                self.fault = "stays while the leg swings"
        elif self._in_swing:
            self._end_swing()

    def _warn(self, warning: str) -> None:
        self.warning, self._warning_s = warning, _WARNING_S

    def _contradicted_by(self, state: LegState) -> str:
        """The joint, if any, that works against more weight than the cell shows."""
        load_n = max(state.load_n, 0.0)
        if -state.ankle_nm > _LONGEST_FOOT_M * load_n + FREE_ANKLE_NM and state.ankle_rad_s > -1.0:
            return "ankle"
        # Over a planted foot the thigh does most of the turning. In the air the shank does.
        # A foot that drags behind, as in a stumble, is under a thigh that is not raised.
        lifts = 2 * state.thigh_rad_s < state.knee_rad_s < _LIFTING_RAD_S
        if not (lifts and state.knee_rad > _LIFTING_RAD and state.thigh_rad > _LIFTING_RAD):
            return ""
        most_nm = self._lever_m * sin(state.knee_rad / 2) * load_n + _FREE_KNEE_NM
        return "knee" if -state.knee_nm > most_nm else ""

    def _end_swing(self) -> None:
        loads = self._in_swing
        error_n = _steady_n(loads) - _IN_THE_AIR_N
        # A cell that fails in mid-swing is steady only toward its end.
        late_n = _steady_n(loads[len(loads) // 2 :]) - _IN_THE_AIR_N
        if self._swing_s > _SHORTEST_SWING_S and isfinite(error_n):
            self._correct(error_n, _ZEROING_SHARE)
        elif self._swing_s > 2 * _SHORTEST_SWING_S and isfinite(late_n):
            self._correct(late_n, 0.0)
        self._in_swing, self._swing_s, self._loaded_s = [], 0.0, 0.0

    def _correct(self, error_n: float, share: float) -> None:
        if abs(self.zero_n + error_n) > _MOST_OFFSET_N:
            self.zero_n += error_n  # so that the hold knows when the foot is in the air
            self.fault = f"reads {self.zero_n:.0f} N in the air; check its zero"
            return
        if abs(error_n) > self._moved_n:
            self._warn(f"has moved its zero by {error_n:.0f} N; check it")
        self.zero_n += share * error_n
        self._moved_n = max(_MOVED_N, (1.0 - share / 2) * min(abs(error_n), _FIRST_OFFSET_N))


def _is_planted(state: LegState) -> bool:
    """The foot lies still, or skids on its heel under a wearer who drops into a chair."""
    foot_rad_s = _leg_rad_s(state) - state.knee_rad_s / 2 + state.ankle_rad_s
    skids = state.ankle_nm > _ON_THE_HEEL_NM and -state.knee_nm > _CARRYING_NM
    return skids or abs(foot_rad_s) < _PLANTED_RAD_S


def _steady_n(loads_n: list[float]) -> float:
    """The median, or NaN if the middle half is spread out. The rest may be from the ground."""
    ordered = sorted(loads_n)
    low, middle, high = (ordered[len(ordered) * quarter // 4] for quarter in (1, 2, 3))
    return middle if high - low < _CLEAN_SWING_N else nan


class _Flatness:
    """A load that stays level while the ground throws the ankle about is stuck, noise and all."""

    def __init__(self) -> None:
        self._load_n = self._level_n = self._ankle_nm = self._ankle_rad = self._foot_rad = nan
        self._flat_s = self._jolted_s = 0.0

    def ignores_a_jolt(self, state: LegState, dt_s: float) -> bool:
        self._load_n = _smoothed(self._load_n, state.load_n, dt_s / _SMOOTHING_S)
        self._ankle_nm = _smoothed(self._ankle_nm, state.ankle_nm, dt_s / _JOLT_S)
        self._ankle_rad = _smoothed(self._ankle_rad, state.ankle_rad, dt_s / _JOLT_S)
        foot_rad = state.ankle_rad + _leg_rad(state) - state.knee_rad / 2
        self._foot_rad = _smoothed(self._foot_rad, foot_rad, dt_s / _JOLT_S)
        self._flat_s += dt_s
        if not abs(self._load_n - self._level_n) < _FLAT_N:
            self._level_n, self._flat_s = self._load_n, 0.0
        nm, rad = state.ankle_nm - self._ankle_nm, state.ankle_rad - self._ankle_rad
        # Under a body that rolls over it the load is level too, but there the foot lies still.
        pitched = (foot_rad - self._foot_rad) * rad > _JOLT_RAD**2
        jolted = pitched and abs(nm) > _JOLT_NM and abs(rad) > _JOLT_RAD and nm * rad < 0.0
        is_flat = self._flat_s > _FLAT_S and self._load_n > _SOME_LOAD_N
        self._jolted_s = self._jolted_s + dt_s if jolted and is_flat else 0.0
        return self._jolted_s > _JOLTED_S


class _Vault:
    """A body that passes over the foot just after a swing puts about all of its weight on it.

    One light pass may be a step and a reach, with both feet down. Two in a row are walking. One is
    enough if the ankle's torque is more than the greatest load could have given at the toe.
    """

    def __init__(self, wearer: WearerSettings) -> None:
        self._least_n = _LEAST_VAULT_BW * wearer.weight_n
        self._rolled_over_nm = _ROLLED_OVER_NM_KG * wearer.mass_kg
        self._on_the_toe_nm = _ON_THE_TOE_NM_KG * wearer.mass_kg
        self._since_s, self._peak_n, self._was_ahead = inf, 0.0, False
        self._has_swung = False
        self.light = 0
        """How many passes in a row have been too light."""

    def begin(self, state: LegState) -> None:
        """The leg is swinging."""
        self._since_s, self._peak_n, self._was_ahead = 0.0, 0.0, False
        self._has_swung |= state.knee_rad > _SWUNG_RAD

    def was_too_light(self, state: LegState, dt_s: float) -> bool:
        self._since_s += dt_s
        if self._since_s > _LONGEST_VAULT_S:
            self._has_swung, self.light = False, 0
            return False
        leg_rad = _leg_rad(state)
        self._was_ahead |= leg_rad > _AHEAD_RAD
        if leg_rad < _AHEAD_RAD:  # the blow of the heel strike says little
            self._peak_n = max(self._peak_n, state.load_n)
        has_passed = leg_rad < _BEHIND_RAD and -state.ankle_nm > self._rolled_over_nm
        most_nm = max(self._on_the_toe_nm, _ANKLE_TO_TOE_M * self._peak_n)
        if self.light and self._peak_n < self._least_n and -state.ankle_nm > most_nm:
            return has_passed and not self._was_ahead
        if not (self._has_swung and self._was_ahead and has_passed):
            return False
        self._was_ahead = False
        self.light = self.light + 1 if self._peak_n < self._least_n else 0
        return self.light >= _LIGHT_VAULTS


class _FootLength:
    """At push-off the weight is on the toe, so torque over load is the same in every step.

    Unlike the load alone, that does not change when the wearer leans on a rail.
    """

    def __init__(self, wearer: WearerSettings) -> None:
        self._least_nm = self._peak_nm = _PUSHED_OFF_NM_KG * wearer.mass_kg
        self._length_m, self._longest_m, self._steps = nan, 0.0, 0

    def observe(self, state: LegState) -> None:
        if -state.ankle_nm > self._peak_nm:
            self._peak_nm = -state.ankle_nm
            self._length_m = self._peak_nm / max(state.load_n, _SOME_LOAD_N)

    def seems_longer(self) -> bool:
        """The leg is swinging, so the step is over."""
        length_m, self._length_m, self._peak_nm = self._length_m, nan, self._least_nm
        if not isfinite(length_m):
            return False
        self._steps += 1
        if self._steps > _STEPS_TO_LEARN and length_m > _LONGER_FOOT * self._longest_m:
            self._longest_m = length_m  # said once
            return True
        self._longest_m = max(self._longest_m, length_m)
        return False


def _smoothed(before: float, now: float, gain: float) -> float:
    return before + min(gain, 1.0) * (now - before) if isfinite(before) else now


def _leg_rad(state: LegState) -> float:
    """The angle of the line from hip to ankle; NaN without an IMU or a knee."""
    from_shank = state.shank_rad + state.knee_rad / 2
    return from_shank if isfinite(from_shank) else state.thigh_rad - state.knee_rad / 2


def _leg_rad_s(state: LegState) -> float:
    """How fast the line from hip to ankle turns; NaN without an IMU."""
    knee = state.knee_rad_s if isfinite(state.knee_rad_s) else 0.0
    from_thigh, from_shank = state.thigh_rad_s - knee / 2, state.shank_rad_s + knee / 2
    if isfinite(from_thigh + from_shank):
        return min(from_thigh, from_shank)
    return from_thigh if isfinite(from_thigh) else from_shank
