"""A ship that joins fouled: what "clean" rests on, and how it moves."""

import numpy as np
import pytest
from scipy import optimize, stats

from fairhull_core import KNOT_M_S, Conditions
from fairhull_core.fouling.reference import GRID, base_prior, mixture_interval
from tests.core.fouling.tanker import LEVEL, alerts, at, changed, model, on, ramp, sail


def curves(error=0.0):
    """Her true clean curves, but for the yard's error."""
    speeds_kn = np.array([11.0, 12.0, 13.0, 14.0])
    for draught_m in (8, 11):
        conditions = Conditions(stw_m_s=speeds_kn * KNOT_M_S, draught_fore_m=draught_m, draught_aft_m=draught_m)
        power_kw = LEVEL * (1 + error) * model().predict(conditions).shaft_power_w / 1000
        yield {"draught_m": draught_m, "speed_kn": speeds_kn.tolist(), "shaft_power_kw": power_kw.tolist()}


def holds(row, truth_pct):
    return row["excess_power_low_pct"] <= truth_pct <= row["excess_power_high_pct"]


def always(excess):
    return lambda day: excess + 0 * day


@pytest.mark.parametrize(
    ("docked_day", "with_curves", "reference", "reference_day"),
    [
        (-10, True, "dry dock", -10),
        (-900, True, "sea trial", 0),
        (None, True, "sea trial", 0),
        (-900, False, "docking date", -900),
        (None, False, "start of data", 0),
    ],
)
def test_the_best_reference_at_hand_is_used_and_named(docked_day, with_curves, reference, reference_day):
    ship, events = {"trial_curves": list(curves()) * with_curves}, [(docked_day, "dry_dock")] if docked_day else []
    last = on(changed(sail(20), events=events, ship=ship).assess(), 19)
    assert (last["reference"], last["reference_day"]) == (reference, at(reference_day).date())
    assert last["change_since"] == at(0).date()


@pytest.mark.parametrize("yard_error", [-0.06, 0, 0.03])
def test_trial_curves_tell_a_fouled_hull_from_a_clean_one(yard_error):
    ship = {"trial_curves": list(curves(yard_error))}
    fouled, clean = (changed(sail(60, always(excess)), ship=ship).assess() for excess in (0.27, 0))
    assert alerts(fouled) == [("hull_degraded", "hull", 15, None)]
    assert holds(on(fouled, 57), 27)
    assert on(fouled, 57)["change_pct"] == pytest.approx(0, abs=2)
    assert alerts(clean) == []
    assert holds(on(clean, 57), 0)


def test_the_expected_power_of_a_ship_that_joins_fouled_is_that_of_her_clean_hull():
    last = on(changed(sail(60, always(0.27)), ship={"trial_curves": list(curves(-0.025))}).assess(), 57)
    assert last["calibration_level"] == pytest.approx(0.025, abs=0.03)


def test_a_docking_date_gives_a_wide_interval_and_never_an_alert_by_itself():
    result = changed(sail(200, always(0.25)), events=[(-1400, "dry_dock")]).assess()
    assert all(holds(on(result, 199), truth_pct) for truth_pct in (0, 25, 40))
    assert alerts(result) == []


@pytest.mark.parametrize("known", [{"events": [(-900, "dry_dock")]}, {"ship": {"trial_curves": list(curves(0.08))}}])
def test_growth_since_the_data_began_alerts_no_later_for_a_doubtful_reference(known):
    """But for a day: the reference says how large an unrecorded cleaning could be, and so moves the interval."""
    case = sail(260, ramp(0, 260, 0.14))
    assert alerts(changed(case, **known).assess())[0][2] <= alerts(case.assess())[0][2] + 1


@pytest.mark.parametrize("events", [[(95, "hull_cleaning")], []], ids=["logged", "not logged"])
def test_a_cleaning_that_beats_the_reference_moves_it_and_new_growth_alerts(events):
    result = changed(sail(400, lambda day: np.where(day < 95, 0.27, 0.06 + ramp(130, 400, 0.18)(day))), events=events)
    result = result.assess()
    after = on(result, 130)
    assert after["reference"] == "start of data"
    assert abs(after["reference_day"] - at(95).date()).days <= 1
    assert after["excess_power_pct"] < 2
    assert holds(after, 0)
    assert result.daily["excess_power_pct"].min() >= 0
    assert [(kind, cleared) for kind, _, _, cleared in alerts(result)] == [("hull_degraded", None)]


def test_a_cleaning_shows_how_fouled_a_ship_with_only_a_docking_date_was():
    events = [(-400, "dry_dock"), (95, "hull_cleaning")]
    result = changed(sail(140, lambda day: np.where(day < 95, 0.36, 0.08)), events=events).assess()
    assert on(result, 139)["excess_power_pct"] == pytest.approx(8, abs=8)
    assert on(result, 139)["excess_power_high_pct"] < 35
    assert result.event_effects["effect_pct"][-1] == pytest.approx(-28, abs=4)


def test_the_prior_is_one_sided_and_grows_with_the_time_out_of_dock():
    medians = [GRID[np.searchsorted(np.cumsum(base_prior(days)), 0.5)] for days in (100, 500, 1500)]
    assert 0 <= medians[0] < medians[1] < medians[2] < 0.5
    assert base_prior(None).sum() == pytest.approx(1, abs=0.02)


def test_the_quantiles_of_a_mixture_are_those_of_a_root_finder():
    weights, means, sd = np.array([0.2, 0.5, 0.3]), np.array([0.0, 0.1, 0.22]), 0.03
    exact = [
        optimize.brentq(lambda x, share=share: weights @ stats.norm.cdf(x, means, sd) - share, -1, 1)
        for share in (0.5, 0.025, 0.975)
    ]
    assert mixture_interval(weights, means, sd) == pytest.approx(exact, abs=1e-3)
