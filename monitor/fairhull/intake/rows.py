"""Checks a table of parsed readings against the message models, all rows at once."""

import json
from collections.abc import Collection
from typing import Any

import polars as pl

from fairhull.batch import READING_SCHEMA, STREAM, TIME, Batch
from fairhull.intake import rules
from fairhull.messages import EARLIEST_TIME, READING_FIELDS, Cause, Reject, Stream, value_fields

PROPULSION = ("stw_kn", "shaft_rpm", "shaft_power_kw", "shaft_torque_knm", "fuel_t_per_day")
# Stopping for 3 % of the time makes the mean power look 6 % too high.
IS_PARTLY_AT_SEA = (pl.col("off_passage_h") > 0.03 * pl.col("period_h")).fill_null(False)


def without_mixed_means(readings: pl.DataFrame) -> pl.DataFrame:
    """Power goes with the cube of speed, so means over a stop or a harbour passage would look like a foul hull."""
    if not readings["off_passage_h"].count():
        return readings
    mixed = (name for name in PROPULSION if name in readings.columns)
    return readings.with_columns(pl.when(~IS_PARTLY_AT_SEA | (pl.col(name) == 0)).then(name) for name in mixed)


def admit(rows: pl.DataFrame, *, stream: Stream, source: str, ships: Collection[str]) -> Batch:
    """Turn parsed rows into a batch. A value out of range is left out and reported; the rest of its row is used.

    `rows` has `ship`, `time` (UTC), `line`, any of the stream's fields as floats, and optionally `revised_at` (UTC),
    `fuels` (from `fuels.as_text`) and the `raw` text.
    """
    if "revised_at" not in rows.columns:
        rows = rows.with_columns(pl.Series("revised_at", dtype=TIME).extend_constant(None, len(rows)))
    if "fuels" not in rows.columns:
        rows = rows.with_columns(pl.Series("fuels", dtype=pl.String).extend_constant(None, len(rows)))
    fields = [name for name in value_fields(stream) if name in rows.columns]
    usable = {name: pl.col(name).is_between(*rules.limits(name)) for name in fields}
    values = [usable[name] for name in fields if name != rules.NOT_A_VALUE]
    cause = (
        pl.when(pl.col("time").is_null() | (pl.min_horizontal("time", "revised_at") < EARLIEST_TIME))
        .then(pl.lit(Cause.BAD_TIME.value))
        .when((pl.col("time") > rules.latest_allowed(stream)) | (pl.col("revised_at") > rules.latest_revision()))
        .then(pl.lit(Cause.FUTURE_TIME.value))
        .when(~pl.col("ship").is_in(list(ships)).fill_null(False))
        .then(pl.lit(Cause.UNKNOWN_SHIP.value))
        .when(~pl.any_horizontal(pl.col("fuels").is_not_null(), *values).fill_null(False))
        .then(pl.lit(Cause.EMPTY.value))
        .when(~pl.all_horizontal(True, *usable.values()))
        .then(pl.lit(Cause.BAD_VALUE.value))
    )
    judged = rows.with_columns(cause=cause)
    readings = judged.filter(pl.col("cause").is_null() | (pl.col("cause") == Cause.BAD_VALUE.value)).select(
        "ship",
        "time",
        pl.lit(stream.value, STREAM).alias("stream"),
        *(pl.when(usable[name]).then(name) if name in usable else pl.lit(None).alias(name) for name in READING_FIELDS),
        "revised_at",
        "fuels",
    )
    faulty = judged.drop_nulls("cause").iter_rows(named=True)
    return Batch(readings.cast(READING_SCHEMA), rejects=[_reject(row, fields, stream, source) for row in faulty])


def _reject(row: dict[str, Any], fields: list[str], stream: Stream, source: str) -> Reject:
    cause = Cause(row["cause"])
    values = {name: row[name] for name in fields if row[name] is not None}
    # A row that a corrected fleet file can cure is kept as a message, to be taken in again.
    curable = cause is Cause.UNKNOWN_SHIP and bool(row["ship"])
    head = {"time": row["time"] and row["time"].isoformat(), "ship": row["ship"]}
    revision = {"revised_at": row["revised_at"].isoformat()} if row["revised_at"] else {}
    burnt = {"fuels": json.loads(row["fuels"])} if row["fuels"] else {}
    message = json.dumps(head | values | burnt | revision)
    return Reject(
        source=source,
        position=row["line"],
        cause=cause,
        reason=_reason(cause, row, values, stream),
        raw=message if curable else row.get("raw") or message,
        partial=cause is Cause.BAD_VALUE,
        stream=stream if curable else None,
        ship=row["ship"] if curable else None,
    )


def _reason(cause: Cause, row: dict[str, Any], values: dict[str, float], stream: Stream) -> str:
    if cause is Cause.BAD_TIME:
        if row["time"] and row["time"] >= EARLIEST_TIME:
            return f"its revised_at is before {EARLIEST_TIME.year}"
        return f"its time is missing or before {EARLIEST_TIME.year}"
    if cause is Cause.FUTURE_TIME:
        field = "time" if row["time"] > rules.latest_allowed(stream) else "revised_at"
        return rules.in_future(row[field], field)
    if cause is Cause.UNKNOWN_SHIP:
        return rules.unknown_ship(row["ship"])
    faults = [
        rules.out_of_range(name, value)
        for name, value in values.items()
        if not rules.limits(name)[0] <= value <= rules.limits(name)[1]
    ]
    return "; ".join(faults) or rules.NO_VALUES
