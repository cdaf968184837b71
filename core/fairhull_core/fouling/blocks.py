"""What the statistics need to know of each block: ten minutes of a data log, or one row of a slower one."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import StrEnum
from functools import cached_property
from math import nan
from typing import NamedTuple

import numpy as np

from fairhull_core.added_resistance.wind import Wind, with_headwind
from fairhull_core.arrays import Bools, Floats, Indices, Numbers
from fairhull_core.constants import DAY_S, GRAVITY_M_S2, HOUR_S
from fairhull_core.fouling.groups import Groups, ln_ratio, ratio, where_known
from fairhull_core.fouling.priors import LEAST_CHECKED_WIND_M_S
from fairhull_core.fouling.traits import ShipTraits, sensitivity
from fairhull_core.prediction import Conditions, Power

BLOCK_S = 600
REPORT_HOURS = 2.0  # a row that stands for longer is a report
LONGEST_REPORT_HOURS = 36.0  # a row that comes later still, and names no period, follows a gap
UNDER_WAY = 0.25  # of service speed
WAVE_MAKING_FROUDE = 0.55  # the depth Froude number from which shallow water adds waves; judged


class Sensor(StrEnum):
    SPEED_LOG = "speed_log"
    GROUND_SPEED = "ground_speed"
    POWER = "power"
    RPM = "rpm"
    ANEMOMETER = "anemometer"


class LastBlock(NamedTuple):
    """What is remembered of a ship's last block, to judge her next one."""

    time_s: float = nan
    stw_m_s: float = nan
    sog_m_s: float = nan
    revolutions_hz: float = nan
    power_w: float = nan


@dataclass(frozen=True, kw_only=True)
class Measured:
    """What a block holds beside the model's `Conditions`. NaN is missing; `_sd` is the spread within a block."""

    time_s: Numbers  # since 1970, UTC
    samples: Numbers = 1.0
    stale_samples: Numbers = 0.0  # see `count_stale`
    period_s: Numbers = nan  # if the block is a mean that ends at its time
    partly_at_sea: Numbers = 0.0  # 1 for a report whose means are left empty on purpose, as they mix sea and port
    log_speed_m_s: Numbers = nan
    log_speed_sd_m_s: Numbers = nan
    sog_sd_m_s: Numbers = nan
    following_current_m_s: Numbers = nan
    heading_deg: Numbers = nan
    heading_sd_deg: Numbers = nan
    rudder_deg: Numbers = nan
    rudder_sd_deg: Numbers = nan
    shaft_power_w: Numbers = nan
    shaft_power_sd_w: Numbers = nan
    fuel_kg_s: Numbers = nan
    shaft_generator_w: Numbers = nan
    revolutions_hz: Numbers = nan
    revolutions_sd_hz: Numbers = nan
    torque_nm: Numbers = nan
    anemometer_sd_m_s: Numbers = nan


class Blocks:
    """One element for each block, sorted by ship and time, with what the power model makes of it.

    `ship` is each block's place in `traits`, and `earlier` has each ship's last block before these.
    """

    def __init__(
        self,
        traits: ShipTraits,
        ship: Indices,
        conditions: Conditions,
        measured: Measured,
        earlier: Sequence[LastBlock],
    ) -> None:
        def in_full(record: Conditions | Measured) -> dict[str, Floats]:
            return {
                one.name: np.broadcast_to(getattr(record, one.name), len(ship)).astype(float) for one in fields(record)
            }

        self.ship, self.measured, self.given = ship, Measured(**in_full(measured)), Conditions(**in_full(conditions))
        self.time_s, self.stw_m_s, self.sog_m_s = self.measured.time_s, self.given.stw_m_s, self.given.sog_m_s
        self.service_speed_m_s, self.design_draught_m = traits.service_speed_m_s[ship], traits.design_draught_m[ship]
        self.beam_m, self.fixed_pitch = traits.beam_m[ship], traits.fixed_pitch[ship]
        self.wind_aloft = traits.wind_aloft[ship]
        fore_m, aft_m = self.given.draught_fore_m, self.given.draught_aft_m
        draught_m = (np.fmin(fore_m, aft_m) + np.fmax(fore_m, aft_m)) / 2
        self.draught_is_known = ~np.isnan(draught_m)
        self.draught_m = np.where(self.draught_is_known, draught_m, self.design_draught_m)
        self.trial_sd = traits.trial_sd(ship, self.stw_m_s, self.draught_m)

        fleet, index = traits.fleet, traits.fleet_index[ship]
        self._fleet, self._fleet_index = fleet, index
        self.model, self.speed_exponent, per_friction = sensitivity(fleet, self.given, index)
        self.model_fuel_kg_s = fleet.fuel_kg_s(self.model.shaft_power_w, index)
        # What added friction does to power here, over what it does at service speed in calm water.
        self.fouling_share = per_friction / traits.excess_per_friction[ship]
        generator_w = np.nan_to_num(self.measured.shaft_generator_w)
        self.fuel_power_w = fleet.power_from_fuel_w(self.measured.fuel_kg_s, index) - generator_w
        self.power_is_from_fuel = np.isnan(self.measured.shaft_power_w)
        self.power_w = np.where(self.power_is_from_fuel, self.fuel_power_w, self.measured.shaft_power_w)

        self.now = np.array([self.time_s, self.stw_m_s, self.sog_m_s, self.measured.revolutions_hz, self.power_w])
        before = np.roll(self.now, 1, axis=1)
        before[:, Groups.by(ship).first] = np.array(earlier, dtype=float).reshape(-1, len(before)).T
        self.before = LastBlock(*before)
        """For each block, the one before it."""

    @cached_property
    def days(self) -> Groups:
        return Groups.by(self.ship, self.time_s // DAY_S)

    @cached_property
    def spacing_hours(self) -> Floats:
        """The time since the block before; NaN for a ship's first."""
        hours: Floats = (self.time_s - self.before.time_s) / HOUR_S
        return hours

    @cached_property
    def hours(self) -> Floats:
        """The time that a block stands for: its period, or else the time to the nearest row of its day or before."""
        to_next = np.where(np.roll(self.days.is_first, -1), np.nan, np.roll(self.spacing_hours, -1))
        nearest = np.fmin(self.spacing_hours, to_next)
        is_a_row = (self.measured.samples == 1) & (nearest <= LONGEST_REPORT_HOURS)
        hours: Floats = np.fmax(self.measured.period_s, BLOCK_S) / HOUR_S
        return np.where(np.isnan(self.measured.period_s) & is_a_row, nearest, hours)

    @cached_property
    def is_report(self) -> Bools:
        return self.hours > REPORT_HOURS

    @cached_property
    def under_way(self) -> Bools:
        """Judged by ground speed where there is one, since a stuck speed log would tell of a voyage in port."""
        speed_m_s = np.where(np.isnan(self.sog_m_s), self.stw_m_s, self.sog_m_s)
        return np.where(np.isnan(speed_m_s), self.power_w > 0, speed_m_s > UNDER_WAY * self.service_speed_m_s)

    @cached_property
    def power_gap(self) -> Floats:
        """ln(power / model power)."""
        return ln_ratio(self.power_w, self.model.shaft_power_w)

    @cached_property
    def speed_gap(self) -> Floats:
        """ln(log speed / ground speed less any known current)."""
        return ln_ratio(self.measured.log_speed_m_s, self.sog_m_s - np.nan_to_num(self.measured.following_current_m_s))

    @cached_property
    def wind_share(self) -> Floats:
        return np.clip(np.nan_to_num(ratio(self.model.wind_power_w, self.model.shaft_power_w)), -1, 1)

    @cached_property
    def wave_share(self) -> Floats:
        return np.clip(np.nan_to_num(ratio(self.model.wave_power_w, self.model.shaft_power_w)), -1, 1)

    @cached_property
    def weather_share(self) -> Floats:
        return np.abs(self.wind_share) + np.abs(self.wave_share)

    @cached_property
    def shallowness(self) -> Floats:
        """About what shallow water adds to the power: the model's share, and a guess at the waves it leaves out."""
        froude = np.nan_to_num(ratio(self.stw_m_s, np.sqrt(GRAVITY_M_S2 * np.abs(self.given.water_depth_m))))
        modelled = np.nan_to_num(ratio(self.model.shallow_resistance_n, self.model.calm_resistance_n))
        share: Floats = modelled + 2 * np.clip(froude - WAVE_MAKING_FROUDE, 0, 0.4) ** 2
        return share

    @cached_property
    def by_joined_wind(self) -> Power:
        """The model without the anemometer, where there is a true wind to check it against."""
        given = self.given
        has_both = ~np.isnan(given.anemometer_speed_m_s + given.true_wind_speed_m_s + given.true_wind_angle_rad)
        if not has_both.any():
            return self.model
        without = replace(given, anemometer_speed_m_s=np.where(has_both, np.nan, given.anemometer_speed_m_s))
        return self._fleet.predict(without, self._fleet_index)

    @cached_property
    def anemometer_gap(self) -> Floats:
        """ln(anemometer / the relative wind that the joined true wind and the ship's speed make)."""
        given = self.given
        aloft = Wind(given.true_wind_speed_m_s * self.wind_aloft, given.true_wind_angle_rad)
        ship_m_s = np.where(np.isnan(self.sog_m_s), self.stw_m_s, self.sog_m_s)
        expected_m_s = np.asarray(with_headwind(aloft, ship_m_s).speed_m_s)
        gap = ln_ratio(np.maximum(given.anemometer_speed_m_s, 0.1), expected_m_s)
        return where_known(expected_m_s > LEAST_CHECKED_WIND_M_S, gap)

    @cached_property
    def without_wind(self) -> Bools:
        """A wind without its direction is of no use to the model."""
        return np.isnan(self.model.true_wind_speed_m_s + self.model.true_wind_angle_rad)

    @cached_property
    def readings(self) -> dict[Sensor, tuple[Floats, Floats]]:
        """Each sensor's mean and spread."""
        measured = self.measured
        return {
            Sensor.SPEED_LOG: (measured.log_speed_m_s, measured.log_speed_sd_m_s),
            Sensor.GROUND_SPEED: (self.sog_m_s, measured.sog_sd_m_s),
            Sensor.POWER: (self.power_w, measured.shaft_power_sd_w),
            Sensor.RPM: (measured.revolutions_hz, measured.revolutions_sd_hz),
            Sensor.ANEMOMETER: (self.given.anemometer_speed_m_s, measured.anemometer_sd_m_s),
        }
