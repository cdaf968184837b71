"""The page and the report in Chromium."""

import re
from contextlib import closing
from datetime import UTC, datetime, timedelta
from threading import Event
from urllib.parse import urlencode

import numpy as np
import pytest
from playwright.sync_api import expect

from fairhull.batch import Batch
from fairhull.cli.simulated_feed import history
from fairhull.fleet import Fleet, Ship
from fairhull.messages import RollRecord
from fairhull.settings import Settings
from fairhull.sinks import DirectSink
from fairhull.store.database import open_database
from fairhull.web.server import Server
from fairhull_sim import Voyage
from tests.support.page import FORMULA, QUOTE, SCRIPT, get
from tests.support.services import wait_until

expect.set_options(timeout=60_000)
PHONE = {"width": 320, "height": 740}


def drawn(page, chart):
    """The traces that plotly holds for a chart, by name."""
    expect(page.locator(f"#{chart} .scatterlayer .trace").first).to_be_attached()
    traces = page.locator(f"#{chart}").evaluate("chart => chart.data.map(({name, x, y}) => ({name, x, y}))")
    return {trace["name"]: trace for trace in traces}


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def refresh(page):
    page.clock.fast_forward(5000)


def test_the_fleet_says_which_ship_needs_attention_how_sure_that_is_and_what_it_costs(page, site, voyages):
    page.goto(site)
    rows = page.locator(".fleet tbody tr")
    assert rows.locator("a").all_inner_texts() == [SCRIPT, QUOTE, FORMULA]
    assert rows.first.locator(".badge").all_inner_texts() == ["Fouling over the limit"]
    assert rows.last.locator(".badge").all_inner_texts() == ["No data"]
    expect(page.locator("h1")).to_have_text("1 of 3 ships needs attention")
    expect(page.locator(".bar")).to_contain_text("Data ends 26 Oct 2024")
    excess, low, high = map(float, re.findall(r"[\d.]+", rows.first.locator(".excess").inner_text())[:3])
    expect(rows.first.locator(".excess")).to_contain_text("start of data, 1 Jan 2024")
    assert low < excess < high
    assert excess == pytest.approx(voyages[0].truth()["excess_power_pct"][-1], abs=5)
    expect(rows.first.locator('[data-label="Cost a day"]')).to_have_text(re.compile(r"[\d,]+ USD\s+[\d,]+ to [\d,]+"))


def test_one_click_shows_why(page, site, voyages):
    page.goto(site)
    page.locator(".fleet tbody tr").first.click()
    expect(page.locator("h1")).to_have_text(SCRIPT)
    assert list(drawn(page, "hull")) == ["Excess power", "95 % interval", "Alert limit"]
    assert list(drawn(page, "power"))[:2] == ["Expected, as at the start of data", "Measured"]
    assert all(drawn(page, chart) for chart in ("log", "torque", "iso"))
    expect(page.locator(".lead")).to_contain_text("Reference: start of data, 1 Jan 2024")
    expect(page.get_by_role("row", name="In port or at anchor")).to_be_visible()

    traces = drawn(page, "speed-power")
    recent, curve = traces["Last 30 days"], traces["As at the start of data"]
    above_pct = 100 * np.median(recent["y"] / np.interp(recent["x"], curve["x"], curve["y"]) - 1)
    assert above_pct == pytest.approx(voyages[0].truth()["excess_power_pct"][-15], abs=5)


def test_a_cleaning_is_marked_and_measured(page, site):
    page.goto(site)
    page.get_by_role("link", name=QUOTE).click()
    expect(page.locator("h1")).to_have_text(QUOTE)
    expect(page.locator("#hull .annotation")).to_have_text("Hull cleaning")
    expect(page.get_by_role("row", name="Hull cleaning")).to_contain_text(re.compile(r"−\d+\.\d points"))


def test_a_chosen_period_survives_an_update_and_limits_the_downloads(page, site):
    page.clock.install()
    page.goto(site + "ship?id=steady-1")
    assert drawn(page, "hull")["Excess power"]["x"][0] < "2024-02"
    for name, query in [("3 months", "period=3m"), ("30 days", "power=30d")]:
        page.get_by_role("link", name=name, exact=True).last.press("Enter")
        expect(page.locator("[aria-current]", has_text=name).last).to_be_focused()
        assert query in page.url
    page.get_by_text("Download the figures").press("Enter")
    page.locator("h1").evaluate("heading => heading.textContent = 'old'")
    refresh(page)
    expect(page.locator("h1")).to_have_text(SCRIPT)
    days = drawn(page, "hull")["Excess power"]["x"]
    assert (days[0], days[-1]) == ("2024-07-28", "2024-10-26")
    assert drawn(page, "power")["Measured"]["x"][0] < "2024-09-29"
    with page.expect_download() as download:
        page.get_by_role("link", name="Daily figures: miles, fuel, CO₂ and hull as CSV").click()
    lines = download.value.path().read_text().splitlines()
    assert (len(lines), lines[1][:19]) == (1 + 91, "2024-07-28,steady-1")


def first_day(page, chart="hull"):
    return page.locator(f"#{chart}").evaluate("chart => chart.layout.xaxis.range[0].slice(0, 10)")


def expect_first_day(page, day):
    wait_until(lambda: first_day(page).startswith(day))


def test_a_zoom_outlasts_an_update_and_is_undone_to_the_chosen_period(page, site):
    page.clock.install()
    page.goto(site + "ship?id=steady-1")
    three_months, plot = page.get_by_role("link", name="3 months").last, page.locator("#hull .nsewdrag")
    drawn(page, "hull")
    three_months.click()
    expect_first_day(page, "2024-07-28")
    for undo in (lambda: plot.dblclick(force=True), three_months.click):
        plot.drag_to(plot, source_position={"x": 250, "y": 99}, target_position={"x": 700, "y": 99}, force=True)
        expect_first_day(page, "2024-08")
        page.evaluate("hull.dataset.figure += ' '")  # as if the data had changed
        refresh(page)
        wait_until(lambda: not page.locator("#hull").get_attribute("data-figure").endswith(" "))
        assert first_day(page) > "2024-08"
        undo()
        expect_first_day(page, "2024-07-28")


def test_a_touch_screen_zooms_with_buttons(browser, site):
    with closing(browser.new_context(viewport={"width": 390, "height": 800}, has_touch=True, is_mobile=True)) as phone:
        page = phone.new_page()
        page.goto(site + "ship?id=steady-1&period=3m")
        drawn(page, "hull")
        expect(page.locator(".zoom").first).to_have_css("opacity", "1")
        # Half of the 90 days up to 26 October, a quarter of them, and that moved by half its width.
        steps = [("Zoom in", "09-11"), ("Zoom in", "10-03"), ("Move left", "09-22"), ("Reset the zoom", "07-28")]
        for name, day in [*steps, ("Zoom out", "07-28"), ("Move right", "07-28")]:
            page.get_by_role("group", name="Zoom: Excess power over time").get_by_label(name).tap()
            assert first_day(page) == f"2024-{day}"


def test_charts_that_failed_to_load_say_so_and_come_back(page, site):
    page.clock.install()
    page.route("**/plotly.js", lambda route: route.abort(), times=1)
    page.goto(site + "ship?id=steady-1")
    wait_until(lambda: "could not be loaded" in page.evaluate("getComputedStyle(hull, '::before').content"))
    refresh(page)
    assert drawn(page, "hull")
    assert page.evaluate("getComputedStyle(hull, '::before').content") == "none"


@pytest.mark.parametrize("path", ["", "ship?id=steady-1"])
def test_nothing_is_cut_off_on_a4(page, site, path):
    page.goto(site + path)
    expect(page.locator(".chart:not(.js-plotly-plot)")).to_have_count(0)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 725, "height": 1000})  # 210 mm less the margins
    assert page.locator(".card").evaluate_all("cards => cards.filter(one => one.scrollWidth > one.clientWidth)") == []
    assert fits(page)


@pytest.mark.parametrize("path", ["", "ship?" + urlencode({"id": QUOTE, "period": "12m"})])
def test_every_download_answers(page, site, path):
    page.goto(site + path)
    links = page.locator("#downloads a[href$=json]").evaluate_all("links => links.map(link => link.href)")
    assert len(links) >= 6
    assert {get(link, "HEAD")[0] for link in links} == {200}


@pytest.mark.parametrize("path", ["", "ship?id=steady-1", "ship?id=clean-3", "ship?id=nobody"])
def test_a_phone_needs_no_sideways_scrolling(page, site, path):
    page.set_viewport_size(PHONE)
    page.goto(site + path)
    expect(page.locator(".chart:not(.js-plotly-plot)")).to_have_count(0)
    assert fits(page)


def test_the_report_stands_alone_and_prints(page, site, tmp_path):
    page.goto(site + "ship?id=steady-1")
    with page.expect_download() as download:
        page.get_by_role("link", name="Printable report").click()
    report = tmp_path / download.value.suggested_filename
    download.value.save_as(report)
    requests = []
    page.goto("about:blank")
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    expect(page.locator("h1")).to_have_text(SCRIPT)
    assert all(drawn(page, chart) for chart in ("hull", "power", "speed-power"))
    assert requests == [(tmp_path / "steady-1.html").as_uri()]
    assert fits(page)
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 7


def test_an_empty_page_fills_by_itself_and_says_when_it_stops(page, timescale, free_port):
    now = datetime.now(UTC)
    voyage = Voyage("clean", start=now - timedelta(hours=6), days=1)
    page.clock.install()
    with (
        open_database(Settings(database=timescale)) as store,
        closing(Server("127.0.0.1", free_port, Settings())) as server,
        server.showing(store),
    ):

        def sail(since, until):
            for batch in history([voyage], (since, until), 60, Event()):
                sink.send(batch)
            sink.idle()
            refresh(page)

        page.goto(server.url)
        expect(page.locator("h1")).to_have_text("No ships yet")
        sink = DirectSink(store, Fleet.of([Ship(**voyage.fleet_entry())]))
        refresh(page)
        page.get_by_role("link", name=voyage.name).click()
        expect(page.locator(".lead")).to_have_text("Nothing has been received from this ship yet.")

        sail(voyage.start, now - timedelta(hours=2))
        expect(page.locator(".lead")).to_contain_text("Not enough data yet")
        expect(page.locator(".tiles")).to_have_count(0)
        before = drawn(page, "power")["Measured"]["x"][-1]

        roll_deg = 3 * np.sin(2 * np.pi * np.arange(0, 1800, 0.5) / 20)
        sink.send(Batch(rolls=[RollRecord(ship=voyage.id, time=now, interval_s=0.5, roll_deg=roll_deg.tolist())]))
        sail(now - timedelta(hours=2), now)
        expect(page.locator(".bar")).to_contain_text("Live")
        expect(page.get_by_role("row", name="Metacentric height")).to_be_visible()
        assert drawn(page, "power")["Measured"]["x"][-1] > before
        expect(page.locator("#stale")).to_be_hidden()
    refresh(page)
    expect(page.locator("#stale")).to_be_visible()
    expect(page.locator(".bar .live")).to_be_hidden()
