"""From what the user asked for to the processes that make up the run."""

import argparse
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from myostride.config.rig import Rig
from myostride.config.rig_files import load_rig, parse_changes
from myostride.devices.registry import band_device, emg_device, leg_device
from myostride.errors import InputError
from myostride.pipeline import graph, stages
from myostride.pipeline import topics as t
from myostride.pipeline.bag_file import new_bag_name
from myostride.pipeline.loading import load_setup
from myostride.pipeline.preflight import preflight_blockers
from myostride.pipeline.setup import Setup
from myostride.recordings.bags.bag_writer import check_free
from myostride_ros.run_folder import Plan, RunFolder

MAX_RESTARTS = 5


@dataclass(frozen=True)
class Run:
    """A run that is ready to start."""

    setup: Setup
    plan: Plan
    folder: RunFolder

    @property
    def groups(self) -> list[tuple[str, ...]]:
        """The nodes of each process."""
        names = tuple(spec.name for spec in graph.NODES)
        return [names] if self.setup.rig.layout == "single" else [(name,) for name in names]

    def command(self, group: tuple[str, ...]) -> list[str]:
        return [sys.executable, "-m", "myostride_ros.host", str(self.folder.path), *group]

    def can_restart(self, group: tuple[str, ...]) -> bool:
        """Whether the run can go on if this process dies. A simulated world dies with its own."""
        rig = self.setup.rig
        if len(group) > 1:
            return False
        return group != (graph.LEG_DRIVER.name,) or rig.leg is None or leg_device(rig).physical

    def goes_on_without(self, group: tuple[str, ...]) -> bool:
        """Whether the run continues now that this process has exited."""
        has_begun = self.folder.get("epoch") is not None
        return has_begun and not self.folder.ended and self.can_restart(group)


@contextmanager
def prepare(args: argparse.Namespace) -> Iterator[Run]:
    """Check everything that `args` (those of `myostride run`) ask for, and set the run up."""
    if args.record == Path("auto"):
        args.record = new_bag_name(Path("bags"), Path(args.input or args.config).stem)
    if args.record is not None:
        check_free(args.record)
    setup = _setup(args)
    if args.speed != 1 and _is_physical(setup.rig):
        raise InputError("--speed: real devices run in real time only")
    if (blockers := preflight_blockers(setup)) and args.arm:
        raise InputError(f"--arm: {'; '.join(blockers)}")
    with ExitStack() as stack:
        if setup.rig.emulate:
            from myostride.devices.emulation import emulated

            setup = replace(setup, rig=stack.enter_context(emulated(setup.rig)))
        plan = _plan(setup, args)
        path = stack.enter_context(tempfile.TemporaryDirectory(prefix="myostride-"))
        folder = RunFolder(Path(path))
        folder.fill(setup, plan)
        yield Run(setup, plan, folder)


def _setup(args: argparse.Namespace) -> Setup:
    changes = parse_changes(args.set)
    if args.layout:
        changes["layout"] = args.layout
    rig = load_rig(args.config, changes if args.input is None else {})
    notes: tuple[str, ...] = ()
    if args.input is not None:
        from myostride_ros.playback import rig_playing

        rig, notes = rig_playing(args, rig, changes)
    if rig.emg is None and rig.leg is None:
        raise InputError(f"{args.input or args.config}: there is neither EMG nor a leg to run on")
    return load_setup(rig, notes)


def _is_physical(rig: Rig) -> bool:
    sections = ((rig.emg, emg_device), (rig.leg, leg_device), (rig.band, band_device))
    return any(build(rig).physical for section, build in sections if section)


def _plan(setup: Setup, args: argparse.Namespace) -> Plan:
    rig = setup.rig
    built = {spec.name: spec.build(setup) for spec in graph.NODES if spec.build}
    idle = {name: stage.reason for name, stage in built.items() if isinstance(stage, stages.Idle)}
    if rig.emg is None:
        idle[graph.EMG_ACQUISITION.name] = stages.NO_EMG
    if rig.band is None:
        idle[graph.BAND_DRIVER.name] = stages.NO_BAND
    if args.record is None:
        idle[graph.RECORDER.name] = "nothing is being recorded"

    listens = {
        spec.name: () if spec.name in idle else tuple(topic.name for topic in spec.subscriptions)
        for spec in graph.NODES
    }
    if rig.emg and emg_device(rig).physical:
        listens[graph.EMG_ACQUISITION.name] = ()
    if rig.leg and not leg_device(rig).physical:
        listens[graph.LEG_DRIVER.name] += (t.EFFORT.name,)

    sources = [graph.LEG_DRIVER.name] if rig.leg else []
    if rig.emg and (rig.leg is None or rig.emg.driver == "recording"):
        sources.append(graph.EMG_ACQUISITION.name)
    return Plan(
        listens=listens,
        idle=idle,
        sources=tuple(sources),
        starter=os.getpid(),
        namespace=args.namespace,
        record=args.record and args.record.absolute(),
        bags=(args.record.parent if args.record else Path("bags")).absolute(),
        duration_s=args.duration,
        speed=args.speed,
        arm=args.arm,
    )
