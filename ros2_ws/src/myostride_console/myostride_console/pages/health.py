"""The health page: every node, and what has happened."""

from datetime import datetime

from nicegui import ui

from myostride.messages.base import NS_PER_S
from myostride.messages.safety import Event
from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride.pipeline.tuning import Tuning
from myostride_console.pages import widgets as w
from myostride_console.session import Session
from myostride_console.status import node_state
from myostride_console.wording import sentence, words

_COUNTS = ("dropped", "lost_samples", "restarts")
_SHOWN_EVENTS = 40


def page(session: Session) -> None:
    link = session.link
    w.heading("Health", "Each node reports four times a second.")

    def problems() -> tuple[str, ...]:
        health = link.fresh(t.HEALTH)
        return (*health.warnings, *(f"cannot arm: {b}" for b in health.blockers)) if health else ()

    def show_problems() -> None:
        for problem in problems():
            ui.label(f"{sentence(problem)}.").classes("notice warning")

    w.rebuilt_with(problems, show_problems)
    with w.box("pair"):
        with w.card("Nodes"):
            nodes = w.table("Node", "State", "Dropped", "Lost samples", "Restarts")
        with w.card("Events, newest first"):
            events = w.table("Time", "From", "What")

    def update() -> None:
        reports = [(s.name, link.nodes[s.name]) for s in graph.NODES if s.name in link.nodes]
        w.fill(
            nodes,
            [[n, node_state(r), *(r.figures.get(key, "") for key in _COUNTS)] for n, r in reports],
        )
        newest = sorted(link.events, key=lambda event: -event.stamp_ns)[:_SHOWN_EVENTS]
        w.fill(events, [[_time(event), event.node, _describe(event)] for event in newest])

    w.keep_up(update, 0.5)


def _time(event: Event) -> str:
    return f"{datetime.fromtimestamp(event.stamp_ns / NS_PER_S):%H:%M:%S}"


def _describe(event: Event) -> str:
    if event.kind == "settings":
        tuning = Tuning.model_validate_json(event.text)
        changes = [f"{key} = {value}" for key, value in tuning.changes.items()]
        return "Changed: " + ", ".join(changes + ["the profile"] * bool(tuning.profile))
    if event.kind == "label" and not event.text:
        return "End of the label"
    return f"{words(event.kind)}: {event.text}" if event.text else words(event.kind)
