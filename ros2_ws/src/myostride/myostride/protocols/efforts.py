"""From measured envelopes to a profile, and the reasons why that can fail."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Literal

import numpy as np

from myostride.errors import InputError
from myostride.hardware import EmgSettings
from myostride.profile import AUTO, ChannelCalibration, Profile
from myostride.protocols.origins import measured, origin_words, standing_of
from myostride.protocols.settings import CalibrationSettings
from myostride.signal.filters import Array
from myostride.signal.roles import roles_of

Direction = Literal["flexion", "extension"]
LevelRule = Literal["means", "extremes"]
"""Rest and MVC as RMS values (Moreira et al.), or as the lowest and highest (Tilleman 2023)."""

_OPPOSITE: dict[Direction, Direction] = {"flexion": "extension", "extension": "flexion"}
_UNEVEN_REPEATS = 2.0
_MAX_WALK_PEAK_MVC = 2.0


@dataclass(frozen=True)
class Efforts:
    """Envelopes at rest and in each contraction: a row per instant and a column per channel."""

    channels: tuple[str, ...]
    rest: Array
    bouts: Mapping[Direction, Sequence[Array]]
    faulty: frozenset[str] = frozenset()
    """Channels that could not be trusted at some time."""

    def baseline(self) -> Array:
        return _rms(self.rest)

    def mean(self, direction: Direction) -> Array:
        """Each channel's RMS in each contraction, averaged (Moreira et al., eq. 1 and 2)."""
        return np.asarray(np.mean([_rms(bout) for bout in self.bouts[direction]], axis=0))


def muscles_of(emg: EmgSettings, profile: Profile | None) -> dict[Direction, str]:
    """The channel to calibrate in each direction. A drive channel on its own is a flexor."""
    flexor, extensor, drive = roles_of(emg, profile)
    if flexor is None and drive != extensor:
        flexor = drive
    named: dict[Direction, str | None] = {"flexion": flexor, "extension": extensor}
    muscles = {direction: name for direction, name in named.items() if name}
    if not muscles:
        raise InputError("no channel has a role: set emg.flexor, emg.extensor or emg.drive")
    return muscles


def calibrated(
    profile: Profile,
    emg: EmgSettings,
    chain: str,
    efforts: Efforts,
    method: LevelRule,
    settings: CalibrationSettings,
) -> Profile:
    """`profile` with new rest and MVC levels, or an InputError that says what went wrong.

    EMGmax and the thresholds keep their shares of MVC, since the electrodes' gain moves them all.
    Another chain sees other peaks, so after a change of chain EMGmax must be measured again.
    """
    muscles = muscles_of(emg, profile)
    _check(efforts, muscles, roles_of(emg, profile).drive, settings)
    if method == "means":
        rests = efforts.baseline()
        tops = {direction: efforts.mean(direction) for direction in efforts.bouts}
    else:
        rests = efforts.rest.min(axis=0)
        tops = {way: np.vstack(bouts).max(axis=0) for way, bouts in efforts.bouts.items()}
    own = {name: direction for direction, name in muscles.items()}
    if (profile.chain or "standard") not in (AUTO, chain):
        profile = with_channels(profile, {name: {"walk_peak": None} for name in profile.channels})
    channels = {}
    for i, name in enumerate(efforts.channels):
        mvc = tops[own[name]][i] if name in own else max(top[i] for top in tops.values())
        if name not in efforts.faulty and mvc > settings.min_mvc_over_rest * rests[i]:
            channels[name] = _carried_over(profile.channels.get(name), float(rests[i]), float(mvc))
    profile = profile.model_copy(update={"channels": channels, "unit": emg.unit, "chain": chain})
    return measured(profile, "levels", method)


def doubts(efforts: Efforts, muscles: Mapping[Direction, str]) -> list[str]:
    """What is worth a second try, though the calibration stands."""
    found = []
    for direction, name in muscles.items():
        levels = [_rms(bout)[efforts.channels.index(name)] for bout in efforts.bouts[direction]]
        if max(levels) > _UNEVEN_REPEATS * min(levels):
            found.append(f"the strongest {direction} was over twice the weakest")
    return found


def best_pair(efforts: Efforts, settings: CalibrationSettings) -> tuple[str, str]:
    """The flexor and extensor whose difference best tells the two efforts apart.

    A channel's merit for a direction is how far its level in that effort stands above both rest
    and the opposite effort, as a share of that level. A pair is as good as the sum of the two.
    """
    rest = efforts.baseline()
    merits = {}
    for direction, opposite in _OPPOSITE.items():
        own, other = efforts.mean(direction), efforts.mean(opposite)
        merits[direction] = {
            name: 1 - max(other[i], rest[i]) / own[i]
            for i, name in enumerate(efforts.channels)
            if name not in efforts.faulty
            and own[i] > settings.min_mvc_over_rest * rest[i]
            and other[i] - rest[i] < settings.max_crosstalk * (own[i] - rest[i])
        }
        if not merits[direction]:
            raise InputError(
                f"no electrode answers clearly to {direction} alone; "
                "check their places, and that only one muscle contracts at a time"
            )
    flexors, extensors = merits["flexion"], merits["extension"]
    pairs = [
        (f, e) for f, e in permutations(efforts.channels, 2) if f in flexors and e in extensors
    ]
    return max(pairs, key=lambda pair: flexors[pair[0]] + extensors[pair[1]])


def with_walk_peak(
    profile: Profile, emg: EmgSettings, peaks: Sequence[float], settings: CalibrationSettings
) -> Profile:
    """`profile` with the mean of the strides' `peaks` as EMGmax (Hunt et al. 2021)."""
    name = drive_of(profile, emg)
    levels = profile.channels[name]
    if len(peaks) < 3:
        raise InputError(f"{name} shows {len(peaks)} strides, and EMGmax needs at least 3")
    peak = float(np.mean(peaks))
    share = (peak - levels.rest) / (levels.mvc - levels.rest)
    if share < settings.min_walk_peak_mvc or peak < 2 * levels.rest:
        raise InputError(
            f"{name} is near rest in walking ({max(share, 0):.0%} of MVC), so the slightest "
            "effort would give full torque; check the electrode"
        )
    if share > _MAX_WALK_PEAK_MVC:
        raise InputError(
            f"{name} peaks at {share:.1f} times its MVC in walking; "
            "check for a loose electrode, and repeat the MVC"
        )
    return measured(with_channels(profile, {name: {"walk_peak": peak}}), "walk_peak")


def drive_of(profile: Profile, emg: EmgSettings) -> str:
    """The calibrated channel that sets the knee's torque, or an InputError."""
    if (name := roles_of(emg, profile).drive) is None:
        raise InputError("EMGmax belongs to the channel emg.drive, and the rig has none")
    require_calibrated(profile, (name,))
    return name


def pair_of(profile: Profile, emg: EmgSettings) -> tuple[str, str]:
    """The calibrated flexor and extensor, or an InputError."""
    flexor, extensor, _ = roles_of(emg, profile)
    if flexor is None or extensor is None:
        raise InputError("this needs both emg.flexor and emg.extensor")
    require_calibrated(profile, (flexor, extensor))
    return flexor, extensor


def require_calibrated(profile: Profile, names: Sequence[str]) -> None:
    for name in names:
        if name not in profile.channels:
            raise InputError(f"{name} is not calibrated; measure rest and MVC first")


def with_pair(profile: Profile, flexor: str, extensor: str) -> Profile:
    """`profile` with the electrodes that have been found best."""
    return measured(
        profile.model_copy(update={"flexor": flexor, "extensor": extensor}), "electrodes"
    )


def without_leak(profile: Profile) -> Profile:
    """`profile`, after a change that makes the band leak otherwise."""
    unmeasured = {"leak": None, "ring_down_ms": None}
    return with_channels(profile, dict.fromkeys(profile.channels, unmeasured))


def with_channels(profile: Profile, changes: Mapping[str, Mapping[str, object]]) -> Profile:
    """`profile` with some fields of some channels replaced."""
    channels = {
        name: ChannelCalibration.model_validate({**levels.model_dump(), **changes.get(name, {})})
        for name, levels in profile.channels.items()
    }
    return profile.model_copy(update={"channels": channels})


def level_facts(profile: Profile, names: Sequence[str]) -> dict[str, str]:
    """The levels of some channels, in words."""
    scale, unit = (1e6, "µV") if profile.unit == "V" else (1.0, profile.unit)
    facts = {}
    for name in names:
        c = profile.channels[name]
        levels = {"rest": c.rest, "MVC": c.mvc, "EMGmax": c.walk_peak}
        words = (f"{k} {float(f'{scale * v:.3g}'):g}" for k, v in levels.items() if v is not None)
        facts[name] = f"{', '.join(words)} {unit}".rstrip()
    if standing_of(profile, "walk_peak") not in ("absent", "measured"):
        facts["EMGmax"] = origin_words(profile, "walk_peak")
    return facts


def _check(
    efforts: Efforts,
    muscles: Mapping[Direction, str],
    drive: str | None,
    settings: CalibrationSettings,
) -> None:
    rest = dict(zip(efforts.channels, efforts.baseline(), strict=True))
    means = {d: dict(zip(efforts.channels, efforts.mean(d), strict=True)) for d in efforts.bouts}
    for name in dict.fromkeys(filter(None, (*muscles.values(), drive))):
        best = max(mean[name] for mean in means.values())
        if name in efforts.faulty:
            raise InputError(f"{name} was flat, clipped or missing for part of the time")
        if best <= settings.min_mvc_over_rest * rest[name]:
            raise InputError(
                f"{name}: MVC is near rest ({best:.3g} against {rest[name]:.3g}, where "
                f"{settings.min_mvc_over_rest:g} times rest is needed); check the electrode's "
                "contact, and that the wearer relaxed and then contracted. A weak muscle stands "
                "out more with preprocessing.chain: standard"
            )
    if len(muscles) < 2:
        return
    rises = {
        direction: (means[direction][name] - rest[name], means[other][name] - rest[name])
        for direction, other in _OPPOSITE.items()
        for name in (muscles[direction],)
    }
    if all(crossed > own for own, crossed in rises.values()):
        raise InputError(
            f"the electrodes look swapped: {muscles['flexion']} answers to extension and "
            f"{muscles['extension']} to flexion; swap the leads, or choose the electrodes again"
        )
    for direction, (own, crossed) in rises.items():
        name = muscles[direction]
        weak = own + rest[name] <= settings.min_mvc_over_rest * rest[name]
        if weak or crossed >= settings.max_crosstalk * own:
            raise InputError(
                f"{name} does not tell {direction} from {_OPPOSITE[direction]}; "
                "move the electrode, or practise contracting one muscle at a time"
            )


def _carried_over(old: ChannelCalibration | None, rest: float, mvc: float) -> ChannelCalibration:
    if old is None:
        return ChannelCalibration(rest=rest, mvc=mvc)
    scale = (mvc - rest) / (old.mvc - old.rest)
    peak, threshold = (v and rest + (v - old.rest) * scale for v in (old.walk_peak, old.threshold))
    # The leak depends on where the electrodes now lie, so it is not carried over.
    return ChannelCalibration(rest=rest, mvc=mvc, walk_peak=peak, threshold=threshold)


def _rms(envelopes: Array) -> Array:
    return np.asarray(np.sqrt(np.mean(np.square(envelopes), axis=0)))
