"""A ship as it really is, before any instrument reads it, and as it would be with other cleanings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fairhull_sim.condition import Done
from fairhull_sim.hull import Drive, Encounter, TrueHull
from fairhull_sim.itinerary import Itinerary, Track, over_ground
from fairhull_sim.noise import Noise
from fairhull_sim.sea import TrueSea
from fairhull_sim.story import Story
from fairhull_sim.units import DAY_S, HOUR_S, KNOT_M_S, NOON_S, Columns, Floats, timestamps

_UNDER_WAY_M_S = 5 * KNOT_M_S
_FUEL_FIT_EXCESS = (0.0, 0.3, 0.6)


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


class TrueShip:
    def __init__(
        self, hull: TrueHull, story: Story, noise: Noise, start_s: float, drive: Drive, cleanings_s: Sequence[float]
    ) -> None:
        self.hull, self.start_s = hull, start_s
        self.itinerary = Itinerary(hull, story, noise, start_s, drive, cleanings_s)
        self._story, self._noise, self._condition = story, noise, self.itinerary.condition
        self._fuel_parabolas = np.empty((3, 0))

    def works(self, until_s: float) -> list[Done]:
        """All until then, and perhaps some after."""
        self.itinerary.plan_until(until_s)
        return self._condition.works

    def roughness(self, time_s: Floats) -> tuple[Floats, Floats]:
        """The excess power due to the hull and to the blades, as ratios."""
        self.itinerary.plan_until(time_s[-1])
        return self._condition.hull(time_s), self._condition.blades(time_s)

    def state(self, time_s: Floats, hull_excess: float | None = None) -> State:
        track = self.itinerary.track(time_s)
        sea = self.itinerary.sea(time_s, track.lat, track.course_rad, track.following_m_s)
        sog_m_s, heading_rad = over_ground(track.stw_m_s, track.course_rad, sea.current_to_m_s)
        wind_m_s = (sea.wind_from_m_s + sog_m_s * np.exp(1j * track.course_rad)) * np.exp(-1j * heading_rad)
        hull, blades = self.roughness(time_s)
        unexplained = 0.012 * self._noise.smooth("slow resistance", time_s, 6 * DAY_S)
        unexplained += 0.012 * self._noise.smooth("fast resistance", time_s, 5 * HOUR_S)
        extras = self.itinerary.extras(time_s, track.lat)
        extras["extra_torque"] += blades * (1 + extras["extra_torque"])
        extras["extra_resistance"] += (unexplained + track.extra_resistance) * (1 + extras["extra_resistance"])
        power_w, revolutions_hz = self.hull.shaft(
            Encounter(
                stw_m_s=np.maximum(track.stw_m_s, 0.1),
                draught_m=track.draught_m,
                wind_m_s=np.abs(wind_m_s),
                wind_angle_rad=np.angle(wind_m_s),
                wave_height_m=sea.wave_height_m,
                wave_period_s=sea.wave_period_s,
                wave_angle_rad=sea.wave_from_rad - heading_rad,
                water_temp_c=sea.water_temp_c,
                depth_m=track.depth_m,
                trim_m=track.trim_m,
                extra_friction=self.hull.friction_for(hull if hull_excess is None else hull_excess),
                **extras,
            )
        )
        turning = track.stw_m_s > 0
        power_w, revolutions_hz = power_w * turning, revolutions_hz * turning
        generator_w = self._generator_w(time_s, track.stw_m_s)
        fuel_t_per_day = self.hull.fuel_t_per_day(power_w + generator_w) * (1 + self._condition.fuel_per_kwh(time_s))
        return State(time_s, track, sea, sog_m_s, heading_rad, power_w, revolutions_hz, generator_w, fuel_t_per_day)

    def truth(self, noon_s: Floats) -> Columns:
        hull, blades = self.roughness(noon_s)
        sailing = self.itinerary.track(self._hours_s(noon_s)).stw_m_s.reshape(-1, 24) > _UNDER_WAY_M_S
        return {
            "day": timestamps(noon_s).astype("datetime64[D]"),
            "excess_power_pct": (100 * ((1 + hull) * (1 + blades) - 1)).round(2),
            "log_error_pct": (100 * self._condition.log_error(noon_s)).round(2),
            "at_sea": (sailing.sum(axis=1) >= 6).astype(int),
            "hull_excess_pct": (100 * hull).round(2),
            "propeller_excess_pct": (100 * blades).round(2),
            "torque_error_pct": (100 * np.add(*self._condition.torque_meter(noon_s))).round(2),
            "fuel_error_pct": (100 * self._condition.fuel_error(noon_s)).round(2),
        }

    def other_truth(self, noon_s: Floats) -> Columns:
        """What changed besides growth and meters."""
        track = self.itinerary.track(np.maximum(noon_s, self.start_s))
        lasting_w, changed_w = (
            self.hull.in_service(**self.itinerary.extras(noon_s, track.lat, lasting_only=only))[0]
            for only in (True, False)
        )
        return {
            "paint_pct": (100 * self._condition.paint(noon_s)).round(2),
            "lasting_pct": (100 * (lasting_w / self.hull.service_power_w - 1)).round(2),
            "passing_pct": (100 * (changed_w / lasting_w - 1)).round(2),
            "fuel_per_kwh_pct": (100 * self._condition.fuel_per_kwh(noon_s)).round(2),
            "following_current_kn": (track.following_m_s / KNOT_M_S).round(2),
        }

    def in_head_seas(
        self, at_s: Floats, stw_m_s: Floats, draught_m: Floats, weather: tuple[float, float, float], hull: Floats | None
    ) -> Columns:
        """`weather` is the true wind [m/s], the wave height [m] and the wave period [s]."""
        if not (np.all(stw_m_s > 0) and np.all(draught_m > 0)):
            raise ValueError("speed and draught must be above zero")
        wind_m_s, height_m, period_s = weather
        grown, blades = self.roughness(at_s)
        extras = self.itinerary.extras(at_s, np.zeros(1), lasting_only=True)
        extras["extra_torque"] += blades * (1 + extras["extra_torque"])
        rough = {name: values[0] for name, values in extras.items()}
        rough["extra_friction"] = self.hull.friction_for(grown[0] if hull is None else hull)
        met = Encounter(stw_m_s, draught_m, stw_m_s + wind_m_s, wave_height_m=height_m, wave_period_s=period_s, **rough)
        power_w, revolutions_hz = self.hull.shaft(met)
        return {
            "shaft_power_kw": power_w / 1e3,
            "shaft_rpm": 60 * revolutions_hz,
            "fuel_t_per_day": self.hull.fuel_t_per_day(power_w) * (1 + self._condition.fuel_per_kwh(at_s)[0]),
        }

    def hull_under(self, noon_s: Floats, cleanings_s: Sequence[float]) -> Floats:
        cleaning = self._story.cleaning
        works = [done for done in self.works(noon_s[-1]) if done[1].kind != cleaning.kind]
        works += [(at_s, cleaning) for at_s in cleanings_s]
        return self._condition.hull(noon_s, sorted(works, key=lambda done: done[0]))

    def fuel_with_t(self, noon_s: Floats, excess: Floats) -> Floats:
        """From the first day on. Each day's fuel is a parabola in the hull's excess, which is kept for a search."""
        if self._fuel_parabolas.shape[1] < len(noon_s):
            states = (self.state(self._hours_s(noon_s), level) for level in _FUEL_FIT_EXCESS)
            fuel_t = [state.fuel_t_per_day.reshape(-1, 24).mean(axis=1) for state in states]
            self._fuel_parabolas = np.linalg.solve(np.vander(_FUEL_FIT_EXCESS), np.array(fuel_t))
        square, slope, clean_t = self._fuel_parabolas[:, : len(noon_s)]
        return np.asarray(clean_t + excess * (slope + excess * square))

    def _hours_s(self, noon_s: Floats) -> Floats:
        return np.maximum((noon_s[:, None] - NOON_S + HOUR_S * np.arange(24)).ravel(), self.start_s)

    def _generator_w(self, time_s: Floats, stw_m_s: Floats) -> Floats:
        """Off for one to five weeks in every nine, and always when the ship is slow."""
        if not self._story.generator_load:
            return np.zeros_like(time_s)
        cycle, week = np.divmod((time_s - self.start_s) / (7 * DAY_S), 9)
        off_from = 1 + 3 * self._noise.uniform("generator off", cycle)
        off = (week >= off_from) & (week < off_from + 1 + 4 * self._noise.uniform("generator on", cycle))
        demand = 1 + 0.06 * self._noise.smooth("electric load", time_s, DAY_S)
        return np.where(
            off | (stw_m_s < _UNDER_WAY_M_S), 0, self._story.generator_load * self.hull.service_power_w * demand
        )
