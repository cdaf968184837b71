"""One ship's day in a few numbers: what the filters and the alerts are fed."""

from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.constants import DAY_S
from fairhull_core.fouling.blocks import Blocks, Sensor
from fairhull_core.fouling.calibration import draught_term, speed_term
from fairhull_core.fouling.groups import log_ratio, ratio, where_known
from fairhull_core.fouling.iso19030 import performance_value
from fairhull_core.fouling.screening import Screening, is_outlier

TELLING_WEATHER_SHARE = 0.2  # a block with this much weather in its power counts half
AT_REST_HZ = 0.5 / 60


class Running(NamedTuple):
    """Weighted means over the used blocks; NaN if there are none."""

    first_s: float
    last_s: float
    hours: float
    power_gap: float  # ln(power / model power)
    fouling_share: float
    speed_exponent: float
    speed: float  # these four as in Calibration
    draught: float
    wind: float
    wave: float
    speed_variance: float  # within the day
    weather_share: float
    speed_gives_way: float  # 1 if she holds her power and lets her speed vary, 0 if the reverse; NaN if unclear
    # The share of the blocks that...
    by_log: float
    by_fuel: float
    without_current: float
    without_wind: float
    without_waves: float
    without_temperature: float
    without_draught: float


class Shaft(NamedTuple):
    """Means over the used blocks that have both measured power and rpm."""

    torque_coefficient: float  # ln(power / revolutions³)
    slip: float  # ln(revolutions / speed)
    torque_nm: float  # harmonic mean of the meter's readings
    torque_at_rest_nm: float  # median over the blocks with the shaft stopped


class SpeedCheck(NamedTuple):
    """The log against ground speed, over all steady running."""

    log_gap: float
    hours: float
    without_current: float


class Traffic(NamedTuple):
    """All the day's blocks."""

    first_s: float
    last_s: float
    last_stw_m_s: float
    last_revolutions_hz: float
    blocks: float
    blocks_used: float
    under_way_share: float
    last_stop_s: float  # NaN if she never stopped
    longest_gap_hours: float
    longest_gap_end_s: float
    fouling_fuel_kg_s: float  # model fuel times fouling share, zero in port
    iso_value: float
    iso_blocks: float


class SensorDay(NamedTuple):
    """Hours under way in which a sensor..."""

    live_hours: float
    stuck_hours: float
    contradicted_hours: float
    silent_hours: float  # since its last reading of the day
    readings: float  # blocks with a reading, in port too


class Day(NamedTuple):
    number: int  # since 1970
    traffic: Traffic
    running: Running
    shaft: Shaft
    speed_check: SpeedCheck
    sensors: dict[Sensor, SensorDay]


def summarise_days(blocks: Blocks, screening: Screening) -> list[Day]:
    """One Day for each group of `blocks.days`."""
    weights = np.where(screening.used, 1 / (1 + (blocks.weather_share / TELLING_WEATHER_SHARE) ** 2), 0.0)
    numbers = (blocks.time_s[blocks.days.first] // DAY_S).astype(int).tolist()
    traffic = map(Traffic._make, _rows(_traffic(blocks, screening)))
    running = map(Running._make, _rows(_running(blocks, weights)))
    shaft = map(Shaft._make, _rows(_shaft(blocks, screening, weights)))
    checks = map(SpeedCheck._make, _rows(_speed_check(blocks, screening)))
    by_sensor = [map(SensorDay._make, _rows(_sensor(blocks, screening, sensor))) for sensor in Sensor]
    sensors = (dict(zip(Sensor, day, strict=True)) for day in zip(*by_sensor, strict=True))
    return list(map(Day, numbers, traffic, running, shaft, checks, sensors))


def _rows(columns: list[Floats]) -> list[list[float]]:
    rows: list[list[float]] = np.column_stack(columns).tolist()
    return rows


def _running(blocks: Blocks, weights: Floats) -> list[Floats]:
    days, speed = blocks.days, speed_term(blocks)
    time_s = where_known(weights > 0, blocks.time_s)

    def squares(values: Floats) -> Floats:
        deviations: Floats = values - days.per_row(days.weighted_mean(values, weights))
        return deviations**2

    speed_swing = days.weighted_mean(squares(speed) * blocks.speed_exponent**2, weights)
    power_swing = days.weighted_mean(squares(log_ratio(blocks.power_w, np.ones_like(speed))), weights)
    gives_way = where_known(days.count(weights > 0) >= 6, ratio(speed_swing, speed_swing + power_swing))
    per_block = [
        blocks.power_gap,
        blocks.fouling_share,
        blocks.speed_exponent,
        speed,
        draught_term(blocks),
        blocks.wind_share,
        blocks.wave_share,
        squares(speed),
        blocks.weather_share,
        days.per_row(gives_way),
        ~np.isnan(blocks.log_speed_m_s),
        blocks.power_is_from_fuel,
        np.isnan(blocks.following_current_m_s),
        np.isnan(blocks.true_wind_m_s) & np.isnan(blocks.relative_wind_m_s),
        np.isnan(blocks.wave_height_m),
        np.isnan(blocks.water_temp_c),
        ~blocks.draught_is_known,
    ]
    hours = days.sum(where_known(weights > 0, blocks.hours))
    return [days.min(time_s), days.max(time_s), hours, *(days.weighted_mean(values, weights) for values in per_block)]


def _shaft(blocks: Blocks, screening: Screening, weights: Floats) -> list[Floats]:
    days, revolutions_hz = blocks.days, blocks.revolutions_hz
    turning = ~blocks.power_is_from_fuel & (revolutions_hz > 0) & ~screening.frozen[Sensor.RPM].stuck
    comparable = weights * (turning & blocks.fixed_pitch)
    at_rest = (np.abs(revolutions_hz) < AT_REST_HZ) & ~blocks.under_way
    return [
        days.weighted_mean(log_ratio(blocks.power_w, revolutions_hz**3), comparable),
        days.weighted_mean(log_ratio(revolutions_hz, blocks.stw_m_s), comparable),
        1 / days.weighted_mean(ratio(np.ones_like(weights), blocks.torque_nm), weights * turning),
        days.median(where_known(at_rest, blocks.torque_nm)),
    ]


def _speed_check(blocks: Blocks, screening: Screening) -> list[Floats]:
    days = blocks.days
    comparable = (screening.steady | screening.used) & ~screening.frozen[Sensor.GROUND_SPEED].stuck
    gap = where_known(comparable, blocks.log_gap)
    gap = where_known(~is_outlier(gap, days, least=0.05), gap)
    known = ~np.isnan(gap)
    without_current = days.weighted_mean(np.isnan(blocks.following_current_m_s), known.astype(float))
    return [days.mean(gap), days.sum(where_known(known, blocks.hours)), without_current]


def _traffic(blocks: Blocks, screening: Screening) -> list[Floats]:
    days = blocks.days
    longest_gap_hours = days.max(blocks.hours)
    iso_value = performance_value(blocks, screening)
    return [
        blocks.time_s[days.first],
        blocks.time_s[days.last],
        blocks.stw_m_s[days.last],
        blocks.revolutions_hz[days.last],
        days.sizes.astype(float),
        days.count(screening.used).astype(float),
        days.mean(blocks.under_way.astype(float)),
        days.max(where_known(~blocks.under_way, blocks.time_s)),
        longest_gap_hours,
        days.min(where_known(blocks.hours == days.per_row(longest_gap_hours), blocks.time_s)),
        days.mean(np.where(blocks.under_way, blocks.model_fuel_kg_s * blocks.fouling_share, 0.0)),
        days.mean(iso_value),
        days.count(~np.isnan(iso_value)).astype(float),
    ]


def _sensor(blocks: Blocks, screening: Screening, sensor: Sensor) -> list[Floats]:
    days, frozen = blocks.days, screening.frozen[sensor]
    values = blocks.readings[sensor][0]
    reads, varies = ~np.isnan(values), days.per_row(days.max(values) > days.min(values))
    after_last_reading = ~(blocks.time_s <= days.per_row(days.max(where_known(reads, blocks.time_s))))
    masks = [
        reads & varies & blocks.under_way & ~frozen.stuck,
        frozen.stuck,
        frozen.contradicted,
        after_last_reading & blocks.under_way,
    ]
    return [*(days.sum(where_known(mask, blocks.hours)) for mask in masks), days.count(reads).astype(float)]
