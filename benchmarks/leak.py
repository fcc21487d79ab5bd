"""The band's leak, simulated, in closed loop with the UCI lower-limb recordings.

    MYOSTRIDE_DATA=... python benchmarks/leak.py [--chain tilleman]

The recordings (Sanchez and Sotelo 2014) hold no maximal effort, so a person's MVC is the strongest
effort in their three files.
"""

import argparse
import os
from pathlib import Path

import numpy as np

from myostride.campaign.leak_loop import LeakLoop, agreement, relaxing, silent_after_s
from myostride.config.rig import Rig
from myostride.recordings.reader import read_recording
from myostride.signal.calibration import derive_profile

LEAK, OFF = {"sim.leak.share_mvc": 0.3}, {"preprocessing.leak.suppress": False}
ONE_SIDED = {"sim.leak.other_channels": 0.0}
COMPARED = {"clean": {}, "clean, off": OFF, "leak": LEAK, "leak, off": LEAK | OFF}
RELAXED = COMPARED | {"one-sided": LEAK | ONE_SIDED, "one-sided, off": LEAK | ONE_SIDED | OFF}


def pair(path: Path) -> np.ndarray:
    rectus, biceps = (channel.values for channel in read_recording(path).channels[:2])
    both = np.column_stack((biceps, rectus))
    return both[np.isfinite(both).all(axis=1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chain", default="standard")
    parser.add_argument("--seconds", type=int, default=60, help="the most to use of each file")
    args = parser.parse_args()
    devices = {"format_version": 1, "emg": {"rate_hz": 1000, "unit": "mV"}, "band": {}}
    base = Rig.model_validate(devices | {"preprocessing": {"chain": args.chain}})
    rigs = {name: base.changed(changes) for name, changes in RELAXED.items()}
    shown = {name: [] for name in COMPARED}
    silent_s = {name: [] for name in RELAXED}
    by_file, rings_ms = [], []
    for walk in sorted(Path(os.environ["MYOSTRIDE_DATA"]).glob("uci-lower-limb/*/*mar.txt")):
        if walk.name == "2Nmar.txt":  # this person's other two files are copies of those of 1N
            continue
        files = [pair(walk.with_name(walk.name.replace("mar", t))) for t in ("mar", "pie", "sen")]
        profile = derive_profile(np.vstack(files), base.emg, base.preprocessing)
        relaxed, at = relaxing(np.vstack(files), base, rest_s=8)
        profile = LeakLoop(rigs["leak"], profile).calibrated(relaxed[-2000:])
        rings_ms += [channel.ring_down_ms for channel in profile.channels.values()]
        for name, rig in rigs.items():
            silent_s[name].append(silent_after_s(LeakLoop(rig, profile).run(relaxed), at))
        for samples in files:
            used = samples[: 1000 * args.seconds]
            runs = {name: LeakLoop(rigs[name], profile).run(used) for name in COMPARED}
            by_file.append(agreement(runs["leak"], runs["clean"]))
            for name, run in runs.items():
                shown[name] += run
    active = np.mean([level is not None for level in shown["clean, off"]])
    print(f"{len(by_file)} files, {len(shown['clean']) / 100:.0f} s, band active {active:.0%}")
    print("Measured ring-down in ms:", *sorted(set(rings_ms), key=str))
    print("Seconds from relaxing to lasting silence, for each person (inf: never, in 8 s):")
    for name, times in silent_s.items():
        print(f"  {name:15}", *(f"{time:5.2f}" for time in times))
    print("Same level, and within one level:")
    for a, b in ("leak", "clean"), ("leak, off", "clean, off"), ("leak", "clean, off"):
        near = [abs((x or 0) - (y or 0)) <= 1 for x, y in zip(shown[a], shown[b], strict=True)]
        print(f"  {a:9} against {b:10} {agreement(shown[a], shown[b]):6.1%} {np.mean(near):6.1%}")
    print(f"leak against clean: worst file {min(by_file):.1%}, median {np.median(by_file):.1%}")


if __name__ == "__main__":
    main()
