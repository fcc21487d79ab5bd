"""Each sample keeps its time: through losses, drifting clocks, uneven steps and missing stamps."""

import json

import edfio
import numpy as np
import pytest
from recordings_support import read, rows, summary, xdf
from scipy.io import savemat

from myostride.errors import InputError
from myostride.recordings.meaning.timing import counted_grid
from myostride.recordings.reader import read_recording

KEPT = np.r_[0:100, 150:400]


def test_xsens_packets_lost_where_the_counter_wraps(tmp_path):
    header = "// Start Time: Unknown\n// Update Rate: 100.0Hz\n"
    header += "PacketCounter\tSampleTimeFine\tAcc_X\tGyr_Y\n"
    columns = (65400 + KEPT) % 2**16, [""] * 350, [9.81] * 350, 1 * (KEPT == 300)
    recording = read(tmp_path, header + rows(*columns, delimiter="\t"), "x.txt")
    gyro = recording["Gyr_Y"]
    assert (gyro.stored, recording.duration_s, gyro.times[gyro.values == 1]) == (350, 4, 3)
    assert np.flatnonzero(np.isnan(gyro.values)).tolist() == list(range(100, 150))


@pytest.mark.parametrize(
    ("modulus", "step"), [(10**6, 1), (256, 1), (256, 2), (200, 1), (2**16, 1), (2**32, 1)]
)
def test_any_counter_shows_its_losses(modulus, step):
    kept = np.r_[0:30, 35:900]
    start = modulus - 500 if modulus in (2**16, 2**32) else 0
    grid = counted_grid((start + step * kept) % modulus * 1.0, 100, "")
    np.testing.assert_array_equal(np.flatnonzero(grid.sources >= 0), kept)


@pytest.mark.parametrize("counts", [np.r_[0:40, 0:90], np.r_[0:40, 9000, 41:90]])
def test_a_count_that_starts_again_or_is_garbled_makes_no_gap(tmp_path, counts):
    recording = read(tmp_path, "sample,x\n" + rows(counts, counts), mapping="rate_hz: 100")
    assert len(recording["x"].values) == len(counts)
    assert "not steady" in recording.notes[0]


def opensignals(*columns):
    device = {"column": ["nSeq", "A1"], "sensor": ["EMG"], "sampling rate": 1000}
    header = f"# OpenSignals Text File Format\n# {json.dumps({'AA': device})}\n# EndOfHeader\n"
    return header + rows(*columns, delimiter="\t")


def test_opensignals_losses_and_counts_with_a_thousands_point(tmp_path):
    kept = np.r_[0:20, 23:60]
    (channel,) = read(tmp_path, opensignals(kept % 16, ["32.816"] * len(kept))).channels
    np.testing.assert_array_equal(channel.values, np.where(np.isin(range(60), kept), 32816, np.nan))


def stream(stamps, values):
    fields = "<channel_count>1</channel_count><channel_format>{}</channel_format>"
    fields += "<name>{}</name><nominal_srate>{}</nominal_srate>"
    return fields.format("double64", "EMG", 200), "d", stamps, np.reshape(values, (-1, 1)), fields


@pytest.mark.parametrize("jitter_s", [0, 0.002, 0.03])
@pytest.mark.parametrize("rate_hz", [198, 200, 202.5])
def test_xdf_labels_stay_with_their_samples(tmp_path, rate_hz, jitter_s):
    true = 100 + np.arange(3000) / rate_hz
    stamps = true + np.random.default_rng(0).uniform(-jitter_s, jitter_s, 3000)
    *emg, fields = stream(stamps, np.arange(3000) == 2970)
    labels = fields.format("string", "Labels", 0), None, true[[0, 2970]], [["rest"], ["flex"]]
    recording = read(tmp_path, xdf(emg, labels), "x.xdf")
    (channel,) = recording.channels
    assert (channel.rate_hz, len(channel.values)) == (pytest.approx(rate_hz, abs=0.05), 3000)
    assert channel.times[2970] == pytest.approx(recording.labels[1].start_s, abs=0.003)
    assert bool(recording.notes) == (rate_hz != 200)


def test_xdf_keeps_a_loss_too_short_for_a_pause(tmp_path):
    (channel,) = read(tmp_path, xdf(stream(7 + KEPT / 200, KEPT * 1.0)[:4]), "x.xdf").channels
    assert channel.rate_hz == 200
    np.testing.assert_array_equal(channel.values[KEPT], KEPT)


def test_edf_with_a_pause_and_a_unit_in_utf8(tmp_path):
    signal = edfio.EdfSignal(np.arange(300.0), 100, label="EMG RF", physical_dimension="xxV")
    data = edfio.Edf([signal], annotations=[edfio.EdfAnnotation(7.5, 0.5, "walk")]).to_bytes()
    data = data.replace(b"xxV", "µV".encode()).replace(b"EDF+C", b"EDF+D")
    recording = read(tmp_path, data.replace(b"+2\x14\x14", b"+7\x14\x14"), "x.edf")
    assert summary(recording) == [("EMG RF", "emg_level", "uV", 100, 800)]
    values = recording["EMG RF"].values
    assert np.isnan(values[200:700]).all()
    assert values[round(recording.labels[0].start_s * 100)] == pytest.approx(250, abs=0.01)


UNEVEN = np.r_[0, np.cumsum(np.linspace(0.007, 0.011, 28))]


def test_the_uneven_steps_of_a_simulation_are_interpolated(tmp_path):
    header = "Coordinates\ninDegrees=yes\nendheader\ntime\tknee_angle_r\n"
    recording = read(tmp_path, header + rows(UNEVEN, -200 * UNEVEN, delimiter="\t"), "x.sto")
    (knee,) = recording.channels
    assert knee.values == pytest.approx(-200 * knee.times)
    assert (knee.stored, "uneven" in recording.notes[0]) == (29, True)
    rounded = np.round(np.arange(600) / 600, 3)
    even = read(tmp_path, header + rows(rounded, np.arange(600), delimiter="\t"), "x.sto")
    assert (even["knee_angle_r"].values.tolist(), even.notes) == (list(range(600)), ())


def test_a_change_of_pace_in_a_table_is_not_taken_for_jitter(tmp_path):
    recording = read(tmp_path, "time (s),x\n" + rows(UNEVEN, UNEVEN))
    lag = recording["x"].times - recording["x"].values
    assert -1e-9 < lag.min() < lag.max() < 0.011
    assert "unevenly" in recording.notes[0]


def test_stamps_that_stray_far_are_noted(tmp_path):
    times = np.arange(4000) / 1000 + 0.01 * np.sin(np.arange(4000) * np.pi / 3999)
    assert "stray up to 10 ms" in read(tmp_path, "t (s),x\n" + rows(times, times)).notes[0]


@pytest.mark.parametrize("missing", ["", "NaN"])
def test_a_missing_time_costs_no_other_sample(tmp_path, missing):
    def with_holes(*at):
        times = [missing if i in at else i / 100 for i in range(20)]
        return read(tmp_path, "time (s),x\n" + rows(times, range(20)))

    inside = with_holes(5, 6)
    assert (inside["x"].rate_hz, inside["x"].values.tolist()) == (100, list(range(20)))
    assert "missing on 2 line(s), from line 7" in inside.notes[0]
    ends = with_holes(0, 19)
    assert (ends.origin_s, ends["x"].values.tolist()) == (0.01, list(range(1, 19)))
    with pytest.raises(InputError, match="line 3, column time: the time is missing"):
        with_holes(*range(1, 15))


def test_a_missing_time_in_a_matlab_file(tmp_path):
    times = np.where(np.arange(50) == 9, np.nan, np.arange(50) / 100)
    savemat(tmp_path / "x.mat", {"time_s": times, "x": np.arange(50.0)})
    assert summary(read_recording(tmp_path / "x.mat")) == [("x", "other", "", 100, 50)]


def test_rows_missing_from_an_even_opensim_file_stay_missing(tmp_path):
    text = "endheader\ntime\tx\n" + rows(KEPT / 100, KEPT, delimiter="\t")
    values = read(tmp_path, text, "x.mot")["x"].values
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(values)), KEPT)
