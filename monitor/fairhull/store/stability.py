"""Roll records, the GM that each gives, and the low-GM alerts."""

import math
from datetime import datetime
from typing import Any, NamedTuple

from psycopg.types.json import Jsonb

from fairhull.messages import RollRecord
from fairhull.store.database import Connection
from fairhull.store.loads import Outcome, drop_from


class StoredRoll(NamedTuple):
    time: datetime
    interval_s: float
    roll_deg: list[float]
    draught_m: float | None


class Answer(NamedTuple):
    time: datetime
    period_s: float
    gm_m: float
    gm_low_m: float
    gm_high_m: float


_RECORD = (
    "%(ship)s, %(time)s, %(interval_s)s, %(roll_deg)b::double precision[]::real[], %(draught_m)s::double precision"
)
_IS_RECORD = f"""(ship, time) = (%(ship)s, %(time)s)
                 AND (ship, time, interval_s, roll_deg, draught_m) IS NOT DISTINCT FROM ({_RECORD})"""
_BEST_FIRST = "cardinality(roll_deg) DESC, interval_s DESC, roll_deg DESC, coalesce(draught_m, 0) DESC"
_TABLES = ("roll_records", "replaced_rolls")


def add_record(connection: Connection, record: RollRecord, load: int) -> tuple[Outcome | None, StoredRoll | None]:
    """What it did, unless this load had brought it before; and the record as stored, if it now counts and did not.

    Of rivals for one time the longest counts, in any order. The others are kept, for when a load is undone.
    """
    given = _given(record) | {"load": [load]}
    row = connection.execute(
        f"""INSERT INTO roll_records VALUES ({_RECORD}, %(load)s) ON CONFLICT DO NOTHING
            RETURNING time, interval_s, roll_deg, draught_m""",
        given,
        binary=True,
    ).fetchone()
    if row:
        return Outcome.NEW, StoredRoll(*row)
    for table, outcome in zip(_TABLES, (Outcome.REPEATED, Outcome.OUTDATED), strict=True):
        for (loads,) in connection.execute(f"SELECT loads FROM {table} WHERE {_IS_RECORD}", given).fetchall():
            if load in loads:
                return None, None
            connection.execute(f"UPDATE {table} SET loads = loads || %(load)s::bigint[] WHERE {_IS_RECORD}", given)
            return outcome, None
    connection.execute(f"INSERT INTO replaced_rolls VALUES ({_RECORD}, %(load)s)", given)
    best = _elect(connection, record.ship, record.time)
    is_best = connection.execute(f"SELECT FROM roll_records WHERE {_IS_RECORD}", given).rowcount
    return (Outcome.CHANGED, best) if is_best else (Outcome.OUTDATED, None)


def _given(record: RollRecord) -> dict[str, Any]:
    angles = [math.nan if angle is None else round(angle, 6) for angle in record.roll_deg]  # real has no tiny numbers
    return vars(record) | {"roll_deg": angles}


def _elect(connection: Connection, ship: str, time: datetime) -> StoredRoll | None:
    """Makes the best of a moment's records the one that counts."""
    at, moment = "ship = %s AND time = %s", [ship, time]
    connection.execute(
        f"WITH old AS (DELETE FROM roll_records WHERE {at} RETURNING *) INSERT INTO replaced_rolls TABLE old", moment
    )
    row = connection.execute(
        f"""WITH best AS (DELETE FROM replaced_rolls
                          WHERE ctid = (SELECT ctid FROM replaced_rolls WHERE {at} ORDER BY {_BEST_FIRST} LIMIT 1)
                          RETURNING *)
            INSERT INTO roll_records TABLE best RETURNING time, interval_s, roll_deg, draught_m""",
        moment,
        binary=True,
    ).fetchone()
    return StoredRoll(*row) if row else None


def foreseen(connection: Connection, record: RollRecord) -> Outcome:
    """What adding it would do, short of saying which of two rivals would count."""
    rows = connection.execute(
        f"SELECT {_IS_RECORD} FROM roll_records WHERE (ship, time) = (%(ship)s, %(time)s)", _given(record)
    )
    return next((Outcome.REPEATED if is_same else Outcome.CHANGED for (is_same,) in rows), Outcome.NEW)


def ships_of_load(connection: Connection, load: int) -> set[str]:
    query = " UNION ".join(f"SELECT ship FROM {table} WHERE %(load)s = ANY(loads)" for table in _TABLES)
    return {ship for (ship,) in connection.execute(query, {"load": load})}


def drop_load(connection: Connection, load: int) -> dict[str, tuple[int, int]]:
    """For each ship, how many records no longer count, and how many count again. Those have no finding yet."""
    gone = connection.execute("SELECT ship, time FROM roll_records WHERE loads = ARRAY[%s::bigint]", [load]).fetchall()
    for table in _TABLES:
        drop_from(connection, table, load)
    counts: dict[str, tuple[int, int]] = {}
    for ship, time in gone:
        connection.execute("DELETE FROM stability WHERE ship = %s AND time = %s", [ship, time])
        removed, restored = counts.get(ship, (0, 0))
        counts[ship] = removed + 1, restored + bool(_elect(connection, ship, time))
    return counts


def unassessed(connection: Connection, ship: str, limit: int) -> list[StoredRoll]:
    """Some of the ship's records that have no finding."""
    rows = connection.cursor(binary=True).execute(
        """SELECT time, interval_s, roll_deg, draught_m FROM roll_records r
           WHERE ship = %s AND NOT EXISTS (SELECT FROM stability s WHERE (s.ship, s.time) = (r.ship, r.time))
           LIMIT %s""",
        [ship, limit],
    )
    return list(map(StoredRoll._make, rows))


def put_finding(connection: Connection, ship: str, time: datetime, finding: dict[str, Any]) -> None:
    connection.execute("DELETE FROM stability WHERE ship = %s AND time = %s", [ship, time])
    connection.execute(
        """INSERT INTO stability
           VALUES (%(ship)s, %(time)s, %(period_s)s, %(gm_m)s, %(gm_low_m)s, %(gm_high_m)s, %(reason)s)""",
        finding | {"ship": ship, "time": time},
    )


def delete_findings(connection: Connection, ship: str) -> None:
    connection.execute("DELETE FROM stability WHERE ship = %s", [ship])


def answers(connection: Connection, ship: str, since: datetime, earlier: int) -> list[Answer]:
    """The records that gave a GM, in order: all from `since` on, and so many before."""
    rows = connection.execute(
        """WITH answered AS NOT MATERIALIZED (
               SELECT time, period_s, gm_m, gm_low_m, gm_high_m FROM stability
               WHERE ship = %(ship)s AND gm_m IS NOT NULL
           )
           (SELECT * FROM answered WHERE time < %(since)s ORDER BY time DESC LIMIT %(earlier)s)
           UNION ALL SELECT * FROM answered WHERE time >= %(since)s ORDER BY time""",
        {"ship": ship, "since": since, "earlier": earlier},
    )
    return list(map(Answer._make, rows))


def rewind_alerts(connection: Connection, ship: str, time: datetime) -> bool:
    """Put the low-GM alerts back as they stood just before `time`. Returns whether one was open."""
    connection.execute("DELETE FROM alerts WHERE ship = %s AND kind = 'low_gm' AND raised_at >= %s", [ship, time])
    reopened = connection.execute(
        """UPDATE alerts SET cleared_at = NULL
           WHERE ship = %s AND kind = 'low_gm' AND (cleared_at IS NULL OR cleared_at >= %s)""",
        [ship, time],
    )
    return reopened.rowcount > 0


def raise_alert(connection: Connection, ship: str, time: datetime, message: str, evidence: dict[str, float]) -> None:
    connection.execute(
        """INSERT INTO alerts (ship, kind, subject, raised_at, message, evidence)
           VALUES (%s, 'low_gm', 'stability', %s, %s, %s)""",
        [ship, time, message, Jsonb(evidence)],
    )


def clear_alert(connection: Connection, ship: str, time: datetime) -> None:
    connection.execute(
        "UPDATE alerts SET cleared_at = %s WHERE ship = %s AND kind = 'low_gm' AND cleared_at IS NULL", [time, ship]
    )
