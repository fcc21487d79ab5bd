"""Faults of a channel, breaks in the stream, fatigue and drift."""

from functools import partial

import numpy as np
import pytest
from amplitude_support import biopatrec_contractions
from scipy import signal
from wearer_support import EMG, block, noise, profile_of, uci_pair

from myostride.hardware import EmgSettings
from myostride.signal.calibration import derive_profile
from myostride.signal.envelope import envelope_of
from myostride.signal.settings import PreprocessingSettings
from myostride.signal.stage import EmgPreprocessor

DEFAULT = PreprocessingSettings()
LEVELS = EmgSettings(rate_hz=100, unit="mV", signal="level")
TIME_S = np.arange(500) / 1000


def run(samples, emg=EMG, profile=None, settings=DEFAULT):
    return EmgPreprocessor(settings, emg, profile or profile_of()).step(block(samples, 0, emg))


@pytest.fixture(params=["standard", "fast"])
def chain(request):
    """`run` through each chain, with an MVC that puts `noise` at the level that it is given."""
    settings = PreprocessingSettings(chain=request.param)
    gain = envelope_of(noise(5, (1, 1)), EMG, settings)[1000:].mean()
    profile = profile_of(rest=0.01 * gain, mvc=gain, walk_peak=0.3 * gain)
    through = partial(run, profile=profile, settings=settings)
    through.mvc = gain
    return through


@pytest.mark.parametrize(
    ("quality", "fault"),
    [
        ("flat", 0.0),
        ("flat", 0.7),
        ("saturated", 50.0),
        ("saturated", np.clip(200 * np.sin(2 * np.pi * 30 * TIME_S), -50, 50)),
        ("lifted", 6 * np.sin(2 * np.pi * 50 * TIME_S)),
        ("lifted", 8 * np.sin(2 * np.pi * 60 * TIME_S)),
        ("lifted", noise(0.5, (5,))[:, 0]),
        ("missing", np.nan),
        ("missing", -np.inf),
    ],
)
def test_a_fault_is_found_in_70_ms_without_a_surge_and_the_channel_recovers(chain, quality, fault):
    x = noise(2.5)
    clean = chain(x)
    is_hum = quality == "lifted" and fault.dtype == float
    x[500:1000, 0] = fault * chain.mvc if is_hum else fault
    found = chain(x)
    assert {a.quality for a in found[57:100]} == {(quality, "ok")}
    assert not any(a.pair_ok or a.drive_ok or a.flexor or a.drive for a in found[57:125])
    assert max(a.flexor for a in found) < 0.5
    assert all(a.pair_ok and a.drive_ok for a in found[160:])
    assert found[-1].envelope == pytest.approx(clean[-1].envelope, rel=1e-3)
    assert [a.envelope[1] for a in found] == [a.envelope[1] for a in clean]


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("over_s", [0.02, 0.05, 0.1])
def test_hum_that_grows_as_an_electrode_peels_off_is_found_within_two_hops_of_a_surge(
    chain, mains_hz, over_s
):
    x, angle = noise(1, (0.05, 0.05)), 2 * np.pi * mains_hz * TIME_S
    hum = np.minimum(TIME_S / over_s, 1) * (np.sin(angle) + 0.15 * np.sin(3 * angle))
    x[500:, 0] += 8 * chain.mvc * hum
    found = chain(x)
    assert {a.quality for a in found[62:]} == {("lifted", "ok")}
    assert sum(a.flexor > 0.3 for a in found) <= 2


def test_weak_hum_that_drowns_a_resting_channel_means_lifted():
    x = noise(1, (0.01, 0.01))
    x[500:, 0] += 1.2 * np.sin(2 * np.pi * 50 * TIME_S)
    assert run(x)[66].quality == ("lifted", "ok")


def test_noise_that_creeps_up_beyond_any_muscle_means_lifted(chain):
    x = noise(3)
    x[:, 0] *= np.linspace(1, 20, len(x))
    found = chain(x)
    assert max(a.flexor for a in found) < 3.5
    assert "lifted" in {a.quality[0] for a in found}


@pytest.mark.parametrize(
    ("value", "most"), [(np.nan, 0.03), (np.inf, 0.03), (50, 0.03), (3e38, 0.03), (-20, 0.12)]
)
def test_one_bad_sample_trips_nothing_and_hardly_shows(chain, value, most):
    x = noise(1.5)
    clean = chain(x)
    x[503, 0] = value
    found = chain(x)
    assert all(a.pair_ok for a in found)
    # A hop that is passed over counts for more in the fast chain.
    most *= 1.5 if chain.keywords["settings"].chain == "fast" else 1
    assert max(abs(a.flexor - b.flexor) for a, b in zip(found, clean, strict=True)) < most


def test_a_stretch_of_huge_values_does_not_poison_the_filters(chain):
    x = noise(1.5)
    x[500:600, 0] = 3e38
    found = chain(x, EMG.model_copy(update={"full_scale": None}))
    assert np.isfinite([(*a.envelope, *a.rms) for a in found]).all()
    assert max(a.flexor for a in found) < 0.5
    assert all(a.pair_ok for a in found[100:])


@pytest.mark.parametrize("name", ["standard", "fast"])
def test_healthy_real_emg_is_never_distrusted(data, name):
    files = sorted((data / "uci-lower-limb").glob("*/*.txt"))
    assert len(files) == 30
    for path in files:
        x = uci_pair(path)[:7000]
        profile = derive_profile(x, EMG, PreprocessingSettings(chain=name))
        qualities = {a.quality for a in run(x, profile=profile)}
        assert qualities == {("ok", "ok")}, path.name


@pytest.mark.parametrize(("resumes_at", "trusted"), [(523, True), (2000, False), (0, False)])
def test_a_short_gap_is_bridged_and_a_long_one_or_a_restart_is_waited_out(resumes_at, trusted):
    stage = EmgPreprocessor(DEFAULT, EMG, profile_of())
    stage.step(block(noise(0.504) + 5))
    found = stage.step(block(noise(1, seed=1) + (5 if trusted else -30), resumes_at))
    assert found[0].quality == (("ok",) if trusted else ("gap",)) * 2
    assert (found[0].stamp_ns // 1_000_000) % 10 == 9
    assert all(a.pair_ok and 0.2 < a.flexor < 0.4 for a in found[31:])


def test_a_level_may_stand_still_at_rest_but_not_in_effort():
    found = run(np.tile([0.0, 0.6], (300, 1)), LEVELS)
    assert found[190].quality == ("ok", "ok")
    assert found[-1].quality == ("ok", "flat")


@pytest.mark.parametrize("tired_hz", [180, 160, 140])
def test_fatigue_follows_the_spectrum_and_not_the_effort(chain, tired_hz):
    def emg(seconds, top_hz, size):
        sos = signal.butter(4, (top_hz / 4, top_hz), "band", fs=1000, output="sos")
        return size * signal.sosfilt(sos, noise(seconds, seed=top_hz), 0)

    tired = np.column_stack((emg(25, tired_hz, 6)[:, 0], emg(25, 200, 6)[:, 1]))
    flexor, extensor = chain(np.vstack((emg(10, 200, 4), tired)))[-1].fatigue
    true_fall = 1 - tired_hz / 200
    assert flexor == pytest.approx(true_fall, rel=0.15, abs=0.02)
    assert extensor < 0.04


def test_fatigue_reads_most_of_a_fall_of_real_emg(data):
    readings = []
    for person in "1236":
        fresh = np.concatenate(
            [
                c.effort / c.effort.std()
                for c in biopatrec_contractions(data, 2000)
                if c.person == person
            ][:4]
        )
        tired = signal.resample_poly(fresh, 10, 7)
        x = np.repeat(np.concatenate((fresh, tired, tired))[:, None], 2, axis=1)
        emg = EMG.model_copy(update={"rate_hz": 2000})
        readings.append(run(x, emg, profile_of(mvc=2, rest=0, walk_peak=1))[-1].fatigue[0])
    assert readings == pytest.approx([0.3] * 4, abs=0.08)


def recalibrated(peak, rest, windows, enabled=True):
    settings = PreprocessingSettings(recalibration={"enabled": enabled, "window_s": 2})
    window = np.repeat([[rest, rest], [peak, rest]], [150, 50], axis=0)
    profile = profile_of(rest=0.0, mvc=1.0, walk_peak=0.5)
    return run(np.tile(window, (windows, 1)), LEVELS, profile, settings)[-1]


def test_recalibration_is_slow_bounded_and_off_unless_asked_for():
    assert recalibrated(1.6, 0.0, 4).drift == pytest.approx((3 * 0.02, 0))
    assert recalibrated(1.6, 0.0, 15).drift == pytest.approx((0.25, 0))
    assert recalibrated(0.85, 0.0, 15).flexor == pytest.approx(1.0)
    assert recalibrated(1.6, 0.0, 15, enabled=False).drift == (0, 0)


def test_recalibration_follows_rest_ignores_weak_efforts_and_leaves_the_torque_gain():
    assert recalibrated(0.5, 0.0, 15).drift == (0, 0)
    assert recalibrated(0.5, 0.03, 15).extensor == pytest.approx(0, abs=1e-6)
    assert recalibrated(0.5, 0.08, 15).extensor == pytest.approx(0.03 / 0.95)
    assert recalibrated(1.6, 0.0, 15).drive == pytest.approx(1.6 / 0.5)
