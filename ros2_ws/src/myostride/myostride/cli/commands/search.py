"""Search for the simulated movement, or fault, that does the wearer most harm."""

import argparse
from dataclasses import asdict

from myostride.cli.batch import add_jobs_argument
from myostride.cli.common import Result, add_rig_arguments, tell
from myostride.errors import InputError
from myostride.pipeline.loading import refuse_external_nodes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_rig_arguments(parser)
    parser.add_argument("--runs", type=int, default=500, help="how many (default: 500)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--moves", nargs="+", metavar="MOVE", help="try only these")
    parser.add_argument(
        "--faults", nargs="*", metavar="FAULT", help="add a lasting fault: any, or one of these"
    )
    add_jobs_argument(parser)


def run(args: argparse.Namespace) -> Result:
    from myostride.campaign.faults import FAULTS
    from myostride.campaign.search import MOVES, search
    from myostride.cli.commands.everyday import repeating
    from myostride.config.rig_files import load_rig, parse_changes

    names: dict[str, tuple[str, ...]] = {"moves": MOVES, "faults": tuple(FAULTS)}
    for flag, known in names.items():
        given = getattr(args, flag)
        if unknown := set(given or ()) - set(known):
            raise InputError(f"--{flag} {min(unknown)}: the {flag} are {', '.join(known)}")
    if args.runs < 1:
        raise InputError("--runs: must be at least 1")
    fixed = parse_changes(args.set)
    rig = load_rig(args.config, fixed)
    refuse_external_nodes(rig)
    faults = () if args.faults is None else args.faults or tuple(FAULTS)
    findings = []
    for finding in search(rig, args.runs, args.seed, fixed, args.moves or MOVES, faults, args.jobs):
        findings.append(finding)
        if len(findings) % 50 == 0:
            tell(f"{len(findings)} of {args.runs} runs")
    findings.sort(key=lambda finding: -finding.danger)
    harmful = [finding for finding in findings if finding.danger >= 1.0]
    lines = []
    for finding in harmful or findings[:1]:
        case = finding.case
        fault = f" with {case.fault} from {case.fault_at_s} s" if case.fault else ""
        lines.append(f"{case.changes['sim.moves'][0]}{fault}: danger {finding.danger:.2f}")
        lines += (f"  {harm}" for harm in finding.harms)
        lines += () if case.fault else (f"  {repeating(args.config, rig, case.changes)}",)
    sought = "a fall" if faults else "harm"
    lines.append(f"{len(harmful) or 'None'} of {len(findings)} runs found {sought}.")
    cases = [
        {"case": f.case.model_dump(), "danger": f.danger, "harms": [*map(asdict, f.harms)]}
        for f in harmful or findings[:1]
    ]
    summary = {
        "runs": len(findings),
        "harms": [asdict(harm) for finding in harmful for harm in finding.harms],
        "worst": cases,
    }
    return Result(summary, "\n".join(lines), status=int(bool(harmful)))
