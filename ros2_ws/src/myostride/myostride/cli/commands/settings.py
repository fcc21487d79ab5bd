"""List every setting of a rig, with its value and meaning."""

import argparse
import json
import textwrap

from myostride.cli.common import Result, add_rig_arguments
from myostride.config.rig import Rig, settings_of
from myostride.config.rig_files import load_rig, parse_changes
from myostride.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("prefix", nargs="?", default="", help="list only keys that start so")
    add_rig_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    rig = load_rig(args.config, parse_changes(args.set))
    found = [
        row for row in settings_of(rig, list(Rig.model_fields)) if row[0].startswith(args.prefix)
    ]
    if not found:
        raise InputError(f"{args.config}: no setting starts with {args.prefix!r}")
    lines = []
    for key, value, description in found:
        lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")
        lines += textwrap.wrap(description, 96, initial_indent="    ", subsequent_indent="    ")
    return Result({key: value for key, value, _ in found}, "\n".join(lines))
