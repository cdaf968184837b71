"""The tables `docking_cycles`, `coating_months` and `coating_pairs`."""

import json
from typing import Any

from fairhull.store.database import Connection, Snapshot

Row = dict[str, Any]
_LOCK = 0x7061696E7473  # "paints"


def cycles(connection: Connection, ships: list[str] | None = None) -> list[Row]:
    """Of these ships, or of all."""
    chosen = "true" if ships is None else "ship = ANY(%(ships)s)"
    return Snapshot(connection).query(
        f"SELECT * FROM docking_cycles WHERE {chosen} ORDER BY ship, docked_on", {"ships": ships}
    )


def replace_cycles(connection: Connection, ships: list[str], rows: list[Row]) -> None:
    """Writers take turns from here to their commit, so that the last one compares the cycles of all."""
    connection.execute("SELECT pg_advisory_xact_lock(%s)", [_LOCK])
    connection.execute("DELETE FROM docking_cycles WHERE ship = ANY(%s)", [ships])
    _insert(connection, "docking_cycles", rows)


def replace_comparison(connection: Connection, months: list[Row], pairs: list[Row]) -> None:
    for table, rows in (("coating_months", months), ("coating_pairs", pairs)):
        connection.execute(f"DELETE FROM {table}")
        _insert(connection, table, rows)


def _insert(connection: Connection, table: str, rows: list[Row]) -> None:
    connection.execute(
        f"INSERT INTO {table} SELECT * FROM json_populate_recordset(NULL::{table}, %s)", [json.dumps(rows, default=str)]
    )
