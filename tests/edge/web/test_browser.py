"""The page in a real browser."""

import re
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from algorithms.results import VITAL_FIELDS, Event
from edge.settings.model import WebAddress
from edge.web.server import MAX_VIEWERS
from hal.simulator import FrontEnd, Scene, still, vacant
from tests.edge.web.browser import CHROMIUM, DESKTOP, PHONE, chromium
from tests.edge.web.unit import DEADLINE_S, Unit, request

SITTER = Scene([still(600)])
COLOURED_PIXELS = """canvas => {
  if (!canvas.width) return 0;
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const coloured = (at) => data[at + 3] > 99 && Math.abs(data[at] - data[at + 2]) > 50;
  return data.filter((_, at) => at % 4 === 0 && coloured(at)).length;
}"""

expect.set_options(timeout=1000 * DEADLINE_S)


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("chromium is not installed")
    with chromium() as browser:
        yield browser


@pytest.fixture
def tab(browser):
    """At a phone's size. A script's error, or a request to anywhere else, fails the test."""
    tab, faults = browser.new_page(viewport=PHONE), []
    tab.set_default_timeout(1000 * DEADLINE_S)
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
    tab.on("request", lambda sent: sent.url.startswith("http://127.0.0.1:") or faults.append(sent.url))
    yield tab
    tab.close()
    assert faults == []


def wait_until_drawn(tab, *names):
    for name in names:
        tab.wait_for_function(f"() => ({COLOURED_PIXELS})(document.getElementById('{name}')) > 30")


def fits(tab):
    return tab.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize("size", [{"width": 320, "height": 568}, PHONE, DESKTOP], ids=str)
def test_everything_is_drawn_and_the_answer_is_on_the_first_screen(tab, size):
    tab.set_viewport_size(size)
    with Unit(SITTER) as unit:
        unit.play(130)
        tab.goto(unit.url)
        expect(tab.locator("#findings li")).to_have_count(9)
        expect(tab.locator("#grade")).to_have_text("Good")
        expect(tab.locator("#occupancy")).to_have_text("Occupied")
        assert int(tab.inner_text("#hr_bpm")) == pytest.approx(unit.summaries[-1]["hr_bpm"], abs=0.5)
        expect(tab.locator("#notice")).to_contain_text("Simulated")
        expect(tab.locator("#span")).to_have_text("The last 5 minutes")
        for name in ("occupancy", "hr_bpm", "breath_rate_bpm", "rmssd_ms", "to-aim"):
            expect(tab.locator(f"#{name}")).to_be_in_viewport(ratio=1)
        wait_until_drawn(tab, "breathing", "cardiac", "average-beat", "states", "hr_bpm-history")
        assert fits(tab) and tab.locator("#percent").is_hidden()
        tab.click("#to-aim")
        wait_until_drawn(tab, "iq", "trace")
        expect(tab.locator("#advice")).to_be_in_viewport(ratio=1)
        assert fits(tab)


def test_it_says_why_a_figure_is_missing_and_when_the_signal_is_gone(tab):
    with Unit(Scene([still(20), still(20, fault="flat")])) as unit:
        unit.play(20)
        reasons = {"reason": "weak_signal", "breath_reason": "paused", "hrv_reason": "imprecise"}
        unit.page.add_summary(unit.summaries[-1] | {"occupied": True} | dict.fromkeys(VITAL_FIELDS) | reasons)
        tab.goto(unit.url)
        expect(tab.locator("#answer dd.note")).to_have_text(
            ["heartbeat too faint", "a pause in the breathing", "beats not timed precisely enough"]
        )
        expect(tab.locator("#trouble")).to_be_hidden()
        unit.play(5)
        expect(tab.locator("#trouble:visible")).to_contain_text("Check the radar's supply")


def test_it_follows_the_room_and_forgets_who_has_left(tab):
    with Unit(Scene([vacant(30), still(70), vacant(200)])) as unit:
        tab.goto(unit.url)
        expect(tab.locator("#grade")).to_have_text("Starting")
        unit.play(30)
        expect(tab.locator("#grade")).to_have_text("Nobody in view")
        unit.play(10)  # at first, an arrival is a movement
        expect(tab.locator("#grade")).to_have_text("Good")
        unit.play(60)
        expect(tab.locator("#hr_bpm")).to_have_text(re.compile(r"\d\d"))
        unit.play(190)
        expect(tab.locator("#occupancy")).to_have_text("Vacant")
        expect(tab.locator("#hr_bpm")).to_have_text("\N{EN DASH}")
        expect(tab.locator("#cardiac")).to_be_hidden()
        unit.page.add_event(Event(290.0, "occupied", True))
        expect(tab.locator("#motion")).to_have_text("Moving")
        expect(tab.locator("#advice")).to_contain_text("sit still")


def test_one_channel_has_a_trace_but_no_iq_figure(tab):
    with Unit(Scene([still(10)], FrontEnd(channels=1, rate_hz=36))) as unit:
        unit.play(5)
        tab.goto(f"{unit.url}#aim")
        wait_until_drawn(tab, "trace")
        expect(tab.locator("#iq")).to_be_hidden()


def test_names_stay_text(tab):
    name, area = "<img src=x onerror=alert(1)>Küche</script>", "W" * 64
    with Unit(SITTER, name=name, area=area) as unit:
        tab.goto(unit.url)
        expect(tab.locator("h1")).to_have_text(name)
        expect(tab.locator("#area")).to_have_text(area)
        assert tab.locator("img").count() == 0 and fits(tab)


def test_occupancy_only_shows_the_meter_and_no_wave_or_vital_sign(tab):
    with Unit(SITTER, occupancy_only=True) as unit:
        unit.play(70)
        tab.goto(unit.url)
        expect(tab.locator("#findings li")).to_have_count(8)
        expect(tab.locator("#grade")).to_have_text("Good")
        assert [canvas.get_attribute("id") for canvas in tab.locator("canvas:visible").all()] == ["states"]
        shown = tab.inner_text("body")
        tab.click("#to-aim")
        expect(tab.locator("#meter")).to_be_visible()
        assert tab.locator("canvas:visible").count() == 0
        assert not re.search("bpm|heart|breath|RMSSD", shown + tab.inner_text("body"), re.IGNORECASE)


def test_the_token_is_asked_for(tab):
    with Unit(SITTER, web_token="a b+c&d") as unit:
        tab.goto(unit.url)
        tab.fill("#token", "a b+c&d")
        tab.click("button")
        expect(tab.locator("#grade")).to_have_text("Starting")


def test_it_says_when_the_unit_is_gone_or_full_and_comes_back_by_itself(tab):
    with Unit(SITTER) as unit, ExitStack() as others:
        unit.play(40)
        for _ in range(MAX_VIEWERS):
            others.enter_context(request(unit.port, "/events"))
        tab.goto(unit.url)
        expect(tab.locator("#link")).to_contain_text("Too many others")
        others.close()
        expect(tab.locator("#occupancy")).to_have_text("Occupied")
    expect(tab.locator("#link")).to_contain_text("No word from the unit")
    expect(tab.locator("#occupancy")).to_have_text("Unknown")
    with Unit(SITTER, web=WebAddress("127.0.0.1", unit.port), name="Back"):
        expect(tab.locator("h1")).to_have_text("Back")
        expect(tab.locator("#link")).to_be_hidden()
