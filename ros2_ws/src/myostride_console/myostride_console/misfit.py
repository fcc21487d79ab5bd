"""Whether the running leg is as the wearer's files say."""

from collections.abc import Collection
from pathlib import Path

from myostride.config.rig import Rig
from myostride.pipeline import graph
from myostride.profile import Profile
from myostride.visits.standing import title_of
from myostride_console.chart import WearerChart


def misfit(chart: WearerChart, rig: Rig) -> str:
    """How the leg differs in what it read as it started; empty if it does not."""
    file = chart.file
    if file.physique and not file.physique.fits(rig):
        return f"the leg was not started for {file.physique}"
    if file.mounting and rig.leg and not file.mounting.fits(rig.leg):
        return "the leg was not started with the IMUs' mounting as it has been measured"
    if file.level and file.level != rig.safety.level:
        return f"the leg was not started at the {file.level} level"
    chosen = file.decoders[-1] if file.decoders else ""
    if (
        chosen != running_decoder(chart, rig)
        and graph.MODE_CLASSIFIER.name not in rig.external_nodes
    ):
        return "the leg was started with another decoder than the wearer's"
    return ""


def drift(chart: WearerChart, profile: Profile | None, strays: Collection[str]) -> str:
    """The same for what can change in a run. `strays` are the settings that differ."""
    if profile and chart.profile not in (None, profile):
        return "the leg does not have the wearer's profile"
    if strays:
        return f"the leg does not have the wearer's {', '.join(map(title_of, strays)).lower()}"
    return ""


def running_decoder(chart: WearerChart, rig: Rig) -> str:
    """The name of the wearer's decoder that `rig` has, if it has one of theirs."""
    if rig.decoder.model is None:
        return ""
    place = Path(rig.decoder.model).resolve().parent
    return place.name if place.parent == chart.folder.decoders_path.resolve() else ""
