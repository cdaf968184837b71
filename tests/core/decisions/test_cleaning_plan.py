"""Which advice is given, and on what assumptions."""

from dataclasses import replace
from math import nan

import numpy as np
import pytest

from fairhull_core.decisions.cleaning_plan import DockBasis, Reason, forecast_of, next_dock
from fairhull_core.fouling.reference import ReferenceKind
from tests.core.decisions.ships import POINT_A_MONTH, TODAY, plan, record, work

CLEAN, STEADY = (0.5, -1.5, 2.5), (0.0, -0.3, 0.3)
LAID_UP = np.where(np.arange(365) < 300, 12.0, nan)


@pytest.mark.parametrize(
    ("ship", "terms", "reason"),
    [
        (record((30, 26, 34)), {}, Reason.PAYS_NOW),
        (record((30, 26, 34), reference="start of data"), {}, Reason.PAYS_NOW),
        (record((30, 26, 34)), {"cleaning_cost": 0}, Reason.PAYS_NOW),
        (record((7, 5.5, 8.5), trend=(2, 1.6, 2.4)), {}, Reason.BETTER_LATER),
        (record((30, 26, 34), works=[work(20, step_pct=-12)]), {}, Reason.JUST_CLEANED),
        (record(), {"dock_in": 20}, Reason.DOCK_IS_NEAR),
        (record(), {"dock_in": -30}, Reason.DOCK_IS_NEAR),
        (record(CLEAN, STEADY, "start of data"), {"dock_in": 4}, Reason.DOCK_IS_NEAR),
        (record(), {"cleaning_cost": 5e6}, Reason.DOES_NOT_PAY),
        (record((30, 6, 50), STEADY), {"cleaning_cost": 300_000}, Reason.MAY_NOT_PAY),
        (record((50, 5, 80), STEADY), {"cleaning_cost": 200_000, "dock_in": 320}, Reason.MAY_NOT_PAY),
        (record(CLEAN, STEADY), {}, Reason.NOT_FOULED),
        (record(CLEAN, STEADY), {"dock_in": 20}, Reason.NOT_FOULED),
        (record(CLEAN, STEADY, "start of data"), {}, Reason.START_UNKNOWN),
        (record(CLEAN, STEADY, "start of data", [work(30, step_pct=-9)]), {}, Reason.TOO_SOON),
        (record((25, -1, 50), reference="docking date"), {}, Reason.TOO_UNCERTAIN),
        (record((3, -1, 20), STEADY, "docking date"), {}, Reason.TOO_UNCERTAIN),
        (record((1, -2, 16), STEADY, speed_kn=LAID_UP), {}, Reason.TOO_UNCERTAIN),
        (record((nan,) * 3), {}, Reason.TOO_LITTLE_DATA),
        (replace(record((4, -1, 20)), has_unexplained_change=True), {}, Reason.UNEXPLAINED_CHANGE),
        (replace(record((30, 26, 34)), has_unexplained_change=True), {}, Reason.PAYS_NOW),
        (replace(record((30, 26, 34)), may_have_been_cleaned=True), {}, Reason.UNEXPLAINED_CHANGE),
        (record(fuel_t=0.0), {}, Reason.NOT_SAILING),
        (record(works=[work(3)]), {}, Reason.WORK_NOT_MEASURED),
        (record(works=[work(-3)]), {}, Reason.WORK_NOT_MEASURED),
    ],
)
def test_the_advice(ship, terms, reason):
    advised = plan(ship, **terms)
    assert advised.reason is reason
    assert (advised.window is not None) == advised.reason.advice.startswith("clean")


@pytest.mark.parametrize(
    ("trend", "per_year", "longest_wait_days"), [(0.3, 2, 0), (1.4, 2, 0), (2.5, 4, 42), (2.5, 2, 70)]
)
def test_a_far_dock_does_not_put_off_a_cleaning_that_repays_within_weeks(trend, per_year, longest_wait_days):
    """Only on a hull that fouls very fast can a few weeks' wait be worth while, the more so if cleanings are few."""
    ship = record((17, 13, 21), (trend, trend - 0.3, trend + 0.3))
    plans = (plan(ship, dock_in, 10_000, cleanings_per_year=per_year) for dock_in in range(200, 2700, 37))
    assert max(advised.window[0] for advised in plans) <= TODAY + longest_wait_days


def test_any_advised_cleaning_pays_at_the_cautious_end_and_lies_before_the_dock():
    random, advised = np.random.default_rng(1), 0
    for _ in range(150):
        excess, doubt, trend = random.uniform(0, 60), random.uniform(1, 12), random.uniform(-0.5, 3)
        ship = record((excess, excess - doubt, excess + doubt), (trend, trend - 0.5, trend + 0.5))
        found = plan(ship, int(random.integers(0, 2000)), 10 ** random.uniform(3.5, 5.5))
        assert np.isfinite(forecast_of(ship, found).excess).all()
        if found.window:
            advised += 1
            assert TODAY <= found.window[0] <= found.cleaning_days[0] <= found.window[1] <= found.dock.day
            assert found.cleaning_days[-1] <= found.dock.day
            assert 0 < found.saving.low <= found.saving.value <= found.saving.high
            assert (found.window[0] == TODAY) == (found.reason.advice == "clean now")
            assert found.window[1] - found.window[0] <= 42
            assert np.diff(found.cleaning_days).min(initial=183) >= 183
            assert found.next_saving.low < found.next_saving.value < found.next_saving.high
    assert advised > 50


def test_less_proof_is_needed_once_a_cleaning_has_shown_that_the_coating_fouls():
    figures = {"excess": (7, 4, 10), "trend": STEADY}
    assert plan(record(**figures)).window is None
    assert plan(record(**figures, works=[work(200, step_pct=-12)])).window
    assert plan(record(**figures, works=[work(200, step_pct=-12), work(150, "dry_dock")])).window is None


def test_her_own_cleanings_move_the_assumptions():
    def response(*works, **history):
        return plan(record(works=works, **history)).response

    assert response().share_removed.value == pytest.approx(0.6)
    good, failed = (response(work(200, step_pct=step)) for step in (-18, 0))
    assert 0.2 < failed.share_removed.value * (1 - failed.lasting.value / 0.2) < 0.4  # of the whole 20 %
    good = good.share_removed
    assert 0.7 < good.value < 0.9
    assert response(work(300, step_pct=-18), work(200, step_pct=-18)).share_removed.value > good.value
    trend = np.where(np.arange(365) < 164, 0.5, 1.5) * POINT_A_MONTH
    faster = response(work(200, step_pct=-12), trend_per_day=trend, trend_high_per_day=1.2 * trend)
    assert 1.5 < faster.regrowth.value < 3


def test_a_later_dry_dock_does_not_change_what_an_earlier_cleaning_removed():
    """The hull began 40 % fouled, unseen. Half came off, which is more than the 4 % that had been measured."""
    cleaning, dock = work(200, step_pct=-20), work(100, "dry_dock")
    before = record(reference="start of data", works=[cleaning], excess=(4, 2, 6))
    before = replace(before, history=before.history._replace(excess=np.full(365, 0.04)))
    history = before.history._replace(start_is_unknown=before.history.day < dock.day)
    after = replace(before, history=history, works=[cleaning, dock], reference=ReferenceKind.DRY_DOCK)
    for ship in (before, after):
        response = plan(ship).response
        assert (response.share_removed.value, response.cleanings_measured) == (pytest.approx(0.6), 0)


def test_a_detected_cleaning_does_not_move_the_assumptions():
    assert plan(record(works=[work(200, step_pct=-18, detected=True)])).response == plan(record()).response


@pytest.mark.parametrize(
    ("planned", "docked", "day", "basis"),
    [
        (300, -1500, 300, DockBasis.PLANNED),
        (None, -1000, 826, DockBasis.CYCLE),
        (None, None, 730, DockBasis.UNKNOWN),
        (None, -1825, 1, DockBasis.CYCLE),
        (None, -1826, 0, DockBasis.CYCLE),
        (None, -1827, 0, DockBasis.CYCLE_OVERDUE),
        (None, -1826 - 90, 0, DockBasis.CYCLE_OVERDUE),
        (None, -1826 - 91, 730, DockBasis.UNKNOWN),
        (None, -2000, 730, DockBasis.UNKNOWN),
        (-30, -1800, 0, DockBasis.OVERDUE),
        (-30, -25, 1801, DockBasis.CYCLE),
        (20, -10, 1816, DockBasis.CYCLE),  # she docked early
        (-400, None, 730, DockBasis.UNKNOWN),
        (4000, None, 730, DockBasis.UNKNOWN),
        (300, 5, 5, DockBasis.PLANNED),
    ],
)
def test_the_next_dock(planned, docked, day, basis):
    assert next_dock(0, planned, docked)[:2] == (day, basis)


def test_a_large_step_shows_what_a_cleaning_left_on_a_hull_of_unknown_state():
    ship = record((1, -1, 3), reference="start of data", works=[work(120, step_pct=-30)])
    assert plan(ship).excess.value == pytest.approx(0.01)  # the reference is still her first day
    advised = plan(replace(ship, base_day=TODAY - 120))
    assert advised.excess.value == pytest.approx(0.01 + 0.3 * 0.4 / 0.6)
    assert advised.window


def test_the_next_cleaning_saves_what_a_hand_sum_gives():
    """A hull that has stopped fouling needs one cleaning. A point costs 150 a day, and the wear is half a point."""
    advised = plan(record((30, 28, 32), (0, 0, 0)), dock_in=300, cleaning_cost=200_000)
    removed_points = 0.6 * (30 - 100 * advised.response.lasting.value) - 0.5
    assert advised.response.lasting.value == pytest.approx(0.01, abs=0.005)  # a year out of dock
    assert (advised.cleaning_days, advised.next_saving_until) == ((TODAY,), TODAY + 300)
    assert advised.next_saving.value == pytest.approx(150 * removed_points * 300 - 200_000, rel=1e-3)


def test_cleanings_that_all_leave_the_same_excess_show_what_lasts():
    """From 30, 18 and 16 %, each came down to about 14 %. A share of 60 % would have left 12, 7 and 6."""
    excess = np.select([np.arange(365) < 70, np.arange(365) < 130], [0.30, 0.18], 0.16)
    works = [work(ago, step_pct=step, doubt_pct=1) for ago, step in ((300, -12), (240, -3), (200, -1.5))]
    ship = record((16, 14, 18), (0.2, 0, 0.4), works=works)
    ship = replace(ship, history=ship.history._replace(excess=excess))
    advised = plan(ship)
    assert 0.08 < advised.response.lasting.value < 0.13 < advised.response.lasting.high  # about 0.01 is usual
    assert not (forecast_of(ship, advised).planned_excess < advised.response.lasting.value).any()
    assert advised.reason.advice != "clean now"
    assert plan(replace(ship, works=[])).reason.advice == "clean now"


@pytest.mark.parametrize(
    ("coating", "per_year", "least_days"),
    [(None, None, 183), ("Silicone foul-release", None, 365), ("silicone", 4, 92), ("self-polishing", 0.5, 730)],
)
def test_the_paint_limits_the_cleanings(coating, per_year, least_days):
    ship = record((30, 26, 34), (2, 1.6, 2.4), works=[work(364, "dry_dock", coating=coating), work(60, step_pct=-20)])
    days = plan(ship, 2400, 5000, cleanings_per_year=per_year).cleaning_days
    assert len(days) > 1
    assert least_days <= np.diff([TODAY - 60, *days]).min() < 1.5 * least_days


def test_a_paint_that_allows_no_cleaning_gets_none():
    assert plan(record((30, 26, 34)), cleanings_per_year=0).reason is Reason.PAINT_FORBIDS


def test_an_inspection_is_advised_where_it_is_worth_its_cost_and_not_twice():
    unsure = record((12, -1, 25), reference="docking date")
    worth = plan(unsure, inspection_cost=5000).inspection_worth
    assert 5000 < worth < 150 * 12 * 365  # less than all that the fouling costs in a year
    assert plan(unsure, inspection_cost=worth + 1).inspection_worth is None
    assert plan(replace(unsure, inspected_day=TODAY - 30), inspection_cost=5000).inspection_worth is None
    for known in (record((30, 26, 34)), record(CLEAN, STEADY), record((12, -1, 25), fuel_t=0.5)):
        assert plan(known, inspection_cost=5000).inspection_worth is None


def test_the_range_of_the_next_saving_holds_nine_planted_truths_in_ten():
    """Without growth the saving is a product, here drawn at random from the intervals that the plan states."""
    advised, rng = plan(record((30, 24, 36), (0, 0, 0)), 150), np.random.default_rng(1)
    excess, share, sailing = rng.normal((0.3, 0.6, 1), (0.06 / 1.96, 0.13, 0.25 / 1.96), (20_000, 3)).T
    lasting = rng.normal(0.008, 0.007, 20_000).clip(0)
    true = 15_000 * sailing * (share * (excess - lasting) - 0.005) * (150 - rng.uniform(0, 21, 20_000)) - 30_000
    _, low, high = advised.next_saving
    assert (np.mean(true < low), np.mean(true > high)) == pytest.approx((0.05, 0.05), abs=0.025)
