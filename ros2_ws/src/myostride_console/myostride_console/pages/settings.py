"""The settings page: what a clinician may change while the graph runs."""

from functools import partial
from typing import Any

from nicegui import background_tasks, ui

from myostride.config.rig import Rig
from myostride_console.pages import widgets as w
from myostride_console.pages.forms import Form
from myostride_console.pages.tuning import keeping_bar, may_change
from myostride_console.session import Session

_FEEDBACK = "enabled encoder threshold edges hysteresis on_ms off_ms held_off_ms held_after_s warn"
_CARDS = {
    "Feedback": ("band", "feedback", _FEEDBACK),
    "Controller": ("leg", "control", "controller"),
    "Vibration in the EMG": ("emg", "preprocessing.leak", "suppress ring_down_ms"),
    "Following drift": ("emg", "preprocessing.recalibration", "enabled window_s step bound"),
}
"""For each card: the device that it needs, its section of the rig, and its settings."""


def page(session: Session) -> None:
    w.heading("Settings", "A change lasts for the day, unless it is kept for the wearer.")
    keeping_bar(session)
    link = session.link
    w.rebuilt_with(
        lambda: (link.run, link.is_live, session.chart, session.tuner.undone),
        partial(_start, session),
    )


def _start(session: Session) -> None:
    if session.link.is_live:
        place = w.box("stack")
        background_tasks.create(_show(session, place), name="settings")
    else:
        ui.label("The graph is not running.").classes("notice warning")


async def _show(session: Session, place: ui.element) -> None:
    """Fill `place` with the graph's present values."""
    cards = {
        title: [f"{section}.{name}" for name in names.split()]
        for title, (device, section, names) in _CARDS.items()
        if getattr(session.link.rig, device)
    }
    values: dict[str, Any] = {}
    chart = session.chart

    def read() -> None:
        for keys in cards.values():
            values.update({key: session.link.client.setting(key) for key in keys})

    async def apply() -> None:
        if not await may_change(session, form.changes()):
            return
        if await w.attempt(session.change, chart, form.changes(), done="The settings are in use."):
            await _show(session, place)

    with place.client:
        if not await w.attempt(read) or place.is_deleted:
            return
    form = Form(Rig, values)
    with place.clear():
        with w.box("pair"):
            columns = w.box("stack"), w.box("stack")
        for number, (title, keys) in enumerate(cards.items()):
            with columns[min(number, 1)], w.card(title), ui.element():
                form.add(keys)
        with w.box("card line apply"):
            summary = ui.label().classes("quiet grow")
            buttons = (
                w.button("Discard", partial(_show, session, place)),
                w.button("Apply", apply, True),
            )

        def update() -> None:
            count = len(form.changes())
            summary.text = f"Not yet applied: {count}" if count else "No changes"
            for made in buttons:
                made.enabled = bool(count)

        w.keep_up(update)
