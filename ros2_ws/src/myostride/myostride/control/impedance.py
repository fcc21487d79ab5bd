"""Finite-state impedance control (after Sup et al. 2008 and Simon et al. 2014).

Each joint has a spring and damper for each mode and phase. The terms on top of those are ours,
unless they name a source.
"""

from math import radians

from pydantic import Field

from myostride.control import clinic
from myostride.control.coupling import ANKLE_RANGE_RAD, AnkleCoupling, grounded_rad
from myostride.control.curves import clamp, ramp
from myostride.control.laws import (
    MODE_BLEND_S,
    PHASE_BLEND_S,
    STEPPING_MODE_BLEND_S,
    AnkleInputs,
    AnkleLaw,
    Controller,
    KneeCommand,
    KneeInputs,
    KneeLaw,
)
from myostride.control.mode_gate import CHAIR_MODES
from myostride.control.phases import StrideMachine
from myostride.control.reading import Reading
from myostride.control.release import (
    released,
    support_down_a_slope,
    support_down_a_stair,
    support_needed,
)
from myostride.control.tables import ANKLE, KNEE, Cell, ImpedanceChanges, TableTrim, build_table
from myostride.hardware import LegSettings, WearerSettings
from myostride.messages.control import GaitState, Phase
from myostride.messages.leg import JointTarget
from myostride.modes import Mode
from myostride.settings import Settings

_MOST_SPRING_NM_KG = 1.4
_MOST_RISING_NM_KG = 0.9
_RISING_RAD_S = -0.3
_RISING_SHARE_OF_DAMPING = 0.2
_YIELDING = (Mode.STAIRS_DOWN, Mode.SIT_DOWN)
_DAMPING_IN_DOUBT = 0.6
"""By this share a knee that yields does so more slowly, while the decoder cannot tell the mode."""

_FLEXION_S = (0.1, 0.3)
_FLEXION_UP_STAIRS_S = (0.25, 0.65)
_UNSEEN_FLEXION_UP_STAIRS_S = 0.42
_THIGH_RISING_RAD, _THIGH_RISEN_RAD = radians(15), radians(56)
_THIGH_SLOWED_RAD_S = radians(100)
_FLEXION_DOWN_STAIRS_S = 0.2
_NEAR_PEAK_RAD = radians(12)
_THIGH_RAISED_RAD = {
    Mode.STAIRS_UP: (radians(28), radians(46)),
    Mode.RAMP_UP: (radians(17), radians(25)),
}
_LEVEL_LANDING_RAD = radians(4)

_HURRY_RAD_S, _HURRIED_FACTOR = (radians(55), radians(100)), 1.6

_NEARLY_THERE_RAD = radians(25)
_USUAL_EXTENSION_RAD_S, _SOONER_BRAKING_S = radians(250), 0.07
"""A knee that comes faster than this is braked sooner, or a slow motor would let it overshoot."""
_READY_AFTER_S = (0.15, 0.35)
_BRAKING_NM_S_RAD = 5.0
_READY_STIFFNESS_NM_RAD_KG = 2.0
_READY_DAMPING_NM_S_RAD_KG = 0.05

_HEEL_SHARE_OF_STIFFNESS = 0.35
_REACHING_DOWN_RAD = (radians(24), radians(12))


class ImpedanceKneeSettings(Settings):
    """The knee under impedance control."""

    impedance: ImpedanceChanges = Field(default_factory=dict)
    """Changes to the knee's impedance table, by mode and phase."""
    trim: TableTrim = Field(default_factory=TableTrim)


class ImpedanceAnkleSettings(AnkleCoupling):
    """The ankle under impedance control."""

    impedance: ImpedanceChanges = Field(default_factory=dict)
    """Changes to the ankle's impedance table, by mode and phase."""
    trim: TableTrim = Field(default_factory=TableTrim)


class ImpedanceKnee(KneeLaw[ImpedanceKneeSettings]):
    """Follows the classifier's mode, and uses no EMG itself."""

    tunable = (
        clinic.KNEE_STIFFNESS.of("trim.stance_stiffness", 0.1, 0.9, 1.4),
        clinic.SWING_FLEXION.of("trim.swing_deg", 2, -2, 8),
    )

    def __init__(
        self, settings: ImpedanceKneeSettings, wearer: WearerSettings, leg: LegSettings
    ) -> None:
        super().__init__(settings, wearer, leg)
        self.retune(settings)

    def retune(self, settings: ImpedanceKneeSettings) -> None:
        self.settings = settings
        self._table = build_table(KNEE, settings.impedance, self.wearer.mass_kg, settings.trim)

    def step(self, now: KneeInputs) -> KneeCommand:
        leg, stride, gate = now.leg, now.stride, now.gate
        phase, mode = stride.phase, gate.mode
        stride.advance(leg, mode)
        is_flexing = phase is stride.phase is Phase.SWING_FLEXION
        if is_flexing and self._has_flexed(leg, stride, _row(mode, stride)):
            stride.extend()
        gate.update(leg, stride)
        stride.seat.is_said_to_sit = gate.asked is Mode.SIT and gate.mode in CHAIR_MODES
        if stride.phase is not phase:
            # On a stair the knee lands bent, and must not push before the body is over it.
            climbing = gate.mode is Mode.STAIRS_UP and stride.phase is Phase.EARLY_STANCE
            now.blend.switch(MODE_BLEND_S if climbing else PHASE_BLEND_S)
        if gate.mode is not mode:
            slowly = stride.in_stance and (gate.mode in CHAIR_MODES or mode in CHAIR_MODES)
            now.blend.switch(MODE_BLEND_S if slowly else STEPPING_MODE_BLEND_S)
        target = JointTarget(*self._cell(leg, stride, _row(gate.mode, stride)))
        if gate.mode in _YIELDING and stride.phase is Phase.EARLY_STANCE and leg.knee_rad_s > 0.0:
            damping = target.damping_nm_s_rad * (1.0 + _DAMPING_IN_DOUBT * gate.doubt)
            target = target._replace(damping_nm_s_rad=damping)
        if stride.phase is Phase.LATE_STANCE:
            support = support_needed(leg, stride)
            if gate.mode is Mode.STAIRS_DOWN:
                support = support_down_a_stair(leg)
            elif gate.mode is Mode.RAMP_DOWN:
                support = support_down_a_slope(leg, stride)
            elif stride.on_a_stair:
                support = 1.0  # the motor bends this knee, and the hip need not
            target = released(target, support, leg, stride, self.wearer.mass_kg)
        return KneeCommand(stride.seat.relaxed(target), stride.phase)

    def _has_flexed(self, leg: Reading, stride: StrideMachine, mode: Mode) -> bool:
        """Swing flexion has done its work."""
        shortest_s, longest_s = _FLEXION_S
        if mode is Mode.STAIRS_UP:
            return _is_lifted_to_its_stair(leg, stride.phase_s)
        if mode is Mode.STAIRS_DOWN:
            longest_s = _FLEXION_DOWN_STAIRS_S
        elif stride.is_late_to_extend(leg):
            return True
        peak_rad = self._cell(leg, stride, mode).angle_rad
        there = leg.knee_rad > peak_rad - _NEAR_PEAK_RAD and stride.phase_s > shortest_s
        return there or stride.phase_s > longest_s

    def _cell(self, leg: Reading, stride: StrideMachine, mode: Mode) -> Cell:
        cell = self._table[mode][stride.phase]
        if stride.phase is Phase.SWING_EXTENSION:
            return self._ready_to_land(_aimed(self._hurried(cell, stride), leg, mode), leg, stride)
        if stride.phase is Phase.SWING_FLEXION and mode is Mode.WALK:
            return cell._replace(angle_rad=cell.angle_rad - stride.spared_flexion_rad())
        if stride.phase is Phase.EARLY_STANCE and mode is Mode.SIT_DOWN:
            cell = _free_to_rise(cell, leg)
        return self._capped(cell, leg, mode) if stride.in_stance else cell

    def _hurried(self, cell: Cell, stride: StrideMachine) -> Cell:
        """A fast step leaves the knee less time to come straight."""
        hurry = ramp(stride.vaulting_rad_s, *_HURRY_RAD_S)
        stiffness, damping, angle = cell
        return Cell(stiffness * (1.0 + hurry * (_HURRIED_FACTOR - 1.0)), damping, angle)

    def _capped(self, cell: Cell, leg: Reading, mode: Mode) -> Cell:
        """The spring's torque is capped, so that a deeply bent knee is not thrown straight."""
        stiffness, damping, angle = cell
        if not stiffness:
            return cell
        most_nm_kg = _MOST_RISING_NM_KG if mode is Mode.STAND_UP else _MOST_SPRING_NM_KG
        furthest_rad = leg.knee_rad - most_nm_kg * self.wearer.mass_kg / stiffness
        return Cell(stiffness, damping, max(angle, furthest_rad))

    def _ready_to_land(self, cell: Cell, leg: Reading, stride: StrideMachine) -> Cell:
        """The knee brakes and stiffens as it nears the end of swing, to be fit to stand on."""
        (stiffness, damping, angle), mass = cell, self.wearer.mass_kg
        sooner_rad = _SOONER_BRAKING_S * max(-leg.knee_rad_s - _USUAL_EXTENSION_RAD_S, 0.0)
        near = ramp(leg.knee_rad - angle - sooner_rad, _NEARLY_THERE_RAD, 0.0)
        ready = near * ramp(stride.phase_s, *_READY_AFTER_S)
        return Cell(
            stiffness + ready * _READY_STIFFNESS_NM_RAD_KG * mass,
            damping + near * _BRAKING_NM_S_RAD + ready * _READY_DAMPING_NM_S_RAD_KG * mass,
            clamp(angle, _LEVEL_LANDING_RAD * ready, angle + _LEVEL_LANDING_RAD),
        )


def _row(mode: Mode, stride: StrideMachine) -> Mode:
    """The step down to the first stair swings as on the level, where it may yet turn out to be."""
    is_first = mode is Mode.STAIRS_DOWN and not (stride.in_stance or stride.on_a_stair)
    return Mode.WALK if is_first else mode


def _is_lifted_to_its_stair(leg: Reading, flexion_s: float) -> bool:
    """The thigh has risen as far as it will: to a stair or, if the mode is wrong, for a step."""
    if not leg.has_thigh:
        return flexion_s > _UNSEEN_FLEXION_UP_STAIRS_S
    shortest_s, longest_s = _FLEXION_UP_STAIRS_S
    slowed = leg.thigh_rad > _THIGH_RISING_RAD and leg.thigh_rad_s < _THIGH_SLOWED_RAD_S
    return flexion_s > (shortest_s if slowed or leg.thigh_rad > _THIGH_RISEN_RAD else longest_s)


def _free_to_rise(cell: Cell, leg: Reading) -> Cell:
    """A wearer who begins to sit and thinks better of it is not resisted."""
    lowering = ramp(leg.knee_rad_s, _RISING_RAD_S, 0.0)
    share = _RISING_SHARE_OF_DAMPING + (1 - _RISING_SHARE_OF_DAMPING) * lowering
    return cell._replace(damping_nm_s_rad=cell.damping_nm_s_rad * share)


def _aimed(cell: Cell, leg: Reading, mode: Mode) -> Cell:
    """Climbing, the knee lands bent only if the thigh is raised, so level ground does no harm."""
    if mode not in _THIGH_RAISED_RAD or not leg.has_thigh:
        return cell
    raised = ramp(leg.thigh_rad, *_THIGH_RAISED_RAD[mode])
    angle = _LEVEL_LANDING_RAD + raised * (cell.angle_rad - _LEVEL_LANDING_RAD)
    return cell._replace(angle_rad=angle)


class ImpedanceAnkle(AnkleLaw[ImpedanceAnkleSettings]):
    """The table's ankle for the mode and phase. It goes with any knee law."""

    tunable = (
        clinic.PUSH_OFF.of("trim.late_stance_deg", 1, -4, 4),
        clinic.ANKLE_STIFFNESS.of("trim.stance_stiffness", 0.1, 0.8, 1.3),
        clinic.TOE_LIFT.of("trim.swing_deg", 1, -2, 5),
    )

    def __init__(
        self, settings: ImpedanceAnkleSettings, wearer: WearerSettings, leg: LegSettings
    ) -> None:
        super().__init__(settings, wearer, leg)
        self.retune(settings)

    def retune(self, settings: ImpedanceAnkleSettings) -> None:
        self.settings = settings
        self._table = build_table(ANKLE, settings.impedance, self.wearer.mass_kg, settings.trim)

    def step(self, now: AnkleInputs) -> JointTarget:
        now.blend_changes()
        stiffness, damping, angle = self.cell(now.gait)
        return JointTarget(stiffness, damping, clamp(angle, -ANKLE_RANGE_RAD, ANKLE_RANGE_RAD))

    def cell(self, gait: GaitState) -> Cell:
        row = self._table[gait.mode]
        stiffness, damping, angle = row[gait.phase]
        if gait.phase == Phase.LATE_STANCE:
            # The equilibrium moves across as the load falls (Simon et al. 2014).
            early = row[Phase.EARLY_STANCE].angle_rad
            angle = grounded_rad(early + gait.push_off * (angle - early), stiffness, gait)
        elif gait.in_stance and (gait.mode in CHAIR_MODES or gait.mode.startswith("stairs")):
            angle += self.settings.equilibrium_rad(gait.knee_rad)
        elif gait.in_stance and gait.mode != Mode.STAND and gait.ankle_rad < angle:
            stiffness *= _HEEL_SHARE_OF_STIFFNESS  # lets the foot down after a heel strike
        elif gait.phase == Phase.SWING_EXTENSION and gait.mode == Mode.STAIRS_DOWN:
            # The toe reaches down only once the foot is ahead: the ground may yet be level.
            lifted = row[Phase.SWING_FLEXION].angle_rad
            angle = lifted + ramp(gait.knee_rad, *_REACHING_DOWN_RAD) * (angle - lifted)
        return Cell(stiffness, damping, angle)


CONTROLLER = Controller(ImpedanceKnee, ImpedanceAnkle, uses_modes=True)
