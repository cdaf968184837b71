"""Where a ship is, how it is loaded and how fast it goes: passages and port stays, planned as far as asked."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fairhull_sim.condition import Condition
from fairhull_sim.driving import Drive, speed_made_m_s
from fairhull_sim.hull import Encounter, TrueHull
from fairhull_sim.noise import Noise
from fairhull_sim.routes import Route, route_between
from fairhull_sim.sea import Vectors, current_m_s, sea_at, water_temp_c
from fairhull_sim.story import Stop, Story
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


class PortCall(NamedTuple):
    arrival_s: float
    work_s: float  # when any work is done
    departure_s: float


class Itinerary:
    """Fouling costs speed and the track decides the fouling, so `condition` is advanced with each leg."""

    def __init__(
        self, hull: TrueHull, story: Story, noise: Noise, start_s: float, drive: Drive, cleanings_s: Sequence[float]
    ) -> None:
        self._hull, self._story, self._noise, self._drive = hull, story, noise, drive
        self._rng = noise.generator("itinerary")
        self.condition = Condition(story, noise, start_s)
        self._stops, self._cleanings_s = list(story.stops), list(cleanings_s)
        trades = hull.design.trades
        self._ports = trades[self._rng.integers(len(trades))]
        self._first_call = int(self._rng.integers(len(self._ports)))
        self._legs: list[Leg] = []
        self._departures_s = [start_s - self._rng.uniform(0.5, 2) * DAY_S]  # under way when the data begins
        self._calls: list[PortCall] = []

    def track(self, time_s: Floats) -> Track:
        """At one or more ascending times."""
        self.plan_until(time_s[-1])
        first, last = (bisect_right(self._departures_s, at_s) - 1 for at_s in (time_s[0], time_s[-1]))
        parts = np.split(time_s, np.searchsorted(time_s, self._departures_s[first + 1 : last + 1]))
        tracks = [leg.track(part) for leg, part in zip(self._legs[first : last + 1], parts, strict=True)]
        return Track(*map(np.concatenate, zip(*tracks, strict=True)))

    def calls(self, until_s: float) -> list[PortCall]:
        """Those that have begun by then."""
        self.plan_until(until_s)
        return [call for call in self._calls if call.arrival_s <= until_s]

    def plan_until(self, time_s: float) -> None:
        while self._departures_s[-1] <= time_s:
            number = self._first_call + len(self._legs)
            leg = self._plan_leg(number, self._departures_s[-1])
            stop = self._plan_stop(number + 1, arrival_s := float(leg.time_s[-1]))
            work_s = round((arrival_s + stop.work_after * stop.length_s) / HOUR_S) * HOUR_S
            call = PortCall(arrival_s, work_s, arrival_s + stop.length_s)
            self._live_through(leg, call, stop)
            self._legs.append(leg)
            self._calls.append(call)
            self._departures_s.append(call.departure_s)

    def _live_through(self, leg: Leg, call: PortCall, stop: Stop) -> None:
        edges_s = [leg.time_s[0], call.arrival_s, call.work_s, call.departure_s]
        time_s = np.union1d(np.arange(leg.time_s[0], call.departure_s, DAY_S / 2), edges_s)
        lat = leg.route.latitude(np.interp(time_s, leg.time_s, leg.sailed_m))
        self.condition.expose(time_s, water_temp_c(self._noise, time_s, lat), call.arrival_s, stop.growth)
        if stop.work:
            self.condition.works.append((call.work_s, stop.work))
        if any(due_s <= call.work_s for due_s in self._cleanings_s):
            self._cleanings_s = [due_s for due_s in self._cleanings_s if due_s > call.work_s]
            if not (stop.work and stop.work.hull_removed):  # a dry dock makes it needless
                self.condition.works.append((call.work_s, self._story.cleaning))

    def _route_from(self, call: int) -> Route:
        return route_between(self._ports[call % len(self._ports)], self._ports[(call + 1) % len(self._ports)])

    def _plan_stop(self, call: int, arrival_s: float) -> Stop:
        """The story's next stop if this call is the nearest to it, or else an ordinary stay."""
        design = self._hull.design
        stay_days = self._rng.uniform(1.5, 4.5) if design.returns_in_ballast else self._rng.uniform(0.8, 2.5)
        waiting_days = self._rng.uniform(2, 8) if self._rng.random() < 0.1 else 0
        next_passage_s = self._route_from(call).length_m / (0.8 * design.service_speed_kn * KNOT_M_S)
        if self._stops and self._stops[0].due_s < arrival_s + next_passage_s / 2:
            return self._stops.pop(0)
        return Stop(arrival_s, (stay_days + waiting_days) * DAY_S)

    def _plan_leg(self, call: int, departure_s: float) -> Leg:
        design, rng, route = self._hull.design, self._rng, self._route_from(call)
        if design.returns_in_ballast and call % 2:
            loading, trim = rng.uniform(0.6, 0.7), rng.uniform(0.008, 0.014)
        else:
            loading, trim = rng.uniform(0.94 if design.returns_in_ballast else 0.82, 1.01), rng.uniform(-0.001, 0.003)
        pace = rng.uniform(0.86, 1.03) * (self._story.slow_pace if departure_s > self._story.slow_steaming_s else 1)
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
        friction = self._hull.friction_for(self.condition.hull(time_s[:1]))
        open_sea_m_s = orders_m_s
        for _ in range(2):
            sea, course_rad = sea_at(self._noise, time_s, route.latitude(sailed_m)), route.course(sailed_m)
            wind = sea.wind_from_m_s * np.exp(-1j * course_rad) + open_sea_m_s
            waves = sea.wave_height_m, sea.wave_period_s, sea.wave_from_rad - course_rad
            draught = np.array([draught_m])
            met = Encounter(open_sea_m_s, draught, np.abs(wind), np.angle(wind), *waves, extra_friction=friction)
            open_sea_m_s = speed_made_m_s(self._hull, self._drive, orders_m_s, met)
            working_up = np.minimum((time_s - departure_s) / (3 * HOUR_S), 1)
            stw_m_s = np.maximum(open_sea_m_s, _STEERAGE_M_S) * working_up
            sailed_m = _distance_m(route, time_s, sailed_m, stw_m_s, current)
        # The ship slows evenly from the pilot station, and so needs twice the time for what is left.
        pilot = int(np.searchsorted(sailed_m, route.length_m - _PILOTAGE_M)) - 1
        arrival_s = time_s[pilot] + 2 * (route.length_m - sailed_m[pilot]) / stw_m_s[pilot]
        left = np.linspace(1, 0, 13)
        return (
            np.r_[time_s[:pilot], arrival_s - left * (arrival_s - time_s[pilot])],
            np.r_[sailed_m[:pilot], route.length_m - left**2 * (route.length_m - sailed_m[pilot])],
            np.r_[stw_m_s[:pilot], left * stw_m_s[pilot]],
        )


def _distance_m(route: Route, time_s: Floats, guess_m: Floats, stw_m_s: Floats, current: Vectors) -> Floats:
    """Speed over ground integrated along the route, where the course at each time is known only from the result."""
    for _ in range(3):
        sog_m_s = over_ground(stw_m_s, route.course(guess_m), current)[0]
        guess_m = np.r_[0, np.cumsum((sog_m_s[1:] + sog_m_s[:-1]) / 2 * np.diff(time_s))]
    return guess_m
