"""Reads a table of readings or events into batches."""

from collections.abc import Iterator

import polars as pl

from fairhull.batch import Batch
from fairhull.feeds.columns import Columns
from fairhull.feeds.format import Format
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.tables import layout as layouts
from fairhull.feeds.tables.events import admit_events
from fairhull.feeds.tables.ship_column import ShipReader
from fairhull.feeds.tables.time_column import TimeReader
from fairhull.feeds.tables.unit_checks import UnitChecker
from fairhull.feeds.tables.values import ValueReader
from fairhull.intake.ais import AisScreen, without_free_text
from fairhull.intake.rows import admit
from fairhull.intake.rules import NO_VALUES
from fairhull.messages import Cause, Reject, Stream
from fairhull.tabular.opening import open_table
from fairhull.tabular.source import Source
from fairhull.tabular.table import LINE, RAW, Rows, Table

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def open_log(source: Source, columns: Columns | None) -> tuple[Table, Columns]:
    """The table, and as much of the columns file as is about it."""
    table = open_table(source, layouts.known_keys(columns), columns.sheet if columns else None)
    if columns is None:
        return table, Columns()
    if not layouts.fits(table, columns):
        own = layouts.find_layout(table, Columns())
        if own.time and (own.fields or own.has_events):
            return table, Columns()
    return table, columns


def read_log(source: Source, options: ReadOptions) -> Iterator[Batch]:
    table, columns = open_log(source, options.columns)
    return LogReader(table, columns, options).batches()


def is_described(source: Source, columns: Columns) -> bool:
    """Whether the columns file names this file's columns, and so overrules any format that it resembles."""
    return bool(columns.fields) and layouts.fits(
        open_table(source, layouts.known_keys(columns), columns.sheet), columns
    )


def why_unreadable(source: Source) -> str:
    if not source.start.strip():
        return f"{source.name} is empty"
    if source.start.startswith(_OLD_WORKBOOK):
        return f"{source.name} is an old .xls workbook or has a password; save it as a plain .xlsx or as CSV"
    start = f"it starts with {source.head_lines[0][:60]!r}" if source.head_lines else "it holds no text"
    return f"{source.name} is not a table with a header, AIS, NMEA or any other kind that Fairhull reads: {start}"


def _is_table(source: Source) -> bool:
    return bool(open_table(source, layouts.KNOWN_KEYS).keys)


TABLE = Format("table", _is_table, read_log)
FORMATS = (TABLE,)


class LogReader:
    def __init__(
        self, table: Table, columns: Columns, options: ReadOptions, ais_screen: AisScreen | None = None
    ) -> None:
        self._table, self._columns, self._options = table, columns, options
        self._layout = layouts.find_layout(table, columns)
        layouts.check_layout(table, self._layout)
        self._width = len(table.keys)
        self._sole_ship = None if self._layout.ship else options.sole_ship(table.name)
        self._times = TimeReader(
            table, self._layout.time, columns.time, options.time_zone, days_suffice=not self._layout.fields
        )
        self._ships = ShipReader(options)
        self._values = ValueReader(table, columns)
        self._units = UnitChecker(table.name, options.fleet)
        self._ais_screen = ais_screen or AisScreen(options.fleet.design_draughts_m)
        self._reported: set[str] = set()

    def batches(self) -> Iterator[Batch]:
        counted = used = 0
        for rows in self._table.chunks():
            batch = Batch.merge([rows.batch, self._read(rows)])
            if self._layout.stream is Stream.AIS:
                batch.rejects = without_free_text(batch.rejects)
            batch.rejects.sort(key=lambda reject: reject.position)
            batch.warnings += self._unused_columns() + self._times.warnings
            self._times.warnings = []
            counted += batch.used + len(batch.rejects) + batch.skipped.total()
            used += batch.used + len(batch.rejects)
            yield batch
        if not used:
            whose = f" of ship {self._options.ship!r}" if counted and self._options.ship else ""
            yield Batch(warnings=[f"{self._table.name} has no rows{whose}"])

    def _read(self, rows: Rows) -> Batch:
        if len(self._table.keys) != self._width:  # JSON may bring new fields at any line
            self._layout, self._width = layouts.find_layout(self._table, self._columns), len(self._table.keys)
        batch = Batch()
        cells = self._of_our_ships(self._without_units_row(rows.cells, batch), batch)
        if cells.is_empty():
            return batch
        time, time_faults = self._times.read(cells)
        values, cell_faults = self._values.read(cells, self._layout.fields)
        parsed = cells.select(ship="#ship", time=time, line=LINE, raw=RAW).hstack(values.get_columns())
        parts = [batch]
        if self._layout.has_events:
            is_event = self._event_rows(cells, values)
            details = [cells[column] for column in layouts.EVENT_KEYS if column in cells.columns]
            parts.append(
                admit_events(parsed.hstack(details).filter(is_event), self._table.name, self._options.fleet.ships)
            )
            parsed = parsed.filter(~is_event)
        if self._layout.fields:
            batch.warnings += self._units.check(parsed)
            stream, ships = self._layout.stream, self._options.fleet.ships
            if stream is Stream.AIS:
                parsed, account = self._ais_screen.screen(parsed, self._table.name)
                parts.append(account)
            parts.append(admit(parsed, stream=stream, source=self._table.name, ships=ships))
        batch = Batch.merge(parts)
        self._add_faults(batch, parsed, time_faults, cell_faults)
        return batch

    def _without_units_row(self, cells: pl.DataFrame, batch: Batch) -> pl.DataFrame:
        is_top = len(cells) and cells[LINE][0] == self._table.header_line + 1
        if is_top and layouts.is_units_row(self._table, self._layout, cells.row(0, named=True)):
            batch.skipped["row of units"] += 1
            return cells[1:]
        return cells

    def _of_our_ships(self, cells: pl.DataFrame, batch: Batch) -> pl.DataFrame:
        """The rows with their ship's id as "#ship", less those of ships that were not asked for."""
        if not self._layout.ship:
            return cells.with_columns(pl.lit(self._sole_ship).alias("#ship"))
        ships = self._ships.read(cells[self._layout.ship]).alias("#ship")
        cells = cells.with_columns(ships)
        if self._options.ship or self._layout.stream is Stream.AIS:
            wanted = [self._options.ship] if self._options.ship else list(self._options.fleet.ships)
            cells = cells.filter(ships.is_in(wanted).fill_null(True))
            if len(cells) < len(ships):
                batch.skipped["other ship"] += len(ships) - len(cells)
        return cells

    def _event_rows(self, cells: pl.DataFrame, values: pl.DataFrame) -> pl.Series:
        if not self._layout.fields:
            return pl.repeat(True, len(cells), eager=True)
        return cells["kind"].is_not_null() & values.select(pl.all_horizontal(pl.all().is_null())).to_series()

    def _add_faults(
        self, batch: Batch, parsed: pl.DataFrame, time_faults: dict[int, str], cell_faults: dict[int, list[str]]
    ) -> None:
        """The gate sees only that a value is absent. Here its rejects learn why, one reject to a row."""
        for reject in batch.rejects:
            faults = cell_faults.pop(reject.position, [])
            if reject.cause is Cause.BAD_TIME:
                reject.reason = time_faults.get(reject.position, reject.reason)
            elif faults and reject.cause in (Cause.EMPTY, Cause.BAD_VALUE):
                reject.reason = "; ".join(faults if reject.reason == NO_VALUES else [*faults, reject.reason])
        if cell_faults:
            raws = dict(parsed.filter(pl.col("line").is_in(list(cell_faults))).select("line", "raw").iter_rows())
            batch.rejects += [
                Reject(
                    source=self._table.name,
                    position=line,
                    cause=Cause.BAD_VALUE,
                    reason="; ".join(cell_faults[line]),
                    raw=raw,
                    partial=True,
                )
                for line, raw in raws.items()
            ]

    def _unused_columns(self) -> list[str]:
        """Whoever maps fields in a columns file has chosen to leave the other columns out."""
        new = [column for column in self._layout.unused if column not in self._reported]
        self._reported.update(new)
        return [layouts.unused_warning(self._table, new)] if new and not self._columns.fields else []
