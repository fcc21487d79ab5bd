"""The one interface to every guided procedure."""

import threading
from collections import deque
from pathlib import Path

from myostride.config.profile_files import load_profile, save_profile
from myostride.config.rig import Rig
from myostride.errors import InputError, MyostrideError
from myostride.messages.base import Message
from myostride.messages.safety import SafetyState, SafetyStatus
from myostride.messages.signals import MuscleActivity
from myostride.pipeline import topics as t
from myostride.profile import Profile
from myostride.protocols.catalogue import PROCEDURES, Procedure
from myostride.protocols.folder import DEFAULT_ROOT, WearerFolder
from myostride.protocols.guide import Graph, Guide, Steps
from myostride.protocols.origins import assumed
from myostride.protocols.precautions import WALKING, Precautions
from myostride.protocols.screen import Answer, Heading, Outcome, Screen, Sound
from myostride.protocols.settings import ProtocolSettings

TOPICS = (t.ACTIVITY, t.GAIT, t.LEG_STATE, t.BAND_COMMAND, t.BAND_PULSE, t.SAFETY_STATUS)
"""What to `feed` a flow with."""
_MAX_WAITING = 20_000


class Flow:
    """Runs one procedure for one wearer against a graph, with no interface and no clock of its own.

    Feed it every message of TOPICS, `tick` it about 20 times a second, show its `screen`, and pass
    on the person's answers, until it has an `outcome`. It drives the band, saves each trial and the
    profile, and puts a new profile to use. Any thread may call it, but `tick` and `cancel` wait for
    the graph, so not from a listener.

    Unless the procedure is done on foot, it fails if the wearer walks. If the leg is armed it first
    asks whether the wearer is secure; pass `secure` if somebody has confirmed that already.
    """

    def __init__(
        self,
        name: str,
        graph: Graph,
        code: str,
        root: Path = DEFAULT_ROOT,
        settings: ProtocolSettings | None = None,
        profile_path: Path | None = None,
        *,
        secure: bool = False,
    ) -> None:
        if name not in PROCEDURES:
            raise InputError(f"no procedure is named {name!r}; there are {', '.join(PROCEDURES)}")
        procedure, rig, folder = PROCEDURES[name], graph.rig(), WearerFolder(root, code)
        if reason := procedure.lacks(rig):
            raise InputError(f"{procedure.title}: {reason}")
        in_rig = Path(rig.wearer.profile) if rig.wearer.profile else None
        self.profile_path = profile_path or in_rig or folder.profile_path
        profile, is_news = _newest_profile(graph, rig, code, self.profile_path)
        self.title = procedure.title
        self.screen = Screen()
        self.outcome: Outcome | None = None
        self._guide = Guide(graph, rig, profile, folder, settings or ProtocolSettings())
        self._precautions = Precautions(procedure, self._guide, secure)
        self._steps = self._run(procedure, is_news)
        self._waiting: deque[Message] = deque(maxlen=_MAX_WAITING)
        self._state = ""
        self._lock = threading.Lock()

    def feed(self, message: Message) -> None:
        """Hand over a message. It is looked at in the next tick."""
        self._waiting.append(message)

    def answer(self, question_id: int, answer: Answer) -> None:
        """Answer the screen's question, or raise InputError. An earlier question's is ignored."""
        with self._lock:
            question = self._guide.question
            if question and question.id == question_id and self.outcome is None:
                if self._precautions.walks_off:
                    raise InputError(WALKING)
                self._guide.answer, self._guide.question = question.checked(answer), None
                self.screen = self._guide.screen()

    def tick(self, now_ns: int) -> list[Sound]:
        """Go on to `now_ns`, and return the sounds that are to be played now."""
        with self._lock:
            if self.outcome:
                return []
            guide = self._guide
            guide.now_ns = now_ns
            try:
                for _ in range(len(self._waiting)):
                    self._resume(self._waiting.popleft())
                self._resume(None)
                guide.repeat_cue()
                self.screen = guide.screen()
            except StopIteration as end:
                self._end(end.value)
            except MyostrideError as error:
                self._end(Outcome(False, str(error)))
            except BaseException:
                self._end(Outcome(False, "the procedure broke off"))
                raise
            sounds, guide.sounds = guide.sounds, []
            return sounds

    def cancel(self) -> None:
        """End the procedure now. Trials that have ended are kept, and the profile is unchanged."""
        with self._lock:
            if self.outcome is None:
                self._end(Outcome(False, "cancelled"))

    def _run(self, procedure: Procedure, profile_is_news: bool) -> Steps[Outcome]:
        yield from self._precautions.before_start()
        if profile_is_news:  # it sets the knee's gain, so not before the wearer is known to be safe
            self._guide.graph.set_profile(self._guide.profile)
        return (yield from procedure.steps(self._guide))

    def _resume(self, message: Message | None) -> None:
        if isinstance(message, MuscleActivity):
            self._guide.activity = message
        elif isinstance(message, SafetyStatus):
            before, self._state = self._state, message.state
            if message.state == SafetyState.STOPPED and before not in ("", message.state):
                raise MyostrideError(f"the leg was stopped: {message.reason or 'no reason given'}")
        self._precautions.observe(message)
        self._guide.message = message
        next(self._steps)

    def _end(self, outcome: Outcome) -> None:
        try:
            with self._guide.undo:
                self._steps.close()
            if outcome.profile:
                outcome = self._adopt(outcome, outcome.profile)
        except MyostrideError as error:
            summary = str(error) if outcome.ok else f"{outcome.summary}; then {error}"
            outcome = Outcome(False, summary, outcome.facts)
        self.screen = Screen(Heading.DONE if outcome.ok else Heading.FAILED, outcome.summary)
        self.outcome = outcome

    def _adopt(self, outcome: Outcome, profile: Profile) -> Outcome:
        stored = save_profile(self.profile_path, profile)
        try:
            self._guide.graph.set_profile(stored)
        except MyostrideError as error:
            raise MyostrideError(f"saved {self.profile_path}, but not in use: {error}") from None
        facts = {**outcome.facts, "Profile": f"{self.profile_path}, revision {stored.revision}"}
        return Outcome(True, outcome.summary, facts, stored)


def profile_to_use(graph: Graph, rig: Rig, code: str, path: Path) -> Profile:
    """The wearer's newest profile, which the graph is given if it has another."""
    profile, is_news = _newest_profile(graph, rig, code, path)
    if is_news:
        graph.set_profile(profile)
    return profile


def _newest_profile(graph: Graph, rig: Rig, code: str, path: Path) -> tuple[Profile, bool]:
    """The wearer's newest profile, and whether the graph has yet to be given it."""
    if rig.wearer.code not in ("", code):
        raise InputError(f"the graph was started for {rig.wearer.code}, not for {code}")
    running = graph.profile()
    if running and running.code != code and (running.revision or rig.wearer.profile):
        raise InputError(
            f"the graph is running with the profile of {running.code}, not of {code}; "
            "start it again with the right wearer.profile, or with none"
        )
    if path.exists():
        stored = load_profile(path)
        if stored.code != code:
            raise InputError(f"{path}: holds the profile of {stored.code}, not of {code}")
        if running is None or stored.revision >= running.revision:
            return stored, stored != running
    if running and running.code != code:  # it came with a simulation or a recording
        return assumed(running.model_copy(update={"code": code})), False
    if running:
        return running, False
    return Profile(code=code, side=rig.leg.side if rig.leg else "right"), False
