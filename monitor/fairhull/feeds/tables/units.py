"""Which unit a column is in: the one that the table states, and the one that its values suggest.

A stated unit that differs from the columns file's refuses the table. Odd values only warn, and change nothing: only the
user knows what the logger wrote.
"""

import math
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
import polars as pl

from fairhull.errors import FileError, FileWarning, Place, Problem
from fairhull.feeds.columns import ValueRule
from fairhull.feeds.fields import DRAUGHTS, FUEL, PERIOD, POWER
from fairhull.feeds.tables.titles import BRACKETS
from fairhull.intake.rules import limits
from fairhull.messages import READING_FIELDS, is_direction
from fairhull.tabular import units
from fairhull.tabular.numbers import NOT_AVAILABLE
from fairhull.tabular.table import Table, key
from fairhull_core.fuel import FUELS

if TYPE_CHECKING:
    from fairhull.fleet import Fleet, Ship

# What stands in brackets or in a row of units without being a unit.
_REMARK = re.compile(
    r"\d*|[a-z]|ps|sb|stbd?|starboard|port|fwd|fore|aft|mid|avg|ave|average|mean|m(in|ax)|true|rel|abs|me\d?|gps|log"
    r"|raw|calc|total|spot|smp|n_s|e_w|n_a|lt|utc|obs|in|unitless|dimensionless"
)
_NOTATIONS_OF = {
    "deg": (units.DEGREES_MINUTES, units.NMEA_MINUTES, units.FULL_CIRCLE),
    "h": (units.HOURS_MINUTES,),
}
_HORSEPOWER = re.compile(r"(^|_)[bs]?hp$")

_SAMPLE_ROWS = 1000
_ROWS_BETWEEN_CHECKS = 60_000
_ENOUGH_ROWS = 20
_ADMIRALTY_COEFFICIENT = 500  # t^(2/3) kn^3 / kW; merchant ships lie between 350 and 700
_USUAL_FUEL_G_KWH = 190
_USUAL_CODES = [999.9, 8888.0, 9999.0, 32767.0, 32768.0, 65535.0, 99999.0]
_OUT_OF_RANGE_UNITS = {"lat": units.NMEA_MINUTES, "rudder_deg": units.FULL_CIRCLE}

_Finding = tuple[str, str]  # the field, and what is odd about it


class Statement(NamedTuple):
    line: int
    text: str
    unit: str | None
    """Its name, if the field has such a unit."""


def stated_units(table: Table, column: str, field: str) -> list[Statement]:
    """A column with the field's own name states nothing by it: a columns file is how such a unit is corrected."""
    texts = [(note.line, note.text) for note in table.units.get(column, ()) if _may_be_unit(field, note.text)]
    if column.replace("_", "") != field.replace("_", ""):
        for title in (table.titles[column], table.groups.get(column, "")):
            if text := _in_title(field, title, is_group=title != table.titles[column]):
                texts.append((table.header_line, text))
                break
    return [Statement(line, text, units.find_unit(field, _bare(text))) for line, text in texts]


def check_unit(table: Table, column: str, field: str, rule: ValueRule, *, has_period: bool) -> FileWarning | None:
    """Refuses a stated unit that is unknown or is not the rule's. Where the rule may still be right, it only warns."""
    mapped, doubt = rule.unit or units.own_unit(field), None
    for stated in () if rule.ignore_stated_unit else stated_units(table, column, field):
        if _agrees(field, stated, rule, mapped):
            continue
        unit = units.units_of(field).get(stated.unit or "")
        place = table.place(column, stated.line)
        says = f"{table.full_title(column)!r} is in {_bare(stated.text)}"
        if unit and unit.is_total:
            advice = f'If it is the amount since the last report, write unit = "{stated.unit}" and give {PERIOD}'
            may_be_daily = field == FUEL and (stated.unit, rule.unit) == ("t", "t/day") and not has_period
            if rule.scale == 1 and not may_be_daily:
                raise FileError(
                    place, Problem.UNIT, f"{says}, which is a total and not a rate", advice + _density(unit)
                )
            reason = f"{says}, but is read as a rate. That is right only if all reports cover equal hours"
            doubt = FileWarning(place, Problem.UNIT, reason, advice)
        elif not _is_scaled_by_hand(field, stated, rule, mapped):
            conflict, advice = _conflict(field, stated, rule)
            raise FileError(place, Problem.UNIT, f"{says}, {conflict}", advice)
    return doubt


def _agrees(field: str, stated: Statement, rule: ValueRule, mapped: str) -> bool:
    if stated.unit:
        return mapped in (stated.unit, *_NOTATIONS_OF.get(stated.unit, ()))
    plain = units.plain_spelling(stated.text)
    if _HORSEPOWER.search(plain):
        return mapped.endswith("_hp")
    if plain == "deg" or re.fullmatch(r"(deg|d+)_?m+(in)?(_.*)?", plain):  # of temperature, or dd°mm.m'
        return field.endswith(("_c", "lat", "lon"))
    # Whoever names the unit has explained a word that we do not know, such as one in another language.
    return bool(rule.unit) and not _looks_like_unit(stated.text)


def _is_scaled_by_hand(field: str, stated: Statement, rule: ValueRule, mapped: str) -> bool:
    linear = units.linear_units(field)
    if stated.unit in linear and mapped in linear:
        factor = rule.scale * linear[mapped].factor
        return rule.scale != 1 and math.isclose(factor, linear[stated.unit or ""].factor, rel_tol=0.01)
    return rule.scale != 1


def _conflict(field: str, stated: Statement, rule: ValueRule) -> tuple[str, str]:
    """What is wrong with the stated unit, and what to do."""
    names = units.units_of(field)
    if_wrong = "If the file is wrong, add ignore_stated_unit = true"
    if not stated.unit:
        advice = f"In a --columns file, give one of {', '.join(names)}, or a scale that converts it. {if_wrong}"
        return f"which is not a known unit of {field}", advice
    fix = f'unit = "{stated.unit}"{_density(names[stated.unit])}'
    if rule.unit:
        return f"but the columns file says {rule.unit}", f"Write {fix}. {if_wrong}"
    return f"which is not the unit of {field}", f"In a --columns file, write {fix}"


def _density(unit: units.Unit) -> str:
    return ", and a density such as density = 0.85 (kg/l)" if unit.is_volume else ""


def _in_title(field: str, title: str, *, is_group: bool) -> str | None:
    """A unit in brackets, or one with which the name ends, as in "Power (MW)" or "speed_km_h"."""
    brackets = [part for part in BRACKETS.finditer(title) if not _is_side(part[1], field)]
    for part in brackets:
        for text in (part[1], *re.split("[,;]", part[1])):
            if units.find_unit(field, text):
                return text.strip()
    for part in () if is_group else brackets:  # a group's unit need not be that of all its columns
        if _may_be_unit(field, part[1]) and (part[0][0] == "[" or _looks_like_unit(part[1])):
            return part[1].strip()
    words = re.findall(r"[^\W_]+[\W_]*", BRACKETS.sub("", title))
    for start in range(1, len(words)):
        ending = "".join(words[start:]).strip()
        if _is_side(ending, field):
            break
        is_compound = bool(re.fullmatch(r"\w+/\w+", ending)) and not _REMARK.fullmatch(key(ending))
        is_horsepower = field.endswith("_kw") and key(ending) in ("hp", "bhp", "shp")
        if units.find_unit(field, ending) or is_horsepower or (is_compound and units.is_unit(ending)):
            return ending
    return units.PERCENT if field == POWER and "%" in title and not is_group else None


def _is_side(text: str, field: str) -> bool:
    """Port side, starboard, left, main engine 3, the least value: no unit, though one is so spelled."""
    text = text.strip()
    is_least = key(text) == "min" and field != PERIOD
    return text in ("PS", "S", "L", "M3", "LT") or is_least or key(text) in ("revs", "revolutions", "revolution", "rev")


def _bare(text: str) -> str:
    return text.strip("()[]{} ")


def _may_be_unit(field: str, text: str) -> bool:
    if units.find_unit(field, text) or text.strip() == "%":
        return True
    return _bare(text).lower() not in NOT_AVAILABLE and not _REMARK.fullmatch(key(text))


def _looks_like_unit(text: str) -> bool:
    over, _, under = text.partition("/")
    return units.is_unit(text) or bool(under and text.isascii() and (units.is_unit(over) or units.is_unit(under)))


class UnitChecker:
    """Warns once for each field of a file."""

    def __init__(self, place_of: Callable[[str], Place], fleet: "Fleet") -> None:
        self._place_of, self._fleet = place_of, fleet
        self._warned: set[str] = set()
        self._rows_to_pass = 0

    def check(self, rows: pl.DataFrame) -> list[FileWarning]:
        self._rows_to_pass -= len(rows)
        if self._rows_to_pass > 0:
            return []
        self._rows_to_pass = _ROWS_BETWEEN_CHECKS
        sample = rows.gather_every(len(rows) // _SAMPLE_ROWS + 1).select(
            "ship", *(field for field in READING_FIELDS if field in rows.columns)
        )
        warnings = []
        for field, finding in self._findings(sample):
            if field not in self._warned:
                self._warned.add(field)
                advice = "If so, correct it in a --columns file"
                warnings.append(FileWarning(self._place_of(field), Problem.UNIT, f"{field} {finding}", advice))
        return warnings

    def _findings(self, rows: pl.DataFrame) -> Iterator[_Finding]:
        ships = [self._fleet.ships[ship] for ship in rows["ship"].unique() if ship in self._fleet.ships]
        sized = rows.join(_sizes(ships), on="ship")
        for check in (_draught, _speed, _power_against_torque, _power_against_size, _fuel, _co2, _torque_at_rest):
            yield from check(sized)
        for check in (_codes, _out_of_range, *((_radians, _minutes) if len(rows) >= _ENOUGH_ROWS else ())):
            yield from check(rows)


def _sizes(ships: list["Ship"]) -> pl.DataFrame:
    """The displacement is rough, with a block coefficient of 0.7: it has to tell factors of ten only."""
    return pl.DataFrame(
        [
            (
                ship.id,
                ship.design_draught_m,
                ship.service_speed_kn,
                0.7 * ship.lpp_m * ship.beam_m * ship.design_draught_m,
            )
            for ship in ships
        ],
        {"ship": pl.String, "design_m": pl.Float64, "service_kn": pl.Float64, "tonnes": pl.Float64},
        orient="row",
    )


def _median(rows: pl.DataFrame, value: pl.Expr, where: pl.Expr | bool = True, least: int = 1) -> float:
    """NaN, which fails every comparison, if a column is absent or too few rows count."""
    needed = value.meta.root_names() + (where.meta.root_names() if isinstance(where, pl.Expr) else [])
    if len(rows) < least or not set(needed) <= set(rows.columns):
        return math.nan
    values = rows.select(pl.when(where).then(value)).to_series().to_numpy()
    values = values[np.isfinite(values)]
    return float(np.median(values)) if len(values) >= least else math.nan


def _likeliest(field: str, ratio: float) -> str:
    """The unit in which a right value would look `ratio` times too large."""
    linear = units.linear_units(field)
    return min(linear, key=lambda name: abs(math.log(ratio * linear[name].factor)))


def _draught(rows: pl.DataFrame) -> Iterator[_Finding]:
    for field in DRAUGHTS:
        ratio = _median(rows, pl.col(field) / pl.col("design_m"))
        if ratio > 1.5:
            yield field, f"is about {ratio:.1f} times the design draught. Is it in {_likeliest(field, ratio / 0.85)}?"


def _speed(rows: pl.DataFrame) -> Iterator[_Finding]:
    for field in ("stw_kn", "sog_kn"):
        ratio = _median(rows, pl.col(field) / pl.col("service_kn"), pl.col(field) > 3)
        if ratio > 1.4:
            yield field, f"is about {ratio:.1f} times the service speed. Is it in {_likeliest(field, ratio / 0.9)}?"
    ratio = _median(rows, pl.col("stw_kn") / pl.col("sog_kn"), pl.col("sog_kn") > 5, _ENOUGH_ROWS)
    if 0.48 < ratio < 0.56 or 1.8 < ratio < 2.05:
        yield "stw_kn", f"is about {ratio:.2f} times sog_kn. Is one of them in m/s or km/h?"


def _power_against_torque(rows: pl.DataFrame) -> Iterator[_Finding]:
    from_torque_kw = pl.col("shaft_torque_knm") * pl.col("shaft_rpm") * math.pi / 30
    ratio = _median(rows, pl.col("shaft_power_kw") / from_torque_kw, pl.col("shaft_rpm") > 20)
    if ratio > 1.2 or 0 < ratio < 0.8:
        if 0.45 < ratio < 0.55 or 1.8 < ratio < 2.2:
            question = "Does one of them cover only one of two shafts?"
        else:
            unit = _likeliest("shaft_power_kw", ratio)
            question = f"Is {'the power in ' + unit + ', or ' if unit != 'kW' else ''}the torque not in kNm?"
        yield "shaft_power_kw", f"is about {ratio:.3g} times what torque and rpm give. {question}"


def _power_against_size(rows: pl.DataFrame) -> Iterator[_Finding]:
    for speed in (pl.col("stw_kn"), pl.col("sog_kn")):
        usual_kw = pl.col("tonnes") ** (2 / 3) * speed**3 / _ADMIRALTY_COEFFICIENT
        ratio = _median(rows, pl.col("shaft_power_kw") / usual_kw, speed > pl.col("service_kn") / 2)
        if ratio > 30 or 0 < ratio < 1 / 30:
            size, unit = ("large", "W") if ratio > 1 else ("small", "MW")
            yield "shaft_power_kw", f"is far too {size} for this ship at this speed. Is it in {unit}?"


def _fuel(rows: pl.DataFrame) -> Iterator[_Finding]:
    usual_t_per_day = pl.col("shaft_power_kw") * _USUAL_FUEL_G_KWH * 24 / 1e6
    ratio = _median(rows, pl.col("fuel_t_per_day") / usual_t_per_day, pl.col("shaft_power_kw") > 100)
    if ratio > 5 or 0 < ratio < 1 / 5:
        unit = _likeliest("fuel_t_per_day", ratio)
        yield "fuel_t_per_day", f"is about {ratio:.3g} times the usual fuel for that power. Is it in {unit}?"


def _co2(rows: pl.DataFrame) -> Iterator[_Finding]:
    """Generators' fuel that is taken for the whole ship's would give a rating that is far too good."""
    speed = pl.col("sog_kn")
    usual_kw = pl.col("tonnes") ** (2 / 3) * speed**3 / _ADMIRALTY_COEFFICIENT
    usual_t_per_day = usual_kw * _USUAL_FUEL_G_KWH * 24 / 1e6 * FUELS["heavy_fuel_oil"][0]
    ratio = _median(rows, pl.col("co2_t_per_day") / usual_t_per_day, speed > pl.col("service_kn") / 2)
    if ratio < 1 / 3 and FUEL not in rows.columns:
        yield "co2_t_per_day", "is too little to drive this ship at this speed. Is the main engines' fuel missing?"


def _torque_at_rest(rows: pl.DataFrame) -> Iterator[_Finding]:
    torque, rpm = pl.col("shaft_torque_knm"), pl.col("shaft_rpm")
    at_rest = _median(rows, torque, rpm.abs() < 0.5, _ENOUGH_ROWS)
    if abs(at_rest) > 0.01 * _median(rows, torque.abs(), (rpm > 20) & (rpm > 0.9 * rpm.max())):
        yield "shaft_torque_knm", f"is {at_rest:.3g} with the shaft stopped. Does it need an offset of {-at_rest:.3g}?"


def _codes(rows: pl.DataFrame) -> Iterator[_Finding]:
    for field in rows.columns[1:]:
        values = rows[field].to_numpy()
        coded = values[np.isin(abs(values), _USUAL_CODES)]
        if len(coded) > max(2, len(rows) / 100):
            yield field, f'is often {coded[0]:g}. Does that mean "not available"?'


def _out_of_range(rows: pl.DataFrame) -> Iterator[_Finding]:
    for field in rows.columns[1:]:
        low, high = limits(field)
        values = rows[field]
        is_inside = (values.to_numpy() >= low) & (values.to_numpy() <= high)
        if values.count() - is_inside.sum() <= values.count() / 3:
            continue
        typical = cast(float, values.filter(pl.Series(~is_inside)).quantile(0.5))
        fitting = (
            name
            for name, unit in units.linear_units(field).items()
            if low <= typical * unit.factor + unit.offset <= high
        )
        unit = _OUT_OF_RANGE_UNITS.get(field) or next(fitting, None)
        if field == "lon":
            unit = units.FULL_CIRCLE if 0 < typical <= 360 else units.NMEA_MINUTES
        elif is_direction(field):
            unit = None
        yield field, f"is often out of range, for example {typical:g}. Is it in {unit or 'another unit'}?"


def _radians(rows: pl.DataFrame) -> Iterator[_Finding]:
    angles = [rows[field].drop_nulls() for field in rows.columns if is_direction(field)]
    angles = [values for values in angles if values.n_unique() >= _ENOUGH_ROWS]
    if all((values.abs() <= math.tau).all() for values in angles):  # one alone may be a ship that steers north
        for values in angles:
            yield values.name, "is never above 6.28. Is it in rad?"


def _minutes(rows: pl.DataFrame) -> Iterator[_Finding]:
    for field in {"lat", "lon"}.intersection(rows.columns):
        size = rows[field].drop_nulls().abs().unique()
        tenths = (size * 10 + 1e-9).floor()
        if (size % 1 <= 0.6001).all() and tenths.n_unique() >= 9 and len(size) >= 2 * _ENOUGH_ROWS:
            yield field, f"never has a fraction above .60. Is it in {units.DEGREES_MINUTES}?"
