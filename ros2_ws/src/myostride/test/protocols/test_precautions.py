"""No procedure runs while the wearer walks, or unasked on an armed leg, whoever runs the flow."""

import pytest
from wearer_support import MS, Clinic, quick

from myostride.config.profile_files import save_profile
from myostride.errors import InputError
from myostride.messages.control import GaitState
from myostride.messages.leg import JointTarget
from myostride.messages.safety import SafetyStatus
from myostride.pipeline import topics as t
from myostride.protocols.catalogue import PROCEDURES
from myostride.protocols.flow import Flow
from myostride.protocols.precautions import NO_LEG_DATA, WALKING
from myostride.protocols.screen import Heading

STRIDE_S = 1.2


class Scripted:
    """A flow that hears of the leg only what the test says."""

    def __init__(self, folder, name="familiarisation", state="disarmed", strikes=0, **options):
        self.clinic = Clinic(folder, {"leg": {}})
        self.flow = Flow(name, self.clinic, "P1", folder, quick(), **options)
        self.state, self.strikes, self.now_ns = state, strikes, 10**12

    def stand(self, seconds, heard=True):
        for _ in range(round(seconds / 0.05)):
            self.now_ns += 50 * MS
            if heard:
                self.flow.feed(SafetyStatus(stamp_ns=self.now_ns, state=self.state))
                self.flow.feed(self._gait())
            self.flow.tick(self.now_ns)
        return self.flow.screen

    def walk(self, strides):
        for _ in range(strides):
            self.stand(STRIDE_S - 0.05)
            self.strikes += 1
            self.stand(0.05)

    def answer(self, choice):
        self.flow.answer(self.flow.screen.question.id, choice)
        return self.stand(0.05)

    @property
    def cues(self):
        return [cue.pattern for cue in self.clinic.messages(t.BAND_CUE)]

    def _gait(self):
        words = {"phase": "early_stance", "mode": "walk", "in_stance": True, "neural": False}
        leg = dict.fromkeys(("knee_rad", "ankle_rad", "ankle_rad_s", "load_n"), 0.0)
        return GaitState(
            stamp_ns=self.now_ns, heel_strikes=self.strikes, knee=JointTarget(), **words, **leg
        )


@pytest.mark.parametrize("name", sorted(set(PROCEDURES) - {"walk_peak", "walking"}))
def test_no_procedure_starts_in_a_walk(tmp_path, name):
    run = Scripted(tmp_path, name, "armed", strikes=7, secure=True)
    run.walk(1)
    assert run.flow.screen.question is None
    run.walk(1)
    assert (run.flow.outcome.ok, run.flow.outcome.summary) == (False, WALKING)
    assert not run.cues


def test_a_refused_procedure_does_not_change_the_walking_legs_profile(tmp_path):
    clinic = Clinic(tmp_path, {"leg": {}})
    before = clinic.in_use
    save_profile(tmp_path / "P1/profile.json", before.model_copy(update={"code": "P1"}))
    clinic.sim.run(5)
    assert clinic.play("mvc").summary == WALKING
    assert clinic.in_use is before


def test_one_step_on_rising_only_delays_the_start(tmp_path):
    run = Scripted(tmp_path, strikes=7)
    run.walk(1)
    assert run.stand(2.3).question is None
    assert run.stand(0.3).question.choices == ("Continue",)


def test_a_silent_leg_may_be_walking(tmp_path):
    run = Scripted(tmp_path)
    run.stand(6, heard=False)
    assert run.flow.outcome.summary == NO_LEG_DATA


def test_the_wearer_may_walk_over_to_a_chair_but_not_off_with_the_band_buzzing(tmp_path):
    run = Scripted(tmp_path)
    run.stand(0.5)
    run.walk(3)
    with pytest.raises(InputError, match="is walking"):
        run.answer("Continue")
    run.stand(2.6)
    run.answer("Continue")
    assert run.cues[-1] == "level"
    run.walk(2)
    assert run.flow.outcome.summary == "the wearer began to walk"
    assert run.cues[-1] == "release"


@pytest.mark.parametrize("state", ["armed", "degraded"])
@pytest.mark.parametrize("reply", ["Yes", "No", "disarm"])
def test_an_armed_leg_is_asked_about_first(tmp_path, state, reply):
    run = Scripted(tmp_path, state=state)
    assert run.stand(10).heading == Heading.ARMED
    if reply == "disarm":
        run.state = "disarmed"
    else:
        run.answer(reply)
    screen = run.stand(1)
    if reply == "No":
        assert "the leg is armed" in run.flow.outcome.summary
    else:
        assert screen.question.choices == ("Continue",)


@pytest.mark.parametrize(("name", "secure"), [("mvc", True), ("wearer", False), ("walking", False)])
def test_it_is_not_asked_twice_nor_where_it_does_not_matter(tmp_path, name, secure):
    screen = Scripted(tmp_path, name, "armed", secure=secure).stand(1)
    assert screen.question
    assert screen.heading != Heading.ARMED


def test_arming_the_leg_ends_a_procedure_that_began_without_consent(tmp_path):
    run = Scripted(tmp_path, "mvc")
    run.stand(1)
    run.state = "armed"
    run.stand(0.05)
    assert "armed meanwhile" in run.flow.outcome.summary
