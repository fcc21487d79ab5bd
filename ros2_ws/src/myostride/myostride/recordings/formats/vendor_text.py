"""Vendors' text exports that are one table, each described by what its header adds."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from myostride.errors import InputError
from myostride.recordings.formats.delimited import from_columns
from myostride.recordings.meaning.guess import TELLING
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.meaning.units import known_unit, spell, split_unit
from myostride.recordings.model import Recording
from myostride.recordings.tables.cells import key_of
from myostride.recordings.tables.columns import Columns, read_columns
from myostride.recordings.tables.headings import ColumnHeading, headings_of, stated_rate
from myostride.recordings.tables.numbers import header_number, parse_number


class Described(NamedTuple):
    """A table, and what its header says of it."""

    table: Columns
    headings: list[ColumnHeading]
    rate_hz: float
    origin_s: float = 0.0
    rows: float = math.nan
    """How many there should be, at least."""


def _plain(path: Path, table: Columns) -> Described:
    headings, titles = headings_of(path, table)
    return Described(table, headings, stated_rate(titles))


@dataclass(frozen=True)
class VendorLayout:
    """How one vendor lays a table out. Patterns are regular expressions, in any letter case."""

    name: str
    signature: str
    """Is found in the opening lines."""
    after: str | None = None
    """Matches the last line of the header, where that could pass for a row."""
    describe: Callable[[Path, Columns], Described] = _plain
    units: Mapping[str, str] = field(default_factory=dict)
    """What the vendor documents and the file leaves out, by a pattern for a column's name."""
    note: str = ""

    def read(self, path: Path, mapping: ChannelMap) -> Recording:
        """Read a file of this layout."""
        table, headings, rate_hz, origin_s, rows = self.describe(
            path, read_columns(path, mapping, self.after)
        )
        headings = [replace(h, unit=h.unit or self._unit_of(h.name[-TELLING:])) for h in headings]
        recording = from_columns(path, self.name, table, headings, mapping, rate_hz)
        notes = (*recording.notes, *filter(None, [self.note]))
        if (count := len(table.values)) < rows:
            notes += (f"The file may be cut short: it has {count} rows, and states {rows:.0f}.",)
        return replace(recording, notes=notes, origin_s=recording.origin_s or origin_s)

    def _unit_of(self, name: str) -> str:
        return next((u for p, u in self.units.items() if re.search(p, name, re.IGNORECASE)), "")


def _keyed(table: Columns) -> dict[str, list[str]]:
    """The lines of a header by their first cell."""
    return {cells[0].casefold(): cells[1:] for cells in map(table.cells, table.above) if cells}


def _setting(table: Columns, pattern: str) -> str:
    found = re.search(pattern, "\n".join(line[:500] for line in table.above), re.IGNORECASE)
    return found[1] if found else ""


def _stated(table: Columns, pattern: str) -> float:
    """A number that the header can do without; NaN if it is absent or garbled."""
    return parse_number(_setting(table, pattern).replace(",", ".")) or math.nan


def _check_width(path: Path, table: Columns, named: int, extra: tuple[int, ...] = (0,)) -> int:
    """How many columns stand before the named ones. `extra` is how many may."""
    if (width := table.values.shape[1]) - named not in extra or not named:
        raise InputError(f"{path}: the header names {named} channels, but the rows have {width}")
    return int(width - named)


def _biopac(path: Path, table: Columns) -> Described:
    """A period, a name and a unit for each channel, their numbers, and their counts of samples."""
    lines = [line.strip(' \t,;"') for line in table.above]
    at = next((i for i, line in enumerate(lines) if re.fullmatch(r"\d+ channels?", line, re.I)), 0)
    end = max(
        (i for i, line in enumerate(lines) if re.match(_BIOPAC_COLUMNS, line, re.I)), default=0
    )
    headings: list[ColumnHeading] = []
    about, count = lines[at + 1 : end], sum(c[:2].upper() == "CH" for c in table.cells(lines[end]))
    about = about[: 2 * count]
    for index, line in enumerate(about):
        # A channel without a unit leaves a blank line, which is not among these.
        paired = index % 2 if len(about) == 2 * count else known_unit(line)
        if paired and headings:
            headings[-1] = ColumnHeading(headings[-1].name, spell(line))
        else:
            headings.append(ColumnHeading(line))
    times = _check_width(path, table, len(headings), (len(table.cells(lines[end])) - count,))
    first = table.values[0, times:]
    rest = table.values[1:100, times:]
    # Without a time to be absent, the counts stand out by matching the rows, or by being whole.
    counts = not (first % 1).any() and (
        first.max() == len(table.values) - 1
        or (first.max() > len(table.values) and (rest % 1).any())
    )
    rows = _stated(table, r"\b(\d+) samples")
    if np.isnan(table.values[0, 0]) if times else counts:
        table, rows = table.below(1), first.max()
    period = header_number(path, _setting(table, r"([\d.,e+-]{1,30}) ?\w+/sample"))
    unit = known_unit(_setting(table, r"\d ?([a-z]+)/sample"))
    rate_hz = 1 / (period * unit.factor) if unit and period > 0 else math.nan
    # The times have too few digits to tell samples apart.
    clock = known_unit(table.cells(lines[end])[0]) if times and len(table.values) else None
    origin_s = float(np.nan_to_num(table.values[0, 0])) * clock.factor if clock else 0.0
    return Described(table.beyond(times), headings, rate_hz, origin_s, rows)


def _cortex(path: Path, table: Columns) -> Described:
    """Counts of a converter, with each channel's range in mV."""
    keyed, bits = _keyed(table), int(_setting(table, r"bitdepth:\W*(\d\d?)\b") or 0)
    names, ranges = keyed.get("name", []), keyed.get("range", [])
    _check_width(path, table, len(names), (1,))
    headings = [ColumnHeading(name, "counts") for name in names]
    if bits and len(ranges) == len(names) and not _setting(table, r"polarity:\W*(unipolar)"):
        volts = [2e-3 * header_number(path, range_mv) / 2**bits for range_mv in ranges]
        headings = [ColumnHeading(name, "V", v) for name, v in zip(names, volts, strict=True)]
    rate_hz = header_number(path, _setting(table, r"preciserate:\W*(\d+(?:[.,]\d+)?)"))
    rows = np.floor(rate_hz * _stated(table, r"duration\(sec\.\):\W*(\d+(?:[.,]\d+)?)"))
    return Described(table, [ColumnHeading("time", "s"), *headings], rate_hz, rows=rows)


def _noraxon(path: Path, table: Columns) -> Described:
    """A row of keys and one of their values. A lone signal's column is called "value"."""
    rows = [table.cells(line) for line in table.above]
    at = next((i for i, row in enumerate(rows[:-1]) if "begintime" in map(key_of, row)), 0)
    about = dict(zip(map(key_of, rows[at]), [*rows, []][at + 1], strict=False))
    signal, unit = about.get("name") or path.stem, spell(about.get("units", ""))
    headings = []
    for heading in (ColumnHeading(*split_unit(cell)) for cell in rows[-1]):
        if (name := heading.name.casefold()) == "time":
            heading = ColumnHeading(heading.name, heading.unit or about.get("timeunits", "s"))
        elif name in ("value", "x", "y", "z"):
            heading = ColumnHeading(f"{signal} {name}".removesuffix(" value"), unit)
        headings.append(heading)
    rate_hz = header_number(path, about.get("frequency", ""))
    return Described(table, headings, rate_hz, rows=parse_number(about.get("count", "")) or 0)


def _qualisys(path: Path, table: Columns) -> Described:
    """Keys and values, then analog channels, a plate or markers, maybe after sample and time."""
    keyed = _keyed(table)
    if len(set(rates := keyed.get("channel_frequencies", []))) > 1:
        raise InputError(f"{path}: the channels differ in rate; export the trial as C3D instead")
    rate_hz = header_number(path, "".join((rates or keyed.get("frequency", []))[:1]))
    if names := keyed.get("channel_names"):
        units = keyed.get("channel_units", []) + [""] * len(names)
        headings = [ColumnHeading(n, spell(unit)) for n, unit in zip(names, units, strict=False)]
    elif names := keyed.get("marker_names"):
        headings = [ColumnHeading(f"{name} {axis}", "mm") for name in names for axis in "XYZ"]
    elif len(table.cells(table.above[-1])) == table.values.shape[1]:
        headings = [ColumnHeading(name) for name in table.cells(table.above[-1])]
    else:
        parts = ("Force", "Moment", "COP") if "force_plate_name" in keyed else ()
        headings = [ColumnHeading(f"{part}_{axis}") for part in parts for axis in "XYZ"]
    if _check_width(path, table, len(headings), (0, 2)):
        headings = [ColumnHeading("sample"), ColumnHeading("time", "s"), *headings]
    first = header_number(path, "".join(keyed.get("first_sample", ())[:1]))
    origin_s = (first - 1) / rate_hz if first > 1 < rate_hz else 0
    rows = _stated(table, r"(?:no_of_samples|no_of_frames|sample_counts)\W+(\d+)")
    return Described(table, headings, rate_hz, origin_s, rows)


def _xsens(ticks_hz: float) -> Callable[[Path, Columns], Described]:
    """A counter of packets shows the losses. Without a stated rate, the sensor's ticks give it."""

    def describe(path: Path, table: Columns) -> Described:
        _, headings, rate_hz, *_ = _plain(path, table)
        names = [heading.name.casefold() for heading in headings[: table.values.shape[1]]]
        if "sampletimefine" in names and not rate_hz > 0 and len(table.values) > 1:
            steps = np.diff(table.values[:, names.index("sampletimefine")])
            single = steps[np.abs(steps / np.median(steps) - 1) < 0.1]
            rate_hz = round(float(ticks_hz / single.mean()), 2) if len(single) else math.nan
        return Described(table, headings, rate_hz)

    return describe


_BIOPAC_COLUMNS = r'"?(\w+\W+)?CH\d+\b(\W+CH\d+)*\W*$'
_XSENS_UNITS = {
    "^(free)?acc[_ ]": "m/s^2",
    "^(roll|pitch|yaw|euler_[xyz])$": "deg",
    "^mag_": "a.u.",
}

LAYOUTS = (
    VendorLayout("Biopac text", r"\d ?\w{1,9}/sample.*\n\W*\d+ channel", _BIOPAC_COLUMNS, _biopac),
    VendorLayout("Motion Analysis ANC", r"file_type:\W+analog r/c ascii", r"\W*range\W", _cortex),
    VendorLayout(
        "Noraxon CSV",
        r"^(?=.*\bbegin.time\b).*\bfrequency\b",
        r'(.*[,;\t])?"?time"?([,;\t]|$)',
        _noraxon,
    ),
    VendorLayout(
        "Qualisys TSV",
        r'^"?(tot_)?no_of_(samples|frames|chan\w*)\W+\d',
        r'"?(?!nan|null)[a-z][a-z_]{2}',
        _qualisys,
        {"^force_[xyz]$": "N", "^moment_[xyz]$": "N m", "^cop_[xyz]$": "mm"},
    ),
    VendorLayout(
        "Xsens MT text",
        r"\A(?=[\s\S]*counter\b)[\s\S]*// ?(start time|update rate|firmware version)",
        describe=_xsens(1e4),
        units=_XSENS_UNITS | {"^gyr[_ ]": "rad/s"},
    ),
    VendorLayout(
        "Xsens DOT CSV",
        r'^"?packetcounter"?[,;] ?"?sampletimefine\W',
        describe=_xsens(1e6),
        units=_XSENS_UNITS | {"^gyr[_ ]": "deg/s"},
    ),
    VendorLayout(
        "opensourceleg log",
        r"\bosl:timestamp|\w\[\w+\][.:](output|joint|motor)_(position|velocity|torque|current)\b",
        units={
            r"(output|joint|motor)_position$": "rad",
            r"(output|joint|motor)_velocity$": "rad/s",
            r"(output|joint|motor)_torque$": "N m",
            r"motor_current$": "mA",
            r"(motor|battery)_voltage$": "mV",
            r"_temperature$": "degC",
            r"loadcell.*[.:]f[xyz]$": "N",
            r"loadcell.*[.:]m[xyz]$": "N m",
        },
        note="The units are those that opensourceleg documents. The ankle's sign depends on the "
        "leg's set-up; if dorsiflexion is negative, set its sign in a mapping file.",
    ),
)
