"""Work starts at the stage that a change outdates, and prices hold from their date."""

from datetime import date
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fairhull.batch import Batch
from fairhull.feeds.files import read_file
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import Fleet, Ship, load_fleet
from fairhull.messages import Event
from fairhull.operations.events import record_event, withdraw_event
from fairhull.pipeline import span_math, stages
from fairhull.pipeline.pipeline import Pipeline
from fairhull.settings import load_settings
from fairhull.sinks import DirectSink
from fairhull.store import pending
from fairhull.store.database import open_database
from fairhull.store.pending import Stage
from tests.support.product import RESULTS, exported
from tests.support.services import fresh_database

CASE = Path(__file__).parents[2] / "data/cases/price-change-rewrites-history"
TANKER = load_fleet(CASE / "fleet.toml").ship("tanker")  # fuel at 560, and a cleaning at 28,000
NEW_PRICE_ON = "2026-02-10"
DEARER = {"prices": [{"from": NEW_PRICE_ON, "fuel_price_per_t": 700}]}


def fleet_with(**changes):
    return Fleet.of([Ship.model_validate(TANKER.description() | changes)])


def results(database):
    return {table: exported(database, table) for table in (*RESULTS[1:], "day_totals")}


def load(database, fleet):
    sink = DirectSink(database, fleet)
    for batch in read_file(CASE / "reports.csv", ReadOptions(fleet, ship="tanker")):
        sink.send(batch)
    sink.send(Batch(events=[Event(ship="tanker", time="2025-12-20T12:00Z", kind="propeller_polish", cost=4000)]))
    sink.idle()
    return results(database)


@pytest.fixture(scope="module")
def loaded(timescale_server):
    with fresh_database(timescale_server) as url, open_database(load_settings(database=url)) as database:
        yield database, load(database, fleet_with())


@pytest.fixture
def before(loaded):
    return loaded[1]


@pytest.fixture
def stored(loaded):
    yield loaded[0]
    DirectSink(loaded[0], fleet_with()).idle()


@pytest.fixture
def ran(monkeypatch):
    """The stages that have run."""
    names = []

    def watched(work):
        return work._replace(redo=lambda *given: names.append(work.stage) or work.redo(*given))

    monkeypatch.setattr(stages, "STAGES", tuple(map(watched, stages.STAGES)))
    return names


def assert_same(actual, expected):
    for table, rows in expected.items():
        assert_frame_equal(actual[table], rows, rel_tol=1e-7, abs_tol=1e-7)


def test_a_new_price_holds_from_its_date_and_starts_after_the_legs(stored, before, ran):
    DirectSink(stored, fleet_with(**DEARER)).idle()
    after = results(stored)
    assert ran[0] is Stage.TRADE

    for table, end in {"daily": "day", "day_totals": "day", "voyages": "last_seen_at"}.items():
        past = pl.col(end) < NEW_PRICE_ON
        assert 0 < len(before[table].filter(past)) < len(before[table])
        assert after[table].filter(past).equals(before[table].filter(past))
    assert after["voyages"]["fuel_cost"][0] == 127_341  # August 2025, as it was first reported

    last = after["daily"].row(-1, named=True)
    assert last["extra_cost_per_day"] == pytest.approx(700 * last["extra_fuel_t_per_day"], abs=0.4)
    assert last["payback_days"] == pytest.approx(28_000 / (0.6 * last["extra_cost_per_day"]), rel=1e-4)
    assert last["payback_low_days"] < last["payback_days"]
    assert after["plan"]["assumptions"].item().startswith("A tonne of fuel costs 700 USD")


def test_sums_price_each_day_by_itself(stored):
    DirectSink(stored, fleet_with(**DEARER)).idle()
    price = pl.when(pl.col("day") < NEW_PRICE_ON).then(560).otherwise(700)
    days = exported(stored, "day_totals").with_columns(price=price)
    (to_date,) = stored.query("SELECT * FROM ship_upkeep")
    this_year = days.filter(pl.col("day") >= f"{to_date['year']}-01-01")
    assert this_year["price"].n_unique() == 2
    assert to_date["fouling_cost_this_year"] == pytest.approx(
        this_year["fouling_fuel_t"].dot(this_year["price"]), abs=1
    )
    spans_it = (pl.col("departed_at") < NEW_PRICE_ON) & (pl.col("last_seen_at") > NEW_PRICE_ON)
    passage = exported(stored, "voyages").row(by_predicate=spans_it, named=True)
    assert 560 < passage["fuel_cost"] / passage["fuel_t"] < 700


def test_a_price_that_is_yet_to_come_changes_nothing(stored, before):
    DirectSink(stored, fleet_with(prices=[{"from": date(2090, 1, 1), "fuel_price_per_t": 5000}])).idle()
    assert_same(results(stored), before)


@pytest.mark.parametrize(
    ("changes", "first"),
    [
        (DEARER, Stage.TRADE),
        ({"voyages": {"good_weather_wind_kn": 21, "stop_speed_kn": 5}}, Stage.LEGS),
        ({"next_dry_dock": "2026-09-01"}, Stage.PLANS),
    ],
)
def test_a_changed_setting_gives_what_loading_afresh_gives(stored, before, ran, database, changes, first):
    DirectSink(stored, fleet_with(**changes)).idle()
    assert ran[0] is first
    after = results(stored)
    assert not all(after[table].equals(rows) for table, rows in before.items())
    assert_same(after, load(database, fleet_with(**changes)))


def test_work_can_start_at_any_stage_and_any_day(stored, before, ran):
    order = [work.stage for work in stages.STAGES]
    (middle,) = stored.query("SELECT time FROM blocks ORDER BY time OFFSET 150 LIMIT 1")
    for place, stage in enumerate(order):
        ran.clear()
        with stored.transaction() as connection:
            pending.mark(connection, stage, span_math.one("tanker", middle["time"], middle["time"]))
        Pipeline(stored).work_off(["tanker"])
        assert ran == order[place:]
        assert_same(results(stored), before)


def test_a_port_call_and_its_withdrawal_start_at_the_trade(stored, ran):
    call = {"ship": "tanker", "time": "2025-12-20T12:00Z", "kind": "port_call", "port": "NLRTM"}
    withdraw_event(stored, "office", record_event(stored, "office", call).id)
    Pipeline(stored).complete(["tanker"])
    assert ran == [Stage.TRADE, Stage.MONEY, Stage.PLANS, Stage.VERDICT]
