"""Sends simulated voyages to a sink: their history first, and then live."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from threading import Event

import polars as pl

from fairhull import messages
from fairhull.batch import READING_SCHEMA, STREAM, Batch
from fairhull.messages import Stream
from fairhull_sim import Voyage
from fairhull_sim.files import frame
from fairhull_sim.periods import Period, live_periods, past_periods
from fairhull_sim.units import Columns

_ROWS_PER_BATCH = 20_000
_HISTORY_AIS_S = 6 * 3600
_LIVE_INTERVAL_S = 5
_LIVE_AIS_S = 60


def start_of_history(days: float) -> datetime:
    """The midnight at least that many days ago."""
    return (datetime.now(UTC) - timedelta(days=days)).replace(hour=0, minute=0, second=0, microsecond=0)


def history(
    voyages: Sequence[Voyage], period: Period, interval_s: float, stop: Event, *, reports: bool = False
) -> Iterator[Batch]:
    """The whole fleet together, in order of time. With `reports`, the ships send noon reports and nothing else."""
    step = timedelta(seconds=interval_s * max(_ROWS_PER_BATCH // len(voyages), 1))
    for part in past_periods(*period, min(step, timedelta(days=60))):
        if stop.is_set():
            return
        yield _batch(voyages, part, interval_s, _HISTORY_AIS_S, reports)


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
