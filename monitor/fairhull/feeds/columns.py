"""The columns file: how another logger's table maps to Fairhull's times, fields, fuel, reports and tags."""

import math
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_core import ErrorDetails

from fairhull.errors import FileError, Place, Problem, hint
from fairhull.feeds.fields import CARGO_CO2, CO2, FUEL, PERIOD, POSITIONS, VECTORS
from fairhull.feeds.fuel_grades import Blend, Component, choice_left_by, listed_blend, why_no_grade
from fairhull.feeds.instruments import Instruments
from fairhull.messages import KIND_OF_DETAIL, READING_FIELDS, EventKind, Stream, is_direction, value_fields
from fairhull.tabular.source import Source
from fairhull.tabular.table import key
from fairhull.tabular.times import DateOrder, check_format, check_zone
from fairhull.tabular.units import PERCENT, Unit, find_unit, units_of

OPEN_QUESTION = "?"
UNANSWERED = 'the draft left a "?" here. Answer it, or delete the line'


_ONLY_FOR = {
    **dict.fromkeys(("hemisphere", "minutes", "seconds"), POSITIONS),
    "since_previous": (PERIOD,),
    "swell": ("wave_height_m",),
    "east": VECTORS,
    "density": (FUEL,),
    "sfoc": (),
    "from_bow": ("wind_from_deg", "wave_from_deg", "current_to_deg"),
}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _answered(name: str) -> str:
    if name == OPEN_QUESTION:
        raise ValueError(UNANSWERED)
    return name


def kg_per_litre(density: float) -> float | None:
    """Fuels lie between 0.42 (LNG) and 1.01 kg/l, so the size tells kg/l from kg/m³."""
    return next((value for value in (density, density / 1000) if 0.4 <= value <= 1.1), None)


def _of_a_fuel(density: float | str) -> float | str:
    if not isinstance(density, str) and not kg_per_litre(density):
        raise ValueError(f"{density:g} is not a possible fuel density. Write it in kg/l (0.85) or kg/m³ (850)")
    return _answered(density) if isinstance(density, str) else density


Name = Annotated[str, AfterValidator(_answered)]
Names = Annotated[list[Name], BeforeValidator(_listed)]
Codes = Annotated[list[float | str], BeforeValidator(_listed)]
Density = Annotated[float | str, AfterValidator(_of_a_fuel)]
Confirmed = Annotated[Name, Field(description='A draft\'s question: replace its "?" with "yes" if the line is right')]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, keys: Any) -> Any:
        for name in keys if isinstance(keys, dict) else ():
            if name not in cls.model_fields:
                raise ValueError(f"unknown key {name!r}{hint(name, cls.model_fields)}")
        if isinstance(keys, dict) and keys.get("confirm") not in (None, "yes", OPEN_QUESTION):
            raise ValueError('confirm can only be "yes". If the line is wrong, change it or delete it')
        return keys


class TimeRule(Section):
    columns: Names = Field([], description="The column with the time, or several to be joined, such as date and time")
    zone: str | None = Field(None, description="The zone of times without an offset: UTC, +08:00, Europe/Oslo")
    date_order: DateOrder | None = Field(None, description="The order of day, month and year")
    format: str | None = Field(None, description="A strftime pattern, for spellings that are not recognised")
    offset_sign: Literal["east", "west"] | None = Field(
        None, description="The side of Greenwich on which the offset is positive"
    )
    revised_at: Name | None = Field(None, description="The column that says when a row was last corrected")

    @field_validator("zone")
    @classmethod
    def _known_zone(cls, zone: str) -> str:
        return check_zone(zone)

    @field_validator("format")
    @classmethod
    def _usable_format(cls, pattern: str) -> str:
        return check_format(pattern)


class Amount(Section):
    """How a column's numbers are converted."""

    unit: str | None = Field(None, description="The unit in the file")
    density: Density | None = Field(None, description="For fuel by volume: kg/l or kg/m³, or the column that has it")
    sfoc: Name | None = Field(None, description="For fuel that is given as work in kWh: the column with its g/kWh")
    counter: bool = Field(False, description="True for a running total. The increase since the previous row is used")
    ignore_stated_unit: bool = Field(False, description="True if the unit that the file states is wrong")
    confirm: Confirmed | None = None


class ValueRule(Amount):
    column: Name | None = Field(None, description="The column that holds the value")
    sum: Names = Field(
        [], description="Columns to add, such as two shafts. A rate is missing if any of them is missing"
    )
    mean: Names = Field(
        [], description="Columns to average, such as draught gauges. The mean is missing if any of them is missing"
    )
    east: Name | None = Field(None, description="For wind or current: the column with its eastward component")
    north: Name | None = Field(None, description="The column with its northward component")
    since_previous: bool = Field(False, description="For period_h: the time since the ship's previous row")
    minus: Names = Field([], description="Columns to subtract, such as a shaft generator. A blank cell is zero")
    scale: float = Field(1, description="A factor, applied after the unit")
    offset: float = Field(0, description="Added last, in the field's unit")
    missing: Codes = Field([], description='Values that mean "not available" here')
    words: dict[str, float | dict[str, float]] = Field(
        {}, description="The number that each word means, for all ships or for each ship"
    )
    hemisphere: Name | None = Field(None, description="For lat and lon: a column with N, S, E or W")
    minutes: Name | None = Field(None, description="For lat and lon: a column with the minutes")
    seconds: Name | None = Field(None, description="For lat and lon: a column with the seconds")
    swell: Name | None = Field(None, description="For wave_height_m: a column with the swell's height in metres")
    quality: Name | None = Field(None, description="A column that says whether the value is good")
    from_bow: bool = Field(False, description="True for a direction that is counted from the bow, not from north")

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if [bool(self.column), bool(self.sum), bool(self.mean), bool(self.east), self.since_previous].count(True) != 1:
            raise ValueError("give exactly one of column, sum and mean, or east with north")
        if bool(self.east) != bool(self.north):
            raise ValueError("give both east and north")
        return self

    @property
    def operands(self) -> list[str]:
        return [name for name in (self.column, self.east, self.north) if name] or self.sum or self.mean

    def names(self) -> list[str]:
        parts = (self.hemisphere, self.minutes, self.seconds, self.swell, self.density, self.sfoc)
        return [*self.operands, *self.minus, *(name for name in parts if isinstance(name, str))]


def _column_rule(value: Any) -> Any:
    return {"column": _answered(value)} if isinstance(value, str) else value


class FieldRule(ValueRule):
    otherwise: Annotated[ValueRule, BeforeValidator(_column_rule)] | None = Field(
        None, description="A second source, for rows that have no value in the first"
    )

    @property
    def choices(self) -> list[ValueRule]:
        return [self, self.otherwise] if self.otherwise else [self]


class Figures(Section):
    """What a delivery note or a certificate says of a fuel."""

    lcv_mj_kg: float | None = Field(None, ge=10, le=125, description="Its lower calorific value, if not the grade's")
    co2_t_per_t: float | None = Field(None, ge=0, le=4, description="Its carbon factor, if not the grade's")
    wtt_g_mj: float | None = Field(
        None, ge=-300, le=300, description="For a certified biofuel: E, from its certificate"
    )

    @property
    def figures(self) -> dict[str, Any]:
        return {name: value for name in Figures.model_fields if (value := getattr(self, name)) is not None}

    @property
    def needs_no_grade(self) -> bool:
        return self.lcv_mj_kg is not None and self.co2_t_per_t is not None

    def applied_to(self, blend: Blend) -> Blend:
        return tuple(component._replace(**self.figures) for component in blend)


class OwnGrade(Figures):
    grade: Name | None = Field(None, description="The grade that it is, if its name does not say")
    blend: dict[str, Annotated[float, Field(gt=0, le=1)]] = Field(
        {}, description="Its grades, with their shares by mass"
    )

    @model_validator(mode="after")
    def _is_one_or_a_blend(self) -> Self:
        if self.blend and (self.grade or self.figures):
            raise ValueError("a blend takes all its figures from its grades. Give them for each grade")
        if self.blend and not math.isclose(sum(self.blend.values()), 1, abs_tol=0.005):
            raise ValueError(f"the shares of a blend must add up to 1, not {sum(self.blend.values()):g}")
        return self


class FuelColumn(Amount, Figures):
    grade: Name | None = Field(
        None, description="The fuel grade. With grade_column, it applies to rows that name no grade"
    )
    grade_column: Name | None = Field(None, description="The column that names the kind of fuel")
    consumer: Literal["auxiliary", "boiler", "other"] | None = Field(
        None, description="Under other: what burns it, if the column's name does not say"
    )
    fallback: bool = Field(
        False, description="True if it is used only in rows where the other columns of its section give no fuel"
    )
    instead_of: Names = Field([], description="It is used only in rows where these columns of its section give no fuel")
    bunkered: Name | None = Field(None, description="Under remaining: the column with what was taken on")

    @model_validator(mode="after")
    def _has_a_grade(self) -> Self:
        if not (self.grade or self.grade_column or self.needs_no_grade):
            raise ValueError("give grade, or grade_column, or both lcv_mj_kg and co2_t_per_t")
        return self


def _fuel_column(value: Any) -> Any:
    return {"grade": value} if isinstance(value, str) else value


FieldRules = dict[str, Annotated[FieldRule, BeforeValidator(_column_rule)]]
FuelColumns = dict[str, Annotated[FuelColumn, BeforeValidator(_fuel_column)]]


class FuelRule(Amount):
    """Its unit, density and so on apply to each column that has none of its own."""

    main: FuelColumns = Field({}, description="The main engines' columns, each with its grade")
    other: FuelColumns | None = Field(None, description="The columns of all other consumers, which give the CO₂")
    total: FuelColumns = Field({}, description="Instead of other: the whole ship's columns, main engines included")
    cargo: FuelColumns = Field({}, description="The part of the ship's fuel that cools, heats or pumps cargo")
    remaining: FuelColumns = Field({}, description="The columns with the fuel that remains on board")
    auxiliary_t_per_day: float | None = Field(
        None,
        ge=0,
        le=500,
        description="Without main: what all other consumers burn at sea. The rest is the main engines'",
    )
    grades: dict[str, Name | OwnGrade] = Field(
        {}, description="The grade that a word in a grade_column means, or a grade with figures of its own"
    )

    @field_validator("grades", mode="before")
    @classmethod
    def _tables_are_grades(cls, grades: Any) -> Any:
        """So that a fault in one is not explained as "should be a string"."""
        for name, value in grades.items() if isinstance(grades, dict) else ():
            try:
                if isinstance(value, dict):
                    OwnGrade.model_validate(value)
            except ValidationError as error:
                raise ValueError(f"{name}: {_explain(error.errors()[0])}") from None
        return grades

    @model_validator(mode="after")
    def _counts_nothing_twice(self) -> Self:
        if self.other is not None and (self.total or not self.main):
            raise ValueError("other needs main, and cannot be used together with total")
        if twice := self.main.keys() & (self.other or {}).keys():
            raise ValueError(f"{min(twice)!r} is under both main and other")
        if self.auxiliary_t_per_day is not None and self.main:
            raise ValueError("auxiliary_t_per_day is for the whole ship's fuel, and cannot be used together with main")
        for section, name, rule in self.columns():
            if rule.bunkered and section != "remaining":
                raise ValueError(f"{section}.{name}: bunkered is only for the columns under remaining")
            if unknown := set(rule.instead_of) - (getattr(self, section).keys() - {name}):
                raise ValueError(f"{section}.{name}: instead_of names {min(unknown)!r}, which is not under {section}")
        return self

    @model_validator(mode="after")
    def _grades_are_known(self) -> Self:
        named = [(f"{section}.{name}", rule.grade) for section, name, rule in self.columns() if rule.grade]
        for name, meaning in self.grades.items():
            if isinstance(meaning, str):
                named.append((f"grades.{name}", meaning))
            elif meaning.grade or not meaning.needs_no_grade:
                named += [(f"grades.{name}", grade) for grade in meaning.blend or [meaning.grade or name]]
        for place, grade in named:
            if self.blend_of(grade) is None or (choice_left_by(grade) and not self._own_grade(grade)):
                raise ValueError(f"{place}: {why_no_grade(grade)}")
        return self

    def columns(self) -> list[tuple[str, str, FuelColumn]]:
        """Each column's section, name and rule."""
        shared = {name: getattr(self, name) for name in self.model_fields_set & Amount.model_fields.keys()}
        is_amount = bool(self.unit and (unit := find_unit(FUEL, self.unit)) and units_of(FUEL)[unit].is_total)
        of_stocks = {name: shared[name] for name in shared if name != "counter" and (is_amount or name != "unit")}
        return [
            (section, name, rule.model_copy(update={k: v for k, v in keys.items() if k not in rule.model_fields_set}))
            for section, rules, keys in (
                ("main", self.main, shared),
                ("other", self.other or {}, shared),
                ("total", self.total, shared),
                ("cargo", self.cargo, shared),
                ("remaining", self.remaining, of_stocks),
            )
            for name, rule in rules.items()
        ]

    def meaning_of(self, word: str) -> Blend | None:
        """Of a word in a grade_column."""
        meant = (meaning for name, meaning in self.grades.items() if key(name) == key(word))
        return self.blend_of(meaning if isinstance(meaning := next(meant, None), str) else word)

    def blend_of(self, grade: str, *, may_be_blend: bool = True) -> Blend | None:
        """None if it is unknown. Figures that are given for a grade hold in every blend that has it."""
        own = self._own_grade(grade)
        if own and not own.blend:
            unlisted = (Component(grade),) if own.needs_no_grade else None
            return (blend := listed_blend(own.grade or grade) or unlisted) and own.applied_to(blend)
        if own:
            parts = [
                (self.blend_of(name, may_be_blend=False), share) for name, share in own.blend.items() if may_be_blend
            ]
            if not parts or any(blend is None for blend, _ in parts):
                return None
            return tuple(each._replace(share=each.share * share) for blend, share in parts for each in blend or ())
        return (listed := listed_blend(grade)) and tuple(
            figures.applied_to((each,))[0] if (figures := self._own_grade(each.grade)) else each for each in listed
        )

    def _own_grade(self, grade: str) -> OwnGrade | None:
        """Figures under "mgo" are those of "diesel" too, but figures under "MGO 7" are of that delivery only."""
        defined = {key(name): own for name, own in self.grades.items() if not isinstance(own, str)}
        listed = listed_blend(grade)
        alike = (own for name, own in defined.items() if name.isalpha() and listed and listed_blend(name) == listed)
        return defined.get(key(grade)) or next(alike, None)


class ReportRule(Section):
    steaming_hours: Name | None = Field(None, description="The column with the hours at sea, if period_h has all hours")
    type_column: Name | None = Field(None, description="The column with the kind of report")
    not_at_sea: Names = Field([], description="The kinds of report that are not a sea passage. * matches any text")
    port: Name | None = Field(None, description="The column with the port that the ship is in")
    from_port: Name | None = Field(None, description="The column with the last port, which a departure leaves")
    to_port: Name | None = Field(None, description="The column with the next port, which an arrival reaches")
    purpose: Name | None = Field(None, description="The column that says whether a call was for cargo work")
    last_row_counts: bool = Field(False, description="True if a report replaces one of the same time further up")

    @model_validator(mode="after")
    def _has_both(self) -> Self:
        for name in ("not_at_sea", "from_port", "to_port"):
            if getattr(self, name) and not self.type_column:
                raise ValueError(f"{name} needs type_column")
        return self

    def names(self) -> list[str | None]:
        return [self.steaming_hours, self.type_column, self.port, self.from_port, self.to_port, self.purpose]


def _answered_kinds(kinds: Any) -> list[Any]:
    return [_answered(kind) for kind in _listed(kinds)]


EVENT_DETAILS = ("cost", "note", *KIND_OF_DETAIL)


class EventRule(Section):
    kind: EventKind | None = Field(None, description="The kind of event of every row")
    kind_column: Name | None = Field(None, description="Or the column that says what was done")
    kinds: dict[str, Annotated[list[EventKind], BeforeValidator(_answered_kinds)]] = Field(
        {}, description="The events that each of its words means. * matches any text"
    )
    dates: dict[str, EventKind] = Field({}, description="Or the columns with the dates of each kind of event")
    details: dict[str, Name] = Field({}, description="The column of each detail, such as cost or coating")

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if [bool(self.kind), bool(self.kind_column), bool(self.dates)].count(True) > 1:
            raise ValueError("give only one of kind, kind_column and dates")
        for name in self.details.keys() - set(EVENT_DETAILS):
            raise ValueError(f"details.{name} is not a detail of an event{hint(name, EVENT_DETAILS)}")
        return self

    def names(self) -> list[str | None]:
        return [self.kind_column, *self.dates, *self.details.values()]


class TagRule(Section):
    tag: Names = Field([], description="The column that names the tag, or several to be joined")
    value: Name | None = Field(None, description="The column with the tag's value")
    unit: Name | None = Field(None, description="The column with its unit")
    quality: Name | None = Field(None, description="The column with its quality")
    good: Codes = Field([], description="The qualities that are usable")
    within_s: float | None = Field(
        None, ge=0, le=3600, description="Tags that follow each other sooner are one reading"
    )


class Columns(Section):
    stream: Literal["onboard", "ais", "weather"] | None = Field(None, description="What kind of readings these are")
    sheet: Names = Field([], description="The sheet or sheets of a workbook. * matches any text")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark")
    missing: Codes = Field([], description='Values that mean "not available" in any column')
    ship_column: Name | None = Field(None, description="The column with the ship's id, name, MMSI or IMO number")
    aliases: dict[str, Names] = Field({}, description="Other names that a column has in other files")
    ignore: Names = Field([], description="Columns that Fairhull must neither read by their names nor warn of")
    time: TimeRule = TimeRule()
    fields: FieldRules = Field({})
    fuel: FuelRule = FuelRule()
    reports: ReportRule = ReportRule()
    events: EventRule = EventRule()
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
            if section == "remaining" and column.unit and not _unit(FUEL, column.unit).is_total:
                raise ValueError(
                    f"fuel.remaining.{name}: the unit must be an amount such as t or m3, not {column.unit}"
                )
            if (
                field := {"main": FUEL, "cargo": CARGO_CO2}.get(section, CO2)
            ) in self.fields and section != "remaining":
                raise ValueError(f"fields.{field} and fuel.{section} both give {field}. Keep only one of them")
            if self.stream not in (None, "onboard"):
                raise ValueError(f"the {self.stream} stream has no fuel")
        if self.fuel.auxiliary_t_per_day is not None and self.fields.keys() & {FUEL, CO2}:
            raise ValueError(f"fuel.auxiliary_t_per_day cannot be used together with fields.{FUEL} or fields.{CO2}")
        if self.maps_values and (self.events.kind or self.events.dates):
            raise ValueError("events.kind and events.dates are for a list of events, which has no fields and no fuel")
        return self

    @property
    def maps_values(self) -> bool:
        return bool(self.fields or self.fuel.columns())

    @property
    def maps_events(self) -> bool:
        return bool(self.events.kind or self.events.kind_column or self.events.dates)

    @property
    def needs_previous_row(self) -> bool:
        rules = [rule for rules in self.fields.values() for rule in rules.choices]
        return any(rule.since_previous or rule.counter for rule in rules) or any(
            rule.counter or section == "remaining" for section, _, rule in self.fuel.columns()
        )

    def names(self) -> list[str]:
        """Every column that the file names."""
        of_fields = (
            name for rules in self.fields.values() for rule in rules.choices for name in (*rule.names(), rule.quality)
        )
        of_fuel = (
            name
            for _, title, rule in self.fuel.columns()
            for name in (title, rule.grade_column, rule.density, rule.sfoc, rule.bunkered)
        )
        of_rows = (self.ship_column, self.time.revised_at, *self.reports.names(), *self.events.names())
        aliases = (name for names in self.aliases.values() for name in names)
        names = (*self.time.columns, *of_rows, *of_fields, *of_fuel, *aliases)
        return [name for name in names if name and isinstance(name, str)]


def _check_rule(field: str, rule: ValueRule) -> None:
    if rule.east and rule.unit and is_direction(field):
        raise ValueError(f"fields.{field}: a direction from components needs no unit")
    _check_amount(f"fields.{field}", field, rule)
    if rule.unit and find_unit(field, rule.unit) == PERCENT and (rule.sum or rule.minus):
        raise ValueError(f"fields.{field}: per cent is of all main engines together, so write mean for their loads")
    for name, fields in _ONLY_FOR.items():
        if getattr(rule, name) and field not in fields:
            raise ValueError(f"fields.{field}: {name} is only for {' and '.join(fields) or 'the columns under [fuel]'}")
    if (rule.sum or rule.mean or rule.minus) and (field in POSITIONS or is_direction(field)):
        raise ValueError(f"fields.{field}: directions and positions cannot be added or averaged")


def _unit(field: str, spelling: str) -> Unit:
    return units_of(field)[find_unit(field, spelling) or ""]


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
    return parse_columns(Source(path, str(path)).text(), str(path), path.parent)


def parse_columns(text: str, name: str, folder: Path = Path()) -> Columns:
    """The files that it names are looked for in `folder`."""
    advice = ""
    try:
        return Columns.model_validate(tomllib.loads(text), context={"folder": folder})
    except tomllib.TOMLDecodeError as error:
        reason = f"it is not valid TOML: {error}"
        if re.search("[“”„‘’\xa0]", text):
            advice = "It has curly quotes or non-breaking spaces. Replace them with plain ones"
    except ValidationError as error:
        reason = _explain(error.errors()[0])
    except (RecursionError, ValueError):  # endless nesting, or a number of thousands of digits
        reason = "it is not a columns file"
    raise FileError(Place(name), Problem.COLUMNS_FILE, reason, advice)


def _explain(detail: ErrorDetails) -> str:
    place = ".".join(
        part for part in detail["loc"] if isinstance(part, str) and not re.match(r"float$|function-|OwnGrade$", part)
    )
    if detail["input"] == OPEN_QUESTION and detail["type"] != "value_error":
        return f"{place}: {UNANSWERED}"
    if detail["type"] == "value_error":
        message = detail["msg"].removeprefix("Value error, ")
        return f"{place}: {message}" if place else message
    if not detail["msg"].startswith("Input"):
        return f"{place}: {'unknown key' if detail['type'] == 'extra_forbidden' else detail['msg'].lower()}"
    wanted = "Input should be a table of keys" if detail["type"] == "model_type" else detail["msg"]
    return f"{place} is {detail['input']!r:.40}, but{wanted.removeprefix('Input')}"
