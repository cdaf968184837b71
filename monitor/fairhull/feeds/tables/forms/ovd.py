"""DNV's Operational Vessel Data (OVD), as the columns file that would describe its log abstract.

It follows DNV's interface description 3.5, with the purposes of calls and the biofuel figures of 3.13. Hours, distance,
fuel and work are totals since the previous row, and directions are counted from the bow.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import polars as pl
from pydantic import ValidationError

from fairhull.errors import FileWarning, Problem
from fairhull.feeds.columns import Columns, FieldRule, FuelRule, OwnGrade
from fairhull.feeds.fields import CO2, FUEL, OFF_PASSAGE, PERIOD, POWER
from fairhull.feeds.fuel_grades import OWN
from fairhull.feeds.tables.titles import find_columns
from fairhull.tabular.numbers import NumberReader, is_blank, tidy
from fairhull.tabular.table import LINE, Table, key
from fairhull.tabular.units import PERCENT, find_unit, own_unit, units_of
from fairhull_core.fuel import OVD_CODES

NAME, BUNKER_REPORT = "DNV OVD log abstract", "DNV OVD bunker report"
_TIME = ["date_utc", "time_utc"]
_OWN_NAMES = re.compile(
    r"time_since_previous_report|latitude_north_south|(me|ae)_consumption_(hfo|mgo|lfo|mdo|lng)|(me|ae)_fuel_bdn"
)
_GRADES = OVD_CODES | {"lpg": "propane", "methanol": "methanol", "ethanol": "ethanol"}
# Each consumer, and the machines whose fuel by grade is reported with it.
_CONSUMERS = {"me": "me", "ae": "ae", "boiler": "boiler", "inert_gas": "inert_gas", "igg": "inert_gas"}
_CONSUMERS |= {"gcu": "inert_gas", "dpp": "dpp", "incinerator": "incinerator", "total": "total"}
_FUEL = re.compile(
    rf"(?P<consumer>{'|'.join(_CONSUMERS)})(?P<machine>_\d)?_consumption"
    rf"(?:_(?P<grade>{'|'.join(_GRADES)}|o)|_bdn(?P<note>_\d))?"
)
_CARGO_FUEL = re.compile(rf"(?P<use>cargo_heating|dpp_cargo_pump)_consumption_(?:(?P<grade>{'|'.join(_GRADES)}|o)|bdn)")
# A row holds the time before its event, so a departure holds the stay in port.
_NOT_AT_SEA = [
    *("Departure*", "Arrival*", "BOSP", "SOSP", "BeginOfSeaPassage", "FAOP", "FullAheadOnPassage"),
    *("*Position Port", "Noon Port", "*River", "*Stoppage", "End Anchoring*", "End canal*"),
]
_CLEANINGS = {
    "Full hull cleaning": "hull_cleaning",
    "Partial hull cleaning": "hull_cleaning",
    "Propeller cleaning": "propeller_polish",
    "Application of new coating": "dry_dock",
}
# Each field's columns and their unit, best first. A value of one moment serves only in a file that has no mean.
_MEANS = {
    PERIOD: [("time_since_previous_report", "h")],
    OFF_PASSAGE: [("time_elapsed_(anchoring|drifting|maneuvering|dp|waiting|loading_unloading|ice)", "h")],
    "sog_kn": [("distance", "nm"), ("average_speed_gps", "kn")],
    "stw_kn": [("distance_through_water", "nm"), ("average_speed_through_water", "kn")],
    POWER: [(r"me_\d_work", "kWh"), (r"me_\d_average_load", "kW"), (r"me_\d_average_load_percentage", PERCENT)],
    "shaft_generator_kw": [(r"me_\d_shaft_gen_work", "kWh")],
    "shaft_rpm": [("average_propeller_speed", "rpm")],
    "draught_fore_m": [("draft_actual_fore", "m")],
    "draught_aft_m": [("draft_actual_aft", "m")],
    "heading_deg": [("true_heading", "deg")],
    "cog_deg": [("course", "deg")],
    "water_temp_c": [("temperature_water", "C")],
    "wind_speed_ms": [("wind_force_kn", "kn"), ("wind_force_bft", "beaufort")],
    "wind_from_deg": [("wind_dir_degree", "deg"), ("wind_dir", "sector")],
    "wave_height_m": [("sea_state_force_douglas", "douglas")],
    "wave_from_deg": [("sea_state_dir_degree", "deg"), ("sea_state_dir", "sector")],
    "current_speed_kn": [("current_speed", "kn")],
    "current_to_deg": [("current_dir_degree", "deg"), ("current_dir", "sector")],
}
_MOMENTS = {"sog_kn": [("speed_gps", "kn")], "stw_kn": [("speed_through_water", "kn")]}
# The form defines these as plans, as parts of what is counted elsewhere, or as running hours, so nothing is lost.
_NOT_NEEDED = re.compile(
    r".*(running_(hours|time)|projected|_current_consumption|fuel_bdn|_emissions_|shore_side|activity|oil_).*"
    r"|dp_consumption.*|event_id|period_event_type|rob_fuel_total|duration_fresh_water"
    r"|intended_speed.*|.*consumption_o_type"
)
_MORE_POWER = re.compile(r"me_\d_((average_)?load(_percentage)?|shaft_gen_power)")

# DNV's workbook "CSV file converter" has the same columns under a header of three rows.
_IN_WORKBOOK = {
    "date": "date_utc",
    "time": "time_utc",
    "voyage_(from|to)(_double.*)?": r"voyage_\1",
    "position_(l[a-z]+itude_.*)": r"\1",
    "event(_departure.*)?": "event",
    "time_elapsed_since_previous.*": "time_since_previous_report",
    "time_elapsed_time_at_anchor": "time_elapsed_anchoring",
    "time_elapsed_dynamic_positioning": "time_elapsed_dp",
    "time_elapsed_navigating_in_ice": "time_elapsed_ice",
    "distance_sailed(_over_ground)?": "distance",
    "(consumption|machinery)_(.*)": r"\2",
    "main_engines_(.*)": r"me_\1",
    "aux_engines_(.*)": r"ae_\1",
    "(boiler|incinerator)s_(.*)": r"\1_\2",
    "inert_gas_generators_(.*)": r"inert_gas_\1",
    "total_fuel_(.*)": r"total_\1",
    "while_in_(.*)": r"\1",
    "dpp_cargo_pumps_(.*)": r"dpp_cargo_pump_\1",
    "reefer_container_(.*)": r"reefer_\1",
    "heating_(discharge_pump_.*)": r"\1",
    "(.*_consumption)_other_fuel_consumption": r"\1_o",
    "(.*_consumption)_other_fuel_type": r"\1_o_type",
    "rob_remaining_on_board_other_fuel(_type)?": r"o_rob\1",
    "rob_remaining_on_board_(.*)": r"\1_rob",
    "bunker_delivery_note_number.*": "bdn_number",
    "(fuel_type|mass|lower_heating_value)_.*": r"\1",
    "tank_to_wake_co2.*": "ttw_co2_cf",
}
_FIGURES = {
    "lcv_mj_kg": ("lower_heating_value", "eu_lower_calorific_value"),
    "co2_t_per_t": ("ttw_co2_cf",),
    "wtt_g_mj": ("eu_ghg_intensity", "imo_ghg_intensity"),
    "mass_t": ("mass",),
}


def is_ovd(table: Table) -> bool:
    names = _names(table)
    return set(_TIME) <= names.keys() and any(map(_OWN_NAMES.fullmatch, names))


def is_bunker_report(table: Table) -> bool:
    return {"bdn_number", "fuel_type"} <= _names(table).keys() and not is_ovd(table)


def with_ovd(
    table: Table, given: Columns, notes: Callable[[], dict[str, OwnGrade]]
) -> tuple[Columns, list[FileWarning]]:
    """The form's description under the user's."""
    abstract = _Abstract(table, {column for title in given.ignore for column in find_columns(table, title, given)})
    form = Columns.model_validate(abstract.description())
    fields = form.fields | {name: rule for name, rule in given.fields.items() if not _repeats(name, rule, form)}
    fuel = given.fuel if given.fuel.columns() or FUEL in fields else _fuel_under(form.fuel, given.fuel, CO2 in fields)
    if any("bdn" in key(rule.grade_column or "") for *_, rule in fuel.columns()):
        named = set(map(key, fuel.grades))
        delivered = {number: grade for number, grade in notes().items() if key(number) not in named}
        fuel = fuel.model_copy(update={"grades": delivered | fuel.grades})
    own_reports = {name: getattr(given.reports, name) for name in given.reports.model_fields_set}
    time = {} if given.time.columns else {name: getattr(form.time, name) for name in form.time.model_fields_set}
    columns = given.model_copy(
        update={
            "time": given.time.model_copy(update=time),
            "fields": fields,
            "fuel": fuel,
            "reports": form.reports.model_copy(update=own_reports),
            "events": given.events if given.maps_events else form.events,
            "ignore": [*given.ignore, *form.ignore],
        }
    )
    if not fuel.total or fuel.main or FUEL in fields or fuel.auxiliary_t_per_day is not None or given.fuel.columns():
        return columns, []
    reason = "it gives no fuel for main engines, so its fuel is taken as the whole ship's, as on a diesel-electric ship"
    advice = "" if POWER in fields else "To judge the hull by it, give [fuel] auxiliary_t_per_day in a columns file"
    return columns, [FileWarning(table.place(), Problem.ASSUMED_VALUE, reason, advice)]


def delivery_notes(tables: Iterable[Table]) -> dict[str, OwnGrade]:
    """The fuel of each note in the bunker reports among these tables. A number that is used for two fuels has none."""
    rows = [row for table in tables if is_bunker_report(table) for row in _deliveries(table)]
    found: dict[str, list[OwnGrade]] = {}
    for row in rows:
        parts = [part for part in rows if part.get("used_by_bdn") == row["bdn_number"] and (part["mass_t"] or 0) > 0]
        keys = {"grade": row["fuel_type"]} | {name: row[name] for name in _FIGURES if name != "mass_t"}
        if key(row["fuel_type"]) == "blend" and parts:
            keys = {
                "blend": {part["bdn_number"]: part["mass_t"] / sum(each["mass_t"] for each in parts) for part in parts}
            }
        with suppress(ValidationError):  # the note stays unknown, which a log abstract that names it warns of
            found.setdefault(row["bdn_number"], []).append(OwnGrade.model_validate(keys))
    return {number: grades[0] for number, grades in found.items() if grades and grades.count(grades[0]) == len(grades)}


def _deliveries(table: Table) -> Iterator[dict[str, Any]]:
    names, numbers = _names(table), NumberReader(table)
    for cells, _ in table.chunks():
        cells = cells.filter(~is_blank(cells[names["bdn_number"]]), ~is_blank(cells[names["fuel_type"]]))
        texts = (
            tidy(cells[names[name]]).alias(name) for name in ("bdn_number", "fuel_type", "used_by_bdn") if name in names
        )
        given = {figure: [names[name] for name in choices if name in names] for figure, choices in _FIGURES.items()}
        values = cells.with_columns(numbers.read(cells, (column for columns in given.values() for column in columns)))
        figures = {figure: pl.coalesce(*columns, pl.lit(None, pl.Float64)) for figure, columns in given.items()}
        yield from values.select(*texts, **figures).iter_rows(named=True)


def _names(table: Table) -> dict[str, str]:
    """Each column's key, by its name in the interface description."""
    names = {column: column for column in table.keys}
    if not any(re.match("since_previous_event_report|bunker_delivery_note_number", column) for column in names):
        return names
    for column in names:
        names[column] = key(table.full_title(column))
        for pattern, name in _IN_WORKBOOK.items():
            names[column] = re.sub(f"^(?:{pattern})$", name, names[column])
    return {name: column for column, name in names.items()}


class _Abstract:
    """The form has hundreds of columns, of which a ship fills few. Only those are described."""

    def __init__(self, table: Table, ignored: set[str]) -> None:
        self._names = {name: column for name, column in _names(table).items() if column not in ignored}
        self._is_workbook = "time_utc" not in table.titles
        filled: set[str] = set()
        self._above_zero: set[str] = set()
        for cells, _ in table.chunks():
            cells = cells.filter(~pl.col(LINE).is_in(table.note_lines))
            for name, column in self._names.items():
                if name not in self._above_zero and not (is_empty := is_blank(cells[column])).all():
                    filled.add(name)
                    self._above_zero.update([name] * cells[column].filter(~is_empty).str.contains("[1-9]").any())
        self._filled = [name for name in self._names if name in filled]

    def description(self) -> dict[str, Any]:
        fields, fuel = self._fields(), self._fuel()
        if fuel or any(units_of(name)[rule.get("unit", "deg")].is_total for name, rule in fields.items()):
            fields.setdefault(PERIOD, {"since_previous": True})
        reports = self._parts(steaming_hours="time_elapsed_sailing") if PERIOD in fields else {}
        if "event" in self._filled:
            reports |= self._parts(
                type_column="event", from_port="voyage_from", to_port="voyage_to", purpose="purposes_of_call"
            )
            reports["not_at_sea"] = _NOT_AT_SEA
        events = self._parts(kind_column="cleaning_event")
        events |= {"kinds": _CLEANINGS, "details": {"note": events["kind_column"]}} if events else {}
        is_spare = re.compile(f"{_NOT_NEEDED.pattern}|{_MORE_POWER.pattern}") if POWER in fields else _NOT_NEEDED
        return {
            "time": {"columns": [self._names[name] for name in _TIME], "zone": "UTC"} if self._is_workbook else {},
            "fields": fields,
            "fuel": fuel,
            "reports": reports | {"last_row_counts": True},
            "events": events,
            "ignore": [self._names[name] for name in self._filled if is_spare.fullmatch(name) or name.endswith("_rob")],
        }

    def _columns(self, pattern: str) -> list[str]:
        return [self._names[name] for name in self._filled if re.fullmatch(pattern, name)]

    def _parts(self, **names: str) -> dict[str, Any]:
        return {part: self._names[name] for part, name in names.items() if name in self._filled}

    def _fields(self) -> dict[str, dict[str, Any]]:
        fields: dict[str, dict[str, Any]] = {}
        for field, means in _MEANS.items():
            if rules := self._rules(field, means) or self._rules(field, _MOMENTS.get(field, [])):
                fields[field] = rules[0] | ({"otherwise": rules[1]} if rules[1:] else {})
        if "wave_height_m" in fields:
            fields["wave_height_m"] |= self._parts(swell="swell_force")
        if fields.get(POWER, {}).get("unit") == "kWh":  # an engine's work includes that of its shaft generator
            fields[POWER]["minus"] = self._columns(r"me_\d_shaft_gen_work")
        for field, name, sides in (("lat", "latitude", "north_south"), ("lon", "longitude", "east_west")):
            parts = self._parts(column=f"{name}_degree", minutes=f"{name}_minutes", hemisphere=f"{name}_{sides}")
            fields |= {field: parts} if "column" in parts else {}
        return fields

    def _rules(self, field: str, choices: list[tuple[str, str]]) -> list[dict[str, Any]]:
        rules = []
        for pattern, unit in choices:
            if found := self._columns(pattern):
                origin = {"mean" if unit == PERCENT else "sum": found} if found[1:] else {"column": found[0]}
                rules.append(origin | {"unit": unit, "from_bow": field.endswith(("_from_deg", "_to_deg"))})
        return rules

    def _fuel(self) -> dict[str, Any]:
        """A consumer's fuel is by grade, or else by delivery note, or else for each machine. None is added twice."""
        found = [name for name in map(_FUEL.fullmatch, self._filled) if name]
        is_driven = any(name["consumer"] == "me" and name[0] in self._above_zero for name in found)
        has_others = any(name["consumer"] != "me" and name[0] in self._above_zero for name in found)
        if has_others and not is_driven and "distance" in self._above_zero:  # a diesel-electric ship may write zeros
            found = [name for name in found if name["consumer"] != "me"]
        has_main = any(name["consumer"] == "me" for name in found)
        burning = {name["consumer"] for name in found if name[0] in self._above_zero}
        if has_main and burning - {"me", "total"}:  # the parts tell more than their total, which is named as unread
            found = [name for name in found if name["consumer"] != "total"]
        elif has_main and "total" in burning:
            found = [name for name in found if name["consumer"] in ("me", "total")]
        has_total = not has_main or burning - {"me"} == {"total"}
        sections: dict[str, dict[str, Any]] = {}
        for name in found:
            better = (
                self._names[other[0]]
                for other in found
                if (
                    other["grade"]
                    and not name["grade"]
                    and _CONSUMERS[other["consumer"]] == _CONSUMERS[name["consumer"]]
                )
                or (name["machine"] and not other["machine"] and other["consumer"] == name["consumer"])
                or (other["consumer"] == "total" != name["consumer"] and not has_main)
            )
            section = "main" if name["consumer"] == "me" else "total" if has_total else "other"
            consumer = {"ae": "auxiliary", "boiler": "boiler"}.get(name["consumer"], "other")
            rule = self._grade(name) | {"instead_of": list(better), "consumer": consumer}
            sections.setdefault(section, {})[self._names[name[0]]] = rule
        if sections.keys() - {"main"}:  # the stocks only check the consumption, as the bunkers are in another report
            stocks = self._columns(f"({'|'.join(_GRADES)}|o)_rob") or self._columns(r"bdn(_\d)?_rob")
            sections["remaining"] = dict.fromkeys(stocks, OWN)
            sections["cargo"] = dict(self._cargo())
        return {"unit": "t"} | sections if sections else {}

    def _cargo(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Fuel that is counted for its consumer too, and electrical work with its fuel for each kWh."""
        for name in (name for name in map(_CARGO_FUEL.fullmatch, self._filled) if name):
            naming = self._parts(grade_column=f"{name[0]}_type" if name["grade"] else f"{name['use']}_fuel_bdn")
            by_grade = [] if name["grade"] else self._columns(rf"{name['use']}_consumption_(?!bdn$)[a-z]+")
            yield self._names[name[0]], {"grade": _GRADES.get(name["grade"], OWN), "instead_of": by_grade} | naming
        for use in ("reefer", "cargo_cooling", "discharge_pump"):
            if {f"{use}_work", f"{use}_sfoc"} <= set(self._filled):
                naming = self._parts(grade_column=f"{use}_fuel_type") or self._parts(grade_column=f"{use}_fuel_bdn")
                yield self._names[f"{use}_work"], {"grade": "mgo", "sfoc": self._names[f"{use}_sfoc"]} | naming

    def _grade(self, name: re.Match[str]) -> dict[str, str]:
        """Generators and boilers share their delivery notes."""
        if name["grade"] in _GRADES:
            return {"grade": _GRADES[name["grade"]]}
        notes = [f"{consumer}_fuel_bdn{name['note'] or ''}" for consumer in (name["consumer"], "ae")]
        choices = [f"{name[0]}_type"] if name["grade"] else notes[:1] if name["consumer"] == "me" else notes
        columns = [self._names[choice] for choice in choices if choice in self._names]
        return {"grade": OWN} | ({"grade_column": columns[0]} if columns else {})


def _fuel_under(form: FuelRule, given: FuelRule, has_co2: bool) -> FuelRule:
    keys: dict[str, Any] = {
        "grades": given.grades,
        "auxiliary_t_per_day": None if form.main else given.auxiliary_t_per_day,
    }
    return form.model_copy(update=keys | ({"other": None, "total": {}} if has_co2 else {}))


def _repeats(field: str, rule: FieldRule, form: Columns) -> bool:
    """Whether the rule only names a column that the form reads more fully, as the degrees of a position."""
    own = form.fields.get(field)
    columns = list(form.fuel.main) if field == FUEL else own.operands if own else []
    usual = (None, own_unit(field), "t" if field == FUEL else own and own.unit)
    is_bare = (
        rule.model_fields_set <= {"column", "sum", "unit"} and (rule.unit and find_unit(field, rule.unit)) in usual
    )
    return is_bare and set(map(key, rule.operands)) <= set(columns)
