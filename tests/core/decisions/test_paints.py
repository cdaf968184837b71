"""Coatings and retrofits, against a planted truth."""

from dataclasses import replace
from math import isnan, nan

import numpy as np
import pytest
from scipy.stats import ttest_ind

from fairhull_core.decisions.paints import Cycle, Outcome, Result, by_coating, compare, curve, cycles, refits
from fairhull_core.fouling.normal import Normal
from tests.core.decisions.ships import TODAY, record, work

AGE_DAYS = np.arange(365.0)  # of the made-up record, which begins on the day of a dry dock
A_POINT_A_MONTH = 0.01 * AGE_DAYS / 30.4375


def docked(*works, excess=A_POINT_A_MONTH, **history):
    measured = {"excess_high": excess + 0.0196, "counts_from_dock": True}
    ship = record(works=[work(364, "dry_dock", coating="Alpha"), *works], **measured | history)
    return replace(ship, history=ship.history._replace(excess=excess))


def cycle(coating, pct_per_month, months=24, sd=0.0):
    return Cycle(0, coating, 0, tuple(Normal(pct_per_month * month / 100, sd) for month in range(1, months + 1)))


def fleet(**rates):
    return {f"{coating}{n}": [cycle(coating, rate)] for coating, some in rates.items() for n, rate in enumerate(some)}


def compared(ships):
    return list(compare(by_coating(ships)))


def test_a_cycle_has_a_figure_for_each_whole_month():
    (found,) = cycles(docked())
    assert (found.docked_day, found.coating) == (TODAY - 364, "Alpha")
    assert np.array(found.months) == pytest.approx(np.array([(n / 100, 0.01) for n in range(1, 12)]), abs=4e-4)


def test_a_cleaning_does_not_flatter_the_paint():
    (found,) = cycles(docked(work(164, step_pct=-5), excess=A_POINT_A_MONTH - 0.05 * (AGE_DAYS > 200)))
    assert (found.cleanings, *found.months[-1]) == pytest.approx((1, 0.11, np.hypot(0.01, 0.02 / 1.96)), abs=4e-4)
    (unmeasured,) = cycles(docked(work(164)))
    assert len(unmeasured.months) == 6


def test_months_without_sailing_and_cycles_with_an_unseen_start_are_unknown():
    (laid_up,) = cycles(docked(speed_kn=np.where((AGE_DAYS > 100) & (AGE_DAYS < 220), nan, 12)))
    assert [n for n, month in enumerate(laid_up.months, 1) if isnan(month.mean)] == [5, 6, 7]
    (joined_late,) = cycles(docked(counts_from_dock=False))
    assert (joined_late.months, by_coating({"a": [joined_late]})) == ((), {})


def test_a_dry_dock_starts_a_cycle_and_two_entries_of_one_stay_start_one():
    in_dock = (AGE_DAYS >= 200) & (AGE_DAYS <= 214)
    ship = docked(work(164, "dry_dock", coating="Beta"), work(150, "dry_dock"), speed_kn=np.where(in_dock, nan, 12))
    assert [(one.coating, len(one.months)) for one in cycles(ship)] == [("Alpha", 6), ("Beta", 4)]
    assert ship.coating == "Beta"  # for the plan too


def test_the_interval_is_that_of_welch():
    """Means over 24 months are 12.5 times the rates. scipy.stats.ttest_ind(equal_var=False) gives the interval."""
    good, poor = [0.3, 0.4, 0.5, 0.45], [0.9, 1.2, 1.0]
    (pair,) = compared(fleet(Poor=poor, Smooth=good))
    low, high = ttest_ind(poor, good, equal_var=False).confidence_interval()
    assert (pair.coating, pair.outcome, pair.months, pair.ships, pair.other_ships) == ("Smooth", "better", 24, 4, 3)
    assert pair.advantage[1:] == pytest.approx((0.125 * low, 0.125 * high))


def test_many_cycles_of_two_ships_are_too_few():
    ships = fleet(Poor=[1.0, 1.1, 1.2]) | {name: 5 * [cycle("Smooth", 0.1)] for name in "ab"}
    (pair,) = compared(ships)
    assert (pair.outcome, isnan(pair.advantage.value)) == (Outcome.TOO_FEW, True)
    last = list(curve(by_coating(ships)["Smooth"]))[-1]
    assert (last.ships, last.cycles, last.excess.value, isnan(last.excess.low)) == (2, 10, pytest.approx(0.024), True)


def test_a_gap_in_the_twelfth_month_leaves_the_later_ones_to_compare():
    ships = fleet(Poor=[0.9, 1.2, 1.0], Smooth=[0.3, 0.4, 0.5])
    (own,) = ships["Poor0"]
    ships["Poor0"] = [own._replace(months=(*own.months[:11], Normal(nan, nan), *own.months[12:]))]
    (pair,) = compared(ships)
    low, high = ttest_ind([0.9, 1.2, 1.0], [0.3, 0.4, 0.5], equal_var=False).confidence_interval()
    assert pair.advantage[1:] == pytest.approx((0.125 * low, 0.125 * high))


def test_young_coatings_are_compared_over_the_months_that_both_have():
    young = {name: [cycle("New", 0.5, months)] for name, months in zip("abcd", (19, 20, 23, 5), strict=True)}
    (pair,) = compared(fleet(Old=[0.5, 0.5, 0.5]) | young)
    assert (pair.months, pair.ships, pair.advantage.value) == (18, 3, pytest.approx(0))


def test_ships_that_agree_by_chance_prove_no_more_than_their_meters():
    ships = {f"{name}{n}": [cycle(name, rate, sd=0.03)] for name, rate in (("A", 0.5), ("B", 0.6)) for n in range(3)}
    assert compared(ships)[0].outcome is Outcome.NO_DIFFERENCE_PROVEN


def test_ships_that_had_both_are_compared_with_themselves():
    rates = {"a": (0.3, 0.5), "b": (0.9, 1.12), "c": (1.6, 1.79)}
    (pair,) = compared({ship: [cycle("Smooth", new), cycle("Poor", old)] for ship, (new, old) in rates.items()})
    assert (pair.coating, pair.outcome, pair.is_paired) == ("Smooth", "better", True)


def test_spelling_does_not_split_a_coating():
    ships = {"a": [cycle("SeaGlide  200", 1)], "b": [cycle("seaglide200", 1)], "c": [cycle(None, 1)]}
    assert {name: list(own) for name, own in by_coating(ships).items()} == {"SeaGlide 200": ["a", "b"]}


def drawn(rng, ships, rates):
    """Ships differ by a factor of 1.56 (log-normal), and each meter errs by its own amount for the whole cycle."""
    found = {}
    for coating, rate in rates.items():
        for n in range(ships):
            own = rate * rng.lognormal(-0.1, 0.2**0.5) + rng.normal(0, 0.1)
            found[f"{coating}{n}"] = [cycle(coating, own, 12, 0.0065)]
    return found


@pytest.mark.parametrize("ships", [3, 8])
def test_intervals_cover_the_planted_difference(ships):
    rng = np.random.default_rng(ships)
    pairs = [compared(drawn(rng, ships, {"A": 0.4, "B": 0.9}))[0] for _ in range(300)]
    true = {"A": 0.065 * 0.5, "B": -0.065 * 0.5}
    assert np.mean([pair.advantage.low <= true[pair.coating] <= pair.advantage.high for pair in pairs]) >= 0.9
    assert not any(pair.coating == "B" and pair.outcome is Outcome.BETTER for pair in pairs)
    assert ships == 3 or np.mean([pair.outcome is Outcome.BETTER for pair in pairs]) > 0.6


def test_among_four_equal_coatings_none_is_called_better():
    rng = np.random.default_rng(1)
    fleets = (compared(drawn(rng, 4, dict.fromkeys("ABCD", 0.8))) for _ in range(200))
    assert np.mean([any(pair.outcome is Outcome.BETTER for pair in pairs) for pairs in fleets]) <= 0.05


def test_a_retrofit_is_a_gain_only_if_that_is_proven():
    steps = {360: -6, 200: -1, 100: 5, 1: None}
    ship = docked(*(work(ago, "retrofit", pct) for ago, pct in steps.items()), speed_kn=np.where(AGE_DAYS < 9, nan, 12))
    found = list(refits(ship))
    assert [(one.result, one.is_in_dock) for one in found] == [
        (Result.GAIN, True), (Result.NOT_PROVEN, False), (Result.LOSS, False), (Result.NOT_MEASURED, False),
    ]  # fmt: skip
    assert found[0].gain == pytest.approx((0.06, 0.04, 0.08))
