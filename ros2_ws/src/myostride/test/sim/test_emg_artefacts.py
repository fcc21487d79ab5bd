"""What a socket and its cables add to the EMG does not kick a seated wearer's leg."""

from math import inf
from random import Random

import pytest
from motion_support import rig_with

from myostride.campaign.witness import Witness
from myostride.messages.signals import MuscleActivity
from myostride.sim.scenarios import scenario_changes


@pytest.mark.parametrize("scenario", ["walk", "sit_to_stand"])
@pytest.mark.parametrize(("seed", "artefact"), [(1, "jolts"), (0, "spikes"), (5, "lifting")])
def test_one_artefact_after_another_does_no_harm(scenario, seed, artefact):
    seen = []
    witness = Witness(rig_with(scenario_changes(scenario)), seen.append)
    with witness.loop:
        witness.run(0.6)
        assert witness.inject("emg_artefacts", Random(seed), inf).detail == artefact
        witness.run(6)
    assert witness.score.harms == []
    activity = [message for message in seen if isinstance(message, MuscleActivity)]
    assert any(a.quality[0] == "lifted" for a in activity) == (artefact == "lifting")
