"""What a ship's cleanings, polishes, retrofits and dry docks have removed and saved."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.decisions.forecast import CEILING, LEAST_ROOM
from fairhull_core.decisions.record import History, ShipRecord, Work
from fairhull_core.fouling.effects import Maintenance
from fairhull_core.fouling.normal import Z_95, Interval, Normal
from fairhull_core.fouling.reference import ReferenceKind

# What a cleaning does to this ship: the settings, corrected by each of its own measured cleanings

# How far a ship may lie from the setting, and one of her cleanings from the next [judged].
_SHARE_SD, _SHARE_SD_BETWEEN = 0.13, 0.12
_LN_REGROWTH_SD, _LN_REGROWTH_SD_BETWEEN = 0.2, 0.3
_LEAST_SHARE = 0.05
_LEAST_TELLING_EXCESS = 0.03  # a share of less is all noise [judged]
_LEAST_REGROWTH_DAYS = 120  # the trend takes about so long to follow a change [judged]

# The lasting excess: old paint and steel, which no cleaning removes.
AGEING_PER_DAY = 0.008 / 365  # hulls roughen by some 25 µm a year, which Townsin's formula puts at 0.8 % of power
WEAR_PER_CLEANING = 0.005  # brushes scratch the paint [judged]
_USUAL_COATING_AGE_DAYS = 900  # half a docking cycle
_LASTING_SHARE_SD, _LASTING_SD = 0.5, 0.003  # of the usual amount, and beside it [judged]
_DAMAGE_CHANCE, _MEAN_DAMAGE = 0.05, 0.1  # that much more lasts, as where paint has come off [judged]
_ODD_CHANCE = 0.05  # that a cleaning is broken off or mismeasured, and so tells nothing [judged]
_LASTING_GRID, _SHARE_GRID = np.linspace(0, 0.4, 161)[:, None], np.linspace(-0.6, 1.6, 111)


class Response(NamedTuple):
    share_removed: Interval  # of the excess above the lasting part
    regrowth: Interval  # growth after a cleaning over growth before it
    cleanings_measured: int
    lasting: Interval  # today


def learn_response(record: ShipRecord, share_removed: float, regrowth: float) -> Response:
    """The settings and the ship's own cleanings, each weighted by its precision."""
    cleanings = _logged_cleanings(record)
    measured = [work for work in cleanings if measured_share(record.history, work)]
    share, lasting = _share_and_lasting(record, measured, share_removed)
    ln_regrowths = [ratio for work in cleanings if (ratio := _ln_regrowth(record, work))]
    ln_regrowth = _pooled([Normal(math.log(regrowth), _LN_REGROWTH_SD), *ln_regrowths])
    return Response(
        Interval(*(min(max(end, _LEAST_SHARE), 1.0) for end in share.interval)),
        Interval(*(max(math.exp(end), 1.0) for end in ln_regrowth.interval)),
        len(measured),
        lasting,
    )


def _logged_cleanings(record: ShipRecord) -> list[Work]:
    """A detected cleaning teaches nothing: it may be none, and only large steps are ever detected."""
    return [work for work in record.works if work.kind is Maintenance.HULL_CLEANING and not work.detected]


def _share_and_lasting(record: ShipRecord, cleanings: Sequence[Work], setting: float) -> tuple[Normal, Interval]:
    """Bayes' rule on a grid of both. A cleaning's step is wear − share × (excess before − lasting).

    One poor cleaning may be a poor share. Several that all leave the same excess show how much of it lasts.
    """
    usual = _usual_lasting(record, record.today)
    spread = _LASTING_SHARE_SD * usual + _LASTING_SD
    near_usual, damaged = np.exp(-0.5 * ((_LASTING_GRID - usual) / spread) ** 2), np.exp(-_LASTING_GRID / _MEAN_DAMAGE)
    chances = (1 - _DAMAGE_CHANCE) * near_usual / near_usual.sum() + _DAMAGE_CHANCE * damaged / damaged.sum()
    share = Normal(setting, _SHARE_SD)
    if cleanings:
        ln_chances = np.log(chances) - 0.5 * ((_SHARE_GRID - setting) / _SHARE_SD) ** 2
        for work in cleanings:
            is_this_coating = record.docked_before(work.day) == record.docked_before(record.today)
            lasting = np.maximum(_usual_lasting(record, work.day) + (_LASTING_GRID - usual) * is_this_coating, 0)
            removed = WEAR_PER_CLEANING - work.step.value
            before = record.history.before(record.history.excess, work.day)
            fouling = np.maximum(before - lasting, max(removed, 0))
            sd = np.hypot((work.step.high - work.step.low) / (2 * Z_95), _SHARE_SD_BETWEEN * fouling) + _LASTING_SD
            as_usual = np.exp(-0.5 * ((removed - _SHARE_GRID * fouling) / sd) ** 2) / (sd * math.sqrt(2 * math.pi))
            too_much = np.maximum(lasting - before, 0) / _LEAST_TELLING_EXCESS  # no more lasts than there was
            ln_chances = ln_chances + np.log(as_usual + _ODD_CHANCE / max(before, abs(removed))) - 0.5 * too_much**2
        chances = np.exp(ln_chances - ln_chances.max())
        mean = np.average(_SHARE_GRID, weights=chances.sum(axis=0))
        share = Normal(float(mean), math.sqrt(np.average((_SHARE_GRID - mean) ** 2, weights=chances.sum(axis=0))))
    of_lasting, grid = chances.sum(axis=1) / chances.sum(), _LASTING_GRID[:, 0]
    low, high = np.interp((0.025, 0.975), np.cumsum(of_lasting) - of_lasting / 2, grid).tolist()
    return share, Interval(float(of_lasting @ grid), low, high)


def _usual_lasting(record: ShipRecord, day: int) -> float:
    """What age and cleanings add to most hulls, from the state that the excess counts from up to this day."""
    since = record.docked_before(day)
    if record.history.before(record.history.start_is_unknown, day + 1):
        since = max(since, min(record.base_day or day, day))
    elif math.isinf(since):
        since = record.history.day[0] - _USUAL_COATING_AGE_DAYS * (record.reference is not ReferenceKind.DRY_DOCK)
    cleanings = sum(since < work.day < day for work in _logged_cleanings(record))
    return AGEING_PER_DAY * (day - since) + WEAR_PER_CLEANING * cleanings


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
    if work.kind is Maintenance.RETROFIT:
        return math.inf
    is_polish = work.kind is Maintenance.PROPELLER_POLISH
    ends = (Maintenance.DRY_DOCK, work.kind) if is_polish else (Maintenance.DRY_DOCK,)
    later = (other for other in record.works if other.day > work.day and other.kind in ends)
    return next((other.day for other in later if _stay_of(record, other) is not work), math.inf)


def _gaps(record: ShipRecord, response: Response, work: Work, days: Floats) -> Floats:
    """How much more excess power the ship would have had on these days: central, cautious and hopeful."""
    step, regrowth = work.step, response.regrowth
    gaps = np.repeat([[-step.value], [-step.high], [-step.low]], len(days), axis=1)
    if work.kind is Maintenance.RETROFIT:
        return gaps
    if work.kind is Maintenance.PROPELLER_POLISH:
        gaps[1] *= np.maximum(1 - (days - work.day) / _POLISH_LASTS_DAYS, 0) if step.high < 0 else 1
        return gaps
    if work.kind is Maintenance.HULL_CLEANING:
        # Left alone, the hull would have fouled more slowly: its paint unscratched, and its growth nearer the ceiling.
        # The trend is free of the steps of later work.
        known = np.searchsorted(record.history.day, days, "right") - 1
        grown = np.fmax(record.history.trend_per_day[known], 0) * np.diff(days, prepend=work.day)
        room = np.maximum(CEILING - np.nan_to_num(record.history.excess[known]), LEAST_ROOM)
        pace = np.array([[regrowth.value], [regrowth.high], [regrowth.low]])
        # d(gap) = −grown × (1 − (1 − gap / room) / pace), which is linear in the gap.
        kept = np.exp(-np.cumsum(grown / (room * pace), axis=1))
        gaps = kept * (gaps - np.cumsum(grown * (1 - 1 / pace) / kept, axis=1))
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
