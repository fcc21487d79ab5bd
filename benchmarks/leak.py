"""The band's leak, simulated, in closed loop with the UCI lower-limb recordings.

    MYOSTRIDE_DATA=... python benchmarks/leak.py [--chain standard] [--set sim.leak.noise=0.5]

Every run is scored against one that has no leak and suppresses nothing. The recordings (Sanchez and
Sotelo 2014) hold no maximal effort, so a person's MVC is the strongest effort in their three files.
"""

import argparse
import os
from collections import defaultdict
from pathlib import Path

import numpy as np

from myostride.campaign.leak_loop import LeakLoop, agreement, drive_error, relaxing, silent_after_s
from myostride.config.rig import Rig
from myostride.config.rig_files import parse_changes
from myostride.protocols.efforts import with_channels
from myostride.recordings.reader import read_recording
from myostride.signal.calibration import derive_profile

OFF = {"preprocessing.leak.suppress": False}


def pair(path: Path) -> np.ndarray:
    rectus, biceps = (channel.values for channel in read_recording(path).channels[:2])
    both = np.column_stack((biceps, rectus))
    return both[np.isfinite(both).all(axis=1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chain", default="fast")
    parser.add_argument("--seconds", type=int, default=60, help="the most to use of each file")
    parser.add_argument("--leaks", type=float, nargs="+", default=(0.3, 0.05, 0.0), help="of MVC")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    args = parser.parse_args()
    devices = {"format_version": 1, "emg": {"rate_hz": 1000, "unit": "mV"}, "band": {}}
    base = Rig.model_validate(devices | {"preprocessing": {"chain": args.chain}})
    base = base.changed(parse_changes(args.set))
    shown, drive, silent_s = defaultdict(list), defaultdict(list), defaultdict(list)
    for walk in sorted(Path(os.environ["MYOSTRIDE_DATA"]).glob("uci-lower-limb/*/*mar.txt")):
        if walk.name == "2Nmar.txt":  # this person's other two files are copies of those of 1N
            continue
        files = [pair(walk.with_name(walk.name.replace("mar", t))) for t in ("mar", "pie", "sen")]
        profile = derive_profile(np.vstack(files), base.emg, base.preprocessing)
        unmeasured = with_channels(profile, {name: {"leak": None} for name in profile.channels})
        relaxed, at = relaxing(np.vstack(files), base, rest_s=4)
        loops = {"clean": LeakLoop(base.changed(OFF), profile)}
        for share in args.leaks:
            rig = base.changed({"sim.leak.share_mvc": share})
            measured = LeakLoop(rig, profile).calibrated(relaxed[-2000:])
            loops[f"{share:3.0%}, measured"] = LeakLoop(rig, measured)
            loops[f"{share:3.0%}, not measured"] = LeakLoop(rig, unmeasured)
            if share:
                loops[f"{share:3.0%}, not suppressed"] = LeakLoop(rig.changed(OFF), profile)
        for name, loop in loops.items():
            silent_s[name].append(silent_after_s(loop.run(relaxed), at))
            for samples in files:
                levels, drives = loop.follow(samples[: 1000 * args.seconds])
                shown[name] += levels
                drive[name] += drives
    active = np.mean([level is not None for level in shown["clean"]])
    print(f"{len(shown['clean']) / 100:.0f} s, band active {active:.0%}")
    print(f"{'Leak':20} same level  drive's error  silent after relaxing, s (inf: never, in 4 s)")
    for name, times in silent_s.items():
        same, error = (
            agreement(shown[name], shown["clean"]),
            drive_error(drive[name], drive["clean"]),
        )
        print(f"{name:20} {same:10.1%} {error:14.1%} ", *(f"{time:4.2f}" for time in times))


if __name__ == "__main__":
    main()
