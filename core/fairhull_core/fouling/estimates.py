"""What is known of one ship at the end of a day."""

import math
from enum import StrEnum
from typing import NamedTuple

from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.days import UsedMeans
from fairhull_core.fouling.effects import Gain
from fairhull_core.fouling.iso19030 import Indicators
from fairhull_core.fouling.normal import UNKNOWN, Interval
from fairhull_core.fouling.questions import Question
from fairhull_core.fouling.reference import Origin, ReferenceKind
from fairhull_core.fouling.shaftline import MeterErrors


class Status(StrEnum):
    MEASURED = "measured"
    CARRIED_FORWARD = "carried forward"
    NOT_ENOUGH_DATA = "not enough data yet"


class HullFigures(NamedTuple):
    """Ratios of power, less one."""

    excess: Interval = UNKNOWN  # over the clean hull
    change: Interval = UNKNOWN  # since the base
    excess_over_first: Interval = UNKNOWN
    trend_per_day: Interval = UNKNOWN


def carried_forward(measured: HullFigures, predicted: HullFigures) -> HullFigures:
    """The values as they were last measured, and no forecast. Only their intervals grow."""
    return HullFigures._make(
        Interval(then.value, min(then.low, now.low), max(then.high, now.high))
        for then, now in zip(measured, predicted, strict=True)
    )


class Inspected(NamedTuple):
    day: int
    agrees: bool  # with the measurements
    low: float  # the excess power that the report suggests
    high: float


class Estimates(NamedTuple):
    """NaN and None are "cannot tell"."""

    iso: Indicators
    torque_offset_nm: float | None
    torque_offset_share: float  # of the torque at sea
    status: Status = Status.NOT_ENOUGH_DATA
    days_used: int = 0
    last_used: UsedMeans | None = None
    reference: ReferenceKind | None = None
    reference_day: int | None = None
    base_day: int | None = None
    base_origin: Origin | None = None
    hull: HullFigures = HullFigures()
    other_change: Interval = UNKNOWN  # since the data began: all that lasts and is not the hull's
    weather_response: float = math.nan  # what wind and waves add, over what the model says
    weather_fits: bool = True
    residual: float = math.nan
    inspected: Inspected | None = None
    questions: tuple[Question, ...] = ()
    gain: Gain | None = None
    anemometer_error: Interval = UNKNOWN
    was_serviced: bool = False  # after a polish or a calibration, less torque than at first is no fault
    speed_log_drift: Interval = UNKNOWN
    speed_log_bias: float = math.nan
    meters: MeterErrors = MeterErrors()
    noise: float = math.nan
    fuel_per_excess_kg_s: float = math.nan  # what an excess of 100 % would burn in the recent sailing
    calm_level: float = math.nan
    calibration: Calibration = Calibration._make([math.nan] * len(Calibration._fields))
    usual_deviation: Interval = UNKNOWN
    suspected_jump_hours: float = math.nan

    @property
    def torque_excess(self) -> Interval:
        return self.meters.torque.interval.as_ratio() if self.meters.torque else UNKNOWN

    @property
    def fuel_meter_error(self) -> Interval:
        return self.meters.fuel.interval.as_ratio() if self.meters.fuel else UNKNOWN
