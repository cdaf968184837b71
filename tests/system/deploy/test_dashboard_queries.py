"""The dashboards' SQL on awkward ships: an outage, a spike, noon reports, no data."""

import re
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from fairhull.batch import READING_SCHEMA, STREAM, Batch
from fairhull.fleet import Fleet, Ship
from fairhull.settings import load_settings
from fairhull.sinks import DirectSink
from fairhull.store import verdicts
from fairhull.store.database import open_database
from fairhull_sim import Voyage
from fairhull_sim.files import frame
from tests.support.boards import QUERIES, ask_panel
from tests.support.services import fresh_database
from tests.support.verdict_cases import add_ship

VOYAGE = Voyage("clean", seed=1, start=datetime(2024, 1, 1, tzinfo=UTC), days=45)
LOGGER, NOON, UNMETERED, UNHEARD = "a\\\"b'; --", "noon", "unmetered", "unheard"
LOG = pl.concat(map(frame, VOYAGE.log(900)))
AT_SEA_UNTIL = LOG.filter(pl.col("sog_kn").rolling_min(4 * 48) > 8)["time"].max()
OUTAGE = AT_SEA_UNTIL - timedelta(hours=22), AT_SEA_UNTIL - timedelta(hours=2)
SPIKE_AT = AT_SEA_UNTIL - timedelta(hours=1)


@pytest.fixture(scope="module")
def ships(timescale_server):
    log = LOG.filter(~pl.col("time").is_between(*OUTAGE, closed="none")).with_columns(
        ship=pl.lit(LOGGER), stw_kn=pl.when(time=SPIKE_AT).then(39).otherwise("stw_kn")
    )
    reports = pl.concat(map(frame, VOYAGE.reports())).drop("shaft_power_kw", "shaft_torque_knm", strict=False)
    track = LOG.select("time", "sog_kn", ship=pl.lit(UNMETERED)).gather_every(24)
    readings = pl.concat(
        [READING_SCHEMA.to_frame(), log, track, reports.with_columns(ship=pl.lit(NOON))], how="diagonal"
    )
    entry, sisters = VOYAGE.fleet_entry() | {"mmsi": None}, {LOGGER: None, NOON: LOGGER, UNMETERED: None, UNHEARD: None}
    fleet = Fleet.of(Ship(**entry | {"id": ship, "sister_of": sister}) for ship, sister in sisters.items())
    with fresh_database(timescale_server) as url, open_database(load_settings(database=url)) as database:
        sink = DirectSink(database, fleet)
        sink.send(Batch(readings.with_columns(stream=pl.lit("onboard", STREAM))))
        sink.idle()
        database.query("DELETE FROM deliveries RETURNING 1")  # as if it was loaded long ago
        yield database


def test_every_query_runs_without_ships_and_each_variable_has_a_value(database):
    answers = {title: ask_panel(database, title) for title in QUERIES}
    assert all(answers[f"Hull condition: {variable}"] for variable in ("Ship", "Loading", "Currency"))


@pytest.mark.parametrize("ship", [LOGGER, NOON, UNHEARD])
def test_every_query_runs_and_each_link_has_a_time_range(ships, ship):
    for title in QUERIES:
        for row in ask_panel(ships, title, ship, VOYAGE.end):
            bounds = [value for name, value in row.items() if name.endswith(("_from", "_to"))]
            assert all(re.fullmatch(r"\d{13}|now", value or "") for value in bounds), title
    assert [row["ship"] for row in ask_panel(ships, "Ship, live: Links", ship)] == [ship]


@pytest.mark.parametrize("days", [1.5, 5], ids=["samples", "blocks"])
def test_an_outage_breaks_the_line_and_a_spike_does_not_flatten_the_chart(ships, days):
    measured, expected = (ask_panel(ships, "Ship, live: Shaft power", LOGGER, AT_SEA_UNTIL, days, one) for one in "AC")
    assert [row["Measured"] for row in measured if OUTAGE[0] < row["time"] < OUTAGE[1] - timedelta(hours=1)] == [None]
    assert max(row["Expected"] or 0 for row in expected) < 2 * max(row["Measured"] or 0 for row in measured)


def test_noon_reports_are_joined_and_their_link_shows_thirty_days(ships):
    (link,) = ask_panel(ships, "Ship, live: Links", NOON)
    assert int(link["data_to"]) - int(link["recent_from"]) == 30 * 86_400_000
    power = ask_panel(ships, "Ship, live: Shaft power", NOON, VOYAGE.end, 30, "B")
    assert len(power) >= 25
    assert all(row["From fuel"] is not None for row in power)
    assert ask_panel(ships, "Ship, live: Shaft power", NOON, VOYAGE.end, 30, "A") == []  # so it is not in the legend
    assert len(ask_panel(ships, "Ship, live: Power over expected", NOON, VOYAGE.end, 30)) >= 15


def test_what_a_ship_does_not_measure_is_not_drawn(ships):
    period = UNMETERED, VOYAGE.end, 45
    assert ask_panel(ships, "Ship, live: Shaft power", *period, "C")
    for title in ("Power over expected", "Sea", "Fuel"):
        assert ask_panel(ships, f"Ship, live: {title}", *period) == []
    (so_far,) = ask_panel(ships, "Hull condition: So far", *period)
    assert so_far["Idle, of 90 days"] > 0
    assert so_far["Of that, in warm water"] is None


def test_the_parts_add_up_where_a_point_spans_sea_and_port(ships):
    period = LOGGER, VOYAGE.end, 500
    expected = {row["time"]: row["Expected"] for row in ask_panel(ships, "Ship, live: Shaft power", *period, "C")}
    parts = [row for row in ask_panel(ships, "Ship, live: Where the power goes", *period) if row["Wind"] is not None]
    assert 0 in expected.values()
    for row in parts:
        assert min(row["Calm water"], row["Wind"], row["Waves"]) >= 0
        assert row["Calm water"] + row["Wind"] + row["Waves"] == pytest.approx(expected[row["time"]], abs=0.1)


def test_sisters_that_sailed_the_same_voyage_need_the_same_power(ships):
    one, other = ships.query("SELECT power_kw FROM fleet_sisters")
    assert one["power_kw"] == pytest.approx(other["power_kw"], rel=0.15)


def test_the_years_total_is_that_of_the_rows_that_count(database):
    costs = {
        "proven": (0, 52_000, 9000),
        "unproven": (0, 7000, 0),
        "newly": (0, 3000, 0),
        "stale": (40, 81_000, 30_000),
    }
    with database.transaction() as connection:
        for ship, (age_days, cost, low) in costs.items():
            add_ship(connection, ship, (3, 1 if ship == "newly" else -1, 6), age_days=age_days)
            connection.execute(
                """INSERT INTO upkeep (ship, day, counted_since, fouling_cost_this_year, fouling_cost_low_this_year,
                       fouling_cost_high_this_year) VALUES (%s, '2026-05-01', '2026-01-01', %s, %s, 99000)""",
                [ship, cost, low],
            )
            verdicts.redo(connection, [ship])
    rows = {ship: ask_panel(database, "Hull condition: So far", ship)[0]["Fouling this year"] for ship in costs}
    assert rows == {"proven": "52,000 USD", "unproven": None, "newly": "3,000 USD", "stale": "81,000 USD"}
    assert ask_panel(database, "Fleet: Cost of fouling this year") == [
        {"Range": "USD, 9,000 to 200,000", "Cost": 55_000}
    ]


def test_a_payback_that_may_never_come_keeps_its_band_and_an_unproven_one_is_not_drawn(database):
    with database.transaction() as connection:
        add_ship(connection, "barely", (3, 0.01, 6), payback_high_days=None)
        add_ship(connection, "unproven", (3, -1, 7))
    (barely,) = ask_panel(database, "Hull condition: Payback of a cleaning", "barely")
    assert barely["Payback of a cleaning, high"] == 3650
    assert ask_panel(database, "Hull condition: Payback of a cleaning", "unproven") == []
