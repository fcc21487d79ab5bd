"""Classifiers, selection, LocoD and the model file."""

import itertools
import json
import subprocess
import sys
from typing import get_args

import numpy as np
import pytest
from decoding_support import CHANNELS, changed, error_of, made_up, model_for, plain, trials_for
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB
from sklearn.svm import SVC

from myostride.config.model_files import load_model, model_from_bytes, model_to_bytes, save_model
from myostride.decoding.classifiers import Head, Linear, prepared, probabilities
from myostride.decoding.gait_events import GaitRule
from myostride.decoding.locod import EventDecoder, EventLocked, EventModel
from myostride.errors import InputError
from myostride.training.classifiers import fit_head
from myostride.training.fit import prepare, train
from myostride.training.locod import _events
from myostride.training.predict import predict
from myostride.training.settings import ClassifierName, settings_for
from myostride.training.trials import measure

UNSEEN = made_up(9)


@pytest.mark.parametrize("classifier", get_args(ClassifierName))
def test_every_classifier_decodes_an_unseen_trial_and_survives_its_file(classifier):
    model = model_for("windowed", classifier=classifier, compress=True)
    again = model_from_bytes(model_to_bytes(model), "bag")
    decisions = list(predict(again, UNSEEN))
    assert again == model
    assert plain(decisions) == plain(predict(model, UNSEEN))
    assert error_of(decisions, UNSEEN) < 0.02


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("lda", LinearDiscriminantAnalysis(solver="lsqr")),
        ("gaussian_nb", GaussianNB()),
        ("svm", SVC(C=10.0, gamma=1 / 3)),
    ],
)
def test_plain_data_gives_the_answers_of_scikit_learn(name, reference, classes):
    rng = np.random.default_rng(1)
    targets = rng.integers(classes, size=300)
    inputs = rng.standard_normal((300, 3)) * (1 + targets[:, None] / 3) + np.eye(4, 3)[targets] * 2
    head = fit_head(inputs, targets, "abcd", settings_for("windowed", {"classifier": name}))
    rows = prepared(inputs, head.mean, head.sd)
    reference.fit(rows, targets)
    scores = head.scores(inputs)
    if name == "svm":
        beats_all = scores.max(axis=1) > 0
        assert beats_all.mean() > 0.95
        assert (scores.argmax(axis=1) == reference.predict(rows))[beats_all].all()
    else:
        assert probabilities(scores) == pytest.approx(reference.predict_proba(rows), abs=1e-6)


@pytest.mark.parametrize(
    ("classifier", "separates"),
    [
        ("lda", False),
        ("diagonal_qda", False),
        ("qda", True),
        ("kernel_nb", False),
        ("network", True),
    ],
)
def test_only_some_classifiers_see_a_difference_in_correlation(classifier, separates):
    rng = np.random.default_rng(2)
    targets, x = np.arange(1000) % 2, rng.standard_normal(1000)
    inputs = np.c_[x, x * (2 * targets - 1) + 0.1 * rng.standard_normal(1000)]
    head = fit_head(inputs, targets, "ab", settings_for("windowed", {"classifier": classifier}))
    assert ((head.scores(inputs).argmax(axis=1) == targets).mean() > 0.85) == separates


def test_kernel_naive_bayes_sees_a_shape_that_a_gaussian_cannot():
    rng = np.random.default_rng(3)
    targets = np.arange(2000) % 2
    two_humps = rng.choice((-1, 1), 2000) + 0.1 * rng.standard_normal(2000)
    inputs = np.where(targets, two_humps, rng.standard_normal(2000))[:, None]
    right = {}
    for name in ("kernel_nb", "gaussian_nb"):
        head = fit_head(inputs, targets, "ab", settings_for("windowed", {"classifier": name}))
        right[name] = (head.scores(inputs).argmax(axis=1) == targets).mean()
    assert right["kernel_nb"] > 0.8 > 0.65 > right["gaussian_nb"]


def test_forward_selection_keeps_a_telling_channel_and_drops_the_rest():
    model = model_for("windowed", select="channels", trim=0.2)
    kept = {model.columns[index].channels[0] for index in model.inputs}
    assert "load_n" not in kept
    assert len(kept) < 4
    assert error_of(list(predict(model, UNSEEN)), UNSEEN) < 0.02


def test_principal_components_narrow_the_classifier():
    model = model_for("windowed", components=4)
    assert model.parts.head.classifier.weights.shape == (4, 4)
    assert error_of(list(predict(model, UNSEEN)), UNSEEN) < 0.05


def test_the_same_seed_gives_the_same_model():
    settings = settings_for("continuous")
    assert train(trials_for(settings), settings) == model_for("continuous")


def test_gait_events_come_from_load_or_else_from_the_shank_gyro():
    settings = settings_for("locod")
    for channels, name, sign in ((CHANNELS, "load_n", -1), (CHANNELS[:4], "shank_gyro", -1)):
        trials = trials_for(settings, [0], channels)
        ready = prepare(trials, settings)
        assert (ready.gait.channel, ready.gait.sign) == (name, sign)
        examples = ready.examples(trials[0])
        phases = {
            (kind, round(examples.times_s[row] % 1, 1))
            for row, kind, _, _ in _events(examples, ready, ready.gait)
        }
        assert phases == {("toe_off", 0.6), ("heel_contact", 0.0)}


def test_a_load_cell_that_reads_negative_gives_the_same_events():
    settings = settings_for("locod")
    upside_down = changed(made_up(0), "load_n", lambda values, _: -values)
    rule = prepare([measure(upside_down, CHANNELS, settings.windows)], settings).gait
    usual = prepare(trials_for(settings, [0]), settings).gait
    assert (rule.sign, rule.swing_above) == (-usual.sign, pytest.approx(usual.swing_above))


def test_locod_has_the_published_models_and_decides_110_ms_after_an_event():
    model = model_for("locod")
    assert {(m.event, m.mode): m.head.classes for m in model.parts.models} == {
        ("toe_off", "walk"): ("walk", "stairs_up"),
        ("heel_contact", "walk"): ("walk", "stairs_down"),
        ("toe_off", "stairs_up"): ("walk", "stairs_up"),
        ("heel_contact", "stairs_down"): ("walk", "stairs_down"),
    }
    decisions = list(predict(model, UNSEEN))
    switches = [
        (round(time_s, 1), now.mode)
        for (_, before), (time_s, now) in itertools.pairwise(decisions)
        if now.mode != before.mode
    ]
    assert switches == [(4.7, "stairs_up"), (7.7, "walk"), (11.1, "stairs_down"), (14.1, "walk")]


@pytest.mark.parametrize(
    ("evidence", "mode"),
    [
        ((9, 9, 9, -9), "stairs_up"),
        ((9, 9, -9, -9), "walk"),
        ((2, 2, 2, 2), "walk"),
        ((9, -2, -2, -2), "stairs_up"),
    ],
    ids=["majority", "tie", "all rejected", "rejected windows do not vote"],
)
def test_locod_votes_over_four_windows(evidence, mode):
    classifier = Linear(weights=[[0.0, 1.0]], bias=[0.0, 0.0])
    head = Head(classes=("walk", "stairs_up"), mean=[0.0], sd=[1.0], classifier=classifier)
    parts = EventLocked(models=(EventModel(event="toe_off", mode="walk", head=head),))
    rule = GaitRule(channel="gyro", sign=1, swing_above=1, stance_below=0)
    frames = np.zeros((20, 1))
    frames[[5, 8, 11, 14], 0] = evidence
    proposals = EventDecoder(parts, rule, 10, "walk", 0.989)(frames, 2.0 * (np.arange(20) >= 5))
    assert [name for name, _ in proposals] == ["walk"] * 16 + [mode] * 4


def test_what_cannot_be_trained_is_refused():
    settings = settings_for("locod")
    with pytest.raises(InputError, match="locod needs labelled gait, and gait events"):
        train(trials_for(settings, [0], CHANNELS[:2]), settings)
    with pytest.raises(InputError, match="at least two different labels, and has only walk"):
        train([measure(made_up(0, (("walk", 2),)), CHANNELS, settings.windows)], settings)
    with pytest.raises(
        InputError, match=r"windows\.window_s: wrong unit; this setting is window_ms"
    ):
        settings_for("seated", {"windows.window_s": 0.2})


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("format_version",), 3, "has format version 3"),
        (("scaling", "low"), [1.0], "scaling: high has the shape"),
        (("scaling", "sd"), [[1.0], []], "scaling.sd: must be a rectangular array"),
        (("alignment", "walk"), [1.0], "alignment: walk has the shape"),
        (("parts", "caution"), [[1.0]], "caution has the shape"),
        (("parts", "anchors", "scores"), [[1.0]], "hidden has the shape"),
        (("inputs",), [0, 999], "inputs: a frame has only"),
        (("first_mode",), "fly", "modes: fly is missing"),
        (("parts", "history", "lags_s"), [0.1], "mean has the shape"),
        (("parts", "transitions"), np.eye(4).tolist(), "so that a wrong mode can be left"),
        (("parts", "head", "classifier", "output", "bias"), [float("nan")] * 4, "finite"),
    ],
)
def test_a_damaged_model_is_refused_with_the_place(path, value, message):
    content = section = json.loads(model_to_bytes(model_for("continuous")))
    for key in path[:-1]:
        section = section[key]
    section[path[-1]] = value
    with pytest.raises(InputError, match=f"^m.json: .*{message}"):
        model_from_bytes(json.dumps(content).encode(), "m.json")


@pytest.mark.parametrize("content", [b"", b"\x80\x04\x95pickle", b"[1]", b'{"format_version": 1'])
def test_what_is_no_model_is_refused(content, tmp_path):
    (tmp_path / "m").write_bytes(content)
    with pytest.raises(InputError, match="not a model"):
        load_model(tmp_path / "m")


def test_running_a_model_imports_no_scikit_learn(tmp_path):
    save_model(model_for("continuous"), tmp_path / "m.json")
    script = """
import pathlib, sys
sys.modules["sklearn"] = None
import numpy as np
import myostride.decoding.stage
from myostride.config.model_files import load_model
from myostride.recordings.model import Channel, Recording
from myostride.training.predict import predict
path = pathlib.Path(sys.argv[1])
model = load_model(path)
channels = tuple(Channel(c, np.sin(np.arange(int(c.rate_hz))) / 1e4) for c in model.channels)
print(len(list(predict(model, Recording(path, "", channels)))))
"""
    command = [sys.executable, "-c", script, str(tmp_path / "m.json")]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "34\n"
