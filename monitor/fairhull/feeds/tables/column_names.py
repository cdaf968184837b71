"""Finds the column that a columns file names, in files whose headers differ a little."""

import re
from collections.abc import Iterator

from fairhull.errors import FairhullError, nearest
from fairhull.feeds.columns import Columns
from fairhull.messages import READING_FIELDS
from fairhull.tabular.table import Table, key
from fairhull.tabular.units import is_unit

BRACKETS = re.compile(r"[(\[{（]([^()\[\]{}（）]*)[)\]}）]")


class NotDescribedError(FairhullError):
    """A table lacks a column that it needs. Among the sheets of a workbook, such a one is no data log."""


def find_columns(table: Table, title: str, columns: Columns) -> list[str]:
    """The columns that the title or its aliases may mean. Only spacing, a unit and the group may differ."""
    aliases = [name for own, names in columns.aliases.items() if key(own) == key(title) for name in names]
    for name in (title, *aliases):
        if key(name) in table.titles:
            return [key(name)]
    spelled = {column: list(_spellings(table, column)) for column in table.keys}
    for loosen in (key, _letters, _without_unit):
        wanted = {loosen(name) for name in (title, *aliases)} - {""}
        if found := [column for column, names in spelled.items() if wanted.intersection(map(loosen, names))]:
            return found
    return []


def not_a_column(table: Table, title: str) -> NotDescribedError:
    near = nearest(key(title), table.keys)
    hint = f"did you mean {table.titles[near]!r}?" if near else f"the columns are {listing(table, table.keys)}"
    return NotDescribedError(f"{place(table)}: the columns file names {title!r}, which is not a column ({hint})")


def place(table: Table) -> str:
    return f"{table.name}, line {table.header_line}"


def listing(table: Table, columns: list[str], *, hints: bool = False, most: int = 12) -> str:
    names = []
    for column in columns[:most]:
        near = hints and nearest(column, ["time", "ship", *READING_FIELDS])
        names.append(f"{table.titles[column][:40]!r}" + (f" (did you mean {near}?)" if near else ""))
    return ", ".join(names) + (f" and {len(columns) - most} more" if len(columns) > most else "")


def _spellings(table: Table, column: str) -> Iterator[str]:
    yield table.full_title(column)
    if group := table.groups.get(column):
        yield table.titles[column].removeprefix(f"{group} ")
        if list(table.groups.values()).count(group) == 1:
            yield group


def _letters(title: str) -> str:
    """Digits stay apart, since "ME 1 2" is not "ME 12"."""
    return re.sub(r"(?<!\d)_|_(?!\d)", "", key(title))


def _without_unit(title: str) -> str:
    """One capital is more often a side or an end, as in "Draft (F)"."""
    return _letters(BRACKETS.sub(lambda part: "" if _is_surely_unit(part[1].strip()) else part[0], title))


def _is_surely_unit(text: str) -> bool:
    return is_unit(text) and (text in ("m", "t", "h") or len(text) > 1) and text.upper() not in ("PS", "LT")
