"""Works on uploads and results beside a page, so that what is entered there needs no worker and no command."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING

from fairhull.apart import DiedError, Process, RaisedError, StoppedError
from fairhull.errors import FairhullError, UnavailableError
from fairhull.operations.uploads import KEPT
from fairhull.store import pending, ships, uploads
from fairhull.store.database import Database
from fairhull.store.schema import METHODS_VERSION
from fairhull.store.uploads import State, StoredUpload

if TYPE_CHECKING:
    from fairhull.pipeline.pipeline import Pipeline

_POLL_S = 2
_AFTER_AN_ERROR_S = 30
_ROWS_PER_STEP = 20_000  # so that a step is short when the server is told to stop
_STOP_WAIT_S = 5
_UPLOADS_AT_ONCE = 2  # so that a long load does not hold up the next person's file
_KEEP_CLAIM_S = 2
_KEEP_PROCESS_S = 600  # it takes seconds to start, and some 300 MB to keep
UPLOAD_MEMORY_BYTES = 2_000_000_000
READING_CPU_S = 900
_WORK = "fairhull.operations.upload_work"
_AUTHOR = "upgrade"

_log = logging.getLogger(__name__)


class Background:
    """One more writer, in a thread. Readers never wait for it, since each step is a transaction.

    While another writer is at work, it keeps out of the way as a busy worker does.
    """

    def __init__(self, database: Database, settle_interval_s: float) -> None:
        self._database, self._settle_interval_s = database, settle_interval_s
        self._woken, self._is_stopped = threading.Event(), False
        self._newest_mark, self._marked_at_s = datetime.min.replace(tzinfo=UTC), -math.inf
        self._hurried: list[str] = []
        self._thread = threading.Thread(target=self._run, name="results", daemon=True)
        self._uploads = _UploadWork(database)

    def __enter__(self) -> "Background":
        with suppress(FairhullError):  # the thread meets the same error, and tells of it
            self._mark_earlier_results()  # at once, so that no notice is made of them
        self._thread.start()
        self._uploads.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_stopped = True
        self.wake()
        self._uploads.stop()
        self._thread.join(_STOP_WAIT_S)

    def wake(self) -> None:
        """Says that something has just been entered, so that all work that waits is done at once."""
        self._woken.set()
        self._uploads.wake()

    def expect_upload(self) -> None:
        """Says that someone is choosing a file, so that a process is ready when it comes."""
        self._uploads.expect()

    def _run(self) -> None:
        wait_s = 0
        while not self._is_stopped:
            is_woken = self._woken.wait(wait_s)
            self._woken.clear()
            try:
                wait_s = 0 if not self._is_stopped and self._step(is_woken) else _POLL_S
            except FairhullError as error:
                if not self._is_stopped:
                    _log.warning("results cannot be brought up to date: %s", error)
                wait_s = _AFTER_AN_ERROR_S

    def _step(self, is_woken: bool) -> bool:
        """False if there was nothing to do."""
        self._mark_earlier_results()  # a backup may be restored under a running page
        with self._database.transaction() as connection:
            newest = pending.newest_mark(connection) if pending.may_settle(connection) else None
            own = ships.of_this_release(connection, METHODS_VERSION) if newest else []
            # An upload's own processes make these, and would only wait for this thread's locks.
            taken = uploads.ships_in_work(connection) if own else set()
        own = [ship for ship in own if ship not in taken]
        if newest and newest > self._newest_mark:
            self._newest_mark, self._marked_at_s = newest, time.monotonic()
        if is_woken:
            self._hurried = own
        if self._hurried:
            self._hurried = self._pipeline.catch_up([ship for ship in self._hurried if ship not in taken])
            return True
        is_quiet = time.monotonic() - self._marked_at_s >= _POLL_S
        return bool(own and self._pipeline.catch_up(own, 0 if is_quiet else self._settle_interval_s))

    def _mark_earlier_results(self) -> None:
        with self._database.transaction() as connection:
            if not (pending.may_settle(connection) and ships.has_earlier_results(connection, METHODS_VERSION)):
                return
        from fairhull.operations.fleet import import_fleet  # slow to import, and seldom needed

        import_fleet(self._database, _AUTHOR, None)

    @cached_property
    def _pipeline(self) -> "Pipeline":
        from fairhull.pipeline.pipeline import Pipeline  # slow to import, and often never needed

        return Pipeline(self._database, _ROWS_PER_STEP)


class _UnwantedError(Exception):
    """The server stops, or a person has changed or discarded the upload."""


class _UploadWork:
    """Threads that claim uploads, and watch the processes that work on them. Any server of the database may do so."""

    def __init__(self, database: Database) -> None:
        self._database, self._stopped = database, threading.Event()
        self._woken = [threading.Event() for _ in range(_UPLOADS_AT_ONCE)]
        self._threads = [threading.Thread(target=self._run, args=[each], daemon=True) for each in self._woken]
        self._expected, self._starting = threading.Event(), threading.Lock()
        self._idle: list[tuple[Process, float]] = []
        self._idle_lock, self._tidied_at_s = threading.Lock(), -math.inf

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def wake(self) -> None:
        for event in self._woken:
            event.set()

    def expect(self) -> None:
        self._expected.set()
        self._woken[0].set()

    def stop(self) -> None:
        self._stopped.set()
        self.wake()
        for thread in self._threads:
            thread.join(_STOP_WAIT_S)
        self._end_idle(0)

    def _run(self, woken: threading.Event) -> None:
        while not self._stopped.is_set():
            woken.clear()
            with suppress(FairhullError):  # the thread of the results meets the same error, and tells of it
                if upload := self._claim():
                    self._work_on(upload)
                    continue
                if self._expected.is_set():
                    self._expected.clear()
                    self._start_process()
            self._end_idle(_KEEP_PROCESS_S)
            woken.wait(_POLL_S)

    def _start_process(self) -> None:
        with self._starting, self._process() as process, suppress(_UnwantedError, StoppedError, RaisedError):
            process.run(
                _prepare_apart,
                self._database.conninfo,
                memory_bytes=UPLOAD_MEMORY_BYTES,
                cpu_s=math.inf,
                watch=self._watch_stop,
            )

    def _watch_stop(self) -> None:
        if self._stopped.is_set():
            raise _UnwantedError

    @contextmanager
    def _process(self) -> Iterator[Process]:
        """The one that was used last."""
        with self._idle_lock:
            process = self._idle.pop()[0] if self._idle else Process(idle_bytes=UPLOAD_MEMORY_BYTES / 2)
        try:
            yield process
        finally:
            with self._idle_lock:
                self._idle.append((process, time.monotonic()))

    def _claim(self) -> StoredUpload | None:
        with self._database.transaction() as connection:
            if not pending.may_settle(connection):
                return None
            if time.monotonic() - self._tidied_at_s > _KEEP_PROCESS_S:
                self._tidied_at_s = time.monotonic()
                uploads.remove_older(connection, KEPT)
            return uploads.claim(connection)

    def _work_on(self, upload: StoredUpload) -> None:
        """If the database goes away, the claim runs out, and the work is taken up again."""
        kept_at_s, failure = time.monotonic(), None

        def watch() -> None:
            nonlocal kept_at_s
            self._watch_stop()
            if time.monotonic() - kept_at_s > _KEEP_CLAIM_S:
                kept_at_s = time.monotonic()
                if not self._database.run(lambda connection: uploads.keep_claim(connection, upload)):
                    raise _UnwantedError

        with self._starting:  # waiting for that one is quicker than starting another
            pass
        try:
            with self._process() as process:
                process.run(
                    _work_apart,
                    self._database.conninfo,
                    upload,
                    memory_bytes=UPLOAD_MEMORY_BYTES,
                    cpu_s=READING_CPU_S if upload.state == State.READING else math.inf,
                    watch=watch,
                )
            return
        except _UnwantedError:
            pass
        except DiedError:
            if not self._stopped.wait(0.5):  # a service is stopped with all its processes at once
                failure = "the process that worked on it ended early. A damaged file or too little memory can do that"
        except StoppedError as error:
            failure = f"it {error}. Split it into smaller files"
        except RaisedError as error:
            _log.exception("an upload could not be processed")
            failure = f"Fairhull could not process it ({error}). Please report this"
        except UnavailableError:
            raise
        except FairhullError as error:
            failure = str(error)
        text = failure and failure.replace("\0", "").encode(errors="replace").decode()
        self._database.run(lambda connection: uploads.update(connection, upload, failure=text, claimed_until=None))

    def _end_idle(self, after_s: float) -> None:
        with self._idle_lock:
            while self._idle and time.monotonic() - self._idle[0][1] >= after_s:
                self._idle.pop(0)[0].close()


def _prepare_apart(conninfo: str) -> None:
    import_module(_WORK).prepare(conninfo)


def _work_apart(conninfo: str, upload: StoredUpload) -> None:
    import_module(_WORK).work_on(conninfo, upload)  # only the other process needs all the readers
