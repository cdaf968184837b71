"""A plan that a superintendent would believe: for a ferry, and within the engine's rating."""

from datetime import timedelta
from pathlib import Path

import polars as pl
import pytest

from fairhull.batch import Batch
from fairhull.feeds.files import read_file
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import load_fleet
from fairhull.messages import Event
from fairhull.reports.speed_power_today import ShipToday
from fairhull.settings import load_settings
from fairhull.sinks import DirectSink
from fairhull.store.database import open_database
from fairhull.web.choices import FleetChoices, ShipChoices
from fairhull.web.pages import fleet_page, ship_page
from fairhull.words import rough
from tests.support.services import fresh_database
from tests.support.voyages import batch_of, message

CASES = Path(__file__).parents[2] / "data/cases"
FERRY = load_fleet(CASES / "ferry-plan-not-credible/fleet.toml")


def load(database, case):
    fleet = load_fleet(CASES / case / "fleet.toml")
    sink = DirectSink(database, fleet)
    for path in (CASES / case).glob("*.csv"):
        for batch in read_file(path, ReadOptions(fleet, ship=next(iter(fleet.ships)))):
            sink.send(batch)
    sink.idle()
    return fleet


@pytest.fixture(scope="module")
def ferry(timescale_server):
    """It sails twelve hours of every day, and has fouled over the summer. Its next dry dock is assumed, in 2031."""
    with fresh_database(timescale_server) as url, open_database(load_settings(database=url)) as database:
        load(database, "ferry-plan-not-credible")
        yield database


def test_the_ferry_gets_one_near_window_and_the_saving_of_one_cleaning(ferry):
    (plan,), (verdict,) = ferry.query("TABLE ship_plans"), ferry.query("TABLE fleet_verdicts")
    assert plan["advice"] == "clean now"
    assert plan["day"] == plan["clean_from"] == plan["best_day"] < plan["clean_until"] <= plan["day"] + timedelta(42)
    assert plan["next_step"] == f"Clean the hull by {plan['clean_until']:%-d %b %Y}."
    assert 0 < plan["next_saving"] < 183 * verdict["extra_cost_per_day"]
    assert ("cautious" in plan["reason"]) == (plan["next_saving_low"] > 0)
    assert plan["cleanings"] <= 2 * (plan["dry_dock_on"] - plan["day"]).days / 365 + 1
    page = fleet_page(ferry, FleetChoices())
    assert (rough(plan["next_saving"]) in page, rough(plan["saving"]) in page) == (True, False)


def test_the_ferry_has_no_idle_days_and_no_ballast_table(ferry):
    assert ferry.query("SELECT idle_days_this_year FROM ship_upkeep") == [{"idle_days_this_year": 0}]
    assert ferry.query("SELECT DISTINCT loading FROM ship_promises") == [{"loading": "laden"}]
    page = ship_page(ferry, ShipChoices("ferry"))
    assert ("In ballast" in page, "trim does to this ship is not learned" in page) == (False, True)


def test_the_coating_of_the_last_dry_dock_limits_the_cleanings(ferry):
    sink = DirectSink(ferry, FERRY)
    docked = {"ship": "ferry", "kind": "dry_dock", "time": "2026-03-16T00:00Z", "coating": "Silicone, 2 coats"}
    sink.send(Batch(events=[Event(**docked)]))
    sink.idle()
    (plan,) = ferry.query("TABLE ship_plans")
    assert (plan["cleanings_per_year"], "allows 1 cleaning a year" in plan["assumptions"]) == (1, True)


def test_each_crossing_of_a_ferry_is_a_passage(database):
    """Four crossings of two hours, with forty minutes at the berth between them."""
    speeds_kn = [0] * 6 + ([18] * 12 + [0] * 4) * 4
    sink = DirectSink(database, FERRY)
    messages = [message("onboard", 600 * n, "ferry", sog_kn=kn + n / 1000) for n, kn in enumerate(speeds_kn)]
    sink.send(batch_of(messages, ["ferry"]))
    sink.idle()
    assert [row["hours"] for row in database.query("TABLE ship_voyages")] == [2] * 4


def test_no_table_offers_power_that_the_engine_lacks(database):
    """The tanker's engine gives 9,000 kW, less what the shaft loses."""
    ship = load(database, "price-change-rewrites-history").ship("tanker")
    table = pl.DataFrame(database.query("TABLE ship_promises"))
    assert table.filter(~pl.col("beyond_engine"))["power_kw"].max() <= 9000
    assert table.filter("beyond_engine")["power_kw"].min() > 8700
    most_t = f"{table['fuel_t_per_day'].max():.1f}"
    page, today = ship_page(database, ShipChoices("tanker")), ShipToday.load(database, ship)
    assert ("beyond the engine" in page, f"<b>{most_t}</b>" in page) == (True, False)
    assert ("beyond_engine" in today.promise_table(), most_t in today.promise_table()) == (True, False)
