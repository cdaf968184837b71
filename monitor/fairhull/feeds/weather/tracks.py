"""Where the ships were, for the weather there: at their stored positions, and between two of their reports."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from fairhull.batch import TIME
from fairhull.feeds.weather.open_meteo import Position
from fairhull.intake import rules
from fairhull_core.arrays import Floats

if TYPE_CHECKING:
    from fairhull.store.database import Database

SLOT = timedelta(minutes=10)
_PLACE = pl.Schema({"ship": pl.String(), "time": TIME, "lat": pl.Float64(), "lon": pl.Float64()})
_HOUR_US = 3_600_000_000
_SLACK_H = 2  # between a period's start and the previous report, as when the clocks were changed
_OFF_THE_SECOND_US = 500_000  # so as never to contradict the weather at a real fix of the same moment

POSITION_MAX_AGE = timedelta(hours=3)
_LONGEST_PERIOD = timedelta(hours=rules.limits("period_h")[1] + _SLACK_H)
_WINDOW = timedelta(days=100)
_FIXES = """
    SELECT time, lat, lon, period_h FROM readings
    WHERE ship = %(ship)s AND stream IN ('onboard', 'ais') AND lat IS NOT NULL AND lon IS NOT NULL
      AND time >= %(since)s AND time < %(until)s
"""
_FIRST_IN_SLOTS = f"""
    (SELECT DISTINCT ON (slot) time, lat, lon, period_h
     FROM ({_FIXES}) fixes, date_bin(%(slot)s, time, 'epoch') slot
     ORDER BY slot, time, lat, lon)
    UNION {_FIXES} AND period_h IS NOT NULL
    ORDER BY time
"""


class Passages:
    """It remembers each ship's last report, so the size of batches makes no difference."""

    def __init__(self) -> None:
        self._last = _PLACE.to_frame().with_columns(period_h=pl.lit(None, pl.Float64))

    def between_reports(self, readings: pl.DataFrame) -> pl.DataFrame:
        """A place every hour on the great circle from each report to the next, if its period reaches that far back."""
        if "period_h" not in readings.columns or not readings["period_h"].count():
            return _PLACE.to_frame()
        new = readings.select(self._last.columns).cast(self._last.schema).drop_nulls()
        reports = (
            pl.concat([self._last, new]).sort(pl.all()).unique(["ship", "time"], keep="first", maintain_order=True)
        )
        self._last = reports.unique("ship", keep="last")
        hours = (pl.col("time") - pl.col("time_0")).dt.total_microseconds() / _HOUR_US
        places = (
            reports.with_columns(pl.col("time", "lat", "lon").shift().over("ship").name.suffix("_0"))
            .with_columns(hours=hours)
            .filter(pl.col("hours").is_between(1.5, pl.col("period_h") + _SLACK_H))
            .with_columns(hour=pl.int_ranges(1, (pl.col("hours") + 0.5).cast(pl.Int64)))
            .explode("hour")
        )
        share = (places["hour"] / places["hours"]).to_numpy()
        # Between unit vectors, a straight line is even to within 0.1 % over a day's run.
        x, y, z = (1 - share) * unit_vectors(places, "lat_0", "lon_0") + share * unit_vectors(places, "lat", "lon")
        return places.select(
            "ship",
            time=pl.col("time_0") + pl.duration(microseconds=pl.col("hour") * _HOUR_US + _OFF_THE_SECOND_US),
            lat=pl.Series(np.degrees(np.arctan2(z, np.hypot(x, y))).round(5)),
            lon=pl.Series(np.degrees(np.arctan2(y, x)).round(5)),
        )


def unit_vectors(places: pl.DataFrame, lat_column: str, lon_column: str) -> Floats:
    lat, lon = np.radians(places[lat_column].to_numpy()), np.radians(places[lon_column].to_numpy())
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def stored_track(
    database: "Database", ship: str, since: datetime, until: datetime, slot: timedelta = SLOT
) -> Iterator[pl.DataFrame]:
    """The ship's first position in each slot and those of its reports, a stretch at a time."""
    while since < until:
        window = {"ship": ship, "since": since, "until": min(since + _WINDOW, until), "slot": slot}
        if rows := database.query(_FIRST_IN_SLOTS, window):
            yield pl.DataFrame(rows, schema_overrides={"period_h": pl.Float64}).with_columns(
                pl.col("time").dt.convert_time_zone("UTC").cast(TIME), ship=pl.lit(ship)
            )
        since += _WINDOW


def hourly_places(database: "Database", ship: str, since: datetime, until: datetime) -> pl.DataFrame:
    """`time`, `lat` and `lon` of each report, each hour's first position, and the passages for hours without one."""
    start = since - _LONGEST_PERIOD  # the report before the first gives the start of its passage
    (span,) = database.query(
        f"SELECT min(time), max(time) FROM ({_FIXES}) f", {"ship": ship, "since": start, "until": until}
    )
    if not span["min"]:
        return _PLACE.to_frame().drop("ship")
    track = pl.concat(stored_track(database, ship, span["min"], span["max"] + SLOT, timedelta(hours=1)))
    is_report = (pl.col("period_h") > _SLACK_H).fill_null(False)
    passages = Passages().between_reports(track.filter(is_report))
    places = pl.concat([track.sort("time", "lat", "lon"), passages], how="diagonal")
    places = places.filter(is_report | pl.col("time").dt.truncate("1h").is_first_distinct())
    places = places.filter(pl.col("time").is_between(since, until, closed="left"))
    return places.unique("time", keep="first").sort("time").select("time", "lat", "lon")


def stored_weather(
    database: "Database", ship: str, fields: list[str], since: datetime, until: datetime
) -> pl.DataFrame:
    """`time` and these fields, in order of time."""
    from fairhull.store import frames  # reading a file of weather needs no database

    rest = "FROM readings WHERE ship = %(ship)s AND stream = 'weather' AND time BETWEEN %(since)s AND %(until)s"
    schema = {"time": TIME, **dict.fromkeys(fields, pl.Float64())}
    with database.transaction() as connection:
        return frames.select(connection, schema, rest, {"ship": ship, "since": since, "until": until}).sort("time")


def recent_positions(database: "Database", ships: list[str], now: datetime) -> list[Position]:
    """Each ship's last position, unless it is so old that the ship may be in other weather."""
    window = {"since": now - POSITION_MAX_AGE, "until": now + SLOT}
    return [
        Position(ship, row["lat"], row["lon"])
        for ship in ships
        for row in database.query(f"{_FIXES} ORDER BY time DESC LIMIT 1", window | {"ship": ship})
    ]
