"""The safety supervisor node."""

import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from myostride.config.rig_files import rig_text
from myostride.messages.leg import LegCondition
from myostride.messages.signals import MuscleActivity
from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride.pipeline.graph import NodeSpec
from myostride.pipeline.preflight import preflight_blockers
from myostride.pipeline.setup import Setup
from myostride.pipeline.topics import Topic
from myostride.safety.supervisor import Supervisor
from myostride_ros import middleware
from myostride_ros.admission import read_report
from myostride_ros.log import INFO, WARN
from myostride_ros.nodes.base import PROBLEM, GraphNode
from myostride_ros.parameters import RIG
from myostride_ros.run_folder import RunFolder

_PERIOD_S = 0.1
_NOT_VITAL = (graph.RECORDER, graph.MARKERS, graph.SAFETY_SUPERVISOR)
"""Trouble here, such as a full disk, shows in diagnostics but changes nothing for the wearer."""


class SupervisorNode(GraphNode):
    """Publishes the health of the graph, from the nodes' diagnostics and the EMG's quality."""

    def __init__(self, spec: NodeSpec, folder: RunFolder, setup: Setup, context: Any) -> None:
        super().__init__(spec, folder, setup, context)
        self.declare_settings()
        self.declare(RIG, rig_text(setup.rig), "The rig that the run began with, as YAML.")
        self._blockers = preflight_blockers(setup)
        self._supervisor: Supervisor | None = None
        self._warnings = ""
        self.listen(self._on_message)
        middleware.subscribe(self, self.gate(None), self._on_diagnostics, 50)

    def begin(self) -> None:
        rig = self.setup.rig
        quiet = (*self.plan.idle, *rig.external_nodes)
        watched = [s.name for s in graph.NODES if s not in _NOT_VITAL and s.name not in quiet]
        self._supervisor = Supervisor(
            rig.supervisor, rig.muscles, watched, self._blockers, time.monotonic_ns()
        )
        self.every(_PERIOD_S, self._judge)
        if self.spec.name in self.plan.sources and self.plan.duration_s is not None:
            self._ending = self.every(self.plan.duration_s, self._end)

    def concern(self) -> tuple[int, str]:
        return WARN if self._warnings else INFO, self._warnings

    def figures(self) -> dict[str, Any]:
        return {
            "warnings": self._warnings,
            "blockers": "; ".join(self._blockers),
            "calls_modes": self.plan.calls_modes,
        }

    def _judge(self) -> None:
        if self._supervisor and self.closing_since is None:
            health = self._supervisor.health(time.monotonic_ns(), time.time_ns())
            self.send(t.HEALTH, health)
            if (warnings := "; ".join(health.warnings)) != self._warnings:
                self._warnings = warnings
                self.log.say(self.concern()[0], warnings or "there is no more warning")

    def _end(self) -> None:
        """The supervisor keeps the time of a run in which no device of ours does."""
        self._ending.cancel()
        self.announce("end", "the time is up", INFO)

    def _on_message(self, _: Topic, message: MuscleActivity | LegCondition) -> None:
        if self._supervisor is None:
            return
        if isinstance(message, LegCondition):
            self._supervisor.hear_leg(message)
        else:
            self._supervisor.hear_activity(message, time.monotonic_ns())

    def _on_diagnostics(self, data: bytes) -> None:
        for status in read_report(data).status:
            # The leg driver's level shows the leg's state, which must not feed back into it.
            problem = status.message if status.level != DiagnosticStatus.OK else ""
            problem = next((pair.value for pair in status.values if pair.key == PROBLEM), problem)
            if self._supervisor:
                self._supervisor.hear_node(status.name, problem, time.monotonic_ns())
