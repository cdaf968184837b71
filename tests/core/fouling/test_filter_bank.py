"""The filter against the textbook's: joint normal conditioning, and plain quadrature."""

import copy

import numpy as np
import pytest
from scipy import stats

from fairhull_core.fouling import hull_model, priors
from fairhull_core.fouling.days import SpeedCheck, UsedMeans
from fairhull_core.fouling.dynamics import Transition, Trend
from fairhull_core.fouling.filter_bank import FilterBank, Noise, Proposal, one_sided_fit
from fairhull_core.fouling.hull_filter import HullFilter
from fairhull_core.fouling.normal import Belief, Normal

PRIOR = {0: Normal(0.1, 0.3), 1: Normal(0.01, 0.02), 2: Normal(0.0, 1.0)}
DAY = Transition.of_a_day(3, {0: Trend(0.01, 0.002, 50, 0.005)}, {2: 4.0})
ROW, WHITE_SD = np.array([1.0, 0.0, 0.05]), 0.04


def observe(bank, value):
    """With the white noise held, as a textbook has it."""
    bank.predict(DAY)
    bank.ln_white_variance[:] = 2 * np.log(WHITE_SD)
    bank.update(0, ROW[None], value, Noise(1.0, 1e-9))


def textbook(values):
    """The last state given all observations at once, with no recursion (Anderson and Moore 1979, section 2.2)."""
    count, (prior_mean, prior_sd) = len(values), np.array(list(PRIOR.values())).T
    # Every state is a sum over the first one and each day's shock.
    reach = [
        np.hstack(
            [np.linalg.matrix_power(DAY.matrix, max(day - since, 0)) * (since <= day) for since in range(count + 1)]
        )
        for day in range(1, count + 1)
    ]
    mean = np.concatenate([prior_mean, *[DAY.offset] * count])
    variance = np.concatenate([prior_sd**2, *[np.diag(DAY.noise)] * count])
    seen, last = np.array([ROW @ one for one in reach]), reach[-1]
    gain = (last * variance) @ seen.T @ np.linalg.inv((seen * variance) @ seen.T + WHITE_SD**2 * np.eye(count))
    return last @ mean + gain @ (values - seen @ mean), (last * variance) @ last.T - gain @ (seen * variance) @ last.T


def test_one_member_is_a_kalman_filter():
    values = 0.1 + 0.01 * np.arange(25) + np.random.default_rng(0).normal(0, 0.03, 25)
    bank = FilterBank.start(1, 3, PRIOR, [WHITE_SD])
    for value in values:
        observe(bank, value)
    mean, covariance = textbook(values)
    assert bank.belief().mean == pytest.approx(mean, abs=1e-10)
    assert bank.belief().covariance == pytest.approx(covariance, abs=1e-10)


def test_accepting_a_step_equals_having_been_told_of_it():
    tested = FilterBank.start(1, 3, PRIOR, [WHITE_SD])
    for value in (0.1, 0.12, 0.11, 0.14):
        observe(tested, value)
    told = copy.deepcopy(tested)
    told.add_step({0: 1}, Normal(-0.1, 0.05))
    tested.propose(0, [Proposal("fall", {0: 1}, 0.01, Normal(-0.1, 0.05))])
    for value in (0.04, 0.03, 0.06, 0.05):
        observe(told, value)
        observe(tested, value)
    tested.merge([1])
    assert tested.mean == pytest.approx(told.mean, abs=1e-10)
    assert tested.covariance == pytest.approx(told.covariance, abs=1e-10)


@pytest.mark.parametrize("days", [2, 7, 61, 400])
def test_many_steps_of_a_day_equal_one_step_of_many_days(days):
    means = UsedMeans._make([0.0] * len(UsedMeans._fields))._replace(hours=24, fouling_share=1, speed_exponent=3)
    daily = HullFilter.start(means)
    daily.observe_speed(SpeedCheck(gap=0.01, hours=24, without_current=0, speed_m_s=7))
    daily.observe_power(means._replace(power_gap=0.1), 0.0, same_passage=True)
    at_once = copy.deepcopy(daily)
    for day in range(days):
        daily.pass_time(1, fouls=True)
        daily.lie_idle(day, day + 1, seen=True)
    at_once.pass_time(days, fouls=True)
    at_once.lie_idle(0, days, seen=True)
    assert at_once.bank.mean == pytest.approx(daily.bank.mean, abs=1e-12)
    assert at_once.bank.covariance == pytest.approx(daily.bank.covariance, abs=1e-12)
    assert at_once.belief().of(hull_model.FOULING).sd > priors.GROWTH.level_sd * days**0.5


def moments(grid, density):
    mean = np.average(grid, weights=density)
    return mean, np.average((grid - mean) ** 2, weights=density)


@pytest.mark.parametrize("innovation", [-0.06, 0.0, 0.08, 0.5])
def test_the_one_sided_update_has_the_moments_of_the_true_posterior(innovation):
    state_sd, white_sd, mean_excess, grid = 0.03, 0.02, 0.1, np.linspace(-0.4, 0.4, 8001)
    likelihood = stats.exponnorm.pdf(innovation - grid, mean_excess / white_sd, scale=white_sd)
    density = stats.norm.pdf(grid, 0, state_sd) * likelihood
    fit, _ = one_sided_fit(np.array([innovation]), np.array([state_sd**2 + white_sd**2]), np.array([mean_excess]))
    updated = state_sd**2 * fit.score[0], state_sd**2 - state_sd**4 * fit.information[0]
    assert updated == pytest.approx(moments(grid, density), rel=1e-6)
    assert np.exp(fit.ln_likelihood[0]) == pytest.approx(density.sum() * (grid[1] - grid[0]), rel=1e-6)


@pytest.mark.parametrize("seen", [0.002, 0.01, 0.03])
def test_a_point_mass_prior_has_the_moments_of_the_true_posterior(seen):
    """Before it, the state had the prior N(0, hypot(size_sd, sd)) that the Savage–Dickey ratio assumes."""
    sd, size_sd, odds, grid = 0.006, 0.025, 3.0, np.linspace(-0.1, 0.1, 20_001)
    slab = stats.norm.pdf(grid, seen, sd)
    density = slab * (grid[1] - grid[0])
    density[10_000] += odds * slab[10_000] / stats.norm.pdf(0, 0, np.hypot(size_sd, sd))
    after = Belief(np.array([seen]), np.array([[sd**2]])).with_point_mass_prior(0, odds, size_sd).of(0)
    assert (after.mean, after.sd**2) == pytest.approx(moments(grid, density), rel=1e-6)
