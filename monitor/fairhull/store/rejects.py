"""The inputs that could not be used."""

import hashlib
import json
from collections import Counter, defaultdict
from uuid import UUID

from fairhull.intake.decode import RawMessage
from fairhull.messages import Reject, Stream
from fairhull.store.database import Connection
from fairhull.store.loads import NO_LOAD, Outcome, count

_COLUMNS = "id, source, position, cause, reason, raw, partial, stream, ship"


def add(connection: Connection, rejects: list[Reject], load: int = NO_LOAD) -> int:
    """Returns how many whole inputs this load had not had rejected before."""
    if not rejects:
        return 0
    rows = {row["id"]: row for row in map(_row, rejects)}
    # In order of id, so that two writers with the same rejects cannot deadlock.
    added = connection.execute(
        f"""INSERT INTO rejects AS old ({_COLUMNS}, loads)
            SELECT {_COLUMNS}, ARRAY[%s::bigint] FROM json_populate_recordset(null::rejects, %s) ORDER BY id
            ON CONFLICT (id) DO UPDATE SET loads = old.loads || excluded.loads WHERE NOT old.loads @> excluded.loads
            RETURNING partial""",
        [load, json.dumps(list(rows.values()))],
    )
    return sum(not partial for (partial,) in added)


def awaited_ships(connection: Connection) -> list[str]:
    """What the messages that wait for a change to the fleet file call their ships."""
    rows = connection.execute("SELECT DISTINCT ship FROM rejects WHERE stream IS NOT NULL AND ship IS NOT NULL")
    return [ship for (ship,) in rows]


def waiting(connection: Connection, ships: list[str], limit: int) -> tuple[list[UUID], dict[int, list[RawMessage]]]:
    """The ids of some rejects that wait for one of these ships, and their messages by load."""
    rows = connection.execute(
        """SELECT id, stream, source, position, raw, loads FROM rejects
           WHERE stream IS NOT NULL AND ship = ANY(%s) LIMIT %s""",
        [ships, limit],
    ).fetchall()
    by_load = defaultdict(list)
    for _, stream, source, position, raw, bringers in rows:
        for load in bringers:
            by_load[load].append(RawMessage(Stream(stream), source, position, raw.encode()))
    return [row[0] for row in rows], by_load


def remove(connection: Connection, ids: list[UUID]) -> None:
    """Rejects that have been taken in after all."""
    removed = connection.execute("DELETE FROM rejects WHERE id = ANY(%s) RETURNING loads", [ids])
    tally = Counter(load for (bringers,) in removed for load in bringers)
    count(connection, {(load, Outcome.REFUSED): -rows for load, rows in tally.items()})


def _row(reject: Reject) -> dict[str, object]:
    row = {name: _storable(value) if isinstance(value, str) else value for name, value in vars(reject).items()}
    row["ship"] = reject.ship and _storable(reject.ship)[:200]  # longer than any id; the index refuses a long text
    identity = json.dumps([row["source"], row["position"], row["reason"], row["raw"]])
    return row | {"id": hashlib.blake2b(identity.encode(), digest_size=16).hexdigest()}


def _storable(text: str) -> str:
    """PostgreSQL's text holds neither NUL nor half a surrogate pair; both are kept as escapes."""
    return text.replace("\0", "\\x00").encode("utf-8", "backslashreplace").decode()
