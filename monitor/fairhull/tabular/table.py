"""What all kinds of table share: named columns of text cells, each row with its line number and raw text."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FileError, Place, Problem
from fairhull.messages import Cause, Reject
from fairhull.tabular.limits import MAX_COLUMNS

LINE = "#line"  # no key has a "#", so these cannot clash with a file's own columns
RAW = "#raw"
TITLES_REMEMBERED = 1024  # the sheets of a workbook repeat their titles, and each is compared with many
ROWS_ABOVE_HEADER = 100
_NUMBER_OR_DATE = re.compile(r"[-+]?[.,]?\d[\d\W_TZeE]*")


class Rows(NamedTuple):
    cells: pl.DataFrame
    """A text column for each key, null where empty, with LINE and RAW."""
    batch: Batch
    """The rows that could not be split into cells, and those that are no data."""


class StatedUnit(NamedTuple):
    line: int
    text: str


@dataclass
class Header:
    line: int
    last_line: int
    titles: list[str]
    groups: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    """Its rows as they stand, by which a repeat of it is known."""
    units: dict[int, list[StatedUnit]] = field(default_factory=dict)
    note_lines: list[int] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)


class Table(ABC):
    decimal_mark: str | None = None
    """What separates decimals if the numbers themselves do not tell."""
    sheet_name: str | None = None

    def __init__(self, name: str) -> None:
        self.name = name
        self.header_line = 1
        self.titles: dict[str, str] = {}
        """Each column's name as the file spells it, by its key."""
        self.groups: dict[str, str] = {}
        """The headings that a column shares with its neighbours, in a header of several rows."""
        self.units: dict[str, list[StatedUnit]] = {}
        """What a row or a column of units says of a column."""
        self.note_lines: list[int] = []
        """The row of units and the like. They come among the other rows, for a reader that checks them to drop."""
        self.withheld: list[str] = []
        """Columns that have values in the file, but come empty here because nothing asks for them."""
        self.labels: list[str] = []
        """The name of its sheet, and the cells above the header."""

    @property
    def keys(self) -> list[str]:
        return list(self.titles)

    @property
    @abstractmethod
    def description(self) -> str: ...

    @abstractmethod
    def chunks(self) -> Iterator[Rows]:
        """The rows under the header. Each call starts again from the first."""

    def raw_rows(self, *, only_top: bool) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not empty, with its line, as if there were no header. None if the format has its own."""
        return iter(())

    def is_repeated(self, column: str) -> bool:
        return f"{column}#2" in self.titles

    def full_title(self, column: str) -> str:
        group, title = self.groups.get(column), self.titles[column]
        return f"{group} {title}" if group and not title.startswith(f"{group} ") else title

    def place(self, column: str | None = None, line: int | None = None) -> Place:
        return Place(self.name, line, column and self.full_title(column))

    def header_place(self, column: str | None = None) -> Place:
        return self.place(column, self.header_line)

    def _set_header(self, header: Header) -> None:
        """Columns of one name are told apart by their groups, or else by "#2", "#3". One without gets a number."""
        if len(header.titles) > MAX_COLUMNS:
            raise FileError(
                Place(self.name, header.line), Problem.TOO_LARGE, f"it has more than {MAX_COLUMNS:,} columns"
            )
        self.header_line, self.note_lines = header.line, header.note_lines
        self.labels += header.labels
        uses, seen = Counter(map(key, header.titles)), Counter[str]()
        for place, (own, group) in enumerate(zip_longest(header.titles, header.groups, fillvalue="")):
            title = f"{group} {own}" if group and uses[key(own)] > 1 else own
            name = key(title) or f"#{place + 1}"
            seen[name] += 1
            column = name if seen[name] == 1 else f"{name}#{seen[name]}"
            self.titles[column] = " ".join(title.split())
            if group:
                self.groups[column] = " ".join(group.split())
            if place in header.units:
                self.units[column] = header.units[place]

    def _malformed(self, line: int, reason: str, raw: str) -> Reject:
        return Reject(source=self.name, position=line, cause=Cause.MALFORMED, reason=reason, raw=raw)


class HeaderOnly(Table):
    """A copy of a table's header, which does not keep its file open or its cells in memory."""

    description = "header"

    def __init__(self, table: Table) -> None:
        super().__init__(table.name)
        self.header_line = table.header_line
        self.titles, self.groups, self.units = dict(table.titles), dict(table.groups), dict(table.units)

    def chunks(self) -> Iterator[Rows]:
        return iter(())


@lru_cache(maxsize=TITLES_REMEMBERED)
def key(title: str) -> str:
    """A column's name without case or punctuation: "Shaft power (kW)" is "shaft_power_kw"."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", title).casefold()))


def is_number_or_date(cell: str) -> bool:
    return bool(_NUMBER_OR_DATE.fullmatch(cell.strip()))


def header_score(cells: Sequence[str], known: Collection[str]) -> tuple[int, int]:
    """Of the first rows the header has most known names, and among equals most words."""
    names = [cell for cell in cells[:MAX_COLUMNS] if cell.strip() and not is_number_or_date(cell)]
    if not all(name.rstrip().endswith(":") for name in names):  # "Ship:" and its value, above the header
        names = [name for name in names if not name.rstrip().endswith(":") or len(names) > 8]
    words = set(map(key, names)) - {""}
    return (len(words.intersection(known)), len(words)) if len(words) > 1 else (0, 0)
