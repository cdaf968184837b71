"""Decides which of a table's columns hold what, from its header and the columns file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from fairhull.errors import FairhullError, nearest
from fairhull.feeds.columns import Columns, FieldRule
from fairhull.feeds.fields import are_weather
from fairhull.messages import READING_FIELDS, Stream, value_fields
from fairhull.tabular.table import Table, key
from fairhull.tabular.units import find_unit, own_unit, unit_in_title, units_of

_TIME_NAMES = ("time", "timestamp", "datetime", "date_time", "date")
TIME_KEYS = [spelling for name in _TIME_NAMES for spelling in (name, f"{name}_utc", f"utc_{name}")] + ["utc"]
EVENT_KEYS = ("kind", "withdrawn", "entered_at", "source")
KNOWN_KEYS = frozenset((*TIME_KEYS, "ship", "kind", *READING_FIELDS))
_BY_LETTERS = {field.replace("_", ""): field for field in READING_FIELDS}


@dataclass(frozen=True)
class Layout:
    """All names in it are keys of the table's columns."""

    time: list[str]
    ship: str | None
    fields: dict[str, FieldRule]
    stream: Stream
    has_events: bool
    unused: list[str]


def known_keys(columns: Columns | None) -> frozenset[str]:
    return KNOWN_KEYS.union(map(key, columns.names())) if columns else KNOWN_KEYS


def fits(table: Table, columns: Columns) -> bool:
    """Whether the columns file is about this table. One replay may also hold events or weather in our own columns."""
    named = set(map(key, columns.names()))
    return not named or named <= set(table.keys) or bool((named - KNOWN_KEYS).intersection(table.keys))


def find_layout(table: Table, columns: Columns) -> Layout:
    """Columns with Fairhull's own names need no entry in the columns file."""
    fields = {field: _with_keys(table, field, rule) for field, rule in columns.fields.items()}
    time = [_column(table, title) for title in columns.time.columns] or time_columns(table)
    ship = _column(table, columns.ship_column) if columns.ship_column else "ship" if "ship" in table.keys else None
    taken = {*time, ship, *map(key, columns.names())}
    allowed = value_fields(Stream(columns.stream or Stream.ONBOARD))
    for column in table.keys:
        field = _BY_LETTERS.get(column.replace("_", ""))
        if field in allowed and field not in fields and column not in taken:
            fields[field] = FieldRule(column=column)
            taken.add(column)
    has_events = "kind" in table.keys
    taken.update(EVENT_KEYS if has_events else ())
    for column in filter(None, taken):
        if table.is_repeated(column):
            raise FairhullError(f"{_place(table)}: two columns are called {table.titles[column]!r}; rename one")
    stream = Stream(columns.stream or (Stream.WEATHER if are_weather(fields.keys()) else Stream.ONBOARD))
    unused = [column for column in table.keys if column not in taken and table.titles[column]]
    return Layout(time, ship, fields, stream, has_events, unused)


def check_layout(table: Table, layout: Layout) -> None:
    if layout.time and (layout.fields or layout.has_events):
        return
    lacks = "one of Fairhull's fields" if layout.time else "the time"
    raise FairhullError(
        f"{_place(table)}: no column is known to hold {lacks} (there are {_listing(table, table.keys)}). "
        f"Describe the file with --columns; `fairhull inspect {table.name}` drafts that description"
    )


def is_units_row(table: Table, layout: Layout, row: Mapping[str, str | None]) -> bool:
    """Whether the row gives units rather than values. They must then be the ones in which the columns are read."""
    if any(re.search("[0-9]{2}", row[column] or "") for column in layout.time):
        return False
    cells = [(field, rule, column) for field, rule in layout.fields.items() for column in rule.operands]
    stated = [
        (field, rule, column, unit) for field, rule, column in cells if (unit := find_unit(field, row[column] or ""))
    ]
    for field, rule, column, unit in stated:
        if not rule.unit and unit != own_unit(field):
            raise FairhullError(
                f"{table.name}, line {table.header_line + 1}: {table.titles[column]!r} is in {unit}, not in the unit "
                f"of {field}; say so in a --columns file"
            )
    return bool(stated)


def unused_warning(table: Table, columns: list[str]) -> str:
    return f"{table.name}: these columns are not Fairhull's and were not read: {_listing(table, columns, hints=True)}"


def time_columns(table: Table) -> list[str]:
    """Where a log has both UTC and ship's time, the date must be the one that goes with the time of day."""
    found = [column for column in TIME_KEYS if column in table.keys]
    in_utc = [column for column in found if "utc" in column]
    dates = [column for column in found if column.replace("utc", "").strip("_") == "date"]
    clocks = [column for column in found if column not in dates]
    for group in (in_utc, [column for column in found if column not in in_utc]):
        date, clock = ([column for column in kind if column in group][:1] for kind in (dates, clocks))
        if date and clock:
            return date + clock
    return dates[:1] + sorted(clocks, key=lambda column: column not in in_utc)[:1]


def _with_keys(table: Table, field: str, rule: FieldRule) -> FieldRule:
    operands = [_column(table, title) for title in rule.operands]
    unit = rule.unit and find_unit(field, rule.unit)
    for title in () if unit else rule.operands:
        stated = unit_in_title(field, title)
        if stated not in (None, own_unit(field)) or (field.endswith("_kw") and key(title).endswith("hp")):
            raise FairhullError(
                f"{_place(table)}: {title!r} seems not to be in the unit of {field}; "
                f"give its unit in the columns file, one of {', '.join(units_of(field))}"
            )
    origin = {"column": operands[0]} if rule.column else {"sum" if rule.sum else "mean": operands}
    hemisphere = rule.hemisphere and _column(table, rule.hemisphere)
    return rule.model_copy(update={**origin, "unit": unit, "hemisphere": hemisphere})


def _column(table: Table, title: str) -> str:
    if key(title) in table.titles:
        return key(title)
    near = nearest(key(title), table.keys)
    hint = f"did you mean {table.titles[near]!r}?" if near else f"there are {_listing(table, table.keys)}"
    raise FairhullError(f"{_place(table)}: the columns file names {title!r}, which is not a column ({hint})")


def _place(table: Table) -> str:
    return f"{table.name}, line {table.header_line}"


def _listing(table: Table, columns: list[str], *, hints: bool = False, most: int = 12) -> str:
    names = []
    for column in columns[:most]:
        near = hints and nearest(column, ["time", "ship", *READING_FIELDS])
        names.append(f"{table.titles[column][:40]!r}" + (f" (did you mean {near}?)" if near else ""))
    return ", ".join(names) + (f" and {len(columns) - most} more" if len(columns) > most else "")
