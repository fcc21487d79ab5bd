"""Runs one guided procedure at a time, and only while that is safe."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from myostride.errors import MyostrideError
from myostride.messages.base import Message
from myostride.pipeline import topics as t
from myostride.pipeline.topics import Topic
from myostride.protocols.catalogue import PROCEDURES
from myostride.protocols.flow import TOPICS, Flow
from myostride.protocols.precautions import NO_LEG_DATA, WALKING, needs_consent
from myostride.protocols.screen import Answer, Outcome, Sound
from myostride.protocols.settings import ProtocolSettings
from myostride_console.link import NODE_STALE_S, GraphLink

_BLIND = ("perception", "reinforcement", "validation", "matching")
_LOST_S = 5.0


class Coach:
    """A procedure ends, and so frees the band, if nobody is watching.

    The flow keeps the rules on walking and on an armed leg. They are foreseen here, so that a page
    can say why a procedure would not start.
    """

    def __init__(self, link: GraphLink) -> None:
        self._link = link
        self.flow: Flow | None = None
        """The procedure that is running, or has ended and is still on show."""
        self.name = ""
        self.interruption = ""
        """Why the procedure was cut short, if it was."""
        self.sounds: deque[tuple[int, Sound]] = deque([(0, Sound.BEEP)], maxlen=8)
        """The last few, numbered so that a page plays each once."""
        self._run = 0
        self._then: Callable[[Outcome], None] = lambda _: None
        self._starting = threading.Lock()

    @property
    def is_running(self) -> bool:
        flow = self.flow
        return flow is not None and flow.outcome is None

    @property
    def is_blind(self) -> bool:
        """Whether the wearer must not see what the band does."""
        return self.is_running and self.name in _BLIND

    def summary(self, outcome: Outcome) -> str:
        """How the procedure ended."""
        if not outcome.ok and self.interruption:
            return outcome.summary.replace("cancelled", self.interruption, 1)
        if outcome.ok and outcome.mounting_deg:
            return "Saved for this wearer. It counts once the leg is started again"
        return outcome.summary

    def refusal(self, name: str) -> str:
        """Why the procedure cannot be started now; empty if it can."""
        link, procedure = self._link, PROCEDURES[name]
        if not (link.is_live and link.rig):
            return "the graph is not running"
        if reason := procedure.lacks(link.rig):
            return reason
        if self.is_running:
            return "another procedure is running"
        if link.rig.leg and link.age_s(t.GAIT) > NODE_STALE_S:
            return NO_LEG_DATA
        band = link.fresh(t.BAND_COMMAND)
        if "band" in procedure.needs and not procedure.on_foot and band:
            if band.reason == "switched off":
                return "the band is switched off; switch it on under Live"
            if band.reason == "the leg is stopped":
                return "the band is silent while the leg is stopped; reset it under Live"
        return WALKING if not procedure.on_foot and link.is_walking else ""

    def needs_consent(self, name: str) -> bool:
        """Whether the leg is armed, and so could move while the wearer attends to the screen."""
        return needs_consent(PROCEDURES[name], self._link.latest(t.SAFETY_STATUS))

    def start(
        self,
        name: str,
        code: str,
        root: Path,
        settings: ProtocolSettings,
        consent: bool,
        then: Callable[[Outcome], None] = lambda _: None,
    ) -> None:
        """Start a procedure, or raise MyostrideError. `then` is told how it has ended."""
        with self._starting:
            if reason := self.refusal(name):
                raise MyostrideError(reason)
            if self.needs_consent(name) and not consent:
                raise MyostrideError("the leg is armed; confirm that the wearer is secure")
            flow = Flow(name, self._link.client, code, root, settings, secure=consent)
            self._then = then
            self.name, self.interruption, self._run = name, "", self._link.run
            self.flow = flow

    def answer(self, question_id: int, answer: Answer) -> None:
        if flow := self.flow:
            flow.answer(question_id, answer)

    def interrupt(self, reason: str) -> None:
        """Have the next tick end the procedure. This never waits."""
        if self.is_running and not self.interruption:
            self.interruption = reason

    def dismiss(self) -> None:
        with self._starting:
            if not self.is_running:
                self.flow = None

    def feed(self, topic: Topic, message: Message) -> None:
        if topic in TOPICS and (flow := self.flow) and flow.outcome is None:
            flow.feed(message)

    def tick(self, watched: bool) -> None:
        if (flow := self.flow) is None or flow.outcome:
            return
        if not watched:
            self.interrupt("the page was closed")
        elif self._link.run != self._run or self._link.silence_s > _LOST_S:
            self.interrupt("the graph has gone")
        if self.interruption:
            flow.cancel()
        for sound in flow.tick(time.time_ns()):
            self.sounds.append((self.sounds[-1][0] + 1, sound))
        if outcome := flow.outcome:
            try:
                self._then(outcome)
            except MyostrideError as error:
                summary = f"{self.summary(outcome)} But it is not in the visit: {error}"
                flow.outcome = replace(outcome, ok=False, summary=summary)
