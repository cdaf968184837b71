"""What a ship's cleanings, polishes and dry docks have removed and saved."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.decisions.record import History, ShipRecord, Work
from fairhull_core.fouling.effects import Maintenance
from fairhull_core.fouling.normal import Z_95, Interval, Normal

# What a cleaning does to this ship: the settings, corrected by each of its own measured cleanings

# How far a ship may lie from the setting, and one of her cleanings from the next [judged].
_SHARE_SD, _SHARE_SD_BETWEEN = 0.13, 0.12
_LN_REGROWTH_SD, _LN_REGROWTH_SD_BETWEEN = 0.2, 0.3
_LEAST_SHARE = 0.05
_LEAST_TELLING_EXCESS = 0.03  # a share of less is all noise [judged]
_LEAST_REGROWTH_DAYS = 120  # the trend takes about so long to follow a change [judged]


class Response(NamedTuple):
    share_removed: Interval
    regrowth: Interval  # growth after a cleaning over growth before it
    cleanings_measured: int


def learn_response(record: ShipRecord, share_removed: float, regrowth: float) -> Response:
    """Weighted means of the setting and the ship's own cleanings, each by its precision.

    A detected cleaning teaches nothing: it may be none, and only large steps are ever detected.
    """
    cleanings = [work for work in record.works if work.kind is Maintenance.HULL_CLEANING and not work.detected]
    shares = [share for work in cleanings if (share := measured_share(record.history, work))]
    ln_regrowths = [ratio for work in cleanings if (ratio := _ln_regrowth(record, work))]
    share = _pooled([Normal(share_removed, _SHARE_SD), *shares])
    ln_regrowth = _pooled([Normal(math.log(regrowth), _LN_REGROWTH_SD), *ln_regrowths])
    return Response(
        Interval(*(min(max(end, _LEAST_SHARE), 1.0) for end in share.interval)),
        Interval(*(max(math.exp(end), 1.0) for end in ln_regrowth.interval)),
        len(shares),
    )


def measured_share(history: History, work: Work) -> Normal | None:
    """The share of the excess power that a cleaning removed, by what was known on its own day."""
    before = history.before(history.excess, work.day)
    if math.isnan(before + work.step.value) or max(before, -work.step.value) < _LEAST_TELLING_EXCESS:
        return None
    if history.before(history.start_is_unknown, work.day) and -work.step.value > before:
        return None  # the hull began fouled, and nobody knows how much was left
    before = max(before, -work.step.value)  # the hull was at least as fouled as what came off
    sd = (work.step.high - work.step.low) / (2 * Z_95 * before)
    return Normal(max(-work.step.value / before, 0.0), math.hypot(sd, _SHARE_SD_BETWEEN))


def _ln_regrowth(record: ShipRecord, work: Work) -> Normal | None:
    history, days = record.history, (work.day, min(record.next_hull_work_day(work), record.today + 1))
    before, after = (history.before(history.trend_per_day, day) for day in days)
    if days[1] - days[0] < _LEAST_REGROWTH_DAYS or not (before > 0 and after > 0):
        return None
    highs = (history.before(history.trend_high_per_day, day) for day in days)
    sds = ((high / trend - 1) / Z_95 for high, trend in zip(highs, (before, after), strict=True))
    return Normal(math.log(after / before), math.hypot(*sds, _LN_REGROWTH_SD_BETWEEN))


def _pooled(estimates: Sequence[Normal]) -> Normal:
    precision = sum(one.sd**-2 for one in estimates)
    return Normal(sum(one.mean / one.sd**2 for one in estimates) / precision, precision**-0.5)


# What each piece of work has saved so far, against not doing it

_POLISH_LASTS_DAYS = 180  # at the cautious end; blades are commonly polished twice a year [judged]


class Saving(NamedTuple):
    work: Work
    fuel_t: Interval
    money: Interval
    until_day: int
    stay_cost: float | None
    broke_even_day: int | None


class Sailing(NamedTuple):
    """One element for each day."""

    day: Floats
    fuel_per_excess_t: Floats  # what an excess of 100 % would have burnt
    price_per_t: Floats


def savings(record: ShipRecord, response: Response, sailing: Sailing) -> Iterator[Saving]:
    """For each logged work that has a step. A detected cleaning books nothing until someone confirms it."""
    for work in record.works:
        counted = (sailing.day > work.day) & (sailing.day < _end_day(record, work))
        days, fuel_per_excess_t, price_per_t = (values[counted] for values in sailing)
        if work.detected or math.isnan(work.step.value) or not np.isfinite(fuel_per_excess_t).any():
            continue
        daily_t = _gaps(record, response, work, days) * fuel_per_excess_t
        saved_t, saved_money = np.nancumsum([daily_t, daily_t * price_per_t], axis=2)
        cost = _stay_cost(record, work)
        is_paid = saved_money[0] >= (math.inf if cost is None else cost)
        broke_even_day = int(days[is_paid.argmax()]) if is_paid[-1] else None
        yield Saving(work, _spread(saved_t[:, -1]), _spread(saved_money[:, -1]), int(days[-1]), cost, broke_even_day)


def _spread(cases: Floats) -> Interval:
    return Interval(float(cases[0]), float(cases.min()), float(cases.max()))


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
        trend_per_day = record.history.trend_per_day[np.searchsorted(record.history.day, days, "right") - 1]
        grown = np.cumsum(np.fmax(trend_per_day, 0) * np.diff(days, prepend=work.day))
        own_doing = 1 - 1 / np.array([[regrowth.value], [regrowth.high], [regrowth.low]])
        gaps = gaps - own_doing * grown
    changes = np.diff(gaps, axis=1, prepend=0.0)
    for later in record.works:
        if later.kind is Maintenance.HULL_CLEANING and later.day > work.day:
            # It would have removed its share of this fouling too, so that part is not counted twice.
            share, after = measured_share(record.history, later), np.searchsorted(days, later.day, "right")
            if share and after < len(days):
                changes[:, after] -= share.mean * changes[:, :after].sum(axis=1)
    return np.cumsum(changes, axis=1)


def _stay_of(record: ShipRecord, work: Work) -> Work:
    """The work that carries the step of this one's stay."""
    if not (work.shares_stay and math.isnan(work.step.value)):
        return work
    sailed = record.history.day[record.history.is_usable]
    carriers = [other for other in record.works if other.shares_stay and not math.isnan(other.step.value)]
    nearest = min(carriers, key=lambda other: abs(other.time_s - work.time_s), default=work)
    first, last = sorted((work.day, nearest.day))
    return work if ((sailed > first) & (sailed < last)).any() else nearest


def _stay_cost(record: ShipRecord, work: Work) -> float | None:
    costs = [other.cost for other in record.works if other.cost is not None and _stay_of(record, other) is work]
    return sum(costs) if costs else None
