"""The guided fitting of the band: its direction, its pulse lengths and its leak."""

from statistics import fmean

from myostride.errors import MyostrideError
from myostride.messages.feedback import BandPulse
from myostride.messages.signals import MuscleActivity
from myostride.profile import LEVELS, MAX_PULSE_MS
from myostride.protocols import efforts as e
from myostride.protocols.guide import Guide, Steps
from myostride.protocols.origins import measured
from myostride.protocols.screen import Heading, Outcome, Scale
from myostride.signal.leak_size import LeakProbe, size_of_leak

_STRENGTH = Scale(0, 10, 1, "nothing", "very strong")
_AMPUTATIONS = {"Above the knee": "above_knee", "Below the knee": "below_knee"}
_DYING_AWAY_S = 0.5
_RELAXED = 0.05


def level_name(level: int) -> str:
    """A level as the wearer sees it: -4 to 0 to +4."""
    return f"{level:+d}" if level else "0"


def describe_wearer(guide: Guide) -> Steps[Outcome]:
    side = yield from guide.choose(Heading.QUESTION, "Which leg is it?", ("Left", "Right"))
    level = yield from guide.choose(Heading.QUESTION, "Where is the amputation?", (*_AMPUTATIONS,))
    if (leg := guide.rig.leg) and leg.side != side.lower():
        raise MyostrideError(
            f"the leg is set up as a {leg.side} one; first enter {side.lower()} on the console's "
            f"Wearer page, or start it with leg.side={side.lower()}"
        )
    changes = {"side": side.lower(), "amputation": _AMPUTATIONS[level]}
    profile = guide.profile.model_copy(update=changes)
    if profile != guide.profile:
        profile = e.without_leak(profile)
    return Outcome(True, "Saved.", {"Side": side, "Amputation": level}, profile)


def find_thresholds(guide: Guide) -> Steps[Outcome]:
    """Lengthen each level's pulse until it is rated 2 of 10, as in the code of Tilleman 2023."""
    repeats = guide.settings.band.threshold_repeats
    guide.cue("silent")
    yield from guide.choose(Heading.READY, "Put on the band. Each vibration starts very faint.")
    found: dict[int, list[float]] = {level: [] for level in LEVELS}
    for repeat in range(repeats):
        for level in LEVELS:
            guide.place = f"Level {level_name(level)}, round {repeat + 1} of {repeats}"
            found[level].append((yield from _threshold(guide, level)))
    pulse_ms = tuple(fmean(found[level]) for level in LEVELS)
    profile = e.without_leak(guide.profile).model_copy(update={"pulse_ms": pulse_ms})
    facts = {f"Level {level_name(n)}": f"{ms:g} ms" for n, ms in zip(LEVELS, pulse_ms, strict=True)}
    summary = "Pulse lengths are set. Measure the leak next."
    return Outcome(True, summary, facts, measured(profile, "pulse_ms"))


def _threshold(guide: Guide, level: int) -> Steps[float]:
    settings = guide.settings.band
    on_ms = settings.first_pulse_ms
    while on_ms <= MAX_PULSE_MS:
        guide.show(Heading.FEEL)
        yield from guide.vibrate(settings.stimulus_s, "level", level, on_ms=on_ms)
        yield from guide.sleep(settings.pause_s)
        if (yield from guide.rate(Heading.HOW_STRONG, "", _STRENGTH)) >= settings.felt_rating:
            return on_ms
        on_ms += settings.pulse_step_ms
    raise MyostrideError(
        f"level {level_name(level)} was not felt with pulses of up to {MAX_PULSE_MS:g} ms; "
        "check that its motor runs and lies on the skin"
    )


def measure_leak(guide: Guide) -> Steps[Outcome]:
    """Run every level while the wearer relaxes, and see what each channel picks up."""
    settings, profile, emg = guide.settings.band, guide.profile, guide.emg
    needed = tuple(e.muscles_of(emg, profile).values())
    e.require_calibrated(profile, needed)
    guide.cue("silent")
    yield from guide.choose(Heading.READY, "Sit down, wearing the band and the electrodes.")
    guide.show(Heading.RELAX, "Stay relaxed while the band vibrates.")
    yield from guide.react(guide.settings.calibration.lead_in_s)
    quiet = yield from _relaxed(guide, needed)
    trials = []
    for level in LEVELS:
        guide.place = f"Level {level_name(level)}"
        arrived = yield from guide.vibrate(settings.leak_s, "level", level)
        pulses = [m for m in arrived if isinstance(m, BandPulse)]
        during = [m for m in arrived if isinstance(m, MuscleActivity)]
        if len(pulses) < 3 or len(during) < 10:
            raise MyostrideError(f"level {level_name(level)}: too few pulses or too little EMG")
        trials.append(LeakProbe(pulses, during))
        yield from guide.react(_DYING_AWAY_S)
        quiet += yield from _relaxed(guide, needed)
    preprocessing = guide.rig.preprocessing.resolved(emg, profile)
    sizes = {
        name: size_of_leak(trials, quiet, emg.channels.index(name), levels, emg, preprocessing)
        for name, levels in profile.channels.items()
        if name in emg.channels
    }
    facts = {
        name: f"up to {max(shares):.0%} of MVC"
        + ("" if ring_ms is None else f", for {ring_ms:.0f} ms after a pulse")
        for name, (shares, ring_ms) in sizes.items()
    }
    for name in needed:
        if emg.signal == "raw" and sizes[name].ring_down_ms is None:
            raise MyostrideError(
                f"the band's leak into {name} ({max(sizes[name].shares):.0%} of MVC) does not die "
                "away between pulses; move the band from the electrode, or shorten the pulses"
            )
    changes = {n: {"leak": s.shares, "ring_down_ms": s.ring_down_ms} for n, s in sizes.items()}
    profile = measured(e.with_channels(profile, changes), "leak")
    return Outcome(True, "The leak is measured.", facts, profile)


def _relaxed(guide: Guide, needed: tuple[str, ...]) -> Steps[list[MuscleActivity]]:
    found = yield from guide.collect(guide.settings.band.pause_s, needed)
    for name in needed:
        column = guide.emg.channels.index(name)
        if (level := fmean(a.activation[column] for a in found)) > _RELAXED:
            raise MyostrideError(
                f"{name} is at {level:.0%} of MVC with the band silent; "
                "relax fully, or measure rest and MVC again"
            )
    return found
