"""Changes of settings while the graph runs: stepped, undone, and kept for the wearer."""

import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from myostride.control import Tunable
from myostride.control.tunables import tunables_of
from myostride.errors import MyostrideError
from myostride.protocols.journal import local_now
from myostride.protocols.precautions import WALKING
from myostride.protocols.wearer_file import Adjustment
from myostride.visits.standing import settings_words, title_of, value_words
from myostride_console.chart import WearerChart
from myostride_console.coach import Coach
from myostride_console.link import GraphLink

CONTROLLER, BAND = "control.controller", "feedback.enabled"

_LEAST_PAUSE_S = 0.6
"""Between two steps: the first has then been blended in."""


class Tuner:
    """Only a controller's tunable settings change while the wearer walks, and only by a step."""

    def __init__(
        self, link: GraphLink, coach: Coach, chart: Callable[[], WearerChart | None]
    ) -> None:
        self._link, self._coach, self._chart = link, coach, chart
        self.controller = ""
        self.tunables: tuple[Tunable, ...] = ()
        self.values: dict[str, float] = {}
        """What the graph has for each of them."""
        self.strays: tuple[str, ...] = ()
        """The wearer's settings that the graph has otherwise."""
        self.problem = ""
        self.undone = 0
        """How many changes have been undone, for a form to follow."""
        self._nobodys: tuple[Adjustment, ...] = ()
        self._read_at: object = None
        self._stepped_s = 0.0
        self._lock = threading.RLock()

    @property
    def trying(self) -> tuple[Adjustment, ...]:
        return chart.file.trying if (chart := self._chart()) else self._nobodys

    @property
    def nobodys_changes(self) -> dict[str, Any]:
        """Those made with no wearer chosen. They outlast a restart, and reach no wearer."""
        trying = () if self._chart() else self._nobodys
        return {key: value for each in trying for key, value in each.changes.items()}

    @property
    def is_settling(self) -> bool:
        return time.monotonic() - self._stepped_s < _LEAST_PAUSE_S

    def refusal(self) -> str:
        """Why nothing can be changed now; empty if something can."""
        if self._link.playing:
            return "a recording is being played, and it cannot be changed"
        if not self._link.is_live:
            return "the graph is not running"
        return "a procedure is running; end it first" if self._coach.is_running else ""

    def refresh(self) -> None:
        """Read the controller and its values, if they may have changed. This can take long."""
        link = self._link
        now, rig = (link.run, link.revision, self._chart()), link.rig
        if now == self._read_at or not (link.is_live and rig) or link.playing:
            return
        with self._lock:
            try:
                controller = link.client.setting(CONTROLLER) if rig.leg else ""
                tunables = tunables_of(controller, rig.leg.joints) if rig.leg else []
                values = {each.key: link.client.setting(each.key) for each in tunables}
                self.strays, self.problem = self._strays(), ""
            except MyostrideError as error:
                controller, tunables, values, self.problem = "", [], {}, str(error)
            self.values, self.tunables, self.controller = values, tuple(tunables), controller
            self._read_at = now if link.is_live else self._read_at

    def step(self, key: str, up: bool) -> None:
        """A press that comes too soon is refused, not queued: it must not act after the hand."""
        with self._lock:
            if self.is_settling:
                raise MyostrideError("the last step is still being blended in")
            self._refuse_if(False)
            if (tunable := self._tunable(key)) is None:
                raise MyostrideError(f"{key} is no setting of the controller that is in use")
            before = self._link.client.setting(key)
            if (after := tunable.stepped(before, up)) == before:
                raise MyostrideError(f"{title_of(key)} is at the end of its range")
            self._try({key: after}, {key: before})

    def change(self, changes: Mapping[str, Any]) -> None:
        """Change any settings, while the wearer does not walk."""
        with self._lock:
            self._refuse_if(self._link.is_walking)
            assert self._link.rig is not None
            self._link.rig.changed(changes, "settings")
            self._try(dict(changes), {key: self._link.client.setting(key) for key in changes})

    def undo(self) -> None:
        with self._lock:
            if not (trying := self.trying):
                raise MyostrideError("there is nothing to undo")
            if self.is_settling:
                raise MyostrideError("the last step is still being blended in")
            self._refuse_if(self._link.is_walking and not self._is_a_step(trying[-1].before))
            self._send(trying[-1].before)
            self._store(trying[:-1], "Undone", trying[-1].changes, trying[-1].before)
            self.undone += 1

    def keep(self) -> None:
        """Make what is being tried the wearer's own, from visit to visit."""
        if (chart := self._chart()) is None:
            raise MyostrideError("choose a wearer first")
        with self._lock:
            self._refuse_if(False)
            if tried := set(self._strays()) & {k for each in self.trying for k in each.changes}:
                raise MyostrideError(f"the leg does not have the {title_of(min(tried))} on file")
            chart.update(lambda file: {"kept": file.settings, "trying": ()})
            chart.log("settings", "Kept", settings_words(chart.file.kept))

    def _strays(self) -> tuple[str, ...]:
        own = chart.file.settings if (chart := self._chart()) else {}
        setting = self._link.client.setting
        return tuple(key for key, value in own.items() if key != BAND and setting(key) != value)

    def _tunable(self, key: str) -> Tunable | None:
        return next((each for each in self.tunables if each.key == key), None)

    def _is_a_step(self, changes: Mapping[str, Any]) -> bool:
        """From where the settings are now, wherever another program may have put them."""
        for key, value in changes.items():
            tunable = self._tunable(key)
            if not tunable or abs(value - self._link.client.setting(key)) > 1.001 * tunable.step:
                return False
        return True

    def _refuse_if(self, walks: bool) -> None:
        if reason := self.refusal() or WALKING * walks:
            raise MyostrideError(reason)

    def _try(self, changes: dict[str, Any], before: dict[str, Any]) -> None:
        """What cannot be saved is taken back, so that the leg is as the files say."""
        earlier = self.trying
        try:
            self._send(changes)
            taken = {key: self._link.client.setting(key) for key in changes}
            tried = Adjustment(at=local_now(), changes=taken, before=before)
            self._store((*earlier, tried), "Tried", before, taken)
        except MyostrideError:
            with suppress(MyostrideError):
                self._send(before)
            with suppress(MyostrideError):
                if self.trying != earlier:
                    self._save(earlier)
            raise

    def _send(self, changes: Mapping[str, Any]) -> None:
        self._link.client.change(changes)
        if self.values.keys() & changes.keys():
            self._stepped_s = time.monotonic()
            self.values = {key: changes.get(key, value) for key, value in self.values.items()}

    def _save(self, trying: tuple[Adjustment, ...]) -> None:
        if chart := self._chart():
            chart.update(lambda _: {"trying": trying})
        else:
            self._nobodys = trying

    def _store(
        self,
        trying: tuple[Adjustment, ...],
        title: str,
        old: Mapping[str, Any],
        new: Mapping[str, Any],
    ) -> None:
        self._save(trying)
        words = (
            f"{title_of(key)} from {value_words(key, old[key])} to {value_words(key, value)}"
            for key, value in new.items()
        )
        if chart := self._chart():
            chart.log("settings", title, "; ".join(words))
