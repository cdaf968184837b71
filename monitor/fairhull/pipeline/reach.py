"""Which stored readings matter to a span of samples, and which samples a late reading can change.

Both questions go to the database only where `shapes` cannot answer them, so a live batch of complete readings
asks nothing, and no answer costs more with a longer history.
"""

from datetime import timedelta

import polars as pl

from fairhull.batch import STREAM
from fairhull.messages import Stream
from fairhull.pipeline import span_math
from fairhull.pipeline.channels import CHANNELS, OWN_REPORTS, REPORTS
from fairhull.pipeline.span_math import TICK
from fairhull.store import readings
from fairhull.store.database import Connection

_CHANNELS = pl.DataFrame(
    [(channel.stream.value, channel.mask, channel.max_age) for channel in (*CHANNELS, OWN_REPORTS, REPORTS)],
    {"stream": STREAM, "mask": pl.Int64(), "max_age": pl.Duration("us")},
    orient="row",
).unique()
_SAMPLED = pl.col("stream") != Stream.WEATHER.value
NEARBY = timedelta(hours=1)  # late readings this close together are redone as one span


def context(connection: Connection, periods: pl.DataFrame, inside: pl.DataFrame, shapes: pl.DataFrame) -> pl.DataFrame:
    """The readings from before each span that can fill a gap in it. `inside` holds the spans' own readings."""
    own_fields = pl.when(pl.col("stream") == Stream.ONBOARD.value).then("fields").otherwise(0)
    sampled = inside.filter(_SAMPLED).select("ship", "time", fields=own_fields).sort("ship", "time")
    always_there = span_math.label(sampled, periods).group_by("ship", "since").agg(pl.col("fields").bitwise_and())
    gaps = (
        always_there.join(shapes.rename({"fields": "sent"}), on="ship")
        .filter(pl.col("sent") & ~pl.col("fields") != 0)
        .join(_CHANNELS, on="stream")
        .filter(pl.col("sent") & pl.col("mask") != 0, pl.col("fields") & pl.col("mask") == 0)
        .group_by("ship", "since", "stream", "mask", "max_age")
        .agg(pl.col("last_at").max())
        .filter(pl.col("last_at") >= pl.col("since") - pl.col("max_age"))
    )
    is_known = pl.col("last_at") < pl.col("since")
    searches = gaps.filter(~is_known).with_columns(
        since=pl.col("since") - pl.col("max_age"), until=pl.col("since") - TICK
    )
    found = searches.select("ship", "stream", time=readings.search(connection, searches, latest=True))
    known = gaps.filter(is_known).select("ship", "stream", time="last_at")
    return readings.at(connection, pl.concat([known, found]).drop_nulls())


def affected(connection: Connection, late: pl.DataFrame, shapes: pl.DataFrame) -> pl.DataFrame:
    """The spans of samples that these readings may change: up to the next reading that supplies the same."""
    if late.is_empty():
        return span_math.NO_SPANS
    runs = span_math.merge(late.select("ship", since="time", until="time"), NEARBY)
    last_in_run = (
        span_math.label(late.sort("ship", "time"), runs)
        .group_by("ship", "stream", "fields", "since")
        .agg(last_at=pl.col("time").max())
    )
    supplied = _by_channel(last_in_run, "since").join(
        _by_channel(shapes).rename({"last_at": "last_ever_at"}), on=["ship", "stream", "mask", "max_age"]
    )
    reaches = supplied.select(
        "ship",
        "stream",
        "mask",
        since=pl.col("last_at") + TICK,
        until=pl.col("last_at") + pl.col("max_age"),
        superseded=pl.col("last_ever_at") > pl.col("last_at"),
    )
    superseded = reaches.filter("superseded")
    next_at = readings.search(connection, superseded, latest=False)
    parts = [runs, reaches.filter(~pl.col("superseded")), span_math.cut(superseded, next_at)[0]]
    last_sampled = shapes.filter(_SAMPLED).group_by("ship").agg(pl.col("last_at").max())
    return span_math.merge(
        pl.concat(part.select(runs.columns) for part in parts)
        .join(last_sampled, on="ship")
        .select("ship", "since", until=pl.min_horizontal("until", "last_at"))
        .filter(pl.col("since") <= pl.col("until"))
    )


def _by_channel(shapes: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return (
        shapes.join(_CHANNELS, on="stream")
        .filter(pl.col("fields") & pl.col("mask") != 0)
        .group_by("ship", "stream", "mask", "max_age", *keys)
        .agg(pl.col("last_at").max())
    )
