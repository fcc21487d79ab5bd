"""Filters, envelopes and normalisation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from wearer_support import EMG, MS, PAIR, START_NS, block, noise, profile_of, uci_pair

from myostride.errors import InputError
from myostride.hardware import EmgSettings
from myostride.messages.feedback import BandCommand
from myostride.signal import filters
from myostride.signal.calibration import derive_profile
from myostride.signal.envelope import envelope_of
from myostride.signal.settings import PreprocessingSettings
from myostride.signal.stage import EmgPreprocessor

STANDARD = PreprocessingSettings(chain="standard")
LEVELS = EmgSettings(rate_hz=100, unit="mV", signal="level")


def run(samples, settings=STANDARD, emg=EMG, profile=None):
    return EmgPreprocessor(settings, emg, profile).step(block(samples, 0, emg))


def butter(hz, kind):
    return signal.butter(2, hz, kind, fs=1000, output="sos")


def notch(hz):
    return signal.tf2sos(*signal.iirnotch(hz, hz / 4, fs=1000))


def scipy_envelope(chain, x):
    """Each chain written out from its description, started at rest on the first sample."""
    x = x.astype(float) - x[0]
    if chain == "standard":
        sos = [butter(40, "high"), butter(450, "low"), notch(50)]
        return signal.sosfilt(butter(3, "low"), abs(signal.sosfilt(np.vstack(sos), x, 0)), 0)
    if chain == "tilleman":
        sos = [notch(50), butter(20, "high"), butter(75, "high"), butter(400, "low")]
        change = np.diff(signal.sosfilt(np.vstack(sos), x, 0), axis=0, prepend=0)
        return signal.sosfilt(butter(2, "low"), abs(change), 0) * 1000 / (2 * np.pi * 150)
    sos = [butter(10, "high"), *map(notch, range(60, 500, 60))]
    squares = signal.sosfilt(np.vstack(sos), x, 0) ** 2
    return np.sqrt(signal.lfilter(np.ones(200) / 200, 1, squares, 0))


@pytest.mark.parametrize("chain", ["standard", "tilleman", "moreira"])
def test_each_chain_matches_scipy_on_real_emg(data, chain):
    x = uci_pair(data / "uci-lower-limb/N_TXT/1Nmar.txt")
    settings = PreprocessingSettings(chain=chain)
    expected = np.maximum(scipy_envelope(chain, x)[9::10], 0)
    assert expected.max() > 0.005
    streamed = [a.envelope for a in run(x, settings)]
    np.testing.assert_allclose(streamed, expected, rtol=0, atol=1e-9)
    np.testing.assert_allclose(envelope_of(x, EMG, settings)[9::10], expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("kernel", [filters._kernel, filters._public_kernel])
def test_the_streaming_filter_equals_sosfilt_with_either_kernel(monkeypatch, kernel):
    monkeypatch.setattr(filters, "_kernel", kernel)
    sos, x = np.vstack([butter(20, "high"), notch(50)]), noise(0.3)
    streaming = filters.StreamingFilter(sos, 2)
    pieces = [streaming.process(piece) for piece in np.split(x, [1, 1, 40, 299])]
    np.testing.assert_array_equal(np.vstack(pieces), signal.sosfilt(sos, x.astype(float), 0))


@given(
    sizes=st.lists(st.integers(1, 150), min_size=1, max_size=8),
    chain=st.sampled_from(["auto", "standard", "tilleman", "moreira"]),
    rate_hz=st.sampled_from([250, 1000, 2000]),
    first=st.integers(0, 50),
)
def test_outputs_do_not_depend_on_block_size(sizes, chain, rate_hz, first):
    emg = EMG.model_copy(update={"rate_hz": rate_hz})
    x = noise(0.6, rate_hz=rate_hz)
    x[40, 0], x[70:90, 1], x[100, 1], x[110:140, 0] = np.nan, np.inf, 1e30, 0.0

    def outputs(cuts):
        profile = profile_of(leak=(0.3,) * 9).model_copy(update={"chain": "auto"})
        stage = EmgPreprocessor(PreprocessingSettings(chain=chain), emg, profile)
        stage.step(BandCommand(stamp_ns=START_NS + 7 * MS, duty=(1.0,), on_ms=10, off_ms=100))
        pieces = zip([0, *cuts], np.split(x, cuts), strict=True)
        return [a for at, piece in pieces for a in stage.step(block(piece, first + at, emg))]

    cuts = np.cumsum(np.resize(sizes, len(x)))
    whole = outputs([])
    assert outputs(cuts[cuts < len(x)].tolist()) == whole
    assert len(whole) >= 58
    assert any(a.blanked for a in whole)


@pytest.mark.parametrize(("rate_hz", "hop"), [(2000, 20), (1925.93, 19), (10_000, 100), (200, 2)])
def test_any_rate_gives_a_grid_of_whole_samples_and_the_right_amplitude(rate_hz, hop):
    emg = EMG.model_copy(update={"rate_hz": rate_hz})
    tone = np.sin(2 * np.pi * min(137, 0.365 * rate_hz) * np.arange(round(1.5 * rate_hz)) / rate_hz)
    found = run(np.column_stack((tone + 20, 2 * tone)), emg=emg)
    assert np.diff([a.stamp_ns for a in found]) == pytest.approx(hop * 1e9 / rate_hz, abs=1)
    assert found[-1].envelope == pytest.approx((2 / np.pi, 4 / np.pi), rel=0.04)


def test_the_envelope_reaches_half_of_a_step_within_90_ms():
    tone = np.sin(2 * np.pi * 210 * np.arange(500) / 1000)
    found = [a.envelope[0] for a in run(np.column_stack((tone, tone)))]
    assert found[6] < 0.5 * found[-1] < found[8]


def test_levels_are_clipped_to_0_and_500_and_normalised():
    profile = profile_of(rest=50, mvc=250, walk_peak=100)
    low, middle, high = run([[-20, 40], [150, 70], [900, 250]], emg=LEVELS, profile=profile)
    assert (low.envelope, low.activation) == ((0, 40), (0, 0))
    assert (middle.flexor, middle.extensor, middle.drive) == (0.5, 0.1, 2.0)
    assert (high.flexor, high.extensor, high.drive) == (2.25, 1.0, 9.0)
    assert (high.pair_ok, high.drive_ok) == (True, True)


def test_without_calibration_there_is_an_envelope_and_nothing_is_ok():
    last = run(noise(0.5))[-1]
    assert min(last.envelope) > 0.2
    assert (last.activation, last.pair_ok, last.drive_ok) == ((0, 0), False, False)
    last = run(noise(0.5), profile=profile_of(walk_peak=None))[-1]
    assert (last.pair_ok, last.drive_ok, last.drive) == (True, False, 0)


def test_chosen_electrodes_take_the_roles_and_the_drive_follows_its_muscle():
    profile = profile_of().model_copy(update={"flexor": PAIR[1], "extensor": PAIR[0]})
    last = run(noise(0.5, (0.01, 0.5)), profile=profile)[-1]
    assert last.flexor > 0.3 > 0.02 > last.extensor
    assert last.drive > 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"unit": "V"}, "unit: calibrated in 'V', but emg.unit is 'mV'"),
        ({"chain": "tilleman"}, "chain: calibrated through 'tilleman'"),
        ({"channels": {PAIR[0]: profile_of().channels[PAIR[0]]}}, "'rectus_femoris', the rig's"),
        ({"flexor": "calf", "extensor": PAIR[1]}, "flexor: the rig has no channel 'calf'"),
    ],
)
def test_a_profile_that_does_not_fit_is_refused_and_changes_nothing(change, cause):
    misfit = profile_of().model_copy(update=change)
    with pytest.raises(InputError, match=f"profile T1: .*{cause}"):
        EmgPreprocessor(STANDARD, EMG, misfit)
    stage = EmgPreprocessor(STANDARD, EMG, profile_of())
    with pytest.raises(InputError):
        stage.reprofile(misfit)
    assert stage.step(block(noise(0.2))) == run(noise(0.2), profile=profile_of())


def test_new_settings_and_a_new_profile_take_effect_without_a_dip():
    x, stage = noise(1.0), EmgPreprocessor(STANDARD, EMG, None)
    before = stage.step(block(x[:500]))[-1]
    stage.reprofile(profile_of())
    stage.retune(PreprocessingSettings(rms_window_ms=100))
    after = stage.step(block(x[500:], 500))
    assert after[0].pair_ok
    assert after[0].envelope == pytest.approx(before.envelope, rel=0.2)
    assert np.mean([a.envelope for a in after[20:]]) == pytest.approx(0.3 / 0.8, rel=0.1)


def test_raw_emg_at_a_rate_for_levels_is_refused():
    with pytest.raises(InputError, match=r"emg\.signal: level"):
        EmgPreprocessor(STANDARD, EmgSettings(rate_hz=40), None)


def test_blocks_of_other_channels_or_another_rate_are_ignored():
    stage = EmgPreprocessor(STANDARD, EMG, None)
    for change in ({"channels": PAIR[::-1]}, {"rate_hz": 2000}):
        assert not stage.step(block(noise(0.1), 0, EMG.model_copy(update=change)))


def test_a_derived_profile_finds_rest_and_bursts_and_does_not_magnify_a_quiet_channel():
    x = noise(12, (0.01, 0.01))
    x[np.arange(len(x)) % 1200 > 700, 0] *= 50
    x[5000] = np.nan
    active, quiet = derive_profile(x, EMG, STANDARD).channels.values()
    assert active.rest < 0.012
    assert 0.5 < active.walk_peak < active.mvc < 0.7
    assert quiet.mvc == pytest.approx(4 * quiet.rest)
    assert derive_profile(np.zeros((50, 2)), EMG, STANDARD).channels[PAIR[0]].mvc > 0
    with pytest.raises(InputError, match="too few"):
        derive_profile(x[:5], EMG, STANDARD)
