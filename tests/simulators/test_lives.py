"""Ships that join fouled, noon reports, and the truth that checks of decisions rest on."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from fairhull.fleet import Ship
from fairhull.messages import Event
from fairhull_sim import SCENARIOS, Voyage, simulate_fleet
from fairhull_sim.files import frame
from tests.simulators.test_voyages import START, day, table


def voyage(scenario, days=365, number=1, **options):
    return Voyage(scenario, number=number, seed=3, start=START, days=days, **options)


def at_sea(ship, interval_s=900):
    return table(ship.log(interval_s)).filter(pl.col("sog_kn") > 7, pl.col("water_depth_m") > 200)


def test_the_monitor_accepts_every_fleet_entry_and_event():
    for ship in simulate_fleet(len(SCENARIOS), seed=2, start=START, days=180):
        entry = Ship(**ship.fleet_entry() | {"trial_curves": ship.trial_curves()})
        assert 0.45 < entry.deadweight_t / entry.displacement_t < 0.9
        for row in frame(ship.events()).filter("logged").drop("logged").iter_rows(named=True):
            event = Event(**row)
            assert (event.cost is not None) == (event.kind == "hull_cleaning")
            assert (event.sensor is not None) == (event.kind == "sensor_calibration")


def test_most_hulls_foul_from_the_first_day_at_real_rates_and_not_all_in_a_line():
    fleet = simulate_fleet(22, seed=4, start=START, days=730, scenarios=["steady"])
    excess = np.array([ship.hull_excess_under([]) for ship in fleet])
    per_month, halfway = excess[:, -1] / 24, excess[:, 365] / excess[:, -1]
    assert 0.6 < (excess[:, 20] > 0).mean() < 1
    assert 0.2 < per_month.min() < 0.7 < 1.3 < per_month.max() < 2.4
    assert halfway.min() < 0.42 < 0.58 < halfway.max()


@pytest.mark.parametrize(
    ("scenario", "curves", "dated", "least", "most"),
    [
        ("joins-fouled", True, True, 12, 40.1),
        ("joins-blind", False, True, 4, 45.1),
        ("joins-unknown", False, False, 4, 45.1),
        ("joins-clean", True, True, 0, 0),
    ],
)
def test_what_is_known_of_a_ship_that_joins(scenario, curves, dated, least, most):
    ship = voyage(scenario)
    earlier = frame(ship.events()).filter(pl.col("time") < START)
    assert least <= ship.truth()["excess_power_pct"][0] <= most
    assert ("trial_curves" in ship.fleet_entry(), "next_dry_dock" in ship.fleet_entry()) == (curves, dated)
    assert earlier["kind"].to_list() == ["dry_dock"] * dated
    assert all(365 <= (START - time).days <= 1462 for time in earlier["time"])
    assert table([ship.events(START, day(9)), ship.events(day(9))]).equals(frame(ship.events()))


def test_trial_curves_are_a_few_per_cent_off_and_more_so_at_design_draught():
    errors = [[], []]
    for ship in simulate_fleet(60, seed=1, start=START, days=1, scenarios=["joins-clean"]):
        for kept, curve in zip(errors, ship.trial_curves(), strict=False):
            true_kw = ship.true_power(day(-9), curve["speed_kn"], curve["draught_m"])["shaft_power_kw"]
            kept.append(np.mean(curve["shaft_power_kw"] / true_kw) - 1)
    ballast, design = map(np.array, errors)
    assert ballast.mean() < 0
    assert 0.02 < ballast.std() < 0.04
    assert ballast.std() < design.std() < np.abs(design).max() < 0.105
    assert 30 < len(design) < 60


@pytest.mark.parametrize("days", [365, 2200])
def test_five_years_has_a_cleaning_that_fails_and_ends_in_dock(days):
    ship = voyage("five-years", days)
    events, excess = frame(ship.events()), ship.truth()["hull_excess_pct"]
    when = np.array([(time - START).days for time in events["time"]])
    left = excess[when + 1] / excess[when - 1]
    assert events["kind"].to_list() == ["hull_cleaning"] * 3 + ["dry_dock"]
    assert events["logged"].to_list() == [True, False, True, True]
    assert left[:2] == pytest.approx(1 - ship.cleaning_share, abs=0.06)
    assert left[2] > 0.89
    assert left[3] < 0.05


@pytest.mark.parametrize("drive", ["speed", "rpm", "power"])
def test_fouling_costs_speed_or_power_by_how_she_is_driven(drive):
    fouled, clean = (voyage(scenario, 8, drive=drive) for scenario in ("joins-fouled", "joins-clean"))
    both = at_sea(fouled).join(at_sea(clean), on="time", suffix="_clean")
    speed, rpm, power = (
        (both[name] / both[f"{name}_clean"]).median() for name in ("stw_kn", "shaft_rpm", "shaft_power_kw")
    )
    assert {"speed": speed, "rpm": rpm, "power": power}[drive] == pytest.approx(1, abs=0.015)
    assert drive == "speed" or speed < 0.985
    assert drive == "power" or power > 1.04


def test_true_power_is_what_the_meters_show_in_fair_weather():
    ship = voyage("joins-fouled", 200)
    fair = at_sea(ship).filter(pl.col("wave_height_m") < 1, pl.col("wind_speed_ms") < 4).drop_nulls()[::10]
    ratios = [
        row["shaft_power_kw"]
        / ship.true_power(row["time"], row["stw_kn"], (row["draught_fore_m"] + row["draught_aft_m"]) / 2)[
            "shaft_power_kw"
        ]
        for row in fair.iter_rows(named=True)
    ]
    assert np.median(ratios) == pytest.approx(1, abs=0.06)
    today, knots = day(50).date(), ship.fleet_entry()["service_speed_kn"]
    calm, clean, rough = (
        ship.true_power(today, knots, **options)["shaft_power_kw"]
        for options in ({}, {"hull_excess_pct": 0}, {"head_wind_ms": 6.7, "wave_height_m": 1})
    )
    assert 100 * (calm / clean - 1) == pytest.approx(ship.truth()["excess_power_pct"][50], abs=0.01)
    assert 1.03 < rough / calm < 1.25


def test_a_ship_that_follows_advice_is_the_same_until_then_and_then_as_foretold():
    never, advised = (voyage("joins-fouled", cleanings=dates) for dates in ([], [day(100).date(), day(250)]))
    times = frame(advised.events()).filter(kind="hull_cleaning")["time"]
    calls = frame(never.port_calls())["time"]
    assert len(times) == 2
    assert times[0] == calls.filter(calls >= day(100))[0]
    assert table(advised.log(3600, until=times[0])).equals(table(never.log(3600, until=times[0])))
    truth = advised.truth()["hull_excess_pct"]
    np.testing.assert_allclose(advised.hull_excess_under(times), truth, atol=0.006)
    np.testing.assert_allclose(never.hull_excess_under(times), truth, atol=0.7)


def test_a_cleaning_removes_her_share_and_growth_returns_faster():
    ship = voyage("idle")  # her growth has no ceiling
    never, once = ship.hull_excess_under([]), ship.hull_excess_under([day(300.5)])
    assert once[300] == pytest.approx(never[300] * (1 - ship.cleaning_share))
    assert (once[-1] - once[300]) / (never[-1] - never[300]) == pytest.approx(ship.regrowth, rel=0.01)
    with pytest.raises(ValueError, match="before the first day"):
        ship.hull_excess_under([datetime(2020, 1, 1, tzinfo=UTC)])


def test_reports_cover_all_her_time_and_add_up_to_her_fuel():
    ship = voyage("steady", 200)
    reports, log = table(ship.reports()), table(ship.log())
    burnt_t = (reports["fuel_t_per_day"] * reports["period_h"]).sum() / 24
    assert reports["period_h"].sum() == pytest.approx((reports["time"][-1] - START) / timedelta(hours=1))
    assert burnt_t == pytest.approx(200 * log["fuel_t_per_day"].mean(), rel=0.02)
    assert burnt_t == pytest.approx(ship.fuel_under([]).sum(), rel=0.08)  # the meter has a bias
    assert ship.fuel_under([day(100)]).sum() < ship.fuel_under([]).sum()
    in_port = reports.filter(pl.col("shaft_rpm") == 0, pl.col("period_h") == 24)
    assert in_port["sog_kn"].max() == in_port["fuel_t_per_day"].max() == 0 < in_port["co2_t_per_day"].min()
    assert reports.filter(pl.col("sog_kn") > 3)["period_h"].min() < 6
    assert not {"shaft_power_kw", "current_speed_kn"} & set(reports.columns)
    assert set(reports["wind_from_deg"]) == set(range(0, 360, 45))
    assert reports["wind_speed_ms"].n_unique() < 13


def test_a_torque_meter_changes_at_the_hour_of_the_work():
    ship = voyage("calibrated")
    zeroed = frame(ship.events()).filter(sensor="torque_meter")["time"][0]
    around = table(ship.log(900, zeroed - timedelta(hours=1), zeroed + timedelta(hours=1)))
    assert (around["shaft_torque_knm"] > 0).to_list() == [True] * 4 + [False] * 4
    log = at_sea(voyage("new-meter"))
    per_fuel = log["shaft_power_kw"] / log["fuel_t_per_day"]
    assert 1.04 < per_fuel[-5000:].median() / per_fuel[:5000].median() < 1.12


def test_a_frozen_logger_repeats_every_value_while_she_is_at_sea():
    runs = table(voyage("logger-frozen").log(3600)).select(pl.struct(pl.exclude("time")).rle()).to_series()
    long = runs.struct.unnest().filter(pl.col("len") > 48)
    assert len(long) == 3
    assert long["value"].struct.field("sog_kn").min() > 6


def test_a_shaft_generator_burns_fuel_and_leaves_the_shaft_alone():
    log, twin = at_sea(voyage("shaft-generator")), at_sea(voyage("clean"))
    on, share = log["shaft_generator_kw"] > 0, log["shaft_generator_kw"] / log["shaft_power_kw"]
    extra_fuel = log["fuel_t_per_day"] / twin["fuel_t_per_day"] - 1
    assert log["shaft_torque_knm"].equals(twin["shaft_torque_knm"])
    assert 0.3 < on.mean() < 0.9
    assert 0.04 < share.filter(on).median() < 0.14
    assert (extra_fuel - share).abs().median() < 0.01


def test_a_ship_slows_to_two_thirds():
    speed_kn = at_sea(voyage("slows-down", drive="speed"))["stw_kn"]
    assert speed_kn[-8000:].mean() / speed_kn[:6000].mean() == pytest.approx(2 / 3, abs=0.06)
