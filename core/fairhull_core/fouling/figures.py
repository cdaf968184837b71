"""The daily figures: each one's name, meaning and source, declared once.

The table `daily`, the manual's list and `hull_condition` all follow from FIGURES.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairhull_core.arrays import Floats, Indices
from fairhull_core.constants import DAY_S, KNOT_M_S
from fairhull_core.fouling import advice
from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.days import Day
from fairhull_core.fouling.estimates import Estimates
from fairhull_core.fouling.groups import where_known
from fairhull_core.fouling.iso19030 import Indicators
from fairhull_core.fouling.traits import ShipTraits

MONTH_DAYS = 30
Column = NDArray[Any]


class Days:
    """Ships' days, with `ship` as each one's place in `traits`. An interval is three rows: value, low and high."""

    def __init__(self, days: Sequence[Day], estimates: Sequence[Estimates], traits: ShipTraits, ship: Indices) -> None:
        self.days, self.estimates, self.traits, self.ship = days, estimates, traits, ship

    def numbers(self, name: str) -> Floats:
        return np.array(list(map(attrgetter(name), self.estimates)), dtype=float)

    def percent(self, name: str) -> Floats:
        ends = chain.from_iterable(map(attrgetter(name), self.estimates))  # numpy is slow to look into named tuples
        values: Floats = np.fromiter(ends, float)
        return 100 * values.reshape(-1, 3).T

    def activity(self, name: str) -> Floats:
        return self.of_days(f"activity.{name}")

    def of_days(self, name: str) -> Floats:
        return np.array(list(map(attrgetter(name), self.days)), dtype=float)

    def labels(self, label: Callable[[Estimates], str | None]) -> Column:
        return np.array([text and str(text) for text in map(label, self.estimates)], dtype=object)

    def dates(self, number: Callable[[Estimates], float | None]) -> Column:
        return np.array([None if day is None else int(day) for day in map(number, self.estimates)], "datetime64[D]")

    @cached_property
    def excess(self) -> Floats:
        return self.percent("hull.excess") / 100

    @cached_property
    def friction(self) -> Floats:
        return self.excess / self.traits.excess_per_friction[self.ship]

    @cached_property
    def roughness_m(self) -> Floats:
        return np.array([advice.roughness_m(values, self.traits.grid_friction[self.ship]) for values in self.friction])

    @cached_property
    def fuel_t_per_day(self) -> Floats:
        return self.excess * self.numbers("fuel_per_excess_kg_s") * DAY_S / 1000


class Figure(NamedTuple):
    name: str  # with {} where an interval's columns have _low and _high
    meaning: str  # empty for one that the manual explains elsewhere
    of: Callable[[Days], Column]


def _attribute(prefix: str, record: str, name: str, unit: str, factor: float) -> Figure:
    return Figure(f"{prefix}_{name}{unit}", "", lambda days: factor * days.numbers(f"{record}.{name}"))


FIGURES = (
    Figure("day", "The UTC day", lambda d: np.array([day.number for day in d.days], "datetime64[D]")),
    Figure(
        "status",
        "`not enough data yet` for the first 14 days with usable data. After that, `measured`. On a day without"
        " usable data it is `carried forward`, which keeps the last value and widens its interval",
        lambda d: d.labels(attrgetter("status")),
    ),
    Figure(
        "measured_on",
        "The last day with usable data",
        lambda d: d.dates(lambda e: e.last_used and e.last_used.last_s // DAY_S),
    ),
    Figure(
        "blocks_total", "The number of blocks or reports in the day", lambda d: d.activity("blocks").astype(np.int32)
    ),
    Figure(
        "blocks_used", "How many of them passed the screening", lambda d: d.activity("blocks_used").astype(np.int32)
    ),
    Figure("block_hours", "The time that the longest of them covers", lambda d: d.activity("block_hours")),
    Figure("days_used", "Days with usable data so far", lambda d: d.numbers("days_used").astype(np.int32)),
    Figure(
        "reference",
        'What "clean" is based on: `dry dock`, `sea trial`, `inspection`, `docking date` or `start of data`',
        lambda d: d.labels(attrgetter("reference")),
    ),
    Figure(
        "reference_day",
        "When the hull counts as clean. With `sea trial`, the first day that was compared with the curves",
        lambda d: d.dates(attrgetter("reference_day")),
    ),
    Figure(
        "power_source",
        "`shaft`, or `fuel` if power is derived from the fuel rate and not measured",
        lambda d: d.labels(lambda e: e.last_used and ("fuel" if e.last_used.by_fuel > 0.5 else "shaft")),
    ),
    Figure(
        "excess_power{}_pct",
        "The extra power compared with a clean hull, at service speed and design draught in calm water",
        lambda d: 100 * d.excess,
    ),
    Figure(
        "change{}_pct", "The change in power that was measured since `change_since`", lambda d: d.percent("hull.change")
    ),
    Figure(
        "change_since",
        "The first usable day, or the last dry dock or new reference",
        lambda d: d.dates(attrgetter("base_day")),
    ),
    Figure(
        "excess_over_first{}_pct",
        "Excess power over the first clean state. It shows what later dry docks did not restore. With two or more"
        " dry docks, that state is the first dry dock. Otherwise it is the first reference",
        lambda d: d.percent("hull.excess_over_first"),
    ),
    Figure(
        "trend{}_pct_per_month",
        "Percentage points of excess power gained in 30 days",
        lambda d: MONTH_DAYS * d.percent("hull.trend_per_day"),
    ),
    Figure(
        "speed_loss{}_pct",
        "Speed lost at constant power",
        lambda d: 100 * advice.speed_loss(d.excess, d.traits.speed_exponent[d.ship]),
    ),
    Figure("friction_increment{}", "The added friction coefficient that explains the excess", attrgetter("friction")),
    Figure(
        "roughness{}_um",
        "Equivalent sand roughness by Granville's method. A new coating has 30 µm",
        lambda d: 1e6 * d.roughness_m,
    ),
    Figure(
        "fouling_class",
        "The nearest class of Schultz (2007). Roughness methods differ by a factor of 2 to 3, so it is only a guide",
        lambda d: advice.fouling_class(d.roughness_m[0]),
    ),
    Figure(
        "extra_fuel{}_t_per_day",
        "The extra fuel per calendar day, with port stays included. It is based on about the last three months. A ship"
        " that reports only at sea counts as always at sea",
        attrgetter("fuel_t_per_day"),
    ),
    Figure("extra_co2{}_t_per_day", "The CO₂ of that fuel", lambda d: d.fuel_t_per_day * d.traits.co2_per_fuel[d.ship]),
    Figure(
        "speed_log_error{}_pct",
        "The speed log's drift since the data began. Positive means that it reads too high",
        lambda d: d.percent("speed_log_drift"),
    ),
    Figure(
        "speed_log_bias_pct",
        "The error that the speed log had from the start",
        lambda d: 100 * d.numbers("speed_log_bias"),
    ),
    Figure(
        "torque_excess{}_pct",
        "The torque that a rough propeller or a drifting torque meter adds",
        lambda d: d.percent("torque_excess"),
    ),
    Figure(
        "torque_offset_knm",
        "The torque last read with the shaft at rest",
        lambda d: d.numbers("torque_offset_nm") / 1000,
    ),
    Figure(
        "fuel_meter_error{}_pct",
        "The drift of the fuel rate against measured power",
        lambda d: d.percent("fuel_meter_error"),
    ),
    Figure(
        "noise_pct",
        "How much this ship's power varies over weeks without a known cause. It is learned from the data",
        lambda d: 100 * d.numbers("noise"),
    ),
    Figure(
        "used_speed_kn",
        "The mean speed through water of the day's usable data",
        lambda d: np.exp(d.of_days("means.speed")) * d.traits.service_speed_m_s[d.ship] / KNOT_M_S,
    ),
    Figure(
        "used_draught_m",
        "The mean draught of that data, if it was reported",
        lambda d: where_known(
            d.of_days("means.without_draught") < 0.5,
            (1 + d.of_days("means.draught")) * d.traits.design_draught_m[d.ship],
        ),
    ),
    Figure(
        "power_over_fuel_pct",
        "The measured power of that data, compared with the power that a typical engine gets from the same fuel",
        lambda d: 100 * np.expm1(d.of_days("shaft.power_over_fuel")),
    ),
    Figure(
        "fuel_per_excess_t_per_day",
        "The extra fuel that an excess power of 100 % would cost, on the same basis as `extra_fuel_t_per_day`",
        lambda d: d.numbers("fuel_per_excess_kg_s") * DAY_S / 1000,
    ),
    Figure("iso_performance_value_pct", "", lambda d: 100 * d.activity("iso_value")),
    *(_attribute("iso", "iso", name, "_pct", 100) for name in Indicators._fields),
    *(_attribute("calibration", "calibration", name, "", 1) for name in Calibration._fields),
    Figure("calibration_calm_level", "", lambda d: d.numbers("calm_level")),
    Figure("calibration_speed_kn", "", lambda d: d.traits.service_speed_m_s[d.ship] / KNOT_M_S),
    Figure("calibration_draught_m", "", lambda d: d.traits.design_draught_m[d.ship]),
    Figure(
        "change_since_reason",
        "What set `change_since`: `first data`, `restart after a gap`, `dry dock`, `cleaning` or `guessed cleaning`",
        lambda d: d.labels(attrgetter("base_origin")),
    ),
    Figure(
        "other_change{}_pct",
        "The lasting change in power since the data began that is not the hull's: refits, fuel, engine and currents",
        lambda d: d.percent("other_change"),
    ),
    Figure(
        "residual_pct",
        "The day's power, compared with what was expected beforehand from the fouling and all known changes",
        lambda d: 100 * np.expm1(d.numbers("residual")),
    ),
    Figure(
        "weather_response_pct",
        "The power that wind and waves really add to this ship, as a share of what the model gives",
        lambda d: 100 * d.numbers("weather_response"),
    ),
    Figure(
        "weather_model",
        "`fits`, or `does not fit` if that share is far from 100 %. Calm days then count most",
        lambda d: d.labels(
            lambda e: None if np.isnan(e.weather_response) else "fits" if e.weather_fits else "does not fit"
        ),
    ),
    Figure(
        "anemometer_error{}_pct",
        "The anemometer's reading, compared with the wind of the weather data",
        lambda d: d.percent("anemometer_error"),
    ),
    Figure(
        "inspected_on",
        "The last inspection, unless the hull has been cleaned since",
        lambda d: d.dates(lambda e: e.inspected and e.inspected.day),
    ),
    Figure(
        "inspection",
        "Whether its report `agrees` or `disagrees` with the measurements",
        lambda d: d.labels(lambda e: e.inspected and ("agrees" if e.inspected.agrees else "disagrees")),
    ),
    *(
        Figure(
            f"inspection_{end}_pct",
            f"The {words} excess power that such growth usually causes",
            lambda d, end=end: 100 * np.array([getattr(e.inspected, end, np.nan) for e in d.estimates]),  # type: ignore[misc]
        )
        for end, words in (("low", "least"), ("high", "most"))
    ),
    Figure(
        "usual_deviation{}_pct",
        "What the ship has needed over the expected power in its last three days of steady sailing, with the range of"
        " single blocks in such weather. A jump does not count",
        lambda d: d.percent("usual_deviation"),
    ),
    Figure(
        "suspected_jump_hours",
        "At the day's last block, how long a rise has lasted that is not yet a `power_jump`",
        lambda d: d.numbers("suspected_jump_hours"),
    ),
)


def columns_of(name: str, values: Column) -> dict[str, Column]:
    """A figure's one column, or the three of an interval."""
    if "{}" not in name:
        return {name: values}
    return {name.format(end): row for end, row in zip(("", "_low", "_high"), values, strict=True)}


def daily_columns(days: Days) -> dict[str, Column]:
    return {name: values for figure in FIGURES for name, values in columns_of(figure.name, figure.of(days)).items()}
