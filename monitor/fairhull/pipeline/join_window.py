"""Which stored readings matter to a span of samples, and which samples a late reading can change.

Both questions go to the database only where the streams' coverage cannot answer them, so a live batch of complete
readings asks nothing, and no answer costs more with a longer history.

A reading that is a mean over a period rests on all AIS and weather of that period, and leaves no room there for
samples from AIS. A ship that sends no periods, or neither AIS nor weather, costs no query for this.
"""

from datetime import timedelta

import polars as pl

from fairhull.batch import NO_READINGS, STREAM, TIME
from fairhull.messages import Stream
from fairhull.pipeline import span_math
from fairhull.pipeline.channels import (
    CHANNELS,
    LONGEST_PERIOD,
    MEAN_REACH,
    OWN_REPORTS,
    PERIOD,
    REACH_PER_PERIOD,
    REPORT,
    REPORTS,
    SHORT_PERIOD,
)
from fairhull.pipeline.span_math import NO_SPANS, TICK
from fairhull.store import readings, spans
from fairhull.store.database import Connection

_CHANNELS = pl.DataFrame(
    [(channel.stream.value, channel.mask, channel.max_age) for channel in (*CHANNELS, OWN_REPORTS, REPORTS)],
    {"stream": STREAM, "mask": pl.Int64(), "max_age": pl.Duration("us")},
    orient="row",
).unique()
_SAMPLED = pl.col("stream") != Stream.WEATHER.value
NEARBY = timedelta(hours=1)  # late readings this close together are redone as one span


def context(
    connection: Connection, periods: pl.DataFrame, inside: pl.DataFrame, coverage: pl.DataFrame
) -> pl.DataFrame:
    """The readings from before each span that can fill a gap in it. `inside` holds the spans' own readings."""
    own_fields = pl.when(pl.col("stream") == Stream.ONBOARD.value).then("fields").otherwise(0)
    sampled = inside.filter(_SAMPLED).select("ship", "time", fields=own_fields).sort("ship", "time")
    always_there = span_math.label(sampled, periods).group_by("ship", "since").agg(pl.col("fields").bitwise_and())
    gaps = (
        always_there.join(coverage.rename({"fields": "sent"}), on="ship")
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


def affected(connection: Connection, late: pl.DataFrame, coverage: pl.DataFrame) -> pl.DataFrame:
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
        _by_channel(coverage).rename({"last_at": "last_ever_at"}), on=["ship", "stream", "mask", "max_age"]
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
    last_sampled = coverage.filter(_SAMPLED).group_by("ship").agg(pl.col("last_at").max())
    return span_math.merge(
        pl.concat(part.select(runs.columns) for part in parts)
        .join(last_sampled, on="ship")
        .select("ship", "since", until=pl.min_horizontal("until", "last_at"))
        .filter(pl.col("since") <= pl.col("until"))
    )


def _by_channel(coverage: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return (
        coverage.join(_CHANNELS, on="stream")
        .filter(pl.col("fields") & pl.col("mask") != 0)
        .group_by("ship", "stream", "mask", "max_age", *keys)
        .agg(pl.col("last_at").max())
    )


_ROUNDING = timedelta(milliseconds=1)  # hours become times in three places, which need not round alike
_LENGTH = pl.duration(microseconds=(pl.col("period_h") * 3.6e9).cast(pl.Int64)) + _ROUNDING
_IS_AIS = pl.col("stream") == Stream.AIS.value
_LEAST_REACH = {channel.stream: channel.max_age for channel in CHANNELS if channel.is_averaged}


def longest_period(coverage: pl.DataFrame) -> timedelta:
    """No reading of this coverage has a longer one."""
    if not (coverage["fields"] & PERIOD).max():
        return timedelta()
    return LONGEST_PERIOD if (coverage["fields"] & REPORT).max() else SHORT_PERIOD


def period_context(
    connection: Connection, periods: pl.DataFrame, inside: pl.DataFrame, coverage: pl.DataFrame
) -> pl.DataFrame:
    """The AIS and weather from before each span that its means rest on, and the later means that reach back into it."""
    found = [NO_READINGS]
    if inside["period_h"].count():
        means = span_math.label(inside.select("ship", "time", "period_h").drop_nulls().sort("ship", "time"), periods)
        for stream, least in _LEAST_REACH.items():
            reach = (_LENGTH * REACH_PER_PERIOD).clip(least, MEAN_REACH)
            before = means.select("ship", since=pl.col("time") - _LENGTH - reach, until=pl.col("since") - TICK)
            wanted = span_math.merge(_where_sent(before, coverage, stream))
            found.append(readings.within(connection, wanted.with_columns(stream=pl.lit(stream.value))))
    if longest_period(coverage):
        with_ais = periods.join(inside.filter(_IS_AIS), on="ship", how="semi")
        found.append(readings.at(connection, _later_means(connection, with_ais, coverage, _ROUNDING)))
    return pl.concat(found)


def means_over(connection: Connection, late: pl.DataFrame, coverage: pl.DataFrame) -> pl.DataFrame:
    """The spans of later means that these late AIS and weather readings may count in."""
    if not longest_period(coverage):
        return NO_SPANS
    points = late.filter(pl.col("stream") != Stream.ONBOARD.value).select("ship", since="time", until="time")
    means = _later_means(connection, span_math.merge(points, NEARBY), coverage, MEAN_REACH + _ROUNDING)
    return span_math.merge(means.select("ship", since="time", until="time"), NEARBY)


def ais_samples(connection: Connection, new: pl.DataFrame, coverage: pl.DataFrame) -> pl.DataFrame:
    """The spans of the samples that AIS has made in the periods of these new readings."""
    if not new["period_h"].count():
        return NO_SPANS
    schema = {"ship": pl.String(), "time": TIME}
    made = spans.select(connection, "samples", schema, left_to_ais(new, coverage), "strpos(flags, 'ais_only') > 0")
    return span_math.merge(made.select("ship", since="time", until="time"), NEARBY)


def left_to_ais(means: pl.DataFrame, coverage: pl.DataFrame) -> pl.DataFrame:
    """The readings' periods, where AIS might make samples but for them."""
    periods = means.drop_nulls("period_h").select("ship", since=pl.col("time") - _LENGTH, until="time")
    return span_math.merge(_where_sent(periods, coverage, Stream.AIS))


def _where_sent(periods: pl.DataFrame, coverage: pl.DataFrame, stream: Stream) -> pl.DataFrame:
    """The spans, up to the ship's last reading of a stream."""
    last = coverage.filter(stream=stream.value).group_by("ship").agg(pl.col("last_at").max())
    cut = periods.join(last, on="ship").select("ship", "since", until=pl.min_horizontal("until", "last_at"))
    return cut.filter(pl.col("since") <= pl.col("until"))


def _later_means(
    connection: Connection, periods: pl.DataFrame, coverage: pl.DataFrame, grace: timedelta
) -> pl.DataFrame:
    """The moments of the readings after each span whose period had begun by `grace` after its end."""
    longest = pl.when(pl.col("fields") & REPORT != 0).then(LONGEST_PERIOD).otherwise(SHORT_PERIOD)
    searches = (
        periods.join(coverage.filter(pl.col("fields") & PERIOD != 0), on="ship")
        .group_by("ship", since=pl.col("until") + TICK)
        .agg(until=pl.min_horizontal(pl.col("until") + longest + grace, "last_at").max())
        .filter(pl.col("since") <= pl.col("until"))
    )
    return readings.means_begun(connection, searches, grace)
