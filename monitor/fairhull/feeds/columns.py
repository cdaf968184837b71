"""The columns file: how another logger's table maps to Fairhull's fields."""

import re
import tomllib
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from fairhull.errors import FairhullError, hint
from fairhull.feeds.column_rules import (
    OPEN_QUESTION,
    UNANSWERED,
    Amount,
    Codes,
    FieldRule,
    FieldRules,
    FuelRule,
    Name,
    Names,
    ReportRule,
    Section,
    TagRule,
    TimeRule,
    ValueRule,
)
from fairhull.feeds.fields import CO2, FUEL, PERIOD, POSITIONS
from fairhull.feeds.instruments import Instruments
from fairhull.messages import READING_FIELDS, Stream, is_direction, value_fields
from fairhull.tabular.source import Source
from fairhull.tabular.units import find_unit, units_of

__all__ = ["Columns", "FieldRule", "TimeRule", "load_columns"]

_ONLY_FOR = {
    **dict.fromkeys(("hemisphere", "minutes", "seconds"), POSITIONS),
    "since_previous": (PERIOD,),
    "swell": ("wave_height_m",),
    "density": (FUEL,),
    "from_bow": ("wind_from_deg", "wave_from_deg", "current_to_deg"),
}


class Columns(Section):
    stream: Literal["onboard", "ais", "weather"] | None = Field(None, description="What kind of readings these are")
    sheet: Names = Field([], description="The sheet or sheets of a workbook. * matches any text")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark")
    missing: Codes = Field([], description='Values that mean "not available" in any column')
    ship_column: Name | None = Field(None, description="The column with the ship's id, name, MMSI or IMO number")
    aliases: dict[str, Names] = Field({}, description="Other names that a column has in other files")
    ignore: Names = Field([], description="Columns that Fairhull would read by their names, but must not")
    time: TimeRule = TimeRule()
    fields: FieldRules = Field({})
    fuel: FuelRule = FuelRule()
    reports: ReportRule = ReportRule()
    tags: TagRule = TagRule()
    instruments: Instruments = Instruments()

    @model_validator(mode="before")
    @classmethod
    def _revision_among_the_fields(cls, keys: Any) -> Any:
        """It is a time, but also a field of a reading, so both places are natural."""
        fields, time = (keys.get("fields"), keys.get("time", {})) if isinstance(keys, dict) else (None, None)
        if not (isinstance(fields, dict) and "revised_at" in fields and isinstance(time, dict)):
            return keys
        fields = dict(fields)
        rule = fields.pop("revised_at")
        column = rule["column"] if isinstance(rule, dict) and list(rule) == ["column"] else rule
        return keys | {"fields": fields, "time": {"revised_at": column} | time}

    @model_validator(mode="after")
    def _fit_the_fields(self) -> Self:
        for field, rules in self.fields.items():
            if field not in READING_FIELDS:
                raise ValueError(f"fields.{field} is not a field{hint(field, READING_FIELDS)}")
            if self.stream and field not in value_fields(Stream(self.stream)):
                raise ValueError(f"fields.{field} is not a field of the {self.stream} stream")
            for rule in rules.choices:
                _check_rule(field, rule)
        for section, name, column in self.fuel.columns():
            _check_amount(f"fuel.{section}.{name}", FUEL, column)
            if (field := FUEL if section == "main" else CO2) in self.fields:
                raise ValueError(f"fields.{field} and fuel.{section} both give {field}. Keep only one of them")
            if self.stream not in (None, "onboard"):
                raise ValueError(f"the {self.stream} stream has no fuel")
        return self

    @property
    def maps_values(self) -> bool:
        return bool(self.fields or self.fuel.columns())

    @property
    def needs_previous_row(self) -> bool:
        rules = [rule for rules in self.fields.values() for rule in rules.choices]
        return any(rule.since_previous or rule.counter for rule in rules) or any(
            rule.counter for *_, rule in self.fuel.columns()
        )

    def names(self) -> list[str]:
        """Every column that the file names."""
        of_fields = (name for rules in self.fields.values() for rule in rules.choices for name in rule.names())
        of_fuel = (name for _, title, rule in self.fuel.columns() for name in (title, rule.grade_column, rule.density))
        of_rows = (self.ship_column, self.time.revised_at, self.reports.steaming_hours, self.reports.type_column)
        aliases = (name for names in self.aliases.values() for name in names)
        names = (*self.time.columns, *of_rows, *of_fields, *of_fuel, *aliases)
        return [name for name in names if name and isinstance(name, str)]


def _check_rule(field: str, rule: ValueRule) -> None:
    _check_amount(f"fields.{field}", field, rule)
    for name, fields in _ONLY_FOR.items():
        if getattr(rule, name) and field not in fields:
            raise ValueError(f"fields.{field}: {name} is only for {' and '.join(fields)}")
    if (not rule.column or rule.minus) and (field in POSITIONS or is_direction(field)):
        raise ValueError(f"fields.{field}: directions and positions cannot be added or averaged")


def _check_amount(place: str, field: str, rule: Amount) -> None:
    if rule.unit is None:
        if rule.counter and field != PERIOD:
            raise ValueError(f"{place}: a counter needs its unit")
        return
    if not (name := find_unit(field, rule.unit)):
        raise ValueError(f"{place}: the unit {rule.unit!r} is not one of {', '.join(units_of(field))}")
    unit = units_of(field)[name]
    if unit.is_volume and rule.density is None:
        raise ValueError(f"{place}: {name} is a volume, so it needs a density, such as density = 0.85 (kg/l)")
    if rule.counter and not unit.is_total and field != PERIOD:
        raise ValueError(f"{place}: the unit of a counter must be an amount such as t, nm or kWh, not {name}")


def load_columns(path: Path) -> Columns:
    text = Source(path, str(path)).text()
    try:
        return Columns.model_validate(tomllib.loads(text), context={"folder": path.parent})
    except tomllib.TOMLDecodeError as error:
        typeset = re.search("[“”„‘’\xa0]", text)
        advice = ". It has curly quotes or non-breaking spaces. Replace them with plain ones" if typeset else ""
        raise FairhullError(f"{path} is not valid TOML: {error}{advice}") from None
    except ValidationError as error:
        raise FairhullError(f"{path}: {_explain(error.errors()[0])}") from None
    except (RecursionError, ValueError):  # endless nesting, or a number of thousands of digits
        raise FairhullError(f"{path} is not a columns file") from None


def _explain(detail: ErrorDetails) -> str:
    place = ".".join(part for part in detail["loc"] if isinstance(part, str) and part != "float")
    if detail["input"] == OPEN_QUESTION and detail["type"] != "value_error":
        return f"{place}: {UNANSWERED}"
    if detail["type"] == "value_error":
        message = detail["msg"].removeprefix("Value error, ")
        return f"{place}: {message}" if place else message
    if not detail["msg"].startswith("Input"):
        return f"{place}: {'unknown key' if detail['type'] == 'extra_forbidden' else detail['msg'].lower()}"
    wanted = "Input should be a table of keys" if detail["type"] == "model_type" else detail["msg"]
    return f"{place} is {detail['input']!r:.40}, but{wanted.removeprefix('Input')}"
