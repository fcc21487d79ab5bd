"""A bag in the console, in a real browser."""

from pathlib import Path

from console_support import Clinician, chromium, console
from graph_support import own_domain
from plain_ros import background
from playwright.sync_api import expect

EXAMPLE = Path(__file__).parents[4] / "bags/example"


def test_a_played_bag_is_marked_and_steered_from_the_page(tmp_path):
    with (
        own_domain(),
        background("play", EXAMPLE, "--paused", "--start=1"),
        console(tmp_path) as server,
        chromium() as browser,
    ):
        clinician = Clinician(browser, server.url)
        page, clock = clinician.page, clinician.page.locator(".transport .clock")
        expect(page.get_by_test_id("alert")).to_contain_text("example as it was recorded")
        expect(clock).to_contain_text("1.0 / 4.0 s")
        expect(page.get_by_test_id("state")).to_have_text("Armed")
        expect(clinician.button("Disarm")).to_be_disabled()
        page.locator(".transport .q-slider").click()
        expect(clock).to_contain_text("2.0 / 4.0 s")
        faster = page.locator(".transport button").last
        faster.click()
        expect(faster).to_be_disabled()
        clinician.button("Play").click()
        expect(clock).to_contain_text("4.0 / 4.0 s")
        page.screenshot(path=tmp_path / "played.png")
        clinician.button("Stop").click()
        expect(page.get_by_test_id("verdict")).to_contain_text("there is no leg to stop")
        assert not clinician.errors
