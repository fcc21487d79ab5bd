"""Moving the unloaded joints at will, one at a time."""

from math import radians
from typing import Literal, Self

from pydantic import Field, model_validator

from myostride.control import clinic
from myostride.control.antagonist import pair_is_good
from myostride.control.curves import ramp, slew
from myostride.control.laws import (
    AnkleInputs,
    AnkleLaw,
    Controller,
    KneeCommand,
    KneeInputs,
    KneeLaw,
)
from myostride.hardware import Joint, LegSettings, WearerSettings
from myostride.messages.base import NS_PER_MS
from myostride.messages.control import Phase
from myostride.messages.leg import JointTarget
from myostride.messages.signals import MuscleActivity
from myostride.modes import Mode
from myostride.settings import Settings

_KNEE_RANGE_DEG = (3, 105)
_ANKLE_RANGE_DEG = (-25, 20)
_LOADED_BW = (0.2, 0.35)
_MOST_LAG_RAD = radians(15)
_FULL_SWEEP_S = 0.1
_SWEEPS_TO_SOFTEN = 5
_STIFFNESS_NM_RAD = 80.0
_DAMPING_NM_S_RAD = 6.0
_SUPPORT_STIFFNESS_NM_RAD_KG = 3.0
_SUPPORT_DAMPING_NM_S_RAD_KG = 0.25


class Movement(Settings):
    """What a decoded movement does."""

    joint: Joint
    direction: Literal["flex", "extend"]
    """At the ankle, to flex is to point the foot down."""


def _movements() -> dict[str, Movement]:
    return {
        "flex_knee": Movement(joint="knee", direction="flex"),
        "extend_knee": Movement(joint="knee", direction="extend"),
        "ankle_plantarflexion": Movement(joint="ankle", direction="flex"),
        "ankle_dorsiflexion": Movement(joint="ankle", direction="extend"),
    }


class SeatedSettings(Settings):
    """Moving the unloaded joints at will (the conventional schemes in Lewis 2013)."""

    method: Literal["threshold", "proportional", "decoded"] = "proportional"
    """One speed above a threshold, speed in proportion to effort, or the decoder's movement."""
    threshold: float = Field(0.1, ge=0.02, le=0.8)
    """Share of MVC above which a muscle counts as active."""
    full_effort: float = Field(0.6, gt=0.02, le=1)
    """Share of MVC that gives full speed under proportional control."""
    knee_speed_deg_s: float = Field(60.0, gt=0, le=180)
    """Full speed of the knee."""
    switch_level: float = Field(0.25, ge=0.05, le=1)
    """Both muscles above this share of MVC is a co-contraction."""
    switch_ms: float = Field(200.0, ge=50, le=2000)
    """A co-contraction this long selects the other joint."""
    decision_timeout_ms: float = Field(300.0, ge=50, le=1000)
    """A decoded movement stops when no decision has confirmed it for this long."""
    movements: dict[str, Movement] = Field(default_factory=_movements)
    """The decoder's classes that move a joint. Any other is rest."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.full_effort <= self.threshold:
            raise ValueError("full_effort must be above threshold")
        return self


class SeatedAnkleSettings(Settings):
    """The ankle under seated control."""

    seated_speed_deg_s: float = Field(30.0, gt=0, le=120)
    """Full speed under seated control."""


class SeatedIntent:
    """Turns two muscles, or a decoded movement, into a joint and a share of its full speed.

    A co-contraction selects the other joint (Lewis 2013). Nothing then moves until both muscles
    have relaxed, since one always lets go before the other.
    """

    def __init__(self, settings: SeatedSettings, joints: tuple[Joint, ...]) -> None:
        self.settings = settings
        self._joints = joints
        self.joint: Joint = "knee" if "knee" in joints else "ankle"
        self._together_s = 0.0
        self._switched = False

    def from_muscles(self, flexor: float, extensor: float, dt_s: float) -> float:
        """From -1 (full flexion speed) to 1 (full extension speed)."""
        settings = self.settings
        weaker, stronger = sorted((flexor, extensor))
        if stronger <= settings.threshold:
            self._switched = False
        self._together_s = self._together_s + dt_s if weaker > settings.switch_level else 0.0
        if not self._switched and self._together_s * 1000 >= settings.switch_ms:
            self._switched = True
            self.joint = self._joints[self._joints.index(self.joint) - 1]
        if self._switched or self._together_s or stronger - weaker <= settings.threshold:
            return 0.0
        size = 1.0
        if settings.method == "proportional":
            size = ramp(stronger - weaker, settings.threshold, settings.full_effort)
        return size if extensor > flexor else -size

    def from_movement(self, movement: Movement | None) -> float:
        if movement is None or movement.joint not in self._joints:
            return 0.0
        self.joint = movement.joint
        return 1.0 if movement.direction == "extend" else -1.0


class SeatedJoint:
    """Moves a joint's equilibrium at the speed asked for. Under load it stays put and stiffens."""

    def __init__(self, low_deg: float, high_deg: float, mass_kg: float) -> None:
        self._low_rad, self._high_rad = radians(low_deg), radians(high_deg)
        self._mass_kg = mass_kg
        self._angle_rad: float | None = None
        self._share = self._loaded = 0.0

    def release(self) -> None:
        """Start again from wherever the joint next is."""
        self._angle_rad, self._share = None, 0.0

    def target(
        self, share: float, full_rad_s: float, angle_rad: float, load_bw: float, dt_s: float
    ) -> JointTarget:
        most = dt_s / _FULL_SWEEP_S
        loaded = ramp(load_bw, *_LOADED_BW)
        self._loaded = slew(self._loaded, loaded, most / _SWEEPS_TO_SOFTEN, most)
        self._share = slew(self._share, 0.0 if self._loaded else share, most, most)
        held = angle_rad if self._angle_rad is None else self._angle_rad
        speed = self._share * full_rad_s
        at_end = held >= self._high_rad if speed > 0 else held <= self._low_rad
        # Against an obstacle the equilibrium waits, so the torque stays small.
        if at_end or (abs(held - angle_rad) > _MOST_LAG_RAD and (held - angle_rad) * speed > 0):
            speed = 0.0
        self._angle_rad = held + speed * dt_s
        supported_kg = self._loaded * self._mass_kg
        return JointTarget(
            _STIFFNESS_NM_RAD + _SUPPORT_STIFFNESS_NM_RAD_KG * supported_kg,
            _DAMPING_NM_S_RAD + _SUPPORT_DAMPING_NM_S_RAD_KG * supported_kg,
            self._angle_rad,
            speed,
        )


class SeatedKnee(KneeLaw[SeatedSettings]):
    """Moves the knee, or passes the intent on while the ankle is the chosen joint."""

    tunable = (
        clinic.THRESHOLD.of("threshold", 0.02, 0.06, 0.3),
        clinic.KNEE_SPEED.of("knee_speed_deg_s", 10, 20, 100),
    )

    walks = False

    def __init__(self, settings: SeatedSettings, wearer: WearerSettings, leg: LegSettings) -> None:
        super().__init__(settings, wearer, leg)
        self._intent = SeatedIntent(settings, leg.joints)
        self._knee = SeatedJoint(*_KNEE_RANGE_DEG, wearer.mass_kg)

    def retune(self, settings: SeatedSettings) -> None:
        self.settings = self._intent.settings = settings

    def trusts(self, activity: MuscleActivity) -> bool:
        return pair_is_good(activity)

    def step(self, now: KneeInputs) -> KneeCommand:
        leg, neural = now.leg, None
        if now.restart:
            self._knee.release()
        if self.settings.method == "decoded":
            decoded = self._decoded_class(now)
            neural = decoded is not None
            movement = None if decoded is None else self.settings.movements.get(decoded)
            intent = self._intent.from_movement(movement)
        else:
            pair = (now.muscles.flexor, now.muscles.extensor) if now.muscles else (0.0, 0.0)
            intent = self._intent.from_muscles(*pair, leg.dt_s)
        joint, full_rad_s = self._intent.joint, radians(self.settings.knee_speed_deg_s)
        at_knee = joint == "knee"
        return KneeCommand(
            self._knee.target(-intent * at_knee, full_rad_s, leg.knee_rad, leg.borne_bw, leg.dt_s),
            Phase.EARLY_STANCE,
            Mode.SIT,
            joint=joint,
            ankle_intent=0.0 if at_knee else intent,
            neural=neural,
        )

    def _decoded_class(self, now: KneeInputs) -> str | None:
        """The decoder's class, if it is fresh. Any bad channel is a warning, used or not."""
        decision, timeout_ns = now.decision, self.settings.decision_timeout_ms * NS_PER_MS
        if decision is None or abs(now.stamp_ns - decision.stamp_ns) > timeout_ns:
            return None
        return decision.mode if all(quality == "ok" for quality in now.emg_quality) else None


class SeatedAnkle(AnkleLaw[SeatedAnkleSettings]):
    """Moves the ankle as the knee law's intent says."""

    tunable = (clinic.ANKLE_SPEED.of("seated_speed_deg_s", 5, 10, 60),)

    def __init__(
        self, settings: SeatedAnkleSettings, wearer: WearerSettings, leg: LegSettings
    ) -> None:
        super().__init__(settings, wearer, leg)
        self._ankle = SeatedJoint(*_ANKLE_RANGE_DEG, wearer.mass_kg)

    def step(self, now: AnkleInputs) -> JointTarget:
        now.blend_changes()
        if now.restart:
            self._ankle.release()
        gait, full_rad_s = now.gait, radians(self.settings.seated_speed_deg_s)
        load_bw = gait.load_n / self.wearer.weight_n
        return self._ankle.target(gait.ankle_intent, full_rad_s, gait.ankle_rad, load_bw, now.dt_s)


CONTROLLER = Controller(SeatedKnee, SeatedAnkle)
