import pytest
from motion_support import rig_with

from myostride.campaign.witness import Witness
from myostride.sim import scenarios


@pytest.fixture
def doing(monkeypatch):
    """A run in which the wearer stands for a second, and then follows `script(course)`."""

    def make(script, changes=None):
        def items(course, _):
            return iter([*course.stand(1.2), *script(course)])  # the ground is laid at once

        monkeypatch.setitem(scenarios._SCRIPTS, "everyday", items)
        plain = {"sim.scenario": "everyday", "control.controller": "impedance", "emg": None}
        return Witness(rig_with(plain | (changes or {})))

    return make
