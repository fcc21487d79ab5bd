"""The checks page: is the leg fit to be armed, and how far is the wearer cleared?"""

from functools import partial
from typing import Any

from nicegui import ui

from myostride.analysis.tables import shown
from myostride.pipeline import topics as t
from myostride.pipeline.stages import clearance_level
from myostride.safety.clearance import LEVELS, Level
from myostride_console import amendments
from myostride_console.clearing import Clearing
from myostride_console.pages import widgets as w
from myostride_console.pages.restarting import with_a_restart
from myostride_console.session import Session
from myostride_console.wording import full_sentence, words

_HOMING = (
    "Each joint is driven to its hard stop. Nobody may wear the leg. It must hang free, with hands "
    "and cables clear. STOP ends the movement."
)
_ATTACHED = (
    "The devices can be checked only while no graph has them. The console did not start this one, "
    "so end it and run: myostride check"
)


def page(session: Session, clearing: Clearing) -> None:
    w.heading("Checks", "Before each use, check the devices. Pass each level before the next.")
    with w.box("pair"):
        with w.box("stack"):
            with w.card("Can the leg be armed?"):
                w.rebuilt_with(partial(_obstacles, session), partial(_arming, session))
            with w.card("Pre-flight check of the devices"):
                _device_buttons(session, clearing)
                w.rebuilt_with(
                    lambda: (clearing.findings, session.chart),
                    partial(_findings, session, clearing),
                )
        with w.card("Clearance"):
            w.rebuilt_with(
                lambda: (session.chart, _level_in_use(session), clearing.passes),
                partial(_levels, session, clearing),
            )


def _obstacles(session: Session) -> tuple[str, ...]:
    link = session.link
    if (health := link.fresh(t.HEALTH)) is None or session.is_starting:
        return ("the graph is not running",)
    condition = link.fresh(t.LEG_CONDITION)
    found = (*health.blockers, *(condition.blockers if condition else ()), session.warning)
    return tuple(dict.fromkeys(filter(None, (*found, *health.warnings))))


def _arming(session: Session) -> None:
    obstacles = _obstacles(session)
    for obstacle in obstacles:
        ui.label(full_sentence(obstacle)).classes("notice warning")
    if not obstacles:
        ui.label("The graph knows of nothing against it.").classes("notice good")
    if session.child:
        with w.box("line"):
            ui.label("A new profile or pass counts from the next start.").classes("quiet grow")
            again = partial(with_a_restart, session, "Start the leg again?", session.start_again)
            w.button("Start the leg again", again)


def _device_buttons(session: Session, clearing: Clearing) -> None:
    async def check(home: bool) -> None:
        chart = session.chart
        if not home or await w.confirm("Move the leg?", _HOMING, "Move it"):
            await with_a_restart(session, "Check the devices?", clearing.check, chart, home)

    if (child := session.child) is None:
        ui.label(_ATTACHED).classes("quiet")
        return
    ui.label("It listens for five seconds, and moves nothing.").classes("quiet")
    with w.box("line"):
        buttons = [w.button("Check the devices", partial(check, False), main=True)]
        if child.drives_a_leg:
            buttons.append(w.button("Home the joints", partial(check, True)))
    obstacle = ui.label().classes("obstacle")

    def update() -> None:
        reason = session.starter.refusal()
        obstacle.text, obstacle.visible = full_sentence(reason), bool(reason)
        for made in buttons:
            made.enabled = not reason

    w.keep_up(update)


def _findings(session: Session, clearing: Clearing) -> None:
    if (findings := clearing.findings) is None or findings.chart is not session.chart:
        return
    data: dict[str, Any] = findings.data
    verdict = (
        f"{'Ready' if data['ok'] else 'Not ready'}, at {findings.at:%H:%M} on {findings.at:%F}."
    )
    ui.label(verdict).classes(f"notice {'good' if data['ok'] else 'bad'}")
    for line in data["blockers"]:
        ui.label(full_sentence(line)).classes("notice warning")
    w.fill(
        w.table("Device", "Driver", "State", "Rate, Hz", "Lost"),
        [
            [
                *(each["device"], each["driver"]),
                (each["message"] or "Ready", "good") if each["ok"] else ("Not ready", "bad"),
                *(shown(each["rate_hz"]), shown(each["lost_samples"])),
            ]
            for each in data["devices"]
        ],
    )
    if data["channels"]:
        w.fill(
            w.table("Channel", "Quality", "SNR, dB", "What to do"),
            [[c["name"], c["quality"], shown(c["snr_db"]), c["advice"]] for c in data["channels"]],
        )
    for line in (*data["moves"], *data["steps"]):
        ui.label(line).classes("quiet")


def _level_in_use(session: Session) -> Level | None:
    rig = session.link.rig
    return clearance_level(rig) if rig and rig.leg else None


def _levels(session: Session, clearing: Clearing) -> None:
    if (rig := clearing.rig) is None or rig.leg is None:
        ui.label("There is no leg to clear.").classes("quiet")
        return
    record, in_use = clearing.record(), _level_in_use(session)
    for level in LEVELS:
        passed = record.find(level, rig.name, session.code)
        is_open = not record.missing(level, rig.name, session.code)
        with w.box("level stack").props(f"data-level={level.name}"):
            with w.box("line"):
                ui.label(words(level.name)).classes("name")
                if passed:
                    ui.label(f"Passed {passed.at:%F}, by {passed.by}").classes("tag good")
                if level is in_use:
                    ui.label("In use").classes("tag plain")
                elif is_open and (chart := session.chart):
                    action = (amendments.use_level, session, chart, level.name)
                    title = f"Run at the {level.name} level"
                    w.button(title, partial(with_a_restart, session, f"{title}?", *action))
            ui.label(full_sentence(level.setting)).classes("quiet")
            if is_open and not passed:
                _pass_form(session, clearing, level)


def _pass_form(session: Session, clearing: Clearing, level: Level) -> None:
    chart = session.chart

    async def record() -> None:
        checked = [name for name, tick in ticks.items() if tick.value]
        await w.attempt(clearing.add_pass, chart, level, by.value, checked, done="It is recorded.")

    ticks = {n: ui.checkbox(full_sentence(text)).props("dense") for n, text in level.checks.items()}
    with w.box("line"):
        by = ui.input("Who answers for it").props("outlined dense maxlength=80").classes("grow")
        w.button("Record the pass", record, main=True)
