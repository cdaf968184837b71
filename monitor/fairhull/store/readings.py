"""The stored readings, and their streams' coverage: when each ship last sent each combination of fields.

The coverage is in the table `shapes`, under which name released backups hold it.
"""

from datetime import timedelta

import polars as pl

from fairhull.batch import MOMENT, NO_READINGS, READING_SCHEMA, STREAM, TIME
from fairhull.messages import READING_STREAMS
from fairhull.store import frames, spans
from fairhull.store.database import Connection

COVERAGE_SCHEMA = pl.Schema({"ship": pl.String(), "stream": STREAM, "fields": pl.Int64(), "last_at": TIME})
_STREAMS = pl.DataFrame({"stream": READING_STREAMS}, {"stream": STREAM})
_OF_STREAM = "stream = span.of"
_SPANS_PER_QUERY = 1000
_SEARCHES_PER_DAY = 20  # more than the join asks for, and fewer than an hourly file repeats


def add(connection: Connection, readings: pl.DataFrame) -> None:
    """`readings` are new, and have their `fields` mask."""
    if readings.is_empty():
        return
    frames.insert_exact(connection, "readings", readings)
    connection.execute(
        """INSERT INTO shapes
           SELECT * FROM json_to_recordset(%(shapes)s) AS s(ship text, stream text, fields bigint, last_at timestamptz)
           ON CONFLICT (ship, stream, fields) DO UPDATE SET last_at = greatest(shapes.last_at, excluded.last_at)""",
        frames.bind({"shapes": coverage_of(readings)}),
    )


def coverage_of(readings: pl.DataFrame) -> pl.DataFrame:
    return readings.group_by("ship", "stream", "fields").agg(last_at=pl.col("time").max())


def stream_coverage(connection: Connection, ships: list[str]) -> pl.DataFrame:
    return frames.select(connection, COVERAGE_SCHEMA, "FROM shapes WHERE ship = ANY(%(ships)s)", {"ships": ships})


def at(connection: Connection, keys: pl.DataFrame) -> pl.DataFrame:
    """The readings with these (ship, stream, time)."""
    if keys.is_empty():
        return NO_READINGS
    wanted = keys.select(MOMENT).unique()
    # Each search of a compressed chunk unpacks up to 1,000 rows, so a day with many of them is read in one.
    day = ["ship", "stream", pl.col("time").dt.date().alias("day")]
    is_crowded = wanted.select(pl.len().over(day) > _SEARCHES_PER_DAY).to_series()
    points = wanted.filter(~is_crowded).select("ship", "stream", since="time", until="time")
    if not is_crowded.any():
        return _within_many(connection, points)
    days = wanted.filter(is_crowded).group_by(day).agg(since=pl.col("time").min(), until=pl.col("time").max())
    return _within_many(connection, pl.concat([points, days.drop("day")])).join(wanted, on=MOMENT, how="semi")


def _within_many(connection: Connection, periods: pl.DataFrame) -> pl.DataFrame:
    """A query holds each span against every chunk between its first and its last, so years take several."""
    parts = periods.sort("since").iter_slices(_SPANS_PER_QUERY)
    return pl.concat(within(connection, part) for part in parts)


def within(connection: Connection, periods: pl.DataFrame) -> pl.DataFrame:
    return spans.select(connection, "readings", READING_SCHEMA, _by_stream(periods), _OF_STREAM)


def _by_stream(periods: pl.DataFrame) -> pl.DataFrame:
    return periods if "stream" in periods.columns else periods.join(_STREAMS, how="cross")


def delete(connection: Connection, periods: pl.DataFrame) -> int:
    removed = spans.delete(connection, "readings", _by_stream(periods))
    _update_shapes(connection, periods)
    return removed


def delete_at(connection: Connection, keys: pl.DataFrame) -> None:
    """The readings with these (ship, stream, time). As in `spans.delete`, the bounds are constants."""
    time = pl.col("time")
    weeks = keys.group_by("ship", "stream", time.dt.truncate("1w")).agg(since=time.min(), until=time.max(), times=time)
    connection.cursor().executemany(
        """DELETE FROM readings WHERE ship = %(ship)s AND stream = %(stream)s
                                  AND time BETWEEN %(since)s AND %(until)s AND time = ANY(%(times)s)""",
        weeks.iter_rows(named=True),
    )
    _update_shapes(connection, weeks.select(*spans.SPAN_SCHEMA))


def _update_shapes(connection: Connection, periods: pl.DataFrame) -> None:
    """The last reading of a shape may have been among those that were deleted in these spans."""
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
