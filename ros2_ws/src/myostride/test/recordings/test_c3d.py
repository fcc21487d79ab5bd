"""C3D files in each form that laboratories have, held to the two libraries where they are right."""

import gzip
import json
import warnings

import c3d
import ezc3d
import numpy as np
import pytest
from c3d_support import CORNERS, PROCESSORS, c3d_bytes, events, plates, stance
from recordings_support import read, summary

from myostride.cli.main import main
from myostride.config.rig_files import load_rig
from myostride.recordings.playback.source import rig_for_recording

SINE = np.sin(np.arange(1000) * np.pi / 50)


def by_the_c3d_package(path):
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        return np.concatenate([analog for *_, analog in c3d.Reader(file).read_frames()], axis=1)


def gait(capsys, path, *options):
    assert main(["gait", str(path), "--json", *map(str, options)]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("integers", [True, False])
@pytest.mark.parametrize("processor", PROCESSORS)
def test_each_processor_and_kind_of_number(tmp_path, processor, integers):
    analogs, parameters = plates(np.rint(stance()))
    parameters |= {"ANALOG:OFFSET": [-5, 7, 0, 0, 0, 0], "ANALOG:GEN_SCALE": 0.5}
    data = c3d_bytes(2 * analogs, parameters, processor=processor, integers=integers)
    recording = read(tmp_path, data, "x.c3d")
    assert [row[3:] for row in summary(recording)] == [(1000, 1000)] * 7
    assert (recording["Fz1"].values.min(), recording["plate1_fz"].values.max()) == (-700, 700)
    assert (recording["Fx1"].values[0], recording["Fy1"].values[0]) == (2.5, -3.5)
    ours = [channel.values for channel in recording.channels[:6]]
    np.testing.assert_allclose(ours, by_the_c3d_package(recording.path))


@pytest.mark.parametrize("integers", [True, False])
@pytest.mark.parametrize(
    ("stated", "offset"),
    [("UNSIGNED", 32768), ("UNSIGNED", 32900), ("SIGNED", -32768), (None, 32767), (None, 32900)],
)
def test_unsigned_words_and_offsets(tmp_path, stated, offset, integers):
    parameters = {"ANALOG:FORMAT": stated, "ANALOG:OFFSET": [offset], "ANALOG:SCALE": [1e-3]}
    data = c3d_bytes(np.rint(abs(offset) + 1000 * SINE), parameters, integers=integers)
    recording = read(tmp_path, data, "x.c3d")
    assert recording["EMG1"].values == pytest.approx(SINE, abs=1e-3)
    if stated == "UNSIGNED":
        np.testing.assert_allclose(recording["EMG1"].values, by_the_c3d_package(recording.path)[0])


def test_an_unsigned_offset_leaves_the_step_on_the_plate(tmp_path, capsys):
    parameters = {"ANALOG:FORMAT": "UNSIGNED", "ANALOG:OFFSET": [32900]}
    parameters |= {"ANALOG:LABELS": ["Fz"], "ANALOG:UNITS": ["N"]}
    recording = read(tmp_path, c3d_bytes(32900 + stance(), parameters), "x.c3d")
    (side,) = gait(capsys, recording.path)["sides"].values()
    assert (side["heel_strikes"], side["stance_s"]) == (1, pytest.approx(0.598, abs=1e-4))


@pytest.mark.parametrize(
    ("parameters", "last"),
    [
        ({"TRIAL:ACTUAL_START_FIELD": [1, 0], "TRIAL:ACTUAL_END_FIELD": [4464, 1]}, 65535),
        ({"TRIAL:ACTUAL_START_FIELD": [1, 0], "TRIAL:ACTUAL_END_FIELD": [4464, 1]}, 4464),
        ({"POINT:LONG_FRAMES": 70000.0, "ROTATION:USED": 0, "ROTATION:DATA_START": 0}, 65535),
        ({"POINT:FRAMES": 70000.0}, 65535),
        ({}, 65535),
        ({}, 4464),
    ],
)
def test_more_frames_than_the_header_can_count(tmp_path, parameters, last):
    counting = np.arange(70_000) % 100 + 1
    data = c3d_bytes(counting, parameters, each=1, rate_hz=1000.0, last=last)
    recording = read(tmp_path, gzip.compress(data, 1), "x.c3d.gz")
    np.testing.assert_array_equal(recording["EMG1"].values, counting)
    assert bool(recording.notes) == (not parameters)


@pytest.mark.parametrize(
    ("changes", "form"),
    [
        ({"ANALOG:RATE": 0.0}, {}),
        ({"ANALOG:RATE": None}, {}),
        ({f"POINT:{k}": None for k in ("USED", "SCALE", "RATE", "FRAMES", "DATA_START")}, {}),
        ({"POINT:DATA_START": 0, "ANALOG:OFFSET": [0.0] * 6}, {}),
        ({"PROCESSING:MASS": 70.0, "PROCESSING:MASS:again": 71.0}, {}),
        ({}, {"words": 6}),
    ],
)
def test_what_writers_leave_out_repeat_or_miscount(tmp_path, changes, form):
    analogs, parameters = plates(stance())
    recording = read(tmp_path, c3d_bytes(analogs, parameters | changes, **form), "x.c3d")
    assert [row[3:] for row in summary(recording)] == [(1000, 1000)] * 7
    assert recording["Fz1"].values == pytest.approx(-stance(), abs=1e-3)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_names_and_units_in_either_encoding(tmp_path, encoding):
    parameters = {
        "ANALOG:LABELS": ["Ischio jambier é", "EMG2", "accel.x"],
        "ANALOG:UNITS": ["µV", "µV", "mm/s²"],
    }
    data = c3d_bytes([SINE, SINE, 9810 + 0 * SINE], parameters, encoding=encoding)
    recording = read(tmp_path, data, "x.c3d")
    assert [row[:3] for row in summary(recording)] == [
        ("Ischio jambier é", "emg", "uV"),
        ("EMG2", "emg", "uV"),
        ("accel.x", "accel", "mm/s^2"),
    ]
    assert main(["report", str(recording.path), "--html", str(tmp_path / "x.html")]) == 0
    assert rig_for_recording(recording, load_rig("sim"))[0].emg.flexor == "Ischio jambier é"


@pytest.mark.parametrize("up", ["y", "z"])
@pytest.mark.parametrize(("kind", "count"), [(1, 6), (2, 6), (3, 8), (4, 6)])
def test_plates_give_the_force_that_ezc3d_computes(tmp_path, kind, count, up):
    random = np.random.default_rng(kind)
    tilted = np.add(CORNERS, [[0, 0, 90.0], [0, 0, 90], [0, 0, 0], [0, 0, 0]])
    parameters = plates(stance())[1] | {
        "ANALOG:LABELS": list("abcdefgh"[:count]),
        "ANALOG:UNITS": ["N"] * count,
        "POINT:UNITS": "mm",
        "FORCE_PLATFORM:TYPE": [kind],
        "FORCE_PLATFORM:CHANNEL": [random.permutation(count) + 1],
        "FORCE_PLATFORM:CORNERS": [tilted if up == "z" else tilted[:, [1, 2, 0]]],
        "FORCE_PLATFORM:CAL_MATRIX": random.normal(size=(1, 6, 6)) if kind == 4 else None,
    }
    recording = read(tmp_path, c3d_bytes(random.normal(size=(count, 100)), parameters), "x.c3d")
    (theirs,) = ezc3d.c3d(str(recording.path), extract_forceplat_data=True)["data"]["platform"]
    assert recording["plate1_fz"].values == pytest.approx(theirs["force"]["xyz".index(up)])


def knees(tmp_path, more):
    """A step on one plate from 0.5 to 1.1 s, and the angles of both knees."""
    analogs, parameters = plates(stance(0.5, 1.1, 3))
    labels = ["LKneeAngles", "RKneeAngles"]
    parameters |= {"POINT:LABELS": labels, "POINT:ANGLES": labels, "POINT:ANGLE_UNITS": "deg"}
    data = c3d_bytes(analogs, parameters | more, np.full((300, 2, 4), 20.0))
    return " ".join(rig_for_recording(read(tmp_path, data, "x.c3d"), load_rig("sim"))[1])


@pytest.mark.parametrize(
    "marked",
    [
        [("Left", "Foot Strike", 0.5), ("Right", "Foot Off", 0.62), ("Right", "Foot Strike", 1)],
        [("General", "LTO", 1.11), ("General", "RHS", 0.98)],
    ],
)
def test_events_tell_which_foot_is_on_the_plate(tmp_path, marked):
    notes = knees(tmp_path, events(*marked))
    assert "knee_rad from LKneeAngles_x" in notes
    assert "guess" not in notes


@pytest.mark.parametrize(
    "more", [{}, events(("Left", "Foot Strike", 0.5), ("Right", "Foot Off", 1.1))]
)
def test_without_evidence_the_foot_is_shown_as_a_guess(tmp_path, more):
    assert "cannot tell which foot plate1_fz is under" in knees(tmp_path, more)


def test_markers_tell_which_foot_is_on_each_plate(tmp_path, capsys):
    analogs, parameters = plates(*(stance(t, t + 0.6, 2.5) for t in (0.2, 0.7, 1.2)))
    times, points = np.arange(250) / 100, np.zeros((250, 2, 4))
    points[:, :, 1] = 200
    points[:, 0, 0] = np.interp(times, [0.8, 1.2], [300, 1500])
    points[:, 1, 0] = np.interp(times, [0.3, 0.7, 1.3, 1.7], [-300, 900, 900, 2100])
    data = c3d_bytes(analogs, parameters | {"POINT:LABELS": ["S1:LHEE", "S1:RHEE"]}, points)
    recording = read(tmp_path, data, "x.c3d")
    assert [plate.side for plate in recording.select("plate*")] == ["left", "right", "left"]
    sides = gait(capsys, recording.path)["sides"]
    assert [(name, side["side"], side["heel_strikes"]) for name, side in sides.items()] == [
        ("plate1_fz", "left", 1),
        ("plate2_fz", "right", 1),
        ("plate3_fz", "left", 1),
    ]


def test_a_cropped_trial_gives_times_on_either_clock(tmp_path, capsys):
    path = read(tmp_path, c3d_bytes(*plates(stance()), first=501), "x.c3d").path
    for options, start_s in (((), 0), (("--file-clock",), 5)):
        result = gait(capsys, path, "--csv", tmp_path / "s.csv", "--force", *options)
        strike, off = map(float, (tmp_path / "s.csv").read_text().split()[1].split(",")[1:3])
        assert (strike, off) == pytest.approx((start_s + 0.201, start_s + 0.799), abs=1e-4)
        assert result["origin_s"] == 5
        assert any("at 5 s on the file's clock" in note for note in result["notes"]) != bool(
            options
        )
    assert main(["convert", str(path), str(tmp_path / "x.csv"), "--file-clock"]) == 0
    assert (tmp_path / "x.csv").read_text().splitlines()[1].startswith("5.0,")
