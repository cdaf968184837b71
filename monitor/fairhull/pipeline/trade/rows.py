"""Between the core's values and the database's."""

import math
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import polars as pl

from fairhull.batch import TIME

Row = dict[str, Any]
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def as_time(time_s: float) -> datetime:
    return _EPOCH + timedelta(seconds=time_s)


def midnight_s(day: date) -> float:
    return datetime.combine(day, time(), UTC).timestamp()


def in_seconds(frame: pl.DataFrame) -> pl.DataFrame:
    """Times as seconds since 1970, and NaN for every unknown number."""
    return frame.with_columns(pl.col(TIME).dt.epoch("us") / 1e6).with_columns(pl.col(pl.Float64).fill_null(math.nan))


def as_frame(rows: Iterable[Mapping[str, Any]], decimals: int = 3) -> pl.DataFrame:
    def stored(value: Any) -> Any:
        if not isinstance(value, float):
            return value
        return round(value, decimals) + 0.0 if math.isfinite(value) else None

    return pl.DataFrame(
        [{name: stored(value) for name, value in row.items()} for row in rows], infer_schema_length=None
    )


def sentences(applying: Mapping[str, object]) -> str:
    return " ".join(sentence for sentence, applies in applying.items() if applies)
