"""Brings results up to date beside a page, so that what is entered there needs no worker and no command."""

import logging
import math
import threading
import time
from datetime import UTC, datetime
from functools import cached_property
from typing import TYPE_CHECKING

from fairhull.errors import FairhullError
from fairhull.store import pending, ships
from fairhull.store.database import Database
from fairhull.store.schema import METHODS_VERSION

if TYPE_CHECKING:
    from fairhull.pipeline.pipeline import Pipeline

_POLL_S = 2
_AFTER_AN_ERROR_S = 30
_ROWS_PER_STEP = 20_000  # so that a step is short when the server is told to stop
_STOP_WAIT_S = 5

_log = logging.getLogger(__name__)


class Background:
    """One more writer, in a thread. Readers never wait for it, since each step is a transaction.

    While another writer is at work, it keeps out of the way as a busy worker does. It leaves an earlier release's
    results alone, since recalculating those is a step of an upgrade.
    """

    def __init__(self, database: Database, settle_interval_s: float) -> None:
        self._database, self._settle_interval_s = database, settle_interval_s
        self._woken, self._is_stopped = threading.Event(), False
        self._newest_mark, self._marked_at_s = datetime.min.replace(tzinfo=UTC), -math.inf
        self._hurried: list[str] = []
        self._thread = threading.Thread(target=self._run, name="results", daemon=True)

    def __enter__(self) -> "Background":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_stopped = True
        self.wake()
        self._thread.join(_STOP_WAIT_S)

    def wake(self) -> None:
        """Says that something has just been entered, so that all work that waits is done at once."""
        self._woken.set()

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
        with self._database.transaction() as connection:
            newest = pending.newest_mark(connection) if pending.may_settle(connection) else None
            own = ships.of_this_release(connection, METHODS_VERSION) if newest else []
        if newest and newest > self._newest_mark:
            self._newest_mark, self._marked_at_s = newest, time.monotonic()
        if is_woken:
            self._hurried = own
        if self._hurried:
            self._hurried = self._pipeline.catch_up(self._hurried)
            return True
        is_quiet = time.monotonic() - self._marked_at_s >= _POLL_S
        return bool(own and self._pipeline.catch_up(own, 0 if is_quiet else self._settle_interval_s))

    @cached_property
    def _pipeline(self) -> "Pipeline":
        from fairhull.pipeline.pipeline import Pipeline  # slow to import, and often never needed

        return Pipeline(self._database, _ROWS_PER_STEP)
