"""How a simulated run went."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from math import degrees
from typing import Any

from myostride.devices.base import LegDevice
from myostride.messages.base import NS_PER_S, Message
from myostride.messages.control import GaitState
from myostride.messages.decoding import ModeEstimate
from myostride.messages.safety import Event, SafetyRequest, SafetyState, SafetyStatus
from myostride.messages.sim import WearerState
from myostride.sim.harm import Harm
from myostride.sim.leg_device import SimulatedLeg
from myostride.sim.muscle_share import MuscleShare
from myostride.sim.plant import Plant

_SUPPORTS = ("prosthesis", "sound_leg", "chair", "handrail")


@dataclass(slots=True)
class _Tally:
    """Peaks and sums over part of a run."""

    knee_rad: float = 0.0
    knee_nm: float = 0.0
    extension_nm: float = 0.0
    ankle_nm: float = 0.0
    leg_peak_n: float = 0.0
    leg_n: float = 0.0
    sound_n: float = 0.0
    chair_n: float = 0.0
    handrail_n: float = 0.0
    balance_n: float = 0.0
    samples: int = 0

    def add(self, state: WearerState) -> None:
        self.knee_rad = max(self.knee_rad, state.knee_rad)
        self.knee_nm = max(self.knee_nm, abs(state.knee_nm))
        self.extension_nm = max(self.extension_nm, -state.knee_nm)
        self.ankle_nm = max(self.ankle_nm, abs(state.ankle_nm))
        self.leg_peak_n = max(self.leg_peak_n, state.leg_n)
        self.leg_n += state.leg_n
        self.sound_n += state.sound_n
        self.chair_n += state.chair_n
        self.handrail_n += state.handrail_n
        self.balance_n += abs(state.balance_n)
        self.samples += 1

    def summary(self, mass_kg: float) -> dict[str, Any]:
        forces = (self.leg_n, self.sound_n, self.chair_n, self.handrail_n)
        total = sum(forces) or 1.0
        return {
            "peak_knee_deg": round(degrees(self.knee_rad), 1),
            "peak_knee_torque_nm": round(self.knee_nm, 1),
            "peak_knee_torque_nm_kg": round(self.knee_nm / mass_kg, 2),
            "peak_extension_nm_kg": round(self.extension_nm / mass_kg, 2),
            "peak_ankle_torque_nm": round(self.ankle_nm, 1),
            "peak_load_n": round(self.leg_peak_n),
            "load_share": {
                name: round(force / total, 3) for name, force in zip(_SUPPORTS, forces, strict=True)
            },
            "balance_share": round(self.balance_n / total, 3),
        }


class Score:
    """Give it every message of a run. Torques per kg are for a wearer of `mass_kg`.

    With the simulated `leg`, it also has the harm that the wearer came to.
    """

    def __init__(self, mass_kg: float, leg: LegDevice | None = None) -> None:
        self.has_fault = False
        """Something has gone wrong, or a stop was asked for, so that a stop is no harm."""
        self.status = SafetyStatus(stamp_ns=0, state="", reason="")
        self._mass_kg = mass_kg
        self._leg = leg if isinstance(leg, SimulatedLeg) else None
        self._plant: Plant | None = None
        self._stops: list[Harm] = []
        self._muscle = MuscleShare(leg.rig) if leg else None
        self._all = _Tally()
        self._tasks: dict[str, _Tally] = defaultdict(_Tally)
        self._first: WearerState | None = None
        self._last = WearerState(stamp_ns=0, mode="", activation=())
        self._heel_strikes = self._commands = self._neural = 0
        self._decisions = self._wrong = 0

    def observe(self, message: Message) -> None:
        if self._muscle:
            self._muscle.observe(message)
        if isinstance(message, WearerState):
            if self._first is None and self._leg:
                self._plant = self._leg.plant  # the leg lets go of it when it is closed
            self._first, self._last = self._first or message, message
            self._all.add(message)
            self._tasks[message.task].add(message)
        elif isinstance(message, GaitState):
            self._heel_strikes = message.heel_strikes
            self._commands += 1
            self._neural += message.neural
        elif isinstance(message, ModeEstimate) and self._last.mode:
            self._decisions += 1
            self._wrong += message.mode != self._last.mode
        elif isinstance(message, SafetyStatus):
            stops = message.state == SafetyState.STOPPED != self.status.state
            if stops and not (self.has_fault or self._last.fell):
                at_s = round(self._elapsed_s(), 3)
                self._stops.append(Harm("false_stop", at_s, self._last.task, message.reason))
            self.status = message
        elif isinstance(message, SafetyRequest | Event):
            self.has_fault |= isinstance(message, SafetyRequest) or message.kind == "fault"

    @property
    def harms(self) -> list[Harm]:
        judged = self._plant.judge.harms if self._plant else []
        return sorted([*judged, *self._stops], key=lambda harm: harm.at_s)

    @property
    def decoder_error(self) -> float | None:
        """The share of decisions that were not the wearer's true mode."""
        return round(self._wrong / self._decisions, 4) if self._decisions else None

    def _elapsed_s(self) -> float:
        return (self._last.stamp_ns - (self._first or self._last).stamp_ns) / NS_PER_S

    def summary(self) -> dict[str, Any]:
        """The figures of the whole run, and under `tasks` those of each activity.

        `load_share` divides the weight, averaged over time, among all that bore it.
        `balance_share` is the mean horizontal help at the hip, as a share of that weight.
        """
        last = self._last
        first = self._first or last
        return {
            "harms": [asdict(harm) for harm in self.harms],
            "fell": last.fell,
            "fall_cause": last.fall_cause or None,
            "buckled": last.buckled,
            "finished": last.finished and not last.fell,
            "duration_s": round(self._elapsed_s(), 3),
            "distance_m": round(last.hip_x_m - first.hip_x_m, 2),
            "heel_strikes": self._heel_strikes,
            "scuffs": last.scuffs,
            "steps_meant": self._plant.judge.steps_meant if self._plant else None,
            "steps_swung": self._plant.judge.steps_swung if self._plant else None,
            "neural_share": round(self._neural / max(self._commands, 1), 3),
            "knee_torque_set_by": self._muscle.summary() if self._muscle else None,
            **self._all.summary(self._mass_kg),
            "tasks": {task: tally.summary(self._mass_kg) for task, tally in self._tasks.items()},
        }
