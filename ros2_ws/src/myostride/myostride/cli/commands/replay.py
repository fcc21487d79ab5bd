"""Recompute bags offline, to check them or to try other settings.

Without --set, every stage's outputs are recomputed from the inputs that they name and compared
with the recorded ones. With --set, the recorded sensors go through the stages twice, as they were
and with the change, and the difference is plotted.
"""

import argparse
import itertools
import time
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from myostride.cli.batch import add_jobs_argument, run_batch
from myostride.cli.common import Result, add_set_argument
from myostride.errors import MyostrideError

_SAMPLE_NS = 5_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bags", nargs="+", type=Path, metavar="BAG")
    parser.add_argument(
        "--verify", action="store_true", help="exit with status 1 unless all is identical"
    )
    add_set_argument(parser)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="write the recomputed run as a new bag, with the plot; for several, a folder of bags",
    )
    add_jobs_argument(parser)


def run(args: argparse.Namespace) -> Result:
    return run_batch(partial(_replay, args), args.bags, args.jobs)


def _replay(args: argparse.Namespace, path: Path, name: str) -> Result:
    from myostride.config.rig_files import parse_changes
    from myostride.pipeline.graph_bag import GraphBag
    from myostride.pipeline.verify import verify
    from myostride.recordings.bags.bag_writer import check_free

    changes = parse_changes(args.set)
    out = args.out / name if args.out and len(args.bags) > 1 else args.out
    if out:
        check_free(out)
    bag = GraphBag(path)
    if changes:
        data, lines = _what_if(bag, changes, out, name)
    else:
        started = time.perf_counter()
        verdict = verify(bag, parallel=args.jobs >= 2 * len(args.bags))
        speedup = verdict.duration_s / (time.perf_counter() - started)
        data = {"identical": verdict.identical, "speedup": speedup, **asdict(verdict)}
        lines = [
            f"{node:20}{stage.checked:8} recomputed  {stage.problem or 'identical'}"
            for node, stage in verdict.stages.items()
        ]
        if out:
            _what_if(bag, {}, out, name)
    outcome = "identical" if data["identical"] else "NOT identical"
    lines.append(
        f"{path}: {outcome}; {data['duration_s']:.1f} s at {data['speedup']:.0f}x real time"
    )
    if bag.file.damage:
        lines.append(f"The bag {bag.file.damage}; all before that was read.")
    if out:
        lines.append(f"Bag: {out}")
    data |= {"out": out, "damage": bag.file.damage or None}
    return Result(data, "\n".join(lines), status=int(args.verify and not data["identical"]))


def _what_if(
    bag: Any, changes: dict[str, Any], out: Path | None, name: str
) -> tuple[dict[str, Any], list[str]]:
    from myostride.analysis.comparison_plot import save_plot
    from myostride.messages.base import NS_PER_S, Message
    from myostride.pipeline.bag_file import BagFile
    from myostride.pipeline.comparison import CommandTrace, differences
    from myostride.pipeline.topics import Topic
    from myostride.pipeline.what_if import CAVEAT, OpenLoop, changed_setup

    started = time.perf_counter()
    setup = changed_setup(bag.setup, changes)
    before, after = CommandTrace(), CommandTrace()
    written: BagFile | None = None

    def keep(topic: Topic, message: Message, log_ns: int) -> None:
        after.observe(message)
        if written is not None:
            written.add(topic, message, log_ns)

    loops = (
        OpenLoop(bag, bag.setup, lambda _, message, __: before.observe(message), {}),
        OpenLoop(bag, setup, keep, changes),
    )
    first_ns = log_ns = sampled_ns = 0
    with ExitStack() as stack:
        written = stack.enter_context(BagFile(out, setup)) if out else None
        for topic, log_ns, message in bag.messages(loops[0].sources | loops[1].sources):
            first_ns = first_ns or log_ns
            for loop in loops:
                loop.feed(topic, message, log_ns)
            if abs(log_ns - sampled_ns) >= _SAMPLE_NS:
                sampled_ns = log_ns
                before.sample(log_ns)
                after.sample(log_ns)
    duration_s = (log_ns - first_ns) / NS_PER_S
    found = differences(before, after)
    data: dict[str, Any] = {
        "identical": not any(change["largest"] for change in found.values()),
        "speedup": duration_s / (time.perf_counter() - started),
        "duration_s": duration_s,
        "differences": found,
        "note": CAVEAT,
    }
    lines = [
        f"{quantity:18}largest change {change['largest']:8.3g}   RMS {change['rms']:8.3g}"
        for quantity, change in found.items()
    ]
    lines.append(CAVEAT)
    if changes:
        names = (Path(f"{name}_difference_{n}.png") for n in itertools.count(1))
        png = out / "difference.png" if out else next(n for n in names if not n.exists())
        title = ", ".join(f"{key} = {value}" for key, value in changes.items())
        try:
            save_plot(before, after, f"{title}\n{CAVEAT}", png)
        except MyostrideError as error:
            lines.append(f"No plot: {error}")
        else:
            data["plot"] = png
            lines.append(f"Plot: {png}")
    return data, lines
