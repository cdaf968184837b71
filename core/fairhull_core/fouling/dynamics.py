"""How a state vector moves from one day to the next, and so over any number of days."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Floats


class Trend(NamedTuple):
    """A local linear trend with a damped slope (Harvey 1989, section 2.3). Noise is per root day."""

    level_sd: float
    rate_sd: float
    rate_memory_days: float
    usual_rate: float = 0.0


class Transition(NamedTuple):
    """next state = matrix · state + offset + noise, whose covariance is `noise`."""

    matrix: Floats
    offset: Floats
    noise: Floats

    @classmethod
    def of_a_day(cls, size: int, trends: Mapping[int, Trend], memories_days: Mapping[int, float]) -> "Transition":
        """Each trend's rate is the state after its level. Each state with a memory is AR(1) noise of variance 1.

        All other states are constant.
        """
        matrix, offset, variance = np.eye(size), np.zeros(size), np.zeros(size)
        for state, days in memories_days.items():
            matrix[state, state] = kept = math.exp(-1 / days)
            variance[state] = 1 - kept**2
        for level, trend in trends.items():
            rate, kept = level + 1, math.exp(-1 / trend.rate_memory_days)
            matrix[level, rate], matrix[rate, rate], offset[rate] = 1.0, kept, (1 - kept) * trend.usual_rate
            variance[level], variance[rate] = trend.level_sd**2, trend.rate_sd**2
        return cls(matrix, offset, np.diag(variance))

    def then(self, later: "Transition") -> "Transition":
        return Transition(
            later.matrix @ self.matrix,
            later.matrix @ self.offset + later.offset,
            later.matrix @ self.noise @ later.matrix.T + later.noise,
        )

    def repeated(self, times: int) -> "Transition":
        """The same as so many steps, one or more, one after the other."""
        if times == 1:
            return self
        twice = self.then(self).repeated(times // 2)
        return twice.then(self) if times % 2 else twice
