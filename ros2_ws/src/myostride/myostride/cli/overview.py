"""The list of subcommands, made without importing any of them."""

import ast
import difflib
import shutil
import textwrap
from pathlib import Path

from myostride.cli import commands, live

GROUPS = {
    "Begin here": ("demo", "console", "simulate"),
    "With a leg": ("check", "clearance", "calibrate", "run", "arm", "stop", "node"),
    "Decoders": ("course", "train", "evaluate", "predict"),
    "Recordings": (
        *("inspect", "report", "gait", "electrodes", "study"),
        *("replay", "play", "convert"),
    ),
    "Judging a controller, in simulation": ("compare", "everyday", "campaign", "search"),
    "This computer": ("settings", "bench", "completion"),
}
NAMES = sorted(name for names in GROUPS.values() for name in names)
ABOUT = "A powered leg driven by muscle signals."

_INDENT = 14


def summary(name: str) -> str:
    """The first line of the subcommand's help."""
    if name in live.COMMANDS:
        return live.COMMANDS[name] + ("" if live.is_installed() else " Not installed.")
    source = Path(commands.__path__[0], f"{name}.py").read_text(encoding="utf-8")
    return (ast.get_docstring(ast.parse(source)) or "").partition("\n")[0]


def overview() -> str:
    """What `myostride --help` prints."""
    width = max(40, shutil.get_terminal_size((120, 24)).columns - 1)
    parts = ["usage: myostride COMMAND [OPTIONS]", ABOUT]
    for title, names in GROUPS.items():
        lines = (
            textwrap.fill(
                summary(name),
                width,
                initial_indent=f"  {name}".ljust(_INDENT),
                subsequent_indent=" " * _INDENT,
            )
            for name in names
        )
        parts.append("\n".join([f"{title}:", *lines]))
    parts.append("myostride COMMAND --help tells more, and myostride --version the version.\n")
    return "\n\n".join(parts)


def unknown_command(typed: str) -> str:
    """Why `typed` cannot be run, with what may have been meant."""
    begun = [name for name in NAMES if typed and name.startswith(typed.lower())]
    close = begun or difflib.get_close_matches(typed.lower(), NAMES, n=1)
    advice = f"; did you mean {' or '.join(close[:3])}?" if close else ""
    return f"{typed[:40]!r} is no command{advice}"
