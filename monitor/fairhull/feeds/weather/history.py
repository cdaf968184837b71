"""Past weather along the stored tracks, from Open-Meteo's archives.

1. A ship wants weather every hour: at her stored positions, and along the passage between two reports.
2. Hours that have weather already are left out, so a run goes on where the last one stopped.
3. Hours near each other share one place, since a place is one call for any 14 days, and an hour is no cheaper.
4. Up to 50 places go in one request to each product, and are stored together.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl

from fairhull.batch import Batch
from fairhull.feeds.weather import open_meteo
from fairhull.feeds.weather.open_meteo import SOURCE, Poller, Position, TryLaterError
from fairhull.feeds.weather.tracks import hourly_places, stored_weather, unit_vectors
from fairhull.intake.rows import admit
from fairhull.messages import EARLIEST_TIME, LATEST_TIME, Stream

if TYPE_CHECKING:
    from fairhull.store.database import Database


class Product(NamedTuple):
    field: str
    """The one that shows whether a reading has this product's weather."""
    host: str
    api: str
    model: str
    variables: tuple[str, ...]
    since: datetime = EARLIEST_TIME


# Not "best match", which changes its model over the years: a step in the weather would look like a step in the hull.
WIND = Product("wind_speed_ms", "archive-api", "archive", "era5", tuple(open_meteo.WIND_VARIABLES))
PRODUCTS = (
    WIND,
    Product("wave_height_m", "marine-api", "marine", "era5_ocean", ("wave_height", "wave_period", "wave_direction")),
    Product(
        "current_speed_kn",
        "marine-api",
        "marine",
        "meteofrance_currents",
        ("ocean_current_velocity", "ocean_current_direction", "sea_surface_temperature"),
        datetime(2022, 1, 1, tzinfo=UTC),
    ),
)
DELAY = timedelta(days=6)  # ERA5 is added once a day, five days late

_PLACE_SPAN_NM = 32  # so no hour is much further from its place than the 15 nm between the nodes of ERA5's wind
_DAYS_PER_CALL = 14
_PLACES_PER_REQUEST = 50
_NEAR = timedelta(minutes=30)
# A reading is dated just before its position. That tells it from all other weather, so none is ever asked for twice.
_JUST_BEFORE = timedelta(milliseconds=1)
_RETRIES_S = (2, 10)
_LONGEST_WAIT_S = 3600


@dataclass(frozen=True)
class Plan:
    """What one ship lacks."""

    ship: str
    hours: pl.DataFrame
    """`time`, `lat`, `lon`, its `place`, and for each product's field whether it is wanted."""
    all_hours: int
    too_recent: int

    @property
    def calls(self) -> int:
        return sum(self.hours.filter(product.field)["place"].n_unique() for product in PRODUCTS)

    def __str__(self) -> str:
        if not self.all_hours:
            return "no stored position"
        todo = f"{len(self.hours):,} lack weather, which takes {self.calls:,} calls" if self.calls else "nothing to ask"
        later = f". {self.too_recent:,} are too recent for the archive" if self.too_recent else ""
        return f"{self.all_hours:,} hours of track; {todo}{later}"


def plan(database: "Database", ship: str, since: datetime | None = None, before: datetime | None = None) -> Plan:
    since, before = (
        min(max(each, EARLIEST_TIME), LATEST_TIME) for each in (since or EARLIEST_TIME, before or LATEST_TIME)
    )
    hours = hourly_places(database, ship, since, before).with_columns(pl.col("time") - _JUST_BEFORE)
    all_hours, hours = len(hours), hours.filter(pl.col("time") < datetime.now(UTC) - DELAY)
    too_recent = all_hours - len(hours)
    stored = stored_weather(database, ship, [product.field for product in PRODUCTS], since - _NEAR, before + _NEAR)
    hours = hours.join(stored, on="time", how="anti", maintain_order="left")
    for product in PRODUCTS:
        known = stored.drop_nulls(product.field).select("time", known=True)
        nearest = hours.join_asof(known, on="time", strategy="nearest", tolerance=_NEAR)["known"]
        hours = hours.with_columns((nearest.is_null() & (hours["time"] >= product.since)).alias(product.field))
    hours = hours.filter(pl.any_horizontal(product.field for product in PRODUCTS))
    return Plan(ship, hours.with_columns(place=_places(hours)), all_hours, too_recent)


def _places(hours: pl.DataFrame) -> pl.Series:
    """A number for each run of hours that stay near its first, as in port."""
    vectors, least_cosine = unit_vectors(hours, "lat", "lon").T, np.cos(np.radians(_PLACE_SPAN_NM / 60))
    days, firsts, first = _day(hours), [], 0
    for row in range(len(hours)):
        if vectors[row] @ vectors[first] < least_cosine or days[row] - days[first] >= _DAYS_PER_CALL:
            first = row
        firsts.append(first)
    return pl.Series(firsts, dtype=pl.Int64)


def _day(hours: pl.DataFrame) -> list[int]:
    return hours["time"].dt.round("1h").dt.epoch("d").to_list()


def _requests(hours: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Whole places, which together lie within the days of one call."""
    group: list[pl.DataFrame] = []
    for place in hours.partition_by("place"):
        if group and (len(group) == _PLACES_PER_REQUEST or _day(place)[-1] - _day(group[0])[0] >= _DAYS_PER_CALL):
            yield pl.concat(group)
            group = []
        group.append(place)
    if group:
        yield pl.concat(group)


class Archive:
    """Asks within the limits of the free service, and waits where a short wait will do."""

    def __init__(
        self,
        service: Poller,
        on_wait: Callable[[str], None] = lambda _: None,
        sleep: Callable[[float], None] = time.sleep,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._service, self._on_wait, self._sleep, self._clock = service, on_wait, sleep, clock
        self._made: deque[tuple[float, int]] = deque()
        self.calls = 0

    def weather(self, lacking: Plan) -> Iterator[Batch]:
        """Oldest first. Raises TryLaterError when it cannot go on for now."""
        for hours in _requests(lacking.hours):
            hours = hours.with_columns(hour=pl.col("time").dt.round("1h"))
            wanted = [product for product in PRODUCTS if hours[product.field].any()]
            self._wait_for_turn(sum(hours.filter(product.field)["place"].n_unique() for product in wanted))
            found = [self._ask(product, hours.filter(product.field)) for product in wanted]
            rows = hours.select("time", "lat", "lon", wants_wind=WIND.field)
            rows = reduce(lambda left, right: left.join(right, on="time", how="left"), found, rows)
            # There is wind everywhere, so without it the archive has not got this far. A later run asks again.
            is_ready = ~rows["wants_wind"] | rows.get_column(WIND.field, default=pl.Series([None])).is_not_null()
            has_weather = pl.any_horizontal(False, pl.exclude("time", "lat", "lon", "wants_wind").is_not_null())
            rows = rows.filter(is_ready).filter(has_weather).sort("time")
            rows = rows.with_columns(ship=pl.lit(lacking.ship), line=0)
            yield admit(rows, stream=Stream.WEATHER, source=SOURCE, ships=[lacking.ship])

    def _ask(self, product: Product, hours: pl.DataFrame) -> pl.DataFrame:
        """The product's fields for each `time`, from the nearest whole hour at the middle of its place."""
        places = hours.group_by("place", maintain_order=True).agg(pl.col("lat", "lon").get(pl.len() // 2))
        query = {
            "models": product.model,
            "start_date": f"{hours['hour'][0]:%Y-%m-%d}",
            "end_date": f"{hours['hour'][-1]:%Y-%m-%d}",
        }
        positions = [Position("", lat, lon) for _, lat, lon in places.iter_rows()]
        url = self._service.url(product.host, product.api, product.variables, positions, "hourly", **query)
        tables = self._persist(lambda: open_meteo.fetch_hourly(url, len(positions), product.variables), len(positions))
        weather = pl.concat(
            (
                table.with_columns(place=pl.lit(place, pl.Int64))
                for table, place in zip(tables, places["place"], strict=True)
            ),
            how="diagonal",
        ).rename({"time": "hour"})
        weather = weather.unique(["place", "hour"], keep="first")
        return hours.select("time", "place", "hour").join(weather, on=["place", "hour"]).drop("place", "hour")

    def _persist(self, attempt: Callable[[], list[pl.DataFrame]], calls: int) -> list[pl.DataFrame]:
        retries_s = list(_RETRIES_S)
        while True:
            self._made.append((self._clock(), calls))
            self.calls += calls
            try:
                return attempt()
            except TryLaterError as error:
                if not retries_s or error.wait_s > _LONGEST_WAIT_S:
                    raise
                wait_s = retries_s.pop(0)
                self._wait(error.wait_s if error.is_limit else wait_s, str(error))

    def _wait_for_turn(self, calls: int) -> None:
        if not self._service.is_free_service:
            return
        if self.calls + calls > open_meteo.CALLS_PER_DAY:
            raise TryLaterError(f"{self.calls:,} calls were made, and the free service allows 10,000 a day", 86_400)
        for window_s, most in ((3600, open_meteo.CALLS_PER_HOUR), (60, open_meteo.CALLS_PER_MINUTE)):
            total = calls
            for made_s, count in reversed(self._made):
                if (total := total + count) > most:
                    self._wait(made_s + window_s - self._clock(), "the free service's limit is near")
                    break

    def _wait(self, seconds: float, why: str) -> None:
        if seconds > 0:
            self._on_wait(
                f"{why}. Waiting {seconds / 60:.0f} min" if seconds > 90 else f"{why}. Waiting {seconds:.0f} s"
            )
            self._sleep(seconds)
