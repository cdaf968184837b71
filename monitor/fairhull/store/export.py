"""Results for other programs: as CSV, as JSON, or as rows of Python values."""

from collections.abc import Generator
from datetime import UTC, datetime
from typing import Any, NamedTuple

from psycopg import Column, sql

from fairhull.messages import EARLIEST_TIME, LATEST_TIME
from fairhull.store.database import Connection, Database


class Export(NamedTuple):
    view: str
    order: str
    time: str | None = "time"
    """SQL for the moment that puts a row in a period; None if every row is of all time."""
    unit: str | None = None
    """`day`, `month` or `year`, if a row stands for the whole one from then. Any part of it puts it in a period."""
    of_ships: str | None = "ship = ANY({})"
    """SQL for the rows of some ships; None if rows cannot be chosen so."""
    end: str | None = None
    """SQL for the end of a row that lasts a while."""


EXPORTS = {
    "samples": Export("ship_samples", "ship, time"),
    "blocks": Export("ship_blocks", "ship, time"),
    "daily": Export("ship_days", "ship, day", "day", "day"),
    "alerts": Export(
        "ship_alerts", "ship, raised_at, kind, subject", "raised_at", end="coalesce(cleared_at, 'infinity')"
    ),
    "events": Export("ship_events", "ship, time, kind, source, sensor, zone", end="coalesce(until, time)"),
    "stability": Export("ship_stability", "ship, time"),
    "plan": Export("ship_plans", "ship", "day", "day"),
    "voyages": Export("ship_voyages", "ship, departed_at", "departed_at", end="last_seen_at"),
    "cii": Export("ship_cii", "ship, year", "make_date(year, 1, 1)", "year"),
    "verdicts": Export("fleet_verdicts", "ship", "day", "day"),
    "day_totals": Export("ship_day_totals", "ship, day", "day", "day"),
    "daily_summary": Export("ship_daily_summary", "ship, day", "day", "day"),
    "questions": Export("fleet_questions", "rank", None),
    "contact": Export("ship_contact", "ship", "last_seen_at"),
    "live": Export("fleet_live", "ship", "last_seen_at"),
    "stops": Export("ship_stops", "ship, arrived_at, left_at", "arrived_at", end="left_at"),
    "carbon": Export("ship_carbon", "ship, year", "make_date(year, 1, 1)", "year"),
    "carbon_voyages": Export("ship_carbon_voyages", "ship, since", "since", end="until"),
    "carbon_fuels": Export(
        "ship_carbon_fuels",
        "ship, year, consumer, grade, stated, lcv_mj_kg, co2_t_per_t, wtt_g_mj",
        "make_date(year, 1, 1)",
        "year",
    ),
    "charter": Export("ship_charter", "ship, departed_at, charter_from", "departed_at", end="last_seen_at"),
    "charter_periods": Export(
        "ship_charter_periods", "ship, departed_at, charter_from, since", "departed_at", end="until"
    ),
    "weather_check": Export("ship_weather_check", "ship, time"),
    "cycles": Export("ship_cycles", "ship, docked_on, month", "docked_on", "day"),
    "coatings": Export("fleet_coatings", "coating, other_coating", None, of_ships=None),
    "coating_months": Export("fleet_coating_months", "coating, month", None, of_ships=None),
    "retrofits": Export("ship_retrofits", "ship, time"),
    "reports": Export("report_log", "month, owner, version", "month", "month", of_ships=None),
    "rejects": Export("reject_log", "source, position, reason, raw", "rejected_at", of_ships=None),
    "loads": Export("load_log", "loaded_at, id", "loaded_at", of_ships=None),
    "changes": Export("change_log", "id", "changed_at", of_ships="(ship = ANY({}) OR ship IS NULL)"),
}


class Timespan(NamedTuple):
    since: datetime | None = None
    before: datetime | None = None
    overlap: bool = False
    """Also the rows that began before it and last into it."""


ALL_TIME = Timespan()
_IN_JSON = {"timestamptz": "replace(to_json({0}) #>> '{{}}', '+00:00', 'Z')"}
_IN_CSV = _IN_JSON | {
    # A spreadsheet would run text that starts like a formula; after an apostrophe it stays text.
    "text": r"CASE WHEN {0} ~ '^[-=+@\t\r]' THEN '''' || {0} ELSE {0} END",
    "bool": "{0}::text",
}
# A `real` read as a double would show digits that were never there.
_IN_PYTHON = {"float4": "{0}::text::float8", "numeric": "{0}::float8", "jsonb": "{0}::text", "text[]": "{0}::text"}
_ROWS_PER_FETCH = 1000


def export_csv(database: Database, name: str, ships: list[str] | None, period: Timespan = ALL_TIME) -> Generator[bytes]:
    """The lines of one of EXPORTS, header first; for all ships, or for these."""
    with database.snapshot() as snapshot:
        connection = snapshot.connection
        rows = _select(connection, name, ships, period, _IN_CSV)
        with connection.cursor().copy(sql.SQL("COPY ({}) TO STDOUT (FORMAT csv, HEADER)").format(rows)) as copy:
            yield from map(bytes, copy)


def export_json(
    database: Database, name: str, ships: list[str] | None, period: Timespan = ALL_TIME
) -> Generator[bytes]:
    """The lines of one array, with an object for each row."""
    with database.snapshot() as snapshot:
        connection = snapshot.connection
        rows = sql.SQL("SELECT to_json(r.*)::text FROM ({}) r").format(
            _select(connection, name, ships, period, _IN_JSON)
        )
        start = "["
        for (text,) in _fetch(connection, rows):
            yield f"{start}\n{text}".encode()
            start = ","
        yield b"[]\n" if start == "[" else b"\n]\n"


def export_rows(
    database: Database, name: str, ships: list[str] | None, period: Timespan = ALL_TIME
) -> Generator[tuple[Any, ...]]:
    """The columns' names, and then the rows."""
    with database.snapshot() as snapshot:
        connection = snapshot.connection
        yield tuple(column.name for column in columns_of(connection, name))
        yield from _fetch(connection, _select(connection, name, ships, period, _IN_PYTHON))


def columns_of(connection: Connection, name: str) -> list[Column]:
    return connection.execute(f"SELECT * FROM {EXPORTS[name].view} LIMIT 0").description or []


def _select(
    connection: Connection, name: str, ships: list[str] | None, period: Timespan, forms: dict[str, str]
) -> sql.Composed:
    export, conditions = EXPORTS[name], list[sql.Composable]([sql.SQL("true")])
    if ships is not None and export.of_ships:
        conditions.append(sql.SQL(export.of_ships).format(ships))
    if period.since and export.time:
        since = sql.SQL("date_trunc({}, {})").format(export.unit or "microseconds", _in_utc(period.since))
        time = export.end if period.overlap and export.end else export.time
        conditions.append(sql.SQL("{} >= {}").format(sql.SQL(time), since))
    if period.before and export.time:
        conditions.append(sql.SQL("{} < {}").format(sql.SQL(export.time), _in_utc(period.before)))
    cells = (
        sql.SQL(forms.get(column.type_display, "{0}") + " AS {0}").format(sql.Identifier(column.name))
        for column in columns_of(connection, name)
    )
    return sql.SQL("SELECT {} FROM (SELECT * FROM {} WHERE {} ORDER BY {}) t").format(
        sql.SQL(", ").join(cells), sql.Identifier(export.view), sql.SQL(" AND ").join(conditions), sql.SQL(export.order)
    )


def _in_utc(moment: datetime) -> datetime:
    """PostgreSQL refuses some offsets that Python takes, and Python cannot convert the very ends of its calendar."""
    return min(max(moment, EARLIEST_TIME.replace(year=1000)), LATEST_TIME.replace(year=9000)).astimezone(UTC)


def _fetch(connection: Connection, rows: sql.Composed) -> Generator[tuple[Any, ...]]:
    connection.execute("SET LOCAL cursor_tuple_fraction = 1")  # plan for all rows, not for a quick first one
    with connection.cursor("export") as cursor:
        cursor.itersize = _ROWS_PER_FETCH
        yield from cursor.execute(rows)
