"""Training with the virtual leg (Moreira et al.): balancing effort, practice and matching."""

import random
from dataclasses import replace
from itertools import pairwise
from math import radians
from typing import NamedTuple

from myostride.errors import MyostrideError
from myostride.messages.base import NS_PER_MS, NS_PER_S
from myostride.messages.signals import MuscleActivity
from myostride.protocols import efforts as e
from myostride.protocols.guide import Guide, Steps
from myostride.protocols.origins import measured
from myostride.protocols.records import Feedback, MatchingTrial, StudyRecord
from myostride.protocols.scores import matching_score
from myostride.protocols.screen import Bar, Heading, Outcome, Scale, Sound
from myostride.protocols.settings import MatchingSettings
from myostride.protocols.virtual_leg import Muscle, VirtualLeg

ANGLES_DEG = (0.0, 30.0, 60.0, 90.0)
TO_THE_MARK = "Just past the mark, and hold it."

_BORG = Scale(0, 10, 0.5, "nothing at all", "extremely hard")
_BORG_FLOOR = 0.3
_BORG_EXPONENT = 1.6
"""Felt effort is taken to grow with this power of the muscle's level."""
_INTRODUCTIONS = {
    "visual": "You will see the leg, but not feel it.",
    "vibration": "You will feel where the leg is, but not see it.",
    "both": "You will both see and feel the leg.",
}


class Planned(NamedTuple):
    """One trial of the matching task."""

    task: int
    feedback: Feedback
    tolerance_deg: float
    start_deg: float
    target_deg: float


def matching_plan(settings: MatchingSettings, seed: int) -> list[Planned]:
    """Every trial in order. Each starts at the angle of the one before, and never at its own."""
    shuffler = random.Random(seed)
    feedbacks = shuffler.sample(settings.feedbacks, len(settings.feedbacks))
    tasks = [(kind, tolerance) for tolerance in settings.tolerances_deg for kind in feedbacks]
    plan: list[Planned] = []
    for task, (feedback, tolerance) in enumerate(tasks, 1):
        angles = [ANGLES_DEG[0]]
        while len(angles) <= settings.repeats * len(ANGLES_DEG):
            left = [a for a in ANGLES_DEG for _ in range(settings.repeats - angles[1:].count(a))]
            options = [angle for angle in left if angle != angles[-1]]
            angles = [*angles, shuffler.choice(options)] if options else angles[:1]
        plan += (Planned(task, feedback, tolerance, *pair) for pair in pairwise(angles))
    return plan


class _Driver:
    """Moves the virtual leg by the live EMG, and shows it as a task's feedback says."""

    def __init__(self, guide: Guide, settings: MatchingSettings) -> None:
        self._guide = guide
        self.names = e.pair_of(guide.profile, guide.emg)
        self.columns = [guide.emg.channels.index(name) for name in self.names]
        self.muscles = [Muscle.of(guide.profile.channels[n], settings) for n in self.names]
        self.leg = VirtualLeg(self.muscles[0], self.muscles[1], settings)
        self._period_ns = round(settings.update_ms * NS_PER_MS)
        self._updated_ns = 0

    def follow(self, feedback: Feedback) -> Steps[int]:
        """Take one activity, and return its stamp."""
        activity = yield from self._guide.next_activity(self.names)
        if abs(activity.stamp_ns - self._updated_ns) >= self._period_ns:
            self._updated_ns = activity.stamp_ns
            self.leg.update(*(activity.envelope[column] for column in self.columns))
        self.show(feedback)
        if feedback != "visual":
            self._guide.cue("angle", angle_rad=radians(self.leg.angle_deg))
        return activity.stamp_ns

    def show(self, feedback: Feedback) -> None:
        self._guide.knee_rad = None if feedback == "vibration" else radians(self.leg.angle_deg)

    def bars(self, activity: MuscleActivity) -> tuple[Bar, ...]:
        return tuple(
            Bar(name, min(1.0, m.activation(activity.envelope[i])), m.activation(m.threshold))
            for name, i, m in zip(self.names, self.columns, self.muscles, strict=True)
        )


def balance_effort(guide: Guide) -> Steps[Outcome]:
    """Rate each threshold on the Borg CR10 scale; lower the harder and raise the easier."""
    settings, driver = guide.settings.balance, _Driver(guide, guide.settings.matching)
    guide.cue("silent")
    guide.bars = driver.bars
    yield from guide.choose(Heading.READY, "Sit down, with the prosthesis off or disarmed.")
    for number in range(1, settings.rounds + 1):
        guide.place = f"Round {number} of at most {settings.rounds}"
        flexion = yield from _rate_threshold(guide, driver, 0, Heading.FLEX)
        extension = yield from _rate_threshold(guide, driver, 1, Heading.EXTEND)
        if balanced := abs(flexion - extension) <= settings.tolerance_borg:
            break
        driver.muscles[:] = rebalanced(driver.muscles[0], driver.muscles[1], flexion, extension)
    pairs = list(zip(driver.names, driver.muscles, strict=True))
    profile = e.with_channels(guide.profile, {n: {"threshold": m.threshold} for n, m in pairs})
    facts = {name: f"threshold at {m.activation(m.threshold):.1%} of MVC" for name, m in pairs}
    facts["Last ratings"] = f"flexion {flexion:g}, extension {extension:g}"
    summary = "Both directions feel equally hard."
    if not balanced:
        summary = "The last ratings still differed, and the thresholds were moved once more."
    return Outcome(True, summary, facts, measured(profile, "threshold"))


def rebalanced(
    flexor: Muscle, extensor: Muscle, flexion: float, extension: float
) -> tuple[Muscle, Muscle]:
    """The muscles with thresholds that should feel alike, given how hard each was rated.

    The change is shared between the two, unless that would bring the harder so near to rest that
    noise could cross it. The paper does not give its rule.
    """
    ratio = (max(flexion, _BORG_FLOOR) / max(extension, _BORG_FLOOR)) ** (1 / _BORG_EXPONENT)
    muscles = (flexor, extensor)
    wanted = [
        m.activation(m.threshold) * factor
        for m, factor in zip(muscles, (ratio**-0.5, ratio**0.5), strict=True)
    ]
    floors = [max(0.02, m.activation(1.5 * m.rest)) for m in muscles]
    lift = max(1.0, *(floor / share for floor, share in zip(floors, wanted, strict=True)))
    first, second = (
        replace(m, threshold=m.rest + min(0.5, lift * share) * (m.mvc - m.rest))
        for m, share in zip(muscles, wanted, strict=True)
    )
    return first, second


def _rate_threshold(guide: Guide, driver: _Driver, index: int, heading: str) -> Steps[float]:
    settings = guide.settings.balance
    guide.show(heading, TO_THE_MARK)
    last = first = yield from guide.next_activity(driver.names)
    above_ns = 0
    while above_ns < settings.hold_s * NS_PER_S:
        activity = yield from guide.next_activity(driver.names)
        if activity.envelope[driver.columns[index]] > driver.muscles[index].threshold:
            above_ns += activity.stamp_ns - last.stamp_ns
        last = activity
        if activity.stamp_ns - first.stamp_ns > settings.timeout_s * NS_PER_S:
            raise MyostrideError(
                f"{driver.names[index]} did not stay above its threshold; "
                "check the electrode, and measure rest and MVC again"
            )
    return (yield from guide.rate(Heading.HOW_HARD, "Relax, and rate the effort.", _BORG))


def practise(guide: Guide) -> Steps[Outcome]:
    """Free movement: by sight alone, and then, if there is a band, with vibration too."""
    driver = _Driver(guide, guide.settings.matching)
    guide.cue("silent")
    guide.bars = driver.bars
    yield from guide.choose(Heading.READY, "Sit down, with the prosthesis off or disarmed.")
    feedbacks: tuple[Feedback, ...] = ("visual", "both") if guide.rig.band else ("visual",)
    for feedback in feedbacks:
        guide.show(Heading.PRACTISE, _INTRODUCTIONS[feedback])
        guide.offer(("Continue",))
        while guide.answer is None:
            yield from driver.follow(feedback)
    return Outcome(True, "Practice is over.")


def run_matching(guide: Guide) -> Steps[Outcome]:
    """The nine tasks. The wearer is told the feedback of each, but not its tolerance."""
    e.pair_of(guide.profile, guide.emg)
    guide.cue("silent")
    record = yield from guide.open_record("matching")
    settings = record.settings.matching
    driver, plan = _Driver(guide, settings), matching_plan(settings, record.seed)
    task, size = 0, settings.repeats * len(ANGLES_DEG)
    for index in range(len(record.matches), len(plan)):
        planned = plan[index]
        guide.place = f"Task {planned.task} of {plan[-1].task}, trial {index % size + 1} of {size}"
        driver.leg.place(planned.start_deg)
        driver.show(planned.feedback)
        if planned.task != task:
            task = planned.task
            text = "Sit down, with the prosthesis off or disarmed. "
            yield from guide.choose(Heading.READY, text + _INTRODUCTIONS[planned.feedback])
        trial = yield from _trial(guide, driver, planned, settings)
        matches = (*record.matches, trial)
        record = guide.save(record, matches=matches, complete=len(matches) == len(plan))
        guide.sounds.append(Sound.SUCCESS if trial.matched else Sound.FAILURE)
        guide.show(Heading.RIGHT if trial.matched else Heading.WRONG)
        yield from guide.sleep(settings.result_s)
    return Outcome(True, "The matching task is complete.", _facts(guide, record))


def _trial(
    guide: Guide, driver: _Driver, planned: Planned, settings: MatchingSettings
) -> Steps[MatchingTrial]:
    guide.sounds.append(Sound.BEEP)
    guide.show(Heading.FEEL, "Relax, and remember where it is.")
    yield from guide.sleep(settings.before_cue_s)
    yield from guide.vibrate(settings.cue_s, "angle", angle_rad=radians(planned.target_deg))
    yield from guide.sleep(settings.after_cue_s)
    guide.sounds.append(Sound.BEEP)
    guide.show(Heading.MATCH, "Then relax.", settings.trial_s)
    leg = driver.leg
    start_ns = yield from driver.follow(planned.feedback)
    angle_deg, moved_s, time_s, matched = planned.start_deg, settings.trial_s, 0.0, False
    while not matched and time_s < settings.trial_s:
        time_s = ((yield from driver.follow(planned.feedback)) - start_ns) / NS_PER_S
        if leg.angle_deg != angle_deg:
            angle_deg, moved_s = leg.angle_deg, time_s
        within = abs(angle_deg - planned.target_deg) <= planned.tolerance_deg
        matched = within and time_s - moved_s >= settings.settle_s
    guide.cue("silent")
    return MatchingTrial(
        task=planned.task,
        feedback=planned.feedback,
        tolerance_deg=planned.tolerance_deg,
        target_deg=planned.target_deg,
        reached_deg=angle_deg,
        matched=matched,
        time_s=min(time_s, settings.trial_s),
        limit_s=settings.trial_s,
    )


def _facts(guide: Guide, record: StudyRecord) -> dict[str, str]:
    facts = {}
    for task in dict.fromkeys(trial.task for trial in record.matches):
        trials = [trial for trial in record.matches if trial.task == task]
        score = matching_score(trials)
        facts[f"Task {task}: {trials[0].feedback}, {trials[0].tolerance_deg:g} deg"] = (
            f"performance {score.performance:.0%}, time score {score.time_score:.2f}, "
            f"{'passed' if score.passed else 'not passed'}"
        )
    return facts | {"Record": str(guide.folder.record_path("matching", record.session))}
