"""The decoder in closed loop. All of it is simulated."""

import json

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
    training = [str(simulate(seed, "--announce-modes")) for seed in (1, 2, 3)]
    # The decoder must know a ramp on a leg that has not yet been told of it.
    training.append(str(simulate(4, scenario="ramp")))
    assert main(["train", *training, f"--out={model}"]) == 0
    bag = GraphBag(simulate(101, f"--set=decoder.model={model}"))

    modes = {}
    served = []
    for _, _, message in bag.messages([t.WEARER, t.GAIT]):
        modes[type(message)] = message.mode
        if isinstance(message, GaitState):
            served.append(message.mode if message.mode == modes.get(WearerState) else None)
    assert set(served) >= set(Mode)
    assert served.count(None) < 0.3 * len(served)
