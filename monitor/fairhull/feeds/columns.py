"""The columns file: how another logger's table maps to Fairhull's fields."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator, model_validator
from pydantic_core import ErrorDetails

from fairhull.errors import FairhullError, hint
from fairhull.feeds.fields import POSITIONS
from fairhull.feeds.instruments import Instruments
from fairhull.messages import READING_FIELDS, Stream, is_direction, value_fields
from fairhull.tabular.source import Source
from fairhull.tabular.times import DateOrder, check_format, check_zone
from fairhull.tabular.units import find_unit, units_of


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Names = Annotated[list[str], BeforeValidator(_listed)]
Codes = Annotated[list[float | str], BeforeValidator(_listed)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, keys: Any) -> Any:
        for name in keys if isinstance(keys, dict) else ():
            if name not in cls.model_fields:
                raise ValueError(f"unknown key {name!r}{hint(name, cls.model_fields)}")
        return keys


class TimeRule(_Section):
    columns: Names = Field([], description="The column with the time, or several to be joined, such as date and time")
    zone: str | None = Field(None, description="The zone of times without an offset: UTC, +08:00, Europe/Oslo")
    date_order: DateOrder | None = Field(None, description="The order of day, month and year")
    format: str | None = Field(None, description="A strftime pattern, for spellings that are not recognised")

    @field_validator("zone")
    @classmethod
    def _known_zone(cls, zone: str) -> str:
        return check_zone(zone)

    @field_validator("format")
    @classmethod
    def _usable_format(cls, pattern: str) -> str:
        return check_format(pattern)


class FieldRule(_Section):
    column: str | None = Field(None, description="The column that holds the value")
    sum: Names = Field([], description="Columns to add, as for two shafts; missing if any of them is")
    mean: Names = Field([], description="Columns to average, as for draught gauges; missing if any of them is")
    unit: str | None = Field(None, description="The unit in the file")
    scale: float = Field(1, description="A factor, applied after the unit")
    offset: float = Field(0, description="Added last, in the field's unit")
    missing: Codes = Field([], description='Values that mean "not available" here')
    hemisphere: str | None = Field(None, description="For lat and lon: a column with N, S, E or W")

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if [bool(self.column), bool(self.sum), bool(self.mean)].count(True) != 1:
            raise ValueError("give exactly one of column, sum and mean")
        return self

    @property
    def operands(self) -> list[str]:
        return [self.column] if self.column else self.sum or self.mean


def _rule(value: Any) -> Any:
    return {"column": value} if isinstance(value, str) else value


class Columns(_Section):
    stream: Literal["onboard", "ais", "weather"] | None = Field(None, description="What kind of readings these are")
    sheet: str | None = Field(None, description="The sheet of a workbook")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark")
    missing: Codes = Field([], description='Values that mean "not available" in any column')
    ship_column: str | None = Field(None, description="The column with the ship's id, name, MMSI or IMO number")
    time: TimeRule = TimeRule()
    fields: dict[str, Annotated[FieldRule, BeforeValidator(_rule)]] = {}
    instruments: Instruments = Instruments()

    @model_validator(mode="after")
    def _fit_the_fields(self) -> Self:
        for field, rule in self.fields.items():
            if field not in READING_FIELDS:
                raise ValueError(f"fields.{field} is not a field{hint(field, READING_FIELDS)}")
            if self.stream and field not in value_fields(Stream(self.stream)):
                raise ValueError(f"fields.{field} is not a field of the {self.stream} stream")
            if rule.unit is not None and not find_unit(field, rule.unit):
                raise ValueError(f"fields.{field}: the unit {rule.unit!r} is none of {', '.join(units_of(field))}")
            if rule.hemisphere and field not in POSITIONS:
                raise ValueError(f"fields.{field}: only lat and lon have a hemisphere")
            if not rule.column and (field in POSITIONS or is_direction(field)):
                raise ValueError(f"fields.{field}: directions and positions cannot be added or averaged")
        return self

    def names(self) -> list[str]:
        """Every column that the file names."""
        of_fields = (name for rule in self.fields.values() for name in (*rule.operands, rule.hemisphere))
        return [name for name in (*self.time.columns, self.ship_column, *of_fields) if name]


def load_columns(path: Path) -> Columns:
    text = Source(path, str(path)).text()
    try:
        return Columns.model_validate(tomllib.loads(text), context={"folder": path.parent})
    except tomllib.TOMLDecodeError as error:
        typeset = re.search("[“”„‘’\xa0]", text)
        advice = "; it has curly quotes or non-breaking spaces, where TOML needs plain ones" if typeset else ""
        raise FairhullError(f"{path} is not valid TOML: {error}{advice}") from None
    except ValidationError as error:
        raise FairhullError(f"{path}: {_explain(error.errors()[0])}") from None
    except (RecursionError, ValueError):  # endless nesting, or a number of thousands of digits
        raise FairhullError(f"{path} is not a columns file") from None


def _explain(detail: ErrorDetails) -> str:
    place = ".".join(part for part in detail["loc"] if isinstance(part, str) and part != "float")
    if detail["type"] == "value_error":
        message = detail["msg"].removeprefix("Value error, ")
        return f"{place}: {message}" if place else message
    if not detail["msg"].startswith("Input"):
        return f"{place}: {'unknown key' if detail['type'] == 'extra_forbidden' else detail['msg'].lower()}"
    wanted = "Input should be a table of keys" if detail["type"] == "model_type" else detail["msg"]
    return f"{place} is {detail['input']!r:.40}, but{wanted.removeprefix('Input')}"
