"""The search for cleaning dates, against worked cases and a day-by-day sum."""

import json

import numpy as np
import pytest

from fairhull_core.decisions.forecast import (
    Growth,
    Outlook,
    best_schedules,
    excess_under,
    forecast,
    repeating_interval_days,
)
from fairhull_core.fouling.normal import Interval
from tests.support.paths import DATA

CASE = next(c for c in json.loads((DATA / "regulation-values.json").read_text())["cases"] if c["id"] == "cleaning_time")
GIVEN, EXPECTED, TOLERANCE = CASE["inputs"], CASE["expected"], CASE["tolerance"]["relative"]


@pytest.mark.parametrize(("share", "name"), [(1.0, "full"), (GIVEN["share_removed"], "partial")])
def test_the_worked_repeating_intervals(share, name):
    rise = GIVEN["cost_per_point_day"] * GIVEN["growth_points_per_day"]
    days = repeating_interval_days(GIVEN["cleaning_cost"], rise, share)
    assert days == pytest.approx(EXPECTED[f"interval_{name}_recovery_days"], rel=TOLERANCE)


def test_the_worked_single_cleaning():
    one, growth = GIVEN["one_cleaning"], GIVEN["growth_points_per_day"]
    outlook = Outlook(
        excess=np.full((1, 1, 1), one["excess_now_points"] / 100),
        growth=Growth(growth / 100, ceiling=1e5),  # straight
        share_removed=GIVEN["share_removed"],
        regrowth=one["growth_after_points_per_day"] / growth,
        cost_per_excess_day=100 * GIVEN["cost_per_point_day"],
        cleaning_cost=GIVEN["cleaning_cost"],
        days_to_dock=one["days_to_dry_dock"],
        shortest_interval_days=1000,  # no room for a second
    )
    (saving,) = best_schedules(outlook, np.arange(721.0)).saving
    assert saving.argmax() == EXPECTED["one_cleaning_best_day"]
    assert saving.max() == pytest.approx(EXPECTED["one_cleaning_net_saving"], rel=TOLERANCE)


def test_several_cleanings_save_what_a_sum_over_the_hours_gives():
    outlook = Outlook(0.2, Growth(4e-4, 1.0), 0.6, 1.3, 15_000, 30_000, 900)
    found = best_schedules(outlook._replace(excess=np.full((1, 1, 1), 0.2)), np.array([30.0]))
    days = 30 + found.interval_days.item() * np.arange(found.cleanings.item())

    def sail(cleanings):
        excess, pace, cost = 0.2, 1.0, 30_000 * len(cleanings)
        for hour in range(900 * 24):
            if hour / 24 in cleanings:
                excess, pace = 0.4 * excess, min(1.3 * pace, 3)
            cost += 15_000 * excess / 24
            excess += pace * 4e-4 * (1 - excess) / 24
        return cost, excess

    (untouched, _), (cost, excess) = sail(set()), sail(set(days))
    assert len(days) > 2
    assert found.saving.item() == pytest.approx(untouched - cost, rel=1e-3)
    assert excess_under(outlook, days, np.array([900.0])).item() == pytest.approx(excess, rel=1e-3)


def test_a_forecast_starts_at_the_figure_follows_the_trend_and_widens():
    value, low, high = forecast(Interval(0.1, 0.08, 0.13), Interval(3e-4, 2e-4, 4e-4), np.array([0.0, 30, 180, 2700]))
    assert (value[0], low[0], high[0]) == pytest.approx((0.1, 0.08, 0.13))
    assert value[1] == pytest.approx(0.109, abs=1e-4)
    assert (np.diff(high - low) > 0).all()
    assert high[-1] <= 1


def test_fouling_is_not_forecast_to_fall_off():
    value = forecast(Interval(0.1, 0.08, 0.12), Interval(-3e-4, -5e-4, -1e-4), np.array([365.0]))[0]
    assert value == pytest.approx(0.1, abs=1e-5)


def test_no_cleaning_goes_below_the_lasting_excess_and_each_adds_its_wear():
    outlook = Outlook(0.2, Growth(1e-9, 1.0), 1.0, 1.0, 15_000, 30_000, 900, lasting=0.05, wear=0.01)
    days = np.array([10.0, 200, 400])
    assert excess_under(outlook, days[:1], days[:1]) == pytest.approx(0.06)
    assert excess_under(outlook, days, days) == pytest.approx([0.06, 0.07, 0.08], abs=1e-5)
