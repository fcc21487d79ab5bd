"""Starting the console's own graph again, for a wearer and only when that is safe."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from myostride.control.registry import find_controller
from myostride.errors import MyostrideError
from myostride.pipeline import topics as t
from myostride.pipeline.loading import load_setup
from myostride.protocols.precautions import WALKING
from myostride.sim.scenarios import scenario_changes
from myostride_console.chart import WearerChart
from myostride_console.child_graph import ChildGraph
from myostride_console.coach import Coach
from myostride_console.link import GraphLink

COURSE = "terrain"
NOT_OURS = "the console did not start this graph, so it cannot start it again"
ARMED = "the leg is armed; have the wearer sit down, and disarm it"

_ROUNDS = 8
_PATIENCE_S = 1.0


class GraphStarter:
    """Mass, side, decoder and clearance level are read as a graph starts."""

    def __init__(self, link: GraphLink, coach: Coach, child: ChildGraph | None) -> None:
        self._link, self._coach, self._child = link, coach, child
        self.scenario = ""
        """What the simulated wearer does, if not what the rig says."""
        self._calls_modes = False

    def refusal(self) -> str:
        """Why the graph cannot be started again now; empty if it can."""
        link, child = self._link, self._child
        if child is None:
            return NOT_OURS
        if child.errand:
            return "the checks are running"
        if self._coach.is_running:
            return "a procedure is running; end it first"
        if not child.drives_a_leg or child.ending:
            return ""
        return ARMED if link.is_armed else WALKING * link.is_walking

    def make_sure(self) -> None:
        """Raise unless it can. A real leg is heard once more, as it may just have been armed."""
        asked_s = time.monotonic()
        while self._child and self._child.drives_a_leg and not self._child.ending:
            waited_s = time.monotonic() - asked_s
            if self._link.age_s(t.SAFETY_STATUS) < waited_s or waited_s > _PATIENCE_S:
                break
            time.sleep(0.02)
        if reason := self.refusal():
            raise MyostrideError(reason)

    def try_out(self, chart: WearerChart | None, changes: Mapping[str, Any]) -> None:
        """Raise an InputError unless the graph would run for this wearer, with `changes` too."""
        assert self._child is not None
        load_setup(self._child.rig.changed({**self._changes(chart), **changes}, "the wearer"))

    def restart(
        self,
        chart: WearerChart | None,
        further: Mapping[str, Any],
        first: Sequence[str] = (),
        calls_modes: bool | None = None,
        scenario: str | None = None,
    ) -> dict[str, Any]:
        """`further` are settings of a run without a wearer, and `first` is as for ChildGraph.

        What is None stays as it is. A graph is not ended for one that would not start.
        """
        if self._child is None:
            raise MyostrideError(NOT_OURS)
        self.try_out(chart, further)
        self.make_sure()
        if calls_modes is None:
            is_known = self._link.run >= self._child.asked_ns
            calls_modes = self._link.calls_modes if is_known else self._calls_modes
        self._calls_modes = calls_modes
        self.scenario = self.scenario if scenario is None else scenario
        changes = {**further, **self._changes(chart)}
        changes |= self._scenario(changes)
        self._coach.dismiss()
        self._link.client.withdraw(t.EVENTS)
        return self._child.restart(changes, ["--call-modes"] * calls_modes, first)

    def _changes(self, chart: WearerChart | None) -> dict[str, Any]:
        assert self._child is not None
        return chart.starting_changes(self._child.rig) if chart else {}

    def _scenario(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        assert self._child is not None
        if not self.scenario:
            return {}
        endless = scenario_changes(self.scenario) | {"sim.duration_s": None}
        if self.scenario == COURSE:
            endless["sim.repeats"] = _ROUNDS
            own = changes.get("control.controller", self._child.rig.control.controller)
            if find_controller(own).uses_modes:
                del endless["control.controller"]
        return endless
