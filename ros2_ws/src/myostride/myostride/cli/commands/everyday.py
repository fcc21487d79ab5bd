"""Simulate hours of everyday movement by random wearers, with no fault, and count the harm."""

import argparse
import json
import shlex
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from myostride.cli.batch import add_jobs_argument
from myostride.cli.common import Result, add_rig_arguments, positive, tell
from myostride.pipeline.loading import refuse_external_nodes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_rig_arguments(parser)
    parser.add_argument("--hours", type=positive, default=1.0, help="in all (default: 1)")
    parser.add_argument(
        "--minutes", type=positive, default=5.0, help="for each wearer (default: 5)"
    )
    parser.add_argument("--seed", type=int, default=0)
    add_jobs_argument(parser)


def run(args: argparse.Namespace) -> Result:
    from myostride.campaign.days import run_days
    from myostride.config.rig_files import load_rig, parse_changes

    fixed = parse_changes(args.set)
    rig = load_rig(args.config, fixed)
    refuse_external_nodes(rig)
    lines: list[str] = []
    days, hours = [], 0.0
    for day in run_days(rig, args.hours, 60 * args.minutes, args.seed, fixed, args.jobs):
        days.append(day)
        hours += day.duration_s / 3600
        tell(f"{hours:.2f} of {args.hours:g} hours")
        if day.harms or not day.finished:
            what = [str(harm) for harm in day.harms] or ["the wearer gave up"]
            lines += (f"wearer {day.number}: {text}" for text in what)
            lines.append(f"  {repeating(args.config, rig, day.changes)}")
    harms = [{"wearer": day.number} | asdict(harm) for day in days for harm in day.harms]
    kinds = Counter(harm["kind"] for harm in harms)
    meant, swung = sum(d.steps_meant for d in days), sum(d.steps_swung for d in days)
    shares = [day.knee_torque_set_by for day in days if day.knee_torque_set_by]
    set_by = {key: round(sum(s[key] for s in shares) / len(shares), 3) for key in (*shares, {})[0]}
    found = ", ".join(f"{kind} {count}" for kind, count in kinds.most_common())
    lines += (
        f"{len(days)} wearers spent {hours:.2f} hours on the leg. "
        f"{swung} of the {meant} steps that they meant got a swing.",
        f"THEY CAME TO HARM {len(harms) / hours:.1f} times an hour: {found}."
        if harms
        else "They came to no harm.",
    )
    summary = {
        "hours": round(hours, 3),
        "wearers": len(days),
        "gave_up": sum(not (day.finished or day.harms) for day in days),
        "to_repeat": {day.number: day.changes for day in days if day.harms or not day.finished},
        "steps_meant": meant,
        "steps_swung": swung,
        "knee_torque_set_by": set_by or None,
        "harms_per_hour": round(len(harms) / hours, 2),
        "harm_kinds": dict(kinds),
        "harms": harms,
    }
    return Result(summary, "\n".join(lines), status=int(bool(harms)))


def repeating(config: str, rig: Any, changes: Mapping[str, Any]) -> str:
    """The command that runs one wearer's scenario again."""
    from myostride.control.registry import find_controller

    words = ["myostride", "simulate", changes["sim.scenario"], f"--config={config}"]
    words += (f"--set={key}={json.dumps(value)}" for key, value in changes.items())
    if find_controller(rig.control.controller).uses_modes:
        words.append("--announce-modes")
    return shlex.join(words)
