"""Each format, on small files that are made here."""

import json

import edfio
import ezc3d
import h5py
import numpy as np
import pytest
from recordings_support import by_name, read, summary, xdf
from scipy.io import savemat

from myostride.errors import InputError
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.reader import read_recording, survey_recording
from myostride.recordings.roles import all_by_role, by_role

WAVE = np.sin(np.arange(100.0))

DATALOG = """File Name: x.log
Channel 1: 'Bíceps Femoral', 3 values, engineering units: mV, no filters.
Channel 5: 'Gonio', 1 values, units: deg, extrapolated from 50 to 500 samples per second.
Digitals combined (event=16, d=8, c=4, b=2, a=1): 3 values, .

0.1\t5\t0
-0.2\t6V\t0
0.3\t7\t16
\t8
"""


def test_datalog(tmp_path):
    recording = read(tmp_path, DATALOG.encode("latin-1"), "x.txt")
    assert summary(recording) == [
        ("Bíceps Femoral", "emg", "mV", 500, 3),
        ("Gonio", "angle", "deg", 500, 4),
        ("digitals", "other", "", 500, 3),
    ]
    np.testing.assert_array_equal(recording.channels[1].values, [5, np.nan, 7, 8])
    assert "line 7" in recording.notes[0]
    with pytest.raises(InputError, match="no sampling rate"):
        read(tmp_path, DATALOG.replace("samples per second", ""), "x.txt")


def test_opensim(tmp_path):
    header = "walk\nnRows=9\ninDegrees=yes\nendheader\n"
    names = "time\tknee_angle_l\tpelvis_tx\tground_force_vy\t1_ground_force_vy\tground_force_vz\n"
    recording = read(
        tmp_path, header + names + "2\t-5\t1\t700\t0\t9\n2.01\t-60\t1\t0\t650\t9\n", "w.mot"
    )
    assert [c.info.unit for c in recording.channels] == ["deg", "m", "N", "N", "N"]
    assert by_role(recording, "knee_angle", "left").values == pytest.approx(np.radians([5, 60]))
    loads = {c.side: c.values.tolist() for c in all_by_role(recording, "load")}
    assert loads == {"right": [700, 0], "left": [0, 650]}
    assert recording.origin_s == 2
    assert "says 9 rows, but there are 2" in recording.notes[0]


@pytest.mark.parametrize("padding", [",", "0,0"])
def test_delsys_emgworks(tmp_path, padding):
    text = "".join(
        f"Label: Quad: {name} Sampling frequency: {rate} Number of points: 99 X start: 0.0e+000 "
        f"Unit: {unit} Domain Unit: s\n"
        for name, rate, unit in (("EMG 1", "2.0e+003", "Volts"), ("ACC X 1", "1.0e+003", "g"))
    )
    text += "System Gain: 3.0e+002\nBias: 0.0e+000\n" * 200
    text += "X[s],Quad: EMG 1,X[s],Quad: ACC X 1\n0,1,0,7\n5e-4,2,1e-3,8\n"
    recording = read(tmp_path, f"{text}1e-3,3,{padding}\n1.5e-3,0,{padding}\n")
    assert summary(recording) == [
        ("Quad: EMG 1", "emg", "V", 2000, 4),
        ("Quad: ACC X 1", "accel", "g", 1000, 2),
    ]
    assert [c.values.tolist() for c in recording.channels] == [[1, 2, 3, 0], [7, 8]]


def test_delsys_discover_without_time_columns_and_with_decimal_commas(tmp_path):
    recording = read(
        tmp_path,
        "Application:; Trigno Discover (1.6.2)\nCollection Length (seconds):; 9,5\n"
        "Calf (123); ; Thigh (456)\nsensor mode: 65; ; sensor mode: 40\n"
        "EMG 1 (mV); ACC X (G); EMG 1 (mV)\n1259,2593 Hz; 148,1481 Hz; 2148,1481 Hz\n"
        "0,5; 1; 0,25; ; Event; start\n-0,5; ; 0,75\n; ; 1,5\n",
    )
    assert summary(recording) == [
        ("Calf: EMG 1", "emg", "mV", 1259.259, 2),
        ("Calf: ACC X", "accel", "g", 148.148, 1),
        ("Thigh: EMG 1", "emg", "mV", 2148.148, 3),
    ]
    assert recording.channels[2].values.tolist() == [0.25, 0.75, 1.5]


def test_openbci_before_it_named_its_columns(tmp_path):
    rows = (
        f"{i}, 1.5, -2.5, 0.0, 0.1, 1.0, 12:00:53.329, 1557936053329\n" for i in (0, 1, 2, 5, 6)
    )
    header = "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 200.0 Hz\n"
    recording = read(tmp_path, header + "".join(rows), "x.txt")
    assert [(c.info.unit, c.values[0]) for c in recording.channels] == [
        *(("uV", 1.5), ("uV", -2.5)),
        *(("g", 0), ("g", 0.1), ("g", 1)),
    ]
    assert np.flatnonzero(np.isnan(recording.channels[0].values)).tolist() == [3, 4]
    assert "2 samples are missing" in recording.notes[0]


def test_opensignals_text_with_two_devices(tmp_path):
    def device(position, sensor):
        columns = {"column": ["nSeq", "DI", "A1"], "label": ["A1"], "sensor": [sensor]}
        return columns | {"position": position, "sampling rate": 1000}

    described = json.dumps({"BB": device(1, "ECG"), "AA": device(0, "EMGBITREV")})
    text = f"# OpenSignals Text File Format. Version 1\n# {described}\n# EndOfHeader\n"
    recording = read(tmp_path, text + "0\t0\t510\t0\t0\t7\t\n1\t0\t515\t1\t0\t8\t\n", "x.txt")
    assert summary(recording) == [
        ("AA A1", "emg", "counts", 1000, 2),
        ("BB A1", "other", "counts", 1000, 2),
    ]
    assert [c.values.tolist() for c in recording.channels] == [[510, 515], [7, 8]]


def test_opensignals_hdf5(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_group("00:07").attrs["sampling rate"] = 1000
        for number in (10, 2):
            data = file.create_dataset(
                f"00:07/raw/channel_{number}", data=[[number], [1]], dtype="u2"
            )
            data.attrs.update(label=f"CH{number}", sensor="EMG")
    recording = read_recording(tmp_path / "x.h5")
    assert summary(recording) == [
        ("CH2", "emg", "counts", 1000, 2),
        ("CH10", "emg", "counts", 1000, 2),
    ]


def test_edf_with_mixed_rates_and_annotations_and_cut_short(tmp_path):
    signals = [
        edfio.EdfSignal(np.tile(WAVE, 8), 400, label="EMG TA", physical_dimension="uV"),
        edfio.EdfSignal(WAVE, 50, label="knee", physical_dimension="deg"),
    ]
    annotations = [edfio.EdfAnnotation(0.5, 1.0, "walk"), edfio.EdfAnnotation(1, None, "beep")]
    data = edfio.Edf(signals, annotations=annotations).to_bytes()
    recording = read(tmp_path, data, "any.name")
    assert summary(recording) == [
        ("EMG TA", "emg", "uV", 400, 800),
        ("knee", "angle", "deg", 50, 100),
    ]
    assert recording.channels[1].values == pytest.approx(WAVE, abs=1e-4)
    assert [(label.start_s, label.end_s, label.label) for label in recording.labels] == [
        (0.5, 1.5, "walk")
    ]
    cut = read(tmp_path, data[:-100], "cut.edf")
    assert len(cut.channels[1].values) == 50
    assert cut.notes


def test_bdf(tmp_path):
    data = edfio.Bdf([edfio.BdfSignal(WAVE, 100, label="x", physical_dimension="mV")]).to_bytes()
    assert read(tmp_path, data, "x.bdf").channels[0].values == pytest.approx(WAVE, abs=1e-6)


def test_xdf_with_a_pause_and_labels(tmp_path):
    def header(name, kind, count, rate, form, rest=""):
        fields = {"name": name, "type": kind, "channel_count": count, "nominal_srate": rate}
        fields["channel_format"] = form
        return "".join(f"<{key}>{value}</{key}>" for key, value in fields.items()) + rest

    described = "<desc><channels><channel><label>a</label><unit>microvolts</unit></channel>"
    stamps = 50 + np.r_[0:50, 2050:2100] / 250
    data = xdf(
        (
            header("Amp", "EMG", 1, 250, "double64", described + "</channels></desc>"),
            "d",
            stamps,
            WAVE[:, None],
        ),
        (header("Labels", "Markers", 1, 0, "string"), None, [50.1, 51.0], [["walk"], [""]]),
    )
    recording = read(tmp_path, data, "x.xdf")
    assert summary(recording) == [("a", "emg", "uV", 250, 2100)]
    np.testing.assert_array_equal(recording.channels[0].values[np.r_[0:50, 2050:2100]], WAVE)
    assert np.isnan(recording.channels[0].values[50:2050]).all()
    (label,) = recording.labels
    assert (label.label, label.start_s, label.end_s) == (
        "walk",
        pytest.approx(0.1),
        pytest.approx(1),
    )


def test_c3d_with_a_force_plate_and_angles_and_cut_short(tmp_path):
    file = ezc3d.c3d()
    point, analog = file["parameters"]["POINT"], file["parameters"]["ANALOG"]
    point["RATE"]["value"], analog["RATE"]["value"] = [100], [1000]
    point["LABELS"]["value"] = ["heel", "LKneeAngles"]
    analog["LABELS"]["value"] = ["Fx", "Fy", "Fz", "Mx", "My", "Mz", "Soleus"]
    file.add_parameter("ANALOG", "UNITS", ["N"] * 3 + ["Nmm"] * 3 + ["V"])
    file.add_parameter("POINT", "ANGLES", ["LKneeAngles"])
    file.add_parameter("POINT", "ANGLE_UNITS", ["deg"])
    corners = np.array([[1, -1, -1, 1], [-1, -1, 1, 1], [0, 0, 0, 0]], float)[..., None] * 200
    plate = {"CHANNEL": np.arange(1, 7)[:, None], "CORNERS": corners, "ORIGIN": np.zeros((3, 1))}
    for key, value in (plate | {"USED": np.array([1]), "TYPE": np.array([2])}).items():
        file["parameters"]["FORCE_PLATFORM"][key]["value"] = value
    file["data"]["points"] = np.full((4, 2, 10), 30.0)
    file["data"]["analogs"] = np.array([[0 * WAVE, 0 * WAVE, WAVE - 700, *[0 * WAVE] * 3, WAVE]])
    file.write(str(tmp_path / "x.c3d"))
    recording = read_recording(tmp_path / "x.c3d")
    assert ("Soleus", "emg", "V", 1000, 100) in summary(recording)
    (load,) = all_by_role(recording, "load")
    assert (load.info.name, load.values) == ("plate1_fz", pytest.approx(700 - WAVE))
    assert by_role(recording, "knee_angle", "left").values == pytest.approx(np.radians([30] * 10))
    assert recording.notes == ("1 markers are left out.",)
    cut = read(tmp_path, (tmp_path / "x.c3d").read_bytes()[:-1500], "cut.c3d")
    assert "cut short" in cut.notes[0]
    soleus = by_name(cut)["Soleus"].values
    assert soleus == pytest.approx(WAVE[: len(soleus)], abs=1e-6)


def open_ephys(folder, numbers):
    channels = [
        {"channel_name": "CH1", "bit_volts": 0.195, "units": "uV"},
        {"channel_name": "ADC1", "bit_volts": 0.5, "units": "V"},
    ]
    stream = folder / "continuous" / "board"
    stream.mkdir(parents=True)
    described = {
        "continuous": [{"folder_name": "board/", "sample_rate": 30000, "channels": channels}]
    }
    (folder / "structure.oebin").write_text(json.dumps(described))
    (stream / "continuous.dat").write_bytes(np.arange(9, dtype="<i2").tobytes())
    np.save(stream / "sample_numbers.npy", numbers)
    return stream / "continuous.dat"


def test_open_ephys_from_any_of_its_paths(tmp_path):
    folder = tmp_path / "Record Node 101" / "experiment1" / "recording1"
    samples = open_ephys(folder, [60, 61, 64, 65])
    for path in (tmp_path, folder, folder / "structure.oebin", samples):
        recording = read_recording(path)
        assert summary(recording) == [
            ("CH1", "nerve", "uV", 30000, 6),
            ("ADC1", "other", "V", 30000, 6),
        ]
        np.testing.assert_array_equal(
            recording.channels[1].values, [0.5, 1.5, np.nan, np.nan, 2.5, 3.5]
        )
    open_ephys(folder.with_name("recording2"), [0, 1, 2, 3])
    with pytest.raises(InputError, match="several recordings"):
        read_recording(tmp_path)


def test_matlab_structs_with_their_own_rates_names_and_units(tmp_path):
    names = np.array(["biceps", "rectus"], object)
    variables = {
        "emg": {"data": np.array([WAVE, -WAVE]), "fs": 2000, "labels": names, "unit": "mV"},
        "leg": {"time": np.arange(20) / 100, "knee_deg": WAVE[:20], "gains": [1, 2]},
        "cube": np.zeros((20, 2, 2)),
    }
    savemat(tmp_path / "x.mat", variables)
    recording = read_recording(tmp_path / "x.mat")
    assert summary(recording) == [
        ("biceps", "emg", "mV", 2000, 100),
        ("rectus", "emg", "mV", 2000, 100),
        ("leg.knee_deg", "angle", "deg", 100, 20),
    ]
    np.testing.assert_array_equal(recording.channels[1].values, -WAVE)
    assert "leg.gains, cube" in recording.notes[-1]


def test_matlab_4_matrix_needs_a_rate_and_may_have_labels(tmp_path):
    savemat(tmp_path / "x.mat", {"emg": np.c_[WAVE, WAVE], "y": np.repeat([1, 2], 50)}, format="4")
    with pytest.raises(InputError, match="pass --rate"):
        read_recording(tmp_path / "x.mat")
    recording = read_recording(tmp_path / "x.mat", ChannelMap(rate_hz=1000, labels="y"))
    assert list(by_name(recording)) == ["emg_1", "emg_2"]
    assert [(label.label, label.end_s) for label in recording.labels] == [("1", 0.05), ("2", 0.1)]


def test_matlab_rates_go_only_to_the_arrays_that_they_speak_of(tmp_path):
    variables = {
        **{"emg": WAVE, "fs_emg": 1000, "force": WAVE[:30], "cutoff_freq": 20},
        "a": {"sampleRate": 50, "x": WAVE, "slow": WAVE[:25]},
        "timed": np.c_[np.arange(100) / 250, WAVE],
    }
    savemat(tmp_path / "x.mat", variables)
    rates = {
        name: c.info.rate_hz for name, c in by_name(survey_recording(tmp_path / "x.mat")).items()
    }
    expected = {"emg": 1000, "force": np.nan, "a.x": 50, "a.slow": np.nan, "timed_2": 250}
    assert rates == pytest.approx(expected, nan_ok=True)


def test_matlab_7_3(tmp_path):
    with h5py.File(tmp_path / "x.mat", "w", userblock_size=512) as file:

        def add(name, data, kind, **more):
            added = file.create_dataset(name, data=data, **more)
            added.attrs["MATLAB_class"] = np.bytes_(kind)
            return added

        add("s/emg", [WAVE, 2 * WAVE], "double")
        add("s/Fs", [[1000.0]], "double")
        cells = [
            add(f"#refs#/{n}", [[ord(c)] for c in n], "char", dtype="u2") for n in ("BF", "RF")
        ]
        add("s/channels", [[cell.ref for cell in cells]], "cell", dtype=h5py.ref_dtype)
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/")
    recording = read_recording(tmp_path / "x.mat")
    assert summary(recording) == [("BF", "emg", "", 1000, 100), ("RF", "emg", "", 1000, 100)]
    np.testing.assert_array_equal(recording.channels[1].values, 2 * WAVE)


def test_delsys_matlab_export_loses_its_padding(tmp_path):
    data = [WAVE, np.r_[WAVE[:9], np.zeros(91)]]
    savemat(
        tmp_path / "x.mat",
        {"Data": data, "Fs": [2000, 200], "Channels": ["a: EMG 1", "a: ACC.X 1"]},
    )
    assert summary(read_recording(tmp_path / "x.mat")) == [
        ("a: EMG 1", "emg", "", 2000, 100),
        ("a: ACC.X 1", "accel", "", 200, 10),
    ]


def test_matlab_limits(tmp_path):
    nested = {"x": WAVE}
    for _ in range(20):
        nested = {"inner": nested}
    savemat(tmp_path / "deep.mat", nested)
    with pytest.raises(InputError, match="limit of 16 levels"):
        read_recording(tmp_path / "deep.mat")
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("x", (10**6, 10**5), "f8", chunks=(10, 10))
    with pytest.raises(InputError, match="values are over the limit"):
        read_recording(tmp_path / "huge.h5")


@pytest.mark.parametrize(
    "name", ["x.mat", "x.c3d", "x.edf", "x.xdf", "x.mcap", "x.db3", "x.h5", "structure.oebin"]
)
def test_a_file_that_is_not_what_its_name_says_is_one_line(tmp_path, name):
    with pytest.raises(InputError, match=name) as error:
        read(tmp_path, np.random.default_rng(0).bytes(3000), name)
    assert "\n" not in str(error.value)


def test_no_file_and_no_recording(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_recording(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="neither a bag nor"):
        read_recording(tmp_path)
