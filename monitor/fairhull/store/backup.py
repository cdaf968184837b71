"""Backups that move between any two databases, embedded or TimescaleDB, and open in every later release.

A backup is a ZIP file: one CSV for each table, and `fairhull.json` with the schema version.
"""

import json
import zipfile
from contextlib import suppress
from pathlib import Path

from psycopg import DataError, sql

from fairhull import system
from fairhull.errors import FairhullError
from fairhull.store import accounts, frames, hypertables, schema, upgrade
from fairhull.store.database import Connection, Database

_MANIFEST = "fairhull.json"
_CHUNK_BYTES = 2**20
_ATTEMPTS = 3
_OF_THE_FLEET = ("ships", "entered_ships", "changes")
_OF_PEOPLE = ("accounts", "tokens")


def write_backup(database: Database, path: Path) -> None:
    """One consistent moment, also while workers write. The file appears only when it is whole."""
    draft = path.with_name(f"{path.name}.part")
    try:
        for _ in range(_ATTEMPTS):
            chunks = _write(database, draft)
            if not hypertables.were_rewritten(chunks, database.run(hypertables.chunk_versions)):
                system.when_free(lambda: draft.replace(path))
                return
    finally:
        draft.unlink(missing_ok=True)
    raise FairhullError("TimescaleDB is compressing old data, so no backup was written; try again when it has finished")


def _write(database: Database, draft: Path) -> hypertables.ChunkVersions:
    with database.transaction() as connection, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, True, 1) as archive:
        connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        version = schema.applied_version(connection)
        if not version:
            raise FairhullError("this database has no Fairhull data, so there is nothing to back up")
        schema.refuse_newer(version, "the database")
        if "accounts" in schema.tables(version) and accounts.are_in_use(connection):
            with suppress(OSError):  # a disk without permissions
                system.make_private(draft)  # it will hold the hashes of passwords
        archive.writestr(_MANIFEST, json.dumps({"schema_version": version}))
        for table in schema.tables(version):
            # A hypertable's rows are in its chunks, which only a query reaches.
            statement = sql.SQL("COPY (TABLE {}) TO STDOUT (FORMAT csv, HEADER)").format(sql.Identifier(table))
            with (
                connection.cursor().copy(statement) as copy,
                archive.open(f"{table}.csv", "w", force_zip64=True) as file,
            ):
                for row in copy:
                    file.write(row)
        return hypertables.chunk_versions(connection)


def restore_backup(database: Database, path: Path) -> None:
    """All or nothing, and only into a database without data."""
    try:
        with zipfile.ZipFile(path) as archive, database.transaction() as connection:
            version = int(json.loads(archive.read(_MANIFEST))["schema_version"])
            schema.refuse_newer(version, str(path))
            schema.migrate(connection, up_to=version)
            _make_room(connection)
            _make_way_for_accounts(connection, archive)
            for table in schema.tables(version):
                _load(connection, archive, table)
            schema.migrate(connection)
            connection.execute("SELECT setval(pg_get_serial_sequence('changes', 'id'), max(id)) FROM changes")
            upgrade.complete_results(connection)
    except (zipfile.BadZipFile, KeyError, ValueError, DataError) as error:
        raise FairhullError(f"{path} is damaged, or not a Fairhull backup: {error}") from None


def _make_room(connection: Connection) -> None:
    """A worker that was started first has made the schema and entered its ships, which is no data yet.

    That schema may be newer than the backup's. Migrations only add, so the backup's columns are all there.
    """
    advice = "restore into a new database, or a new --data folder"
    connection.execute("LOCK TABLE ships")
    tables = schema.tables(schema.applied_version(connection))
    for table in tables:
        if table not in _OF_THE_FLEET + _OF_PEOPLE and connection.execute(f"SELECT FROM {table} LIMIT 1").rowcount:
            raise FairhullError(f"this database already has data; {advice}")
    for table in set(tables).intersection(_OF_THE_FLEET):
        connection.execute(f"DELETE FROM {table}")


def _make_way_for_accounts(connection: Connection, archive: zipfile.ZipFile) -> None:
    """The backup's replace those that are there. If it has none, those stay, so that a restore never opens the page."""
    if "accounts.csv" in archive.namelist() and len(archive.read("accounts.csv").splitlines()) > 1:
        connection.execute("DELETE FROM accounts")


def _load(connection: Connection, archive: zipfile.ZipFile, table: str) -> None:
    with archive.open(f"{table}.csv") as file:
        columns = frames.names(file.readline().decode().strip().split(","))
        statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(sql.Identifier(table), columns)
        with connection.cursor().copy(statement) as copy:
            while chunk := file.read(_CHUNK_BYTES):
                copy.write(chunk)
    connection.execute(sql.SQL("ANALYZE {}").format(sql.Identifier(table)))
