"""The work on an upload: surveying its files, checking what they would do, storing them, and making the results.

It runs in a process of its own, which may be killed at any moment. So each step can be done again.
"""

import hashlib
import re
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple
from uuid import UUID

import polars as pl
from pydantic import TypeAdapter, ValidationError

from fairhull.batch import Batch
from fairhull.errors import FairhullError, FileError, Problem, UnavailableError
from fairhull.feeds.fields import FUEL, POWER
from fairhull.feeds.survey import Kind, Remembered, Survey, survey_files
from fairhull.feeds.tables.drafting import revising
from fairhull.fleet import Fleet
from fairhull.messages import READING_FIELDS, Cause, Load, Reject, Stream
from fairhull.operations.fleet import fleet_revision, import_fleet, stored_fleet
from fairhull.operations.loads import LoadAccount, LoadedFile, Preview, load_files, undo_loads
from fairhull.operations.uploads import FINDINGS, SURVEY, Findings, Refusal, Remark, ShipFindings, Upload, load_key
from fairhull.pipeline.pipeline import Pipeline
from fairhull.store import uploads
from fairhull.store.database import Connection, Database
from fairhull.store.loads import StoredLoad
from fairhull.store.uploads import State, StoredUpload

PLOTTED = ("stw_kn", "sog_kn", POWER, "shaft_torque_knm", FUEL, "shaft_rpm", "wind_speed_ms")
_MOST_REFUSALS, _MOST_WARNINGS, _MOST_NAMES = 2000, 200, 200
_POINTS_OF_A_SHIP, _POINTS_IN_ALL, _ROWS_HELD = 600, 15_000, 200_000
_PROGRESS_S = 0.5
_MOST_SHIPS_PREPARED = 100  # of a larger fleet, a file is likely to hold only a part
_REMEMBERED = TypeAdapter(Remembered)


class _Checked(NamedTuple):
    """What the last check left. The same process is usually told to store those rows, and need not read them again."""

    of: tuple[UUID, bytes, Fleet]
    rounds: list[list[Batch]] | None
    loads: list[Load]


_checked: _Checked | None = None
_setting_up = ThreadPoolExecutor(1)  # of the ships' power models, while a person chooses a file or looks at its check
_database = lru_cache(maxsize=1)(Database)
_pipeline = lru_cache(maxsize=1)(Pipeline)


def prepare(conninfo: str) -> None:
    """While a person chooses a file. Setting up a fleet's models takes as long as reading a week's reports."""
    with closing(_database(conninfo)) as database:
        if len(ships := list(stored_fleet(database).ships)) <= _MOST_SHIPS_PREPARED:
            _setting_up.submit(_pipeline(database).load_models, ships)


def work_on(conninfo: str, stored: StoredUpload) -> None:
    """Until it is done, or waits for a person."""
    with closing(_database(conninfo)) as database:
        work = _Work(database, Upload.of(stored))
        if stored.state == State.READING:
            work.read()
            return
        _setting_up.submit(int).result()  # a pipeline is for one thread at a time
        ships = stored.ships if stored.state == State.ASSESSING else work.undo() if stored.undoes else work.store()
        work.pipeline.complete(ships)
        work.note(state=State.DONE, findings=None, claimed_until=None)


class _Work:
    def __init__(self, database: Database, upload: Upload) -> None:
        self._database, self._stored, self._survey = database, upload.stored, upload.survey
        self._told_at_s, self.pipeline = 0.0, _pipeline(database)

    def note(self, **values: Any) -> None:
        self._database.run(lambda connection: uploads.update(connection, self._stored, **values))

    def read(self) -> None:
        revision, fleet = fleet_revision(self._database), stored_fleet(self._database)
        with self._files() as files:
            survey = self._survey or survey_files(files, fleet, list(self._remembered()))
            findings = self._check(survey, files, fleet) if survey.is_settled else None
        self.note(
            state=State.WAITING,
            survey=SURVEY.dump_json(survey).decode(),
            findings=findings and FINDINGS.dump_json(findings).decode(),
            fleet_revision=revision if findings else None,
            share_done=0,
            claimed_until=None,
        )

    def _remembered(self) -> Iterator[Remembered]:
        for text, was_undone in self._database.run(uploads.layouts):
            try:
                last = _REMEMBERED.validate_json(text)
            except ValidationError:  # another release wrote it
                continue
            # A load is often undone because it was read wrongly.
            yield Remembered(replace(last.kind, is_confirmed=False), {}) if was_undone else last

    def _check(self, survey: Survey, files: dict[Path, str], fleet: Fleet) -> Findings:
        """A refusal that an answer would settle becomes a question of the survey."""
        global _checked
        preview, _checked = _Collecting(self._database, survey), None
        try:
            findings = preview.findings(self._load(preview, survey, files, fleet))
            findings.warnings[:0] = map(Remark.of, survey.assumed_for(fleet))
            _setting_up.submit(self.pipeline.load_models, list(findings.ships))
            rounds = None if survey.replaces else preview.rounds  # those rows are dated when they are stored
            _checked = _Checked((self._stored.id, SURVEY.dump_json(survey), fleet), rounds, preview.loads)
            return findings
        except UnavailableError:
            raise
        except FairhullError as error:
            part, kind = survey.at(error.place.file) if isinstance(error, FileError) else (None, None)
            if isinstance(error, FileError) and part and kind:
                if error.cause is Problem.SHIP and survey.take_ships_from_file_names(fleet, part):
                    return self._check(survey, files, fleet)
                before, kind.draft = kind.draft, revising.after_refusal(kind.draft, error)
                if kind.draft != before and not kind.draft.questions:
                    return self._check(survey, files, fleet)
            return Findings(Remark.of(error))

    def store(self) -> list[str]:
        """As `replay` does it. Returns the ships."""
        survey, stored = self._survey, self._stored
        assert survey
        fleet = import_fleet(self._database, stored.author, None).fleet
        checked = _checked if _checked and _checked.of == (stored.id, SURVEY.dump_json(survey), fleet) else None
        sink = _Storing(self.pipeline)
        if checked and checked.rounds is not None:
            loads = {load.key: load.model_copy(update=self._stored_by) for load in checked.loads}
            for place, batches in enumerate(checked.rounds):
                self._tell_progress(place / len(checked.rounds), [])
                sink.send_all([replace(batch, load=batch.load and loads[batch.load.key]) for batch in batches])
            for load in loads.values():
                sink.finish(load)
        else:
            with self._files() as files:
                self._load(sink, survey, files, fleet)

        def finish(connection: Connection) -> None:
            for file, layout in survey.to_remember():
                id_ = UUID(bytes=hashlib.blake2b("\n".join(layout.kind.keys).encode(), digest_size=16).digest())
                uploads.remember(connection, id_, _REMEMBERED.dump_json(layout).decode(), load_key(stored.id, file))
            if uploads.update(connection, stored, state=State.ASSESSING, ships=sorted(sink.ships), survey=None):
                uploads.drop_pieces(connection, stored.id)

        self._database.run(finish)
        return sorted(sink.ships)

    def undo(self) -> list[str]:
        assert self._stored.undoes
        undone = undo_loads(self._database, self._stored.author, [self._stored.undoes])
        ships = sorted({ship for each in undone for ship in each.ships})
        self.note(state=State.ASSESSING, ships=ships)
        return ships

    def _load(self, sink: "_Storing | Preview", survey: Survey, files: dict[Path, str], fleet: Fleet) -> LoadAccount:
        stored, paths, known_as = self._stored, list(files), {}
        for file, parts in groupby(survey.parts_to_read, lambda part: part.file):
            kinds = [survey.kinds[kind] for kind in dict.fromkeys(k for part in parts for k in part.kinds.values())]
            known_as[paths[file]] = {
                "key": load_key(stored.id, file),
                "file": stored.files[file],
                **self._stored_by,
                "columns_file": _as_one_text(kinds),
            }
        if not known_as:
            raise FairhullError("there is nothing to read")
        return load_files(
            sink,
            stored.author,
            list(known_as),
            survey.read_options(fleet, files),
            replace_stored=survey.replaces,
            known_as=known_as,
            on_progress=self._tell_progress,
        )

    @property
    def _stored_by(self) -> dict[str, Any]:
        return {"author": self._stored.author, "loaded_at": self._stored.stored_at or self._stored.changed_at}

    def _tell_progress(self, share_read: float, _: list[str]) -> None:
        if time.monotonic() - self._told_at_s > _PROGRESS_S:
            self._told_at_s = time.monotonic()
            self.note(share_done=share_read)

    @contextmanager
    def _files(self) -> Iterator[dict[Path, str]]:
        """On disk under numbers, since a name is the sender's."""
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            paths = [Path(folder, str(place)) for place in range(len(self._stored.files))]
            for path in paths:
                path.touch()
            with self._database.transaction() as connection:
                for place, data in uploads.pieces(connection, self._stored.id):
                    with paths[place].open("ab") as file:
                        file.write(data)
            yield dict(zip(paths, self._stored.files, strict=True))


def _as_one_text(kinds: list[Kind]) -> str | None:
    """For the list of loads. A columns file describes one layout, so any others follow as comments."""
    first, *others = [
        kind.draft.toml(is_draft=False) for kind in kinds if kind.draft.entries and not kind.is_left_out
    ] or [""]
    return "\n\n# Other sheets:\n".join([first, *(re.sub(r"(?m)^", "# ", text) for text in others)]) or None


class _Storing:
    """A sink that notes its ships. Their results are made later, and no others."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self.ships = pipeline, set[str]()

    def send(self, batch: Batch) -> Batch:
        return self.send_all([batch])

    def send_all(self, batches: list[Batch]) -> Batch:
        self.ships |= (taken := self._pipeline.take_all(batches)).ships
        return taken

    def finish(self, load: Load) -> tuple[StoredLoad, list[str]]:
        return self._pipeline.finish(load)

    def idle(self) -> None:
        pass


class _Collecting(Preview):
    """Keeps what a person should see of the rows, in bounded memory."""

    def __init__(self, database: Database, survey: Survey) -> None:
        super().__init__(database)
        self._survey, self._found = survey, Findings()
        self._ships: dict[str, ShipFindings] = defaultdict(ShipFindings)
        self._unknown, self._events, self._skipped = Counter[str](), Counter[str](), Counter[str]()
        self._totals: list[pl.DataFrame] = []
        self._held, self._stride = Batch().readings.select("ship", "time", "stream", *READING_FIELDS), 1
        self._titles: dict[int, dict[str, revising.Meaning]] = {}
        self._rows = 0
        self.rounds: list[list[Batch]] | None = []
        """None if they are too many to keep."""
        self.loads: list[Load] = []

    def send_all(self, batches: list[Batch]) -> Batch:
        batch = super().send_all(batches)
        self._rows += batch.used + len(batch.rejects) + sum(len(roll.roll_deg) for roll in batch.rolls) // 20
        self.rounds = [*self.rounds, batches] if self.rounds is not None and self._rows <= _ROWS_HELD else None
        spans = batch.readings.group_by("ship").agg(pl.len(), first=pl.min("time"), last=pl.max("time")).rows()
        for ship, rows, *times in (*spans, *((roll.ship, 1, roll.time) for roll in batch.rolls)):
            its = self._ships[ship]
            times += filter(None, (its.first_at, its.last_at))
            its.readings, its.first_at, its.last_at = its.readings + rows, min(times), max(times)
        for event in batch.events:
            self._ships[event.ship].events += 1
            self._events[event.kind] += 1
        values = batch.readings.unpivot(READING_FIELDS).drop_nulls().group_by("variable")
        self._totals.append(values.agg(pl.len(), low=pl.min("value"), high=pl.max("value")))
        self._held = pl.concat([self._held, batch.readings.select(self._held.columns).gather_every(self._stride)])
        if len(self._held) > _ROWS_HELD:
            self._held, self._stride = self._held.gather_every(2), 2 * self._stride
        self._skipped += batch.skipped
        for reject in batch.rejects:
            self._add(reject)
        return batch

    def finish(self, load: Load) -> tuple[LoadedFile, list[str]]:
        self.loads.append(load)
        return super().finish(load)

    def _add(self, reject: Reject) -> None:
        found = self._found
        if reject.cause is Cause.UNKNOWN_SHIP and reject.ship:
            self._unknown[reject.ship[:200]] += 1
            return
        found.refusal_count += 1
        found.used_in_part += reject.partial
        if len(found.refusals) < _MOST_REFUSALS:
            reason = reject.reason.encode(errors="replace").decode()
            found.refusals.append(Refusal(reject.source, reject.position, self._blamed(reject), reason, reject.partial))

    def _blamed(self, reject: Reject) -> list[str]:
        """The columns of the cells at fault. A reason names the column, or else the field that was read from it."""
        if not (kind := self._survey.at(reject.source)[1]):
            return []
        if id(kind) not in self._titles:
            meanings = revising.meanings(kind.draft)
            self._titles[id(kind)] = {column.full_title: meanings[column.key] for column in kind.draft.found}
        faults = reject.reason.split("; ")
        wanted: set[revising.Meaning] = {("fields", fault.split(" ")[0]) for fault in faults}
        wanted |= {("fuel", "main")} if ("fields", FUEL) in wanted else set()
        wanted |= {revising.TIME} if reject.cause in (Cause.BAD_TIME, Cause.FUTURE_TIME) else set()
        wanted |= {("ship_column",)} if reject.cause is Cause.UNKNOWN_SHIP else set()
        wanted |= {revising.WORK} if "kind of event" in reject.reason else set()
        wanted |= {("events", "details", fault.split(" ")[0]) for fault in faults}
        return [
            title
            for title, meaning in self._titles[id(kind)].items()
            if meaning in wanted or any(fault.startswith((f"{title} is ", f"{title}: ")) for fault in faults)
        ]

    def findings(self, account: LoadAccount) -> Findings:
        found = self._found
        found.counts = {
            each.file: {str(name): rows for name, rows in (each.counts or {}).items()} for each in account.files
        }
        found.warnings = list(map(Remark.of, account.warnings[:_MOST_WARNINGS]))
        found.unknown_ships = dict(self._unknown.most_common(_MOST_NAMES))
        found.events, found.skipped, found.ships = dict(self._events), dict(self._skipped), dict(self._ships)
        if self._totals:
            totals = pl.concat(self._totals).group_by("variable").agg(pl.sum("len"), pl.min("low"), pl.max("high"))
            usual = self._held.select(pl.col(READING_FIELDS).median()).row(0, named=True)
            found.ranges = {name: (count, low, usual[name], high) for name, count, low, high in totals.iter_rows()}
        most = min(_POINTS_OF_A_SHIP, _POINTS_IN_ALL // max(len(self._ships), 1) + 20)
        for (ship,), rows in self._held.partition_by("ship", as_dict=True).items():
            found.ships[ship].plotted = _to_plot(rows, most)
        return found


def _to_plot(rows: pl.DataFrame, most: int) -> dict[str, list[Any]]:
    """Evenly spread rows, and those with the extremes, since a slip shows there."""
    own = rows.filter(pl.col("stream") != Stream.WEATHER.value)
    rows = (own if len(own) else rows).sort("time").with_row_index()
    names = [name for name in PLOTTED if rows[name].count()]
    extremes = [place for name in ("time", *names) for place in (rows[name].arg_min(), rows[name].arg_max())]
    rows = rows.filter((pl.col("index") % -(-len(rows) // most) == 0) | pl.col("index").is_in(extremes))
    return rows.select(pl.col("time").dt.strftime("%Y-%m-%d %H:%M:%S"), pl.col(names).round(2)).to_dict(as_series=False)
