"""What people do with an upload: give it, answer its questions, have it stored, or drop it.

    reading ──► waiting ──► storing ──► assessing ──► done
       ▲───────────┘ an answer, or a change to the fleet

Nothing here opens a file. It only sets the state, and `background.py` has `upload_work.py` do the work, apart.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from uuid import UUID, uuid4, uuid5

from pydantic import TypeAdapter

from fairhull.errors import EntryError, FairhullError, FileError, FileWarning, Problem
from fairhull.feeds.survey import Survey
from fairhull.store import loads, uploads
from fairhull.store.changes import EditConflictError, Revision
from fairhull.store.database import Connection, Database
from fairhull.store.uploads import State, StoredUpload

MOST_MB, MOST_FILES = 100, 100
MOST_UNFINISHED = 20  # so that forgotten uploads cannot fill the database's disk
KEPT = timedelta(days=7)


@dataclass
class Remark:
    """A warning, or why files cannot be read."""

    reason: str
    advice: str = ""
    cause: Problem | None = None
    source: str | None = None
    line: int | None = None
    column: str | None = None

    @classmethod
    def of(cls, said: str | FairhullError) -> "Remark":
        if isinstance(said, FileWarning | FileError):
            return cls(said.reason, said.advice, said.cause, *said.place)
        return cls(str(said))


@dataclass
class Refusal:
    source: str
    line: int
    columns: list[str]
    reason: str
    is_partial: bool


@dataclass
class ShipFindings:
    readings: int = 0
    events: int = 0
    first_at: datetime | None = None
    last_at: datetime | None = None
    plotted: dict[str, list[Any]] = field(default_factory=dict)
    """Some of her readings, by field."""


@dataclass
class Findings:
    """What storing would do."""

    problem: Remark | None = None
    counts: dict[str, dict[str, int]] = field(default_factory=dict)
    """By file and `Outcome`."""
    ships: dict[str, ShipFindings] = field(default_factory=dict)
    unknown_ships: dict[str, int] = field(default_factory=dict)
    """The rows of each name."""
    ranges: dict[str, tuple[int, float, float | None, float]] = field(default_factory=dict)
    """Of each field: the count, the lowest, the usual and the highest value."""
    events: dict[str, int] = field(default_factory=dict)
    skipped: dict[str, int] = field(default_factory=dict)
    warnings: list[Remark] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)
    """The first ones, without those of unknown ships."""
    refusal_count: int = 0
    used_in_part: int = 0

    def count(self, *outcomes: str) -> int:
        return sum(counts.get(outcome, 0) for counts in self.counts.values() for outcome in outcomes)


SURVEY, FINDINGS = TypeAdapter(Survey), TypeAdapter(Findings)


@dataclass(frozen=True)
class Upload:
    stored: StoredUpload
    survey: Survey | None
    findings: Findings | None

    @classmethod
    def of(cls, stored: StoredUpload) -> "Upload":
        survey = SURVEY.validate_json(stored.survey) if stored.survey else None
        return cls(stored, survey, FINDINGS.validate_json(stored.findings) if stored.findings else None)

    @property
    def unmatched_names(self) -> list[str]:
        answered = self.survey.ship_names if self.survey else {}
        return [name for name in (self.findings.unknown_ships if self.findings else ()) if name not in answered]

    @property
    def can_be_stored(self) -> bool:
        return bool(self.findings and self.findings.ships and not self.findings.problem and not self.unmatched_names)


def load_key(upload: UUID, file: int) -> UUID:
    """The same at each attempt, so that work which was cut off goes on in the same load."""
    return uuid5(upload, str(file))


def receive(database: Database, author: str, files: Sequence[tuple[str, Path]]) -> UUID:
    """Each file with its name, which is only ever text."""
    if not files:
        raise EntryError("files", "choose a file")
    if len(files) > MOST_FILES:
        raise EntryError("files", f"the limit is {MOST_FILES} files. Put them into one zip file")
    named: dict[str, Path] = {}
    for name, path in files:
        name = " ".join("".join(each if each.isprintable() else " " for each in name).split()) or "file"
        copies = (f"({number}) {name}" for number in range(2, MOST_FILES + 2))
        named[next(each for each in (name, *copies) if each not in named)] = path
    id_ = uuid4()

    def add(connection: Connection) -> None:
        if len(uploads.unfinished(connection)) >= MOST_UNFINISHED:
            raise EntryError("files", f"{MOST_UNFINISHED} uploads are not finished. Store or discard one of them first")
        uploads.add(connection, id_, author, list(named.items()))

    database.run(add)
    return id_


def read_upload(database: Database, id_: UUID) -> Upload | None:
    stored = database.run(lambda connection: uploads.read(connection, id_))
    return Upload.of(stored) if stored else None


def revise(database: Database, author: str, id_: UUID, revision: int | None, change: Callable[[Survey], None]) -> None:
    """Changes how the files are read. Once nothing is left to ask, they are checked again."""

    def write(connection: Connection) -> None:
        upload = _to_change(connection, id_, revision)
        if not upload.survey:
            raise FairhullError("the files have not been read yet")
        change(upload.survey)
        state = State.READING if upload.survey.is_settled else State.WAITING
        survey = SURVEY.dump_json(upload.survey).decode()
        _note(connection, upload.stored, author, state=state, survey=survey, findings=None, fleet_revision=None)

    database.run(write)


def store(database: Database, author: str, id_: UUID, revision: int | None) -> None:
    def write(connection: Connection) -> None:
        upload = _to_change(connection, id_, revision)
        if not (upload.findings and upload.can_be_stored):
            raise FairhullError("these files cannot be stored yet")
        ships = list(upload.findings.ships)
        _note(connection, upload.stored, author, state=State.STORING, stored_at=datetime.now(UTC), ships=ships)

    database.run(write)


def try_again(database: Database, author: str, id_: UUID) -> None:
    def write(connection: Connection) -> None:
        if (stored := uploads.read(connection, id_, lock=True)) and stored.failure:
            _note(connection, stored, author)

    database.run(write)


def discard(database: Database, id_: UUID) -> None:
    """Rows that a failed attempt has stored stay, as an unfinished load."""

    def write(connection: Connection) -> None:
        if (stored := uploads.read(connection, id_, lock=True)) and stored.stored_at and stored.is_at_work:
            raise FairhullError("it is being stored. You can undo the load afterwards")
        uploads.remove(connection, id_)

    database.run(write)


def start_undoing(database: Database, author: str, load: int) -> UUID:
    """Taking back a large load is long work too."""
    id_ = uuid4()

    def write(connection: Connection) -> None:
        if not (stored := loads.with_ids(connection, [load]).get(load)):
            raise FairhullError(f"there is no load {load}")
        uploads.add_undoing(connection, id_, author, load, stored.file)

    database.run(write)
    return id_


def _to_change(connection: Connection, id_: UUID, revision: int | None) -> Upload:
    if not (stored := uploads.read(connection, id_, lock=True)):
        raise FairhullError("this upload was discarded")
    if stored.stored_at:
        raise FairhullError(f"{stored.author} has stored these files already")
    if revision != stored.revision:
        raise EditConflictError("this upload", Revision(stored.revision, stored.author, stored.changed_at))
    return Upload.of(stored)


def _note(connection: Connection, stored: StoredUpload, author: str, **values: Any) -> None:
    """Whoever is at work on the earlier revision stops."""
    anew = {"revision": stored.revision + 1, "share_done": 0, "failure": None, "claimed_until": None}
    uploads.update(connection, stored, author=author, changed_at=datetime.now(UTC), **anew, **values)
