"""The first rows of a table, or of all sheets of one kind, on which a draft is based."""

import json
from collections.abc import Iterator
from functools import cached_property

import polars as pl

from fairhull.feeds.fields import FUEL, POSITIONS
from fairhull.feeds.tables.guesses import kind_of, says_total, words_of
from fairhull.feeds.tables.words import compass_deg
from fairhull.tabular.numbers import NumberReader, is_blank, tidy
from fairhull.tabular.table import LINE, HeaderOnly, Table

ASK = '"?"'


class Sample:
    def __init__(self, tables: list[Table]) -> None:
        """The first table decides what kind they are. Columns that only later ones have are added to its header."""
        keys = set(tables[0].keys)
        self.tables = [table for table in tables if len(keys.intersection(table.keys)) > len(keys) / 2]
        self.header = HeaderOnly(tables[0])
        self._texts: dict[str, pl.Series] = {}
        self.has_totals = False
        """Whether the draft has taken any column for a total since the last report."""
        for table in self.tables[1:]:
            for column in (column for column in table.keys if column not in self.header.titles):
                self.header.titles[column] = table.titles[column]
                self.header.groups |= {column: table.groups[column]} if column in table.groups else {}
                self.header.units[column] = table.units.get(column, [])
        self._ungrouped = HeaderOnly(self.header)
        self._ungrouped.groups = {}

    @cached_property
    def cells(self) -> pl.DataFrame:
        none = pl.DataFrame(schema=dict.fromkeys(self.header.keys, pl.String) | {LINE: pl.Int64})
        return pl.concat([none, *(cells for table in self.tables for cells in _first_rows(table))], how="diagonal")

    def words(self, column: str) -> str:
        return words_of(self.header, column)

    def name(self, column: str) -> str:
        """As a columns file has it: with its group, unless the name says as much without."""
        kind = kind_of(self.header, column)
        is_plain = kind not in (FUEL, *POSITIONS) and kind == kind_of(self._ungrouped, column) and kind is not None
        return quoted(self.header.titles[column] if is_plain else self.header.full_title(column))

    def texts(self, column: str) -> pl.Series:
        if column not in self._texts:
            self._texts[column] = tidy(self.cells[column]).filter(~is_blank(self.cells[column]))
        return self._texts[column]

    def numbers(self, column: str) -> pl.Series:
        mark = "," if self.texts(column).str.contains(r",(\d\d?|\d{4,})$").any() else "."
        return NumberReader(self.header, mark).read(self.cells, [column]).to_series().drop_nulls()

    def typical(self, column: str) -> float | None:
        """A high value, but not the highest, which may be a code or a slip."""
        return self.numbers(column).abs().quantile(0.9)

    def is_text(self, column: str) -> bool:
        return len(self.numbers(column)) < len(self.texts(column)) / 2

    def has_compass_points(self, column: str) -> bool:
        points = self.texts(column).head(200).str.replace(r"[\s/-]*\d.*", "")
        return sum(compass_deg(text) is not None for text in points) > len(points) / 2

    def range(self, column: str) -> str:
        if self.texts(column).is_empty():
            return "empty"
        if self.is_text(column):
            return f"such as {quoted(self.texts(column)[0][:40])}"
        low, high = self.numbers(column).sort()[[0, -1]]
        return f"{low:.6g} to {high:.6g}"


def _first_rows(table: Table) -> Iterator[pl.DataFrame]:
    """The first chunk that has rows, without units and totals. A word that most rows have does not mark a total."""
    for cells, _ in table.chunks():
        if len(cells):
            cells = cells.filter(~pl.col(LINE).is_in(table.note_lines))
            is_total = says_total(table, cells)
            yield cells.filter(~is_total) if is_total.sum() < len(cells) / 2 else cells
            return


def inline(keys: dict[str, str]) -> str:
    return f"{{ {', '.join(f'{name} = {value}' for name, value in keys.items())} }}"


def quoted(text: str) -> str:
    """JSON's strings are TOML's too, but for the delete character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")
