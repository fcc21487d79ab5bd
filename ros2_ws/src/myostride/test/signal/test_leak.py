"""The band's leak: its model, its measurement and its suppression."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from scipy import signal
from wearer_support import EMG, MS, START_NS, block, noise, profile_of, uci_pair

from myostride.campaign.leak_loop import LeakLoop, agreement, relaxing, silent_after_s
from myostride.config.rig import Rig
from myostride.config.sim_settings import LeakModel
from myostride.feedback.pulses import PulseTrain
from myostride.feedback.stage import FeedbackEncoder
from myostride.hardware import BandSettings, EmgSettings
from myostride.messages.feedback import BandCommand, BandPulse
from myostride.profile import NO_LEAK
from myostride.protocols.efforts import with_channels
from myostride.signal.calibration import derive_profile
from myostride.signal.settings import PreprocessingSettings
from myostride.signal.stage import EmgPreprocessor
from myostride.sim.leak import Leak

CLEAN = Rig(format_version=1, emg=EMG, band=BandSettings())
LEAKY = CLEAN.changed({"sim.leak.share_mvc": 0.3})
OFF = {"preprocessing.leak.suppress": False}
FIRST_MOTOR = (1.0, 0, 0, 0, 0, 0, 0)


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


def blanked_ms(events, profile=None, **leak):
    """The start of each blanked hop, given the messages that arrive before each."""
    settings = PreprocessingSettings(leak={"ring_down_ms": 20, **leak})
    stage, x, found = EmgPreprocessor(settings, EMG, profile), noise(0.5), []
    for ms in range(0, 500, 10):
        if ms in events:
            stage.step(events[ms])
        found += [ms for a in stage.step(block(x[ms : ms + 10], ms)) if a.blanked]
    return found


def test_pulses_are_foreseen_from_the_command_alone_until_it_lapses():
    assert blanked_ms({0: command(0)}) == [0, 10, 20, 110, 120, 130, 220, 230, 240]


def test_a_late_report_corrects_this_pulse_and_the_next():
    found = blanked_ms({0: command(0), 30: pulse(20), 150: command(150, ())})
    assert found == [0, 10, 20, 30, 40, 130, 140, 150]


def test_a_pulse_that_may_outrun_the_order_of_silence_is_still_blanked():
    assert blanked_ms({0: command(0), 100: command(100, ())})[3:] == [110, 120, 130]


def test_blanking_follows_the_measured_leak_and_never_takes_a_whole_period():
    events = {0: command(0)}
    assert blanked_ms(events, profile_of(leak=NO_LEAK)) == blanked_ms(events, suppress=False) == []
    assert blanked_ms({0: command(0, off_ms=0)}) == []
    long_ring = blanked_ms(events, profile_of(leak=(0.3,) * 9, ring_down_ms=400))
    assert long_ring[:10] == [0, 10, 20, 30, 40, 50, 60, 70, 80, 110]


HUM_RMS = 0.3 / np.sqrt(2)
MAINS = [("standard", 50), ("standard", 60), ("moreira", 60)]


def envelopes_under_blanking(chain, mains_hz, band_from_s, seconds):
    """Of a channel of EMG and of one of hum alone, a row for each 10 ms."""
    hum = np.sqrt(2) * HUM_RMS * np.sin(2 * np.pi * mains_hz * np.arange(1000 * seconds) / 1000)
    x = np.column_stack((noise(seconds)[:, 0], hum))
    settings = PreprocessingSettings(chain=chain, mains_hz=mains_hz)
    stage, found = EmgPreprocessor(settings, EMG, None), []
    for ms in range(0, len(x), 50):
        stage.step(command(ms, FIRST_MOTOR if ms >= 1000 * band_from_s else ()))
        found += stage.step(block(x[ms : ms + 50], ms))
    return np.array([activity.envelope for activity in found])


@pytest.mark.parametrize(("chain", "mains_hz"), MAINS)
def test_blanking_neither_lowers_the_envelope_nor_lets_hum_in(chain, mains_hz):
    silent, buzzing = (
        envelopes_under_blanking(chain, mains_hz, from_s, 10)[450:].mean(axis=0)
        for from_s in (inf, 4)
    )
    assert buzzing[0] == pytest.approx(silent[0], rel=0.06)
    assert buzzing[1] < 0.003


@pytest.mark.parametrize(("chain", "mains_hz"), MAINS)
def test_hum_that_is_first_heard_while_the_band_runs_takes_seconds_to_go(chain, mains_hz):
    hum = envelopes_under_blanking(chain, mains_hz, 0, 14)[:, 1]
    # These are the manual's figures. The notch needs under a second with the band silent.
    assert hum[:200].mean() < 0.5 * HUM_RMS
    assert hum[200:500].mean() < 0.2 * HUM_RMS
    assert hum[1000:].mean() < 0.003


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


def fitted(data, rig):
    """The first healthy person's three recordings, their calibration, and a sudden relaxation."""
    files = [
        uci_pair(data / f"uci-lower-limb/N_TXT/1N{task}.txt") for task in ("mar", "pie", "sen")
    ]
    profile = derive_profile(np.vstack(files), EMG, rig.preprocessing)
    relaxed, at = relaxing(np.vstack(files), rig, rest_s=5)
    return files, LeakLoop(rig, profile).calibrated(relaxed[-1000:]), relaxed, at


@pytest.fixture(scope="module")
def person(data):
    return fitted(data, LEAKY)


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
    loop = LeakLoop(LEAKY.changed(OFF), profile)
    assert silent_after_s(loop.run(relaxed), at) > 2
    one_sided = loop.rig.changed({"sim.leak.other_channels": 0})
    assert silent_after_s(replace(loop, rig=one_sided).run(relaxed), at) == inf


@pytest.mark.parametrize(("command_ms", "report_ms"), [(0, 0), (3, 12), (8, 28)])
def test_with_it_the_band_is_silent_within_half_a_second(person, command_ms, report_ms):
    _, profile, relaxed, at = person
    shown = LeakLoop(LEAKY, profile, command_ms, report_ms).run(relaxed)
    assert shown[at - 1] is not None
    assert silent_after_s(shown, at) < 0.5


@pytest.mark.parametrize("chain", ["standard", "tilleman"])
def test_with_it_the_level_mostly_agrees_with_a_clean_run_that_blanks_nothing(data, chain):
    leaky = LEAKY.changed({"preprocessing.chain": chain})
    files, profile, _, _ = fitted(data, leaky)

    def shown(rig):
        return [level for x in files for level in LeakLoop(rig, profile).run(x)]

    clean = leaky.changed({"sim.leak.share_mvc": 0})
    reference, suppressed = shown(clean.changed(OFF)), shown(leaky)
    assert np.mean([level is not None for level in reference]) > 0.5
    assert agreement(suppressed, reference) >= 0.75
    assert agreement(shown(leaky.changed(OFF)), reference) < 0.7
    # What is amiss is the noise of blanking, not a rest of the leak.
    assert agreement(suppressed, shown(clean)) >= 0.95


def test_what_the_notch_took_from_a_strong_burst_does_not_keep_the_band_going(data):
    x = np.vstack(
        [uci_pair(data / f"uci-lower-limb/A_TXT/4A{t}.txt") for t in ("mar", "pie", "sen")]
    )
    profile = derive_profile(x, EMG, CLEAN.preprocessing)
    profile = with_channels(profile, {name: {"leak": None} for name in EMG.channels})
    relaxed, at = relaxing(x, CLEAN, rest_s=2)
    assert silent_after_s(LeakLoop(LEAKY, profile).run(relaxed), at) < 0.3
