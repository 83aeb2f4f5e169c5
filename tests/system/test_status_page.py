"""The status page in real Chromium."""

import re
import time
from dataclasses import replace

import cv2
import pytest
from playwright.sync_api import expect, sync_playwright

from rigwatch.exporters.fleet import CameraHistory
from rigwatch.exporters.page.wall import PAGE_SIZE
from rigwatch.exporters.server import Access
from tests.support import needs
from tests.support.agent import Agent
from tests.support.fleet import ODD_NAME, ScriptedFleet, camera_status, rig_report, serving
from tests.support.prometheus import Receiver, wait_for
from tests.support.rtsp import RtspServer, rtsp_clip
from tests.support.video import live_scene

NAME = '<script>"&'
MAX_WAIT_MS = 90_000
PHONE = {"width": 360, "height": 740}
expect.set_options(timeout=MAX_WAIT_MS)


@pytest.fixture(scope="module")
def browser():
    program = needs.program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def complaints():
    return []


@pytest.fixture
def page(browser, complaints):
    page = browser.new_page()
    page.set_default_timeout(MAX_WAIT_MS)
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    yield page
    page.close()


def expect_pictures(pictures, count, width):
    """Real pictures of this width, which the placeholder does not have."""
    expect(pictures).to_have_count(count)
    for picture in pictures.all():
        picture.scroll_into_view_if_needed()
        expect(picture).to_have_js_property("naturalWidth", width)


def turned(picture, _):
    matrix = cv2.getRotationMatrix2D((240, 135), 5, 1)
    return cv2.warpAffine(picture, matrix, (480, 270), borderMode=cv2.BORDER_REFLECT)


def test_a_fault_appears_shows_its_pictures_and_clears_once_accepted(tmp_path, page, complaints):
    healthy = rtsp_clip(tmp_path / "healthy.h264", live_scene(4, size=(480, 270)), fps=10)
    knocked = rtsp_clip(tmp_path / "knocked.h264", live_scene(4, size=(480, 270), change=turned), fps=10)
    with RtspServer(camera=healthy) as server:
        rig = {"name": NAME, "source": server.url("camera"), "baseline_seconds": 3, "hold_seconds": 1}
        with Agent(tmp_path, config={"rigs": [rig]}) as agent:
            page.goto(agent.url)
            page.evaluate("window.neverReloaded = true")
            tile = page.get_by_role("link", name=NAME)
            expect(tile).to_contain_text("Healthy")
            expect_pictures(tile.locator("img"), 1, 320)

            server.play("camera", knocked)
            expect(tile).to_contain_text("moved")
            assert page.evaluate("window.neverReloaded")

            tile.click()
            expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
            expect(page.locator("#faults")).to_contain_text("The camera has moved")
            expect_pictures(page.get_by_alt_text(re.compile("^(Normal|Now)")), 2, 480)
            page.locator("#incidents summary").click()
            expect_pictures(page.locator("#incidents img"), 2, 480)

            page.get_by_role("button", name="Accept this view").click()
            page.get_by_role("button", name="Accept", exact=True).click()
            expect(page.locator("#faults")).not_to_contain_text("moved")
            expect(page.locator("#incidents")).to_contain_text("lasted")
            expect(page.locator("h1 + .badge")).to_have_text("Healthy")
            expect(page.locator("#incidents img").first).to_be_visible()
            assert (agent.faults(), complaints) == (set(), [])


def test_500_cameras_by_keyboard(page, complaints):
    fleet = ScriptedFleet(*(rig_report(f"gate {number}") for number in range(499)), rig_report(ODD_NAME))
    with serving(fleet) as url:
        page.goto(url)
        expect(page.locator(".tile")).to_have_count(PAGE_SIZE)
        page.get_by_role("link", name="gate 7 ").focus()
        fleet.put(rig_report("gate 400", "dark"), rig_report("gate 7", "blurred"))
        expect(page.locator(".tile").first).to_contain_text("gate 400")
        expect(page.locator(".tile").nth(1)).to_be_focused()

        page.keyboard.type("/script")
        expect(page.locator(".tile")).to_have_count(1)
        expect(page.get_by_role("searchbox")).to_have_value("script")
        for key in ("Tab", "Tab", "Tab", "Tab", "Enter"):
            page.keyboard.press(key)
        page.wait_for_url("**rig=*")
        page.get_by_role("button", name="Accept this view").press("Enter")
        page.keyboard.press("Enter")
        expect(page.get_by_role("dialog")).to_be_hidden()
        page.get_by_role("button", name="Accept this view").press("Enter")
        for key in ("Tab", "Enter"):
            page.keyboard.press(key)
        expect(page.get_by_role("status")).to_contain_text("Accepted")
        assert (fleet.accepted, complaints) == ([ODD_NAME], [])


def with_a_week(report, faulty_seconds=0):
    thumbnails = tuple(range(int(time.time()) - 55 * 10800, int(time.time()) + 1, 10800))
    history = CameraHistory(600_000, faulty_seconds, thumbnails)
    return replace(report, history=dict.fromkeys(report.status.cameras, history))


@pytest.mark.parametrize("size", [PHONE, {"width": 1280, "height": 720}], ids=["phone", "desk"])
def test_a_snooze_is_set_shown_on_the_wall_and_ended(page, complaints, size):
    fleet = ScriptedFleet(rig_report(ODD_NAME, "dark"), rig_report("soft", "blurred"))
    page.set_viewport_size(size)
    with serving(fleet) as url:
        page.goto(url)
        page.locator(".tile").first.click()
        page.get_by_role("button", name="Snooze").click()
        page.get_by_role("button", name="4 hours").click()
        expect(page.locator("#mutes")).to_contain_text("Snoozed until")
        assert fleet.rigs[ODD_NAME].snoozed_until == pytest.approx(time.time() + 4 * 3600, abs=120)
        page.get_by_role("link", name="All rigs").click()
        expect(page.locator(".tile").last).to_contain_text("Snoozed for")
        page.get_by_role("link", name="1 snoozed").click()
        expect(page.locator(".tile")).to_have_count(1)
        page.locator(".tile").click()
        page.get_by_role("button", name="End the snooze").click()
        expect(page.locator("#mutes")).to_be_hidden()
        assert (fleet.rigs[ODD_NAME].snoozed_until, complaints) == (None, [])


def test_on_a_phone_the_worst_of_200_leads_to_its_lights_and_last_days(page, complaints):
    fleet = ScriptedFleet(*(with_a_week(rig_report(f"gate {number}")) for number in range(199)))
    soft = camera_status("dark", measures={"clarity": 0.2}, notes=("The picture is soft.",), lights=2)
    fleet.put(with_a_week(rig_report("yard", cameras={"yard": soft}), 15_000), rig_report("attic", "down"))
    page.set_viewport_size(PHONE)
    with serving(fleet) as url:
        page.goto(url)
        with page.expect_download() as download:
            page.get_by_role("link", name="CSV").click()
        assert '"yard","yard",0.975,' in download.value.path().read_text()
        page.get_by_label("Order").select_option(label="Lowest clarity")
        expect(page.locator(".tile").first).to_contain_text(
            re.compile(r"yard.*97\.5% healthy.*clarity 0\.20", re.S)
        )
        page.locator(".tile").first.click()
        expect(page.locator(".remark")).to_have_text("The picture is soft.")
        expect_pictures(page.locator(".lights img"), 2, 200)
        lights_asked, pictures_asked = fleet.lights_asked, fleet.pictures_asked
        expect(page.locator(".day")).to_have_count(7)
        expect_pictures(page.locator(".day").nth(3).locator("img"), 8, 160)
        page.locator(".day a").first.click()
        expect(page.locator("#incident-1")).to_have_attribute("open", "")
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        page.get_by_alt_text("Now: yard").scroll_into_view_if_needed()
        wait_for(lambda: fleet.pictures_asked >= pictures_asked + 3)
        # Once more if the ten minutes end just now.
        assert (fleet.lights_asked <= lights_asked + 1, complaints) == (True, [])


def test_a_phone_shows_why_clarity_is_low_and_keeps_a_name_on_its_line(page):
    note = "The picture's clarity is low, mainly because it is heavily compressed."
    cameras = {"loading_bay": camera_status(measures={"clarity": 0.2}, notes=(note,))}
    page.set_viewport_size(PHONE)
    with serving(ScriptedFleet(rig_report("loading_bay", cameras=cameras), rig_report("a"))) as url:
        page.goto(f"{url}/?order=clarity")
        assert page.get_by_text(note).evaluate("text => text.scrollHeight <= text.clientHeight + 1")
        assert len({name.bounding_box()["height"] for name in page.locator(".tile h2").all()}) == 1


def test_nothing_is_wider_than_a_phone(page):
    long = "W" * 128
    cameras = {long: camera_status("blurred"), "b": camera_status("down", reason=long)}
    pairs = {(long, "b"): {"miqm": 0.5}}
    report = with_a_week(rig_report(long, kind="rig", cameras=cameras, labels={"site": long}, pairs=pairs))
    fleet = ScriptedFleet(replace(report, snoozed_until=time.time() + 600, muted=frozenset({"dark"})))
    page.set_viewport_size(PHONE)
    with serving(fleet) as url:
        for path in ("/", f"/?rig={long}"):
            page.goto(url + path)
            assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_the_page_says_when_the_agent_is_gone(page):
    with serving(ScriptedFleet(rig_report("lobby"))) as url:
        page.goto(url)
        expect(page.locator("#offline")).to_be_hidden()
    expect(page.get_by_role("alert")).to_contain_text("has not answered")


def test_signing_in_leads_on_to_the_rig_of_the_link(page):
    with serving(ScriptedFleet(rig_report("lobby")), access=Access("open sesame")) as url:
        page.goto(f"{url}/?rig=lobby")
        page.get_by_label("token").fill("open sesame")
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", level=1)).to_have_text("lobby")
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("Sign in")


def test_a_page_of_another_site_gets_no_picture_and_accepts_nothing(page):
    fleet = ScriptedFleet(rig_report("lobby"))
    with serving(fleet) as url, Receiver() as other_site:
        page.goto(other_site.url)
        loaded = page.evaluate(
            """async (url) => {
                const accept = `${url}/api/v1/rigs/lobby/accept`;
                await fetch(accept, {method: "POST", mode: "no-cors"}).catch(() => {});
                const picture = new Image();
                picture.src = `${url}/ui/picture?rig=lobby&camera=lobby&show=present`;
                return picture.decode().then(() => true, () => false);
            }""",
            url,
        )
    assert (loaded, fleet.accepted, fleet.pictures_asked) == (False, [], 0)
