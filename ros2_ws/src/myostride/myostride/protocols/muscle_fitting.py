"""The guided measurements of the muscles: rest, MVC, EMGmax and the choice of electrodes."""

from collections.abc import Mapping, Sequence

import numpy as np

from myostride.errors import InputError, MyostrideError
from myostride.messages.base import NS_PER_S
from myostride.messages.control import GaitState
from myostride.messages.signals import MuscleActivity
from myostride.profile import Profile
from myostride.protocols import efforts as e
from myostride.protocols.guide import Guide, Steps
from myostride.protocols.screen import Bar, Heading, Outcome
from myostride.signal.calibration import burst_peaks
from myostride.signal.filters import Array
from myostride.signal.quality import OK

HEADINGS = {"flexion": Heading.FLEX, "extension": Heading.EXTEND}
FULL_EFFORT = "As hard as you can, and hold it."
MOST_EFFORT = "At 80 % of your strength, and hold it."

_BOTH_WAYS: tuple[e.Direction, ...] = ("flexion", "extension")
_STRIDE_S = (0.6, 2.5)
_TYPICAL_STRIDE_S = 1.2
_STANDSTILL_S = 30.0


class _Session:
    """Gathers the rests and contractions of one calibration."""

    def __init__(self, guide: Guide, needed: Sequence[str]) -> None:
        self._guide, self._needed = guide, needed
        self._settings = guide.settings.calibration
        self._rests: list[Array] = []
        self._bouts: dict[e.Direction, list[Array]] = {}
        self._faulty: set[str] = set()
        self._highest: dict[str, float] = {}
        guide.bars = self._bars

    def begin(self, text: str) -> Steps[None]:
        guide = self._guide
        yield from guide.choose(Heading.READY, text)
        if self._rests:
            return
        guide.cue("silent")
        if guide.rig.band and not guide.rig.feedback.lacks(guide.rig.emg, guide.rig.leg):
            guide.change_for_now("feedback.warn", False)
        # Without levels no full effort can move the leg, and wrong old ones cannot pass for faults.
        if running := guide.graph.profile():
            guide.undo.callback(guide.graph.set_profile, running)
            guide.graph.set_profile(running.model_copy(update={"channels": {}}))
        guide.undo.callback(guide.graph.label, "")

    def rest(self, seconds: float) -> Steps[None]:
        self._rests.append(
            (yield from self._measure(seconds, "rest", Heading.RELAX, "Keep still."))
        )

    def contract(self, direction: e.Direction, how: str, repeat: int) -> Steps[None]:
        self._guide.place = f"{direction.capitalize()} {repeat + 1} of {self._settings.repeats}"
        seconds, label = self._settings.effort_s, f"knee_{direction}"
        bout = yield from self._measure(seconds, label, HEADINGS[direction], how)
        self._bouts.setdefault(direction, []).append(bout)

    def efforts(self) -> e.Efforts:
        channels = self._guide.emg.channels
        return e.Efforts(channels, np.vstack(self._rests), self._bouts, frozenset(self._faulty))

    def _measure(self, seconds: float, label: str, heading: str, text: str) -> Steps[Array]:
        guide = self._guide
        guide.show(heading, text, self._settings.lead_in_s + seconds)
        yield from guide.react(self._settings.lead_in_s)
        guide.graph.label(label)
        found = yield from guide.collect(seconds, self._needed)
        guide.graph.label("")
        for quality in {activity.quality for activity in found}:
            self._faulty |= {n for n, q in zip(guide.emg.channels, quality, strict=True) if q != OK}
        return np.array([activity.envelope for activity in found])

    def _bars(self, activity: MuscleActivity) -> tuple[Bar, ...]:
        bars = []
        for name, value in zip(activity.channels, activity.envelope, strict=True):
            if name in self._needed or not self._needed:
                # Until there has been an effort, rest is to look like rest.
                highest = self._highest[name] = max(self._highest.get(name) or 10 * value, value)
                bars.append(Bar(name, value / highest if highest else 0.0))
        return tuple(bars)


def calibrate_by_means(guide: Guide) -> Steps[Outcome]:
    """Rest and MVC after Moreira et al."""
    muscles = e.muscles_of(guide.emg, guide.profile)
    efforts = yield from _full_efforts(guide, tuple(muscles), tuple(muscles.values()))
    return _outcome(guide, guide.profile, efforts, "means")


def calibrate_by_extremes(guide: Guide) -> Steps[Outcome]:
    """Rest and MVC after Tilleman 2023."""
    settings, muscles = guide.settings.calibration, e.muscles_of(guide.emg, guide.profile)
    session = _Session(guide, tuple(muscles.values()))
    for posture in ("Sit down.", "Stand up, with something to hold on to."):
        yield from session.begin(posture)
        for direction in muscles:
            for repeat in range(settings.repeats):
                yield from session.contract(direction, MOST_EFFORT, repeat)
                yield from session.rest(settings.pause_s)
    return _outcome(guide, guide.profile, session.efforts(), "extremes")


def choose_electrodes(guide: Guide) -> Steps[Outcome]:
    """Calibrate every channel, and give flexion and extension to the best two."""
    if len(guide.emg.channels) < 2:
        raise InputError("there is nothing to choose: the rig has one EMG channel")
    efforts = yield from _full_efforts(guide, _BOTH_WAYS, ())
    flexor, extensor = e.best_pair(efforts, guide.settings.calibration)
    chosen = e.with_pair(guide.profile, flexor, extensor)
    return _outcome(guide, chosen, efforts, "means", {"Flexor": flexor, "Extensor": extensor})


def measure_walk_peak(guide: Guide) -> Steps[Outcome]:
    """EMGmax after Hunt et al. 2021. Strides come from the leg, or else from the EMG's bursts."""
    settings, name = guide.settings.calibration, e.drive_of(guide.profile, guide.emg)
    column = guide.emg.channels.index(name)
    yield from guide.choose(Heading.READY, "Start walking on the level, at your usual pace.")
    guide.cue("silent")
    guide.show(Heading.WALK, "Keep your usual pace.")
    if guide.rig.leg:
        peaks = yield from _stride_peaks(guide, name, column)
    else:
        found = yield from guide.collect(_TYPICAL_STRIDE_S * (settings.strides + 1), (name,))
        rate_hz = (len(found) - 1) * NS_PER_S / (found[-1].stamp_ns - found[0].stamp_ns)
        envelope = np.array([activity.envelope[column] for activity in found])
        peaks = burst_peaks(envelope, guide.profile.channels[name].rest, rate_hz).tolist()
    profile = e.with_walk_peak(guide.profile, guide.emg, peaks, settings)
    summary = f"EMGmax is the mean peak of {len(peaks)} strides."
    return Outcome(True, summary, e.level_facts(profile, (name,)), profile)


def _stride_peaks(guide: Guide, name: str, column: int) -> Steps[list[float]]:
    wanted = guide.settings.calibration.strides
    peaks: list[float] = []
    peak, strikes, strike_ns, progress_ns = 0.0, None, None, guide.now_ns
    while len(peaks) < wanted:
        guide.place = f"Stride {len(peaks) + 1} of {wanted}"
        yield
        if isinstance(message := guide.message, MuscleActivity):
            # A stride in which the channel could not be trusted does not count.
            peak = max(peak, message.envelope[column] if message.quality[column] == OK else np.inf)
        elif isinstance(message, GaitState) and message.heel_strikes != strikes:
            stride_s = (message.stamp_ns - strike_ns) / NS_PER_S if strike_ns else 0.0
            if _STRIDE_S[0] <= stride_s <= _STRIDE_S[1] and 0 < peak < np.inf:
                peaks.append(peak)
                progress_ns = guide.now_ns
            strike_ns = None if strikes is None else message.stamp_ns
            peak, strikes = 0.0, message.heel_strikes
        if guide.now_ns - progress_ns > _STANDSTILL_S * NS_PER_S:
            raise MyostrideError(f"no stride with usable EMG from {name} in {_STANDSTILL_S:g} s")
    return peaks


def _full_efforts(
    guide: Guide, directions: Sequence[e.Direction], needed: Sequence[str]
) -> Steps[e.Efforts]:
    settings, session = guide.settings.calibration, _Session(guide, needed)
    yield from session.begin("Sit down, with the thigh supported.")
    guide.place = "Rest"
    yield from session.rest(settings.rest_s)
    for number, direction in enumerate(directions):
        if number and settings.break_s:
            guide.place = "Break"
            yield from guide.wait(settings.break_s, Heading.RELAX, skip=True)
        for repeat in range(settings.repeats):
            yield from session.contract(direction, FULL_EFFORT, repeat)
            yield from guide.wait(settings.pause_s, Heading.RELAX)
    return session.efforts()


def _outcome(
    guide: Guide,
    base: Profile,
    efforts: e.Efforts,
    method: e.LevelRule,
    facts: Mapping[str, str] | None = None,
) -> Outcome:
    emg = guide.emg
    chain = guide.rig.preprocessing.resolved(emg).chain
    profile = e.calibrated(base, emg, chain, efforts, method, guide.settings.calibration)
    muscles = e.muscles_of(emg, profile)
    summary = ", but ".join(("Calibrated", *e.doubts(efforts, muscles))) + "."
    levels = e.level_facts(profile, tuple(muscles.values()))
    return Outcome(True, summary, {**(facts or {}), **levels}, profile)
