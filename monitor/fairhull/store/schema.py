"""Brings a database's schema up to date with the numbered files in migrations/, and then its views."""

from importlib.resources import files
from typing import Any

import psycopg

from fairhull.errors import FairhullError
from fairhull.store import hypertables, upgrade, views

# Raise it in any release that changes a result: stored results are then recalculated, so two versions' never mix.
METHODS_VERSION = 3

_LOCK = 0x6661697268756C6C  # "fairhull"
_VERSION_IS_HIDDEN = """SELECT 1 FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
                        WHERE relname = 'schema_versions' AND nspname = current_schema()
                            AND NOT has_table_privilege(c.oid, 'SELECT')"""
# What a backup holds: each table, and the schema version that brought it. A test compares this with the migrations.
_TABLES = {
    **dict.fromkeys(["ships", "readings", "shapes", "event_entries", "rejects", "samples", "pending"], 1),
    **dict.fromkeys(["blocks", "daily", "alerts", "event_effects"], 2),
    **dict.fromkeys(["roll_records", "stability"], 3),
    "forgotten": 6,
    **dict.fromkeys(["plans", "event_savings"], 9),
    **dict.fromkeys(["legs", "cii_years", "upkeep"], 10),
    "notices": 12,
    **dict.fromkeys(["changes", "entered_ships", "loads", "reading_lists", "claims"], 13),
    **dict.fromkeys(["replaced_readings", "replaced_rolls"], 13),
    "verdicts": 14,
    "deliveries": 15,
    **dict.fromkeys(["stops", "carbon_voyages", "carbon_fuels", "carbon_years"], 16),
    **dict.fromkeys(["charter_passages", "charter_periods"], 16),
    **dict.fromkeys(["accounts", "tokens"], 18),  # not sessions: one that was ended must not come back
    **dict.fromkeys(["issued_reports", "docking_cycles", "coating_months", "coating_pairs"], 19),
    **dict.fromkeys(["uploads", "upload_pieces", "layouts"], 20),
    **dict.fromkeys(["questions", "questions_set_aside", "attachments"], 22),
}


def migrations() -> dict[int, str]:
    scripts = (files("fairhull.store") / "migrations").iterdir()
    return dict(sorted((int(s.name[:4]), s.read_text("utf-8")) for s in scripts if s.name.endswith(".sql")))


def migrate(connection: psycopg.Connection[Any], up_to: int | None = None) -> None:
    """Call it in a transaction. It writes nothing to a schema that is up to date, so a read-only role may call it."""
    connection.execute("SELECT pg_advisory_xact_lock(%s)", [_LOCK])
    known = migrations()
    # A role that reads only views cannot see the version. The views' note covers it, and is checked below.
    applied = max(known) if connection.execute(_VERSION_IS_HIDDEN).fetchall() else applied_version(connection)
    refuse_newer(applied, "the database")
    if applied == 0:
        connection.execute(
            "CREATE TABLE schema_versions (version integer PRIMARY KEY, applied_at timestamptz NOT NULL DEFAULT now())"
        )
    for version, script in known.items():
        if applied < version <= (up_to or version):
            connection.execute(script.encode())
            connection.execute("INSERT INTO schema_versions (version) VALUES (%s)", [version])
    if (up_to or max(known)) == max(known) and views.bring_up_to_date(connection, max(known), METHODS_VERSION):
        upgrade.complete_results(connection)
    hypertables.set_up(connection)


def refuse_newer(version: int, holder: str) -> None:
    if version > (newest := max(migrations())):
        raise FairhullError(
            f"{holder} has schema version {version}, newer than this Fairhull's {newest}; upgrade Fairhull to use it"
        )


def applied_version(connection: psycopg.Connection[Any]) -> int:
    # Not to_regclass(): its cache may date from before another command's migration, which we waited for.
    exists = "SELECT 1 FROM pg_tables WHERE tablename = 'schema_versions' AND schemaname = current_schema()"
    if not connection.execute(exists).fetchall():
        return 0
    return int(connection.execute("SELECT max(version) FROM schema_versions").fetchall()[0][0])


def tables(version: int) -> list[str]:
    """Fairhull's tables at a schema version. Others may share the database."""
    return [table for table, since in _TABLES.items() if since <= version]
