"""The pipeline: every result is a function of the stored inputs and the fleet file.

`take` stores a batch with its samples and marks what is now out of date; `settle` works the marks off. Each is one
transaction that holds its ships' locks and reads what it needs after taking them. So neither order, repeats, crashes
nor a second writer can change the outcome. It knows nothing of Kafka.
"""

import json
import math
from bisect import bisect
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime

import polars as pl

from fairhull.batch import Batch
from fairhull.fleet import Fleet, Ship
from fairhull.intake.ais import AisScreen
from fairhull.intake.decode import RawMessage, decode
from fairhull.messages import LATEST_TIME
from fairhull.pipeline import parallel, registry, retention, sample_stage, span_math, stages
from fairhull.pipeline.expected import Models
from fairhull.pipeline.locked_ships import LockedShips
from fairhull.pipeline.stability import store_rolls
from fairhull.store import events, forgotten, pending, rejects, ships
from fairhull.store.database import Connection, Database
from fairhull.store.pending import Stage

SHIPS_PER_STEP = 100
_RETRIES_PER_STEP = 2000


class Pipeline:
    """Its only memory is a cache of power models, checked against each ship's revision under her lock."""

    def __init__(self, database: Database, rows_per_step: int = 50_000) -> None:
        self._database = database
        self._rows_per_step = rows_per_step
        self._models: Models | None = None
        self._revisions: dict[str, int] = {}

    def adopt(self, fleet: Fleet, *, forced: list[str] | None = None) -> list[str]:
        """Makes the fleet file the one that all writers follow, and takes in the rejects that waited for it.

        Returns the ships whose results are marked to be recalculated: those that changed, and those in `forced`.
        """
        changed = registry.register(self._database, fleet, forced or [])
        self._retry_rejects(fleet)
        return changed

    def take(self, batch: Batch, sent_at: datetime | None = None) -> Batch:
        """Stores a batch of adopted ships' inputs. Returns it with any rejects and warnings that storing added.

        Inputs of a period that was forgotten after `sent_at` are left out.
        """
        self._load_models(_ships_of(batch))
        return self._database.run(lambda connection: self._store(connection, batch, sent_at))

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
        self._load_models(due)
        self._database.run(lambda connection: self._settle(connection, due, older_than_s))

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

    def _store(self, connection: Connection, batch: Batch, sent_at: datetime | None = None) -> Batch:
        if batch.used:
            locked = self._lock(connection, _ships_of(batch))
            if sent_at:
                batch = retention.without_forgotten(batch, forgotten.after(connection, sent_at))
            batch = retention.without_expired(batch, locked.versions)
            if not batch.readings.is_empty():
                batch = replace(batch, warnings=batch.warnings + sample_stage.take_in(locked, batch.readings))
            if batch.events:
                events.add(connection, batch.events)
                marks = [span_math.one(event.ship, event.time, event.time) for event in batch.events]
                pending.mark(connection, Stage.ESTIMATE, pl.concat(marks))
            if batch.rolls:
                store_rolls(connection, batch.rolls, locked.models.ships)
        rejects.add(connection, batch.rejects)
        return batch

    def _retry_rejects(self, fleet: Fleet) -> None:
        screen = AisScreen(fleet.design_draughts_m)
        with self._database.transaction() as connection:
            known = [name for name in rejects.awaited_ships(connection) if fleet.names.find(name)]
        while known:
            with self._database.transaction() as connection:
                messages = rejects.take_for_retry(connection, known, _RETRIES_PER_STEP)
                if not messages:
                    return
                self._store(connection, decode(messages, fleet.ships, find_ship=fleet.names.find, ais_screen=screen))

    def _load_models(self, needed: list[str]) -> None:
        """Setting up many ships takes a while, so it is done before any lock is held."""
        if unseen := [ship for ship in needed if ship not in self._revisions]:
            with self._database.transaction() as connection:
                entries = ships.stored(connection, unseen)
            self._update_models(entries)

    def _lock(self, connection: Connection, needed: list[str]) -> LockedShips:
        versions = registry.lock(connection, needed)
        if outdated := [ship for ship, now in versions.items() if self._revisions.get(ship) != now.revision]:
            self._update_models(ships.stored(connection, outdated))
        assert self._models is not None
        return LockedShips(connection, versions, self._models)

    def _update_models(self, entries: dict[str, ships.Stored]) -> None:
        described = {ship: Ship.model_validate_json(json.dumps(entry.description)) for ship, entry in entries.items()}
        self._models = Models((self._models.ships if self._models else {}) | described, reuse=self._models)
        self._revisions |= {ship: entry.revision for ship, entry in entries.items()}


def first_sent_at(messages: list[RawMessage]) -> datetime | None:
    first_s = min(map(_sent_at_s, messages), default=math.inf)
    return datetime.fromtimestamp(first_s, UTC) if first_s < LATEST_TIME.timestamp() else None


def _sent_at_s(message: RawMessage) -> float:
    """A message without a timestamp, which Kafka writes as -1, counts as new."""
    return message.sent_at_s if message.sent_at_s and message.sent_at_s > 0 else math.inf


def _ships_of(batch: Batch) -> list[str]:
    return list({*batch.readings["ship"].unique(), *(e.ship for e in batch.events), *(r.ship for r in batch.rolls)})
