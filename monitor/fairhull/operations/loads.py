"""Loading files, previewing that, undoing it, and forgetting a period."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

import polars as pl

from fairhull.batch import TIME, Batch
from fairhull.errors import FairhullError
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.replay import Replay, pace
from fairhull.kafka.refusal import RefusedError
from fairhull.messages import Cause, Load, Reject, Stream
from fairhull.pipeline import copies, registry, retention, revisions, undoing
from fairhull.pipeline.undoing import Undone
from fairhull.sinks import LoadSink
from fairhull.store import changes, claims, events, readings, ships, stability
from fairhull.store.changes import Change
from fairhull.store.database import Connection, Database
from fairhull.store.loads import Outcome


class Summary:
    """What became of the rows of the files."""

    def __init__(self) -> None:
        self.used = 0
        self.waiting = 0
        """Rejects that are taken in as soon as the fleet has their ship."""
        self._rolls = self._angles = 0
        self._skipped: Counter[str] = Counter()
        self._derived: Counter[str] = Counter()
        self._rejected: Counter[tuple[bool, Cause]] = Counter()
        self._examples: dict[tuple[bool, Cause], Reject] = {}

    def add(self, read: Batch, rejects: list[Reject]) -> None:
        """`rejects` are the batch's own, and any that the pipeline added."""
        self.used += max(read.used - (len(rejects) - len(read.rejects)), 0) - read.derived.total()
        self._derived += read.derived
        self._rolls += len(read.rolls)
        self._angles += sum(angle is not None for roll in read.rolls for angle in roll.roll_deg)
        self._skipped += read.skipped
        for reject in rejects:
            self.waiting += reject.stream is not None
            self._rejected[reject.partial, reject.cause] += 1
            self._examples.setdefault((reject.partial, reject.cause), reject)

    def lines(self) -> Iterator[str]:
        rejected = sum(count for (partial, _), count in self._rejected.items() if not partial)
        skipped = self._skipped.total()
        counts = f"{self._what(self.used + rejected + skipped)} read, {self.used:,} used, {rejected:,} rejected"
        yield counts + (f", {skipped:,} skipped" if skipped else "")
        for (partial, cause), count in sorted(self._rejected.items()):
            first = self._examples[partial, cause]
            fate = "used in part" if partial else "rejected"
            yield f"  {count:,} {fate} ({cause}), such as {first.source} line {first.position}: {first.reason}"
        for reason, count in self._skipped.most_common():
            yield f"  {count:,} skipped: {reason}"
        for what, count in self._derived.most_common():
            yield f"  {count:,} also found in these rows: {what}"
        if self._rejected:
            yield "`fairhull export rejects` lists each of them."

    def _what(self, inputs: int) -> str:
        """A roll record counts as one, though it is made of many rows."""
        if not self._rolls:
            return f"{inputs:,} rows"
        others = f" and {inputs - self._rolls:,} other rows" if inputs > self._rolls else ""
        return f"{self._rolls:,} roll records of {self._angles:,} angles{others}"


@dataclass(frozen=True)
class LoadedFile:
    file: str
    id: int | None
    """None in a preview, and when it was sent to Kafka."""
    counts: Counter[Outcome] | None
    """Of readings, events and roll records. None when it was sent to Kafka."""

    def __str__(self) -> str:
        counts = ", ".join(
            f"{rows:,} {outcome}" for outcome in Outcome if (rows := (self.counts or Counter())[outcome])
        )
        return f"{f'Load {self.id}, ' if self.id else ''}{self.file}: {counts or 'nothing'}"


@dataclass
class LoadAccount:
    summary: Summary = field(default_factory=Summary)
    files: list[LoadedFile] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Each once. Those about a place in a file are FileWarnings."""
    is_refused_in_part: bool = False
    """By Kafka. The loads then stay unfinished."""


def new_load(path: Path, author: str, options: str = "", columns_file: str | None = None) -> Load:
    sha256 = None
    if path.is_file():  # reading would use up a pipe
        with path.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    return Load(
        sha256=sha256,
        columns_file=columns_file and _storable(columns_file),
        file=_storable(path.name)[:300],
        author=_storable(author)[:200],
        options=_storable(options)[:1000],
    )


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode().replace("\0", "?")


def load_files(
    sink: "LoadSink | Preview",
    author: str,
    files: list[Path],
    options: ReadOptions,
    *,
    columns_file: str | None = None,
    replace_stored: bool = False,
    rate: float | None = None,
    known_as: Mapping[Path, Mapping[str, Any]] = {},
    on_progress: Callable[[float, list[str]], None] = lambda *_: None,
) -> LoadAccount:
    """Each file is one load, and weather from grids belongs to the file with the track.

    `columns_file` is the text of `options.columns`. `on_progress` gets the share that is read, and any new warnings.
    `known_as` overrides fields of a file's Load. With the key of one that was stopped, that one is finished.
    """
    recording, account = Replay(files, options), LoadAccount()
    flags = _flags(options, recording.grid_files, replace_stored)
    loads = {path: new_load(path, author, flags, columns_file) for path in recording.files}
    loads = {path: Load(**vars(load) | dict(known_as.get(path, {}))) for path, load in loads.items()}
    replacing = Replacing(min(load.loaded_at for load in loads.values()))

    def tell(warnings: list[str]) -> None:
        account.warnings += (news := [each for each in dict.fromkeys(warnings) if each not in account.warnings])
        on_progress(recording.fraction_read, news)

    rounds = recording.rounds(loads, in_step=rate is not None)
    for batches in pace(rounds, rate) if rate else rounds:
        read, whole = Batch.merge(batches), [*batches, *recording.weather_for(batches)]
        try:
            stored = sink.send_all(list(map(replacing, whole)) if replace_stored else whole)
        except RefusedError as error:
            stored, account.is_refused_in_part = replace(read, warnings=[*read.warnings, str(error)]), True
        account.summary.add(read, stored.rejects)
        tell(stored.warnings)
        if rate and not isinstance(sink, Preview):
            sink.idle()
    for load in [] if account.is_refused_in_part else loads.values():
        loaded, warnings = finish_load(sink, load)
        account.files.append(loaded)
        tell(warnings)
    return account


def finish_load(sink: "LoadSink | Preview", load: Load) -> tuple[LoadedFile, list[str]]:
    """For a load whose batches have all been sent."""
    if isinstance(sink, Preview):
        return sink.finish(load)
    stored, warnings = sink.finish(load)
    return LoadedFile(load.file, stored.id if stored else None, stored.counts() if stored else None), warnings


def _flags(options: ReadOptions, grids: list[Path], replace_stored: bool) -> str:
    given = {"ship": options.ship, "time-zone": options.time_zone, "start": options.start}
    pairs = [*given.items(), *(("weather", options.names.get(grid, grid.name)) for grid in grids)]
    return ", ".join([*(f"{flag} {value}" for flag, value in pairs if value), *["replace"] * replace_stored])


class Replacing:
    """Dates all readings of one run as revised when it began, so that its files merge with each other as usual.

    Rows that state their own `revised_at` keep their order, as microseconds after that.
    """

    def __init__(self, began_at: datetime | None = None) -> None:
        self._began_at = began_at or datetime.now(UTC)
        self._latest: dict[tuple[object, ...], tuple[datetime, int]] = {}

    def __call__(self, batch: Batch) -> Batch:
        stated = batch.readings.select("revised_at", "ship", "stream", "time").with_row_index().drop_nulls("revised_at")
        ranks = [0] * len(batch.readings)
        for row, revised_at, *moment in stated.iter_rows():
            ranks[row] = self._rank(tuple(moment), revised_at)
        revised = pl.lit(self._began_at, TIME) + pl.Series(ranks, dtype=pl.Duration("us"))
        return replace(batch, readings=batch.readings.with_columns(revised_at=revised))

    def _rank(self, moment: tuple[object, ...], revised_at: datetime) -> int:
        latest_at, rank = self._latest.get(moment, (revised_at, 1))
        if revised_at < latest_at:
            return 0
        self._latest[moment] = revised_at, rank + (revised_at > latest_at)
        return self._latest[moment][1]


class Preview:
    """In place of a sink: it says what a load would do, and only reads.

    A file is compared with what is stored. Of its own rows, only those that are read together are compared.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._counts: dict[UUID, Counter[Outcome]] = defaultdict(Counter)
        self._entries: dict[UUID, list[pl.DataFrame]] = defaultdict(list)

    def send_all(self, batches: list[Batch]) -> Batch:
        return self._database.run(lambda connection: Batch.merge([self._weigh(connection, each) for each in batches]))

    def _weigh(self, connection: Connection, batch: Batch) -> Batch:
        assert batch.load
        key = batch.load.key
        batch = retention.without_expired(batch, ships.versions(connection, list(batch.ships)))
        stored = readings.at(connection, batch.readings)
        outcomes = revisions.outcomes(claims.with_digest(batch.readings), claims.with_digest(stored))["outcome"]
        counts = self._counts[key]
        counts.update({Outcome(outcome): rows for outcome, rows in outcomes.value_counts().iter_rows()})
        counts.update(events.outcomes(connection, batch.events) if batch.events else ())
        counts.update(stability.foreseen(connection, roll) for roll in batch.rolls)
        counts.update(Outcome.REFUSED for reject in batch.rejects if not reject.partial)
        if sum(map(len, self._entries[key])) <= copies.MOST_ROWS:
            reports = batch.readings.filter(stream=Stream.ONBOARD.value).select(
                "ship", kind=pl.lit(copies.REPORT), time="time"
            )
            logged = [(event.ship, event.kind, event.time) for event in batch.events]
            self._entries[key] += [reports, pl.DataFrame(logged, reports.schema, orient="row")]
        return replace(batch, warnings=batch.warnings + revisions.compare(batch.readings, stored).warnings)

    def finish(self, load: Load) -> tuple[LoadedFile, list[str]]:
        warnings, entries = [], self._entries.pop(load.key, [])
        if 0 < sum(map(len, entries)) <= copies.MOST_ROWS:
            with self._database.transaction() as connection:
                own = pl.concat(entries).unique()
                for ship in own["ship"].unique().sort():
                    warnings += copies.lacking(connection, load.file, ship, own)
        return LoadedFile(load.file, None, self._counts.pop(load.key, Counter())), warnings


def undo_loads(database: Database, author: str, ids: list[int]) -> list[Undone]:
    """Afterwards all is as if these loads had never been made. Undoing one again does nothing."""
    return database.run(lambda connection: [each for id_ in ids for each in undoing.undo(connection, id_, author)])


def forget_period(database: Database, author: str, ship: str, since: datetime, before: datetime) -> int:
    """Removes a ship's readings and roll records for good, with all their earlier versions. Returns how many."""
    if before <= since:
        raise FairhullError("--before must be later than --since")

    def forget(connection: Connection) -> int:
        if not registry.lock(connection, [ship]):
            raise FairhullError(f"the database has no ship {ship!r}")
        removed = retention.forget(connection, ship, since, before)
        period = {"since": since.isoformat(), "before": before.isoformat(), "readings": removed}
        changes.add(connection, [Change("forgotten", "readings", ship, "", period)], author)
        return removed

    return database.run(forget)
