"""What all kinds of table share: named columns of text cells, each row with its line number and raw text."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.messages import Cause, Reject
from fairhull.tabular.limits import MAX_COLUMNS

LINE = "#line"  # no key has a "#", so these cannot clash with a file's own columns
RAW = "#raw"
ROWS_ABOVE_HEADER = 100
_NUMBER_OR_DATE = re.compile(r"[-+]?[.,]?\d[\d\W_TZeE]*")


class Rows(NamedTuple):
    cells: pl.DataFrame
    """A text column for each key, null where empty, with LINE and RAW."""
    batch: Batch
    """The rows that could not be split into cells, and those that are no data."""


class Table(ABC):
    decimal_mark: str | None = None
    """What separates decimals if the numbers themselves do not tell."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.header_line = 1
        self.titles: dict[str, str] = {}
        """Each column's name as the file spells it, by its key."""

    @property
    def keys(self) -> list[str]:
        return list(self.titles)

    @property
    @abstractmethod
    def description(self) -> str: ...

    @abstractmethod
    def chunks(self) -> Iterator[Rows]:
        """The rows under the header. Each call starts again from the first."""

    def is_repeated(self, column: str) -> bool:
        return f"{column}#2" in self.titles

    def _set_header(self, line: int, titles: Sequence[str]) -> None:
        """Columns without a name get a number; later ones of one name get "#2", "#3" and so on."""
        if len(titles) > MAX_COLUMNS:
            raise FairhullError(f"{self.name}, line {line}: it has more than {MAX_COLUMNS:,} columns")
        self.header_line = line
        seen: dict[str, int] = {}
        for number, title in enumerate(titles, 1):
            name = key(title) or f"#{number}"
            seen[name] = seen.get(name, 0) + 1
            self.titles[name if seen[name] == 1 else f"{name}#{seen[name]}"] = title.strip()

    def _malformed(self, line: int, reason: str, raw: str) -> Reject:
        return Reject(source=self.name, position=line, cause=Cause.MALFORMED, reason=reason, raw=raw)


def key(title: str) -> str:
    """A column's name without case or punctuation: "Shaft power (kW)" is "shaft_power_kw"."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", title).casefold()))


def is_number_or_date(cell: str) -> bool:
    return bool(_NUMBER_OR_DATE.fullmatch(cell.strip()))


def header_score(cells: Sequence[str], known: Collection[str]) -> tuple[int, int]:
    """Of the first rows the header has most known names, and among equals most words."""
    words = {key(cell) for cell in cells[:MAX_COLUMNS] if not is_number_or_date(cell)} - {""}
    return (len(words.intersection(known)), len(words)) if len(words) > 1 else (0, 0)
