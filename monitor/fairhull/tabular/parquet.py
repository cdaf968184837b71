"""A Parquet file as a table. Its typed columns become text, so that one reader serves every kind of table."""

from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.tabular.source import LINES_PER_CHUNK, Source
from fairhull.tabular.table import LINE, RAW, Header, Rows, Table


class ParquetTable(Table):
    """Its rows are numbered from 1. Nested fields are named with dots, as in JSON."""

    decimal_mark = "."

    def __init__(self, source: Source) -> None:
        super().__init__(source.name)
        self._source = source
        with self._reading():
            content = b"".join(source.blocks()) if source.is_packed else source.path.resolve()
            self._frame = pl.scan_parquet(content, glob=False, hive_partitioning=False)
            schema = self._frame.collect_schema()
            self._length = self._frame.select(pl.len()).collect().item()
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
            for typed in self._frame.collect_batches(chunk_size=LINES_PER_CHUNK):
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
            cause = str(error).partition("\n")[0]
            raise FairhullError(f"{self.name} is a damaged Parquet file, or is cut short ({cause})") from None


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
