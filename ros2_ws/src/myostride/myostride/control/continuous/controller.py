"""Walking by gait phase, speed and slope, and the rest of the day under shared neural control."""

from math import isfinite, radians

from pydantic import Field

from myostride.control import clinic
from myostride.control.continuous.aiming import SwingAiming
from myostride.control.continuous.ankle import stance_ankle
from myostride.control.continuous.estimator import GaitEstimator
from myostride.control.continuous.knee import StanceKnee
from myostride.control.continuous.progress import StanceProgress
from myostride.control.continuous.strength import KneeStrength
from myostride.control.coupling import ANKLE_RANGE_RAD
from myostride.control.curves import clamp, ramp
from myostride.control.impedance import (
    ImpedanceAnkle,
    ImpedanceAnkleSettings,
    ImpedanceKnee,
    ImpedanceKneeSettings,
)
from myostride.control.laws import (
    PHASE_BLEND_S,
    STEPPING_MODE_BLEND_S,
    AnkleInputs,
    AnkleLaw,
    Controller,
    Estimate,
    KneeCommand,
    KneeInputs,
    KneeLaw,
)
from myostride.control.shared import (
    SharedAnkle,
    SharedAnkleSettings,
    SharedSettings,
    SharedStance,
    drive_of,
)
from myostride.control.swing import MinimumJerkSwing
from myostride.control.tables import ImpedanceChanges
from myostride.hardware import LegSettings, WearerSettings
from myostride.messages.control import Phase
from myostride.messages.leg import JointTarget
from myostride.messages.signals import MuscleActivity
from myostride.modes import Mode
from myostride.safety.limits import blended

_STAIRS = (Mode.STAIRS_UP, Mode.STAIRS_DOWN)
_RAMP_DOWN_RAD, _PAST_THE_FOOT = radians(-3), 0.3
_USUAL_DRIVE, _USUAL_DRIVE_FADES = (0.7, 1.4), (0.4, 0.25)
"""What walking itself asks of the muscle, in EMGmax: late in stance, and as the heel strikes."""
_MOST_EFFORT, _LOST_EFFORT_PER_S = 2.0, 10.0
_STOPPED_BENT_RAD = radians(9)
"""People's knee is bent as the heel takes the weight. A stop there must not pass for a squat."""
_STOCK_ANKLE = SharedAnkleSettings()
_STOCK_PEAK_DEG = SharedSettings().peak_flexion_deg
_LEVEL_SWING_ANKLE_RAD = radians(2.5)
_TOE_DOWN_S = 0.07
"""Uphill the toe is raised further than on the level, but only once it has left the ground."""


class PhaseKneeSettings(SharedSettings):
    """Control by gait phase. It has the keys of `shared`."""

    impedance: ImpedanceChanges = Field(default_factory=dict)
    """Changes to the knee's impedance table, which serves on stairs."""
    muscle_share: float = Field(1.0, ge=0, le=2)
    """How much of the muscle's law is added in walking, for effort beyond what walking takes."""
    muscle_push_off_deg: float = Field(5.0, ge=0, le=10)
    """Added push-off for each EMGmax of that effort."""

    def on_stairs(self) -> ImpedanceKneeSettings:
        return ImpedanceKneeSettings(impedance=self.impedance)


class PhaseAnkleSettings(SharedAnkleSettings):
    """The ankle under control by gait phase. In walking, people's curve is added to these."""

    impedance: ImpedanceChanges = Field(default_factory=dict)
    """Changes to the ankle's impedance table, which serves on stairs."""

    def on_stairs(self) -> ImpedanceAnkleSettings:
        return ImpedanceAnkleSettings(coupling=self.coupling, impedance=self.impedance)


class PhaseKnee(KneeLaw[PhaseKneeSettings]):
    """The stride's own state machine still says when the knee may swing, and the phase says how.

    The ankle runs in another node. It is told how far people's ankle is from that of `shared`.
    """

    tunable = (
        clinic.MUSCLE.of("gain_nm", 3, 18, 45),
        clinic.MUSCLE_PUSH_OFF.of("muscle_push_off_deg", 1, 0, 8),
        clinic.YIELD.of("yield_damping_nm_s_rad_kg", 0.02, 0.1, 0.24),
        clinic.SWING_FLEXION.of("peak_flexion_deg", 2, 54, 66),
    )

    def __init__(
        self, settings: PhaseKneeSettings, wearer: WearerSettings, leg: LegSettings
    ) -> None:
        super().__init__(settings, wearer, leg)
        self._estimator = GaitEstimator(wearer)
        self._walking = StanceProgress(self._estimator, wearer)
        self._strength = KneeStrength(wearer)
        self._knee = StanceKnee(self._walking, self._strength, wearer)
        self._aiming = SwingAiming()
        self._standing = SharedStance(settings, wearer)
        self._swing = MinimumJerkSwing(settings, wearer)
        self._stairs = ImpedanceKnee(settings.on_stairs(), wearer, leg)
        self._on_stairs = False
        self._effort = 0.0

    def retune(self, settings: PhaseKneeSettings) -> None:
        self.settings = self._standing.settings = self._swing.settings = settings
        self._stairs.retune(settings.on_stairs())

    def trusts(self, activity: MuscleActivity) -> bool:
        return activity.drive_ok and isfinite(activity.drive)

    def step(self, now: KneeInputs) -> KneeCommand:
        estimator, on_stairs = self._estimator, now.gate.mode in _STAIRS
        estimator.observe(now.leg)
        if on_stairs != self._on_stairs:
            now.blend.switch(STEPPING_MODE_BLEND_S)
            now.stride.seat.forget_hints()
            self._on_stairs, now.restart = on_stairs, True
        if now.restart:
            self._walking.abandon()
        command = self._stairs.step(now) if on_stairs else self._step(now)
        gait = estimator.gait
        estimate = Estimate(gait.phase, gait.rate_hz, estimator.speed_m_s, estimator.slope_rad)
        return command._replace(estimate=estimate if now.leg.has_thigh else None)

    def _step(self, now: KneeInputs) -> KneeCommand:
        leg, stride = now.leg, now.stride
        before, was_in_stance = stride.phase, stride.in_stance
        is_downhill = self._estimator.people.slope_rad < _RAMP_DOWN_RAD
        is_downhill &= self._walking.share > 0.5 and self._walking.phase > _PAST_THE_FOOT
        self._aiming.observe(leg, stride, self._estimator.gait.matched)
        stride.advance(leg, Mode.RAMP_DOWN if is_downhill else Mode.WALK)
        now.gate.update(leg, stride)
        if stride.phase is not before:
            now.blend.switch(PHASE_BLEND_S)
        if stride.in_stance:
            if not (was_in_stance or now.restart) and leg.has_thigh:
                self._walking.land(leg)
            return self._in_stance(now)
        aim = self._aiming.aim(self._estimator, stride, self._strength.most_bent_rad)
        asked_rad = radians(self.settings.peak_flexion_deg - _STOCK_PEAK_DEG)
        self._swing.aim = aim._replace(peak_rad=aim.peak_rad + asked_rad)
        if was_in_stance or now.restart:
            self._swing.begin(leg, stride)
        target = self._swing.target(leg, stride)
        lifted_rad = max(self._estimator.people.swing_ankle_rad - _LEVEL_SWING_ANKLE_RAD, 0.0)
        lifted_rad *= stride.phase is Phase.SWING_EXTENSION or stride.phase_s > _TOE_DOWN_S
        return KneeCommand(target, stride.phase, ankle_intent=lifted_rad / ANKLE_RANGE_RAD)

    def _in_stance(self, now: KneeInputs) -> KneeCommand:
        leg, stride, walking, settings = now.leg, now.stride, self._walking, self.settings
        drive = drive_of(now.muscles)
        self._standing.left_bent_rad = _STOPPED_BENT_RAD * walking.stopped_short
        standing = self._standing.target(leg, stride, drive)
        walking.observe(leg, stride)
        low, high = _USUAL_DRIVE
        usual = low + (high - low) * ramp(walking.phase, *_USUAL_DRIVE_FADES)
        if drive is None:
            self._effort = max(self._effort - _LOST_EFFORT_PER_S * leg.dt_s, 0.0)
        else:
            self._effort = clamp(drive - usual, 0.0, _MOST_EFFORT)
        if not walking.share:
            return KneeCommand(standing, stride.phase)
        muscle_nm = self._standing.muscle_torque(leg.knee_rad, settings.muscle_share * self._effort)
        self._strength.observe(leg, walking.phase, now.most_knee_nm)
        knee = self._knee.target(leg, stride, self._estimator.people, muscle_nm)
        ankle_rad, stiffness = stance_ankle(now, self._estimator, walking, self.wearer.mass_kg)
        ankle_rad -= radians(settings.muscle_push_off_deg) * self._effort * walking.push_off
        ankle_rad -= _STOCK_ANKLE.stance_rad(leg.knee_rad, stride.push_off, stride.speed_m_s)
        stiffening = stiffness / _STOCK_ANKLE.stiffness_nm_rad_kg
        return KneeCommand(
            blended(standing, knee, walking.share),
            stride.phase,
            ankle_intent=clamp(walking.share * ankle_rad / ANKLE_RANGE_RAD, -1.0, 1.0),
            ankle_stiffening=1.0 + walking.share * (stiffening - 1.0),
        )


class PhaseAnkle(AnkleLaw[PhaseAnkleSettings]):
    """That of `shared`, moved and stiffened as the knee's law says. On stairs, `impedance`'s."""

    tunable = (
        clinic.PUSH_OFF.of("push_off_deg_per_m_s", 1, 8, 14),
        clinic.TOE_LIFT.of("swing_deg", 1, 2, 8),
    )

    def __init__(
        self, settings: PhaseAnkleSettings, wearer: WearerSettings, leg: LegSettings
    ) -> None:
        super().__init__(settings, wearer, leg)
        self._walking = SharedAnkle(settings, wearer, leg)
        self._stairs = ImpedanceAnkle(settings.on_stairs(), wearer, leg)

    def retune(self, settings: PhaseAnkleSettings) -> None:
        self._walking.retune(settings)
        self._stairs.retune(settings.on_stairs())

    def step(self, now: AnkleInputs) -> JointTarget:
        if now.gait.mode in _STAIRS:
            return self._stairs.step(now)
        if now.last.mode in _STAIRS:
            now.blend.switch(STEPPING_MODE_BLEND_S)
            now.restart = True
        return self._walking.step(now)


CONTROLLER = Controller(PhaseKnee, PhaseAnkle, uses_modes=True, needs_modes=False)
