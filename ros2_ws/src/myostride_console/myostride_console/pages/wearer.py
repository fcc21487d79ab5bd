"""The wearer page: who it is, their body, profile and settings, and their visits."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path

from nicegui import ui

from myostride.profile import LEVELS, Profile
from myostride.protocols.band_fitting import level_name
from myostride.protocols.folder import checked_code
from myostride.protocols.origins import QUANTITIES, origin_words, standing_of
from myostride.protocols.wearer_file import wearer_of
from myostride.signal.roles import roles_of
from myostride.visits.standing import NOT_ENTERED, title_of, value_words
from myostride_console import amendments, archive
from myostride_console.chart import WearerChart
from myostride_console.pages import widgets as w
from myostride_console.pages.restarting import with_a_restart
from myostride_console.pages.visits import visit_list
from myostride_console.session import Session
from myostride_console.wording import full_sentence, words

_KEPT: archive.Judgement = ("Kept", "good")
_TRIED: archive.Judgement = ("Being tried", "warning")


def page(session: Session) -> None:
    w.heading("Wearer", "A wearer is known by a code. Keep the list of names somewhere else.")
    chooser(session)
    w.rebuilt_with(lambda: session.chart, partial(_details, session))


def chooser(session: Session) -> None:
    async def choose(code: str) -> None:
        code = code.strip()
        is_news = code != session.code or not session.child  # another's graph gets the files again
        if is_news and await w.attempt(checked_code, code):
            await with_a_restart(session, f"Change to {code}?", session.choose_wearer, code)

    def on_file() -> None:
        if codes := archive.codes(session.root):
            ui.label("or one on file:").classes("quiet")
        for code in codes:
            w.button(code, partial(choose, code)).icon = "check" if code == session.code else None

    with w.card("Who is being fitted?"), w.box("line"):
        typed = ui.input("Code", placeholder="such as P07").props("outlined dense maxlength=32")
        typed.on("keydown.enter", lambda: choose(typed.value or ""))
        w.button("Choose", lambda: choose(typed.value or ""), main=True)
        w.rebuilt_with(lambda: (w.files_of(session), session.root), on_file)


def _details(session: Session) -> None:
    if (chart := session.chart) is None:
        return

    def card(title: str, build: Callable[[Session, WearerChart], None]) -> None:
        with w.card(title):
            state = partial(build, session, chart)
            w.rebuilt_with(lambda: (chart.version, session.link.profile), state)

    w.rebuilt_with(lambda: (chart.version, session.warning), partial(_troubles, session, chart))
    with w.box("pair"):
        with w.box("stack"):
            with w.card("Mass, height and side"):
                w.rebuilt_with(chart.folder.wearer_path.exists, partial(_physique, session, chart))
            card(f"Profile of {chart.code}", _profile)
            card("Earlier revisions", _revisions)
        with w.box("stack"):
            with w.card("Visits"):
                visits = partial(session.workshop.visits, chart)
                w.rebuilt_with(visits, lambda: visit_list(visits()))
            card("Settings of this wearer", _kept)
            card("Sessions", _sessions)


def _troubles(session: Session, chart: WearerChart) -> None:
    for path, cause in chart.damage().items():
        with w.box("line notice bad"):
            ui.label(full_sentence(cause)).classes("grow")
            w.button("Set the file aside", partial(w.attempt, chart.set_aside, path))
    rig = session.child.rig if session.child else None
    if rig and (other := wearer_of(rig)) not in ("", chart.code):
        ui.label(
            f"This rig is written for {other}. Their profile and decoder are left out. Its other "
            f"settings hold for {chart.code} too, until they are entered, measured or tuned."
        ).classes("notice warning")
    if chart.folder.path.is_symlink():
        text = "This wearer's folder is a link, so its visits and recordings are not shown."
        ui.label(text).classes("notice warning")


def _physique(session: Session, chart: WearerChart) -> None:
    async def save() -> None:
        if None in (mass.value, height.value, side.value):
            ui.notify("Give the mass, the height and the side.", type="negative")
            return
        values = {"mass_kg": mass.value, "height_m": height.value / 100, "side": side.value}
        action = (amendments.enter_physique, session, chart, values)
        await with_a_restart(session, "Give the leg these values?", *action, done="It is saved.")

    def show_origin() -> None:
        if entered := chart.file.physique:
            ui.label(f"Entered {entered.at:%Y-%m-%d %H:%M}: {entered}").classes("tag good")
        else:
            ui.label(NOT_ENTERED).classes("tag warning")

    body = chart.file.physique
    with w.box("line body-form"):
        mass = ui.number("Mass", value=body.mass_kg if body else None, suffix="kg")
        height = ui.number(
            "Height", value=round(100 * body.height_m, 1) if body else None, suffix="cm"
        )
        side = ui.toggle({"left": "Left", "right": "Right"}, value=body and body.side)
        side.props("no-caps unelevated").classes("toggle")
        w.button("Save", save, main=True)
    for field in (mass, height):
        field.props("outlined dense autocomplete=off").on("keydown.enter", save)
    ui.label("The mass includes the prosthesis. It scales the leg's torque.").classes("quiet")
    with w.box("line"):
        w.rebuilt_with(lambda: chart.version, show_origin)


def _kept(session: Session, chart: WearerChart) -> None:
    async def forget() -> None:
        text = "The leg goes back to the rig's settings. Today's visit keeps a note of that."
        if await w.confirm("Forget this wearer's settings?", text, "Forget them"):
            action = (amendments.forget_settings, session, chart)
            await with_a_restart(session, "Start the leg again?", *action)

    if not (file := chart.file).settings:
        ui.label("None. What is kept under Tuning or Settings shows here.").classes("quiet")
        return
    w.fill(
        w.table("Setting", "Value", ""),
        [
            [title_of(key), value_words(key, v), _KEPT if file.kept.get(key) == v else _TRIED]
            for key, v in file.settings.items()
        ],
    )
    with w.box("line"):
        w.button("Forget them", forget)


def _sessions(_: Session, chart: WearerChart) -> None:
    if rows := archive.sessions(chart.folder):
        w.fill(w.table("Procedure", "Session", "Saved", "Trials", "Result", "State"), rows)
    else:
        ui.label("None yet. Each trial is saved as it ends.").classes("quiet")


def _profile(session: Session, chart: WearerChart) -> None:
    rig = session.link.rig
    if (profile := chart.profile) is None:
        ui.label("Nothing is saved yet. Begin under Fitting.").classes("quiet")
        return
    with w.box("line"):
        ui.label(f"{words(profile.side)} leg, {words(profile.amputation).lower()}").classes("name")
        use, tone = ("in use", "good") if profile == session.link.profile else ("on file", "plain")
        ui.label(f"Revision {profile.revision}, {use}").classes(f"tag {tone}")
    if profile.channels:
        roles = roles_of(rig.emg, profile)._asdict() if rig and rig.emg else {}
        factor, unit = archive.level_scale(profile)
        rows = [
            [
                name,
                ", ".join(role for role, channel in roles.items() if channel == name),
                *(_level(v, factor) for v in (c.rest, c.mvc, c.walk_peak, c.threshold)),
                f"{max(c.leak):.0%}" if c.leak else "none",
            ]
            for name, c in profile.channels.items()
        ]
        w.fill(w.table("Channel", "Role", "Rest", "MVC", "EMGmax", "Threshold", "Leak"), rows)
        ui.label(f"Levels are in {unit}, and the leak is a share of MVC.").classes("quiet")
    if profile.pulse_ms:
        pulses = w.table("Level", *map(level_name, LEVELS))
        w.fill(pulses, [["Pulse, ms", *(f"{ms:.3g}" for ms in profile.pulse_ms)]])
    for quantity, title in QUANTITIES.items():
        with w.box("line").props(f"data-origin={quantity}"):
            ui.label(title).classes("grow")
            tone = archive.STANDING_TONES[standing_of(profile, quantity)]
            ui.label(origin_words(profile, quantity)).classes(f"tag {tone}")


def _level(value: float | None, factor: float) -> str:
    return "none" if value is None else f"{float(f'{value * factor:.3g}'):g}"


def _revisions(session: Session, chart: WearerChart) -> None:
    async def restore(path: Path, profile: Profile) -> None:
        text = "It is saved as a new revision and put to use. The present one is kept."
        if await w.confirm(f"Go back to revision {profile.revision}?", text, "Go back"):
            await w.attempt(
                session.restore, chart, path, done=f"Back at revision {profile.revision}."
            )

    revisions = archive.revisions(chart.profile_path)
    if not revisions:
        ui.label("None. Each fitting step keeps the revision that it replaces.").classes("quiet")
    for path, profile in revisions:
        replaced = datetime.fromtimestamp(path.stat().st_mtime)
        with w.box("line"):
            ui.label(f"Revision {profile.revision}")
            ui.label(f"replaced {replaced:%Y-%m-%d %H:%M}").classes("quiet grow")
            w.button("Go back to it", partial(restore, path, profile))
