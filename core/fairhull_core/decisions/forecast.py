"""Excess power in the days to come, from a ship's own trend, and what cleanings would save of it.

Days count from today, and excess power is a ratio.
"""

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


# Cleanings between today and the dry dock

SHORTEST_INTERVAL_DAYS = 90  # a second cleaning sooner would not remove what the first one left [judged]
FASTEST_PACE = 3.0  # of growth on worn paint, over growth today [judged]
_INTERVAL_FACTORS = np.array([1.0, 1.3, 1.7, 2.2, 3.0, 4.5])  # regrowth only ever lengthens the best interval


class Outlook(NamedTuple):
    """One view of a ship's future. Arrays of the shape (views, 1, 1) hold several."""

    excess: Numbers
    growth: Growth
    share_removed: Numbers
    regrowth: Numbers
    cost_per_excess_day: Numbers  # of an excess of 100 %
    cleaning_cost: float
    days_to_dock: float
    lasting: Numbers = 0.0  # the part of today's excess that no cleaning removes
    ageing_per_day: float = 0.0  # of that part; it is within `growth`
    wear: float = 0.0  # what each cleaning adds to that part
    shortest_interval_days: float = SHORTEST_INTERVAL_DAYS

    def cleaned(self, excess: Numbers, day: Numbers, earlier_cleanings: int = 0) -> Floats:
        """The excess just after a cleaning."""
        lasting = self.lasting + self.ageing_per_day * day + self.wear * earlier_cleanings
        return np.asarray(excess - self.share_removed * np.maximum(excess - lasting, 0) + self.wear)


class Schedules(NamedTuple):
    """For each view and each first day, the best that can follow."""

    saving: Floats  # against no cleaning, after the cleanings' cost
    cleanings: Floats
    interval_days: Floats


def repeating_interval_days(cleaning_cost: float, cost_growth_per_day2: float, share_removed: float) -> float:
    """The cheapest interval for straight growth without end. `cost_growth_per_day2` is the daily cost's daily rise.

    In the steady cycle the excess has the mean g·T·(2 − ρ) / 2ρ. Its cost plus C / T is least at this T.
    """
    return float(np.sqrt(2 * cleaning_cost * share_removed / (cost_growth_per_day2 * (2 - share_removed))))


def best_schedules(outlook: Outlook, first_days: Floats) -> Schedules:
    """Tries evenly spaced cleanings from each of `first_days`, at several intervals and in every number."""
    growth, horizon, cost_per_day = outlook.growth, outlook.days_to_dock, outlook.cost_per_excess_day
    steady_days = repeating_interval_days(
        outlook.cleaning_cost, np.ravel(cost_per_day * growth.rate_per_day)[0], np.ravel(outlook.share_removed)[0]
    )
    interval = np.round(max(steady_days, outlook.shortest_interval_days) * _INTERVAL_FACTORS)
    day = first_days[:, None] + 0 * interval
    untouched = growth.after(outlook.excess, horizon)[1]
    excess, spent = growth.after(outlook.excess, day)
    savings = []
    for count in range(1, int(horizon // outlook.shortest_interval_days) + 2):
        excess, pace = outlook.cleaned(excess, day, count - 1), np.minimum(outlook.regrowth**count, FASTEST_PACE)
        rest = growth.after(excess, np.maximum(horizon - day, 0), pace)[1]
        saving = cost_per_day * (untouched - spent - rest) - count * outlook.cleaning_cost
        savings.append(np.where(day <= horizon, saving, -np.inf))
        if (day := day + interval).min() > horizon:
            break
        excess, between = growth.after(excess, interval, pace)
        spent = spent + between
    tried = np.concatenate(savings, axis=-1)
    best = tried.argmax(axis=-1)
    return Schedules(tried.max(axis=-1), best // len(interval) + 1.0, interval[best % len(interval)])


def one_cleaning_saves(outlook: Outlook, day: Numbers, longest_days: Numbers) -> Floats:
    """A cleaning on this day against none, over so many days after it or up to the dock, and after its cost."""
    days, excess = np.minimum(outlook.days_to_dock - day, longest_days), outlook.growth.after(outlook.excess, day)[0]
    untouched = outlook.growth.after(excess, days)[1]
    cleaned = outlook.growth.after(outlook.cleaned(excess, day), days, outlook.regrowth)[1]
    return np.asarray(outlook.cost_per_excess_day * (untouched - cleaned) - outlook.cleaning_cost)


def excess_under(outlook: Outlook, cleaning_days: Floats, days: Floats) -> Floats:
    """For one view. On the day of a cleaning, the excess is that after it."""
    excess, since, pace = outlook.excess, 0.0, 1.0
    values = outlook.growth.after(excess, days)[0]
    for earlier, day in enumerate(cleaning_days):
        excess = outlook.cleaned(outlook.growth.after(excess, day - since, pace)[0], day, earlier)
        since, pace = day, min(pace * float(outlook.regrowth), FASTEST_PACE)
        values = np.where(days >= day, outlook.growth.after(excess, np.maximum(days - day, 0), pace)[0], values)
    return values
