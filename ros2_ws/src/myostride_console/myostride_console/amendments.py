"""What is entered for a wearer and read as a graph starts: body, decoder and clearance level."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from myostride.config.profile_files import save_profile
from myostride.errors import InputError
from myostride.protocols.efforts import without_leak
from myostride.protocols.journal import local_now
from myostride.protocols.wearer_file import Physique
from myostride.safety.settings import LevelName
from myostride.settings import validate
from myostride.visits.decoders import load_card
from myostride_console.chart import WearerChart
from myostride_console.session import Session


def enter_physique(session: Session, chart: WearerChart, values: dict[str, Any]) -> None:
    physique = validate(Physique, values | {"at": local_now()}, chart.code)
    rig = session.child.rig if session.child else None

    def save() -> None:
        # The band shows flexion and extension by the profile's side.
        if (profile := chart.profile) and profile.side != physique.side:
            turned = without_leak(profile.model_copy(update={"side": physique.side}))
            save_profile(chart.profile_path, turned)
        chart.update(lambda _: {"physique": physique})
        chart.log("wearer", "Entered", str(physique), figures={"Mass (kg)": physique.mass_kg})

    _amend(session, chart, physique.changes(rig) if rig else {}, save)


def use_decoder(session: Session, chart: WearerChart, name: str) -> None:
    load_card(chart.folder, name)  # it says whose the decoder is
    _use(session, chart, (*chart.file.decoders, name), f"{name} was put to use.")


def earlier_decoder(session: Session, chart: WearerChart) -> None:
    """Go back to the one that was in use before, or to none."""
    if not (used := chart.file.decoders):
        raise InputError("no decoder of this wearer's is in use")
    _use(session, chart, used[:-1], f"Went back to {used[-2] if used[1:] else 'no decoder'}.")


def _use(session: Session, chart: WearerChart, used: tuple[str, ...], text: str) -> None:
    def save() -> None:
        chart.update(lambda _: {"decoders": used})
        chart.log("decoder", "Decoder in use", text)

    model: Path | None = chart.folder.model_path(used[-1]) if used else None
    _amend(session, chart, {"decoder.model": str(model) if model else None}, save, False)


def use_level(session: Session, chart: WearerChart, level: LevelName) -> None:
    def save() -> None:
        chart.update(lambda _: {"level": level})
        chart.log("safety", "Clearance level", f"The leg runs at the {level} level.")

    _amend(session, chart, {"safety.level": level}, save)


def forget_settings(session: Session, chart: WearerChart) -> None:
    """Back to the rig's. It needs no graph, since these settings may be what keeps one from it."""

    def save() -> None:
        chart.update(lambda _: {"kept": {}, "trying": ()})
        chart.log("settings", "Forgotten", "The wearer's settings are the rig's again.")

    _amend(session, chart, None, save)


def _amend(
    session: Session,
    chart: WearerChart,
    changes: Mapping[str, Any] | None,
    save: Callable[[], None],
    calls_modes: bool | None = None,
) -> None:
    """Save, if the graph would run with `changes`, and start it again.

    A graph that another program started goes on as it is, and a banner then says so.
    """
    with session.turn_of(chart):
        if session.child:
            session.starter.make_sure()
            if changes is not None:
                session.starter.try_out(chart, changes)
        save()
        if session.child:
            session.start_again(calls_modes=calls_modes)
