"""Where a ship is, how she is loaded and how fast she goes: passages and port stays, planned as far as asked."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fairhull_sim.hull import Encounter, TrueHull
from fairhull_sim.noise import Noise
from fairhull_sim.routes import Route, route_between
from fairhull_sim.scenarios import Story
from fairhull_sim.sea import Vectors, current_m_s, sea_at
from fairhull_sim.units import DAY_S, HOUR_S, KNOT_M_S, NAUTICAL_MILE_M, Floats

_STEP_S = HOUR_S / 2
_STEERAGE_M_S = 4 * KNOT_M_S
_PILOTAGE_M = 25 * NAUTICAL_MILE_M
_BURN_OFF = 0.015  # of the draught, on one passage


class Track(NamedTuple):
    lat: Floats
    lon: Floats
    course_rad: Floats
    turn_rad_m: Floats
    stw_m_s: Floats
    draught_m: Floats
    trim_m: Floats
    depth_m: Floats
    extra_resistance: Floats


@dataclass(frozen=True)
class Leg:
    """A passage, and the stay in port that follows it."""

    route: Route
    time_s: Floats
    sailed_m: Floats
    stw_m_s: Floats
    draught_m: float
    trim_m: float
    shelves_m: tuple[float, float]  # how far the shallows reach from each port
    extra_resistance: float

    def track(self, time_s: Floats) -> Track:
        route = self.route
        sailed_m = np.interp(time_s, self.time_s, self.sailed_m)
        offshore = np.minimum(sailed_m / self.shelves_m[0], (route.length_m - sailed_m) / self.shelves_m[1])
        ocean_m = (3400 + 900 * np.sin(sailed_m / 4e5)) * np.clip(offshore - 1, 0, 1) ** 2
        return Track(
            lat=route.latitude(sailed_m),
            lon=route.longitude(sailed_m),
            course_rad=route.course(sailed_m),
            turn_rad_m=(route.course(sailed_m + 100) - route.course(sailed_m - 100)) / 200,
            stw_m_s=np.interp(time_s, self.time_s, self.stw_m_s, right=0),
            draught_m=self.draught_m * (1 - _BURN_OFF * sailed_m / route.length_m),
            trim_m=np.full_like(time_s, self.trim_m),
            depth_m=1.3 * self.draught_m + 3 + 130 * np.minimum(offshore, 1) + ocean_m,
            extra_resistance=np.full_like(time_s, self.extra_resistance),
        )


def over_ground(stw_m_s: Floats, course_rad: Floats, current_to_m_s: Vectors) -> tuple[Floats, Floats]:
    """Speed over ground, and the heading that holds the course against the current. A ship at rest is moored."""
    current = current_to_m_s * np.exp(-1j * course_rad) * np.minimum(stw_m_s / _STEERAGE_M_S, 1)
    crab_rad = np.arcsin(np.clip(current.imag / np.maximum(stw_m_s, 1e-9), -0.5, 0.5))
    return stw_m_s * np.cos(crab_rad) + current.real, course_rad - crab_rad


class Itinerary:
    def __init__(self, hull: TrueHull, story: Story, noise: Noise, start_s: float) -> None:
        self._hull, self._story, self._noise = hull, story, noise
        self._rng = noise.generator("itinerary")
        trades = hull.design.trades
        self._ports = trades[self._rng.integers(len(trades))]
        self._first_call = int(self._rng.integers(len(self._ports)))
        self._legs: list[Leg] = []
        self._departures_s = [start_s - self._rng.uniform(0.5, 2) * DAY_S]  # under way when the log opens
        self._stop_s: tuple[float, float] | None = None

    def track(self, time_s: Floats) -> Track:
        """At one or more ascending times."""
        self._plan_until(time_s[-1])
        first, last = (bisect_right(self._departures_s, at_s) - 1 for at_s in (time_s[0], time_s[-1]))
        parts = np.split(time_s, np.searchsorted(time_s, self._departures_s[first + 1 : last + 1]))
        tracks = [leg.track(part) for leg, part in zip(self._legs[first : last + 1], parts, strict=True)]
        return Track(*map(np.concatenate, zip(*tracks, strict=True)))

    def stop_s(self, by_s: float) -> tuple[float, float] | None:
        """When the story's stop begins and ends, if it has begun by then."""
        self._plan_until(by_s)
        return self._stop_s if self._stop_s and self._stop_s[0] <= by_s else None

    def _plan_until(self, time_s: float) -> None:
        while self._departures_s[-1] <= time_s:
            call = self._first_call + len(self._legs)
            leg = self._plan_leg(call, self._departures_s[-1])
            self._legs.append(leg)
            self._departures_s.append(self._plan_departure(call + 1, float(leg.time_s[-1])))

    def _route_from(self, call: int) -> Route:
        return route_between(self._ports[call % len(self._ports)], self._ports[(call + 1) % len(self._ports)])

    def _plan_departure(self, call: int, arrival_s: float) -> float:
        design, stop = self._hull.design, self._story.stop
        next_passage_s = self._route_from(call).length_m / (0.8 * design.service_speed_kn * KNOT_M_S)
        if stop and not self._stop_s and stop.due_s < arrival_s + next_passage_s / 2:
            self._stop_s = arrival_s, arrival_s + stop.length_s
            return self._stop_s[1]
        stay_days = self._rng.uniform(1.5, 4.5) if design.returns_in_ballast else self._rng.uniform(0.8, 2.5)
        waiting_days = self._rng.uniform(2, 8) if self._rng.random() < 0.1 else 0
        return arrival_s + (stay_days + waiting_days) * DAY_S

    def _plan_leg(self, call: int, departure_s: float) -> Leg:
        design, rng, route = self._hull.design, self._rng, self._route_from(call)
        if design.returns_in_ballast and call % 2:
            loading, trim = rng.uniform(0.6, 0.7), rng.uniform(0.008, 0.014)
        else:
            loading, trim = rng.uniform(0.94 if design.returns_in_ballast else 0.82, 1.01), rng.uniform(-0.001, 0.003)
        pace = rng.uniform(0.86, 1.03) * (0.88 if departure_s > self._story.slow_steaming_s else 1)
        draught_m = loading * design.draught_m
        time_s, sailed_m, stw_m_s = self._sail(route, departure_s, pace * design.service_speed_kn * KNOT_M_S, draught_m)
        shelves_m = rng.uniform(30, 200, size=2) * NAUTICAL_MILE_M
        return Leg(
            route, time_s, sailed_m, stw_m_s, draught_m, trim * design.lpp_m, tuple(shelves_m), rng.normal(0, 0.008)
        )

    def _sail(
        self, route: Route, departure_s: float, ordered_m_s: float, draught_m: float
    ) -> tuple[Floats, Floats, Floats]:
        """Times, distances and speeds through water. Speed depends on place and place on speed, so go round twice."""
        time_s = departure_s + np.arange(0, 2.5 * route.length_m / ordered_m_s + DAY_S, _STEP_S)
        orders_m_s = ordered_m_s * (1 + 0.025 * self._noise.smooth("orders", np.floor(time_s / DAY_S), 2))
        current = current_m_s(self._noise, time_s)
        sailed_m = 0.93 * ordered_m_s * (time_s - departure_s)
        for _ in range(2):
            open_sea_m_s = self._speed_in_weather(route, time_s, sailed_m, orders_m_s, draught_m)
            working_up = np.minimum((time_s - departure_s) / (3 * HOUR_S), 1)
            stw_m_s = np.maximum(open_sea_m_s, _STEERAGE_M_S) * working_up
            sailed_m = _distance_m(route, time_s, sailed_m, stw_m_s, current)
        # She slows evenly from the pilot station, and so needs twice the time for what is left.
        pilot = int(np.searchsorted(sailed_m, route.length_m - _PILOTAGE_M)) - 1
        arrival_s = time_s[pilot] + 2 * (route.length_m - sailed_m[pilot]) / stw_m_s[pilot]
        left = np.linspace(1, 0, 13)
        return (
            np.r_[time_s[:pilot], arrival_s - left * (arrival_s - time_s[pilot])],
            np.r_[sailed_m[:pilot], route.length_m - left**2 * (route.length_m - sailed_m[pilot])],
            np.r_[stw_m_s[:pilot], left * stw_m_s[pilot]],
        )

    def _speed_in_weather(
        self, route: Route, time_s: Floats, sailed_m: Floats, ordered_m_s: Floats, draught_m: float
    ) -> Floats:
        """The engine is held near the power that makes the ordered speed in a calm, so weather costs speed."""
        sea = sea_at(self._noise, time_s, route.latitude(sailed_m))
        course_rad, draught = route.course(sailed_m), np.array([draught_m])
        wind = sea.wind_from_m_s * np.exp(-1j * course_rad) + ordered_m_s
        waves = sea.wave_height_m, sea.wave_period_s, sea.wave_from_rad - course_rad
        calm_w, _ = self._hull.shaft(Encounter(ordered_m_s, draught, ordered_m_s))
        rough_w, _ = self._hull.shaft(Encounter(ordered_m_s, draught, np.abs(wind), np.angle(wind), *waves))
        return ordered_m_s * np.clip((calm_w / rough_w) ** 0.33, 0.5, 1.03)


def _distance_m(route: Route, time_s: Floats, guess_m: Floats, stw_m_s: Floats, current: Vectors) -> Floats:
    """Speed over ground integrated along the route, where the course at each time is known only from the result."""
    for _ in range(3):
        sog_m_s = over_ground(stw_m_s, route.course(guess_m), current)[0]
        guess_m = np.r_[0, np.cumsum((sog_m_s[1:] + sog_m_s[:-1]) / 2 * np.diff(time_s))]
    return guess_m
