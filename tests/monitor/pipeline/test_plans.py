"""Plans, savings, promises and sisters, from the inputs to the views and `power --today`."""

import json
from datetime import date, timedelta

import polars as pl
import pytest
from typer.testing import CliRunner

from benchmarks.hull.cases import simulated_case
from fairhull.batch import Batch
from fairhull.cli.main import app
from fairhull.errors import FairhullError
from fairhull.fleet import load_fleet
from fairhull.messages import Event
from fairhull.pipeline import retention
from fairhull.settings import load_settings
from fairhull.sinks import DirectSink
from fairhull.store.database import open_database
from fairhull_sim import Voyage
from tests.support.product import exported
from tests.support.voyages import START

CLEANED_ON = START.date() + timedelta(days=220)
# One design and one story, but only the first is cleaned.
VOYAGES = {
    ship: Voyage("steady", number=1, seed=3, start=START, days=330, cleanings=cleanings)
    for ship, cleanings in (("cleaned", [CLEANED_ON]), ("fouled", []))
}
LAST_DAY = START.date() + timedelta(days=329)


def write_fleet(path, sister="", costs="", first=""):
    entry = VOYAGES["cleaned"].fleet_entry() | {"id": "cleaned"}
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in entry.items())
    others = f'[[ship]]\nid = "fouled"\nsister_of = "cleaned"\n{sister}\n[[ship]]\nid = "new"\nsister_of = "fouled"\n'
    path.write_text(f"[costs]\n{costs}\n[[ship]]\n{keys}{first}\n{others}")
    return path


def load(database, fleet_file):
    sink = DirectSink(database, load_fleet(fleet_file))
    for ship, voyage in VOYAGES.items():
        events = [
            Event(ship=ship, time=time, kind=kind, cost=20_000)
            for time, kind in simulated_case(voyage, 86_400).events.select("time", "kind").rows()
        ]
        sink.send(Batch(simulated_case(voyage, 4 * 3600).readings.with_columns(ship=pl.lit(ship)), events=events))
    sink.idle()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("plans")


@pytest.fixture(scope="module")
def stored(folder):
    with open_database(load_settings(data=folder / "data")) as database:
        load(database, write_fleet(folder / "fleet.toml"))
        yield database


@pytest.fixture
def adopt(stored, folder):
    """Loads a changed fleet file, and the first one again afterwards."""

    def change(**changes):
        DirectSink(stored, load_fleet(write_fleet(folder / "changed.toml", **changes))).idle()

    yield change
    change()


def power(folder, *flags, fleet="fleet.toml", ship="fouled"):
    arguments = ["power", "--today", "--fleet", folder / fleet, "--data", folder / "data", "--ship", ship, *flags]
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_each_ship_has_one_plan_with_its_assumptions(stored):
    plans = {row["ship"]: row for row in exported(stored, "plan").to_dicts()}
    assert (plans["new"]["advice"], plans["new"]["saving"]) == ("cannot tell", None)
    fouled = plans["fouled"]
    assert fouled["advice"] in ("clean now", "clean later")
    assert 0 < fouled["saving_low"] < fouled["saving"] < fouled["saving_high"]
    assert "dry dock is assumed" in fouled["assumptions"]
    assert f"on {date.fromisoformat(fouled['dry_dock_on']):%-d %b %Y}" in fouled["assumptions"]
    forecast = stored.query("SELECT * FROM ship_forecasts WHERE ship = 'fouled' ORDER BY day")
    assert (forecast[0]["day"], str(forecast[-1]["day"])) == (LAST_DAY, fouled["dry_dock_on"])
    assert forecast[-1]["planned_excess_power_pct"] < forecast[-1]["excess_power_pct"]


def test_a_cleaning_saved_about_what_it_truly_did(stored):
    (event,) = exported(stored, "events").to_dicts()
    voyage = VOYAGES["cleaned"]
    true_t = (voyage.fuel_under([]) - voyage.fuel_under([date.fromisoformat(event["time"][:10])])).sum()
    assert event["saved_fuel_t"] == pytest.approx(true_t, rel=0.35)
    assert event["saved_money_low"] < 600 * true_t < event["saved_money_high"]
    assert event["saved_co2_t"] == pytest.approx(3.114 * event["saved_fuel_t"], abs=0.3)
    assert event["time"] < event["broke_even_on"] < event["saved_until"]


def test_the_carbon_price_and_the_share_removed_reach_every_money_figure(stored, adopt):
    def figures():
        day = exported(stored, "daily").filter(ship="fouled").row(-1, named=True)
        return day["extra_cost_per_day"], exported(stored, "events")["saved_money"].item(), day["payback_days"]

    before = figures()
    adopt(costs="carbon_price_per_t = 100\ncarbon_share = 0.5\ncleaning_share_removed = 0.3")
    dearer = (600 + 50 * 3.114) / 600
    assert figures() == pytest.approx((before[0] * dearer, before[1] * dearer, 2 * before[2] / dearer), rel=1e-3)
    assert "756 USD with its CO₂" in exported(stored, "plan").filter(ship="fouled")["assumptions"].item()


def test_sisters_are_compared_where_both_have_sailed(stored):
    cleaned, fouled, new = stored.query("SELECT * FROM fleet_sisters ORDER BY ship")
    assert {row["family"] for row in (cleaned, fouled, new)} == {"cleaned"}
    assert (cleaned["sailed"], fouled["sailed"], new["power_kw"]) == (True, True, None)
    true_kw = [v.true_power(LAST_DAY, fouled["speed_kn"], fouled["draught_m"]) for v in VOYAGES.values()]
    true_pct = 100 * (true_kw[1]["shaft_power_kw"] / true_kw[0]["shaft_power_kw"] - 1).item()
    assert (cleaned["over_best_pct"], fouled["over_best_pct"]) == (0, pytest.approx(true_pct, abs=3))


def test_a_ship_that_left_keeps_only_her_history(stored, adopt):
    def ships(view, condition="true"):
        return {row["ship"] for row in stored.query(f"SELECT ship FROM {view} WHERE {condition}")}

    def cost_of_fleet():
        return stored.query("SELECT * FROM fleet_totals")

    days, totals = exported(stored, "daily"), cost_of_fleet()
    adopt(sister="left_fleet = 2999-01-01")
    assert ships("fleet_status", "'hull_degraded' = ANY(open_alerts)") >= {"fouled"}
    adopt(sister="left_fleet = 2025-02-01")
    assert ships("ship_plans") == ships("fleet_sisters") == {"cleaned", "new"}
    assert "fouled" not in ships("fleet_status", "open_alerts <> '{}'")
    assert cost_of_fleet() != totals
    assert exported(stored, "daily").equals(days)
    assert "fouled" in ships("ship_alerts")


def test_a_ship_that_another_fleet_file_does_not_list_stays(stored, folder):
    before = exported(stored, "plan")
    alone = folder / "alone.toml"
    alone.write_text((folder / "fleet.toml").read_text().split('[[ship]]\nid = "fouled"')[0])
    DirectSink(stored, load_fleet(alone)).idle()
    assert exported(stored, "plan").equals(before)


def test_todays_table_is_the_stored_one_and_near_the_truth(stored, folder):
    promised = stored.query("SELECT * FROM ship_promises WHERE ship = 'fouled' AND weather = 'calm' AND sailed")[0]
    speed_kn, draught_m = promised["speed_kn"], promised["draught_m"]
    row, slow = json.loads(power(folder, "--json", "--speed-kn", f"{speed_kn},0", "--draught-m", draught_m))
    assert row["shaft_power_kw"] == pytest.approx(promised["power_kw"], abs=1)
    assert row["calm_power_kw"] + row["wind_power_kw"] + row["wave_power_kw"] == pytest.approx(row["shaft_power_kw"])
    for name, excess_pct in (("shaft_power_kw", None), ("clean_shaft_power_kw", 0)):
        truth = VOYAGES["fouled"].true_power(LAST_DAY, speed_kn, draught_m, hull_excess_pct=excess_pct)
        assert row[name] == pytest.approx(truth["shaft_power_kw"].item(), rel=0.06)
    assert (row["sailed"], slow["sailed"], slow["shaft_power_kw"]) == (True, False, 0)
    text = power(folder, "--plot", folder / "today.html")
    assert all(words in text for words in (f"as of {LAST_DAY}", "Beaufort 4", "Ballast", "may not have been clean"))
    assert "With a clean hull" in (folder / "today.html").read_text()


@pytest.mark.usefixtures("stored")
def test_today_is_refused_where_it_cannot_be_told(folder):
    with pytest.raises(FairhullError, match="cannot tell how 'new' is today"):
        power(folder, ship="new")
    with pytest.raises(FairhullError, match="cannot be used with --method"):
        power(folder, "--compare")
    write_fleet(folder / "other.toml", first="cm = 0.97")
    with pytest.raises(FairhullError, match="Run fairhull recompute"):
        power(folder, fleet="other.toml")


def test_pruning_changes_no_decision(stored, adopt):
    def decisions():
        views = ("ship_plans", "ship_events", "ship_promises", "ship_forecasts", "fleet_sisters")
        return [stored.query(f"SELECT * FROM {view} v ORDER BY v::text") for view in views]

    before = decisions()
    with stored.transaction() as connection:
        assert all(retention.prune(connection, ship, 20) for ship in VOYAGES)
    adopt(costs="cleaning_cost = 1")
    assert decisions() != before
    adopt()
    assert decisions() == before
