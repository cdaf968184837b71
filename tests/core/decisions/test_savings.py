"""What work saved. An excess of 100 % burns 25 t a day, so ten points are 2.5 t and 1,500 in money."""

from math import nan

import numpy as np
import pytest

from fairhull_core.decisions.past_work import Sailing, savings
from tests.core.decisions.ships import POINT_A_MONTH, TODAY, plan, record, work


def saved(*works, fuel_t=25.0, price=600, **history):
    ship = record(works=works, **history)
    days = ship.history.day
    return list(savings(ship, plan(ship).response, Sailing(days, fuel_t + 0 * days, price + 0 * days)))


def test_a_step_saves_its_fuel_each_day_and_breaks_even():
    (saving,) = saved(work(100, step_pct=-10, cost=29_000))
    assert saving.fuel_t == pytest.approx((250, 200, 300))
    assert (saving.broke_even_day, saving.until_day) == (TODAY - 80, TODAY)


@pytest.mark.parametrize("cost", [None, 1e6])
def test_no_day_is_named_without_a_cost_or_before_it_is_earned(cost):
    assert saved(work(100, step_pct=-10, cost=cost))[0].broke_even_day is None


def test_faster_regrowth_is_charged_to_a_cleaning_and_not_to_a_dock():
    cleaning, dock = (
        saved(work(100, kind, -10), trend_per_day=1.3 * POINT_A_MONTH)[0] for kind in ("hull_cleaning", "dry_dock")
    )
    # Left alone at 30 %, the hull would have grown by a point a month times 70 / 80, the room that it had left.
    gap, gaps = 0.1, []
    for _ in range(100):
        gaps.append(gap := gap - POINT_A_MONTH * (1.3 - (0.8 - gap) / 0.8))
    assert cleaning.fuel_t.value == pytest.approx(25 * sum(gaps), rel=1e-3)
    assert dock.fuel_t.value == pytest.approx(250)


def test_work_of_one_stay_is_counted_once_against_all_its_costs():
    (saving,) = saved(
        work(300, "propeller_polish", cost=999),
        work(101, "propeller_polish", cost=4000, shares_stay=True),
        work(100, step_pct=-10, cost=25_000, shares_stay=True),
    )
    assert (saving.fuel_t.value, saving.stay_cost) == (pytest.approx(250), 29_000)


def test_a_dry_dock_ends_the_saving_and_a_later_cleaning_takes_its_share():
    first, second, _ = saved(work(300, step_pct=-10), work(200, step_pct=-15), work(99, "dry_dock", -5))
    assert first.fuel_t.value == pytest.approx(250 + 250 * (1 - 15 / 20))
    assert (second.fuel_t.value, second.until_day) == (pytest.approx(375), TODAY - 100)


def test_work_that_did_harm_shows_a_loss_and_unmeasured_work_shows_nothing():
    assert saved(work(100, step_pct=2))[0].fuel_t.value == pytest.approx(-50)
    assert saved(work(100)) == saved(work(100, step_pct=-10), fuel_t=nan) == []


def test_days_in_port_or_without_data_save_nothing():
    fuel_t = np.r_[np.full(325, 25.0), np.zeros(20), np.full(20, nan)]
    assert saved(work(100, step_pct=-10), fuel_t=fuel_t)[0].fuel_t.value == pytest.approx(150)


def test_each_day_saves_at_its_own_price():
    price = np.where(np.arange(365) < 325, 600, 1000)  # the last 40 days
    (saving,) = saved(work(100, step_pct=-10, cost=100_000), price=price)
    assert saving.money.value == pytest.approx(2.5 * (60 * 600 + 40 * 1000))
    assert saving.broke_even_day == TODAY - 36  # 90,000 at the old price, and four days at 2,500


def test_a_detected_cleaning_books_no_money():
    assert saved(work(100, step_pct=-10, detected=True)) == []
