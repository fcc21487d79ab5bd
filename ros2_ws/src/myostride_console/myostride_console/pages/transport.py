"""Pause, seek and speed. They are shown only while a bag is played."""

from nicegui import ui

from myostride_console.pages.widgets import attempt, box, button, keep_up, rebuilt_with
from myostride_console.session import Session

_SPEEDS = {0.25: "¼×", 0.5: "½×", 1.0: "1×", 2.0: "2×", 4.0: "4×"}  # noqa: RUF001


def transport_bar(session: Session) -> None:
    def played() -> str:
        return session.link.playing.get("began_ns", "")

    rebuilt_with(played, lambda: _bar(session) if played() else None)


def _bar(session: Session) -> None:
    """The controls show what the player does, and not what was last asked of it."""
    link, duration_s = session.link, float(session.link.playing.get("duration_s", 0))
    dragging = [False]

    def is_paused() -> bool:
        return link.playing.get("paused") == "True"

    async def seek(position_s: float) -> None:
        await attempt(session.steer, {"position_s": min(float(position_s), duration_s)})
        dragging[0] = False

    with box("card line transport"):
        pause = button("", lambda: attempt(session.steer, {"paused": not is_paused()}), main=True)
        slider = ui.slider(min=0, max=round(duration_s, 2), step=0.01, value=0)
        slider.props('aria-label="Position"').on("change", lambda event: seek(event.args))
        slider.on("pan", lambda event: dragging.__setitem__(0, event.args == "start"))
        clock = ui.label().classes("clock")
        speeds = {
            speed: button(label, lambda s=speed: attempt(session.steer, {"speed": s}))  # type: ignore[misc]
            for speed, label in _SPEEDS.items()
        }

    def update() -> None:
        position_s = float(link.playing.get("position_s", 0))
        pause.text, pause.icon = ("Play", "play_arrow") if is_paused() else ("Pause", "pause")
        clock.text = f"{position_s:.1f} / {duration_s:.1f} s"
        if not dragging[0]:
            slider.value = position_s
        for speed, made in speeds.items():
            made.enabled = float(link.playing.get("speed", 0)) != speed

    keep_up(update)
