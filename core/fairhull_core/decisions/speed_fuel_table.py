"""Power and fuel of ships as they are on their last day of data: the model, bent to each ship's own sailing."""

import math
from collections.abc import Sequence
from itertools import product
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Bools, Floats, Indices
from fairhull_core.constants import KNOT_M_S
from fairhull_core.decisions.record import ShipRecord
from fairhull_core.fleet_model import FleetModel
from fairhull_core.fouling import priors
from fairhull_core.fouling.calibration import Calibration, gap_at
from fairhull_core.fouling.groups import ratio
from fairhull_core.fouling.normal import Z_95
from fairhull_core.fouling.traits import sensitivity
from fairhull_core.particulars import ShipType
from fairhull_core.prediction import Conditions

# A day counts as sailed here if it lay so near, in shares of the service speed and the design draught [judged].
NEAR_SPEED, NEAR_DRAUGHT, LEAST_DAYS_SAILED = 0.05, 0.07, 3
# Errors in ln(power), as standard deviations. A meter's own bias never shows in its readings [judged].
_SAILED_SD, _UNSAILED_SD, _OTHER_METER_SD, _GENERIC_ENGINE_SD = 0.025, 0.07, 0.03, 0.07
_WEATHER_SD = 0.3  # of the weather's share, for which head seas are only one of the cases that were met [judged]


class PowerToday(NamedTuple):
    """An interval is three rows: value, low and high."""

    power_w: Floats
    fuel_kg_s: Floats
    clean_power_w: Floats
    clean_fuel_kg_s: Floats
    days_sailed: Floats  # near this speed and draught
    rated_power_w: Floats  # the most that the engines give at the shaft

    @property
    def beyond_engine(self) -> Bools:
        return np.asarray(self.power_w[0] > self.rated_power_w)

    @property
    def sailed(self) -> Floats:
        return np.asarray(self.days_sailed >= LEAST_DAYS_SAILED)


def is_calibrated(record: ShipRecord) -> bool:
    return not math.isnan(record.calm_calibration.level + record.change.value)


def power_today(
    records: Sequence[ShipRecord],
    fleet: FleetModel,
    fleet_index: Indices,
    ship: Indices,
    conditions: Conditions,
    rated_power_w: Sequence[float],
) -> PowerToday:
    """`ship` is each row's place in `records`, and `fleet_index` each record's in `fleet`. Draughts must be given.

    `rated_power_w` is each record's, and NaN where it is only an estimate.
    """

    def of_ship(name: str) -> Floats:
        """For each row, this attribute of its ship's record. A tuple's members are the first axis."""
        return np.array(list(map(attrgetter(name), records)), dtype=float)[ship].T

    index, speed_kn = fleet_index[ship], np.asarray(conditions.stw_m_s) / KNOT_M_S
    draught_m = np.broadcast_to((conditions.draught_fore_m + conditions.draught_aft_m) / 2, ship.shape)
    model, _, per_friction = sensitivity(fleet, conditions, index)
    wind, wave = (
        np.clip(np.nan_to_num(ratio(part_w, model.shaft_power_w)), -1, 1)
        for part_w in (model.wind_power_w, model.wave_power_w)
    )
    # A report's weather is one glance. Its errors dilute the fitted weather terms, so the model's own weather is used.
    is_fitted = ~np.array([record.by_reports for record in records])[ship]
    shares = speed_kn / of_ship("service_speed_kn"), draught_m / of_ship("design_draught_m")
    fit = Calibration._make(of_ship("calm_calibration"))
    bend = gap_at(fit._replace(level=0.0), *shares, wind * is_fitted, wave * is_fitted)
    # As in the hull model: the share of an excess at service speed and design draught that shows here.
    service = Conditions(stw_m_s=KNOT_M_S * np.array([record.service_speed_kn for record in records]))
    share = np.nan_to_num(per_friction) / sensitivity(fleet, service, fleet_index).excess_per_friction[ship]
    share *= np.exp(-(1 - priors.CALIBRATION_ERROR_IN_FRICTION) * bend)

    change, low, high = of_ship("change")
    power_w = model.shaft_power_w * np.exp(fit.level + bend) * (1 + share * change)
    clean_w = power_w / (1 + share * of_ship("excess.value"))

    days = np.zeros(len(ship))
    for number, record in enumerate(records):
        days[ship == number] = days_sailed(record, speed_kn[ship == number], draught_m[ship == number])
    by_fuel = np.array([record.by_fuel for record in records])[ship]
    power_over_fuel = np.array([record.power_over_fuel for record in records])[ship]
    variance = np.where(days >= LEAST_DAYS_SAILED, _SAILED_SD, _UNSAILED_SD) ** 2 + (_WEATHER_SD * (wind + wave)) ** 2
    # Power that was put down to the torque meter may be a rough propeller's, and then is really spent.
    unattributed_power = np.fmax(of_ship("torque_excess"), 0)

    def interval(value: Floats, sd: Floats) -> Floats:
        spread = Z_95 * np.sqrt(variance + sd**2)
        below, above = (np.hypot(spread, share * end / (1 + share * change)) for end in (change - low, high - change))
        return np.array([value, value * np.exp(-below), value * np.exp(above + unattributed_power)])

    def fuel_kg_s(shaft_w: Floats) -> Floats:
        generic_w = shaft_w / np.where(by_fuel, 1.0, np.nan_to_num(power_over_fuel, nan=1.0))
        return np.asarray(fleet.fuel_kg_s(generic_w, index))

    fuel_sd = np.where(np.isnan(power_over_fuel) & ~by_fuel, _GENERIC_ENGINE_SD, _OTHER_METER_SD)
    return PowerToday(
        interval(power_w, by_fuel * _GENERIC_ENGINE_SD),
        interval(fuel_kg_s(power_w), fuel_sd),
        clean_w,
        fuel_kg_s(clean_w),
        days,
        np.array(rated_power_w, dtype=float)[ship],
    )


def days_sailed(record: ShipRecord, speed_kn: Floats, draught_m: Floats) -> Floats:
    """The ship's days with usable data near each speed and draught. A day without a draught counts for none."""
    near_kn, near_m = NEAR_SPEED * record.service_speed_kn, NEAR_DRAUGHT * record.design_draught_m
    is_near = np.abs(record.history.speed_kn - speed_kn[:, None]) <= near_kn
    is_near &= np.abs(record.history.draught_m - draught_m[:, None]) <= near_m
    return np.asarray(is_near.sum(axis=1), dtype=float)


# The speeds, draughts and weather for which a ship's power is stated

# The middle of Beaufort 4, and its probable waves in the open sea (WMO code table 1100). Both come from ahead.
BEAUFORT_4_WIND_M_S, BEAUFORT_4_WAVES_M = 6.7, 1.0
BALLAST_BELOW, _USUAL_BALLAST = 0.8, 0.65  # of the design draught [judged]
_CARRY_CARGO = {"tanker", "bulk_carrier", "container", "general_cargo", "gas_carrier", "ro_ro", "car_carrier"}
_SLOWEST, _FASTEST = 0.6, 1.05  # of the service speed


class Points(NamedTuple):
    """One element for each row of a table."""

    in_ballast: Bools
    is_windy: Bools  # Beaufort 4; else calm
    draught_m: Floats
    speed_kn: Floats

    def conditions(self) -> Conditions:
        """On an even keel, in deep water of 15 °C."""
        return Conditions(
            stw_m_s=self.speed_kn * KNOT_M_S,
            draught_fore_m=self.draught_m,
            draught_aft_m=self.draught_m,
            true_wind_speed_m_s=self.is_windy * BEAUFORT_4_WIND_M_S,
            true_wind_angle_rad=0.0,
            wave_height_m=self.is_windy * BEAUFORT_4_WAVES_M,
            wave_angle_rad=0.0,
        )


def usual_draughts_m(record: ShipRecord) -> tuple[float, float]:
    """Laden and in ballast: the middle of those at which the ship has sailed, or else a usual one."""
    design_m, sailed_m = record.design_draught_m, record.history.draught_m
    laden, ballast = sailed_m[sailed_m >= BALLAST_BELOW * design_m], sailed_m[sailed_m < BALLAST_BELOW * design_m]
    return _middle(laden, design_m), _middle(ballast, _USUAL_BALLAST * design_m)


def table_points(record: ShipRecord, ship_type: ShipType) -> Points:
    """Laden and in ballast, in calm water and in Beaufort 4, at whole knots.

    A ferry or a work ship has no ballast voyages, unless its data shows some.
    """
    service_kn = record.service_speed_kn
    speeds_kn = range(math.floor(_SLOWEST * service_kn), math.ceil(_FASTEST * service_kn) + 1)
    has_ballast = (
        ship_type in _CARRY_CARGO or (record.history.draught_m < BALLAST_BELOW * record.design_draught_m).any()
    )
    in_ballast, is_windy, speed_kn = np.array(list(product(range(1 + has_ballast), (0, 1), speeds_kn))).T
    return Points(in_ballast > 0, is_windy > 0, np.array(usual_draughts_m(record))[in_ballast], speed_kn.astype(float))


def sister_points(record: ShipRecord) -> Points:
    """In calm water, at whole knots and half metres, so that sisters have some in common.

    They are the ship's design point and those nearest to her days at sea.
    """
    knots = np.r_[record.history.speed_kn, record.service_speed_kn]
    metres = np.r_[record.history.draught_m, record.design_draught_m]
    cells = np.unique((np.round(2 * metres) / 2 + 1j * np.round(knots))[np.isfinite(metres + knots)])
    in_ballast = cells.real < BALLAST_BELOW * record.design_draught_m
    return Points(in_ballast, np.zeros(len(cells), bool), cells.real, cells.imag)


def _middle(draughts_m: Floats, default_m: float) -> float:
    """A draught that the ship really had, which the mean of two loadings may not be."""
    return round(float(np.sort(draughts_m)[len(draughts_m) // 2]) if len(draughts_m) else default_m, 1)
