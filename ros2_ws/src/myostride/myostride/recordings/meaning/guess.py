"""What a channel's name and unit suggest: its kind, its role and its side."""

import re
from functools import lru_cache
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from myostride.channels import ChannelInfo, Kind
from myostride.recordings.meaning.units import known_unit, spell
from myostride.recordings.model import Channel, Role, Side

LEVEL_BELOW_HZ = 200.0
"""Raw EMG is not sampled this slowly, so a muscle's channel below it holds a level."""
TELLING = 300
"""Only so many characters of a name are searched, as a pattern starts again at each."""

# Patterns are searched in `words_of(name)`. Flexors and extensors are in order of preference.
FLEXORS = (
    r"biceps? ?fem|bi ?fem|bicipite|\b[lr]?bf(lh|sh)?\b|\b[lr]bic\b",
    r"hamstring|\bhams?\b|isquio|ischio|\b[lr]isc\b",
    r"semi ?t|\b[lr]?st\b",
    r"semi ?m|\bsm\b",
    r"\bflexor\b(?! (dig|carp|hal|pol))",
)
EXTENSORS = (
    r"\b[lr]?re[ct]t?(us|o)? ?(fem|ant)|\b[lr]?rf\b|\b[lr]rec\b",
    r"\bquad",
    r"\b[lr]?vas(t|tus|to)? ?l|\b[lr]?vl\b",
    r"\b[lr]?vas(t|tus|to)? ?[mi]|\b[lr]?vmo?\b|\b[lr]vas\b",
    r"\bextensor\b(?! (dig|carp|hal|pol))",
)
_MUSCLE = "|".join(
    (
        *FLEXORS,
        *EXTENSORS,
        r"emg|\bexg\b|muscle|flexor|extensor|gastroc|\bgas\b|\bsole(us|o)|tibial[ie]|\btib ?ant",
        r"glut|perone|fibularis|gracilis|sartorius|adductor|biceps|triceps|deltoid|trapez|erector",
        r"\brectus|\bvast|\btensor fa|\badd ?(mag|long|brev)|\bjum|\bcalf",
        r"masseter|brachi|pector|latissimus|psoas",
        r"\b([lr]?ta|sol|tfl|gm|gl|mg|lg|gmed|gmax)\b",
    )
)
_NOT_MUSCLE = (
    r"\b(eeg|ecg|ekg|eog|eda|gsr|ppg|resp|sync|trig|trigger|battery|supply|voltage|status|marker)\b"
    r"|^(fp|af|fc|cp|po|ft|tp|[fcpto]) ?(\d\d?|z)( |$)"
)
_LEVEL = r"\b(env|envelope|rms|mav|level|activation|activity|normali[sz]ed|rectified|mvc)\b"
_SENSORS: dict[Kind, str] = {
    "accel": r"\bacc(el\w*)?[xyz]?\b|^a ?[xyz]$",
    "gyro": r"\bgyro?(scope)?[xyz]?\b|^g ?[xyz]$|angular velocity [xyz]",
    "magnetometer": r"(?<!add )(?<!adductor )\bmag(n|net\w*)?[xyz]?\b",
}
_SENSOR_UNITS = {"accel": "m/s^2", "gyro": "rad/s", "magnetometer": "T"}
_FIELD_UNITS = {"g": "gauss", "mg": "mgauss"}
"""What G and mG mean beside a magnetometer."""
_BY_UNIT: dict[str, Kind] = {
    "rad": "angle",
    "rad/s": "speed",
    "m/s^2": "accel",
    "N": "load",
    "N m": "torque",
    "Pa": "pressure",
    "T": "magnetometer",
    "degC": "temperature",
    "rad/s^2": "other",
    "m": "other",
    "m/s": "other",
    "s": "other",
}
_BY_NAME: dict[Kind, str] = {
    "other": r"\b(cop|stiffness|damping|power|gain)\b|force p [xyz]|force p[xyz]",
    "torque": r"torque|moment|\bm ?[xyz]\b",
    "load": r"force|\bload|\b[lr]?v?grf|\bf ?[xyz]\b",
    "pressure": r"pressure|\bfsr\b|foot ?switch",
    "temperature": r"\btemp(erature)?\b",
    "speed": r"velocity|\bvel\b|(knee|ankle|hip|thigh|shank).* speed",
    "angle": r"angle|\btheta|gonio|flexion|flexo ext|\b(roll|pitch|yaw)\b|^(knee|ankle|hip)$",
    "nerve": r"nerve|\beng\b|neural",
}
_NOT_MEASURED = (
    r"\b(des|desired|target|ref|reference|setpoint|eq|equilibrium|error|limit|beta|motor|abs)\b"
    r"|adduct|abduct|rotation|varus|valgus|inversion|eversion"
)
_VERTICAL = r"vertical|\bvgrf|\bf ?z\b|(force|grf).* z\b"
_ACROSS = r"\b[fv]?[xy]\b|shear|lateral|anterior|\b(ap|ml)\b"


@lru_cache(maxsize=2**14)
def words_of(name: str) -> str:
    """`name` as lower-case words: LoadCell.Fz1 becomes "load cell fz 1"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name[:TELLING])
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def guess_channel(
    name: str,
    values: NDArray[Any],
    rate_hz: float,
    unit: str = "",
    start_s: float = 0.0,
    kind: Kind | None = None,
) -> Channel:
    """A channel with its role and side guessed, and its kind too unless that is given."""
    unit, words = spell(unit), words_of(name)
    if unit == "g" and re.search(r"\b(load|weight|mass)", words):
        unit = "gf"
    kind = kind or _kind(words, unit)
    if kind == "magnetometer":
        unit = _FIELD_UNITS.get(unit, unit)
    if kind == "emg" and rate_hz < LEVEL_BELOW_HZ and is_rectified(values):
        kind = "emg_level"
    info = ChannelInfo(name, kind, unit, float(rate_hz))
    return Channel(info, values, float(start_s), _role(words, kind), side_of(name))


def is_rectified(values: NDArray[Any]) -> bool:
    """Whether `values` stay above zero, but for the undershoot of a smoothing filter."""
    probe = np.nan_to_num(values[:100_000].astype(np.float64))
    return bool(-probe[probe < 0].sum() <= 0.05 * probe[probe > 0].sum())


def is_emg_by_unit_alone(channel: Channel) -> bool:
    """Whether `channel` is taken for EMG although its name tells of no muscle."""
    named = _kind(words_of(channel.name), "") != "other"
    return channel.kind in ("emg", "emg_level") and channel.unit in ("mV", "uV") and not named


def _kind(words: str, unit: str) -> Kind:
    for kind, pattern in _SENSORS.items():
        # An analog sensor is in volts. Any other unit outweighs the name: "force mag" is a size.
        stated = known_unit(_FIELD_UNITS.get(unit, unit) if kind == "magnetometer" else unit)
        if re.search(pattern, words) and (not stated or stated.si in ("V", _SENSOR_UNITS[kind])):
            return kind
    known = known_unit(unit)
    if known and known.si in _BY_UNIT:
        axis = known.si == "rad/s" and re.search(r"\b[xyz]\b", words)
        return "gyro" if axis else _BY_UNIT[known.si]
    muscle: Kind = "emg_level" if re.search(_LEVEL, words_of(f"{words} {unit}")) else "emg"
    if "emg" in words:
        return "other" if re.search(r"\bstatus\b", words) else muscle
    if unit == "uV" and re.search(_NOT_MUSCLE, words):
        return "other"  # On the scalp, Fz is an electrode.
    for kind, pattern in _BY_NAME.items():
        if re.search(pattern, words):
            return kind
    if re.search(_NOT_MUSCLE, words):
        return "other"
    return muscle if re.search(_MUSCLE, words) or unit in ("mV", "uV") else "other"


def _role(words: str, kind: Kind) -> Role:
    if re.search(_NOT_MEASURED, words):
        return ""
    if kind == "load":
        bears = re.search(r"\bload|grf|ground|foot|plate|insole|^(\w+ )?(force|fz)\b", words)
        along = re.search(_VERTICAL, words) or not re.search(_ACROSS, words)
        return "load" if (bears or re.search(_VERTICAL, words)) and along else ""
    part = re.search(r"\b[lr]?(hip|knee|ankle|thigh|shank)", words)
    if part is None or re.search(r"\b[yz]\b", words):
        return ""
    roles: dict[str, Role] = {role: role for role in get_args(Role)}
    return roles.get(f"{part[1]}_{kind}", "")


def side_of(name: str) -> Side:
    """The side of the body that `name` tells."""
    words = words_of(name)
    if re.search(r"\b(other|contralateral|intact|sound)\b", words):
        return "other"
    left = re.search(r"\b(left|l(?! \d)|lt|l(hip|knee|ankle|bf|rf|vl|vm|ta|grf))\b", words)
    right = re.search(r"\b(right|r(?! \d)|rt|r(hip|knee|ankle|bf|rf|vl|vm|ta|grf))\b", words)
    if bool(left) == bool(right):
        return ""
    return "left" if left else "right"
