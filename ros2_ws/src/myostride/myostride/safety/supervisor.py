"""Watches the rest of the graph for the leg driver."""

from collections.abc import Sequence

from myostride.hardware import EmgSettings
from myostride.messages.base import NS_PER_MS
from myostride.messages.leg import LegCondition
from myostride.messages.safety import Health
from myostride.messages.signals import MuscleActivity
from myostride.safety.settings import SupervisorSettings


class Supervisor:
    """Turns what the nodes report, and what they fail to report, into warnings and blockers.

    Nothing that it finds takes the controllers off the leg: they fall back on their own, and what
    must be quick is the guard's. It makes the state known, and keeps an unfit leg from arming.
    """

    def __init__(
        self,
        settings: SupervisorSettings,
        emg: EmgSettings | None,
        nodes: Sequence[str],
        blockers: Sequence[str],
        now_ns: int,
    ) -> None:
        self._settings = settings
        self._emg = emg
        self._blockers = tuple(blockers)
        self._reports = dict.fromkeys(nodes, (now_ns, ""))
        self._activity: MuscleActivity | None = None
        self._activity_ns = now_ns
        self._leg = LegCondition(stamp_ns=0)

    def hear_node(self, node: str, problem: str, now_ns: int) -> None:
        """Note a sign of life from `node`; `problem` is empty if it has none."""
        if node in self._reports:
            self._reports[node] = (now_ns, problem)

    def hear_activity(self, activity: MuscleActivity, now_ns: int) -> None:
        self._activity, self._activity_ns = activity, now_ns

    def hear_leg(self, condition: LegCondition) -> None:
        self._leg = condition

    def health(self, now_ns: int, stamp_ns: int) -> Health:
        """The verdict at `now_ns`, on the clock of the other calls."""
        problems = []
        for node, (heard_ns, problem) in self._reports.items():
            if now_ns - heard_ns > self._settings.node_timeout_ms * NS_PER_MS:
                problems.append(f"{node} is silent")
            elif problem:
                problems.append(f"{node}: {problem}")
        problems += self._emg_problems(now_ns)
        waiting = ["no EMG has arrived yet"] if self._emg and self._activity is None else []
        return Health(
            stamp_ns=stamp_ns,
            warnings=(*self._leg.warnings, *problems),
            blockers=(*self._blockers, *self._leg.blockers, *(problems or waiting)),
        )

    def _emg_problems(self, now_ns: int) -> list[str]:
        emg, activity = self._emg, self._activity
        if emg is None:
            return []
        if now_ns - self._activity_ns > self._settings.emg_timeout_ms * NS_PER_MS:
            return ["the EMG has stopped"]
        if activity is None:
            return []
        return [
            f"EMG {name} is {quality}"
            for name, quality in zip(activity.channels, activity.quality, strict=False)
            if quality != "ok" and name in (emg.flexor, emg.extensor, emg.drive)
        ]
