"""What the sensors and the crew make of the truth: bias, noise, spikes, outages, rounding and the story's faults."""

import json

import numpy as np
from numpy.typing import NDArray

from fairhull_sim.hull import Encounter
from fairhull_sim.noise import Noise
from fairhull_sim.story import Story
from fairhull_sim.true_ship import State, TrueShip
from fairhull_sim.units import DAY_S, HOUR_S, KNOT_M_S, NOON_S, Columns, Floats, bearing_deg

_SPIKE_CHANCE = 0.002
_SENSOR_OUTAGES = {
    "log": ("stw_kn",),
    "anemometer": ("wind_rel_speed_ms", "wind_rel_dir_deg"),
    "power meter": ("shaft_power_kw", "shaft_torque_knm"),
}

_CLOCK_STEP_S = HOUR_S / 10
_SAMPLES = 48  # in each report's period
# The Beaufort scale (WMO): where forces 1 to 12 begin, and the middle of forces 0 to 12.
_BEAUFORT_FROM_M_S = np.array([0.3, 1.6, 3.4, 5.5, 8.0, 10.8, 13.9, 17.2, 20.8, 24.5, 28.5, 32.7])
_BEAUFORT_MIDDLE_M_S = np.array([0, 0.9, 2.5, 4.4, 6.7, 9.4, 12.3, 15.5, 19.0, 22.6, 26.5, 30.6, 34.8])
_CO2_T_PER_T = 3.114  # IMO's factor for heavy fuel oil
_AUXILIARY_T_PER_DAY_W = 24e-9 * 215  # a four-stroke generator set at 215 g/kWh
_DIESEL_T_PER_T, _DIESEL_CO2_T_PER_T = 40.2 / 42.7, 3.206  # the same energy as heavy fuel; MEPC.364(79)
# Where a ship without a scrubber burns gas oil: rough boxes round the emission control areas, as west, east, south and
# north. They are the North Sea with the Baltic, and the east, Gulf and west coasts of North America.
_CONTROL_AREAS = ((-5, 31, 48.5, 66), (-82, -66, 25, 45), (-98, -82, 26, 31), (-130, -117, 32, 52))
_GOOD_WEATHER_FORCE = 4  # a warranty holds up to this
_WARRANTY_MARGIN = 1.1  # over the clean ship's fuel in a calm


class Sensors:
    def __init__(self, ship: TrueShip, story: Story, noise: Noise) -> None:
        self._story, self._noise, self._condition, hull = story, noise, ship.itinerary.condition, ship.hull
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


class NoonReports:
    """Reports as a crew writes them: counters read and rounded, and the weather at one moment."""

    def __init__(self, ship: TrueShip, sensors: Sensors, story: Story, noise: Noise) -> None:
        self._ship, self._sensors, self._story, self._noise = ship, sensors, story, noise

    def times_s(self, since_s: float, until_s: float) -> tuple[Floats, Floats]:
        """When each report is made, and how long after the one before. A stay is rounded inwards, so it is at rest."""
        noons_s = np.arange((since_s // DAY_S - 2) * DAY_S + NOON_S, until_s, DAY_S)
        calls = self._ship.itinerary.calls(until_s)
        arrivals_s = np.ceil(np.array([call.arrival_s for call in calls]) / _CLOCK_STEP_S) * _CLOCK_STEP_S
        departures_s = np.floor(np.array([call.departure_s for call in calls]) / _CLOCK_STEP_S) * _CLOCK_STEP_S
        edges_s = np.unique(np.maximum(np.r_[noons_s, arrivals_s, departures_s], self._ship.start_s))
        time_s = edges_s[1:]
        sent = (time_s >= since_s) & (time_s < until_s) & ~self._sensors.is_silent(time_s)
        return time_s[sent], np.diff(edges_s)[sent]

    def write(self, time_s: Floats, period_s: Floats) -> Columns:
        before = 1 - (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        during = self._ship.state((time_s[:, None] - period_s[:, None] * before).ravel())
        now, period_h = self._ship.state(time_s), period_s / HOUR_S

        def mean(values: Floats) -> Floats:
            return np.asarray(values.reshape(-1, _SAMPLES).mean(axis=1))

        def speed_kn(samples_kn: Floats) -> Floats:
            """From a distance in whole miles."""
            return np.asarray(((mean(samples_kn) * period_h).round() / period_h).round(1))

        def burnt_t_per_day(rate_t_per_day: Floats) -> Floats:
            """From tonnes to one decimal."""
            return np.asarray((rate_t_per_day * period_h / 24).round(1) * 24 / period_h)

        misread = 1 + 0.025 * self._noise.white("reported fuel", time_s)
        read_t_per_day = mean(self._sensors.counted_fuel_t_per_day(during)) * misread
        above_t_per_day = np.maximum(read_t_per_day - mean(self._warranted_t_per_day(during)), 0)
        force, weather = self._glance(now, is_failing=above_t_per_day > 0)
        # What is hidden on good days is booked on bad ones, since the tanks must agree in the end.
        hidden_t_per_day = self._story.shading.hidden * above_t_per_day * np.where(force > _GOOD_WEATHER_FORCE, -0.3, 1)
        fuel_t_per_day = burnt_t_per_day(read_t_per_day - hidden_t_per_day)
        auxiliary_t_per_day, boiler_t_per_day = self._auxiliaries_and_boiler_t_per_day(during)
        others_t_per_day = burnt_t_per_day(mean(auxiliary_t_per_day + boiler_t_per_day))
        course_rad = np.arctan2(mean(np.sin(during.track.course_rad)), mean(np.cos(during.track.course_rad)))
        report = {
            "period_h": period_h.round(4),
            "lat": now.track.lat.round(2),
            "lon": now.track.lon.round(2),
            "sog_kn": speed_kn(during.sog_m_s / KNOT_M_S),
            "stw_kn": speed_kn(self._sensors.counted_stw_kn(during)),
            "cog_deg": np.degrees(course_rad).round() % 360,
            "shaft_rpm": mean(self._sensors.counted_rpm(during)).round(1),
            "fuel_t_per_day": fuel_t_per_day.round(1),
            "co2_t_per_day": (_CO2_T_PER_T * (fuel_t_per_day + others_t_per_day)).round(1),
        }
        draught_m, trim_m = mean(during.track.draught_m), mean(during.track.trim_m)
        if self._story.draught_forgotten is None:
            report["draught_fore_m"] = (draught_m - trim_m / 2).round(1)
            report["draught_aft_m"] = (draught_m + trim_m / 2).round(1)
        else:
            report["draught_m"] = mean(during.track.entered_draught_m).round(1)
        if self._sensors.has_generator:
            report["shaft_generator_kw"] = (mean(during.generator_w) / 1e3).round(-1)
        if self._story.by_grade:
            is_controlled = _is_in_control_area(during.track.lon, during.track.lat)
            main_t_per_day = during.fuel_t_per_day * np.repeat(
                fuel_t_per_day / np.maximum(mean(during.fuel_t_per_day), 1e-9), _SAMPLES
            )
            parts = {
                (consumer, grade): burnt_t_per_day(mean(rate_t_per_day * share)).round(2)
                for consumer, rate_t_per_day in (
                    ("auxiliary", auxiliary_t_per_day),
                    ("boiler", boiler_t_per_day),
                    ("main", main_t_per_day),
                )
                for grade, share in (("diesel", _DIESEL_T_PER_T * is_controlled), ("heavy_fuel_oil", ~is_controlled))
            }
            report |= _by_grade(parts)
        return report | weather

    def _warranted_t_per_day(self, state: State) -> Floats:
        hull, stw_m_s = self._ship.hull, np.maximum(state.track.stw_m_s, 0.1)
        return _WARRANTY_MARGIN * hull.fuel_t_per_day(hull.shaft(Encounter(stw_m_s, state.track.draught_m, stw_m_s))[0])

    def _auxiliaries_and_boiler_t_per_day(self, state: State) -> tuple[Floats, Floats]:
        """A shaft generator relieves the auxiliaries. At sea, exhaust heat relieves the boiler."""
        power_w = self._ship.hull.service_power_w
        electric_w = (250e3 + 0.04 * power_w) * (1 + 0.1 * self._noise.smooth("electric load", state.time_s, DAY_S))
        boiler_t_per_day = (1 + power_w / 1e7) * (state.track.stw_m_s < 5 * KNOT_M_S)
        return _AUXILIARY_T_PER_DAY_W * np.maximum(electric_w - state.generator_w, 0), np.asarray(boiler_t_per_day)

    def _glance(self, now: State, is_failing: NDArray[np.bool_]) -> tuple[NDArray[np.intp], Columns]:
        """The Beaufort force and the weather, by eye at the time of the report. A failing day may be made worse."""
        sea = now.sea

        def misjudged(name: str, spread: float) -> Floats:
            return spread * self._noise.white(f"seen {name}", now.time_s)

        def compass_point_deg(angle_rad: Floats) -> Floats:
            return np.asarray((np.degrees(angle_rad) / 45).round() % 8 * 45)

        force = np.digitize(np.abs(sea.wind_from_m_s) * np.exp(misjudged("wind", 0.12)), _BEAUFORT_FROM_M_S)
        is_tempted = self._noise.uniform("overstated", now.time_s) < self._story.shading.overstated
        added = np.clip(_GOOD_WEATHER_FORCE + 1 - force, 0, 2) * (is_failing & is_tempted)
        force, height_m = force + added, sea.wave_height_m + 0.5 * added
        return force, {
            "wind_speed_ms": _BEAUFORT_MIDDLE_M_S[force],
            "wind_from_deg": compass_point_deg(np.angle(sea.wind_from_m_s) + misjudged("wind direction", 0.2)),
            "wave_height_m": (2 * height_m * np.exp(misjudged("waves", 0.2))).round() / 2,
            "wave_from_deg": compass_point_deg(sea.wave_from_rad + misjudged("wave direction", 0.3)),
            "water_temp_c": sea.water_temp_c.round(),
        }


def _is_in_control_area(lon: Floats, lat: Floats) -> NDArray[np.bool_]:
    inside = [
        (west < lon) & (lon < east) & (south < lat) & (lat < north) for west, east, south, north in _CONTROL_AREAS
    ]
    return np.asarray(np.any(inside, axis=0))


def _by_grade(parts: dict[tuple[str, str], Floats]) -> Columns:
    """`fuels`, and the CO₂ that follows from it. The main engine is always named, so that zero is not missing."""
    listed = [
        [
            {"consumer": consumer, "grade": grade, "t_per_day": t_per_day}
            for (consumer, grade), t_per_day in zip(parts, row, strict=True)
            if t_per_day or (consumer, grade) == ("main", "heavy_fuel_oil")
        ]
        for row in np.column_stack(list(parts.values())).tolist()
    ]
    factors = [_DIESEL_CO2_T_PER_T if grade == "diesel" else _CO2_T_PER_T for _, grade in parts]
    return {
        "co2_t_per_day": (factors @ np.array(list(parts.values()))).round(1),
        "fuels": np.array([json.dumps(row, separators=(",", ":")) for row in listed]),
    }
