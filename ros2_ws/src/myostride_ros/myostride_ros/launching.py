"""The graph as a launch description. Only launch files import this: it needs launch_ros."""

import argparse
import atexit
import shlex
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any, NoReturn

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessExit
from launch_ros.actions import Node

from myostride.errors import InputError
from myostride_ros.cli.commands import run as run_command
from myostride_ros.planning import MAX_RESTARTS, Run, prepare

_ARGUMENTS = {
    "config": "A rig: the name of a file in hardware_configs, or a path.",
    "input": "A recording to play instead of the rig's sensors.",
    "set": "Changes to the rig: KEY=VALUE, with spaces between several.",
    "record": "A folder for a new bag; auto makes one in bags/; none records nothing.",
    "duration": "End after this many seconds.",
    "layout": "processes for one per node, or single for one in all.",
    "speed": "Play or simulate this many times as fast.",
    "namespace": "ROS namespace of the graph.",
    "map": "A file that says what the recording's channels are.",
}
_open_runs = ExitStack()
"""Run folders and emulators must outlive the nodes, so they are closed when launch exits."""


class _LaunchParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message.replace("argument --", "argument "))


def describe(
    defaults: Mapping[str, str | None],
    changes: Sequence[str] = (),
    companions: Callable[[Run], Sequence[Any]] = lambda _: (),
) -> Any:
    """A launch description whose arguments are the options of `myostride run`.

    A default of None makes an argument required. `changes` go before the user's `set`, and
    `companions(run)` gives further actions, such as viewers.
    """

    def start(context: Any) -> list[Any]:
        run = _open_runs.enter_context(prepare(_options(context.launch_configurations, changes)))
        notes = [*run.setup.notes, *(f"{node} idles: {why}" for node, why in run.plan.idle.items())]
        if run.plan.record:
            notes.append(f"recording to {run.plan.record}")
        return [*(LogInfo(msg=note) for note in notes), *_processes(run), *companions(run)]

    atexit.register(_open_runs.close)
    declared = [
        DeclareLaunchArgument(name, default_value=defaults.get(name, ""), description=text)
        for name, text in _ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def _options(values: Mapping[str, str], changes: Sequence[str]) -> argparse.Namespace:
    given = {name: values[name] for name in _ARGUMENTS if values[name]}
    assignments = [*changes, *shlex.split(given.pop("set", ""))]
    if given.get("record") == "none":
        del given["record"]
    parser = _LaunchParser()
    run_command.add_arguments(parser)
    options = [*given.items(), *(("set", assignment) for assignment in assignments)]
    return parser.parse_args([f"--{name}={value}" for name, value in options])


def _processes(run: Run) -> list[Any]:
    actions = []
    for group in run.groups:
        executable, *arguments = run.command(group)
        node = Node(
            executable=executable,
            arguments=arguments,
            exec_name=group[0] if len(group) == 1 else "myostride",
            output="screen",
            respawn=run.can_restart(group),
            respawn_max_retries=MAX_RESTARTS,
            respawn_delay=0.5,
        )
        handler = OnProcessExit(target_action=node, on_exit=_after_exit(run, group))
        actions += [RegisterEventHandler(handler), node]
    return actions


def _after_exit(run: Run, group: tuple[str, ...]) -> Callable[[Any, Any], Any]:
    def decide(event: Any, context: Any) -> Any:
        if context.is_shutdown or run.goes_on_without(group):
            return None
        reason = run.folder.error or "the run is over"
        return [LogInfo(msg=reason), Shutdown(reason=reason)]

    return decide
