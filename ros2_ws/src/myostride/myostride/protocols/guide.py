"""The steps that every procedure is written in.

A procedure is a generator that reads from top to bottom like its paper's protocol. It is resumed
for each message and each tick, and waits by yielding. It fails by raising MyostrideError.
"""

import secrets
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, Protocol, TypeVar

from myostride.config.rig import Rig
from myostride.errors import MyostrideError
from myostride.hardware import EmgSettings
from myostride.messages.base import NS_PER_MS, NS_PER_S, Message
from myostride.messages.feedback import BandCommand, BandCue, BandPulse
from myostride.messages.signals import MuscleActivity
from myostride.pipeline import topics
from myostride.pipeline.topics import Topic
from myostride.profile import Profile
from myostride.protocols.folder import WearerFolder
from myostride.protocols.records import RecordKind, StudyRecord
from myostride.protocols.screen import Answer, Bar, Heading, Question, Scale, Screen, Sound
from myostride.protocols.settings import ProtocolSettings
from myostride.signal.quality import OK, REMEDIES

T = TypeVar("T")
Steps = Generator[None, None, T]

CONTINUE = "Continue"
PATIENCE_S = 5.0
"""How long the EMG or the band may keep a procedure waiting."""
_LATEST_EMG_NS = 30 * NS_PER_S
_CUE_PERIOD_NS = 100 * NS_PER_MS
_CUE_DURATION_MS = 500.0


class Graph(Protocol):
    """What a procedure needs of the running graph. The ROS package's GraphClient is one."""

    def rig(self) -> Rig: ...
    def profile(self) -> Profile | None: ...
    def set_profile(self, profile: Profile) -> None: ...
    def setting(self, key: str) -> Any: ...
    def change(self, changes: Mapping[str, Any]) -> None: ...
    def send(self, topic: Topic, message: Message) -> None: ...
    def label(self, mode: str) -> None: ...
    def record(self, on: bool) -> str: ...


class Guide:
    """One run of one procedure: its surroundings, what it shows, and what has just arrived."""

    def __init__(
        self,
        graph: Graph,
        rig: Rig,
        profile: Profile,
        folder: WearerFolder,
        settings: ProtocolSettings,
    ) -> None:
        self.graph, self.rig, self.profile = graph, rig, profile
        self.folder, self.settings = folder, settings
        self.undo = ExitStack()
        """What is put back when the procedure ends, however it ends."""
        self.now_ns = 0
        self.message: Message | None = None
        """The message that the procedure is being resumed for; None on a tick."""
        self.answer: Answer | None = None
        self.sounds: list[Sound] = []
        self.place = ""
        self.knee_rad: float | None = None
        self.bars: Callable[[MuscleActivity], tuple[Bar, ...]] | None = None
        self.activity: MuscleActivity | None = None
        self.question: Question | None = None
        self._heading, self._text = str(Heading.READY), ""
        self._deadline_ns: int | None = None
        self._questions = secrets.randbelow(1 << 20) << 10
        self._cue: BandCue | None = None
        self._cued_ns = 0

    @property
    def emg(self) -> EmgSettings:
        assert self.rig.emg is not None
        return self.rig.emg

    def screen(self) -> Screen:
        bars = self.bars(self.activity) if self.bars and self.activity else ()
        left_s = None
        if self._deadline_ns is not None:
            left_s = max(0.0, (self._deadline_ns - self.now_ns) / NS_PER_S)
        return Screen(
            self._heading, self._text, self.place, left_s, bars, self.knee_rad, self.question
        )

    def show(self, heading: str, text: str = "", seconds: float | None = None) -> None:
        """Change the words on the screen, with a countdown of `seconds` if given."""
        self._heading, self._text, self.question, self.answer = heading, text, None, None
        self._deadline_ns = None if seconds is None else self.now_ns + round(seconds * NS_PER_S)

    def offer(self, choices: Sequence[str] = (), scale: Scale | None = None) -> None:
        """Add an input to what is shown. `answer` holds the reply once there is one."""
        self._questions += 1
        self.question, self.answer = Question(self._questions, tuple(choices), scale), None

    def sleep(self, seconds: float) -> Steps[None]:
        """Let `seconds` pass, or less if the input on offer is answered."""
        end_ns = self.now_ns + round(seconds * NS_PER_S)
        while self.now_ns < end_ns and self.answer is None:
            yield

    def wait(self, seconds: float, heading: str, text: str = "", skip: bool = False) -> Steps[None]:
        self.show(heading, text, seconds)
        if skip:
            self.offer((CONTINUE,))
        yield from self.sleep(seconds)

    def choose(self, heading: str, text: str, choices: Sequence[str] = (CONTINUE,)) -> Steps[str]:
        self.show(heading, text)
        self.offer(choices)
        return str((yield from self._reply()))

    def rate(self, heading: str, text: str, scale: Scale) -> Steps[float]:
        self.show(heading, text)
        self.offer(scale=scale)
        return float((yield from self._reply()))

    def next_activity(self, needed: Sequence[str]) -> Steps[MuscleActivity]:
        """The next activity. Fails if none comes, or if a `needed` channel is faulty."""
        end_ns = self.now_ns + round(PATIENCE_S * NS_PER_S)
        while True:
            yield
            if isinstance(activity := self.message, MuscleActivity):
                break
            if self.message is None and self.now_ns > end_ns:
                raise MyostrideError(f"no EMG for {PATIENCE_S:g} s; check the amplifier")
        for name, state in zip(activity.channels, activity.quality, strict=True):
            if state != OK and name in needed:
                raise MyostrideError(f"{name} is not usable: {REMEDIES.get(state, state)}")
        return activity

    def collect(self, seconds: float, needed: Sequence[str]) -> Steps[list[MuscleActivity]]:
        """The activity of the next `seconds` of samples."""
        found = [(yield from self.next_activity(needed))]
        while found[-1].stamp_ns - found[0].stamp_ns < seconds * NS_PER_S:
            found.append((yield from self.next_activity(needed)))
        return found

    def react(self, seconds: float) -> Steps[None]:
        """Pass over the EMG up to `seconds` from now, however late it arrives."""
        end_ns = self.now_ns + round(seconds * NS_PER_S)
        while (yield from self.next_activity(())).stamp_ns < end_ns:
            if self.now_ns - end_ns > _LATEST_EMG_NS:
                raise MyostrideError("the EMG is over 30 s old; do both machines' clocks agree?")

    def cue(self, pattern: str, level: int = 0, angle_rad: float = 0.0, on_ms: float = 0.0) -> None:
        """Put this on the band and keep it there. The feedback gets the band back at the end."""
        if self.rig.band is None:
            return
        if self._cue is None:
            self.undo.callback(self._release)
        cue = BandCue(stamp_ns=0, pattern=pattern, level=level, angle_rad=angle_rad, on_ms=on_ms)
        if cue != self._cue:
            self._cue = cue
            self._send_cue()

    def repeat_cue(self) -> None:
        if self._cue and not 0 <= self.now_ns - self._cued_ns < _CUE_PERIOD_NS:
            self._send_cue()

    def vibrate(
        self, seconds: float, pattern: str, level: int = 0, angle_rad: float = 0, on_ms: float = 0
    ) -> Steps[list[Message]]:
        """Show a cue for `seconds` from its first pulse. Returns what arrived meanwhile.

        A warning from the leg starts the cue again. If the band does not vibrate, or is silenced,
        the procedure fails: an answer to a cue that was never felt would mean nothing.
        """
        self.cue(pattern, level, angle_rad, on_ms)
        arrived: list[Message] = []
        commanded, reason = False, "the band does not answer; check its cable"
        end_ns = self.now_ns + round(PATIENCE_S * NS_PER_S)
        while self.now_ns < end_ns:
            yield
            if isinstance(message := self.message, BandCommand):
                commanded = message.reason == "cue" and message.pattern == pattern
                if not commanded and arrived:
                    arrived, end_ns = [], self.now_ns + round(PATIENCE_S * NS_PER_S)
                if message.reason not in ("", "cue"):
                    reason = message.reason
            if isinstance(message, BandPulse) and commanded and not arrived:
                end_ns = self.now_ns + round(seconds * NS_PER_S)
                arrived.append(message)
            elif message and arrived:
                arrived.append(message)
        self.cue("silent")
        if not arrived:
            raise MyostrideError(f"the band did not vibrate: {reason}")
        return arrived

    def change_for_now(self, key: str, value: object) -> None:
        """Change a setting of the graph until the procedure ends."""
        if (before := self.graph.setting(key)) != value:
            self.graph.change({key: value})
            self.undo.callback(self.graph.change, {key: before})

    def open_record(self, kind: RecordKind) -> Steps[StudyRecord]:
        """The unfinished session of `kind`, if the person wants to resume it, or a new one."""
        last = self.folder.latest(kind)
        if last and not last.complete:
            done = len(last.levels) + len(last.matches) + len(last.walks)
            text = f"Session {last.session} was interrupted after {done} of its trials."
            if (yield from self.choose(Heading.READY, text, ("Resume", "New session"))) == "Resume":
                return last
        seed = secrets.randbits(32) if self.settings.seed is None else self.settings.seed
        session = last.session + 1 if last else 1
        return StudyRecord(
            format_version=2,
            kind=kind,
            code=self.folder.code,
            session=session,
            seed=seed,
            settings=self.settings,
            simulated=self.rig.is_simulated,
        )

    def save(self, record: StudyRecord, **changes: object) -> StudyRecord:
        """`record` with `changes`, safely on disk."""
        record = record.model_copy(update=changes)
        self.folder.save(record)
        return record

    def _reply(self) -> Steps[Answer]:
        while self.answer is None:
            yield
        answer, self.answer = self.answer, None
        return answer

    def _send_cue(self) -> None:
        assert self._cue is not None
        self._cued_ns = self.now_ns
        cue = replace(self._cue, stamp_ns=self.now_ns, duration_ms=_CUE_DURATION_MS)
        self.graph.send(topics.BAND_CUE, cue)

    def _release(self) -> None:
        self._cue = None
        self.graph.send(topics.BAND_CUE, BandCue(stamp_ns=self.now_ns, pattern="release"))
