"""What the console makes of the graph's messages, and when it ends a procedure."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from graph_support import live_graph, own_domain, wait_for
from plain_ros import plain_node
from wearer_support import Clinic

from myostride.errors import MyostrideError
from myostride.hardware import EmgSettings
from myostride.messages.control import GaitEstimate, GaitState
from myostride.messages.decoding import ModeEstimate
from myostride.messages.leg import JointTarget
from myostride.messages.safety import SafetyStatus
from myostride.messages.signals import SampleBlock
from myostride.pipeline import topics as t
from myostride.protocols.catalogue import PROCEDURES
from myostride.protocols.settings import ProtocolSettings
from myostride.settings import flatten
from myostride_console import status
from myostride_console.coach import Coach
from myostride_console.link import GraphLink
from myostride_console.pages.procedures import _OPTIONS
from myostride_console.traces import Traces
from myostride_ros.client import GraphClient


def gait(heel_strikes):
    return GaitState(
        stamp_ns=time.time_ns(),
        phase="late_stance",
        mode="walk",
        in_stance=True,
        heel_strikes=heel_strikes,
        neural=True,
        knee=JointTarget(),
        **dict.fromkeys(("knee_rad", "ankle_rad", "ankle_rad_s", "load_n"), 0.0),
    )


def test_mode_confidence_and_walking_are_read_and_then_go_stale():
    with own_domain(), GraphClient() as client:
        link = GraphLink(client)

        def shows(title, value, detail, *messages):
            for topic, message in messages:
                client.send(topic, message)
            link.poll()
            reading = status.readings(link)[title]
            return reading["value"] == value and reading["detail"].startswith(detail)

        sure = ModeEstimate(stamp_ns=0, mode="ramp_up", confidence=0.97, rejected=False)
        unsure = ModeEstimate(stamp_ns=0, mode="walk", confidence=0.4, rejected=True)
        standing = (t.GAIT, gait(0))
        wait_for(
            lambda: shows("Mode", "Walk", "97% confident of ramp up", standing, (t.MODE, sure))
        )
        wait_for(lambda: shows("Mode", "Walk", "Held: only 40%", standing, (t.MODE, unsure)))
        wait_for(lambda: shows("Phase", "Late stance", "1 strides", (t.GAIT, gait(1))))
        assert not link.is_walking
        strikes = iter(range(2, 100_000))
        wait_for(lambda: shows("Phase", "", "", (t.GAIT, gait(next(strikes)))) or link.is_walking)
        estimate = GaitEstimate(stamp_ns=0, phase=0.42, cadence_hz=1, speed_m_s=1.2, slope_rad=-0.1)
        estimated = (t.GAIT, gait(7)), (t.GAIT_ESTIMATE, estimate)
        detail = "7 strides, 1.2 m/s, slope -6°"
        wait_for(lambda: shows("Phase", "42% of the stride", detail, *estimated))
        wait_for(lambda: shows("Phase", "No data", "None for"))


def test_a_bag_that_is_played_beside_a_run_is_not_shown():
    example, began_ns, seen = Path(__file__).parents[4] / "bags/example", time.time_ns(), []
    with (
        live_graph("--layout=single", "--set=sim.scenario=stand") as live,
        plain_node("rosbag2_player") as player,
        ThreadPoolExecutor() as pool,
    ):
        link = GraphLink(live.client)
        live.wait_for_state("armed", "degraded")
        playing = pool.submit(player.play, example)
        live.wait_for(lambda: seen.extend(link.poll()) or playing.done(), "the bag had played")
        playing.result()
        assert live.finish()["foreign"].keys() >= {"leg/state", "gait/state", "emg/raw"}
    assert {t.LEG_STATE, t.GAIT, t.EMG, t.SAFETY_STATUS} <= {topic for topic, _ in seen}
    assert not {topic.name for topic, m in seen if not began_ns < m.stamp_ns < time.time_ns()}


def test_traces_put_the_roles_first_keep_the_peaks_and_give_each_point_once():
    names = tuple("abcdefgh")
    traces = Traces()
    traces.show(EmgSettings(channels=names, flexor="h", extensor="g", drive="h"), None)
    assert traces.names == tuple("hgabcd")
    samples = np.full((20, 8), 2.0, np.float32)
    samples[3:5, 7] += (0.5, -0.5)
    shape = {"first_sample": 0, "rate_hz": 2000.0, "channels": names, "units": ("V",) * 8}
    traces.add(SampleBlock(stamp_ns=10**9, samples=samples, **shape))
    traces.add(SampleBlock(stamp_ns=2 * 10**9, samples=samples * np.nan, **shape))
    cursor, points = traces.since(0)
    assert points == [[1.0, [-0.5, 0, 0, 0, 0, 0], [0.5, 0, 0, 0, 0, 0]]]
    assert traces.since(cursor) == (cursor, [])


def test_every_procedure_offers_options_that_exist():
    known = flatten(ProtocolSettings().model_dump())
    assert _OPTIONS.keys() == {name for name, p in PROCEDURES.items() if p.section}
    for section, names in _OPTIONS.values():
        assert {f"{section}.{name}" for name in names.split()} <= known.keys()


@pytest.fixture
def link(tmp_path):
    """A link whose readings the test sets, to a graph in lock-step."""
    clinic = Clinic(tmp_path)
    link = SimpleNamespace(client=clinic, rig=clinic.rig(), run=1, silence_s=0.0, status=None)
    link.is_live, link.is_walking = True, False
    link.fresh, link.latest = lambda _: None, lambda _: link.status
    return link


def test_walking_or_an_armed_leg_without_consent_refuses_a_procedure(link, tmp_path):
    coach, arguments = Coach(link), ("P1", tmp_path, ProtocolSettings())
    link.status, link.is_walking = SafetyStatus(stamp_ns=0, state="armed"), True
    with pytest.raises(MyostrideError, match="is walking"):
        coach.start("validation", *arguments, consent=True)
    link.is_walking = False
    with pytest.raises(MyostrideError, match="is armed"):
        coach.start("validation", *arguments, consent=False)
    coach.start("validation", *arguments, consent=True)
    with pytest.raises(MyostrideError, match="another procedure"):
        coach.start("mvc", *arguments, consent=True)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"silence_s": 6.0}, "the graph has gone"),
        ({"run": 2}, "the graph has gone"),
    ],
)
def test_a_vibrating_procedure_ends_and_frees_the_band(link, tmp_path, change, reason):
    coach = Coach(link)
    coach.start("familiarisation", "P1", tmp_path, ProtocolSettings(), consent=False)
    coach.tick(watched=True)
    question = coach.flow.screen.question
    coach.answer(question.id, "Continue")
    coach.tick(watched=True)
    assert link.client.messages(t.BAND_CUE)[-1].pattern == "level"
    vars(link).update(change)
    coach.tick(watched=True)
    assert (coach.is_running, coach.interruption) == (False, reason)
    assert link.client.messages(t.BAND_CUE)[-1].pattern == "release"
