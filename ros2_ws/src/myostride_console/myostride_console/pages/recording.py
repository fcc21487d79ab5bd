"""The controls that record, label and take notes. Several pages have them."""

import asyncio
import time
from functools import partial
from math import inf

from nicegui import events, ui

from myostride.modes import Mode
from myostride.pipeline import graph
from myostride_console.pages.widgets import (
    attempt,
    box,
    button,
    has_a_dialog,
    keep_up,
    rebuilt_with,
)
from myostride_console.session import Session
from myostride_console.wording import words

_LONGEST_NOTE = 500
_WRITING_S = 3.0
_KEYS = dict(zip("123456789", Mode, strict=True))


def record_button(session: Session) -> None:
    link = session.link
    record = button("", lambda: attempt(session.record, not link.is_recording), main=True)
    bag = ui.label().classes("quiet path")

    def update() -> None:
        record.text = "End recording" if link.is_recording else "Record"
        record.icon = "stop" if link.is_recording else "fiber_manual_record"
        is_there = bool(link.figure(graph.RECORDER, "recording")) and not session.is_starting
        record.enabled = is_there and not link.playing
        bag.text = "/".join(link.figure(graph.RECORDER, "bag").split("/")[-2:]) * is_there
        bag.visible = bool(bag.text)

    keep_up(update)


def label_buttons(session: Session) -> None:
    """The keys are those of `myostride run`."""
    link = session.link

    def is_possible() -> bool:
        return link.is_live and not (link.playing or session.is_starting)

    def toggle(mode: str) -> None:
        link.client.label("" if link.label == mode else mode)

    def typed(event: events.KeyEventArguments) -> None:
        """A label can be the leg's mode, so a digit that strayed from some text must not be one."""
        key, modifiers = event.key.name, event.modifiers
        if not event.action.keydown or modifiers.ctrl or modifiers.alt or modifiers.meta:
            return
        is_writing = time.monotonic() - written_s[0] < _WRITING_S
        if key not in (*_KEYS, "0") or is_writing:
            written_s[0] = time.monotonic() if len(key) == 1 else written_s[0]
        elif is_possible() and not has_a_dialog():
            link.client.label(str(_KEYS.get(key, "")))

    written_s = [-inf]
    labels = {}
    with box("buttons labels"):
        for key, mode in _KEYS.items():
            made = ui.button(words(mode), on_click=partial(toggle, mode.value), color=None)
            made.props(f'no-caps unelevated aria-pressed=false aria-label="{words(mode)}"')
            labels[mode] = made.props(f"data-key={key}")
    ui.keyboard(typed, repeating=False, ignore=["input", "select", "textarea"])

    def update() -> None:
        for mode, made in labels.items():
            made.enabled = is_possible()
            if ("here" in made.classes) != (chosen := link.label == mode and made.enabled):
                made.classes(toggle="here").props(f"aria-pressed={str(chosen).lower()}")

    keep_up(update)


def note_field(session: Session) -> None:
    """What is half typed about one wearer goes with them."""
    rebuilt_with(lambda: session.chart, partial(_note_field, session))


def _note_field(session: Session) -> None:
    chart, saving = session.chart, asyncio.Lock()

    async def add() -> None:
        """The text leaves the field only once it is saved."""
        note.run_method("focus")
        async with saving:
            typed = note.value or ""
            text = typed.strip()[:_LONGEST_NOTE]
            if text and await attempt(session.note, chart, text, done=f"Noted: {text}"):
                note.value = (note.value or "").removeprefix(typed)

    def update() -> None:
        note.enabled = not session.link.playing

    note = ui.input(placeholder="Add a note (no names)").on("keydown.enter", add)
    note.props(f'outlined dense maxlength={_LONGEST_NOTE} aria-label="Note" autocomplete=off')
    with note.classes("note").add_slot("append"):
        ui.button(icon="add", on_click=add).props('flat dense aria-label="Add the note"')
    keep_up(update)
