"""The pre-flight checks and the clearance record, as the console uses them."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from myostride.config.clearance_files import load_clearance, save_clearance
from myostride.config.rig import Rig
from myostride.errors import InputError, MyostrideError
from myostride.protocols.journal import local_now
from myostride.safety.clearance import LEVELS, ClearanceRecord, Level
from myostride_console.chart import WearerChart
from myostride_console.session import Session


@dataclass(frozen=True)
class DeviceFindings:
    """What `myostride check --json` said, when, and with whose settings."""

    data: dict[str, Any]
    at: datetime
    chart: WearerChart | None


class Clearing:
    """All pages share it, so that a check outlasts the page that began it."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.findings: DeviceFindings | None = None
        self.passes = 0
        """How many have been recorded here, for the pages to follow."""

    @property
    def rig(self) -> Rig | None:
        session = self._session
        return session.child.rig if session.child else session.link.rig

    def check(self, chart: WearerChart | None, home: bool) -> None:
        """End the graph, check the devices, and start it again."""
        with self._session.turn_of(chart):
            self.findings = None
            data = self._session.start_again(["check", *["--home"] * home])
        self.findings = DeviceFindings(data, local_now(), chart)
        if chart:
            text = "; ".join(data["blockers"]) or "Ready."
            chart.log("safety", "Pre-flight checks", text, ok=data["ok"])

    def record(self) -> ClearanceRecord:
        return load_clearance(self._path())

    def add_pass(
        self, chart: WearerChart | None, level: Level, by: str, checked: Collection[str]
    ) -> None:
        with self._session.turn_of(chart):
            self._add_pass(chart, level, by, checked)

    def _add_pass(
        self, chart: WearerChart | None, level: Level, by: str, checked: Collection[str]
    ) -> None:
        if (rig := self.rig) is None:
            raise MyostrideError("the graph is not running")
        if level is not LEVELS[0] and not (chart and chart.profile):
            raise InputError("choose and fit a wearer first")
        if set(checked) != set(level.checks):
            raise InputError("tick each check, once it has been made")
        code = chart.code if chart else ""
        passed = self.record().with_pass(level, rig.name, code, by, checked, local_now())
        save_clearance(self._path(), passed)
        self.passes += 1
        if chart and level is not LEVELS[0]:
            chart.log("safety", f"Clearance: {level.name}", f"Passed, by {by.strip()}.")

    def _path(self) -> Path:
        if not (self.rig and self.rig.safety.clearance):
            raise InputError("the rig must name a file for the record, as safety.clearance")
        return Path(self.rig.safety.clearance)
