"""A sudden need for more power is told within hours, with the readings that moved."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from benchmarks.hull.cases import simulated_case
from fairhull_sim import Voyage
from tests.core.fouling.tanker import DAY, at, changed, during, only, ramp, sail, step

FUEL = pl.col("shaft_torque_knm") * pl.col("shaft_rpm") * np.pi / 30 * 24 * 180e-6
JUMP_DAY = 28.4


def jumps(case):
    return case.assess().alerts.filter(kind="power_jump").rows(named=True)


def metered(days=30, excess=step(0, 0)):  # noqa: B008
    return changed(sail(days, excess, interval_s=600), fuel_t_per_day=FUEL)


def scaled(case, until=1e9, **factors):
    return changed(case, where=during(JUMP_DAY, until), **{name: pl.col(name) * by for name, by in factors.items()})


@pytest.mark.parametrize(
    ("case", "subject", "rpm_pct", "fuel_pct", "log_pct"),
    [
        (lambda: scaled(metered(), shaft_torque_knm=1.25, fuel_t_per_day=1.25), "propeller", 0, 25, 0),
        (lambda: metered(excess=step(JUMP_DAY, 0.25)), "resistance", 6, 25, 0),
        (lambda: scaled(metered(), shaft_torque_knm=1.25), "torque_meter", 0, 0, 0),
        (lambda: scaled(metered(), stw_kn=0.925), "speed_log", 8, 25, -7.5),
    ],
    ids=["net", "drag", "torque meter", "speed log"],
)
def test_a_quarter_more_is_told_within_two_hours_with_what_moved(case, subject, rpm_pct, fuel_pct, log_pct):
    (alert,) = jumps(case())
    evidence = json.loads(alert["evidence"])
    assert (alert["subject"], alert["cleared_at"]) == (subject, None)
    assert timedelta(minutes=40) <= alert["raised_at"] - at(JUMP_DAY) <= timedelta(hours=2)
    moved = [evidence[f"{name}_pct"] for name in ("estimate", "rpm", "fuel", "speed_log")]
    assert moved == pytest.approx([25, rpm_pct, fuel_pct, log_pct], abs=3.5)


def test_it_needs_no_later_data_and_clears_when_the_power_returns():
    case = scaled(metered(), until=JUMP_DAY + 0.5, shaft_torque_knm=1.25)
    (whole,) = jumps(case)
    assert timedelta(hours=2.5) <= whole["cleared_at"] - at(JUMP_DAY + 0.5) <= timedelta(hours=4)
    assert jumps(only(case, pl.col("time") <= whole["raised_at"])) == [whole | {"cleared_at": None}]


@pytest.mark.parametrize("minutes", [0, 15])
def test_each_new_row_leaves_a_raised_alert_as_it_was(minutes):
    """Rows 15 minutes apart fall into blocks that are 10 and 20 minutes apart by turns."""
    since = 8.25 + minutes / 1440
    case = changed(sail(8.4, interval_s=900), where=since < DAY, shaft_torque_knm=1.25 * pl.col("shaft_torque_knm"))
    (whole,) = jumps(case)
    for rows in range(4, 8):
        until = at(since) + timedelta(minutes=15 * rows + 1)
        assert jumps(only(case, pl.col("time") < until)) == [whole] * (whole["raised_at"] < until)


def test_the_first_row_after_an_outage_is_not_a_report():
    case = changed(sail(8.4, interval_s=900), where=DAY > 8.38, shaft_torque_knm=2 * pl.col("shaft_torque_knm"))
    assert jumps(only(case, (DAY < 7.5) | (pl.col("time") == pl.col("time").max()))) == []


def test_fouling_new_legs_and_a_short_spike_are_no_jump():
    assert jumps(scaled(metered(60, ramp(5, 60, 0.3)), until=JUMP_DAY + 0.02, shaft_torque_knm=1.3)) == []


def test_a_noisy_ship_needs_a_larger_jump():
    case = metered()
    noise = pl.Series(np.random.default_rng(0).normal(1, 0.06, len(case.readings)))
    assert (
        jumps(scaled(changed(case, shaft_torque_knm=pl.col("shaft_torque_knm") * noise), shaft_torque_knm=1.17)) == []
    )
    assert len(jumps(scaled(case, shaft_torque_knm=1.17))) == 1


@pytest.mark.parametrize("factor", [1.4, 0.6])
def test_one_report_that_is_far_off_is_flagged_at_once(factor):
    reports = changed(sail(70, interval_s=86_400), period_h=24.0, fuel_t_per_day=FUEL).without(["shaft_torque_knm"])
    (alert,) = jumps(changed(reports, where=DAY == 64, fuel_t_per_day=pl.col("fuel_t_per_day") * factor))
    assert (alert["subject"], alert["raised_at"], alert["cleared_at"]) == ("report", at(64), at(65))
    assert json.loads(alert["evidence"])["estimate_pct"] == pytest.approx(100 * (factor - 1), abs=8)


@pytest.mark.parametrize("cause", ["net", "drag"])
def test_a_jump_that_lasts_becomes_a_question_that_is_no_news_and_never_a_cleaning(cause):
    case = changed(sail(130, step(100.4, 0.25 * (cause == "drag"))), fuel_t_per_day=FUEL)
    more = 1 + 0.25 * (cause == "net") * (DAY > 100.4)
    result = changed(case, **{name: pl.col(name) * more for name in ("shaft_torque_knm", "fuel_t_per_day")}).assess()
    first, *later = result.alerts.rows(named=True)
    assert first["kind"] == "power_jump"
    assert [one["cleared_at"] for one in later if one["kind"] == "unexplained_change"] == [None]
    assert all(json.loads(one["evidence"])["follows_jump"] for one in later)
    assert result.event_effects.is_empty()


@pytest.mark.parametrize("hours", [2, 30])
@pytest.mark.parametrize("lost", ["shaft_torque_knm", "stw_kn"])
def test_another_meter_that_stands_in_is_no_jump_but_a_jump_is_still_seen_by_it(lost, hours):
    """The fuel gives a quarter more power than the torque meter, and a current takes 7 % off the ground speed."""
    case = changed(metered(32), fuel_t_per_day=1.25 * FUEL, sog_kn=0.93 * pl.col("sog_kn"))
    case = changed(case, where=during(JUMP_DAY - 1, JUMP_DAY - 1 + hours / 24), **{lost: pl.lit(None, pl.Float64)})
    assert jumps(case) == []
    (alert,) = jumps(scaled(case, shaft_torque_knm=1.25, fuel_t_per_day=1.25))
    assert alert["raised_at"] - at(JUMP_DAY) <= timedelta(hours=2)


@pytest.mark.parametrize("number", [0, *(pytest.param(number, marks=pytest.mark.long) for number in range(1, 6))])
def test_a_lasting_rise_before_a_week_without_usable_data_is_no_cleaning(number, request):
    """Release 0.2.0 found a cleaning that saved 67,000 USD on the first of these ships, and told of none for a week."""
    voyage = Voyage("clean", number=number, start=datetime(2026, 9, 28, tzinfo=UTC), days=88)
    since = datetime(2026, 12, 5, 4, 4, tzinfo=UTC)
    case, more = simulated_case(voyage, 900), 1 + 0.25 * (pl.col("time") > since)
    readings = case.readings.with_columns(pl.col("shaft_power_kw", "shaft_torque_knm", "fuel_t_per_day") * more)
    result = replace(case, readings=readings).assess()
    assert result.event_effects.is_empty()
    first = result.alerts.row(0, named=True)
    if number == 5:
        reason = "the rise begins in a gale, and is told only as a question after five days"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    is_in_port = readings.filter(pl.col("time") > since)["stw_kn"][0] == 0
    assert first["kind"] == ("unexplained_change" if is_in_port else "power_jump")
    assert is_in_port or timedelta(0) < first["raised_at"] - since <= timedelta(hours=2)
