"""Measure latency and cost on this computer, beside a graph with empty callbacks.

The load is a simulated walk, played back: EMG at 2 kHz in 10 ms blocks, 18 IMU channels and the
leg, through the default decoder, with the recorder on.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

from myostride.cli.common import Result, positive, tell
from myostride.errors import InputError, require


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--duration", type=positive, default=8.0, metavar="S", help="of each run")
    parser.add_argument("--channels", type=int, default=8, help="EMG channels (default: 8)")
    parser.add_argument("--leg-hz", type=positive, default=200.0, help="the leg's rate")
    parser.add_argument(
        "--layout", choices=("single", "processes"), help="measure only this one (default: both)"
    )


def run(args: argparse.Namespace) -> Result:
    if not 2 <= args.channels <= 64:
        raise InputError("--channels: must be from 2 to 64")
    if args.duration < 3:
        raise InputError("--duration: must be at least 3 s")
    require("sklearn", "train")
    from myostride.analysis.tables import Table
    from myostride.pipeline.loading import load_setup
    from myostride_ros.bench import live, offline, onset
    from myostride_ros.bench.load import make_load

    layouts: dict[str, Any] = {}
    with tempfile.TemporaryDirectory(prefix="myostride-bench-") as scratch:
        folder = Path(scratch)
        tell("Simulating the load")
        load = make_load(folder, args.channels, args.leg_hz, args.duration)
        for layout in [args.layout] if args.layout else ["single", "processes"]:
            tell(f"Running the graph and its floor in the {layout} layout")
            bag = folder / layout
            layouts[layout] = {
                "graph": live.measure(load, layout, bag),
                "floor": live.measure(load, layout, folder / "unused", imitate=bag),
            }
        tell("Measuring offline")
        first = next(iter(layouts.values()))
        data: dict[str, Any] = {
            "latency_ms": {key: first["graph"][key] for key in ("p50", "p99")},
            "floor_ms": {key: first["floor"][key] for key in ("p50", "p99")},
            "decision_us": offline.decision_us(load),
            "replay_speedup": offline.replay_speedup(bag),
            "onset_delay_ms": onset.onset_delays_ms(load_setup(load.rig)),
            "layouts": layouts,
        }
    rows = [
        {"layout": layout, "run": name, **figures}
        for layout, runs in layouts.items()
        for name, figures in runs.items()
    ]
    lines = [
        "Reading to command (p50 and p99 in ms), and cost:",
        str(Table.of(rows)),
        *(
            f"{layout}: median {runs['graph']['p50'] / runs['floor']['p50']:.2f}x the floor's"
            for layout, runs in layouts.items()
        ),
        "One decision: {decision_us:.0f} us. Replay: {replay_speedup:.0f}x real time.".format(
            **data
        ),
        "Onset to half torque: {torque:.0f} ms; to vibration: {vibration:.0f} ms.".format(
            **data["onset_delay_ms"]
        ),
    ]
    return Result(data, "\n".join(lines))
