"""Which coating keeps hulls cleaner, and what each retrofit gained. docs/methods/decisions.md states the method.

A ship's days all share its trade, its meters and its luck, and so do its docking cycles. So the unit is the ship.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from itertools import combinations
from statistics import fmean, variance
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from fairhull_core.decisions.proof import is_proven
from fairhull_core.decisions.record import ShipRecord, Work
from fairhull_core.fouling.effects import Maintenance
from fairhull_core.fouling.normal import UNKNOWN, Z_95, Interval, Normal

LEAST_SHIPS = 3  # with two, the interval is 13 times as wide as their difference
COMPARED_MONTHS = (12, 18, 24, 36, 48, 60)  # coatings differ little in their first months
MONTH_DAYS = 365.25 / 12
_FIGURE_HOLDS_DAYS = 45  # a month with no newer figure is unknown [judged]
_UNSEEN = Normal(math.nan, math.nan)


# One ship's cycles


class Cycle(NamedTuple):
    """From one dry dock to the next, or to the end of the data."""

    docked_day: int
    coating: str | None
    cleanings: int
    months: tuple[Normal, ...]
    """The excess at the end of each month out of dock, with what cleanings removed added back. NaN is unknown."""

    def mean_over(self, months: int) -> Normal | None:
        """Of the first months, if the last and half of all are known. Their errors do not average out."""
        known = [(month, one) for month, one in enumerate(self.months[:months], 1) if not math.isnan(one.mean)]
        if 2 * len(known) < months or known[-1][0] < months:
            return None
        at, figures = [0, *(month for month, _ in known)], np.array([(0.0, 0.0), *(one for _, one in known)])
        return Normal(*(float(np.interp(range(1, months + 1), at, values).mean()) for values in figures.T))


def cycles(record: ShipRecord) -> Iterator[Cycle]:
    """Those with data. A cycle whose start the data missed has no months: its excess is not measured from the dock."""
    docks = record.dockings()
    all_cleanings = [work for work in record.works if work.kind is Maintenance.HULL_CLEANING]
    for dock, end_day in zip(docks, [*(later.day for later in docks[1:]), record.today + 1], strict=False):
        days = record.history.day[(record.history.day >= dock.day) & (record.history.day < end_day)]
        if len(days):
            cleanings = [work for work in all_cleanings if dock.day < work.day < end_day]
            months = _months(record, dock.day, int(days[-1]), cleanings)
            yield Cycle(dock.day, dock.coating, len(cleanings), months)


def _months(record: ShipRecord, docked_day: int, last_day: int, cleanings: Sequence[Work]) -> tuple[Normal, ...]:
    """Without the cleanings added back, the paint that needed most of them would look best."""
    history = record.history
    is_measured = history.is_usable & (history.counts_from_dock == 1) & np.isfinite(history.excess)
    places = np.flatnonzero(is_measured & (history.day > docked_day))
    ends = docked_day + MONTH_DAYS * np.arange(1, int((last_day - docked_day) / MONTH_DAYS) + 1)
    months = []
    for end, found in zip(ends, np.searchsorted(history.day[places], ends, "right"), strict=True):
        if not found or end - history.day[place := places[found - 1]] > _FIGURE_HOLDS_DAYS:
            months.append(_UNSEEN)
            continue
        steps = [work.step for work in cleanings if work.day < history.day[place] and _has_own_step(work)]
        reaches = [history.excess_high[place] - history.excess[place], *(step.high - step.value for step in steps)]
        months.append(
            Normal(float(history.excess[place] - sum(step.value for step in steps)), math.hypot(*reaches) / Z_95)
        )
    while months and math.isnan(months[-1].mean):
        months.pop()
    return tuple(months)


def _has_own_step(work: Work) -> bool:
    """Or should have one: a cleaning that was not measured makes all later months unknown."""
    return not (work.shares_stay and math.isnan(work.step.value))


# A fleet's coatings

ByShip = Mapping[str, Sequence[Cycle]]


class Point(NamedTuple):
    month: int
    ships: int
    cycles: int
    excess: Interval  # of the coating's mean ship; its ends are NaN with too few ships


class Outcome(StrEnum):
    BETTER = "better"
    NO_DIFFERENCE_PROVEN = "no difference proven"
    TOO_FEW = "too few to tell"


class Comparison(NamedTuple):
    """With a figure, `coating` is the one of the lower mean."""

    coating: str
    other: str
    outcome: Outcome
    months: int
    ships: int
    other_ships: int
    advantage: Interval = UNKNOWN  # by which its mean excess over those months is lower
    is_paired: bool = False  # from ships that have had both


def by_coating(fleet: ByShip) -> dict[str, ByShip]:
    """Names that differ only in case or spaces are one coating. Cycles without one or a figure are left out."""
    names: dict[str, str] = {}
    found: dict[str, dict[str, list[Cycle]]] = defaultdict(lambda: defaultdict(list))
    for ship in sorted(fleet):
        for cycle in fleet[ship]:
            if cycle.months and (key := "".join((cycle.coating or "").casefold().split())):
                found[names.setdefault(key, " ".join((cycle.coating or "").split()))][ship].append(cycle)
    return {names[key]: found[names[key]] for key in sorted(names)}


def curve(ships: ByShip) -> Iterator[Point]:
    for month in range(1, max(len(cycle.months) for own in ships.values() for cycle in own) + 1):
        reached = ([cycle.months[month - 1] for cycle in own if len(cycle.months) >= month] for own in ships.values())
        known = [some for figures in reached if (some := [one for one in figures if not math.isnan(one.mean)])]
        if known:
            yield Point(month, len(known), sum(map(len, known)), _interval([[_mean(some) for some in known]]))


def compare(coatings: Mapping[str, ByShip]) -> Iterator[Comparison]:
    """Every pair, once. The intervals are widened so that all hold together at 95 % (Bonferroni).

    The months and the pairing are chosen by which ships there are, and never by their figures.
    """
    means = {
        name: {months: _ship_means(ships, months) for months in COMPARED_MONTHS} for name, ships in coatings.items()
    }
    first = COMPARED_MONTHS[0]
    telling = {
        name: {months for months, ships in own.items() if len(ships) >= max(LEAST_SHIPS, len(own[first]) / 2)}
        for name, own in means.items()
    }
    shared = {names: telling[names[0]] & telling[names[1]] for names in combinations(coatings, 2)}
    pairs = sum(map(bool, shared.values()))
    for names, enough in shared.items():
        months = max(enough, default=first)
        one, other = (means[name][months] for name in names)
        if not enough:
            yield Comparison(*names, Outcome.TOO_FEW, months, len(one), len(other))
            continue
        both = sorted(one.keys() & other.keys())
        if is_paired := len(both) >= max(LEAST_SHIPS, len(one.keys() | other.keys()) / 2):
            gaps = [
                Normal(other[ship].mean - one[ship].mean, math.hypot(one[ship].sd, other[ship].sd)) for ship in both
            ]
            groups, counts = [gaps], (len(both), len(both))
        else:
            groups = [list(other.values()), [Normal(-mean, sd) for mean, sd in one.values()]]
            counts = (len(one), len(other))
        advantage = _interval(groups, 0.05 / pairs)
        if advantage.value < 0:
            names, counts = names[::-1], counts[::-1]
            advantage = Interval(-advantage.value, -advantage.high, -advantage.low)
        outcome = Outcome.BETTER if is_proven(advantage.low) else Outcome.NO_DIFFERENCE_PROVEN
        yield Comparison(*names, outcome, months, *counts, advantage, is_paired)


def _ship_means(ships: ByShip, months: int) -> dict[str, Normal]:
    known = {ship: [mean for cycle in own if (mean := cycle.mean_over(months))] for ship, own in ships.items()}
    return {ship: _mean(some) for ship, some in known.items() if some}


def _mean(figures: Iterable[Normal]) -> Normal:
    return Normal._make(map(fmean, zip(*figures, strict=True)))


def _interval(groups: Sequence[Sequence[Normal]], risk: float = 0.05) -> Interval:
    """Of the sum of the groups' means, by Student's t with the degrees of freedom of Welch (1947).

    Ships that agree by chance are not taken to agree better than they were measured.
    """
    value = sum(_mean(group).mean for group in groups)
    if min(map(len, groups)) < LEAST_SHIPS:
        return Interval(value, math.nan, math.nan)
    parts = [
        max(variance([one.mean for one in group]), fmean(one.sd**2 for one in group), 1e-12) / len(group)
        for group in groups
    ]
    freedom = sum(parts) ** 2 / sum(part**2 / (len(group) - 1) for part, group in zip(parts, groups, strict=True))
    reach = float(stdtrit(freedom, 1 - risk / 2)) * math.sqrt(sum(parts))
    return Interval(value, value - reach, value + reach)


# Retrofits


class Result(StrEnum):
    GAIN = "gain"
    LOSS = "loss"
    NOT_PROVEN = "not proven"
    NOT_MEASURED = "not measured"


class Refit(NamedTuple):
    work: Work
    result: Result
    gain: Interval  # the share of the power that it saves
    is_in_dock: bool  # so its gain holds whatever the dry dock did beyond the usual


def refits(record: ShipRecord) -> Iterator[Refit]:
    docks = [work for work in record.works if work.kind is Maintenance.DRY_DOCK]
    for work in record.works:
        if work.kind is Maintenance.RETROFIT:
            gain = Interval(-work.step.value, -work.step.high, -work.step.low)
            results = {
                Result.NOT_MEASURED: math.isnan(gain.value),
                Result.GAIN: is_proven(gain.low),
                Result.LOSS: is_proven(-gain.high),
            }
            result = next((result for result, applies in results.items() if applies), Result.NOT_PROVEN)
            yield Refit(work, result, gain, any(record.is_one_stay(dock, work) for dock in docks))
