"""Follows ships through their blocks: the one path that the monitor and `hull_condition`, for notebooks, share."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import nan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fairhull_core.arrays import Floats, Indices, Numbers
from fairhull_core.fleet_model import FleetModel
from fairhull_core.fouling.alerts import Alert, Limits
from fairhull_core.fouling.blocks import Blocks, Measured
from fairhull_core.fouling.days import Day, summarise_days
from fairhull_core.fouling.effects import Effect
from fairhull_core.fouling.figures import Days, daily_columns
from fairhull_core.fouling.inspections import ZONE_SHARES, Finding
from fairhull_core.fouling.screening import screen
from fairhull_core.fouling.ship_state import ShipState
from fairhull_core.fouling.timeline import (
    CALIBRATED_SENSORS,
    EVENT_KINDS,
    ExcludedPeriod,
    Input,
    LoggedEvent,
    advance,
    inputs_of,
    with_inspection_days,
)
from fairhull_core.fouling.traits import ShipTraits
from fairhull_core.prediction import Conditions
from fairhull_core.ship_model import ShipModel


class ShipRun(NamedTuple):
    state: ShipState
    events: Sequence[LoggedEvent]  # all of the ship's
    limits: Limits


class History(NamedTuple):
    """Alerts and effects come with their ship's number: those open at the start, and all later ones."""

    blocks: Blocks
    verdicts: Indices
    days: Days
    alerts: list[tuple[int, Alert]]
    effects: list[tuple[int, Effect]]


def estimate_days(
    traits: ShipTraits,
    runs: Sequence[ShipRun],
    ship: Indices,
    conditions: Conditions,
    measured: Measured,
    after_day: Callable[[ShipState, Sequence[Day]], None] = lambda state, next_days: None,
) -> History:
    """The blocks are sorted by ship and time, and begin with a whole day. `ship` is their place in `runs`.

    `after_day` is told of the ship's days that are still to come.
    """
    blocks = Blocks(traits, ship, conditions, measured, [run.state.last_block for run in runs])
    excess_on_grid = traits.grid_friction * traits.excess_per_friction[:, None]
    recorded = [inputs_of(run.events, excess) for run, excess in zip(runs, excess_on_grid, strict=True)]
    screening = screen(blocks, _is_excluded(blocks, recorded))
    sailed = summarise_days(blocks, screening)
    bounds = np.searchsorted(ship[blocks.days.first], np.arange(len(runs) + 1)).tolist()
    all_days, ship_of_day, estimates = [], [], []
    alerts: list[tuple[int, Alert]] = []
    effects: list[tuple[int, Effect]] = []
    for number, (state, _, limits) in enumerate(runs):
        days = with_inspection_days(state, sailed[bounds[number] : bounds[number + 1]], recorded[number])
        for place, day in enumerate(days):
            estimates.append(advance(state, day, recorded[number], limits))
            alerts += [(number, alert) for alert in state.alert_rules.take_cleared()]
            effects += [(number, effect) for effect in state.take_effects()]
            after_day(state, days[place + 1 :])
        all_days += days
        ship_of_day += [number] * len(days)
        alerts += [(number, alert) for alert in state.alert_rules.alerts]
        effects += [(number, effect) for effect in state.open_effects]
    figures = Days(all_days, estimates, traits, np.array(ship_of_day, np.intp))
    return History(blocks, screening.verdict, figures, alerts, effects)


def _is_excluded(blocks: Blocks, recorded: Sequence[Sequence[Input]]) -> NDArray[np.bool_]:
    """A report is left out if any of its period is."""
    excluded, began_s = np.zeros(len(blocks.ship), dtype=bool), blocks.time_s - np.nan_to_num(blocks.measured.period_s)
    for number, inputs in enumerate(recorded):
        for period in (item for item in inputs if isinstance(item, ExcludedPeriod)):
            excluded |= (blocks.ship == number) & (blocks.time_s >= period.time_s) & (began_s < period.until_s)
    return excluded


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
    event is (time, kind), (time, "sensor_calibration", sensor) or (time, kind, {detail: value}), with the monitor's
    names. `residual_pct` is what the estimate left unexplained on each day.
    """
    time_s = _seconds(time)
    if time_s.ndim != 1 or not len(time_s) or not (np.diff(time_s, prepend=-np.inf) > 0).all():
        raise ValueError("time must hold one or more times, each later than the one before")
    logged = [_logged_event(*event) for event in events]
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
    run = ShipRun(ShipState(), logged, Limits())
    return daily_columns(estimate_days(traits, [run], np.zeros(len(time_s), np.intp), conditions, measured).days)


def _logged_event(time: Any, kind: str, given: str | dict[str, Any] | None = None) -> LoggedEvent:
    details = given if isinstance(given, dict) else {"sensor": given}
    choices = {"kind": EVENT_KINDS, "sensor": CALIBRATED_SENSORS, "zone": (*filter(None, ZONE_SHARES), "propeller")}
    for name, allowed in choices.items():
        if (value := kind if name == "kind" else details.get(name)) not in (None, *allowed):
            raise ValueError(f"an event's {name} must be one of {', '.join(allowed)}, not {value!r}")
    until_s = float(_seconds(details["until"])) if "until" in details else None
    finding = Finding._make(map(details.get, Finding._fields))
    return LoggedEvent(float(_seconds(time)), kind, details.get("sensor"), until_s, finding)


def _seconds(time: Any) -> Floats:
    seconds: Floats = (np.asarray(time, "datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
    return seconds
