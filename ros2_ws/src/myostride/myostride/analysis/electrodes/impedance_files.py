"""Impedance in files: tables of spectra, captures of the multi-sine, and lists of captures."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from math import isnan
from pathlib import Path

import numpy as np

from myostride.analysis.channel_series import series_of
from myostride.analysis.electrodes.impedance import Spectrum, measure
from myostride.analysis.electrodes.trend import Measurement
from myostride.analysis.typed_cells import dates_of, name_key
from myostride.errors import InputError
from myostride.input_limits import MAX_SMALL_FILE_BYTES
from myostride.recordings.model import Recording
from myostride.recordings.tables.cells import CellTable, Row, key_of, read_cells
from myostride.recordings.unpacked import plain_file
from myostride.text import opening

_HERTZ = {"hz": 1.0, "": 1.0, "khz": 1e3}
_OHMS = {"ohm": 1.0, "ohms": 1.0, "ω": 1.0, "kohm": 1e3, "kω": 1e3, "mohm": 1e6, "mω": 1e6}
_ANGLES = {"deg": np.pi / 180, "degrees": np.pi / 180, "rad": 1.0}
_QUANTITIES = {
    "frequency": (("frequency", "freq", "f"), _HERTZ),
    "real": (("real", "zreal", "zre", "rez", "resistance"), _OHMS),
    "imag": (("imag", "zimag", "zim", "imz", "imaginary", "reactance"), _OHMS),
    "magnitude": (("magnitude", "mag", "z", "zmod", "impedance"), _OHMS),
    "phase": (("phase", "zphz", "phasez"), _ANGLES),
}
_CONTACT = ("contact", "electrode", "pair", "channel")
_EXPECTED = (
    *(name + unit for names, units in _QUANTITIES.values() for name in names for unit in units),
    *(*_CONTACT, "week", "day", "date", "file", "resistor_ohm"),
)
_HEADING = re.compile(
    r"(^|[,;\t| ])\W*(freq(uency)?(\W|_|k?hz|$)|f[\W_]+k?hz|file\W*([,;\t|]|$))", re.I | re.M
)

Opener = Callable[[Path], Recording]


@dataclass(frozen=True)
class Entry:
    """A spectrum, and when it was taken: a number of weeks, or a date."""

    contact: str
    when: float | date
    spectrum: Spectrum


def impedance_table(path: Path) -> CellTable | None:
    """`path` as a table, if it has a column of frequencies or of captures' files."""
    try:
        with plain_file(path, MAX_SMALL_FILE_BYTES) as (plain, _):
            start = opening(plain) if plain.is_file() else ""
    except InputError:  # not text, so it is for the readers of recordings to judge
        return None
    if not _HEADING.search(start):
        return None
    try:
        table = read_cells(path, _EXPECTED)
    except InputError:
        if re.search(r"ohm|ω|phase|contact", start, re.IGNORECASE):
            raise
        return None
    listing = (
        table.find("file") is not None and table.find(*_CONTACT, "week", "day", "date") is not None
    )
    stems = tuple(
        name
        for key in ("real", "magnitude", "phase")
        for name in _QUANTITIES[key][0]
        if name != "z"
    )
    values = any(key.startswith(stems) for key in map(key_of, table.header))
    return table if listing or (values and _column(table, "frequency")) else None


def read_entries(table: CellTable, open_capture: Opener, resistor_ohm: float | None) -> list[Entry]:
    """The spectra that `table` holds or lists. Rows of one contact and time are one spectrum."""
    if not table.rows:
        raise InputError(f"{table.path}: has no rows below its header")
    groups: dict[tuple[str, float | date], list[Row]] = defaultdict(list)
    named = table.find(*_CONTACT)
    spellings: dict[str, str] = {}
    for row, when in zip(table.rows, _times(table), strict=True):
        if named is not None and not row.cells[named]:
            raise table.error(row, named, "the contact's name is needed on every row")
        contact = table.path.stem if named is None else row.cells[named]
        groups[spellings.setdefault(name_key(contact), contact), when].append(row)
    if _column(table, "frequency"):
        return [Entry(*key, _spectrum(table, rows)) for key, rows in groups.items()]
    return [
        Entry(*key, _joined([_listed(table, row, open_capture, resistor_ohm) for row in rows]))
        for key, rows in groups.items()
    ]


def is_capture(recording: Recording) -> bool:
    return {"vin", "vout"} <= set(_by_key(recording))


def capture_spectrum(recording: Recording, resistor_ohm: float | None) -> Spectrum:
    """The impedance that a recording's channels vin and vout show."""
    if not is_capture(recording):
        raise InputError(f"{recording.path}: a capture needs channels named vin and vout")
    if resistor_ohm is None:
        raise InputError(f"{recording.path}: give the current-setting resistor with --resistor-ohm")
    vin, vout = (series_of(recording.channels[_by_key(recording)[k]]) for k in ("vin", "vout"))
    try:
        if (vin.unit, vin.rate_hz, vin.start_s) != (vout.unit, vout.rate_hz, vout.start_s):
            raise InputError("vin and vout must have the same unit, rate and start")
        return measure(vin.values, vout.values, vin.rate_hz, resistor_ohm)
    except InputError as error:
        raise InputError(f"{recording.path}: {error}") from None


def in_weeks(entries: Sequence[Entry]) -> list[Measurement]:
    """Dates become weeks since the earliest; spectra of one contact and time are joined."""
    dates = [entry.when for entry in entries if isinstance(entry.when, date)]
    if 0 < len(dates) < len(entries):
        raise InputError(
            "some measurements have a date and others do not; give all a date or a week"
        )
    spectra = defaultdict(list)
    for entry in entries:
        week = (entry.when - min(dates)).days / 7 if isinstance(entry.when, date) else entry.when
        spectra[entry.contact, week].append(entry.spectrum)
    return [Measurement(*key, _joined(parts)) for key, parts in spectra.items()]


def _by_key(recording: Recording) -> dict[str, int]:
    keys = (key_of(channel.info.name) for channel in recording.channels)
    return {re.sub(r"(?<=.)m?v$", "", key): index for index, key in enumerate(keys)}


def _column(table: CellTable, quantity: str) -> tuple[int, float] | None:
    """Where `quantity` is, and the factor that brings it to hertz, ohms or radians."""
    names, units = _QUANTITIES[quantity]
    for name in names:
        for unit, factor in units.items():
            if (column := table.find(name + unit)) is not None:
                # Analysers export the imaginary part and the phase negated, under "-Im(Z)".
                return column, -factor if table.header[column].startswith("-") else factor
    if (
        quantity == "phase"
        and (column := table.find(*names)) is not None
        and "°" in table.header[column]
    ):
        return column, _ANGLES["deg"] * (-1 if table.header[column].startswith("-") else 1)
    return None


def _values(table: CellTable, rows: Sequence[Row], quantity: str) -> list[float] | None:
    if (found := _column(table, quantity)) is None:
        return None
    values = [table.required_number(row, found[0]) * found[1] for row in rows]
    for row, value in zip(rows, values, strict=True):
        if abs(value) > 1e15 or (quantity in ("frequency", "magnitude") and value < 1e-6):
            raise table.error(row, found[0], f"{row.cells[found[0]]} cannot be a {quantity} value")
    return values


def _spectrum(table: CellTable, rows: Sequence[Row]) -> Spectrum:
    hz, real, imag, size, phase = (_values(table, rows, quantity) for quantity in _QUANTITIES)
    if real and imag:
        ohm = np.array(real) + 1j * np.array(imag)
    elif size and phase:
        ohm = np.array(size) * np.exp(1j * np.array(phase))
    else:
        raise InputError(
            f"{table.path}: needs the columns real_ohm and imag_ohm, or magnitude_ohm and "
            f"phase_deg, each with its unit; the header has {', '.join(table.header)[:200]}"
        )
    if not np.abs(ohm).all():
        raise InputError(
            f"{table.path}: line {rows[int(np.abs(ohm).argmin())].line}: zero impedance"
        )
    if np.median(np.angle(ohm)) > 0.1:
        raise InputError(
            f"{table.path}: line {rows[0].line}: the phase is positive, but an electrode's is "
            "negative; if the column is negated, start its name with a minus sign"
        )
    return Spectrum(np.array(hz), ohm)


def _listed(
    table: CellTable, row: Row, open_capture: Opener, resistor_ohm: float | None
) -> Spectrum:
    column = table.column("file")
    if not row.cells[column]:
        raise table.error(row, column, "a capture's file is needed here")
    if (own := table.find("resistor_ohm")) is not None and not isnan(ohm := table.number(row, own)):
        if ohm <= 0:
            raise table.error(row, own, "must be above zero")
        resistor_ohm = ohm
    path = table.path.parent / row.cells[column].replace("\\", "/")
    return capture_spectrum(open_capture(path), resistor_ohm)


def _times(table: CellTable) -> Sequence[float | date]:
    for names, weeks in ((("week", "weeks"), 1.0), (("day", "days"), 1 / 7)):
        if (column := table.find(*names)) is not None:
            return [table.required_number(row, column) * weeks for row in table.rows]
    column = table.find("date")
    return [0.0] * len(table.rows) if column is None else dates_of(table, column)


def _joined(spectra: Sequence[Spectrum]) -> Spectrum:
    return Spectrum(
        np.concatenate([s.frequency_hz for s in spectra]), np.concatenate([s.ohm for s in spectra])
    )
