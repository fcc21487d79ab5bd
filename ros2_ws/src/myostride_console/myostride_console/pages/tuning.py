"""The tuning page: a few settings to step while the wearer walks, and what the strides show."""

from collections.abc import Collection
from functools import partial
from math import isfinite, nan
from typing import Any

from nicegui import ui

from myostride.analysis.gait.level_walk import LevelWalk
from myostride.control import Tunable
from myostride.pipeline import topics as t
from myostride.protocols.origins import QUANTITIES, assumed, origin_words, standing_of
from myostride.settings import name_of
from myostride.visits.standing import value_words
from myostride_console.archive import STANDING_TONES
from myostride_console.chart import WearerChart
from myostride_console.pages import widgets as w
from myostride_console.pages.panels import StrideCurves
from myostride_console.pages.recording import note_field, record_button
from myostride_console.pages.simulator import simulator_bar
from myostride_console.session import Session
from myostride_console.tuner import CONTROLLER
from myostride_console.wording import Tone, full_sentence, words

_EVEN_PERCENT = 10.0
_WARM_MARGIN_C = 15.0

Gauge = tuple[str, str, Tone]


def page(session: Session) -> None:
    tuner = session.tuner
    w.heading("Tuning", "Change one thing by one step, and watch a few strides before the next.")
    with w.box("pair"):
        with w.box("stack"):
            w.rebuilt_with(
                lambda: (session.chart, tuner.controller, tuner.tunables),
                partial(_settings, session),
            )
            keeping_bar(session)
        with w.box("stack"):
            _strides(session)
            with w.card("What scales the torque"):
                w.rebuilt_with(
                    lambda: (w.files_of(session), session.link.profile, session.link.run),
                    partial(_scales, session),
                )
            with w.box("card line"):
                record_button(session)
                note_field(session)
    simulator_bar(session)


def keeping_bar(session: Session) -> None:
    """Undo and keep, for whatever has been changed."""
    tuner = session.tuner

    async def take_back(chart: WearerChart | None) -> None:
        last = tuner.trying[-1:]
        if await may_change(session, [key for each in last for key in each.changes]):
            await w.attempt(session.tune, chart, tuner.undo)

    def build() -> None:
        chart, count = session.chart, len(tuner.trying)
        kept = "Kept for this wearer." if chart and chart.file.kept else "Nothing has been changed."
        trying = f"{count} change{'s' * (count > 1)} being tried, for today."
        ui.label(trying if count else kept).classes("quiet grow")
        undo = w.button("Undo", partial(take_back, chart))
        done = f"Kept for {session.code}."
        keep = w.button(
            "Keep for this wearer",
            partial(w.attempt, session.tune, chart, tuner.keep, done=done),
            True,
        )
        keep.enabled = bool(chart and count)
        w.keep_up(lambda: undo.set_enabled(bool(count) and _is_ready(session)), 0.1)

    with w.box("card line"):
        w.rebuilt_with(lambda: (w.files_of(session), tuner.nobodys_changes), build)


async def may_change(session: Session, keys: Collection[str]) -> bool:
    """Another controller is more than a step, so that is asked about on an armed leg."""
    link = session.link
    if CONTROLLER not in keys or not (link.is_armed and link.rig and link.rig.drives_a_leg):
        return True
    text = "The leg is armed. The wearer must be seated, or stand still with support."
    return await w.confirm("Change the controller?", text, "Change it")


def _is_ready(session: Session) -> bool:
    return not (session.tuner.is_settling or session.tuner.refusal() or session.is_starting)


def _settings(session: Session) -> None:
    tuner = session.tuner
    with w.card(f"Controller: {tuner.controller or 'none'}"), ui.element():
        if not tuner.tunables:
            reason = tuner.problem or tuner.refusal() or "there is nothing to tune on this rig"
            ui.label(full_sentence(reason)).classes("notice warning")
        elif not all(each.title for each in tuner.tunables):
            ui.label(
                "This controller does not say which settings are safe to change in walking. "
                "All its numbers are shown, over their whole ranges."
            ).classes("notice warning")
        for tunable in tuner.tunables:
            _row(session, tunable)


def _row(session: Session, tunable: Tunable) -> None:
    tuner, chart, key = session.tuner, session.chart, tunable.key
    joint, *names = name_of(key).replace("control.", "knee.").split(".")
    title = tunable.title or words(" ".join([joint, *(n for n in names if n != tuner.controller)]))

    def step_button(up: bool) -> ui.button:
        made = ui.button(icon="add" if up else "remove", color=None)
        made.props.update({"aria-label": f"{title}: {'more' if up else 'less'}", "outline": True})
        return made.on_click(partial(w.attempt, session.tune, chart, tuner.step, key, up))

    with w.box("knob").props(f"data-setting={key}"):
        with ui.element():
            ui.label(title).classes("name")
            ui.label(tunable.effect).classes("quiet")
        less = step_button(False)
        with w.box("reading"):
            number, unit = ui.label().classes("name"), ui.label().classes("quiet")
        more = step_button(True)

    def update() -> None:
        value = tuner.values.get(key, nan)
        number.text, _, unit.text = value_words(key, value).partition(" ")
        for made, up in ((less, False), (more, True)):
            made.enabled = _is_ready(session) and tunable.stepped(value, up) != value

    w.keep_up(update, 0.1)


def _strides(session: Session) -> None:
    strides = session.strides
    with w.card("The last strides, over people's"):
        curves = StrideCurves()
    with w.box("gauges"):
        tiles = {name: _tile(name) for name in ("Symmetry", "Pace", "Battery", "Motor heat")}

    def update() -> None:
        walk = strides.walk
        shown: dict[str, Any] = {"walk": walk and walk.model_dump(), "old": not strides.is_current}
        if not shown.items() <= curves.props.items():
            curves.props.update(shown)
        now = walk if strides.is_current else None
        gauges = (_symmetry(now), _pace(now), _battery(session), _heat(session))
        for (box, value, detail), (*texts, tone) in zip(tiles.values(), gauges, strict=True):
            value.text, detail.text = texts
            if tone not in box.classes:
                box.classes(replace=f"card tile {tone}")

    w.keep_up(update, 0.5)


def _tile(title: str) -> tuple[ui.element, ui.label, ui.label]:
    with w.box("card tile").props(f'data-testid="gauge-{title}"') as box:
        w.text("h2", title)
        return box, ui.label().classes("value"), ui.label().classes("detail")


def _symmetry(walk: LevelWalk | None) -> Gauge:
    if walk is None:
        return "None", "No steady walk", "absent"
    if (percent := walk.asymmetry_percent) is None:
        return f"{walk.stance_percent:.0f} % stance", "The other foot has no sensor", "plain"
    detail = f"Stance is {'shorter' if percent < 0 else 'longer'} on the prosthesis"
    return f"{percent:+z.0f} %", detail, "good" if abs(percent) <= _EVEN_PERCENT else "warning"


def _pace(walk: LevelWalk | None) -> Gauge:
    if walk is None:
        return "None", "No steady walk", "absent"
    return f"{walk.speed_m_s:.1f} m/s", f"{120 / walk.stride_s:.0f} steps a minute", "plain"


def _battery(session: Session) -> Gauge:
    link = session.link
    if (condition := link.latest(t.LEG_CONDITION)) and not link.fresh(t.LEG_CONDITION):
        return "No data", "The leg is silent", "stale"
    both = (condition.knee_battery_v, condition.ankle_battery_v) if condition else ()
    if not (volts := [each for each in both if isfinite(each)]):
        return "None", "This leg does not tell", "absent"
    low = [text for text in (*condition.warnings, *condition.blockers) if "battery" in text]
    return f"{min(volts):.1f} V", full_sentence(low[0]) if low else "", "bad" if low else "good"


def _heat(session: Session) -> Gauge:
    rig, leg = session.link.rig, session.link.fresh(t.LEG_STATE)
    if not (rig and leg):
        return "No data", "The leg is silent", "stale"
    known = {j: c for j in ("knee", "ankle") if isfinite(c := getattr(leg, f"{j}_c"))}
    if not known:
        return "None", "This leg does not tell", "absent"
    joint, hot_c = max(known, key=known.__getitem__), rig.safety.hot_c
    tone: Tone = "good" if known[joint] < hot_c - _WARM_MARGIN_C else "warning"
    detail = f"{words(joint)}; too hot at {hot_c:.0f} °C"
    return f"{known[joint]:.0f} °C", detail, "bad" if known[joint] >= hot_c else tone


def _scales(session: Session) -> None:
    chart, rig, profile = session.chart, session.link.rig, session.link.profile
    if rig is None:
        return
    body = chart.file.physique if chart else None
    mass: tuple[str, Tone] = ("Not entered: the rig's value", "warning")
    if body and body.mass_kg == rig.wearer.mass_kg:
        mass = (f"Entered {body.at:%Y-%m-%d}", "good")
    rows = {f"Mass, {rig.wearer.mass_kg:g} kg": mass}
    if rig.muscles:
        own = profile if profile and profile.code == session.code else profile and assumed(profile)
        for quantity in ("levels", "walk_peak"):
            tone = STANDING_TONES[standing_of(own, quantity)]
            rows[QUANTITIES[quantity]] = origin_words(own, quantity), tone
    for title, (text, tone) in rows.items():
        with w.box("line"):
            ui.label(title).classes("grow")
            ui.label(text).classes(f"tag {tone}")
