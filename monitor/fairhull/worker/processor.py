"""All of a worker's dealings with the pipeline. It blocks, and is used from one thread."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from polars.exceptions import PanicException

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.columns import Columns
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.streamed import MessageReader
from fairhull.fleet import load_fleet
from fairhull.intake.decode import RawMessage, reject_of
from fairhull.messages import Cause
from fairhull.pipeline import retention
from fairhull.pipeline.pipeline import SHIPS_PER_STEP, Pipeline, first_sent_at
from fairhull.store.database import Database
from fairhull.worker.metrics import WorkerMetrics

_log = logging.getLogger(__name__)
_BYTES_PER_TRANSACTION = 6_000_000  # some 13,000 full readings
_ROWS_PER_STEP = 30_000  # about a second's work, which is how long catching up can delay a live batch
_SHIPS_PER_BUSY_STEP = 8  # about a quarter of a second, so that a live batch behind it is still stored within one
_MOST_WARNINGS = 100
_WARNINGS_AGAIN_S = 86_400  # they name dates, so in time they would use up the allowance
_FAILED_SHIP_REST_S = 600
_FAULTS = (Exception, PanicException)  # a panic in polars is no Exception


class Processor:
    def __init__(
        self, fleet_file: Path, database: Database, metrics: WorkerMetrics, columns: Columns | None = None
    ) -> None:
        self._fleet_file = fleet_file
        self._database = database
        self._metrics = metrics
        self._pipeline = Pipeline(database, _ROWS_PER_STEP)
        self._decoder = ThreadPoolExecutor(1, "decoder")
        self._failed_at: dict[str, float] = {}
        self._warned: set[str] = set()
        self._warned_since = time.monotonic()
        self._fleet_stamp = self._stamp()
        self.fleet = load_fleet(fleet_file)
        self._reader = MessageReader(ReadOptions(self.fleet, columns=columns))
        self._adopted = False

    def follow_fleet_file(self) -> None:
        """Takes up a changed fleet file. A faulty one is reported once, and the last good one stays in force."""
        if (stamp := self._stamp()) != self._fleet_stamp:
            self._fleet_stamp = stamp
            try:
                self.fleet, self._adopted = load_fleet(self._fleet_file), False
                self._reader = MessageReader(ReadOptions(self.fleet, columns=self._reader.options.columns))
            except FairhullError as error:
                _log.error("keeping the previous fleet file: %s", error)
        if not self._adopted:
            recomputing = self._pipeline.adopt(self.fleet)
            self._adopted = True
            _log.info("fleet file loaded", extra={"ships": len(self.fleet.ships), "recomputing": recomputing})

    def store(self, messages: list[RawMessage]) -> None:
        """When it returns, every message is in the database, as an input or as a reject."""
        self.follow_fleet_file()
        parts = [part for group in self._pipeline.split_at_forgetting(messages) for part in _parts(group)]
        # Later parts are decoded while the database takes in earlier ones.
        for part, batch in [(part, self._decoder.submit(self._reader.read, part)) for part in parts]:
            with self._metrics.batch_seconds.time():
                stored = self._take(part, batch)
            self._metrics.count(part, stored)
            unknown = {reject.reason for reject in stored.rejects if reject.cause is Cause.UNKNOWN_SHIP}
            for warning in (
                *stored.warnings,
                *(f"messages are kept as rejects until their ship is added: {reason}" for reason in unknown),
            ):
                self._warn_once(warning)

    def settle(self, ships: list[str], older_than_s: float) -> bool:
        """One step of catching up on blocks and days. False if nothing was due."""
        rested = time.monotonic() - _FAILED_SHIP_REST_S
        due = self._pipeline.due([ship for ship in ships if self._failed_at.get(ship, rested) <= rested], older_than_s)
        if due:
            self._settle(due[: _SHIPS_PER_BUSY_STEP if older_than_s else SHIPS_PER_STEP], older_than_s)
        return bool(due)

    def prune(self, ship: str, keep_days: int) -> None:
        with self._database.transaction() as connection:
            if cutoff := retention.prune(connection, ship, keep_days):
                _log.info("pruned raw data", extra={"ship": ship, "kept_since": cutoff})

    def _take(self, messages: list[RawMessage], decoded: Future[Batch] | None = None) -> Batch:
        """Should a message trip a fault of ours, halving finds it, and it is set aside so that the stream goes on."""
        try:
            batch = decoded.result() if decoded else self._reader.read(messages)
            return self._pipeline.take(batch, first_sent_at(messages))
        except _FAULTS as error:
            if _is_environmental(error):
                raise
            if len(messages) > 1:
                half = len(messages) // 2
                return Batch.merge([self._take(messages[:half]), self._take(messages[half:])])
            _log.exception("a message could not be processed", extra={"source": messages[0].source})
            reason = f"Fairhull could not process it ({error!r:.200}); please report this"
            return self._pipeline.take(Batch(rejects=[reject_of(messages[0], Cause.FAILED, reason)]))

    def _settle(self, due: list[str], older_than_s: float) -> None:
        """Likewise, one ship's fault does not hold up the others; her marks stay, and she is tried again later."""
        try:
            self._pipeline.settle(due, older_than_s)
        except _FAULTS as error:
            if _is_environmental(error):
                raise
            if len(due) > 1:
                for ship in due:
                    self._settle([ship], older_than_s)
            else:
                _log.exception("a ship's results could not be calculated", extra={"ship": due[0]})
                self._failed_at[due[0]] = time.monotonic()

    def _warn_once(self, warning: str) -> None:
        if time.monotonic() - self._warned_since > _WARNINGS_AGAIN_S:
            self._warned, self._warned_since = set(), time.monotonic()
        if warning not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add(warning)
            _log.warning("%.500s", warning)

    def _stamp(self) -> tuple[int, int] | None:
        try:
            status = self._fleet_file.stat()
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size


def _is_environmental(error: BaseException) -> bool:
    """Whether the error is no fault of the data at hand, so that setting the data aside would be wrong."""
    return isinstance(error, FairhullError | MemoryError)


def _parts(messages: list[RawMessage]) -> Iterator[list[RawMessage]]:
    """A batch of large messages is stored in parts, so that locks stay short."""
    start = size = 0
    for end, message in enumerate(messages, 1):
        size += len(message.value)
        if size >= _BYTES_PER_TRANSACTION or end == len(messages):
            yield messages[start:end]
            start, size = end, 0
