"""Two years of made-up noon reports from a separate simulator, each with a trap."""

from dataclasses import replace
from datetime import UTC, date, datetime

import polars as pl
import pytest

from benchmarks.hull.cases import as_events, from_files
from tests.support.paths import DATA


def assessed(name, *events):
    case = from_files(DATA / f"verdicts/{name}.toml", (DATA / f"verdicts/{name}.csv.gz", None))
    rows = [(case.ship.id, datetime.fromisoformat(day).replace(tzinfo=UTC), kind) for day, kind in events]
    return replace(case, events=as_events(pl.DataFrame(rows, ["ship", "time", "kind"], orient="row"))).assess()


def holds(row, truth_pct):
    return row["excess_power_low_pct"] <= truth_pct <= row["excess_power_high_pct"]


def test_a_ship_that_is_fouled_from_her_first_day_is_told_by_her_trial_curves():
    result = assessed("elm")  # 24 % on her first day, and 27.6 % on her last
    first, last = (result.daily.drop_nulls("excess_power_pct").row(place, named=True) for place in (0, -1))
    assert (last["reference"], last["block_hours"] > 2) == ("sea trial", True)
    assert holds(first, 24)
    assert holds(last, 27.6)
    assert last["excess_power_pct"] == pytest.approx(27.6, abs=4)
    assert last["change_pct"] == pytest.approx(2.9, abs=3)
    ((kind, raised_at, cleared_at),) = result.alerts.select("kind", "raised_at", "cleared_at").rows()
    assert (kind, cleared_at) == ("hull_degraded", None)
    assert raised_at.date() <= date(2025, 1, 17)  # 30 days after her first report


def test_a_hull_that_nobody_cleans_has_one_alert_which_stays_open():
    assert assessed("alder").alerts.select("kind", "cleared_at").rows() == [("hull_degraded", None)]


def test_a_short_report_after_departure_does_not_move_the_figure():
    result = assessed("fir", ("2026-11-11", "hull_cleaning"))  # 22 % before and after
    after = result.daily.filter(pl.col("day").is_between(date(2026, 11, 10), date(2026, 11, 20)))
    assert all(holds(row, 22) for row in after.rows(named=True))
    assert after.filter(day=date(2026, 11, 13))["status"].item() == "carried forward"
    assert result.alerts.filter(kind="hull_degraded")["cleared_at"].to_list() == [None]


def test_the_effects_of_one_stay_add_up_to_its_step():
    effects = assessed("birch", ("2026-11-12", "hull_cleaning"), ("2026-11-12", "propeller_polish")).event_effects
    assert effects["effect_pct"].count() == 1
    assert effects["effect_pct"].sum() == pytest.approx(-16, abs=5)


def test_fuel_for_each_report_that_was_taken_as_a_daily_rate_raises_no_hull_alert():
    folder = DATA / "cases/fuel-per-report-false-alert"
    assert "hull_degraded" not in from_files(folder / "dn.toml", (folder / "dn.csv", None)).assess().alerts["kind"]


def shared_case(name, *events):
    case = from_files(DATA / f"cases/{name}/fleet.toml", (DATA / f"cases/{name}/reports.csv", None))
    rows = [(case.ship.id, datetime.fromisoformat(day).replace(tzinfo=UTC), kind) for day, kind in events]
    return replace(case, events=as_events(pl.DataFrame(rows, ["ship", "time", "kind"], orient="row"))) if rows else case


def test_a_polish_leaves_a_proven_hull_proven():
    plain, polished = (
        shared_case("polish-cancels-cleaning-advice", *events).assess().daily.row(-1, named=True)
        for events in ([], [("2026-10-10", "propeller_polish")])
    )
    assert holds(polished, 29)
    assert polished["excess_power_low_pct"] > max(5, plain["excess_power_low_pct"] - 4)


def test_a_weather_model_that_does_not_fit_is_named_and_calm_days_set_the_level():
    last = shared_case("fouled-ship-underestimated").assess().daily.row(-1, named=True)
    assert last["weather_model"] == "does not fit"
    assert holds(last, 27.5)
    assert last["excess_power_low_pct"] > 0
