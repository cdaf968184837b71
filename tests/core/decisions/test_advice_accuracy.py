"""The targets for decisions, on ships that do not obey the monitor's model."""

import numpy as np
import pytest

from benchmarks import validate_decisions as checks

LONG = pytest.mark.long


@pytest.mark.parametrize(
    ("ships", "seed"),
    [(2, 11), pytest.param(checks.ADVISED_SHIPS, checks.REPORT_SEED, marks=LONG)],
)
def test_following_the_advice_costs_little_more_than_the_best_choice(ships, seed):
    outcomes = checks.outcomes(ships, seed)
    over_pct = checks.over_best(outcomes)
    assert over_pct["advised"] < min(5, over_pct["yearly"], over_pct["never"]), over_pct
    if ships == checks.ADVISED_SHIPS:
        assert checks.next_savings(outcomes)["covered %"] >= 85


@pytest.mark.parametrize(
    ("ships", "seed"), [(4, 21), pytest.param(checks.CLEAN_SHIPS, checks.REPORT_SEED + 1, marks=LONG)]
)
def test_no_clean_hull_is_told_to_clean(ships, seed):
    given = checks.advice_to_clean_hulls(ships, seed)
    assert given.total() > 80 * ships
    assert given["clean now"] == given["clean later"] == 0, given


@pytest.mark.parametrize(
    ("ships", "seed"), [(3, 12), pytest.param(checks.FORESEEN_SHIPS, checks.REPORT_SEED + 3, marks=LONG)]
)
def test_forecasts_cover_the_truth_and_the_table_is_near_it(ships, seed):
    means = {name: np.mean(tries) for name, tries in checks.foresight(ships, seed).items()}
    assert min(means[f"forecast at {days} days: covered %"] for days in (90, 180)) >= 85, means
    assert means["shaft_power_kw, calm: error %"] + means["shaft_power_kw, Beaufort 4: error %"] <= 2 * 4, means
