"""Names and messages as a page shows them."""

from typing import Literal

Tone = Literal["good", "plain", "warning", "bad", "stale", "absent"]


def words(name: str) -> str:
    """A name such as stairs_up as a person writes it."""
    return sentence(name.replace("_", " "))


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def full_sentence(text: str) -> str:
    return sentence(text).removesuffix(".") + "."
