"""The decoder in closed loop. All of it is simulated."""

import json

import pytest

import myostride
from myostride.cli.main import main
from myostride.messages.control import GaitState
from myostride.messages.sim import WearerState
from myostride.modes import Mode
from myostride.pipeline import topics as t
from myostride.pipeline.graph_bag import GraphBag


def test_a_decoder_trained_on_other_seeds_drives_the_leg_through_every_mode(tmp_path, capsys):
    def simulate(seed, *options, scenario="terrain"):
        bag = tmp_path / str(seed)
        arguments = [scenario, f"--set=sim.seed={seed}", f"--record={bag}", "--json", *options]
        assert main(["simulate", *arguments]) == 0
        assert json.loads(capsys.readouterr().out.splitlines()[-1])["finished"]
        return bag

    model = tmp_path / "model.json"
    for seed in (1, 2, 3):
        simulate(seed, "--announce-modes")
    # The decoder must know a ramp on a leg that has not yet been told of it.
    simulate(4, scenario="ramp")
    assert main(["train", str(tmp_path), f"--out={model}"]) == 0
    bag = GraphBag(simulate(101, f"--set=decoder.model={model}"))

    modes = {}
    served = []
    for _, _, message in bag.messages([t.WEARER, t.GAIT]):
        modes[type(message)] = message.mode
        if isinstance(message, GaitState):
            served.append(message.mode if message.mode == modes.get(WearerState) else None)
    assert set(served) >= set(Mode)
    assert served.count(None) < 0.3 * len(served)


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        ("sit_to_stand", {}),
        ("terrain", {"sim.emg.lift_at_s": 0.5, "sim.emg.lift_channel": "rectus_femoris"}),
    ],
    ids=["sitting straight down again", "an electrode lifted"],
)
def test_the_demos_decoder_copes_with(scenario, changes):
    run = myostride.simulate(scenario, {"sim.seed": 3} | changes, rig="demo", signals=False)
    assert (run.finished, run.harms) == (True, [])


def test_the_demos_decoder_does_no_harm_with_the_sensors_put_on_again_and_replays(tmp_path):
    another_day = {
        "sim.seed": 7,
        "sim.hardware.imu_turn_deg": [10, -10, 10],
        "sim.hardware.gyro_error": -0.15,
        "sim.hardware.thigh_tilt_deg": -3,
        "sim.emg.mvc_uv": 750,
        "decoder.learn": True,
    }
    run = myostride.simulate("terrain", another_day, rig="demo", record=tmp_path / "bag")
    assert (run.finished, run.harms) == (True, [])
    bag = GraphBag(run.bag)
    assert {message.mode for _, _, message in bag.messages([t.GAIT])} == set(Mode)
    assert [message.strides for _, _, message in bag.messages([t.LEARNING])][:2] == [1, 2]
    assert myostride.replay(run.bag).identical
