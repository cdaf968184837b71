"""What the statistics need to know of each 10-minute block."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from fairhull_core.arrays import Bools, Floats, Indices
from fairhull_core.constants import DAY_S, HOUR_S
from fairhull_core.fouling.groups import Groups, log_ratio, ratio

BLOCK_S = 600


class Sensor(StrEnum):
    SPEED_LOG = "speed_log"
    GROUND_SPEED = "ground_speed"
    POWER = "power"
    RPM = "rpm"
    ANEMOMETER = "anemometer"


@dataclass
class Pace:
    """What is remembered of a ship's last block, to judge her next one."""

    time_s: float
    stw_m_s: float | None
    revolutions_hz: float | None


@dataclass(frozen=True)
class Blocks:
    """One element for each block, sorted by ship and time. NaN is missing; `_sd` is the spread within a block."""

    ship: Indices
    time_s: Floats  # since 1970, UTC
    samples: Floats
    # Readings
    log_speed_m_s: Floats
    log_speed_sd_m_s: Floats
    sog_m_s: Floats
    sog_sd_m_s: Floats
    following_current_m_s: Floats
    heading_deg: Floats
    heading_sd_deg: Floats
    rudder_deg: Floats
    rudder_sd_deg: Floats
    power_w: Floats  # measured, or else derived from fuel
    power_sd_w: Floats
    power_is_from_fuel: Bools
    revolutions_hz: Floats
    revolutions_sd_hz: Floats
    torque_nm: Floats
    relative_wind_m_s: Floats
    relative_wind_sd_m_s: Floats
    true_wind_m_s: Floats
    wave_height_m: Floats
    water_depth_m: Floats
    water_temp_c: Floats
    draught_is_known: Bools
    # What the model was given, and what it gave
    stw_m_s: Floats
    draught_m: Floats
    model_power_w: Floats
    calm_power_w: Floats
    wind_power_w: Floats
    wave_power_w: Floats
    model_fuel_kg_s: Floats
    speed_exponent: Floats  # d ln(power) / d ln(speed)
    fouling_share: Floats  # what added friction does to power here, over what it does at service speed in calm water
    # The ship
    service_speed_m_s: Floats
    design_draught_m: Floats
    beam_m: Floats
    fixed_pitch: Bools

    @cached_property
    def days(self) -> Groups:
        return Groups.by(self.ship, self.time_s // DAY_S)

    @cached_property
    def hours(self) -> Floats:
        """The time since the block before; the first of a day counts for its own length."""
        return np.nan_to_num(self.time_s - self.days.previous(self.time_s), nan=BLOCK_S) / HOUR_S

    @cached_property
    def under_way(self) -> Bools:
        """Judged by ground speed where there is one, since a stuck log would tell of a voyage in port."""
        speed_m_s = np.where(np.isnan(self.sog_m_s), self.stw_m_s, self.sog_m_s)
        return np.where(np.isnan(speed_m_s), self.power_w > 0, speed_m_s > 0.25 * self.service_speed_m_s)

    @cached_property
    def power_gap(self) -> Floats:
        """ln(power / model power)."""
        return log_ratio(self.power_w, self.model_power_w)

    @cached_property
    def log_gap(self) -> Floats:
        """ln(log speed / ground speed less any known current)."""
        return log_ratio(self.log_speed_m_s, self.sog_m_s - np.nan_to_num(self.following_current_m_s))

    @cached_property
    def wind_share(self) -> Floats:
        return np.clip(np.nan_to_num(ratio(self.wind_power_w, self.model_power_w)), -1, 1)

    @cached_property
    def wave_share(self) -> Floats:
        return np.clip(np.nan_to_num(ratio(self.wave_power_w, self.model_power_w)), -1, 1)

    @cached_property
    def weather_share(self) -> Floats:
        return np.abs(self.wind_share) + np.abs(self.wave_share)

    @cached_property
    def readings(self) -> dict[Sensor, tuple[Floats, Floats]]:
        """Each sensor's mean and spread."""
        return {
            Sensor.SPEED_LOG: (self.log_speed_m_s, self.log_speed_sd_m_s),
            Sensor.GROUND_SPEED: (self.sog_m_s, self.sog_sd_m_s),
            Sensor.POWER: (self.power_w, self.power_sd_w),
            Sensor.RPM: (self.revolutions_hz, self.revolutions_sd_hz),
            Sensor.ANEMOMETER: (self.relative_wind_m_s, self.relative_wind_sd_m_s),
        }
