"""The commands inspect and convert."""

import csv
import json

import numpy as np
import pytest
from recordings_support import by_name, summary
from rosbags.highlevel import AnyReader

from myostride.cli.main import main
from myostride.recordings.reader import read_recording

MIXED = "time_s,=1+1 (mV),<script>,label,time (s),knee (deg)\n" + "".join(
    f"{i / 1000},{'' if i == 3 else i / 8 - 5},{i % 7},{'@walk' if i < 120 else 'sit'},"
    + (f"{0.01 + i / 50},{-i}\n" if i < 10 else "\n")
    for i in range(200)
)


@pytest.fixture
def mixed(tmp_path):
    (path := tmp_path / "mixed.csv").write_text(MIXED)
    return path


@pytest.fixture
def run(capsys):
    def run(*args, status=0):
        assert main([str(arg) for arg in args]) == status
        out, error = capsys.readouterr()
        return error if status else json.loads(out) if "--json" in args else out

    return run


def test_inspect(run, mixed):
    found = run("inspect", mixed, "--kind", "<SCRIPT>=pressure", "--json")
    keys = ("name", "kind", "unit", "rate_hz", "samples", "missing")
    assert [tuple(channel[key] for key in keys) for channel in found["channels"]] == [
        ("=1+1", "emg", "mV", 1000, 200, 1),
        ("<script>", "pressure", "", 1000, 200, 0),
        ("knee", "angle", "deg", 50, 10, 0),
    ]
    assert "no unit for <script>" in found["notes"][0]
    assert "Labels: @walk 0.12 s, sit 0.08 s" in run("inspect", mixed)


def test_inspect_asks_for_a_rate_and_the_other_commands_insist(run, tmp_path):
    (path := tmp_path / "bare.txt").write_text("emg\n0.5\n-0.5\n")
    assert run("inspect", path, "--json")["channels"][0]["rate_hz"] is None
    assert "pass --rate" in run("inspect", path)
    assert "pass --rate" in run("convert", path, tmp_path / "out.csv", status=2)
    (tmp_path / "map.yaml").write_text("rate_hz: 10\nchannels: {emg: {unit: V}}", "utf-16")
    options = ("--map", tmp_path / "map.yaml", "--rate", 500, "--unit", "e*=uV")
    (channel,) = run("inspect", path, *options, "--json")["channels"]
    assert (channel["rate_hz"], channel["unit"]) == (500, "uV")
    assert "--rate" in run("inspect", path, "--rate", "nan", status=2)
    assert "--kind" in run("inspect", path, "--kind", "emg=muscle", status=2)


@pytest.mark.parametrize("name", ["bag", "bare.mcap", "table.csv"])
def test_what_convert_writes_opens_again_the_same(run, mixed, name):
    run("convert", mixed, mixed.with_name(name))
    before, after = read_recording(mixed), read_recording(mixed.with_name(name))
    assert summary(after) == summary(before)
    assert after.labels == before.labels
    for old, new in zip(before.channels, after.channels, strict=True):
        np.testing.assert_array_equal(new.values, old.values)
        assert (new.start_s, new.role) == (pytest.approx(old.start_s), old.role)
    assert {path.name for path in mixed.parent.iterdir()} == {"mixed.csv", name}


def test_a_converted_bag_keeps_the_mapping_and_opens_without_our_code(run, mixed):
    bag = mixed.with_name("bag")
    run("convert", mixed, bag, "--kind", "=1+1=nerve", "--channels", "=*,KNEE")
    assert [c.info.kind for c in read_recording(bag).channels] == ["nerve", "angle"]
    with AnyReader([bag]) as reader:
        messages = [reader.deserialize(raw, link.msgtype) for link, _, raw in reader.messages()]
    assert [m.text for m in messages if hasattr(m, "text")] == ["@walk", "sit", ""]
    knee = [m.samples for m in messages if getattr(m, "channels", []) == ["knee"]]
    assert np.concatenate(knee).tolist() == list(range(0, -10, -1))


def test_a_formula_stays_text_in_csv(run, mixed):
    run("convert", mixed, out := mixed.with_name("out.csv"))
    header, first, *_ = csv.reader(out.read_text().splitlines())
    assert (header[1], first[3]) == ("'=1+1 (mV)", "'@walk")


def test_nothing_is_overwritten_unasked(run, mixed):
    (out := mixed.with_name("out.csv")).write_text("mine")
    assert "already exists" in run("convert", mixed, out, status=2)
    assert "being read" in run("convert", mixed, mixed, "--force", status=2)
    assert "never overwritten" in run("convert", mixed, mixed.parent, "--force", status=2)
    assert "only a .csv" in run("convert", mixed, mixed.with_name("out.edf"), status=2)
    assert "no channels" in run("convert", mixed, out, "--force", "--channels", "x", status=2)
    assert (out.read_text(), mixed.read_text()) == ("mine", MIXED)
    run("convert", mixed, out, "--force")
    assert "knee" in by_name(read_recording(out))


@pytest.mark.parametrize(
    "source", ["formats/delsys/ex.trigno", "formats/xdf/clock_resets.xdf", "biopatrec-leg/1.mat"]
)
def test_public_recordings_survive_a_bag(run, data, tmp_path, source):
    run("convert", data / source, tmp_path / "bag")
    before, after = read_recording(data / source), read_recording(tmp_path / "bag")
    assert (summary(after), after.labels) == (summary(before), before.labels)
    for old, new in zip(before.channels, after.channels, strict=True):
        np.testing.assert_array_equal(new.values, old.values.astype(np.float32))
