"""Inject faults into many simulated runs, and count falls and every other harm."""

import argparse
from collections import Counter, defaultdict
from dataclasses import asdict, replace
from typing import Any

from myostride.cli.batch import add_jobs_argument
from myostride.cli.common import Result, add_rig_arguments, tell
from myostride.errors import InputError
from myostride.pipeline.loading import refuse_external_nodes

_COLUMNS = ("runs", "stopped", "fell", "buckled", "broke_a_limit", "harmed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_rig_arguments(parser)
    parser.add_argument("--runs", type=int, default=1000, help="how many (default: 1000)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--faults", nargs="+", metavar="FAULT", help="inject only these")
    parser.add_argument("--only", type=int, nargs="+", metavar="N", help="repeat only these runs")
    add_jobs_argument(parser)


def run(args: argparse.Namespace) -> Result:
    from myostride.analysis.tables import Table
    from myostride.campaign.faults import FAULTS
    from myostride.campaign.runs import plan, run_group
    from myostride.config.rig_files import load_rig, parse_changes

    if unknown := set(args.faults or ()) - set(FAULTS):
        raise InputError(f"--faults {min(unknown)}: the faults are {', '.join(FAULTS)}")
    if args.runs < 1:
        raise InputError("--runs: must be at least 1")
    rig = load_rig(args.config, parse_changes(args.set))
    refuse_external_nodes(rig)
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    exceptions, kinds = [], Counter[str]()
    causes: dict[str, Counter[str]] = defaultdict(Counter)
    noticing = dict.fromkeys(("in_time", "harmless", "missed"), 0)
    for group in plan(args.runs, args.seed, args.faults or tuple(FAULTS), rig.control.controller):
        trials = [trial for trial in group.trials if not args.only or trial.number in args.only]
        for report in run_group(rig, replace(group, trials=trials), args.jobs) if trials else ():
            outcome = report.outcome
            bad = (bool(outcome.fall), outcome.buckled, bool(outcome.broken), bool(outcome.harms))
            found = dict(
                zip(_COLUMNS, map(int, (1, outcome.state == "stopped", *bad)), strict=True)
            )
            for name in (report.trial.fault, "all"):
                counts[name].update(found)
            for kind in {harm.kind for harm in outcome.harms}:
                kinds[kind] += 1
                causes[kind][report.trial.fault] += 1
            if report.trial.is_a_lasting_sensor_fault:
                noticing[report.noticing] += 1
            if any(bad):
                exceptions.append(
                    {**asdict(report.trial), "detail": report.detail, "task": report.task}
                    | asdict(outcome)
                )
        if trials:
            tell(f"{counts['all']['runs']} of {args.runs} runs")
    exceptions.sort(key=lambda exception: exception["number"])
    total = counts["all"]
    by_fault = {name: dict(counts[name]) for name in FAULTS if name in counts}
    rows = [{"fault": name, **found} for name, found in (by_fault | {"all": total}).items()]
    lines = [*map(_describe, exceptions), str(Table.of(rows))]
    lines.append(
        f"Of {sum(noticing.values())} lasting faults of a sensor, {noticing['in_time']} brought "
        f"a stop or a warning within two strides. Of the others, {noticing['missed']} did harm."
    )
    for kind, runs in kinds.most_common():
        by = ", ".join(f"{fault} {count}" for fault, count in causes[kind].most_common())
        lines.append(f"Runs with {kind}: {runs}, after {by}.")
    text = "\n".join(lines if kinds else [*lines, "No run came to harm."])
    return Result(
        {
            **total,
            "faults": by_fault,
            "exceptions": exceptions,
            "harm_kinds": dict(kinds),
            "harm_causes": causes,
            "lasting_sensor_faults": noticing,
            "harms": [{"run": run["number"]} | harm for run in exceptions for harm in run["harms"]],
        },
        text,
        status=int(bool(total["fell"] or total["broke_a_limit"])),
    )


def _describe(run: dict[str, Any]) -> str:
    what = [f"{harm['kind']} ({harm['detail']})" for harm in run["harms"]]
    return (
        f"run {run['number']}: {run['fault']} {run['detail']} for {run['lasts_s']:g} s, "
        f"at {run['at_s']} s of {run['scenario']}, {run['task']}, {run['mass_kg']:g} kg: "
        f"{', '.join(what)}; {run['state']} {run['reason']}"
    )
