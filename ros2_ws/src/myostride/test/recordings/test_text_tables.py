"""Text, small tables and delimited recordings read the same however they were saved."""

import codecs
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recordings_support import by_name, read, summary

from myostride import input_limits as limits
from myostride.errors import InputError
from myostride.recordings.meaning.timing import fit_grid, grid_at
from myostride.recordings.reader import read_recording, survey_recording
from myostride.recordings.tables.cells import read_cells
from myostride.recordings.tables.numbers import parse_number
from myostride.text import read_text

ROWS = [(f"{i / 1000:.3f}", f"{-12.5 + i:.2f}", f"{990.25 + 7 * i}") for i in range(12)]
HEADER = ("time (s)", "Biceps Femoris (µV)", "load (N)")
PLAIN = "".join(",".join(row) + "\n" for row in (HEADER, *ROWS))
SEMICOLONS = PLAIN.replace(",", ";")
LINES = PLAIN.splitlines(keepends=True)

SAME = {
    "bom": codecs.BOM_UTF8 + PLAIN.encode(),
    "utf16": PLAIN.encode("utf-16"),
    "utf16 without a mark": PLAIN.encode("utf-16-be"),
    "utf32": PLAIN.encode("utf-32"),
    "latin1": PLAIN.encode("latin-1"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": "time(s)  Biceps Femoris (µV)  load (N)\n" + "".join(LINES[1:]).replace(",", " "),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands": SEMICOLONS.replace(".", ",").replace(";10", ";1.0"),
    "quoted decimal commas": "".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in row) + "\n" for row in (HEADER, *ROWS)
    ),
    "titles": "Trial 3, 2024\nSubject:,12\n\n" + PLAIN,
    "sep line": "sep=;\n" + SEMICOLONS,
    "blank rows": "".join([*LINES[:4], "\n", ",,\n", "  \n", *LINES[4:], ",,\n\n"]),
    "comments": "# made by hand\n" + "".join([*LINES[:4], "# 5, 6, 7\n", *LINES[4:]]),
    "trailing commas": PLAIN.replace("\n", ",\n"),
    "units row": "time,Biceps Femoris,load\ns,uV,N\n" + "".join(LINES[1:]),
    "upper case": PLAIN.replace("time (s)", "TIME (S)").replace("µV", "UV"),
    "total": PLAIN + "Total,1,2\n",
    "header again": "".join([*LINES[:5], LINES[0], *LINES[5:]]),
    "typographic minus": PLAIN.replace("-", "\u2212"),
    "sparse remarks": "".join([LINES[0][:-1] + ",note\n", LINES[1][:-1] + ",go\n", *LINES[2:]]),
}


@pytest.mark.parametrize("form", SAME)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, form):
    recording = read(tmp_path, SAME[form])
    assert summary(recording) == [
        ("Biceps Femoris", "emg", "uV", 1000, 12),
        ("load", "load", "N", 1000, 12),
    ]
    values = np.column_stack([channel.values for channel in recording.channels])
    np.testing.assert_array_equal(values, np.array(ROWS, float)[:, 1:])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (LINES[0], "no rows of numbers"),
        (PLAIN.replace("-9.50", "oops"), "line 5, column 2: 'oops' is not a number"),
        (PLAIN.replace("0.000", "#DIV/0!"), "line 2, column 1: '#DIV/0!' is not a number"),
        (PLAIN.replace("0.000", "about 0"), "line 2, column 1"),
        (PLAIN.replace("0.005", "0.001"), "line 7, column time: the time goes back"),
        (PLAIN.replace("-9.50", "-9,50"), "line 5: more cells than the 3"),
        (PLAIN.replace("0.011", "1e6"), "too long a gap"),
        (SEMICOLONS.replace("-9.50", "-9,50"), "both decimal points and commas"),
        ("a;b\n1,234;5\n2,345;6\n", "1,234 may have decimals or thousands"),
        ("a;b\n1.234;5\n2.345;6\n", "1.234 may have decimals or thousands"),
        ("t,b\n0.1 s,5\n0.2 s,6\n0.3 s,7\n", "put the unit in the header"),
        ("emg\n0.1\n0.2\n0.3\n", "no sampling rate for emg; pass --rate"),
        ("time,emg\n0,0.1\n1,0.2\n2,0.3\n", "no sampling rate"),
        (b"PK\x03\x04rest", "save the sheet as CSV"),
        (bytes(range(256)) * 9, "not text"),
        (PLAIN.encode("utf-16")[:-1], "cut short"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=r"trial\.csv") as error:
        read(tmp_path, content)
    assert message in str(error.value)


def test_limits_are_enforced(tmp_path):
    wide = ",".join(["1.5"] * (limits.MAX_CHANNELS + 1)) + "\n"
    with pytest.raises(InputError, match="4097 channels are over the limit"):
        read(tmp_path, wide * 2)
    with pytest.raises(InputError, match="line 1: over the limit"):
        read(tmp_path, "1," * limits.MAX_LINE_CHARACTERS)
    with pytest.raises(InputError, match="in its first 20000 lines"):
        read(tmp_path, "words\n" * 30_000 + PLAIN)
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 4096 MiB"):
        read_recording(huge)
    with pytest.raises(InputError, match="over the limit of 32 MiB"):
        read_text(huge)


def test_a_rate_that_the_file_lacks_is_unknown_until_it_is_given(tmp_path):
    recording = read(tmp_path, "emg\n0,5\n-0,25\n", mapping="{rate_hz: 500, unit: mV}")
    assert summary(recording) == [("emg", "emg", "mV", 500, 2)]
    assert recording.channels[0].values.tolist() == [0.5, -0.25]
    unknown = survey_recording(recording.path).channels[0].info
    assert math.isnan(unknown.rate_hz)
    assert unknown.unit == ""


@pytest.mark.parametrize(
    ("text", "mapping", "rate_hz"),
    [
        ("Sampling rate: 2 kHz\nx\n0.1\n0.2\n", "", 2000),
        ("# fs=128\nx,y\n0.1,1\n0.2,1\n", "rate_hz: 5", 128),
        ("Devices,,\n1500,,\nFrame,Sub Frame,x\n,,V\n1,0,0.5\n1,1,0.5\n", "", 1500),
        ("Time/ms,x\n0,True\n2,False\n4,True\n", "", 500),
        ("t,x\n" + "".join(f"{i // 10 / 100},1\n" for i in range(50)), "", 1000),
        ("time_ms,x\n0,1\n2,1\n4,1\n", "", 500),
        ("time,x\n0,1\n2,1\n4,1\n", "time_unit: ms", 500),
        ("timestamp,x\n1700000000000,1\n1700000000010,1\n1700000000020,1\n", "", 100),
        (
            "Time,x\n2024-03-05T10:00:00.0,1\n2024-03-05T10:00:00.1,1\n2024-03-05T10:00:00.2,1",
            "",
            10,
        ),
        ("Time,x\n5/3/2024 23:59:59.5,1\n6/3/2024 00:00:00.0,1\n6/3/2024 00:00:00.5,1", "", 2),
        ("x,clock\n1,0.00\n1,0.02\n1,0.04\n", "time: CLOCK", 50),
        (",x\n0.00,1\n0.02,1\n0.04,1\n", "", 50),
    ],
    ids=lambda value: str(value)[:20],
)
def test_the_rate_comes_from_the_times_or_the_header(tmp_path, text, mapping, rate_hz):
    assert by_name(read(tmp_path, text, mapping=mapping))["x"].info.rate_hz == rate_hz


def test_missing_cells_short_rows_and_lost_rows_are_nan(tmp_path):
    text = PLAIN.replace("-10.50", "n/a").replace(",1011.25", "").replace(LINES[8], "")
    emg, load = read(tmp_path, text).channels
    assert np.flatnonzero(np.isnan(emg.values)).tolist() == [2, 7]
    assert np.flatnonzero(np.isnan(load.values)).tolist() == [3, 7]
    assert (emg.info.rate_hz, emg.stored, emg.values[8]) == (1000, 11, -4.5)


def test_a_channel_in_every_fourth_row_keeps_its_own_rate(tmp_path):
    rows = (f"{i / 100},{i},{i if i % 4 == 1 else ''}\n" for i in range(20))
    slow = read(tmp_path, "t,fast,slow\n" + "".join(rows)).channels[1]
    assert (slow.info.rate_hz, slow.start_s, slow.values.tolist()) == (25, 0.01, [1, 5, 9, 13, 17])


def test_two_header_rows_repeated_names_and_labels(tmp_path):
    text = ",left,,right,,\nt,acc_x,gyr_y,acc_x,gyr_y,label\n"
    recording = read(tmp_path, text + "0,1,2,3,4,a\n0.1,1,2,3,4,a\n")
    assert [(c.info.kind, c.side) for c in recording.channels] == [
        ("accel", "left"),
        ("gyro", "left"),
        ("accel", "right"),
        ("gyro", "right"),
    ]
    recording = read(tmp_path, "t,a,a,Mode\n0,1,2,walk\n0.1,1,2,walk\n0.2,1,2,\n0.3,1,2,sit\n")
    assert list(by_name(recording)) == ["a", "a_2"]
    spans = [(label.label, label.start_s, label.end_s) for label in recording.labels]
    assert spans == [("walk", 0, 0.2), ("sit", 0.3, 0.4)]


def test_a_long_file_has_the_same_values_by_either_parser(tmp_path):
    values = np.random.default_rng(0).normal(size=(3000, 2)).round(5)
    lines = [f"{a},{b}" for a, b in values]
    lines[2500] = f'"{values[2500, 0]}",{values[2500, 1]}'
    recording = read(tmp_path, "0.5,0.5\n" + "\n".join(lines), mapping="rate_hz: 1")
    np.testing.assert_array_equal(np.array([c.values[1:] for c in recording.channels]).T, values)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_any_number_survives_either_mark(value, mark):
    assert parse_number(repr(value).replace(".", mark), mark) == value


@pytest.mark.parametrize("rate_hz", [59.0, 204.8, 600.0, 800.0, 1925.926, 2000.0])
def test_rounded_times_leave_the_samples_in_place(rate_hz):
    grid = fit_grid(np.round(np.arange(5000) / rate_hz, 3), "")
    assert grid.sources is None
    assert grid.rate_hz == pytest.approx(rate_hz, rel=3e-4)


def test_jitter_is_no_gap_but_a_pause_is():
    times = np.arange(2000) / 200 + np.random.default_rng(1).uniform(0, 0.003, 2000)
    for grid_of in (lambda t: fit_grid(t, ""), lambda t: grid_at(t, 200, "")):
        assert grid_of(times).sources is None
        grid = grid_of(np.delete(times, range(700, 800)))
        assert (grid.sources < 0).sum() == pytest.approx(100, abs=1)


def test_uneven_samples_are_held_and_never_taken_early():
    times = np.concatenate([np.arange(0, 5, 0.013), np.arange(5, 10, 0.031)])
    grid = fit_grid(times, "")
    lag = np.arange(len(grid.sources)) / grid.rate_hz - grid.place(times)
    assert "unevenly" in grid.note
    assert lag.min() > -1e-6
    assert lag.max() < 0.032


CELLS = 'Subject,Start (s),label\nZoë,"0.5","walk, fast"\nB2,1300.25,\n'


@pytest.mark.parametrize(
    "content",
    [
        CELLS.encode("utf-16"),
        CELLS.encode("cp1252"),
        CELLS.replace("ë", "e\u0308").encode(),
        b"My study, 2024\n\n" + CELLS.encode() + b",,\nTotal,3,\n",
        "SUBJECT;START_S;LABEL\n;s;\nZoë ;0,5;walk, fast\n\nB2;1.300,25\n".encode(),
        "subject\tstart s\tlabel\r\nZoë\t0,5\twalk, fast\r\nB2\t1300,25\r\n".encode(),
    ],
)
def test_small_tables_read_the_same(tmp_path, content):
    (path := tmp_path / "cells.csv").write_bytes(content)
    cells = read_cells(path, expect=("subject", "start_s", "label"))
    start = cells.column("begin", "start_s")
    rows = [(row.cells[0], cells.number(row, start), row.cells[2]) for row in cells.rows]
    assert rows == [("Zoë", 0.5, "walk, fast"), ("B2", 1300.25, "")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,x\n", "line 2, column b: 'x' is not a number"),
        ("a,b\n1,\n", "line 2, column b: a number is needed"),
        ("a,b\n1,2,5\n", "line 2: 3 cells, but the header on line 1 has 2"),
        ("a;b\n1;1,234\n", "decimals or thousands"),
        ('a,b\n1,"2\n3,4\n', "line 2: a quotation mark is never closed"),
        ("a,c\n1,2\n", "no column is named b"),
        ("a,b,B\n1,2,3\n", "more than one column is named b"),
    ],
)
def test_errors_in_small_tables_name_their_place(tmp_path, text, message):
    def values():
        cells = read_cells(path, expect=("a", "b"))
        return [cells.required_number(row, cells.column("b")) for row in cells.rows]

    (path := tmp_path / "cells.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        values()
