"""Vendors' text exports: headers are no samples, and what they state is not asked for."""

import csv
import gzip
import io
import itertools
import re

import numpy as np
import openpyxl
import pytest
from recordings_support import contents, read, rows, summary
from vendor_support import (
    BF,
    DELSYS_COLUMNS,
    DELSYS_LABELS,
    DISCOVER,
    DISCOVER_COLUMNS,
    EXPORTS,
    FZ,
    MARKERS,
    QUALISYS,
    RF,
    TABS,
    VICON,
    N,
)

from myostride.errors import InputError


def cells_of(text):
    lines = [line for line in text.splitlines() if not line.startswith('"sep=')]
    table = list(csv.reader(lines, delimiter="\t" if "\t" in text else ","))
    return [row + [""] * (max(map(len, table)) - len(row)) for row in table]


def is_numeric(cell):
    return re.fullmatch(r" ?-?\d+(\.\d+)?(e-\d+)?", cell)


def by_a_spreadsheet(text, delimiter=";", mark=","):
    out = io.StringIO()
    table = ([c.replace(".", mark) if is_numeric(c) else c for c in row] for row in cells_of(text))
    csv.writer(out, delimiter=delimiter).writerows(table)
    return out.getvalue()


def as_a_workbook(text):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in cells_of(text):
        book.active.append([float(cell) if is_numeric(cell) else cell or None for cell in row])
    book.save(out)
    return out.getvalue()


SAVED = {
    "as exported": str,
    "utf-16 and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "padded with commas": lambda text: by_a_spreadsheet(text, ",", "."),
    "semicolons and decimal commas": by_a_spreadsheet,
    "workbook": as_a_workbook,
    "gzip": lambda text: gzip.compress(text.encode("utf-8-sig")),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("vendor", EXPORTS)
def test_an_export_gives_its_channels_however_it_was_saved(tmp_path, vendor, saved):
    text, expected = EXPORTS[vendor]
    recording = read(tmp_path, SAVED[saved](text), "trial.txt")
    assert summary(recording) == [(*about, len(values)) for *about, values in expected]
    for channel, (*_, values) in zip(recording.channels, expected, strict=True):
        assert channel.values == pytest.approx(values)


@pytest.mark.parametrize("order", list(itertools.permutations(range(4))))
def test_delsys_columns_and_labels_in_any_order(tmp_path, order):
    labels = DELSYS_LABELS[:: -1 if order[0] % 2 else 1]
    moved = read(tmp_path, "".join(labels) + rows(*(DELSYS_COLUMNS[i] for i in order)))
    assert sorted(contents(moved)) == sorted(contents(read(tmp_path, EXPORTS["delsys"][0])))


def test_delsys_keys_in_another_order_and_a_column_removed(tmp_path):
    label = "Unit: mV Domain Unit: s Sampling frequency: 1000 Label: S 1: EMG 1\n"
    recording = read(tmp_path, DELSYS_LABELS[1] + label + rows(*DELSYS_COLUMNS[:2]))
    assert summary(recording) == [("S 1: EMG 1", "emg", "mV", 1000, 40)]


@pytest.mark.parametrize("order", [(5, 4, 3, 2, 1, 0), (4, 5, 0, 1, 2, 3)])
def test_discover_columns_in_another_order(tmp_path, order):
    moved = read(tmp_path, DISCOVER + rows(*(DISCOVER_COLUMNS[i] for i in order)))
    usual = contents(read(tmp_path, EXPORTS["discover"][0]))
    assert sorted(contents(moved)) == sorted(usual)


def test_shuffled_discover_columns_keep_their_values_and_get_no_wrong_sensor(tmp_path):
    recording = read(tmp_path, DISCOVER + rows(*(DISCOVER_COLUMNS[i] for i in (3, 1, 4, 2, 5, 0))))
    assert [c.values.tolist() for c in recording.channels] == [[0.5, 0, 0, 0.25], [*RF], [*BF]]
    assert recording.names == ("ACC X", "EMG 1", "EMG 1_2")
    assert "columns have been moved" in recording.notes[0]


def test_discover_header_rows_in_another_order(tmp_path):
    columns = [(column[3], column[2], *column[:2], *column[4:]) for column in DISCOVER_COLUMNS]
    usual = contents(read(tmp_path, EXPORTS["discover"][0]))
    assert contents(read(tmp_path, DISCOVER + rows(*columns))) == usual


def test_vicon_sections_share_a_clock_and_events_tell_the_feet(tmp_path):
    n = np.arange(1000)
    left, right = (-700.0 * ((n >= first) & (n < first + 400)) for first in (100, 450))
    text = (
        "Gait Cycle Parameters\nSubject,Context,Name,Value,Units\nS,Left,Cadence,110,steps/min\n\n"
        "Events\n100\nSubject,Context,Name,Time (s),Description\n"
        'S,Left,Foot Strike,5.1,"The heel, or toe, lands"\nS,Right,Foot Strike,5.45,\n\n'
        "Devices\n1000\n,,FP1 - Force,FP2 - Force,Combined - Force\nFrame,Sub Frame,Fz,Fz,Fz\n"
        ",,N,N,N\n" + rows(n // 10 + 501, n % 10, left, right, left + right) + "\nJoints\n100\n\n"
        "Model Outputs\n100\n,,S:LKneeAngles,,S:LKneeForce,S:LAbsAnkleAngle\n"
        "Frame,Sub Frame,X,Y,Z,X\n,,deg,deg,N,deg\n511,0,,,,\n512,0,5,1,2,3\n513,0,6,1,2,3\n"
    )
    recording = read(tmp_path, text + MARKERS)
    assert [(c.name, c.role, c.side, c.rate_hz) for c in recording.channels if c.role] == [
        ("FP1 - Force Fz", "load", "left", 1000),
        ("FP2 - Force Fz", "load", "right", 1000),
        ("S:LKneeAngles X", "knee_angle", "left", 100),
    ]
    knee = recording["S:LKneeAngles X"]
    assert (recording.origin_s, knee.start_s) == pytest.approx((5, 0.1))
    np.testing.assert_array_equal(knee.values, [np.nan, 5, 6])
    assert "gait cycle parameters, joints, trajectories" in recording.notes[0]


def test_vicon_frames_that_were_cut_out_are_missing(tmp_path):
    lines = VICON.splitlines(keepends=True)
    recording = read(tmp_path, "".join(lines[:15] + lines[25:]))
    np.testing.assert_array_equal(recording["RF"].values, np.where(N // 10 == 1, np.nan, RF))


def test_a_qualisys_plate_on_the_files_clock(tmp_path):
    header = QUALISYS + "FIRST_SAMPLE\t2001\nFORCE_PLATE_NAME\tPlate 1\nFORCE_PLATE_WIDTH\t400\n"
    recording = read(tmp_path, header + rows(RF, RF, -FZ, *[BF] * 6, **TABS))
    assert [(c.name, c.unit) for c in recording.channels if c.role] == [("Force_Z", "N")]
    assert recording.origin_s == 2


@pytest.mark.parametrize(
    "header",
    [
        "OSL:timestamp,DephyActpack[knee]:output_position,DephyActpack[knee]:output_velocity,"
        "DephyActpack[ankle]:output_position,Loadcell:fz,DephyActpack[knee]:motor_position\n",
        "Time,knee[DephyActuator].output_position,knee[DephyActuator].output_velocity,"
        "ankle[DephyActuator].output_position,loadcell[Amplifier].fz,"
        "knee[DephyActuator].motor_position\n",
    ],
)
def test_opensourceleg_logs(tmp_path, header):
    times = np.arange(600) / 200 + np.random.default_rng(0).uniform(0, 4e-4, 600)
    recording = read(tmp_path, header + rows(times, *[np.sin(times)] * 5))
    assert [(c.role, c.unit, c.rate_hz, len(c.values)) for c in recording.channels] == [
        (role, unit, 200, 600)
        for role, unit in zip(
            ("knee_angle", "knee_speed", "ankle_angle", "load", ""),
            ("rad", "rad/s", "rad", "N", "rad"),
            strict=True,
        )
    ]


@pytest.mark.parametrize(
    ("vendor", "old", "new", "message"),
    [
        ("biopac", "EMG - BF\nmV\n", "", "header names 1 channels"),
        ("cortex", "R Biceps\t", "", "header names 1 channels, but the rows have 3"),
        ("qualisys", "1000\t1000", "1000\t500", "channels differ in rate"),
        ("vicon", "Devices\n1000", "Devices\n0", "lacks its rate"),
        ("vicon with markers", "2,5,0,0", "2,5,x,0", "line 21, column 3: 'x' is not a number"),
        ("vicon", "Frame,Sub Frame", "Sub Frame,Frame", "must begin with Frame and Sub Frame"),
        ("discover", "2000 Hz,,200 Hz", "200 Hz,,2000 Hz", "were columns moved"),
        ("discover", " Hz", "", "lacks its row of signals, or their sampling rates"),
    ],
)
def test_a_header_that_does_not_fit_is_named(tmp_path, vendor, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, EXPORTS[vendor][0].replace(old, new))


def test_discover_samples_moved_without_their_header_are_refused(tmp_path):
    header = "A (1)\nsensor mode: 5\nEMG 1 (mV),ACC X (G)\n2000 Hz,200 Hz\n"
    read(tmp_path, DISCOVER + header + "0.0005 s,0.005 s\n" + rows(RF, BF))
    with pytest.raises(InputError, match="were columns moved"):
        read(tmp_path, DISCOVER + header + "0.005 s,0.0005 s\n" + rows(BF, RF))


def test_a_title_typed_into_a_header_is_no_channel(tmp_path):
    for vendor, before in (("biopac", "min\tCH1"), ("xsens", "PacketCounter")):
        text = EXPORTS[vendor][0]
        typed = text.replace(before, f"My trial\n{before}")
        assert contents(read(tmp_path, typed)) == contents(read(tmp_path, text))


def test_a_mistake_in_a_first_row_of_zeros_is_no_heading(tmp_path):
    with pytest.raises(InputError, match="line 2, column 1: '#DIV/0!' is not a number"):
        read(tmp_path, "t,a,b\n#DIV/0!,0,0\n" + rows(N / 100, RF, BF))


@pytest.mark.parametrize("vendor", ["biopac", "cortex", "noraxon", "qualisys", "qualisys 2"])
def test_an_export_shorter_than_its_header_says_is_noted(tmp_path, vendor):
    text = EXPORTS[vendor][0]
    assert not any("cut short" in note for note in read(tmp_path, text).notes)
    cut = read(tmp_path, "".join(text.splitlines(keepends=True)[:-10]))
    assert any("cut short: it has 30 rows" in note for note in cut.notes)


@pytest.mark.parametrize(
    ("vendor", "old", "new"),
    [
        ("noraxon", "2000.0000", '"2,000.0000"'),
        ("noraxon", "2000.0000", '"2.000,0000"'),
        ("vicon", "Devices\n1000", 'Devices\n"1,000"'),
        ("vicon", "Devices\n1000", "Devices\n1.000"),
    ],
)
def test_a_rate_that_a_spreadsheet_gave_a_thousands_mark(tmp_path, vendor, old, new):
    text = EXPORTS[vendor][0]
    assert contents(read(tmp_path, text.replace(old, new))) == contents(read(tmp_path, text))


def test_a_header_without_its_last_row_is_named(tmp_path):
    with pytest.raises(InputError, match="ends this format's header is missing"):
        read(tmp_path, EXPORTS["biopac"][0].replace("min\tCH1\tCH2", "CH1\tmin\tCH2"))


@pytest.mark.parametrize("form", ["({})", "{}-"])
def test_a_bookkeepers_negative_numbers_are_no_column_of_text(tmp_path, form):
    cells = [form.format(abs(value)) if n % 4 else abs(value) for n, value in enumerate(RF)]
    with pytest.raises(InputError, match=r"column 3: .* minus sign in front"):
        read(tmp_path, "t,a,b\n" + rows(N / 100, BF, cells))
    numbered = read(tmp_path, "t,a,label\n" + rows(N / 100, BF, [form.format(1)] * len(N)))
    assert [interval.label for interval in numbered.labels] == [form.format(1)]
