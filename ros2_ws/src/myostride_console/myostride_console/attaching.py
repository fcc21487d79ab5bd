"""Giving a wearer to a run that another program started."""

from myostride.errors import MyostrideError
from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride.protocols.flow import profile_to_use
from myostride.protocols.precautions import WALKING
from myostride_console.chart import WearerChart
from myostride_console.link import GraphLink
from myostride_console.starter import ARMED
from myostride_ros.parameters import BAGS, WEARER


def attach(link: GraphLink, chart: WearerChart, before: WearerChart | None, is_tuned: bool) -> None:
    """Give the live run the wearer's profile and settings, unless it has been another's.

    A wearer of whom nothing is on file was a slip of the finger, and can be replaced.
    """
    client, rig = link.client, link.rig
    assert rig is not None
    is_other = link.wearer not in ("", chart.code)
    if is_other and (link.began_for or before is None or before.folder.path.exists()):
        raise MyostrideError(f"this run is that of {link.wearer}; start it again for {chart.code}")
    if not link.wearer and (link.is_recording or is_tuned):
        raise MyostrideError("first end the recording, and undo the changed settings")
    own = chart.file.settings.items()
    settings = {key: value for key, value in own if client.setting(key) != value}
    changes_the_leg = settings or chart.profile not in (None, link.profile)
    if link.is_armed and rig.drives_a_leg and (changes_the_leg or link.wearer != chart.code):
        raise MyostrideError(ARMED)
    if link.is_walking and changes_the_leg:
        raise MyostrideError(WALKING)
    profile_to_use(client, rig, chart.code, chart.profile_path)
    if link.label and link.wearer != chart.code:
        client.withdraw(t.EVENTS)
        client.label("")
    file_under(link, chart)
    client.change(settings)


def file_under(link: GraphLink, chart: WearerChart) -> None:
    """See to it that the run's next bag is the wearer's, and in their folder."""
    values = {BAGS: str(chart.folder.bags_path.absolute()), WEARER: chart.code}
    link.client.set_parameters(graph.RECORDER.name, values)
    link.wearer = chart.code
