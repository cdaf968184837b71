"""The daily figures of one ship from arrays, for notebooks."""

from collections.abc import Iterable
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fairhull_core.arrays import Floats, Numbers
from fairhull_core.fleet_model import FleetModel
from fairhull_core.fouling.alerts import Limits
from fairhull_core.fouling.blocks import Measured
from fairhull_core.fouling.effects import CALIBRATED_SENSORS, LoggedEvent, Maintenance
from fairhull_core.fouling.figures import daily_columns
from fairhull_core.fouling.history import ShipRun, follow
from fairhull_core.fouling.tracker import Tracker
from fairhull_core.fouling.traits import ShipTraits
from fairhull_core.prediction import Conditions
from fairhull_core.ship_model import ShipModel


def hull_condition(
    ship: ShipModel,
    time: ArrayLike,
    conditions: Conditions,
    *,
    shaft_power_w: Numbers = nan,
    fuel_kg_s: Numbers = nan,
    shaft_rpm: Numbers = nan,
    shaft_torque_nm: Numbers = nan,
    shaft_generator_w: Numbers = nan,
    following_current_m_s: Numbers = nan,
    period_s: Numbers = nan,
    events: Iterable[tuple[Any, ...]] = (),
) -> dict[str, NDArray[Any]]:
    """The columns of the monitor's `daily` export, but for money: one entry for each UTC day that has a row.

    `time` holds rising UTC times, as numpy's datetime64 or as text. Rows are not averaged, so bring a faster data log
    to ten-minute means first. `conditions.stw_m_s` is the speed log; where it is NaN, ground speed less current stands
    in. Give shaft power, the main engines' fuel, or both. `period_s` marks a row as a mean that ends at its time. Each
    event is (time, kind) or (time, "sensor_calibration", sensor), with the monitor's names.
    """
    time_s = _seconds(time)
    if time_s.ndim != 1 or not len(time_s) or not (np.diff(time_s, prepend=-np.inf) > 0).all():
        raise ValueError("time must hold one or more times, each later than the one before")
    logged = [LoggedEvent(float(_seconds(when)), Maintenance(kind), *sensor) for when, kind, *sensor in events]
    if unknown := {event.sensor for event in logged} - {None, *CALIBRATED_SENSORS}:
        raise ValueError(f"an event's sensor must be one of {', '.join(CALIBRATED_SENSORS)}, not {unknown.pop()!r}")
    revolutions_hz, log_speed_m_s = np.asarray(shaft_rpm) / 60, np.asarray(conditions.stw_m_s, dtype=float)
    measured = Measured(
        time_s=time_s,
        period_s=period_s,
        log_speed_m_s=log_speed_m_s,
        following_current_m_s=following_current_m_s,
        shaft_power_w=np.where(np.isnan(shaft_power_w), 2 * np.pi * revolutions_hz * shaft_torque_nm, shaft_power_w),
        fuel_kg_s=fuel_kg_s,
        shaft_generator_w=shaft_generator_w,
        revolutions_hz=revolutions_hz,
        torque_nm=shaft_torque_nm,
    )
    by_ground_m_s = conditions.sog_m_s - np.nan_to_num(following_current_m_s)
    conditions = replace(conditions, stw_m_s=np.where(np.isnan(log_speed_m_s), by_ground_m_s, log_speed_m_s))
    traits = ShipTraits.of([ship], FleetModel([ship]), np.zeros(1, np.intp))
    run = ShipRun(Tracker(), sorted(logged, key=lambda event: event[:2]), Limits())
    return daily_columns(follow(traits, [run], np.zeros(len(time_s), np.intp), conditions, measured).days)


def _seconds(time: Any) -> Floats:
    seconds: Floats = (np.asarray(time, "datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
    return seconds
