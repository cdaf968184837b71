"""Queries over spans: frames of (ship, since, until), both ends inclusive."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from fairhull.batch import TIME
from fairhull.store import frames
from fairhull.store.database import Connection
from fairhull.store.hypertables import HYPERTABLES

SPAN_SCHEMA = pl.Schema({"ship": pl.String(), "since": TIME, "until": TIME})

SPANS = "json_to_recordset(%(spans)s) AS span(id text, since timestamptz, until timestamptz, of text, mask bigint)"
# The overall bounds are constants, which lets TimescaleDB's planner leave out all other chunks.
IN_SPAN = "ship = span.id AND time BETWEEN span.since AND span.until AND time BETWEEN %(first)s AND %(last)s"


def parameters(spans: pl.DataFrame) -> dict[str, Any]:
    """What SPANS and IN_SPAN need. Columns are renamed so that none is mistaken for the table's."""
    records = spans.rename({"ship": "id", "stream": "of"}, strict=False)
    return frames.bind({"spans": records, "first": spans["since"].min(), "last": spans["until"].max()})


def select(
    connection: Connection, table: str, schema: Mapping[str, pl.DataType], spans: pl.DataFrame, condition: str = "true"
) -> pl.DataFrame:
    if spans.is_empty():
        return pl.DataFrame(schema=schema)
    # OFFSET 0 holds the planner to one index scan per span, whatever it believes about the table's size.
    rest = f"FROM {SPANS}, LATERAL (SELECT * FROM {table} WHERE {IN_SPAN} AND {condition} OFFSET 0) found"
    return frames.select(connection, schema, rest, parameters(spans))


def delete(connection: Connection, table: str, spans: pl.DataFrame) -> int:
    """Where the spans have a `stream`, only its rows go."""
    if spans.is_empty():
        return 0
    if table not in HYPERTABLES:
        return connection.execute(f"DELETE FROM {table} USING {SPANS} WHERE {IN_SPAN}", parameters(spans)).rowcount
    # TimescaleDB decompresses all that a DELETE's constants do not rule out, so a join would undo whole chunks.
    of_stream = " AND stream = %(stream)s" if "stream" in spans.columns else ""
    statement = f"DELETE FROM {table} WHERE ship = %(ship)s AND time BETWEEN %(since)s AND %(until)s{of_stream}"
    with connection.cursor() as cursor:
        cursor.executemany(statement, spans.iter_rows(named=True))
        return cursor.rowcount


def row_after(connection: Connection, table: str, spans: pl.DataFrame, rows: int, condition: str = "true") -> pl.Series:
    """For each span, the time of the row that follows its first `rows` rows; null if it has no more than those."""
    found = f"SELECT time FROM {table} WHERE {IN_SPAN} AND {condition} ORDER BY time OFFSET {rows:d} LIMIT 1"
    rest = f"FROM {SPANS} LEFT JOIN LATERAL ({found}) found ON true"
    return frames.select(connection, {"id": pl.String(), "time": TIME}, rest, parameters(spans))["time"]
