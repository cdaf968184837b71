"""Small tables of numbers that belong to a ship, such as hydrostatics. One bad cell refuses the file."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from fairhull.errors import FairhullError, nearest
from fairhull.tabular.numbers import NumberReader, is_blank
from fairhull.tabular.opening import open_table
from fairhull.tabular.source import open_sources
from fairhull.tabular.table import LINE, Table, key


def read_table(path: Path, required_columns: Sequence[str], optional_columns: Sequence[str] = ()) -> pl.DataFrame:
    """Those of the named columns that the file has, as floats, and each row's `line`. An empty cell is null."""
    names = {key(name): name for name in (*required_columns, *optional_columns)}
    with open_sources(path) as sources:
        if len(sources) > 1:
            raise FairhullError(f"{path} contains {len(sources)} files, but one table is expected")
        table = open_table(sources[0], names)
        _check_header(table, required_columns, list(names))
        chunks = list(table.chunks())
        for reject in [reject for rows in chunks for reject in rows.batch.rejects] + sources[0].take_rejects():
            raise FairhullError(f"{path}, line {reject.position}: {reject.reason}")
    if not any(len(rows.cells) for rows in chunks):
        raise FairhullError(f"{path} has no rows")
    cells = pl.concat([rows.cells for rows in chunks], how="diagonal")
    numbers = NumberReader(table).read(cells, [column for column in names if column in table.keys])
    for column in numbers:
        unread = ~column.is_finite().fill_null(False) & ~is_blank(cells[column.name])
        for line, text in cells.filter(unread).select(LINE, column.name).iter_rows():
            raise FairhullError(f"{path}, line {line}: {names[column.name]} is {text!r:.40}, which is not a number")
    return numbers.rename(names, strict=False).with_columns(line=cells[LINE])


def _check_header(table: Table, required: Sequence[str], wanted: list[str]) -> None:
    for name in required:
        if key(name) not in table.keys:
            near = nearest(key(name), set(table.keys).difference(wanted))
            hint = f" (is it {table.titles[near]!r}?)" if near else ""
            raise FairhullError(f"{table.name} has no column {name}{hint}. It needs {', '.join(required)}")
    for column in filter(table.is_repeated, wanted):
        raise FairhullError(f"{table.name}, line {table.header_line}: two columns are called {column}")
