"""What subcommands share."""

import argparse
import glob
import math
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Result:
    """What a subcommand found: `data` is printed with --json, and `text` without."""

    data: Mapping[str, Any]
    text: str
    status: int = 0


def tell(message: str) -> None:
    """Say something on the way, leaving standard output to the result."""
    print(message, file=sys.stderr, flush=True)


def expand_wildcards(args: argparse.Namespace) -> None:
    """Where several files may be given, do for `*` and `?` what a shell on Windows does not."""
    for paths in vars(args).values():
        if isinstance(paths, list) and all(isinstance(path, Path) for path in paths):
            paths[:] = [match for path in paths for match in _matches(path)]


def _matches(path: Path) -> list[Path]:
    if not re.search(r"[*?]", str(path)) or path.exists():
        return [path]
    return [Path(name) for name in sorted(glob.glob(str(path)))] or [path]  # noqa: PTH207


def positive(text: str) -> float:
    """An argparse type: a finite number above zero."""
    try:
        if 0 < (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number above 0, not {text!r}")


def add_set_argument(parser: argparse.ArgumentParser) -> None:
    """Add --set, which `myostride.config.rig_files.parse_changes` reads."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change one setting of the rig, such as wearer.mass_kg=90; may be repeated",
    )


def add_rig_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --config and --set, which `myostride.config.rig_files.load_rig` reads."""
    parser.add_argument(
        "--config", default="sim", metavar="NAME|FILE", help="the rig (default: sim)"
    )
    add_set_argument(parser)


def add_wearer_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --wearer and --wearers, for a rig that is started."""
    parser.add_argument(
        "--wearer",
        metavar="CODE",
        help="start with this wearer's mass, height, side, profile, settings and decoder",
    )
    parser.add_argument(
        "--wearers",
        type=Path,
        default=Path("wearers"),
        metavar="DIR",
        help="where each wearer's folder is (default: wearers)",
    )


def add_namespace_argument(parser: argparse.ArgumentParser) -> None:
    """Add --namespace, for a machine with two legs."""
    parser.add_argument(
        "--namespace", type=_namespace, default="", help="the graph's ROS namespace"
    )


def _namespace(text: str) -> str:
    if len(text) > 100 or not re.fullmatch(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?", text, re.ASCII):
        raise argparse.ArgumentTypeError("must be a short name of letters, digits and underscores")
    return text
