"""One simulated ship: her particulars, her readings at any times, and the truth behind them."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

import numpy as np

from fairhull_sim.designs import draw_design, ship_name
from fairhull_sim.hull import Encounter, TrueHull
from fairhull_sim.itinerary import Itinerary, over_ground
from fairhull_sim.noise import Noise
from fairhull_sim.scenarios import SCENARIOS, draw_story
from fairhull_sim.sea import hindcast, sea_at
from fairhull_sim.sensors import Sensors, State
from fairhull_sim.units import DAY_S, HOUR_S, KNOT_M_S, Columns, Floats, bearing_deg, timestamps

_LONGEST_SNAPSHOT_S = 900.0  # rows further apart than this are means over their interval
_NOON_S = 12 * HOUR_S
_PIECE_SAMPLES = 50_000
_FIRST_MMSI = 200_000_001  # 200 is no country's prefix, so these are no real ship's
_FRICTION_STEPS = np.linspace(0, 3, 601)


class Voyage:
    """Ship `number` of the fleet with this `seed`, sailing from `start` for ever. Her scenario plays out in `days`.

    Periods run from `since` up to but not including `until`, and by default are those `days`. Readings are dicts
    of numpy columns, under the names and in the units of the monitor's input. Missing is NaN.
    """

    def __init__(self, scenario: str, *, number: int = 0, seed: int = 0, start: datetime, days: float) -> None:
        self.scenario = scenario
        self.id = f"{scenario}-{number + 1}"
        self.name = ship_name(number)
        self.mmsi = _FIRST_MMSI + number
        self.start, self.end = start, start + timedelta(days=days)
        self._noise = noise = Noise(f"{seed}/{number}")
        self._story = draw_story(scenario, start.timestamp(), days * DAY_S, noise.generator("story"))
        self._hull = TrueHull(draw_design(number, noise.generator("design")), noise.generator("hull"))
        self._itinerary = Itinerary(self._hull, self._story, noise, start.timestamp())
        self._sensors = Sensors(self._hull, self._story, noise)
        power_w, _ = self._hull.in_service(_FRICTION_STEPS)
        self._excess_steps = power_w / power_w[0] - 1

    def fleet_entry(self) -> dict[str, str | float]:
        """Her table in the fleet file: what an owner would know, and nothing of her true curves."""
        design = self._hull.design
        return {
            "id": self.id,
            "name": self.name,
            "mmsi": self.mmsi,
            "type": design.type,
            "lpp_m": design.lpp_m,
            "beam_m": design.beam_m,
            "design_draught_m": design.draught_m,
            "displacement_t": round(1.025 * design.volume_m3),
            "service_speed_kn": design.service_speed_kn,
            "propeller_diameter_m": design.propeller_diameter_m,
            "anemometer_height_m": self._sensors.anemometer_height_m,
        }

    def log(
        self,
        interval_s: float = 900,
        since: datetime | None = None,
        until: datetime | None = None,
        *,
        with_weather: bool = True,
    ) -> Iterator[Columns]:
        """The onboard log in pieces of bounded size. Daily rows are noon reports."""
        samples_per_row = max(int(np.ceil(interval_s / _LONGEST_SNAPSHOT_S)), 1)
        before_s = np.arange(1 - samples_per_row, 1) * interval_s / samples_per_row
        for time_s in self._times(interval_s, since, until, _NOON_S, _PIECE_SAMPLES // samples_per_row):
            time_s = time_s[self._sensors.is_logging(time_s) & (time_s + before_s[0] >= self.start.timestamp())]
            if len(time_s):
                state = self._state((time_s[:, None] + before_s).ravel())
                columns = self._sensors.read(state)
                if with_weather:
                    columns |= hindcast(self._noise, state.time_s, state.sea)
                yield self._labelled(time_s, _means(columns, samples_per_row) if samples_per_row > 1 else columns)

    def weather(
        self, interval_s: float = 3600, since: datetime | None = None, until: datetime | None = None
    ) -> Iterator[Columns]:
        """The hindcast along her track, which goes on when her own logger does not."""
        for time_s in self._times(interval_s, since, until):
            sea = sea_at(self._noise, time_s, self._itinerary.track(time_s).lat)
            yield self._labelled(time_s, hindcast(self._noise, time_s, sea))

    def ais(
        self, interval_s: float = 3600, since: datetime | None = None, until: datetime | None = None
    ) -> Iterator[Columns]:
        """Position reports at AIS's resolution, out of step with the log, and with gaps in reception."""
        offset_s = np.floor(self._noise.generator("ais").uniform(0.1, 0.9) * interval_s)
        for time_s in self._times(interval_s, since, until, offset_s):
            time_s = time_s[~self._noise.spells("ais gap", time_s, 2 * DAY_S, 10 * HOUR_S)]
            time_s = time_s[~self._sensors.is_silent(time_s)]
            if len(time_s):
                state = self._state(time_s)
                report = {
                    "lat": state.track.lat.round(5),
                    "lon": state.track.lon.round(5),
                    "sog_kn": (state.sog_m_s / KNOT_M_S).round(1),
                    "cog_deg": bearing_deg(state.track.course_rad),
                    "heading_deg": np.degrees(state.heading_rad).round() % 360,
                    "draught_m": state.track.draught_m.round(1),
                }
                yield self._labelled(time_s, report)

    def events(self, since: datetime | None = None, until: datetime | None = None) -> Columns:
        """Work on hull and propeller. `logged` is false for work that the monitor is not told of."""
        since_s, until_s = (since or self.start).timestamp(), (until or self.end).timestamp()
        stop, stay_s = self._story.stop, self._itinerary.stop_s(until_s)
        work_s = _work_s(stay_s) if stay_s else np.inf
        stops = [stop] if stop and stop.event and since_s <= work_s < until_s else []
        return self._labelled(
            np.full(len(stops), work_s),
            {
                "kind": np.array([stop.event for stop in stops], dtype=str),
                "logged": np.array([stop.logged for stop in stops], dtype=bool),
            },
        )

    def truth(self, until: datetime | None = None) -> Columns:
        """For each day at noon: what was planted, in per cent, and whether she sailed for six hours or more."""
        start_s = self.start.timestamp()
        day_s = np.arange(start_s // DAY_S * DAY_S, (until or self.end).timestamp(), DAY_S)
        noon_s, story = day_s + _NOON_S, self._story
        hull, blades = self._roughness(noon_s)
        hours_s = np.maximum((day_s[:, None] + HOUR_S * np.arange(24)).ravel(), start_s)
        sailing = self._itinerary.track(hours_s).stw_m_s.reshape(-1, 24) > 5 * KNOT_M_S
        return {
            "day": timestamps(day_s).astype("datetime64[D]"),
            "excess_power_pct": (100 * ((1 + hull) * (1 + blades) - 1)).round(2),
            "log_error_pct": (100 * story.log_error(noon_s)).round(2),
            "at_sea": (sailing.sum(axis=1) >= 6).astype(int),
            "hull_excess_pct": (100 * hull).round(2),
            "propeller_excess_pct": (100 * blades).round(2),
            "torque_error_pct": (100 * (story.torque_error(noon_s) + story.torque_offset(noon_s))).round(2),
        }

    def _state(self, time_s: Floats) -> State:
        track = self._itinerary.track(time_s)
        sea = sea_at(self._noise, time_s, track.lat)
        sog_m_s, heading_rad = over_ground(track.stw_m_s, track.course_rad, sea.current_to_m_s)
        wind_m_s = (sea.wind_from_m_s + sog_m_s * np.exp(1j * track.course_rad)) * np.exp(-1j * heading_rad)
        hull, blades = self._roughness(time_s)
        unexplained = 0.012 * self._noise.smooth("slow resistance", time_s, 6 * DAY_S)
        unexplained += 0.012 * self._noise.smooth("fast resistance", time_s, 5 * HOUR_S)
        power_w, revolutions_hz = self._hull.shaft(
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
                extra_friction=np.interp(hull, self._excess_steps, _FRICTION_STEPS),
                extra_torque=blades,
                extra_resistance=unexplained + track.extra_resistance,
            )
        )
        turning = track.stw_m_s > 0
        return State(time_s, track, sea, sog_m_s, heading_rad, power_w * turning, revolutions_hz * turning)

    def _roughness(self, time_s: Floats) -> tuple[Floats, Floats]:
        """The excess power due to the hull and to the blades, as ratios."""
        story = self._story
        hull, blades = story.hull(time_s), story.blades(time_s)
        stay_s = self._itinerary.stop_s(time_s[-1])
        if story.stop and stay_s:
            # Growth at anchor starts slowly, and then takes hold.
            hull += story.stop.growth * np.interp(time_s, stay_s, [0, 1]) ** 2
            work_s = np.array([_work_s(stay_s)])
            hull -= (time_s >= work_s) * story.stop.hull_removed * story.hull(work_s)
            blades -= (time_s >= work_s) * story.stop.blades_removed * story.blades(work_s)
        return hull, blades

    def _times(
        self,
        interval_s: float,
        since: datetime | None,
        until: datetime | None,
        offset_s: float = 0.0,
        piece_rows: int = _PIECE_SAMPLES,
    ) -> Iterator[Floats]:
        """A grid fixed to the clock, so that adjoining periods neither skip nor repeat a row."""
        if not 1 <= interval_s <= DAY_S:
            raise ValueError(f"the interval must be from 1 s to a day, got {interval_s:g} s")
        period = max(since or self.start, self.start), until or self.end
        first, end = (int(np.ceil((edge.timestamp() - offset_s) / interval_s)) for edge in period)
        for row in range(first, end, piece_rows):
            yield offset_s + interval_s * np.arange(row, min(row + piece_rows, end), dtype=float)

    def _labelled(self, time_s: Floats, columns: Columns) -> Columns:
        return {"time": timestamps(time_s), "ship": np.full(len(time_s), self.id), **columns}


def simulate_fleet(
    ships: int, *, seed: int = 0, start: datetime, days: float, scenarios: Sequence[str] = tuple(SCENARIOS)
) -> list[Voyage]:
    """Ships that take the `scenarios` in turn. A larger fleet begins with the ships of a smaller one."""
    return [
        Voyage(scenarios[number % len(scenarios)], number=number, seed=seed, start=start, days=days)
        for number in range(ships)
    ]


def _work_s(stay_s: tuple[float, float]) -> float:
    """Work is done on the hour nearest to the middle of the stay."""
    return round(sum(stay_s) / 2 / HOUR_S) * HOUR_S


def _means(columns: Columns, samples_per_row: int) -> Columns:
    """Each row's mean, but the position at its end. Bearings are averaged on the circle."""

    def mean(name: str, samples: Floats) -> Floats:
        if name in ("lat", "lon"):
            return samples[:, -1]
        if name.endswith("_deg") and name != "rudder_deg":
            return bearing_deg(np.angle(np.exp(1j * np.radians(samples)).mean(axis=1)))
        return np.asarray(samples.mean(axis=1).round(2))

    return {name: mean(name, values.reshape(-1, samples_per_row)) for name, values in columns.items()}
