"""Moves polars frames in and out of PostgreSQL, never a row at a time: that would cost more than all else."""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl
from psycopg import sql

from fairhull.batch import TIME
from fairhull.store import binary
from fairhull.store.database import Connection

# A column comes back as one value: numbers and times as their bytes end to end, all else as an array.
_AS_NUMBERS = "string_agg(float8send(coalesce({0}, 'NaN')), '')"
_AS_TIMES = "string_agg(timestamptz_send(coalesce({0}, '-infinity')), '')"
_AS_ARRAY = "CASE WHEN count({0}) > 0 THEN array_agg({0}) END"


def insert(connection: Connection, table: str, frame: pl.DataFrame) -> None:
    """The server converts each value to its column's type."""
    if not frame.is_empty():
        with connection.cursor().copy(_copy_in(table, frame, "csv")) as copy:
            copy.write(frame.write_csv(include_header=False))


def insert_exact(connection: Connection, table: str, frame: pl.DataFrame) -> None:
    """Nearly twice as quick, for a frame whose types are just those of the table."""
    if not frame.is_empty():
        with connection.cursor().copy(_copy_in(table, frame, "binary")) as copy:
            copy.write(binary.COPY_HEADER)
            copy.write(binary.pack_rows(frame))
            copy.write(binary.COPY_TRAILER)


def _copy_in(table: str, frame: pl.DataFrame, form: str) -> sql.Composed:
    return sql.SQL("COPY {} ({}) FROM STDIN (FORMAT {})").format(
        sql.Identifier(table), names(frame.columns), sql.SQL(form)
    )


def select(
    connection: Connection, schema: Mapping[str, pl.DataType], rest: str, parameters: Mapping[str, Any] | None = None
) -> pl.DataFrame:
    """`SELECT <the schema's columns> <rest>`, as a frame. A parameter that is a frame is passed as JSON records."""
    packed = ", ".join(
        (_AS_NUMBERS if kind.is_float() else _AS_TIMES if kind == TIME else _AS_ARRAY).format(name)
        for name, kind in schema.items()
    )
    statement = f"SELECT count(*), {packed} FROM (SELECT {', '.join(schema)} {rest}) AS selected"
    ((rows, *columns),) = connection.execute(statement, bind(parameters or {}), binary=True).fetchall()
    if not rows:
        return pl.DataFrame(schema=schema)
    return pl.DataFrame([_unpack(*field, column, rows) for field, column in zip(schema.items(), columns, strict=True)])


def _unpack(name: str, kind: pl.DataType, column: Any, rows: int) -> pl.Series:
    if column is None:
        return pl.Series(name, dtype=kind).extend_constant(None, rows)
    if kind.is_float():
        return binary.unpack_floats(name, column, kind)
    return binary.unpack_times(name, column) if kind == TIME else pl.Series(name, column, kind)


def bind(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Frames become JSON for json_to_recordset(): far quicker than adapting lists value by value."""
    return {key: value.write_json() if isinstance(value, pl.DataFrame) else value for key, value in parameters.items()}


def names(columns: Iterable[str]) -> sql.Composable:
    return sql.SQL(", ").join(map(sql.Identifier, columns))
