"""When each ship's data arrives, by the clock. The view `ship_contact` judges silence by it."""

import polars as pl

from fairhull.messages import Stream
from fairhull.store import frames
from fairhull.store.database import Connection

_PAUSE = "interval '2 hours'"  # a shorter one could not raise a ship's limit above the least
_SPELLS_KEPT = 30  # a month of daily deliveries, with its weekends
_NOTE = f"""
    WITH heard AS (
        SELECT * FROM json_to_recordset(%(heard)s) AS h(ship text, newest timestamptz, is_newest boolean)
    ), latest AS (
        -- Data that only fills in the past says nothing about whether the ship still sends.
        SELECT ship, since, until, coalesce(until > now() - {_PAUSE}, false) AS goes_on
        FROM heard LEFT JOIN LATERAL (
            SELECT since, until FROM deliveries d WHERE d.ship = heard.ship ORDER BY since DESC LIMIT 1
        ) spell ON true
        WHERE is_newest OR newest > now() - {_PAUSE}
    ), extended AS (
        UPDATE deliveries d SET until = now() FROM latest l
        WHERE (d.ship, d.since) = (l.ship, l.since) AND goes_on AND l.until < now() - interval '1 minute'
    ), begun AS (
        INSERT INTO deliveries SELECT ship, now(), now() FROM latest WHERE NOT goes_on RETURNING ship
    ), dropped AS (
        DELETE FROM deliveries d USING begun WHERE d.ship = begun.ship AND d.since < (
            SELECT since FROM deliveries WHERE ship = begun.ship ORDER BY since DESC OFFSET {_SPELLS_KEPT - 2} LIMIT 1
        )
    )
    SELECT ship FROM heard WHERE newest > latest_present() ORDER BY ship"""


def note(connection: Connection, new: pl.DataFrame, coverage: pl.DataFrame) -> list[str]:
    """Notes that these readings arrive now, and warns of clocks that run ahead. `coverage` is from before them."""
    from_ship = pl.col("stream") != Stream.WEATHER.value
    before = coverage.filter(from_ship).group_by("ship").agg(pl.col("last_at").max())
    heard = new.filter(from_ship).group_by("ship").agg(newest=pl.col("time").max()).join(before, "ship", "left")
    if heard.is_empty():
        return []
    heard = heard.select("ship", "newest", is_newest=(pl.col("newest") > pl.col("last_at")).fill_null(True))
    return [
        f"{ship} has readings that are dated in the future. They are stored, but not shown as the latest. Check the"
        " clock and the time zone of the sender"
        for (ship,) in connection.execute(_NOTE, frames.bind({"heard": heard}))
    ]
