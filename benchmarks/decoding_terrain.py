"""Drives the simulated leg through `terrain` with a decoder that was trained on other seeds.

Training runs have a simulated operator call out the modes, but for one of `ramp`, which shows the
decoder a slope on a leg that has not been told of it. Test runs have only the decoder. Every figure
is simulated. Exits with 1 unless each test run ends on its feet, having been in every mode.

    python benchmarks/decoding_terrain.py [--train 4] [--test 6] [--keep DIR]
"""

import argparse
import contextlib
import io
import itertools
import json
import sys
import tempfile
from pathlib import Path

from myostride.analysis.tables import Table
from myostride.cli.main import main as myostride
from myostride.config.rig_files import load_rig
from myostride.messages.control import GaitState
from myostride.messages.decoding import ModeEstimate
from myostride.messages.sim import WearerState
from myostride.modes import Mode
from myostride.pipeline.loading import load_setup
from myostride.pipeline.lockstep import LockStep
from myostride.sim.scenarios import scenario_changes
from myostride.sim.score import Score

SPEEDS_M_S = (1.1, 1.0, 1.2, 1.05, 1.15)
FIRST_TEST_SEED = 101


def command(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        myostride([*map(str, arguments), "--json"])
    return json.loads(output.getvalue())


def variation(seed):
    return {"sim.seed": seed, "sim.speed_m_s": SPEEDS_M_S[seed % len(SPEEDS_M_S)]}


def trained_model(folder, runs, options):
    bags = [folder / f"seed_{seed}" for seed in range(1, runs + 1)]
    for seed, bag in enumerate(bags, start=1):
        if not bag.exists():
            changes = [f"--set={key}={value}" for key, value in variation(seed).items()]
            command("simulate", "terrain", "--announce-modes", *changes, "--record", bag)
    bags.append(folder / "ramp")
    if not bags[-1].exists():
        command("simulate", "ramp", "--record", bags[-1])
    return command("train", *bags, *options, "--out", folder / "model.json", "--force")["model"]


def drive(model, seed):
    changes = scenario_changes("terrain") | variation(seed) | {"decoder.model": model}
    setup = load_setup(load_rig("sim", changes))
    score, now, history = Score(setup.rig.wearer.mass_kg), {}, []

    def tap(_, message):
        score.observe(message)
        if isinstance(message, WearerState | ModeEstimate | GaitState):
            now[type(message)] = message.mode
            if isinstance(message, GaitState) and len(now) == 3:
                history.append((now[WearerState], now[ModeEstimate], message.mode))

    with LockStep(setup, tap) as loop:
        loop.run()
    summary = score.summary()
    served = {true for true, _, leg in history if true == leg}
    return {
        "seed": seed,
        "finished": summary["finished"],
        "fall": summary["fall_cause"],
        "seconds": summary["duration_s"],
        "scuffs": summary["scuffs"],
        "modes served": len(served),
        "decoder wrong %": 100 * sum(true != got for true, got, _ in history) / len(history),
        "leg wrong %": 100 * sum(true != leg for true, _, leg in history) / len(history),
        "true changes": len(list(itertools.groupby(true for true, _, _ in history))) - 1,
        "leg's changes": len(list(itertools.groupby(leg for _, _, leg in history))) - 1,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to `train`.")
    parser.add_argument("--train", type=int, default=4, help="runs to train on")
    parser.add_argument("--test", type=int, default=6, help="runs to drive")
    parser.add_argument("--keep", type=Path, help="keep the bags and model here, and reuse bags")
    args, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        model = trained_model(args.keep or Path(scratch), args.train, options)
        rows = [drive(model, FIRST_TEST_SEED + index) for index in range(args.test)]
    print(Table.of(rows))
    return int(not all(row["finished"] and row["modes served"] == len(Mode) for row in rows))


if __name__ == "__main__":
    sys.exit(main())
