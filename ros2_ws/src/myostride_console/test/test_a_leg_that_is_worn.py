"""Graphs that somebody may be standing on: one with real drivers, and one of another program's."""

import signal

import psutil
import pytest
from console_support import Clinician, chromium, console
from graph_support import cli, live_graph, own_domain, wait_for
from playwright.sync_api import expect

from myostride.config.rig_files import load_rig
from myostride.protocols.folder import WearerFolder
from myostride.protocols.journal import local_now
from myostride.protocols.wearer_file import (
    Physique,
    WearerFile,
    load_wearer,
    rig_changes,
    save_wearer,
)

EMULATED = ("--config=emulated", "--set=sim.scenario=stand")


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def test_a_leg_with_real_drivers_outlives_the_console_and_the_next_takes_it_over(browser, tmp_path):
    graph = None
    try:
        with own_domain():
            with console(tmp_path, *EMULATED, "--wearer=P01") as server:
                clinician = Clinician(browser, server.url)
                graph = server.graph_process()
                clinician.wait_for_the_graph()
                clinician.go("Decoder")
                clinician.page.get_by_text("The leg follows the labels").click()
                clinician.restarts(lambda: clinician.confirm("Go on"))
                graph = server.graph_process()
                clinician.go("Checks")
                clinician.sees("knows of nothing against it")
                clinician.go("Live")
                clinician.press("Arm")
                clinician.sees(
                    "for P01, at 75 kg. No mass has been entered. It will take each label"
                )
                clinician.page.keyboard.press("6")
                clinician.confirm("Arm")
                clinician.sees("Armed", "state")
                clinician.page.keyboard.type("pain 8 of 9")
                clinician.press("Stand")
                expect(clinician.button("Stand")).to_have_attribute("aria-pressed", "true")
                clinician.go("Health")
                clinician.sees("Label: stand")
                expect(clinician.page.get_by_text("Label: ")).to_have_count(1)
                clinician.go("Wearer")
                clinician.page.get_by_label("Code").fill("P02")
                clinician.press("Choose")
                clinician.sees("The leg is armed; have the wearer sit down")
                clinician.go("Tuning")
                clinician.sees(" V", "gauge-Battery")
                server.process.kill()
            refused = cli("console", "--port=0", *EMULATED, "--wearer=P02", cwd=tmp_path)
            assert "still running for P01, not for P02" in refused.stderr
            with console(tmp_path, *EMULATED) as server:
                clinician = Clinician(browser, server.url)
                clinician.sees("P01", "wearer")
                clinician.sees("The leg follows the labels", "alert")
                assert (graph.is_running(), server.graph_process()) == (True, None)
                clinician.press("Stop")
                clinician.sees("Stopped", "state")
                clinician.go("Wearer")
                clinician.page.get_by_label("Code").fill("P02")
                clinician.press("Choose")
                clinician.sees("the wearer must be seated, or off it")
                clinician.restarts(lambda: clinician.confirm("Go on"))
                clinician.sees("P02", "wearer")
                assert not graph.is_running() or graph.status() == "zombie"
                graph = server.graph_process()
                assert graph.nice() == psutil.Process().nice()
                server.process.send_signal(signal.SIGINT)
                assert server.process.wait(60) == 0
                assert not graph.is_running()  # it was disarmed
    finally:
        if graph and graph.is_running():
            graph.kill()


def test_another_programs_run_has_one_wearer_whatever_becomes_of_the_console(browser, tmp_path):
    first = WearerFolder(tmp_path / "wearers/simulated", "P01")
    body = Physique(mass_kg=90, height_m=1.8, side="right", at=local_now())
    save_wearer(first, WearerFile(code="P01", physique=body, kept={"ankle.swing_deg": 6}))
    with live_graph("--layout=single", "--set=sim.scenario=stand", cwd=tmp_path) as graph:
        with console(tmp_path) as server:
            clinician = Clinician(browser, server.url)
            clinician.wait_for_the_graph()
            clinician.page.get_by_label("Note", exact=True).fill("of nobody")
            clinician.page.keyboard.press("Enter")
            clinician.sees("A note needs a wearer or a recording")
            expect(clinician.page.get_by_label("Note", exact=True)).to_have_value("of nobody")
            clinician.page.goto(server.url + "wearer")
            clinician.page.wait_for_function("window.did_handshake")
            clinician.choose_wearer("P1O")  # a slip, of which nothing is on file
            clinician.choose_wearer("P01")
            clinician.sees("The leg was not started for 90 kg", "alert")
            assert graph.client.setting("ankle.swing_deg") == 6
            clinician.go("Fitting")
            clinician.begin("imu")
            clinician.press("Continue")
            clinician.sees("Saved for this wearer", "stage")
            clinician.go("Live")
            clinician.press("Disarm")
            clinician.press("Arm")
            clinician.confirm("Arm")
            expect(clinician.page.locator(".bg-negative").last).to_contain_text("--wearer P01")
            server.process.kill()
        with console(tmp_path) as server:
            clinician = Clinician(browser, server.url + "wearer")
            clinician.sees("P01", "wearer")
            clinician.page.get_by_label("Code").fill("P02")
            clinician.press("Choose")
            clinician.sees("This run is that of P01")
        graph.client.record(True)
        wait_for(first.bags, "a bag in the wearer's folder")
        assert graph.client.status().state == "disarmed"
    assert [path.name for path in first.path.parent.iterdir()] == ["P01"]
    rig = load_rig("sim")
    rig = rig.changed(rig_changes(first, load_wearer(first), rig))
    assert rig.leg.thigh_imu_deg == pytest.approx(rig.sim.hardware.thigh_tilt_deg, abs=1)
    assert rig.leg.thigh_imu_deg
    assert load_wearer(first).kept == {"ankle.swing_deg": 6}
