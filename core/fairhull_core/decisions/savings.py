"""What each cleaning, polish and dry dock has saved so far, against not doing it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.decisions.record import ShipRecord, Work
from fairhull_core.decisions.response import Response, measured_share
from fairhull_core.fouling.effects import Maintenance
from fairhull_core.fouling.figures import MONTH_DAYS
from fairhull_core.fouling.normal import Interval

_POLISH_LASTS_DAYS = 180  # at the cautious end; blades are commonly polished twice a year [judged]


class Saving(NamedTuple):
    work: Work
    fuel_t: Interval
    until_day: int
    stay_cost: float | None
    broke_even_day: int | None


def savings(
    record: ShipRecord, response: Response, sailing_days: Floats, fuel_per_excess_t: Floats, price_per_t: float
) -> Iterator[Saving]:
    """For each work that has a step. `fuel_per_excess_t` is what an excess of 100 % would have burnt on each day."""
    for work in record.works:
        counted = (sailing_days > work.day) & (sailing_days < _end_day(record, work))
        if math.isnan(work.step.value) or not np.isfinite(fuel_per_excess_t[counted]).any():
            continue
        days = sailing_days[counted]
        gaps = _gaps(record, response, work, days)
        saved_t = np.nancumsum(gaps * fuel_per_excess_t[counted], axis=1)
        cost = _stay_cost(record, work)
        is_paid = saved_t[0] * price_per_t >= (math.inf if cost is None else cost)
        total_t = saved_t[:, -1]
        yield Saving(
            work,
            Interval(float(total_t[0]), float(total_t.min()), float(total_t.max())),
            int(days[-1]),
            cost,
            int(days[is_paid.argmax()]) if is_paid[-1] else None,
        )


def _end_day(record: ShipRecord, work: Work) -> float:
    """A dry dock would have removed the same fouling, and a later polish the same roughness."""
    is_polish = work.kind is Maintenance.PROPELLER_POLISH
    ends = (Maintenance.DRY_DOCK, work.kind) if is_polish else (Maintenance.DRY_DOCK,)
    later = (other for other in record.works if other.day > work.day and other.kind in ends)
    return next((other.day for other in later if _stay_of(record, other) is not work), math.inf)


def _gaps(record: ShipRecord, response: Response, work: Work, days: Floats) -> Floats:
    """How much more excess power the ship would have had on these days: central, cautious and hopeful."""
    step, regrowth = work.step, response.regrowth
    gaps = np.repeat([[-step.value], [-step.high], [-step.low]], len(days), axis=1)
    if work.kind is Maintenance.PROPELLER_POLISH:
        gaps[1] *= np.maximum(1 - (days - work.day) / _POLISH_LASTS_DAYS, 0) if step.high < 0 else 1
        return gaps
    if work.kind is Maintenance.HULL_CLEANING:
        # Part of the growth since is the cleaning's own doing. The trend is free of the steps of later work.
        trend_per_day = (
            record.history["trend_pct_per_month"][np.searchsorted(record.days, days, "right") - 1] / 100 / MONTH_DAYS
        )
        grown = np.cumsum(np.fmax(trend_per_day, 0) * np.diff(days, prepend=work.day))
        own_doing = 1 - 1 / np.array([[regrowth.value], [regrowth.high], [regrowth.low]])
        gaps = gaps - own_doing * grown
    changes = np.diff(gaps, axis=1, prepend=0.0)
    for later in record.works:
        if later.kind is Maintenance.HULL_CLEANING and later.day > work.day:
            # It would have removed its share of this fouling too, so that part is not counted twice.
            share, after = measured_share(record, later), np.searchsorted(days, later.day, "right")
            if share and after < len(days):
                changes[:, after] -= share.mean * changes[:, :after].sum(axis=1)
    return np.cumsum(changes, axis=1)


def _stay_of(record: ShipRecord, work: Work) -> Work:
    """The work that carries the step of this one's stay."""
    if not (work.shares_stay and math.isnan(work.step.value)):
        return work
    sailed = record.days[np.isfinite(record.history["used_speed_kn"])]
    carriers = [other for other in record.works if other.shares_stay and not math.isnan(other.step.value)]
    nearest = min(carriers, key=lambda other: abs(other.time_s - work.time_s), default=work)
    first, last = sorted((work.day, nearest.day))
    return work if ((sailed > first) & (sailed < last)).any() else nearest


def _stay_cost(record: ShipRecord, work: Work) -> float | None:
    costs = [other.cost for other in record.works if other.cost is not None and _stay_of(record, other) is work]
    return sum(costs) if costs else None
