"""The decoder page: the course, training, and which decoder is in use."""

import time
from functools import partial
from pathlib import Path

from nicegui import ui

from myostride.control.registry import usable_controllers
from myostride.errors import InputError
from myostride.messages.base import NS_PER_S
from myostride.training.course import GUIDE, CourseRecord
from myostride.visits.bag_results import BagResult
from myostride.visits.decoders import DecoderCard, load_card
from myostride_console import amendments
from myostride_console.chart import WearerChart
from myostride_console.misfit import running_decoder
from myostride_console.pages import widgets as w
from myostride_console.pages.recording import label_buttons, record_button
from myostride_console.pages.restarting import with_a_restart
from myostride_console.pages.simulator import simulator_bar
from myostride_console.pages.wearer import chooser
from myostride_console.session import Session
from myostride_console.wording import Tone, full_sentence, words

_WEAK, _VERY_WEAK = 0.1, 0.25
"""Shares of a mode's time that are missed."""
_CALLING = (
    "The leg takes each label for its mode, so a late or wrong label is a wrong mode. "
    "Any decoder is left out meanwhile."
)
_DEAF = (
    "The controller {} does not use modes, so neither labels nor a decoder change what the leg "
    "does. Choose another under Settings."
)


def page(session: Session) -> None:
    w.heading("Decoder", "It tells the leg what the wearer does. Each wearer needs their own.")
    w.rebuilt_with(lambda: session.chart, partial(_steps, session))
    simulator_bar(session)


def _steps(session: Session) -> None:
    if (chart := session.chart) is None:
        chooser(session)
        return
    left_out: set[str] = set()
    rounds = _Rounds(session, chart)
    with w.box("pair"):
        with w.card("1. Record the course"):
            _course(session, rounds, left_out)
        with w.box("stack"):
            with w.card("2. Train"):
                w.rebuilt_with(lambda: list(rounds()), partial(_choice, rounds, left_out))
                _training(session, rounds, left_out)
            with w.card("3. Put a decoder to use"):
                w.rebuilt_with(
                    lambda: (chart.version, session.tuner.controller, session.link.run),
                    partial(_decoders, session, chart),
                )


class _Rounds:
    """The wearer's recordings that a decoder can learn from."""

    def __init__(self, session: Session, chart: WearerChart) -> None:
        self.chart = chart
        self.visits = partial(session.workshop.visits, chart)

    def __call__(self) -> dict[Path, BagResult]:
        days = visits.days.values() if (visits := self.visits()) else ()
        return {bag: r for day in days for bag, r in day.results.items() if r and r.has_modes}


def _course(session: Session, rounds: _Rounds, left_out: set[str]) -> None:
    for paragraph in GUIDE:
        ui.label(paragraph).classes("quiet")
    if session.child:
        _calling_switch(session)
    with w.box("line"):
        record_button(session)
    label_buttons(session)
    bars = {}
    with w.box("coverage"):
        for mode in CourseRecord().modes:
            ui.label(words(mode))
            bar = ui.linear_progress(show_value=False, size="10px").props("rounded")
            bars[mode] = bar, ui.label().classes("quiet").props(f"data-mode={mode}")

    def update() -> None:
        chosen = (result for bag, result in rounds().items() if bag.name not in left_out)
        course = CourseRecord([*(each for r in chosen for each in r.labels), *_so_far(session)])
        for mode, (bar, text) in bars.items():
            own = course.modes[mode]
            bar.value = round(min(own.share, 1.0), 2)
            text.text = words(str(own).removeprefix(f"{mode} has "))

    w.keep_up(update, 0.5)


def _so_far(session: Session) -> list[tuple[str, float]]:
    """The labels of the recording that is open, each with its seconds."""
    link = session.link
    if not link.is_recording:
        return []
    marks = sorted((e.stamp_ns, e.text) for e in link.events if e.kind == "label")
    starts = [max(stamp_ns, session.recording_since_ns) for stamp_ns, _ in marks]
    spans = zip(marks, starts, [*starts[1:], time.time_ns()], strict=False)
    return [(label, (end - start) / NS_PER_S) for (_, label), start, end in spans]


def _calling_switch(session: Session) -> None:
    async def turn(on: bool) -> None:
        await with_a_restart(
            session, "Start the leg again?", partial(session.start_again, calls_modes=on)
        )

    w.switch("The leg follows the labels", turn, lambda: session.link.calls_modes)
    notice = ui.label().classes("notice warning")

    def update() -> None:
        notice.visible = session.link.calls_modes
        notice.text = _CALLING if _uses_modes(session) else _DEAF.format(session.tuner.controller)

    w.keep_up(update)


def _uses_modes(session: Session) -> bool:
    controller = usable_controllers().get(session.tuner.controller)
    return controller is None or controller.uses_modes


def _choice(rounds: _Rounds, left_out: set[str]) -> None:
    if not rounds():
        ui.label("There is no labelled recording yet.").classes("quiet")
    began = visits.began if (visits := rounds.visits()) else {}
    for bag, result in rounds().items():
        text = f"{began[bag]:%Y-%m-%d %H:%M:%S}, {result.duration_s:.0f} s: {result.labelled}"
        tick = ui.checkbox(text, value=bag.name not in left_out).props("dense data-testid=round")
        tick.on_value_change(partial(left_out.symmetric_difference_update, {bag.name}))


def _training(session: Session, rounds: _Rounds, left_out: set[str]) -> None:
    workshop, chart = session.workshop, rounds.chart

    def chosen() -> list[str]:
        return [bag.name for bag in rounds() if bag.name not in left_out]

    def cancel() -> None:
        if workshop.training:
            workshop.training.cancel()

    with w.box("line"):
        train = w.button("Train", lambda: w.attempt(workshop.train, chart, chosen()), main=True)
        stop = w.button("Cancel", cancel)
        bar = ui.linear_progress(show_value=False, size="10px").classes("grow").props("rounded")
        bar.props('aria-label="Training"')
    failure = ui.label().classes("notice warning")

    def update() -> None:
        job = workshop.training
        is_busy, is_own = bool(job and job.is_running), bool(job and job.chart is chart)
        train.enabled = bool(chosen()) and not is_busy
        stop.visible = bar.visible = is_busy and is_own
        bar.value = round(job.done, 2) if job else 0.0
        failure.text = f"Not trained: {job.error}." if job and is_own and job.error else ""
        failure.visible = bool(failure.text)

    w.keep_up(update)


def _decoders(session: Session, chart: WearerChart) -> None:
    used, names = chart.file.decoders, chart.folder.decoders()
    if names and not _uses_modes(session):
        ui.label(_DEAF.format(session.tuner.controller)).classes("notice warning")
    if not names:
        ui.label("None has been trained yet.").classes("quiet")
    for name in reversed(names):
        with w.box("decoder stack").props("data-testid=decoder"):
            try:
                _decoder(session, chart, name, load_card(chart.folder, name), used[-1:] == (name,))
            except InputError as error:
                ui.label(full_sentence(str(error))).classes("notice warning")
    if used:
        title = "Go back to the earlier decoder" if used[1:] else "Go back to no decoder"
        back = partial(with_a_restart, session, f"{title}?", amendments.earlier_decoder)
        w.button(title, partial(back, session, chart, done="Done."))


def _decoder(
    session: Session, chart: WearerChart, name: str, card: DecoderCard, in_use: bool
) -> None:
    async def use() -> None:
        lacking = [mode for mode in CourseRecord().modes if mode not in card.modes]
        doubts = [f"It never decides: {', '.join(map(words, lacking)).lower()}."] * bool(lacking)
        text = " ".join([str(card), *doubts, "Try it first with support in reach."])
        if await w.confirm("Put this decoder to use?", text, "Put to use"):
            action = (amendments.use_decoder, session, chart, name)
            await with_a_restart(session, "Start the leg again?", *action, done="It is saved.")

    with w.box("line"):
        ui.label(f"{card.at:%Y-%m-%d %H:%M:%S}").classes("name grow")
        if in_use:
            runs = (rig := session.link.rig) and running_decoder(chart, rig) == name
            ui.label("In use" if runs else "Chosen, but not running").classes(
                f"tag {'good' if runs else 'warning'}"
            )
        else:
            w.button("Put to use", use)
    ui.label(str(card))
    with w.box("line"):
        for mode, share in sorted(card.missed.items(), key=lambda item: -item[1]):
            tone: Tone = "good" if share < _WEAK else "warning" if share < _VERY_WEAK else "bad"
            ui.label(f"{words(mode)}: {share:.0%} missed").classes(f"tag {tone}")
    for note in card.notes:
        ui.label(note).classes("quiet")
