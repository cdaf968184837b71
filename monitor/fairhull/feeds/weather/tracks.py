"""The stored positions for which weather is wanted."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import polars as pl

from fairhull.batch import TIME
from fairhull.feeds.weather.grids import SLOT
from fairhull.feeds.weather.poller import Position
from fairhull.store.database import Database

POSITION_MAX_AGE = timedelta(hours=3)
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


def stored_track(database: Database, ship: str, since: datetime, until: datetime) -> Iterator[pl.DataFrame]:
    """The ship's first position in each slot and those of its reports, a stretch at a time."""
    while since < until:
        window = {"ship": ship, "since": since, "until": min(since + _WINDOW, until), "slot": SLOT}
        if rows := database.query(_FIRST_IN_SLOTS, window):
            yield pl.DataFrame(rows, schema_overrides={"period_h": pl.Float64}).with_columns(
                pl.col("time").dt.convert_time_zone("UTC").cast(TIME), ship=pl.lit(ship)
            )
        since += _WINDOW


def recent_positions(database: Database, ships: list[str], now: datetime) -> list[Position]:
    """Each ship's last position, unless it is so old that the ship may be in other weather."""
    window = {"since": now - POSITION_MAX_AGE, "until": now + SLOT}
    return [
        Position(ship, row["lat"], row["lon"])
        for ship in ships
        for row in database.query(f"{_FIXES} ORDER BY time DESC LIMIT 1", window | {"ship": ship})
    ]
