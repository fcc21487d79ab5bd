"""Finds the subcommand, runs it, and turns its result or error into output.

A subcommand is a module in `commands` whose docstring's first line is its help, with
`add_arguments(parser)` and `run(args) -> Result`. Every subcommand gets `--json`. Each is listed in
`overview`, and those that need a live graph also in `live`.
"""

import argparse
import difflib
import importlib
import io
import json
import math
import os
import sys
from collections.abc import Collection, Mapping, Sequence
from contextlib import redirect_stdout
from typing import Any, NoReturn

import myostride
from myostride.blas import use_one_blas_thread
from myostride.cli import commands, live
from myostride.cli.closed_output import dropping_unread_output
from myostride.cli.common import Result, expand_wildcards
from myostride.cli.overview import ABOUT, NAMES, overview, unknown_command
from myostride.errors import MyostrideError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """A subcommand names the option that it does not know, and the one that is near."""
        parsed, unknown = super().parse_known_args(args, namespace)
        options = [option for action in self._actions for option in action.option_strings]
        for typed in (word.partition("=")[0] for word in unknown if word.startswith("--")):
            if close := difflib.get_close_matches(typed, options, n=1, cutoff=0.7):
                self.error(f"unrecognized arguments: {typed}; did you mean {close[0]}?")
        return parsed, unknown


class _TopParser(_Parser):
    def format_help(self) -> str:
        return overview()


class _ShowVersion(argparse.Action):
    """Looks the version up only when it is asked for."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        print(parser.prog, myostride.__version__)
        parser.exit()


def command_parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    """The parser for `argv`: of its subcommand alone, or of all if it names none."""
    return _parser_of([name for name in NAMES if name in argv[:1]] or _installed())


def _installed() -> list[str]:
    return [name for name in NAMES if name not in live.COMMANDS or live.is_installed()]


def _parser_of(loaded: Collection[str]) -> argparse.ArgumentParser:
    """Only the subcommands in `loaded` are imported, which keeps `stop` and `--help` quick."""
    parser = _TopParser(prog="myostride", description=ABOUT)
    parser.add_argument(
        "--version",
        action=_ShowVersion,
        nargs=0,
        default=argparse.SUPPRESS,
        help="print the version",
    )
    subparsers = parser.add_subparsers(
        dest="command", metavar="COMMAND", required=True, parser_class=_Parser, prog=parser.prog
    )
    for name in NAMES:
        if name not in loaded:
            subparsers.add_parser(name)
            continue
        if name in live.COMMANDS:
            module = live.live_module(f"commands.{name}", name)
        else:
            module = importlib.import_module(f"{commands.__name__}.{name}")
        subparser = subparsers.add_parser(name, description=module.__doc__)
        module.add_arguments(subparser)
        subparser.add_argument("--json", action="store_true", help="print one JSON object")
        subparser.set_defaults(run=module.run)
    return parser


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    if "_ARGCOMPLETE" in os.environ:
        from myostride.cli.completing import complete

        complete(_parser_of(set(os.environ.get("COMP_LINE", "").split()[1:2]) & set(_installed())))
    parser = _parser_of(argv[:1])
    if argv and not argv[0].startswith("-") and argv[0] not in NAMES:
        parser.error(unknown_command(argv[0]))
    if argv and argv[0].startswith("-"):  # all that may come before a command ends the program
        parser.parse_args(argv[:1])
    return parser.parse_args(argv)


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
        args = _parse(argv)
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
