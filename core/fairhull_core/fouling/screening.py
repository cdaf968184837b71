"""Which blocks tell of the hull, and why the others do not.

The limits on spread, rudder and water temperature are those of ISO 19030-2. Those on wind and depth are wider,
because the model corrects for waves and shallow water and the standard does not.
"""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Bools, Floats, Indices, Numbers
from fairhull_core.constants import GRAVITY_M_S2
from fairhull_core.fouling.blocks import LONGEST_REPORT_HOURS, REPORT_HOURS, Blocks, Sensor
from fairhull_core.fouling.frozen import Frozen, find_frozen, find_frozen_logger
from fairhull_core.fouling.groups import Groups, ln_ratio, where_known, wrap_deg

# ISO 19030-2
SPEED_SD_M_S = 0.26  # half a knot
REVOLUTIONS_SD_HZ = 3 / 60
RUDDER_DEG = 5.0
COLDEST_C = 2.0
SHALLOW_FROUDE_FACTOR = 2.75  # a depth Froude number of 0.6
# Judged, and tried on the real and simulated ships of docs/methods/validation.md
SLOWEST, FASTEST = 0.45, 1.6  # of service speed
LIGHTEST, DEEPEST = 0.35, 1.5  # of design draught
SHALLOW_DRAUGHTS = 3.0
SHALLOWEST_DRAUGHTS, SHALLOWEST_FROUDE_FACTOR = 2.0, 1.6  # on a shallow route; a depth Froude number of 0.8
SHALLOW_ROUTE_SHARE, SHALLOW_ROUTE_HOURS = 0.67, 5.0  # of the day's steady running
LARGEST_POWER_GAP, LARGEST_SPEED_GAP = np.log(4), 0.5
HEADING_SD_DEG, TURN_DEG, TURN_HOURS = 5.0, 20.0, 0.6
REVOLUTIONS_SD_SHARE, POWER_SD_SHARE = 0.02, 0.1
POWER_STEP, SPEED_STEP, REVOLUTIONS_STEP, REPORTED_REVOLUTIONS_STEP = 0.2, 0.1, 0.04, 0.06
WEATHER_SHARE, WIND_M_S, WAVE_HEIGHT_M = 0.45, 14.0, 5.0
OUTLIER_SDS, LEAST_OUTLIER = 4.0, 0.1
SHORT_DAY_ROWS, SHORT_DAY_HOURS = 2, 8.0
SD_PER_MAD = 1.4826  # of a normal distribution


class Verdict(StrEnum):
    """A block gets the first of these that applies."""

    NOT_UNDER_WAY = "not_under_way"
    EXCLUDED = "excluded"
    NO_SPEED = "no_speed"
    NO_POWER = "no_power"
    FROZEN_SENSOR = "frozen_sensor"
    TOO_SLOW = "too_slow"
    IMPLAUSIBLE = "implausible"
    MANOEUVRING = "manoeuvring"
    UNSTEADY = "unsteady"
    SHALLOW_WATER = "shallow_water"
    ICY_WATER = "icy_water"
    HEAVY_WEATHER = "heavy_weather"
    OUTLIER = "outlier"
    TOO_SHORT = "too_short"
    USED = "used"


class Screening(NamedTuple):
    verdict: Indices  # index into Verdict
    used: Bools
    steady: Bools  # sound readings in steady running, whatever the weather and the water
    watched: Bools  # fit for use by itself, before its day is over
    frozen: dict[Sensor, Frozen]
    logger_stuck: Bools


def screen(blocks: Blocks, is_excluded: Bools) -> Screening:
    """Judge each block against fixed limits, the block before it and the rest of its day."""
    frozen, logger_stuck = {sensor: find_frozen(blocks, sensor) for sensor in Sensor}, find_frozen_logger(blocks)
    ground_speed_stuck, days = frozen[Sensor.GROUND_SPEED].stuck, blocks.days
    speed_stuck = np.where(np.isnan(blocks.measured.log_speed_m_s), ground_speed_stuck, frozen[Sensor.SPEED_LOG].stuck)
    faults = {
        Verdict.NOT_UNDER_WAY: ~blocks.under_way & ~ground_speed_stuck,
        Verdict.EXCLUDED: is_excluded,
        Verdict.NO_SPEED: np.isnan(blocks.stw_m_s),
        Verdict.NO_POWER: np.isnan(blocks.power_w),
        Verdict.FROZEN_SENSOR: logger_stuck
        | speed_stuck
        | frozen[Sensor.POWER].stuck
        | frozen[Sensor.ANEMOMETER].stuck,
        Verdict.TOO_SLOW: blocks.stw_m_s < SLOWEST * blocks.service_speed_m_s,
        Verdict.IMPLAUSIBLE: _implausible(blocks, ground_speed_stuck),
        Verdict.MANOEUVRING: _manoeuvring(blocks),
        Verdict.UNSTEADY: _unsteady(blocks) | _changing_pace(blocks),
    }
    steady = ~np.logical_or.reduce(list(faults.values()))
    faults[Verdict.SHALLOW_WATER] = _too_shallow(blocks, steady)
    faults[Verdict.ICY_WATER] = blocks.given.water_temp_c <= COLDEST_C
    faults[Verdict.HEAVY_WEATHER] = (
        (blocks.weather_share > WEATHER_SHARE)
        | (blocks.model.true_wind_speed_m_s > WIND_M_S)
        | (blocks.given.wave_height_m > WAVE_HEIGHT_M)
    )
    fit = ~np.logical_or.reduce(list(faults.values()))
    watched = steady & ~_is_shallowest(blocks) & ~faults[Verdict.ICY_WATER] & ~faults[Verdict.HEAVY_WEATHER]
    faults[Verdict.OUTLIER] = is_outlier(where_known(fit, blocks.power_gap), days)
    fit &= ~faults[Verdict.OUTLIER]
    rows = days.sum(fit * blocks.measured.samples)
    faults[Verdict.TOO_SHORT] = days.per_row(
        (rows <= SHORT_DAY_ROWS) & (days.sum(fit * blocks.hours) < SHORT_DAY_HOURS)
    )
    used = fit & ~faults[Verdict.TOO_SHORT]
    verdict = np.argmax([*faults.values(), used], axis=0)
    return Screening(verdict, used, steady & ~faults[Verdict.OUTLIER], watched, frozen, logger_stuck)


def is_shallow(blocks: Blocks, least_depth_m: Floats, froude_factor: float = SHALLOW_FROUDE_FACTOR) -> Bools:
    """Below the given depth, or too shallow for the speed. An unknown depth counts as deep."""
    shallow: Bools = blocks.given.water_depth_m < deep_water_m(blocks.stw_m_s, least_depth_m, froude_factor)
    return shallow


def deep_water_m(stw_m_s: Numbers, least_depth_m: Floats, froude_factor: float = SHALLOW_FROUDE_FACTOR) -> Floats:
    depth_m: Floats = np.maximum(least_depth_m, froude_factor * stw_m_s**2 / GRAVITY_M_S2)
    return depth_m


def is_outlier(values: Floats, days: Groups, least: float = LEAST_OUTLIER) -> Bools:
    """Many robust standard deviations, and more than `least`, from the day's median."""
    distance = np.abs(values - days.per_row(days.median(values)))
    far: Bools = distance > days.per_row(np.maximum(OUTLIER_SDS * SD_PER_MAD * days.median(distance), least))
    return far


def _too_shallow(blocks: Blocks, steady: Bools) -> Bools:
    """A ship that has deep water is judged there. One that has hardly any must be judged where she sails."""
    days, shallow = blocks.days, is_shallow(blocks, SHALLOW_DRAUGHTS * blocks.draught_m)
    shallow_hours, hours = days.sum((steady & shallow) * blocks.hours), days.sum(steady * blocks.hours)
    on_shallow_route = shallow_hours >= np.maximum(SHALLOW_ROUTE_SHARE * hours, SHALLOW_ROUTE_HOURS)
    return np.where(days.per_row(on_shallow_route), _is_shallowest(blocks), shallow)


def _is_shallowest(blocks: Blocks) -> Bools:
    return is_shallow(blocks, SHALLOWEST_DRAUGHTS * blocks.draught_m, SHALLOWEST_FROUDE_FACTOR)


def _implausible(blocks: Blocks, ground_speed_stuck: Bools) -> Bools:
    draught = blocks.draught_m / blocks.design_draught_m
    implausible: Bools = (
        ~(np.abs(blocks.power_gap) < LARGEST_POWER_GAP)
        | (draught < LIGHTEST)
        | (draught > DEEPEST)
        | (blocks.stw_m_s > FASTEST * blocks.service_speed_m_s)
        | ((np.abs(blocks.speed_gap) > LARGEST_SPEED_GAP) & ~ground_speed_stuck)
        | (blocks.measured.revolutions_hz < 0)
    )
    return implausible


def _manoeuvring(blocks: Blocks) -> Bools:
    measured = blocks.measured
    turn_deg = np.abs(wrap_deg(measured.heading_deg - blocks.days.previous(measured.heading_deg)))
    manoeuvring: Bools = (
        (np.abs(measured.rudder_deg) > RUDDER_DEG)
        | (measured.rudder_sd_deg > RUDDER_DEG)
        | (measured.heading_sd_deg > HEADING_SD_DEG)
        | ((turn_deg > TURN_DEG) & (blocks.spacing_hours < TURN_HOURS))
    )
    return manoeuvring


def _unsteady(blocks: Blocks) -> Bools:
    measured, power_step = blocks.measured, np.abs(ln_ratio(blocks.power_w, blocks.days.previous(blocks.power_w)))
    unsteady: Bools = (
        (measured.log_speed_sd_m_s > SPEED_SD_M_S)
        | (measured.sog_sd_m_s > SPEED_SD_M_S)
        | (measured.revolutions_sd_hz > np.maximum(REVOLUTIONS_SD_HZ, REVOLUTIONS_SD_SHARE * measured.revolutions_hz))
        | (measured.shaft_power_sd_w > POWER_SD_SHARE * blocks.power_w)
        | ((power_step > POWER_STEP) & (blocks.spacing_hours <= REPORT_HOURS))
    )
    return unsteady


def _changing_pace(blocks: Blocks) -> Bools:
    """A step from the block before. A report after one with neither speed nor power is the first of a passage.

    This is all that gives away a report whose mean mixes sailing with lying still, and so has far too much power
    for its speed.
    """
    before, revolutions_hz = blocks.before, blocks.measured.revolutions_hz
    rpm_step = np.where(blocks.spacing_hours > REPORT_HOURS, REPORTED_REVOLUTIONS_STEP, REVOLUTIONS_STEP)
    stepped = (
        (np.abs(blocks.stw_m_s - before.stw_m_s) > SPEED_STEP * blocks.stw_m_s)
        | (np.abs(revolutions_hz - before.revolutions_hz) > rpm_step * revolutions_hz)
        | (np.isnan(before.stw_m_s) & ~(np.asarray(before.power_w) > 0) & blocks.is_report)
    )
    changing: Bools = stepped & (blocks.spacing_hours <= LONGEST_REPORT_HOURS)
    return changing
