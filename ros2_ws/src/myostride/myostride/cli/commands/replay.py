"""Recompute bags offline, to check them or to try other settings.

Without --set, every stage's outputs are recomputed from the inputs that they name and compared
with the recorded ones. With --set, the recorded sensors go through the stages twice, as they were
and with the change, and the difference is plotted.
"""

import argparse
import itertools
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myostride.cli.batch import add_jobs_argument, run_batch
from myostride.cli.common import Result, add_set_argument
from myostride.errors import MyostrideError

if TYPE_CHECKING:
    from myostride.api.replaying import Comparison, Replay
    from myostride.pipeline.verify import StageVerdict


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bags", nargs="+", type=Path, metavar="BAG")
    parser.add_argument(
        "--verify", action="store_true", help="exit with status 1 unless all agrees, rounding apart"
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
    from myostride.recordings.folders import unfolded

    args.bags = unfolded(args.bags)
    return run_batch(partial(_replay, args), args.bags, args.jobs)


def _replay(args: argparse.Namespace, path: Path, name: str) -> Result:
    from myostride.api.replaying import replay
    from myostride.config.rig_files import parse_changes

    out = args.out / name if args.out and len(args.bags) > 1 else args.out
    found = replay(path, parse_changes(args.set), out=out, parallel=args.jobs >= 2 * len(args.bags))
    details, lines = _changed(found.comparison, out, name) if found.comparison else _checked(found)
    pace = f"{found.duration_s:.1f} s at {found.speedup:.0f}x real time"
    lines += [f"{path}: {found.outcome}; {pace}", *_explanations(found)]
    if found.damage:
        lines.append(f"The bag {found.damage}; all before that was read.")
    if out:
        lines.append(f"Bag: {out}")
    data = {
        "identical": found.identical,
        "verified": found.verified,
        "rounded": sum(stage.rounded for stage in found.stages.values()),
        "other_version": bool(found.corrected),
        "corrected": dict(found.corrected),
        "recorded_by": found.recorded_by,
        "speedup": found.speedup,
        "duration_s": found.duration_s,
        **details,
        "out": out,
        "damage": found.damage,
    }
    return Result(data, "\n".join(lines), status=int(args.verify and not found.verified))


def _checked(found: "Replay") -> tuple[dict[str, Any], list[str]]:
    lines = [
        f"{node:20}{stage.checked:8} recomputed  {_finding(stage)}"
        for node, stage in found.stages.items()
    ]
    return {"stages": {node: asdict(stage) for node, stage in found.stages.items()}}, lines


def _finding(stage: "StageVerdict") -> str:
    if stage.corrected:
        return f"{stage.different} differ: {stage.corrected}"
    if stage.rounded and not stage.problem:
        return f"identical but for rounding in {stage.rounded}"
    return stage.problem or "identical"


def _explanations(found: "Replay") -> list[str]:
    lines = []
    if found.corrected:
        which = f" (myostride {found.recorded_by})" if found.recorded_by else ""
        lines.append(
            f"Another version recorded this bag{which}. "
            f"Corrected between that one and this: {', '.join(found.corrected)}."
        )
        others = [n for n, stage in found.stages.items() if stage.problem and not stage.corrected]
        if found.comparison:
            lines.append("Both passes ran this version, so neither need be what was recorded.")
        elif others:
            lines.append(f"That does not explain {', '.join(others)}.")
        elif len(found.stages) > len(found.corrected):
            lines.append("The other stages agree with the bag.")
    if any(stage.rounded and not stage.problem for stage in found.stages.values()):
        lines.append(
            "Rounding in the last digits comes from another processor or library, "
            "and is no fault of the bag."
        )
    return lines


def _changed(found: "Comparison", out: Path | None, name: str) -> tuple[dict[str, Any], list[str]]:
    from myostride.pipeline.what_if import CAVEAT

    data: dict[str, Any] = {"differences": found.differences, "note": CAVEAT}
    lines = [
        f"{quantity:18}largest change {change['largest']:8.3g}   RMS {change['rms']:8.3g}"
        for quantity, change in found.differences.items()
    ]
    if found.failures:
        data["failure"] = "; ".join(found.failures)
        lines.append(f"With the change, {data['failure']}. From there on, the leg holds.")
    lines.append(CAVEAT)
    names = (Path(f"{name}_difference_{n}.png") for n in itertools.count(1))
    png = out / "difference.png" if out else next(n for n in names if not n.exists())
    try:
        found.save_plot(png)
    except MyostrideError as error:
        lines.append(f"No plot: {error}")
    else:
        data["plot"] = png
        lines.append(f"Plot: {png}")
    return data, lines
