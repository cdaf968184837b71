"""The ships that the database knows. A ship's row is also her lock: whoever writes her data holds it."""

from datetime import datetime
from typing import Any, NamedTuple

from psycopg.types.json import Jsonb

from fairhull.store.database import Connection

# A frozen writer loses its locks after these times, unless the server's own settings name others.
_TIMEOUTS = {"idle_in_transaction_session_timeout": "60s", "transaction_timeout": "300s"}
# A writer always wants one index scan per ship, but the planner cannot see how narrow her spans are.
_PLANS_RULED_OUT = ["enable_seqscan", "enable_bitmapscan", "enable_hashjoin", "enable_mergejoin", "enable_material"]
# TimescaleDB's guard against a careless statement. Ours are bounded by a step, or by what the user asked to remove.
_DECOMPRESSION_LIMIT = "timescaledb.max_tuples_decompressed_per_dml_transaction"
_FLEET_LOCK = 0x66682D666C656574  # "fh-fleet"


class ShipVersion(NamedTuple):
    revision: int
    model_revision: int
    methods_version: int
    kept_since: datetime | None


class Stored(NamedTuple):
    description: dict[str, Any]
    revision: int
    methods_version: int


class EnteredRow(NamedTuple):
    keys: dict[str, Any]
    edited: list[str]
    imports: list[Any]


def lock(connection: Connection, ships: list[str]) -> dict[str, ShipVersion]:
    """Locks the ships until the transaction ends; always in one order, so that writers cannot deadlock."""
    if not ships:
        return {}
    wanted = _TIMEOUTS | dict.fromkeys(_PLANS_RULED_OUT, "off")
    connection.execute(
        """SELECT set_config(name, value, true) FROM unnest(%s::text[], %s::text[]) AS wanted(name, value)
           WHERE current_setting(name, true) IN ('0', 'on')
           UNION ALL SELECT set_config(%s, '0', true) WHERE current_setting(%s, true) <> '0'""",
        [list(wanted), list(wanted.values()), _DECOMPRESSION_LIMIT, _DECOMPRESSION_LIMIT],
    )
    return versions(connection, ships, "FOR UPDATE")


def versions(connection: Connection, ships: list[str], locking: str = "") -> dict[str, ShipVersion]:
    rows = connection.execute(
        f"""SELECT ship, revision, model_revision, methods_version, kept_since FROM ships
            WHERE ship = ANY(%b::text[]) ORDER BY ship {locking}""",
        [ships],
    )
    return {ship: ShipVersion(*version) for ship, *version in rows.fetchall()}


def allow_long_transaction(connection: Connection) -> None:
    """For work that a person asked for and that cannot be cut into steps. Call it before `lock`."""
    connection.execute(
        "SELECT set_config(name, '1d', true) FROM pg_settings WHERE name = 'transaction_timeout' AND setting = '0'"
    )


def stored(connection: Connection, ships: list[str]) -> dict[str, Stored]:
    rows = connection.execute(
        "SELECT ship, description, revision, methods_version FROM ships WHERE ship = ANY(%b)", [ships]
    )
    return {ship: Stored(*entry) for ship, *entry in rows.fetchall()}


def add(connection: Connection, descriptions: dict[str, dict[str, Any]], methods_version: int) -> None:
    """Ships that are already there stay as they are."""
    added = connection.execute(
        """INSERT INTO ships (ship, description, methods_version)
           SELECT key, value, %s FROM jsonb_each(%s) ORDER BY key ON CONFLICT DO NOTHING""",
        [methods_version, Jsonb(descriptions)],
    )
    if added.rowcount:
        # The rows are wide. Until autovacuum comes, the planner would take 500 ships for 9,000 and read all days.
        connection.execute("ANALYZE (SKIP_LOCKED) ships")


def update(
    connection: Connection, ship: str, description: dict[str, Any], methods_version: int, *, new_model: bool
) -> None:
    connection.execute(
        """UPDATE ships SET description = %s, methods_version = %s, revision = revision + 1,
                            model_revision = model_revision + %s
           WHERE ship = %s""",
        [Jsonb(description), methods_version, int(new_model), ship],
    )


def history(connection: Connection, ship: str) -> tuple[datetime | None, datetime | None]:
    """The times of the ship's first block or sample, and of her last reading or block."""
    first, last = connection.execute(
        """SELECT least((SELECT min(time) FROM blocks WHERE ship = %(ship)s),
                        (SELECT min(time) FROM samples WHERE ship = %(ship)s)),
                  greatest((SELECT max(last_at) FROM shapes WHERE ship = %(ship)s),
                           (SELECT max(time) FROM blocks WHERE ship = %(ship)s))""",
        {"ship": ship},
    ).fetchall()[0]
    return first, last


def lock_fleet(connection: Connection) -> None:
    """Whoever changes what was entered of any ship holds this first, since sisters and defaults tie ships together."""
    connection.execute("SELECT pg_advisory_xact_lock(%s)", [_FLEET_LOCK])


def fleet_revision(connection: Connection) -> int:
    """It rises whenever a ship is added or changed."""
    return int(connection.execute("SELECT coalesce(sum(revision), 0) FROM ships").fetchall()[0][0])


def all_entered(connection: Connection) -> dict[str, tuple[Stored, EnteredRow | None]]:
    """In the order in which they were added."""
    rows = connection.execute(
        """SELECT ship, description, revision, methods_version, keys, edited, imports
           FROM ships LEFT JOIN entered_ships USING (ship) ORDER BY position NULLS FIRST, ship"""
    )
    return {row[0]: (Stored(*row[1:4]), row[4] and EnteredRow(*row[4:])) for row in rows}


def put_entered(connection: Connection, ship: str, position: int, row: EnteredRow) -> None:
    connection.execute(
        """INSERT INTO entered_ships VALUES (%s, %s, %s, %s, %s) ON CONFLICT (ship)
           DO UPDATE SET keys = excluded.keys, edited = excluded.edited, imports = excluded.imports""",
        [ship, position, *map(Jsonb, row)],
    )


def of_this_release(connection: Connection, methods_version: int) -> list[str]:
    return [
        ship for (ship,) in connection.execute("SELECT ship FROM ships WHERE methods_version = %s", [methods_version])
    ]


def has_earlier_results(connection: Connection, methods_version: int) -> bool:
    return bool(connection.execute("SELECT FROM ships WHERE methods_version < %s LIMIT 1", [methods_version]).rowcount)


def may_read_entered(connection: Connection) -> bool:
    """False for a role that is shown only the views."""
    return bool(connection.execute("SELECT has_table_privilege('entered_ships', 'SELECT')").fetchall()[0][0])
