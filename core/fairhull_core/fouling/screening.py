"""Which blocks tell of the hull, and why the others do not.

The limits on spread, rudder and water temperature are those of ISO 19030-2. Those on wind and depth are wider,
because the model corrects for waves and shallow water and the standard does not.
"""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Bools, Floats, Indices
from fairhull_core.constants import GRAVITY_M_S2, HOUR_S
from fairhull_core.fouling.blocks import Blocks, Pace, Sensor
from fairhull_core.fouling.frozen import Frozen, find_frozen
from fairhull_core.fouling.groups import Groups, log_ratio, where_known, wrap_deg

SLOWEST = 0.45  # of service speed
SPEED_SD_M_S = 0.26  # half a knot
REVOLUTIONS_SD_HZ = 3 / 60
RUDDER_DEG = 5.0
COLDEST_C = 2.0
SD_PER_MAD = 1.4826  # of a normal distribution


class Verdict(StrEnum):
    """A block gets the first of these that applies."""

    NOT_UNDER_WAY = "not_under_way"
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
    USED = "used"


class Screening(NamedTuple):
    verdict: Indices  # index into Verdict
    used: Bools
    steady: Bools  # sound readings in steady running, whatever the weather and the water
    frozen: dict[Sensor, Frozen]


def screen(blocks: Blocks, earlier: Sequence[Pace | None]) -> Screening:
    """Judge each block against fixed limits, the block before it and the rest of its day.

    `earlier` is, for each ship, her last block before these.
    """
    frozen = {sensor: find_frozen(blocks, sensor) for sensor in Sensor}
    speed_stuck = np.where(
        np.isnan(blocks.log_speed_m_s), frozen[Sensor.GROUND_SPEED].stuck, frozen[Sensor.SPEED_LOG].stuck
    )
    sensor_stuck = speed_stuck | frozen[Sensor.POWER].stuck | frozen[Sensor.ANEMOMETER].stuck
    faults = {
        Verdict.NOT_UNDER_WAY: ~blocks.under_way & ~frozen[Sensor.GROUND_SPEED].stuck,
        Verdict.NO_SPEED: np.isnan(blocks.stw_m_s),
        Verdict.NO_POWER: np.isnan(blocks.power_w),
        Verdict.FROZEN_SENSOR: sensor_stuck,
        Verdict.TOO_SLOW: blocks.stw_m_s < SLOWEST * blocks.service_speed_m_s,
        Verdict.IMPLAUSIBLE: _implausible(blocks, frozen[Sensor.GROUND_SPEED].stuck),
        Verdict.MANOEUVRING: _manoeuvring(blocks),
        Verdict.UNSTEADY: _unsteady(blocks) | _changing_pace(blocks, earlier),
    }
    steady = ~np.logical_or.reduce(list(faults.values()))
    faults[Verdict.SHALLOW_WATER] = is_shallow(blocks, 3 * blocks.draught_m)
    faults[Verdict.ICY_WATER] = blocks.water_temp_c <= COLDEST_C
    faults[Verdict.HEAVY_WEATHER] = (
        (blocks.weather_share > 0.45) | (blocks.true_wind_m_s > 14) | (blocks.wave_height_m > 5)
    )
    fit = ~np.logical_or.reduce(list(faults.values()))
    faults[Verdict.OUTLIER] = is_outlier(where_known(fit, blocks.power_gap), blocks.days, least=0.1)
    used = fit & ~faults[Verdict.OUTLIER]
    return Screening(np.argmax([*faults.values(), used], axis=0), used, steady & ~faults[Verdict.OUTLIER], frozen)


def is_shallow(blocks: Blocks, least_depth_m: Floats) -> Bools:
    """Below the given depth, or at a depth Froude number above 0.6. An unknown depth counts as deep."""
    return blocks.water_depth_m < np.maximum(least_depth_m, 2.75 * blocks.stw_m_s**2 / GRAVITY_M_S2)


def is_outlier(values: Floats, days: Groups, least: float) -> Bools:
    """More than four robust standard deviations, and more than `least`, from the day's median."""
    distance = np.abs(values - days.per_row(days.median(values)))
    far: Bools = distance > days.per_row(np.maximum(4 * SD_PER_MAD * days.median(distance), least))
    return far


def _implausible(blocks: Blocks, ground_speed_stuck: Bools) -> Bools:
    draught = blocks.draught_m / blocks.design_draught_m
    implausible: Bools = (
        ~(np.abs(blocks.power_gap) < np.log(4))
        | (draught < 0.35)
        | (draught > 1.5)
        | (blocks.stw_m_s > 1.6 * blocks.service_speed_m_s)
        | ((np.abs(blocks.log_gap) > 0.5) & ~ground_speed_stuck)
        | (blocks.revolutions_hz < 0)
    )
    return implausible


def _manoeuvring(blocks: Blocks) -> Bools:
    turn_deg = np.abs(wrap_deg(blocks.heading_deg - blocks.days.previous(blocks.heading_deg)))
    return (
        (np.abs(blocks.rudder_deg) > RUDDER_DEG)
        | (blocks.rudder_sd_deg > RUDDER_DEG)
        | (blocks.heading_sd_deg > 5)
        | ((turn_deg > 20) & (blocks.hours < 0.6))
    )


def _unsteady(blocks: Blocks) -> Bools:
    power_step = np.abs(log_ratio(blocks.power_w, blocks.days.previous(blocks.power_w)))
    return (
        (blocks.log_speed_sd_m_s > SPEED_SD_M_S)
        | (blocks.sog_sd_m_s > SPEED_SD_M_S)
        | (blocks.revolutions_sd_hz > np.maximum(REVOLUTIONS_SD_HZ, 0.02 * blocks.revolutions_hz))
        | (blocks.power_sd_w > 0.1 * blocks.power_w)
        | ((power_step > 0.2) & (blocks.hours <= 2))
    )


def _changing_pace(blocks: Blocks, earlier: Sequence[Pace | None]) -> Bools:
    """A step from the block before.

    This is all that gives away a noon report whose mean mixes sailing with lying still, and so has far too much
    power for its speed.
    """
    now = np.array([blocks.time_s, blocks.stw_m_s, blocks.revolutions_hz])
    before = np.roll(now, 1, axis=1)
    firsts = [(pace.time_s, pace.stw_m_s, pace.revolutions_hz) if pace else (None,) * 3 for pace in earlier]
    before[:, Groups.by(blocks.ship).first] = np.array(firsts, dtype=float).reshape(-1, 3).T
    hours, (speed_step, rpm_step) = (now[0] - before[0]) / HOUR_S, np.abs(now[1:] - before[1:])
    largest_rpm_step = np.where(hours > 2, 0.06, 0.04) * blocks.revolutions_hz
    stepped: Bools = (hours <= 36) & ((speed_step > 0.1 * blocks.stw_m_s) | (rpm_step > largest_rpm_step))
    return stepped
