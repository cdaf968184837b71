"""Sends simulated voyages to a sink: their history first, and then live, and the demo's fleet."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import takewhile
from threading import Event
from typing import Any

import polars as pl

from fairhull import messages
from fairhull.batch import READING_SCHEMA, STREAM, Batch
from fairhull.feeds.replay import pace
from fairhull.fleet import Ship
from fairhull.messages import Stream
from fairhull_sim import Jump, Voyage, simulate_fleet
from fairhull_sim.files import frame
from fairhull_sim.units import Columns

Period = tuple[datetime, datetime]

_ROWS_PER_BATCH = 20_000
_HISTORY_AIS_S = 6 * 3600
_LIVE_INTERVAL_S = 5
_LIVE_AIS_S = 60


def start_of_history(days: float) -> datetime:
    """The midnight at least that many days ago."""
    return (datetime.now(UTC) - timedelta(days=days)).replace(hour=0, minute=0, second=0, microsecond=0)


def past_periods(since: datetime, until: datetime, step: timedelta) -> Iterator[Period]:
    while since < until:
        yield since, min(since + step, until)
        since += step


def live_periods(since: datetime, every_s: float, stop: Event) -> Iterator[Period]:
    """The time that has passed since the last period, until `stop` is set. None reaches into the future."""
    while not stop.wait(every_s):
        now = datetime.now(UTC)
        # After a laptop has slept, the gap comes in pieces of bounded size.
        yield from past_periods(since, now, timedelta(hours=1))
        since = max(since, now)


def history(
    voyages: Sequence[Voyage], period: Period, interval_s: float, stop: Event, *, reports: bool = False
) -> Iterator[Batch]:
    """The whole fleet together, in order of time. With `reports`, the ships send noon reports and nothing else."""
    step = timedelta(seconds=interval_s * max(_ROWS_PER_BATCH // len(voyages), 1))
    for part in past_periods(*period, min(step, timedelta(days=60))):
        if stop.is_set():
            return
        yield _batch(voyages, part, interval_s, _HISTORY_AIS_S, reports)


def paced(batches: Iterable[Batch], rate: float, stop: Event) -> Iterator[Batch]:
    """At `rate` times real time, until `stop` is set."""
    due = takewhile(lambda _: not stop.is_set(), pace(([batch] for batch in batches), rate))
    return map(Batch.merge, due)


def live(voyages: Sequence[Voyage], since: datetime, stop: Event, *, reports: bool = False) -> Iterator[Batch]:
    for period in live_periods(since, _LIVE_INTERVAL_S, stop):
        yield _batch(voyages, period, _LIVE_INTERVAL_S, _LIVE_AIS_S, reports)


def _batch(
    voyages: Sequence[Voyage], period: Period, log_interval_s: float, ais_interval_s: float, reports: bool
) -> Batch:
    since, until = period
    frames = [READING_SCHEMA.to_frame()]
    events = []
    for voyage in voyages:
        if reports:
            frames += _frames(Stream.ONBOARD, voyage.reports(since, until))
        else:
            frames += _frames(Stream.ONBOARD, voyage.log(log_interval_s, since, until, with_weather=False))
            frames += _frames(Stream.AIS, voyage.ais(ais_interval_s, since, until))
            frames += _frames(Stream.WEATHER, voyage.weather(since=since, until=until))
        events += [messages.Event(**row) for row in frame(voyage.logged(since, until)).iter_rows(named=True)]
    return Batch(pl.concat(frames, how="diagonal"), events)


def _frames(stream: Stream, pieces: Iterable[Columns]) -> list[pl.DataFrame]:
    return [frame(piece).with_columns(stream=pl.lit(stream.value, STREAM)) for piece in pieces]


# New ships go at the end: a database kept from an earlier release holds the first ones.
_WITH_DATA_LOGS = ("steady", "cleaned", "idle", "log-drift", "clean", "unlogged", "joins-fouled")
_SEED = 1
_STORY_DAYS = 440  # so that a year of history ends soon after the cleanings
_FRESH_FROM_DOCK = ("steady", "cleaned", "idle", "clean")
_DOCKING_INTERVAL = timedelta(days=913)  # two dockings in five years
# The net is caught before the live part begins, since a jump is told from weather only after an hour or two of data.
_NET_BEFORE, _NET_HOURS, _NET_SIZE = timedelta(hours=1.5), 6, 0.3
_TANKERS_WARRANTIES = [  # at eco speed and at full speed, as the clean ship performs
    {"loading": "laden", "speed_kn": 13, "fuel_t_per_day": 27},
    {"loading": "laden", "speed_kn": 14, "fuel_t_per_day": 34},
    {"loading": "ballast", "speed_kn": 12.5, "fuel_t_per_day": 22},
    {"loading": "ballast", "speed_kn": 14, "fuel_t_per_day": 33},
]


class _OnAisAlone(Voyage):
    def log(self, *arguments: Any, **options: Any) -> Iterator[Columns]:
        return iter(())


class _SisterOnNoonReports(Voyage):
    """The same design as the fleet's first ship."""

    def __init__(self, sister: Voyage) -> None:
        super().__init__("clean", seed=_SEED, start=sister.start, days=_STORY_DAYS, drive="rpm")
        self.id, self.name, self._sister_id = "noon-reports-8", "Amber Plover", sister.id

    def fleet_entry(self) -> dict[str, Any]:
        return super().fleet_entry() | {"mmsi": None, "sister_of": self._sister_id}

    def log(
        self, interval_s: float = 0, since: datetime | None = None, until: datetime | None = None, **options: Any
    ) -> Iterator[Columns]:
        return self.reports(since, until)

    def ais(self, *arguments: Any, **options: Any) -> Iterator[Columns]:
        return iter(())

    weather = ais


def demo_fleet(start: datetime) -> list[Voyage]:
    fleet = simulate_fleet(len(_WITH_DATA_LOGS), seed=_SEED, start=start, days=_STORY_DAYS, scenarios=_WITH_DATA_LOGS)
    tracked = _OnAisAlone("clean", number=8, seed=_SEED, start=start, days=_STORY_DAYS)
    tracked.id = "ais-alone-9"
    return [*fleet, _SisterOnNoonReports(fleet[0]), tracked]


def with_a_net(fleet: list[Voyage], now: datetime) -> list[Voyage]:
    """The fleet, with a net in one propeller: the one in the least wind, among those measured on the open sea."""
    jump, candidates = Jump(now - _NET_BEFORE, _NET_SIZE, "net", _NET_HOURS), {}
    for number, usual in enumerate(fleet[: len(_WITH_DATA_LOGS)]):
        caught = Voyage(usual.scenario, number=number, seed=_SEED, start=usual.start, days=_STORY_DAYS, jumps=[jump])
        if "excluded_period" in caught.events(until=jump.at + timedelta(seconds=1))["kind"]:
            for log in caught.log(900, jump.at, now):
                if (log["shaft_power_kw"] > 0).sum() == _NET_BEFORE // timedelta(seconds=900):
                    candidates[caught] = log["wind_speed_ms"].max()
    chosen = min(candidates, key=candidates.__getitem__, default=None)
    return [chosen if chosen and chosen.id == voyage.id else voyage for voyage in fleet]


def as_ship(voyage: Voyage) -> Ship:
    """With what its owner knows of the next dry dock, the price of a cleaning, and the charter."""
    entry = voyage.fleet_entry() | {"costs": {"cleaning_cost": voyage.cleaning_cost}}
    if voyage.scenario in _FRESH_FROM_DOCK:
        entry["next_dry_dock"] = (voyage.start + _DOCKING_INTERVAL).date()
    if voyage.scenario == "cleaned":
        entry["charters"] = [{"from": voyage.start.date(), "hire_per_day": 22_000, "warranties": _TANKERS_WARRANTIES}]
    return Ship.model_validate(entry)


def dry_docks(fleet: list[Voyage]) -> list[messages.Event]:
    """Ships that begin clean, and whose owner recorded the dry dock. The others have no such event."""
    return [
        messages.Event(ship=voyage.id, time=voyage.start - timedelta(days=1), kind="dry_dock")
        for voyage in fleet
        if voyage.scenario in _FRESH_FROM_DOCK
    ]
