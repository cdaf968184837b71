"""The validation's own scoring: it finds the faults that it looks for, and its predictions never see their month."""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from benchmarks.hull import advised, blame, cases, histories, later_months
from fairhull_sim import Voyage
from tests.simulators.test_voyages import START, day


@pytest.fixture(scope="module")
def fouling():
    """A ship that fouls, and is then cleaned without a record."""
    case = cases.simulated_case(Voyage("unlogged", number=1, seed=3, start=START, days=200))
    entry = case.ship.model_dump(exclude_unset=True)
    return histories.History(entry, case.blocks(), case.events, case.events, case.truth)


def missed(ships):
    return {target.words.split(":")[0] for target in blame.targets(ships, []) if not target.is_met}


def test_the_same_results_pass_against_their_truth_and_fail_against_another(fouling):
    clean = fouling.truth.with_columns(excess_power_pct=pl.lit(0.0), hull_excess_pct=pl.lit(0.0))
    cleaned_on = fouling.truth.filter(pl.col("excess_power_pct").diff() < -5)["day"].item()
    guess = {"time": day((cleaned_on - START.date()).days + 5), "kind": "hull_cleaning", "source": "detected"}
    result = fouling.assess(fouling.logged)
    guessed = pl.concat([result.event_effects.clear(), pl.DataFrame(guess)], how="diagonal_relaxed")
    true, false = (
        blame.blame(histories.Source("ship", "control", None, None), history, replace(result, event_effects=guessed))
        for history in (fouling, replace(fouling, truth=clean))
    )
    assert (true.is_clean, true.invented_cleanings) == (False, 0)
    assert true.error < 5 < false.error
    assert (false.is_clean, false.has_hull_alert, false.invented_cleanings) == (True, True, 1)
    assert missed([false]) >= {
        "Nothing recorded",
        "At most 1 clean ship in 30 gets a hull alert",
        "At most 1 ship in 20 gets an invented cleaning",
    }
    perfect = true.days.with_columns(error=0.0, covered=True)
    unseen = replace(true, days=perfect, ends_fouled=True, is_open=False, questions=1)
    assert missed([unseen]) == {
        "Every hull that ends above 20 % has an open alert or question",
        "At most one question in five uneventful ship-years",
    }


def test_advice_to_clean_is_found_but_not_while_a_fall_is_unexplained():
    case = cases.simulated_case(Voyage("joins-fouled", number=1, seed=3, start=START, days=90))
    result = case.assess()
    fall = {"kind": pl.lit("unexplained_change"), "subject": pl.lit("fall"), "raised_at": START}
    asked = result.alerts.head(1).with_columns(**fall)
    assert advised.is_ever_told_to_clean(case.ship, result)
    assert not advised.is_ever_told_to_clean(case.ship, replace(result, alerts=asked))


def test_the_cache_is_used_until_the_blocks_change(fouling, tmp_path):
    made, probe = [], cases.simulated_readings(Voyage("clean", start=START, days=2), 3600)
    for readings in (probe, probe, probe.with_columns(pl.col("shaft_power_kw") + 1)):
        source = histories.Source("ship", "control", lambda: made.append(1) or fouling, lambda given=readings: given)
        assert source.history(tmp_path).blocks.equals(fouling.blocks)
    assert len(made) == 2


def test_a_months_prediction_does_not_see_that_months_fuel():
    case = cases.simulated_case(Voyage("clean", number=4, seed=3, start=START, days=200)).without(cases.SHAFT)
    raised = pl.col("fuel_t_per_day") * pl.when(pl.col("time") >= day(182)).then(1.25).otherwise(1)
    (july, _), (changed, _) = (
        later_months.predictions(each).values()
        for each in (case, replace(case, readings=case.readings.with_columns(raised)))
    )
    assert july.select(later_months.METHODS).equals(changed.select(later_months.METHODS))
    (before,), (after,) = (later_months.errors_pct(each, "month").rows(named=True) for each in (july, changed))
    assert before["month"] == date(2024, 7, 1)
    assert abs(before["Fairhull"]) < 8
    assert 100 + after["Fairhull"] == pytest.approx((100 + before["Fairhull"]) / 1.25)
