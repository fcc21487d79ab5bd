"""The band's leak: its model, its measurement and its suppression."""

from dataclasses import replace
from functools import cache
from math import inf

import numpy as np
import pytest
from scipy import signal
from wearer_support import EMG, MS, START_NS, block, noise, profile_of, uci_pair

from myostride.campaign.leak_loop import LeakLoop, agreement, drive_error, relaxing, silent_after_s
from myostride.config.rig import Rig
from myostride.config.sim_settings import LeakModel
from myostride.feedback.pulses import PulseTrain
from myostride.feedback.stage import FeedbackEncoder
from myostride.hardware import BandSettings, EmgSettings
from myostride.messages.feedback import BandCommand, BandPulse
from myostride.profile import NO_LEAK
from myostride.protocols.efforts import with_channels
from myostride.signal.blanking import Blanker
from myostride.signal.calibration import derive_profile
from myostride.signal.settings import LeakSettings, PreprocessingSettings
from myostride.signal.stage import EmgPreprocessor
from myostride.sim.leak import Leak

CLEAN = Rig(format_version=1, emg=EMG, band=BandSettings())
LEAKY = CLEAN.changed({"sim.leak.share_mvc": 0.3})
LINEAR = LEAKY.changed({"preprocessing.chain": "standard"})
OFF = {"preprocessing.leak.suppress": False}
FIRST_MOTOR = (1.0, 0, 0, 0, 0, 0, 0)
WARNING = {"duty": (1.0,) * 7, "on_ms": 50, "off_ms": 150}
HEEL_CONTACT = {"duty": FIRST_MOTOR, "on_ms": 30, "off_ms": 500}


def pulse(ms):
    return BandPulse(stamp_ns=START_NS + ms * MS, duty=FIRST_MOTOR, on_ms=10, off_ms=100)


def command(ms, duty=FIRST_MOTOR, off_ms=100):
    return BandCommand(stamp_ns=START_NS + ms * MS, duty=duty, on_ms=10, off_ms=off_ms)


def test_the_model_leaks_its_share_rings_down_and_ignores_block_size():
    def leaked(size):
        leak = Leak(LeakModel(share_mvc=0.3), 1000, (2.0, 2.0))
        for ms in range(0, 5500, 110):
            leak.add(pulse(ms))
        return np.vstack([leak.samples(START_NS + at * MS, size) for at in range(0, 5500, size)])

    np.testing.assert_array_equal(leaked(11), whole := leaked(5500))
    assert abs(whole).mean(axis=0) == pytest.approx((0.6, 0.24), rel=0.06)
    by_age = abs(whole[:, 0]).reshape(50, 110).mean(axis=0)
    assert by_age[25] / by_age[10] == pytest.approx(np.exp(-2 * 15 / 30), rel=0.25)


MEASURED = profile_of(leak=(0.3,) * 9, ring_down_ms=60)


def foreseen(events, profile=MEASURED, **leak):
    """The first channel's leak in each hop, given the messages that arrive before each."""
    blanker, found = Blanker(EMG), []
    blanker.configure(LeakSettings(**leak), list(profile.channels.values()))
    for ms in range(0, 500, 10):
        if event := events.get(ms):
            (blanker.command if isinstance(event, BandCommand) else blanker.report)(event)
        found.append((blanker.leaks(START_NS + (ms + 9) * MS) or [0.0])[0])
    return np.array(found)


def peaks_ms(events):
    return (10 * signal.find_peaks(foreseen(events), height=0.5)[0]).tolist()


def test_pulses_are_foreseen_from_the_command_alone_until_it_lapses():
    assert peaks_ms({0: command(0)}) == [10, 120, 230]


def test_a_late_report_corrects_this_pulse_and_the_next():
    assert peaks_ms({0: command(0), 20: pulse(24), 160: command(160, ())}) == [10, 30, 140]


def test_it_learns_how_late_the_band_is_and_so_which_pulse_outruns_an_order_of_silence():
    prompt = {0: command(0), 10: pulse(2), 100: command(100, ())}
    late = prompt | {10: None, 20: pulse(28), 100: None, 130: command(130, ())}
    assert peaks_ms(prompt) == [10]
    assert peaks_ms(late) == [10, 40, 150]


def test_what_is_foreseen_adds_up_to_what_was_measured():
    events = {0: command(0)}
    assert foreseen(events)[:11].mean() == pytest.approx(0.3, abs=0.01)
    assert foreseen(events)[7] < 0.02
    assert foreseen(events, profile_of(leak=(0.3,) * 9, ring_down_ms=100))[7] > 0.05
    assert not foreseen(events, profile_of(leak=NO_LEAK)).any()
    assert not foreseen(events, profile_of(leak=None)).any()
    assert not foreseen(events, suppress=False).any()
    assert not foreseen({0: command(0, off_ms=0)}).any()


def under_the_band(settings, x, profile, share=0.3, duty=FIRST_MOTOR, on_ms=10, off_ms=100):
    """The activity while the band pulses throughout, and leaks alike into both channels."""
    stage, train, found = EmgPreprocessor(settings, EMG, profile), PulseTrain(), []
    stage.step(block(x[:200], -200))
    leak = Leak(LeakModel(share_mvc=share, far_share=1), 1000, (1.0, 1.0))
    for ms in range(0, len(x), 10):
        stage.step(sent := replace(command(ms, duty, off_ms), on_ms=on_ms))
        train.command(sent, sent.stamp_ns)
        fired = train.pulses(START_NS + (ms + 9) * MS)
        for started in fired:
            leak.add(replace(started, stamp_ns=started.stamp_ns + 3 * MS))
        found += stage.step(block(x[ms : ms + 10] + leak.samples(START_NS + ms * MS, 10), ms))
        for started in fired:
            stage.step(replace(started, stamp_ns=started.stamp_ns + 3 * MS))
    return found


@pytest.mark.parametrize(
    ("chain", "mains_hz"), [("fast", 50), ("standard", 50), ("standard", 60), ("moreira", 60)]
)
def test_suppression_neither_lowers_the_envelope_nor_lets_hum_in(chain, mains_hz):
    settings = PreprocessingSettings(chain=chain, mains_hz=mains_hz)
    rig = LEAKY.changed({"preprocessing": settings.model_dump(), "sim.leak.far_share": 1})
    quiet = noise(5, (0.3, 0.002))
    profile = LeakLoop(rig, profile_of(rest=0.002)).calibrated(noise(2, (0.002, 0.002)))
    humming = quiet + np.outer(0.3 * np.sin(2 * np.pi * mains_hz * np.arange(5000) / 1000), (0, 1))
    silent, buzzing, both = (
        np.mean([a.envelope for a in under_the_band(settings, x, profile, duty=duty)[200:]], axis=0)
        for x, duty in ((quiet, ()), (quiet, FIRST_MOTOR), (humming, FIRST_MOTOR))
    )
    assert buzzing[0] == pytest.approx(silent[0], rel=0.06)
    assert both[1] - buzzing[1] < 0.003


@pytest.mark.parametrize(
    ("chain", "mains_hz"), [("fast", 50), ("standard", 50), ("standard", 60), ("moreira", 60)]
)
@pytest.mark.parametrize("profile", [None, MEASURED], ids=["no profile", "a leak foreseen"])
def test_hum_alone_is_gone_in_2_s_though_the_band_runs_throughout(chain, mains_hz, profile):
    hum = 0.3 * np.sin(2 * np.pi * mains_hz * np.arange(5000) / 1000)
    settings = PreprocessingSettings(chain=chain, mains_hz=mains_hz)
    found = under_the_band(settings, np.column_stack((noise(5)[:, 0], hum)), profile, share=0)
    assert np.mean([activity.envelope[1] for activity in found[200:]]) < 0.003


@pytest.mark.parametrize("chain", ["fast", "standard"])
@pytest.mark.parametrize("measured", [True, False])
@pytest.mark.parametrize("share", [0.005, 0.03, 0.3])
@pytest.mark.parametrize("pulses", [WARNING, HEEL_CONTACT], ids=["warning", "heel contact"])
def test_long_pulses_do_not_pass_for_the_muscle(chain, measured, share, pulses):
    settings, rest = PreprocessingSettings(chain=chain), noise(3, (0.005, 0.005))
    leak = {"sim.leak.share_mvc": share, "sim.leak.far_share": 1}
    rig = CLEAN.changed({"preprocessing.chain": chain} | leak)
    profile = LeakLoop(rig, profile_of()).calibrated(rest[:2000]) if measured else profile_of()
    found = under_the_band(settings, rest[:800], profile, share, **pulses)
    assert max(a.flexor for a in found) < 0.1
    assert all(a.pair_ok for a in found)


def test_a_warning_that_does_not_leak_lets_an_effort_end_at_once_and_begin_after_the_pulse():
    x = noise(1, (0.5, 0.5))
    x[:400, 0] /= 100
    x[400:, 1] /= 100
    warned, silent = (
        np.array(
            [a.activation for a in under_the_band(PreprocessingSettings(), x, MEASURED, 0, **p)]
        )
        for p in (WARNING, {"duty": ()})
    )
    half = silent[60:, 0].mean() / 2
    began, ended = (
        [10 * np.argmax(passed(run[40:, channel], half)) for run in (warned, silent)]
        for channel, passed in enumerate((np.greater, np.less))
    )
    assert began[1] < began[0] <= 150
    assert ended[0] <= ended[1] + 10


@pytest.mark.parametrize(("measured", "now"), [(0.3, 0.0), (0.03, 0.3), (0.1, 0.3), (0.3, 0.6)])
def test_a_leak_that_has_changed_since_it_was_measured_is_learnt_anew(measured, now):
    settings, effort = PreprocessingSettings(), noise(5, (0.1, 0.1))

    def activation(share):
        rig = CLEAN.changed({"sim.leak.share_mvc": share, "sim.leak.far_share": 1})
        profile = LeakLoop(rig, profile_of()).calibrated(noise(2, (0.005, 0.005)))
        return np.array([a.flexor for a in under_the_band(settings, effort, profile, now)[150:]])

    stale, fresh = activation(measured), activation(now)
    assert abs(stale - fresh).mean() <= (0.1 if now else 0.01) * fresh.mean()


@pytest.mark.parametrize(("suppress", "falls_silent"), [(True, True), (False, False)])
def test_a_leak_that_the_device_has_smoothed_is_subtracted(suppress, falls_silent):
    emg = EmgSettings(rate_hz=100, unit="mV", signal="level")
    settings = PreprocessingSettings(leak={"suppress": suppress})
    profile = profile_of(leak=NO_LEAK)
    name = emg.flexor
    channels = {**profile.channels, name: profile_of(leak=(0.3,) * 9).channels[name]}
    profile = profile.model_copy(update={"channels": channels})
    stage = EmgPreprocessor(settings, emg, profile)
    encoder = FeedbackEncoder(CLEAN.feedback, CLEAN.wearer, CLEAN.band, profile)
    board, state, train, shown = signal.butter(2, 2, fs=100), np.zeros(2), PulseTrain(), []
    for hop in range(600):
        # The real leak is a tenth over the measured one.
        bursts = 1.1 * 0.3 * 11 * len(train.pulses(START_NS + hop * 10 * MS))
        (level,), state = signal.lfilter(*board, [0.3 * (hop < 100) + bursts], zi=state)
        (activity,) = stage.step(block([[0.01 + level, 0.01]], hop, emg))
        for sent in encoder.step(activity):
            stage.step(sent)
            train.command(sent, sent.stamp_ns)
        shown.append(sent.level if sent.duty else None)
    assert shown[90] == (-2 if suppress else -4)
    assert silent_after_s(shown, 100) < 0.5 if falls_silent else silent_after_s(shown, 100) == inf


def fitted(data, rig, code="N_TXT/1N"):
    """A person's three recordings, their calibration, and a sudden relaxation."""
    files = [uci_pair(data / f"uci-lower-limb/{code}{task}.txt") for task in ("mar", "pie", "sen")]
    profile = derive_profile(np.vstack(files), EMG, rig.preprocessing)
    relaxed, at = relaxing(np.vstack(files), rig, rest_s=5)
    return files, LeakLoop(rig, profile).calibrated(relaxed[-1000:]), relaxed, at


@pytest.fixture(scope="module")
def person(data):
    return fitted(data, LINEAR)


def test_the_leak_is_measured_on_real_resting_emg(person):
    flexor, extensor = person[1].channels.values()
    assert flexor.leak[1] == pytest.approx(0.3, abs=0.06)
    assert flexor.leak[7] == pytest.approx(0.12, abs=0.04)
    assert extensor.leak[8] > extensor.leak[7] > extensor.leak[1]
    assert 50 <= flexor.ring_down_ms <= 75


def test_a_ring_down_is_followed_under_the_noise_of_its_channel(person):
    _, extensor = person[1].channels.values()
    assert extensor.rest > 0.03 * extensor.mvc
    assert extensor.ring_down_ms >= 60


def test_without_suppression_the_feedback_keeps_itself_running(person):
    _, profile, relaxed, at = person
    loop = LeakLoop(LINEAR.changed(OFF), profile)
    assert silent_after_s(loop.run(relaxed), at) > 2
    one_sided = loop.rig.changed({"sim.leak.other_channels": 0})
    assert silent_after_s(replace(loop, rig=one_sided).run(relaxed), at) == inf


@pytest.mark.parametrize("rig", [LEAKY, LINEAR], ids=["fast", "standard"])
@pytest.mark.parametrize(("command_ms", "report_ms"), [(0, 0), (3, 12), (8, 28)])
def test_with_it_the_band_is_silent_within_half_a_second(data, rig, command_ms, report_ms):
    _, profile, relaxed, at = fitted(data, rig)
    shown = LeakLoop(rig, profile, command_ms, report_ms).run(relaxed)
    assert shown[at - 1] is not None
    assert silent_after_s(shown, at) < 0.5


@cache
def against_a_clean_run(data, chain, share, how):
    """The agreement of the level, and the drive's error, over four people."""
    rig = CLEAN.changed({"preprocessing.chain": chain, "sim.leak.share_mvc": share})
    clean, runs = rig.changed(OFF | {"sim.leak.share_mvc": 0}), ([], [], [], [])
    for code in ("N_TXT/1N", "N_TXT/4N", "A_TXT/1A", "A_TXT/2A"):
        files, profile, _, _ = fitted(data, rig, code)
        if how == "not measured":
            profile = with_channels(profile, {name: {"leak": None} for name in EMG.channels})
        x, tried = np.vstack([f[:6000] for f in files]), rig.changed(OFF if how == "off" else {})
        both = (*LeakLoop(tried, profile).follow(x), *LeakLoop(clean, profile).follow(x))
        for run, more in zip(runs, both, strict=True):
            run += more
    assert np.mean([level is not None for level in runs[2]]) > 0.5
    return agreement(runs[0], runs[2]), drive_error(runs[1], runs[3])


@pytest.mark.parametrize(("chain", "least"), [("fast", 0.85), ("standard", 0.8)])
def test_under_a_large_leak_level_and_drive_are_near_those_of_a_clean_run(data, chain, least):
    (same, error), (same_off, error_off) = (
        against_a_clean_run(data, chain, 0.3, how) for how in ("measured", "off")
    )
    assert same >= least > same_off
    assert error < 0.15 < error_off


def test_a_large_leak_that_was_never_measured_is_learnt(data):
    (same, error), (same_off, error_off) = (
        against_a_clean_run(data, "fast", 0.3, how) for how in ("not measured", "off")
    )
    assert same > same_off + 0.05
    assert error < 0.7 * error_off


@pytest.mark.parametrize("share", [0, 0.05])
@pytest.mark.parametrize("how", ["measured", "not measured"])
def test_under_a_small_leak_or_none_suppression_is_no_worse_than_none(data, share, how):
    (same, error), (same_off, error_off) = (
        against_a_clean_run(data, "fast", share, way) for way in (how, "off")
    )
    assert same >= same_off
    assert error <= error_off


def test_what_the_notch_took_from_a_strong_burst_does_not_keep_the_band_going(data):
    x = np.vstack(
        [uci_pair(data / f"uci-lower-limb/A_TXT/4A{t}.txt") for t in ("mar", "pie", "sen")]
    )
    profile = derive_profile(x, EMG, LINEAR.preprocessing)
    relaxed, at = relaxing(x, LINEAR, rest_s=2)
    profile = LeakLoop(LINEAR, profile).calibrated(relaxed[-1000:])
    assert silent_after_s(LeakLoop(LINEAR, profile).run(relaxed), at) < 0.3
