"""Results as CSV."""

from collections.abc import Generator

from psycopg import Column, sql

from fairhull.store.database import Database

# Each export's view, and its order.
EXPORTS = {
    "samples": ("ship_samples", "ship, time"),
    "blocks": ("ship_blocks", "ship, time"),
    "daily": ("ship_days", "ship, day"),
    "alerts": ("ship_alerts", "ship, raised_at, kind, subject"),
    "events": ("ship_events", "ship, time, kind, source, sensor"),
    "stability": ("ship_stability", "ship, time"),
    "rejects": ("reject_log", "source, position, reason, raw"),
}
_AS_CELL = {
    "timestamptz": "replace(to_json({0}) #>> '{{}}', '+00:00', 'Z')",
    # A spreadsheet would run text that starts like a formula; after an apostrophe it stays text.
    "text": r"CASE WHEN {0} ~ '^[-=+@\t\r]' THEN '''' || {0} ELSE {0} END",
    "bool": "{0}::text",
}


def export_csv(database: Database, name: str, ships: list[str] | None) -> Generator[bytes]:
    """The lines of one of EXPORTS, header first; for all ships, or for these."""
    view, order = EXPORTS[name]
    with database.transaction() as connection:
        columns = connection.execute(f"SELECT * FROM {view} LIMIT 0").description or []
        chosen = sql.SQL("ship = ANY({})").format(ships) if ships is not None else sql.SQL("true")
        statement = sql.SQL(
            "COPY (SELECT {} FROM (SELECT * FROM {} WHERE {} ORDER BY {}) t) TO STDOUT (FORMAT csv, HEADER)"
        )
        cells = sql.SQL(", ").join(map(_cell, columns))
        with connection.cursor().copy(statement.format(cells, sql.Identifier(view), chosen, sql.SQL(order))) as copy:
            yield from map(bytes, copy)


def _cell(column: Column) -> sql.Composed:
    return sql.SQL(_AS_CELL.get(column.type_display, "{0}") + " AS {0}").format(sql.Identifier(column.name))
