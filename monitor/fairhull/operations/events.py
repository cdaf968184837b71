"""Recording, correcting and withdrawing an event."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic import ValidationError

from fairhull.batch import Batch
from fairhull.errors import EntryError, FairhullError
from fairhull.intake import rules
from fairhull.messages import EARLIEST_TIME, KIND_OF_DETAIL, Event, Stream
from fairhull.pipeline import registry
from fairhull.pipeline.pipeline import Pipeline
from fairhull.store import changes, events
from fairhull.store.changes import Change
from fairhull.store.database import Connection, Database


@dataclass(frozen=True)
class EventAccount:
    event: Event
    id: str | None
    """Of the event that now stands; None after a withdrawal."""
    revision: int
    changes: list[Change]
    """Empty if just the same stood already."""


def checked_event(fields: Mapping[str, Any]) -> Event:
    """An entry that is made now, from the fields of an event message."""
    try:
        event = Event.model_validate({**fields, "entered_at": datetime.now(UTC)})
    except ValidationError as error:
        mistake = error.errors()[0]
        key, reason = str(mistake["loc"][0]), mistake["msg"].removeprefix("Value error, ")
        if key == "time" and mistake["type"].endswith("than_equal"):
            reason = f"it is not between {EARLIEST_TIME.year} and now"
        raise EntryError(key, reason, key) from None
    if event.time > rules.latest_allowed(Stream.EVENTS):
        raise EntryError("time", f"{event.time.isoformat()} is not between {EARLIEST_TIME.year} and now", "time")
    return event


def record_event(
    database: Database, author: str, fields: Mapping[str, Any], expected_revision: int | None = None
) -> EventAccount:
    """It replaces the details of an event with the same ship, time, kind, sensor and zone, or with `withdrawn` ends it.

    An expected revision of 0 means that there must be no such event.
    """
    event = checked_event(fields)

    def record(connection: Connection) -> EventAccount:
        _lock(connection, [event])
        changes.expect(_revision(connection, _id_of(connection, event)), expected_revision, "the event")
        return _enter(database, connection, author, [event])

    return database.run(record)


def correct_event(
    database: Database, author: str, event_id: str, fields: Mapping[str, Any], expected_revision: int | None = None
) -> EventAccount:
    """Changes some fields; None clears one. With another ship, time, kind, sensor or zone the event gets a new id."""

    def correct(connection: Connection) -> EventAccount:
        _lock(connection, [_standing(connection, event_id, expected_revision)])
        old = _standing(connection, event_id, expected_revision)  # again, now that nobody else can change it
        kept = old.model_dump(exclude=_of_other_kinds(fields.get("kind", old.kind), old))
        new = checked_event(kept | dict(fields))
        if events.identity(new) == events.identity(old):
            return _enter(database, connection, author, [new])
        _lock(connection, [new])
        if _id_of(connection, new):
            raise EntryError("time", f"{new.ship} has another {new.kind} at {new.time.isoformat()}", "time")
        return _enter(database, connection, author, [*_withdrawal(connection, old), new])

    return database.run(correct)


def withdraw_event(
    database: Database, author: str, event_id: str, expected_revision: int | None = None
) -> EventAccount:
    def withdraw(connection: Connection) -> EventAccount:
        _lock(connection, [_standing(connection, event_id, expected_revision)])
        entries = _withdrawal(connection, _standing(connection, event_id, expected_revision))
        made = _enter(database, connection, author, entries).changes
        return EventAccount(entries[0], None, _revision(connection, event_id).number, made)

    return database.run(withdraw)


def event_revision(database: Database, event_id: str) -> int:
    return database.run(lambda connection: _revision(connection, event_id)).number


def _of_other_kinds(kind: str, event: Event) -> set[str]:
    return {name for name, of in KIND_OF_DETAIL.items() if of != kind and getattr(event, name) is not None}


def _withdrawal(connection: Connection, event: Event) -> list[Event]:
    """Of this event alone. One without a zone withdraws the zones too, so those are entered again."""
    beside = events.standing(connection, events.moments([event])).values()
    zones = [other for other in beside if other.kind == event.kind and other.zone and not event.zone]
    return [event.model_copy(update={"withdrawn": True}), *zones]


def _lock(connection: Connection, entries: list[Event]) -> None:
    known = registry.lock(connection, [entry.ship for entry in entries])
    for entry in entries:
        if entry.ship not in known:
            raise EntryError("ship", f"the database has no ship {entry.ship!r}", "ship")


def _standing(connection: Connection, event_id: str, expected_revision: int | None) -> Event:
    changes.expect(_revision(connection, event_id), expected_revision, "the event")
    if event := events.with_id(connection, event_id):
        return event
    raise FairhullError(f"there is no event {event_id!r:.40}; `fairhull export events` lists them")


def _id_of(connection: Connection, event: Event) -> str | None:
    standing = events.standing(connection, events.moments([event]))
    return next((id_ for id_, other in standing.items() if events.identity(other) == events.identity(event)), None)


def _revision(connection: Connection, event_id: str | None) -> changes.Revision:
    return changes.revision(connection, "event", item=event_id) if event_id else changes.Revision()


def _enter(database: Database, connection: Connection, author: str, entries: list[Event]) -> EventAccount:
    """In their order, and after all stored entries, whatever the clocks said. The account is of the last."""
    moments = events.moments(entries)
    now = max([datetime.now(UTC), *filter(None, events.last_entered(connection, moments).values())])
    dated = [
        entry.model_copy(update={"entered_at": now + timedelta(microseconds=place)})
        for place, entry in enumerate(entries, 1)
    ]
    with events.changing(connection, moments) as made:
        Pipeline(database).store(connection, [Batch(events=dated, author=author)])
    event = dated[-1]
    if event.withdrawn and not made:
        which = "".join(f" of {part}" for part in (event.sensor, event.zone) if part)
        raise FairhullError(
            f"{event.ship} has no {event.kind}{which} at {event.time.isoformat()}; `fairhull export events` lists them"
        )
    event_id = _id_of(connection, event)
    return EventAccount(event, event_id, _revision(connection, event_id).number, made)
