"""Training and the two studies, played by the simulated wearer against the lock-step graph."""

from collections import Counter
from itertools import groupby, pairwise

import pytest
from wearer_support import MS, Clinic, quick

from myostride.errors import InputError
from myostride.messages.safety import SafetyStatus
from myostride.pipeline import topics as t
from myostride.protocols.records import load_record
from myostride.protocols.screen import Heading, Question, Scale
from myostride.protocols.settings import MatchingSettings

BAND_ONLY = {"emg": None, "feedback.encoder": "none"}
SLOW_EMG = {"emg.rate_hz": 200}
MATRIX = {"band.shape": "matrix"}


def stimuli(clinic):
    """(level, start in ms, length in ms) of each vibration that was commanded."""
    runs = groupby(clinic.messages(t.BAND_COMMAND), lambda c: c.duty and (c.pattern, c.level))
    starts = [(key, next(run).stamp_ns / MS) for key, run in runs]
    spans = pairwise(starts)
    return [(key[1], start, end - start) for (key, start), (_, end) in spans if key]


def test_familiarisation_goes_up_from_minus_4_with_2_s_on_and_1_s_off(tmp_path):
    clinic = Clinic(tmp_path, BAND_ONLY)
    assert clinic.play("familiarisation", quick(band={})).ok
    levels, starts, lengths = zip(*stimuli(clinic), strict=True)
    assert levels == tuple(range(-4, 5))
    assert lengths == pytest.approx([2000] * 9, abs=60)
    assert (starts[-1] - starts[0]) / 8 == pytest.approx(3000, abs=60)
    assert {p.off_ms for p in clinic.messages(t.BAND_PULSE)} == {100}


def test_reinforcement_shows_each_level_4_times_shuffled_and_corrects(tmp_path):
    clinic = Clinic(tmp_path, BAND_ONLY)
    assert clinic.play("reinforcement", quick(band__repeats=4), slips=0.3).ok
    trials = load_record(tmp_path / "P1/reinforcement-1.json").levels
    shown = [trial.shown for trial in trials]
    assert shown == [level for level, _, _ in stimuli(clinic)]
    assert Counter(shown) == dict.fromkeys(range(-4, 5), 4)
    assert shown[:9] not in (sorted(shown[:9]), shown[9:18])
    wrong = [h for h, _ in groupby(s.heading for s in clinic.screens) if h == Heading.WRONG]
    assert len(wrong) == sum(trial.shown != trial.answered for trial in trials) > 0


def test_validation_is_blind_and_is_passed_only_by_a_wearer_who_feels_the_band(tmp_path):
    clinic = Clinic(tmp_path, BAND_ONLY)
    assert clinic.play("validation").facts["Right by level"] == "100%"
    assert not {Heading.RIGHT, Heading.WRONG} & {screen.heading for screen in clinic.screens}
    assert {s.text for s in clinic.screens if s.heading == Heading.FEEL} == {""}
    numb = clinic.play("validation", felt_ms=40)
    assert not numb.ok
    assert "70% by level or 90% by group" in numb.summary
    assert load_record(tmp_path / "P1/validation-2.json").complete


def test_no_answer_is_asked_for_when_the_band_is_switched_off(tmp_path):
    outcome = Clinic(tmp_path, BAND_ONLY | {"feedback.enabled": False}).play("validation")
    assert outcome.summary == "the band did not vibrate: switched off"


def test_a_cue_that_a_warning_interrupts_is_shown_again_in_full(tmp_path):
    clinic = Clinic(tmp_path, SLOW_EMG)
    clinic.play("validation", quick(band__stimulus_s=1), lambda s: s.heading == Heading.FEEL)
    for state, seconds in ("armed", 0.5), ("degraded", 0.3), ("armed", 0):
        clinic.send(t.SAFETY_STATUS, SafetyStatus(stamp_ns=clinic.sim.now_ns, state=state))
        end_s = clinic.sim.elapsed_s + seconds
        clinic.go_on(lambda _, end_s=end_s: clinic.sim.elapsed_s >= end_s)
    clinic.go_on(lambda screen: screen.heading == Heading.WHICH_LEVEL)
    cut, _, whole = stimuli(clinic)
    assert (whole[0], whole[2]) == (cut[0], pytest.approx(1000, abs=60))


def test_a_trial_is_beep_1_s_cue_1_s_then_2_s_and_a_beep_and_fails_after_20_s(tmp_path):
    clinic = Clinic(tmp_path, SLOW_EMG | MATRIX)
    settings = quick(matching={"feedbacks": ["visual"]})
    clinic.play("matching", settings, lambda s: s.heading == Heading.WRONG, strength=0)
    (first_s, _), (second_s, _), (end_s, _) = clinic.sounds
    assert [sound for _, sound in clinic.sounds] == ["beep", "beep", "failure"]
    assert (second_s - first_s, end_s - second_s) == pytest.approx((4, 20), abs=0.11)
    ((_, start_ms, length_ms),) = stimuli(clinic)
    assert (start_ms % 1e6 - 1000 * first_s, length_ms) == pytest.approx((1000, 1000), abs=60)
    (trial,) = load_record(tmp_path / "P1/matching-1.json").matches
    assert (trial.matched, trial.time_s, trial.tolerance_deg) == (False, 20, 15)


@pytest.mark.parametrize("feedback", MatchingSettings().feedbacks)
def test_the_wearer_matches_with_just_the_feedback_of_the_task(tmp_path, feedback):
    clinic = Clinic(tmp_path, MATRIX)
    assert clinic.play("matching", quick(matching__feedbacks=[feedback])).ok
    trials = load_record(tmp_path / "P1/matching-1.json").matches
    assert all(t.matched and abs(t.reached_deg - t.target_deg) <= 15 for t in trials)
    assert Counter(sound for _, sound in clinic.sounds) == {"beep": 8, "success": 4}
    seen = {s.knee_rad is not None for s in clinic.screens if s.heading == Heading.MATCH}
    assert seen == {feedback != "vibration"}
    felt = {pulse.duty for pulse in clinic.messages(t.BAND_PULSE)}
    assert (len(felt) == 4) == (feedback == "visual")


def test_an_interrupted_study_keeps_its_trials_and_resumes_with_its_own_plan(tmp_path):
    clinic, path = Clinic(tmp_path), tmp_path / "P1/matching-1.json"
    clinic.play("matching", until=lambda screen: "trial 3" in screen.place)
    saved = load_record(path)
    assert (len(saved.matches), saved.complete) == (2, False)
    assert Clinic(tmp_path).play("matching", quick(seed=9, matching__repeats=2)).ok
    resumed = load_record(path)
    assert (resumed.matches[:2], resumed.complete) == (saved.matches, True)
    assert sorted(trial.target_deg for trial in resumed.matches) == [0, 30, 60, 90]


def test_a_damaged_record_is_named_and_left_alone(tmp_path):
    (tmp_path / "P1").mkdir()
    (tmp_path / "P1/validation-1.json").write_text("{")
    assert "validation-1.json: line 1" in Clinic(tmp_path).play("validation").summary
    assert (tmp_path / "P1/validation-1.json").read_text() == "{"


def test_the_walking_study_runs_four_blocks_and_waits_for_the_bands_validation(tmp_path):
    clinic, path = Clinic(tmp_path, {"leg": {}}), tmp_path / "P1/walking-1.json"
    settings, seen = quick(walking__trial_s=0.6), []

    def watch(screen):
        if screen.heading == Heading.WALK:
            seen.append((clinic.current.control.controller, clinic.current.feedback.enabled))

    clinic.play("walking", settings, lambda s: watch(s) or "item 3 of 10" in s.text)
    clinic.flow.cancel()
    (first,) = load_record(path).walks
    assert (len(first.tlx), len(first.pembs), first.confidence) == (6, 2, None)
    assert "pass the band's blind validation" in clinic.play("walking", settings, watch).summary
    assert "is walking" in clinic.play("validation").summary
    assert Clinic(tmp_path).play("validation").ok  # seated
    assert clinic.play("walking", settings, watch).ok
    record = load_record(path)
    assert record.complete
    assert record.walks[0].tlx == first.tlx
    assert [(w.block, w.terrain, w.bag) for w in record.walks] == [
        (n // 2 + 1, ("level", "slope")[n % 2], f"bags/{n + 1}") for n in range(8)
    ]
    assert clinic.bags == [True, False] * 8
    assert [key for key, _ in groupby(seen)] == [
        ("impedance", False),
        ("antagonist", False),
        ("antagonist", True),
        ("antagonist", False),
    ]


@pytest.mark.parametrize("answer", ["", "many", "nan", -0.1, 10.1])
def test_an_answer_off_the_scale_is_refused(answer):
    question = Question(1, scale=Scale(0, 10, 0.5))
    assert question.checked("2,5") == 2.5
    with pytest.raises(InputError, match="from 0 to 10"):
        question.checked(answer)
