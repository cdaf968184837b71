"""All of a worker's dealings with the pipeline. It blocks, and is used from one thread."""

import logging
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.columns import Columns
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.streamed import MessageReader
from fairhull.fleet import Fleet, load_fleet
from fairhull.intake.decode import RawMessage, reject_of
from fairhull.intake.encode import END_OF_LOAD, origin_in
from fairhull.messages import AUTHOR_HEADER, LOAD_HEADER, Cause, Load
from fairhull.operations.fleet import MisfitError, fleet_revision, import_fleet, stored_fleet
from fairhull.pipeline import retention
from fairhull.pipeline.pipeline import FAULTS, Pipeline, first_sent_at, is_environmental, log_failure, why_failed
from fairhull.store.database import Database
from fairhull.worker.metrics import WorkerMetrics

_log = logging.getLogger(__name__)
_BYTES_PER_TRANSACTION = 6_000_000  # some 13,000 full readings
_ROWS_PER_STEP = 30_000  # about a second's work, which is how long catching up can delay a live batch
_FLEET_CHECK_S = 1
_MOST_WARNINGS = 100
_WARNINGS_AGAIN_S = 86_400  # they name dates, so in time they would use up the allowance


class Processor:
    def __init__(
        self,
        fleet_file: Path | None,
        database: Database,
        metrics: WorkerMetrics,
        columns: Columns | None = None,
        author: str = "worker",
    ) -> None:
        self._fleet_file, self._author = fleet_file, author
        self._database = database
        self._metrics = metrics
        self._pipeline = Pipeline(database, _ROWS_PER_STEP)
        self._decoder = ThreadPoolExecutor(1, "decoder")
        self._warned: set[str] = set()
        self._warned_since = time.monotonic()
        self._fleet_stamp = self._stamp()
        self._file = load_fleet(fleet_file) if fleet_file else None
        self._is_imported = False
        self._revision: int | None = None
        self._check_fleet_at = 0.0
        self.fleet = self._file or stored_fleet(database)
        self._reader = MessageReader(ReadOptions(self.fleet, columns=columns))

    def follow_fleet(self) -> None:
        """Takes up a changed fleet file, and edits in the database. A faulty file is reported once, and not used."""
        if self._fleet_file and (stamp := self._stamp()) != self._fleet_stamp:
            self._fleet_stamp = stamp
            try:
                self._file, self._is_imported = load_fleet(self._fleet_file), False
            except FairhullError as error:
                _log.error("keeping the previous fleet file: %s", error)
        if not self._is_imported:
            self._import()
            self._is_imported, self._revision, self._check_fleet_at = True, None, 0.0
        if time.monotonic() >= self._check_fleet_at:
            if (revision := fleet_revision(self._database)) != self._revision:
                self._use(stored_fleet(self._database, self._file))
            self._revision, self._check_fleet_at = revision, time.monotonic() + _FLEET_CHECK_S

    def _import(self) -> None:
        if not (self._file or self.fleet.ships):
            _log.warning("the database has no ships yet, so messages are kept as rejects until they are added")
            return
        try:
            account = import_fleet(self._database, self._author, self._file)
        except MisfitError as error:
            _log.error("keeping the stored ships: %s", error)
            account = import_fleet(self._database, self._author, self._file, only_new=True)
        told = {"recomputing": account.outdated, "changes": account.lines(), "kept_edits": account.kept_lines()}
        _log.info("fleet file loaded" if self._file else "fleet read", extra={"ships": len(account.fleet.ships)} | told)

    def _use(self, fleet: Fleet) -> None:
        self.fleet = fleet
        if self._file and not self._file.ships.keys() <= fleet.ships.keys():  # a backup was restored
            self._is_imported = False
        self._reader = MessageReader(ReadOptions(fleet, columns=self._reader.options.columns))
        self._pipeline.retry_rejects(fleet)  # of messages that came between an edit and now

    def store(self, messages: list[RawMessage]) -> None:
        """When it returns, every message is in the database, as an input or as a reject."""
        self.follow_fleet()
        parts = [part for group in self._pipeline.split_at_forgetting(messages) for part in _parts(group)]
        ended: list[Load] = []
        # Later parts are decoded while the database takes in earlier ones.
        for part, decoded in [(part, self._decoder.submit(self._read, part)) for part in parts]:
            with self._metrics.batch_seconds.time():
                batches = decoded.result()
                stored = self._pipeline.take_all(batches, first_sent_at(part))
            ended += [batch.load for batch in batches if batch.load and batch.load.ends is not None]
            self._metrics.count(part, stored)
            unknown = {reject.reason for reject in stored.rejects if reject.cause is Cause.UNKNOWN_SHIP}
            for warning in (
                *stored.warnings,
                *(f"messages are kept as rejects until their ship is added: {reason}" for reason in unknown),
            ):
                self._warn_once(warning)
        for load in ended:
            self._finish(load)

    def settle(self, ships: list[str], older_than_s: float) -> bool:
        """One step of catching up on results. False if nothing was due."""
        return bool(self._pipeline.catch_up(ships, older_than_s))

    def hurry(self, ships: list[str], is_catching_up: bool) -> bool:
        """True if more ships are urgent. In a backlog each ship has much new data, so that is no reason to hurry."""
        return self._pipeline.hurry(ships, only_suspected=is_catching_up)

    def prune(self, ship: str, keep_days: int) -> None:
        with self._database.transaction() as connection:
            if cutoff := retention.prune(connection, ship, keep_days):
                _log.info("pruned raw data", extra={"ship": ship, "kept_since": cutoff})

    def _finish(self, load: Load) -> None:
        try:
            for warning in self._pipeline.finish(load)[1]:
                self._warn_once(warning)
        except FAULTS as error:  # its rows are stored, so the stream can go on
            if is_environmental(error):
                raise
            log_failure(load.file)

    def _read(self, messages: list[RawMessage]) -> list[Batch]:
        """A batch for each load or author that the messages' headers name, and one for the rest."""
        by_origin = defaultdict(list)
        for message in messages:
            ours = message.headers and tuple(
                each for each in message.headers if each[0] in (LOAD_HEADER, AUTHOR_HEADER)
            )
            by_origin[ours or ()].append(message)
        batches = []
        for headers, group in by_origin.items():
            origin = origin_in(headers)
            group = [message for message in group if message.value != END_OF_LOAD] if origin.load else group
            batches.append(replace(self._decode(group), load=origin.load, author=origin.author))
        return batches

    def _decode(self, messages: list[RawMessage]) -> Batch:
        """Should reading a message trip a fault of ours, halving finds it, as the pipeline does for storing one."""
        try:
            return self._reader.read(messages)
        except FAULTS as error:
            if is_environmental(error) or not messages:
                raise
            if len(messages) > 1:
                half = len(messages) // 2
                return Batch.merge([self._decode(messages[:half]), self._decode(messages[half:])])
            log_failure(messages[0].source)
            return Batch(rejects=[reject_of(messages[0], Cause.FAILED, why_failed(error))])

    def _warn_once(self, warning: str) -> None:
        if time.monotonic() - self._warned_since > _WARNINGS_AGAIN_S:
            self._warned, self._warned_since = set(), time.monotonic()
        if warning not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add(warning)
            _log.warning("%.500s", warning)

    def _stamp(self) -> tuple[int, int] | None:
        try:
            status = self._fleet_file.stat() if self._fleet_file else None
        except OSError:
            return None
        return status and (status.st_mtime_ns, status.st_size)


def _parts(messages: list[RawMessage]) -> Iterator[list[RawMessage]]:
    """A batch of large messages is stored in parts, so that locks stay short."""
    start = size = 0
    for end, message in enumerate(messages, 1):
        size += len(message.value)
        if size >= _BYTES_PER_TRANSACTION or end == len(messages):
            yield messages[start:end]
            start, size = end, 0
