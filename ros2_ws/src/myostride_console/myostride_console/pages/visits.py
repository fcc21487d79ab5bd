"""A wearer's visits: the list, one visit, and the report of one recording."""

from datetime import date
from functools import partial

from nicegui import ui

from myostride.analysis.tables import shown
from myostride.errors import InputError
from myostride.visits.bag_results import BagResult
from myostride.visits.history import VisitDay
from myostride_console.chart import WearerChart
from myostride_console.pages import widgets as w
from myostride_console.pages.panels import ReportView
from myostride_console.pages.recording import note_field
from myostride_console.routes import bag_url, visit_url
from myostride_console.session import Session
from myostride_console.wording import full_sentence, words
from myostride_console.workshop import VisitsOnFile

_LISTED = ("Speed (m/s)", "Asymmetry (%)", "Knee from people's (°)")
_EARLIER = "The earlier visits"
_PRINTING = "While the browser's print dialog is open, neither STOP nor Esc reaches the leg."


def visit_list(visits: VisitsOnFile | None) -> None:
    if visits is None:
        return
    days = list(reversed(visits.days.values()))
    if not days:
        ui.label("None yet. Whatever is done today will be listed here.").classes("quiet")
        return
    with w.box("visits"):
        for title in ("Date", "Recordings", "Notes", *_LISTED):
            ui.label(title).classes("quiet")
        for own in days:
            ui.link(str(own.visit.day), f"/wearer/visit/{own.visit.day}").classes("name")
            notes, figures = sum(e.kind == "note" for e in own.visit.entries), own.figures()
            for cell in (len(own.results), notes, *map(figures.get, _LISTED)):
                ui.label(shown(cell))


def visit_page(session: Session, day: str) -> None:
    def days() -> object:
        visits = session.chart and session.workshop.visits(session.chart)
        return session.chart, visits and list(visits.days)

    w.rebuilt_with(days, partial(_visit, session, day))


def recording_page(session: Session, name: str) -> None:
    def build() -> None:
        chart = _chart(session)
        url = bag_url(chart.code, chart.folder.bag(name).name)
        with w.box("line unprinted"):
            w.heading(f"Recording of {chart.code}", name)
            _report_buttons(session, url)
        ReportView().props["url"] = url

    w.rebuilt_with(lambda: session.chart, build)


def _chart(session: Session) -> WearerChart:
    if (chart := session.chart) is None:
        raise InputError("choose a wearer first, on the Wearer page")
    return chart


def _visit(session: Session, typed: str) -> None:
    chart = _chart(session)
    visits = partial(session.workshop.visits, chart)
    if (read := visits()) is None:
        return
    days = {str(day): day for day in read.days}
    if (day := days.get(typed)) is None:
        raise InputError(f"{chart.code} has no visit on that day")
    plain = visit_url(chart.code, day, "report.html")

    def url() -> str:
        return plain if against.value == _EARLIER else f"{plain}?against={against.value}"

    def show_report() -> None:
        with w.box("line unprinted"):
            _report_buttons(session, url())
            w.download("Export the visit", visit_url(chart.code, day, "export.zip"))
        ReportView().props["url"] = url()

    with w.box("line unprinted"):
        w.heading(f"Visit of {chart.code}", f"{day:%A} {day}")
        others = [_EARLIER, *(other for other in reversed(days) if other != typed)]
        against = ui.select(others, value=_EARLIER, label="Compare with").props("outlined dense")
        against.classes("against").visible = len(days) > 1
    with w.box("pair unprinted"):
        with w.card("Recordings"):
            w.rebuilt_with(visits, lambda: _recordings(session, visits() or read, day))
        with w.card("Notes and steps"):
            if day == date.today():
                note_field(session)
            w.rebuilt_with(visits, lambda: _journal((visits() or read).days[day]))
    w.rebuilt_with(lambda: ((visits() or read).days.get(day), against.value), show_report)


def _report_buttons(session: Session, url: str) -> None:
    async def print_it() -> None:
        is_armed = session.link.is_armed and not session.is_simulated
        if not is_armed or await w.confirm("Print, with the leg armed?", _PRINTING, "Print"):
            ui.run_javascript("setTimeout(() => print(), 400)")  # once the dialog has gone

    w.button("Print", print_it, main=True)
    w.download("Save the report", url)


def _recordings(session: Session, visits: VisitsOnFile, day: date) -> None:
    results, began = visits.days[day].results, visits.began
    if not results:
        ui.label("None.").classes("quiet")
    for bag, result in results.items():
        with w.box("line").props("data-testid=recording"):
            ui.link(f"{began[bag]:%H:%M:%S}", f"/wearer/recording/{bag.name}").classes("name")
            pending = "It is being recorded." if session.workshop.is_open(bag) else "Reading it…"
            ui.label(_summary(result) if result else pending).classes("quiet grow")


def _summary(result: BagResult) -> str:
    if result.problem:
        return full_sentence(result.problem)
    parts = [f"{result.duration_s:.0f} s", result.controller, result.labelled]
    if walk := result.walk:
        parts.append(f"{walk.strides} strides at {walk.speed_m_s:.1f} m/s")
    parts += [f"{len(result.stops)} stops"] * bool(result.stops) + [result.damage]
    return " · ".join(filter(None, parts))


def _journal(own: VisitDay) -> None:
    if own.problem:
        ui.label(full_sentence(own.problem)).classes("notice warning")
    with w.box("journal").props("data-testid=journal"):
        for entry in reversed(own.visit.entries):
            ui.label(f"{entry.at:%H:%M}").classes("quiet")
            ui.label(entry.title or words(entry.kind)).classes("" if entry.ok else "obstacle")
            ui.label(("" if entry.ok else "Not completed: ") + entry.text)
