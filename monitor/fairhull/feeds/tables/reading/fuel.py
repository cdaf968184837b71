"""Columns of fuel as a reading's `fuels`, as the main engines' fuel by energy, and as the whole ship's CO₂."""

import math
from collections.abc import Iterator
from functools import cache

import polars as pl
from pydantic import TypeAdapter, ValidationError

from fairhull.errors import FileWarning, Problem
from fairhull.feeds.columns import FuelRule
from fairhull.feeds.fields import CO2
from fairhull.feeds.fuel_grades import OWN, Blend, Component, choice_left_by, why_no_grade
from fairhull.feeds.tables import titles
from fairhull.feeds.tables.layout import FUELS, Quantity
from fairhull.feeds.tables.reading.values import SHIP, Faults, add_fault, sum_of_given
from fairhull.fleet import Fleet
from fairhull.intake import fuels
from fairhull.messages import BurntFuel
from fairhull.tabular.numbers import is_blank, tidy
from fairhull.tabular.table import LINE, Table

_PARTS = TypeAdapter(list[BurntFuel])
_MOST_PARTS, _MOST_T_PER_DAY, _LONGEST_NAME = 40, 2000, 40  # as in a message
_FACTORS = pl.Schema({"blend": pl.Int64(), "energy": pl.Float64(), "co2": pl.Float64()})
_COMPONENTS = pl.Schema(
    {"#blend": pl.Int64(), "grade": pl.String()} | dict.fromkeys(Component._fields[1:], pl.Float64())
)


class GradeReader:
    def __init__(self, table: Table, rule: FuelRule, fleet: Fleet) -> None:
        self._table, self._rule = table, rule
        self._own = {ship.id: ship.fuel or fuels.USUAL_FUEL for ship in fleet.ships.values()}
        self._blends: dict[Blend, int] = {}
        self._assumed: dict[str, str] = {}
        self._undecided: dict[str, str] = {}

    def read(
        self, cells: pl.DataFrame, amounts: pl.DataFrame, burnt: list[Quantity], faults: Faults
    ) -> Iterator[pl.Series]:
        """For each column of fuel: which blend each row has, and what a tonne is in the ship's own fuel and in CO₂."""
        if not burnt:
            return
        own = cells[SHIP].replace_strict(self._own, default=None, return_dtype=pl.String).fill_null(fuels.USUAL_FUEL)

        @cache
        def kinds_by(column: str | None) -> tuple[pl.DataFrame, pl.DataFrame]:
            """The different pairs of the ship's fuel and this column's word, and the rows with their pair's place."""
            word = tidy(cells[column]).set(is_blank(cells[column]), "").fill_null("") if column else pl.lit("")
            rows = cells.select(LINE, own=own, word=word)
            kinds = rows.select("own", "word").unique(maintain_order=True)
            return kinds, rows.join(kinds.with_row_index("kind"), on=kinds.columns, maintain_order="left")

        for quantity in burnt:
            assert quantity.fuel
            kinds, rows = kinds_by(column := quantity.fuel.grade_column)
            factors = [self._factors(quantity, *kind) for kind in kinds.iter_rows()]
            known = pl.DataFrame(factors, _FACTORS, orient="row")[rows["kind"]]
            if column:
                is_burnt = amounts.select(quantity.counted(burnt).fill_nan(None) > 0).to_series()
                self._note_doubts(quantity, column, rows.filter(is_burnt), faults)
            yield from (known[name].alias(f"{quantity.name} {name}") for name in _FACTORS)

    def by_grade(self, rates: pl.DataFrame, burnt: list[Quantity]) -> pl.Series:
        """The column `fuels`, from tonnes a day. A sum that lacks a part would be too low, so it is left out whole."""
        parts = pl.concat(
            rates.with_row_index("row").select(
                "row",
                consumer=pl.lit(self._consumer(quantity)),
                t_per_day=quantity.counted(burnt),
                has_co2=pl.col(CO2).is_not_null() if CO2 in rates.columns else False,
                **{"#blend": f"{quantity.name} blend"},
            )
            for quantity in burnt
        ).drop_nulls("t_per_day")
        tonnes, is_main, is_total = pl.col("t_per_day"), pl.col("consumer") == "main", pl.col("consumer") == "total"
        is_bad = ~tonnes.is_between(0, _MOST_T_PER_DAY)
        is_whole = ~is_bad.any().over("row") & (is_main.any().over("row") | pl.col("has_co2"))
        parts = parts.filter(
            pl.when(is_main | is_total).then(~is_bad.any().over("row", "consumer")).otherwise(is_whole)
        )
        says_nothing_burnt = (tonnes.sum() == 0) & (pl.int_range(pl.len()) == 0)
        parts = parts.filter((tonnes > 0) | says_nothing_burnt.over("row", "consumer"))
        components = [(number, *component) for blend, number in self._blends.items() for component in blend]
        parts = parts.join(pl.DataFrame(components, _COMPONENTS, orient="row"), on="#blend")
        parts = parts.filter(pl.len().over("row") <= _MOST_PARTS).with_columns(tonnes * pl.col("share"))
        return fuels.as_text(parts, len(rates))

    def warnings(self) -> Iterator[FileWarning]:
        advice = 'Name it in a columns file, as [fuel] grades = { "its name" = "mgo" }'
        if self._assumed:
            reason = (
                f"the grade of {', '.join(list(self._assumed)[:5])} is not known, so it is taken as the usual grade"
            )
            yield FileWarning(self._table.place(next(iter(self._assumed.values()))), Problem.GRADE, reason, advice)
        for word, column in list(self._undecided.items())[:5]:
            yield FileWarning(self._table.place(column), Problem.GRADE, why_no_grade(word), advice)

    def _consumer(self, quantity: Quantity) -> str | None:
        if quantity.section != "other" or not quantity.fuel:
            return quantity.section
        return quantity.fuel.consumer or titles.machine_of(titles.words_of(self._table, quantity.rule.operands[0]))

    def _factors(self, quantity: Quantity, own: str, word: str) -> tuple[int, float, float]:
        """A word that is not known stays the fuel's name, though its energy and CO₂ may be those of the usual grade."""
        rule = quantity.fuel
        assert rule
        named = self._rule.meaning_of(word) if word else None
        usual = self._rule.blend_of(rule.grade) if rule.grade else None
        name = word or (self._table.full_title(quantity.rule.operands[0]) if rule.needs_no_grade else "unknown")
        unknown = (Component(name.replace("\0", "")[:_LONGEST_NAME] or "unknown"),)
        stored = next(blend for blend in (named, None if word else usual, unknown) if blend is not None)
        taken = usual if stored is unknown and usual is not None else stored
        stored, taken = (
            tuple(each._replace(grade=own) if each.grade == OWN else each for each in rule.applied_to(blend))
            for blend in (stored, taken)
        )
        per_tonne = [(share, *fuels.per_tonne(own, grade, *figures)) for grade, share, *figures in taken]
        energy, co2 = (math.fsum(part[0] * part[place] for part in per_tonne) for place in (1, 2))
        return self._blends.setdefault(stored, len(self._blends)), energy, co2

    def _note_doubts(self, quantity: Quantity, column: str, rows: pl.DataFrame, faults: Faults) -> None:
        rule = quantity.fuel
        assert rule
        title = self._table.full_title(column)
        for word, lines in rows.group_by("word", maintain_order=True).agg(LINE).iter_rows():
            blend = self._rule.meaning_of(word) if word else None
            if blend and len(blend) == 1 and choice_left_by(blend[0].grade) and blend[0].co2_t_per_t is None:
                self._undecided[word] = column
            elif blend is None and rule.grade:
                self._assumed[f"{word!r:.40}" if word else f"fuel without {title}"] = column
            elif blend is None and not rule.needs_no_grade:
                fault = f"{title}: {why_no_grade(word)}. Give the grade under [fuel] grades"
                for line in lines:
                    add_fault(faults, line, fault if word else f"{title} is blank")


def burnt_by(section: str, burnt: list[Quantity], factor: str) -> pl.Expr:
    """The section's fuel as "energy" or "co2". A blank grade is nothing burnt; if all are blank, so is the sum."""
    amounts = [(each.counted(burnt), pl.col(f"{each.name} {factor}")) for each in burnt if each.section == section]
    return sum_of_given([pl.when(amount == 0).then(amount).otherwise(amount * per_t) for amount, per_t in amounts])


def read_fuels(cells: pl.DataFrame, column: str, faults: Faults) -> pl.Series:
    """From a column that has them as a message does."""
    texts: list[str | None] = []
    for line, text in zip(cells[LINE], cells[column].set(is_blank(cells[column]), None), strict=True):
        try:
            parts = _PARTS.validate_json(text) if text else []
            texts.append(_PARTS.dump_json(parts).decode() if 0 < len(parts) <= _MOST_PARTS else None)
            if len(parts) > _MOST_PARTS:
                add_fault(faults, line, f"{FUELS} has more than {_MOST_PARTS} parts")
        except ValidationError as error:
            detail = error.errors()[0]
            add_fault(faults, line, f"{'.'.join(map(str, (FUELS, *detail['loc'])))}: {detail['msg'].lower()}"[:200])
            texts.append(None)
    return fuels.respelled(pl.Series(FUELS, texts, pl.String))
