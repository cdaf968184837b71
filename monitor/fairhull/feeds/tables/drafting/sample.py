"""The first rows of a table, or of all sheets of one kind, on which a draft is based."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from fairhull.feeds.columns import OPEN_QUESTION
from fairhull.feeds.fields import FUEL, PERIOD, POSITIONS
from fairhull.feeds.tables import titles
from fairhull.feeds.tables.drafting.draft import YES, Column, Doubt, Entry, Key, Question, spelled
from fairhull.feeds.tables.reading.values import compass_deg
from fairhull.feeds.tables.titles import kind_of, says_total, words_of
from fairhull.feeds.tables.units import stated_units
from fairhull.messages import is_direction
from fairhull.tabular import times, units
from fairhull.tabular.numbers import NumberReader, is_blank, tidy
from fairhull.tabular.table import LINE, HeaderOnly, Table

_EXAMPLES = 5
MOST_WORDS = 30
_MAY_BE_DATE = r"\w[-/. ]+\w+[-/., ]+\d|^\d{8}"

# Where no unit is stated, the usual one is written if the column's high values lie in this range.
_USUAL_RANGE = {"_kn": (0, 35), "_kw": (100, 100_000), "_knm": (5, 10_000), "_rpm": (20, 1200), "_c": (0, 36)}
_USUAL_RANGE |= {"wave_height_m": (0, 15), "water_depth_m": (0, 11_000), "_m": (1, 24), "_s": (0, 30), "_h": (0, 100)}


class Sample:
    def __init__(self, tables: list[Table]) -> None:
        """The first table decides what kind they are. Columns that only later ones have are added to its header."""
        keys = set(tables[0].keys)
        self.tables = [table for table in tables if len(keys.intersection(table.keys)) > len(keys) / 2]
        self.header = HeaderOnly(tables[0])
        self._texts: dict[str, pl.Series] = {}
        self._numbers: dict[str, pl.Series] = {}
        self.has_totals = False
        """Whether the draft has taken any column for a total since the last report."""
        self.date_order: str | None = None
        self.left_out: dict[str, str] = {}
        """Why the draft does not use a column that it understands."""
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
        is_plain = (
            kind not in (FUEL, titles.STOCK, titles.BUNKERS, *POSITIONS)
            and kind == kind_of(self._ungrouped, column)
            and kind is not None
        )
        return self.header.titles[column] if is_plain else self.header.full_title(column)

    def columns(self) -> Iterator[Column]:
        for column in filter(self.header.titles.get, self.header.keys):
            different = self.texts(column).unique(maintain_order=True).head(MOST_WORDS)
            yield Column(
                column,
                self.name(column),
                tuple(re.sub(r"(?<=\d)e0$", "", text)[:80] for text in different.head(_EXAMPLES)),
                self.range(column),
                self.left_out.get(column),
                heading=self.header.titles[column],
                group=self.header.groups.get(column, ""),
                units=tuple(unit.text for unit in self.header.units.get(column, ())),
                words=tuple(text[:200] for text in different) if self.is_text(column) else (),
            )

    def texts(self, column: str) -> pl.Series:
        if column not in self._texts:
            self._texts[column] = tidy(self.cells[column]).filter(~is_blank(self.cells[column]))
        return self._texts[column]

    def numbers(self, column: str) -> pl.Series:
        if column not in self._numbers:
            mark = "," if self.texts(column).str.contains(r",(\d\d?|\d{4,})$").any() else "."
            self._numbers[column] = NumberReader(self.header, mark).read(self.cells, [column]).to_series().drop_nulls()
        return self._numbers[column]

    def typical(self, column: str) -> float | None:
        """A high value, but not the highest, which may be a code or a slip."""
        return self.numbers(column).abs().quantile(0.9)

    def is_text(self, column: str) -> bool:
        return len(self.numbers(column)) < len(self.texts(column)) / 2

    def has_dates(self, column: str) -> bool:
        texts = self.texts(column).head(50)
        if not texts.str.contains(_MAY_BE_DATE).any():  # spares a wide table most of the parsing
            return False
        return any(times.read_clocks(texts, order)["clock"].count() > len(texts) * 0.7 for order in ("dmy", "mdy"))

    def has_compass_points(self, column: str) -> bool:
        points = self.texts(column).head(200).str.replace(r"[\s/-]*\d.*", "")
        return sum(compass_deg(text) is not None for text in points) > len(points) / 2

    def range(self, column: str) -> str:
        if self.texts(column).is_empty():
            return "empty"
        if self.is_text(column):
            return f"such as {spelled(self.texts(column)[0][:40])}"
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


@dataclass
class Rule:
    """The keys of an entry in the making, with what the user should know and must answer."""

    keys: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    asked: dict[Key, tuple[str, tuple[Any, ...]]] = field(default_factory=dict)
    doubts: tuple[Doubt, ...] = ()

    def ask(self, name: str, text: str, *choices: Any) -> None:
        self.keys[name] = OPEN_QUESTION
        self.asked[name,] = (text, choices)

    def confirm(self, doubts: Iterable[Doubt | str]) -> None:
        self.doubts = tuple(each if isinstance(each, Doubt) else Doubt(each) for each in doubts)
        if self.doubts:
            self.ask("confirm", "; ".join(f"{each.text} {each.advice}".rstrip() for each in self.doubts), YES)

    def entry(self, key: Key, columns: Iterable[str]) -> Entry:
        questions = (
            Question((*key, *inner), text, choices, self.doubts if inner == ("confirm",) else ())
            for inner, (text, choices) in self.asked.items()
        )
        return Entry(key, self.keys, tuple(columns), tuple(self.notes), tuple(questions))


def add_amount(rule: Rule, sample: Sample, name: str, columns: list[str], *, may_be_counter: bool = True) -> None:
    """Adds the keys that say how the columns are converted."""
    found = {_unit(sample, name, column, rule.notes) for column in columns}
    if (unit := found.pop() if len(found) == 1 else None) is None:
        rule.ask("unit", "which unit?", *units.units_of(name))
        return
    rule.keys["unit"] = unit
    if units.units_of(name)[unit].is_volume:
        rule.ask("density", "the fuel's density in kg/l, or the column that has it")
    if units.units_of(name)[unit].is_total:
        sample.has_totals = True
    if units.units_of(name)[unit].is_total and may_be_counter:
        rises = sample.numbers(columns[0]).diff().drop_nulls()
        always_rises = (rises > 0).sum() >= 3 and (rises < 0).sum() <= len(rises) / 50
        if always_rises and len(rises) > 10:
            rule.keys["counter"] = True
        elif always_rises or re.search(titles.RUNNING_TOTAL, sample.words(columns[0])):
            rule.ask("counter", "is it a running total?", True, False)


def stated_unit(sample: Sample, name: str, column: str) -> str | None:
    """None if the table states no unit; "" if it states one that is unknown, or two."""
    stated = {statement.unit or "" for statement in stated_units(sample.header, column, name)}
    return "" if len(stated) > 1 else next(iter(stated), None)


def _unit(sample: Sample, name: str, column: str, notes: list[str]) -> str | None:
    stated, words, typical = stated_unit(sample, name, column), sample.words(column), sample.typical(column)
    if name in (*POSITIONS, "rudder_deg") and stated in (None, "deg"):
        return _notation(sample, name, column)
    if stated == "":
        notes.append(
            "the file says " + " and ".join(spelled(s.text) for s in stated_units(sample.header, column, name))
        )
    if stated is not None:
        return stated or None
    if name == "wind_speed_ms" and (re.search(titles.FORCE, words) or sample.has_compass_points(column)):
        return units.BEAUFORT if (typical or 0) <= 12 else None
    if name == "wave_height_m" and re.search("state|force|scale|douglas|dss", words):
        return units.DOUGLAS if (sample.numbers(column) % 1 == 0).all() and (typical or 0) <= 9 else None
    if is_direction(name):
        return "deg" if typical is None or typical > 8 or sample.numbers(column).n_unique() < 4 else None
    if name in ("sog_kn", "stw_kn") and re.search(r"\b(dist|miles|run)", words) and not re.search("speed|spd", words):
        unit = "nm"
    elif name == "shaft_rpm" and (typical or 0) > 5000 and "rpm" not in words:
        unit = "revolutions"
    else:
        low, high = next((span for ending, span in _USUAL_RANGE.items() if name.endswith(ending)), (1, 0))
        if name == "current_speed_kn" or "work" in words or not low <= (low if typical is None else typical) <= high:
            return None
        unit = units.own_unit(name)
    notes += ["no unit is stated"] * (name not in (PERIOD, "shaft_rpm") and "no unit is stated" not in notes)
    return unit


def _notation(sample: Sample, name: str, column: str) -> str | None:
    texts = sample.texts(column).str.strip_suffix("e0").str.replace(",", ".", literal=True)
    sizes = texts.str.extract(r"^[^\d]*([\d.]+)[^\d]*$").cast(pl.Float64, strict=False).drop_nulls()
    if name != "rudder_deg" and (sizes > 360).any():
        return units.NMEA_MINUTES
    if name != "lat" and (sizes > 181).any():
        return units.FULL_CIRCLE
    crosses_degrees = sizes.floor().n_unique() > 1 and (sizes % 1 > 0).any()
    if name != "rudder_deg" and crosses_degrees and (sizes % 1 <= 0.6001).all() and sizes.n_unique() > 5:
        return units.DEGREES_MINUTES if sizes.n_unique() > 20 else None
    return "deg"
