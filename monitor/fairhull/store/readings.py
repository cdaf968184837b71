"""The stored readings, and `shapes`, the summary of what each ship sends."""

from datetime import timedelta

import polars as pl

from fairhull.batch import READING_SCHEMA, STREAM, TIME
from fairhull.messages import READING_STREAMS
from fairhull.store import frames, spans
from fairhull.store.database import Connection

SHAPE_SCHEMA = pl.Schema({"ship": pl.String(), "stream": STREAM, "fields": pl.Int64(), "last_at": TIME})
_STREAMS = pl.DataFrame({"stream": READING_STREAMS}, {"stream": STREAM})
_OF_STREAM = "stream = span.of"


def add(connection: Connection, readings: pl.DataFrame) -> None:
    """`readings` are new, and have their `fields` mask."""
    frames.insert_exact(connection, "readings", readings)
    connection.execute(
        """INSERT INTO shapes
           SELECT * FROM json_to_recordset(%(shapes)s) AS s(ship text, stream text, fields bigint, last_at timestamptz)
           ON CONFLICT (ship, stream, fields) DO UPDATE SET last_at = greatest(shapes.last_at, excluded.last_at)""",
        frames.bind({"shapes": shapes_of(readings)}),
    )


def shapes_of(readings: pl.DataFrame) -> pl.DataFrame:
    return readings.group_by("ship", "stream", "fields").agg(last_at=pl.col("time").max())


def shapes(connection: Connection, ships: list[str]) -> pl.DataFrame:
    return frames.select(connection, SHAPE_SCHEMA, "FROM shapes WHERE ship = ANY(%(ships)s)", {"ships": ships})


def at(connection: Connection, keys: pl.DataFrame) -> pl.DataFrame:
    """The readings with these (ship, stream, time)."""
    return within(connection, moments(keys))


def moments(keys: pl.DataFrame) -> pl.DataFrame:
    return keys.select("ship", "stream", since="time", until="time").unique()


def within(connection: Connection, periods: pl.DataFrame) -> pl.DataFrame:
    return spans.select(connection, "readings", READING_SCHEMA, _by_stream(periods), _OF_STREAM)


def _by_stream(periods: pl.DataFrame) -> pl.DataFrame:
    return periods if "stream" in periods.columns else periods.join(_STREAMS, how="cross")


def delete(connection: Connection, periods: pl.DataFrame) -> int:
    """Of each span's `stream`, or of all. Also updates `shapes`, where the last reading of a shape goes."""
    removed = spans.delete(connection, "readings", _by_stream(periods), _OF_STREAM)
    connection.execute(
        f"""WITH outdated AS (
                DELETE FROM shapes USING {spans.SPANS}
                WHERE ship = span.id AND last_at BETWEEN span.since AND span.until
                RETURNING shapes.*)
            INSERT INTO shapes
            SELECT ship, stream, fields, time FROM outdated o, LATERAL (
                SELECT time FROM readings r WHERE (r.ship, r.stream, r.fields) = (o.ship, o.stream, o.fields)
                ORDER BY time DESC LIMIT 1) last""",
        spans.parameters(periods),
    )
    return removed


def means_begun(connection: Connection, periods: pl.DataFrame, grace: timedelta) -> pl.DataFrame:
    """The moments of the readings in each span whose period had begun by `grace` after the span's start."""
    begun = f"stream = 'onboard' AND time - period_h * interval '1 hour' <= span.since + '{grace.total_seconds()} s'"
    return spans.select(connection, "readings", {"ship": pl.String(), "stream": STREAM, "time": TIME}, periods, begun)


def reading_after(connection: Connection, periods: pl.DataFrame, rows: int) -> pl.Series:
    """For each span, the time by which one of the ship's streams has had more than `rows` readings; else null."""
    per_stream = [
        spans.row_after(connection, "readings", periods.with_columns(stream=pl.lit(stream.value)), rows, _OF_STREAM)
        for stream in READING_STREAMS
    ]
    return pl.select(pl.min_horizontal(per_stream)).to_series()


def search(connection: Connection, searches: pl.DataFrame, *, latest: bool) -> pl.Series:
    """For each (ship, stream, since, until, mask), the time of the latest or first reading with any of those fields."""
    if searches.is_empty():
        return pl.Series("time", [], TIME)
    order = "DESC" if latest else "ASC"
    found = f"""SELECT time FROM readings WHERE {spans.IN_SPAN} AND {_OF_STREAM} AND fields & span.mask <> 0
                ORDER BY time {order} LIMIT 1"""
    rest = f"FROM {spans.SPANS} LEFT JOIN LATERAL ({found}) found ON true"
    records = searches.select("ship", "stream", "since", "until", "mask")
    return frames.select(connection, {"id": pl.String(), "time": TIME}, rest, spans.parameters(records))["time"]
