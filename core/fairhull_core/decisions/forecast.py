"""Excess power in the days to come, from a ship's own trend."""

from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Floats, Numbers
from fairhull_core.fouling import priors
from fairhull_core.fouling.normal import Z_95, Interval

# Growth slows as it nears a ceiling. Heavy shell adds 86 % (Schultz 2007); the room above a worse hull is judged.
CEILING, LEAST_ROOM = 1.0, 0.3
# Between the errors of level and trend: a hull that is read too high is also read as fouling too fast [judged].
_ERROR_CORRELATION = 0.5


class Growth(NamedTuple):
    """dx/dt = rate × (1 − x / ceiling), for the excess power x as a ratio."""

    rate_per_day: Numbers
    ceiling: float

    @classmethod
    def through(cls, excess: float, trend_per_day: Numbers) -> "Growth":
        """The growth that has this trend at this excess. Fouling is not counted on to fall off."""
        ceiling = max(CEILING, excess + LEAST_ROOM)
        return cls(np.maximum(trend_per_day, 1e-9) / (1 - excess / ceiling), ceiling)

    def after(self, excess: Numbers, days: Numbers, pace: Numbers = 1.0) -> tuple[Floats, Floats]:
        """The excess after these days, and its sum over them."""
        decay, room = pace * self.rate_per_day / self.ceiling, self.ceiling - excess
        filled = -np.expm1(-decay * days)
        return np.asarray(excess + room * filled), np.asarray(excess * days + room * (days - filled / decay))


def forecast(excess: Interval, trend_per_day: Interval, days_ahead: Floats) -> Floats:
    """Three rows: the excess power if nothing is done, and the ends of its 95 % interval.

    The interval holds today's doubt of level and trend, and the changes of rate that the hull model allows for.
    """
    growth = Growth.through(excess.value, trend_per_day.value)
    value = growth.after(excess.value, days_ahead)[0]
    by_trend = (trend_per_day.high - trend_per_day.low) / 2 * days_ahead
    noise = priors.GROWTH.level_sd**2 * days_ahead + priors.GROWTH.rate_sd**2 * days_ahead**3 / 3
    by_change = (Z_95 * (1 + excess.value)) ** 2 * noise
    below, above = (
        np.sqrt(by_level**2 + 2 * _ERROR_CORRELATION * by_level * by_trend + by_trend**2 + by_change)
        for by_level in (excess.value - excess.low, excess.high - excess.value)
    )
    highest = max(growth.ceiling, excess.high)
    return np.array([value, np.maximum(value - below, excess.low), np.minimum(value + above, highest)])
