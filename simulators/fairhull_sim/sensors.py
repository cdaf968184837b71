"""What the instruments on board make of the truth: bias, noise, spikes, outages and the story's faults."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fairhull_sim.condition import Condition
from fairhull_sim.hull import TrueHull
from fairhull_sim.itinerary import Track
from fairhull_sim.noise import Noise
from fairhull_sim.sea import TrueSea
from fairhull_sim.story import Story
from fairhull_sim.units import DAY_S, HOUR_S, KNOT_M_S, Columns, Floats, bearing_deg

_SPIKE_CHANCE = 0.002
_SENSOR_OUTAGES = {
    "log": ("stw_kn",),
    "anemometer": ("wind_rel_speed_ms", "wind_rel_dir_deg"),
    "power meter": ("shaft_power_kw", "shaft_torque_knm"),
}


@dataclass(frozen=True)
class State:
    """The truth about a ship at some times."""

    time_s: Floats
    track: Track
    sea: TrueSea
    sog_m_s: Floats
    heading_rad: Floats
    power_w: Floats
    revolutions_hz: Floats
    generator_w: Floats
    fuel_t_per_day: Floats


class Sensors:
    def __init__(self, hull: TrueHull, story: Story, noise: Noise, condition: Condition) -> None:
        self._story, self._noise, self._condition = story, noise, condition
        power_w, revolutions_hz = hull.in_service()
        self._service_torque_nm = power_w / (2 * np.pi * revolutions_hz)
        self.has_generator = story.generator_load > 0
        rng = noise.generator("sensors")
        self.anemometer_height_m = int(rng.integers(28, 46))
        self._log_gain, self._torque_gain, self._fuel_gain, self._wind_gain = rng.normal(1, [0.01, 0.015, 0.03, 0.05])
        self._vane_rad = rng.normal(0, 0.05)
        self._frozen_kn = round(hull.design.service_speed_kn * rng.uniform(0.75, 0.95), 2)

    def read(self, state: State) -> Columns:
        time_s = state.time_s
        columns = self._navigation(state) | self._draughts(state) | self._shaft(state) | self._anemometer(state)
        for sensor, names in _SENSOR_OUTAGES.items():
            out = self._noise.spells(f"{sensor} outage", time_s, 60 * DAY_S, DAY_S)
            for name in names:
                columns[name][out] = np.nan
        columns["stw_kn"] = self._stuck(time_s, columns["stw_kn"])
        if self.has_generator:
            columns["shaft_generator_kw"] = (state.generator_w / 1e3).round(0)
        return columns

    def counted_stw_kn(self, state: State) -> Floats:
        """What the speed log's distance counter adds up: its bias and faults, without the noise of one reading."""
        return self._stuck(state.time_s, self._biased_stw_kn(state))

    def counted_fuel_t_per_day(self, state: State) -> Floats:
        """The same for the main engine's fuel meter."""
        time_s = state.time_s
        error = self._condition.fuel_error(time_s) + 0.01 * self._noise.smooth("bunkers", time_s, 25 * DAY_S)
        return np.asarray(state.fuel_t_per_day * self._fuel_gain * (1 + error))

    def counted_rpm(self, state: State) -> Floats:
        """The same for the revolution counter."""
        return 60 * state.revolutions_hz * (1 + self._condition.changed("rpm_meter", state.time_s))

    def is_silent(self, time_s: Floats) -> NDArray[np.bool_]:
        since_s, until_s = np.reshape(self._story.silent_s, (-1, 2, 1)).transpose(1, 0, 2)
        return np.asarray(((time_s >= since_s) & (time_s < until_s)).any(axis=0))

    def is_logging(self, time_s: Floats) -> NDArray[np.bool_]:
        return ~(self.is_silent(time_s) | self._noise.spells("logger outage", time_s, 12 * DAY_S, 20 * HOUR_S))

    def _biased_stw_kn(self, state: State) -> Floats:
        time_s = state.time_s
        error = self._condition.log_error(time_s) + 0.002 * self._noise.smooth("log wander", time_s, 3 * DAY_S)
        return np.asarray(state.track.stw_m_s / KNOT_M_S * self._log_gain * (1 + error))

    def _stuck(self, time_s: Floats, stw_kn: Floats) -> Floats:
        since_s, until_s = self._story.log_frozen_s
        return np.where((time_s >= since_s) & (time_s < until_s), self._frozen_kn, stw_kn)

    def _navigation(self, state: State) -> Columns:
        time_s, track = state.time_s, state.track
        under_way = np.minimum(track.stw_m_s, 1)
        stw_kn = self._biased_stw_kn(state)
        stw_kn = self._spiked("log", time_s, stw_kn + 0.07 * under_way * self._noise.white("log", time_s))
        return {
            "lat": track.lat.round(5),
            "lon": track.lon.round(5),
            "sog_kn": np.abs(state.sog_m_s / KNOT_M_S + 0.04 * under_way * self._noise.white("sog", time_s)).round(2),
            "cog_deg": bearing_deg(track.course_rad + 0.01 * self._noise.white("cog", time_s)),
            "heading_deg": bearing_deg(state.heading_rad + 0.01 * self._noise.white("gyro", time_s)),
            "stw_kn": np.abs(stw_kn).round(2),
            "rudder_deg": (
                under_way * (np.clip(2e4 * track.turn_rad_m, -30, 30) + 0.5 * self._noise.white("rudder", time_s))
            ).round(1),
            "water_depth_m": (track.depth_m + 0.2 * self._noise.white("sounder", time_s)).round(1),
        }

    def _draughts(self, state: State) -> Columns:
        track = state.track
        if self._story.draught_forgotten is not None:
            return {"draught_m": track.entered_draught_m}
        draught_m = track.draught_m + 0.05 * self._noise.smooth("draught gauge", state.time_s, 10 * DAY_S)
        return {
            "draught_fore_m": (draught_m - track.trim_m / 2).round(2),
            "draught_aft_m": (draught_m + track.trim_m / 2).round(2),
        }

    def _shaft(self, state: State) -> Columns:
        """The meter measures torque and revolutions, and multiplies them. Fuel is metered apart."""
        time_s = state.time_s
        torque_nm = state.power_w / (2 * np.pi * np.maximum(state.revolutions_hz, 1e-9))
        drift, offset = self._condition.torque_meter(time_s)
        error = drift + 0.011 * self._noise.white("torque", time_s)
        torque_nm = self._spiked("torque", time_s, torque_nm * self._torque_gain * (1 + error))
        torque_nm += offset * self._service_torque_nm
        rpm = self.counted_rpm(state) * (1 + 0.0022 * self._noise.white("rpm", time_s))
        fuel_t_per_day = self.counted_fuel_t_per_day(state) * (1 + 0.02 * self._noise.white("fuel", time_s))
        return {
            "shaft_power_kw": (torque_nm * rpm * np.pi / 30e3).round(0),
            "shaft_rpm": rpm.round(1),
            "shaft_torque_knm": (torque_nm / 1e3).round(1),
            "fuel_t_per_day": fuel_t_per_day.round(2),
        }

    def _anemometer(self, state: State) -> Columns:
        time_s = state.time_s
        aloft_m_s = state.sea.wind_from_m_s * (self.anemometer_height_m / 10) ** 0.125
        gusts_m_s = 0.55 * (self._noise.white("gust north", time_s) + 1j * self._noise.white("gust east", time_s))
        motion_m_s = state.sog_m_s * np.exp(1j * state.track.course_rad)
        apparent_m_s = (aloft_m_s + gusts_m_s + motion_m_s) * np.exp(-1j * state.heading_rad)
        gain = self._wind_gain * (1 + self._story.anemometer_error(time_s))
        return {
            "wind_rel_speed_ms": (np.abs(apparent_m_s) * gain).round(1),
            "wind_rel_dir_deg": bearing_deg(np.angle(apparent_m_s) + self._vane_rad),
        }

    def _spiked(self, name: str, time_s: Floats, values: Floats) -> Floats:
        """Now and then a reading is anything from nothing to double."""
        draw = self._noise.uniform(f"{name} spike", time_s) / _SPIKE_CHANCE
        return np.where(draw < 1, 2 * draw * values, values)
