"""Arithmetic on spans: frames of (ship, since, until), both ends inclusive."""

from collections.abc import Mapping
from datetime import datetime, timedelta

import polars as pl

from fairhull.store.spans import SPAN_SCHEMA

TICK = timedelta(microseconds=1)
NO_SPANS = SPAN_SCHEMA.to_frame()


def one(ship: str, since: datetime, until: datetime) -> pl.DataFrame:
    return pl.DataFrame([(ship, since, until)], SPAN_SCHEMA, orient="row")


def around(rows: pl.DataFrame) -> pl.DataFrame:
    """For each ship, the span from her first row to her last."""
    return rows.group_by("ship").agg(since=pl.col("time").min(), until=pl.col("time").max())


def merge(spans: pl.DataFrame, gap: timedelta = TICK) -> pl.DataFrame:
    """Sorted, with the spans that overlap or lie within `gap` of each other made one."""
    reached = pl.col("until").cum_max().shift().over("ship")
    starts_anew = (pl.col("since") > reached + gap).fill_null(True)
    return (
        spans.sort("ship", "since")
        .with_columns(run=starts_anew)
        .group_by(pl.col("run").cum_sum(), maintain_order=True)
        .agg(pl.col("ship").first(), pl.col("since").min(), pl.col("until").max())
        .drop("run")
    )


def not_before(spans: pl.DataFrame, starts: Mapping[str, datetime | None]) -> pl.DataFrame:
    """Without what lies before each ship's start."""
    start = pl.col("ship").replace_strict(starts, return_dtype=SPAN_SCHEMA["since"])
    return spans.with_columns(since=pl.max_horizontal("since", start)).filter(pl.col("since") <= pl.col("until"))


def widen(spans: pl.DataFrame, period: timedelta) -> pl.DataFrame:
    """Each span out to whole periods."""
    return spans.select(
        "ship", pl.col("since").dt.truncate(period), pl.col("until").dt.truncate(period) + (period - TICK)
    )


def cut(spans: pl.DataFrame, at: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each span's part before its time in `at`, and the part from then on. Null leaves a span whole."""
    timed = spans.with_columns(at=at)
    before = timed.select("ship", "since", until=pl.min_horizontal("until", pl.col("at") - TICK))
    return before, timed.select("ship", since="at", until="until").filter(pl.col("since") <= pl.col("until"))


def label(rows: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """The rows that lie in one of the spans, which must not overlap, with its `since` and `until`.

    Both frames are sorted by ship and time.
    """
    labelled = rows.join_asof(spans, left_on="time", right_on="since", by="ship", check_sortedness=False)
    return labelled.filter(pl.col("time") <= pl.col("until"))
