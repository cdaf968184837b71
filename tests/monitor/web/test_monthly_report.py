"""The monthly report: its figures, its pages, and that an issued one stays."""

import hashlib
import re
from dataclasses import replace
from datetime import UTC, date, datetime

import polars as pl
import pytest
from typer.testing import CliRunner

from benchmarks.hull.cases import START, simulated_case
from fairhull.batch import Batch
from fairhull.cli.main import app
from fairhull.errors import FairhullError
from fairhull.fleet import Fleet
from fairhull.intake.decode import decode
from fairhull.messages import Event
from fairhull.operations.fleet import change_ship
from fairhull.operations.reports import issue_report
from fairhull.pipeline.pipeline import Pipeline
from fairhull.settings import load_settings
from fairhull.sinks import DirectSink
from fairhull.store.backup import restore_backup, write_backup
from fairhull.store.database import open_database, reach_database
from fairhull.web.monthly import document
from fairhull.web.monthly.document import Report, preview
from fairhull.web.monthly.ships import Month, read_months, ships_of
from fairhull_sim import Voyage
from tests.monitor.pipeline.test_trade import Log, load, the_worked_itinerary
from tests.support.office import open_office
from tests.support.page import SCRIPT
from tests.support.services import fresh_database
from tests.support.voyages import fleet_of
from tests.support.worked_cases import worked

JULY, AUGUST, OCTOBER = (Month(date(2024, number, 1)) for number in (7, 8, 10))


def report_of(database, month, owner=""):
    with database.snapshot() as snapshot:
        return Report(month, read_months(snapshot, month, ships_of(snapshot, month, owner)), None)


def text_of(html):
    return " ".join(re.sub(r"<style.*?</style>|<[^>]+>", " ", html, flags=re.DOTALL).split())


@pytest.fixture(scope="module")
def cleaned(timescale_server):
    """A ship that fouls, and is cleaned in August. With it, what was stored when its data ended with July."""
    voyage = Voyage("cleaned", seed=1, start=START, days=305)
    case = simulated_case(voyage, 3 * 3600)
    dock = Event(ship=voyage.id, time="2023-12-31T00:00Z", kind="dry_dock")
    is_early = pl.col("time") < datetime(2024, 8, 1, tzinfo=UTC)
    with fresh_database(timescale_server) as url, open_database(load_settings(database=url)) as database:
        sink = DirectSink(database, Fleet.of([case.ship.model_copy(update={"name": SCRIPT})]))
        sink.send(Batch(case.readings.filter(is_early), events=[dock]))
        sink.idle()
        then = database.query("TABLE fleet_verdicts")[0] | database.query("TABLE ship_cii")[0]
        later = [Event(**row, cost=30_000) for row in case.events.filter(~is_early).to_dicts()]
        sink.send(Batch(case.readings.filter(~is_early), events=later))
        sink.idle()
        yield database, then, voyage


def test_a_month_is_told_as_it_was_at_its_end(cleaned):
    database, then, _ = cleaned
    report = report_of(database, JULY)
    (line,), (today,) = report.lines, database.query("TABLE fleet_verdicts")
    assert then["is_fouled"]
    assert then["advice_sentence"] != today["advice_sentence"]
    assert (line.period.verdict.sentence, line.period.verdict.advice_sentence) == (
        then["sentence"],
        then["advice_sentence"],
    )
    assert line.one.cii["attained"] == pytest.approx(then["attained"], rel=0.001)
    assert max(row["day"] for row in line.one.trend) <= 0
    assert (report.works, report.done_since(line)[:25]) == ([], "Done since: hull cleaning")


def test_the_months_savings_add_up_and_are_near_the_truth(cleaned):
    database, _, voyage = cleaned
    (event,) = database.query("SELECT * FROM ship_events WHERE kind = 'hull_cleaning'")
    months = [report_of(database, AUGUST.plus(n)) for n in range(3)]
    (work,) = months[-1].works
    by_month = [money.value for month in months for money in month.lines[0].period.saved.values()]
    assert sum(by_month) == pytest.approx(event["saved_money"], rel=0.02)
    true_t = (voyage.fuel_under([]) - voyage.fuel_under([event["time"]]))[-31:].sum()
    assert work.saved.low < 600 * true_t < work.saved.high
    assert (work.cost, work.saved_so_far.value) == (30_000, pytest.approx(event["saved_money"], rel=0.05))


def test_ten_ships_print_on_two_or_three_pages(cleaned, page, monkeypatch):
    """Each has advice, two pieces of work and alerts, which is more than most months have."""
    database = cleaned[0]
    fouled, worked_on = (report_of(database, month).lines[0].one for month in (JULY, OCTOBER))
    (event,) = (event for event in worked_on.events if event["kind"] == "hull_cleaning")
    events = [event | {"day": date(2024, 7, day)} for day in (3, 20)]
    ships = [
        replace(fouled, ship=fouled.ship.model_copy(update={"name": f"Northern Star {n}"}), events=events)
        for n in range(10)
    ]
    monkeypatch.setattr(document, "read_months", lambda *_: ships)
    page.set_content(preview(database, JULY).draft.write(None))
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) in (2, 3)
    costs = [int(cell.split()[0].replace(",", "")) for cell in page.locator(".hulls td:last-child").all_inner_texts()]
    assert (len(costs), sum(costs[:-1])) == (11, costs[-1])
    page.set_viewport_size({"width": 320, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_months_add_up_to_the_worked_year(database):
    _, expected, _ = worked("itinerary_three_schemes")
    load(database, the_worked_itinerary().messages)
    august, september = (report_of(database, Month(date(2026, number, 1))).now for number in (8, 9))
    in_all = expected["eu_ets"]["allowances"]
    assert 0 < august.carbon("allowances").value == august.carbon("year_allowances").value < in_all - 100
    assert august.carbon("allowances").value + september.carbon("allowances").value == pytest.approx(in_all, abs=1)
    assert september.carbon("year_balance").value == pytest.approx(expected["fueleu"]["balance_t"], abs=0.5)


# Reports that can be added up by hand


@pytest.fixture
def sailed(database):
    """From 1 March, 288 miles on 25 t a day: ten days, three without data, and on to 2 April. `b` sends nothing."""
    log = Log("2025-03-01T00:00").sail(10, 250)
    log.now = datetime(2025, 3, 14, tzinfo=UTC)
    pipeline = Pipeline(database)
    pipeline.adopt(
        Fleet.of([*fleet_of("a", name=SCRIPT, owner="Alder & Co").ships.values(), *fleet_of("b").ships.values()])
    )
    pipeline.take(decode(log.sail(20, 500).messages, ["a"]))
    pipeline.complete(["a"])
    return database


MARCH = Month(date(2025, 3, 1))


def test_sums_are_those_of_the_reports_and_gaps_are_said(sailed):
    report = report_of(sailed, MARCH)
    assert [report.now.whole(name) for name in ("distance_nm", "fuel_t")] == [28 * 288, 28 * 25]
    html = preview(sailed, MARCH).draft.write(None)
    assert SCRIPT not in html
    for said in (
        "10 % of the month has no fuel figure",
        "No data: 11 to 13 Mar 2025.",
        "up to 31 Mar 2025: b.",
        "Draft",
    ):
        assert said in text_of(html)
    april, may = (text_of(preview(sailed, MARCH.plus(n)).body) for n in (1, 2))
    assert ("Main engine fuel t 700 50" in april, "totals are not compared" in april) == (True, True)
    assert "No data since 3 Apr 2025, so it is in no total." in may


def test_a_price_that_held_only_within_the_month_is_named(sailed):
    prices = [{"from": "2025-03-15", "fuel_price_per_t": 700}, {"from": "2025-03-22", "fuel_price_per_t": 620}]
    change_ship(sailed, "office", "a", {"prices": prices})
    Pipeline(sailed).complete(["a"])
    assert report_of(sailed, MARCH).prices[0].startswith("Fuel is valued at 600 to 700 USD a tonne. The advice")


def test_a_ship_counts_until_it_leaves_and_only_for_its_owner(sailed):
    assert report_of(sailed, MARCH, "alder  & co").not_begun == []
    change_ship(sailed, "office", "a", {"left_fleet": "2025-03-06"})
    Pipeline(sailed).complete(["a"])
    report = report_of(sailed, MARCH)
    assert (report.now.whole("fuel_t"), report.now.coverage_pct) == (125, 100)
    assert report_of(sailed, MARCH.plus(1)).lines == []


def test_an_issued_report_outlasts_corrections_and_a_backup(sailed, timescale_server, tmp_path):
    def command(*arguments):
        return CliRunner().invoke(app, [*arguments, "--database", sailed.conninfo], catch_exceptions=False)

    assert "Draft, not issued" in command("report", "--month", "2025-03").stdout
    first = command("report", "--month", "2025-03", "--issue", "--author", "office").stdout
    assert "Version 1 Issued on" in text_of(first)
    period = ("--since", "2025-03-01", "--before", "2025-03-05T12:00")
    forgotten = command("forget", "--ship", "a", *period)
    assert "The reports issued for 2025-03 stay as they were." in forgotten.stderr
    assert command("report", "--month", "2025-03").stdout == first
    assert "March differs here from its own report (version 1)" in text_of(preview(sailed, MARCH.plus(1)).body)

    draft = preview(sailed, MARCH).draft
    second = text_of(draft.write(issue_report(sailed, "editor", draft, "Four reports\nwere wrong.")[0]))
    for said in ("This version replaces version 1 of", "fuel 600 t (was 700 t)", "Four reports were wrong."):
        assert said in second
    with pytest.raises(FairhullError, match="someone else has just issued"):
        issue_report(sailed, "office", draft)
    assert issue_report(sailed, "office", preview(sailed, MARCH).draft)[1] is False

    write_backup(sailed, tmp_path / "backup.zip")
    with fresh_database(timescale_server) as url, reach_database(load_settings(database=url)) as restored:
        restore_backup(restored, tmp_path / "backup.zip")
        kept = restored.query("SELECT version, replaced, sha256 FROM report_log ORDER BY version")
    assert [(row["version"], row["replaced"]) for row in kept] == [(1, True), (2, False)]
    assert kept[0]["sha256"] == hashlib.sha256(first.encode()).hexdigest()


def test_on_the_page_only_what_was_read_is_issued(sailed):
    with open_office(sailed) as office:
        editor, chosen = office.client(), {"month": "2025-03", "owner": "Alder & Co"}
        assert editor.get("reports").values == {"month": "2025-04", "owner": ""}
        assert "Issue the report" not in office.client("viewer").get("monthly-report", **chosen).text
        read = editor.get("monthly-report", **chosen)
        assert read.submit("Issue the report", {"remark": "x" * 1001}).errors.keys() == {"remark"}
        change_ship(sailed, "office", "a", {"costs": {"fuel_price_per_t": 700}})
        assert "are being recalculated" in read.submit("Issue the report").text
        Pipeline(sailed).complete(["a"])
        again = read.submit("Issue the report", {"remark": SCRIPT})
        assert (again.status, "figures have changed" in again.text, again.values["remark"]) == (422, True, SCRIPT)
        listed = again.submit("Issue the report")
        assert listed.confirmation == "Version 1 is issued."
        issued = listed.follow("Alder & Co, March 2025")
        assert (SCRIPT in issued.html, f"Remark by editor: {SCRIPT}" in issued.text) == (False, True)
        assert listed.follow("Download").response.content == issued.response.content
        assert "Nothing has changed since." in editor.get("monthly-report", **chosen).text
        for wrong in (
            {"month": "2025-13"},
            {"month": "0001-01"},
            {"owner": "Birch"},
            {"version": "2"},
            {"version": "²"},
        ):
            assert editor.get("issued-report", **chosen | {"version": "1"} | wrong).status == 404
    assert sailed.query("SELECT author, action FROM change_log WHERE what = 'report'") == [
        {"author": "editor", "action": "issued"}
    ]


def test_a_month_that_has_not_ended_or_has_no_data_is_not_issued(sailed):
    for month, why in ((Month(datetime.now(UTC).date().replace(day=1)), "has not ended"), (JULY, "no ship has data")):
        with pytest.raises(FairhullError, match=why):
            issue_report(sailed, "office", preview(sailed, month).draft)
