"""Which tables of a file are data logs, how each is described, and whose it is. A workbook may have many."""

import re
from dataclasses import dataclass, field

from fairhull.feeds.columns import Columns
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.tables import layout as layouts
from fairhull.feeds.tables import ovd
from fairhull.feeds.tables.column_names import NotDescribedError, find_columns
from fairhull.feeds.tables.guesses import kind_of
from fairhull.feeds.tables.tags import as_columns
from fairhull.tabular.opening import open_table
from fairhull.tabular.source import Source
from fairhull.tabular.table import Table, key
from fairhull.tabular.workbook import WorkbookTable, open_sheets

# What stands round a ship's name on a sheet's tab or above its header: "Noon reports Nord Alder 2025", "Vessel: ...".
_ROUND_A_NAME = re.compile(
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
    warnings: list[str] = field(default_factory=list)


def open_tables(source: Source, columns: Columns | None) -> list[Table]:
    """The likeliest comes first. A hidden sheet counts only if the columns file names it, or there is no other."""
    known = layouts.known_keys(columns)
    if not source.is_workbook:
        return [open_table(source, known)]
    sheets = open_sheets(source, known, columns.sheet if columns else ())
    sheets = [sheet for sheet in sheets if sheet.keys] or sheets[:1]
    shown = [sheet for sheet in sheets if not sheet.is_hidden]
    sheets = shown if any(sheet.score[0] > 1 for sheet in shown) else sheets
    best = max(sheets, key=lambda sheet: (_count_meaningful(sheet, known), sheet.score))
    return [best, *(sheet for sheet in sheets if sheet is not best)]


def _count_meaningful(table: Table, known: frozenset[str]) -> int:
    return sum(column in known or bool(kind_of(table, column)) for column in table.keys)


def describe(table: Table, columns: Columns | None) -> Log:
    sheet = table.sheet_name if isinstance(table, WorkbookTable) else None
    columns = columns or Columns()
    table = as_columns(table, columns)
    has_time = all(find_columns(table, title, columns) for title in columns.time.columns)
    if ovd.is_ovd(table) and not (has_time and layouts.fits(table, columns)):
        columns = Columns()
    elif not layouts.fits(table, columns):
        own = layouts.find_layout(table, Columns())
        columns = Columns() if own.time and (own.fields or own.has_events) else columns
    if not ovd.is_ovd(table) or columns.stream not in (None, "onboard"):
        return Log(table, columns, sheet)
    columns, warnings = ovd.with_ovd(table, columns)
    return Log(table, columns, sheet, form=ovd.NAME, warnings=warnings)


def find_logs(tables: list[Table], options: ReadOptions) -> list[Log]:
    """Other sheets, such as a cover or a summary, are ignored. If no table is a log, the likeliest says why."""
    logs: list[Log] = []
    refusals: list[tuple[Table, NotDescribedError]] = []
    file_name = tables[0].name
    for table in tables:
        if isinstance(table, WorkbookTable) and len(tables) > 1:
            table.name = f"{file_name}[{table.sheet_name}]"
        try:
            log = describe(table, options.columns)
            layouts.check_layout(log.table, layouts.find_layout(log.table, log.columns, options.is_in_any_file))
            logs.append(log)
        except NotDescribedError as refusal:
            refusals.append((table, refusal))
    if not logs:
        raise refusals[0][1]
    if len(logs) == 1:
        logs[0].table.name = file_name
    logs[0].warnings += [
        f"skipped: {refusal}"
        for table, refusal in refusals
        if isinstance(table, WorkbookTable) and (table.score[0] > 1 or _ship_named(table, options))
    ]
    _assign_ships(logs, options, is_only_table=len(logs) == 1 and not refusals)
    return logs


def _assign_ships(logs: list[Log], options: ReadOptions, *, is_only_table: bool) -> None:
    for log in logs:
        log.ship = options.ship if options.ship and is_only_table else _ship_named(log.table, options)
    by_sheet = len(logs) > 1 and any(log.ship for log in logs)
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
    for column in filter(layouts.SHIP_TITLE.fullmatch, table.keys):
        names = next((rows.cells[column].drop_nulls().unique() for rows in table.chunks() if len(rows.cells)), ())
        ships = {fleet.names.find(name) or key(name) for name in names} - {column, "", "total"}
        is_known = not ships.isdisjoint(fleet.ships)
        if ships and (is_known or log.form) and (not assumed or len(ships) > 1):
            return column
        if ships and log.form and assumed and (is_known or assumed.imo):  # the form's IMO number is no loose spelling
            return column
        if assumed and len(ships) > 1:
            log.warnings.append(
                f"{table.name}: all rows are used for {assumed.id}, but {table.titles[column]!r} names several ships. "
                "To take the ship from that column, give it as ship_column in a columns file"
            )
    return None


def _ship_named(table: Table, options: ReadOptions) -> str | None:
    """A tab's name comes before the title, which is often left as it was when a sheet is copied for another ship."""
    find = options.fleet.names.find
    found = [
        find(label) or find(_ROUND_A_NAME.sub(" ", label)) if len(label) > 2 or place == 0 else None
        for place, label in enumerate(table.labels[:200])
    ]
    if isinstance(table, WorkbookTable) and found[0]:
        return found[0]
    ships = set(filter(None, found))
    return ships.pop() if len(ships) == 1 else None
