"""Show which safety levels a rig and its wearer have passed, or record a pass."""

import argparse
from datetime import datetime
from pathlib import Path

from myostride.cli.common import Result, add_rig_arguments
from myostride.config.clearance_files import load_clearance, save_clearance
from myostride.config.profile_files import load_profile
from myostride.config.rig_files import load_rig, parse_changes
from myostride.errors import InputError
from myostride.safety.clearance import LEVEL, LEVELS, ClearanceRecord


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_rig_arguments(parser)
    parser.add_argument("--pass", dest="level", choices=list(LEVEL), help="record a passed level")
    parser.add_argument("--by", default="", metavar="NAME", help="who answers for the pass")
    parser.add_argument(
        "--checked", nargs="+", default=[], metavar="CHECK", help="each check that was made"
    )


def run(args: argparse.Namespace) -> Result:
    rig = load_rig(args.config, parse_changes(args.set))
    wearer = load_profile(Path(rig.wearer.profile)).code if rig.wearer.profile else ""
    path = Path(rig.safety.clearance) if rig.safety.clearance else None
    record = load_clearance(path) if path else ClearanceRecord()
    if args.level:
        if path is None:
            raise InputError(f"{args.config}: safety.clearance must name a file for the record")
        level, now = LEVEL[args.level], datetime.now().astimezone()
        try:
            record = record.with_pass(level, rig.name, wearer, args.by, args.checked, now)
        except InputError as error:
            raise InputError(f"--pass {level.name}, with --by and --checked: {error}") from None
        save_clearance(path, record)

    levels, lines = {}, []
    for level in LEVELS:
        passed = record.find(level, rig.name, wearer)
        levels[level.name] = {
            "ceiling_nm": min(
                level.ceiling_nm_kg * rig.wearer.mass_kg, rig.safety.knee.max_torque_nm
            ),
            "checks": level.checks,
            "passed": passed and passed.model_dump(mode="json"),
        }
        lines.append(
            f"{level.name} (up to {levels[level.name]['ceiling_nm']:.0f} N m): {level.setting}"
        )
        if passed:
            lines.append(f"  passed by {passed.by} on {passed.at:%Y-%m-%d %H:%M}")
        else:
            lines += (f"  [ ] {name}: {text}" for name, text in level.checks.items())
    return Result({"rig": rig.name, "wearer": wearer, "levels": levels}, "\n".join(lines))
