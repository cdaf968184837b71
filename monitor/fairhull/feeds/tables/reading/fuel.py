"""Several consumers and grades of fuel as the main engines' fuel, by energy, and the whole ship's CO₂."""

import math

import polars as pl

from fairhull.errors import FileWarning, Problem
from fairhull.feeds.columns import FuelRule
from fairhull.feeds.fuel_grades import OWN, find_grade, why_no_grade
from fairhull.feeds.tables.layout import Quantity
from fairhull.feeds.tables.reading.values import SHIP, Faults, sum_of_given
from fairhull.fleet import Fleet
from fairhull.tabular.numbers import is_blank
from fairhull.tabular.table import LINE, Table, key
from fairhull_core.fuel import FUELS

_USUAL_FUEL = "heavy_fuel_oil"
_CO2_PER_T = {str(grade): co2 for grade, (co2, _) in FUELS.items()}
_LCV_MJ_KG = {str(grade): lcv for grade, (_, lcv) in FUELS.items()}


class GradeReader:
    def __init__(self, table: Table, rule: FuelRule, fleet: Fleet) -> None:
        self._table = table
        self._grades = {key(word): grade for word, grade in rule.grades.items()}
        self._own = {ship.id: ship.fuel or _USUAL_FUEL for ship in fleet.ships.values()}
        self._assumed: dict[str, None] = {}

    def read(
        self, cells: pl.DataFrame, amounts: pl.DataFrame, burnt: list[Quantity], faults: Faults
    ) -> list[pl.Series]:
        """For each column of fuel, what a tonne of it is in the ship's own fuel and in CO₂."""
        own = cells[SHIP].replace_strict(self._own, default=_USUAL_FUEL, return_dtype=pl.String).fill_null(_USUAL_FUEL)
        factors = []
        for quantity in burnt:
            assert quantity.fuel
            grade = self._grades_of(cells, amounts[quantity.name], quantity, faults)
            grade = own.zip_with((grade == OWN).fill_null(False), grade)
            lcv = _look_up(grade, _LCV_MJ_KG, quantity.fuel.lcv_mj_kg)
            factors.append((lcv / _look_up(own, _LCV_MJ_KG, None)).alias(f"{quantity.name} energy"))
            factors.append(_look_up(grade, _CO2_PER_T, quantity.fuel.co2_t_per_t).alias(f"{quantity.name} co2"))
        return factors

    def warnings(self) -> list[FileWarning]:
        if not self._assumed:
            return []
        return [
            FileWarning(
                self._table.place(),
                Problem.GRADE,
                f"the grade of {', '.join(list(self._assumed)[:5])} is not known, so it is taken as the usual grade",
                'Name it in a columns file, as [fuel] grades = { "its name" = "mgo" }',
            )
        ]

    def _grades_of(self, cells: pl.DataFrame, amounts: pl.Series, quantity: Quantity, faults: Faults) -> pl.Series:
        assert quantity.fuel
        usual, column = quantity.fuel.grade, quantity.fuel.grade_column
        if not column:
            return pl.repeat(usual, len(cells), dtype=pl.String, eager=True)
        words = cells[column].set(is_blank(cells[column]), None)
        meanings = {word: self._grades.get(key(word)) or find_grade(word) for word in words.drop_nulls().unique()}
        grades = words.replace_strict(meanings, default=None, return_dtype=pl.String)
        title = self._table.full_title(column)
        for line, word in pl.DataFrame([cells[LINE], words]).filter(grades.is_null() & (amounts > 0)).iter_rows():
            if usual:
                self._assumed[f"{word!r:.40}" if word else f"fuel without {title}"] = None
            else:
                fault = (
                    f"{title}: {why_no_grade(word)}. Give the grade under [fuel] grades"
                    if word
                    else f"{title} is blank"
                )
                faults.setdefault(line, []).extend({fault} - set(faults.get(line, ())))
        return grades.fill_null(usual) if usual else grades


def _look_up(grades: pl.Series, table: dict[str, float], given: float | None) -> pl.Series:
    if given is not None:
        return pl.repeat(given, len(grades), dtype=pl.Float64, eager=True)
    return grades.replace_strict(table, default=math.nan, return_dtype=pl.Float64).fill_null(math.nan)


def burnt_by(consumer: str, quantities: list[Quantity], factor: str) -> pl.Expr:
    """The consumer's fuel as "energy" or "co2". A blank grade is nothing burnt; if all are blank, so is the sum."""

    def total(*, fallback: bool) -> pl.Expr:
        names = [q.name for q in quantities if q.fuel and (q.consumer, q.fuel.fallback) == (consumer, fallback)]
        amounts = [(pl.col(name), pl.col(f"{name} {factor}")) for name in names]
        return sum_of_given([pl.when(amount == 0).then(amount).otherwise(amount * per_t) for amount, per_t in amounts])

    first, second = total(fallback=False), total(fallback=True)
    return pl.when(first != 0).then(first).otherwise(pl.coalesce(second, first))
