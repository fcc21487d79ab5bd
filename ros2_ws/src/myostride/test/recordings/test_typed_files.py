"""Rigs, mappings and labels as editors and spreadsheets save them."""

import pytest
from recordings_support import read

from myostride.config.rig_files import load_rig
from myostride.errors import InputError
from myostride.recordings.meaning.mapping import parse_mapping


@pytest.mark.parametrize("version", ['"1"', "'1'", "1.0"])
def test_a_format_version_in_quotes(tmp_path, version):
    (path := tmp_path / "rig.yaml").write_text(f"format_version: {version}\nname: a\n")
    assert load_rig(str(path)).format_version == 1
    assert parse_mapping(f"format_version: {version}", "").format_version == 1
    path.write_text(f"format_version: {version.replace('1', '2')}\nname: a\n")
    with pytest.raises(InputError, match="needs a newer myostride"):
        load_rig(str(path))


@pytest.mark.parametrize(("encoding", "noted"), [("cp1251", 1), ("utf-8", 0), ("utf-16", 0)])
def test_a_rig_in_a_code_page_gets_one_note(tmp_path, caplog, encoding, noted):
    (path := tmp_path / "rig.yaml").write_text("format_version: 1\nname: нога\n", encoding)
    names = {load_rig(str(path)).name for _ in range(2)}
    assert (names == {"нога"}, caplog.text.count(f"{path}: The file is not UTF-8")) == (
        not noted,
        noted,
    )


def test_a_code_page_is_noted_however_late_it_shows(tmp_path):
    text = "t (s),x,label\n" + "".join(f"{i},1,walk\n" for i in range(2000)) + "2000,1,été\n"
    assert "not UTF-8" in read(tmp_path, text.encode("cp1252")).notes[0]


def test_quoted_line_breaks_in_headings_and_labels(tmp_path):
    text = 't (s),"EMG\n(mV)",label\n0,1,walk\n1,2,"stairs,\r\n\n""up"""\n2,3,5" step\n3,4,sit\n'
    recording = read(tmp_path, text)
    assert (recording["EMG"].unit, recording["EMG"].values.tolist()) == ("mV", [1, 2, 3, 4])
    assert [i.label for i in recording.labels] == ["walk", 'stairs, "up"', '5" step', "sit"]
    with pytest.raises(InputError, match="line 8, column 2"):
        read(tmp_path, text.replace("3,4", "3,x"))
