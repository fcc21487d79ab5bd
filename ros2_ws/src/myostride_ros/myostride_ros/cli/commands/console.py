"""Watch the leg, and fit and train a wearer, in a browser.

It attaches to the running graph. With --config it starts that rig itself, and ends it on exit.
"""

import argparse

from myostride.cli.common import (
    Result,
    add_namespace_argument,
    add_set_argument,
    add_wearer_arguments,
)
from myostride.errors import InputError, require
from myostride_ros.host import StopSignals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="NAME|FILE", help="start this rig, such as sim")
    add_set_argument(parser)
    add_wearer_arguments(parser)
    parser.add_argument(
        "--port", type=_port, default=8750, help="on 127.0.0.1; 0 for any free one (default: 8750)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    add_namespace_argument(parser)


def run(args: argparse.Namespace) -> Result:
    if args.config is None and (args.set or args.wearer):
        option = "--set" if args.set else "--wearer"
        raise InputError(f"{option}: needs --config; a running graph is changed from the page")
    with StopSignals() as stop:
        # By name, because the console depends on this package and not the other way round.
        result: Result = require("myostride_console.serving", "console").serve(args, stop)
    return result


def _port(text: str) -> int:
    if text.isascii() and text.isdigit() and int(text) < 65536:
        return int(text)
    raise argparse.ArgumentTypeError(f"must be a whole number from 0 to 65535, not {text!r}")
