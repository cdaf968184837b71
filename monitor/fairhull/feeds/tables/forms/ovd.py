"""DNV's Operational Vessel Data (OVD) log abstract, version 3, as the columns file that would describe it.

Hours, distance, fuel and work are totals since the previous row, and directions are counted from the bow.
"""

import re
from typing import Any

from fairhull.errors import FileWarning, Problem
from fairhull.feeds.columns import Columns, FieldRule
from fairhull.feeds.fields import CO2, FUEL, PERIOD
from fairhull.feeds.tables.titles import find_columns
from fairhull.tabular.numbers import is_blank
from fairhull.tabular.table import Table, key
from fairhull.tabular.units import find_unit, own_unit, units_of

NAME = "DNV OVD log abstract"
_TIME = ["date_utc", "time_utc"]
_OWN_NAMES = re.compile(
    r"time_since_previous_report|latitude_north_south|me_consumption_(hfo|mgo|lfo|mdo|lng)|me_fuel_bdn"
)
_GRADES = {name: name for name in ("hfo", "lfo", "mgo", "mdo", "lng", "lpgp", "lpgb")} | {
    "m": "methanol",
    "e": "ethanol",
}
_FUEL = re.compile(
    r"(?P<consumer>me|ae|boiler|inert_gas|igg|gcu|dpp|incinerator)_consumption"
    rf"(?:_(?P<grade>{'|'.join(_GRADES)}|o)|_bdn(?P<note>_\d))?"
)
# A row holds the time before its event, so a departure holds the stay in port.
_NOT_AT_SEA = [
    *("Departure*", "Arrival*", "BOSP", "BeginOfSeaPassage", "FAOP", "FullAheadOnPassage"),
    *("*Position Port", "Noon Port", "*River", "*Stoppage", "End Anchoring*", "End canal*"),
]
# Each field's columns and their unit, best first. A value of one moment serves only in a file that has no mean.
_MEANS = {
    PERIOD: [("time_since_previous_report", "h")],
    "sog_kn": [("distance", "nm"), ("average_speed_gps", "kn")],
    "stw_kn": [("distance_through_water", "nm"), ("average_speed_through_water", "kn")],
    "shaft_power_kw": [(r"me_\d_work", "kWh"), (r"me_\d_average_load", "kW")],
    "shaft_generator_kw": [(r"me_\d_shaft_gen_work", "kWh")],
    "shaft_rpm": [("average_propeller_speed", "rpm")],
    "draught_fore_m": [("draft_actual_fore", "m")],
    "draught_aft_m": [("draft_actual_aft", "m")],
    "heading_deg": [("true_heading", "deg")],
    "cog_deg": [("course", "deg")],
    "water_temp_c": [("temperature_water", "C")],
    "wind_speed_ms": [("wind_force_bft", "beaufort")],
    "wind_from_deg": [("wind_dir_degree", "deg"), ("wind_dir", "sector")],
    "wave_height_m": [("sea_state_force_douglas", "douglas")],
    "wave_from_deg": [("sea_state_dir_degree", "deg"), ("sea_state_dir", "sector")],
}
_MOMENTS = {"sog_kn": [("speed_gps", "kn")], "stw_kn": [("speed_through_water", "kn")]}
# Sources disagree on whether this wind is true or relative, and on which way the current is counted.
_OPEN = {
    "wind_force_kn": ("wind_speed_ms", 'wind_speed_ms = { column = "Wind_Force_Kn", unit = "kn" } if it is true wind'),
    "current_speed": ("current_speed_kn", "current_speed_kn and current_to_deg, if you know the direction convention"),
}


def is_ovd(table: Table) -> bool:
    return set(_TIME) <= set(table.keys) and any(map(_OWN_NAMES.fullmatch, table.keys))


def with_ovd(table: Table, given: Columns) -> tuple[Columns, list[FileWarning]]:
    """The form's description under the user's, and warnings of columns that only the user can explain."""
    ignored = {column for title in given.ignore for column in find_columns(table, title, given)}
    filled = [column for column in _filled(table) if column not in ignored]
    form = Columns.model_validate(_description(table, filled))
    fields = form.fields | {name: rule for name, rule in given.fields.items() if not _repeats(name, rule, form)}
    if given.fuel.columns() or FUEL in fields:
        fuel = given.fuel
    else:
        other = None if CO2 in fields else form.fuel.other
        fuel = form.fuel.model_copy(update={"grades": given.fuel.grades, "other": other})
    reports = given.reports if "reports" in given.model_fields_set else form.reports
    columns = given.model_copy(update={"fields": fields, "fuel": fuel, "reports": reports})
    return columns, [
        FileWarning(
            table.place(column),
            Problem.UNREAD_COLUMN,
            f"{table.titles[column]} is not read, because the OVD form does not define it clearly",
            f"In a columns file, give {advice}",
        )
        for column, (field, advice) in _OPEN.items()
        if column in filled and field not in fields and column not in map(key, given.names())
    ]


def _filled(table: Table) -> list[str]:
    """The form has hundreds of columns, of which a ship uses few."""
    filled: set[str] = set()
    for rows in table.chunks():
        filled.update(column for column in set(table.keys) - filled if not is_blank(rows.cells[column]).all())
    return [column for column in table.keys if column in filled]


def _description(table: Table, filled: list[str]) -> dict[str, Any]:
    fields: dict[str, dict[str, Any]] = {}
    for field, means in _MEANS.items():
        if rules := _rules(field, means, filled) or _rules(field, _MOMENTS.get(field, []), filled):
            fields[field] = rules[0] | ({"otherwise": rules[1]} if rules[1:] else {})
    if "wave_height_m" in fields and "swell_force" in filled:
        fields["wave_height_m"]["swell"] = "swell_force"
    power = fields.get("shaft_power_kw", {})
    if power.get("unit") == "kWh":  # an engine's work includes that of its shaft generator
        power["minus"] = [column for column in filled if re.fullmatch(r"me_\d_shaft_gen_work", column)]
    for field, name, sides in (("lat", "latitude", "north_south"), ("lon", "longitude", "east_west")):
        parts = {"column": f"{name}_degree", "minutes": f"{name}_minutes", "hemisphere": f"{name}_{sides}"}
        if parts["column"] in filled:
            fields[field] = {part: column for part, column in parts.items() if column in filled}
    fuel = _fuel(table, filled)
    if fuel or any(units_of(name)[rule.get("unit", "deg")].is_total for name, rule in fields.items()):
        fields.setdefault(PERIOD, {"since_previous": True})
    reports: dict[str, Any] = {"type_column": "event", "not_at_sea": _NOT_AT_SEA} if "event" in filled else {}
    reports |= {"steaming_hours": "time_elapsed_sailing"} if "time_elapsed_sailing" in filled else {}
    return {"fields": fields, "fuel": fuel, "reports": reports if PERIOD in fields else {}}


def _rules(field: str, choices: list[tuple[str, str]], filled: list[str]) -> list[dict[str, Any]]:
    rules = []
    for pattern, unit in choices:
        if found := [column for column in filled if re.fullmatch(pattern, column)]:
            origin = {"sum": found} if found[1:] else {"column": found[0]}
            rules.append(origin | {"unit": unit, "from_bow": field.endswith("_from_deg")})
    return rules


def _fuel(table: Table, filled: list[str]) -> dict[str, Any]:
    """Fuel is given by grade or by delivery note, whose grade is in another file. The two are never added."""
    sections: dict[str, dict[str, Any]] = {"main": {}, "other": {}}
    found = [name for name in map(_FUEL.fullmatch, filled) if name]
    by_grade = {name["consumer"] for name in found if name["grade"]}
    for name in found:
        rule: dict[str, Any] = {"grade": _GRADES.get(name["grade"], "own")}
        note = f"{name[0]}_type" if name["grade"] else f"{name['consumer']}_fuel_bdn{name['note'] or ''}"
        if name["grade"] not in _GRADES and note in table.keys:
            rule["grade_column"] = note
        rule["fallback"] = not name["grade"] and name["consumer"] in by_grade
        sections["main" if name["consumer"] == "me" else "other"][name[0]] = rule
    if not sections["main"]:
        return {}
    return {"unit": "t"} | {section: rules for section, rules in sections.items() if rules}


def _repeats(field: str, rule: FieldRule, form: Columns) -> bool:
    """Whether the rule only names a column that the form reads more fully, as the degrees of a position."""
    own = form.fields.get(field)
    columns = list(form.fuel.main) if field == FUEL else own.operands if own else []
    usual = (None, own_unit(field), "t" if field == FUEL else own and own.unit)
    is_bare = (
        rule.model_fields_set <= {"column", "sum", "unit"} and (rule.unit and find_unit(field, rule.unit)) in usual
    )
    return is_bare and set(map(key, rule.operands)) <= set(columns)
