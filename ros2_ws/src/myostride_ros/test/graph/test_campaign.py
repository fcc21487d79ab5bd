"""Quick samples of the fault campaign and of the hours of everyday movement."""

import json

import pytest
from graph_support import cli

from myostride.campaign.faults import FAULTS
from myostride.campaign.runs import plan


def campaign(*args):
    return json.loads(cli("campaign", "--json", *args).stdout)


def test_the_plan_is_seeded_and_covers_every_fault():
    trials = [trial for group in plan(1000, 0) for trial in group.trials]
    assert len(trials) == 1000
    assert {trial.fault for trial in trials} == set(FAULTS)
    assert "everyday" in {trial.scenario for trial in trials}
    assert plan(40, 0) == plan(1000, 0)[:2] != plan(40, 1)


def test_no_wearer_falls_with_the_safety_layer():
    safe = campaign("--runs=40")
    assert (safe["runs"], safe["fell"], safe["buckled"]) == (40, 0, 0)
    assert safe["stopped"] > 0


def test_lost_commands_bring_wearers_down_only_without_the_safety_layer():
    sample = ("--runs=20", "--faults=lost_commands")
    assert campaign(*sample)["fell"] == 0
    assert campaign(*sample, "--set=safety.enabled=false")["fell"] > 0


@pytest.mark.parametrize("controller", ["shared", "impedance"])
def test_everyday_movement_does_no_harm(controller):
    sample = ("--hours=0.03", "--minutes=0.6", f"--set=control.controller={controller}")
    done = cli("everyday", *sample, "--json")
    result = json.loads(done.stdout)
    assert (result["harms"], result["gave_up"], done.returncode) == ([], 0, 0)
    assert result["hours"] >= 0.03
    assert result["steps_swung"] == result["steps_meant"] > 0


def test_a_run_with_harm_says_so_plainly():
    text = cli("simulate", "walk", "--set=control.phases.shank_deg=-40").stdout
    assert "THE WEARER CAME TO HARM" in text
