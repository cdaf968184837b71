"""What the decisions know of a ship. Days are numbers since 1970, excess power is a ratio, and NaN is unknown."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, nan
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Bools, Floats
from fairhull_core.constants import DAY_S
from fairhull_core.fouling.blocks import REPORT_HOURS
from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.effects import Maintenance
from fairhull_core.fouling.normal import UNKNOWN, Interval
from fairhull_core.fouling.reference import ReferenceKind

_ENGINE_DAYS = 60  # after the base, when the meters count as sound
_LONGEST_DOCKING_DAYS = 90  # entries this near, with no sailing between, are of one stay [judged]


class Work(NamedTuple):
    """A dry dock, cleaning, polish or retrofit, logged or detected."""

    time_s: float
    kind: Maintenance
    step: Interval = UNKNOWN  # in excess power; only the largest work of a stay has it
    cost: float | None = None
    shares_stay: bool = False
    detected: bool = False  # a guess, until someone logs it
    coating: str | None = None  # of a dry dock

    @property
    def day(self) -> int:
        return int(self.time_s // DAY_S)


class History(NamedTuple):
    """One element for each day with data, as it was known on that day."""

    day: Floats  # rising, and never empty
    excess: Floats
    excess_high: Floats
    counts_from_dock: Bools  # the excess counts from a hull that was measured fresh from a dry dock
    start_is_unknown: Bools  # the excess counts from a hull whose own state nobody knows
    trend_per_day: Floats
    trend_high_per_day: Floats
    speed_kn: Floats  # the mean of the usable data; NaN on a day without any
    draught_m: Floats
    power_over_fuel: Floats  # measured power over what a typical engine gets from the same fuel
    block_hours: Floats

    @property
    def is_usable(self) -> Bools:
        return np.isfinite(self.speed_kn)

    def before(self, values: Floats | Bools, day: float) -> float:
        """One of the above, on the last day before this one."""
        place = np.searchsorted(self.day, day)
        return float(values[place - 1]) if place else nan


@dataclass(frozen=True, kw_only=True)
class ShipRecord:
    """The figures beside `history` and `works` are those of the last day."""

    history: History
    works: Sequence[Work]  # in order of time
    inspected_day: int | None = None  # the last
    reference: ReferenceKind | None
    base_day: int | None  # from which `change` counts
    excess: Interval
    change: Interval = UNKNOWN
    trend_per_day: Interval
    has_unexplained_change: bool = False
    may_have_been_cleaned: bool = False  # that change is a fall
    fuel_per_excess_t_per_day: float  # what an excess of 100 % would burn in a generic engine
    by_fuel: bool = False  # the power is derived from fuel
    torque_excess: float = nan
    calm_calibration: Calibration  # its level is that of `base_day`, in calm water and at the true speed
    service_speed_kn: float
    design_draught_m: float

    @property
    def today(self) -> int:
        return int(self.history.day[-1])

    @property
    def coating(self) -> str | None:
        """As entered with the last dry dock."""
        return next((dock.coating for dock in reversed(self.dockings())), None)

    @property
    def by_reports(self) -> bool:
        """Whether most of the usable days came as reports, and not from a data logger."""
        hours = self.history.block_hours[self.history.is_usable]
        return bool(2 * np.sum(hours > REPORT_HOURS) > len(hours))

    @property
    def power_over_fuel(self) -> float:
        """The ship's engine against the generic one; NaN unless both power and fuel are measured."""
        known = np.isfinite(values := self.history.power_over_fuel)
        since_base = values[known & (self.history.day >= (self.base_day or 0))][:_ENGINE_DAYS]
        chosen = since_base if len(since_base) else values[known][-_ENGINE_DAYS:]
        return float(np.median(chosen)) if len(chosen) else nan

    def dockings(self) -> list[Work]:
        """Up to today. Of several entries for one stay the last counts, with the coating that any of them names."""
        docks: list[Work] = []
        for work in self.works:
            if work.kind is Maintenance.DRY_DOCK and work.day <= self.today:
                earlier = docks.pop() if docks and self.is_one_stay(docks[-1], work) else work
                docks.append(work._replace(coating=work.coating or earlier.coating))
        return docks

    def is_one_stay(self, one: Work, other: Work) -> bool:
        first, last = sorted((one.day, other.day))
        return last - first <= _LONGEST_DOCKING_DAYS and self.days_used_after(first) <= self.days_used_after(last - 1)

    def last_day_of(self, *kinds: Maintenance) -> int | None:
        """Work that is logged for a day after the data counts too."""
        return max((work.day for work in self.works if work.kind in kinds), default=None)

    def docked_before(self, day: float) -> float:
        """The day of the last dry dock up to this one, or minus infinity."""
        docks = (work.day for work in self.works if work.kind is Maintenance.DRY_DOCK and work.day <= day)
        return max(docks, default=-inf)

    def days_used_after(self, day: int) -> int:
        return int(self.history.is_usable[self.history.day > day].sum())

    def next_hull_work_day(self, work: Work) -> int:
        """Of the first cleaning or dry dock after this work; without one, the day after the data."""
        on_hull = (Maintenance.HULL_CLEANING, Maintenance.DRY_DOCK)
        later = (other.day for other in self.works if other.day > work.day and other.kind in on_hull)
        return next(later, self.today + 1)
