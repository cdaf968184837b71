"""The history of what people entered: who changed what, and when."""

import json
from collections.abc import Iterable
from datetime import datetime
from typing import Any, Literal, NamedTuple

from fairhull.errors import FairhullError
from fairhull.store.database import Connection

Action = Literal["added", "changed", "removed", "withdrawn", "loaded", "undone", "forgotten", "issued"]
What = Literal[
    "ship", "defaults", "event", "load", "readings", "attachment", "question", "account", "password", "token", "report"
]


class Change(NamedTuple):
    action: Action
    what: What
    ship: str | None
    item: str
    """A key, the id of an event or a load, or the name of an account. Empty for a whole ship."""
    before: Any = None
    after: Any = None


class Revision(NamedTuple):
    """A thing's last change. Its number is 0 if none is recorded."""

    number: int = 0
    author: str | None = None
    changed_at: datetime | None = None


class EditConflictError(FairhullError):
    """Someone else changed the thing after the editor had read it."""

    def __init__(self, name: str, now: Revision) -> None:
        by = f" by {now.author}" if now.author else ""
        at = f" at {now.changed_at:%Y-%m-%d %H:%M} UTC" if now.changed_at else ""
        super().__init__(f"{name} was changed{by}{at}, after you opened it. Nothing was saved. Open it again")
        self.revision = now


def add(connection: Connection, changes: Iterable[Change], author: str | None, file: str | None = None) -> None:
    if rows := [change._asdict() for change in changes]:
        connection.execute(
            """INSERT INTO changes (author, file, action, what, ship, item, before, after)
               SELECT %s, %s, action, what, ship, item, before, after
               FROM json_populate_recordset(null::changes, %s)""",
            [author, file, json.dumps(rows)],
        )


def revision(connection: Connection, what: What, ship: str | None = None, item: str | None = None) -> Revision:
    row = connection.execute(
        """SELECT id, author, changed_at FROM changes
           WHERE what = %(what)s AND (ship = %(ship)s OR %(ship)s::text IS NULL)
               AND (item = %(item)s OR %(item)s::text IS NULL)
           ORDER BY id + 0 DESC LIMIT 1""",
        {"what": what, "ship": ship, "item": item},
    ).fetchone()
    return Revision(*row or ())


def expect(now: Revision, expected: int | None, name: str) -> None:
    """Call it while holding the thing's lock."""
    if expected is not None and expected != now.number:
        raise EditConflictError(name, now)
