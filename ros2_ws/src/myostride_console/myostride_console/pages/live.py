"""The live page."""

from functools import partial

from nicegui import ui

from myostride.messages.safety import SafetyState
from myostride.modes import Mode
from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride_console.pages import panels
from myostride_console.pages.simulator import simulator_bar
from myostride_console.pages.transport import transport_bar
from myostride_console.pages.widgets import attempt, box, button, card, confirm, keep_up
from myostride_console.session import Session
from myostride_console.status import words

_ALLOWED_IN = {
    "arm": (SafetyState.DISARMED,),
    "disarm": (SafetyState.ARMED, SafetyState.DEGRADED),
    "reset": (SafetyState.STOPPED,),
}
_WARNINGS = {
    "arm": "The leg will begin to move. The wearer must be ready, with support in reach.",
    "disarm": "The wearer is walking. The knee will stiffen at once, wherever it is in the stride.",
    "reset": "Reset only when the cause of the stop is mended. The leg holds until it is armed.",
}
_LONGEST_NOTE = 500


def page(session: Session) -> None:
    transport_bar(session)
    with box("live"):
        panels.Tiles()
        panels.Emg()
        panels.Band()
        panels.Leg()
        with box("controls"):
            with card("Leg and band"):
                _leg_buttons(session)
                _band_switch(session)
            with card("Recording and labels"):
                _record_button(session)
                _labels(session)
    simulator_bar(session)


def _leg_buttons(session: Session) -> None:
    async def request(action: str) -> None:
        harmless = action == "disarm" and not session.link.is_walking
        verb = words(action)
        if harmless or await confirm(f"{verb} the leg?", _WARNINGS[action], verb):
            await attempt(session.request, action)

    with box("buttons"):
        buttons = {action: button(words(action), partial(request, action)) for action in _WARNINGS}

    def update() -> None:
        status = None if session.link.playing else session.link.fresh(t.SAFETY_STATUS)
        for action, made in buttons.items():
            made.enabled = status is not None and status.state in _ALLOWED_IN[action]

    keep_up(update)


def _band_switch(session: Session) -> None:
    """The switch shows what the graph does, and not what was last asked of it."""
    switch = ui.element("q-toggle").props('label="Vibration"')
    switch.on(
        "update:model-value",
        lambda event: attempt(session.change, {"feedback.enabled": event.args}),
        js_handler="(on) => emit(on)",
    )

    def update() -> None:
        command = session.link.fresh(t.BAND_COMMAND)
        on = command is not None and command.reason != "switched off"
        wanted = {"model-value": on, "disable": command is None or bool(session.link.playing)}
        if not wanted.items() <= switch.props.items():
            switch.props.update(wanted)

    keep_up(update)


def _record_button(session: Session) -> None:
    link = session.link

    def is_recording() -> bool:
        return link.figure(graph.RECORDER, "recording") == "True"

    record = button("", lambda: attempt(session.record, not is_recording()), main=True)
    bag = ui.label().classes("quiet path")

    def update() -> None:
        record.text = "End recording" if is_recording() else "Record"
        record.icon = "stop" if is_recording() else "fiber_manual_record"
        record.enabled = bool(link.figure(graph.RECORDER, "recording")) and not link.playing
        bag.text = "/".join(link.figure(graph.RECORDER, "bag").split("/")[-2:])
        bag.visible = bool(bag.text)

    keep_up(update)


def _labels(session: Session) -> None:
    link = session.link

    def toggle(mode: str) -> None:
        link.client.label("" if link.label == mode else mode)

    def add_note() -> None:
        if text := (note.value or "").strip()[:_LONGEST_NOTE]:
            session.note(text)
            note.value = ""
            ui.notify(f"Noted: {text}")

    with box("buttons labels"):
        labels = {
            mode: ui.button(words(mode), on_click=partial(toggle, mode.value), color=None)
            for mode in Mode
        }
    note = ui.input(placeholder="Add a note (no names)").on("keydown.enter", add_note)
    note.props(f'outlined dense maxlength={_LONGEST_NOTE} aria-label="Note"')
    with note.add_slot("append"):
        ui.button(icon="add", on_click=add_note).props('flat dense aria-label="Add the note"')

    def update() -> None:
        note.enabled = link.is_live and not link.playing
        for mode, made in labels.items():
            made.enabled = note.enabled
            if ("here" in made.classes) != (chosen := link.label == mode):
                made.classes(toggle="here").props(f"aria-pressed={str(chosen).lower()}")

    for made in labels.values():
        made.props("no-caps unelevated aria-pressed=false")
    keep_up(update)
