"""What a ship's page says: the decision, and ships with little data."""

import re
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial
from threading import Event

import pytest
from playwright.sync_api import expect

from fairhull.batch import Batch
from fairhull.cli.simulated_feed import as_ship, demo_fleet, dry_docks, history
from fairhull.fleet import Fleet
from fairhull.settings import Settings
from fairhull.sinks import DirectSink
from fairhull.store.database import open_database
from fairhull.web.server import Server
from fairhull_sim import Voyage
from tests.support.office import Client
from tests.support.page import QUOTE
from tests.support.services import free_port, fresh_database

START = datetime(2024, 1, 1, tzinfo=UTC)
DAYS = 70


@pytest.fixture(scope="module")
def sparse_store(timescale_server):
    """A ship with a data log, her sister on noon reports and AIS, and a ship on AIS alone."""
    first, *_, by_reports, on_ais = demo_fleet(START)
    by_reports.ais = partial(Voyage.ais, by_reports)
    fleet = [first, by_reports, on_ais]
    with fresh_database(timescale_server) as url, open_database(Settings(database=url)) as database:
        sink = DirectSink(database, Fleet.of(map(as_ship, fleet)))
        sink.send(Batch(events=dry_docks(fleet)))
        for batch in history(fleet, (START, START + timedelta(days=DAYS)), 3600, Event()):
            sink.send(batch)
        sink.idle()
        yield database


@pytest.fixture(scope="module")
def sparse_site(sparse_store):
    with closing(Server("127.0.0.1", free_port(), Settings())) as server, server.showing(sparse_store):
        yield server.url


def amounts(locator):
    found = re.findall(r"(\d[\d,.]*)(\sM\b)?", locator.inner_text())
    return [float(digits.replace(",", "")) * (1e6 if millions else 1) for digits, millions in found]


def test_the_decision_comes_first_with_its_saving_assumptions_and_forecast(page, site, store):
    (plan,) = store.query("SELECT * FROM ship_plans WHERE ship = 'steady-1'")
    page.goto(site + "ship?id=steady-1")
    decision = page.locator("main .card").first
    expect(decision.locator("h2")).to_have_text(re.compile("Clean (now|later)"))
    assert amounts(decision.locator("dd").last) == pytest.approx(
        [plan["next_saving"], abs(plan["next_saving_low"]), plan["next_saving_high"]], rel=0.05
    )
    expect(decision).to_contain_text(plan["assumptions"])
    expect(decision.locator(".legendtext")).to_contain_text(["If not cleaned", "As advised", "Cleaning window"])
    expect(decision.locator(".annotation")).to_have_text("Dry dock (assumed)")
    for panel in ("promises", "voyages", "cii"):
        expect(page.locator(f"#{panel} tbody tr").first).to_be_visible()


def test_past_work_stands_beside_its_cost(page, site, voyages):
    page.goto(site)
    page.get_by_role("link", name=QUOTE).click()
    (cleaned_at,) = voyages[1].events()["time"].astype("datetime64[D]").tolist()
    days = (voyages[1].end.date() - cleaned_at).days - 1
    expect(page.locator("#upkeep dd").first).to_contain_text(f"{days} days")
    expect(page.locator("#upkeep .remark")).to_contain_text(f"It cost {voyages[1].cleaning_cost:,.0f} USD, and")


def test_a_ship_on_noon_reports_is_told_in_reports_and_set_against_her_sister(page, sparse_site):
    page.goto(sparse_site + "ship?id=noon-reports-8")
    text = page.locator("main").text_content()
    assert "days in reports" in text
    assert "Reports of the last year" in text
    assert not re.search("ten-minute|half-day", text, re.I)
    screened = page.locator("tr:has(meter) td:nth-of-type(2)").all_inner_texts()
    assert 30 <= sum(map(int, screened)) < 50  # a noon report a day, with arrivals and departures, and no AIS
    page.locator("#sisters").get_by_role("link", name="Amber Petrel").click()
    expect(page.locator("h1")).to_have_text("Amber Petrel")


def test_a_ship_on_ais_alone_gets_estimates_and_no_promise_of_a_verdict(page, sparse_site, sparse_store):
    page.goto(sparse_site + "ship?id=ais-alone-9")
    expect(page.locator(".lead")).to_contain_text("Only AIS is received, so the hull cannot be judged")
    assert not re.search("not enough|in reports", page.locator("main").text_content(), re.I)
    _, fuel_t, co2_t, _ = (amounts(tile)[0] for tile in page.locator(".tiles dd").all())
    expect(page.locator(".lead")).to_contain_text("can be far too low")
    month = sparse_store.query("SELECT * FROM ship_day_totals WHERE ship = 'ais-alone-9' AND day >= '2024-02-10'")
    assert fuel_t == pytest.approx(sum(day["fuel_t"] for day in month), rel=0.05)
    assert co2_t > 3.1 * fuel_t > 0  # the main engine's fuel alone gives 3.114 t a tonne


def downloaded(page, title):
    (link,) = (given["href"] for _, given in page.tags if given.get("aria-label") == f"{title} as JSON")
    return page.client.get(link).response.json()


DAILY = "Daily figures: miles, fuel, CO₂ and hull"


def test_the_downloaded_days_add_up_to_the_year_on_the_page(site, store):
    (year,) = store.query("SELECT * FROM fleet_verdicts WHERE ship = 'steady-1'")
    page = Client(site).get("ship", id="steady-1")
    days = downloaded(page, DAILY)
    assert sum(day["fouling_cost"] or 0 for day in days) == pytest.approx(year["fouling_cost_this_year"], rel=1e-3)
    assert {day["fouling_is_proven"] for day in days} == {None, False, True}
    for day, estimate in zip(days, downloaded(page, "All daily estimates, proven or not"), strict=True):
        assert day["extra_cost_per_day"] == (estimate["extra_cost_per_day"] if estimate["fouling_is_proven"] else None)


def test_a_download_withholds_what_the_page_calls_not_proven(sparse_site):
    page = Client(sparse_site).get("ship", id="noon-reports-8")
    assert "Money not proven" in page.text
    days = downloaded(page, DAILY)
    assert {day[name] for day in days for name in ("fouling_cost", "extra_cost_per_day", "fouling_class")} == {None}
    assert days[-1]["fouling_is_proven"] is False


def test_a_ship_on_ais_alone_has_its_fuel_chart_to_download_and_no_empty_table(sparse_site):
    page = Client(sparse_site).get("ship", id="ais-alone-9")
    assert (
        sum(bool(day["fuel_t"] and day["co2_t"] and day["distance_nm"]) for day in downloaded(page, DAILY)) > DAYS / 2
    )
    assert "All daily estimates" not in page.text


def test_a_period_downloads_what_began_earlier_and_lasted_into_it(site):
    page = Client(site).get("ship", id="steady-1", period="3m")
    (alert,) = (alert for alert in downloaded(page, "Alerts") if alert["kind"] == "hull_degraded")
    first, second, *_ = downloaded(page, "Voyages")
    assert max(alert["raised_at"], first["departed_at"]) < "2024-07-28" < second["departed_at"]
    assert page.client.get("api/v1/alerts", ship="steady-1", since="2024-07-28").response.json() == []
    assert page.client.get("api/v1/alerts", overlap="yes").response.json()["parameter"] == "overlap"


@pytest.mark.parametrize(("period", "first"), [("3m", "28 Jul"), ("", "1 Jan")])
def test_a_report_names_its_period(site, period, first):
    assert f"cover {first} to 26 Oct 2024" in Client(site).get("report", id="steady-1", period=period).text


def test_the_page_names_no_key_of_the_fleet_file(site, sparse_site):
    pages = [Client(site).get("ship?id=steady-1"), *(Client(sparse_site).get(to) for to in ("", "ship?id=ais-alone-9"))]
    assert [re.findall(r"\w+_\w+", page.text) for page in pages] == [[], [], []]
