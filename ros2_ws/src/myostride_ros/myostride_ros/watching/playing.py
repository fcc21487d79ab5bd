"""`myostride play`: the player, with a status line and keys."""

import argparse
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from myostride.config.rig_files import parse_changes
from myostride.errors import InputError
from myostride.pipeline import graph
from myostride_ros import middleware
from myostride_ros.claims import claimed
from myostride_ros.host import StopSignals
from myostride_ros.monitor import Terminal
from myostride_ros.watching import PLAYER, SPEEDS
from myostride_ros.watching.player import Player
from myostride_ros.watching.tape import Tape

KEYS = "space pauses; left and right go 5 s back and on; up and down change the speed; 0 rewinds"

_JUMP_S = 5.0
_NOT_BESIDE = (graph.LEG_DRIVER.name, graph.BAND_DRIVER.name, PLAYER)
"""A viewer could not tell the bag from a run, and a driver that runs alone could not either."""


def play(args: argparse.Namespace, stop: StopSignals) -> dict[str, Any]:
    """Play `args.bag` until `stop`, or with `args.once` to its end."""
    with ExitStack() as stack:
        stack.enter_context(claimed(args.namespace, _NOT_BESIDE))
        terminal = stack.enter_context(Terminal())
        tape, title = _tape(args, stack, terminal)
        if args.start > tape.duration_s:
            raise InputError(f"--start: the bag is only {tape.duration_s:.1f} s long")
        context = middleware.start_ros()
        stack.callback(context.try_shutdown)
        given = {"speed": args.speed, "paused": args.paused, "loop": args.loop}
        player = Player(tape, title, given | {"position_s": args.start}, args.namespace, context)
        executor = middleware.new_executor(context)
        executor.add_node(player)
        terminal.say(f"playing {title}, {tape.duration_s:.1f} s")
        if terminal.has_keys:
            terminal.say(KEYS)

        def is_over() -> bool:
            _obey(terminal.typed(), player, tape)
            state = "paused" if player.value("paused") else f"x{player.value('speed'):g}"
            terminal.show(f"{player.position_s:6.1f} of {tape.duration_s:.1f} s  {state}")
            return stop.received or (args.once and player.has_ended)

        middleware.spin_until(executor, is_over)
        return {
            "duration_s": tape.duration_s,
            "position_s": player.position_s,
            "topics": dict(sorted(player.sent.items())),
            "damage": tape.bag.file.damage,
        }


def _tape(args: argparse.Namespace, stack: ExitStack, terminal: Terminal) -> tuple[Tape, str]:
    name = args.bag.resolve().name
    if not (args.recompute or args.set):
        return Tape(args.bag), f"{name} as it was recorded"
    from myostride.api.replaying import replay
    from myostride.pipeline.what_if import CAVEAT

    terminal.say(f"recomputing {args.bag}. {CAVEAT}")
    out = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="myostride-")), "bag")
    replay(args.bag, parse_changes(args.set), out=out)
    changed = f" with {', '.join(args.set)}" if args.set else ""
    return Tape(out), f"{name} recomputed{changed}"


def _obey(typed: str, player: Player, tape: Tape) -> None:
    """The arrow keys come as an escape, a bracket and a letter."""
    speed, position_s = player.value("speed"), player.position_s
    meanings: dict[str, dict[str, Any]] = {
        " ": {"paused": not player.value("paused")},
        "0": {"position_s": 0.0},
        "\x1b[A": {"speed": min(speed * 2, SPEEDS[1])},
        "\x1b[B": {"speed": max(speed / 2, SPEEDS[0])},
        "\x1b[C": {"position_s": min(position_s + _JUMP_S, tape.duration_s)},
        "\x1b[D": {"position_s": max(position_s - _JUMP_S, 0.0)},
    }
    for key, values in meanings.items():
        if key in typed:
            player.steer(values)
