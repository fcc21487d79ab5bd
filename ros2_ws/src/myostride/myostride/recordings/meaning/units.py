"""Units as files spell them, and their size in SI."""

import math
import re
import unicodedata
from typing import NamedTuple

STANDARD_GRAVITY_M_S2 = 9.80665
_DEGREE = math.pi / 180


class Unit(NamedTuple):
    """A known unit: our spelling, its SI unit, and how many of those it is."""

    name: str
    si: str
    factor: float


# Spellings are matched without letter case, spaces, dots or hyphens.
_SPELLINGS = {
    Unit("V", "V", 1.0): "v volt volts",
    Unit("mV", "V", 1e-3): "mv millivolt millivolts",
    Unit("uV", "V", 1e-6): "uv microvolt microvolts",
    Unit("nV", "V", 1e-9): "nv nanovolts",
    Unit("rad", "rad", 1.0): "rad radian radians",
    Unit("deg", "rad", _DEGREE): "deg degs degree degrees",
    Unit("rad/s", "rad/s", 1.0): "rad/s rad/sec radians/s radps",
    Unit("deg/s", "rad/s", _DEGREE): "deg/s deg/sec degrees/s degrees/sec degrees/second dps",
    Unit("rpm", "rad/s", math.tau / 60): "rpm",
    Unit("m/s^2", "m/s^2", 1.0): "m/s2 m/s/s m/sec2 mps2 ms2",
    Unit("mm/s^2", "m/s^2", 1e-3): "mm/s2 mm/s/s",
    Unit("rad/s^2", "rad/s^2", 1.0): "rad/s2 rad/s/s",
    Unit("deg/s^2", "rad/s^2", _DEGREE): "deg/s2 deg/s/s",
    Unit("g", "m/s^2", STANDARD_GRAVITY_M_S2): "g",
    Unit("mg", "m/s^2", STANDARD_GRAVITY_M_S2 / 1000): "mg",
    Unit("N", "N", 1.0): "n newton newtons nt",
    Unit("kN", "N", 1e3): "kn",
    Unit("kgf", "N", STANDARD_GRAVITY_M_S2): "kgf",
    Unit("gf", "N", STANDARD_GRAVITY_M_S2 / 1000): "gf gram grams",
    Unit("lbf", "N", 4.4482216152605): "lbf",
    Unit("N m", "N m", 1.0): "nm newtonmeter newtonmeters newtonmetres",
    Unit("N mm", "N m", 1e-3): "nmm mmn newtonmillimeter",
    Unit("Pa", "Pa", 1.0): "pa",
    Unit("kPa", "Pa", 1e3): "kpa",
    Unit("T", "T", 1.0): "tesla",
    Unit("uT", "T", 1e-6): "ut microtesla",
    Unit("nT", "T", 1e-9): "nanotesla",
    Unit("gauss", "T", 1e-4): "gauss",
    Unit("mgauss", "T", 1e-7): "mgauss milligauss",
    Unit("degC", "degC", 1.0): "degc celsius",
    Unit("m", "m", 1.0): "m meter meters metres",
    Unit("cm", "m", 1e-2): "cm",
    Unit("mm", "m", 1e-3): "mm",
    Unit("m/s", "m/s", 1.0): "m/s mps",
    Unit("min", "s", 60.0): "min minutes",
    Unit("s", "s", 1.0): "s sec secs second seconds",
    Unit("ms", "s", 1e-3): "ms msec millis millisec millisecond milliseconds",
    Unit("us", "s", 1e-6): "us usec micros microsec microseconds",
    Unit("ns", "s", 1e-9): "ns nsec nanoseconds",
}
_KNOWN = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_BY_NAME = {unit.name: unit for unit in _SPELLINGS}
_SYMBOLS = str.maketrans(
    {"\u03bc": "u", "\xb0": "deg", "\xba": "deg", "\xb2": "2"} | dict.fromkeys(" .-*^()\xb7")
)
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[]((?:[^()\[\]]|\([^()]{1,6}\)){1,24})[)\]]")
_SUFFIX = re.compile(r"[_ /]((?:rad|deg|m)[_/]s(?:\^?2)?|[^\W_]+)$", re.IGNORECASE)
_ONLY_AFTER = {"N": "force|load|grf|f_?[xyz]", "g": "acc", "min": "time", "mg": "acc", "m": "pos"}
"""Endings that more often mean a count, a minimum, a muscle or the like than a unit."""
_NO_UNIT = re.compile(r"no[ _]?units?|unitless|dimensionless", re.IGNORECASE)
_OTHER_UNITS = re.compile(
    r"%.*|a\.?u\.?|counts?|bits|adc|ticks|local.flux|hz|kg|w|bw|[^/]+/.+", re.IGNORECASE
)


def known_unit(text: str) -> Unit | None:
    """The unit that `text` spells, if it is one that can be turned into SI."""
    plain = unicodedata.normalize("NFKC", text.casefold().translate(_SYMBOLS))
    return _BY_NAME.get(text) or _KNOWN.get(plain)


def si_scale(text: str) -> tuple[str, float]:
    """The SI unit of `text` and the factor that gives it; `text` and 1 if it has no known scale."""
    unit = known_unit(text)
    return (unit.si, unit.factor) if unit else (text, 1.0)


def spell(text: str) -> str:
    """Our spelling of a known unit; any other as it is."""
    unit = known_unit(text)
    return unit.name if unit else "" if _NO_UNIT.fullmatch(text) else text.strip()


def unbracketed(text: str) -> str:
    """A unit without the brackets around it: [mV] is mV, and m/(s^2) stays whole."""
    return text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]") else text


def is_unit(text: str) -> bool:
    """Whether `text` is a unit, be it one with no SI scale such as %MVC."""
    return bool(known_unit(text) or _OTHER_UNITS.fullmatch(text) or _NO_UNIT.fullmatch(text))


def split_unit(heading: str) -> tuple[str, str]:
    """Name and unit of a column. "EMG (mV)" loses its brackets; knee_deg keeps its name."""
    heading = heading.strip().translate(_WIDE_BRACKETS)
    bracketed = _BRACKETED.fullmatch(heading[-300:])
    if bracketed and bracketed[1] and is_unit(bracketed[2].strip()):
        return heading[: len(heading) - len(bracketed[0])] + bracketed[1], spell(bracketed[2])
    suffix = _SUFFIX.search(heading[-30:])
    unit = known_unit(suffix[1].replace("_", "/")) if suffix else None
    fits = unit and re.search(_ONLY_AFTER.get(unit.name, ""), heading, re.IGNORECASE)
    return heading, unit.name if unit and fits else ""
