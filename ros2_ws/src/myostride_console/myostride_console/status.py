"""The state of the graph in words."""

from math import degrees, inf
from typing import TypedDict

from myostride.control.registry import usable_controllers
from myostride.messages.safety import SafetyState
from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride.pipeline.topics import Topic
from myostride_console.link import NODE_STALE_S, GraphLink, NodeReport
from myostride_console.session import Session
from myostride_console.wording import Tone, sentence, words

_STATE_TONES: dict[str, Tone] = {
    SafetyState.ARMED: "good",
    SafetyState.DISARMED: "plain",
    SafetyState.DEGRADED: "warning",
}
_OLD_DECISION_S = 2.0
_CHECKING = "Have the wearer relax, and then contract each muscle once. The leg is not in use."


class Readout(TypedDict):
    """One value, as a tile or a banner shows it."""

    value: str
    detail: str
    tone: Tone


def readings(link: GraphLink) -> dict[str, Readout]:
    """The tiles of the live page, by their titles."""
    return {
        "Leg": _leg(link),
        "Phase": _phase(link),
        "Mode": _mode(link),
        "Control": _control(link),
        "Health": _health(link),
    }


def alert(session: Session) -> Readout | None:
    """What every page must say now, if anything."""
    link, child = session.link, session.child
    if child and child.ending:
        return _reading("The graph has ended.", sentence(child.ending) + ".", "bad")
    if child and child.errand:
        advice = "Keep clear of the leg." if "--home" in child.errand else _CHECKING
        return _reading("The checks are running.", advice, "warning")
    if session.is_starting:
        return _reading("The graph is starting.", "", "warning")
    if link.silence_s == inf:
        hint = "Start myostride run, in the same namespace and ROS_DOMAIN_ID as the console."
        return _reading("Waiting for the graph.", hint, "warning")
    if link.silence_s >= NODE_STALE_S:
        detail = f"Nothing has come for {link.silence_s:.0f} s. What is shown is old."
        return _reading("No data from the graph.", detail, "bad")
    if link.playing:
        return _reading("This is a recording:", f"{link.playing.get('title')}.", "warning")
    supervisor = link.nodes.get(graph.SAFETY_SUPERVISOR.name)
    if not (link.is_live and link.rig) or (supervisor and supervisor.message == "starting"):
        return _reading("The graph is starting.", "", "warning")
    if link.rig.leg and (leg := _leg(link))["tone"] in ("warning", "bad", "stale"):
        if leg["tone"] == "stale":
            return _reading("The state of the leg is not known.", "Its driver is silent.", "bad")
        return _reading(f"The leg is {leg['value'].lower()}.", leg["detail"] + ".", leg["tone"])
    if misfit := session.warning:
        return _reading(f"{sentence(misfit)}.", "", "warning")
    if link.calls_modes and (gait := link.fresh(t.GAIT)):
        detail = f"Its mode is {words(gait.mode).lower()}, and stays until another is labelled."
        return _reading("The leg follows the labels.", detail, "warning")
    return None


def is_restartable(session: Session) -> bool:
    """Whether the console's own graph has ended, or fallen silent."""
    child, link = session.child, session.link
    if child is None or child.errand:
        return False
    return bool(child.ending) or (not session.is_starting and NODE_STALE_S <= link.silence_s < inf)


def node_state(report: NodeReport) -> tuple[str, Tone]:
    if report.age_s >= NODE_STALE_S:
        return f"Silent for {report.age_s:.0f} s", "bad"
    if not report.ok:
        return sentence(report.message), "warning" if report.warns else "bad"
    return sentence(report.message), "good" if report.message == "running" else "absent"


def _reading(value: str, detail: str, tone: Tone) -> Readout:
    return {"value": value, "detail": detail, "tone": tone}


def _missing(link: GraphLink, topic: Topic) -> Readout:
    if link.is_live and link.rig and link.rig.leg is None:
        return _reading("None", "This rig has no leg", "absent")
    age_s = link.age_s(topic)
    return _reading("No data", "None yet" if age_s == inf else f"None for {age_s:.0f} s", "stale")


def _leg(link: GraphLink) -> Readout:
    if (status := link.fresh(t.SAFETY_STATUS)) is None:
        return _missing(link, t.SAFETY_STATUS)
    detail = sentence(status.reason) or "Following its controllers"
    return _reading(words(status.state), detail, _STATE_TONES.get(status.state, "bad"))


def _phase(link: GraphLink) -> Readout:
    if (gait := link.fresh(t.GAIT)) is None:
        return _missing(link, t.GAIT)
    if estimate := link.fresh(t.GAIT_ESTIMATE):
        slope = f"slope {round(degrees(estimate.slope_rad)):+d}°"
        detail = f"{gait.heel_strikes} strides, {estimate.speed_m_s:z.1f} m/s, {slope}"
        value = f"{estimate.phase:.0%} of the stride" if estimate.cadence_hz else "Paused"
        return _reading(value, detail, "plain")
    speed = f", {gait.speed_m_s:.1f} m/s" if link.is_walking else ""
    return _reading(words(gait.phase), f"{gait.heel_strikes} strides{speed}", "plain")


def _mode(link: GraphLink) -> Readout:
    gait, decision = link.fresh(t.GAIT), link.latest(t.MODE)
    if decision is None:
        if gait is None:
            return _missing(link, t.GAIT)
        if link.rig and link.rig.decoder.model:
            return _reading(words(gait.mode), "No decision yet", "plain")
        controller = usable_controllers().get(gait.controller)
        if controller and not (controller.uses_modes and controller.needs_modes):
            return _reading("Any", "Needs no classifier", "absent")
        return _reading(words(gait.mode), "Fixed: no classifier", "plain")
    detail = f"{decision.confidence:.0%} confident of {decision.mode.replace('_', ' ')}"
    if (age_s := link.age_s(t.MODE)) > _OLD_DECISION_S:
        return _reading(words((gait or decision).mode), f"No decision for {age_s:.0f} s", "stale")
    if decision.rejected:
        detail = f"Held: only {decision.confidence:.0%} confident"
    return _reading(words((gait or decision).mode), detail, "plain")


def _control(link: GraphLink) -> Readout:
    if (gait := link.fresh(t.GAIT)) is None:
        return _missing(link, t.GAIT)
    return _reading(words(gait.controller), "EMG in use" if gait.neural else "Without EMG", "plain")


def _health(link: GraphLink) -> Readout:
    health, nodes = link.fresh(t.HEALTH), link.nodes
    if health is None:
        return _reading("No data", "The supervisor is silent", "stale")
    states = {name: node_state(report) for name, report in nodes.items()}
    faults = [f"{name}: {text.lower()}" for name, (text, tone) in states.items() if tone == "bad"]
    if problems := [*health.warnings, *health.blockers] or faults:
        count = f"{len(problems)} problem{'s' * (len(problems) > 1)}"
        return _reading(count, sentence(problems[0]), "warning")
    latency = link.figure(graph.LEG_DRIVER, "latency_p99_ms")
    detail = f"{len(nodes)} nodes"
    if latency not in ("", "None"):
        detail += f", loop p99 {float(latency):.1f} ms"
    return _reading("Good", detail, "good")
