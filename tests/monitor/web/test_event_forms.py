"""Recording, correcting and withdrawing events, inspections and stops on the page, with people's mistakes."""

import base64
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from fairhull.event_kinds import EVENT_KINDS
from fairhull.operations.events import record_event
from fairhull.operations.loads import forget_period
from fairhull.pipeline.pipeline import Pipeline
from fairhull.settings import Settings
from fairhull.store import attachments
from fairhull.store.backup import restore_backup, write_backup
from fairhull.store.database import open_database, reach_database
from tests.monitor.pipeline.test_trade import Log, load
from tests.support.office import open_office
from tests.support.page import SCRIPT
from tests.support.services import fresh_database

PNG = base64.b64decode(  # one pixel
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
)
PDF = b"%PDF-1.4\n" + bytes(range(256))
HOSTILE = f'">{SCRIPT}<img src=x>'
DAY = datetime(2026, 3, 14, tzinfo=UTC)
NEW = "event?id=a&kind="


@pytest.fixture(scope="module")
def served(timescale_server):
    """A tanker that loads in Santos, stops where no position is given, and discharges in Rotterdam."""
    log = Log().stay("BRSSZ", draught_m=7).stay("BRSSZ").sail(4, 100).stay(None, days=2).sail(4, 100)
    log.stay("NLRTM").stay("NLRTM", draught_m=7).sail(2, 40, draught_m=7).stay(None, draught_m=7).stay(None)
    with fresh_database(timescale_server) as url, open_database(Settings(database=url)) as database:
        load(database, log.sail(4, 100).stay("USNYC").stay("USNYC", draught_m=7).messages, name=HOSTILE)
        with open_office(database) as office:
            yield office


@pytest.fixture
def office(served):
    with served.database.transaction() as connection:
        connection.execute("DELETE FROM event_entries; DELETE FROM attachments; DELETE FROM changes")
    return served


def stored(office, *columns):
    rows = office.database.query("SELECT * FROM logged_events ORDER BY time, kind, zone NULLS FIRST")
    return [tuple(row[column] for column in columns) for row in rows]


def correction(office, who="editor"):
    return office.client(who).get("events?id=a").follow("Correct")


def is_text(page):
    return not any(tag == "img" and given["src"] == "x" for tag, given in page.tags) and SCRIPT not in page.html


@pytest.mark.parametrize(
    ("kind", "details"),
    [
        *((kind, {"cost"}) for kind in ("hull_cleaning", "propeller_polish", "retrofit", "engine_overhaul")),
        *((kind, set()) for kind in ("fuel_change", "trade_change", "other_change")),
        ("dry_dock", {"cost", "coating"}),
        ("sensor_calibration", {"cost", "sensor"}),
        ("excluded_period", {"until"}),
    ],
)
def test_a_date_alone_records_a_kind_which_can_then_be_corrected_and_withdrawn(office, kind, details):
    form = office.client().get("events?id=a").follow(EVENT_KINDS[kind].title)
    assert form.forms[-1].names == {"time", "clock", "note", *details}
    listed = office.client().get(NEW + kind, back="events?id=a").submit("Save", {"time": "2026-03-14"})
    assert listed.confirmation == f"Recorded: {EVENT_KINDS[kind].title.lower()}, 14 Mar 2026."
    assert stored(office, "kind", "time") == [(kind, DAY)]

    office.client().get(listed.links["Correct"], back="events?id=a").submit(
        "Save", {"time": "2026-03-13", "clock": "08:30"}
    )
    assert stored(office, "time") == [(datetime(2026, 3, 13, 8, 30, tzinfo=UTC),)]
    office.client().get(correction(office).address, back="events?id=a").submit("Withdraw")
    assert stored(office) == []
    assert {row["author"] for row in office.database.query("SELECT author FROM change_log")} == {"editor"}


def test_details_are_kept_as_typed_and_stay_text(office):
    typed = {"time": "2026-03-14", "cost": "480 000", "coating": HOSTILE, "note": HOSTILE}
    ship = office.client().get(NEW + "dry_dock").submit("Save", typed)
    assert stored(office, "cost", "coating", "note") == [(480_000, HOSTILE, HOSTILE)]
    assert ship.address == "ship?id=a"
    assert "The results are being updated." in ship.text
    assert "Since dry dock 164 days" in ship.text
    form = ship.follow("Correct")
    assert form.values["coating"] == HOSTILE
    assert all(map(is_text, (ship, form, ship.follow("Record an event"))))
    viewer = office.client("viewer").get("ship?id=a")
    assert not {"Correct", "Record an event", "Hull cleaning"} & {*viewer.links, *viewer.follow("Events").links}


def test_a_cost_may_have_thousands_and_a_cover_its_unit(office):
    typed = {"time": "2026-03-14", "cost": "24,500", "rating_hull": "30/", "cover_hull": "30 %"}
    office.client().get(NEW + "hull_inspection").submit("Save", typed)
    assert stored(office, "cost", "cover_pct") == [(24_500, 30)]
    later = DAY + timedelta(days=1)
    record_event(office.database, "a program", {"ship": "a", "kind": "retrofit", "time": later, "cost": 24.125})
    correction(office).submit("Save", {"note": "A duct"})
    assert stored(office, "cost")[1] == (24.125,)


def test_a_new_price_starts_on_the_day_of_the_advice(office):
    (ship,) = office.database.query("SELECT day FROM fleet_verdicts")
    assert ship["day"] < datetime.now(UTC).date()
    assert {office.client().get(page).values["from"] for page in ("prices", "prices?id=a")} == {str(ship["day"])}


def test_the_last_day_of_a_period_is_part_of_it_and_an_untouched_time_keeps_its_seconds(office):
    office.client().get(NEW + "excluded_period").submit("Save", {"time": "2026-03-14", "until": "2026-03-20"})
    assert stored(office, "until") == [(DAY + timedelta(days=7),)]
    assert correction(office).values["until"] == "2026-03-20"
    exact = {"time": DAY + timedelta(days=30, seconds=3725), "until": DAY + timedelta(days=31, seconds=7)}
    record_event(office.database, "a program", {"ship": "a", "kind": "excluded_period", **exact})
    correction(office).submit("Save", {"note": "Ice"})
    assert stored(office, "time", "until", "note")[1] == (*exact.values(), "Ice")


@pytest.mark.parametrize(
    ("kind", "typed", "field", "words"),
    [
        ("hull_cleaning", {"time": ""}, "time", "Fill this in"),
        ("hull_cleaning", {"time": "14.3.2026"}, "time", "year-month-day"),
        ("hull_cleaning", {"time": f"{datetime.now(UTC) + timedelta(days=9):%Y-%m-%d}"}, "time", "in the future"),
        ("hull_cleaning", {"time": "0026-03-14"}, "time", "or later"),
        ("hull_cleaning", {"clock": "25:00"}, "clock", "such as 14:30"),
        ("hull_cleaning", {"cost": "28k"}, "cost", "only a number"),
        ("hull_cleaning", {"cost": "-1"}, "cost", "negative"),
        ("hull_cleaning", {"note": "x" * 501}, "note", "500 characters"),
        ("sensor_calibration", {"sensor": "radar"}, "sensor", "speed_log"),
        ("excluded_period", {"until": "2026-03-13"}, "until", "on or after the first day"),
        ("excluded_period", {"until": "9999-12-31"}, "until", "not far ahead"),
        ("hull_inspection", {}, "rating_hull", "at least one zone"),
        ("hull_inspection", {"rating_bow": "nan/"}, "rating_bow", "from the list"),
        ("hull_inspection", {"rating_hull": "/2", "cover_hull": "10"}, "cover_hull", "goes with a Navy rating"),
        ("hull_inspection", {"rating_sides": "30/", "cover_sides": "140"}, "cover_sides", "0 to 100"),
        ("port_call", {"cargo": "yes"}, "find", "Name the port"),
        ("port_call", {"find": "Rotterdam"}, "cargo", "whether cargo was worked"),
        ("port_call", {"find": "Xyzzyville", "cargo": "yes"}, "find", "No port has this name"),
    ],
)
def test_a_mistake_is_told_at_its_field_and_nothing_typed_is_lost(office, kind, typed, field, words):
    typed = {"time": "2026-03-14", "note": "Kept"} | typed
    refused = office.client().get(NEW + kind).submit("Save", typed)
    assert (refused.status, list(refused.errors), stored(office)) == (422, [field], [])
    assert words in refused.errors[field]
    assert refused.values["note"] == typed["note"]


@pytest.mark.parametrize(
    "address",
    ["events?id=b", NEW + "party", NEW + "dry_dock&event=0", "inspection?id=a&at=soon", "stops?id=a&before=0001-01-01",
     "inspection?id=a&at=2026-03-14T00:00Z", "stop?id=a&at=2020-01-01T00:00Z", "attachment?id=a&file=../../x%00"],
)  # fmt: skip
def test_what_does_not_exist_is_not_found(office, address):
    assert office.client().get(address).status == 404


def test_a_second_entry_for_a_day_does_not_replace_the_first(office):
    first, second = (office.client(who).get(NEW + "hull_cleaning") for who in ("editor", "office"))
    first.submit("Save", {"time": "2026-03-14", "cost": "28000"})
    assert "already" in second.submit("Save", {"time": "2026-03-14", "clock": "10:00"}).errors["time"]
    assert stored(office, "cost") == [(28_000,)]


def test_two_who_correct_one_event_are_told_and_neither_loses_work(office):
    record_event(office.database, "a program", {"ship": "a", "kind": "dry_dock", "time": DAY})
    mine, theirs, to_withdraw = correction(office), correction(office, "office"), correction(office)
    theirs.submit("Save", {"cost": "900", "coating": "Silicone"})
    told = mine.submit("Save", {"cost": "800"})
    assert (to_withdraw.submit("Withdraw").status, told.status) == (409, 409)
    assert "office saved: 900" in told.text
    told.submit("Save")
    assert stored(office, "cost", "coating") == [(800, "Silicone")]

    mine = correction(office)
    correction(office, "office").submit("Withdraw")
    told = mine.submit("Save", {"note": "It did happen"})
    assert (told.status, "It has been withdrawn" in told.text, stored(office)) == (409, True, [])
    told.submit("Save")
    assert stored(office, "cost", "note") == [(800, "It did happen")]


# Inspections


def inspect(office, files=(), **typed):
    form = office.client().get("inspection?id=a&back=events%3Fid%3Da")
    return form.submit("Save", {"time": "2026-03-14", "rating_hull": "/1"} | typed, [("files", file) for file in files])


def files_on(page):
    links = (given["href"] for _, given in page.tags if given.get("href", "").startswith("attachment?"))
    return [page.client.get(link).response for link in links]


def test_an_inspection_is_one_thing_with_its_zones_and_files(office):
    listed = inspect(office, [("bow.png", PNG)], rating_bow="40/", cover_bow="25", cost="3000")
    assert (
        "Whole hull: IMO 1, slime only; Bow: Navy 40, small tubeworms, under 6 mm, on 25 % · 3,000 USD" in listed.text
    )

    changes = {"time": "2026-03-15", "rating_hull": "", "rating_stern": "/3"}
    correction(office).submit("Save", changes, [("files", ("report.pdf", PDF)), ("files", ("again.png", PNG))])
    later = DAY + timedelta(days=1)
    assert stored(office, "time", "zone", "fouling_rating", "cover_pct", "imo_rating", "cost") == [
        (later, "bow", 40, 25, None, 3000),
        (later, "stern", None, None, 3, None),
    ]
    assert [file.content for file in files_on(office.client("viewer").get("events?id=a"))] == [PNG, PDF]

    form = correction(office)
    form.submit("Save", {"remove": next(given["value"] for _, given in form.tags if given.get("name") == "remove")})
    assert [file.content for file in files_on(correction(office))] == [PDF]
    correction(office).submit("Withdraw")
    assert stored(office) == office.database.query("SELECT FROM attachments") == []


def test_a_correction_keeps_ratings_that_the_list_does_not_offer_and_tells_of_a_conflict(office):
    rated = {"fouling_rating": 35, "imo_rating": 2, "zone": "sides"}
    record_event(office.database, "a program", {"ship": "a", "kind": "hull_inspection", "time": DAY, **rated})
    mine = correction(office)
    correction(office, "office").submit("Save", {"rating_bow": "/4", "rating_stern": "/0"})
    told = mine.submit("Save", {"rating_bow": "/3"})
    assert (told.status, "office saved: IMO 4" in told.text) == (409, True)
    told.submit("Save")
    assert stored(office, "zone", "fouling_rating", "imo_rating") == [
        ("bow", None, 3),
        ("sides", 35, 2),
        ("stern", None, 0),
    ]


def test_a_file_is_known_by_its_content_and_is_never_served_as_a_page(office):
    listed = inspect(office, [("../../<img src=x>\u202e.html", PNG + SCRIPT.encode())])
    (file,) = files_on(listed)
    assert (is_text(listed), "<img src=x>.html.png" in listed.text) == (True, True)
    assert [file.headers[name] for name in ("Content-Type", "Content-Disposition", "X-Content-Type-Options")] == [
        *("image/png", "attachment; filename*=UTF-8''%3Cimg%20src%3Dx%3E.html.png", "nosniff")
    ]
    log = office.client().get("changes")
    assert (is_text(log), "<img src=x>.html.png" in log.text) == (True, True)
    assert "sandbox" in file.headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ([("page.jpg", b"<html>" + SCRIPT.encode())], "is not a photograph"),
        ([("drawing.png", b"<svg xmlns='http://www.w3.org/2000/svg'/>")], "is not a photograph"),
        ([("empty.pdf", b"")], "is not a photograph"),
        ([("large.pdf", PDF.ljust(attachments.MOST_MB * 10**6 + 1))], "larger than 20 MB"),
        ([(f"{number}.pdf", PDF + bytes([number])) for number in range(attachments.MOST_FILES)], "at most 40 files"),
    ],
    ids=["html", "svg", "empty", "large", "many"],
)
def test_a_refused_file_stores_nothing_of_the_inspection(office, files, words):
    refused = inspect(office, [("good.png", PNG), *files])
    assert words in refused.errors["files"]
    assert stored(office) == office.database.query("SELECT FROM attachments") == []


def test_a_backup_keeps_the_files_and_forget_removes_those_of_its_period(office, timescale, tmp_path):
    inspect(office, [("report.pdf", PDF)])
    inspect(office, [("bow.png", PNG)], time="2026-04-14")
    write_backup(office.database, tmp_path / "backup.zip")
    with reach_database(Settings(database=timescale)) as restored:
        restore_backup(restored, tmp_path / "backup.zip")
        with open_office(restored) as again:
            assert [file.content for file in files_on(again.client().get("events?id=a"))] == [PNG, PDF]
            forget_period(restored, "admin", "a", DAY, DAY + timedelta(days=31))
            assert restored.query("SELECT name FROM attachments") == [{"name": "bow.png"}]
            assert len(stored(again)) == 2


def test_an_inspection_with_a_photograph_is_recorded_on_a_phone(office, page):
    office.sign_in(page).set_viewport_size({"width": 320, "height": 700})
    page.goto(office.url + "events?id=a")
    page.get_by_role("link", name="Hull inspection").click()
    page.get_by_label("Date").fill("2026-03-14")
    page.get_by_text("Rate each zone").click()
    page.get_by_label("Sides", exact=True).select_option(label="Navy 30, grass or other soft growth")
    page.get_by_label("Sides: area covered").fill("40")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.get_by_label("Add photographs").set_input_files({"name": "sides.png", "mimeType": "image/png", "buffer": PNG})
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#upkeep")).to_contain_text("Sides: Navy 30, grass or other soft growth, on 40 %")
    page.goto(office.url + "events?id=a")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.locator(".attachment img").scroll_into_view_if_needed()
    expect(page.locator(".attachment img")).to_have_js_property("naturalWidth", 1)


# Stops


def settled(office):
    Pipeline(office.database).complete(["a"])
    return office.database.query("SELECT * FROM ship_stops ORDER BY arrived_at")


def test_a_stops_port_is_found_by_name_and_settles_the_carbon_figure(office):
    def year():
        return office.database.query("SELECT * FROM ship_carbon")[0]

    def topics():
        return [
            row["topic"] for row in office.database.query("SELECT topic FROM fleet_questions WHERE topic = 'stops'")
        ]

    assert (year()["eu_allowances_t"], topics()) == (None, ["stops"])
    stops = office.client().get("question?id=a&topic=stops").follow("Go through the stops")
    mine, theirs = stops.follow("Answer"), office.client("office").get(stops.links["Answer"])
    offered = mine.submit("Save", {"find": "hambur", "cargo": "yes"})
    assert ("Hamburg (DEHAM)" in offered.text, stored(office)) == (True, [])
    assert "The results are being updated" in offered.submit("Save", {"port": "DEHAM"}).text
    assert theirs.submit("Save", {"find": "DEBRE", "cargo": "no"}).status == 409
    stop = settled(office)[3]
    assert (stop["port_name"], stop["port_of_call"], stop["needs_answer"]) == ("Hamburg", True, False)
    assert (year()["eu_allowances_t"] > 0, topics()) == (True, [])
    assert "No stop needs an answer." in office.client().get(stops.address).text

    address = "stop?" + urlencode({"id": "a", "at": stop["arrived_at"].isoformat()})
    mine, theirs = office.client().get(address), office.client("office").get(address)
    theirs.submit("Save", {"find": "New York (USNYC)"})
    mine.submit("Save", {"cargo": "no"}).submit("Save")
    assert stored(office, "port", "cargo") == [("USNYC", False)]
    office.client().get(address).submit("Withdraw")
    assert (settled(office)[3]["needs_answer"], topics()) == (True, ["stops"])


def test_a_stop_with_a_position_offers_the_ports_near_it(office):
    form = office.client().get("stops?id=a").follow("Correct")
    assert (form.values["port"], form.values["cargo"]) == ("USNYC", "yes")
    assert "nm from the stop" in form.text
