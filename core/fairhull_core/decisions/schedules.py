"""What cleanings between today and the dry dock would save. Days count from today, and excess power is a ratio."""

from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Floats, Numbers
from fairhull_core.decisions.forecast import Growth

SHORTEST_INTERVAL_DAYS = 90  # a second cleaning sooner would not remove what the first one left [judged]
FASTEST_PACE = 3.0  # of growth on worn paint, over growth today [judged]
_INTERVAL_FACTORS = np.array([1.0, 1.3, 1.7, 2.2, 3.0, 4.5])  # regrowth only ever lengthens the best interval


class Outlook(NamedTuple):
    """One view of a ship's future. Arrays of the shape (views, 1, 1) hold several."""

    excess: Numbers
    growth: Growth
    share_removed: Numbers
    regrowth: Numbers
    cost_per_excess_day: float  # of an excess of 100 %
    cleaning_cost: float
    days_to_dock: float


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


def best_schedules(outlook: Outlook, first_days: Floats, most_cleanings: int | None = None) -> Schedules:
    """Tries evenly spaced cleanings from each of `first_days`, at several intervals and in every number.

    A limit on their number favours a late first day, since the last cleaning is then late too.
    """
    growth, horizon, cost_per_day = outlook.growth, outlook.days_to_dock, outlook.cost_per_excess_day
    steady_days = repeating_interval_days(
        outlook.cleaning_cost, cost_per_day * np.ravel(growth.rate_per_day)[0], np.ravel(outlook.share_removed)[0]
    )
    interval = np.round(max(steady_days, SHORTEST_INTERVAL_DAYS) * _INTERVAL_FACTORS)
    day = first_days[:, None] + 0 * interval
    untouched = growth.after(outlook.excess, horizon)[1]
    excess, spent = growth.after(outlook.excess, day)
    savings = []
    for count in range(1, (most_cleanings or int(horizon // SHORTEST_INTERVAL_DAYS) + 1) + 1):
        excess, pace = excess * (1 - outlook.share_removed), np.minimum(outlook.regrowth**count, FASTEST_PACE)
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


def excess_under(outlook: Outlook, cleaning_days: Floats, days: Floats) -> Floats:
    """For one view. On the day of a cleaning, the excess is that after it."""
    excess, since, pace = outlook.excess, 0.0, 1.0
    values = outlook.growth.after(excess, days)[0]
    for day in cleaning_days:
        excess = outlook.growth.after(excess, day - since, pace)[0] * (1 - outlook.share_removed)
        since, pace = day, min(pace * float(outlook.regrowth), FASTEST_PACE)
        values = np.where(days >= day, outlook.growth.after(excess, np.maximum(days - day, 0), pace)[0], values)
    return values
