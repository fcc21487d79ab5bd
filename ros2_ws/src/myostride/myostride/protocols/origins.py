"""Whether, and when, each part of a profile was measured on its wearer."""

from typing import Literal, get_args

from myostride.profile import Origin, Profile, Quantity

QUANTITIES: dict[Quantity, str] = {
    "electrodes": "Choice of electrodes",
    "levels": "Rest and MVC",
    "walk_peak": "EMGmax",
    "threshold": "Thresholds of effort",
    "pulse_ms": "Pulse lengths",
    "leak": "Leak",
}
Standing = Literal["absent", "assumed", "unknown", "measured", "rescaled"]

_FOLLOW_THE_MVC: tuple[Quantity, ...] = ("walk_peak", "threshold")
_WORDS: dict[Standing, str] = {
    "absent": "Not measured",
    "assumed": "Not measured: a stand-in value",
    "unknown": "On file, but not known to be measured",
    "measured": "Measured",
    "rescaled": "Measured",
}


def measured(profile: Profile, quantity: Quantity, rule: str = "") -> Profile:
    """`profile`, saying that `quantity` has just been measured. Saving it adds the time."""
    origins = {quantity: Origin(measured=True, rule=rule)}
    for other in _FOLLOW_THE_MVC if quantity == "levels" else ():
        if origin := profile.origins.get(other):
            origins[other] = origin.model_copy(update={"rescaled": True})
    return profile.with_origins(origins)


def assumed(profile: Profile) -> Profile:
    """`profile`, saying that none of its values is its wearer's own."""
    held = (quantity for quantity in get_args(Quantity) if _holds(profile, quantity))
    return profile.with_origins(dict.fromkeys(held, Origin(measured=False)))


def standing_of(profile: Profile | None, quantity: Quantity) -> Standing:
    if profile is None or not _holds(profile, quantity):
        return "absent"
    if (origin := profile.origins.get(quantity)) is None:
        return "unknown"
    if not origin.measured:
        return "assumed"
    return "rescaled" if origin.rescaled else "measured"


def origin_words(profile: Profile | None, quantity: Quantity) -> str:
    standing = standing_of(profile, quantity)
    words = _WORDS[standing]
    if profile and standing in ("measured", "rescaled") and (at := profile.origins[quantity].at):
        words += f" {at:%Y-%m-%d %H:%M}"
    return words + ", and since scaled to a new MVC" * (standing == "rescaled")


def _holds(profile: Profile, quantity: Quantity) -> bool:
    if quantity == "electrodes":
        return profile.flexor is not None
    if quantity == "pulse_ms":
        return profile.pulse_ms is not None
    levels = profile.channels.values()
    return any(quantity == "levels" or getattr(own, quantity) is not None for own in levels)
