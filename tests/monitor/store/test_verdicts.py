"""What `fleet_verdicts` says of each kind of ship, and what it withholds."""

import re
from datetime import timedelta
from itertools import groupby

import numpy as np
import pytest
from psycopg.types.json import Jsonb

from fairhull.alert_kinds import ALERT_KINDS, AlertWording
from fairhull.notices.wording import Occasion, compose
from fairhull.operations.events import record_event
from fairhull.settings import load_settings
from fairhull.store import verdicts as stored_verdicts
from fairhull.store.database import open_database
from fairhull.store.schema import METHODS_VERSION
from fairhull.verdict import steady_finding
from fairhull.web.choices import FleetChoices, ShipChoices
from fairhull.web.pages import fleet_page, ship_page
from tests.support.services import fresh_database
from tests.support.verdict_cases import NOW, add_cases, add_plan, add_ship


@pytest.fixture(scope="module")
def cases(timescale_server):
    with fresh_database(timescale_server) as url, open_database(load_settings(database=url)) as database:
        add_cases(database)
        yield database


@pytest.fixture(scope="module")
def verdicts(cases):
    return {row["ship"]: row for row in cases.query("SELECT * FROM fleet_verdicts ORDER BY rank")}


def test_ships_are_ranked_with_their_verdict_tone_and_cost(verdicts):
    assert [(ship, row["verdict"], row["tone"], row["extra_cost_per_day"]) for ship, row in verdicts.items()] == [
        ("degraded", "Hull degraded", "urgent", 1812),
        ("silent", "Some fouling", "check", 400),
        ("doubtful", "No fouling found", "check", None),
        ("stale", "Fouled", "check", 3000),
        ("fouled", "Fouled", "watch", 700),
        ("slight", "Some fouling", "good", 200),
        ("clean", "No fouling found", "good", None),
        ("unproven", "May be fouled", "unknown", None),
        ("changed", "Some fouling", "unknown", 300),
        ("vague", "Cannot tell", "unknown", None),
        ("unchanged", "No change", "unknown", None),
        ("ais", "AIS only", "unknown", None),
        ("unheard", "No data", "unknown", None),
        ("unmetered", "No power data", "unknown", None),
        ("young-fuel_t_per_day", "Not enough data", "unknown", None),
        ("young-shaft_power_kw", "Not enough data", "unknown", None),
        ("young-shaft_torque_knm", "Not enough data", "unknown", None),
        ("sold", "Hull degraded", "unknown", None),
    ]


def test_fuel_and_payback_are_withheld_with_the_money(verdicts):
    for row in verdicts.values():
        assert (
            len({row[name] is None for name in ("extra_cost_low_per_day", "extra_fuel_t_per_day", "payback_days")}) == 1
        )


def test_a_change_since_the_start_of_data_is_not_called_clean(verdicts):
    assert verdicts["unchanged"]["sentence"].startswith(
        "No change since 5 Mar 2024. The hull's state on that day is unknown."
    )
    assert verdicts["changed"]["sentence"] == (
        "Needs 3.0 % more power than on 5 Mar 2024 (95 % interval 1.0 to 5.0 %)."
        " The hull's state on that day is unknown."
    )
    assert verdicts["degraded"]["sentence"] == (
        "Needs 18.0 % more power than with a clean hull (95 % interval 15.0 to 21.0 %)."
    )


def test_doubts_stand_beside_the_verdict(verdicts):
    assert verdicts["doubtful"]["trust"] == (
        "sensor alert: fuel meter, speed log drift; carried forward from 1 Sep 2024; power from fuel"
    )
    assert verdicts["stale"]["trust"].endswith("so not in the totals")
    assert (verdicts["sold"]["trust"], verdicts["sold"]["open_alerts"]) == ("left the fleet on 1 Jan 2025", [])
    assert verdicts["clean"]["trust"] is None


def test_totals_keep_currencies_apart_and_leave_out_stale_and_sold_ships(cases):
    totals = cases.query("SELECT * FROM fleet_totals ORDER BY currency")
    assert [
        (t["currency"], t["fouled_ships"], t["extra_cost_per_day"], t["extra_cost_low_per_day"]) for t in totals
    ] == [
        ("EUR", 1, 700, 300),
        ("USD", 4, 1812 + 400 + 200 + 300, 1500 + 200 + 100 + 100),
    ]


def test_in_recorded_history_no_ship_is_silent_and_each_alert_has_its_tone(database):
    with database.transaction() as connection:
        add_ship(connection, "quiet", (1, -1, 3), age_days=910)
        add_ship(connection, "earlier", (1, -1, 3), age_days=990)
        for kind in ALERT_KINDS:
            add_ship(connection, kind, (1, -1, 3), alerts=[kind], age_days=900)
    tones = {row["ship"]: row["tone"] for row in database.query("SELECT * FROM fleet_verdicts")}
    of_alerts = {kind: "urgent" if wording.urgent else "check" for kind, wording in ALERT_KINDS.items()}
    assert tones == of_alerts | {"quiet": "good", "earlier": "unknown"}


def test_figures_of_an_earlier_release_say_so(database):
    with database.transaction() as connection:
        for ship, version in {"earlier": METHODS_VERSION - 1, "present": METHODS_VERSION}.items():
            add_ship(connection, ship, (1, -1, 3))
            connection.execute("UPDATE ships SET methods_version = %s WHERE ship = %s", [version, ship])
            stored_verdicts.redo(connection, [ship])
    rows = database.query("SELECT trust, reason FROM fleet_verdicts JOIN ship_plans USING (ship) ORDER BY ship")
    assert [tuple(row.values()) for row in rows] == [
        ("figures of an earlier release: run fairhull recompute", "The figures must be recalculated first."),
        (None, "There is not enough data yet."),
    ]


@pytest.mark.parametrize(
    ("reference", "reason", "words"),
    [
        ("dry dock", "dry dock", "dry dock, 5 Mar 2024"),
        ("dry dock", "cleaning", "cleaning, 5 Mar 2024"),
        ("start of data", "cleaning", "cleaning, 5 Mar 2024"),
        ("start of data", "guessed cleaning", "possible cleaning, 5 Mar 2024"),
        ("start of data", "restart after a gap", "start of data, 5 Mar 2024"),
        ("inspection", "cleaning", "inspection, 5 Mar 2024"),
    ],
)
def test_a_reference_that_moved_is_named_after_a_cleaning_only_if_there_was_one(database, reference, reason, words):
    with database.transaction() as connection:
        add_ship(connection, "a", (1, -1, 3), reference=reference)
        connection.execute("UPDATE daily SET change_since_reason = %s", [reason])
        stored_verdicts.redo(connection, ["a"])
    assert database.query("SELECT reference_words FROM fleet_verdicts") == [{"reference_words": words}]


def test_an_alert_of_a_new_kind_is_shown_in_its_own_words(database, monkeypatch):
    monkeypatch.setitem(ALERT_KINDS, "rope", AlertWording("Rope in the propeller", "", "Dive.", caution="a rope drags"))
    with database.transaction() as connection:
        add_ship(connection, "a", (1, -1, 3), alerts=["rope", "of_a_later_release", "fuel_meter"])
    (row,) = database.query("SELECT * FROM fleet_verdicts")
    assert (row["sensor_alerts"], row["trust"]) == (["fuel_meter"], "sensor alert: fuel meter; a rope drags")
    page = ship_page(database, ShipChoices("a"))
    assert all(words in page for words in ("Rope in the propeller", "Dive.", "Of a later release"))
    notice = compose(Occasion("rope", "", "It drags.", NOW, None, NOW), row)
    assert [line.partition(":")[0] for line in notice.body.split("\n\n")[1:-1]] == [
        "What",
        "The hull now",
        "What to do",
    ]


def test_a_verdict_whose_days_are_gone_is_not_shown(database):
    with database.transaction() as connection:
        add_ship(connection, "a", (18, 15, 21), alerts=["low_gm"])
        connection.execute("DELETE FROM daily")
    (row,) = database.query("SELECT * FROM fleet_verdicts")
    assert (row["sentence"], row["is_fouled"], row["tone"]) == ("The figures are being recalculated.", False, "urgent")


@pytest.mark.parametrize(
    ("level_pct", "reach_pct"), [(5, 2.5), (2.5, 2.5), (5, 9), (2, 8)], ids=["limit", "proof", "unproven", "width"]
)
def test_a_finding_does_not_flicker_at_a_threshold(level_pct, reach_pct):
    estimates = level_pct + 0.45 * np.sin(np.arange(200) / 2)
    days = [(pct, pct - reach_pct, pct + reach_pct) for pct in estimates]
    assert len(list(groupby(steady_finding([day], 5) for day in days))) > 20
    assert len(list(groupby(steady_finding(days[: number + 1], 5) for number in range(len(days))))) <= 2


def test_a_finding_follows_a_clear_change_and_never_outlasts_its_proof():
    days = [(pct, pct - 2, pct + 2) for pct in (0, 2.5, 3.5, 5.2, 6, 4.5, 3.9, 2.1, 1.9)]
    findings = [steady_finding(days[: number + 1], 5) for number in range(len(days))]
    assert findings == [
        *["no fouling found"] * 2,
        *["some fouling"] * 2,
        *["fouled"] * 2,
        *["some fouling"] * 2,
        "no fouling found",
    ]


def test_a_figure_that_stays_just_past_a_threshold_changes_the_finding_after_two_months():
    days = [(3, -6, 12), *[(3, -3, 9)] * 60]
    assert (steady_finding(days[:-1], 5), steady_finding(days, 5)) == ("cannot tell", "no fouling found")


def said(database, ship="a"):
    with database.transaction() as connection:
        stored_verdicts.redo(connection, [ship])
    return database.query("SELECT * FROM fleet_verdicts WHERE ship = %s", [ship])[0]


@pytest.mark.parametrize(("kind", "done"), [("hull_cleaning", "Cleaned"), ("dry_dock", "Docked")])
def test_work_after_the_last_data_is_not_yet_measured(database, kind, done):
    with database.transaction() as connection:
        add_ship(connection, "a", (18, 15, 21), alerts=["hull_degraded"], age_days=2)
    record_event(database, "editor", {"ship": "a", "kind": kind, "time": NOW - timedelta(days=1)})
    row = said(database)
    assert (row["heading"], row["tone"], row["extra_cost_per_day"]) == (f"{done}, not yet measured", "unknown", None)
    assert (row["open_alerts"], row["advice_title"]) == (["hull_degraded"], "No advice yet")
    assert "No ship needs attention" in fleet_page(database, FleetChoices())


@pytest.mark.parametrize(
    ("excess", "title"),
    [
        ((1, -1, 3), "No case for cleaning"),
        ((7, 3, 11), "No cleaning advised yet"),
        ((1, -9, 12), "No cleaning advised yet"),
    ],
)
def test_the_advice_does_not_contradict_the_finding_and_no_payback_stands_against_it(database, excess, title):
    with database.transaction() as connection:
        add_ship(connection, "a", excess, block_hours=24)
        add_plan(connection, "a", advice="no case")
    row, page = said(database), ship_page(database, ShipChoices("a"))
    assert (row["advice"], row["advice_title"]) == ("no case", title)
    assert not re.search("pay ?back", page + row["cost_sentence"], re.I)
    assert ("The range is wide because noon reports are less exact" in page) == (row["finding"] == "cannot tell")
    assert "ship?id=a&" in fleet_page(database, FleetChoices(find=title))


@pytest.mark.parametrize(("age_days", "begins"), [(3, "Record the cleaning"), (60, "Have divers inspect")])
def test_divers_who_have_just_reported_are_not_sent_again(database, age_days, begins):
    report = {"inspection": "agrees", "inspection_low_pct": 12, "inspection_high_pct": 25}
    with database.transaction() as connection:
        add_ship(connection, "a", (18, 15, 21), inspected_on=NOW.date() - timedelta(days=age_days), **report)
        add_plan(connection, "a", advice="clean now")
    assert said(database)["advice_note"].startswith(begins)
    assert "usually adds about 12 to 25" in ship_page(database, ShipChoices("a"))


@pytest.mark.parametrize(("since", "is_default"), [(None, True), ("2999-01-01", True), ("2020-01-01", False)])
def test_the_fleet_says_when_its_money_rests_on_the_default_price(database, since, is_default):
    with database.transaction() as connection:
        add_ship(connection, "a", (18, 15, 21))
        add_ship(connection, "b", (18, 15, 21), entry={"costs": {"fuel_price_per_t": 480}})
        prices = Jsonb([{"from": since, "fuel_price_per_t": 480}] if since else [])
        connection.execute("UPDATE ships SET description = jsonb_set(description, '{prices}', %s)", [prices])
    assert ("default of 600 a tonne" in fleet_page(database, FleetChoices())) == is_default


def test_a_ship_that_left_without_any_data_is_not_on_the_fleets_page(database):
    with database.transaction() as connection:
        add_ship(connection, "sold", (1, -1, 3), entry={"left_fleet": "2025-01-01"})
        add_ship(connection, "mistake", stream=None, entry={"left_fleet": "2025-01-01"})
    page = fleet_page(database, FleetChoices())
    assert ("id=sold" in page, "id=mistake" in page) == (True, False)


def test_the_fleets_page_finds_an_owners_ships(database):
    with database.transaction() as connection:
        add_ship(connection, "a", (1, -1, 3))
        add_ship(connection, "b", (1, -1, 3), entry={"owner": "Åland"})
    page = fleet_page(database, FleetChoices(find="aland"))
    assert ("ship?id=a&" in page, "ship?id=b&" in page) == (False, True)


def test_a_detected_cleaning_is_called_a_guess_in_the_fleets_row(database):
    with database.transaction() as connection:
        add_ship(connection, "a", (1, -1, 3))
        connection.execute(
            """INSERT INTO event_effects (ship, time, kind, source)
               VALUES ('a', '2024-11-29', 'hull_cleaning', 'detected')"""
        )
    assert said(database)["trust"] == "possible cleaning near 29 Nov 2024, not confirmed"
    assert said(database)["advice_note"] == "This assumes a cleaning near 29 Nov 2024, which is not confirmed."
    assert "cleaned 29 Nov" not in fleet_page(database, FleetChoices())


@pytest.mark.parametrize(("change", "is_shown"), [((-1.5, -4, 1), False), ((-1.5, -3, 0), True)])
def test_two_figures_never_share_one_interval(database, change, is_shown):
    with database.transaction() as connection:
        ends = dict(zip(("change_pct", "change_low_pct", "change_high_pct"), change, strict=True))
        add_ship(connection, "a", (0, -4, 1), **ends)
    assert ("Measured change" in ship_page(database, ShipChoices("a"))) is is_shown
