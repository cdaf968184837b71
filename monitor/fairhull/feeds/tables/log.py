"""Reads a file of readings or events into batches: one table, or the sheets of a workbook."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import polars as pl

from fairhull.batch import Batch
from fairhull.feeds.columns import Columns
from fairhull.feeds.format import Format
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.tables import layout as layouts
from fairhull.feeds.tables.column_names import find_columns
from fairhull.feeds.tables.log_reader import LogReader, Parsed
from fairhull.feeds.tables.periods import history_of
from fairhull.feeds.tables.sheets import Log, find_logs, open_tables
from fairhull.feeds.tables.tags import as_columns
from fairhull.tabular.opening import open_table
from fairhull.tabular.source import Source
from fairhull.tabular.table import HeaderOnly, Table

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def open_logs(source: Source, options: ReadOptions) -> tuple[list[Log], ReadOptions]:
    """The file's logs, and options with which a sheet may lack a column that another has."""
    tables = open_tables(source, options.columns)
    if len(tables) > 1 and options.columns and not options.is_in_any_file:
        options = replace(options, is_in_any_file=partial(has_column, tables, options.columns))
    return find_logs(tables, options), options


def read_log(source: Source, options: ReadOptions) -> Iterator[Batch]:
    logs, options = open_logs(source, options)
    readers = [LogReader(log.table, log.columns, options, ship=log.ship) for log in logs]
    warnings = [warning for log in logs for warning in log.warnings]
    for batch in readers[0].batches() if len(logs) == 1 else _read_sheets(logs, readers, options):
        batch.warnings, warnings = warnings + batch.warnings, []
        yield batch
    of_this_ship = [reader for reader in readers if not options.ship or reader.used] or readers[:1]
    yield Batch(warnings=warnings + [warning for reader in of_this_ship for warning in reader.closing_warnings()])


def has_column(tables: list[Table], columns: Columns, title: str) -> bool:
    return any(find_columns(table, title, columns) for table in tables)


def headers_of(source: Source, columns: Columns) -> list[Table]:
    return [HeaderOnly(as_columns(table, columns)) for table in open_tables(source, columns)]


def is_described(source: Source, columns: Columns) -> bool:
    """Whether the columns file names this file's columns, and so overrules any format that it resembles."""
    return columns.maps_values and layouts.fits(open_tables(source, columns)[0], columns)


def why_unreadable(source: Source) -> str:
    if not source.start.strip():
        return f"{source.name} is empty"
    if source.start.startswith(_OLD_WORKBOOK):
        return (
            f"{source.name} is an old .xls workbook or has a password. Save it as .xlsx without a password, or as CSV"
        )
    start = f"it starts with {source.head_lines[0][:60]!r}" if source.head_lines else "it contains no text"
    return f"{source.name} is not a table with a header, AIS, NMEA or any other kind that Fairhull reads: {start}"


def _is_table(source: Source) -> bool:
    return bool(open_table(source, layouts.KNOWN_KEYS).keys)


TABLE = Format("table", _is_table, read_log)
FORMATS = (TABLE,)


def _read_sheets(logs: list[Log], readers: list[LogReader], options: ReadOptions) -> Iterator[Batch]:
    """All sheets are read before any is passed on, since a month's first report may follow another sheet's last."""
    kept: list[tuple[Log, LogReader, list[Parsed]]] = []
    for log, reader in zip(logs, list(readers), strict=True):
        parts = [reader.parse(rows) for rows in log.table.chunks()]
        is_chosen = bool(options.columns and options.columns.sheet)
        if not is_chosen and (rival := next((old[0] for old in kept if _repeats(old, (log, reader, parts))), None)):
            warning = (
                f"{log.table.name}: two sheets cover the same time, so only sheet {rival.sheet!r} was read. To read "
                f'{log.sheet!r}, name it after its ship, or list the sheets in a columns file: sheet = ["...", "..."]'
            )
            readers.remove(reader)
            yield Batch(warnings=[warning])
        else:
            kept.append((log, reader, parts))
    history = history_of((part.rows, reader.layout) for _, reader, parts in kept for part in parts)
    for _, reader, parts in kept:
        for part in parts:
            yield reader.finish(part, history if reader.layout.looks_back else None)


def _repeats(*sheets: tuple[Log, LogReader, list[Parsed]]) -> bool:
    """Whether the later sheet is a copy of the earlier, or, if nothing says whose they are, may be another ship's."""
    earlier, later = (reader.layout for _, reader, _ in sheets)
    old, new = ([part.rows.select("ship", "time") for part in parts if len(part.rows)] for *_, parts in sheets)
    if not (old and new) or later.revised_at or earlier.fields.keys().isdisjoint(later.fields):
        return False
    first, second = (pl.concat(rows).drop_nulls() for rows in (old, new))
    if sheets[1][0].ship or later.ship or first.is_empty():
        return len(second.join(first, on=["ship", "time"], how="semi")) > len(second) / 2
    return second["time"].is_between(first["time"].min(), first["time"].max()).sum() > len(second) / 2
