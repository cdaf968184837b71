"""Whose each row of a table is. A row with another ship's IMO number or MMSI is never taken for ours."""

import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import polars as pl

from fairhull.errors import FileWarning, Problem
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.tables.titles import kind_of_number
from fairhull.tabular.numbers import is_blank, tidy
from fairhull.tabular.table import Table

if TYPE_CHECKING:
    from fairhull.fleet import Fleet

_DIGITS = {"imo": 7, "mmsi": 9}
_NUMBER_ABOVE = re.compile(r"(?i)\b(imo|mmsi)[\W_]*(?:(?:no|nr|number)\W*)?([0-9]{7,9})\b")


class ShipReader:
    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table, self._ships, self._names = table, options.fleet.ships, options.fleet.names
        found = _NUMBER_ABOVE.findall(" ".join(table.labels[:200]))
        by_kind = {kind: {number for its, number in found if its.lower() == kind} for kind in _DIGITS}
        self._above = [(kind, numbers.pop()) for kind, numbers in by_kind.items() if len(numbers) == 1]
        self._fleet = options.fleet
        self._unchecked: dict[str, str] = {}

    def read(self, texts: pl.Series) -> pl.Series:
        """The ids; an unknown ship keeps its text."""
        found = texts.drop_nulls().unique()
        if all(text in self._ships for text in found):
            return texts
        ids = [
            text if text in self._ships else self._names.find(name) or (None if blank else name)
            for text, name, blank in zip(found, tidy(found), is_blank(found), strict=True)
        ]
        return texts.replace_strict(found, pl.Series(ids, dtype=pl.String), default=None)

    def by_numbers(self, ships: pl.Series, cells: pl.DataFrame, columns: list[str], *, are_named: bool) -> pl.Series:
        """The ships, corrected by the numbers in these columns. One above the header counts for rows that name none."""
        above = [] if are_named else self._above
        if not (columns or above):
            return ships
        rows = cells.select(columns).insert_column(0, ships.alias("#ship")) if columns else ships.to_frame("#ship")
        kinds = rows.unique()
        owners = [
            self._owner(ship, [*zip(map(kind_of_number, columns), texts, strict=True), *above], are_named)
            for ship, *texts in kinds.iter_rows()
        ]
        kinds = kinds.with_columns(pl.Series("#owner", owners, pl.String))
        return rows.join(kinds, on=rows.columns, nulls_equal=True, maintain_order="left")["#owner"]

    def warnings(self) -> Iterator[FileWarning]:
        for ship, number in self._unchecked.items():
            yield FileWarning(
                self._table.place(),
                Problem.SHIP,
                f"its rows with {number} are used for {ship}, but the fleet file does not say that this is her number",
                f"If it is, give her {number.split()[0].lower()} there",
            )

    def _owner(self, ship: str | None, given: list[tuple[str | None, str | None]], is_named: bool) -> str | None:
        numbers = numbers_in(given)
        if owner := owner_by_numbers(self._fleet, ship, numbers, is_named=is_named):
            return owner
        if numbers and ship in self._ships and not is_named:
            self._unchecked.setdefault(ship or "", f"{numbers[0][0].upper()} {numbers[0][1]}")
        return ship


def numbers_in(given: Iterable[tuple[str | None, str | None]]) -> list[tuple[str, str]]:
    """From pairs of "imo" or "mmsi" and a text, those that hold such a number."""
    return [(kind, number) for kind, text in given if kind and (number := _number(kind, text))]


def owner_by_numbers(fleet: "Fleet", ship: str | None, numbers: list[tuple[str, str]], *, is_named: bool) -> str | None:
    """A ship's id, words for one that is not ours, or None if the fleet file cannot tell.

    An IMO number stays with a hull for life, and an MMSI changes with the flag, so the first decides.
    """
    for kind, number in sorted(numbers, key=lambda found: found[0] != "imo"):
        owner = fleet.names.find(f"{kind} {number}") or fleet.names.find(number)
        if owner and (owner == ship or ship is None or not is_named):
            return owner
        if owner or (ship in fleet.ships and getattr(fleet.ships[ship or ""], kind)):
            return f"{ship} with {kind.upper()} {number}"[-64:] if is_named else number
    return None


def is_of_another(fleet: "Fleet", ship: str | None, kind: str, number: object) -> bool:
    """Whether this IMO number or MMSI shows that something is not that ship's."""
    return owner_by_numbers(fleet, ship, numbers_in([(kind, str(number))]), is_named=True) not in (None, ship)


def _number(kind: str, text: str | None) -> str | None:
    """None for a blank or a placeholder such as 0."""
    digits = re.sub(r"[^0-9]", "", re.sub(r"[.,]0{1,2}$", "", (text or "")[:40]))
    return digits if len(digits) == _DIGITS[kind] and int(digits) else None
