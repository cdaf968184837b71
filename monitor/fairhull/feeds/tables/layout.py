"""Decides which of a table's columns hold what, from its header and the columns file."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, NamedTuple

import polars as pl

from fairhull.errors import FileError, FileWarning, Problem
from fairhull.feeds.columns import EVENT_DETAILS, Amount, Columns, FieldRule, FuelColumn, ValueRule
from fairhull.feeds.fields import CARGO_CO2, CO2, FUEL, PERIOD, are_weather
from fairhull.feeds.tables import titles
from fairhull.feeds.tables.titles import NotDescribedError, find_columns, listing, not_a_column
from fairhull.feeds.tables.units import check_unit, stated_units
from fairhull.messages import READING_FIELDS, Stream, is_direction, value_fields
from fairhull.tabular.table import Table, key
from fairhull.tabular.units import Unit, find_unit, own_unit, units_of

_TIME_NAMES = ("time", "timestamp", "datetime", "date_time", "date")
TIME_KEYS = [spelling for name in _TIME_NAMES for spelling in (name, f"{name}_utc", f"utc_{name}")] + ["utc"]
_EVENT_KEYS = ("kind", "withdrawn", "entered_at", "source", *EVENT_DETAILS)
KNOWN_KEYS = frozenset((*TIME_KEYS, "ship", "kind", *READING_FIELDS))
STEAMING, FUELS = "steaming hours", "fuels"
FALL_OF = "fall of"  # starts the name of the consumption that follows from a stock
# As `export events` adds them.
_RESULTS_OF_EVENTS = ("effect_pct", "effect_low_pct", "effect_high_pct", "final_on", "event_id")
_SIGNS = re.compile(r"\+ ?/? ?-|±")  # "UTC +/-" is an offset
_BY_LETTERS = {name.replace("_", ""): name for name in READING_FIELDS}


class Quantity(NamedTuple):
    """Something that is read from the cells: a field, a field's second choice, one column of fuel."""

    name: str
    field: str
    rule: ValueRule
    fuel: FuelColumn | None = None
    section: str | None = None
    """Of [fuel], or "bunkered"."""
    instead_of: tuple[str, ...] = ()
    """The quantities that must give no fuel in a row for this one to count."""

    @property
    def unit(self) -> Unit:
        return units_of(self.field)[self.rule.unit or own_unit(self.field)]

    def counted(self, among: list["Quantity"]) -> pl.Expr:
        """Its amount of fuel, unless the columns that it stands in for give some."""
        rivals = (pl.col(each.name).fill_null(0) != 0 for each in among if each.name in self.instead_of)
        return pl.when(~pl.any_horizontal(False, *rivals)).then(self.name).alias(self.name)


@dataclass
class Layout:
    """All names in it are keys of the table's columns."""

    time: list[str] = field(default_factory=list)
    ship: str | None = None
    revised_at: str | None = None
    numbers: list[str] = field(default_factory=list)
    """The columns with an IMO number or MMSI, which must fit the row's ship."""
    reports: dict[str, str] = field(default_factory=dict)
    """The columns of [reports] that hold words, by their keys there."""
    events: dict[str, str] = field(default_factory=dict)
    """The columns of events, by their names in an events file."""
    fuels: str | None = None
    """The column with a reading's `fuels`, as JSON."""
    quantities: list[Quantity] = field(default_factory=list)
    gives_co2: bool = False
    auxiliary_t_per_day: float | None = None
    stream: Stream = Stream.ONBOARD
    has_events: bool = False
    unused: list[str] = field(default_factory=list)
    warnings: list[FileWarning] = field(default_factory=list)

    @property
    def fields(self) -> dict[str, list[Quantity]]:
        """What each field comes from."""
        origins: dict[str, list[Quantity]] = {}
        for quantity in self.quantities:
            if quantity.name != STEAMING and quantity.section in (None, "main"):
                origins.setdefault(quantity.field, []).append(quantity)
        origins |= {FUEL: self.burnt} if self.gives_co2 and self.auxiliary_t_per_day is not None else {}
        origins |= {CARGO_CO2: self.for_cargo} if self.for_cargo else {}
        return origins | ({CO2: self.burnt} if self.gives_co2 else {})

    @property
    def has_ports(self) -> bool:
        return not self.reports.keys().isdisjoint(("port", "from_port", "to_port"))

    @property
    def burnt(self) -> list[Quantity]:
        return [each for each in self.quantities if each.section in ("main", "other", "total")]

    @property
    def for_cargo(self) -> list[Quantity]:
        return [each for each in self.quantities if each.section == "cargo"]

    @property
    def stocks(self) -> list[Quantity]:
        return [each for each in self.quantities if each.section == "remaining"]

    @property
    def totals(self) -> list[Quantity]:
        """The amounts since the last report, which are divided by its hours."""
        return [
            each for each in self.quantities if each.unit.is_total and each.section not in ("remaining", "bunkered")
        ]

    def column_of(self, field: str) -> str | None:
        """The first of the columns that the field comes from."""
        return next((column for each in self.fields.get(field, ()) for column in each.rule.operands), None)

    @property
    def looks_back(self) -> bool:
        """Whether a row's values may depend on the ship's previous row."""
        return bool(self.totals) or any(each.rule.counter or each.rule.since_previous for each in self.quantities)


def bunkers_of(stock: str) -> str:
    """The name of the quantity that is taken on, from a stock's title or the name of one of its quantities."""
    return f"bunkered {key(stock.removeprefix(FALL_OF).removeprefix('remaining fuel'))}"


def own_field(column: str) -> str | None:
    """The field whose name the column has."""
    return _BY_LETTERS.get(column.replace("_", ""))


def known_keys(columns: Columns | None) -> frozenset[str]:
    return KNOWN_KEYS.union(map(key, columns.names())) if columns else KNOWN_KEYS


def fits(table: Table, columns: Columns) -> bool:
    """Whether the columns file is about this table. One replay may also hold events or weather in our own columns."""
    is_found = {name: bool(find_columns(table, name, columns)) for name in columns.names()}
    return all(is_found.values()) or any(found and key(name) not in KNOWN_KEYS for name, found in is_found.items())


def find_layout(table: Table, columns: Columns, is_in_any_file: Callable[[str], bool] | None = None) -> Layout:
    """Columns with Fairhull's own names need no entry in the columns file."""
    return _Finder(table, columns, is_in_any_file).find()


def check_layout(table: Table, layout: Layout) -> None:
    if not (layout.time and (layout.fields or layout.fuels or layout.has_events)):
        lacks = "one of Fairhull's fields" if layout.time else "the time"
        raise NotDescribedError(
            table.header_place(),
            Problem.NO_COLUMN,
            f"no column was found for {lacks} (the columns are {listing(table, table.keys)})",
            "Describe the file with --columns. `fairhull inspect FILE --draft` writes a draft of that description",
        )
    if (totals := layout.totals) and PERIOD not in layout.fields:
        column, unit = totals[0].rule.operands[0], totals[0].rule.unit
        raise FileError(
            table.header_place(column),
            Problem.NO_HOURS,
            f"{table.full_title(column)!r} is a total in {unit}, so the hours of each report are needed",
            f'Under [fields], write {PERIOD} = "the column with them", or {PERIOD} = {{ since_previous = true }}',
        )


def time_columns(table: Table) -> list[str]:
    """Where a log has both UTC and ship's time, the date must be the one that goes with the time of day."""
    found = [column for column in TIME_KEYS if column in table.keys and not _SIGNS.search(table.titles[column])]
    in_utc = [column for column in found if "utc" in column]
    dates = [column for column in found if column.replace("utc", "").strip("_") == "date"]
    clocks = [column for column in found if column not in dates]
    for group in (in_utc, [column for column in found if column not in in_utc]):
        date, clock = ([column for column in kind if column in group][:1] for kind in (dates, clocks))
        if date and clock:
            return date + clock
    return dates[:1] + sorted(clocks, key=lambda column: column not in in_utc)[:1]


def _zone(title: str) -> list[str]:
    return re.findall(r"utc|gmt|lt|local|\d", key(title))


class _LackingError(Exception):
    """This file lacks a column that another of the run has."""


class _Finder:
    def __init__(self, table: Table, columns: Columns, is_in_any_file: Callable[[str], bool] | None) -> None:
        self._table, self._columns = table, columns
        self._is_in_any_file = is_in_any_file or (lambda _: False)
        self._layout = Layout(auxiliary_t_per_day=columns.fuel.auxiliary_t_per_day)
        self._taken: set[str] = set()
        self._ignored = {column for title in columns.ignore for column in find_columns(table, title, columns)}
        self._lacking: dict[str, None] = {}

    def find(self) -> Layout:
        table, columns, layout = self._table, self._columns, self._layout
        layout.quantities = list(self._mapped())
        layout.time = [self._time_column(title) for title in columns.time.columns] or time_columns(table)
        layout.ship = self._optional(columns.ship_column, "ship", must=True)
        layout.revised_at = self._optional(columns.time.revised_at, "revised_at")
        self._taken.update(layout.time)
        layout.gives_co2 = bool(layout.burnt) and (
            columns.fuel.other is not None or bool(columns.fuel.total) or self._burns_stocks
        )
        allowed = set(value_fields(Stream(columns.stream or Stream.ONBOARD))) - layout.fields.keys()
        for column in table.keys:
            if (name := own_field(column)) and name in allowed and self._is_free(column):
                layout.quantities.append(Quantity(name, name, FieldRule(column=column)))
                self._taken.add(column)
                allowed.discard(name)
        self._find_events()
        self._find_reports()
        if (
            FUELS in table.titles
            and self._is_free(FUELS)
            and not (layout.burnt or columns.stream in ("ais", "weather"))
        ):
            layout.fuels = self._column(FUELS)
        for column in filter(table.is_repeated, self._taken):
            reason = f"two columns are called {table.titles[column]!r}"
            raise FileError(table.header_place(column), Problem.AMBIGUOUS_COLUMN, reason, "Rename one of them")
        is_weather = are_weather(layout.fields.keys()) and not layout.fuels
        layout.stream = Stream(columns.stream or (Stream.WEATHER if is_weather else Stream.ONBOARD))
        free = [column for column in table.keys if self._is_free(column) and table.titles[column]]
        layout.numbers = [column for column in free if titles.kind_of_number(column)]
        layout.unused = [column for column in free if column not in layout.numbers]
        self._check_units()
        if self._lacking:
            layout.warnings.append(
                FileWarning(
                    table.header_place(),
                    Problem.NO_COLUMN,
                    f"it lacks {', '.join(map(repr, self._lacking))}, which other files or sheets have",
                    "The other columns are read. If the column has another name here, add it under [aliases] in "
                    "the columns file",
                )
            )
        return layout

    def _is_free(self, column: str) -> bool:
        return column not in self._taken and column not in self._ignored

    @property
    def _burns_stocks(self) -> bool:
        """Whether the fall of the stocks is the ship's consumption. If that is reported too, they only check it."""
        fuel = self._columns.fuel
        return bool(fuel.remaining) and fuel.other is None and not fuel.total and CO2 not in self._columns.fields

    def _find_events(self) -> None:
        layout, rule = self._layout, self._columns.events
        kind = self._optional(rule.kind_column, "kind" if "kind" not in self._ignored else "")
        layout.has_events = bool(kind or (rule.kind and not layout.fields))
        if not layout.has_events:
            return
        named = {name: self._optional(title) for name, title in rule.details.items()} | {"kind": kind}
        if not (rule.kind_column and layout.fields):  # among reports, "port" and "note" are not an event's
            own = {name: name for name in _EVENT_KEYS if name in self._table.titles and self._is_free(name)}
            named = own | named
        layout.events = {name: column for name, column in named.items() if column}
        self._taken.update(layout.events.values())
        self._ignored.update(_RESULTS_OF_EVENTS)

    def _find_reports(self) -> None:
        layout, rule = self._layout, self._columns.reports
        names = ("type_column", "port", "from_port", "to_port", "purpose")
        layout.reports = {name: column for name in names if (column := self._optional(getattr(rule, name)))}
        ports = (column for column in self._table.keys if titles.is_port(self._table, column) and self._is_free(column))
        if layout.fields and not (rule.port or rule.from_port or rule.to_port) and (port := next(ports, None)):
            layout.reports["port"] = port
            self._taken.add(port)

    def _mapped(self) -> Iterator[Quantity]:
        columns = self._columns
        wanted = [
            Quantity(name + " otherwise" * number, name, rule)
            for name, rules in columns.fields.items()
            for number, rule in enumerate(rules.choices)
        ]
        wanted += self._fuel()
        if steaming := columns.reports.steaming_hours:
            wanted.append(Quantity(STEAMING, PERIOD, ValueRule(column=steaming)))
        for quantity in wanted:
            try:
                yield self._with_keys(quantity)
            except _LackingError as error:
                if quantity.name == PERIOD:  # without it no total can be read
                    raise not_a_column(self._table, str(error)) from None

    def _fuel(self) -> Iterator[Quantity]:
        columns = self._columns.fuel.columns()
        for section, title, fuel in columns:
            amount = ValueRule(column=title, **{name: getattr(fuel, name) for name in Amount.model_fields})
            amount = amount.model_copy(update={"unit": "t", "ignore_stated_unit": True}) if fuel.sfoc else amount
            firsts = [name for of, name, rule in columns if fuel.fallback and of == section and not rule.fallback]
            instead_of = tuple(f"{section} fuel {key(name)}" for name in (*fuel.instead_of, *firsts))
            yield Quantity(f"{section} fuel {key(title)}", FUEL, amount, fuel, section, instead_of)
            if fuel.bunkered:
                taken_on = amount.model_copy(update={"column": fuel.bunkered})
                yield Quantity(bunkers_of(title), FUEL, taken_on, fuel, "bunkered")
            if section == "remaining" and self._burns_stocks:
                falling = amount.model_copy(update={"counter": True})
                yield Quantity(f"{FALL_OF} {key(title)}", FUEL, falling, fuel, "total")

    def _with_keys(self, quantity: Quantity) -> Quantity:
        rule, fuel = quantity.rule, quantity.fuel
        keys: dict[str, Any] = {name: list(map(self._column, getattr(rule, name))) for name in ("sum", "mean", "minus")}
        for name in (
            "column",
            "east",
            "north",
            "hemisphere",
            "minutes",
            "seconds",
            "swell",
            "density",
            "sfoc",
            "quality",
        ):
            if isinstance(title := getattr(rule, name), str):
                keys[name] = self._column(title)
        keys["unit"] = find_unit(quantity.field, rule.unit) if rule.unit else None
        if fuel and not rule.unit:
            keys["unit"] = self._unit_of_fuel(keys["column"], rule)
        if fuel and fuel.grade_column:
            fuel = fuel.model_copy(update={"grade_column": self._column(fuel.grade_column)})
        return quantity._replace(rule=rule.model_copy(update=keys), fuel=fuel)

    def _unit_of_fuel(self, column: str, rule: ValueRule) -> str:
        """Fuel has no usual unit: tonnes a report and tonnes a day look alike."""
        unit = next((stated.unit for stated in stated_units(self._table, column, FUEL)), None)
        if unit and (rule.density or not units_of(FUEL)[unit].is_volume):
            return unit
        raise FileError(
            self._table.header_place(column),
            Problem.UNIT,
            f"give the unit of {self._table.full_title(column)!r} under [fuel] in the columns file",
            'Write unit = "t" for tonnes since the last report, "t/day" for a rate, or "l" with a density',
        )

    def _check_units(self) -> None:
        has_period = PERIOD in self._layout.fields
        for _, name, rule, *_ in self._layout.quantities:
            if rule.east and is_direction(name):  # whatever their unit, the direction is the same
                continue
            checks = [(column, rule) for column in (*rule.operands, *rule.minus)]
            checks += [(rule.swell, ValueRule(column=rule.swell, unit="m"))] if rule.swell else []
            doubts = (
                check_unit(self._table, column, name, read_as, has_period=has_period) for column, read_as in checks
            )
            self._layout.warnings += filter(None, doubts)

    def _column(self, title: str, *, must: bool = False) -> str:
        found = find_columns(self._table, title, self._columns)
        if len(found) > 1:
            choices = " or ".join(repr(self._table.full_title(column)) for column in found)
            place, advice = self._table.header_place(found[0]), "Name one of them in the columns file"
            raise FileError(place, Problem.AMBIGUOUS_COLUMN, f"{title!r} may be {choices}", advice)
        if not found:
            if must or not self._is_in_any_file(title):
                raise not_a_column(self._table, title)
            self._lacking[title] = None
            raise _LackingError(title)
        self._taken.add(found[0])
        return found[0]

    def _optional(self, title: str | None, usual: str = "", *, must: bool = False) -> str | None:
        if not title and usual not in self._table.titles:
            return None
        try:
            return self._column(title or usual, must=must)
        except _LackingError:
            return None

    def _time_column(self, title: str) -> str:
        """A slip in this name does no harm, since only a column of times reads as times. Not so for a value's name."""
        if not find_columns(self._table, title, self._columns):
            free = set(self._table.keys) - self._taken - set(map(key, self._columns.names()))
            near = get_close_matches(key(title), free, cutoff=0.85)
            if len(near) == 1 and near[0].count("_") == key(title).count("_") and _zone(near[0]) == _zone(title):
                reason = f"{self._table.titles[near[0]]!r} is read in place of {title!r}"
                self._layout.warnings.append(FileWarning(self._table.header_place(near[0]), Problem.NO_COLUMN, reason))
                return near[0]
        return self._column(title, must=True)
