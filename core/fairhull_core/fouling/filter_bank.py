"""A bank of Kalman filters that learns how noisy its data is and tests for steps.

The members see the same observations but assume different levels of slow noise, and are weighted by how well they
predict (Magill 1965). Each learns its white noise by recursive maximum likelihood. Within a member, each possible step
is a filter of its own. They share one covariance, to which a step of unknown size adds one vector (Friedland 1969).
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import log_ndtr

from fairhull_core.arrays import Floats
from fairhull_core.fouling import priors
from fairhull_core.fouling.dynamics import Transition
from fairhull_core.fouling.normal import Belief, Normal

Direction = Mapping[int, float]
"""The states that a step moves, and by how much for each unit of its size."""

NO_STEP = "none"
_LN_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@dataclass
class Hypothesis:
    """A step that may have happened."""

    kind: str
    time_s: int
    age_days: int = 0  # with data


class Proposal(NamedTuple):
    """A new hypothesis, with its prior odds against no step."""

    kind: str
    direction: Direction
    odds: float
    size: Normal


class Fit(NamedTuple):
    """The ln likelihood of an observation, its slope in the prediction, and its curvature negated."""

    ln_likelihood: Floats
    score: Floats
    information: Floats


class Noise(NamedTuple):
    """What one observation has beside the state's own noise."""

    factor: float  # on the variance of the channel's white noise
    least_sd: float  # of that noise, however well the observations agree
    one_sided: float = 0.0  # scales noise that only adds
    disturbance_odds: float = 0.0  # that it is far off, as in ice: see priors.DISTURBANCE


def normal_fit(innovation: Floats, variance: Floats) -> Fit:
    """The Kalman filter's, but that an outlier's variance is raised until it is no longer one.

    Beyond that point the likelihood falls as Student's t does with three degrees of freedom.
    """
    excess = np.maximum(innovation**2 / (variance * priors.OUTLIER_SDS**2), 1.0)
    information = 1 / (variance * excess)
    score = innovation * information
    return Fit(-0.5 * (np.log(variance * excess**4) + innovation * score) - _LN_ROOT_TWO_PI, score, information)


def one_sided_fit(innovation: Floats, variance: Floats, mean_excess: Floats) -> tuple[Fit, Floats]:
    """For noise that is normal plus an exponential part that only adds; and that part's expected size.

    This is the stochastic frontier of Aigner, Lovell and Schmidt (1977). The update keeps the posterior's exact mean
    and variance.
    """
    variance = np.maximum(variance, np.minimum(innovation, 0.0) ** 2 / priors.OUTLIER_SDS**2)
    sd = np.sqrt(variance)
    z = innovation / sd - sd / mean_excess
    ln_share = log_ndtr(z)
    mills = np.exp(-0.5 * z**2 - _LN_ROOT_TWO_PI - ln_share)
    excess = sd * (z + mills)
    ln_likelihood = ln_share - np.log(mean_excess) + (0.5 * variance / mean_excess - innovation) / mean_excess
    return Fit(ln_likelihood, (innovation - excess) / variance, mills * (z + mills) / variance), excess


@dataclass
class FilterBank:
    """The first hypothesis is always that of no step."""

    hypotheses: list[Hypothesis]
    mean: Floats  # member, hypothesis, state
    covariance: Floats  # member, state, state
    signature: Floats  # member, hypothesis, state: the error from one standard deviation of the step's size
    weights: Floats  # member, hypothesis; they sum to 1
    disturbed: Floats  # member, hypothesis: the chance that the last observation was
    ln_white_variance: Floats  # channel, member
    white_information: Floats  # how many observations stand behind that
    one_sided_mean: Floats  # member
    one_sided_count: float

    @classmethod
    def start(cls, members: int, size: int, prior: Mapping[int, Normal], white_sd: list[float]) -> Self:
        """States without a prior are zero. `white_sd` is a first guess for each channel of observations."""
        mean, sd = np.array([prior.get(state, (0.0, 0.0)) for state in range(size)]).T
        return cls(
            hypotheses=[Hypothesis(NO_STEP, 0)],
            mean=np.tile(mean, (members, 1, 1)),
            covariance=np.tile(np.diag(sd**2), (members, 1, 1)),
            signature=np.zeros((members, 1, size)),
            weights=np.full((members, 1), 1 / members),
            disturbed=np.zeros((members, 1)),
            ln_white_variance=np.tile(2 * np.log(white_sd)[:, None], members),
            white_information=np.full((len(white_sd), members), priors.FIRST_GUESS_OBSERVATIONS),
            one_sided_mean=np.full(members, priors.UNSEEN_WEATHER_MEAN),
            one_sided_count=priors.FIRST_GUESS_OBSERVATIONS,
        )

    @property
    def member_weights(self) -> Floats:
        weights: Floats = self.weights.sum(axis=1)
        return weights

    @property
    def chances(self) -> list[float]:
        """Of each hypothesis."""
        chances: list[float] = self.weights.sum(axis=0).tolist()
        return chances

    @property
    def expected(self) -> Floats:
        """The mean state, over all members and hypotheses."""
        mean: Floats = self.weights.ravel() @ self.mean.reshape(self.weights.size, -1)
        return mean

    def belief(self) -> Belief:
        """Over all members and hypotheses."""
        weights, mean = self.weights.ravel(), self.expected
        size = len(mean)
        spread = np.concatenate([self.mean - mean, self.signature]).reshape(-1, size)
        within = self.member_weights @ self.covariance.reshape(-1, size * size)
        return Belief(mean, within.reshape(size, size) + (spread.T * np.concatenate([weights, weights])) @ spread)

    def predict(self, transition: Transition) -> None:
        """The transition is that of the first states. Any others are constant."""
        matrix, offset, noise = transition
        moving = len(offset)
        for values in (self.mean, self.signature):
            values[:, :, :moving] = values[:, :, :moving] @ matrix.T
        self.mean[:, :, :moving] += offset
        rows = matrix @ self.covariance[:, :moving]
        rows[:, :, :moving] = _symmetric(rows[:, :, :moving] @ matrix.T + noise)
        self.covariance[:, :moving], self.covariance[:, :, :moving] = rows, rows.transpose(0, 2, 1)

    def assign(self, sums: Mapping[int, Direction]) -> None:
        """Each of these states becomes a sum of states as they are now; of none, zero."""
        states, parts = list(sums), self._vectors(sums.values()).T
        for values in (self.mean, self.signature, self.covariance, self.covariance.transpose(0, 2, 1)):
            values[:, :, states] = values @ parts
        self.covariance = _symmetric(self.covariance)

    def add_step(self, direction: Direction, size: Normal) -> None:
        """A step that is known to have happened, though not its size."""
        (vector,) = self._vectors([direction])
        self.mean += size.mean * vector
        self.covariance += size.sd**2 * (vector[:, None] * vector)

    def inform(self, direction: Direction, value: Normal) -> None:
        """Take in evidence from outside the data that this sum of states has about this value."""
        rows = self._vectors([direction] * len(self.weights))
        cross, trace, innovation, variance = self._innovation(rows, value.mean, np.full(len(rows), value.sd**2))
        self._correct(cross, trace, innovation / variance, 1 / variance, self._within_members())

    def update(self, channel: int, rows: Floats, value: float, noise: Noise) -> None:
        """Take in `value` = row · state + noise, with one row for each member."""
        ln_variance, information = self.ln_white_variance[channel], self.white_information[channel]
        white = np.exp(ln_variance) * noise.factor
        cross, trace, innovation, variance = self._innovation(rows, value, white)
        if noise.one_sided:
            fit, excess = one_sided_fit(innovation, variance, noise.one_sided * self.one_sided_mean[:, None])
        else:
            fit = normal_fit(innovation, variance)
        likelihood, score, curvature = np.exp(fit.ln_likelihood) + 1e-200, fit.score, fit.information
        if noise.disturbance_odds:
            likelihood = self._allow_for_disturbance(noise.disturbance_odds, likelihood, innovation, variance)
        if noise.one_sided:
            day_weight = priors.UNSEEN_WEATHER_DAY_WEIGHT ** min(noise.one_sided, 1.0)
            likelihood, score, curvature = likelihood**day_weight, day_weight * score, day_weight * curvature
        self._reweigh(likelihood)
        shares = counted = self._within_members()
        misfit, sharpness = score**2 - curvature, curvature**2
        if noise.disturbance_odds:
            counts = 1 - self.disturbed
            counted, score, curvature = shares * counts, counts * score, counts * curvature

        if noise.one_sided:  # its mean is learned by online expectation-maximisation
            self.one_sided_count = priors.NOISE_MEMORY * self.one_sided_count + 1
            more = (counted * (excess / noise.one_sided - self.one_sided_mean[:, None])).sum(axis=1)
            self.one_sided_mean += more / self.one_sided_count
            np.maximum(self.one_sided_mean, priors.LEAST_UNSEEN_WEATHER_MEAN, out=self.one_sided_mean)
        information *= priors.NOISE_MEMORY
        information += white**2 * (counted * sharpness).sum(axis=1)
        slope = white * (counted * misfit).sum(axis=1)
        ln_variance += slope / np.maximum(information, priors.FIRST_GUESS_OBSERVATIONS)
        np.maximum(ln_variance, 2 * math.log(noise.least_sd), out=ln_variance)

        self._correct(cross, trace, score, curvature, shares)

    def propose(self, time_s: int, proposals: Sequence[Proposal]) -> None:
        """Steps that may have happened at this time, on top of no earlier one."""
        if not proposals:
            return
        vectors = self._vectors([one.direction for one in proposals])
        odds, size, size_sd = np.array([(one.odds, *one.size) for one in proposals]).T
        self.hypotheses += [Hypothesis(one.kind, time_s) for one in proposals]
        means = self.mean[:, :1] + size[:, None] * vectors
        self.mean = np.concatenate([self.mean, means], axis=1)
        self.signature = np.concatenate([self.signature, 0 * means + size_sd[:, None] * vectors], axis=1)
        self.disturbed = np.concatenate([self.disturbed, self.disturbed[:, :1] + 0 * odds], axis=1)
        self.weights = np.concatenate([self.weights, self.weights[:, :1] * odds], axis=1)
        self.weights /= self.weights.sum()

    def favour(self, indices: Sequence[int], factor: float) -> None:
        """Multiply the odds of these hypotheses."""
        self.weights[:, indices] *= factor
        self.weights /= self.weights.sum()

    def keep(self, indices: Iterable[int]) -> None:
        """Forget all other steps."""
        kept = np.array([0, *indices])
        if len(kept) < len(self.hypotheses):
            self.hypotheses = [self.hypotheses[index] for index in kept.tolist()]
            self.mean, self.signature = self.mean.take(kept, axis=1), self.signature.take(kept, axis=1)
            self.weights, self.disturbed = self.weights.take(kept, axis=1), self.disturbed.take(kept, axis=1)
            self.weights /= self.weights.sum()

    def merge(self, indices: Sequence[int], keeping: Iterable[int] = ()) -> None:
        """These hypotheses become the one of no further step, with the mean and covariance of their mixture."""
        weights, means = self.weights[:, indices] + 1e-200, self.mean[:, indices]
        shares = (weights / weights.sum(axis=1, keepdims=True))[:, :, None]
        mean = (shares * means).sum(axis=1)
        for spread in (means - mean[:, None], self.signature[:, indices]):
            self.covariance = _symmetric(self.covariance + (shares * spread).transpose(0, 2, 1) @ spread)
        self.disturbed[:, 0] = (shares[:, :, 0] * self.disturbed[:, indices]).sum(axis=1)
        self.mean[:, 0], self.weights[:, 0] = mean, weights.sum(axis=1)
        self.keep(keeping)

    def _innovation(self, rows: Floats, value: float, white: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        column = rows[:, :, None]
        cross, trace = (self.covariance @ column)[:, :, 0], (self.signature @ column)[:, :, 0]
        variance = ((cross * rows).sum(axis=1) + white)[:, None] + trace**2
        return cross, trace, value - (self.mean @ column)[:, :, 0], variance

    def _correct(self, cross: Floats, trace: Floats, score: Floats, information: Floats, shares: Floats) -> None:
        """Exact for normal noise. Otherwise the shared covariance takes what the likely hypotheses make of it."""
        squared = trace**2
        own = information / (1 - information * squared)  # were the step's size known
        root = np.sqrt(np.maximum((shares * own).sum(axis=1, keepdims=True), 0.0))
        gained = root * cross
        self.mean += score[:, :, None] * (cross[:, None] + trace[:, :, None] * self.signature)
        self.covariance -= gained[:, :, None] * gained[:, None, :]
        self.signature -= (root * trace)[:, :, None] * gained[:, None]
        self.signature /= np.sqrt(1 + own * squared)[:, :, None]

    def _allow_for_disturbance(self, odds: float, likelihood: Floats, innovation: Floats, variance: Floats) -> Floats:
        """A hidden Markov chain of two states (Hamilton 1989). A disturbed observation tells nothing of the state."""
        before = odds + priors.DISTURBANCE_LASTS * self.disturbed
        mean, sd = priors.DISTURBANCE.size
        wide = variance + sd**2
        if_disturbed = before * np.exp(-0.5 * (innovation - mean) ** 2 / wide) / np.sqrt(2 * math.pi * wide)
        total: Floats = (1 - before) * likelihood + if_disturbed
        self.disturbed = if_disturbed / total
        return total

    def _reweigh(self, likelihood: Floats) -> None:
        """Old evidence on the members fades, and none falls so low that it cannot come back."""
        members = self.member_weights
        weights = self.weights * likelihood * (members ** (priors.NOISE_MEMORY - 1))[:, None] + 1e-300
        members = weights.sum(axis=1)
        weights *= np.maximum(priors.LEAST_WEIGHT * members.max() / members, 1.0)[:, None]
        self.weights = weights / weights.sum()

    def _within_members(self) -> Floats:
        shares: Floats = self.weights / self.member_weights[:, None]
        return shares

    def _vectors(self, directions: Collection[Direction]) -> Floats:
        vectors = np.zeros((len(directions), self.mean.shape[2]))
        for row, direction in enumerate(directions):
            for state, share in direction.items():
                vectors[row, state] = share
        return vectors


def _symmetric(covariance: Floats) -> Floats:
    """Exactly so, since a checkpoint holds only half of it."""
    return 0.5 * (covariance + covariance.transpose(0, 2, 1))
