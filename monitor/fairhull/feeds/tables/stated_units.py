"""The units that a table states, in a column's name, its group or a row of units, held against those it is read in."""

import math
import re
from typing import NamedTuple

from fairhull.errors import FairhullError
from fairhull.feeds.column_rules import ValueRule
from fairhull.feeds.fields import FUEL, PERIOD
from fairhull.feeds.tables.column_names import BRACKETS
from fairhull.tabular import units
from fairhull.tabular.numbers import NOT_AVAILABLE
from fairhull.tabular.table import Table, key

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


def check_unit(table: Table, column: str, field: str, rule: ValueRule, *, has_period: bool) -> str | None:
    """Refuses a stated unit that is unknown or is not the rule's. Where the rule may still be right, it only warns."""
    mapped, doubt = rule.unit or units.own_unit(field), None
    for stated in () if rule.ignore_stated_unit else stated_units(table, column, field):
        if _agrees(field, stated, rule, mapped):
            continue
        unit = units.units_of(field).get(stated.unit or "")
        says = f"{table.name}, line {stated.line}: {table.full_title(column)!r} is in {_bare(stated.text)}"
        if unit and unit.is_total:
            advice = f'If it is the amount since the last report, write unit = "{stated.unit}" and give {PERIOD}'
            may_be_daily = field == FUEL and (stated.unit, rule.unit) == ("t", "t/day") and not has_period
            if rule.scale == 1 and not may_be_daily:
                raise FairhullError(f"{says}, which is a total and not a rate. {advice}{_density(unit)}")
            doubt = f"{says}, but is read as a rate. That is right only if all reports cover equal hours. {advice}"
        elif not _is_scaled_by_hand(field, stated, rule, mapped):
            raise FairhullError(f"{says}{_advice(field, stated, rule)}")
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


def _advice(field: str, stated: Statement, rule: ValueRule) -> str:
    names = units.units_of(field)
    if_wrong = "If the file is wrong, add ignore_stated_unit = true"
    if not stated.unit:
        return (
            f", which is not a known unit of {field}. In a --columns file, give one of {', '.join(names)}, or a scale "
            f"that converts it. {if_wrong}"
        )
    fix = f'unit = "{stated.unit}"{_density(names[stated.unit])}'
    if rule.unit:
        return f", but the columns file says {rule.unit}. Write {fix}. {if_wrong}"
    return f", which is not the unit of {field}. In a --columns file, write {fix}"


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
    return None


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
