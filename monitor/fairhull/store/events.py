"""The log of events: dockings, cleanings, calibrations, inspections, port calls and the like."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

import polars as pl
from psycopg.types.json import Jsonb

from fairhull.batch import TIME
from fairhull.messages import EARLIEST_TIME, Event
from fairhull.store import frames, pending
from fairhull.store.changes import Change, Revision
from fairhull.store.database import Connection
from fairhull.store.loads import NO_LOAD, Outcome
from fairhull.store.pending import Stage

_DETAILS: dict[str, pl.DataType] = {
    "until": TIME,
    "coating": pl.String(),
    "port": pl.String(),
    "cargo": pl.Boolean(),
    "fouling_rating": pl.Float64(),
    "cover_pct": pl.Float64(),
    "imo_rating": pl.Int32(),
}
EVENT_SCHEMA = pl.Schema(
    {"ship": pl.String(), "time": TIME, "kind": pl.String(), "sensor": pl.String(), "zone": pl.String()} | _DETAILS
)
_MOMENT_SCHEMA = pl.Schema({"ship": pl.String(), "time": TIME, "kind": pl.String()})
_IDENTITY = ("ship", "time", "kind", "sensor", "zone")
_AT = """json_to_recordset(%(moments)s) AS moment(id text, at timestamptz),
         LATERAL (SELECT * FROM {} WHERE ship = moment.id AND time = moment.at OFFSET 0) e"""


def add(connection: Connection, events: list[Event], load: int = NO_LOAD) -> list[bool]:
    """Says of each whether it is the first time that this load brings it."""
    with connection.cursor() as cursor:
        cursor.executemany(
            f"""INSERT INTO event_entries AS old
                VALUES (%(ship)s, %(time)s, %(kind)s, %(withdrawn)s, coalesce(%(entered_at)s::timestamptz, '-infinity'),
                        coalesce(%(sensor)s, ''), coalesce(%(cost)s::float, '-infinity'), coalesce(%(note)s, ''),
                        coalesce(%(zone)s, ''), {", ".join(f"%({name})s" for name in _DETAILS)}, %(digest)s,
                        ARRAY[%(load)s::bigint])
                ON CONFLICT ON CONSTRAINT event_entries_pkey
                DO UPDATE SET loads = old.loads || excluded.loads WHERE NOT old.loads @> excluded.loads
                RETURNING true""",
            [event.model_dump() | {"digest": _digest(event), "load": load} for event in events],
            returning=True,
        )
        is_first = [bool(cursor.fetchall())]
        while cursor.nextset():
            is_first.append(bool(cursor.fetchall()))
        return is_first


def _digest(event: Event) -> str:
    details = {name: getattr(event, name) for name in _DETAILS} | {"until": event.until and event.until.timestamp()}
    given = {name: value for name, value in details.items() if value is not None}
    return hashlib.blake2b(repr(given).encode(), digest_size=8).hexdigest() if given else ""


def logged(connection: Connection, ships: list[str]) -> pl.DataFrame:
    """The events that stand, of every kind, in EVENT_SCHEMA."""
    rest = "FROM logged_events WHERE ship = ANY(%(ships)s) ORDER BY ship, time, kind, sensor, zone"
    return frames.select(connection, EVENT_SCHEMA, rest, {"ships": ships})


def moments(events: Iterable[Event]) -> pl.DataFrame:
    return pl.DataFrame(
        [(event.ship, event.time, event.kind) for event in events], _MOMENT_SCHEMA, orient="row"
    ).unique()


def standing(connection: Connection, at: pl.DataFrame) -> dict[str, Event]:
    """By id, the events that stand at these (ship, time)."""
    rows = connection.execute(f"SELECT to_jsonb(e) FROM {_AT.format('logged_events')}", _bound(at))
    return {fields.pop("event_id"): Event.model_validate(fields) for (fields,) in rows}


def with_id(connection: Connection, event_id: str) -> Event | None:
    rows = connection.execute("SELECT to_jsonb(e) - 'event_id' FROM logged_events e WHERE event_id = %s", [event_id])
    return next((Event.model_validate(fields) for (fields,) in rows), None)


def revision_at(connection: Connection, ship: str, kind: str, time: datetime) -> Revision:
    """The last change to any event of this kind and time, such as to one zone of an inspection."""
    row = connection.execute(
        """SELECT id, author, changed_at FROM changes
           WHERE what = 'event' AND ship = %s AND coalesce(after, before) @> %s ORDER BY id + 0 DESC LIMIT 1""",
        [ship, Jsonb({"kind": kind, "time": time.astimezone(UTC).isoformat()})],
    ).fetchone()
    return Revision(*row or ())


def is_on_that_day(connection: Connection, event: Event) -> bool:
    """Whether one of its kind, and for its sensor, stands on its day at any hour."""
    query = """SELECT FROM logged_events WHERE ship = %(ship)s AND kind = %(kind)s AND time::date = %(time)s::date
               AND coalesce(sensor = %(sensor)s, true)"""
    return bool(connection.execute(query, dict(event)).rowcount)


def last_entered(connection: Connection, at: pl.DataFrame) -> dict[tuple[Any, ...], datetime | None]:
    """By identity, when the last entry was made at these (ship, time)."""
    rows = connection.execute(
        f"""SELECT ship, time, kind, nullif(sensor, ''), nullif(zone, ''), nullif(max(entered_at), '-infinity')
            FROM {_AT.format("event_entries")} GROUP BY 1, 2, 3, 4, 5""",
        _bound(at),
    )
    return {tuple(row[:-1]): row[-1] for row in rows}


def _bound(at: pl.DataFrame) -> dict[str, Any]:
    return frames.bind({"moments": at.select(id="ship", at="time").unique()})


def identity(event: Event) -> tuple[Any, ...]:
    return tuple(getattr(event, name) for name in _IDENTITY)


def outcomes(connection: Connection, events: list[Event]) -> list[Outcome]:
    """What each would do if it were added now."""
    at = moments(events)
    stood = {identity(event): _told(event) for event in standing(connection, at).values()}
    entered = last_entered(connection, at)

    def outcome(event: Event, key: tuple[Any, ...]) -> Outcome:
        if stood.get(key) == (None if event.withdrawn else _told(event)):
            return Outcome.REPEATED
        if key not in entered:
            return Outcome.NEW
        is_older = (event.entered_at or EARLIEST_TIME) < (entered[key] or EARLIEST_TIME)
        return Outcome.OUTDATED if is_older else Outcome.CHANGED

    return [outcome(event, identity(event)) for event in events]


def _told(event: Event) -> dict[str, Any]:
    """As the history shows it."""
    told = event.model_dump(mode="json", exclude={"ship", "time", "until", "withdrawn", "entered_at"})
    told |= {name: at.astimezone(UTC).isoformat() for name in ("time", "until") if (at := getattr(event, name))}
    return {name: value for name, value in told.items() if value is not None and value is not True}


@contextmanager
def changing(connection: Connection, at: pl.DataFrame) -> Iterator[list[Change]]:
    """When the block ends, the list has what it changed among the events at these (ship, time)."""
    made: list[Change] = []
    before = standing(connection, at)
    yield made
    after = standing(connection, at)
    for id_, event in sorted((before | after).items(), key=lambda item: (item[1].ship, item[1].time, item[0])):
        old, new = (_told(events[id_]) if id_ in events else None for events in (before, after))
        if old != new:
            made.append(
                Change(
                    "changed" if old and new else "added" if new else "withdrawn", "event", event.ship, id_, old, new
                )
            )


def mark(connection: Connection, at: pl.DataFrame) -> None:
    """Marks the results that events at these (ship, time, kind) bear on."""
    spans = at.with_columns(since="time", until="time")
    pending.mark(connection, Stage.TRADE, spans.filter(kind="port_call"))
    pending.mark(connection, Stage.ESTIMATE, spans.remove(kind="port_call"))


def moments_of(connection: Connection, load: int) -> pl.DataFrame:
    rest = "FROM event_entries WHERE %(load)s = ANY(loads)"
    return frames.select(connection, _MOMENT_SCHEMA, rest, {"load": load}).unique()


def of_load(connection: Connection, load: int, ship: str) -> pl.DataFrame:
    """The `kind` and `time` of the load's events that still stand, with all `loads` that brought the same entry."""
    rows = connection.execute(
        """SELECT kind, time, loads FROM event_entries e WHERE ship = %s AND %s = ANY(loads) AND NOT withdrawn
               AND EXISTS (SELECT FROM logged_events l WHERE (l.ship, l.time, l.kind) = (e.ship, e.time, e.kind))""",
        [ship, load],
    )
    return pl.DataFrame(rows.fetchall(), {"kind": pl.String, "time": TIME, "loads": pl.List(pl.Int64)}, orient="row")


def loads_between(connection: Connection, ship: str, since: datetime, until: datetime) -> set[int]:
    rows = connection.execute(
        "SELECT DISTINCT unnest(loads) FROM event_entries WHERE ship = %s AND time BETWEEN %s AND %s",
        [ship, since, until],
    )
    return {load for (load,) in rows}
