"""The log of events: dockings, cleanings, calibrations, inspections, port calls and the like."""

import hashlib

import polars as pl

from fairhull.batch import TIME
from fairhull.messages import Event
from fairhull.store import frames
from fairhull.store.database import Connection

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


def add(connection: Connection, events: list[Event]) -> None:
    connection.cursor().executemany(
        f"""INSERT INTO event_entries
            VALUES (%(ship)s, %(time)s, %(kind)s, %(withdrawn)s, coalesce(%(entered_at)s::timestamptz, '-infinity'),
                    coalesce(%(sensor)s, ''), coalesce(%(cost)s::float, '-infinity'), coalesce(%(note)s, ''),
                    coalesce(%(zone)s, ''), {", ".join(f"%({name})s" for name in _DETAILS)}, %(digest)s)
            ON CONFLICT DO NOTHING""",
        [event.model_dump() | {"digest": _digest(event)} for event in events],
    )


def _digest(event: Event) -> str:
    details = {name: getattr(event, name) for name in _DETAILS} | {"until": event.until and event.until.timestamp()}
    given = {name: value for name, value in details.items() if value is not None}
    return hashlib.blake2b(repr(given).encode(), digest_size=8).hexdigest() if given else ""


def logged(connection: Connection, ships: list[str]) -> pl.DataFrame:
    """The events that stand, of every kind, in EVENT_SCHEMA."""
    rest = "FROM logged_events WHERE ship = ANY(%(ships)s) ORDER BY ship, time, kind, sensor, zone"
    return frames.select(connection, EVENT_SCHEMA, rest, {"ships": ships})
