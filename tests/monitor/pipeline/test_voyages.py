"""Passages, day totals, the CII and upkeep, on small inputs that can be added up by hand."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from fairhull.batch import Batch
from fairhull.messages import Event
from fairhull.pipeline import retention
from fairhull.pipeline.pipeline import Pipeline
from tests.core.decisions.test_cii import case
from tests.support.paths import ROOT
from tests.support.product import assert_same_results, fairhull, read_csv, results
from tests.support.voyages import START, batch_of, fleet_of, message, write_fleet

HOUR = 3600
HFO, DIESEL = 3.114, 3.206
SAILING = {"sog_kn": 12, "stw_kn": 12, "fuel_t_per_day": 24}
AT_REST = {"sog_kn": 0.2, "fuel_t_per_day": 0}


def log(from_h, to_h, every_s=600, **fields):
    """Its values wobble, as those of a frozen logger would not."""
    for number, second in enumerate(range(round(from_h * HOUR), round(to_h * HOUR), every_s)):
        wobble = {n: v + (-1) ** number * 0.05 for n, v in fields.items() if n in SAILING and v}
        yield message("onboard", second, **fields | wobble)


def report(end_h, period_h, **fields):
    return message("onboard", end_h * HOUR, period_h=period_h, **fields)


def load(database, *batches, **ship):
    pipeline = Pipeline(database)
    pipeline.adopt(fleet_of("a", **ship))
    for batch in batches:
        pipeline.take(batch if isinstance(batch, Batch) else batch_of(list(batch)))
        pipeline.complete(["a"])


def column(database, view, name):
    return [row[name] for row in database.query(f"SELECT * FROM {view} ORDER BY 2")]


def at(hours):
    return START + timedelta(hours=hours)


def test_the_ovd_sample_gives_the_years_totals(timescale, tmp_path):
    fleet = write_fleet(tmp_path / "fleet.toml", "a", imo=2999994, deadweight_t=58_000, gross_tonnage=33_000)
    fairhull("replay", ROOT / "tests/data/ovd-sample.csv", "--fleet", fleet, "--database", timescale)
    years = read_csv(fairhull("export", "cii", "--database", timescale).stdout)
    assert years.select("year", "distance_nm", "co2_t", "auxiliaries").rows() == [
        (2025, pytest.approx(991, abs=0.01), pytest.approx(294.205, abs=0.005), "reported"),
        (2026, pytest.approx(436, abs=0.01), pytest.approx(145.321, abs=0.005), "reported"),
    ]
    assert years["attained"][0] == pytest.approx(294.205e6 / (58_000 * 991), abs=1e-3)
    voyages = read_csv(fairhull("export", "voyages", "--database", timescale).stdout)
    assert voyages.select("departed_at", "arrived_at", "distance_nm").rows() == [
        ("2025-12-28T08:00:00Z", "2026-01-02T11:15:00Z", 1406),
        ("2026-01-03T06:00:00Z", "2026-01-03T09:00:00Z", 21),
    ]


def test_a_stop_ends_a_passage_but_a_pause_or_a_jump_does_not(database):
    story = [(0, 6, AT_REST), (6, 16, SAILING), (16, 17, AT_REST), (17, 27, SAILING), (27, 33, AT_REST)]
    story += [(33, 33.1, SAILING), (33 + 1 / 6, 40, AT_REST), (40, 45, SAILING)]
    load(database, [one for since, until, fields in story for one in log(since, until, **fields)])
    first, second = database.query("TABLE ship_voyages ORDER BY departed_at")
    assert (first["departed_at"], first["arrived_at"], first["status"]) == (at(6), at(27), "complete")
    names = ("distance_nm", "hours", "mean_speed_kn", "fuel_t", "coverage_pct")
    assert [first[name] for name in names] == pytest.approx([240, 21, 12, 20, 100], abs=0.01)
    assert (second["departed_at"], second["arrived_at"], second["status"]) == (at(40), None, "under way")
    # Neither wind nor fouling is known, and neither is shown as nothing.
    assert (first["wind_fuel_t"], first["fouling_fuel_t"], first["good_weather_hours"]) == (None, None, None)
    assert column(database, "ship_upkeep", "fouling_cost_this_year") == [None]
    assert sum(column(database, "ship_day_totals", "distance_nm")) == pytest.approx(302, abs=0.02)


@pytest.mark.parametrize(
    ("miles_in_gap", "statuses"), [(288, ["departure not seen"]), (20, ["ends not seen", "departure not seen"])]
)
def test_a_gap_is_missing_and_splits_a_passage_only_if_she_may_have_stopped(database, miles_in_gap, statuses):
    after = log(34, 44, lat=miles_in_gap / 60, lon=0, **SAILING)
    load(database, [*log(0, 10, lat=0, lon=0, **SAILING), *after, *log(44, 48, **AT_REST)])
    assert column(database, "ship_voyages", "status") == statuses
    assert column(database, "ship_day_totals", "hours") == [10, 14]
    assert sum(column(database, "ship_voyages", "distance_nm")) == pytest.approx(240, abs=0.01)
    assert column(database, "ship_voyages", "coverage_pct")[0] == (45.5 if len(statuses) == 1 else 100)


@pytest.mark.parametrize("late_s", [0, 200])
def test_a_report_and_a_data_log_of_the_same_hours_count_once(database, late_s):
    end_h = 36 + late_s / HOUR
    noon = report(end_h, end_h - 12, sog_kn=12, fuel_t_per_day=24, co2_t_per_day=96)
    load(database, [*log(12, 20, **SAILING), *log(28, 48, **SAILING)], [noon], auxiliaries={"at_sea_t_per_day": 2.4})
    assert column(database, "ship_day_totals", "hours") == [12, 24]
    assert column(database, "ship_day_totals", "distance_nm") == pytest.approx([144, 288], abs=0.5)
    co2_t = 4 * (end_h - 12) + (48 - end_h) * (HFO + 0.1 * DIESEL)
    assert column(database, "ship_cii", "co2_t") == pytest.approx([co2_t], abs=0.02)
    assert column(database, "ship_cii", "auxiliaries") == ["partly assumed"]


def test_two_reports_within_ten_minutes_keep_their_totals(database):
    load(database, [report(24.02, 24, sog_kn=12, co2_t_per_day=96), report(24.12, 0.1, sog_kn=3, co2_t_per_day=24)])
    (year,) = database.query("TABLE ship_cii")
    assert [year["distance_nm"], year["co2_t"]] == pytest.approx([288.3, 96.1], abs=0.005)


def test_a_long_report_is_shared_among_its_days_and_leaves_them_when_it_is_forgotten(database):
    earlier = [report(24 * day, 24, **SAILING) for day in range(1, 21)]
    load(database, earlier, [report(24 * 40 + 12, 24 * 20 + 12, **SAILING)])
    assert column(database, "ship_day_totals", "distance_nm") == [288] * 40 + [144]
    with database.transaction() as connection:
        retention.forget(connection, "a", at(24 * 40), at(24 * 41))
    Pipeline(database).complete(["a"])
    assert column(database, "ship_day_totals", "distance_nm") == [288] * 20
    assert column(database, "ship_cii", "distance_nm") == [288 * 20]


def test_a_spike_of_the_speed_log_adds_no_miles_and_its_fuel_is_not_split(database):
    rows = list(log(0, 10, **SAILING))
    rows[30] = message("onboard", 30 * 600, **SAILING | {"stw_kn": 39})
    load(database, rows)
    (passage,) = database.query("TABLE ship_voyages")
    assert [passage[name] for name in ("distance_nm", "fuel_t", "unsplit_fuel_t")] == pytest.approx(
        [120, 10, 1 / 6], abs=0.01
    )


def test_a_frozen_data_logger_adds_no_miles(database):
    stuck = SAILING | {"shaft_power_kw": 5432.1, "shaft_rpm": 81.23}
    frozen = [message("onboard", second, **stuck) for second in range(24 * HOUR, 72 * HOUR, 600)]
    load(database, [*log(0, 24, **stuck), *frozen])
    assert sum(column(database, "ship_day_totals", "distance_nm")) == pytest.approx(288, abs=12)


def test_a_slow_data_log_without_periods_covers_its_usual_spacing_but_not_a_gap(database):
    load(database, [*log(0, 48, 6 * HOUR, **SAILING), *log(96, 120, 6 * HOUR, **SAILING)])
    # The first two rows have no usual spacing yet. The other ten stand for six hours each.
    assert sum(column(database, "ship_day_totals", "hours")) == pytest.approx(60 + 2 / 6, abs=0.01)


def test_speed_and_fuel_in_good_weather(database):
    given, expected, near = case("warranty_good_weather")
    end_h, reports = 12, []
    for number, one in enumerate(given["periods"]):
        end_h += one["hours"]
        weather = {
            "wind_speed_ms": 0.836 * one["beaufort"] ** 1.5,
            "wind_from_deg": 0,
            "wave_height_m": one["wave_height_m"],
        }
        current = {
            "current_speed_kn": abs(one["following_current_kn"]),
            "current_to_deg": 180 * (one["following_current_kn"] < 0),
        }
        run = {"sog_kn": one["ground_nm"] / one["hours"], "fuel_t_per_day": 24 * one["fuel_t"] / one["hours"]}
        reports.append(report(end_h, one["hours"], cog_deg=0, stw_kn=12 + number / 100, **weather, **current, **run))
    load(database, reports)
    (passage,) = database.query("TABLE ship_voyages")
    for prefix, name in (("good_weather", "wave_limit_1.25_m"), ("moderate_sea", "wave_limit_2.0_m")):
        assert passage[f"{prefix}_speed_kn"] == near(expected[name]["speed_kn"])
        assert passage[f"{prefix}_fuel_t_per_day"] == near(expected[name]["fuel_t_per_day"])


def test_a_day_partly_at_anchor_does_not_lower_the_speed_in_good_weather(database):
    calm = {"wind_speed_ms": 3, "wind_from_deg": 0, "wave_height_m": 0.5, "cog_deg": 0}
    arrival = {"sog_kn": 9, "stw_kn": 9, "fuel_t_per_day": 18, "off_passage_h": 6}
    load(database, [report(36, 24, **SAILING, **calm), report(60, 24, **arrival, **calm)])
    (passage,) = database.query("TABLE ship_voyages")
    assert (passage["good_weather_hours"], passage["good_weather_speed_kn"]) == (24, 12)


def idle_story():
    """Ten days in warm water, a shift of berth, ten in cold water, and then a day at sea."""
    rows = [*log(0, 240, HOUR, period_h=1, water_temp_c=29, **AT_REST), *log(240, 242, HOUR, period_h=1, **SAILING)]
    return [
        *rows,
        *log(242, 482, HOUR, period_h=1, water_temp_c=15, **AT_REST),
        *log(482, 506, HOUR, period_h=1, **SAILING),
    ]


def idle_alerts(database):
    return database.query("SELECT * FROM ship_alerts WHERE kind = 'long_idle' ORDER BY raised_at")


def test_a_long_idle_spell_raises_an_alert_until_the_ship_sails(database):
    rows = idle_story()
    load(database, rows[:360])
    assert not idle_alerts(database)
    load(database, rows[360:482])
    (alert,) = idle_alerts(database)
    assert (alert["raised_at"], alert["cleared_at"]) == (at(361), None)
    assert "idle for 15 days, 10 of them in water of 25 °C or more" in alert["message"]
    (upkeep,) = database.query("TABLE ship_upkeep")
    assert (upkeep["idle_spell_days"], upkeep["warm_idle_spell_days"], upkeep["idle_days_this_year"]) == (20, 10, 20)
    load(database, rows[482:])
    assert [one["cleared_at"] for one in idle_alerts(database)] == [at(481 + 4.8)]
    load(database, alerts={"idle_days": 21})
    Pipeline(database).complete(["a"])
    assert not idle_alerts(database)


def test_a_cleaning_starts_the_counts_again(database):
    events = [
        Event(ship="a", time=datetime(2023, 3, 22, tzinfo=UTC), kind="dry_dock"),
        Event(ship="a", time=at(240), kind="hull_cleaning"),
    ]
    load(database, idle_story(), Batch(events=events))
    (upkeep,) = database.query("TABLE ship_upkeep")
    assert (upkeep["days_since_cleaning"], upkeep["days_since_docking"]) == (11, 366)
    # Less the hour at rest on a day of sailing.
    assert (upkeep["idle_days_since_cleaning"], upkeep["warm_idle_days_since_cleaning"]) == (9.958, 0)
    assert not idle_alerts(database)


def test_passages_and_idle_spells_are_the_same_in_any_order_and_after_pruning(new_database):
    rng, hour, rows = random.Random(1), -70 * 24, []  # from before New Year
    for _ in range(14):
        fields, hours = rng.choice([SAILING, AT_REST]), rng.choice([1, 5, 30, 100])
        if rng.random() < 0.4:
            rows.append(report(hour + hours - 0.07, hours, co2_t_per_day=80, **fields))
        else:
            rows += log(hour, hour + hours, 2 * HOUR, lat=hour / 1000, lon=0, water_temp_c=27, **fields)
        hour += hours + rng.choice([0, 0, 0, 20])
    ship = {"alerts": {"idle_days": 2}, "deadweight_t": 47_000, "gross_tonnage": 29_000}
    at_once, in_parts = new_database(), new_database()
    load(at_once, rows, **ship)
    parts = [rows[first : first + 12] for first in range(0, len(rows), 12)]
    load(in_parts, *rng.sample(parts, len(parts)), **ship)
    assert_same_results(results(in_parts), results(at_once))
    assert idle_alerts(at_once)
    assert len(at_once.query("TABLE ship_cii")) == 2

    with in_parts.transaction() as connection:
        assert retention.prune(connection, "a", 2)
    load(in_parts, **ship | {"name": "Renamed", "costs": {"cleaning_cost": 1}})
    Pipeline(in_parts).complete(["a"])
    for view in ("ship_voyages", "ship_cii", "ship_day_totals", "ship_upkeep"):
        assert in_parts.query(f"TABLE {view} ORDER BY 2") == at_once.query(f"TABLE {view} ORDER BY 2")
