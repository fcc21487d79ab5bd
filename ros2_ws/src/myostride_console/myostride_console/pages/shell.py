"""What stays in place while the pages change."""

from collections.abc import Callable
from functools import partial

from nicegui import ui

from myostride.protocols.catalogue import PROCEDURES
from myostride_console.clearing import Clearing
from myostride_console.pages import (
    checks,
    decoder,
    health,
    live,
    procedures,
    settings,
    tuning,
    visits,
    wearer,
)
from myostride_console.pages.panels import Masthead
from myostride_console.pages.restarting import with_a_restart
from myostride_console.session import Session


def shell(session: Session, clearing: Clearing) -> None:
    pages: dict[str, tuple[str, str, Callable[[Session], None]]] = {
        "/": ("Live", "monitor_heart", live.page),
        "/wearer": ("Wearer", "person", wearer.page),
        "/checks": ("Checks", "fact_check", partial(checks.page, clearing=clearing)),
        "/fitting": ("Fitting", "straighten", procedures.fitting_page),
        "/tuning": ("Tuning", "tune", tuning.page),
        "/decoder": ("Decoder", "stairs", decoder.page),
        "/training": ("Training", "fitness_center", procedures.training_page),
        "/settings": ("Settings", "settings", settings.page),
        "/health": ("Health", "lan", health.page),
    }
    for sheet in ("console", "live", "visit"):
        ui.add_head_html(f'<link rel="stylesheet" href="/static/{sheet}.css">')
    ui.colors(primary="#0072b2", positive="#00714f", negative="#c4201a", warning="#b36b00")

    def show_procedure() -> None:
        is_fitting = PROCEDURES[session.coach.name].group == "fitting"
        ui.navigate.to("/fitting" if is_fitting else "/training")

    again = partial(with_a_restart, session, "Start the leg again?", session.start_again)
    Masthead().on("procedure", show_procedure).on("restart", lambda: again())
    links = {}
    with ui.element("nav").classes("rail"):
        for path, (title, icon, _) in pages.items():
            with ui.link(target=path) as links[path]:
                ui.icon(icon)
                ui.label(title)

    def mark(current: str) -> None:
        for path, link in links.items():
            is_here = path == "/" + current.partition("?")[0].lstrip("/").partition("/")[0]
            link.classes(replace="here" if is_here else "")

    router = ui.context.client.sub_pages_router
    router.on_path_changed(mark)
    mark(router.current_path)
    ui.sub_pages(
        {
            **{path: partial(_show, build, session) for path, (_, _, build) in pages.items()},
            "/wearer/visit/{day}": partial(visits.visit_page, session),
            "/wearer/recording/{name}": partial(visits.recording_page, session),
        }
    )


def _show(build: Callable[[Session], None], session: Session) -> None:
    """It takes no argument that the address could fill in."""
    build(session)
