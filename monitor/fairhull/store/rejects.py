"""The inputs that could not be used."""

import hashlib
import json

from fairhull.intake.decode import RawMessage
from fairhull.messages import Reject, Stream
from fairhull.store.database import Connection

_COLUMNS = "id, source, position, cause, reason, raw, partial, stream, ship"


def add(connection: Connection, rejects: list[Reject]) -> None:
    if not rejects:
        return
    rows = {row["id"]: row for row in map(_row, rejects)}
    # In order of id, so that two writers with the same rejects cannot deadlock.
    connection.execute(
        f"""INSERT INTO rejects ({_COLUMNS})
            SELECT {_COLUMNS} FROM json_populate_recordset(null::rejects, %s) ORDER BY id ON CONFLICT DO NOTHING""",
        [json.dumps(list(rows.values()))],
    )


def awaited_ships(connection: Connection) -> list[str]:
    """What the messages that wait for a change to the fleet file call their ships."""
    rows = connection.execute("SELECT DISTINCT ship FROM rejects WHERE stream IS NOT NULL AND ship IS NOT NULL")
    return [ship for (ship,) in rows]


def take_for_retry(connection: Connection, ships: list[str], limit: int) -> list[RawMessage]:
    """Removes and returns messages that were rejected for lack of one of these ships."""
    rows = connection.execute(
        """DELETE FROM rejects WHERE id IN (
               SELECT id FROM rejects WHERE stream IS NOT NULL AND ship = ANY(%s) LIMIT %s FOR UPDATE SKIP LOCKED)
           RETURNING stream, source, position, raw""",
        [ships, limit],
    )
    return [RawMessage(Stream(stream), source, position, raw.encode()) for stream, source, position, raw in rows]


def _row(reject: Reject) -> dict[str, object]:
    row = {name: _storable(value) if isinstance(value, str) else value for name, value in vars(reject).items()}
    row["ship"] = reject.ship and _storable(reject.ship)[:200]  # longer than any id; the index refuses a long text
    identity = json.dumps([row["source"], row["position"], row["reason"], row["raw"]])
    return row | {"id": hashlib.blake2b(identity.encode(), digest_size=16).hexdigest()}


def _storable(text: str) -> str:
    """PostgreSQL's text holds neither NUL nor half a surrogate pair; both are kept as escapes."""
    return text.replace("\0", "\\x00").encode("utf-8", "backslashreplace").decode()
