"""What Fairhull needs to know: which questions it asks, and what answering them does."""

import json
import re
from datetime import UTC, date, datetime
from threading import Event

import pytest
from playwright.sync_api import expect

from fairhull.cli.simulated_feed import history
from fairhull.fleet import Fleet, Ship
from fairhull.notices.delivery import preview
from fairhull.operations.events import record_event
from fairhull.pipeline.pipeline import Pipeline
from fairhull.settings import Settings
from fairhull.sinks import DirectSink
from fairhull.store import verdicts
from fairhull.store.database import open_database
from fairhull_sim import Voyage
from tests.support.office import open_office
from tests.support.page import FORMULA, SCRIPT
from tests.support.services import fresh_database
from tests.support.verdict_cases import NOW, add_plan, add_ship, insert

START = datetime(2024, 1, 1, tzinfo=UTC)
CHANGED_AT = datetime(2024, 9, 3, 14, tzinfo=UTC)
UNSURE = (3, -9, 15)


def add_change(connection, ship, size_pct, subject="rise", **more):
    add_ship(connection, ship, UNSURE, fuel_per_excess_t_per_day=20, **more)
    evidence = json.dumps({"since_s": CHANGED_AT.timestamp(), "estimate_pct": size_pct})
    alert = {"ship": ship, "kind": "unexplained_change", "subject": subject, "raised_at": CHANGED_AT}
    insert(connection, "alerts", alert | {"message": "It rose.", "evidence": evidence})


@pytest.fixture(scope="module")
def asked(timescale_server):
    """One ship for each question, and some that must raise none."""
    with fresh_database(timescale_server) as url, open_database(Settings(database=url)) as database:
        with database.transaction() as connection:
            add_change(connection, "a_small", 5, power_source="fuel")
            add_change(connection, "large", -12, "fall", entry={"name": FORMULA + SCRIPT})
            add_change(connection, "sold", 30, entry={"left_fleet": date(2025, 1, 1)})
            add_ship(connection, "guessed", (1, -1, 3))
            guess = {"ship": "guessed", "time": CHANGED_AT, "kind": "hull_cleaning", "source": "detected"}
            insert(connection, "event_effects", guess | {"effect_pct": -9})
            add_ship(connection, "unsure", UNSURE)
            add_plan(connection, "unsure", inspection_worth=41_000)
            add_ship(connection, "joined", (1, -1, 3), reference="start of data")
            add_ship(connection, "fouled", (18, 15, 21))
            window = dict.fromkeys(("clean_from", "clean_until"), NOW.date())
            add_plan(connection, "fouled", advice="clean now", dry_dock_assumed=True, **window)
            add_ship(connection, "known", (1, -1, 3))
            add_ship(connection, "ais", stream="ais", fields=["sog_kn"])
        with open_office(database) as office:
            yield office


@pytest.fixture
def office(asked):
    with asked.database.transaction() as connection:
        for table in ("event_entries", "questions_set_aside", "changes", "pending"):
            connection.execute(f"DELETE FROM {table}")
    decide_again(asked)
    return asked


def decide_again(office):
    with office.database.transaction() as connection:
        verdicts.redo(connection, [ship for (ship,) in connection.execute("SELECT ship FROM ships")])


def listed(office):
    rows = office.client("viewer").get("api/v1/questions").response.json()
    return [(row["ship"], row["topic"]) for row in rows if not row["is_set_aside"]]


def recorded(office):
    return [tuple(row.values()) for row in office.database.query("SELECT kind, time::date, sensor FROM logged_events")]


def test_the_most_valuable_question_comes_first_wherever_the_list_is_shown(office):
    assert listed(office) == [
        *(("large", "unexplained_change"), ("a_small", "unexplained_change"), ("guessed", "detected_cleaning")),
        *(("unsure", "inspection"), ("joined", "last_dry_dock"), ("fouled", "next_dry_dock")),
        ("joined", "trial_curves"),
    ]
    fleet = office.client().get()
    assert (
        f"Fairhull has 7 questions. The first is about {FORMULA}{SCRIPT}: What changed around 3 Sep 2024?" in fleet.text
    )
    page = fleet.follow("Fairhull has 7 questions")
    assert re.findall(r'href="question\?id=(\w+)&amp;topic=(\w+)"', page.html) == listed(office)
    assert (page.text.count("The answer settles:"), SCRIPT in page.html) == (7, False)
    assert f"'{FORMULA}" in office.client().get("api/v1/questions?format=csv").html
    assert "question?id=unsure&topic=inspection" in office.client().get("ship?id=unsure").links.values()


@pytest.mark.parametrize(
    ("ship", "topic", "link", "field"),
    [
        ("unsure", "inspection", "Record the inspection", "rating_hull"),
        ("fouled", "next_dry_dock", "Enter the date", "next_dry_dock"),
        ("joined", "trial_curves", "Enter a trial curve", "draught_m"),
    ],
)
def test_a_question_with_a_form_elsewhere_leads_to_it(office, ship, topic, link, field):
    assert field in office.client().get("question", id=ship, topic=topic).follow(link).values


def test_a_form_has_the_date_and_only_the_causes_that_can_matter(office):
    def causes(page):
        return [given["value"] for _, given in page.tags if given.get("name") == "cause"]

    by_fuel, by_torque = (
        office.client().get("question", id=ship, topic="unexplained_change") for ship in ("a_small", "large")
    )
    assert (by_fuel.values["time"], "cause" in by_fuel.values) == ("2024-09-03", False)
    assert ("fuel_change" in causes(by_fuel), "fuel_change" in causes(by_torque)) == (True, False)
    assert ("hull_cleaning" in causes(by_fuel), causes(by_torque)[0]) == (False, "hull_cleaning")
    assert (list(by_fuel.submit("Record the answer").errors), recorded(office)) == (["cause"], [])
    by_fuel.submit("Record the answer", {"cause": "sensor_calibration:fuel_meter"})
    assert recorded(office) == [("sensor_calibration", CHANGED_AT.date(), "fuel_meter")]
    assert "Being updated" in office.client().get("questions").text

    decide_again(office)  # the alert has stayed open
    said = office.client("viewer").get(by_fuel.address)
    assert "does not explain it: sensor calibration (3 Sep 2024)" in said.text
    assert "cause" not in {name for form in said.forms for name in form.names}


def test_the_date_of_the_last_dry_dock_is_asked_for_until_it_is_given(office):
    form = office.client().get("question?id=joined&topic=last_dry_dock")
    assert list(form.submit("Record the answer").errors) == ["time"]
    form.submit("Record the answer", {"time": "2022-05-01"})
    decide_again(office)
    assert recorded(office) == [("dry_dock", date(2022, 5, 1), None)]
    assert ("joined", "last_dry_dock") not in listed(office)
    assert "no longer open" in office.client().get(form.address).text
    assert form.submit("I do not know").status == 409


def test_the_second_to_answer_is_shown_the_first_answer_and_keeps_their_own(office):
    mine, theirs = (
        office.client(who).get("question?id=guessed&topic=detected_cleaning") for who in ("editor", "office")
    )
    theirs.submit("Record the answer", {"cause": "hull_cleaning"})
    decide_again(office)
    told = mine.submit("Record the answer", {"cause": "retrofit", "note": SCRIPT})
    assert (told.status, len(recorded(office))) == (409, 1)
    assert re.search("office changed this.*Recorded lately 3 Sep 2024 Hull cleaning", told.text)
    assert (told.values["note"], SCRIPT in told.html) == (SCRIPT, False)
    told.submit("Record the answer")
    assert len(recorded(office)) == 2


def test_not_knowing_sets_that_question_aside_but_not_the_alert_or_a_later_question(office):
    large = ("large", "unexplained_change")
    for _ in range(2):
        page = office.client().get("question?id=large&topic=unexplained_change").submit("I do not know")
        assert ("1 question set aside" in page.text, large in listed(office), recorded(office)) == (True, False, [])
        assert "Unexplained change since" in office.client().get("ship?id=large").text
        page.submit("Ask again")
        assert large in listed(office)
    office.client().get("question?id=large&topic=unexplained_change").submit("I do not know")
    office.client().get("question?id=unsure&topic=inspection").submit("Not now")
    decide_again(office)
    assert len(listed(office)) == 5
    with office.database.transaction() as connection:  # as if both had been set aside half a year ago
        connection.execute("UPDATE questions_set_aside SET data_day = data_day - 180, about = about - 180")
    decide_again(office)
    assert len(listed(office)) == 7


def test_a_notice_links_to_its_question_if_the_pages_address_is_known(office):
    def links(page_url):
        notices = preview(office.database, "someone", page_url)
        return [link for notice in notices for link in re.findall(r"http\S+", notice.body)]

    link, _ = sorted(links(office.url))
    assert (links(None), "_" in link) == ([], False)
    assert office.client().get(link).values["time"] == "2024-09-03"


def sail(database, voyage):
    sink = DirectSink(database, Fleet.of([Ship(**voyage.fleet_entry())]))
    for batch in history([voyage], (voyage.start, voyage.end), 3 * 3600, Event()):
        sink.send(batch)
    sink.idle()


def test_answering_an_unexplained_change_in_the_browser_closes_it_and_changes_the_verdict(database, page):
    """A blade of a ship with a clean hull is damaged at sea."""
    voyage = Voyage("damaged-propeller-clean", number=3, seed=1, start=START, days=150)
    sail(database, voyage)
    page.clock.install()
    with open_office(database) as office:
        office.sign_in(page).goto(office.url)
        expect(page.locator(".fleet .badge").first).to_have_text("Cannot tell")
        page.get_by_role("link", name="What changed around").click()
        page.get_by_label("Other lasting change").check()
        page.get_by_label("Note").fill("Hit a log")
        page.get_by_role("button", name="Record the answer").press("Enter")
        expect(page.locator("#updating")).to_contain_text("The results are being updated.")

        Pipeline(database).complete([voyage.id])
        page.clock.fast_forward(5000)
        expect(page.locator(".title .badge")).to_have_text(["Little or no fouling"], timeout=60_000)
        expect(page.locator("#updating")).to_have_count(0)
        assert listed(office) == []


@pytest.mark.long
def test_a_detected_cleaning_books_its_saving_when_confirmed_and_goes_when_denied(database):
    voyage = Voyage("unlogged", seed=1, start=START, days=400)
    sail(database, voyage)
    record_event(database, "a program", {"ship": voyage.id, "kind": "dry_dock", "time": date(2023, 12, 30)})

    def after(cause):
        form = office.client().get("question", id=voyage.id, topic="detected_cleaning")
        form.submit("Record the answer", {"cause": cause})
        Pipeline(database).complete([voyage.id])
        assert (voyage.id, "detected_cleaning") not in listed(office)
        (event,) = database.query("SELECT * FROM ship_events WHERE kind <> 'dry_dock'")
        (verdict,) = database.query("SELECT * FROM fleet_verdicts")
        office.client().get("events", id=voyage.id).follow("Correct").submit("Withdraw")
        Pipeline(database).complete([voyage.id])
        return event, verdict["excess_power_pct"]

    Pipeline(database).complete([voyage.id])
    with open_office(database) as office:
        (cleaning, cleaned_pct), (other, denied_pct) = after("hull_cleaning"), after("other_change")
    assert (cleaning["saved_money"] > 0, other["saved_money"]) == (True, None)
    assert cleaned_pct == pytest.approx(voyage.truth()["excess_power_pct"][-1], abs=4)
    assert denied_pct > cleaned_pct + 5
