"""Normal distributions, and the intervals that are made of them."""

import math
from typing import NamedTuple

from fairhull_core.arrays import Floats

Z_90, Z_95 = 1.645, 1.96


class Normal(NamedTuple):
    mean: float
    sd: float

    @property
    def low(self) -> float:
        return self.mean - Z_95 * self.sd

    @property
    def high(self) -> float:
        return self.mean + Z_95 * self.sd

    @property
    def interval(self) -> "Interval":
        return Interval(self.mean, self.low, self.high)


class Interval(NamedTuple):
    """An estimate and its 95 % interval."""

    value: float
    low: float
    high: float

    def as_ratio(self) -> "Interval":
        """Of x, given this interval of ln(1 + x)."""
        return Interval(*map(math.expm1, self))

    def times(self, factor: float) -> "Interval":
        return Interval(factor * self.value, factor * self.low, factor * self.high)

    @property
    def least_size(self) -> float:
        """How far the whole interval lies from zero."""
        return max(self.low, -self.high, 0.0)


ZERO = Normal(0.0, 0.0)
UNKNOWN = Interval(math.nan, math.nan, math.nan)


class Belief(NamedTuple):
    """The mean and covariance of a state vector."""

    mean: Floats
    covariance: Floats

    def of(self, *states: int) -> Normal:
        """The sum of these states."""
        variance = sum(self.covariance.item(row, column) for row in states for column in states)
        return Normal(sum(map(self.mean.item, states)), math.sqrt(max(variance, 0.0)))

    def of_difference(self, state: int, other: int) -> Normal:
        item = self.covariance.item
        variance = item(state, state) + item(other, other) - 2 * item(state, other)
        return Normal(self.mean.item(state) - self.mean.item(other), math.sqrt(max(variance, 0.0)))

    def with_point_mass_prior(self, state: int, odds_of_zero: float, size_sd: float) -> "Belief":
        """The belief if this state is exactly zero at these prior odds, and else normal with `size_sd`.

        A normal prior cannot say "most speed logs do not drift at all". The odds are updated by the Savage–Dickey
        ratio (Dickey 1971), and the two cases are merged into one normal with the same moments.
        """
        value, sd = self.of(state)
        if sd < 1e-5:
            return self
        odds = odds_of_zero * math.hypot(size_sd, sd) / sd * math.exp(-0.5 * (value / sd) ** 2)
        zero, cross = odds / (1 + odds), self.covariance[state] / sd
        narrowing = zero * (1 - (1 - zero) * (value / sd) ** 2)
        return Belief(self.mean - zero * value / sd * cross, self.covariance - narrowing * cross[:, None] * cross)
