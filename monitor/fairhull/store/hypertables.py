"""Uses TimescaleDB where the server has it. Plain tables give the same results."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
from psycopg import sql

# Each hypertable, and the columns by which its compressed rows are grouped: every query of a writer names them.
HYPERTABLES = {"readings": "ship, stream", "samples": "ship"}
_OLDEST_TO_COMPRESS = (2, 29)  # the oldest TimescaleDB on which changes to compressed chunks were tested
# Hindcasts and most corrections come within two weeks. The first run waits, since an upgrade rewrites all samples.
_POLICY = """SELECT {}.add_compression_policy(%s::regclass, interval '14 days', if_not_exists => true,
                                              schedule_interval => interval '12 hours',
                                              initial_start => now() + interval '1 hour')"""
_MAKE = """SELECT {}.create_hypertable(%s::regclass, 'time', chunk_time_interval => interval '30 days',
                                       create_default_indexes => false, migrate_data => true)"""

_COMPRESSED = 1  # a bit of a chunk's status

ChunkVersions = dict[int, tuple[int, str]]
"""Each chunk's status, and the transaction that set it."""


def set_up(connection: psycopg.Connection[Any]) -> None:
    """Checked on every start, since a dump of a plain PostgreSQL may have been restored into TimescaleDB."""
    if not connection.execute("SELECT 1 FROM pg_settings WHERE name = 'timescaledb.disable_load'").fetchall():
        return
    with _if_allowed(connection):
        connection.execute("CREATE EXTENSION IF NOT EXISTS timescaledb")
        # Its functions need not be on the search path.
        schema, version, licence = connection.execute(
            """SELECT nspname, extversion, current_setting('timescaledb.license')
               FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace WHERE extname = 'timescaledb'"""
        ).fetchall()[0]
        compressed = dict(
            connection.execute(
                """SELECT hypertable_name, compression_enabled FROM timescaledb_information.hypertables
                   WHERE hypertable_schema = current_schema()"""
            ).fetchall()
        )
        can_compress = licence == "timescale" and tuple(map(int, version.split(".")[:2])) >= _OLDEST_TO_COMPRESS
        for table in HYPERTABLES:
            if table not in compressed:
                connection.execute(sql.SQL(_MAKE).format(sql.Identifier(schema)), [table])
            if can_compress and not compressed.get(table):  # once it is on, settings and policy are the operator's
                _compress(connection, table, schema)


def _compress(connection: psycopg.Connection[Any], table: str, schema: str) -> None:
    settings = "timescaledb.compress, timescaledb.compress_segmentby = {}, timescaledb.compress_orderby = 'time'"
    with _if_allowed(connection):
        connection.execute(sql.SQL(f"ALTER TABLE {table} SET ({settings})").format(HYPERTABLES[table]))
        connection.execute(sql.SQL(_POLICY).format(sql.Identifier(schema)), [table])


@contextmanager
def _if_allowed(connection: psycopg.Connection[Any]) -> Iterator[None]:
    refusals = psycopg.errors.InsufficientPrivilege, psycopg.errors.ReadOnlySqlTransaction
    with suppress(*refusals), connection.transaction():
        yield


def chunk_versions(connection: psycopg.Connection[Any]) -> ChunkVersions:
    """As the transaction's snapshot shows them. TimescaleDB's public views do not tell what is partly compressed."""
    if not connection.execute("SELECT 1 FROM pg_extension WHERE extname = 'timescaledb'").fetchall():
        return {}
    rows = connection.execute(
        """SELECT c.id, c.status, c.xmin::text
           FROM _timescaledb_catalog.chunk c JOIN _timescaledb_catalog.hypertable h ON h.id = c.hypertable_id
           WHERE h.schema_name = current_schema() AND h.table_name = ANY(%s)""",
        [list(HYPERTABLES)],
    )
    return {chunk: (status, changed_by) for chunk, status, changed_by in rows}


def were_rewritten(then: ChunkVersions, now: ChunkVersions) -> bool:
    """Whether a snapshot may have missed rows: TimescaleDB reads a chunk as it is stored now, not as it was then.

    A wholly compressed chunk that has only been written to is read correctly.
    """
    return any(
        now.get(chunk) != version and not (version[0] == _COMPRESSED and now.get(chunk, (0,))[0] & _COMPRESSED)
        for chunk, version in then.items()
    )
