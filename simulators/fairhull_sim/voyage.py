"""One simulated ship: its particulars, its readings at any times, and the true values behind them."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fairhull_sim import papers
from fairhull_sim.designs import draw_design, ship_name
from fairhull_sim.hull import DRIVES, Drive, TrueHull
from fairhull_sim.instruments import NoonReports, Sensors
from fairhull_sim.lives import LIVES, Plot, draw_life, without_cleanings
from fairhull_sim.noise import Noise
from fairhull_sim.random_stories import RANDOM, draw_random
from fairhull_sim.routes import PORTS
from fairhull_sim.scenarios import SCENARIOS, Draw, draw_scenario
from fairhull_sim.sea import hindcast
from fairhull_sim.story import Jump, Story
from fairhull_sim.true_ship import TrueShip
from fairhull_sim.units import DAY_S, HOUR_S, KNOT_M_S, NOON_S, Columns, Floats, bearing_deg, seconds, timestamps

STORIES = SCENARIOS | LIVES | {RANDOM: "anything, in any order"}

_LONGEST_SNAPSHOT_S = 900.0  # rows further apart than this are means over their interval
_PIECE_SAMPLES = 50_000
_FIRST_MMSI = 200_000_001  # 200 is no country's prefix, so these are no real ship's
_REPORT_PIECE_S = 500 * DAY_S


class Voyage:
    """Ship `number` of the fleet with this `seed`, sailing from `start` for ever. Its scenario plays out in `days`.

    Periods run from `since` up to but not including `until`, and by default are those `days`. Readings are dicts
    of numpy columns, under the names and in the units of the monitor's input. Missing is NaN.

    `cleanings` replaces its story's hull cleanings: each is done and recorded at its first port call from that date,
    and changes nothing before it. `drive` is what its crew holds steady; by default it is drawn. `jumps` are added to
    its story. With `worn_paint`, a part of the excess grows with the paint's age and with each cleaning, and only a dry
    dock removes it. With `by_grade`, its noon reports have `fuels`.
    """

    def __init__(
        self,
        scenario: str,
        *,
        number: int = 0,
        seed: int = 0,
        start: datetime,
        days: float,
        cleanings: Iterable[date] | None = None,
        drive: Drive | None = None,
        jumps: Iterable[Jump] = (),
        worn_paint: bool = False,
        by_grade: bool = False,
    ) -> None:
        if scenario not in STORIES:
            raise ValueError(f"unknown scenario {scenario!r}; choose from {', '.join(STORIES)}")
        if drive not in (None, *DRIVES):
            raise ValueError(f"unknown drive {drive!r}; choose from {', '.join(DRIVES)}")
        self.scenario = scenario
        self.id = f"{scenario}-{number + 1}"
        self.name = ship_name(number)
        self.mmsi = _FIRST_MMSI + number
        self.start, self.end = start, start + timedelta(days=days)
        self._noise = noise = Noise(f"{seed}/{number}")
        self.drive = drive or DRIVES[noise.generator("drive").integers(len(DRIVES))]
        draw = Draw(start.timestamp(), days * DAY_S, noise.generator("story"))
        plot = Plot(draw, _draw_story(scenario, draw))
        if worn_paint:
            plot.worn_paint()
        for jump in jumps:
            plot.jump(jump)
        plot.set(by_grade=by_grade)
        self._story = story = plot.story if cleanings is None else without_cleanings(plot.story)
        self._hull = TrueHull(
            draw_design(story.kinds, number, noise.generator("design")), story, noise.generator("hull")
        )
        cleanings_s = self._cleaning_times_s(() if cleanings is None else cleanings)
        self._ship = TrueShip(self._hull, story, noise, start.timestamp(), self.drive, cleanings_s)
        self._sensors = Sensors(self._ship, story, noise)
        self.on_reports = story.on_reports
        self.cleaning_share, self.regrowth = story.cleaning.hull_removed, story.regrowth
        self.cleaning_cost = papers.cleaning_cost(self._hull.design, noise.generator("prices"))
        self._records = papers.Records(self._ship, story, noise, self.cleaning_cost)

    def fleet_entry(self) -> dict[str, Any]:
        """The ship's table in the fleet file: what an owner would know, and nothing of its true curves."""
        entry = {"id": self.id, "name": self.name, "mmsi": self.mmsi, **papers.particulars(self._hull.design)}
        entry["anemometer_height_m"] = self._sensors.anemometer_height_m
        if (due_s := self._story.next_docking_s) is not None:
            entry["next_dry_dock"] = np.datetime64(int(due_s // DAY_S), "D").item()
        if self._story.has_engine_rating:
            entry["mcr_kw"] = round(self._hull.engine_rating_w / 1e3, -1)
        if self._story.constant_rpm:
            entry["controllable_pitch"] = True
        if self._story.has_trial_curves:
            entry["trial_curves"] = self.trial_curves()
        return entry

    def trial_curves(self) -> list[dict[str, Any]]:
        """The yard's curves, whether or not the story puts them in the fleet file."""
        return papers.trial_curves(self._hull, self._noise.generator("sea trial"))

    def log(
        self,
        interval_s: float = 900,
        since: datetime | None = None,
        until: datetime | None = None,
        *,
        with_weather: bool = True,
    ) -> Iterator[Columns]:
        """The data log in pieces of bounded size. Rows over 15 minutes apart are means, and have `period_h`.

        A ship that is `on_reports` gives those instead, and has no AIS or hindcast.
        """
        if self.on_reports:
            yield from self.reports(since, until)
            return
        samples_per_row = max(int(np.ceil(interval_s / _LONGEST_SNAPSHOT_S)), 1)
        before_s = np.arange(1 - samples_per_row, 1) * interval_s / samples_per_row
        for time_s in self._times(interval_s, since, until, NOON_S, _PIECE_SAMPLES // samples_per_row):
            time_s = time_s[self._sensors.is_logging(time_s) & (time_s + before_s[0] >= self.start.timestamp())]
            if len(time_s):
                state = self._ship.state(self._logger_clock_s((time_s[:, None] + before_s).ravel()))
                columns = self._sensors.read(state)
                if with_weather:
                    columns |= hindcast(self._noise, state.time_s, state.sea)
                if samples_per_row > 1:
                    columns = _means(columns, samples_per_row) | {"period_h": np.full(len(time_s), interval_s / HOUR_S)}
                yield self._sent(time_s, columns)

    def reports(self, since: datetime | None = None, until: datetime | None = None) -> Iterator[Columns]:
        """What the crew reports at noon (UTC), at departure and at arrival, each for the time since the last."""
        crew = NoonReports(self._ship, self._sensors, self._story, self._noise)
        since_s, until_s = max(since or self.start, self.start).timestamp(), (until or self.end).timestamp()
        while since_s < until_s:
            time_s, period_s = crew.times_s(since_s, min(since_s + _REPORT_PIECE_S, until_s))
            if len(time_s):
                yield self._sent(time_s, crew.write(time_s, period_s))
            since_s += _REPORT_PIECE_S

    def weather(
        self, interval_s: float = 3600, since: datetime | None = None, until: datetime | None = None
    ) -> Iterator[Columns]:
        """The hindcast along the track. It goes on when the ship's data logger stops."""
        for time_s in () if self.on_reports else self._times(interval_s, since, until):
            track = self._ship.itinerary.track(time_s)
            sea = self._ship.itinerary.sea(time_s, track.lat, track.course_rad, track.following_m_s)
            yield self._sent(time_s, hindcast(self._noise, time_s, sea))

    def ais(
        self, interval_s: float = 3600, since: datetime | None = None, until: datetime | None = None
    ) -> Iterator[Columns]:
        """Position reports at AIS's resolution, out of step with the data log, and with gaps in reception."""
        offset_s = np.floor(self._noise.generator("ais").uniform(0.1, 0.9) * interval_s)
        is_typed = self._story.draught_forgotten is not None
        for time_s in () if self.on_reports else self._times(interval_s, since, until, offset_s):
            time_s = time_s[~self._noise.spells("ais gap", time_s, 2 * DAY_S, 10 * HOUR_S)]
            time_s = time_s[~self._sensors.is_silent(time_s)]
            if len(time_s):
                state = self._ship.state(time_s)
                report = {
                    "lat": state.track.lat.round(5),
                    "lon": state.track.lon.round(5),
                    "sog_kn": (state.sog_m_s / KNOT_M_S).round(1),
                    "cog_deg": bearing_deg(state.track.course_rad),
                    "heading_deg": np.degrees(state.heading_rad).round() % 360,
                    "draught_m": state.track.entered_draught_m if is_typed else state.track.draught_m.round(1),
                }
                yield self._sent(time_s, report)

    def events(self, since: datetime | None = None, until: datetime | None = None) -> Columns:
        """What really happened to the ship, and when. `logged` is false for what the monitor is not told of.

        A dry dock before the data comes with the period that holds `start`. `sensor` is "" where there is none.
        """
        return self._labelled(*self._records.happened(*self._period_s(since, until)))

    def logged(self, since: datetime | None = None, until: datetime | None = None) -> Columns:
        """The events as the office entered them, some under a wrong date or kind, with the monitor's details."""
        return self._labelled(*self._records.entered(*self._period_s(since, until), everything=False))

    def told(self, since: datetime | None = None, until: datetime | None = None) -> Columns:
        """In their place, all that the office could state if asked. What it had not logged rightly has a date alone."""
        return self._labelled(*self._records.entered(*self._period_s(since, until), everything=True))

    def inspected(self, at: datetime) -> Columns:
        """The event of an inspection that is no part of the story, with the columns of `logged`."""
        return self._labelled(*self._records.inspected(at.timestamp()))

    def outline(self) -> list[str]:
        """The story as a short list, for a person to read."""
        design = self._hull.design
        ship = f"{self.id}: {design.type.replace('_', ' ')} of {design.lpp_m:.0f} m that holds its {self.drive}"
        return [ship, *self._records.outline(self.end.timestamp())]

    def port_calls(self, until: datetime | None = None) -> Columns:
        """The ship's stays. `time` is when work is done, or would be, and `port` is a UN/LOCODE."""
        calls = self._ship.itinerary.calls((until or self.end).timestamp())
        arrival_s, work_s, departure_s = np.array([call[:3] for call in calls], dtype=float).reshape(-1, 3).T
        stays = {"arrived_at": timestamps(arrival_s), "departed_at": timestamps(departure_s)}
        return self._labelled(work_s, stays | {"port": np.array([PORTS[call.port].code for call in calls], dtype=str)})

    def truth(self, until: datetime | None = None) -> Columns:
        """For each day at noon: the true values in per cent, and whether the ship sailed for six hours or more."""
        noon_s = self._noons_s(until)
        frozen = {"logger_frozen": (self._logger_clock_s(noon_s) != noon_s).astype(int)}
        return self._ship.truth(noon_s) | frozen | self._ship.other_truth(noon_s)

    def true_power(
        self,
        day: date,
        speed_kn: ArrayLike,
        draught_m: ArrayLike | None = None,
        *,
        head_wind_ms: float = 0.0,
        wave_height_m: float = 0.0,
        wave_period_s: float = 7.0,
        hull_excess_pct: ArrayLike | None = None,
    ) -> Columns:
        """`shaft_power_kw`, `shaft_rpm` and `fuel_t_per_day` without any meter's error. Arrays broadcast.

        In deep water of 15 °C, at the usual trim, with the true wind and the waves from ahead. A date means its noon.
        The draught is by default the design's. `hull_excess_pct` replaces that day's fouling: 0 is the clean hull.
        """
        return self._ship.in_head_seas(
            np.array([seconds(day, NOON_S)]),
            np.asarray(speed_kn, dtype=float) * KNOT_M_S,
            np.asarray(self._hull.design.draught_m if draught_m is None else draught_m, dtype=float),
            (head_wind_ms, wave_height_m, wave_period_s),
            None if hull_excess_pct is None else np.asarray(hull_excess_pct, dtype=float) / 100,
        )

    def hull_excess_under(self, cleanings: Iterable[date], until: datetime | None = None) -> Floats:
        """`hull_excess_pct` for each day of `truth`, had the ship been cleaned at exactly these times and no others.

        Its track and dry docks stay as they are. A date means its first moment.
        """
        return 100 * self._ship.hull_under(self._noons_s(until), self._cleaning_times_s(cleanings))

    def fuel_under(self, cleanings: Iterable[date], until: datetime | None = None) -> Floats:
        """The same for the main engine's true fuel, in tonnes a day, at the speeds and in the weather of the voyage."""
        return self.fuel_with(self.hull_excess_under(cleanings, until), until)

    def fuel_with(self, hull_excess_pct: ArrayLike, until: datetime | None = None) -> Floats:
        """That fuel with any excess of the hull, on each day or on all: 0 is the clean hull."""
        return self._ship.fuel_with_t(self._noons_s(until), np.asarray(hull_excess_pct, dtype=float) / 100)

    def _cleaning_times_s(self, cleanings: Iterable[date]) -> list[float]:
        times_s = sorted({seconds(when) for when in cleanings})
        if times_s and times_s[0] < self.start.timestamp() // DAY_S * DAY_S:
            raise ValueError(f"a cleaning cannot come before the first day, {self.start.date()}")
        return times_s

    def _noons_s(self, until: datetime | None) -> Floats:
        return np.arange(self.start.timestamp() // DAY_S * DAY_S, (until or self.end).timestamp(), DAY_S) + NOON_S

    @cached_property
    def _frozen_spells_s(self) -> list[tuple[float, float]]:
        """Each is put off until the ship is at sea, where it does harm."""
        spells_s = []
        for since_s, until_s in self._story.logger_frozen_s:
            delays_s = np.arange(0, 15 * DAY_S, HOUR_S)
            delay_s = delays_s[np.argmax(self._ship.itinerary.track(since_s + delays_s).stw_m_s > 8 * KNOT_M_S)]
            spells_s.append((since_s + delay_s, until_s + delay_s))
        return spells_s

    def _logger_clock_s(self, time_s: Floats) -> Floats:
        """The moments whose values the logger writes at these times."""
        for since_s, until_s in self._frozen_spells_s:
            time_s = np.where((time_s >= since_s) & (time_s < until_s), since_s, time_s)
        return time_s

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

    def _sent(self, time_s: Floats, columns: Columns) -> Columns:
        """Without the fields that this ship lacks, and with the temperature that its thermometer shows."""
        if "water_temp_c" in columns:
            columns["water_temp_c"] = columns["water_temp_c"] + self._story.thermometer_error_c
        return self._labelled(time_s, {name: columns[name] for name in columns if name not in self._story.lacks})

    def _period_s(self, since: datetime | None, until: datetime | None) -> tuple[float, float]:
        return (since or self.start).timestamp(), (until or self.end).timestamp()

    def _labelled(self, time_s: Floats, columns: Columns) -> Columns:
        return {"time": timestamps(time_s), "ship": np.full(len(time_s), self.id), **columns}


def simulate_fleet(
    ships: int,
    *,
    seed: int = 0,
    start: datetime,
    days: float,
    scenarios: Sequence[str] = tuple(SCENARIOS),
    **options: Any,
) -> list[Voyage]:
    """Ships that take the `scenarios` in turn. A larger fleet begins with the ships of a smaller one.

    The `options` are those of `Voyage`.
    """
    return [
        Voyage(scenarios[number % len(scenarios)], number=number, seed=seed, start=start, days=days, **options)
        for number in range(ships)
    ]


def _draw_story(name: str, draw: Draw) -> Story:
    if name == RANDOM:
        return draw_random(draw)
    return draw_scenario(name, draw) if name in SCENARIOS else draw_life(name, draw)


def _means(columns: Columns, samples_per_row: int) -> Columns:
    """Each row's mean, but the position at its end. Bearings are averaged on the circle."""

    def mean(name: str, samples: Floats) -> Floats:
        if name in ("lat", "lon"):
            return samples[:, -1]
        if name.endswith("_deg") and name != "rudder_deg":
            return bearing_deg(np.angle(np.exp(1j * np.radians(samples)).mean(axis=1)))
        return np.asarray(samples.mean(axis=1).round(2))

    return {name: mean(name, values.reshape(-1, samples_per_row)) for name, values in columns.items()}
