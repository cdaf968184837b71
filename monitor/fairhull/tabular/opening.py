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


def open_table(source: Source, known: Collection[str] = ()) -> Table:
    """The `known` keys tell the header from a title above it. What is no table comes back without keys."""
    if source.is_workbook:
        sheets = open_sheets(source, known)
        best = max(sheets, key=lambda table: table.score)
        if others := [repr(table.sheet_name) for table in sheets if table is not best and table.score[0] > 1]:
            best.warnings.append(f"{source.name}: only sheet {best.sheet_name!r} was read, not {', '.join(others)}")
        return best
    if source.is_parquet:
        return ParquetTable(source)
    return _json_table(source) if looks_like_json(source) else DelimitedTable(source, known)
