"""From a table's cells to the values of Fairhull's fields, in Fairhull's units."""

from collections.abc import Iterator

import polars as pl

from fairhull.feeds.columns import Columns, FieldRule
from fairhull.feeds.fields import DRAUGHTS, POSITIONS
from fairhull.feeds.tables.positions import read_positions
from fairhull.messages import is_direction
from fairhull.tabular import units
from fairhull.tabular.numbers import NumberReader, is_blank
from fairhull.tabular.table import LINE, Table

_LOGGER_CODES = [-999.0, -999.9, -999.25, -9999.0, -99999.0]
# The "not available" values of AIS (ITU-R M.1371), which many loggers pass on; and a dead gauge's zero.
_FIELD_CODES = {"lat": 91.0, "lon": 181.0, "sog_kn": 102.3, "heading_deg": 511.0}
_FIELD_CODES |= dict.fromkeys(("water_depth_m", *DRAUGHTS), 0.0)


class ValueReader:
    def __init__(self, table: Table, columns: Columns) -> None:
        self._table = table
        self._codes = columns.missing
        self._numbers = NumberReader(table, columns.decimal)

    def read(self, cells: pl.DataFrame, rules: dict[str, FieldRule]) -> tuple[pl.DataFrame, dict[int, list[str]]]:
        """A column for each field, and by line what was wrong with the cells that had to be left out."""
        plain = {column: None for field, rule in rules.items() if field not in POSITIONS for column in rule.operands}
        numbers = self._numbers.read(cells, plain)
        if suffixed := list(_without_units(cells, numbers, rules)):
            cells = cells.with_columns(suffixed)
            numbers = self._numbers.read(cells, plain)
        faults: dict[int, list[str]] = {}
        operands, fields = [], []
        for field, rule in rules.items():
            codes = [*self._codes, *rule.missing]
            for column in rule.operands:
                parsed = _position(cells, column, field, rule, codes) if field in POSITIONS else numbers[column]
                parsed = self._without_words(cells, column, field, parsed, codes, faults)
                operands.append(parsed.alias(f"{field} {column}"))
            fields.append(_value(field, rule, codes).alias(field))
        return pl.DataFrame(operands).lazy().select(fields).collect(), faults

    def _without_words(
        self,
        cells: pl.DataFrame,
        column: str,
        field: str,
        parsed: pl.Series,
        codes: list[float | str],
        faults: dict[int, list[str]],
    ) -> pl.Series:
        words = [code for code in codes if isinstance(code, str)]
        if words:
            parsed = parsed.set(is_blank(cells[column], words), None)
        if parsed.null_count() > cells[column].null_count():
            unread = cells.select(LINE, column).filter(parsed.is_null())
            kind = {"lat": "latitude", "lon": "longitude"}.get(field, "number")
            for line, text in unread.filter(~is_blank(unread[column], words)).iter_rows():
                faults.setdefault(line, []).append(f"{self._table.titles[column]} is {text!r:.40}, which is no {kind}")
        return parsed


def _without_units(cells: pl.DataFrame, numbers: pl.DataFrame, rules: dict[str, FieldRule]) -> Iterator[pl.Series]:
    """The columns with cells such as "10.6 m", less that unit. A cell in any other unit stays unreadable."""
    units_by_column = {
        column: (field, rule.unit or units.own_unit(field)) for field, rule in rules.items() for column in rule.operands
    }
    for column in numbers.columns:
        if numbers[column].null_count() > cells[column].null_count():
            field, unit = units_by_column[column]
            number, suffix = cells[column].str.extract_groups(r"^(.*[0-9])\s*([^0-9]+)$").struct.unnest()
            found = suffix.drop_nulls().unique()
            if right := [text for text in found if units.find_unit(field, text.replace("°", "deg ")) == unit]:
                yield number.zip_with(suffix.is_in(right).fill_null(False), cells[column]).alias(column)


def _position(cells: pl.DataFrame, column: str, field: str, rule: FieldRule, codes: list[float | str]) -> pl.Series:
    texts = cells[column]
    if rule.hemisphere:
        texts = texts + " " + cells[rule.hemisphere].str.strip_chars().replace("", None)
    degrees = read_positions(texts, field, rule.unit)
    # A code is written as a plain number, which the position's own format would change or refuse.
    number = cells[column].cast(pl.Float64, strict=False)
    return number.zip_with(number.is_in(_numeric(codes)).fill_null(False), degrees)


def _numeric(codes: list[float | str]) -> list[float]:
    return [*_LOGGER_CODES, *(float(code) for code in codes if not isinstance(code, str))]


def _value(field: str, rule: FieldRule, codes: list[float | str]) -> pl.Expr:
    numeric = _numeric(codes)
    if field in _FIELD_CODES and (not _FIELD_CODES[field] or rule.unit in (None, "kn", "deg")):
        numeric.append(_FIELD_CODES[field])
    operands = [pl.col(f"{field} {column}") for column in rule.operands]
    first, *others = [pl.when(~operand.is_in(numeric)).then(operand) for operand in operands]
    value: pl.Expr = first
    if rule.unit or others:
        value = sum((_convert(other, field, rule.unit) for other in others), _convert(first, field, rule.unit))
    if rule.mean:
        value /= len(operands)
    if (rule.scale, rule.offset) == (1, 0):
        return value
    adjusted = value * rule.scale + rule.offset
    if is_direction(field):  # an impossible angle must stay impossible
        return pl.when((value * rule.scale).abs() <= 360).then(adjusted % 360).otherwise(value * rule.scale)
    return adjusted


def _convert(value: pl.Expr, field: str, unit: str | None) -> pl.Expr:
    if unit == units.FULL_CIRCLE:
        return pl.when(value.is_between(180, 360, closed="right")).then(value - 360).otherwise(value)
    if unit == units.BEAUFORT:  # v = 0.836 B^1.5 m/s at 10 m, the WMO's equivalent for forces 0 to 12
        return 0.836 * value * value.abs().sqrt()
    factor, offset = units.units_of(field)[unit] if unit else (1, 0)
    return value * factor + offset
