"""The performance value and the four indicators, in the manner of ISO 19030-2.

The reference curve is the model's calm-water curve. The standard's text was not at hand, so this claims no
conformance.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.fouling.blocks import Blocks
from fairhull_core.fouling.groups import ln_ratio, ratio, where_known
from fairhull_core.fouling.screening import COLDEST_C, Screening, is_shallow

STRONGEST_WIND_M_S = 7.9
QUARTER_DAYS = 90
YEAR_DAYS = 365


def performance_value(blocks: Blocks, screening: Screening) -> Floats:
    """(V − V_e) / V_e for each block within the reference conditions, else NaN.

    V_e is the speed that the curve gives for the power, corrected for wind but not for waves.
    """
    excluded = (
        (blocks.model.true_wind_speed_m_s > STRONGEST_WIND_M_S)
        | (blocks.given.water_temp_c <= COLDEST_C)
        | (blocks.measured.rudder_sd_deg > 1)
        | is_shallow(blocks, 3 * np.sqrt(blocks.beam_m * blocks.draught_m))
    )
    power_gap = ln_ratio(blocks.power_w - np.nan_to_num(blocks.model.wind_power_w), blocks.model.calm_power_w)
    on_the_curve = np.abs(power_gap) < np.log(4)
    return where_known(screening.steady & on_the_curve & ~excluded, np.expm1(-ratio(power_gap, blocks.speed_exponent)))


class Indicators(NamedTuple):
    """Each is a mean performance value less that of a reference period; NaN until both periods have data."""

    dry_docking: float
    in_service: float
    maintenance_trigger: float
    maintenance_effect: float


@dataclass
class Period:
    total: float = 0.0
    blocks: float = 0.0

    def add(self, total: float, blocks: float) -> None:
        self.total += total
        self.blocks += blocks

    @property
    def mean(self) -> float:
        return self.total / self.blocks if self.blocks else math.nan


@dataclass
class IsoPeriods:
    """Running sums over the periods that the indicators compare. The start of the data stands in for a docking."""

    today: int = 0
    docked_on: int | None = None  # the first day with a value after it
    maintained_on: int | None = None
    first_quarter: Period = field(default_factory=Period)
    first_year: Period = field(default_factory=Period)
    after_first_year: Period = field(default_factory=Period)
    earlier_first_years: Period = field(default_factory=Period)
    before_maintenance: Period = field(default_factory=Period)
    after_maintenance: Period = field(default_factory=Period)
    recent: Floats = field(default_factory=lambda: np.zeros((2, QUARTER_DAYS)))  # daily means and counts, newest first

    def add(self, day: int, value: float, blocks: float) -> None:
        self._move_to(day)
        if not blocks:
            return
        self.recent[:, 0] = value, blocks
        if self.docked_on is None:
            self.docked_on = day
        age_days = day - self.docked_on
        periods = [self.first_year if age_days < YEAR_DAYS else self.after_first_year]
        if age_days < QUARTER_DAYS:
            periods.append(self.first_quarter)
        if self.maintained_on is not None and day - self.maintained_on < QUARTER_DAYS:
            periods.append(self.after_maintenance)
        for period in periods:
            period.add(value * blocks, blocks)

    def maintain(self, day: int) -> None:
        self._move_to(day)
        self.maintained_on, self.before_maintenance, self.after_maintenance = day, self._last_quarter(), Period()

    def dock(self) -> None:
        self.earlier_first_years.add(self.first_year.total, self.first_year.blocks)
        self.docked_on, self.first_quarter, self.first_year, self.after_first_year = None, Period(), Period(), Period()

    def indicators(self) -> Indicators:
        quarters_apart = self.docked_on is not None and self.today - self.docked_on >= 2 * QUARTER_DAYS - 1
        return Indicators(
            dry_docking=self.first_year.mean - self.earlier_first_years.mean,
            in_service=self.after_first_year.mean - self.first_year.mean,
            maintenance_trigger=self._last_quarter().mean - self.first_quarter.mean if quarters_apart else math.nan,
            maintenance_effect=self.after_maintenance.mean - self.before_maintenance.mean,
        )

    def _last_quarter(self) -> Period:
        values, blocks = self.recent
        return Period(float(values @ blocks), float(blocks.sum()))

    def _move_to(self, day: int) -> None:
        shift = min(day - self.today, QUARTER_DAYS)
        self.recent[:, shift:] = self.recent[:, : QUARTER_DAYS - shift]
        self.recent[:, :shift] = 0.0
        self.today = day
