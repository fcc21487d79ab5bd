"""The fitting procedures, played by the simulated wearer against the lock-step graph."""

import json

import numpy as np
import pytest
from wearer_support import EMG, MS, PAIR, Clinic, profile_of, quick

from myostride.config.profile_files import load_profile, parse_profile, profile_text, save_profile
from myostride.errors import InputError
from myostride.messages.safety import SafetyStatus
from myostride.pipeline import topics as t
from myostride.profile import Profile
from myostride.protocols import efforts as e
from myostride.protocols.screen import Heading
from myostride.protocols.settings import CalibrationSettings

SETTINGS = CalibrationSettings()


def efforts(flexion, extension, rest=((1, 1),)):
    """Each argument lists envelope rows; for an effort, one list for each contraction."""
    bouts = {"flexion": np.array(flexion, float), "extension": np.array(extension, float)}
    return e.Efforts(PAIR, np.array(rest, float), bouts)


def calibrated(measured, method="means", profile=None):
    return e.calibrated(profile or Profile(code="T1"), EMG, "standard", measured, method, SETTINGS)


def test_both_published_sums_worked_by_hand():
    flexion = [[(10, 1), (70, 1)], [(40, 1), (40, 1)], [(60, 1), (60, 1)]]
    measured = efforts(flexion, [[(1, 30), (1, 30)]], rest=[(1, 2), (7, 2)])
    means, extremes = (calibrated(measured, m).channels[PAIR[0]] for m in ("means", "extremes"))
    assert (means.rest, means.mvc) == (5, 50)
    assert (extremes.rest, extremes.mvc) == (1, 70)


def test_emgmax_is_the_mean_peak_and_keeps_its_share_when_the_gain_changes():
    profile = e.with_walk_peak(profile_of(rest=1, mvc=11, walk_peak=None), EMG, [3, 4, 8], SETTINGS)
    assert profile.channels[PAIR[0]].walk_peak == 5
    doubled = calibrated(efforts([[(22, 2)]], [[(2, 22)]], [(2, 2)]), profile=profile)
    assert doubled.channels[PAIR[0]].walk_peak == 10


@pytest.mark.parametrize(
    ("peaks", "cause"), [([5, 5], "2 strides"), ([1.3] * 5, "near rest"), ([30] * 5, "2.9 times")]
)
def test_an_unusable_emgmax_says_why(peaks, cause):
    with pytest.raises(InputError, match=cause):
        e.with_walk_peak(profile_of(rest=1, mvc=11, walk_peak=None), EMG, peaks, SETTINGS)


@pytest.mark.parametrize(
    ("flexion", "extension", "cause"),
    [
        ((2.5, 1), (1, 20), "biceps_femoris: MVC is near rest"),
        ((2, 20), (20, 2), "swapped"),
        ((20, 18), (1, 20), "rectus_femoris does not tell extension from flexion"),
    ],
)
def test_an_unusable_calibration_says_why(flexion, extension, cause):
    with pytest.raises(InputError, match=cause):
        calibrated(efforts([[flexion]], [[extension]]))


def test_the_best_pair_is_the_most_selective_not_the_loudest():
    bouts = {"flexion": [[(90, 20, 2, 1, 99)]], "extension": [[(50, 2, 30, 2, 1)]]}
    measured = e.Efforts((*"abcde",), np.ones((1, 5)), bouts, faulty=frozenset("e"))
    assert e.best_pair(measured, SETTINGS) == ("b", "c")


@pytest.mark.parametrize(("name", "tolerance"), [("mvc", 0.12), ("mvc_postures", 0.25)])
def test_a_calibration_finds_the_simulated_levels_and_takes_effect(tmp_path, name, tolerance):
    clinic = Clinic(tmp_path)
    truth = clinic.in_use.channels
    outcome = clinic.play(name)
    assert outcome.ok, outcome.summary
    assert outcome.profile == clinic.in_use == load_profile(tmp_path / "P1/profile.json")
    for channel, found in outcome.profile.channels.items():
        assert found.mvc == pytest.approx(truth[channel].mvc, rel=tolerance)
        assert found.rest == pytest.approx(truth[channel].rest, rel=0.3)
    assert {"rest", "knee_flexion", "knee_extension"} < set(clinic.labels)
    strongest = max(clinic.messages(t.ACTIVITY), key=lambda a: a.envelope[0])
    assert (strongest.drive_ok, strongest.pair_ok) == (False, False), (
        "a full effort must not drive the leg"
    )
    assert not clinic.messages(t.BAND_PULSE)
    clinic.sim.run(0.1)
    assert clinic.messages(t.ACTIVITY)[-1].drive_ok


@pytest.mark.parametrize(
    ("changes", "traits", "cause"),
    [
        ({}, {"strength": 0.005}, "MVC is near rest"),
        ({"emg.flexor": PAIR[1], "emg.extensor": PAIR[0]}, {}, "look swapped"),
        ({"emg.full_scale": 2e-4}, {}, "amplifier's limit"),
    ],
)
def test_a_failed_calibration_says_why_and_keeps_the_old_profile(tmp_path, changes, traits, cause):
    clinic = Clinic(tmp_path, changes)
    path = tmp_path / "P1/profile.json"
    old = save_profile(path, clinic.in_use.model_copy(update={"code": "P1"}))
    outcome = clinic.play("mvc", **traits)
    assert not outcome.ok
    assert cause in outcome.summary
    assert clinic.in_use == load_profile(path) == old
    assert clinic.current == clinic.setup.rig


@pytest.mark.parametrize("how", ["cancelled", "the leg was stopped: button", "no EMG for 5 s"])
def test_an_interrupted_calibration_puts_everything_back(tmp_path, how):
    clinic = Clinic(tmp_path)
    before = clinic.in_use
    clinic.play("mvc", until=lambda screen: screen.heading == Heading.FLEX)
    flow = clinic.flow
    assert clinic.in_use != before
    if how == "cancelled":
        flow.cancel()
    elif "stopped" in how:
        for state in ("armed", "stopped"):
            flow.feed(SafetyStatus(stamp_ns=0, state=state, reason="button"))
    flow.tick(clinic.sim.now_ns + 6000 * MS)
    assert flow.outcome.summary.startswith(how)
    assert (clinic.in_use, clinic.current) == (before, clinic.setup.rig)
    assert clinic.messages(t.BAND_CUE)[-1].pattern == "release"
    assert not list(tmp_path.iterdir())


def test_choosing_electrodes_mends_roles_that_were_on_the_wrong_muscles(tmp_path):
    channels = ("rectus_femoris", "tibialis_anterior", "biceps_femoris")
    roles = {"emg.flexor": channels[0], "emg.drive": channels[0], "emg.extensor": channels[1]}
    outcome = Clinic(tmp_path, {"emg.channels": channels, **roles}).play("electrodes")
    assert (outcome.profile.flexor, outcome.profile.extensor) == (channels[2], channels[0])


def test_emgmax_comes_from_the_strides_of_the_simulated_leg(tmp_path):
    clinic = Clinic(tmp_path, {"leg": {}})
    truth = clinic.in_use.channels[PAIR[0]].walk_peak
    outcome = clinic.play("walk_peak")
    assert "4 strides" in outcome.summary
    assert outcome.profile.channels[PAIR[0]].walk_peak == pytest.approx(truth, rel=0.3)


def test_balancing_ends_with_the_harder_direction_on_the_lower_threshold(tmp_path):
    outcome = Clinic(tmp_path).play("balance", flexion_cost=2)
    assert "equally hard" in outcome.summary
    flexor, extensor = (
        (c.threshold - c.rest) / (c.mvc - c.rest) for c in outcome.profile.channels.values()
    )
    assert extensor / flexor == pytest.approx(2, rel=0.2)


def test_pulses_grow_from_1_ms_by_1_ms_until_they_are_rated_2(tmp_path):
    clinic = Clinic(tmp_path)
    settings = quick(band__first_pulse_ms=1, band__pulse_step_ms=1)
    assert clinic.play("perception", settings, felt_ms=2.5).profile.pulse_ms == (3,) * 9
    assert list(dict.fromkeys(p.on_ms for p in clinic.messages(t.BAND_PULSE))) == [1, 2, 3]
    outcome = clinic.play("perception", quick(band__pulse_step_ms=20), felt_ms=99)
    assert "level -4 was not felt" in outcome.summary


@pytest.mark.parametrize("share", [0, 0.3])
def test_the_leak_is_measured(tmp_path, share):
    outcome = Clinic(tmp_path, {"sim.leak.share_mvc": share}).play("leak")
    flexor = outcome.profile.channels[PAIR[0]]
    assert flexor.leak[1] == pytest.approx(share, abs=0.005 + share / 4)
    assert flexor.ring_down_ms == (pytest.approx(62, abs=13) if share else 0)


def test_a_leak_that_never_dies_away_is_reported(tmp_path):
    clinic = Clinic(tmp_path, {"sim.leak.share_mvc": 0.5, "sim.leak.ring_down_ms": 150})
    assert "does not die away between pulses" in clinic.play("leak").summary


def test_side_and_amputation_are_asked_and_a_wrong_answer_is_refused(tmp_path):
    flow = Clinic(tmp_path).start("wearer")
    flow.tick(0)
    first = flow.screen.question
    with pytest.raises(InputError, match="one of: Left, Right"):
        flow.answer(first.id, "Both")
    flow.answer(first.id, "Left")
    flow.answer(first.id, "Right")
    flow.tick(1)
    flow.answer(flow.screen.question.id, "Below the knee")
    flow.tick(2)
    assert (flow.outcome.profile.side, flow.outcome.profile.amputation) == ("left", "below_knee")


@pytest.mark.parametrize("code", ["Anna", "Anna Smith 1", "../P1", "", "P1\n"])
def test_a_name_or_a_path_is_no_code(tmp_path, code):
    with pytest.raises(InputError, match="no wearer's code"):
        Clinic(tmp_path).start("mvc", code=code)


def test_one_wearer_never_gets_the_levels_of_another(tmp_path):
    clinic = Clinic(tmp_path)
    clinic.play("wearer")
    with pytest.raises(InputError, match="profile of P1, not of P2"):
        clinic.start("mvc", code="P2")


def test_a_procedure_says_what_the_rig_lacks(tmp_path):
    with pytest.raises(InputError, match="Blind validation: the rig has no band"):
        Clinic(tmp_path, {"band": None}).start("validation")


def test_each_save_is_a_revision_and_no_earlier_one_is_lost(tmp_path):
    path, history = tmp_path / "p.json", tmp_path / "p.json.history"
    first = save_profile(path, profile_of())
    second = save_profile(path, profile_of(mvc=2))
    path.write_text((history / "1.json").read_text())
    assert save_profile(path, profile_of(mvc=3)).revision == 3
    assert (first.revision, second.revision, load_profile(history / "1.json")) == (1, 2, first)
    with pytest.raises(InputError, match="holds the profile of T1, not of T2"):
        save_profile(path, Profile(code="T2"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_profile_is_read_as_any_editor_saves_it(tmp_path, encoding):
    (tmp_path / "p.json").write_text(profile_text(profile_of()), encoding, newline="\r\n")
    assert load_profile(tmp_path / "p.json") == profile_of()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{\n,", "line 2: not a profile"),
        ([], "it has no format_version"),
        ({"format_version": 3}, "reads version 1 or 2, not 3"),
        ({"format_version": 1, "code": "A B"}, "code: "),
        ({"format_version": 1, "code": "A", "pulse_ms": [900] * 9}, "pulse_ms.0: "),
        (
            {"format_version": 1, "code": "A", "channels": {"x": {"rest": 2, "mvc": 2}}},
            r"channels.x: mvc \(2\) must be above rest",
        ),
    ],
)
def test_a_bad_profile_is_refused_by_name(content, cause):
    with pytest.raises(InputError, match=f"^p.json: .*{cause}"):
        parse_profile(content if isinstance(content, str) else json.dumps(content), "p.json")
