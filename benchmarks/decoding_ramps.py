"""The default decoder on the public ramp circuits, trained on a few of each person's.

    python benchmarks/decoding_ramps.py [--circuits 6] [--last] [--set KEY=VALUE]

It trains on each person's first (or last) circuits, half in each direction, and scores the rest: as
recorded, and with the sensors put on again. With --learn it also decodes those one after another,
with and without learning while worn. Needs the public recordings ($MYOSTRIDE_DATA).
"""

import argparse
import os
from pathlib import Path

import numpy as np

from myostride.analysis.tables import Table
from myostride.config.rig_files import parse_changes
from myostride.decoding.decoder import Decoder
from myostride.training.fit import train
from myostride.training.material import read_material
from myostride.training.refitting import as_scored
from myostride.training.scoring import Decoded, Tally
from myostride.training.trials import modes_of

CHANNELS = ("right*", "gyro*", "acc*")
DAYS = 2


def errors(folder, args):
    material = read_material([folder], CHANNELS, parse_changes(args.set))
    settings, trials = material.settings, material.people["wearer"]
    training = []
    for direction in ("cw", "ccw"):
        own = [trial for trial in trials if trial.path.name.startswith(direction)]
        training += (own[::-1] if args.last else own)[: args.circuits // 2]
    model, modes = train(training, settings), modes_of(trials)
    unseen = [trial for trial in trials if trial not in training]

    def error(runs, decoder=None):
        tally = Tally(modes, settings)
        for run in runs:
            decisions = (decoder or Decoder(model))(run.frames)
            tally.add_time(Decoded.of(run, run.labels, modes, decisions))
        return 100 * tally.figures()["error"]

    def refitted(trial, seed):
        signals = as_scored(trial.signals, np.random.default_rng([*seed, *folder.name.encode()]))
        return trial.of_signals(signals, settings.windows)

    again = [refitted(t, (day, n)) for day in range(DAYS) for n, t in enumerate(unseen)]
    found = {"as recorded %": error(unseen), "put on again %": error(again)}
    if args.learn:
        day = [refitted(trial, (0,)) for trial in unseen]
        for name, learn in (("one day %", False), ("learning %", True)):
            found[name] = error(day, Decoder(model, learn=learn))
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--circuits", type=int, default=6, help="how many to train on")
    parser.add_argument("--last", action="store_true", help="train on the last, not the first")
    parser.add_argument("--learn", action="store_true", help="also score learning while worn")
    parser.add_argument("--set", action="append", default=[], help="a training setting")
    args = parser.parse_args()
    folders = sorted(Path(os.environ["MYOSTRIDE_DATA"], "ramp-circuits").iterdir())
    rows = [{"person": folder.name} | errors(folder, args) for folder in folders]
    means = {key: np.mean([row[key] for row in rows]) for key in list(rows[0])[1:]}
    print(Table.of([*rows, {"person": "mean"} | means]))


if __name__ == "__main__":
    main()
