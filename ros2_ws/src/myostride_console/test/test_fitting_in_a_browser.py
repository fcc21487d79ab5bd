"""A seated simulated wearer is fitted and trained, by clicks, on the live graph."""

import signal
import time
from math import radians

import psutil
import pytest
from console_support import LAPTOP, TABLET, Clinician, Wearer, chromium, console
from graph_support import live_graph
from playwright.sync_api import expect

from myostride.config.profile_files import load_profile
from myostride.messages.sim import Effort
from myostride.pipeline import topics as t
from myostride.protocols.records import load_record
from myostride.protocols.screen import Heading
from myostride.sim.trainee import Traits

SEATED = ("--layout=single", "--set=sim.scenario=seated", "--set=control.controller=seated")
BEEP_HZ, SUCCESS_HZ = 880, 1320


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("clinic")


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def graph(browser, folder):
    with live_graph(*SEATED, cwd=folder, namespace="left") as started:
        started.watch(t.BAND_COMMAND)
        yield started


@pytest.fixture(scope="module")
def server(graph, folder):
    with console(folder, "--namespace=left") as started:
        yield started
        assert "Traceback" not in started.log, started.log


@pytest.fixture(scope="module")
def wearer(graph):
    return Wearer(graph.client)


@pytest.fixture(scope="module")
def desk(browser, server):
    clinician = Clinician(browser, server.url + "fitting")
    clinician.page.get_by_text("Follows the procedures").click()  # the test's wearer does that
    clinician.choose_wearer("P07")
    return clinician


@pytest.fixture
def clinician(desk, server):
    yield desk
    own = server.url.removeprefix("http")
    assert [url for url in desk.requests if not url.startswith((f"http{own}", f"ws{own}"))] == []


def wait_for_silence(graph, wearer):
    """Waits until the band has had no cue, and given no pulse, for a second of the graph's time."""
    graph.client.send(t.EFFORT, Effort(stamp_ns=0))

    def silent():
        command = graph.latest[t.BAND_COMMAND]
        quiet = not wearer.pulses or command.stamp_ns - wearer.pulses[-1].stamp_ns > 1e9
        return quiet and command.reason != "cue"

    graph.wait_for(silent, "the band fell silent")


def start_a_long_vibration(clinician, graph, wearer):
    clinician.go("Training")
    clinician.begin("familiarisation", Stimulus=10)
    wearer.play(clinician, until=lambda screen: screen.heading == Heading.FEEL)
    graph.wait_for(lambda: wearer.pulses, "the band vibrated")


def test_a_calibration_is_saved_and_used(clinician, wearer, graph, folder):
    path, before = folder / "wearers/simulated/P07/profile.json", graph.client.profile()
    clinician.go("Fitting")
    clinician.begin("mvc")
    screen = wearer.play(clinician, Traits(strength=0.6))
    assert screen.heading == Heading.DONE, screen.text
    clinician.sees("revision 1", "stage")
    saved = load_profile(path)
    assert (saved.code, saved.revision) == ("P07", 1)
    assert graph.client.profile() == saved
    for name, levels in saved.channels.items():
        assert 0.3 < levels.mvc / before.channels[name].mvc < 0.8
    clinician.press("Close")


def test_a_band_validation_is_blind_and_is_passed(clinician, wearer, folder):
    clinician.go("Training")
    clinician.begin("validation")
    clinician.sees("Get ready", "stage")
    clinician.go("Live")
    clinician.sees("Hidden", "band")
    clinician.go("Training")
    screen = wearer.play(clinician)
    assert (screen.heading, screen.text) == (Heading.DONE, "Passed.")
    record = load_record(folder / "wearers/simulated/P07/validation-1.json")
    assert sorted(trial.shown for trial in record.levels) == list(range(-4, 5))
    right = sum(trial.shown == trial.answered for trial in record.levels)
    clinician.press("Close")
    clinician.go("Wearer")
    clinician.sees(f"{right / 9:.0%} by level")


def test_a_matching_task_is_played_with_the_muscles(clinician, folder):
    clinician.go("Training")
    clinician.begin("matching")
    clinician.press("First person")
    expect(clinician.page.locator(".stage canvas")).to_be_visible()
    # Steering needs quicker eyes than a browser on a busy machine has, so the console's own
    # simulated wearer does it. It too can only feel the band, see the leg and contract.
    clinician.page.get_by_text("Follows the procedures").click()
    clinician.press("Continue")
    clinician.button("Close").wait_for(timeout=200_000)
    clinician.page.get_by_text("Follows the procedures").click()
    clinician.sees("The matching task is complete.", "stage")
    trials = load_record(folder / "wearers/simulated/P07/matching-1.json").matches
    assert sorted(trial.target_deg for trial in trials) == [0, 30, 60, 90]
    matched = [trial for trial in trials if trial.matched]
    assert len(matched) >= 3
    clinician.sees(f"performance {len(matched) / 4:.0%}", "stage")
    assert clinician.page.evaluate("Math.max(...knees)") > radians(70)
    notes = clinician.page.evaluate("notes")
    assert notes.count(SUCCESS_HZ) == len(matched)
    assert notes.count(BEEP_HZ) == 2 * len(trials) + len(matched)  # success has that note too
    clinician.press("Close")


def test_a_setting_is_checked_and_then_used(clinician, graph):
    clinician.go("Settings")
    pulse = clinician.page.get_by_label("Pulse", exact=True)
    pulse.fill("500")
    clinician.press("Apply")
    clinician.sees("feedback.on_ms: must be less than or equal to 50")
    assert graph.client.setting("feedback.on_ms") == 10
    pulse.fill("12")
    clinician.page.get_by_label("Edges").fill("0,1; 0.25, 0.4 0.7")
    clinician.sees("Not yet applied: 2")
    clinician.press("Apply")
    clinician.sees("The settings are in use.")
    assert graph.client.setting("feedback.on_ms") == 12
    assert graph.client.setting("feedback.edges") == [0.1, 0.25, 0.4, 0.7]


def test_every_page_fits_and_keeps_the_stop_button_in_reach(clinician):
    page = clinician.page
    for title in page.locator("nav a > div").all_inner_texts():
        clinician.go(title)
        expect(page.locator("nav a.here")).to_contain_text(title)
        expect(page.locator(".card").first).to_be_visible()
        for size in (TABLET, LAPTOP):
            page.set_viewport_size(size)
            page.evaluate("scrollTo(0, 9999)")
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"], title
            expect(clinician.button("Stop")).to_be_in_viewport(ratio=1)
    assert clinician.errors == []


def test_stop_works_over_a_dialog_and_ends_a_procedure(clinician, wearer, graph):
    start_a_long_vibration(clinician, graph, wearer)
    clinician.press("Stop")
    graph.wait_for_state("stopped")
    clinician.sees("Stopped", "state")
    clinician.sees("Not completed", "stage")
    wait_for_silence(graph, wearer)
    clinician.press("Close")
    clinician.sees("reset it under Live")

    clinician.go("Live")
    clinician.press("Reset")
    clinician.confirm("Reset")
    graph.wait_for_state("disarmed")
    clinician.press("Arm")
    clinician.sees("The leg will begin to move")
    clinician.press("Stop")
    graph.wait_for_state("stopped")
    clinician.confirm("Cancel")
    graph.client.request("reset")
    clinician.sees("Disarmed", "state")


def test_a_frozen_graph_looks_stale_and_a_stop_says_that_it_did_not_arrive(clinician, graph):
    clinician.go("Live")
    clinician.sees("good", "emg")
    graph.process.send_signal(signal.SIGSTOP)
    try:
        clinician.sees("No data from the graph", "alert")
        clinician.sees("No data", "state")
        for panel in ("emg", "leg", "band", "tile-Phase"):
            expect(clinician.page.get_by_test_id(panel)).to_contain_class("stale")
        clinician.press("Stop")
        clinician.sees("The stop did not get through", "verdict")
    finally:
        graph.process.send_signal(signal.SIGCONT)
    clinician.press("Stop")
    clinician.sees("The stop got through", "verdict")
    expect(clinician.page.get_by_test_id("emg")).not_to_contain_class("stale")
    graph.client.request("reset")


def test_the_console_yields_to_the_graph_and_listens_on_loopback_alone(server, graph):
    process = psutil.Process(server.process.pid)
    assert server.url
    lowered = min(psutil.Process(graph.process.pid).nice() + 1, 19)
    working = [thread for thread in process.threads() if thread.user_time > 0.02]
    assert min(psutil.Process(thread.id).nice() for thread in working) >= lowered
    listening = [c for c in process.net_connections() if c.status == psutil.CONN_LISTEN]
    assert [connection.laddr.ip for connection in listening] == ["127.0.0.1"]
    qualities = {
        reader.qos_profile.reliability.name
        for name in t.TOPICS.keys() - {t.EVENTS.name}
        for reader in graph.client.node.get_subscriptions_info_by_topic(f"/left/{name}")
        if reader.node_name == "console"
    }
    assert qualities == {"BEST_EFFORT"}


def test_neither_a_closed_page_nor_a_killed_console_leaves_the_band_buzzing(
    clinician, wearer, graph, server
):
    start_a_long_vibration(clinician, graph, wearer)
    clinician.page.goto("about:blank")
    wait_for_silence(graph, wearer)
    clinician.page.goto(server.url + "training")
    clinician.sees("The page was closed", "stage")
    clinician.press("Close")

    start_a_long_vibration(clinician, graph, wearer)
    server.process.kill()
    server.process.wait()
    killed_ns = time.time_ns()
    wait_for_silence(graph, wearer)
    assert wearer.pulses[-1].stamp_ns < killed_ns + 1e9
    clinician.sees("The connection to the console is lost", "alert")
    clinician.press("Stop")
    clinician.sees("The stop did not get through", "verdict")
