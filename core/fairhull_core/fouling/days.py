"""One ship's day in a few numbers: what the filters and the alerts are fed."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.constants import DAY_S, HOUR_S
from fairhull_core.fouling import priors
from fairhull_core.fouling.blocks import BLOCK_S, LONGEST_REPORT_HOURS, Blocks, LastBlock, Sensor
from fairhull_core.fouling.calibration import draught_term, speed_term
from fairhull_core.fouling.groups import ln_ratio, ratio, where_known
from fairhull_core.fouling.iso19030 import performance_value
from fairhull_core.fouling.screening import Screening, is_outlier

AT_REST_HZ = 0.5 / 60
ZERO_BLOCKS = 3  # the last so many at rest give the meter's zero, which may have been set right during the day
SPEED_OUTLIER = 0.05

Record = TypeVar("Record", bound=NamedTuple)


class UsedMeans(NamedTuple):
    """Weighted means over the used blocks; NaN if there are none."""

    first_s: float
    last_s: float
    hours: float
    power_gap: float  # ln(power / model power)
    fouling_share: float
    calm_fouling_share: float  # the same without the weather
    speed_exponent: float
    speed: float  # these four as in Calibration
    draught: float
    wind: float
    wave: float
    speed_variance: float  # within the day
    weather_share: float
    shallowness: float
    trial_sd: float  # NaN without trial curves
    # The share of the blocks that...
    by_speed_log: float
    by_fuel: float
    by_reports: float
    in_cold_water: float
    without_current: float
    without_wind: float
    without_waves: float
    without_temperature: float
    without_draught: float


class Shaft(NamedTuple):
    """Means over the used blocks that have measured power, and rpm or fuel."""

    torque_coefficient: float  # ln(power / revolutions³)
    slip: float  # ln(revolutions / speed)
    power_over_fuel: float  # ln(measured power / power from fuel)
    load: float  # ln(the mean of those two)
    torque_nm: float  # harmonic mean of the meter's readings
    torque_at_rest_nm: float
    rest_since_s: float  # the first of the blocks behind that


class FuelCheck(NamedTuple):
    """Means over the used blocks that have rpm, a fixed pitch, and power from fuel alone."""

    coefficient: float  # ln(power from fuel / revolutions³)
    slip: float  # ln(revolutions / speed)


class WindCheck(NamedTuple):
    """Means over the used blocks: the anemometer against a joined true wind, and the day by that wind instead."""

    gap: float  # NaN without both
    power_gap: float
    wind: float


class SpeedCheck(NamedTuple):
    """The speed log against ground speed, over all steady running."""

    gap: float
    hours: float
    without_current: float
    speed_m_s: float


class Activity(NamedTuple):
    """All the day's blocks."""

    first_s: float
    last_s: float
    covered_since_s: float  # the start of the first block's period
    blocks: float
    blocks_used: float
    block_hours: float  # what the longest block stands for
    under_way_share: float
    last_stop_s: float  # NaN if the ship never stopped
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


class SteadyBlocks(NamedTuple):
    """One row for each block that can show a sudden jump."""

    time_s: Floats
    hours: Floats  # for a lone row with no period, the time since the row before
    is_lone_row: Floats
    power_gap: Floats
    terms: Floats  # of the Calibration, but its level
    witnesses: Floats  # as jumps.Readings, but the power
    meters: Floats  # a number for those that its speed and power come from
    lacks_wind: Floats
    lacks_waves: Floats


_NO_BLOCKS = SteadyBlocks._make([np.empty(0)] * len(SteadyBlocks._fields))


class Day(NamedTuple):
    number: int  # since 1970
    activity: Activity
    means: UsedMeans
    shaft: Shaft
    fuel_check: FuelCheck
    wind_check: WindCheck
    speed_check: SpeedCheck
    last_block: LastBlock
    logger: SensorDay  # all sensors at once
    sensors: dict[Sensor, SensorDay]
    steady: SteadyBlocks = _NO_BLOCKS

    @classmethod
    def without_data(cls, time_s: float, last_block: LastBlock) -> "Day":
        """For a day on which only an event tells something."""

        def filled(kind: type[Record], value: float = math.nan) -> Record:
            return kind._make([value] * len(kind._fields))

        activity = filled(Activity)._replace(first_s=time_s, last_s=time_s, blocks=0, blocks_used=0, iso_blocks=0)
        checks = filled(UsedMeans), filled(Shaft), filled(FuelCheck), filled(WindCheck), filled(SpeedCheck)
        return cls(int(time_s // DAY_S), activity, *checks, last_block, filled(SensorDay, 0.0), {})


def summarise_days(blocks: Blocks, screening: Screening) -> list[Day]:
    """One Day for each group of `blocks.days`."""
    weights = _weights(blocks, screening)
    by_sensor = [_records(SensorDay, _sensor(blocks, screening, sensor)) for sensor in Sensor]
    columns = (
        (blocks.time_s[blocks.days.first] // DAY_S).astype(int).tolist(),
        _records(Activity, _activity(blocks, screening)),
        _records(UsedMeans, _used_means(blocks, weights)),
        _records(Shaft, _shaft(blocks, screening, weights)),
        _records(FuelCheck, _fuel_check(blocks, screening, weights)),
        _records(WindCheck, _wind_check(blocks, weights)),
        _records(SpeedCheck, _speed_check(blocks, screening)),
        map(LastBlock._make, blocks.now[:, blocks.days.last].T.tolist()),
        _records(SensorDay, _logger(blocks, screening)),
        (dict(zip(Sensor, day, strict=True)) for day in zip(*by_sensor, strict=True)),
        _steady_blocks(blocks, screening),
    )
    return list(map(Day._make, zip(*columns, strict=True)))


def _records(kind: type[Record], columns: Mapping[str, Any]) -> Iterator[Record]:
    return map(kind._make, np.column_stack([columns[name] for name in kind._fields]).astype(float).tolist())


def _steady_blocks(blocks: Blocks, screening: Screening) -> Iterator[SteadyBlocks]:
    speed, draught, measured = speed_term(blocks), draught_term(blocks), blocks.measured
    terms = [speed, speed**2, draught, speed * draught, blocks.wind_share, blocks.wave_share]
    slip, fuel = ln_ratio(measured.revolutions_hz, blocks.stw_m_s), ln_ratio(blocks.fuel_power_w, blocks.power_w)
    witnesses = [blocks.speed_gap, slip, fuel, speed, draught, blocks.weather_share + blocks.shallowness]
    meters = 2.0 * np.isnan(measured.log_speed_m_s) + blocks.power_is_from_fuel
    # Not `blocks.hours`, which changes when the next row comes, and would take a new alert back.
    is_lone_row = (measured.samples == 1) & np.isnan(measured.period_s) & (blocks.spacing_hours <= LONGEST_REPORT_HOURS)
    hours = np.where(is_lone_row, blocks.spacing_hours, np.fmax(measured.period_s, BLOCK_S) / HOUR_S)
    columns = [blocks.time_s, hours, 1.0 * is_lone_row, blocks.power_gap, np.transpose(terms), np.transpose(witnesses)]
    columns += [meters, 1.0 * blocks.without_wind, 1.0 * np.isnan(blocks.given.wave_height_m)]
    watched, ends = [column[screening.watched] for column in columns], np.cumsum(blocks.days.count(screening.watched))
    for start, end in pairwise([0, *ends.tolist()]):
        yield SteadyBlocks._make([column[start:end] for column in watched]) if end > start else _NO_BLOCKS


def _weights(blocks: Blocks, screening: Screening) -> Floats:
    """By the time that a block stands for, and towards calm weather. Without a wind, the power shows the calm."""
    gap = where_known(screening.used, blocks.power_gap)
    unseen = blocks.without_wind * (gap - blocks.days.per_row(blocks.days.min(gap))) / priors.CALM_BLOCK_MARGIN
    return np.where(
        screening.used, blocks.hours / (1 + (blocks.weather_share / priors.TELLING_WEATHER_SHARE) ** 2 + unseen**2), 0.0
    )


def _used_means(blocks: Blocks, weights: Floats) -> dict[str, Floats]:
    days, speed, measured = blocks.days, speed_term(blocks), blocks.measured
    time_s = where_known(weights > 0, blocks.time_s)
    per_block = {
        "power_gap": blocks.power_gap,
        "fouling_share": blocks.fouling_share,
        "calm_fouling_share": blocks.fouling_share * ratio(blocks.model.shaft_power_w, blocks.model.calm_power_w),
        "speed_exponent": blocks.speed_exponent,
        "speed": speed,
        "draught": draught_term(blocks),
        "wind": blocks.wind_share,
        "wave": blocks.wave_share,
        "speed_variance": (speed - days.per_row(days.weighted_mean(speed, weights))) ** 2,
        "weather_share": blocks.weather_share,
        "shallowness": blocks.shallowness,
        "trial_sd": blocks.trial_sd,
        "by_speed_log": ~np.isnan(measured.log_speed_m_s),
        "by_fuel": blocks.power_is_from_fuel,
        "by_reports": blocks.is_report,
        "in_cold_water": blocks.given.water_temp_c < priors.COLD_WATER_C,
        "without_current": np.isnan(measured.following_current_m_s),
        "without_wind": blocks.without_wind,
        "without_waves": np.isnan(blocks.given.wave_height_m),
        "without_temperature": np.isnan(blocks.given.water_temp_c),
        "without_draught": ~blocks.draught_is_known,
    }
    spans = {
        "first_s": days.min(time_s),
        "last_s": days.max(time_s),
        "hours": days.sum(where_known(weights > 0, blocks.hours)),
    }
    return spans | {name: days.weighted_mean(values, weights) for name, values in per_block.items()}


def _shaft(blocks: Blocks, screening: Screening, weights: Floats) -> dict[str, Floats]:
    days, measured = blocks.days, blocks.measured
    power_w, revolutions_hz = measured.shaft_power_w, measured.revolutions_hz
    turning = ~blocks.power_is_from_fuel & (revolutions_hz > 0) & ~screening.frozen[Sensor.RPM].stuck
    comparable = weights * (turning & blocks.fixed_pitch)
    over_fuel = ln_ratio(power_w, blocks.fuel_power_w)
    over_fuel = where_known(~is_outlier(over_fuel, days) & (np.abs(over_fuel) < np.log(2)), over_fuel)
    at_rest = (np.abs(revolutions_hz) < AT_REST_HZ) & ~blocks.under_way & ~np.isnan(measured.torque_nm)
    counted = np.cumsum(at_rest)
    at_rest &= days.per_row(counted[days.last]) - counted < ZERO_BLOCKS
    return {
        "torque_coefficient": days.weighted_mean(ln_ratio(power_w, revolutions_hz**3), comparable),
        "slip": days.weighted_mean(ln_ratio(revolutions_hz, blocks.stw_m_s), comparable),
        "power_over_fuel": days.weighted_mean(over_fuel, weights),
        "load": days.weighted_mean(ln_ratio(power_w, np.exp(over_fuel / 2)), weights),
        "torque_nm": 1 / days.weighted_mean(ratio(np.ones_like(weights), measured.torque_nm), weights * turning),
        "torque_at_rest_nm": days.median(where_known(at_rest, measured.torque_nm)),
        "rest_since_s": days.min(where_known(at_rest, blocks.time_s)),
    }


def _fuel_check(blocks: Blocks, screening: Screening, weights: Floats) -> dict[str, Floats]:
    revolutions_hz = blocks.measured.revolutions_hz
    turning = (revolutions_hz > 0) & ~screening.frozen[Sensor.RPM].stuck
    weights = weights * (turning & blocks.power_is_from_fuel & blocks.fixed_pitch)
    return {
        "coefficient": blocks.days.weighted_mean(ln_ratio(blocks.power_w, revolutions_hz**3), weights),
        "slip": blocks.days.weighted_mean(ln_ratio(revolutions_hz, blocks.stw_m_s), weights),
    }


def _wind_check(blocks: Blocks, weights: Floats) -> dict[str, Floats]:
    model = blocks.by_joined_wind
    per_block = {
        "gap": blocks.anemometer_gap,
        "power_gap": ln_ratio(blocks.power_w, model.shaft_power_w),
        "wind": np.clip(ratio(model.wind_power_w, model.shaft_power_w), -1, 1),
    }
    return {name: blocks.days.weighted_mean(values, weights) for name, values in per_block.items()}


def _speed_check(blocks: Blocks, screening: Screening) -> dict[str, Floats]:
    days = blocks.days
    comparable = (screening.steady | screening.used) & ~screening.frozen[Sensor.GROUND_SPEED].stuck
    gap = where_known(comparable, blocks.speed_gap)
    hours = np.where(np.isnan(gap) | is_outlier(gap, days, SPEED_OUTLIER), 0.0, blocks.hours)
    return {
        "gap": days.weighted_mean(gap, hours),
        "hours": days.sum(hours),
        "speed_m_s": days.weighted_mean(blocks.stw_m_s, hours),
        "without_current": days.weighted_mean(np.isnan(blocks.measured.following_current_m_s), hours),
    }


def _activity(blocks: Blocks, screening: Screening) -> dict[str, Any]:
    days, iso_value = blocks.days, performance_value(blocks, screening)
    period_s = np.nan_to_num(blocks.measured.period_s)
    gap_hours = np.nan_to_num(blocks.spacing_hours) - period_s / HOUR_S
    longest_gap_hours = days.max(gap_hours)
    fouling_fuel_kg_s = np.where(blocks.under_way, blocks.model_fuel_kg_s * blocks.fouling_share, 0.0)
    return {
        "first_s": blocks.time_s[days.first],
        "last_s": blocks.time_s[days.last],
        "covered_since_s": days.min(blocks.time_s - period_s),
        "blocks": days.sizes,
        "blocks_used": days.count(screening.used),
        "block_hours": days.max(blocks.hours),
        "under_way_share": days.weighted_mean(blocks.under_way, blocks.hours),
        "last_stop_s": days.max(where_known(~blocks.under_way, blocks.time_s)),
        "longest_gap_hours": longest_gap_hours,
        "longest_gap_end_s": days.min(where_known(gap_hours == days.per_row(longest_gap_hours), blocks.time_s)),
        "fouling_fuel_kg_s": days.weighted_mean(fouling_fuel_kg_s, blocks.hours),
        "iso_value": days.mean(iso_value),
        "iso_blocks": days.count(~np.isnan(iso_value)),
    }


def _sensor(blocks: Blocks, screening: Screening, sensor: Sensor) -> dict[str, Any]:
    days, frozen = blocks.days, screening.frozen[sensor]
    values = blocks.readings[sensor][0]
    reads, varies = ~np.isnan(values), days.per_row(days.max(values) > days.min(values))
    after_last_reading = ~(blocks.time_s <= days.per_row(days.max(where_known(reads, blocks.time_s))))
    masks = {
        "live_hours": reads & varies & blocks.under_way & ~frozen.stuck,
        "stuck_hours": frozen.stuck & ~screening.logger_stuck,
        "contradicted_hours": frozen.contradicted,
        "silent_hours": after_last_reading & blocks.under_way & ~(blocks.measured.partly_at_sea > 0),
    }
    return {name: days.sum(mask * blocks.hours) for name, mask in masks.items()} | {"readings": days.count(reads)}


def _logger(blocks: Blocks, screening: Screening) -> dict[str, Any]:
    days, stuck = blocks.days, screening.logger_stuck
    return dict.fromkeys(SensorDay._fields, np.zeros(len(days.first))) | {
        "live_hours": days.sum((blocks.under_way & ~stuck) * blocks.hours),
        "stuck_hours": days.sum(stuck * blocks.hours),
    }
