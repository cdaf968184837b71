"""Recording, correcting and withdrawing an event, and setting aside a question that nobody can answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any, Final

from pydantic import ValidationError

from fairhull.batch import Batch
from fairhull.errors import EntryError, FairhullError
from fairhull.intake import rules
from fairhull.messages import EARLIEST_TIME, KIND_OF_DETAIL, Event, Stream
from fairhull.pipeline import registry
from fairhull.pipeline.pipeline import Pipeline
from fairhull.store import attachments, changes, events, questions, verdicts
from fairhull.store.changes import Change
from fairhull.store.database import Connection, Database

_INSPECTION: Final = "hull_inspection"


@dataclass(frozen=True)
class EventAccount:
    event: Event
    id: str | None
    """Of the event that now stands; None after a withdrawal."""
    revision: int
    changes: list[Change]
    """Empty if just the same stood already."""


@dataclass(frozen=True)
class Inspection:
    ship: str
    time: datetime
    findings: Sequence[Mapping[str, Any]]
    """The details of an event for each zone."""
    files: Sequence[tuple[str, Path]] = ()
    """To add, each with the name to show."""
    removed_files: Sequence[str] = ()
    """By checksum."""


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
        raise EntryError("time", f"{event.time:%Y-%m-%d %H:%M} is not between {EARLIEST_TIME.year} and now", "time")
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


def add_event(
    database: Database, author: str, fields: Mapping[str, Any], expected_revision: int | None = None
) -> EventAccount:
    """A new one, which replaces nothing. The revision is that of all the ship's events, since any may be the answer."""
    event = checked_event(fields)

    def add(connection: Connection) -> EventAccount:
        _lock(connection, [event])
        changes.expect(changes.revision(connection, "event", event.ship), expected_revision, "the ship's log")
        _refuse_twin(connection, event)
        return _enter(database, connection, author, [event])

    return database.run(add)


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


def answer_revision(database: Database, ship: str) -> int:
    return database.run(lambda connection: changes.revision(connection, "event", ship)).number


def inspection_revision(database: Database, ship: str, time: datetime) -> int:
    return database.run(lambda connection: events.revision_at(connection, ship, _INSPECTION, time)).number


def record_inspection(
    database: Database,
    author: str,
    inspection: Inspection,
    was_at: datetime | None = None,
    expected_revision: int | None = None,
) -> None:
    """All zones and files, or nothing. With `was_at` it takes the place of that inspection, and keeps its files."""
    ship, time = inspection.ship, inspection.time
    new = [checked_event({**one, "ship": ship, "time": time, "kind": _INSPECTION}) for one in inspection.findings]

    def record(connection: Connection) -> None:
        old = _locked_inspection(connection, ship, was_at or time, expected_revision)
        if not (was_at and old and was_at.date() == time.date()):
            _refuse_twin(connection, new[0])
        elif time != was_at and _locked_inspection(connection, ship, time, None):
            raise EntryError("time", "another inspection is recorded for that time", "time")
        _enter(database, connection, author, [*map(_withdrawn, old), *new])
        if was_at and was_at != time:
            attachments.move(connection, ship, was_at, time)
        removed = attachments.remove(connection, ship, time, list(inspection.removed_files))
        added = [attachments.add(connection, ship, time, name, path.read_bytes()) for name, path in inspection.files]
        if sum(file.time == time for file in attachments.listed(connection, ship)) > attachments.MOST_FILES:
            raise EntryError("files", f"an inspection can have at most {attachments.MOST_FILES} files", "files")
        _note_files(connection, author, ship, removed, list(filter(None, added)))

    database.run(record)


def withdraw_inspection(
    database: Database, author: str, ship: str, time: datetime, expected_revision: int | None = None
) -> None:
    """All its zones. Its files are deleted."""

    def withdraw(connection: Connection) -> None:
        if not (old := _locked_inspection(connection, ship, time, expected_revision)):
            raise FairhullError("this inspection has been withdrawn already")
        _enter(database, connection, author, list(map(_withdrawn, old)))
        _note_files(connection, author, ship, attachments.remove(connection, ship, time), [])

    database.run(withdraw)


def set_question_aside(
    database: Database, author: str, ship: str, topic: str, about: date | None, *, is_set_aside: bool = True
) -> None:
    """Or puts it back on the list. No figure changes, so the list is made again at once."""

    def put(connection: Connection) -> None:
        registry.lock(connection, [ship])
        if not (title := questions.title_of(connection, ship, topic, about)):
            raise FairhullError("this question is no longer open")
        questions.set_aside(connection, ship, topic, is_set_aside=is_set_aside)
        verdicts.redo(connection, [ship])
        states = ("open", "set aside") if is_set_aside else ("set aside", "open")
        changes.add(connection, [Change("changed", "question", ship, title, *states)], author)

    database.run(put)


def _refuse_twin(connection: Connection, event: Event) -> None:
    if events.is_on_that_day(connection, event):
        raise EntryError("time", "this is recorded for that day already. Correct it in the ship's events", "time")


def _locked_inspection(connection: Connection, ship: str, time: datetime, expected_revision: int | None) -> list[Event]:
    whole = Event(ship=ship, time=time, kind=_INSPECTION, withdrawn=True)
    _lock(connection, [whole])
    changes.expect(events.revision_at(connection, ship, _INSPECTION, time), expected_revision, "the inspection")
    return [one for one in events.standing(connection, events.moments([whole])).values() if one.kind == _INSPECTION]


def _note_files(connection: Connection, author: str, ship: str, removed: list[str], added: list[str]) -> None:
    made = [Change("removed", "attachment", ship, name, before={"name": name}) for name in removed]
    made += [Change("added", "attachment", ship, name, after={"name": name}) for name in added]
    changes.add(connection, made, author)


def _withdrawn(event: Event) -> Event:
    return event.model_copy(update={"withdrawn": True})


def _of_other_kinds(kind: str, event: Event) -> set[str]:
    return {name for name, of in KIND_OF_DETAIL.items() if of != kind and getattr(event, name) is not None}


def _withdrawal(connection: Connection, event: Event) -> list[Event]:
    """Of this event alone. One without a zone withdraws the zones too, so those are entered again."""
    beside = events.standing(connection, events.moments([event])).values()
    zones = [other for other in beside if other.kind == event.kind and other.zone and not event.zone]
    return [_withdrawn(event), *zones]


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
