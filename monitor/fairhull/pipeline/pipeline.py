"""The pipeline: every result is a function of the stored inputs and the stored ships.

`take` stores a batch with its samples and marks what is now out of date; `settle` works the marks off. Each is one
transaction that holds its ships' locks and reads what it needs after taking them. So neither order, repeats, crashes
nor a second writer can change the outcome. It knows nothing of Kafka.
"""

import json
import logging
import math
import threading
import time
from bisect import bisect
from collections import defaultdict
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from itertools import compress

import polars as pl
from polars.exceptions import PanicException

from fairhull.batch import NO_READINGS, Batch
from fairhull.errors import FairhullError
from fairhull.fleet import Fleet, Ship
from fairhull.intake import rules
from fairhull.intake.ais import AisScreen
from fairhull.intake.decode import RawMessage, decode
from fairhull.intake.encode import as_rejects
from fairhull.messages import LATEST_TIME, Cause, Load
from fairhull.pipeline import copies, parallel, registry, retention, sample_stage, stages
from fairhull.pipeline.expected import Models
from fairhull.pipeline.locked_ships import LockedShips
from fairhull.pipeline.stability import store_rolls
from fairhull.store import changes, events, forgotten, loads, pending, rejects, ships
from fairhull.store.database import Connection, Database
from fairhull.store.loads import NO_LOAD, Outcome, Outcomes, StoredLoad

SHIPS_PER_STEP = 100
FAULTS = (Exception, PanicException)  # a panic in polars is no Exception
_SHIPS_PER_BUSY_STEP = 8  # about a quarter of a second, so that a live batch behind it is still stored within one
_FAILED_SHIP_REST_S = 600
_RETRIES_PER_STEP = 2000
_MOST_FAILURES = 1000  # for one batch. Then the fault is not that of a few inputs, and they are set aside together

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())  # a command tells of rejects itself, without a traceback


class Pipeline:
    """Its only memory is a cache of power models, checked against each ship's revision under her lock."""

    def __init__(self, database: Database, rows_per_step: int = 50_000) -> None:
        self._database = database
        self._rows_per_step = rows_per_step
        self._models: Models | None = None
        self._revisions: dict[str, int] = {}
        self._updating = threading.Lock()
        self._failed_at: dict[str, float] = {}

    def adopt(self, fleet: Fleet, *, forced: list[str] | None = None) -> list[str]:
        """Imports a fleet with no author, as simulations do. Returns the ships that have results to be recalculated."""
        plan = partial(registry.with_file, file=fleet)
        change = self._database.run(lambda c: registry.write(c, plan, None, fleet, lambda _: forced or ()))
        self.retry_rejects(change.stored.seen_with(fleet))
        return change.outdated

    def take(self, batch: Batch, sent_at: datetime | None = None) -> Batch:
        return self.take_all([batch], sent_at)

    def take_all(self, batches: list[Batch], sent_at: datetime | None = None) -> Batch:
        """Stores batches in one transaction. Returns them as one, with any rejects and warnings that storing added.

        Inputs of a period that was forgotten after `sent_at` are left out. Should an input trip a fault of ours,
        halving finds it, and it is set aside as a reject so that the rest goes on.
        """
        failures = 0

        def take(batches: list[Batch]) -> Batch:
            nonlocal failures
            try:
                self.load_models(list({ship for batch in batches for ship in batch.ships}))
                return self._database.run(lambda connection: self.store(connection, batches, sent_at))
            except FAULTS as error:
                if is_environmental(error) or not any(batch.used for batch in batches):
                    raise
                failures += 1
                if len(batches) > 1:
                    return Batch.merge([take([batch]) for batch in batches])
                (batch,) = batches
                rest = replace(batch, readings=NO_READINGS, events=[], rolls=[])
                if batch.used > 1 and failures < _MOST_FAILURES:
                    half = batch.used // 2
                    return Batch.merge(
                        [take([part]) for part in (rest, batch.part(0, half), batch.part(half, batch.used))]
                    )
                log_failure(source=batch.load.file if batch.load else min(batch.ships))
                reason = why_failed(error)
                return take([replace(rest, rejects=rest.rejects + as_rejects(batch, Cause.FAILED, lambda _: reason))])

        return take(batches)

    def finish(self, load: Load) -> tuple[StoredLoad, list[str]]:
        """Notes that a load is whole, and warns if it is a newer copy that lacks something.

        From Kafka it is whole only for the onboard readings of the ship that it `ends`.
        """

        def finish(connection: Connection) -> tuple[StoredLoad, list[str]]:
            stored, is_direct = loads.enter(connection, [load])[load.key], load.ends is None
            warnings = []
            for ship in copies.ships_of(connection, stored.id) if load.ends is None else [load.ends]:
                warnings += copies.lacking(connection, load.file, ship, stored.id, with_events=is_direct)
            loads.finish(connection, load, warnings)
            return replace(stored, is_complete=True), warnings

        return self._database.run(finish)

    def retry_rejects(self, fleet: Fleet, only: str | None = None) -> None:
        """Takes in the rejects that waited for these stored ships, or for one of them."""
        with self._database.transaction() as connection:
            found = {name: fleet.names.find(name) for name in rejects.awaited_ships(connection)}
        names = [name for name, ship in found.items() if ship and only in (None, ship)]
        screen = AisScreen(fleet.design_draughts_m)
        while names:
            with self._database.transaction() as connection:
                ids, by_load = rejects.waiting(connection, names, _RETRIES_PER_STEP)
                sent = loads.as_sent(connection, by_load)
            if not ids:
                return
            # Stored first and removed afterwards, so that neither a crash nor a second writer loses any.
            read = partial(decode, ships=fleet.ships, find_ship=fleet.names.find, ais_screen=screen)
            self.take_all([replace(read(messages), load=sent.get(load)) for load, messages in by_load.items()])
            self._database.run(partial(rejects.remove, ids=ids))

    def split_at_forgetting(self, messages: list[RawMessage]) -> list[list[RawMessage]]:
        """Groups with no `forget` between the sending of their messages, so that one `sent_at` serves for each."""
        if (first_at := first_sent_at(messages)) is None:
            return [messages]
        with self._database.transaction() as connection:
            cuts_s = sorted(moment.timestamp() for moment in forgotten.after(connection, first_at)["forgotten_at"])
        if not cuts_s:
            return [messages]
        groups = defaultdict(list)
        for message in messages:
            groups[bisect(cuts_s, _sent_at_s(message))].append(message)
        return list(groups.values())

    def due(self, among: list[str], older_than_s: float = 0) -> list[str]:
        """The ships that have work waiting, the longest first. New samples' blocks may wait `older_than_s`."""
        with self._database.transaction() as connection:
            return pending.due(connection, among, older_than_s)

    def settle(self, due: list[str], older_than_s: float = 0) -> None:
        """One bounded step towards complete results for the first of these ships."""
        due = due[:SHIPS_PER_STEP]
        self.load_models(due)
        self._database.run(lambda connection: self._settle(connection, due, older_than_s))

    def catch_up(self, among: list[str], older_than_s: float = 0) -> list[str]:
        """A step, or two at once, for a process that must go on. Returns the ships that had work waiting before.

        A ship whose results trip a fault of ours does not hold up the others. Its marks stay, to be tried again later.
        """
        due = self.due(self._rested(among), older_than_s)
        if not older_than_s and len(due) > SHIPS_PER_STEP:
            with ThreadPoolExecutor(1, "settling") as beside:  # one calculates while the other waits for the database
                second = beside.submit(self._settle_or_rest, due[SHIPS_PER_STEP : 2 * SHIPS_PER_STEP], 0)
                self._settle_or_rest(due[:SHIPS_PER_STEP], 0)
                second.result()
        elif due:
            self._settle_or_rest(due[: _SHIPS_PER_BUSY_STEP if older_than_s else SHIPS_PER_STEP], older_than_s)
        return due

    def hurry(self, among: list[str], *, only_suspected: bool) -> bool:
        """One short step for the ships that may have a jump in power to tell. Returns whether more of them wait."""
        with self._database.transaction() as connection:
            urgent = pending.urgent(connection, self._rested(among), only_suspected=only_suspected)
        if urgent:
            self._settle_or_rest(urgent[:_SHIPS_PER_BUSY_STEP], 0)
        return len(urgent) > _SHIPS_PER_BUSY_STEP

    def _rested(self, among: list[str]) -> list[str]:
        rested = time.monotonic() - _FAILED_SHIP_REST_S
        return [ship for ship in among if self._failed_at.get(ship, rested) <= rested]

    def _settle_or_rest(self, due: list[str], older_than_s: float) -> None:
        try:
            self.settle(due, older_than_s)
        except FAULTS as error:
            if is_environmental(error):
                raise
            if len(due) > 1:
                for ship in due:
                    self._settle_or_rest([ship], older_than_s)
            else:
                _log.exception("a ship's results could not be calculated", extra={"ship": due[0]})
                self._failed_at[due[0]] = time.monotonic()

    def complete(self, ships: list[str]) -> None:
        """Returns when each of these ships' results have been complete, even if other writers go on."""
        with self._database.transaction() as connection:
            backlog_days = pending.backlog_days(connection, ships)
        own, *others = parallel.divide(backlog_days, min(parallel.usable_cores(), parallel.MOST_PROCESSES))
        with parallel.helpers(self._database.conninfo, others):
            self.work_off(own)
        if shared := [ship for share in others for ship in share]:
            self.work_off(self.due(shared))

    def work_off(self, ships: list[str]) -> None:
        """The same in this process alone, for ships that are likely to have work waiting."""
        while ships:
            self.settle(ships)
            ships = self.due(ships)

    def _settle(self, connection: Connection, due: list[str], older_than_s: float) -> None:
        stages.settle(self._lock(connection, due), due, self._rows_per_step, older_than_s)

    def store(self, connection: Connection, batches: list[Batch], sent_at: datetime | None = None) -> Batch:
        """`take_all` within a caller's transaction, which must hold no lock on a ship if a batch has a load."""
        known = loads.enter(connection, {batch.load for batch in batches if batch.load})
        versions = registry.lock(connection, list({ship for batch in batches for ship in batch.ships}))
        periods = forgotten.after(connection, sent_at) if sent_at and versions else None
        admitted = []
        for batch in batches:
            load = known[batch.load.key] if batch.load else None
            if load and load.undone_at:
                batch = Batch(warnings=[f"load {load.id} ({load.file}) was undone, so the rest of it is left out"])
            batch = _without_unknown(batch, versions)
            batch = batch if periods is None else retention.without_forgotten(batch, periods)
            admitted.append((load.id if load else NO_LOAD, retention.without_expired(batch, versions)))
        stored, outcomes = Batch.merge(batch for _, batch in admitted), Outcomes()
        if stored.used:
            locked = self._with_models(connection, versions)
            if not stored.readings.is_empty():
                rows = pl.concat(batch.readings.with_columns(load=pl.lit(id_, pl.Int64)) for id_, batch in admitted)
                outcomes, warnings = sample_stage.take_in(locked, rows)
                stored.warnings += warnings
            for id_, batch in admitted:
                done = _store_events(connection, batch, id_) + store_rolls(
                    connection, batch.rolls, locked.models.ships, id_
                )
                outcomes.update((id_, outcome) for outcome in done)
        for id_, batch in admitted:
            outcomes[id_, Outcome.REFUSED] += rejects.add(connection, batch.rejects, id_)
        loads.count(connection, outcomes)
        return stored

    def load_models(self, needed: list[str]) -> None:
        """Setting up many ships takes a while, so it is done before any lock is held."""
        if unseen := [ship for ship in needed if ship not in self._revisions]:
            with self._database.transaction() as connection:
                entries = ships.stored(connection, unseen)
            if entries:
                self._update_models(entries)

    def _lock(self, connection: Connection, needed: list[str]) -> LockedShips:
        return self._with_models(connection, registry.lock(connection, needed))

    def _with_models(self, connection: Connection, versions: dict[str, ships.ShipVersion]) -> LockedShips:
        if outdated := [ship for ship, now in versions.items() if self._revisions.get(ship) != now.revision]:
            self._update_models(ships.stored(connection, outdated))
        assert self._models is not None
        return LockedShips(connection, versions, self._models)

    def _update_models(self, entries: dict[str, ships.Stored]) -> None:
        described = {ship: Ship.model_validate_json(json.dumps(entry.description)) for ship, entry in entries.items()}
        with self._updating:
            self._models = Models((self._models.ships if self._models else {}) | described, reuse=self._models)
            self._revisions |= {ship: entry.revision for ship, entry in entries.items()}


def first_sent_at(messages: list[RawMessage]) -> datetime | None:
    first_s = min(map(_sent_at_s, messages), default=math.inf)
    return datetime.fromtimestamp(first_s, UTC) if first_s < LATEST_TIME.timestamp() else None


def _sent_at_s(message: RawMessage) -> float:
    """A message without a timestamp, which Kafka writes as -1, counts as new."""
    return message.sent_at_s if message.sent_at_s and message.sent_at_s > 0 else math.inf


def is_environmental(error: BaseException) -> bool:
    """Whether the error is no fault of the data at hand, so that setting the data aside would be wrong."""
    return isinstance(error, FairhullError | MemoryError)


def log_failure(source: str) -> None:
    _log.exception("a message could not be processed", extra={"source": source})


def why_failed(error: BaseException) -> str:
    return f"Fairhull could not process it ({error!r:.200}); please report this"


def _without_unknown(batch: Batch, known: Collection[str]) -> Batch:
    """A spool or a queue may hold inputs that were checked against another fleet than the database's."""
    if not (unknown := batch.ships.difference(known)):
        return batch
    rejects = as_rejects(batch.of_ships(unknown), Cause.UNKNOWN_SHIP, rules.unknown_ship)
    return replace(batch.of_ships(known), rejects=batch.rejects + rejects)


def _store_events(connection: Connection, batch: Batch, load: int) -> list[Outcome]:
    if not batch.events:
        return []
    outcomes, moments = events.outcomes(connection, batch.events), events.moments(batch.events)
    with events.changing(connection, moments) as changed:
        is_first = events.add(connection, batch.events, load)
    changes.add(connection, changed, *((batch.load.author, batch.load.file) if batch.load else (batch.author,)))
    events.mark(connection, moments)
    return list(compress(outcomes, is_first))
