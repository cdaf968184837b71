"""Moves polars frames in and out of PostgreSQL, never a row at a time: that would cost more than all else.

The binary format is that of COPY ... BINARY: each row is a count of fields, and each field a length (-1 for null) and
its bytes, all big-endian. Times are microseconds since 2000.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from psycopg import sql

from fairhull.batch import TIME
from fairhull.store.database import Connection

# A column comes back as one value: numbers and times as their bytes end to end, all else as an array.
_AS_NUMBERS = "string_agg(float8send(coalesce({0}, 'NaN')), '')"
_AS_TIMES = "string_agg(timestamptz_send(coalesce({0}, '-infinity')), '')"
_AS_ARRAY = "CASE WHEN count({0}) > 0 THEN array_agg({0}) END"
ROWS_PER_PART = 5000  # the quickest of 2,500 to 20,000


def insert(connection: Connection, table: str, frame: pl.DataFrame) -> None:
    """The server converts each value to its column's type."""
    if not frame.is_empty():
        with connection.cursor().copy(_copy_in(table, frame, "csv")) as copy:
            copy.write(frame.write_csv(include_header=False))


def insert_exact(connection: Connection, table: str, frame: pl.DataFrame) -> None:
    """Nearly twice as quick, for a frame whose types are just those of the table. Its columns have no defaults."""
    insert_parts(connection, table, frame.select(filled(frame)).iter_slices(ROWS_PER_PART))


def insert_parts(connection: Connection, table: str, parts: Iterator[pl.DataFrame]) -> None:
    """The same for parts with equal columns. Each is made while the server stores the one before."""
    if (first := next(parts, None)) is not None:
        with connection.cursor().copy(_copy_in(table, first, "binary")) as copy:
            copy.write(COPY_HEADER)
            for part in chain([first], parts):
                copy.write(pack_rows(part))
            copy.write(COPY_TRAILER)


def filled(frame: pl.DataFrame) -> list[str]:
    return [column.name for column in frame.iter_columns() if column.null_count() < len(frame)]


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
        return unpack_floats(name, column, kind)
    return unpack_times(name, column) if kind == TIME else pl.Series(name, column, kind)


def bind(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Frames become JSON for json_to_recordset(): far quicker than adapting lists value by value."""
    return {key: value.write_json() if isinstance(value, pl.DataFrame) else value for key, value in parameters.items()}


def names(columns: Iterable[str]) -> sql.Composable:
    return sql.SQL(", ").join(map(sql.Identifier, columns))


COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
COPY_TRAILER = b"\xff\xff"
_EPOCH_2000_US = 946_684_800 * 10**6
_NO_TIME = np.iinfo(np.int64).min  # -infinity to PostgreSQL, and NaT to numpy
_NUMBERS = {pl.Float64(): ">f8", pl.Int64(): ">i8", pl.Int32(): ">i4", TIME: ">i8"}


def pack_rows(frame: pl.DataFrame) -> memoryview:
    """Rows of doubles, integers, times and text. They are laid out at full width, and then the padding is cut."""
    fields = [_field(column) for column in frame.iter_columns()]
    layout = [("count", ">i2")]
    for number, (_, values) in enumerate(fields):
        layout += [(f"length{number}", ">i4"), (f"value{number}", values.dtype.str)]
    rows = np.empty(len(frame), layout)
    rows["count"] = len(fields)
    padded = rows.view(np.uint8).reshape(len(frame), -1)
    is_data = np.ones(padded.shape, np.bool_)
    start = 2
    for number, (lengths, values) in enumerate(fields):
        rows[f"length{number}"], rows[f"value{number}"] = lengths, values
        start, width = start + 4, values.itemsize
        if len(short := np.flatnonzero(lengths < width)):
            is_data[short, start : start + width] = np.arange(width) < lengths[short, None]
        start += width
    return padded[is_data].data


def _field(column: pl.Series) -> tuple[NDArray[np.int32], NDArray[np.generic]]:
    if column.dtype in (pl.String, pl.Enum):
        texts = column.cast(pl.String).unique().drop_nulls()
        encoded = [text.encode() for text in texts]
        place = column.cast(pl.String).cast(pl.Enum(texts)).to_physical().fill_null(len(texts)).to_numpy()
        return np.array([*map(len, encoded), -1], np.int32)[place], np.array([*encoded, b""])[place]
    if column.dtype not in _NUMBERS:
        raise TypeError(f"column {column.name} is {column.dtype}, which has no binary form here")
    values = column.to_physical() - _EPOCH_2000_US if column.dtype == TIME else column
    numbers = (values if column.dtype.is_float() else values.fill_null(0)).to_numpy().astype(_NUMBERS[column.dtype])
    lengths = np.full(len(column), numbers.itemsize, np.int32)
    if column.has_nulls():
        lengths[column.is_null().to_numpy()] = -1
    return lengths, numbers


def unpack_floats(name: str, packed: bytes, kind: pl.DataType) -> pl.Series:
    """From doubles end to end; NaN is null."""
    values = np.frombuffer(packed, ">f8").astype(np.float32 if kind == pl.Float32 else np.float64)
    return pl.Series(name, values, nan_to_null=True)


def unpack_times(name: str, packed: bytes) -> pl.Series:
    """From times end to end; -infinity is null."""
    since_2000_us = np.frombuffer(packed, ">i8")
    times = np.where(since_2000_us == _NO_TIME, _NO_TIME, since_2000_us + _EPOCH_2000_US)
    return pl.Series(name, times.view("datetime64[us]")).cast(TIME)
