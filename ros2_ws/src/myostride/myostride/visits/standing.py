"""Where a wearer stands, in words: all that decides what the leg does for them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from myostride.control.registry import usable_controllers
from myostride.control.tunables import tunables_of
from myostride.errors import InputError
from myostride.profile import Profile
from myostride.protocols.origins import QUANTITIES, origin_words
from myostride.protocols.wearer_file import WearerFile
from myostride.settings import unit_of

NOT_ENTERED = "Not entered, so the leg takes the rig's values"


def standing_words(wearer: WearerFile, profile: Profile | None) -> dict[str, str]:
    body = wearer.physique
    tried = {k: v for k, v in wearer.settings.items() if wearer.kept.get(k) != v}
    words = {
        "Mass, height and side": f"{body}; entered {body.at:%Y-%m-%d}" if body else NOT_ENTERED,
        **{QUANTITIES[name]: origin_words(profile, name) for name in ("levels", "walk_peak")},
        "Kept settings": settings_words(wearer.kept) or "None",
        "Tried, and not kept": settings_words(tried),
        "Decoder": wearer.decoders[-1] if wearer.decoders else "None of their own",
        "Clearance level": wearer.level or "",
    }
    return {name: text for name, text in words.items() if text}


def settings_words(changes: Mapping[str, Any]) -> str:
    return "; ".join(f"{title_of(key)} {value_words(key, v)}" for key, v in changes.items())


def title_of(key: str) -> str:
    """A tunable setting's title, or else the key."""
    for controller in usable_controllers():
        with suppress(InputError):
            for tunable in tunables_of(controller):
                if tunable.key == key and tunable.title:
                    return tunable.title
    return key


def value_words(key: str, value: Any) -> str:
    if type(value) not in (int, float):
        return str(value)
    return f"{value:g} {unit_of(key)}".rstrip().replace(" °", "°")
