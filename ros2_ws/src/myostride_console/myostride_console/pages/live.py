"""The live page."""

from contextlib import suppress
from functools import partial

from myostride.errors import MyostrideError
from myostride.messages.safety import SafetyState
from myostride.pipeline import topics as t
from myostride_console.pages import panels
from myostride_console.pages.recording import label_buttons, note_field, record_button
from myostride_console.pages.simulator import simulator_bar
from myostride_console.pages.transport import transport_bar
from myostride_console.pages.widgets import attempt, box, button, card, confirm, keep_up, switch
from myostride_console.session import Session
from myostride_console.wording import words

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
                record_button(session)
                label_buttons(session)
                note_field(session)
    simulator_bar(session)


def _leg_buttons(session: Session) -> None:
    async def request(action: str) -> None:
        verb = words(action)
        if action == "arm":
            chart, run = session.chart, session.link.run
            if await confirm("Arm the leg?", f"{_WARNINGS[action]} {_for_whom(session)}", verb):
                await attempt(session.arm, chart, run)
            return
        harmless = action == "disarm" and not session.link.is_walking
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
    link = session.link

    def is_on() -> bool:
        command = link.fresh(t.BAND_COMMAND)
        return command is not None and command.reason != "switched off"

    def is_usable() -> bool:
        return link.fresh(t.BAND_COMMAND) is not None and not link.playing

    switch("Vibration", partial(attempt, session.switch_band), is_on, is_usable)


def _for_whom(session: Session) -> str:
    """The torque scales with the mass, so whoever arms the leg is told if that is a guess."""
    chart, rig = session.chart, session.link.rig
    if rig is None:
        return ""
    parts = [f"It is set up for {session.code or 'no wearer'}, at {rig.wearer.mass_kg:g} kg."]
    with suppress(MyostrideError):
        parts += [] if chart and chart.file.physique else ["No mass has been entered."]
    return " ".join(parts + ["It will take each label for its mode."] * session.link.calls_modes)
