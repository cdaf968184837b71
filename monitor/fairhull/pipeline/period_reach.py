"""What `reach` asks, for readings that are means over a period.

Such a reading rests on all AIS and weather of its period, and leaves no room there for samples from AIS. A ship that
sends no periods, or neither AIS nor weather, costs no query.
"""

from datetime import timedelta

import polars as pl

from fairhull.batch import NO_READINGS, TIME
from fairhull.messages import Stream
from fairhull.pipeline import span_math
from fairhull.pipeline.channels import (
    CHANNELS,
    LONGEST_PERIOD,
    MEAN_REACH,
    PERIOD,
    REACH_PER_PERIOD,
    REPORT,
    SHORT_PERIOD,
)
from fairhull.pipeline.reach import NEARBY
from fairhull.pipeline.span_math import NO_SPANS, TICK
from fairhull.store import readings, spans
from fairhull.store.database import Connection

_ROUNDING = timedelta(milliseconds=1)  # hours become times in three places, which need not round alike
_LENGTH = pl.duration(microseconds=(pl.col("period_h") * 3.6e9).cast(pl.Int64)) + _ROUNDING
_IS_AIS = pl.col("stream") == Stream.AIS.value
_LEAST_REACH = {channel.stream: channel.max_age for channel in CHANNELS if channel.is_averaged}


def longest_period(shapes: pl.DataFrame) -> timedelta:
    """No reading of these shapes has a longer one."""
    if not (shapes["fields"] & PERIOD).max():
        return timedelta()
    return LONGEST_PERIOD if (shapes["fields"] & REPORT).max() else SHORT_PERIOD


def context(connection: Connection, periods: pl.DataFrame, inside: pl.DataFrame, shapes: pl.DataFrame) -> pl.DataFrame:
    """The AIS and weather from before each span that its means rest on, and the later means that reach back into it."""
    found = [NO_READINGS]
    if inside["period_h"].count():
        means = span_math.label(inside.select("ship", "time", "period_h").drop_nulls().sort("ship", "time"), periods)
        for stream, least in _LEAST_REACH.items():
            reach = (_LENGTH * REACH_PER_PERIOD).clip(least, MEAN_REACH)
            before = means.select("ship", since=pl.col("time") - _LENGTH - reach, until=pl.col("since") - TICK)
            wanted = span_math.merge(_where_sent(before, shapes, stream))
            found.append(readings.within(connection, wanted.with_columns(stream=pl.lit(stream.value))))
    if longest_period(shapes):
        with_ais = periods.join(inside.filter(_IS_AIS), on="ship", how="semi")
        found.append(readings.at(connection, _later_means(connection, with_ais, shapes, _ROUNDING)))
    return pl.concat(found)


def means_over(connection: Connection, late: pl.DataFrame, shapes: pl.DataFrame) -> pl.DataFrame:
    """The spans of later means that these late AIS and weather readings may count in."""
    if not longest_period(shapes):
        return NO_SPANS
    points = late.filter(pl.col("stream") != Stream.ONBOARD.value).select("ship", since="time", until="time")
    means = _later_means(connection, span_math.merge(points, NEARBY), shapes, MEAN_REACH + _ROUNDING)
    return span_math.merge(means.select("ship", since="time", until="time"), NEARBY)


def ais_samples(connection: Connection, new: pl.DataFrame, shapes: pl.DataFrame) -> pl.DataFrame:
    """The spans of the samples that AIS has made in the periods of these new readings."""
    if not new["period_h"].count():
        return NO_SPANS
    schema = {"ship": pl.String(), "time": TIME}
    made = spans.select(connection, "samples", schema, left_to_ais(new, shapes), "strpos(flags, 'ais_only') > 0")
    return span_math.merge(made.select("ship", since="time", until="time"), NEARBY)


def left_to_ais(means: pl.DataFrame, shapes: pl.DataFrame) -> pl.DataFrame:
    """The readings' periods, where AIS might make samples but for them."""
    periods = means.drop_nulls("period_h").select("ship", since=pl.col("time") - _LENGTH, until="time")
    return span_math.merge(_where_sent(periods, shapes, Stream.AIS))


def _where_sent(periods: pl.DataFrame, shapes: pl.DataFrame, stream: Stream) -> pl.DataFrame:
    """The spans, up to the ship's last reading of a stream."""
    last = shapes.filter(stream=stream.value).group_by("ship").agg(pl.col("last_at").max())
    cut = periods.join(last, on="ship").select("ship", "since", until=pl.min_horizontal("until", "last_at"))
    return cut.filter(pl.col("since") <= pl.col("until"))


def _later_means(connection: Connection, periods: pl.DataFrame, shapes: pl.DataFrame, grace: timedelta) -> pl.DataFrame:
    """The moments of the readings after each span whose period had begun by `grace` after its end."""
    longest = pl.when(pl.col("fields") & REPORT != 0).then(LONGEST_PERIOD).otherwise(SHORT_PERIOD)
    searches = (
        periods.join(shapes.filter(pl.col("fields") & PERIOD != 0), on="ship")
        .group_by("ship", since=pl.col("until") + TICK)
        .agg(until=pl.min_horizontal(pl.col("until") + longest + grace, "last_at").max())
        .filter(pl.col("since") <= pl.col("until"))
    )
    return readings.means_begun(connection, searches, grace)
