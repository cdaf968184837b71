"""Where a ship is, how it is loaded and how fast it goes: passages and port stays, planned as far as asked."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from fairhull_sim.condition import Condition
from fairhull_sim.hull import Drive, Encounter, TrueHull, speed_made_m_s
from fairhull_sim.noise import Noise
from fairhull_sim.routes import Route, route_between
from fairhull_sim.sea import TrueSea, Vectors, sea_at, water_temp_c
from fairhull_sim.story import WORK_STAY_S, Stop, Story
from fairhull_sim.units import DAY_S, HOUR_S, KNOT_M_S, NAUTICAL_MILE_M, Floats

_STEERAGE_M_S = 4 * KNOT_M_S
_BURN_OFF = 0.015  # of the draught, on one passage
_ICE_EDGE_LAT = (57.0, 59.5)  # from open water to full cover, as in the Baltic in a normal winter
_FREEZING_S = 10 * DAY_S
_TURNAROUND_S = 0.75 * HOUR_S  # a ferry's shortest stay


class Handling(NamedTuple):
    step_s: float
    working_up_s: float
    pilotage_m: float
    shelf_nm: tuple[float, float]  # the least and the most that the shallows reach from a port
    paces: tuple[float, float]  # of the service speed


_DEEP_SEA = Handling(HOUR_S / 2, 3 * HOUR_S, 25 * NAUTICAL_MILE_M, (30, 200), (0.86, 1.03))
_FERRY = Handling(HOUR_S / 6, HOUR_S / 3, 2 * NAUTICAL_MILE_M, (20, 21), (0.88, 1.0))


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
    following_m_s: Floats
    entered_draught_m: Floats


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
    following_m_s: float  # the trade's own current, from astern
    entered_draught_m: float  # in the AIS transponder
    deepest_m: float

    def track(self, time_s: Floats) -> Track:
        route = self.route
        sailed_m = np.interp(time_s, self.time_s, self.sailed_m)
        offshore = np.minimum(sailed_m / self.shelves_m[0], (route.length_m - sailed_m) / self.shelves_m[1])
        ocean_m = (3400 + 900 * np.sin(sailed_m / 4e5)) * np.clip(offshore - 1, 0, 1) ** 2
        lon = route.longitude(sailed_m)
        banks_m = self.deepest_m * (0.87 + 0.13 * np.sin(7 * lon))
        return Track(
            lat=route.latitude(sailed_m),
            lon=lon,
            course_rad=route.course(sailed_m),
            turn_rad_m=(route.course(sailed_m + 100) - route.course(sailed_m - 100)) / 200,
            stw_m_s=np.interp(time_s, self.time_s, self.stw_m_s, right=0),
            draught_m=self.draught_m * (1 - _BURN_OFF * sailed_m / route.length_m),
            trim_m=np.full_like(time_s, self.trim_m),
            depth_m=np.minimum(1.3 * self.draught_m + 3 + 130 * np.minimum(offshore, 1) + ocean_m, banks_m),
            extra_resistance=np.full_like(time_s, self.extra_resistance),
            following_m_s=np.full_like(time_s, self.following_m_s),
            entered_draught_m=np.full_like(time_s, self.entered_draught_m),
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
    port: str
    stop: Stop


class Itinerary:
    """Fouling costs speed and the track decides the fouling, so `condition` is advanced with each leg."""

    def __init__(
        self, hull: TrueHull, story: Story, noise: Noise, start_s: float, drive: Drive, cleanings_s: Sequence[float]
    ) -> None:
        self._hull, self._story, self._noise, self._drive = hull, story, noise, drive
        self._rng = noise.generator("itinerary")
        self.condition = Condition(story, noise, start_s)
        self._stops, self._incidents, self._cleanings_s = list(story.stops), list(story.incidents), list(cleanings_s)
        self._handling = _FERRY if hull.design.crossings_per_day else _DEEP_SEA
        self._following_m_s = story.following_kn * KNOT_M_S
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

    def sea(self, time_s: Floats, lat: Floats, course_rad: Floats, following_m_s: Floats | float) -> TrueSea:
        """The open sea's weather, with the trade's own current. Ice damps the waves."""
        sea, ice = sea_at(self._noise, time_s, lat), self._ice(time_s, lat)[0]
        return replace(
            sea,
            current_to_m_s=sea.current_to_m_s + following_m_s * np.exp(1j * course_rad),
            wave_height_m=sea.wave_height_m * (1 - 0.9 * ice),
            water_temp_c=sea.water_temp_c * (1 - ice),
        )

    def extras(self, time_s: Floats, lat: Floats, *, lasting_only: bool = False) -> dict[str, Floats]:
        """What the changes other than growth add to an `Encounter`."""
        drag, torque, pitch, windage = (
            self.condition.changed(part, time_s, lasting_only=lasting_only)
            for part in ("drag", "torque", "pitch", "windage")
        )
        if not lasting_only:
            drag += (1 + drag) * self._ice(time_s, lat)[1]
        resistance = self._hull.resistance_for(drag)
        return {"extra_resistance": resistance, "extra_torque": torque, "extra_pitch": pitch, "extra_windage": windage}

    def plan_until(self, time_s: float) -> None:
        while self._departures_s[-1] <= time_s:
            number = self._first_call + len(self._legs)
            leg = self._plan_leg(number, self._departures_s[-1])
            call = self._plan_call(number + 1, float(leg.time_s[-1]))
            self._live_through(leg, call)
            self._legs.append(leg)
            self._calls.append(call)
            self._departures_s.append(call.departure_s)

    def _ice(self, time_s: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """How much of the sea is covered, and the power that the brash in the channel costs."""
        cover, drag = np.zeros_like(time_s), np.zeros_like(time_s)
        for since_s, until_s, mean_drag in self._story.winters:
            season = np.interp(time_s, [since_s, since_s + _FREEZING_S, until_s - _FREEZING_S, until_s], [0, 1, 1, 0])
            here = season * np.interp(lat, _ICE_EDGE_LAT, [0, 1])
            cover += here
            drag += here * mean_drag * np.exp(0.35 * self._noise.smooth("brash", time_s, 12 * HOUR_S) - 0.35**2 / 2)
        return cover, drag

    def _live_through(self, leg: Leg, call: PortCall) -> None:
        edges_s = [leg.time_s[0], call.arrival_s, call.work_s, call.departure_s]
        time_s = np.union1d(np.arange(leg.time_s[0], call.departure_s, DAY_S / 2), edges_s)
        lat = leg.route.latitude(np.interp(time_s, leg.time_s, leg.sailed_m))
        self.condition.expose(time_s, water_temp_c(self._noise, time_s, lat), call.arrival_s, call.stop)
        self.condition.arrive(call.arrival_s)
        for work in call.stop.works:
            self.condition.undergo(call.work_s - work.before_s, work)
            if work.following_kn is not None:
                self._change_trade(work.following_kn)
        if any(due_s <= call.work_s for due_s in self._cleanings_s):
            self._cleanings_s = [due_s for due_s in self._cleanings_s if due_s > call.work_s]
            if not any(work.hull_removed for work in call.stop.works):  # a dry dock makes it needless
                self.condition.undergo(call.work_s, self._story.cleaning)

    def _change_trade(self, following_kn: float) -> None:
        """From the port where it lies, the ship sails its round the other way."""
        here, count = self._first_call + len(self._legs) + 1, len(self._ports)
        self._ports = tuple(self._port(2 * here - call) for call in range(count))
        self._following_m_s = following_kn * KNOT_M_S

    def _port(self, call: int) -> str:
        return self._ports[call % len(self._ports)]

    def _route_from(self, call: int) -> Route:
        return route_between(self._port(call), self._port(call + 1))

    def _plan_call(self, call: int, arrival_s: float) -> PortCall:
        """For the story's next stop if this call is the nearest to it, or else an ordinary stay."""
        design = self._hull.design
        stay_days = self._rng.uniform(1.5, 4.5) if design.returns_in_ballast else self._rng.uniform(0.8, 2.5)
        waiting_days = self._rng.uniform(2, 8) if self._rng.random() < 0.1 else 0
        next_passage_s = self._route_from(call).length_m / (0.8 * design.service_speed_kn * KNOT_M_S)
        is_due = self._stops and self._stops[0].due_s < arrival_s + next_passage_s / 2
        stop = self._stops.pop(0) if is_due else self._unplanned_stop(arrival_s)
        if design.crossings_per_day:
            slot_s = DAY_S / design.crossings_per_day
            length_s = ((arrival_s + (stop.length_s or _TURNAROUND_S)) // slot_s + 1) * slot_s - arrival_s
        else:
            length_s = stop.length_s or (stay_days + waiting_days) * DAY_S
        work_s = round((arrival_s + stop.work_after * length_s) / HOUR_S) * HOUR_S
        departure_s = arrival_s + length_s
        return PortCall(arrival_s, min(max(work_s, arrival_s), departure_s), departure_s, self._port(call), stop)

    def _unplanned_stop(self, arrival_s: float) -> Stop:
        """Divers need longer than a ferry's usual stay."""
        story, last_s = self._story, np.array(self._departures_s[-1:])
        if story.cleaned_above < inf and self.condition.hull(last_s)[0] > story.cleaned_above:
            return Stop(arrival_s, WORK_STAY_S, (story.cleaning,))
        is_ordered = self._cleanings_s and self._cleanings_s[0] <= arrival_s + DAY_S / 4
        return Stop(arrival_s, DAY_S / 2 if is_ordered and self._hull.design.crossings_per_day else None)

    def _plan_leg(self, call: int, departure_s: float) -> Leg:
        design, story, rng, route = self._hull.design, self._story, self._rng, self._route_from(call)
        if design.returns_in_ballast and call % 2:
            loading, trim = rng.uniform(0.6, 0.7), rng.uniform(0.008, 0.014)
        else:
            lightest = 0.94 if design.returns_in_ballast else 0.92 if design.crossings_per_day else 0.82
            loading, trim = rng.uniform(lightest, 1.01), rng.uniform(-0.001, 0.003)
        pace = rng.uniform(*self._handling.paces) * (story.slow_pace if departure_s > story.slow_steaming_s else 1)
        pace *= 1 + self.condition.changed("pace", np.array([departure_s]))[0]
        draught_m, ordered_m_s = loading * design.draught_m, pace * design.service_speed_kn * KNOT_M_S
        self._meet_incidents(departure_s, route.length_m / ordered_m_s)
        luck, forgetting = (self._noise.uniform(name, np.array([call]))[0] for name in ("following", "forgotten"))
        following_m_s = self._following_m_s * (0.4 + 1.2 * luck)
        is_forgotten = self._legs and forgetting < (story.draught_forgotten or 0)
        return Leg(
            route,
            *self._sail(route, departure_s, ordered_m_s, draught_m, following_m_s),
            draught_m=draught_m,
            trim_m=trim * design.lpp_m,
            shelves_m=tuple(rng.uniform(*self._handling.shelf_nm, size=2) * NAUTICAL_MILE_M),
            extra_resistance=rng.normal(0, 0.008),
            following_m_s=following_m_s,
            entered_draught_m=self._legs[-1].entered_draught_m if is_forgotten else round(draught_m, 1),
            deepest_m=story.deepest_m,
        )

    def _meet_incidents(self, departure_s: float, passage_s: float) -> None:
        while self._incidents and self._incidents[0].due_s < departure_s + 0.8 * passage_s:
            due_s, work = self._incidents.pop(0)
            self.condition.undergo(max(due_s, departure_s + 0.15 * passage_s), work)

    def _sail(
        self, route: Route, departure_s: float, ordered_m_s: float, draught_m: float, following_m_s: float
    ) -> tuple[Floats, Floats, Floats]:
        """Times, distances and speeds through water. Speed depends on place and place on speed, so go round twice."""
        handling = self._handling
        time_s = departure_s + np.arange(0, 2.5 * route.length_m / ordered_m_s + DAY_S, handling.step_s)
        orders_m_s = ordered_m_s * (1 + 0.025 * self._noise.smooth("orders", np.floor(time_s / DAY_S), 2))
        sailed_m = 0.93 * ordered_m_s * (time_s - departure_s)
        friction = self._hull.friction_for(self.condition.hull(time_s[:1]))
        open_sea_m_s = orders_m_s
        for _ in range(2):
            lat, course_rad = route.latitude(sailed_m), route.course(sailed_m)
            sea = self.sea(time_s, lat, course_rad, following_m_s)
            wind = sea.wind_from_m_s * np.exp(-1j * course_rad) + open_sea_m_s
            waves = sea.wave_height_m, sea.wave_period_s, sea.wave_from_rad - course_rad
            extras = self.extras(time_s, lat) | {"extra_friction": friction}
            met = Encounter(open_sea_m_s, np.array([draught_m]), np.abs(wind), np.angle(wind), *waves, **extras)
            open_sea_m_s = speed_made_m_s(self._hull, self._drive, orders_m_s, met)
            working_up = np.minimum((time_s - departure_s) / handling.working_up_s, 1)
            stw_m_s = np.maximum(open_sea_m_s, _STEERAGE_M_S) * working_up
            sailed_m = _distance_m(route, time_s, sailed_m, stw_m_s, sea.current_to_m_s)
        # The ship slows evenly from the pilot station, and so needs twice the time for what is left.
        pilot = int(np.searchsorted(sailed_m, route.length_m - handling.pilotage_m)) - 1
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
