"""MATLAB files: vectors and matrices, alone or in nested structs."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.errors import InputError
from myostride.input_limits import check_shape
from myostride.recordings.formats.biopatrec import read_biopatrec
from myostride.recordings.formats.delimited import TIME_NAME
from myostride.recordings.formats.matlab_layouts import (
    LEG_LOG_NEEDS,
    delsys_export,
    leg_log,
    state_biopac_rate,
)
from myostride.recordings.formats.matlab_variables import Variables, load_variables
from myostride.recordings.meaning.guess import words_of
from myostride.recordings.meaning.mapping import ChannelMap, listed, matches
from myostride.recordings.meaning.timing import (
    Grid,
    first_step_back,
    fit_grid,
    runs_of,
    seconds_per_unit,
    with_missing_times,
)
from myostride.recordings.meaning.units import split_unit
from myostride.recordings.model import Channel, Recording

_RATE = re.compile(
    r"(?P<before>\w+ )??(fs|s ?f|sr|s ?rate|f ?samp(le)?|s ?freq|rate|freq(uency)?|hz"
    r"|sampl(e|ing) ?(rate|freq(uency)?))(?P<after> \w+)??( hz)?"
)
_SETTINGS = re.compile(r"info|meta|param|head|hdr|conf|cfg|setting|prop", re.IGNORECASE)
"""Names of structs that describe the others."""
_NAMES = re.compile(r"(\w+ )?(channels?|names?|labels?|columns?|muscles?|headers?|titles)")
_UNITS = re.compile(r"(\w+ )?units?")
_GENERAL = ("", "channel", "ch", "chan", "column", "col", "signal", "muscle", "data")
"""What may stand before "names" or "units" without tying them to one matrix."""


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read every numeric vector, and every column of a matrix, as a channel."""
    variables = load_variables(path)
    if any(name.startswith("recSession.") for name in variables.arrays):
        return read_biopatrec(path)
    if {"Data", "Fs"} <= variables.arrays.keys() and "Channels" in variables.texts:
        return delsys_export(path, variables)
    state_biopac_rate(variables)
    recording = from_variables(path, "MATLAB", variables, mapping)
    if variables.arrays.keys() >= LEG_LOG_NEEDS:
        return leg_log(recording)
    return recording


def from_variables(
    path: Path, format_name: str, variables: Variables, mapping: ChannelMap
) -> Recording:
    """Channels from arrays, with the time, rate, names and units that stand nearest to each."""
    series = {name: array for name, array in variables.arrays.items() if array.size > 1}
    rates = {
        name: float(array.item())
        for name, array in variables.arrays.items()
        if array.size == 1 and _RATE.fullmatch(_leaf(name)) and 0 < array.item() < math.inf
    }
    notes: list[str] = []
    grids = _grids(path, series, mapping, notes)
    origin = min((grid.start_s for grid in grids.values()), default=0.0)
    channels: list[Channel] = []
    labels, left_out = None, list(variables.unread)
    lengths = {len(series[name]) for name in grids}
    longest = max((max(array.shape) for array in series.values()), default=0)
    for name, array in series.items():
        if name in grids:
            continue
        if array.ndim > 2 or (max(array.shape) < min(16, longest) and len(array) not in lengths):
            left_out.append(name)
            continue
        matrix = _samples_down(array, lengths)
        check_shape(f"{path}: {name}", len(channels) + matrix.shape[1])
        clock = _nearest(name, [time for time in grids if len(series[time]) == len(matrix)])
        stated = _nearest(name, [rate for rate in rates if _speaks_of(rate, name)])
        if stated and not clock and _is_slower(name, stated, series):
            stated = None
        grid = grids[clock] if clock else Grid(math.nan, origin)
        if stated and not abs(grid.rate_hz / rates[stated] - 1) > 1e-3:
            grid = replace(grid, rate_hz=rates[stated])
        grid = replace(grid, start_s=grid.start_s - origin)
        if mapping.labels and matches(name, mapping.labels):
            labels = grid.channel(name, matrix[:, 0])
            continue
        headings = _headings(name, matrix, variables)
        if not clock and _own_clock(matrix, headings[0][0]):
            column = {headings[0][0]: matrix[:, 0]}
            told = mapping.model_copy(update={"time": headings[0][0]})
            own = _grids(path, column, told, notes, headings[0][1])[headings[0][0]]
            grid = replace(own, start_s=0.0) if own.rate_hz > 0 else grid
            headings, matrix = headings[1:], matrix[:, 1:]
        for (heading, unit), values in zip(headings, matrix.T, strict=True):
            channels.append(grid.channel(heading, values, unit))
    if left_out:
        notes.append(f"Variables that are no series of numbers: {listed(left_out)}.")
    if variables.objects:
        notes.append(
            f"MATLAB objects are left out: {listed(variables.objects)}; save a table with "
            "writetable, or as table2struct(t, 'ToScalar', true)."
        )
    recording = Recording(path, format_name, tuple(channels), notes=tuple(notes), origin_s=origin)
    return _labelled(recording, labels, mapping) if mapping.labels else recording


def _leaf(name: str) -> str:
    return words_of(name.rpartition(".")[2])


def _speaks_of(rate: str, name: str) -> bool:
    """Whether the variable `rate` can be the sampling rate of `name`: fs_emg is not the force's."""
    struct = rate.rpartition(".")[0]
    if not (name.startswith(f"{struct}.") or not struct or _SETTINGS.search(struct)):
        return False
    about = _RATE.fullmatch(_leaf(rate))
    return bool(about) and all(
        word.strip() in (*_GENERAL, *words_of(name).split())
        for word in (about.groupdict("").values() if about else ())
    )


def _is_slower(name: str, rate: str, series: dict[str, NDArray[Any]]) -> bool:
    """Whether another array that `rate` speaks of is a whole number of times as long."""
    length = max(series[name].shape)
    longer = (n for n, a in series.items() if max(a.shape) > length and not max(a.shape) % length)
    return any(_speaks_of(rate, other) for other in longer)


def _own_clock(matrix: NDArray[Any], heading: str) -> bool:
    """Whether the first column of `matrix` is the time: named so, or rising evenly in fractions."""
    if matrix.shape[1] < 2 or first_step_back(matrix[:, 0]) is not None:
        return False
    steps = np.diff(matrix[:, 0].astype(np.float64))
    even = 0 < steps.mean() < 1 and np.ptp(steps) < 0.1 * steps.mean()
    return bool(TIME_NAME.fullmatch(words_of(heading)) or even)


def _nearest(name: str, others: list[str]) -> str | None:
    """The one of `others` that belongs to `name`: in its struct, or named after it."""

    def closeness(other: str) -> tuple[int, int, int]:
        ours, theirs = name.split("."), other.split(".")[:-1]
        shared = next(
            (i for i, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b), len(theirs)
        )
        words = set(_leaf(other).split())
        return shared, len(words & set(words_of(name).split())), -len(theirs) - len(words)

    ranked = sorted(others, key=closeness, reverse=True)
    if len(ranked) > 1 and closeness(ranked[0]) == closeness(ranked[1]):
        return None
    return ranked[0] if ranked else None


def _grids(
    path: Path,
    series: dict[str, NDArray[Any]],
    mapping: ChannelMap,
    notes: list[str],
    stated: str = "",
) -> dict[str, Grid]:
    grids = {}
    for name, times in series.items():
        words = _leaf(name)
        plain = TIME_NAME.fullmatch(words) or re.fullmatch(r"(t|time) \w+|\w+ (t|time)", words)
        if times.ndim > 1 or not (matches(name, mapping.time) if mapping.time else plain):
            continue
        absent = int(np.isnan(times).sum())
        times = with_missing_times(times)
        if (bad := first_step_back(times)) is not None:
            if mapping.time or TIME_NAME.fullmatch(words):
                raise InputError(f"{path}: {name}({bad + 1}): the time is missing or goes back")
            continue
        if absent:
            notes.append(f"{name} lacks {absent} time(s), which are placed between the others.")
        unit = mapping.time_unit or stated or split_unit(name)[1]
        factor = seconds_per_unit(times, unit)
        if factor is None:
            notes.append(f"The unit of {name} is not given; set time_unit in a mapping file.")
            grids[name] = Grid(math.nan)
            continue
        grids[name] = fit_grid(times.astype(np.float64) * factor, f"{path}: {name}")
        if not unit and factor == 1:
            notes.append(f"{name} is taken for the time in seconds.")
        if grids[name].note:
            notes.append(f"{name}: {grids[name].note}.")
    if mapping.time and not grids:
        raise InputError(
            f"{path}: no vector is named {mapping.time!r}; there are {listed([*series])}"
        )
    return grids


def _samples_down(array: NDArray[Any], lengths: set[int]) -> NDArray[Any]:
    if array.ndim == 1:
        return array[:, None]
    rows, columns = array.shape
    across = columns in lengths if (rows in lengths) != (columns in lengths) else columns > rows
    return array.T if across else array


def _headings(name: str, matrix: NDArray[Any], variables: Variables) -> list[tuple[str, str]]:
    count = matrix.shape[1]

    def beside(pattern: re.Pattern[str], sizes: set[int]) -> list[str]:
        found = _nearest(
            name,
            [
                other
                for other, texts in variables.texts.items()
                if len(texts) in sizes
                and name.startswith(other.rpartition(".")[0])
                and pattern.fullmatch(_leaf(other))
                and _leaf(other).rpartition(" ")[0] in (*words_of(name).split(), *_GENERAL)
            ],
        )
        return variables.texts[found] if found else []

    names = beside(_NAMES, {count}) or [
        name if count == 1 else f"{name}_{i + 1}" for i in range(count)
    ]
    units = beside(_UNITS, {count, 1}) or [""]
    split = [split_unit(heading) for heading in names]
    return [(heading, unit or units[i % len(units)]) for i, (heading, unit) in enumerate(split)]


def _labelled(recording: Recording, codes: Channel | None, mapping: ChannelMap) -> Recording:
    if codes is None:
        raise InputError(f"{recording.path}: no vector of numbers is named {mapping.labels!r}")
    rate_hz = codes.info.rate_hz if codes.info.rate_hz > 0 else mapping.rate_hz
    if not rate_hz:
        return recording
    times = codes.start_s + np.arange(len(codes.values) + 1) / rate_hz
    texts = ["" if math.isnan(code) else f"{code:g}" for code in codes.values]
    return replace(recording, labels=runs_of(texts, times, float(times[-1])))
