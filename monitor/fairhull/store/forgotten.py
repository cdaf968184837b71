"""The periods that `fairhull forget` removed, and when."""

from datetime import datetime

import polars as pl

from fairhull.batch import TIME
from fairhull.store import frames
from fairhull.store.database import Connection
from fairhull.store.spans import SPAN_SCHEMA


def add(connection: Connection, periods: pl.DataFrame, forgotten_at: datetime) -> None:
    frames.insert(connection, "forgotten", periods.with_columns(forgotten_at=forgotten_at))


def after(connection: Connection, moment: datetime) -> pl.DataFrame:
    """The spans that were forgotten after this moment, each with its `forgotten_at`."""
    rest = "FROM forgotten WHERE forgotten_at > %(moment)s"
    return frames.select(connection, {**SPAN_SCHEMA, "forgotten_at": TIME}, rest, {"moment": moment})
