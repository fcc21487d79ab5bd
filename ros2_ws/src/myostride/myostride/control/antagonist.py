"""Proportional control by a flexor and an extensor, on top of impedance (Tilleman 2023)."""

from math import isfinite, radians
from typing import Literal

from pydantic import Field

from myostride.control import clinic
from myostride.control.coupling import ANKLE_RANGE_RAD
from myostride.control.curves import clamp, ramp, slew, stiffened
from myostride.control.impedance import (
    ImpedanceAnkle,
    ImpedanceAnkleSettings,
    ImpedanceKnee,
    ImpedanceKneeSettings,
)
from myostride.control.laws import (
    AnkleInputs,
    AnkleLaw,
    Controller,
    KneeCommand,
    KneeInputs,
    KneeLaw,
)
from myostride.control.phases import StrideMachine
from myostride.control.reading import Reading
from myostride.hardware import LegSettings, WearerSettings
from myostride.messages.control import Phase
from myostride.messages.leg import JointTarget
from myostride.messages.signals import MuscleActivity
from myostride.settings import Settings

_FULL_SWEEP_S = 0.1
_MOST_FLEXION_RAD = radians(110)
_ROOM_TO_EXTEND_RAD = radians(10)
_KNEE_LOADED_BW = (0.1, 0.3)
_ANKLE_LOADED_BW = (0.1, 0.4)
_BRAKING_THE_THIGH_S = (0.25, 0.1)


class AntagonistSettings(Settings):
    """Proportional control by a flexor and an extensor, on top of impedance (Tilleman 2023)."""

    threshold: float = Field(0.1, ge=0.02, le=0.8)
    """Share of MVC above which a muscle counts as active (Tilleman 2023)."""
    cocontraction: Literal["block", "stiffen"] = "block"
    """With both muscles active: do nothing (Tilleman 2023), or stiffen the joint."""
    swing_deg: float = Field(40.0, ge=0, le=60)
    """Shift of the knee's equilibrium in swing at full effort."""
    stance_nm_kg: float = Field(0.8, ge=0, le=1.5)
    """Extension torque that the flexor adds in stance at full effort."""
    stiffening: float = Field(2.0, ge=1, le=3)
    """Factor on stiffness at full co-contraction."""


class AntagonistKneeSettings(ImpedanceKneeSettings):
    """The knee under antagonist control."""

    antagonist: AntagonistSettings = Field(default_factory=AntagonistSettings)


class AntagonistAnkleSettings(ImpedanceAnkleSettings):
    """The ankle under antagonist control."""

    intent_swing_deg: float = Field(15.0, ge=0, le=25)
    """Under antagonist control: shift of the equilibrium in swing at full effort."""
    intent_stance_nm_kg: float = Field(0.6, ge=0, le=1.5)
    """Under antagonist control: push that the flexor adds in stance at full effort."""


def pair_is_good(activity: MuscleActivity) -> bool:
    return activity.pair_ok and isfinite(activity.flexor + activity.extensor)


class AntagonistKnee(KneeLaw[AntagonistKneeSettings]):
    """In swing, extensor minus flexor moves the joint. In stance, the flexor alone adds power.

    Nothing happens below the threshold. Ours: the effect starts from zero at the threshold and
    is limited in rate, so that neither it nor a co-contraction makes a torque step. A leg without
    a knee passes the intent to its ankle.
    """

    tunable = (
        clinic.THRESHOLD.of("antagonist.threshold", 0.02, 0.06, 0.3),
        clinic.MUSCLE.of("antagonist.stance_nm_kg", 0.1, 0.4, 1.2),
        *ImpedanceKnee.tunable,
    )

    def __init__(
        self, settings: AntagonistKneeSettings, wearer: WearerSettings, leg: LegSettings
    ) -> None:
        super().__init__(settings, wearer, leg)
        self._base = ImpedanceKnee(settings, wearer, leg)
        self._intent = 0.0
        """From -1 (flexor) to 1 (extensor)."""
        self._stiffening = 1.0

    def retune(self, settings: AntagonistKneeSettings) -> None:
        self.settings = settings
        self._base.retune(settings)

    def trusts(self, activity: MuscleActivity) -> bool:
        return pair_is_good(activity)

    def step(self, now: KneeInputs) -> KneeCommand:
        base, leg, stride = self._base.step(now), now.leg, now.stride
        pair = (now.muscles.flexor, now.muscles.extensor) if now.muscles else (0.0, 0.0)
        self._follow_muscles(*pair, stride.in_stance, leg.dt_s)
        if "knee" not in self.joints:
            return base._replace(
                joint="ankle", ankle_intent=self._intent, ankle_stiffening=self._stiffening
            )
        stiffness, damping, angle, speed, torque = stiffened(base.target, self._stiffening)
        if stride.in_stance:
            torque += self._stance_torque(leg) * stride.seat.upright
        else:
            angle = clamp(angle + self._swing_shift_rad(stride), 0.0, _MOST_FLEXION_RAD)
        target = JointTarget(stiffness, damping, angle, speed, torque)
        return KneeCommand(target, base.phase, joint="knee")

    def _follow_muscles(self, flexor: float, extensor: float, in_stance: bool, dt_s: float) -> None:
        settings = self.settings.antagonist
        intent, stiffening = 0.0, 1.0
        if min(flexor, extensor) > settings.threshold:
            if settings.cocontraction == "stiffen":
                both = ramp(min(flexor, extensor), settings.threshold, 1.0)
                stiffening += both * (settings.stiffening - 1.0)
        elif in_stance:
            intent = -ramp(flexor, settings.threshold, 1.0)
        else:
            size = ramp(abs(extensor - flexor), settings.threshold, 1.0)
            intent = size if extensor > flexor else -size
        most = dt_s / _FULL_SWEEP_S
        self._intent = slew(self._intent, intent, most, most)
        self._stiffening = slew(self._stiffening, stiffening, most, most)

    def _stance_torque(self, leg: Reading) -> float:
        """After amputation the flexor extends the hip, and works when the knee should extend."""
        room = ramp(leg.knee_rad, 0.0, _ROOM_TO_EXTEND_RAD) * ramp(leg.borne_bw, *_KNEE_LOADED_BW)
        full_nm_kg = self.settings.antagonist.stance_nm_kg
        return min(self._intent, 0.0) * full_nm_kg * self.wearer.mass_kg * room

    def _swing_shift_rad(self, stride: StrideMachine) -> float:
        shift = -self._intent * radians(self.settings.antagonist.swing_deg)
        if stride.phase is Phase.SWING_EXTENSION and shift > 0.0:
            # The flexor also brakes the thigh before landing, which must not bend the knee.
            shift *= ramp(stride.phase_s, *_BRAKING_THE_THIGH_S)
        return shift


class AntagonistAnkle(AnkleLaw[AntagonistAnkleSettings]):
    """The table's ankle, with what the muscles ask of it."""

    tunable = ImpedanceAnkle.tunable

    def __init__(
        self, settings: AntagonistAnkleSettings, wearer: WearerSettings, leg: LegSettings
    ) -> None:
        super().__init__(settings, wearer, leg)
        self._base = ImpedanceAnkle(settings, wearer, leg)

    def retune(self, settings: AntagonistAnkleSettings) -> None:
        self.settings = settings
        self._base.retune(settings)

    def step(self, now: AnkleInputs) -> JointTarget:
        now.blend_changes()
        gait, settings, torque = now.gait, self.settings, 0.0
        stiffness, damping, angle = self._base.cell(gait)
        if gait.in_stance:
            loaded = ramp(gait.load_n / self.wearer.weight_n, *_ANKLE_LOADED_BW)
            push = min(gait.ankle_intent, 0.0) * loaded
            torque = push * settings.intent_stance_nm_kg * self.wearer.mass_kg
        else:
            angle += gait.ankle_intent * radians(settings.intent_swing_deg)
        angle = clamp(angle, -ANKLE_RANGE_RAD, ANKLE_RANGE_RAD)
        return stiffened(JointTarget(stiffness, damping, angle, 0.0, torque), gait.ankle_stiffening)


CONTROLLER = Controller(AntagonistKnee, AntagonistAnkle, uses_modes=True)
