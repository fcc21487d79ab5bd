"""The fitting and training pages: a list of procedures, or the one that is running."""

from collections.abc import Collection
from functools import partial

from nicegui import ui

from myostride.protocols.catalogue import PROCEDURES
from myostride.protocols.precautions import WALKING
from myostride.protocols.settings import ProtocolSettings
from myostride.settings import flatten, override, validate
from myostride_console import archive
from myostride_console.pages import widgets as w
from myostride_console.pages.forms import Form
from myostride_console.pages.panels import ProcedureScreen
from myostride_console.pages.simulator import simulator_bar
from myostride_console.pages.wearer import chooser
from myostride_console.session import Session
from myostride_console.wording import sentence

_EFFORTS = ("calibration", "rest_s effort_s repeats pause_s break_s min_mvc_over_rest")
_OPTIONS = {
    "electrodes": _EFFORTS,
    "mvc": _EFFORTS,
    "mvc_postures": ("calibration", "effort_s repeats pause_s min_mvc_over_rest"),
    "imu": ("mounting", "still_s max_sway_deg max_knee_deg max_ankle_deg"),
    "walk_peak": ("calibration", "strides"),
    "balance": ("balance", "rounds hold_s tolerance_borg"),
    "perception": ("band", "stimulus_s first_pulse_ms pulse_step_ms felt_rating threshold_repeats"),
    "leak": ("band", "leak_s"),
    "familiarisation": ("band", "stimulus_s pause_s"),
    "reinforcement": ("band", "stimulus_s pause_s repeats"),
    "validation": ("band", "stimulus_s pause_s repeats pass_level pass_group"),
    "practice": ("matching", "speeds_deg update_ms"),
    "matching": ("matching", "feedbacks tolerances_deg repeats trial_s speeds_deg update_ms"),
    "walking": ("walking", "practice_s trial_s emg_controller record_bags"),
}
"""For each procedure, its section of the settings and those in it that a clinician may set."""


def fitting_page(session: Session) -> None:
    purpose = "Each step saves a new revision of the profile and puts it to use at once."
    _page(session, "Fitting", purpose, ("fitting",))


def training_page(session: Session) -> None:
    purpose = "Each trial is saved as it ends, and an interrupted session can be resumed."
    _page(session, "Training and studies", purpose, ("training", "study"))


def _page(session: Session, title: str, purpose: str, groups: Collection[str]) -> None:
    coach, link = session.coach, session.link
    names = [name for name, procedure in PROCEDURES.items() if procedure.group in groups]

    def build() -> None:
        if coach.flow:
            stage = ProcedureScreen().on("close", coach.dismiss)
            stage.on("end", lambda: coach.interrupt("ended from the page"))
            stage.on("answer", lambda e: w.attempt(coach.answer, e.args["id"], e.args["value"]))
            simulator_bar(session)
            return
        w.heading(title, purpose)
        simulator_bar(session)
        if not session.chart:
            chooser(session)
        _list(session, names)

    # The stage stays as it is while a procedure changes the profile.
    w.rebuilt_with(lambda: coach.flow or (session.chart, link.run, link.profile), build)


def _list(session: Session, names: list[str]) -> None:
    chart = session.chart
    progress = archive.progress(chart) if chart else {}
    notice = ui.label().classes("notice warning")
    steps = {}
    with w.box("pair steps"):
        for number, name in enumerate(names, 1):
            verdict, tone = progress.get(name, ("", "plain"))
            with w.box("card step").props(f"data-procedure={name}"):
                ui.label(str(number)).classes(f"number {tone}")
                with ui.element():
                    with w.box("line"):
                        ui.label(PROCEDURES[name].title).classes("name")
                        ui.label(verdict).classes(f"tag {tone}").visible = bool(verdict)
                    ui.label(PROCEDURES[name].purpose).classes("quiet")
                    obstacle = ui.label().classes("obstacle")
                steps[name] = w.button("Start", partial(_prepare, session, name), True), obstacle

    def update() -> None:
        refusals = {name: session.coach.refusal(name) for name in names}
        reasons = set(refusals.values())
        common = WALKING if WALKING in reasons else reasons.pop() if len(reasons) == 1 else ""
        notice.text, notice.visible = f"{sentence(common)}.", bool(common)
        for name, (start, obstacle) in steps.items():
            start.enabled = bool(chart) and not (refusals[name] or session.is_starting)
            obstacle.text = "" if refusals[name] in ("", common) else f"{sentence(refusals[name])}."

    w.keep_up(update)


def _prepare(session: Session, name: str) -> None:
    """Offer the procedure's options, and start it."""
    procedure = PROCEDURES[name]
    if (chart := session.chart) is None:
        return
    section, fields = _OPTIONS.get(name, ("", ""))
    form = Form(ProtocolSettings, flatten(ProtocolSettings(seed=None).model_dump(mode="json")))

    def begin(short: bool, consent: bool) -> None:
        base = ProtocolSettings.quick() if short else ProtocolSettings(seed=None)
        changed = override(base.model_dump(mode="json"), form.changes())
        session.start(chart, name, validate(ProtocolSettings, changed, "Options"), consent)

    async def start() -> None:
        if await w.attempt(begin, short.value, secure.value):
            window.close()

    async def disarm() -> None:
        await w.attempt(session.request, "disarm")

    with w.dialog(procedure.title) as window:
        ui.label(f"For {chart.code}. {procedure.purpose}").classes("quiet")
        if fields:
            with ui.expansion("Options", icon="tune"):
                form.add(f"{section}.{field}" for field in fields.split())
        short = ui.checkbox("Cut it short, to try it out in the simulation")
        short.visible = bool(fields) and session.is_simulated
        with w.box("notice warning") as warning:
            with w.box("line"):
                ui.label("The leg is armed, so muscle efforts can move it.").classes("grow")
                off = w.button("Disarm it", disarm)
            secure = ui.checkbox("The wearer is seated or has support, and the leg is clear")
        with w.box("line"):
            w.button("Cancel", window.close)
            go = w.button("Begin", start, main=True)

        def update() -> None:
            warning.visible = session.coach.needs_consent(name)
            off.enabled = not session.link.is_walking
            go.enabled = bool(secure.value) or not warning.visible

        secure.on_value_change(update)
        w.keep_up(update)
    window.open()
