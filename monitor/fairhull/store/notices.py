"""What each recipient has been told, beside how the alerts stand now."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import NamedTuple

from fairhull.store.database import Database
from fairhull.store.pending import HISTORY


class Matter(NamedTuple):
    """What a notice is about. An alert's times are no part of it, since a recalculation may move them."""

    ship: str
    kind: str
    sensor: str


class Told(NamedTuple):
    raised_at: datetime
    cleared_at: datetime | None
    true_until: datetime


class Standing(NamedTuple):
    matter: Matter
    told: Told | None
    raised_at: datetime | None
    """Of the alert that is open."""
    cleared_at: datetime | None
    """Of the last alert that has cleared."""
    message: str | None
    """Of the open alert, or else of that one."""
    data_until: datetime
    is_changing: bool
    """History is being loaded or recalculated, so the alerts are not yet those of its end."""
    is_clearing_final: bool
    """False while more data of the same day can still undo it."""


# One statement, so that the alerts and the marks are of the same moment.
_STANDINGS = f"""
    WITH known AS NOT MATERIALIZED (
        SELECT *, CASE WHEN kind IN ('sensor_frozen', 'sensor_silent') THEN subject ELSE '' END AS sensor FROM alerts
    )
    SELECT ship, kind, sensor, n.raised_at, n.cleared_at, n.true_until, o.raised_at, c.cleared_at,
        coalesce(o.message, c.message),
        greatest(f.last_seen_at, (SELECT max(time) FROM stability WHERE ship = f.ship), o.raised_at, c.cleared_at,
                 n.raised_at),
        -- A low GM of today is urgent, and rests on the last few roll records alone.
        NOT coalesce(kind = 'low_gm' AND o.raised_at > now() - {HISTORY}, false) AND (
            coalesce(s.history_changed_at > now() - make_interval(secs => %(quiet_s)s), false)
            OR EXISTS (SELECT FROM pending WHERE ship = f.ship AND (stage <> 'blocks' OR since < now() - {HISTORY}))
        ),
        coalesce(kind = 'low_gm' OR c.cleared_at < now() - interval '1 day'
                 OR c.cleared_at::date < (SELECT max(day) FROM daily WHERE ship = f.ship), false)
    FROM (SELECT * FROM known WHERE cleared_at IS NULL) o
    FULL JOIN (SELECT * FROM notices WHERE recipient = %(recipient)s) n USING (ship, kind, sensor)
    JOIN fleet f USING (ship) JOIN ships s USING (ship)
    LEFT JOIN LATERAL (
        SELECT cleared_at, message FROM known k
        WHERE (k.ship, k.kind, k.sensor) = (n.ship, n.kind, n.sensor) AND cleared_at IS NOT NULL
        ORDER BY cleared_at DESC LIMIT 1
    ) c ON true
    WHERE f.left_fleet IS NULL AND (o.raised_at IS NOT NULL OR n.cleared_at IS NULL)
    ORDER BY ship, kind, sensor"""
_MATTER = "(recipient, ship, kind, sensor) = (%s, %s, %s, %s)"


def standings(database: Database, recipient: str, quiet_s: float) -> list[Standing]:
    """Each matter that is open, or that this recipient takes for open. Ships that left the fleet have none."""
    with database.transaction() as connection:
        rows = connection.execute(_STANDINGS, {"recipient": recipient, "quiet_s": quiet_s}).fetchall()
    return [Standing(Matter(*row[:3]), Told(*row[3:6]) if row[3] else None, *row[6:]) for row in rows]


def record(database: Database, recipient: str, matter: Matter, told: Told) -> None:
    with database.transaction() as connection:
        connection.execute(f"DELETE FROM notices WHERE {_MATTER}", [recipient, *matter])
        connection.execute("INSERT INTO notices VALUES (%s, %s, %s, %s, %s, %s, %s)", [recipient, *matter, *told])


def confirm(database: Database, recipient: str, still_true: list[Standing]) -> None:
    with database.transaction() as connection, connection.cursor() as cursor:
        rows = [[one.data_until, recipient, *one.matter] for one in still_true]
        cursor.executemany(f"UPDATE notices SET true_until = %s WHERE {_MATTER}", rows)


def may_record(database: Database) -> bool:
    """Whoever sent without recording would send the same again and again."""
    (row,) = database.query(
        """SELECT bool_and(has_table_privilege('notices', privilege))
               AND NOT current_setting('transaction_read_only')::bool AS allowed
           FROM unnest('{SELECT,INSERT,UPDATE,DELETE}'::text[]) privilege"""
    )
    return bool(row["allowed"])


@contextmanager
def turn(database: Database, recipient: str, lease_s: float) -> Iterator[Callable[[], object] | None]:
    """The sole right to send to a recipient, or None if another process has it.

    It locks no table, so a slow mail server holds up nothing else. A frozen process loses the right after `lease_s`;
    the function given renews it, and raises if it is lost.
    """
    with database.transaction() as connection:
        connection.execute("SELECT set_config('idle_in_transaction_session_timeout', %s, true)", [f"{lease_s:.0f}s"])
        taken = connection.execute("SELECT pg_try_advisory_xact_lock(hashtextextended(%s, 0))", [recipient]).fetchall()
        yield (lambda: connection.execute("SELECT")) if taken[0][0] else None
