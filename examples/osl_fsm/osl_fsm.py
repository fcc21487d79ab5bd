"""The four-state walking machine of the Open-Source Leg, as a myostride controller.

The numbers are those of the walking example in opensourceleg 3.5.0. As published, it is for level
walking only, does not scale with the wearer's mass, and steps from one impedance to the next.
"""

from math import radians

from pydantic import Field

from myostride.control import (
    AnkleInputs,
    AnkleLaw,
    Controller,
    JointTarget,
    KneeCommand,
    KneeInputs,
    KneeLaw,
    Phase,
    Reading,
    Settings,
)


class Spring(Settings):
    """One joint's impedance in one phase."""

    stiffness_nm_rad: float = Field(ge=0, le=600)
    damping_nm_s_rad: float = Field(ge=0, le=60)
    angle_deg: float = Field(ge=-30, le=115)
    """The equilibrium. Knee flexion and ankle dorsiflexion are positive."""

    def target(self) -> JointTarget:
        return JointTarget(self.stiffness_nm_rad, self.damping_nm_s_rad, radians(self.angle_deg))


def spring(stiffness: float, damping: float, angle: float) -> Spring:
    return Spring(stiffness_nm_rad=stiffness, damping_nm_s_rad=damping, angle_deg=angle)


class OslKneeSettings(Settings):
    """These are the keys under `control.osl_fsm`. Loads in `bw` are shares of body weight."""

    early_stance: Spring = spring(99.372, 3.180, 5)
    late_stance: Spring = spring(99.372, 1.272, 8)
    swing_flexion: Spring = spring(39.749, 0.063, 60)
    swing_extension: Spring = spring(15.899, 3.816, 5)
    late_stance_load_bw: float = Field(0.25, ge=0.05, le=1)
    """Late stance needs more load than this."""
    late_stance_ankle_deg: float = Field(6.0, ge=0, le=25)
    """Late stance needs more dorsiflexion than this."""
    swing_load_bw: float = Field(0.15, ge=0.02, le=0.4)
    """Swing begins below this load."""
    extension_knee_deg: float = Field(50.0, ge=20, le=90)
    """Extension needs the knee bent further than this."""
    extension_knee_rad_s: float = Field(3.0, ge=0, le=10)
    """Extension needs the knee to bend more slowly than this."""
    stance_load_bw: float = Field(0.4, ge=0.05, le=0.5)
    """Stance begins above this load."""
    stance_knee_deg: float = Field(30.0, ge=0, le=60)
    """Stance also begins once the knee is straighter than this."""


class OslAnkleSettings(Settings):
    """These are the keys under `ankle.osl_fsm`."""

    early_stance: Spring = spring(19.874, 0.0, -2)
    late_stance: Spring = spring(79.498, 0.063, -20)
    swing_flexion: Spring = spring(7.949, 0.0, 25)
    swing_extension: Spring = spring(7.949, 0.0, 15)


class OslKnee(KneeLaw[OslKneeSettings]):
    """Goes round the four phases, and gives the knee the spring of each."""

    def step(self, now: KneeInputs) -> KneeCommand:
        phase = self._next_phase(Phase.EARLY_STANCE if now.restart else now.stride.phase, now.leg)
        return KneeCommand(getattr(self.settings, phase).target(), phase)

    def _next_phase(self, phase: Phase, leg: Reading) -> Phase:
        settings = self.settings
        if phase is Phase.EARLY_STANCE:
            rolled_over = leg.ankle_rad > radians(settings.late_stance_ankle_deg)
            loaded = leg.load_bw > settings.late_stance_load_bw
            return Phase.LATE_STANCE if rolled_over and loaded else phase
        if phase is Phase.LATE_STANCE:
            return Phase.SWING_FLEXION if leg.load_bw < settings.swing_load_bw else phase
        if phase is Phase.SWING_FLEXION:
            bent = leg.knee_rad > radians(settings.extension_knee_deg)
            slowed = leg.knee_rad_s < settings.extension_knee_rad_s
            return Phase.SWING_EXTENSION if bent and slowed else phase
        extended = leg.knee_rad < radians(settings.stance_knee_deg)
        return Phase.EARLY_STANCE if extended or leg.load_bw > settings.stance_load_bw else phase


class OslAnkle(AnkleLaw[OslAnkleSettings]):
    """Gives the ankle the spring of the phase that the knee has found."""

    def step(self, now: AnkleInputs) -> JointTarget:
        chosen: Spring = getattr(self.settings, now.gait.phase)
        return chosen.target()


CONTROLLER = Controller(OslKnee, OslAnkle)
