"""Simulate controllers side by side, on the same wearers, and write a page about them."""

import argparse
from pathlib import Path

from myostride.cli.batch import add_jobs_argument
from myostride.cli.common import Result, add_rig_arguments, tell
from myostride.errors import InputError
from myostride.pipeline.loading import refuse_external_nodes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "controllers", nargs="*", metavar="CONTROLLER", help="(default: all installed that walk)"
    )
    add_rig_arguments(parser)
    parser.add_argument("--out", type=Path, metavar="HTML", help="write the page there")
    parser.add_argument("--wearers", type=int, default=3, help="how many (default: 3)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--speeds",
        type=float,
        nargs="*",
        default=[0.7, 1.1, 1.5],
        metavar="M_S",
        help="of the walks on the level (default: 0.7 1.1 1.5)",
    )
    parser.add_argument(
        "--slopes",
        type=float,
        nargs="*",
        default=[5.0, 10.0],
        metavar="DEG",
        help="of the ramps, each walked up and down (default: 5 10)",
    )
    parser.add_argument(
        "--scenarios",
        nargs="*",
        default=["circuit"],
        metavar="SCENARIO",
        help="others, which are judged for harm, torque and heat (default: circuit)",
    )
    add_jobs_argument(parser)


def run(args: argparse.Namespace) -> Result:
    from myostride.analysis import controllers_page as shown
    from myostride.analysis.page import require_page_tools
    from myostride.campaign import side_by_side
    from myostride.config.rig_files import load_rig, parse_changes
    from myostride.control.registry import usable_controllers

    fixed = parse_changes(args.set)
    if varied := {"control.controller", "sim.scenario"} & set(fixed):
        raise InputError(f"--set {min(varied)}: the comparison sets that itself; see --help")
    if args.wearers < 1:
        raise InputError("--wearers: must be at least 1")
    if not (tasks := side_by_side.tasks_for(args.speeds, args.slopes, args.scenarios)):
        raise InputError("there is nothing to run: give a speed, a slope or a scenario")
    if args.out:
        require_page_tools()
        if args.out.is_dir() or not args.out.parent.is_dir():
            raise InputError(f"--out {args.out}: must name a file in a folder that exists")
    rig = load_rig(args.config, fixed)
    refuse_external_nodes(rig)
    walking = [name for name, found in usable_controllers().items() if found.knee.walks]
    names = list(dict.fromkeys(args.controllers or walking))
    wearers, runs = side_by_side.draw_wearers(args.wearers, args.seed, fixed), []
    for result in side_by_side.run_side_by_side(rig, names, tasks, wearers, args.jobs):
        runs.append(result)
        tell(f"{len(runs)} of {len(names) * len(tasks) * len(wearers)} runs")
    results = side_by_side.summarise(runs, names, tasks)
    tables = [
        table for table in (shown.stride_table(results), shown.task_table(results)) if table.rows
    ]
    lines = [*map(str, tables), "\n".join(text for text, _ in shown.verdicts(results))]
    if args.out:
        shown.controllers_page(results, wearers, args.seed).write(args.out)
        lines.append(f"Wrote {args.out}.")
    for result in runs:
        for part in result["parts"].values():
            for key in [key for key, value in part.items() if isinstance(value, list)]:
                del part[key]  # the curves stand once, as means
    data = {"simulated": True, "seed": args.seed, "wearers": wearers, "page": args.out}
    return Result(data | {"controllers": results, "runs": runs}, "\n\n".join(lines))
