"""Whether the ranges that the console's Tuning page offers do harm, in simulation.

    python benchmarks/tuning_ranges.py [--runs 30] [--seed 0] [CONTROLLER ...]

Each run has a random wearer, starts with every tunable setting at one end of its range, and steps
one of them about once a second. Half walk for 20 s at 0.7 to 1.4 m/s, and half live `everyday`
for 60 s.
"""

import argparse
from random import Random

from myostride.campaign.tuned_walks import tuned_walk
from myostride.campaign.wearers import draw_wearer
from myostride.config.rig_files import load_rig


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("controllers", nargs="*", default=["shared", "impedance", "phase"])
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    for controller in args.controllers:
        harmful = 0
        for number in range(args.runs):
            random = Random(f"{args.seed} {number}")
            walk = {"sim.scenario": "walk", "sim.speed_m_s": random.uniform(0.7, 1.4)}
            day = {"sim.scenario": "everyday", "sim.duration_s": 60.0}
            changes = day if number % 2 else walk | {"sim.duration_s": 20.0}
            changes |= draw_wearer(random) | {"control.controller": controller}
            harms = tuned_walk(load_rig("sim", changes), random)
            harmful += bool(harms)
            for harm in harms[:1]:
                print(f"{controller}, run {number}: {harm}", flush=True)
        print(f"{controller}: {harmful} of {args.runs} runs did harm", flush=True)


if __name__ == "__main__":
    main()
