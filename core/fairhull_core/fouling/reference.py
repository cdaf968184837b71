"""What "clean" rests on, and so how fouled the hull was at the base from which the filter counts.

That base fouling is never negative, and is often exactly zero, so it is no normal state of the filter. Its
distribution is kept on a grid, and is updated by Bayes' rule from the trial curves, the growth and the cleanings.
"""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from fairhull_core.arrays import Floats, Numbers
from fairhull_core.fouling import hull_model as model
from fairhull_core.fouling import priors
from fairhull_core.fouling.days import UsedMeans
from fairhull_core.fouling.inspections import Report
from fairhull_core.fouling.normal import Belief, Interval, Normal

GRID = np.linspace(0, 0.8, 81)
_CELL_TOPS = GRID + GRID[1] / 2
_QUANTILES = (0.5, 0.025, 0.975)
_PLACES = np.linspace(0, 1, 40)
_SHARES, _SHARE_CHANCES = np.array(list(priors.SHARES_REMOVED.items())).T
_NODES = np.linspace(-4, 4, 41)  # of a standard normal
_NODE_WEIGHTS = np.exp(-0.5 * _NODES**2) / np.exp(-0.5 * _NODES**2).sum()
_FLOOR = 1e-6  # of a likelihood: no one piece of evidence rules anything out


class ReferenceKind(StrEnum):
    """The best first."""

    DRY_DOCK = "dry dock"
    SEA_TRIAL = "sea trial"
    INSPECTION = "inspection"
    DOCKING_DATE = "docking date"
    START_OF_DATA = "start of data"


class Origin(StrEnum):
    """What last set the base."""

    FIRST_DATA = "first data"
    RESTART = "restart after a gap"  # too few days came before it to be of use
    DRY_DOCK = "dry dock"
    CLEANING = "cleaning"
    GUESSED_CLEANING = "guessed cleaning"


@dataclass
class Past:
    """What is known of a hull before its first used day."""

    docked_day: int | None = None
    cleaned_day: int | None = None
    inspected_day: int | None = None  # since both of those
    report: Report | None = None
    idle_days: int = 0  # those since the dock on which growth is fast
    had_data: bool = False

    def dock(self, day: int) -> None:
        self.docked_day, self.idle_days, self.report = day, 0, None

    def clean(self, day: int) -> None:
        self.cleaned_day, self.idle_days, self.report = day, 0, None


class Fouling(NamedTuple):
    """ln(power / clean power): now, and at the base."""

    now: Interval
    at_base: Normal
    base_weights: Floats  # on GRID


class Weighed(NamedTuple):
    """Whether a report fits the measurements, and the change since the base in the light of both."""

    agrees: bool
    change: Normal


@dataclass
class TrialComparison:
    """Sums over the ship's days, each weighted by how well the trial curves cover it."""

    row: Floats = field(default_factory=lambda: np.zeros(model.STATES))  # picks the calm-water gap at the base
    fouling_share: float = 0.0
    error_mean: float = 0.0
    error_sd: float = 0.0
    weight: float = 0.0

    def add(self, means: UsedMeans, *, weather_fits: bool) -> None:
        errors = (
            (1.0, priors.TRIAL_ERROR),
            (means.by_fuel, priors.TRIAL_ERROR_BY_FUEL),
            (means.without_wind, priors.TRIAL_ERROR_WITHOUT_WIND),
            (means.without_waves, priors.TRIAL_ERROR_WITHOUT_WAVES),
            (means.by_reports * (1 - means.without_wind), priors.REPORTED_WEATHER_BIAS),
            (float(not weather_fits), Normal(0.0, priors.MISFIT_TRIAL_SD)),
            (means.without_draught, priors.TRIAL_ERROR_WITHOUT_DRAUGHT),
        )
        sd = math.hypot(means.trial_sd, *(share * error.sd for share, error in errors))
        weight = sd**-4  # the best days should decide, since the errors of all days go together
        self.row[model.CALIBRATION] += weight * np.array(
            model.calibration_terms(means._replace(wind=0, wave=0), means.speed)
        )
        self.row[model.FUEL_OFFSET : model.SHALLOW + 1] += weight * np.array(model.source_terms(means)[1:])
        self.fouling_share += weight * means.calm_fouling_share
        self.error_mean += weight * sum(share * error.mean for share, error in errors)
        self.error_sd += weight * sd
        self.weight += weight


@dataclass
class Reference:
    kind: ReferenceKind
    day: int  # when the hull counts as clean; with trial curves, the base
    base_day: int
    origin: Origin
    weights: Floats | None = None  # on GRID, with the evidence that is final; None if the base itself is the reference
    age_days: float | None = None  # of the coating at the base, for as long as the growth tells of the time before
    trial: TrialComparison | None = None

    @classmethod
    def at_start(cls, day: int, past: Past, *, has_trial: bool) -> Self:
        docked_day, cleaned_day = past.docked_day, past.cleaned_day
        origin = Origin.RESTART if past.had_data else Origin.FIRST_DATA
        if docked_day is not None and day - docked_day <= priors.FRESH_FROM_DOCK_DAYS:
            return cls(ReferenceKind.DRY_DOCK, docked_day, day, origin)
        age_days = None
        if docked_day is not None:
            age_days = day - docked_day + past.idle_days * priors.IDLE_GROWTH.mean / priors.PAST_GROWTH
            if cleaned_day is not None and cleaned_day > docked_day:
                age_days -= priors.HULL_CLEANING.share.mean * (cleaned_day - docked_day)
        if has_trial:
            start = cls(ReferenceKind.SEA_TRIAL, day, day, origin, base_prior(age_days), age_days, TrialComparison())
        elif docked_day is not None:
            start = cls(ReferenceKind.DOCKING_DATE, docked_day, day, origin, base_prior(age_days), age_days)
        else:
            start = cls(ReferenceKind.START_OF_DATA, day, day, origin)
        if past.report and past.inspected_day is not None:
            grown = priors.PAST_GROWTH * (day - past.inspected_day)
            start.inspect(past.report, past.inspected_day, Normal(-grown, grown), start.prior)
        return start

    @property
    def prior(self) -> Floats:
        """Of the fouling at the base, on GRID."""
        if self.weights is not None:
            return self.weights
        is_clean = self.kind is ReferenceKind.DRY_DOCK
        return (GRID == 0).astype(float) if is_clean else base_prior(None)

    def inspect(self, report: Report, day: int, change: Normal, base: Floats) -> Weighed:
        """Take in a report. `change` is the fouling since the base, and `base` all that is known of the rest."""
        changes = change.mean + change.sd * _NODES
        fit = report.fit(GRID[:, None] + changes)
        joint = base[:, None] * _NODE_WEIGHTS * (fit + priors.WRONG_REPORT)
        joint /= joint.sum()
        agrees = bool((joint * fit).sum() > priors.LEAST_AGREEMENT)
        if self.kind is not ReferenceKind.DRY_DOCK and (agrees or self.weights is not None):
            self.weights = self.prior * (fit @ _NODE_WEIGHTS + priors.WRONG_REPORT)
            if agrees and self.kind is not ReferenceKind.SEA_TRIAL:
                self.kind, self.day = ReferenceKind.INSPECTION, day
        mean = float(joint.sum(axis=0) @ changes)
        return Weighed(agrees, Normal(mean, math.sqrt(joint.sum(axis=0) @ (changes - mean) ** 2)))

    def keep_evidence(self, belief: Belief, *, of_cleaning: bool) -> None:
        """Before a new step: what the growth so far, or the cleaning just measured, has told is final."""
        if self.weights is not None:
            weights = self._with_open_evidence(self.weights, belief, of_cleaning)
            self.weights, self.age_days = weights / weights.sum(), None

    def fouling(self, belief: Belief, extra_sd: float, *, cleaned: bool) -> Fouling:
        """`cleaned` says that the filter's last step is a cleaning that the ship has sailed after."""
        change = belief.of(model.FOULING)
        sd = math.hypot(change.sd, extra_sd)
        if self.weights is None:
            return Fouling(Normal(change.mean, sd).interval, Normal(0.0, 0.0), GRID[:0])
        weights, totals = self._with_open_evidence(self.weights, belief, cleaned), GRID + change.mean
        if self.trial is not None and self.trial.weight:
            trial, cross = self.trial, belief.covariance @ self.trial.row / self.trial.weight
            gap = belief.mean @ trial.row / trial.weight
            variance = cross @ trial.row / trial.weight + (trial.error_sd / trial.weight) ** 2 + extra_sd**2
            misfit = (
                np.log1p(trial.fouling_share / trial.weight * np.expm1(GRID)) + trial.error_mean / trial.weight - gap
            )
            nearest = np.abs(misfit).min()  # curves that no fouling can explain say only which end is likelier
            weights = weights * np.exp(-0.5 * (misfit**2 - nearest**2) / variance)
            # The filter knows the present gap better than how it divides into the base and the change since.
            gain = cross[model.FOULING] / variance
            totals, sd = totals + gain * misfit, math.sqrt(sd**2 - gain * cross[model.FOULING])
        weights = weights / weights.sum()
        base = float(weights @ GRID)
        now = mixture_interval(weights, totals, sd)
        at_base = Normal(max(now.value - change.mean, 0.0), math.sqrt(weights @ (GRID - base) ** 2))
        return Fouling(now, at_base, weights)

    def _with_open_evidence(self, weights: Floats, belief: Belief, cleaned: bool) -> Floats:
        if self.age_days is not None:
            weights = weights * _growth_likelihood(belief.of(model.GROWTH), self.age_days)
        if cleaned:
            before = belief.of_difference(model.AFTER_CLEANING, model.LAST_STEP)
            weights = weights * _cleaning_likelihood(before, belief.of(model.LAST_STEP))
        return weights


def base_prior(age_days: float | None) -> Floats:
    """Clean, or else fouled at a log-normal rate for this long, with growth that levels off."""
    ln_sd = priors.PAST_GROWTH_LN_SD if age_days else math.hypot(priors.PAST_GROWTH_LN_SD, priors.UNKNOWN_AGE_LN_SD)
    unchecked = np.arctanh(np.minimum(_CELL_TOPS / priors.MOST_FOULING, 1 - 1e-9)) * priors.MOST_FOULING
    below = ndtr(np.log(unchecked / (priors.PAST_GROWTH * (age_days or priors.UNKNOWN_AGE_DAYS))) / ln_sd)
    weights: Floats = (1 - priors.CLEAN_CHANCE) * np.diff(below, prepend=0.0)
    weights[0] += priors.CLEAN_CHANCE
    return weights + priors.ANY_FOULING_CHANCE / len(GRID)


def mixture_interval(weights: Floats, means: Floats, sd: float) -> Interval:
    """The median and the 95 % interval of a mixture of normals."""
    likely = weights > 1e-4
    weights, means = weights[likely], means[likely]
    low, high = means.min() - 3 * sd, means.max() + 3 * sd
    values = low + (high - low) * _PLACES
    return Interval(*np.interp(_QUANTILES, ndtr((values[:, None] - means) / sd) @ weights, values).tolist())


def _density(value: Numbers, mean: Numbers, variance: Numbers) -> Numbers:
    return np.exp(-0.5 * (value - mean) ** 2 / variance) / np.sqrt(variance)


def _growth_likelihood(growth: Normal, age_days: float) -> Floats:
    """A hull that fouls slowly now has most likely done so all along."""
    past = GRID / age_days
    same = _density(growth.mean, past, (priors.SAME_GROWTH_SHARE_SD * past + priors.SAME_GROWTH_SD) ** 2 + growth.sd**2)
    other = _density(growth.mean, priors.FIRST_GROWTH.mean, priors.FIRST_GROWTH.sd**2 + growth.sd**2)
    likelihood: Floats = priors.SAME_GROWTH_CHANCE * same + (1 - priors.SAME_GROWTH_CHANCE) * other + _FLOOR
    return likelihood


def _cleaning_likelihood(before: Normal, step: Normal) -> Floats:
    """A cleaning removes a share of the fouling, and never more than all of it."""
    fouling, shares = np.maximum(GRID + before.mean, 0.0), _SHARES[:, None]
    variance = step.sd**2 + priors.LEAST_STEP_SD**2 + shares**2 * before.sd**2 + (priors.SHARE_SD * fouling) ** 2
    likelihood: Floats = _SHARE_CHANCES @ _density(step.mean, -shares * fouling, variance) + _FLOOR
    return likelihood
