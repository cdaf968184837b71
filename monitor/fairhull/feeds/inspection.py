"""What Fairhull makes of a file, in words. Nothing is stored."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.columns import Columns
from fairhull.feeds.files import open_file, read_source, recognise
from fairhull.feeds.options import Format, ReadOptions
from fairhull.feeds.tables import log
from fairhull.feeds.tables.drafting.draft import Draft
from fairhull.feeds.tables.drafting.table import draft_columns
from fairhull.feeds.tables.forms import ovd
from fairhull.feeds.tables.layout import Layout, find_layout
from fairhull.feeds.tables.log import Log, describe, open_tables
from fairhull.feeds.tables.titles import SHIP_TITLE, find_columns
from fairhull.fleet import Fleet, Ship
from fairhull.messages import READING_FIELDS, Reject
from fairhull.tabular.source import Source
from fairhull.tabular.table import Table

_EXAMPLES = 5
_MOST_SHIPS = 5000
_UNNAMED = "(unnamed)"


@dataclass
class Inspection:
    lines: list[str]
    draft: Draft | None = None
    """A columns file, if the file is a table that is not wholly understood."""


def inspect_file(path: Path, options: ReadOptions) -> Iterator[Inspection]:
    """One for each file in it. With an empty fleet, ships of unknown size stand in for those that a table names."""
    with open_file(path, options) as sources:
        for source in sources:
            yield _inspect(source, options)
        if not any(recognise(source, options) for source in sources):
            raise FairhullError(f"there is nothing to read in {path}")


def _inspect(source: Source, options: ReadOptions) -> Inspection:
    format_ = recognise(source, options)
    if format_ is None:
        return Inspection([str(log.why_unreadable(source))])
    if format_ is log.TABLE:
        return _inspect_table(source, options)
    if not options.fleet.ships:
        options = replace(options, fleet=Fleet.of([_stand_in(options.ship or _UNNAMED)]))
    return Inspection([f"{source.name}: {format_.name}", *_read(source, format_, options).report({})])


def _inspect_table(source: Source, options: ReadOptions) -> Inspection:
    tables = open_tables(source, options.columns)
    inspection, is_understood = Inspection([f"{source.name}: {tables[0].description}"]), False
    try:
        if not options.fleet.ships:
            ships = [options.ship] if options.ship else _ships_named(tables, options)
            options = replace(options, fleet=Fleet.of(map(_stand_in, ships)))
        logs, lenient = log.open_logs(source, options)
        if not logs:
            return Inspection([f"{source.name}: {ovd.BUNKER_REPORT}. Load it together with the log abstracts"])
        first = logs[0]
        layout = find_layout(first.table, first.columns, lenient.is_in_any_file)
        inspection.lines = [f"{source.name}: {f'{first.form}; ' if first.form else ''}{first.table.description}"]
        if logs[1:]:
            inspection.lines.append(f"  sheets: {', '.join(str(each.sheet) for each in logs)}")
        inspection.lines += _read(source, log.TABLE, options).report(_origins(first.table, layout))
        is_likeliest = first.table.labels == tables[0].labels
        is_understood = (
            is_likeliest
            and not first.form
            and (first.columns.maps_values or first.columns.maps_events or not layout.unused)
        )
    except FairhullError as error:
        inspection.lines += ["", f"It cannot be read as it is: {error}"]
    if not is_understood:
        given = options.columns or Columns()
        inspection.draft = draft_columns(open_tables(source, Columns(sheet=given.sheet)), given)
    return inspection


def _read(source: Source, format_: Format, options: ReadOptions) -> "_Contents":
    contents = _Contents()
    for batch in read_source(source, format_, options):
        contents.add(batch)
    return contents


def _origins(table: Table, layout: Layout) -> dict[str, str]:
    def titles(columns: list[str]) -> str:
        return ", ".join(map(table.full_title, columns))

    origins = {"time": titles(layout.time)}
    for name, quantities in layout.fields.items():
        named = [
            titles([*each.rule.operands, *filter(None, [each.rule.minutes, each.rule.swell])])
            or "the time since the previous row"
            for each in quantities
        ]
        units = ", ".join(dict.fromkeys(each.rule.unit for each in quantities if each.rule.unit))
        origins[name] = ", ".join(named) + (f" ({units})" if units else "")
    return origins


def _ships_named(tables: list[Table], options: ReadOptions) -> list[str]:
    """Without a fleet file, each sheet of several is taken for a ship's."""
    names: set[str] = set()
    for table in tables:
        with suppress(FairhullError):  # reading will say why
            found = describe(table, options)
            names.update(_names_in(found) or [(found.sheet or "") if tables[1:] else _UNNAMED])
    return sorted(name for name in names if 0 < len(name) <= 64) or [_UNNAMED]


def _names_in(found: Log) -> set[str]:
    names: set[str] = set()
    named = find_columns(found.table, found.columns.ship_column or "ship", found.columns)
    for column in (named or list(filter(SHIP_TITLE.fullmatch, found.table.keys)))[:1]:
        for rows in found.table.chunks():
            if len(names) < _MOST_SHIPS:
                names.update(rows.cells[column].str.strip_chars().drop_nulls().unique())
    return names


def _stand_in(ship: str) -> Ship:
    sizes = dict.fromkeys(("lpp_m", "beam_m", "design_draught_m", "service_speed_kn"), math.nan)
    return Ship.model_construct(None, id=ship, type="other", **sizes)  # type: ignore[arg-type]


@dataclass
class _Contents:
    used: Counter[str] = field(default_factory=Counter)
    unused: Counter[str] = field(default_factory=Counter)
    ships: Counter[str] = field(default_factory=Counter)
    span: list[datetime] = field(default_factory=list)
    ranges: dict[str, tuple[int, float, float]] = field(default_factory=dict)
    examples: list[Reject] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, batch: Batch) -> None:
        readings, others = batch.readings, [*batch.events, *batch.rolls]
        self.used.update({f"{name} readings": count for name, count in readings["stream"].value_counts().iter_rows()})
        self.used += Counter({"events": len(batch.events), "roll records": len(batch.rolls)})
        self.unused.update(
            f"{'used in part' if reject.partial else 'rejected'} ({reject.cause})" for reject in batch.rejects
        )
        self.unused.update({f"skipped ({reason})": count for reason, count in batch.skipped.items()})
        self.ships.update(dict(readings["ship"].value_counts().iter_rows()))
        self.ships.update(message.ship for message in others)
        times = [
            *self.span,
            *readings["time"].sort().head(1),
            *readings["time"].sort().tail(1),
            *(message.time for message in others),
        ]
        self.span = [min(times), max(times)] if times else []
        for name in READING_FIELDS:
            self._widen(name, readings[name].drop_nulls())
        self.examples += batch.rejects[: _EXAMPLES - len(self.examples)]
        self.warnings += batch.warnings

    def _widen(self, name: str, values: pl.Series) -> None:
        if len(values):
            count, low, high = self.ranges.get(name, (0, math.inf, -math.inf))
            numbers = values.to_numpy()
            self.ranges[name] = (count + len(values), min(low, numbers.min()), max(high, numbers.max()))

    def report(self, origins: dict[str, str]) -> Iterator[str]:
        yield "  " + (", ".join(f"{count:,} {what}" for what, count in (self.used + self.unused).items()) or "no rows")
        if self.span:
            more = f" and {len(self.ships) - 8} more" if len(self.ships) > 8 else ""
            yield f"  ships: {', '.join(sorted(self.ships)[:8])}{more}"
            origin = f", from {origins['time']}" if origins else ""
            yield f"  times: {self.span[0]:%Y-%m-%d %H:%M:%S} to {self.span[1]:%Y-%m-%d %H:%M:%S} UTC{origin}"
        if self.ranges:
            yield f"\n  {'field':18} {'values':>9} {'lowest':>10} {'highest':>10}  {'from' * bool(origins)}".rstrip()
        for name, (count, low, high) in self.ranges.items():
            yield f"  {name:18} {count:9,} {low:10.6g} {high:10.6g}  {origins.get(name, '')}".rstrip()
        if self.examples or self.warnings:
            yield ""
        yield from (f"  line {reject.position}: {reject.reason}" for reject in self.examples)
        yield from (f"  warning: {warning}" for warning in self.warnings)
