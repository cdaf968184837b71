"""The log of dockings, cleanings and calibrations."""

import polars as pl

from fairhull.batch import TIME
from fairhull.messages import Event
from fairhull.store import frames
from fairhull.store.database import Connection


def add(connection: Connection, events: list[Event]) -> None:
    connection.cursor().executemany(
        """INSERT INTO event_entries
           VALUES (%(ship)s, %(time)s, %(kind)s, %(withdrawn)s, coalesce(%(entered_at)s::timestamptz, '-infinity'),
                   coalesce(%(sensor)s, ''), coalesce(%(cost)s::float, '-infinity'), coalesce(%(note)s, ''))
           ON CONFLICT DO NOTHING""",
        [event.model_dump() for event in events],
    )


def logged(connection: Connection, ships: list[str]) -> pl.DataFrame:
    schema = {"ship": pl.String(), "time": TIME, "kind": pl.String(), "sensor": pl.String()}
    rest = "FROM logged_events WHERE ship = ANY(%(ships)s) ORDER BY ship, time, kind, sensor"
    return frames.select(connection, schema, rest, {"ships": ships})
