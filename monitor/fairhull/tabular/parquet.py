"""A Parquet file as a table. Its typed columns become text, so that one reader serves every kind of table."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import polars as pl

from fairhull.apart import RaisedError, StoppedError
from fairhull.batch import Batch
from fairhull.errors import FileError
from fairhull.tabular.isolated import try_parquet
from fairhull.tabular.source import Source, rows_per_chunk
from fairhull.tabular.table import LINE, RAW, Header, Rows, Table


class ParquetTable(Table):
    """Its rows are numbered from 1. Nested fields are named with dots, as in JSON."""

    decimal_mark = "."

    def __init__(self, source: Source) -> None:
        super().__init__(source.name)
        self._source = source
        content, self._length, self._longest_row_bytes = _tried(source)
        with self._reading():
            self._frame = pl.scan_parquet(content, glob=False, hive_partitioning=False)
            schema = self._frame.collect_schema()
        columns = [
            column for place, (name, kind) in enumerate(schema.items()) for column in _leaves(name, pl.nth(place), kind)
        ]
        self._set_header(Header(1, 1, [name for name, _ in columns]))
        self._texts = [text.alias(name) for name, (_, text) in zip(self.keys, columns, strict=True)]

    @property
    def description(self) -> str:
        return "Parquet"

    def chunks(self) -> Iterator[Rows]:
        done = 0
        with self._reading():
            for typed in self._frame.collect_batches(
                chunk_size=rows_per_chunk(len(self.keys), self._longest_row_bytes)
            ):
                cells = typed.select(self._texts).with_columns(
                    pl.int_range(done + 1, done + 1 + len(typed)).alias(LINE),
                    pl.concat_str(pl.all().fill_null(""), separator=",").alias(RAW),
                )
                done += len(cells)
                self._source.fraction_read = done / max(self._length, 1)
                yield Rows(cells, Batch())

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise _damaged(self._source, error) from None


@lru_cache(maxsize=1)  # recognising and reading a file would each try it again
def _tried(source: Source) -> tuple[Path | bytes, int, int]:
    """What to read, its rows, and the bytes of text in the longest."""
    with source.on_disk() as path:
        try:
            size, longest_row_bytes = try_parquet(path, source.file_bytes)
        except StoppedError as error:
            raise source.too_large(str(error), "If you trust the file, save it as CSV") from None
        except RaisedError as error:
            raise _damaged(source, error) from None
        source.check_unpacked(*size)
        return path.read_bytes() if source.is_packed else path.resolve(), size.items, longest_row_bytes


def _damaged(source: Source, error: BaseException) -> FileError:
    cause = str(error).partition("\n")[0]
    return source.unreadable(f"is a damaged Parquet file, or is cut short ({cause})")


def _leaves(name: str, values: pl.Expr, kind: pl.DataType) -> Iterator[tuple[str, pl.Expr]]:
    if isinstance(kind, pl.Struct):
        for place, field in enumerate(kind.fields):
            yield from _leaves(f"{name}.{field.name}", values.struct[place], field.dtype)  # type: ignore[arg-type]
    elif not kind.is_nested() and kind != pl.Binary:
        yield name, _text(values, kind)


def _text(values: pl.Expr, kind: pl.DataType) -> pl.Expr:
    if isinstance(kind, pl.Datetime) and kind.time_zone:
        return values.dt.convert_time_zone("UTC").dt.to_string("%Y-%m-%dT%H:%M:%S%.fZ")
    if isinstance(kind, pl.Duration):
        seconds = values.dt.total_seconds()
        parts = (seconds // 3600, seconds // 60 % 60, seconds % 60)
        return pl.concat_str((part.cast(pl.String).str.zfill(2) for part in parts), separator=":")
    text = values.cast(pl.String)
    if kind.is_float() or kind.is_decimal():  # as `exact_text` writes them
        return text.str.replace(r"\.0+$", "").str.replace(r"\.\d+$", "${0}e0")
    return text.str.replace_all("\0", "\ufffd", literal=True).replace("", None)
