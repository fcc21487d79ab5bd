"""Shared neural control (Hunt et al. 2021): the muscle in stance, the robot in swing."""

from math import degrees, isfinite, radians, sin

from pydantic import Field

from myostride.control import clinic
from myostride.control.coupling import ANKLE_RANGE_RAD, AnkleCoupling, grounded_rad
from myostride.control.curves import MinimumJerk, clamp, ramp, slew
from myostride.control.laws import (
    PHASE_BLEND_S,
    AnkleInputs,
    AnkleLaw,
    Controller,
    KneeCommand,
    KneeInputs,
    KneeLaw,
)
from myostride.control.phases import StrideMachine
from myostride.control.reading import Reading
from myostride.control.release import released, support_needed
from myostride.control.seat import THIGH_SHARE_OF_HEIGHT
from myostride.control.swing import STRAIGHT_RAD, MinimumJerkSwing, SwingSettings
from myostride.hardware import LegSettings, WearerSettings
from myostride.messages.control import GaitState, Phase
from myostride.messages.leg import JointTarget
from myostride.messages.signals import MuscleActivity
from myostride.modes import Mode
from myostride.settings import Settings

_MOST_DRIVE_EMGMAX = 5.0

_CUSHION_RAD = radians(6)
_STIFFEST_CUSHION_NM_RAD = 800.0
_ROUNDING_NM = 1e-6
_UNLOCKED_RAD = radians(30)
_LIFTING_RAD, _DEEP_RAD = radians(45), radians(75)

_STRAIGHT_KNEE_NM_KG = 0.1
_LEANED_ON_NM_KG, _LEANED_ON_BW = 0.25, (0.55, 0.8)
_MECHANICAL_LOCK_NM_KG = 0.25
_MECHANICAL_LOCK_RAD = (radians(16), radians(6))
"""A lock that reached further would take the whole weight, and the wearer could not sit down."""
_CATCH_FROM_RAD = radians(8)
_CATCH_NM_KG_RAD = 5.0
_MOST_CATCH_NM_KG = 1.4
_CARRYING_NM_KG, _CARRIED_BW = 0.2, 0.25
_AT_REST_NM = 3.0
_LANDING_FADES_S = (1.0, 0.6)
_TAKING_WEIGHT_BW = (0.15, 0.4)
_SET_DOWN_BENT_RAD = (radians(8), radians(16))
_FOLDING_RAD_S, _FOLDING_THIGH_SHARE = radians(15), 0.35
_STANDING_THIGH_RAD = radians(25)
_ALONE_BW, _STILL_ALONE_BW, _SURELY_ALONE = (0.75, 0.95), (0.6, 0.75), 0.7
_ALONE_FADES_S, _ALONE_GROWS_S = 0.4, 0.1
_ON_THE_HEEL_NM_KG, _ON_THE_HEEL_RAD = (0.04, 0.07), (radians(6.5), radians(4.5))
_HARD_ON_THE_HEEL_NM_KG, _HEEL_FADES_S = (0.1, 0.16), 1.5
"""One foot then has most of the weight, and a step backward keeps it there for about this long."""
_HELD_ON_THE_HEEL_RAD = radians(16)

_FREE_DAMPING_NM_S_RAD_KG = 0.02
_FIRM_DAMPING_NM_S_RAD_KG = 0.3
_MECHANICAL_DAMPING_NM_S_RAD_KG = 0.16
_KICK_DAMPING_NM_S_RAD_KG = 0.4
_RISING_RAD_S = -0.3
_SNAPPING_RAD_S = (radians(-150), radians(-350))
_FOOT_OFF_BW = (0.08, 0.03)

_ANKLE_SWING_S, _NEW_GOAL_RAD = 0.2, radians(1)
_ANKLE_SWING_STIFFNESS_NM_RAD = 90.0
_ANKLE_SWING_DAMPING_NM_S_RAD = 4.5
_FASTEST_ANKLE_START_RAD_S = 1.0
"""A path that went on at the speed of push-off would leave the toe down as it passes."""


class SharedStanceSettings(Settings):
    """The knee in stance."""

    gain_nm: float = Field(30.0, ge=0, le=100)
    """Extension torque of a straight knee at EMGmax (Hunt et al. 2021, eq. 1)."""
    gain_nm_per_deg: float = Field(0.625, ge=0, le=2)
    """Growth of that torque with knee flexion (Hunt et al. 2021, eq. 1)."""
    yield_damping_nm_s_rad_kg: float = Field(0.12, ge=0.02, le=1)
    """Damping against flexion in stance, for each kg of the wearer."""
    mechanical_support_bw: float = Field(0.34, ge=0.25, le=1)
    """Weight that a bent knee carries when there is no EMG to trust."""


class SharedSettings(SwingSettings, SharedStanceSettings):
    """Shared neural control (Hunt et al. 2021)."""


class SharedAnkleSettings(AnkleCoupling):
    """The ankle under shared control."""

    stiffness_nm_rad_kg: float = Field(4.0, ge=1, le=8)
    """Stance stiffness under shared control, for each kg of the wearer."""
    damping_nm_s_rad_kg: float = Field(0.12, ge=0.01, le=0.5)
    """Stance damping under shared control."""
    push_off_deg_per_m_s: float = Field(11.0, ge=0, le=25)
    """Plantarflexion of the equilibrium at the end of stance, for each m/s of walking speed."""
    max_push_off_deg: float = Field(18.0, ge=0, le=25)
    """The most that push-off moves the equilibrium."""
    swing_deg: float = Field(4.0, ge=-5, le=15)
    """Dorsiflexion in swing under shared control."""

    def stance_rad(self, knee_rad: float, push_off: float, speed_m_s: float) -> float:
        """The equilibrium. Push-off is ours: people push off harder as they walk faster."""
        push_rad = radians(min(self.push_off_deg_per_m_s * speed_m_s, self.max_push_off_deg))
        return self.equilibrium_rad(knee_rad) * (1.0 - push_off) - push_rad * push_off


class SharedStance:
    """The knee in stance. `muscle_torque` is the published law; every other term is ours."""

    def __init__(self, settings: SharedStanceSettings, wearer: WearerSettings) -> None:
        self.settings = settings
        self.left_bent_rad = 0.0
        """How much more bent than under this law another one has left a standing knee."""
        self._mass_kg = wearer.mass_kg
        self._lever_nm = wearer.weight_n * THIGH_SHARE_OF_HEIGHT * wearer.height_m
        self._alone = self._caught = self._set_down = self._heel = 0.0

    def target(self, leg: Reading, stride: StrideMachine, drive: float | None) -> JointTarget:
        """`drive` is EMG / EMGmax, or None for mechanical control."""
        knee = max(leg.knee_rad, 0.0)
        muscle_nm = 0.0 if drive is None else self.muscle_torque(knee, drive)
        stride.seat.is_asked_to_carry = muscle_nm > _CARRYING_NM_KG * self._mass_kg
        stride.seat.is_muscle_at_rest = drive is not None and muscle_nm < _AT_REST_NM
        landed = self._landed(leg, stride, knee, muscle_nm)
        damping = max(self.settings.yield_damping_nm_s_rad_kg, _FIRM_DAMPING_NM_S_RAD_KG * landed)
        if drive is None:
            extension = self._mechanical_torque(knee)
            damping = max(damping, _MECHANICAL_DAMPING_NM_S_RAD_KG)
        else:
            extension = muscle_nm
        straight_nm_kg = _straight_knee_torque(knee, leg.load_bw * (1.0 - self._caught))
        least_nm_kg = max(straight_nm_kg, landed * _catching_torque(knee))
        extension = max(extension, self._mass_kg * least_nm_kg)
        # A catch is to hold the knee, and must not throw a lightly loaded one into its stop.
        caught = landed * ramp(knee, _LIFTING_RAD, _UNLOCKED_RAD)
        damping = _eased(damping, max(_resists_motion(leg, knee), caught))
        if stride.phase is Phase.LATE_STANCE:
            stance = _cushioned(knee, extension, damping * self._mass_kg)
            return released(stance, support_needed(leg, stride), leg, stride, self._mass_kg)
        damping = max(damping, _kick_damping(leg) * (1.0 - landed))
        return stride.seat.relaxed(_cushioned(knee, extension, damping * self._mass_kg))

    def muscle_torque(self, knee_rad: float, drive: float) -> float:
        """Hunt et al. 2021, eq. 1: drive x (30 + 0.625 x knee angle in degrees) N m."""
        return drive * (self.settings.gain_nm + self.settings.gain_nm_per_deg * degrees(knee_rad))

    def _mechanical_torque(self, knee_rad: float) -> float:
        """With no EMG to trust, a spring carries part of the weight and locks a straight knee."""
        spring = self.settings.mechanical_support_bw * self._lever_nm * sin(knee_rad / 2)
        locked = ramp(knee_rad, *_MECHANICAL_LOCK_RAD)
        return spring + _MECHANICAL_LOCK_NM_KG * self._mass_kg * locked

    def _landed(
        self, leg: Reading, stride: StrideMachine, knee_rad: float, muscle_nm: float
    ) -> float:
        """1 just after a step and under the whole weight, when a late muscle would mean a fall.

        A knee that was caught after a step is not dropped when the step is long past: the catch
        stays until the muscle has taken over, the knee is straight or the weight is off it.
        """
        # A knee that gives way unloads itself, which must not pass for the other foot's return.
        # Facing downhill the weight is on the heel, and folds the knee before all of it is there.
        is_on_the_heel = leg.ankle_nm > _HARD_ON_THE_HEEL_NM_KG[1] * self._mass_kg
        is_likely = self._alone > _SURELY_ALONE or (
            is_on_the_heel and knee_rad < _HELD_ON_THE_HEEL_RAD
        )
        alone = ramp(leg.load_bw, *(_STILL_ALONE_BW if is_likely else _ALONE_BW))
        alone = max(alone, self._on_the_heel(leg, knee_rad), float(_folds_forward(leg)))
        self._alone = slew(self._alone, alone, leg.dt_s / _ALONE_FADES_S, leg.dt_s / _ALONE_GROWS_S)
        on_one_leg = self._alone * ramp(knee_rad, _DEEP_RAD, _UNLOCKED_RAD)
        muscle_nm_kg = max(muscle_nm / self._mass_kg, _CARRYING_NM_KG)
        carrying = _catching_torque(knee_rad) > muscle_nm_kg and leg.load_bw > _CARRIED_BW
        fading = 0.0 if carrying else leg.dt_s / _ALONE_FADES_S
        stepped = max(ramp(stride.stance_s, *_LANDING_FADES_S), self._set_down_bent(leg, knee_rad))
        self._caught = max(stepped, self._caught - fading)
        return max(self._caught, on_one_leg)

    def _on_the_heel(self, leg: Reading, knee_rad: float) -> float:
        """1 as weight behind the ankle folds a straight knee. The load cell has no say in it.

        Someone who sits down also comes onto the heel, but only once the knee has bent.
        """
        heel_nm_kg = leg.ankle_nm / self._mass_kg
        straight = ramp(knee_rad - self.left_bent_rad, *_ON_THE_HEEL_RAD)
        hard = straight * ramp(heel_nm_kg, *_HARD_ON_THE_HEEL_NM_KG)
        self._heel = max(hard, self._heel - leg.dt_s / _HEEL_FADES_S) * (heel_nm_kg > 0.0)
        return ramp(heel_nm_kg, *_ON_THE_HEEL_NM_KG) * max(straight, min(2 * self._heel, 1.0))

    def _set_down_bent(self, leg: Reading, knee_rad: float) -> float:
        """1 as weight comes onto a knee that bent without any, as a dragged foot bends it."""
        loaded = leg.load_bw > _TAKING_WEIGHT_BW[0]
        if knee_rad > _CATCH_FROM_RAD and (loaded or leg.thigh_rad > _STANDING_THIGH_RAD):
            self._set_down = max(self._set_down - leg.dt_s / _LANDING_FADES_S[0], 0.0)
        else:
            self._set_down = ramp(knee_rad, *_SET_DOWN_BENT_RAD)
        return min(2 * self._set_down, 1.0) * ramp(leg.load_bw, *_TAKING_WEIGHT_BW)


def _folds_forward(leg: Reading) -> bool:
    """The knee bends under a hip that moves on. To squat or sit, people take the hip back."""
    is_bending = leg.knee_rad_s > _FOLDING_RAD_S and _CATCH_FROM_RAD < leg.knee_rad < _UNLOCKED_RAD
    return is_bending and leg.has_thigh and leg.thigh_rad_s < _FOLDING_THIGH_SHARE * leg.knee_rad_s


def _locked(knee_rad: float) -> float:
    """1 for a straight knee, and 0 for one that is bent on purpose."""
    return ramp(knee_rad, _UNLOCKED_RAD, _CUSHION_RAD)


def _straight_knee_torque(knee_rad: float, load_bw: float) -> float:
    """N m/kg that keep a straight knee straight, so that standing takes no effort.

    People sit down on both legs, so more than half of the weight means that they are standing.
    """
    leaned_on = _LEANED_ON_NM_KG * ramp(load_bw, *_LEANED_ON_BW)
    return (_STRAIGHT_KNEE_NM_KG + leaned_on) * _locked(knee_rad)


def _catching_torque(knee_rad: float) -> float:
    """N m/kg of a spring that takes the whole weight, once a knee has begun to give way."""
    return clamp(_CATCH_NM_KG_RAD * (knee_rad - _CATCH_FROM_RAD), 0.0, _MOST_CATCH_NM_KG)


def _resists_motion(leg: Reading, knee_rad: float) -> float:
    """Flexion is damped. Rising is not, until the knee is nearly straight or snaps."""
    snapping = ramp(leg.knee_rad_s, *_SNAPPING_RAD_S)
    return max(_locked(knee_rad), ramp(leg.knee_rad_s, _RISING_RAD_S, 0.0), snapping)


def _eased(damping_nm_s_rad_kg: float, share: float) -> float:
    return _FREE_DAMPING_NM_S_RAD_KG + (damping_nm_s_rad_kg - _FREE_DAMPING_NM_S_RAD_KG) * share


def _kick_damping(leg: Reading) -> float:
    """With the foot off the ground, an effort of the hip must not make the leg kick."""
    return _KICK_DAMPING_NM_S_RAD_KG * ramp(leg.borne_bw, *_FOOT_OFF_BW)


def _cushioned(knee_rad: float, extension_nm: float, damping_nm_s_rad: float) -> JointTarget:
    """Near straight the torque becomes a spring, so that the knee does not slam into its stop."""
    stiffness = min(extension_nm / (_CUSHION_RAD - STRAIGHT_RAD), _STIFFEST_CUSHION_NM_RAD)
    spring_nm = stiffness * (knee_rad - STRAIGHT_RAD)
    if knee_rad < _CUSHION_RAD or spring_nm < extension_nm - _ROUNDING_NM:
        return JointTarget(stiffness, damping_nm_s_rad, STRAIGHT_RAD)
    return JointTarget(0.0, damping_nm_s_rad, knee_rad, 0.0, -extension_nm)


def drive_of(muscles: MuscleActivity | None) -> float | None:
    """EMG / EMGmax within its bounds, or None for mechanical control."""
    return clamp(muscles.drive, 0.0, _MOST_DRIVE_EMGMAX) if muscles else None


class SharedKnee(KneeLaw[SharedSettings]):
    """Without EMG that is good and fresh, it is a mechanical knee that still bears weight."""

    tunable = (
        clinic.MUSCLE.of("gain_nm", 3, 18, 45),
        clinic.YIELD.of("yield_damping_nm_s_rad_kg", 0.02, 0.1, 0.24),
        clinic.SWING_FLEXION.of("peak_flexion_deg", 2, 54, 66),
        clinic.SWING_TIME.of("swing_share", 0.02, 0.54, 0.68),
    )

    def __init__(self, settings: SharedSettings, wearer: WearerSettings, leg: LegSettings) -> None:
        super().__init__(settings, wearer, leg)
        self._stance = SharedStance(settings, wearer)
        self._swing = MinimumJerkSwing(settings, wearer)

    def retune(self, settings: SharedSettings) -> None:
        self.settings = self._stance.settings = self._swing.settings = settings

    def trusts(self, activity: MuscleActivity) -> bool:
        return "knee" in self.joints and activity.drive_ok and isfinite(activity.drive)

    def step(self, now: KneeInputs) -> KneeCommand:
        leg, stride = now.leg, now.stride
        before, was_in_stance = stride.phase, stride.in_stance
        stride.advance(leg, Mode.WALK)
        now.gate.update(leg, stride)
        if stride.phase is not before:
            now.blend.switch(PHASE_BLEND_S)
        if stride.in_stance:
            drive = drive_of(now.muscles)
            return KneeCommand(self._stance.target(leg, stride, drive), stride.phase)
        if was_in_stance or now.restart:
            self._swing.begin(leg, stride)
        target = self._swing.target(leg, stride)
        return KneeCommand(target, stride.phase)


class SharedAnkle(AnkleLaw[SharedAnkleSettings]):
    """A spring that follows the knee in stance, and a path to dorsiflexion in swing."""

    tunable = (
        clinic.PUSH_OFF.of("push_off_deg_per_m_s", 1, 7, 15),
        clinic.ANKLE_STIFFNESS.of("stiffness_nm_rad_kg", 0.25, 3.25, 5),
        clinic.TOE_LIFT.of("swing_deg", 1, 2, 8),
    )

    _path: MinimumJerk | None = None

    def step(self, now: AnkleInputs) -> JointTarget:
        now.blend_changes(of_mode=False)
        if now.restart or now.gait.in_stance:
            self._path = None
        return self._stance(now.gait) if now.gait.in_stance else self._swing(now.gait, now.dt_s)

    def _stance(self, gait: GaitState) -> JointTarget:
        settings, mass = self.settings, self.wearer.mass_kg
        stiffness = settings.stiffness_nm_rad_kg * mass * gait.ankle_stiffening
        angle = settings.stance_rad(gait.knee_rad, gait.push_off, gait.speed_m_s)
        angle += gait.ankle_intent * ANKLE_RANGE_RAD
        damping = settings.damping_nm_s_rad_kg * mass * min(gait.ankle_stiffening, 1.0)
        return JointTarget(stiffness, damping, grounded_rad(angle, stiffness, gait))

    def _swing(self, gait: GaitState, dt_s: float) -> JointTarget:
        lifted_rad = radians(self.settings.swing_deg) + gait.ankle_intent * ANKLE_RANGE_RAD
        if self._path is None:
            fastest = _FASTEST_ANKLE_START_RAD_S
            self._path = MinimumJerk(gait.ankle_rad, clamp(gait.ankle_rad_s, -fastest, fastest))
            self._path.plan(lifted_rad, _ANKLE_SWING_S)
        elif abs(lifted_rad - self._path.goal) > _NEW_GOAL_RAD:
            self._path.plan(lifted_rad, max(self._path.remaining_s, _ANKLE_SWING_S / 2))
        self._path.advance(dt_s)
        return JointTarget(
            _ANKLE_SWING_STIFFNESS_NM_RAD,
            _ANKLE_SWING_DAMPING_NM_S_RAD,
            clamp(self._path.position, -ANKLE_RANGE_RAD, ANKLE_RANGE_RAD),
            self._path.speed,
        )


CONTROLLER = Controller(SharedKnee, SharedAnkle)
