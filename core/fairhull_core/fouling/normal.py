"""Normal distributions, and the intervals that are made of them."""

import math
from typing import NamedTuple

from scipy.special import erfcx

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
        mean, sd = self
        return Interval(mean, mean - Z_95 * sd, mean + Z_95 * sd)

    def above(self, least: float) -> "Normal":
        """The mean and standard deviation of the part above a limit (Johnson, Kotz and Balakrishnan 1994)."""
        z = (least - self.mean) / self.sd
        mills = math.sqrt(2 / math.pi) / float(erfcx(z / math.sqrt(2)))
        return Normal(self.mean + self.sd * mills, self.sd * math.sqrt(max(1 + z * mills - mills**2, 1e-6)))


class Interval(NamedTuple):
    """An estimate and its 95 % interval."""

    value: float
    low: float
    high: float

    def as_ratio(self) -> "Interval":
        """Of x, given this interval of ln(1 + x)."""
        value, low, high = self
        return Interval(math.expm1(value), math.expm1(low), math.expm1(high))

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

    def of(self, state: int, plus: int | None = None) -> Normal:
        item, mean = self.covariance.item, self.mean.item(state)
        variance = item(state, state)
        if plus is not None:
            mean, variance = mean + self.mean.item(plus), variance + item(plus, plus) + 2 * item(state, plus)
        return Normal(mean, math.sqrt(variance) if variance > 0 else 0.0)

    def along(self, row: Floats) -> Normal:
        """The states times these weights, summed."""
        return Normal(float(row @ self.mean), math.sqrt(max(float(row @ self.covariance @ row), 0.0)))

    def of_difference(self, state: int, other: int) -> Normal:
        item = self.covariance.item
        variance = item(state, state) + item(other, other) - 2 * item(state, other)
        return Normal(self.mean.item(state) - self.mean.item(other), math.sqrt(max(variance, 0.0)))

    def with_ceiling(self, state: int, most: float) -> "Belief":
        """The normal with the moments of this belief, cut off where the state exceeds a limit."""
        value, sd = self.of(state)
        if value + 3 * sd < most or sd < 1e-5:
            return self
        negated, cross = Normal(-value, sd).above(-most), self.covariance[state] / sd
        narrowing = 1 - (negated.sd / sd) ** 2
        return Belief(
            self.mean - (negated.mean + value) / sd * cross, self.covariance - narrowing * cross[:, None] * cross
        )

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
