"""A buffer on disk, which outlasts the process.

Its SQLite file holds the inputs that wait, as Fairhull's JSON messages, the journal of MQTT messages, and what else
the next start must know.
"""

import logging
import os
import sqlite3
import time
import zlib
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Literal, NamedTuple

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.live.buffer import Buffer
from fairhull.feeds.live.counts import Counts
from fairhull.intake.encode import Outgoing, batch_of, encode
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
# Made at its first use, so that an older spool opens on a full disk too.
_STATE_SCHEMA = "CREATE TABLE IF NOT EXISTS state (name TEXT PRIMARY KEY, value BLOB)"
# Deleting writes to SQLite's rollback file first, so that file keeps this room. A step touches a page a row at most.
_RESERVED_BYTES = 2_000_000
_ROWS_PER_STEP = 400

_PER_SEND = 1000  # few enough to pass a slow link before the broker's timeout
_PER_DROP = 200
_FULL_SHARE = 0.9  # sources that can wait do so from here on, so that nothing need be dropped
_RETRY_S = 2
_MOST_UNSAVED_ENTRIES = 100_000

log = logging.getLogger(__name__)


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
            # Without fullfsync, macOS leaves a write in the drive's own cache.
            for pragma in (
                "locking_mode = EXCLUSIVE",
                "journal_mode = PERSIST",
                "synchronous = FULL",
                "fullfsync = ON",
            ):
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

    def append(
        self,
        messages: Iterable[Outgoing],
        journal: Iterable[JournalEntry],
        keep_since: dict[str, int],
        state: dict[str, bytes],
    ) -> None:
        """All or nothing, and on the disk when it returns. Each source's journal is cut to `keep_since` flushes."""
        rows = ((_count(each), each.stream.value, each.key, zlib.compress(each.value)) for each in messages)
        with self._db:
            self._db.executemany("INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?, ?)", journal)
            self._db.executemany("DELETE FROM journal WHERE source = ? AND flushes < ?", keep_since.items())
            self._db.executemany("INSERT INTO inputs VALUES (NULL, ?, ?, ?, ?)", rows)
            if state:
                self._db.execute(_STATE_SCHEMA)
                self._db.executemany("REPLACE INTO state VALUES (?, ?)", state.items())

    def state(self) -> dict[str, bytes]:
        has_state = self._number("SELECT count(*) FROM sqlite_master WHERE name = 'state'")
        return dict(self._db.execute("SELECT * FROM state")) if has_state else {}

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


class Spool(Buffer):
    """Inputs pass through the buffer in memory, and stay there only while the disk refuses them.

    What is on disk is thus always the older part. It is deleted only after the sink has taken it.
    """

    def __init__(self, path: Path, limit_bytes: int, capacity: int, counts: Counts) -> None:
        super().__init__(capacity, counts)
        self._file, self._limit_bytes = SpoolFile(path), limit_bytes
        self._journal: deque[JournalEntry] = deque(maxlen=_MOST_UNSAVED_ENTRIES)
        self._keep_since: dict[str, int] = {}
        self._state: dict[str, bytes] = {}
        self._unsaved_in_hand: Batch | None = None
        self._taken_id = self._sent_id = self._used_bytes = 0
        self._failed_s: float | None = None
        self._is_unreadable = False
        self._writable = counts.spool_writable.labels(path.stem)
        self._used = counts.spool_used.labels(path.stem)
        self._writable.set(1)
        self._measure()
        self._count(self._file.waiting)
        if self.waiting:
            log.info("%s inputs wait in %s", f"{self.waiting:,}", path)

    @property
    def is_full(self) -> bool:
        return super().is_full or self._used_bytes >= _FULL_SHARE * self._limit_bytes

    @property
    def is_overrun(self) -> bool:
        return super().is_overrun or self._used_bytes > self._limit_bytes

    def journal(self, source: str) -> list[JournalEntry]:
        with self._changed:
            return self._file.journal(source)

    def journal_sources(self) -> set[str]:
        with self._changed:
            return self._file.journal_sources()

    def note(self, entry: JournalEntry, keep_since: int | None) -> None:
        """It reaches the disk with the next `put` or `save`, in one transaction with the inputs."""
        with self._changed:
            self._journal.append(entry)
            if keep_since is not None:
                self._keep_since[entry.source] = keep_since

    def remember(self, name: str, value: bytes) -> None:
        """For the next start. It reaches the disk as a journal's entry does."""
        with self._changed:
            self._state[name] = value

    def recall(self, name: str) -> bytes | None:
        with self._changed:
            return (self._file.state() | self._state).get(name)

    def put(self, batch: Batch, *, may_drop: bool) -> None:
        with self._changed:
            super().put(batch, may_drop=may_drop)
            if self.save() and may_drop:
                with suppress(sqlite3.OperationalError):
                    self._drop_beyond_limit()

    def save(self) -> bool:
        """Whether all that was put and noted is on the disk."""
        with self._changed:
            if not (self._batches or self._journal or self._state or self._unsaved_in_hand):
                return True
            if self._failed_s is not None and time.monotonic() - self._failed_s < _RETRY_S:
                return False
            try:
                self._write()
            except sqlite3.OperationalError as error:
                if self._failed_s is None:
                    log.error("cannot write to %s (%s). New inputs are kept in memory", self._file.path, error)
                self._failed_s = time.monotonic()
            except sqlite3.Error as error:
                raise self._file.unusable(error) from None
            else:
                if self._failed_s is not None:
                    log.info("writing to %s again", self._file.path)
                self._failed_s = None
            self._writable.set(self._failed_s is None)
            return self._failed_s is None

    def take(self, timeout_s: float) -> Batch | None:
        with self._changed:
            self._changed.wait_for(lambda: self.waiting, timeout_s)
            try:
                messages, self._in_hand, self._taken_id = self._file.oldest(self._sent_id, _PER_SEND)
            except sqlite3.OperationalError as error:  # a write failed, and the disk refuses to undo it
                if not self._is_unreadable:
                    log.error("cannot read %s (%s). Sending waits until the disk works again", self._file.path, error)
                self._is_unreadable = True
                self._writable.set(0)
                self._changed.wait(timeout_s)
                return None
            except (sqlite3.Error, zlib.error) as error:
                raise self._file.unusable(error) from None
            if self._is_unreadable:
                self._is_unreadable = False
                self._writable.set(self._failed_s is None)
            if not messages:
                self._unsaved_in_hand = super().take(0)
                return self._unsaved_in_hand
        return batch_of(messages)

    def release(self) -> None:
        with self._changed:
            super().release()
            self._unsaved_in_hand, self._sent_id = None, self._taken_id
            with suppress(sqlite3.OperationalError):  # the next release tries again
                self._file.delete(0, self._sent_id)
                self._measure()

    def close(self, reason: str) -> int:
        self._failed_s = None  # for a last try
        self.save()
        if not self._unsaved_in_hand:
            self._in_hand = 0
        lost = super().close(reason)
        self._file.close()
        if self.waiting:
            log.warning("%s inputs wait in %s for the next start", f"{self.waiting:,}", self._file.path)
        return lost

    def _write(self) -> None:
        if self._unsaved_in_hand:  # the disk held nothing unsent when it was taken, so it becomes the oldest there
            self._file.append(encode(self._unsaved_in_hand), [], {}, {})
            self._unsaved_in_hand, self._taken_id = None, self._file.last_id
        messages = chain.from_iterable(encode(batch) for batch, _ in self._batches)
        self._file.append(messages, self._journal, self._keep_since, self._state)
        for saved in (self._batches, self._journal, self._keep_since, self._state):
            saved.clear()
        self._weight = 0
        self._measure()

    def _drop_beyond_limit(self) -> None:
        while self._used_bytes > self._limit_bytes:
            _, count, last_id = self._file.oldest(self._taken_id, _PER_DROP)
            if not count:
                return
            self._file.delete(self._taken_id, last_id)
            self._drop(count, "spool_full", f"the spool {self._file.path}")
            self._measure()

    def _measure(self) -> None:
        self._used_bytes = self._file.used_bytes
        self._used.set(self._used_bytes / self._limit_bytes)
