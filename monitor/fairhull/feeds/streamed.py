"""JSON messages as Kafka and live sources bring them, in Fairhull's form or in one that a columns file describes.

The latter become the rows of a table, and so read as they would in a file.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.columns import Columns, FieldRule, FuelRule
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.tables.forms.tags import TAG_KEYS, as_columns
from fairhull.feeds.tables.layout import KNOWN_KEYS, TIME_KEYS
from fairhull.feeds.tables.reading.rows import LogReader
from fairhull.feeds.tables.titles import find_columns
from fairhull.intake.ais import AisScreen, without_free_text
from fairhull.intake.decode import RawMessage, decode, reject_of, traced
from fairhull.intake.spelling import Item, field_named
from fairhull.messages import READING_FIELDS, READING_STREAMS, Cause, Stream, value_fields
from fairhull.tabular.json_rows import cell_text
from fairhull.tabular.table import LINE, RAW, Rows, Table, key

_MOST_HALVINGS = 30  # each costs some 20 ms, and finds one faulty message among thousands in a dozen
_FILES_ONLY = "counter and since_previous work on files only. A message must give its own totals and hours"
_key = lru_cache(maxsize=4096)(key)


class _Row(NamedTuple):
    origin: RawMessage
    cells: dict[str, str | None]
    raw: str


class _Form(NamedTuple):
    """What the rows of one table must share, since a table settles it for all of them."""

    stream: Stream
    address: frozenset[str]
    time_is_count: bool
    has_tags: bool


class _RowsTable(Table):
    decimal_mark = "."
    description = "messages"

    def __init__(self, name: str, rows: list[_Row]) -> None:
        super().__init__(name)
        self.header_line = -2  # so that no row stands just under it, where a file may give units
        self.titles = {column: column for row in rows for column in row.cells}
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
        self._halvings = 0

    def take(self, origin: RawMessage, item: Item) -> bool:
        """Keeps the item if the columns file is about it, and says whether it is."""
        if not (self._says_anything and origin.stream in READING_STREAMS and isinstance(item.fields, dict)):
            return False
        outer = {name: value for envelope in item.envelopes for name, value in _flat(envelope) if name in self._wanted}
        inner = {name: value for name, value in _flat(item.fields) if name in self._wanted or _is_own(name)}
        values = outer | inner
        has_values = self._columns.maps_values or any(field_named(name) in READING_FIELDS for name in values)
        has_tags = bool(self._tag_keys) and self._tag_keys <= values.keys()
        has_all = has_values and self._titles.keys() <= values.keys()
        if self._telling.isdisjoint(values) and not (has_all or has_tags):
            return False
        cells = {name: cell_text(value) for name, value in values.items()}
        times = [name for name in map(key, self._columns.time.columns or TIME_KEYS) if name in cells]
        is_count = bool(times) and (cells[times[0]] or "")[:9].isdecimal()
        form = _Form(origin.stream, frozenset((*times, *cells.keys() & {"ship", *self._aliases})), is_count, has_tags)
        self._rows[form].append(_Row(origin, cells, json.dumps(_whole(item))))
        return True

    def flush(self) -> Batch:
        rows, self._rows, self._halvings = self._rows, defaultdict(list), 0
        return Batch.merge(self._read(alike, form) for form, alike in rows.items())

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
            if len(rows) > 1 and self._halvings < _MOST_HALVINGS:
                self._halvings += 1
                half = len(rows) // 2
                return Batch.merge([self._read(rows[:half], form), self._read(rows[half:], form)])
            reason = re.sub(rf"^{re.escape(self._name)}(?:, line -?\d+)?:? ", "", str(error))
            rejects = [reject_of(row.origin, Cause.MALFORMED, reason, row.raw) for row in rows]
            return Batch(rejects=without_free_text(rejects) if columns.stream == "ais" else rejects)
        batch.rejects = traced(batch.rejects, [row.origin for row in rows])
        if not (batch.used or batch.rejects):
            batch.warnings.clear()  # that a file has no rows of ours
        return batch

    def _read_table(self, rows: list[_Row], columns: Columns, form: _Form) -> Batch:
        if columns.needs_previous_row:
            raise FairhullError(_FILES_ONLY)
        table: Table = _RowsTable(self._name, rows)
        table = as_columns(table, columns) if form.has_tags else table
        # Any column may be absent from these messages and come with others.
        table.titles = table.titles | {
            key(title): title for title in self._named if not find_columns(table, title, columns)
        }
        return Batch.merge(LogReader(table, columns, self._options, self._ais_screen).batches(is_whole=False))


def _is_own(column: str) -> bool:
    return column in TIME_KEYS or field_named(column) in ("ship", "revised_at", *READING_FIELDS)


def _flat(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value by the key that its column has in a file of JSON: "tags.ship" is "tags_ship"."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name[:200]}.")
        else:
            yield _key((prefix + name)[:200]), value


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

    def read(self, messages: Iterable[RawMessage]) -> Batch:
        fleet, mapped = self.options.fleet, MappedMessages("Kafka", self.options, self.ais_screen)
        batch = decode(
            messages,
            fleet.ships,
            find_ship=fleet.names.find,
            ais_screen=self.ais_screen,
            divert=mapped.take if self.options.columns else None,
        )
        return Batch.merge([batch, mapped.flush()]) if self.options.columns else batch
