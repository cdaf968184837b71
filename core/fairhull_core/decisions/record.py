"""What the decisions know of a ship. Days are numbers since 1970."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.constants import DAY_S
from fairhull_core.fouling.blocks import REPORT_HOURS
from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.effects import Maintenance
from fairhull_core.fouling.normal import UNKNOWN, Interval
from fairhull_core.fouling.reference import ReferenceKind

# The daily figures that are needed of all a ship's days, and those that are needed of the last.
HISTORY_COLUMNS = (
    *("excess_power_pct", "trend_pct_per_month", "trend_high_pct_per_month"),
    *("used_speed_kn", "used_draught_m", "power_over_fuel_pct", "block_hours"),
)
LAST_COLUMNS = (
    *(
        name.format(end)
        for name in ("excess_power{}_pct", "change{}_pct", "trend{}_pct_per_month")
        for end in ("", "_low", "_high")
    ),
    *(f"calibration_{name}" for name in (*Calibration._fields, "calm_level", "speed_kn", "draught_m")),
    *("fuel_per_excess_t_per_day", "torque_excess_pct"),
)


class Work(NamedTuple):
    """A dry dock, cleaning or polish, logged or detected."""

    time_s: float
    kind: Maintenance
    step: Interval = UNKNOWN  # in excess power, as a ratio; only the largest work of a stay has it
    cost: float | None = None
    shares_stay: bool = False
    detected: bool = False

    @property
    def day(self) -> int:
        return int(self.time_s // DAY_S)


@dataclass(frozen=True)
class ShipRecord:
    """Figures have the names and units of the columns of `daily`, and NaN is unknown."""

    days: Floats  # rising, and never empty
    history: Mapping[str, Floats]
    last: Mapping[str, float]
    reference: ReferenceKind | None
    base_day: int | None  # `change_since`
    by_fuel: bool  # the power is derived from fuel
    works: Sequence[Work]  # in order of time

    @property
    def today(self) -> int:
        return int(self.days[-1])

    @property
    def by_reports(self) -> bool:
        """Whether most of the usable days came as reports, and not from a data logger."""
        hours = self.history["block_hours"][np.isfinite(self.history["used_speed_kn"])]
        return bool(2 * np.sum(hours > REPORT_HOURS) > len(hours))

    def ratio(self, name: str) -> Interval:
        """The last day's figure in per cent, named with {} for _low and _high, as a ratio."""
        return Interval(*(self.last[name.format(end)] / 100 for end in ("", "_low", "_high")))

    def last_day_of(self, *kinds: Maintenance) -> int | None:
        """Work that is logged for a day after the data counts too."""
        return max((work.day for work in self.works if work.kind in kinds), default=None)

    def days_used_after(self, day: int) -> int:
        return int(np.isfinite(self.history["used_speed_kn"][self.days > day]).sum())

    def before(self, name: str, day: float) -> float:
        """A figure on the last day before this one."""
        place = np.searchsorted(self.days, day)
        return float(self.history[name][place - 1]) if place else np.nan

    def next_hull_work_day(self, work: Work) -> int:
        """Of the first cleaning or dry dock after this work; without one, the day after the data."""
        on_hull = (Maintenance.HULL_CLEANING, Maintenance.DRY_DOCK)
        later = (other.day for other in self.works if other.day > work.day and other.kind in on_hull)
        return next(later, self.today + 1)
