"""A bank of Kalman filters that learns how noisy its data is and tests for steps.

The members see the same observations but assume different levels of slow noise, and are weighted by how well they
predict (Magill 1965). Each learns its white noise by recursive maximum likelihood. A possible step is tested through
the signature that it would leave in the innovations (Willsky and Jones 1976), with a normal prior on its size.
"""

import math
from collections.abc import Mapping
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

_LN_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@dataclass
class StepHypothesis:
    """A step that may have happened."""

    kind: str
    time_s: int
    prior_odds: float
    size: float
    size_sd: float
    max_age_days: int = priors.STEP_TEST_DAYS
    age_days: int = 0  # with data
    is_passing: bool = False  # it ends by itself, so it is never accepted, and stays a rival of the others


class StepPosterior(NamedTuple):
    """By member and hypothesis."""

    size: Floats
    size_variance: Floats
    ln_weight: Floats  # on the scale of the members' own


class Fit(NamedTuple):
    """By member: the ln likelihood of an observation, its slope in the prediction, and its curvature negated."""

    ln_likelihood: Floats
    score: Floats
    information: Floats


def normal_fit(innovation: Floats, variance: Floats) -> Fit:
    """The Kalman filter's, but that an outlier's variance is raised until it is no longer one."""
    variance = np.maximum(variance, innovation**2 / priors.OUTLIER_SDS**2)
    score = innovation / variance
    return Fit(-0.5 * (np.log(variance) + innovation * score) - _LN_ROOT_TWO_PI, score, 1 / variance)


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
    mean: Floats  # member, state
    covariance: Floats  # member, state, state
    ln_weight: Floats
    ln_white_variance: Floats  # channel, member
    white_information: Floats  # how many observations stand behind that
    one_sided_mean: Floats  # member
    one_sided_count: float
    hypotheses: list[StepHypothesis]
    signature: Floats  # member, hypothesis, state: how wrong the filter is by now, per unit of the step
    step_score: Floats  # member, hypothesis
    step_information: Floats

    @classmethod
    def start(cls, members: int, size: int, prior: Mapping[int, Normal], white_sd: list[float]) -> Self:
        """States without a prior are zero. `white_sd` is a first guess for each channel of observations."""
        mean, sd = np.array([prior.get(state, (0.0, 0.0)) for state in range(size)]).T
        return cls(
            mean=np.tile(mean, (members, 1)),
            covariance=np.tile(np.diag(sd**2), (members, 1, 1)),
            ln_weight=np.zeros(members),
            ln_white_variance=np.tile(2 * np.log(white_sd)[:, None], members),
            white_information=np.full((len(white_sd), members), priors.FIRST_GUESS_OBSERVATIONS),
            one_sided_mean=np.full(members, priors.UNSEEN_WEATHER_MEAN),
            one_sided_count=priors.FIRST_GUESS_OBSERVATIONS,
            hypotheses=[],
            signature=np.zeros((members, 0, size)),
            step_score=np.zeros((members, 0)),
            step_information=np.zeros((members, 0)),
        )

    @property
    def weights(self) -> Floats:
        weights = np.exp(self.ln_weight)
        shares: Floats = weights / weights.sum()
        return shares

    def mean_of(self, state: int) -> float:
        """Over the members, with no step."""
        return float(self.weights @ self.mean[:, state])

    def predict(self, transition: Transition) -> None:
        matrix, offset, noise = transition
        self.mean = self.mean @ matrix.T + offset
        self.covariance = matrix @ self.covariance @ matrix.T + noise
        self.signature = self.signature @ matrix.T

    def assign(self, sums: Mapping[int, Direction]) -> None:
        """Each of these states becomes a sum of states as they are now; of none, zero."""
        size = self.mean.shape[1]
        matrix = np.eye(size)
        for state, parts in sums.items():
            matrix[state] = _vector(parts, size)
        self.predict(Transition(matrix, np.zeros(size), np.zeros((size, size))))

    def add_step(self, direction: Direction, size: Normal) -> None:
        """A step that is known to have happened, though not its size."""
        vector = _vector(direction, self.mean.shape[1])
        self.mean += size.mean * vector
        self.covariance += size.sd**2 * vector[:, None] * vector

    def update(
        self, channel: int, rows: Floats, value: float, noise_factor: float, least_sd: float, one_sided: float = 0.0
    ) -> None:
        """Take in `value` = row · state + noise, with one row for each member.

        The white noise has the channel's variance times `noise_factor`. `one_sided` scales noise that only adds.
        """
        ln_variance, information = self.ln_white_variance[channel], self.white_information[channel]
        white = np.exp(ln_variance) * noise_factor
        cross = (self.covariance @ rows[:, :, None])[:, :, 0]
        variance, innovation = (cross * rows).sum(axis=1) + white, value - (self.mean * rows).sum(axis=1)
        fit = self._fit_one_sided(innovation, variance, one_sided) if one_sided else normal_fit(innovation, variance)

        information *= priors.NOISE_MEMORY
        information += (white * fit.information) ** 2
        ln_variance += (
            white * (fit.score**2 - fit.information) / np.maximum(information, priors.FIRST_GUESS_OBSERVATIONS)
        )
        np.maximum(ln_variance, 2 * math.log(least_sd), out=ln_variance)
        self._reweigh(priors.NOISE_MEMORY * self.ln_weight + fit.ln_likelihood)

        gain = cross * fit.information[:, None]
        self.mean += cross * fit.score[:, None]
        self.covariance -= gain[:, :, None] * cross[:, None, :]
        if self.hypotheses:
            trace = (self.signature @ rows[:, :, None])[:, :, 0]
            # Far out on the one-sided tail the curvature is zero, as if no step could be too large for the data.
            secant = fit.score / np.maximum(innovation, np.sqrt(variance))
            self.step_score += trace * fit.score[:, None]
            self.step_information += trace**2 * np.maximum(fit.information, secant)[:, None]
            self.signature -= trace[:, :, None] * gain[:, None, :]

    def add_hypotheses(self, steps: list[tuple[Direction, StepHypothesis]]) -> None:
        members, size = self.mean.shape
        signature, nothing = np.zeros((members, len(steps), size)), np.zeros((members, len(steps)))
        for index, (direction, hypothesis) in enumerate(steps):
            self.hypotheses.append(hypothesis)
            for state, share in direction.items():
                signature[:, index, state] = share
        self.signature = np.concatenate([self.signature, signature], axis=1)
        self.step_score = np.concatenate([self.step_score, nothing], axis=1)
        self.step_information = np.concatenate([self.step_information, nothing], axis=1)

    def prune_and_test(self, most_hypotheses: int) -> StepHypothesis | None:
        """After a day's observations, keep the likeliest hypotheses. Returns the first if its kind is beyond doubt."""
        if not self.hypotheses:
            return None
        chances = self._probabilities(self._step_posterior())[1].sum(axis=0).tolist()
        for hypothesis in self.hypotheses:
            hypothesis.age_days += 1
        ranked = sorted(range(len(chances)), key=chances.__getitem__, reverse=True)
        best = self.hypotheses[ranked[0]]
        of_kind = sum(chance for chance, other in zip(chances, self.hypotheses, strict=True) if other.kind == best.kind)
        is_proven = (
            of_kind > priors.STEP_CERTAINTY and not best.is_passing and best.age_days >= priors.SHORTEST_STEP_TEST_DAYS
        )
        young = [index for index in ranked if self.hypotheses[index].age_days < self.hypotheses[index].max_age_days]
        self._keep((ranked if is_proven else young)[:most_hypotheses])
        return best if is_proven else None

    def accept(self, also: Direction | None = None) -> float:
        """Correct the state as if the first hypothesis had been known all along, and return the size of its step.

        The states in `also`, which no observation sees, take the step too.
        """
        size, variance, ln_weight = (values[:, 0] for values in self._step_posterior())
        signature = self.signature[:, 0] + _vector(also or {}, self.mean.shape[1])
        self.mean += signature * size[:, None]
        self.covariance += signature[:, :, None] * signature[:, None, :] * variance[:, None, None]
        self._reweigh(ln_weight)
        self.clear_hypotheses()
        return float(self.weights @ size)

    def clear_hypotheses(self) -> None:
        self._keep([])

    def belief(self) -> Belief:
        """Over all members and hypotheses."""
        posterior = self._step_posterior()
        no_step, stepped = self._probabilities(posterior)
        size = self.mean.shape[1]
        stepped_means = self.mean[:, None] + self.signature * posterior.size[:, :, None]
        means = np.concatenate([self.mean, stepped_means.reshape(-1, size)])
        weights = np.concatenate([no_step, stepped.ravel()])
        mean = weights @ means
        spread, signature = means - mean, self.signature.reshape(-1, size)
        within = (no_step + stepped.sum(axis=1)) @ self.covariance.reshape(len(no_step), -1)
        of_sizes = (signature.T * (stepped * posterior.size_variance).ravel()) @ signature
        return Belief(mean, within.reshape(size, size) + (spread.T * weights) @ spread + of_sizes)

    def _fit_one_sided(self, innovation: Floats, variance: Floats, scale: float) -> Fit:
        """Its mean is learned by online expectation-maximisation."""
        fit, excess = one_sided_fit(innovation, variance, scale * self.one_sided_mean)
        self.one_sided_count = priors.NOISE_MEMORY * self.one_sided_count + 1
        self.one_sided_mean += (excess / scale - self.one_sided_mean) / self.one_sided_count
        np.maximum(self.one_sided_mean, priors.LEAST_UNSEEN_WEATHER_MEAN, out=self.one_sided_mean)
        weight = priors.UNSEEN_WEATHER_DAY_WEIGHT ** min(scale, 1.0)
        return Fit(*(weight * part for part in fit))

    def _step_posterior(self) -> StepPosterior:
        given = [(math.log(one.prior_odds), one.size, one.size_sd**-2) for one in self.hypotheses]
        ln_odds, prior_size, prior_precision = np.array(given).reshape(-1, 3).T
        precision = self.step_information + prior_precision
        size = (self.step_score + prior_size * prior_precision) / precision
        fit = size**2 * precision - prior_size**2 * prior_precision + np.log(prior_precision / precision)
        return StepPosterior(size, 1 / precision, self.ln_weight[:, None] + ln_odds + 0.5 * fit)

    def _probabilities(self, posterior: StepPosterior) -> tuple[Floats, Floats]:
        """Of each member with no step, and of each member with each step."""
        highest = posterior.ln_weight.max(initial=0.0)
        no_step, stepped = np.exp(self.ln_weight - highest), np.exp(posterior.ln_weight - highest)
        total = no_step.sum() + stepped.sum()
        return no_step / total, stepped / total

    def _reweigh(self, ln_weight: Floats) -> None:
        self.ln_weight = np.maximum(ln_weight - ln_weight.max(), priors.LEAST_LN_WEIGHT)

    def _keep(self, indices: list[int]) -> None:
        self.hypotheses = [self.hypotheses[index] for index in indices]
        self.signature = self.signature.take(indices, axis=1)
        self.step_score = self.step_score.take(indices, axis=1)
        self.step_information = self.step_information.take(indices, axis=1)


def _vector(direction: Direction, size: int) -> Floats:
    vector = np.zeros(size)
    for state, share in direction.items():
        vector[state] = share
    return vector
