"""The AIS tables of the Danish Maritime Authority and of MarineCadastre. Both are in UTC, knots and metres."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FileError, Problem
from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine.ais import OTHER_SHIPS, AisReports
from fairhull.feeds.marine.tally import Tally
from fairhull.feeds.options import ReadOptions
from fairhull.intake.ais import without_free_text
from fairhull.messages import Cause
from fairhull.tabular.numbers import NumberReader, is_blank, tidy
from fairhull.tabular.opening import open_table
from fairhull.tabular.source import Source
from fairhull.tabular.table import LINE, Table
from fairhull.tabular.times import DateOrder, find_date_order, parse_times

_SPELLINGS = {
    "lat": ("latitude", "lat"),
    "lon": ("longitude", "lon"),
    "sog_kn": ("sog",),
    "cog_deg": ("cog",),
    "heading_deg": ("heading",),
    "draught_m": ("draught", "draft"),
}
_MARINECADASTRE_TIMES = ("basedatetime", "base_date_time")
_KNOWN = {"mmsi", "timestamp", *_MARINECADASTRE_TIMES, *(name for names in _SPELLINGS.values() for name in names)}


class _Layout(NamedTuple):
    time: str
    fields: dict[str, str]
    """The field in each column that we read."""


def is_export(source: Source) -> bool:
    return _layout(open_table(source, _KNOWN)) is not None


def read_export(source: Source, options: ReadOptions) -> Iterator[Batch]:
    table, tally = open_table(source, _KNOWN), Tally(source.name)
    if not (layout := _layout(table)):
        raise source.unreadable("is not an AIS export")
    if repeated := next(filter(table.is_repeated, ["mmsi", layout.time, *layout.fields]), None):
        reason = f"it has two columns named {table.titles[repeated]!r}"
        raise FileError(table.header_place(repeated), Problem.AMBIGUOUS_COLUMN, reason)
    reports = AisReports(options, tally)
    numbers = NumberReader(table, options.columns.decimal if options.columns else None)
    zone = _zone(table, layout, options, tally)
    date_order = (options.columns and options.columns.time.date_order) or _date_order(table, layout)
    for rows in table.chunks():
        rows.batch.rejects = without_free_text(rows.batch.rejects)
        cells = _of_our_ships(rows.cells, reports, tally)
        values = numbers.read(cells, layout.fields)
        _reject_bad_numbers(cells, values, tally)
        parsed = values.rename(layout.fields).with_columns(
            *(pl.lit(None, pl.Float64).alias(name) for name in _SPELLINGS if name not in layout.fields.values()),
            line=cells[LINE],
            mmsi=cells["mmsi"],
            time=parse_times(cells[layout.time], zone, date_order),
        )
        yield tally.close(rows.batch, reports.admit(parsed))


def _layout(table: Table) -> _Layout | None:
    """Other providers' tables have like names but other units, so the Danish one must have a column of its own."""
    keys = set(table.keys)
    time = next((name for name in _MARINECADASTRE_TIMES if name in keys), None)
    if "timestamp" in keys and keys & {"type_of_mobile", "navigational_status"}:
        time = "timestamp"
    fields = {name: field for field, names in _SPELLINGS.items() for name in [n for n in names if n in keys][:1]}
    has_other_speed = "sog" not in keys and any(name.startswith("speed") for name in keys)
    is_export = time and "mmsi" in keys and {"lat", "lon"} <= set(fields.values()) and not has_other_speed
    return _Layout(time, fields) if time and is_export else None


def _zone(table: Table, layout: _Layout, options: ReadOptions, tally: Tally) -> str:
    """A table that only resembles the Danish one may be in any zone."""
    given = (options.columns and options.columns.time.zone) or options.time_zone
    if layout.time != "timestamp" or "type_of_mobile" in table.keys or table.titles["timestamp"].startswith("#"):
        if given not in (None, "UTC"):
            tally.warn(f"this export is always in UTC, so the zone {given} was not applied to it")
        return "UTC"
    if not given:
        tally.warn(
            "times without an offset were taken as UTC, as in the Danish export. If that is wrong, give --time-zone"
        )
    return given or "UTC"


def _date_order(table: Table, layout: _Layout) -> DateOrder | None:
    """Danish dates have the day first. MarineCadastre's are ISO 8601, unless a spreadsheet has rewritten them."""
    chunks = ((rows.cells[LINE], rows.cells[layout.time]) for rows in table.chunks())
    is_danish = layout.time == "timestamp"
    try:
        return find_date_order(islice(chunks, 1) if is_danish else chunks)
    except ValueError as error:
        if is_danish:
            return "dmy"
        advice = "Set date_order under [time] in a --columns file"
        raise FileError(table.place(layout.time), Problem.DATE_ORDER, str(error), advice) from None


def _of_our_ships(cells: pl.DataFrame, reports: AisReports, tally: Tally) -> pl.DataFrame:
    mmsi = tidy(cells["mmsi"]).str.replace(r"[.,]0+$", "").cast(pl.Int64, strict=False)
    for line in cells[LINE].filter(mmsi.is_null()):
        tally.reject(line, UnreadableError("its MMSI is missing or is not a whole number"))
    ours = cells.with_columns(mmsi).filter(pl.col("mmsi").is_in(reports.mmsis))
    tally.skip(OTHER_SHIPS, mmsi.count() - len(ours))
    if "imo" in ours.columns:
        numbers = ours.select("mmsi", "imo").unique().iter_rows()
        others = pl.DataFrame(
            [pair for pair in numbers if reports.is_other_hull(*pair)], ours["mmsi", "imo"].schema, orient="row"
        )
        for line, number, imo in ours.join(others, on=["mmsi", "imo"], how="semi")[LINE, "mmsi", "imo"].iter_rows():
            reports.reject_other_hull(line, number, imo)
        ours = ours.join(others, on=["mmsi", "imo"], how="anti", maintain_order="left")
    return ours


def _reject_bad_numbers(cells: pl.DataFrame, values: pl.DataFrame, tally: Tally) -> None:
    for column in values:
        is_bad = column.is_null() & ~is_blank(cells[column.name], ("unknown", "undefined"))
        for line in cells[LINE].filter(is_bad):
            tally.reject(line, UnreadableError(f"its {column.name} is not a number", Cause.BAD_VALUE), partial=True)
