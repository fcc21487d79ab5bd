"""A simulated wearer who goes through the guided procedures as a person would."""

import random
from math import degrees

from pydantic import Field

from myostride.feedback.layout import Duty, MotorLine
from myostride.hardware import BandSettings
from myostride.messages.base import NS_PER_S
from myostride.messages.feedback import BandPulse
from myostride.messages.sim import Effort
from myostride.profile import LEVELS, Profile
from myostride.protocols.band_fitting import level_name
from myostride.protocols.matching import TO_THE_MARK
from myostride.protocols.muscle_fitting import MOST_EFFORT
from myostride.protocols.screen import Answer, Heading, Question, Screen
from myostride.protocols.virtual_leg import MAX_ANGLE_DEG
from myostride.settings import Settings

_GENTLE = 0.1
"""An effort well above the usual threshold, and still in the slowest band of speeds."""
_CLOSE_DEG = 4.5
_COAST_DEG = 13.0
"""The leg takes about one more step after the wearer lets go."""
_WATCH_S = 0.7
_TWITCH_S = 0.06


class Traits(Settings):
    """What the simulated wearer is like. All values are ours."""

    strength: float = Field(1.0, ge=0, le=1)
    """The share of MVC that they give when asked for all they have."""
    felt_ms: float = Field(4.0, gt=0)
    """The pulse length that they rate 2 of 10. Under half of it they feel nothing."""
    slips: float = Field(0.0, ge=0, le=1)
    """How often they take a level for its neighbour."""
    flexion_cost: float = Field(1.0, gt=0)
    """How much harder than extension the same share of MVC feels in flexion."""
    seed: int = 0


class Trainee:
    """Sees the screen and feels the pulses; answers, and contracts. It knows nothing else.

    It has learnt the band's layout for the side and amputation level in `profile`.
    """

    def __init__(
        self, band: BandSettings | None, profile: Profile | None, traits: Traits | None = None
    ) -> None:
        self._layout = MotorLine.of(band or BandSettings(), profile)
        self._traits = traits or Traits()
        self._random = random.Random(self._traits.seed)
        self._heading = ""
        self._cue: BandPulse | None = None
        self._pulse: BandPulse | None = None
        self._felt_effort = 0.0
        self._push, self._push_until_s, self._watch_until_s = 0.0, 0.0, 0.0
        self._twitch_s, self._twitched_at_deg = _TWITCH_S, -1.0

    def feel(self, pulse: BandPulse) -> None:
        if pulse.on_ms >= self._traits.felt_ms / 2 and pulse.duty != self._layout.everything():
            self._pulse = pulse

    def effort(self, screen: Screen, now_ns: int) -> Effort:
        """Look at the screen, and contract or relax. To be called about 20 times a second."""
        if screen.heading != self._heading:
            if self._heading == Heading.FEEL:
                self._cue = self._pulse
            if Heading.FEEL in (screen.heading, self._heading):
                self._pulse = None
            self._heading, self._push = screen.heading, 0.0
        flexion = 0.0
        if screen.heading in (Heading.FLEX, Heading.EXTEND):
            flexion = self._contract(screen)
        elif screen.heading == Heading.MATCH:
            flexion = self._match(screen, now_ns / NS_PER_S)
        return Effort(stamp_ns=now_ns, flexor=max(flexion, 0.0), extensor=max(-flexion, 0.0))

    def answer(self, screen: Screen) -> Answer | None:
        """What they would press, after `effort` has seen this screen. None if they would wait."""
        question = screen.question
        if question is None or screen.remaining_s is not None:
            return None
        if screen.heading == Heading.WHICH_LEVEL:
            return level_name(self._level())
        if screen.heading == Heading.HOW_STRONG:
            return min(10, int(2 * self._cue.on_ms / self._traits.felt_ms)) if self._cue else 0
        if screen.heading == Heading.HOW_HARD:
            return min(10.0, round(2 * self._felt_effort) / 2)
        return self._opinion(question)

    def _contract(self, screen: Screen) -> float:
        flexing = screen.heading == Heading.FLEX
        share = self._traits.strength * (0.8 if screen.text == MOST_EFFORT else 1.0)
        if screen.text == TO_THE_MARK:
            mark = screen.bars[not flexing].mark if screen.bars else None
            share = min(share, 1.5 * (mark or 0.0) + 0.01)
            cost = self._traits.flexion_cost if flexing else 1.0
            self._felt_effort = 2 * (cost * (mark or 0.0) / 0.03) ** 1.6
        return share if flexing else -share

    def _match(self, screen: Screen, now_s: float) -> float:
        """Push until the leg will coast to the target; then look, and put it right by twitches."""
        if screen.knee_rad is not None:
            angle_deg = degrees(screen.knee_rad)
        elif self._pulse:
            angle_deg = self._angle_deg(self._pulse.duty)
        else:
            return 0.0
        if self._cue is None:
            return 0.0
        target_deg = self._angle_deg(self._cue.duty)
        error_deg = target_deg - angle_deg
        coast_deg = _COAST_DEG if 0 < target_deg < MAX_ANGLE_DEG else _CLOSE_DEG
        if self._push:
            far = error_deg * self._push > 0 and abs(error_deg) > coast_deg
            if not far and now_s >= self._push_until_s:
                self._push, self._watch_until_s = 0.0, now_s + _WATCH_S
        elif now_s >= self._watch_until_s and abs(error_deg) > _CLOSE_DEG:
            in_vain = angle_deg == self._twitched_at_deg
            self._twitch_s = self._twitch_s + _TWITCH_S / 2 if in_vain else _TWITCH_S
            self._twitched_at_deg, self._push_until_s = angle_deg, now_s + self._twitch_s
            self._push = min(_GENTLE, self._traits.strength) * (1 if error_deg > 0 else -1)
        return self._push

    def _angle_deg(self, duty: Duty) -> float:
        steps = 90 if self._layout.matrix else 6
        step = min(range(steps + 1), key=lambda n: _unlike(duty, self._layout.at(n / steps)))
        return MAX_ANGLE_DEG * step / steps

    def _level(self) -> int:
        if (cue := self._cue) is None:
            return self._random.choice(LEVELS)
        level = min(LEVELS, key=lambda n: _unlike(cue.duty, self._layout.level(n)))
        if self._random.random() < self._traits.slips:
            return self._random.choice([n for n in LEVELS if abs(n - level) == 1])
        return level

    def _opinion(self, question: Question) -> Answer:
        if scale := question.scale:
            steps = round((scale.high - scale.low) / scale.step)
            return round(scale.low + scale.step * self._random.randint(0, steps), 6)
        return question.choices[0]


def _unlike(felt: Duty, known: Duty) -> float:
    return sum(abs(a - b) for a, b in zip(felt, known, strict=True))
