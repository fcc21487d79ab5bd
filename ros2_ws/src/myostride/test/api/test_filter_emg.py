from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import myostride
from myostride import InputError, filter_emg

EXAMPLE = Path(__file__).parents[5] / "bags/example"
RATE_HZ = 2000
NOISE = np.random.default_rng(0).standard_normal((4 * RATE_HZ, 2))


@pytest.fixture(scope="module")
def example():
    return myostride.read_recording(EXAMPLE)


def tone(hz):
    return np.sin(2 * np.pi * hz * np.arange(4 * RATE_HZ) / RATE_HZ)


def left_of(hz, *changes, **options):
    return (
        filter_emg(tone(hz), *changes, rate_hz=RATE_HZ, **options).filtered[-2000:].std() * 2**0.5
    )


def test_the_band_passes_and_movement_and_hum_do_not():
    assert left_of(150) == pytest.approx(1, abs=0.02)
    assert left_of(40) == pytest.approx(0.5**0.5, abs=0.02)
    assert left_of(4) < 0.02
    assert left_of(50) < 0.001 < 0.8 < left_of(60)
    assert left_of(60, {"mains_hz": 60}) < 0.001
    assert left_of(60, {"preprocessing.mains_hz": 60}) < 0.001
    assert left_of(60, rig="moreira") < 0.001


def test_the_notch_follows_the_rig_in_a_bag():
    bag = myostride.simulate("stand", {"preprocessing.mains_hz": 60}, duration_s=0.1).recording
    assert filter_emg(bag).settings.filters.mains_hz == 60
    assert filter_emg(bag, {"mains_hz": 50}).settings.filters.mains_hz == 50


def test_a_linear_envelope_is_the_filtered_signal_rectified_and_smoothed():
    emg = filter_emg(NOISE + 5, {"chain": "standard"}, rate_hz=RATE_HZ)
    smooth = signal.sosfilt(
        signal.butter(2, 3, fs=RATE_HZ, output="sos"), abs(emg.filtered), axis=0
    )
    np.testing.assert_allclose(emg.envelope[19::20], smooth[19::20], rtol=0, atol=1e-9)
    assert abs(emg.filtered[:200]).max() < 4  # the offset does not ring


def test_a_path_a_recording_a_channel_and_an_array_agree(example):
    channel = example["rectus_femoris"]
    whole, one = filter_emg(str(EXAMPLE)), filter_emg(channel)
    array = filter_emg(channel.values.tolist(), rate_hz=channel.rate_hz)
    assert whole.envelope.names == ("biceps_femoris", "rectus_femoris")
    assert whole.envelope.labels == example.labels
    assert filter_emg(example, channels="rec*").filtered.names == ("rectus_femoris",)
    assert (one.filtered.kind, one.envelope.kind, one.envelope.unit) == ("emg", "emg_level", "V")
    np.testing.assert_array_equal(whole.envelope["rectus_femoris"].values, array.envelope)
    np.testing.assert_array_equal(one.filtered.values, array.filtered)
    assert all(len(repr(result)) < 200 for result in (whole, one, array))


def test_a_gap_stays_a_gap_and_spoils_nothing_else():
    holed = NOISE.copy()
    holed[1000:1050, 0] = np.nan
    given = holed.copy()
    emg, intact = filter_emg(given, rate_hz=RATE_HZ), filter_emg(NOISE, rate_hz=RATE_HZ)
    np.testing.assert_array_equal(given, holed)
    np.testing.assert_array_equal(np.isnan(emg.envelope), np.isnan(holed))
    np.testing.assert_array_equal(emg.filtered[:1000], intact.filtered[:1000])
    np.testing.assert_allclose(emg.envelope[5000:], intact.envelope[5000:], atol=1e-6)


@pytest.mark.parametrize(
    ("emg", "options", "message"),
    [
        (NOISE, {}, "rate_hz: must be a number above 0; got None"),
        (NOISE, {"rate_hz": 60}, "60 Hz is too slow for raw EMG"),
        (NOISE.T, {"rate_hz": 2000}, "transpose it"),
        (NOISE, {"rate_hz": 2000, "channels": "a"}, "only a recording has channels"),
        ([], {"rate_hz": 2000}, "emg: must be a recording"),
        (["a", "b"], {"rate_hz": 2000}, "emg: must be a recording"),
        (None, {"rate_hz": 2000}, "emg: must be a recording"),
        (EXAMPLE, {"rate_hz": 1000}, "rate_hz: is for an array"),
        (EXAMPLE, {"channels": "knee_rad"}, "knee_rad: is angle, not raw EMG"),
        (EXAMPLE, {"channels": "bicep_femoris"}, "did you mean biceps_femoris"),
        (EXAMPLE, {"changes": {"mains": 60}}, "mains_hz"),
    ],
)
def test_bad_input_is_one_error(emg, options, message):
    with pytest.raises(InputError, match=message):
        filter_emg(emg, **options)
