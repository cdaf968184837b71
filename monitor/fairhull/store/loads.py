"""The files that were loaded, and what became of their rows."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from datetime import datetime
from enum import StrEnum, auto
from uuid import UUID

from psycopg import sql
from psycopg.rows import class_row

from fairhull.messages import Load
from fairhull.store import changes
from fairhull.store.changes import Change
from fairhull.store.database import Connection

NO_LOAD = 0
"""Stands for a load's id where an input came in a message or a command of its own. That cannot be undone."""
_NUMBERING_LOCK = 0x66682D6C6F616473  # "fh-loads"


class Outcome(StrEnum):
    """What an input did."""

    NEW = auto()
    REPEATED = auto()
    CHANGED = auto()  # it replaced or contradicted what was stored
    OUTDATED = auto()  # a later revision is stored
    REFUSED = auto()


Outcomes = Counter[tuple[int, Outcome]]
"""By load."""


@dataclass(frozen=True)
class StoredLoad:
    id: int
    key: UUID
    file: str
    author: str
    loaded_at: datetime
    is_complete: bool
    is_pruned: bool
    undone_at: datetime | None
    undone_by: str | None
    new: int
    repeated: int
    changed: int
    outdated: int
    refused: int

    def counts(self) -> Counter[Outcome]:
        return +Counter({outcome: getattr(self, outcome) for outcome in Outcome})


def enter(connection: Connection, loads: Collection[Load]) -> dict[UUID, StoredLoad]:
    """Stores those that are new. None can be undone until the transaction ends. Call it before locking ships."""
    if not loads:
        return {}
    keys = [load.key for load in loads]
    held = connection.execute("SELECT key FROM loads WHERE key = ANY(%s) ORDER BY id FOR KEY SHARE", [keys]).fetchall()
    for load in sorted(loads, key=lambda load: load.loaded_at):
        if (load.key,) not in held:
            _add(connection, load)
    return {load.key: load for load in _select(connection, "key = ANY(%s)", keys)}


def _add(connection: Connection, load: Load) -> None:
    # People type these ids, so they have none of a sequence's gaps.
    connection.execute("SELECT pg_advisory_xact_lock(%s)", [_NUMBERING_LOCK])
    added = connection.execute(
        """INSERT INTO loads (id, key, file, sha256, options, columns_file, author, loaded_at)
           SELECT coalesce(max(id), 0) + 1, %(key)s, %(file)s, %(sha256)s, %(options)s, %(columns_file)s, %(author)s,
               %(loaded_at)s
           FROM loads ON CONFLICT DO NOTHING RETURNING id""",
        vars(load),
    )
    changes.add(connection, [Change("loaded", "load", None, str(id_)) for (id_,) in added], load.author, load.file)
    connection.execute("SELECT FROM loads WHERE key = %s FOR KEY SHARE", [load.key])


def finish(connection: Connection, load: Load, warnings: list[str]) -> None:
    connection.execute(
        """UPDATE loads SET is_complete = true, columns_file = coalesce(columns_file, %(columns_file)s),
               warning = CASE WHEN strpos(warning, %(warning)s) > 0 THEN warning
                   ELSE nullif(concat_ws(E'\\n', warning, nullif(%(warning)s, '')), '') END
           WHERE key = %(key)s""",
        {"key": load.key, "columns_file": load.columns_file, "warning": "\n".join(warnings)},
    )


def count(connection: Connection, outcomes: Mapping[tuple[int, Outcome], int]) -> None:
    for (load, outcome), rows in sorted(outcomes.items()):
        if load != NO_LOAD and rows:
            statement = sql.SQL("UPDATE loads SET {0} = {0} + %s WHERE id = %s").format(sql.Identifier(outcome))
            connection.execute(statement, [rows, load])


def with_ids(connection: Connection, ids: Collection[int]) -> dict[int, StoredLoad]:
    return {load.id: load for load in _select(connection, "id = ANY(%s::bigint[])", list(ids))}


def as_sent(connection: Connection, ids: Collection[int]) -> dict[int, Load]:
    rows = connection.execute("SELECT id, key, file, author, loaded_at FROM loads WHERE id = ANY(%s)", [list(ids)])
    return {id_: Load(key=key, file=file, author=author, loaded_at=at) for id_, key, file, author, at in rows}


def lock_to_undo(connection: Connection, load: int) -> list[StoredLoad]:
    """The load, after any earlier attempts at it that were stopped. It waits for writers that are storing its rows."""
    attempts = connection.execute(
        """SELECT other.id FROM loads asked JOIN loads other
               ON other.id = asked.id
               OR (other.sha256, other.options) = (asked.sha256, asked.options) AND other.loaded_at < asked.loaded_at
                   AND NOT other.is_complete AND other.undone_at IS NULL AND asked.undone_at IS NULL
           WHERE asked.id = %s::numeric ORDER BY other.id FOR UPDATE OF other""",
        [load],
    )
    return sorted(with_ids(connection, [id_ for (id_,) in attempts]).values(), key=lambda each: each.id == load)


def drop_from(connection: Connection, table: str, load: int) -> None:
    """In a table whose rows list their loads: a row goes with the last of them."""
    connection.execute(f"DELETE FROM {table} WHERE loads = ARRAY[%s::bigint]", [load])
    connection.execute(f"UPDATE {table} SET loads = array_remove(loads, %s::bigint) WHERE %s = ANY(loads)", [load] * 2)


def note_undone(connection: Connection, load: StoredLoad, author: str) -> None:
    connection.execute("UPDATE loads SET undone_at = now(), undone_by = %s WHERE id = %s", [author, load.id])
    changes.add(connection, [Change("undone", "load", None, str(load.id))], author, load.file)


def _select(connection: Connection, condition: str, value: object) -> list[StoredLoad]:
    columns = ", ".join(field.name for field in fields(StoredLoad))
    with connection.cursor(row_factory=class_row(StoredLoad)) as cursor:
        return cursor.execute(f"SELECT {columns} FROM loads WHERE {condition} ORDER BY id", [value]).fetchall()
