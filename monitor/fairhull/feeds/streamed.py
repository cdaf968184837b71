"""JSON messages as Kafka and live sources bring them, in Fairhull's form or in one that a columns file describes.

The latter become the rows of a table, and so read as they would in a file.
"""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import lru_cache
from itertools import zip_longest
from typing import Any, NamedTuple

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FairhullError, FileWarning, Place, Problem
from fairhull.feeds.columns import Columns, FieldRule, FuelRule, TagRule
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.quality import good_qualities
from fairhull.feeds.tables.forms.tags import LONGEST_SCAN, TAG_KEYS, WITHIN_S, as_columns
from fairhull.feeds.tables.layout import KNOWN_KEYS, TIME_KEYS
from fairhull.feeds.tables.reading.rows import LogReader
from fairhull.feeds.tables.reading.ships import is_of_another
from fairhull.feeds.tables.titles import NotDescribedError, find_columns, kind_of_number, worth_of_title
from fairhull.intake.ais import WITHHELD, AisScreen, without_free_text
from fairhull.intake.decode import RawMessage, decode, reject_of, traced
from fairhull.intake.spelling import Item, field_named, unix_s
from fairhull.messages import READING_FIELDS, READING_STREAMS, Cause, Reject, Stream, value_fields
from fairhull.tabular.json_rows import cell_text
from fairhull.tabular.source import LINES_PER_CHUNK
from fairhull.tabular.table import LINE, RAW, Rows, Table, key
from fairhull.tabular.tag_lists import TOPIC_PARTS

_MOST_HALVINGS = 30  # each costs some 20 ms, and finds one faulty message among thousands in a dozen
_FILES_ONLY = "counter and since_previous work on files only. A message must give its own totals and hours"
_MOST_REMEMBERED = 1000
_key = lru_cache(maxsize=4096)(key)
_kind_of_number = lru_cache(maxsize=4096)(kind_of_number)


class _Row(NamedTuple):
    origin: RawMessage
    cells: dict[str, str | None]
    raw: str
    flushes: int = 0
    """How many there had been when it came."""


class _Form(NamedTuple):
    """What the rows of one table must share, since a table settles it for all of them."""

    stream: Stream
    address: frozenset[str]
    time_is_count: bool
    has_tags: bool
    is_listed: bool = False


class _RowsTable(Table):
    decimal_mark = "."
    description = "messages"

    def __init__(self, name: str, rows: list[_Row], spelled: dict[str, str]) -> None:
        super().__init__(name)
        self.header_line = -2  # so that no row stands just under it, where a file may give units
        self.titles = {column: spelled.get(column, column) for row in rows for column in row.cells}
        self._records = [row.cells | {LINE: number, RAW: row.raw} for number, row in enumerate(rows)]

    def chunks(self) -> Iterator[Rows]:
        yield Rows(pl.DataFrame(self._records, dict.fromkeys((*self.keys, RAW), pl.String) | {LINE: pl.Int64}), Batch())


def changed_own_fields(columns: Columns) -> list[str]:
    """The columns that bear the name of one of Fairhull's fields, but do not hold it as it is."""
    return [
        key(column)
        for field, rule in columns.fields.items()
        for column in rule.operands
        if key(column) in READING_FIELDS and (key(column) != field or rule != FieldRule(column=column))
    ]


def check_for_kafka(columns: Columns) -> None:
    """A worker cannot tell a message that needs converting from one that `replay` has converted, if they look alike."""
    if columns.needs_previous_row:
        raise FairhullError(_FILES_ONLY)
    is_told_apart = any(key(name) not in KNOWN_KEYS for name in (*columns.time.columns, columns.ship_column) if name)
    if (changed := changed_own_fields(columns)) and not is_told_apart:
        raise FairhullError(
            f"the columns file changes {changed[0]}, but a worker does not convert a field with that name. Rename it "
            "in the messages, or send them through `fairhull feed --columns`"
        )


class MappedMessages:
    def __init__(self, name: str, options: ReadOptions, ais_screen: AisScreen) -> None:
        self._name, self._options, self._ais_screen = name, options, ais_screen
        self._columns = columns = options.columns or Columns()
        self._titles = {key(title): title for title in columns.names()}
        self._aliases = {key(alias) for names in columns.aliases.values() for alias in names}
        self._named = [title for title in columns.names() if key(title) not in self._aliases]
        tags = columns.tags
        self._tag_keys = {key(name) for name in (*tags.tag, tags.value) if name} if tags.tag else set()
        self._wanted = {*self._titles, *self._tag_keys, *(key(name) for name in (tags.unit, tags.quality) if name)}
        self._wanted.update(TAG_KEYS if tags.tag else ())
        self._telling = self._titles.keys() - KNOWN_KEYS | set(changed_own_fields(columns))
        self._says_anything = bool(columns.model_fields_set - {"instruments", "sheet"})
        self._rows: dict[_Form, list[_Row]] = defaultdict(list)
        self._rejects: list[Reject] = []
        self._halvings = self._flushes = 0
        self._spelled: dict[str, str] = {}
        self._qualities: set[str] = set()
        self._warned: set[str] = set()

    @property
    def is_waiting(self) -> bool:
        return bool(self._rows or self._rejects)

    def take(self, origin: RawMessage, item: Item, topic: str = "", assumed_ship: str | None = None) -> bool:
        """Keeps the item, and says so, if it has tags, is described by the columns file, or is another ship's."""
        if not isinstance(item.fields, dict):
            return False
        inner = self._flat(item.fields)
        outer = {name: value for envelope in item.envelopes for name, value in self._flat(envelope).items()}
        if origin.stream in READING_STREAMS:
            # Only Sparkplug's own reading of a tag finds its quality and its alias.
            is_described = not self._wanted.isdisjoint(inner.keys() - TAG_KEYS - KNOWN_KEYS)
            is_sparkplug = not item.fields.keys().isdisjoint(("properties", "alias"))
            if (is_sparkplug or not is_described) and self._take_tags(origin, item, topic):
                return True
            if self._says_anything and self._take_described(origin, item, inner, outer):
                return True
        return self._refuse_other_ship(origin, item, outer | inner, assumed_ship)

    def flush(self, *, quiet_flushes: int | None = None) -> Batch:
        """With `quiet_flushes`, each ship's last tags wait until so many flushes have brought none of their scan."""
        rows, self._rows, self._halvings = self._rows, defaultdict(list), 0
        for form in (form for form in rows if form.has_tags and quiet_flushes is not None):
            rows[form], self._rows[form] = self._without_open_scans(rows[form], form, quiet_flushes or 0)
        self._flushes += 1
        rejects, self._rejects = self._rejects, []
        batch = Batch.merge(
            [Batch(rejects=rejects), *(self._read(alike, form) for form, alike in rows.items() if alike)]
        )
        batch.warnings = [each for each in batch.warnings if each not in self._warned or not _is_standing(each)]
        self._warned.update(list(filter(_is_standing, batch.warnings))[: _MOST_REMEMBERED - len(self._warned)])
        return batch

    def _take_described(self, origin: RawMessage, item: Item, inner: dict[str, Any], outer: dict[str, Any]) -> bool:
        values = {name: value for name, value in outer.items() if name in self._wanted}
        values |= {name: value for name, value in inner.items() if name in self._wanted or _is_own(name)}
        has_values = self._columns.maps_values or any(field_named(name) in READING_FIELDS for name in values)
        has_tags = bool(self._tag_keys) and self._tag_keys <= values.keys()
        has_all = has_values and self._titles.keys() <= values.keys()
        if self._telling.isdisjoint(values) and not (has_all or has_tags):
            return False
        # The table's reader checks a ship's numbers, and names what is of value but not read.
        values |= {name: value for name, value in outer.items() if _kind_of_number(name)}
        values |= {name: value for name, value in inner.items() if name in self._spelled or _kind_of_number(name)}
        self._keep(origin, values, json.dumps(_whole(item)), has_tags=has_tags)
        return True

    def _take_tags(self, origin: RawMessage, item: Item, topic: str) -> bool:
        try:
            tags = self._options.tag_lists.rows(item.fields, item.envelopes, topic)
        except ValueError as error:
            self._rejects.append(reject_of(origin, Cause.MALFORMED, str(error), json.dumps(item.fields)))
            return True
        for tag in tags or ():
            fields = self._flat(tag)
            values = {name: value for name, value in fields.items() if name in self._wanted or _is_of_a_tag(name)}
            for part in filter(None, map(cell_text, map(fields.get, TOPIC_PARTS))):
                if ship := self._options.fleet.names.find(part):
                    values.setdefault("ship", ship)
                elif number := re.fullmatch(r"(?i)(imo|mmsi)[-_ ]?([0-9]+)", part):
                    values[number[1].lower()] = number[2]
            self._keep(origin, values, json.dumps(tag), is_listed=True)
        return tags is not None

    def _refuse_other_ship(self, origin: RawMessage, item: Item, fields: dict[str, Any], assumed: str | None) -> bool:
        fleet = self._options.fleet
        for name, kind in ((name, kind) for name in fields if (kind := _kind_of_number(name))):
            named = next((str(value) for own, value in item.fields.items() if field_named(own) == "ship"), None)
            ship = fleet.names.find(named) if named else assumed
            if ship and is_of_another(fleet, ship, kind, cell_text(fields[name])):
                reason = f"its {kind.upper()} is {cell_text(fields[name]):.20}, which is not that of {ship}"
                raw = WITHHELD if kind == "mmsi" or origin.stream is Stream.AIS else json.dumps(item.fields)
                self._rejects.append(reject_of(origin, Cause.UNKNOWN_SHIP, reason, raw))
                return True
        return False

    def _keep(
        self, origin: RawMessage, values: dict[str, Any], raw: str, *, has_tags: bool = True, is_listed: bool = False
    ) -> None:
        cells = {name: cell_text(value) for name, value in values.items()}
        times = [name for name in map(key, self._columns.time.columns or TIME_KEYS) if name in cells]
        is_count = bool(times) and (cells[times[0]] or "")[:9].isdecimal()
        address = frozenset((*times, *cells.keys() & {"ship", *self._aliases}))
        self._rows[_Form(origin.stream, address, is_count, has_tags, is_listed)].append(
            _Row(origin, cells, raw, self._flushes)
        )

    def _flat(self, fields: dict[str, Any], prefix: str = "") -> dict[str, Any]:
        """Each value by the key that its column has in a file of JSON: "tags.ship" is "tags_ship"."""
        flat: dict[str, Any] = {}
        for name, value in fields.items():
            if isinstance(value, dict):
                flat |= self._flat(value, f"{prefix}{name[:200]}.")
            else:
                flat[column := _key(title := (prefix + name)[:200])] = value
                if self._says_anything and len(self._spelled) < _MOST_REMEMBERED and worth_of_title(title):
                    self._spelled[column] = cell_text(title) or column
        return flat

    def _without_open_scans(self, rows: list[_Row], form: _Form, quiet: int) -> tuple[list[_Row], list[_Row]]:
        """The rows to read now, and those to keep. A flush must not part the torque from the rpm that follows it."""
        within_s, time = _within_s(self._columns), min(form.address - {"ship", *self._aliases}, default="")
        by_ship: dict[object, list[_Row]] = defaultdict(list)
        for row in rows:
            by_ship[row.cells.get(_key(self._columns.ship_column or "ship"))].append(row)
        now, later = list[_Row](), list[_Row]()
        for own in by_ship.values():
            is_open = self._flushes - own[-1].flushes < quiet and len(own) < LINES_PER_CHUNK * 5
            times_s = [_seconds(row.cells.get(time)) for row in own] if is_open else []
            start_s = _start_of_scan(sorted({time_s for time_s in times_s if time_s}), within_s)
            for row, time_s in zip_longest(own, times_s):
                (later if time_s and time_s >= start_s else now).append(row)
        return now, later

    def _columns_for(self, stream: Stream) -> Columns:
        """The topics of AIS and weather say what their messages are, unless the columns file does."""
        if self._columns.stream or stream is Stream.ONBOARD:
            return self._columns
        fields = {name: rule for name, rule in self._columns.fields.items() if name in value_fields(stream)}
        return self._columns.model_copy(update={"stream": stream.value, "fields": fields, "fuel": FuelRule()})

    def _read(self, rows: list[_Row], form: _Form) -> Batch:
        """What would refuse a whole file rejects only the messages that cause it; halving finds them."""
        columns = self._columns_for(form.stream)
        try:
            batch = self._read_table(rows, columns, form)
        except FairhullError as error:
            if (
                form.is_listed
                and isinstance(error, NotDescribedError)
                and not columns.model_fields_set - {"instruments"}
            ):
                return Batch(skipped=Counter({"other tag": len(rows)}), warnings=[_no_tag_is_read(self._name, rows)])
            if len(rows) > 1 and self._halvings < _MOST_HALVINGS:
                self._halvings += 1
                half = len(rows) // 2
                return Batch.merge([self._read(rows[:half], form), self._read(rows[half:], form)])
            reason = re.sub(rf"^{re.escape(self._name)}(?:, line -?\d+)?:? ", "", str(error))
            rejects = [reject_of(row.origin, Cause.MALFORMED, reason, row.raw) for row in rows]
            return Batch(rejects=without_free_text(rejects) if columns.stream == "ais" else rejects)
        batch.rejects = traced(batch.rejects, [row.origin for row in rows])
        if not (batch.used or batch.rejects):
            batch.warnings = list(filter(_is_standing, batch.warnings))  # not that a file has no rows of ours
        return batch

    def _read_table(self, rows: list[_Row], columns: Columns, form: _Form) -> Batch:
        if columns.needs_previous_row:
            raise FairhullError(_FILES_ONLY)
        table: Table = _RowsTable(self._name, rows, self._spelled)
        columns = self._with_qualities(rows, columns, form) if form.has_tags else columns
        table = as_columns(table, columns) if form.has_tags else table
        # Any column may be absent from these messages and come with others.
        table.titles = table.titles | {
            key(title): title for title in self._named if not find_columns(table, title, columns)
        }
        reader = LogReader(table, columns, self._options, self._ais_screen)
        batch = Batch.merge(reader.batches(is_whole=False))
        batch.warnings += filter(_is_standing, reader.closing_warnings())
        return batch

    def _with_qualities(self, rows: list[_Row], columns: Columns, form: _Form) -> Columns:
        """A code's meaning shows beside the others, so all that came before count: 0 is bad where 192 occurs."""
        if form.is_listed:
            columns = columns.model_copy(
                update={"tags": TagRule(good=columns.tags.good, within_s=columns.tags.within_s)}
            )
        column = key(columns.tags.quality or "quality")
        if len(self._qualities) < _MOST_REMEMBERED:
            self._qualities.update(filter(None, (row.cells.get(column) for row in rows)))
        good = None if columns.tags.good or not self._qualities else good_qualities(self._qualities, column)
        if good is None:
            return columns
        return columns.model_copy(update={"tags": columns.tags.model_copy(update={"good": ["good", *sorted(good)]})})


def _no_tag_is_read(source: str, rows: list[_Row]) -> FileWarning:
    reason = f"none of its tags is read, such as {rows[0].cells.get('tag')!r:.80}"
    return FileWarning(Place(source), Problem.UNREAD_COLUMN, reason, "Name them under [fields] in a columns file")


def _is_own(column: str) -> bool:
    return column in (*TIME_KEYS, "fuels") or field_named(column) in ("ship", "revised_at", *READING_FIELDS)


def _is_of_a_tag(column: str) -> bool:
    return column in ("timestamp", "tag", "value", "unit", "quality", "ship") or bool(_kind_of_number(column))


def _is_standing(warning: str) -> bool:
    """Whether every later flush would repeat it."""
    return getattr(warning, "cause", None) in (Problem.UNREAD_COLUMN, Problem.SHIP)


def _within_s(columns: Columns | None) -> float:
    return WITHIN_S if not columns or columns.tags.within_s is None else columns.tags.within_s


def longest_scan_s(columns: Columns | None) -> int:
    """How long a tag may wait for the others of its reading."""
    return math.ceil((LONGEST_SCAN + 1) * _within_s(columns))


def pause_after_scan_s(columns: Columns | None) -> int:
    return math.ceil(_within_s(columns))


def _seconds(text: str | None) -> float | None:
    """Only differences count, so any zone will do. None for a spelling that only the table's reader knows."""
    try:
        return unix_s(text) or datetime.fromisoformat(text or "").timestamp()
    except (ValueError, OverflowError, OSError):
        return None


def _start_of_scan(times_s: list[float], within_s: float) -> float:
    """Of the last one, as the table of tags will find it."""
    start_s = last_s = times_s[-1] if times_s and within_s else math.inf
    for time_s in reversed(times_s):
        if start_s - time_s >= within_s:
            break
        start_s = time_s
    return last_s // within_s * within_s if last_s - start_s > LONGEST_SCAN * within_s else start_s


def _whole(item: Item) -> Any:
    """The item in as many of its envelopes as hold no other."""
    whole = item.fields
    for envelope in reversed(item.envelopes):
        if any(isinstance(value, list) for value in envelope.values()):
            break
        whole = envelope
    return whole


class MessageReader:
    """Messages in Fairhull's strict form are taken as they are: `replay` and `feed` have converted theirs already."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.ais_screen = AisScreen(options.fleet.design_draughts_m)
        self._mapped = MappedMessages("Kafka", options, self.ais_screen)

    def read(self, messages: Iterable[RawMessage]) -> Batch:
        fleet, mapped = self.options.fleet, self._mapped
        try:
            batch = decode(
                messages, fleet.ships, find_ship=fleet.names.find, ais_screen=self.ais_screen, divert=mapped.take
            )
        except BaseException:  # they will be read again, so none may stay behind
            self._mapped = MappedMessages("Kafka", self.options, self.ais_screen)
            raise
        return Batch.merge([batch, mapped.flush()]) if mapped.is_waiting else batch
