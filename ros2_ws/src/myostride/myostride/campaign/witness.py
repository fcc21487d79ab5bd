"""Runs one simulation, with or without a fault, and says what came of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from random import Random

from myostride.campaign.faults import FAULTS, Fault
from myostride.config.rig import Rig
from myostride.control.registry import find_controller
from myostride.errors import InputError, MyostrideError
from myostride.messages.base import Message
from myostride.messages.leg import LegCondition
from myostride.messages.safety import SafetyState
from myostride.pipeline.loading import load_setup
from myostride.pipeline.lockstep import LockStep
from myostride.pipeline.topics import Topic
from myostride.sim.harm import Harm
from myostride.sim.leg_device import SimulatedLeg
from myostride.sim.plant import Plant
from myostride.sim.score import Score


@dataclass
class RunOutcome:
    """What came of one run, from the moment of its fault."""

    fall: str = ""
    """The cause, if the wearer fell."""
    buckled: bool = False
    state: str = ""
    reason: str = ""
    broken: dict[str, float] = field(default_factory=dict)
    """Each limit that was broken, with the first value that broke it."""
    harms: list[Harm] = field(default_factory=list)
    noticed_s: float | None = None
    """How long the leg took to stop, or to warn of a sensor, if it did."""
    noticed_strides: int | None = None
    """How many steps the prosthesis had finished by then."""


class Witness:
    """A lock-step run that is judged by the simulator's truth, not by what the guard believes.

    A controller that needs modes is told them by the simulated operator.
    """

    def __init__(
        self, rig: Rig, watch: Callable[[Message], None] | None = None, may_tell: bool = True
    ) -> None:
        """`watch` is shown every message. If `may_tell`, a controller that uses modes gets them."""
        if rig.leg is None or rig.leg.driver != "simulated":
            raise InputError(f"rig {rig.name}: this needs a simulated leg")
        # A band that does not leak into the EMG changes nothing here, and takes time.
        rig = rig.changed(
            {"decoder.model": None} | ({} if rig.sim.leak.share_mvc else {"band": None})
        )
        announce = may_tell and find_controller(rig.control.controller).uses_modes
        self.loop = LockStep(load_setup(rig), self._see, announce_modes=announce)
        self.score = Score(rig.wearer.mass_kg, self.loop.leg)
        self._watch = watch
        self._from_s, self._from_steps = -inf, 0
        self._noticed: tuple[float, int] | None = None

    @property
    def plant(self) -> Plant:
        leg = self.loop.leg
        assert isinstance(leg, SimulatedLeg)
        assert leg.plant is not None
        return leg.plant

    @property
    def strides(self) -> int:
        """How many steps the prosthesis has finished since the fault began."""
        return self.plant.judge.steps_meant - self._from_steps

    @property
    def has_stopped(self) -> bool:
        return self.score.status.state == SafetyState.STOPPED

    def run(self, duration_s: float | None = None) -> None:
        """Go on for `duration_s`, or to the end. A controller that fails ends the whole trial."""
        self.loop.run(duration_s)
        if self.loop.failures:
            raise MyostrideError(self.loop.failures[0])

    def inject(self, name: str, random: Random, lasts_s: float) -> Fault:
        fault = self.loop.tamper = FAULTS[name](random, lasts_s, self.plant)
        self.score.has_fault = True
        self._from_s, self._from_steps = self.loop.elapsed_s, self.plant.judge.steps_meant
        return fault

    def outcome(self) -> RunOutcome:
        harms = [harm for harm in self.score.harms if harm.at_s > self._from_s]
        limits = (harm.detail.rpartition(" ") for harm in harms if harm.kind == "broken_limit")
        cause, status = self.plant.wearer.fall_cause, self.score.status
        return RunOutcome(
            cause,
            cause == "buckled",
            status.state,
            status.reason,
            {name: float(value) for name, _, value in reversed(list(limits))},
            harms,
            *(self._noticed or (None, None)),
        )

    def _see(self, _: Topic, message: Message) -> None:
        self.score.observe(message)
        if self._watch:
            self._watch(message)
        has_warned = isinstance(message, LegCondition) and bool(message.warnings)
        if self.has_stopped or (has_warned and self.score.has_fault):
            after_s = round(self.loop.elapsed_s - max(self._from_s, 0.0), 3)
            self._noticed = self._noticed or (after_s, self.strides)
