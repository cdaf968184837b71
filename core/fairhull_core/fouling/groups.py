"""Statistics over runs of consecutive rows, such as the samples of a block or the blocks of a day."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fairhull_core.arrays import Bools, Floats, Indices


@dataclass(frozen=True)
class Groups:
    """Consecutive groups of rows. NaN is missing, and a group's result depends on its own rows alone."""

    is_first: Bools

    @classmethod
    def by(cls, *keys: NDArray[Any]) -> Self:
        """A new group begins wherever one of the keys changes."""
        is_first = np.ones(len(keys[0]), dtype=bool)
        is_first[1:] = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
        return cls(is_first)

    @cached_property
    def first(self) -> Indices:
        return np.flatnonzero(self.is_first)

    @cached_property
    def sizes(self) -> Indices:
        return np.diff(self.first, append=len(self.is_first))

    @cached_property
    def last(self) -> Indices:
        return self.first + self.sizes - 1

    def per_row(self, per_group: NDArray[Any]) -> NDArray[Any]:
        return np.repeat(per_group, self.sizes)

    def count(self, mask: Bools) -> Indices:
        return np.add.reduceat(mask, self.first, dtype=np.intp)

    def sum(self, values: Floats) -> Floats:
        return np.add.reduceat(np.where(np.isnan(values), 0.0, values), self.first)

    def min(self, values: Floats) -> Floats:
        return np.fmin.reduceat(values, self.first)

    def max(self, values: Floats) -> Floats:
        return np.fmax.reduceat(values, self.first)

    def mean(self, values: Floats) -> Floats:
        return ratio(self.sum(values), self.count(~np.isnan(values)))

    def weighted_mean(self, values: Floats | Bools, weights: Floats) -> Floats:
        return ratio(self.sum(values * weights), self.sum(np.where(np.isnan(values), 0.0, weights)))

    def median(self, values: Floats) -> Floats:
        ordered = values[np.lexsort((values, np.cumsum(self.is_first)))]  # NaN sorts last
        known = self.count(~np.isnan(values))
        middle: Floats = ordered[self.first + np.maximum(known - 1, 0) // 2] + ordered[self.first + known // 2]
        return middle / 2

    def previous(self, values: Floats) -> Floats:
        """The value in the row before, NaN in a group's first row."""
        return np.where(self.is_first, np.nan, np.roll(values, 1))


def ratio(numerator: NDArray[Any], denominator: NDArray[Any]) -> Floats:
    """The quotient where the denominator is positive, else NaN."""
    quotient: Floats = numerator / np.where(denominator > 0, denominator, np.nan)
    return quotient


def ln_ratio(numerator: Floats, denominator: Floats) -> Floats:
    """ln of the quotient where both are positive, else NaN."""
    return np.log(ratio(np.where(numerator > 0, numerator, np.nan), denominator))


def where_known(mask: Bools, values: Floats) -> Floats:
    return np.where(mask, values, np.nan)


def wrap_deg(angle_deg: Floats) -> Floats:
    """The same angle between −180° and 180°."""
    turns: Floats = np.rint(angle_deg / 360)
    return angle_deg - 360 * turns
