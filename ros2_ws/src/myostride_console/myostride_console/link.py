"""What the console knows of the running graph, and how old that is."""

import time
from collections import deque
from math import inf
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus

from myostride.config.profile_files import parse_profile
from myostride.config.rig import Rig
from myostride.config.rig_files import parse_rig
from myostride.errors import MyostrideError
from myostride.messages.base import NS_PER_S, Message
from myostride.messages.control import GaitState
from myostride.messages.safety import Event
from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride.pipeline.setup import Setup
from myostride.pipeline.topics import Topic
from myostride.profile import Profile
from myostride.protocols.precautions import HeelStrikes
from myostride.safety.states import LIVE_STATES
from myostride_console.taps import Arrival, Mailbox, best_effort
from myostride_console.traces import Traces
from myostride_ros import middleware
from myostride_ros.client import GraphClient
from myostride_ros.parameters import PROFILE, RIG, WEARER
from myostride_ros.watching import PLAYER

STALE_S = 0.5
NODE_STALE_S = 1.5

_DEPTHS = {
    t.EMG: 200,
    t.ACTIVITY: 200,
    t.BAND_COMMAND: 100,
    t.BAND_PULSE: 100,
    t.SAFETY_STATUS: 10,
    t.LEG_STATE: 200,
}
_NEWEST_ONLY = (t.GAIT, t.GAIT_ESTIMATE, t.MODE, t.HEALTH, t.LEG_CONDITION, t.WEARER)
_ROOM = 8
"""Messages kept of those, so that a played bag's do not push the run's newest out."""
_KEPT_EVENTS = 200
_PERSONAL = ("label", "note", "settings")


class NodeReport(NamedTuple):
    """A node's last word on itself."""

    ok: bool
    message: str
    figures: dict[str, str]
    sent_ns: int
    warns: bool = False

    @property
    def age_s(self) -> float:
        return _age_s(self.sent_ns)


class GraphLink:
    """One thread calls `poll` and another `refresh`; any may read."""

    def __init__(self, client: GraphClient) -> None:
        self.client = client
        self.rig: Rig | None = None
        self.profile: Profile | None = None
        self.run = 0
        """When the run began that `rig` is of, in nanoseconds; 0 until there is one."""
        self.wearer = ""
        """Whose run it is, by the word of its recorder."""
        self.revision = 0
        """Goes up when a setting may have changed."""
        self.nodes: dict[str, NodeReport] = {}
        self._events: deque[Event] = deque(maxlen=_KEPT_EVENTS)
        self.traces = Traces()
        self._latest: dict[Topic, Arrival] = {}
        self._label = Event(stamp_ns=0, node="", kind="label")
        self._strikes = HeelStrikes()
        self._begun_ns = 0
        self._outdated = False
        self._taps = {
            **{topic: Mailbox(client, topic, best_effort(n)) for topic, n in _DEPTHS.items()},
            **{topic: Mailbox(client, topic, best_effort(_ROOM), True) for topic in _NEWEST_ONLY},
            # Events are few, and their history says how the run began.
            t.EVENTS: Mailbox(client, t.EVENTS, middleware.complete_qos(t.EVENTS)),
        }
        self._reports = Mailbox(client, None, best_effort(50))

    def poll(self) -> list[tuple[Topic, Message]]:
        """Take in what has come, and return it in the order in which it was sent."""
        for sent_ns, report in self._reports.take():
            for status in report.status:
                figures = {pair.key: pair.value for pair in status.values}
                ok = status.level == DiagnosticStatus.OK
                warns = status.level == DiagnosticStatus.WARN
                news = NodeReport(ok, status.message, figures, sent_ns, warns)
                self.nodes = self.nodes | {status.name: news}
        if (began := self.playing.get("began_ns", "")).isdecimal() and int(began) != self._begun_ns:
            self._begun_ns, self._outdated = int(began), True
        arrivals = [(topic, arrival) for topic, tap in self._taps.items() for arrival in tap.take()]
        arrivals.sort(key=lambda pair: pair[1].sent_ns)
        for topic, arrival in arrivals:
            if topic is t.EVENTS:
                self._note_event(arrival.message)
            elif topic is t.GAIT:
                self._note_gait(arrival.message, arrival.sent_ns)
            elif topic in (t.EMG, t.ACTIVITY):
                self.traces.add(arrival.message)
            self._latest[topic] = arrival
        return [(topic, arrival.message) for topic, arrival in arrivals]

    def refresh(self) -> None:
        """Ask the graph for its rig and profile, if they may have changed. This can take long."""
        if not (self._outdated and self.silence_s < NODE_STALE_S):
            return
        self._outdated, run = False, self._begun_ns
        try:
            rig = self.rig if self.rig and run == self.run else self._ask_for_rig()
            profile = self._ask_for_profile()
            told = "" if self.playing else self.client.parameter(graph.RECORDER.name, WEARER)
            if run != self.run:
                self.traces.show(rig.emg, None)
                self.client.withdraw(t.EVENTS)  # or this run's first bag would get the last one's
            self.rig, self.profile, self.wearer = rig, profile, told or Setup(rig, profile).wearer
            self.run, self.revision = run, self.revision + 1
        except MyostrideError:
            self._outdated = True
        if self.rig:
            self.traces.show(self.rig.emg, self.profile)

    @property
    def playing(self) -> dict[str, str]:
        """The player's figures while a bag is being played, and else nothing."""
        report = self.nodes.get(PLAYER)
        return report.figures if report and report.age_s < NODE_STALE_S else {}

    def _ask_for_rig(self) -> Rig:
        if not self.playing:
            return self.client.rig()
        return parse_rig(self.client.parameter(PLAYER, RIG), "the played bag")

    def _ask_for_profile(self) -> Profile | None:
        if not self.playing:
            return self.client.profile()
        text = self.client.parameter(PLAYER, PROFILE)
        return parse_profile(text, "the played bag") if text else None

    def latest(self, topic: Topic) -> Any:
        """This run's newest message on `topic`, however old; or None."""
        arrival = self._latest.get(topic)
        return arrival.message if arrival and arrival.sent_ns >= self._begun_ns else None

    def fresh(self, topic: Topic) -> Any:
        """The same, but None if it is stale."""
        return self.latest(topic) if self.age_s(topic) < STALE_S else None

    def age_s(self, topic: Topic) -> float:
        return _age_s(self._latest[topic].sent_ns) if self.latest(topic) else inf

    def figure(self, node: graph.NodeSpec, key: str) -> str:
        """One of a node's present figures; empty if it has gone quiet."""
        report = self.nodes.get(node.name)
        return report.figures.get(key, "") if report and report.age_s < NODE_STALE_S else ""

    @property
    def silence_s(self) -> float:
        """Time since any node was heard."""
        return min((report.age_s for report in self.nodes.values()), default=inf)

    @property
    def is_live(self) -> bool:
        return bool(self.run) and self.run == self._begun_ns and self.silence_s < NODE_STALE_S

    @property
    def began_for(self) -> str:
        """The wearer whom the run has from its rig or profile, and cannot lose."""
        return Setup(self.rig, self.profile).wearer if self.rig else ""

    @property
    def is_armed(self) -> bool:
        status = self.fresh(t.SAFETY_STATUS)
        return status is not None and status.state in LIVE_STATES

    @property
    def calls_modes(self) -> bool:
        """Whether the leg takes the labels for its modes, by the graph's last word."""
        report = self.nodes.get(graph.SAFETY_SUPERVISOR.name)
        return report is not None and report.figures.get("calls_modes") == "True"

    @property
    def is_recording(self) -> bool:
        return self.figure(graph.RECORDER, "recording") == "True" and not self.playing

    @property
    def events(self) -> list[Event]:
        """Of earlier runs, which may have been another wearer's, only what the nodes said."""
        events = self._events.copy()
        return [e for e in events if e.stamp_ns >= self._begun_ns or e.kind not in _PERSONAL]

    @property
    def label(self) -> str:
        return self._label.text if self._label.stamp_ns >= self._begun_ns else ""

    @property
    def is_walking(self) -> bool:
        return self._strikes.are_walking(time.time_ns())

    def _note_gait(self, gait: GaitState, sent_ns: int) -> None:
        before = self.latest(t.GAIT)
        if before is None and gait.heel_strikes:  # walking, until seen not to be
            self._strikes.before_ns = self._strikes.last_ns = sent_ns
        elif before and gait.heel_strikes > before.heel_strikes:
            self._strikes.add(sent_ns)

    def _note_event(self, event: Event) -> None:
        # A restarted node says so in its text, and its first word has gone with it.
        begins = (event.node, event.text) == (graph.SAFETY_SUPERVISOR.name, "")
        if event.kind == "ready" and (begins or not self._begun_ns):
            self._begun_ns = event.stamp_ns
        elif event.kind == "label" and event.stamp_ns >= self._label.stamp_ns:
            self._label = event
        self._outdated |= event.kind in ("ready", "settings")
        self._events.append(event)


def _age_s(sent_ns: int) -> float:
    # If the clock is set back, what is old must not look fresh until it has caught up.
    return abs(time.time_ns() - sent_ns) / NS_PER_S
