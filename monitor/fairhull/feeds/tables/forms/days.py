"""A sheet with a column for each day and a row for each item, as voyage abstracts often are, turned the usual way."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FileError, Problem
from fairhull.tabular.table import LINE, RAW, Header, Rows, StatedUnit, Table, key
from fairhull.tabular.units import is_unit

_DATE = re.compile(
    r"(?i)'?(?:[a-z]{3,9},? )?(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?([-/.])\d\d?\1(?:\d{4}|\d\d)"
    r"|\d\d?[-/. ]+[a-z]{3,9}[-/., ]+\d{2,4}|[a-z]{3,9} \d\d?,? \d{4})(?:[T ,].*)?"
)
_DAY_NUMBER = re.compile(
    r"[3-6]\d{4}(?:[.,]\d+(?:e0)?)?|(?:19|20)\d\d[01]\d[0-3]\d|1\d{9}"
)  # or 20240314, or Unix time
_NUMBER = re.compile(r"'?[-+−]?\d[\d.,:' ]*(?:e0| ?[^\W\d]{1,3})?")
_NAMES_A_TIME = re.compile("date|time|utc")
_MOST_NAME_COLUMNS = 4
_MOST_CELLS = 1_000_000  # it is held whole


class _Days(NamedTuple):
    line: int
    """Of the row of dates."""
    first: int
    """The column of the first day. Those before it name the items."""


def with_days_in_rows(table: Table, known: Collection[str]) -> Table:
    """The table itself, unless its dates run across."""
    if sum(column in known for column in table.keys) > 2:
        return table
    days = _find_days(list(table.raw_rows(only_top=True)))
    return _Turned(table, days) if days else table


def _find_days(rows: list[tuple[int, list[str]]]) -> _Days | None:
    """Under the dates stand numbers. In a usual table with two columns of dates, more dates do."""
    for line, cells in rows:
        is_named = any(_NAMES_A_TIME.search(key(cell)) for cell in cells[:_MOST_NAME_COLUMNS])
        dates = [
            place
            for place, cell in enumerate(cells)
            if _DATE.fullmatch(cell) or (is_named and _DAY_NUMBER.fullmatch(cell))
        ]
        if (
            len(dates) < 2
            or not 0 < dates[0] <= _MOST_NAME_COLUMNS
            or len(dates) < sum(map(bool, cells[dates[0] :])) * 0.6
        ):
            continue
        items = [
            [row[place] for place in dates if place < len(row) and row[place]]
            for _, row in rows
            if any(row[: dates[0]])
        ]
        dated = sum(any(map(_DATE.fullmatch, item)) for item in items)
        counted = sum(any(map(_NUMBER.fullmatch, item)) and not any(map(_DATE.fullmatch, item)) for item in items)
        has_dates_down = any(_DATE.fullmatch(cell) for at, row in rows if at > line for cell in row[: dates[0]])
        return _Days(line, dates[0]) if counted >= max(dated, 1) and not has_dates_down else None
    return None


class _Turned(Table):
    """The number of a day's column stands where a line's number does."""

    def __init__(self, table: Table, days: _Days) -> None:
        super().__init__(table.name)
        self.sheet_name, self.decimal_mark = table.sheet_name, table.decimal_mark
        self.labels = [table.sheet_name] if table.sheet_name else []
        self._kind, self._first = table.description.split(", header")[0], days.first
        rows, width = [], 0
        for line, cells in table.raw_rows(only_top=False):
            rows.append((line, cells))
            if len(rows) * (width := max(width, len(cells))) > _MOST_CELLS:
                reason = f"it has a column for each day, and more than {_MOST_CELLS:,} cells"
                raise FileError(self.place(), Problem.TOO_LARGE, reason, "Save it with a row for each day")
        rows = [(line, [*cells, *[""] * (width - len(cells))]) for line, cells in rows]
        count = sum(map(bool, next(cells for line, cells in rows if line == days.line)[days.first :]))
        is_item = [line >= days.line or sum(map(bool, cells[days.first :])) > max(count / 2, 1) for line, cells in rows]
        self.labels += (
            cell for (_, cells), item in zip(rows, is_item, strict=True) if not item for cell in cells if cell
        )
        self._rows = [row for row, item in zip(rows, is_item, strict=True) if item]
        self._set_header(self._header(days))

    @property
    def description(self) -> str:
        return f"{self._kind}, with a column for each day; line N below means column N"

    def chunks(self) -> Iterator[Rows]:
        schema = dict.fromkeys(self.keys, pl.String()) | {LINE: pl.Int64(), RAW: pl.String()}
        columns = enumerate(zip(*(cells[self._first :] for _, cells in self._rows), strict=True), self._first + 1)
        records = [[*(cell or None for cell in day), number, ",".join(day)] for number, day in columns if any(day)]
        yield Rows(pl.DataFrame(records, schema, orient="row"), Batch())

    def _header(self, days: _Days) -> Header:
        """Before the days stand an item's group, its name and its unit. A group holds until the next."""
        columns = [[cells[place] for _, cells in self._rows] for place in range(days.first)]
        units = next((column for column in columns[:0:-1] if _are_units(column)), None)
        *groups, names = [column for column in columns if column is not units and any(column)] or columns[:1]
        header, group, heading = Header(days.line, days.line, []), "", ""
        uses = Counter(map(key, names))
        for place, (line, cells) in enumerate(self._rows):
            above = " ".join(column[place] for column in groups if column[place] and not column[place].isdigit())
            group = above or group
            name = names[place] or above
            if line == days.line and not _NAMES_A_TIME.search(key(f"{above} {name}")):
                name = "Date"
            heading = heading if any(cells[days.first :]) else name  # a row without values may head those below it
            header.titles.append(name)
            header.groups.append((group or (heading if uses[key(name)] > 1 else "")) if names[place] else "")
            group = group if names[place] else ""
            if units and units[place]:
                header.units[place] = [StatedUnit(line, units[place])]
        return header


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return any(key(cell) in ("unit", "units", "uom") for cell in filled) or sum(map(is_unit, filled)) > len(filled) / 2
