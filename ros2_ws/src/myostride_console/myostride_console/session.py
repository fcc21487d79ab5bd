"""The state that all open pages share, and what a person can do with it.

The actions wait for the graph, so pages call them off the event loop. They raise MyostrideError.
"""

import json
import logging
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

from myostride.config.profile_files import load_profile, save_profile
from myostride.config.rig import Rig
from myostride.errors import InputError, MyostrideError
from myostride.messages.safety import Event
from myostride.pipeline import topics as t
from myostride.protocols.flow import profile_to_use
from myostride.protocols.folder import WearerFolder, checked_code, root_for
from myostride.protocols.precautions import WALKING
from myostride.protocols.settings import ProtocolSettings
from myostride.sim.scenarios import scenario_changes
from myostride_console.child_graph import ChildGraph
from myostride_console.coach import Coach
from myostride_console.link import GraphLink
from myostride_console.stand_in import StandIn
from myostride_ros.client import GraphClient
from myostride_ros.watching import PLAYER

_UNWATCHED_S = 10.0
"""How long a page that is open may fail to ask for news before it counts as gone."""
_BAND_OFF = {"feedback.enabled": False}


def starting_changes(root: Path, code: str | None) -> list[str]:
    """The KEY=VALUE that starts a rig with this wearer's profile, if there is one yet."""
    if code is None or not (path := WearerFolder(root, code).profile_path).exists():
        return []
    return [f"wearer.profile={json.dumps(str(path.absolute()), ensure_ascii=False)}"]


class Session:
    """The link to the graph, the wearer and the procedure, with the threads that tend them."""

    def __init__(
        self, client: GraphClient, root: Path, child: ChildGraph | None, code: str | None
    ) -> None:
        self._root, self.child = root, child
        self.link = GraphLink(client)
        self.coach = Coach(self.link)
        self.stand_in = StandIn(self.link, self.coach)
        self.watchers: dict[object, float] = {}
        """When each open page last asked for news."""
        self._client = client
        self._chosen = (0, code or "")
        self._closing = threading.Event()
        jobs = ((self._read, 0.025), (self._guide, 0.04), (self.link.refresh, 0.1))
        self._threads = [threading.Thread(target=self._repeat, args=job) for job in jobs]

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()
        if self.coach.flow:
            self.coach.flow.cancel()

    @property
    def rig(self) -> Rig:
        self._refuse_if_playing()
        if not (self.link.is_live and self.link.rig):
            raise MyostrideError("the graph is not running")
        return self.link.rig

    @property
    def code(self) -> str:
        """The wearer: whose saved profile the graph has, or else the one that was chosen."""
        link, (run, chosen) = self.link, self._chosen
        if link.rig and link.profile and (link.profile.revision or link.rig.wearer.profile):
            return link.profile.code
        # A graph that somebody else has started anew may have another person on it.
        return chosen if self.child or run == link.run else ""

    @property
    def root(self) -> Path:
        return root_for(self.link.rig, self._root) if self.link.rig else self._root

    @property
    def profile_path(self) -> Path:
        return self._profile_path_of(self.code)

    @property
    def is_simulated(self) -> bool:
        """Whether there is no person: every device of the rig is simulated."""
        if (rig := self.link.rig) is None or self.link.playing:
            return False
        return all(
            device.driver == "simulated" for device in (rig.emg, rig.leg, rig.band) if device
        )

    def stop(self) -> str:
        """Stop the leg, which silences the band; without a leg, switch the band off."""
        self.coach.interrupt("the stop button was pressed")
        rig, node = self.link.rig, self._client.node
        if self.link.playing and not node.count_services(node.resolve_service_name("safety/stop")):
            return "A recording is being played; there is no leg to stop."
        if rig is None or rig.leg or not self.link.is_live or self.link.playing:
            return f"The leg is {self._client.request('stop')}."
        if rig.band and not rig.feedback.lacks(rig.emg, rig.leg):
            self._client.change(_BAND_OFF)
            return "The band is switched off."
        return "This rig has nothing that moves or vibrates."

    def request(self, action: str) -> None:
        """Arm, disarm or reset the leg."""
        self._refuse_if_playing()
        if action == "arm" and self.coach.is_running and self.coach.name != "walking":
            raise MyostrideError("a procedure is running; end it before arming the leg")
        self._client.request(action)

    def start(self, name: str, settings: ProtocolSettings, consent: bool) -> None:
        self._refuse_if_playing()
        self.coach.start(name, self.code, self.root, settings, consent)

    def steer(self, values: Mapping[str, Any]) -> None:
        """Pause, seek or change the speed of the bag that is played."""
        self._client.set_parameters(PLAYER, values)

    def record(self, on: bool) -> str:
        self._refuse_if_playing()
        if self.coach.is_running and self.coach.name == "walking":
            raise MyostrideError("the walking study is running, and makes its own recordings")
        return self._client.record(on)

    def note(self, text: str) -> None:
        self._client.send(
            t.EVENTS, Event(stamp_ns=time.time_ns(), node="console", kind="note", text=text)
        )

    def change(self, changes: Mapping[str, Any]) -> None:
        """Change settings of the graph. The band can be switched off at any time."""
        self.rig.changed(changes, "settings")
        if changes != _BAND_OFF:
            self._refuse_if_busy(on_foot=changes.keys() == _BAND_OFF.keys())
        self._client.change(changes)

    def choose_wearer(self, code: str) -> None:
        """Make `code` the wearer, and put their newest profile to use."""
        rig, code = self.rig, checked_code(code)
        if self.child and self.is_simulated and self.code not in ("", code):
            self._restart(rig.sim.scenario, code)
            return
        self._refuse_if_busy(on_foot=self.is_simulated)
        profile_to_use(self._client, rig, code, self._profile_path_of(code))
        self._chosen = (self.link.run, code)

    def restore(self, earlier: Path) -> int:
        """Put an earlier revision of the profile to use, as a new one. Returns its number."""
        self._refuse_if_busy()
        profile = load_profile(earlier)
        if profile.code != self.code:
            raise InputError(f"{earlier}: holds the profile of {profile.code}, not of {self.code}")
        # The graph goes first, because it refuses a profile that does not fit the rig.
        self._client.set_profile(profile)
        stored = save_profile(self.profile_path, profile)
        self._client.set_profile(stored)
        return stored.revision

    def simulate(self, scenario: str) -> None:
        """Start the console's own simulation again, with the wearer doing something else."""
        self._restart(scenario, self.code)

    def _profile_path_of(self, code: str) -> Path:
        named = self.link.rig.wearer.profile if self.link.rig else None
        return Path(named) if named else WearerFolder(self.root, code).profile_path

    def _restart(self, scenario: str, code: str) -> None:
        if not (self.child and self.is_simulated):
            raise MyostrideError("only a simulation that the console started can be restarted")
        self._refuse_if_busy(on_foot=True)
        endless = scenario_changes(scenario) | {"sim.duration_s": None}
        changes = [f"{key}={json.dumps(value)}" for key, value in endless.items()]
        changes += starting_changes(self.root, code or None)
        self._chosen = (0, code)
        self.child.restart(changes)

    def _refuse_if_playing(self) -> None:
        if self.link.playing:
            raise MyostrideError("a recording is being played, and it cannot be changed")

    def _refuse_if_busy(self, on_foot: bool = False) -> None:
        self._refuse_if_playing()
        if self.coach.is_running:
            raise MyostrideError("a procedure is running; end it first")
        if self.link.is_walking and not on_foot:
            raise MyostrideError(WALKING)

    def _read(self) -> None:
        for topic, message in self.link.poll():
            self.coach.feed(topic, message)
            self.stand_in.feel(message)

    def _guide(self) -> None:
        last_s = max(self.watchers.copy().values(), default=None)
        self.coach.tick(watched=last_s is not None and time.monotonic() - last_s < _UNWATCHED_S)
        if self.is_simulated:
            self.stand_in.tick()

    def _repeat(self, job: Callable[[], None], period_s: float) -> None:
        while not self._closing.wait(period_s):
            try:
                job()
            except Exception:
                # The pages, and their stop button, must outlive a fault in any one job.
                logging.getLogger(__name__).exception("the console carries on after this fault")
                self._closing.wait(1.0)
