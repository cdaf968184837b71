"""Reads a file of readings or events: which of its tables are data logs, how each is described, and whose it is."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FileError, FileWarning, Place, Problem
from fairhull.feeds.columns import Columns
from fairhull.feeds.options import Format, ReadOptions, SourceOptions
from fairhull.feeds.tables import layout as layouts
from fairhull.feeds.tables.forms import ovd
from fairhull.feeds.tables.forms.days import with_days_in_rows
from fairhull.feeds.tables.forms.event_dates import as_events
from fairhull.feeds.tables.forms.tags import as_columns
from fairhull.feeds.tables.reading.periods import history_of
from fairhull.feeds.tables.reading.rows import LogReader, Parsed, finish
from fairhull.feeds.tables.titles import SHIP_TITLE, NotDescribedError, find_columns, kind_of, kind_of_number
from fairhull.tabular.opening import open_table
from fairhull.tabular.source import LINES_PER_CHUNK, Source
from fairhull.tabular.table import HeaderOnly, Table, key
from fairhull.tabular.workbook import open_sheets

# What stands round a ship's name on a sheet's tab or above its header: "Noon reports Nord Alder 2025", "Vessel: ...".
ROUND_A_NAME = re.compile(
    r"(?i)(?<![^\W_])((noon|daily)[ _]?(reports?)?|reports?|log|abstract|data|(vessel|ship)( name)?|for|of"
    r"|20\d\d([-/]\d\d)?)(?![^\W_])|\(\d+\)"
)


@dataclass
class Log:
    table: Table
    columns: Columns
    """As much of the columns file as is about this table, and what a standard form adds."""
    sheet: str | None = None
    ship: str | None = None
    """The ship of rows that name none, if the sheet or its title says."""
    form: str | None = None
    warnings: list[FileWarning] = field(default_factory=list)


def open_tables(source: Source, columns: Columns | None) -> list[Table]:
    """The likeliest comes first. A hidden sheet counts only if the columns file names it, or there is no other."""
    known = layouts.known_keys(columns)
    if not source.is_workbook:
        return [with_days_in_rows(open_table(source, known), known)]
    opened = open_sheets(source, known, columns.sheet if columns else ())
    is_hidden = {with_days_in_rows(sheet, known): sheet.is_hidden for sheet in opened}
    sheets = [sheet for sheet in is_hidden if sheet.keys] or list(is_hidden)[:1]
    shown = [sheet for sheet in sheets if not is_hidden[sheet]]
    sheets = shown if any(_count_known(sheet, known) > 1 for sheet in shown) else sheets
    best = max(sheets, key=lambda sheet: (_count_meaningful(sheet, known), _count_known(sheet, known), len(sheet.keys)))
    return [best, *(sheet for sheet in sheets if sheet is not best)]


def _count_known(table: Table, known: frozenset[str]) -> int:
    return len(known.intersection(map(key, table.titles.values())))


def _count_meaningful(table: Table, known: frozenset[str]) -> int:
    return sum(column in known or bool(kind_of(table, column)) for column in table.keys)


def describe(table: Table, options: ReadOptions) -> Log:
    sheet = table.sheet_name
    columns = options.columns or Columns()
    table, columns = as_events(as_columns(table, columns), columns)
    has_time = all(find_columns(table, title, columns) for title in columns.time.columns)
    if ovd.is_ovd(table) and not (has_time and layouts.fits(table, columns)):
        columns = Columns()
    elif not layouts.fits(table, columns):
        own = layouts.find_layout(table, Columns())
        columns = Columns() if own.time and (own.fields or own.fuels or own.has_events) else columns
    if not ovd.is_ovd(table) or columns.stream not in (None, "onboard"):
        return Log(table, columns, sheet)
    columns, warnings = ovd.with_ovd(table, columns, options.delivery_notes)
    return Log(table, columns, sheet, form=ovd.NAME, warnings=warnings)


def find_logs(tables: list[Table], options: ReadOptions, own: SourceOptions | None = None) -> list[Log]:
    """Other sheets, such as a cover or a summary, are ignored. If no table is a log, the likeliest says why."""
    logs: list[Log] = []
    refusals: list[tuple[Table, NotDescribedError]] = []
    file_name = tables[0].name
    for table in tables:
        if len(tables) > 1:
            table.name = f"{file_name}[{table.sheet_name}]"
        try:
            columns = own.columns.get(table.sheet_name or "", options.columns) if own else options.columns
            log = describe(table, replace(options, columns=columns))
            layouts.check_layout(log.table, layouts.find_layout(log.table, log.columns, options.is_in_any_file))
            logs.append(log)
        except NotDescribedError as refusal:
            refusals.append((table, refusal))
    if not logs:
        raise refusals[0][1]
    if all(
        log.form for log in logs
    ):  # of a form's long and short sheet, the one in which more is filled in comes first
        logs.sort(key=lambda log: (-len(log.columns.names()), len(log.table.keys)))
    if len(logs) == 1:
        logs[0].table.name = file_name
    logs[0].warnings += [
        skipped(refusal)
        for table, refusal in refusals
        if own or _count_known(table, layouts.known_keys(options.columns)) > 1 or _ship_named(table, options)
    ]
    _assign_ships(
        logs, options, is_only_table=len(logs) == 1 and not refusals, are_ships=bool(own and own.sheets_are_ships)
    )
    return logs


def _assign_ships(logs: list[Log], options: ReadOptions, *, is_only_table: bool, are_ships: bool) -> None:
    for log in logs:
        log.ship = options.ship if options.ship and is_only_table else _ship_named(log.table, options)
    by_sheet = len(logs) > 1 and (any(log.ship for log in logs) or (are_ships and not options.ship))
    for log in logs:
        if log.columns.ship_column or "ship" in log.table.titles:
            log.ship = log.ship if log.ship == _ship_named(log.table, options) else None
        elif column := _column_of_ships(log, options):
            log.columns = log.columns.model_copy(update={"ship_column": column})
        elif by_sheet and not log.ship:  # it is an unknown ship's sheet, so its rows are kept as rejects
            log.ship = (log.sheet or "")[:64]


def _column_of_ships(log: Log, options: ReadOptions) -> str | None:
    """A column such as "Vessel" needs no entry if there is no other clue, or if it names several ships."""
    fleet, table = options.fleet, log.table
    assumed = fleet.ships.get(log.ship or options.ship or fleet.only_id or "")
    for column in filter(SHIP_TITLE.fullmatch, table.keys):
        names = next((rows.cells[column].drop_nulls().unique() for rows in table.chunks() if len(rows.cells)), ())
        ships = {fleet.names.find(name) or key(name) for name in names} - {column, "", "total"}
        is_known = not ships.isdisjoint(fleet.ships)
        if ships and (is_known or log.form) and (not assumed or len(ships) > 1):
            return column
        if kind_of_number(column):  # it is held against each row's ship
            if (
                assumed
                and not assumed.imo
                and kind_of_number(column) == "imo"
                and len(set(filter(str.isdigit, ships))) > 1
            ):
                return column
        elif assumed and len(ships) > 1:
            log.warnings.append(
                FileWarning(
                    table.place(column),
                    Problem.SHIP,
                    f"all rows are used for {assumed.id}, but {table.titles[column]!r} names several ships",
                    "To take the ship from that column, give it as ship_column in a columns file",
                )
            )
    return None


def _ship_named(table: Table, options: ReadOptions) -> str | None:
    """A tab's name comes before the title, which is often left as it was when a sheet is copied for another ship."""
    find = options.fleet.names.find
    found = [
        find(label) or find(ROUND_A_NAME.sub(" ", label)) if len(label) > 2 or place == 0 else None
        for place, label in enumerate(table.labels[:200])
    ]
    if table.sheet_name and found[0]:
        return found[0]
    ships = set(filter(None, found))
    return ships.pop() if len(ships) == 1 else None


def open_logs(source: Source, options: ReadOptions) -> tuple[list[Log], ReadOptions]:
    """The file's logs, and options with which a sheet may lack a column that another has."""
    tables, own = open_tables(source, options.columns), options.by_source.get(source.name)
    tables = [table for table in tables if not own or own.columns.get(table.sheet_name or "", True)]
    if len(tables) > 1 and options.columns and not options.is_in_any_file:
        options = replace(options, is_in_any_file=partial(has_column, tables, options.columns))
    if notes := [table for table in tables if ovd.is_bunker_report(table)]:
        if options.delivery_notes is dict:
            options = replace(options, delivery_notes=partial(ovd.delivery_notes, notes))
        tables = [table for table in tables if table not in notes]
    return find_logs(tables, options, own) if tables else [], options


def read_log(source: Source, options: ReadOptions) -> Iterator[Batch]:
    logs, options = open_logs(source, options)
    if not logs:  # the log abstracts of the run have taken what they need from it
        notes = ovd.delivery_notes(open_tables(source, options.columns))
        yield Batch(skipped=Counter({"bunker delivery, which gives a grade to a log abstract's fuel": len(notes)}))
        return
    readers = [LogReader(log.table, log.columns, options, ship=log.ship) for log in logs]
    warnings: list[str] = [warning for log in logs for warning in log.warnings]
    for batch in readers[0].batches() if len(logs) == 1 else _read_sheets(logs, readers, options):
        batch.warnings, warnings = warnings + batch.warnings, []
        yield batch
    of_this_ship = [reader for reader in readers if not options.ship or reader.used] or readers[:1]
    yield Batch(warnings=warnings + [warning for reader in of_this_ship for warning in reader.closing_warnings()])


def has_column(tables: list[Table], columns: Columns, title: str) -> bool:
    return any(find_columns(table, title, columns) for table in tables)


def header_of(table: Table, columns: Columns) -> Table:
    return HeaderOnly(as_columns(table, columns))


def is_described(source: Source, columns: Columns) -> bool:
    """Whether the columns file names this file's columns, and so overrules any format that it resembles."""
    return columns.maps_values and layouts.fits(open_tables(source, columns)[0], columns)


def why_unreadable(source: Source) -> FileError:
    refusal = partial(FileError, Place(source.name), Problem.UNREADABLE)
    if not source.start.strip():
        return refusal("it is empty")
    if re.match(r"\s*<(\?xml|!doctype html|html|table|meta)", source.head[:500], re.IGNORECASE):
        return refusal("it is a web page or XML, whatever its name", "Open it in a spreadsheet, and save it as .xlsx")
    start = f"it starts with {source.head_lines[0][:60]!r}" if source.head_lines else "it contains no text"
    return refusal(f"it is not a table with a header, AIS, NMEA or any other kind that Fairhull reads: {start}")


def skipped(refusal: FileError) -> FileWarning:
    """One sheet or file among others that can be read refuses nothing."""
    return FileWarning(refusal.place, Problem.UNREAD_SHEET, f"skipped: {refusal.reason}", refusal.advice)


def _is_table(source: Source) -> bool:
    return bool(open_table(source, layouts.KNOWN_KEYS).keys or open_tables(source, None)[0].keys)


TABLE = Format("table", _is_table, read_log)
FORMATS = (TABLE,)


def _read_sheets(logs: list[Log], readers: list[LogReader], options: ReadOptions) -> Iterator[Batch]:
    """All sheets are read before any is passed on, since a month's first report may follow another sheet's last."""
    kept: list[tuple[Log, LogReader, list[Parsed]]] = []
    for log, reader in zip(logs, list(readers), strict=True):
        parts = [reader.parse(rows) for rows in log.table.chunks()]
        is_chosen = bool(options.columns and options.columns.sheet)
        if not is_chosen and (rival := next((old[0] for old in kept if _repeats(old, (log, reader, parts))), None)):
            warning = FileWarning(
                log.table.place(),
                Problem.UNREAD_SHEET,
                f"two sheets cover the same time, so only sheet {rival.sheet!r} was read",
                f"To read {log.sheet!r}, name it after its ship, or list the sheets in a columns file: "
                'sheet = ["...", "..."]',
            )
            readers.remove(reader)
            yield Batch(warnings=[warning])
        else:
            kept.append((log, reader, parts))
    history = history_of((part.rows, reader.layout) for _, reader, parts in kept for part in parts)
    waiting: list[tuple[LogReader, Parsed]] = []
    for _, reader, parts in kept:
        for part in parts:
            waiting.append((reader, part))
            if sum(len(each.rows) for _, each in waiting) >= LINES_PER_CHUNK:  # a small batch takes as long to store
                yield Batch.merge(finish(waiting, history))
                waiting = []
    yield Batch.merge(finish(waiting, history))


def _repeats(*sheets: tuple[Log, LogReader, list[Parsed]]) -> bool:
    """Whether the later sheet is a copy of the earlier, or, if nothing says whose they are, may be another ship's."""
    earlier, later = (reader.layout for _, reader, _ in sheets)
    ships = {log.ship for log, _, _ in sheets}
    if len(ships - {None}) == 2 and not (earlier.ship or later.ship or earlier.numbers or later.numbers):
        return False
    old, new = ([part.rows.select("ship", "time") for part in parts if len(part.rows)] for *_, parts in sheets)
    if not (old and new) or later.revised_at or earlier.fields.keys().isdisjoint(later.fields):
        return False
    first, second = (pl.concat(rows).drop_nulls() for rows in (old, new))
    if sheets[1][0].ship or later.ship or first.is_empty():
        return len(second.join(first, on=["ship", "time"], how="semi")) > len(second) / 2
    return second["time"].is_between(first["time"].min(), first["time"].max()).sum() > len(second) / 2
