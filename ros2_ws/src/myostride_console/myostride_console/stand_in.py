"""The simulated wearer, for trying the console out without a person."""

import time
from contextlib import suppress

from myostride.errors import MyostrideError
from myostride.messages.base import NS_PER_S, Message
from myostride.messages.feedback import BandPulse
from myostride.messages.sim import Effort
from myostride.pipeline import topics as t
from myostride.protocols.flow import Flow
from myostride.protocols.screen import Heading
from myostride.sim.trainee import Trainee
from myostride_console.coach import Coach
from myostride_console.link import GraphLink

_SENSATIONS = (Heading.WHICH_LEVEL, Heading.HOW_STRONG, Heading.HOW_HARD)
_THINKING_NS = NS_PER_S


class StandIn:
    """Contracts as the sliders say, or as a procedure asks, and reports what it feels.

    Every other question is left to the person at the console. Tick it only in a simulation.
    """

    def __init__(self, link: GraphLink, coach: Coach) -> None:
        self._link, self._coach = link, coach
        self._called = (0, "")
        self.plays = True
        """Whether it follows the procedures."""
        self.efforts = (0.0, 0.0)
        self._flow: Flow | None = None
        self._trainee: Trainee | None = None
        self._asked = (0, 0)

    def contract(self, flexor: float, extensor: float) -> None:
        self.efforts = (flexor, extensor)
        effort = Effort(stamp_ns=time.time_ns(), flexor=flexor, extensor=extensor)
        self._link.client.send(t.EFFORT, effort)

    def feel(self, message: Message) -> None:
        if isinstance(message, BandPulse) and (trainee := self._trainee):
            trainee.feel(message)

    def _call(self, mode: str) -> None:
        """In the course, it also stands in for the person who labels."""
        if self._called != (self._link.run, mode):
            self._called = (self._link.run, mode)
            self._link.client.label(mode)

    def tick(self) -> None:
        link, now_ns = self._link, time.time_ns()
        if self.plays and link.calls_modes and (wearer := link.fresh(t.WEARER)):
            self._call(wearer.mode)
        flow = self._coach.flow if self.plays and self._coach.is_running else None
        if flow is not self._flow:
            self._flow = flow
            self._trainee = Trainee(link.rig.band, link.profile) if flow and link.rig else None
            self.contract(*self.efforts)
        if not (flow and self._trainee):
            return
        screen = flow.screen
        effort = self._trainee.effort(screen, now_ns)
        flexor, extensor = map(max, (effort.flexor, effort.extensor), self.efforts)
        link.client.send(t.EFFORT, Effort(stamp_ns=now_ns, flexor=flexor, extensor=extensor))
        if screen.question is None or screen.heading not in _SENSATIONS:
            return
        if screen.question.id != self._asked[0]:
            self._asked = (screen.question.id, now_ns)
        if now_ns - self._asked[1] > _THINKING_NS:
            with suppress(MyostrideError):  # the simulated wearer is walking
                if (answer := self._trainee.answer(screen)) is not None:
                    self._coach.answer(screen.question.id, answer)
