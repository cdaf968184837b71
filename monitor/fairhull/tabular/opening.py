"""Opens a file as a table, whichever way it was saved."""

from collections.abc import Collection
from functools import lru_cache

from fairhull.tabular.delimited import DelimitedTable
from fairhull.tabular.json_rows import JsonTable, looks_like_json
from fairhull.tabular.parquet import ParquetTable
from fairhull.tabular.source import Source
from fairhull.tabular.table import Table
from fairhull.tabular.workbook import open_sheets

_json_table = lru_cache(maxsize=1)(JsonTable)  # finding its header means parsing its first rows


def open_table(source: Source, known: Collection[str] = (), sheet: str | None = None) -> Table:
    """The `known` keys tell the header from a title above it. What is no table comes back without keys."""
    if source.is_workbook:
        return max(open_sheets(source, known, [sheet] if sheet else []), key=lambda table: table.score)
    if source.is_parquet:
        return ParquetTable(source)
    return _json_table(source) if looks_like_json(source) else DelimitedTable(source, known)
