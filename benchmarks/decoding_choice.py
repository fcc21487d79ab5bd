"""Chooses among training settings by leaving people out, and says what such a choice is worth.

    python benchmarks/decoding_choice.py [--also KEY=VALUE ...]

Every candidate is scored on every person: those of the ramp circuits, trained on six circuits, and
those of HuGaDB, on one fold. A score is the mean of the errors as recorded and put on again. Each
person is then given the candidate that did best on all the others. Needs the public recordings
($MYOSTRIDE_DATA).
"""

import argparse
import os
from pathlib import Path

import decoding_ramps
import numpy as np

from myostride.analysis.tables import Table
from myostride.config.rig_files import parse_changes
from myostride.training.evaluate import cross_validate
from myostride.training.folds import Folds, make_folds
from myostride.training.material import read_material

CANDIDATES = (
    "",
    "variation=0.6",
    "variation=1.4",
    "lead_ms=60",
    "lead_ms=160",
    "windows.window_ms=200",
    "windows.window_ms=260",
    "windows.window_ms=420",
    "history.averages_s=[0.25, 0.7, 2]",
    "align=false",
)


class FirstFold(Folds):
    @property
    def used(self):
        return super().used[:1]


def on_ramps(data, changes):
    options = argparse.Namespace(set=changes, circuits=6, last=False, learn=False)
    folders = sorted((data / "ramp-circuits").iterdir())
    return [np.mean(list(decoding_ramps.errors(folder, options).values())) for folder in folders]


def on_hugadb(data, changes):
    channels = ("acc_r*", "gyro_r*", "EMG_r")
    material, errors = read_material([data / "hugadb"], channels, parse_changes(changes)), []
    for trials in material.people.values():
        folds = make_folds(trials, 5, material.settings)
        score = cross_validate(FirstFold(folds.trials, folds.numbers, folds.by), material.settings)
        errors.append(50 * (score.tally.figures()["error"] + score.refitted.figures()["error"]))
    return errors


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--also", nargs="+", default=[], help="further candidates")
    names = [*CANDIDATES, *parser.parse_args().also]
    data = Path(os.environ["MYOSTRIDE_DATA"])
    sets = [[on(data, [name] if name else []) for name in names] for on in (on_ramps, on_hugadb)]
    errors, on_a_ramp = np.hstack(sets), len(sets[0][0])
    chosen = [
        np.delete(errors, left, axis=1).mean(axis=1).argmin() for left in range(len(errors.T))
    ]
    rows = [*zip(names, errors, strict=True), ("chosen on the others", errors[chosen].diagonal())]
    cells = [
        [name or "defaults", own[:on_a_ramp].mean(), own[on_a_ramp:].mean(), own.mean()]
        for name, own in rows
    ]
    print(Table(["candidate", "ramps %", "HuGaDB %", "all people %"], cells))
    print("Chosen:", ", ".join(names[index] or "defaults" for index in chosen))


if __name__ == "__main__":
    main()
