"""`myostride console --config`: a walking simulation that the console starts and ends itself."""

import http.client
import signal
import socket
from urllib.parse import urlsplit

import psutil
import pytest
from console_support import Clinician, chromium, console
from graph_support import cli, own_domain, read_bag, wait_for
from playwright.sync_api import expect

from myostride.config.profile_files import load_profile, save_profile
from myostride.pipeline import topics as t
from myostride.profile import ChannelCalibration, Profile
from myostride_ros.client import GraphClient

MARKUP = "<img src=x onerror=alert(1)> {{ 6 * 7 }} `${1}` </script>"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
SOCKETS = ("/feed", "/_nicegui_ws/socket.io/?EIO=4&transport=websocket")


def profile_with(mvc):
    levels = ChannelCalibration(rest=4e-6, mvc=mvc, walk_peak=1.5e-4)
    return Profile(code="P01", channels={"biceps_femoris": levels, "rectus_femoris": levels})


def is_gone(process):
    return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clinic")
    for mvc in (4e-4, 5e-4):
        save_profile(folder / "wearers/simulated/P01/profile.json", profile_with(mvc))
    return folder


@pytest.fixture(scope="module")
def server(folder):
    options = ("--config=sim", "--set=layout=single", "--wearer=P01")
    with own_domain(), console(folder, *options) as started:
        yield started
        assert "Traceback" not in started.log, started.log


@pytest.fixture(scope="module")
def clinician(server):
    with chromium() as browser:
        yield Clinician(browser, server.url + "fitting")


def answer(server, method, path, headers):
    """The console's response to a request, which goes to the console whatever its headers say."""
    connection = http.client.HTTPConnection(urlsplit(server.url).netloc, timeout=60)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    connection.close()
    return response


def test_other_origins_and_host_names_are_refused(server):
    port = urlsplit(server.url).port
    own, rebound = f"http://127.0.0.1:{port}", f"other.invalid:{port}"
    strangers = (
        {"Origin": "http://other.invalid"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Host": rebound, "Origin": f"http://{rebound}"},
        {"Host": rebound},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"},
    )
    for headers in strangers:
        assert answer(server, "GET", "/", headers).status == 403, headers
        assert answer(server, "POST", "/stop", headers).status == 403, headers
        for path in SOCKETS:
            assert answer(server, "GET", path, UPGRADE | headers).status == 403, (path, headers)
    for path in SOCKETS:
        assert answer(server, "GET", path, UPGRADE | {"Origin": own}).status == 101
    page = answer(server, "GET", "/", {"Host": f"localhost:{port}"})
    assert page.status == 200
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]


def test_what_would_distract_is_refused_while_the_wearer_walks(clinician):
    clinician.sees("P01", "wearer")
    clinician.sees("The wearer is walking")
    expect(clinician.start_button("walk_peak")).to_be_enabled()
    for procedure in ("mvc", "perception", "leak"):
        expect(clinician.start_button(procedure)).to_be_disabled()
    clinician.go("Wearer")
    clinician.press("Go back to it")
    clinician.confirm("Go back")
    expect(clinician.page.locator(".q-notification")).to_contain_text("The wearer is walking")


def test_labels_and_notes_reach_the_bag_and_typed_text_stays_text(clinician, folder):
    page = clinician.page
    page.get_by_label("Code").fill("<i>Ann</i>")
    clinician.press("Choose")
    clinician.sees("'<i>Ann</i>' is no wearer's code")
    clinician.go("Live")
    clinician.press("Record")
    clinician.sees("bags/")
    clinician.press("Ramp up")
    expect(clinician.button("Ramp up")).to_have_attribute("aria-pressed", "true")
    page.get_by_label("Note", exact=True).fill(MARKUP)
    page.keyboard.press("Enter")
    clinician.sees(f"Noted: {MARKUP}")
    page.get_by_text("Vibration").click()
    clinician.sees("Switched off", "band")
    clinician.press("End recording")
    expect(clinician.button("Record")).to_be_visible()
    clinician.go("Health")
    page.reload()  # a page that is built on the server takes another way than a change to it
    clinician.sees(f"Note: {MARKUP}")
    assert page.locator("img[src=x]").count() == 0
    assert clinician.errors == []
    (bag,) = (folder / "wearers/simulated/P01/bags").iterdir()
    wait_for((bag / "metadata.yaml").exists, "the bag to be closed")
    events = [(event.kind, event.text) for event in read_bag(bag, t.EVENTS)[t.EVENTS]]
    assert {("label", "ramp_up"), ("note", MARKUP)} <= set(events)


def test_the_wearer_sits_down_and_an_earlier_profile_is_restored(clinician, server, folder):
    walking = server.graph_process()
    clinician.go("Fitting")
    clinician.press("Sits")
    clinician.sees("Extensor")
    expect(clinician.start_button("mvc")).to_be_enabled()
    assert is_gone(walking)
    assert server.graph_process().nice() == psutil.Process().nice()
    clinician.go("Wearer")
    clinician.press("Go back to it")
    clinician.confirm("Go back")
    clinician.sees("Revision 3, in use")
    saved = load_profile(folder / "wearers/simulated/P01/profile.json")
    assert saved.channels == profile_with(4e-4).channels
    with GraphClient(timeout_s=60) as client:
        assert client.profile() == saved


def test_ctrl_c_ends_the_graph_too(server):
    assert server.url
    graph = server.graph_process()
    server.process.send_signal(signal.SIGINT)
    assert server.process.wait(60) == 0
    assert is_gone(graph)


def test_a_killed_console_takes_its_graph_along(tmp_path):
    with own_domain(), console(tmp_path, "--config=sim", "--set=layout=single") as server:
        graph = wait_for(server.graph_process, "the graph to be started")
        server.process.kill()
        wait_for(lambda: is_gone(graph), "the graph to end")


def test_a_graph_that_cannot_start_ends_the_console_with_its_reason(tmp_path):
    with own_domain():
        done = cli(
            "console", "--port=0", "--config=sim", "--set=decoder.model=no.json", cwd=tmp_path
        )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert "no.json" in done.stderr


def test_bad_options_get_one_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for options, cause in (
            (["--set", "wearer.mass_kg=90"], "--set: needs --config"),
            (["--port", "70000"], "from 0 to 65535"),
            (["--port", taken.getsockname()[1]], "already in use"),
            (["--port=0", "--config=sim", "--wearer=../x1"], "is no wearer's code"),
        ):
            done = cli("console", *options, cwd=tmp_path)
            assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
            assert cause in done.stderr
