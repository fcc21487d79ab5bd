"""Learning while worn: what it mends, what it leaves, and how it is undone."""

import numpy as np
import pytest
from decoding_support import RIG, arrivals, live, made_up, model_for, plain, streams_of

from myostride.decoding.learning import MOST_CORRECTION, Anchors, Learner
from myostride.decoding.mode_filter import ModeFilter
from myostride.decoding.settings import DecoderSettings
from myostride.decoding.stage import ModeClassifier
from myostride.errors import InputError
from myostride.training.predict import predict

WALK, RAMP, STAIRS_DOWN = range(3)
CAUTION = np.array([[0.0, 0, 0], [0, 0, 0], [1.0, 0, 0]])
UNITS = 4 * np.eye(4)
"""Hidden units: one for each mode, and one for something that training never saw."""
ANCHORS = Anchors(hidden=np.repeat(UNITS[:3], 40, axis=0), scores=np.repeat(UNITS[:3, :3], 40, 0))
LONG_WALK = made_up(7, (("stand", 2), ("walk", 8), ("stairs_down", 5)))


def walk(learner, strides, mistaken_for=RAMP, lead=1.0, unit=3, mode=WALK):
    """Strides of 30 frames, six of which the trained decoder gets wrong. The errors in each."""
    hidden, scores = np.tile(UNITS[mode], (30, 1)), np.tile(UNITS[mode, :3], (30, 1))
    if mistaken_for is not None:
        hidden[:6], scores[:6] = UNITS[unit], 0.0
        scores[:6, mistaken_for] = lead
    errors = []
    for _ in range(strides):
        best, _ = learner(hidden, scores, *ModeFilter(None, CAUTION)(scores))
        learner.end_stride(True)
        errors.append(int((best != mode).sum()))
    return errors


def new_learner():
    return Learner(ANCHORS, None, CAUTION)


def test_an_error_that_comes_in_every_stride_is_learnt_away_once_that_is_proven():
    learner = new_learner()
    assert walk(learner, 8, lead=1.5) == [6] * 5 + [0] * 3
    assert learner.progress.in_use
    assert learner.progress.learnt_error < learner.progress.trained_error == 0.2


def test_a_decoder_that_makes_no_errors_learns_nothing():
    learner = new_learner()
    assert not any(walk(learner, 20, mistaken_for=None))
    assert learner.progress == (18, 0, False, 0.0, 0.0)


@pytest.mark.parametrize(
    "error",
    [{"lead": 2 * MOST_CORRECTION + 0.1}, {"mistaken_for": STAIRS_DOWN}],
    ids=["beyond the bound", "towards a dangerous confusion"],
)
def test_what_may_not_be_learnt_stays(error):
    assert walk(new_learner(), 40, **error) == [6] * 40


def test_nothing_is_learnt_that_would_spoil_what_training_knew():
    learner = new_learner()
    walk(learner, 40, lead=4.0, unit=RAMP)
    assert not any(walk(learner, 3, mistaken_for=None, mode=RAMP))


def test_a_correction_that_turns_out_worse_is_dropped():
    learner = new_learner()
    walk(learner, 12, lead=1.5)
    hidden, scores = np.tile(UNITS[3], (30, 1)), np.tile((0.0, 1.5, 0.0), (30, 1))
    errors = []
    for _ in range(8):
        best, _ = learner(hidden, scores, *ModeFilter(None, CAUTION)(scores))
        learner.end_stride(True)
        errors.append(int((best != RAMP).sum()))
    assert errors[0] == 30
    assert errors[-3:] == [0] * 3


def test_strides_at_a_change_of_mode_are_not_labelled():
    learner = new_learner()
    for _ in range(5):
        walk(learner, 2)
        walk(learner, 2, mistaken_for=None, mode=RAMP)
    assert learner.progress.strides == 0


def test_the_live_stage_learns_as_predict_does_and_leaves_a_good_decoder_alone():
    model = model_for("continuous")
    decisions = plain(predict(model, LONG_WALK, learn=True))
    assert plain(live(model, arrivals(streams_of(LONG_WALK)), learn=True)) == decisions
    assert decisions == plain(predict(model, LONG_WALK))


def test_it_is_off_by_default_tells_how_it_stands_and_is_undone_by_turning_it_off():
    def told(**settings):
        stage = ModeClassifier(DecoderSettings(**settings), model_for("continuous"), RIG)
        states = []
        for message in arrivals(streams_of(LONG_WALK)):
            stage.step(message)
            states += filter(None, [stage.take_aside()])
        return stage, [state.strides for state in states]

    assert told()[1] == []
    stage, strides = told(learn=True)
    assert strides[:5] == [1, 2, 3, 4, 5]
    stage.retune(DecoderSettings(learn=False))
    assert stage.take_aside().strides == 0


@pytest.mark.parametrize("method", ["windowed", "locod"])
def test_a_model_that_cannot_learn_says_so(method):
    with pytest.raises(InputError, match=r"^decoder\.learn: this model cannot learn"):
        ModeClassifier(DecoderSettings(learn=True), model_for(method), RIG)
