"""A bank of Kalman filters that learns how noisy its data is and watches for steps.

The members see the same observations but assume different levels of slow noise, and are weighted by how well they
predict (Magill 1965). Each learns its white noise by recursive maximum likelihood. A suspected step is tested
through the signature that it would leave in the innovations (Willsky and Jones 1976), with a normal prior on its size.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.fouling.checkpoint import Coarse, Covariances, Fine

Z_95 = 1.96
MEMORY = 0.995  # per observation, of the evidence on noise: a ship's sensors and trade change
LEAST_LOG_WEIGHT = -25.0  # so that a member can come back
FARTHEST_SQUARED = 9.0  # an observation counts as if it were at most three standard deviations out
FIRST_INFORMATION = 3.0  # the first guess of the white noise weighs as much as this many observations
SURE = 0.98
SHORTEST_TRIAL = 3  # days with data before a step can be accepted


class Normal(NamedTuple):
    mean: float
    sd: float

    @property
    def low(self) -> float:
        return self.mean - Z_95 * self.sd

    @property
    def high(self) -> float:
        return self.mean + Z_95 * self.sd


@dataclass
class Suspect:
    """A step in one state that may have happened."""

    kind: str
    time_s: int
    log_odds: float  # before any evidence
    size: float
    size_sd: float
    longest_trial: int = 40
    days: int = 0


class Belief(NamedTuple):
    """Mean and covariance over all members and suspects."""

    mean: Floats
    covariance: Floats

    def of(self, *states: int) -> Normal:
        """The sum of these states."""
        variance = sum(self.covariance.item(row, column) for row in states for column in states)
        return Normal(sum(map(self.mean.item, states)), math.sqrt(max(variance, 0.0)))

    def doubting(self, state: int, odds_of_none: float, size_sd: float) -> "Belief":
        """The belief if this state is either exactly zero, at these prior odds, or else of about this size.

        A normal prior cannot say "most logs do not drift at all". The odds are updated by the Savage–Dickey ratio.
        """
        value, sd = self.of(state)
        if sd < 1e-5:
            return self
        odds = odds_of_none * math.hypot(size_sd, sd) / sd * math.exp(-0.5 * (value / sd) ** 2)
        none, cross = odds / (1 + odds), self.covariance[state] / sd
        narrowing = none * (1 - (1 - none) * (value / sd) ** 2)
        return Belief(self.mean - none * value / sd * cross, self.covariance - narrowing * cross[:, None] * cross)


class _Hearing(NamedTuple):
    """By member and suspect."""

    size: Floats
    size_variance: Floats
    log_weight: Floats  # on the scale of the members' own


@dataclass
class Bank:
    mean: Fine  # member, state
    covariance: Covariances
    log_weight: Fine
    white: Fine  # (ln variance, information), channel, member
    suspects: list[Suspect]
    signature: Coarse  # member, suspect, state: how wrong the filter is by now, per unit of the step
    evidence: Fine  # (score, precision), member, suspect

    @classmethod
    def start(cls, mean: Floats, sd: Floats, white_sd: list[float]) -> Self:
        """`sd` is by member and state; `white_sd` is a first guess for each channel of observations."""
        members, states = sd.shape
        white = np.full((2, len(white_sd), members), FIRST_INFORMATION)
        white[0] = 2 * np.log(white_sd)[:, None]
        covariance = sd[:, :, None] ** 2 * np.eye(states)
        no_suspects = np.zeros((members, 0, states)), np.zeros((2, members, 0))
        return cls(np.tile(mean, (members, 1)), covariance, np.zeros(members), white, [], *no_suspects)

    @property
    def weights(self) -> Floats:
        weights = np.exp(self.log_weight)
        shares: Floats = weights / weights.sum()
        return shares

    def transform(self, matrix: Floats) -> None:
        self.mean = self.mean @ matrix.T
        self.covariance = matrix @ self.covariance @ matrix.T
        self.signature = self.signature @ matrix.T

    def disturb(self, variance: Floats) -> None:
        """Add independent noise, by member and state."""
        np.einsum("mii->mi", self.covariance)[...] += variance

    def step(self, states: list[int], size: Normal) -> None:
        """One step of uncertain size that moves all these states."""
        self.mean[:, states] += size.mean
        for state in states:
            self.covariance[:, state, states] += size.sd**2

    def zero(self, state: int) -> None:
        self.mean[:, state] = self.covariance[:, state] = self.covariance[:, :, state] = self.signature[..., state] = 0

    def observe(self, channel: int, row: Floats, value: float, noise_factor: float, least_sd: float) -> None:
        """Take in `value` = `row` · state + white noise, whose variance is the channel's times `noise_factor`."""
        log_white, information = self.white[:, channel]
        white = np.exp(log_white) * noise_factor
        cross = self.covariance @ row
        variance = cross @ row + white
        innovation = value - self.mean @ row
        squared = innovation**2 / variance

        share = white / variance
        information[...] = MEMORY * information + share**2
        log_white += share * (np.minimum(squared, FARTHEST_SQUARED) - 1) / np.maximum(information, FIRST_INFORMATION)
        np.maximum(log_white, 2 * math.log(least_sd), out=log_white)

        variance *= np.maximum(squared / FARTHEST_SQUARED, 1.0)
        self._reweigh(MEMORY * self.log_weight - 0.5 * (np.log(variance) + innovation**2 / variance))
        gain = cross / variance[:, None]
        self.mean += gain * innovation[:, None]
        self.covariance -= gain[:, :, None] * cross[:, None, :]

        trace = self.signature @ row
        weighted = trace / variance[:, None]
        self.evidence[0] += weighted * innovation[:, None]
        self.evidence[1] += weighted * trace
        self.signature -= trace[:, :, None] * gain[:, None, :]

    def suspect(self, steps: list[tuple[int, Suspect]]) -> None:
        """Open a trial of each step, given with the state that it would move."""
        members, states = self.mean.shape
        signature = np.zeros((members, len(steps), states))
        for index, (state, suspect) in enumerate(steps):
            signature[:, index, state] = 1.0
            self.suspects.append(suspect)
        self.signature = np.concatenate([self.signature, signature], axis=1)
        self.evidence = np.concatenate([self.evidence, np.zeros((2, members, len(steps)))], axis=2)

    def judge(self, most_suspects: int) -> int | None:
        """End a day's hearing. Keep the likeliest suspects, and return the index of one that is proven."""
        if not self.suspects:
            return None
        by_member = self._probabilities(self._hear())[1]
        chances = by_member.sum(axis=0).tolist()
        for suspect in self.suspects:
            suspect.days += 1
        ranked = sorted(range(len(chances)), key=chances.__getitem__, reverse=True)
        best = self.suspects[ranked[0]]
        same_kind = sum(chance for chance, other in zip(chances, self.suspects, strict=True) if other.kind == best.kind)
        proven = same_kind > SURE and best.days >= SHORTEST_TRIAL
        on_trial = [index for index in ranked if self.suspects[index].days < self.suspects[index].longest_trial]
        self._keep((ranked if proven else on_trial)[:most_suspects])
        return 0 if proven else None

    def accept(self, index: int) -> None:
        """Correct the state for this suspect, as if its step had been known all along, and dismiss the rest."""
        size, variance, log_weight = (values[:, index] for values in self._hear())
        signature = self.signature[:, index]
        self.mean += signature * size[:, None]
        self.covariance += signature[:, :, None] * signature[:, None, :] * variance[:, None, None]
        self._reweigh(log_weight)
        self.dismiss()

    def dismiss(self) -> None:
        self._keep([])

    def belief(self) -> Belief:
        hearing = self._hear()
        no_step, stepped = self._probabilities(hearing)
        states = self.mean.shape[1]
        stepped_means = self.mean[:, None] + self.signature * hearing.size[:, :, None]
        means = np.concatenate([self.mean, stepped_means.reshape(-1, states)])
        weights = np.concatenate([no_step, stepped.ravel()])
        mean = weights @ means
        spread, signature = means - mean, self.signature.reshape(-1, states)
        within = (no_step + stepped.sum(axis=1)) @ self.covariance.reshape(len(no_step), -1)
        of_sizes = (signature.T * (stepped * hearing.size_variance).ravel()) @ signature
        return Belief(mean, within.reshape(states, states) + (spread.T * weights) @ spread + of_sizes)

    def _hear(self) -> _Hearing:
        priors = [(one.log_odds, one.size, one.size_sd**-2) for one in self.suspects]
        log_odds, prior_size, prior_precision = np.array(priors).reshape(-1, 3).T
        precision = self.evidence[1] + prior_precision
        size = (self.evidence[0] + prior_size * prior_precision) / precision
        fit = size**2 * precision - prior_size**2 * prior_precision + np.log(prior_precision / precision)
        return _Hearing(size, 1 / precision, self.log_weight[:, None] + log_odds + 0.5 * fit)

    def _probabilities(self, hearing: _Hearing) -> tuple[Floats, Floats]:
        """Of each member with no step, and of each member with each suspect."""
        highest = hearing.log_weight.max(initial=0.0)
        no_step, stepped = np.exp(self.log_weight - highest), np.exp(hearing.log_weight - highest)
        total = no_step.sum() + stepped.sum()
        return no_step / total, stepped / total

    def _reweigh(self, log_weight: Floats) -> None:
        self.log_weight = np.maximum(log_weight - log_weight.max(), LEAST_LOG_WEIGHT)

    def _keep(self, indices: list[int]) -> None:
        self.suspects = [self.suspects[index] for index in indices]
        self.signature, self.evidence = self.signature.take(indices, axis=1), self.evidence.take(indices, axis=2)
