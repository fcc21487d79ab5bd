"""A recording's channels by name, and as a DataFrame."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myostride
from myostride import Channel, InputError, Interval, Recording
from myostride.channels import ChannelInfo

EXAMPLE = Path(__file__).parents[5] / "bags/example"


def clock(name, rate_hz, count, start_s=0.0):
    """A channel whose every value is its own time."""
    values = np.array([start_s + index / rate_hz for index in range(count)])
    return Channel(ChannelInfo(name, "other", "s", rate_hz), values, start_s)


def recording_of(*channels, labels=()):
    return Recording(Path("trial.csv"), "made up", channels, labels)


@pytest.fixture(scope="module")
def example():
    return myostride.read_recording(str(EXAMPLE))


def test_a_channel_by_name_has_its_times(example):
    emg, activity = example["biceps_femoris"], example["emg/activity.flexor"]
    assert emg is example.channels[0]
    assert (emg.name, emg.kind, emg.unit, emg.rate_hz) == ("biceps_femoris", "emg", "V", 2000)
    assert activity.times[:2] == pytest.approx([0.0095, 0.0195])
    assert activity.times.shape == activity.values.shape
    assert "knee_rad" in example
    assert "knee" not in example
    assert list(example) == [channel.info.name for channel in example.channels]
    assert type(example.channels) is tuple


def test_reprs_are_short(example):
    assert repr(example) == (
        "<Recording example: rosbag2, 4.016 s, 42 channels "
        "(biceps_femoris, rectus_femoris, knee_rad, knee_rad_s, ...), 2 labels>"
    )
    assert repr(example["knee_rad"]) == "<Channel knee_rad: angle in rad, 800 samples at 200 Hz>"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("bicep_femoris", r"did you mean biceps_femoris\?$"),
        ("KNEE_RAD", r"did you mean knee_rad\?$"),
        ("stance", r"did you mean gait/state.in_stance\?$"),
        ("zzz", r"\.names has biceps_femoris, "),
        (0, r"use \.channels\[0\]"),
        (["knee_rad"], r"\.select"),
    ],
)
def test_a_wrong_name_gets_the_right_one(example, name, message):
    with pytest.raises(InputError, match=message) as caught:
        example[name]
    assert isinstance(caught.value, KeyError)


def test_select_takes_names_before_globs_and_keeps_the_order():
    recording = recording_of(*(clock(name, 1, 1) for name in ("a[1]", "a1", "b")))
    assert [c.name for c in recording.select("a[1]")] == ["a[1]"]
    assert [c.name for c in recording.select(["b", "*"])] == ["b", "a[1]", "a1"]
    with pytest.raises(InputError, match="no channel is named 'c"):
        recording.select(["b", "c*"])


def test_channels_of_one_rate_make_a_full_table(example):
    frame = example.to_dataframe(["knee_rad", "load_n"], labels=True)
    assert frame.index.name == "time_s"
    assert frame.shape == (800, 3)
    assert frame.notna().all().all()
    np.testing.assert_array_equal(frame["load_n"], example["load_n"].values)
    assert frame.attrs["units"] == {"knee_rad": "rad", "load_n": "N"}
    frame.iloc[0, 0] = 9.0  # the table is the caller's own
    assert example["knee_rad"].values[0] != 9


def test_rates_that_divide_share_their_rows(example):
    frame = example.to_dataframe(["biceps_femoris", "knee_rad", "emg/activity.flexor"])
    assert len(frame) == len(example["biceps_femoris"].values) + 2  # the leg is read twice more
    assert frame.count().tolist() == [7980, 800, 399]


CLOCKS = st.lists(
    st.tuples(
        st.sampled_from([1.0, 24.4, 148.148, 200.0, 1259.26, 2000.0]),
        st.integers(0, 50),
        st.sampled_from([0.0, 0.0095, 0.1, 1 / 3]),
    ),
    min_size=1,
    max_size=4,
)


@given(CLOCKS)
def test_every_sample_stays_at_its_own_time(clocks):
    recording = recording_of(*(clock(f"c{n}", *shape) for n, shape in enumerate(clocks)))
    frame = recording.to_dataframe()
    assert frame.index.is_monotonic_increasing
    for channel in recording.channels:
        column = frame[channel.name].dropna()
        np.testing.assert_array_equal(column, channel.values)
        np.testing.assert_allclose(column.index, column, rtol=0, atol=1e-9)


@given(CLOCKS, st.sampled_from([10, 200, 333.3]))
def test_at_one_rate_each_row_has_the_newest_sample_and_none_from_later(clocks, rate_hz):
    recording = recording_of(*(clock(f"c{n}", *shape) for n, shape in enumerate(clocks)))
    frame = recording.to_dataframe(rate_hz=rate_hz)
    np.testing.assert_allclose(frame.index, np.arange(len(frame)) / rate_hz, rtol=0, atol=1e-9)
    for channel in recording.channels:
        column = frame[channel.name]
        within = (frame.index > channel.start_s - 1e-9) & (frame.index < channel.end_s - 1e-9)
        np.testing.assert_array_equal(column.notna(), within)
        age_s = column.index[within] - column[within]
        assert ((age_s > -1e-9) & (age_s < 1 / channel.rate_hz - 1e-9)).all()


def test_counts_keep_their_value_and_labels_their_rows():
    counts = replace(clock("counts", 10, 4), values=np.array([0, 2**24 + 1, 2, 3], np.int32))
    frame = recording_of(counts, labels=(Interval(0.1, 0.1 + 0.2, "walk"),)).to_dataframe(
        labels=True
    )
    assert frame["counts"].tolist() == [0, 2**24 + 1, 2, 3]
    assert frame["label"].fillna("").tolist() == ["", "walk", "walk", ""]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate_hz": 0}, "cannot be a sampling rate"),
        ({"rate_hz": "200"}, "cannot be a sampling rate"),
        ({"rate_hz": 1e7}, "over the limit"),
        ({"channels": 3}, "name is text"),
        ({"labels": True}, "a channel is named label"),
    ],
)
def test_a_table_that_cannot_be_made_is_one_error(arguments, message):
    with pytest.raises(InputError, match=message):
        recording_of(clock("label", 1, 100)).to_dataframe(**arguments)


def test_without_pandas_the_extra_is_named(example, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(myostride.MyostrideError, match="pandas extra"):
        example.to_dataframe()
