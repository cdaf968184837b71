"""Reads the rows of one table of readings or events into batches."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FileWarning, Place, Problem
from fairhull.feeds.columns import Columns, TimeRule
from fairhull.feeds.fields import FUEL, OFF_PASSAGE, PERIOD
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.tables import checks
from fairhull.feeds.tables import layout as layouts
from fairhull.feeds.tables.layout import FUELS
from fairhull.feeds.tables.reading import periods
from fairhull.feeds.tables.reading.events import EventReader, report_words
from fairhull.feeds.tables.reading.fuel import GradeReader, read_fuels
from fairhull.feeds.tables.reading.ships import ShipReader
from fairhull.feeds.tables.reading.times import TimeReader
from fairhull.feeds.tables.reading.values import SHIP, Faults, ValueReader
from fairhull.feeds.tables.titles import says_total
from fairhull.feeds.tables.units import UnitChecker
from fairhull.intake.ais import AisScreen, without_free_text
from fairhull.intake.rows import admit
from fairhull.intake.rules import NO_VALUES
from fairhull.messages import READING_FIELDS, Cause, Event, Reject, Stream
from fairhull.tabular.numbers import is_blank
from fairhull.tabular.table import LINE, RAW, Rows, Table


@dataclass
class Parsed:
    """A chunk whose cells are read, but whose totals may still need the ship's earlier rows."""

    batch: Batch
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    time_faults: dict[int, str] = field(default_factory=dict)
    cell_faults: Faults = field(default_factory=dict)


class LogReader:
    def __init__(
        self,
        table: Table,
        columns: Columns,
        options: ReadOptions,
        ais_screen: AisScreen | None = None,
        *,
        ship: str | None = None,
    ) -> None:
        """`ship` is that of rows which name none."""
        self.table, self._columns, self._options = table, columns, options
        self.layout = layouts.find_layout(table, columns, options.is_in_any_file)
        layouts.check_layout(table, self.layout)
        self._width = len(table.keys)
        self._ship = ship or (None if self.layout.ship else options.sole_ship(table.name))
        self._times = TimeReader(
            table,
            self.layout.time,
            columns.time,
            options.time_zone,
            days_suffice=not (self.layout.fields or self.layout.fuels),
        )
        self._revisions: TimeReader | None = None
        self._ships = ShipReader(table, options)
        self._events = EventReader(table, columns, self._times, options.fleet.ships)
        self._values = ValueReader(table, columns, options.fleet)
        self._grades = GradeReader(table, columns.fuel, options.fleet)
        self._units = UnitChecker(self._place_of, options.fleet)
        self._ais_screen = ais_screen or AisScreen(options.fleet.design_draughts_m)
        self._warnings = [*self.layout.warnings, *checks.half_read(table, self.layout)]
        self._unread = checks.UnreadColumns(table, columns, options.fleet)
        self._balance = checks.FuelBalance(table)
        self._counted = self.used = self._readings = 0
        self._without_values = {name for name in self.layout.fields if name in columns.fields and name != OFF_PASSAGE}
        self._without_values |= {FUEL} if columns.fuel.main and FUEL in self.layout.fields else set()

    def batches(self, *, is_whole: bool = True) -> Iterator[Batch]:
        """Unless the table `is_whole`, rows do not look at each other, since chance has put them together."""
        parts: Iterable[Parsed] = map(self.parse, self.table.chunks())
        history = None
        if self.layout.looks_back and is_whole:
            parts = list(parts)
            if self._columns.reports.last_row_counts:
                _keep_last_rows(parts)
            history = periods.history_of((part.rows, self.layout) for part in parts)
        return (batch for part in parts for batch in finish([(self, part)], history))

    def parse(self, rows: Rows) -> Parsed:
        if len(self.table.keys) != self._width:  # JSON may bring new fields at any line
            self.layout = layouts.find_layout(self.table, self._columns, self._options.is_in_any_file)
            self._width = len(self.table.keys)
        layout, parsed = self.layout, Parsed(rows.batch)
        cells = _without(rows.cells, rows.cells[LINE].is_in(self.table.note_lines), "row of units", rows.batch)
        cells = self._of_our_ships(self._without_summaries(cells, rows.batch), rows.batch)
        if cells.is_empty():
            return parsed
        time, parsed.time_faults = self._times.read(cells)
        values = self._values.read(cells, layout.quantities, parsed.cell_faults)
        self._unread.look_at(cells, cells[SHIP], layout)
        others = list(self._grades.read(cells, values, [*layout.burnt, *layout.for_cargo], parsed.cell_faults))
        if kinds := layout.reports.get("type_column"):
            others.append(periods.in_port(cells[kinds], self._columns.reports))
        if layout.has_ports:
            others += report_words(cells, layout)
        if layout.fuels:
            others.append(read_fuels(cells, layout.fuels, parsed.cell_faults))
        if layout.revised_at:
            others.append(self._read_revisions(cells, layout.revised_at, parsed))
        parsed.rows = cells.select(ship=SHIP, time=time, line=LINE, raw=RAW).hstack([*values.get_columns(), *others])
        if layout.has_events:
            parsed.rows = parsed.rows.hstack(self._events.details(cells, layout))
            is_event = _is_only_an_event(parsed.rows, [*values.columns, *[FUELS] * bool(layout.fuels)])
            found = self._events.admit(parsed.rows.filter(is_event), layout)
            parsed.batch, parsed.rows = Batch.merge([parsed.batch, found]), parsed.rows.filter(~is_event)
        return parsed

    def as_batch(self, parsed: Parsed, rates: pl.DataFrame) -> Batch:
        """`rates` are its rows with their fields."""
        batch = parsed.batch
        if len(parsed.rows):
            batch = Batch.merge([batch, self._admit(parsed, rates)])
        self._add_faults(batch, parsed)
        if self.layout.stream is Stream.AIS:
            batch.rejects = without_free_text(batch.rejects)
        batch.rejects.sort(key=lambda reject: reject.position)
        batch.warnings += [*self._warnings, *self._unread.unknown_names(self.layout), *self._times.warnings]
        self._warnings, self._times.warnings = [], []
        self._counted += batch.used + len(batch.rejects) + batch.skipped.total()
        self.used += batch.used + len(batch.rejects)
        return batch

    def closing_warnings(self) -> list[FileWarning]:
        """What can be said only once the whole table is read."""
        if not self.used:
            whose = f" of ship {self._options.ship!r}" if self._counted and self._options.ship else ""
            return [FileWarning(self.table.place(), Problem.NO_ROWS, f"it has no rows{whose}")]
        empty = [name for name in self.layout.fields if name in self._without_values and self._readings]
        warnings = [checks.no_values(self.table, self.layout, name) for name in empty]
        parts = (self._ships, self._values, self._grades, self._events, self._unread, self._balance)
        return warnings + [warning for part in parts for warning in part.warnings()]

    def _place_of(self, field: str) -> Place:
        return self.table.place(self.layout.column_of(field))

    def _admit(self, parsed: Parsed, rates: pl.DataFrame) -> Batch:
        layout = self.layout
        if layout.burnt:
            rates = rates.with_columns(self._grades.by_grade(rates, layout.burnt))
        self._balance.add(parsed.rows, layout)
        events = self._events_in(rates, parsed.cell_faults)
        parts = periods.split_long(rates)
        fields = [name for name in (*READING_FIELDS, FUELS, "revised_at") if name in parts.columns]
        rows = parts.select("ship", "time", "line", "raw", *fields)
        stream, name = self.layout.stream, self.table.name
        account = Batch(
            warnings=[*self._units.check(rows), *checks.stray_dates(self.table.place(self.layout.time[0]), rows)]
        )
        if FUEL in fields:
            account.warnings += checks.stray_fuel(self._place_of(FUEL), rows)
        if stream is Stream.AIS:
            rows, screened = self._ais_screen.screen(rows, name)
            account = Batch.merge([account, screened])
        batch = admit(rows, stream=stream, source=name, ships=self._options.fleet.ships)
        batch.events = events
        batch.derived = Counter(event.kind for event in events) + Counter(
            {"part of a long period": len(parts) - len(rates)}
        )
        if len(parts) > len(rates):
            self._warnings.append(checks.long_periods(self._place_of(PERIOD)))
        if FUEL in fields and not self._readings:
            batch.warnings += checks.other_grade(self.table, layout, self._options.fleet, batch.readings)
            batch.warnings += (
                checks.fuel_per_report(self._place_of(FUEL), batch.readings) if PERIOD not in fields else ()
            )
        self._unread.count_pairs(batch.readings)
        self._readings += len(batch.readings)
        self._without_values = {each for each in self._without_values if not batch.readings[each].count()}
        return Batch.merge([account, batch])

    def _events_in(self, reports: pl.DataFrame, faults: Faults) -> list[Event]:
        has_work = self._columns.events.kind_column and "kind" in self.layout.events
        events = self._events.beside_readings(reports, self.layout, faults) if has_work else []
        return [*events, *(self._events.port_calls(reports) if self.layout.has_ports else ())]

    def _read_revisions(self, cells: pl.DataFrame, column: str, parsed: Parsed) -> pl.Series:
        """Only their order counts, so any one zone will do where none is stated."""
        if self._revisions is None:
            rule = TimeRule(date_order=self._times.date_order)
            zone = self._columns.time.zone or self._options.time_zone or "UTC"
            self._revisions = TimeReader(self.table, [column], rule, zone, days_suffice=True)
        is_given = ~is_blank(cells[column])
        revised_at, faults = self._revisions.read(cells.with_columns(cells[column].set(~is_given, None)))
        for line in cells[LINE].filter(is_given & revised_at.is_null()):
            parsed.cell_faults.setdefault(line, []).append(f"{self.table.titles[column]}: {faults[line]}")
        return revised_at.alias("revised_at")

    def _without_summaries(self, cells: pl.DataFrame, batch: Batch) -> pl.DataFrame:
        """An office adds rows such as "Total" under a voyage or a month. They have no date."""
        is_dated = cells[self.layout.time[0]].str.contains(r"^\W*\d|\d\d:\d\d").fill_null(False)
        if is_dated.all():
            return cells
        return _without(cells, ~is_dated & says_total(self.table, cells), "row of totals or averages", batch)

    def _of_our_ships(self, cells: pl.DataFrame, batch: Batch) -> pl.DataFrame:
        """The rows with their ship's id as SHIP, less those of ships that were not asked for."""
        ship = pl.lit(self._ship, pl.String)
        if self.layout.ship:
            ship = pl.lit(self._ships.read(cells[self.layout.ship])).fill_null(ship)
        cells = cells.with_columns(ship.alias(SHIP))
        owners = self._ships.by_numbers(cells[SHIP], cells, self.layout.numbers, are_named=bool(self.layout.ship))
        cells = cells.with_columns(owners.alias(SHIP))
        if not (self._options.ship or self.layout.stream is Stream.AIS):
            return cells
        wanted = [self._options.ship] if self._options.ship else list(self._options.fleet.ships)
        return _without(cells, ~cells[SHIP].is_in(wanted).fill_null(True), "other ship", batch)

    def _add_faults(self, batch: Batch, parsed: Parsed) -> None:
        """The gate sees only that a value is absent. Here its rejects learn why, one reject to a row."""
        cell_faults = parsed.cell_faults
        for reject in batch.rejects:
            faults = cell_faults.pop(reject.position, [])
            if reject.cause is Cause.BAD_TIME:
                reject.reason = parsed.time_faults.get(reject.position, reject.reason)
            elif faults and reject.cause in (Cause.EMPTY, Cause.BAD_VALUE):
                reject.reason = "; ".join(faults if reject.reason == NO_VALUES else [*faults, reject.reason])
            elif reject.ship and (ids := self._options.fleet.names.candidates(reject.ship)):
                reject.reason = f"ship {reject.ship!r:.80} may be {' or '.join(ids)}. Use the id or the IMO number"
        if cell_faults:
            raws = dict(parsed.rows.filter(pl.col("line").is_in(list(cell_faults))).select("line", "raw").iter_rows())
            batch.rejects += [
                Reject(
                    source=self.table.name,
                    position=line,
                    cause=Cause.BAD_VALUE,
                    reason="; ".join(cell_faults[line]),
                    raw=raw,
                    partial=True,
                )
                for line, raw in raws.items()
            ]


def finish(parts: Iterable[tuple[LogReader, Parsed]], history: pl.DataFrame | None) -> Iterator[Batch]:
    """A batch for each part. Neighbours that are read alike get their fields together."""
    for _, group in groupby(parts, lambda pair: _how_it_is_read(*pair)):
        readers, alike = zip(*group, strict=True)
        layout, rates = readers[0].layout, [part.rows for part in alike]
        if len(alike[0].rows):
            faults = [part.cell_faults for part in alike]
            rates = periods.make_fields(rates, layout, history if layout.looks_back else None, faults)
        yield from map(LogReader.as_batch, readers, alike, rates)


def _how_it_is_read(reader: LogReader, part: Parsed) -> object:
    layout = reader.layout
    return len(part.rows) and (part.rows.schema, layout.quantities, layout.gives_co2, layout.auxiliary_t_per_day)


def _keep_last_rows(parts: list[Parsed]) -> None:
    """A second event at the same time gives no hours, and so replaces nothing."""
    parts = [part for part in parts if PERIOD in part.rows.columns]
    reports = [part.rows.filter(pl.col(PERIOD).fill_nan(None) > 0).select("ship", "time", "line") for part in parts]
    is_replaced = pl.col("line") < pl.col("line").max().over("ship", "time")
    replaced = pl.concat(reports).drop_nulls().filter(is_replaced)["line"].to_list() if reports else []
    for part in parts if replaced else ():
        part.rows = _without(
            part.rows, part.rows["line"].is_in(replaced), "report that a later row replaces", part.batch
        )


def _is_only_an_event(rows: pl.DataFrame, values: list[str]) -> pl.Series:
    if not values:
        return pl.repeat(True, len(rows), eager=True)
    has_no_values = pl.all_horizontal(rows.select(values).fill_nan(None).select(pl.all().is_null()))
    return rows.select(pl.col("kind").is_not_null() & has_no_values).to_series()


def _without(cells: pl.DataFrame, is_skipped: pl.Series, why: str, batch: Batch) -> pl.DataFrame:
    if not is_skipped.any():
        return cells
    batch.skipped[why] += int(is_skipped.sum())
    return cells.filter(~is_skipped)
