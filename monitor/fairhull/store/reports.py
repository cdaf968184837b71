"""The monthly reports that were issued. A month is its first day, and the whole fleet's owner is empty."""

import json
from datetime import date, datetime
from typing import Any, NamedTuple

from fairhull.store.database import Connection

Figures = dict[str, dict[str, Any]]
"""By ship, its `name` and the figures that a later report compares with its own."""


class Issue(NamedTuple):
    month: date
    owner: str
    version: int
    issued_at: datetime
    author: str
    remark: str | None
    figures: Figures
    digest: str


_COLUMNS = ", ".join(Issue._fields)


def latest(connection: Connection, month: date, owner: str) -> Issue | None:
    row = connection.execute(
        f"SELECT {_COLUMNS} FROM issued_reports WHERE (month, owner) = (%s, %s) ORDER BY version DESC LIMIT 1",
        [month, owner],
    ).fetchone()
    return Issue(*row) if row else None


def document(connection: Connection, month: date, owner: str, version: int) -> str | None:
    query = "SELECT document FROM issued_reports WHERE month = %s AND owner = %s AND version = %s::numeric"
    return next((text for (text,) in connection.execute(query, [month, owner, version])), None)


def add(connection: Connection, issue: Issue, text: str) -> bool:
    """False if that version exists."""
    values = [*issue._replace(figures=json.dumps(issue.figures)), text]  # type: ignore[arg-type]
    return bool(
        connection.execute(
            f"""INSERT INTO issued_reports ({_COLUMNS}, document) VALUES ({", ".join(["%s"] * len(values))})
                ON CONFLICT DO NOTHING""",
            values,
        ).rowcount
    )


def owners(connection: Connection) -> list[str]:
    """Those that have had a report, and then those of the ships."""
    rows = connection.execute(
        """SELECT owner FROM (
               SELECT 1 AS place, owner FROM issued_reports UNION SELECT 2, description ->> 'owner' FROM ships
           ) named WHERE owner <> '' ORDER BY place, owner"""
    )
    return [owner for (owner,) in rows]


def months_with(connection: Connection, ship: str, since: datetime, before: datetime) -> list[date]:
    """The months of this period for which an issued report has the ship."""
    rows = connection.execute(
        """SELECT DISTINCT month FROM issued_reports
           WHERE figures ? %s AND month + interval '1 month' > %s AND month < %s ORDER BY month""",
        [ship, since, before],
    )
    return [month for (month,) in rows]
