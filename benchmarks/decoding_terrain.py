"""Drives the simulated leg through `terrain` with a decoder, and the sensors put on again.

For each seed the IMU is turned by up to 10 degrees about each axis, its gyro is off by 15 %, the
thigh's angle by up to 5 degrees, and the EMG by a factor of 1.5. Every figure is simulated. Exits
with 1 unless each run ends with no harm, having been in every mode.

    python benchmarks/decoding_terrain.py [--model FILE] [--first 1001] [--seeds 50] [--lifted]
"""

import argparse
import itertools
import sys
from random import Random

from myostride.analysis.tables import Table
from myostride.config.rig_files import load_rig
from myostride.messages.control import GaitState
from myostride.messages.decoding import ModeEstimate
from myostride.messages.sim import WearerState
from myostride.modes import Mode
from myostride.pipeline.loading import load_setup
from myostride.pipeline.lockstep import LockStep
from myostride.sim.score import Score


def another_day(rig, seed):
    random = Random(f"another day {seed}")
    return {
        "sim.seed": seed,
        "sim.speed_m_s": random.uniform(1.0, 1.2),
        "sim.hardware.imu_turn_deg": [random.uniform(-10, 10) for _ in "xyz"],
        "sim.hardware.gyro_error": random.choice((-0.15, 0.15)),
        "sim.hardware.thigh_tilt_deg": rig.sim.hardware.thigh_tilt_deg + random.uniform(-5, 5),
        "sim.emg.mvc_uv": rig.sim.emg.mvc_uv * 1.5 ** random.choice((-1, 1)),
    }


def drive(rig, seed, lifted):
    if lifted:
        channel = rig.emg.channels[seed % len(rig.emg.channels)]
        rig = rig.changed({"sim.emg.lift_at_s": 0.5, "sim.emg.lift_channel": channel})
    loop = LockStep(load_setup(rig.changed(another_day(rig, seed))))
    score, now, history = Score(rig.wearer.mass_kg, loop.leg), {}, []

    def tap(_, message):
        score.observe(message)
        if isinstance(message, WearerState | ModeEstimate | GaitState):
            now[type(message)] = message.mode
            if isinstance(message, GaitState) and len(now) == 3:
                history.append((now[WearerState], now[ModeEstimate], message.mode))

    loop.tap = tap
    with loop:
        loop.run()
    summary = score.summary()
    return {
        "seed": seed,
        "finished": summary["finished"],
        "harms": ", ".join(f"{harm['kind']} at {harm['at_s']} s" for harm in summary["harms"]),
        "modes served": len({true for true, _, leg in history if true == leg}),
        "decoder wrong %": 100 * sum(true != got for true, got, _ in history) / len(history),
        "true changes": len(list(itertools.groupby(true for true, _, _ in history))) - 1,
        "leg's changes": len(list(itertools.groupby(leg for _, _, leg in history))) - 1,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", help="in place of the demo's decoder")
    parser.add_argument("--first", type=int, default=1001, help="the first seed")
    parser.add_argument("--seeds", type=int, default=50, help="how many runs to drive")
    parser.add_argument("--lifted", action="store_true", help="one electrode is off the skin")
    args = parser.parse_args()
    rig = load_rig("demo", {"band": None} | ({"decoder.model": args.model} if args.model else {}))
    rows = [drive(rig, args.first + index, args.lifted) for index in range(args.seeds)]
    print(Table.of(rows))
    good = sum(r["finished"] and not r["harms"] and r["modes served"] == len(Mode) for r in rows)
    print(f"{good} of {len(rows)} runs ended with no harm, having been in every mode.")
    return int(good < len(rows))


if __name__ == "__main__":
    sys.exit(main())
