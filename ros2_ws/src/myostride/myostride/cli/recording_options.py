"""The options of every command that takes a recording."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from myostride.errors import InputError
from myostride.recordings.meaning.mapping import ChannelMap, load_mapping
from myostride.recordings.model import Channel, Recording
from myostride.recordings.reader import read_recording
from myostride.settings import validate


def add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --map, --rate, --unit, --kind and --sheet, which `open_recording` reads."""
    group = parser.add_argument_group("what a recording does not say")
    group.add_argument(
        "--map", "--mapping", type=Path, metavar="FILE", help="a mapping file of channels"
    )
    group.add_argument(
        "--rate", type=float, metavar="HZ", help="the sampling rate, if the file gives none"
    )
    group.add_argument(
        "--unit",
        action="append",
        default=[],
        metavar="[GLOB=]UNIT",
        help="the unit of some channels, such as '*gyr*=deg/s', or of those that have none",
    )
    group.add_argument(
        "--kind",
        action="append",
        default=[],
        metavar="GLOB=KIND",
        help="the kind of some channels, such as 'CH*=emg'",
    )
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")


def add_mains_argument(parser: argparse.ArgumentParser) -> None:
    """Add --config to a command that needs only a rig's mains frequency, for `mains_of`."""
    parser.add_argument(
        "--config",
        metavar="NAME|FILE",
        help="the rig whose preprocessing.mains_hz applies (default: the one in a bag)",
    )


def mains_of(args: argparse.Namespace) -> float | None:
    """The mains frequency that the rig of --config states, if there is one and it does."""
    if not getattr(args, "config", None):
        return None
    from myostride.config.rig_files import load_rig  # slow to import

    return load_rig(args.config).preprocessing.mains_hz or None


def mapping_of(args: argparse.Namespace) -> ChannelMap:
    """The mapping file, with the other options laid over it."""
    mapping = load_mapping(args.map) if args.map else ChannelMap()
    data: dict[str, Any] = mapping.model_dump(exclude_none=True)
    if sheet := getattr(args, "sheet", None):
        data["sheet"] = sheet
    if args.rate is not None:
        data["rate_hz"] = args.rate
        validate(ChannelMap, data, "--rate")
    for key in ("unit", "kind"):
        for assignment in getattr(args, key):
            pattern, equals, value = assignment.rpartition("=")
            if equals:
                data["channels"][pattern] = data["channels"].pop(pattern, {}) | {key: value}
            elif key == "unit":
                data["unit"] = value
            else:
                raise InputError(f"--kind {assignment}: expected GLOB=KIND, such as 'CH*=emg'")
            validate(ChannelMap, data, f"--{key}")
    return validate(ChannelMap, data, "the options")


def open_recording(
    path: Path | str, args: argparse.Namespace, keep: Callable[[Channel], bool] | None = None
) -> Recording:
    """Read a recording as the options say. `keep` is that of `read_recording`."""
    return read_recording(path, mapping_of(args), keep)


def add_clock_argument(parser: argparse.ArgumentParser) -> None:
    """Add --file-clock to a command that writes times."""
    parser.add_argument(
        "--file-clock",
        action="store_true",
        help="give times on the file's own clock, not from its first sample",
    )


def clock_note(recording: Recording, advice: str = "") -> list[str]:
    """A sentence on where the file's clock stands, if that is not at zero."""
    if not recording.origin_s:
        return []
    origin = f"{recording.origin_s:.6f}".rstrip("0").rstrip(".")
    return [f"Times count from the first sample, at {origin} s on the file's clock{advice}."]
