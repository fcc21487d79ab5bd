"""Finds the subcommand, runs it, and turns its result or error into output.

A subcommand is a module in `commands` whose docstring's first line is its help, with
`add_arguments(parser)` and `run(args) -> Result`. Every subcommand gets `--json`. Those that need
a live graph are named in `live`.
"""

import argparse
import importlib
import io
import json
import math
import os
import pkgutil
import sys
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from typing import NoReturn

import myostride
from myostride.blas import use_one_blas_thread
from myostride.cli import commands, live
from myostride.cli.closed_output import dropping_unread_output
from myostride.cli.common import Result, expand_wildcards
from myostride.errors import MyostrideError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


class _ShowVersion(argparse.Action):
    """Looks the version up only when it is asked for."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        print(parser.prog, myostride.__version__)
        parser.exit()


def command_parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    """The parser for `argv`: of its subcommand alone, or of all if it names none."""
    parser = _Parser(prog="myostride", description="A powered leg driven by muscle signals.")
    parser.add_argument(
        "--version",
        action=_ShowVersion,
        nargs=0,
        default=argparse.SUPPRESS,
        help="print the version",
    )
    if "--version" in argv[:1]:
        return parser
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    offline = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    names = sorted([*offline, *live.COMMANDS])
    # Importing only the command that was asked for keeps `stop` quick.
    for name in [name for name in names if name in argv[:1]] or names:
        if name in offline:
            module = importlib.import_module(f"{commands.__name__}.{name}")
        elif name in argv[:1] or live.is_installed():
            module = live.live_module(f"commands.{name}", name)
        else:
            subparsers.add_parser(name, help=f"{live.COMMANDS[name]} Not installed.")
            continue
        text = module.__doc__ or ""
        subparser = subparsers.add_parser(name, help=text.partition("\n")[0], description=text)
        module.add_arguments(subparser)
        subparser.add_argument("--json", action="store_true", help="print one JSON object")
        subparser.set_defaults(run=module.run)
    return parser


def _plain(value: object) -> object:
    """`value` as strict JSON, which has no NaN."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def main(argv: Sequence[str] | None = None) -> int:
    """Run the myostride command and return its exit status."""
    argv = sys.argv[1:] if argv is None else argv
    use_one_blas_thread()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a unit or name that the terminal cannot show
    with dropping_unread_output():
        try:
            return _run(argv)
        except MyostrideError as error:
            return _fail(str(error))
        except OSError as error:
            return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        except KeyboardInterrupt:
            return 130


def _run(argv: Sequence[str]) -> int:
    try:
        args = command_parser(argv).parse_args(argv)
        expand_wildcards(args)
        # What a lab's controller or driver prints must not spoil the one JSON object.
        with redirect_stdout(sys.stderr if args.json else sys.stdout):
            result: Result = args.run(args)
        print(json.dumps(_plain(result.data)) if args.json else result.text)
    finally:
        print(end="", flush=True)  # Also after --help, so that a failure to write is told.
    return result.status


def _fail(message: str) -> int:
    print("myostride:", " ".join(message.splitlines()), file=sys.stderr)
    return 2
