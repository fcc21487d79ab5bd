"""Workbooks, Parquet, WFDB, AcqKnowledge and MATLAB's objects, and the limits on each."""

import datetime
import gzip
import struct
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import wfdb
import xlwt
from recordings_support import read, summary
from scipy.io import savemat
from vendor_support import BF, RF, N

from myostride import input_limits
from myostride.analysis.study.questionnaires import from_table
from myostride.errors import InputError
from myostride.recordings.formats import acq, matlab_variables, parquet
from myostride.recordings.labels import with_labels
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.reader import read_recording

HEADER = ["time (s)", "RF (mV)", "BF (mV)"]
ROWS = [HEADER, *np.c_[N / 1000, RF, BF].tolist()]


def check_emg(recording, rate_hz=1000):
    assert summary(recording) == [(name, "emg", "mV", rate_hz, 40) for name in ("RF", "BF")]
    np.testing.assert_allclose([c.values for c in recording.channels], [RF, BF], atol=1e-9)


def workbook(path, **sheets):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell)
    else:
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["x.xlsx", "x.xls"])
def test_the_sheet_with_the_numbers_is_read_unless_another_is_named(tmp_path, name):
    short = [["t (s)", "x"], [0, 1], [0.5, "oops"], [1, 3], [1.5, 4]]
    path = workbook(tmp_path / name, About=[["Age", 41]], Empty=[], EMG=ROWS, Short=short)
    check_emg(recording := read_recording(path))
    assert (recording.path, recording.format) == (path, "workbook")
    assert recording.notes[0].startswith("The sheet EMG is read, and not About, Short; --sheet")
    with pytest.raises(InputError, match=f"^{path}: line 3, column 2: 'oops' is not a number"):
        read_recording(path, ChannelMap(sheet="short"))
    with pytest.raises(InputError, match="no sheet is named 'Gait'; there are About, Empty"):
        read_recording(path, ChannelMap(sheet="Gait"))


def test_a_workbook_of_dates_and_one_of_unsplit_lines(tmp_path):
    start = datetime.datetime(2024, 1, 31, 23, 59, 59)
    dated = [[start + datetime.timedelta(seconds=50 * t), *rest] for t, *rest in ROWS[1:]]
    check_emg(read_recording(workbook(tmp_path / "a.xlsx", S=[["Time", *HEADER[1:]], *dated])), 20)
    lines = [[",".join(map(str, row))] for row in ROWS]
    check_emg(read_recording(workbook(tmp_path / "b.xlsx", S=lines)))


def test_labels_and_questionnaires_from_workbooks(tmp_path, caplog):
    recording = read_recording(workbook(tmp_path / "x.xlsx", S=ROWS))
    table = [["start_s", "end_s", "label"], [0.001, 0.025, "up,\nfast"]]
    (label,) = with_labels(recording, workbook(tmp_path / "l.xlsx", EMG=ROWS, L=table)).labels
    assert (label.start_s, label.end_s, label.label) == (0.001, 0.025, "up, fast")
    assert "The sheet L is read, and not EMG" in caplog.text
    table = [["wearer", "condition", "confidence"], [7, "band", 7.5]]
    (answers,) = from_table(workbook(tmp_path / "q.xls", Q=table))
    assert (answers.wearer, answers.confidence) == ("7", 7.5)


def test_limits_hold_for_what_is_packed(tmp_path, monkeypatch):
    path = workbook(tmp_path / "x.xlsx", S=[["a", "b"], [1, 2]])
    with zipfile.ZipFile(path) as source:
        parts = {name: source.read(name) for name in source.namelist()}

    def changed(old, new):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as out:
            for name, data in parts.items():
                out.writestr(name, data.replace(old, new) if "sheet1" in name else data)
        return path

    with pytest.raises(InputError, match=r"row 2: over the limit of .* 4096 columns"):
        read_recording(changed(b'"B2"', b'"XFD2"'))
    monkeypatch.setattr(input_limits, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_recording(changed(b"<sheetData>", b"<sheetData>" + b" " * 2**20))
    with pytest.raises(InputError, match="unpacks to over the limit of 1 MiB"):
        read(tmp_path, gzip.compress(b"1\n" * 2**20), "x.xdf.gz")
    with pytest.raises(InputError, match=r"x\.gz: this is compressed with gzip"):
        read(tmp_path, gzip.compress(gzip.compress(b"1\n")), "x.gz")
    with pytest.raises(InputError, match="cannot be unpacked as a gzip file"):
        read(tmp_path, gzip.compress(b"1\n" * 99)[:-9], "x.csv.gz")


@pytest.mark.parametrize("clock", ["column", "index", "dates", "durations"])
def test_parquet(tmp_path, clock):
    frame = pd.DataFrame(ROWS[1:], columns=HEADER)
    frame["label"], frame["nested"] = np.where(N < 30, "walk", None), [[1, 2]] * 40
    if clock != "column":
        frame = frame.set_index("time (s)")
    if clock in ("dates", "durations"):
        frame.index = pd.to_timedelta(N, "ms") + (
            pd.Timestamp(2024, 1, 1) if clock == "dates" else pd.Timedelta(0)
        )
    frame.to_parquet(tmp_path / "x.pq", row_group_size=16)
    check_emg(recording := read_recording(tmp_path / "x.pq"))
    assert [(label.label, label.end_s) for label in recording.labels] == [("walk", 0.03)]
    assert "nested" in recording.notes[0]


def test_parquet_limits(tmp_path, monkeypatch):
    pd.DataFrame(ROWS[1:], columns=HEADER).to_parquet(tmp_path / "x.parquet")
    monkeypatch.setattr(parquet, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read_recording(tmp_path / "x.parquet")
    monkeypatch.setattr(input_limits, "MAX_VALUES", 100)
    with pytest.raises(InputError, match="120 values are over the limit"):
        read_recording(tmp_path / "x.parquet")


def test_wfdb_by_either_file_and_its_limits(tmp_path):
    counts = np.rint(1e4 * np.c_[RF, BF]).astype(int)
    scale = {"fmt": ["16"] * 2, "adc_gain": [1e4] * 2, "baseline": [0, 0]}
    wfdb.wrsamp("x", 4000, ["mV"] * 2, ["RF", "BF"], d_signal=counts, write_dir=tmp_path, **scale)
    for name in ("x.hea", "x.dat"):
        check_emg(read_recording(tmp_path / name), 4000)
    header = (tmp_path / "x.hea").read_text()
    with pytest.raises(InputError, match="values are over the limit"):
        read(tmp_path, header.replace("4000 40", "4000 9000000000"), "y.hea")
    with pytest.raises(InputError, match=r"needs z\.dat beside it"):
        read(tmp_path, header.replace("x.dat", "z.dat"), "y.hea")
    with pytest.raises(InputError, match="values are over the limit"):
        read(tmp_path, header.replace("x.dat 16 ", "x.dat 16:300000000 "), "y.hea")


def acq_bytes(count=40):
    """An AcqKnowledge 3 file of two channels, as Biopac's application note 156 lays it out."""
    graph = bytearray(2976)
    struct.pack_into("<hllhhhd", graph, 0, 0, 38, len(graph), 2, 0, 0, 0.5)
    out = bytes(graph)
    for number, name in enumerate((b"RF", b"BF")):
        head = bytearray(252)
        struct.pack_into("<lh40s", head, 0, len(head), number, name)
        struct.pack_into("<20sldd", head, 68, b"mV", count, 1e-4, 0.0)
        struct.pack_into("<h", head, 250, 1)
        out += head
    no_markers, no_journal = bytes(8), b"\x44\x33\x22\x11" + bytes(6)
    out += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * 2
    return out + np.rint(1e4 * np.c_[RF, BF]).astype("<i2").tobytes() + no_markers + no_journal


def test_acqknowledge_and_its_limits(tmp_path):
    check_emg(read(tmp_path, acq_bytes(), "x.acq"), 2000)
    with pytest.raises(InputError, match=r"cut short|damaged"):
        read(tmp_path, acq_bytes(10**6), "x.acq")
    with pytest.raises(InputError, match="over the limit"):
        read(tmp_path, acq_bytes(10**9), "x.acq")
    (path := tmp_path / "stream").write_bytes(zlib.compress(bytes(10**6)))
    with path.open("rb") as file, pytest.raises(InputError, match="more than the limit"):
        acq.inflated_bytes(path, file, 10**6, 10**5)


@pytest.mark.parametrize(("slow", "kept"), [(10, 40), (9, 36)])
def test_the_last_round_of_an_old_acqknowledge_file_of_two_rates(tmp_path, slow, kept):
    """Where its slow channel lacks a last sample, the order of the others' is not known."""
    data = bytearray(acq_bytes())
    struct.pack_into("<l", data, 2976 + 252 + 88, slow)
    struct.pack_into("<h", data, 2976 + 252 + 250, 4)
    stored = np.insert(np.rint(1e4 * RF), np.arange(1, 40, 4), 7)[: 40 + slow]
    data[-18 - 160 : -18] = stored.astype("<i2").tobytes()
    recording = read(tmp_path, bytes(data), "x.acq")
    assert recording["RF"].values == pytest.approx(RF[:kept])
    assert (recording["BF"].rate_hz, len(recording["BF"].values)) == (500, slow)
    assert any("last 0.002 s" in note for note in recording.notes) == (kept < 40)


def test_biopac_matlab_export(tmp_path):
    variables = {"data": np.c_[RF, BF], "isi": 0.5, "isi_units": "ms", "start_sample": 0}
    savemat(tmp_path / "x.mat", variables | {"labels": ["RF", "BF"], "units": ["mV", "mV"]})
    check_emg(read_recording(tmp_path / "x.mat"), 2000)


def matlab_object(name, compressed):
    """What MATLAB stores in the place of a table or string, whose contents are elsewhere."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def matrix(kind, *parts):
        return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))

    ids = matrix(13, element(5, struct.pack("<ii", 2, 1)), element(1, b""), element(6, bytes(8)))
    data = matrix(17, *(element(1, text) for text in (name, b"MCOS", b"string")), ids)
    packed = zlib.compress(data)
    return struct.pack("<II", 15, len(packed)) + packed if compressed else data


@pytest.mark.parametrize("compressed", [True, False])
def test_matlab_objects_are_left_out_by_name(tmp_path, compressed):
    savemat(path := tmp_path / "x.mat", {"emg": np.c_[RF, BF], "fs": 1000})
    objects = matlab_object(b"note", compressed) + matlab_object(b"results", compressed)
    recording = read(tmp_path, path.read_bytes() + objects, "x.mat")
    assert summary(recording) == [(f"emg_{n}", "emg", "", 1000, 40) for n in (1, 2)]
    assert recording.notes[0].startswith("MATLAB objects are left out: note, results;")


def test_the_insides_of_matlab_7_3_objects_are_no_channels(tmp_path):
    with h5py.File(tmp_path / "x.mat", "w", userblock_size=512) as file:
        file["emg"], file["fs"], file["side/ValueIndices"] = RF, 1000.0, N
        file["side"].attrs["MATLAB_class"] = np.bytes_("Side")
    recording = read_recording(tmp_path / "x.mat")
    assert recording.names == ("emg",)
    assert recording.notes[0].startswith("MATLAB objects are left out: side;")


def test_a_compressed_matlab_struct_is_measured_before_it_is_read(tmp_path, monkeypatch):
    savemat(tmp_path / "x.mat", {"s": {"x": np.zeros(10**5)}}, do_compression=True)
    monkeypatch.setattr(matlab_variables, "MAX_FILE_BYTES", 10**5)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_recording(tmp_path / "x.mat")


@pytest.mark.parametrize(
    ("name", "told"),
    [("x.hpf", "Delsys EMGworks.*Delsys File Utility"), ("X.QTM", "Qualisys.*as C3D")],
)
def test_a_known_format_that_is_not_read_is_named(tmp_path, name, told):
    with pytest.raises(InputError, match=told):
        read(tmp_path, bytes(range(256)), name)
