"""When to clean. docs/methods/decisions.md states the rules."""

import math
import re
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from fairhull_core.arrays import Floats
from fairhull_core.decisions.forecast import (
    CEILING,
    SHORTEST_INTERVAL_DAYS,
    Growth,
    Outlook,
    best_schedules,
    excess_under,
    forecast,
    one_cleaning_saves,
)
from fairhull_core.decisions.past_work import AGEING_PER_DAY, WEAR_PER_CLEANING, Response, learn_response
from fairhull_core.decisions.proof import is_proven
from fairhull_core.decisions.record import ShipRecord, Work
from fairhull_core.fouling.effects import Maintenance
from fairhull_core.fouling.figures import MONTH_DAYS
from fairhull_core.fouling.groups import ratio, where_known
from fairhull_core.fouling.normal import UNKNOWN, Z_95, Interval
from fairhull_core.fouling.reference import ReferenceKind

# The dry dock up to which a plan counts

CYCLE_DAYS = 1826  # class rules ask for a docking every five years
LONGEST_CYCLE_DAYS = 2740  # or every seven and a half, in an extended scheme
UNKNOWN_DAYS = 730  # a little under half a cycle, since a nearer dock makes a cleaning harder to justify [judged]
SLIP_DAYS = 90  # a docking is often so much earlier or later than planned [judged]


class DockBasis(Enum):
    PLANNED = auto()
    OVERDUE = auto()  # the planned day has just passed, and no docking is logged
    CYCLE = auto()
    CYCLE_OVERDUE = auto()  # the same for the end of the cycle
    UNKNOWN = auto()


class NextDock(NamedTuple):
    day: int
    basis: DockBasis
    unused_day: int | None = None  # a planned day that cannot be the next docking

    @property
    def is_assumed(self) -> bool:
        return self.basis is not DockBasis.PLANNED


def next_dock(today: int, planned_day: int | None, docked_day: int | None) -> NextDock:
    """`docked_day` is the last logged dry dock. One that is logged for a day after the data is the next."""
    if docked_day is not None and docked_day > today:
        if docked_day <= today + LONGEST_CYCLE_DAYS:
            return NextDock(docked_day, DockBasis.PLANNED)
        docked_day = None
    is_done = planned_day is not None and docked_day is not None and docked_day >= planned_day - SLIP_DAYS
    if planned_day is not None and not is_done:
        if today <= planned_day <= today + LONGEST_CYCLE_DAYS:
            return NextDock(planned_day, DockBasis.PLANNED)
        if today - SLIP_DAYS <= planned_day < today:
            return NextDock(today, DockBasis.OVERDUE, planned_day)
    if docked_day is not None and (due_day := docked_day + CYCLE_DAYS) >= today - SLIP_DAYS:
        basis = DockBasis.CYCLE if due_day >= today else DockBasis.CYCLE_OVERDUE
        return NextDock(max(due_day, today), basis, planned_day)
    return NextDock(today + UNKNOWN_DAYS, DockBasis.UNKNOWN, planned_day)


# The plan

# Advice asks for more than proof of some fouling. These are lower ends of the excess power.
LEAST_EXCESS_TO_CLEAN = 0.05  # that of clean hulls reached 4.4 % [sim]
LEAST_EXCESS_TO_CLEAN_AGAIN = 0.01  # once a cleaning has shown that this coating fouls [sim]
SUSPECT_EXCESS = 0.06  # an estimate from which "no case" would be too bold [judged]
NEXT_SAVING_DAYS = 365  # the next cleaning must pay within these; beyond, the trade and prices are guesses [judged]
# Nine times in ten. Further out, the ends show only the tails of judged priors, such as the regrowth's.
NEXT_SAVING_QUANTILES = (0.05, 0.95)
NEVER_DAYS = 3650  # a simple payback that takes longer is not stated
NEAR_DOCK_DAYS = 365
DAYS_TO_MEASURE_WORK = 7  # with data [judged]
WINDOW_LOSS = 0.25  # of a cleaning's cost: a day that loses less against the best day is as good [judged]
# Of the whole saving. A smaller gain is no reason to wait: it rests on guesses of the regrowth years ahead [judged].
LEAST_GAIN_FROM_WAITING = 0.1
SHORTEST_WINDOW_DAYS = 21  # time to reach a port with divers [judged]
LONGEST_WINDOW_DAYS = 42  # a longer one is no plan, however flat the best day is [judged]
# Paint makers' warranties allow few cleanings, and fewer of the soft foul-release paints [judged].
CLEANINGS_PER_YEAR, CLEANINGS_PER_YEAR_ON_SOFT_PAINT = 2.0, 1.0
_SOFT_PAINT = re.compile(r"silicon|foul(ing)?[ -]?release|fluoropolymer|\bFRC?\b", re.IGNORECASE)
_SAILING_DOUBT = 0.25  # how far next year's sailing may lie from that of the last months, as a 95 % interval [judged]
INSPECTION_HOLDS_DAYS = 180  # a second one sooner would show much the same [judged]
_INSPECTION_TELLS = 0.5  # of what full knowledge would be worth, since a rating is rough [judged]
_UNSEEN_EXCESS = np.array([0.0, 0.04, 0.1, 0.18, 0.35])  # of hulls that nothing is known of, equally likely [judged]
_FIFTHS = np.array([-1.28, -0.52, 0.0, 0.52, 1.28]) / Z_95  # the middles of a normal's fifths
# Points that fill a cube evenly, with no random numbers (a Kronecker sequence). Six of its sides are made normal.
_SPREAD = np.outer(np.sqrt([2, 3, 5, 7, 11, 13, 17]), np.arange(1, 1001)) % 1
_CASES = ndtri(_SPREAD[:-1]) / Z_95
_WORST_UNKNOWN_EXCESS = 0.6
_DAYS_AHEAD = np.r_[0:364:7, 364:3000:28].astype(float)


class Advice(StrEnum):
    CLEAN_NOW = "clean now"
    CLEAN_LATER = "clean later"
    WAIT_FOR_THE_DOCK = "wait for the dock"
    NO_CASE = "no case"
    CANNOT_TELL = "cannot tell"


class Reason(Enum):
    """Why the advice is what it is."""

    PAYS_NOW = auto()
    BETTER_LATER = auto()
    JUST_CLEANED = auto()
    NOT_SURE_YET = auto()
    DOCK_IS_NEAR = auto()
    NOT_FOULED = auto()
    TOO_SOON = auto()
    PAINT_FORBIDS = auto()
    DOES_NOT_PAY = auto()
    TOO_LITTLE_DATA = auto()
    UNEXPLAINED_CHANGE = auto()
    NOT_SAILING = auto()
    WORK_NOT_MEASURED = auto()
    START_UNKNOWN = auto()
    TOO_UNCERTAIN = auto()
    MAY_NOT_PAY = auto()

    @property
    def advice(self) -> Advice:
        return _ADVICE.get(self, Advice.CANNOT_TELL)


_ADVICE = {
    Reason.PAYS_NOW: Advice.CLEAN_NOW,
    **dict.fromkeys((Reason.BETTER_LATER, Reason.JUST_CLEANED, Reason.NOT_SURE_YET), Advice.CLEAN_LATER),
    Reason.DOCK_IS_NEAR: Advice.WAIT_FOR_THE_DOCK,
    **dict.fromkeys((Reason.NOT_FOULED, Reason.TOO_SOON, Reason.PAINT_FORBIDS, Reason.DOES_NOT_PAY), Advice.NO_CASE),
}


class Terms(NamedTuple):
    """What the operator states."""

    price_per_t: float
    cleaning_cost: float
    share_removed: float
    regrowth: float
    planned_dock_day: int | None = None
    cleanings_per_year: float | None = None  # the most that the paint allows; None goes by the coating
    inspection_cost: float = math.inf


@dataclass(frozen=True)
class Plan:
    """Days are numbers since 1970. Savings are against no cleaning, up to the dock and after the cleanings' cost."""

    reason: Reason
    dock: NextDock
    response: Response
    cleanings_per_year: float
    excess: Interval = UNKNOWN  # the day's figure, with what the last cleaning must have left unseen
    outlook: Outlook | None = None  # the central view, if the hull's state is known
    window: tuple[int, int] | None = None
    cleaning_days: tuple[int, ...] = ()
    saving: Interval = UNKNOWN
    saving_if_now: float = math.nan
    next_saving: Interval = UNKNOWN  # of the first cleaning alone, with NEXT_SAVING_QUANTILES
    next_saving_until: int | None = None
    inspection_worth: float | None = None  # what an inspection is expected to save, if that is more than its cost


def plan_cleaning(record: ShipRecord, terms: Terms) -> Plan:
    dock = next_dock(record.today, terms.planned_dock_day, record.last_day_of(Maintenance.DRY_DOCK))
    response = learn_response(record, terms.share_removed, terms.regrowth)
    per_year = _allowed_per_year(record, terms)
    plan, excess, trend = Plan(Reason.TOO_LITTLE_DATA, dock, response, per_year), record.excess, record.trend_per_day
    cost_per_excess_day = terms.price_per_t * record.fuel_per_excess_t_per_day
    if math.isnan(excess.value + trend.value + cost_per_excess_day):
        return plan
    # An unexplained rise is no part of the excess, so a hull that is proven fouled without it keeps its advice.
    if record.may_have_been_cleaned or (record.has_unexplained_change and excess.low < LEAST_EXCESS_TO_CLEAN):
        return replace(plan, reason=Reason.UNEXPLAINED_CHANGE)
    cleaned_day = record.last_day_of(Maintenance.HULL_CLEANING)
    is_measured = cleaned_day is None or record.days_used_after(cleaned_day) >= DAYS_TO_MEASURE_WORK
    if not (is_measured or (cleaned_day or 0) <= record.docked_before(record.today)):
        return replace(plan, reason=Reason.WORK_NOT_MEASURED)
    if cost_per_excess_day <= 0:
        return replace(plan, reason=Reason.NOT_SAILING)
    excess = _with_leftover(record, excess, response.share_removed)
    outlook = Outlook(
        excess.value,
        Growth.through(excess.value, trend.value),
        response.share_removed.value,
        response.regrowth.value,
        cost_per_excess_day,
        terms.cleaning_cost,
        dock.day - record.today,
        response.lasting.value,
        AGEING_PER_DAY,
        WEAR_PER_CLEANING,
        max(SHORTEST_INTERVAL_DAYS, math.ceil(365 / per_year)) if per_year else math.inf,
    )
    plan = replace(plan, excess=excess, outlook=outlook)
    if not per_year:
        return replace(plan, reason=Reason.PAINT_FORBIDS)
    is_new_paint = cleaned_day is None or cleaned_day <= record.docked_before(record.today)
    earliest_day = 0 if is_new_paint else (cleaned_day or 0) + outlook.shortest_interval_days - record.today
    if excess.low >= (LEAST_EXCESS_TO_CLEAN_AGAIN if _last_sure_cleaning(record) else LEAST_EXCESS_TO_CLEAN):
        plan = _for_fouled_hull(record, plan, outlook, earliest_day)
    else:
        plan = replace(plan, reason=Reason.TOO_SOON if earliest_day > 0 else _why_not_advised(record, plan, outlook))
    was_just_seen = record.inspected_day is not None and record.today - record.inspected_day < INSPECTION_HOLDS_DAYS
    if plan.reason.advice is Advice.CANNOT_TELL and earliest_day <= 0 and not was_just_seen:
        worth = _inspection_worth(record, plan, outlook)
        return replace(plan, inspection_worth=worth if worth > terms.inspection_cost else None)
    return plan


def _allowed_per_year(record: ShipRecord, terms: Terms) -> float:
    if terms.cleanings_per_year is not None:
        return terms.cleanings_per_year
    return CLEANINGS_PER_YEAR_ON_SOFT_PAINT if _SOFT_PAINT.search(record.coating or "") else CLEANINGS_PER_YEAR


def _inspection_worth(record: ShipRecord, plan: Plan, outlook: Outlook) -> float:
    """Without it the hull is left alone. With it, it is cleaned in those of the likely cases in which that pays."""
    value, low, high = plan.excess
    cases = value + _FIFTHS * np.where(_FIFTHS < 0, value - low, high - value)
    if record.reference is ReferenceKind.START_OF_DATA:
        cases = cases + _UNSEEN_EXCESS
    saves = one_cleaning_saves(outlook._replace(excess=np.maximum(cases, 0)), 0, NEXT_SAVING_DAYS)
    return _INSPECTION_TELLS * float(np.maximum(saves, 0).mean())


def payback_days(saving_per_day: Floats, cleaning_cost: Floats) -> Floats:
    """Days until the fuel saved has paid for a cleaning; NaN if that would be more than ten years.

    >>> payback_days(np.array([1500.0, -5.0]), np.array(30_000.0))
    array([20., nan])
    """
    days = ratio(cleaning_cost, saving_per_day)
    return where_known(days <= NEVER_DAYS, days)


class Forecast(NamedTuple):
    days: Floats  # from today
    excess: Floats  # if the hull is left alone; three rows: value, low and high
    planned_excess: Floats  # with the advised cleanings; NaN if there are none


def forecast_of(record: ShipRecord, plan: Plan) -> Forecast:
    """It has no days if the hull's state is unknown."""
    if plan.outlook is None:
        return Forecast(np.empty(0), np.empty((3, 0)), np.empty(0))
    horizon, cleanings = plan.outlook.days_to_dock, np.array(plan.cleaning_days) - record.today
    days = np.unique(np.r_[0:horizon:MONTH_DAYS, horizon, cleanings, np.maximum(cleanings - 1, 0)])
    seen = plan.outlook._replace(excess=record.excess.value)
    planned = excess_under(seen, cleanings, days) if len(cleanings) else np.nan * days
    return Forecast(days, forecast(record.excess, record.trend_per_day, days), planned)


def _last_sure_cleaning(record: ShipRecord) -> Work | None:
    """The last logged one since the dry dock that surely gained something."""
    cleanings = (work for work in record.works[::-1] if work.kind is Maintenance.HULL_CLEANING and not work.detected)
    return next(
        (work for work in cleanings if work.day > record.docked_before(record.today) and is_proven(-work.step.high)),
        None,
    )


def _with_leftover(record: ShipRecord, excess: Interval, share: Interval) -> Interval:
    """A cleaning removes only a share, so its step shows what it left, even where the reference cannot."""
    work = _last_sure_cleaning(record)
    if work is None or work.day != record.last_day_of(Maintenance.HULL_CLEANING):
        return excess
    steps = (work.step.value, work.step.high, work.step.low)
    left = Interval(
        *(-step * (1 / part - 1) for step, part in zip(steps, (share.value, share.high, share.low), strict=True))
    )
    if record.reference is ReferenceKind.START_OF_DATA and (record.base_day or 0) >= work.day:
        return Interval(*(min(seen + unseen, CEILING) for seen, unseen in zip(excess, left, strict=True)))
    if record.reference is ReferenceKind.DOCKING_DATE and not is_proven(record.change.low):
        return excess._replace(low=min(excess.low + left.low, excess.value))  # the lower end was only the regrowth
    return excess


def _pays_back(outlook: Outlook, removed_excess: Floats | float, day: Floats | float = 0.0) -> Floats:
    """What one cleaning brings back within a year or before the dock, less its cost."""
    days = np.minimum(outlook.days_to_dock - day, NEXT_SAVING_DAYS)
    return np.asarray(outlook.cost_per_excess_day * removed_excess * days - outlook.cleaning_cost)


def _is_dock_near(plan: Plan, outlook: Outlook) -> bool:
    return plan.dock.basis is not DockBasis.UNKNOWN and outlook.days_to_dock <= NEAR_DOCK_DAYS


def _why_not_advised(record: ShipRecord, plan: Plan, outlook: Outlook) -> Reason:
    """It takes evidence to call a hull clean, too."""
    excess = plan.excess
    start_is_unknown = record.reference is ReferenceKind.START_OF_DATA
    # A docking date gives only what hulls usually gain, and an old figure only what this one was.
    is_guess = record.reference is ReferenceKind.DOCKING_DATE or not record.days_used_after(record.today - MONTH_DAYS)
    suspected = _WORST_UNKNOWN_EXCESS if start_is_unknown else excess.high if is_guess else excess.value
    if suspected < SUSPECT_EXCESS:
        return Reason.NOT_FOULED
    if _pays_back(outlook, suspected * plan.response.share_removed.value) <= 0:
        return Reason.DOCK_IS_NEAR if _is_dock_near(plan, outlook) else Reason.DOES_NOT_PAY
    return Reason.START_UNKNOWN if start_is_unknown else Reason.TOO_UNCERTAIN


def _for_fouled_hull(record: ShipRecord, plan: Plan, outlook: Outlook, earliest_day: float) -> Plan:
    excess, trend, (share, regrowth, *_) = plan.excess, record.trend_per_day, plan.response
    days = _DAYS_AHEAD[outlook.days_to_dock >= _DAYS_AHEAD]
    views = outlook._replace(
        excess=_views(excess),
        growth=Growth.through(excess.value, _views(trend)),
        share_removed=_views(share),
        regrowth=_views(Interval(regrowth.value, regrowth.high, regrowth.low)),
    )
    schedules = best_schedules(views, days)
    saving, cautious = schedules.saving[0], schedules.saving.min(axis=0)
    plan = replace(plan, saving_if_now=float(saving[0]) if earliest_day <= 0 else math.nan)
    lowest = Growth.through(excess.low, trend.low).after(excess.low, days)[0]
    least_removed = lowest - outlook._replace(share_removed=share.low).cleaned(lowest, days)
    is_safe = (cautious > 0) & (_pays_back(outlook, least_removed, days) > 0)
    allowed = np.where(is_safe & (days >= earliest_day), saving, -np.inf)
    best = int(allowed.argmax())
    if allowed[best] <= 0:
        if earliest_day > days[-1] and not _is_dock_near(plan, outlook):
            return replace(plan, reason=Reason.TOO_SOON)
        if _is_dock_near(plan, outlook) and saving.max() < outlook.cleaning_cost:  # waiting is unlikely to lose much
            return replace(plan, reason=Reason.DOCK_IS_NEAR)
        if saving.max() > 0:
            return replace(plan, reason=Reason.MAY_NOT_PAY)
        is_understated = record.reference is ReferenceKind.START_OF_DATA
        would_pay = _pays_back(outlook, _WORST_UNKNOWN_EXCESS * share.value) > 0
        return replace(plan, reason=Reason.START_UNKNOWN if is_understated and would_pay else Reason.DOES_NOT_PAY)

    as_good = allowed[best] - WINDOW_LOSS * outlook.cleaning_cost
    as_good_earlier = min(as_good, allowed[best] * (1 - LEAST_GAIN_FROM_WAITING))
    first = int(np.argmax(allowed >= as_good_earlier))
    in_reach = days <= days[first] + LONGEST_WINDOW_DAYS
    best = int(np.where(in_reach, allowed, -np.inf).argmax()) if first else 0  # "now" means now
    is_worse = allowed[best:] < allowed[best] - WINDOW_LOSS * outlook.cleaning_cost
    last = best + np.flatnonzero(is_worse | ~in_reach[best:]).min(initial=len(days) - best) - 1
    until = min(max(days[last], days[first] + SHORTEST_WINDOW_DAYS), outlook.days_to_dock)
    if first == 0:
        reason = Reason.PAYS_NOW
    elif saving[0] < as_good_earlier:
        reason = Reason.BETTER_LATER
    else:
        reason = Reason.JUST_CLEANED if earliest_day > 0 else Reason.NOT_SURE_YET
    cleanings = days[best] + schedules.interval_days[0, best] * np.arange(schedules.cleanings[0, best])
    # From the second cleaning on, the first is no longer alone.
    alone_until = min(days[best] + NEXT_SAVING_DAYS, outlook.days_to_dock, *cleanings[1:2])
    return replace(
        plan,
        reason=reason,
        window=(record.today + int(days[first]), record.today + int(until)),
        cleaning_days=tuple(record.today + int(day) for day in cleanings),
        saving=Interval(float(saving[best]), float(cautious[best]), float(schedules.saving[:, best].max())),
        next_saving=_next_saving(record, plan, outlook, days[best], alone_until),
        next_saving_until=record.today + int(alone_until),
    )


def _next_saving(record: ShipRecord, plan: Plan, outlook: Outlook, day: float, until: float) -> Interval:
    """What one cleaning on a day saves until another, with its range.

    The saving is a product of its inputs, so it is skewed, and their errors do not add as squares. It is worked out for
    many likely cases, in which the divers may also come some days later.
    """
    sailing = Interval(1.0, 1 - _SAILING_DOUBT, 1 + _SAILING_DOUBT).times(float(outlook.cost_per_excess_day))
    share, regrowth, _, lasting = plan.response
    value, low, high = np.array([plan.excess, record.trend_per_day, share, regrowth, lasting, sailing]).T[..., None]
    cases = np.maximum(value + _CASES * np.where(_CASES < 0, value - low, high - value), 0)
    excess, trend, share_removed, pace, lasts, cost_per_day = cases
    likely = outlook._replace(
        excess=excess,
        growth=Growth.through(plan.excess.value, trend),
        share_removed=np.minimum(share_removed, 1),
        regrowth=np.maximum(pace, 1),
        lasting=lasts,
        cost_per_excess_day=cost_per_day,
    )
    done = day + _SPREAD[-1] * min(SHORTEST_WINDOW_DAYS, (until - day) / 4)  # sooner if the dry dock is near
    central = float(one_cleaning_saves(outlook, day, until - day))
    least, most = np.quantile(one_cleaning_saves(likely, done, until - done), NEXT_SAVING_QUANTILES).tolist()
    return Interval(central, min(least, central), max(most, central))


def _views(interval: Interval) -> Floats:
    """Central, cautious and hopeful. Four independent inputs at half their reach are as rare as one at its end."""
    return np.reshape([(end + interval.value) / 2 for end in interval], (3, 1, 1))
