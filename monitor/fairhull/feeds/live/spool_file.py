"""A spool's SQLite file: the inputs that wait, as Fairhull's JSON messages, and the journal of MQTT messages."""

import os
import sqlite3
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from fairhull.errors import FairhullError
from fairhull.intake.encode import Outgoing
from fairhull.messages import READING_STREAMS, Stream

_FORMAT = 1
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE inputs (id INTEGER PRIMARY KEY AUTOINCREMENT, count INTEGER, stream TEXT, key TEXT, zlib_json BLOB);
    CREATE TABLE journal (source TEXT, flushes INTEGER, kind TEXT, at_s REAL, packet INTEGER, topic TEXT, payload BLOB);
    CREATE INDEX journal_by_age ON journal (source, flushes);
    PRAGMA user_version = {_FORMAT};
    COMMIT;
"""
# Deleting writes to SQLite's rollback file first, so that file keeps this room. A step touches a page a row at most.
_RESERVED_BYTES = 2_000_000
_ROWS_PER_STEP = 400


class JournalEntry(NamedTuple):
    """One thing that a source's reader was given: a message, a flush, or the end of its input."""

    source: str
    flushes: int
    kind: Literal["message", "flush", "end"]
    at_s: float | None = None
    packet: int = 0
    topic: str = ""
    payload: bytes = b""


class SpoolFile:
    """One process holds it, and one thread at a time uses it. Once it is open, failures are sqlite3's own errors."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, timeout=1, check_same_thread=False)
            # Not write-ahead logging, which needs new room before it can free any.
            for pragma in ("locking_mode = EXCLUSIVE", "journal_mode = PERSIST", "synchronous = FULL"):
                self._db.execute(f"PRAGMA {pragma}")
            self._db.executescript("PRAGMA secure_delete = OFF; BEGIN EXCLUSIVE; COMMIT;")
            if (version := self._number("PRAGMA user_version")) > _FORMAT:
                raise FairhullError(f"the spool {path} is from a newer Fairhull. Use that release to send its inputs")
            if not version:
                self._db.executescript(_SCHEMA)
            self.waiting = self._number("SELECT total(count) FROM inputs")
        except (OSError, sqlite3.Error) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise FairhullError(
                    f"another feed uses the spool in {path.parent}. Give each feed its own folder"
                ) from None
            raise self.unusable(error) from None
        with suppress(OSError), path.with_name(f"{path.name}-journal").open("ab") as rollback:
            rollback.write(bytes(max(_RESERVED_BYTES - rollback.tell(), 0)))
            os.fsync(rollback)

    def unusable(self, error: Exception) -> FairhullError:
        return FairhullError(f"cannot use the spool {self.path}: {getattr(error, 'strerror', error)}")

    @property
    def used_bytes(self) -> int:
        """The file itself never shrinks: its free pages are used again."""
        pages = self._number("PRAGMA page_count") - self._number("PRAGMA freelist_count")
        return pages * self._number("PRAGMA page_size")

    @property
    def last_id(self) -> int:
        return self._number("SELECT max(id) FROM inputs")

    def append(self, messages: Iterable[Outgoing], journal: Iterable[JournalEntry], keep_since: dict[str, int]) -> None:
        """All or nothing, and on the disk when it returns. Each source's journal is cut to `keep_since` flushes."""
        rows = ((_count(each), each.stream.value, each.key, zlib.compress(each.value)) for each in messages)
        with self._db:
            self._db.executemany("INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?, ?)", journal)
            self._db.executemany("DELETE FROM journal WHERE source = ? AND flushes < ?", keep_since.items())
            self._db.executemany("INSERT INTO inputs VALUES (NULL, ?, ?, ?, ?)", rows)

    def oldest(self, after_id: int, most_inputs: int) -> tuple[list[Outgoing], int, int]:
        """The next messages, how many inputs they hold, and the last one's id."""
        query = "SELECT * FROM inputs WHERE id > ? ORDER BY id LIMIT ?"
        messages, total, last_id = [], 0, after_id
        for row_id, count, stream, key, packed in self._db.execute(query, [after_id, _ROWS_PER_STEP]).fetchall():
            if total >= most_inputs:
                break
            messages.append(Outgoing(Stream(stream), key, zlib.decompress(packed)))
            total, last_id = total + count, row_id
        return messages, total, last_id

    def delete(self, after_id: int, last_id: int) -> None:
        for start in range(max(after_id, self._number("SELECT min(id) - 1 FROM inputs")), last_id, _ROWS_PER_STEP):
            with self._db:
                end = min(start + _ROWS_PER_STEP, last_id)
                self._db.execute("DELETE FROM inputs WHERE id > ? AND id <= ?", [start, end])

    def journal(self, source: str) -> list[JournalEntry]:
        rows = self._db.execute("SELECT * FROM journal WHERE source = ? ORDER BY rowid", [source])
        return [JournalEntry(*row) for row in rows]

    def journal_sources(self) -> set[str]:
        return {source for (source,) in self._db.execute("SELECT DISTINCT source FROM journal")}

    def close(self) -> None:
        self._db.close()

    def _number(self, query: str) -> int:
        return int(self._db.execute(query).fetchall()[0][0] or 0)


def _count(message: Outgoing) -> int:
    return message.value.count(b'{"time":') if message.stream in READING_STREAMS else 1
