"""A speed-power curve as it is pasted from a spreadsheet or a trial report, and how it compares with the methods."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest
from math import log
from statistics import median
from typing import NamedTuple

import numpy as np

from fairhull.errors import EntryError
from fairhull.fleet.doubts import calm_power_kw
from fairhull.fleet.fields import number_readings, number_with_mark
from fairhull.fleet.sections import Trial
from fairhull.fleet.ship import Ship
from fairhull.tabular.units import find_unit, is_unit, linear_units
from fairhull_core import KNOT_M_S, Conditions, ShipModel
from fairhull_core.arrays import Floats

UNITS = {
    "kW": "Power in kW",
    "MW": "Power in MW",
    "metric_hp": "Power in metric horsepower (PS)",
    "imperial_hp": "Power in imperial horsepower",
    "kN": "Resistance in kN",
}
_MOST_CHARACTERS, _MOST_COLUMNS = 50_000, 200
_SPEED = re.compile(r"(?i:speed|geschw|vitesse|snelheid|fart|knot|\bkts?\b|\bv_?[sm]?\b|\bstw\b|m/s|km/h)|\bkn\b")
_OTHER_SPEED = re.compile(r"(?i)rpm|shaft|engine|prop|wind|current|rev|min")
_POWER = re.compile(r"(?i:power|leistung|puissance|vermogen|effekt|resist|\b(?:[km]w|[bsde]?hp|p_?[bsde]|rt)\b)|\bkN\b")
_HORSEPOWER = re.compile(r"(?i)\b[bsde]?hp\b|horse")
# Dale (2020) found the methods within about 15 % of trials. Power goes nearly as the cube of speed.
_USUAL_RATIO = (0.75, 1.33)
_USUAL_EXPONENT = (1.5, 7)


class _Column(NamedTuple):
    title: str
    cells: dict[int, str]
    """By the number of the point."""


@dataclass(frozen=True)
class Pasted:
    """A table, whichever way round it was pasted."""

    columns: list[_Column]
    point: str
    """What to call the place of a point: a line, or a column."""

    @property
    def names(self) -> dict[str, str]:
        """Of the columns with numbers, by their number."""
        return {
            str(place): column.title or f"Column {place + 1}, which begins with {next(iter(column.cells.values()))}"
            for place, column in enumerate(self.columns)
            if any(map(number_readings, column.cells.values()))
        }


class Curve(NamedTuple):
    keys: dict[str, list[float]]
    """Those of a trial curve."""
    notes: list[str]
    """How it was read."""


def split(text: str) -> Pasted:
    """Raises EntryError for the key `points`."""
    if len(text) > _MOST_CHARACTERS:
        raise EntryError("points", "This is too long for a curve. Paste only its speeds and powers.")
    rows = _cells([line.rstrip() for line in re.split(r"\r\n|\r|\n", text.replace("\0", "").lstrip("\ufeff"))])
    numeric = [row for row in rows if _count_numbers(row) > 1]
    if is_across := _is_across(numeric, len(list(filter(any, rows)))):
        rows = [list(cells) for cells in zip_longest(*numeric, fillvalue="")]
    # Draughts may stand as numbers in the heading.
    points = [place for place, row in enumerate(rows) if _count_numbers(row) > 1 and not _is_speed(row[0])]
    if not points or (width := max(map(len, rows))) > _MOST_COLUMNS:
        raise EntryError("points", "Paste two columns of numbers: speed, and power.")
    first = points[0]
    while first and _count_numbers(rows[first - 1]) and not any(map(_is_speed, rows[first - 1])):
        first -= 1  # a point with a bad cell, which must not pass for a heading
    # A title stands alone in its row. A heading that spans several columns stands beside others, or in no first cell.
    header = [row for row in rows[:first] if any(row[1:])]
    columns = [
        _Column(
            " ".join(row[place] for row in header if place < len(row) and row[place]),
            {at: row[place] for at, row in enumerate(rows[first:], first + 1) if place < len(row) and row[place]},
        )
        for place in range(width)
    ]
    return Pasted(columns, "column" if is_across else "line")


def _is_across(numeric: list[list[str]], filled_rows: int) -> bool:
    """Whether the speeds stand in a row."""
    if len(numeric) > 1 and not any(number_readings(row[0]) for row in numeric):
        return any(_is_speed(row[0]) for row in numeric)
    is_pair = len(numeric) == filled_rows == 2 and all(number_readings(row[0]) for row in numeric)
    return (
        is_pair and _count_numbers(numeric[0]) > 2 and all(min(number_readings(c), default=0) <= 60 for c in numeric[0])
    )


def _cells(lines: list[str]) -> list[list[str]]:
    delimiter = next((each for each in "\t;|" if any(each in line for line in lines)), None)
    numbers = [line.strip() for line in lines if re.match(r"\s*\"?\d", line)]
    if not delimiter and numbers and all("," in line and not re.search(r"\d +\d", line) for line in numbers):
        delimiter = ","
    if delimiter:
        split_rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines)
        return [[cell.strip() for cell in row] for row in split_rows]
    return [_by_spaces(line.strip()) for line in lines]


def _by_spaces(line: str) -> list[str]:
    """As text comes from a PDF. The words of one heading stay together where something shows its end."""
    words = line.split()
    if "  " in line or not words:
        return re.split(r"\s{2,}", line)
    if _count_numbers(words) > 1:
        lead = next(place for place, word in enumerate(words) if number_readings(word))
        return [" ".join(words[:lead])] * bool(lead) + words[lead:]
    if len(bracketed := re.split(r"(?<=[)\]])\s+", line)) > 1:
        return bracketed
    power = _POWER.search(line)
    return [line[: power.start()].strip(), line[power.start() :]] if power and _is_speed(words[0]) else [line]


def _count_numbers(cells: Sequence[str]) -> int:
    return sum(bool(number_readings(cell)) for cell in cells)


def _is_speed(title: str) -> bool:
    return bool(_SPEED.search(title)) and not (_OTHER_SPEED.search(title) or _POWER.search(title))


def read_curve(pasted: Pasted, ship: Ship, chosen: Mapping[str, str]) -> Curve:
    """`chosen` may name the `speed_column`, the `power_column` and the `unit`. EntryError asks for what is unclear."""
    speeds, powers = _choose_columns(pasted, chosen)
    speed_unit = _speed_unit(speeds.title)
    unit = chosen["unit"] if chosen.get("unit") in UNITS else _power_unit(powers.title)
    to_kn = linear_units("stw_kn")[speed_unit].factor
    to_kw = 1 if unit == "kN" else linear_units("power_kw")[unit].factor
    usual = float(by_methods(ship, np.array([ship.service_speed_kn]), is_resistance=unit == "kN")[0]) / to_kw
    speeds = speeds._replace(cells={at: cell for at, cell in speeds.cells.items() if at in powers.cells})
    for at in sorted(powers.cells.keys() - speeds.cells.keys()):
        raise EntryError("points", f"There is no speed in {pasted.point} {at}.")
    points = sorted(
        zip(_numbers(speeds, ship.service_speed_kn, pasted), _numbers(powers, usual, pasted), powers.cells, strict=True)
    )
    for (slower, lower, one), (faster, higher, other) in pairwise(points):
        if faster == slower or higher <= lower:
            raise EntryError(
                "points",
                f"Power must rise with speed, but {pasted.point} {one} has {lower:g} at {slower:g}, and "
                f"{pasted.point} {other} has {higher:g} at {faster:g}. Paste the corrected curve, not single runs.",
            )
    speed_kn, values = to_kn * np.array([each[0] for each in points]), to_kw * np.array([each[1] for each in points])
    key, values, notes = (
        ("resistance_kn", values, []) if unit == "kN" else _at_shaft(powers.title, ship, speed_kn, values)
    )
    read_as = f"Speed was read in {speed_unit}, and {UNITS[unit][0].lower()}{UNITS[unit][1:]}."
    return Curve({"speed_kn": speed_kn.round(4).tolist(), key: values.round(4).tolist()}, [read_as, *notes])


def _choose_columns(pasted: Pasted, chosen: Mapping[str, str]) -> tuple[_Column, _Column]:
    columns = {place: pasted.columns[int(place)] for place in pasted.names}
    speeds = [place for place, column in columns.items() if _is_speed(column.title)]
    powers = [place for place, column in columns.items() if _POWER.search(column.title)]
    if len(columns) == 2:
        is_fast = [
            any(min(number_readings(c), default=0) > 60 for c in each.cells.values()) for each in columns.values()
        ]
        speeds = speeds[:1] or [place for place in columns if place not in powers][is_fast == [True, False] :][:1]
        powers = [place for place in columns if place not in speeds]
    found = []
    for key, guesses, what in (("speed_column", speeds, "speed through water"), ("power_column", powers, "power")):
        if chosen.get(key) not in columns and len(guesses) != 1:
            raise EntryError(key, f"Choose the column with the {what} for this draught.")
        found.append(chosen[key] if chosen.get(key) in columns else guesses[0])
    if found[0] == found[1]:
        raise EntryError("power_column", "Speed and power cannot be the same column.")
    return columns[found[0]], columns[found[1]]


def _stated_units(title: str) -> list[str]:
    """What in a title is a unit, of whatever."""
    return [word for word in re.findall(r"[^\s()\[\],_]+", title) if is_unit(word) and word.lower() != "in"]


def _speed_unit(title: str) -> str:
    stated = _stated_units(title)
    for word in stated:
        if (unit := find_unit("stw_kn", word)) and unit in linear_units("stw_kn"):
            return unit
    if strange := [word for word in stated if len(word) > 1]:  # the s of V_s is none
        raise EntryError("points", f"The speeds are in “{strange[0]}”. Give them in knots, m/s or km/h.")
    return "kn"


def _power_unit(title: str) -> str:
    stated = _stated_units(title)
    # PS is shaft power as well as metric horsepower, so it counts only where no other unit does.
    for word in sorted(stated, key=lambda word: word.upper() == "PS"):
        if word.lower() == "kn":
            return "kN"
        if (unit := find_unit("power_kw", word)) in UNITS and (word.upper() != "PS" or title.upper() != "PS"):
            return str(unit)
    if _HORSEPOWER.search(title):
        raise EntryError("unit", "Choose which horsepower this is. Most yards use the metric one.")
    if re.search(r"(?i)[(\[%]|resist|\brt\b", title) or any(len(word) > 1 or word == "W" for word in stated):
        raise EntryError("unit", f"Choose the unit of “{title[:60]}”.")
    return "kW"


def _numbers(column: _Column, usual: float, pasted: Pasted) -> list[float]:
    """Where "8,450" could be either, the one nearer to what such a ship needs is meant: the other is far out."""
    readings = [[number_with_mark(cell, mark) for cell in column.cells.values()] for mark in ".,"]
    whole = [[n for n in numbers if n] for numbers in readings if all(n is not None and n > 0 for n in numbers)]
    if whole:
        return min(whole, key=lambda numbers: abs(log(median(numbers) / usual)))
    best = max(readings, key=lambda numbers: sum(map(bool, numbers)))
    at, cell = next(each for each, n in zip(column.cells.items(), best, strict=True) if n is None or n <= 0)
    cause = (
        "is not written like the other numbers" if max(number_readings(cell), default=0) > 0 else "is no number above 0"
    )
    raise EntryError("points", f"“{cell[:40]}” in {pasted.point} {at} {cause}.")


def _at_shaft(title: str, ship: Ship, speed_kn: Floats, power_kw: Floats) -> tuple[str, Floats, list[str]]:
    given = ship.particulars()
    if re.search(r"(?i)effective|\behp\b|\bp_?e\b", title):
        return "resistance_kn", power_kw / (speed_kn * KNOT_M_S), ["Effective power was turned into resistance."]
    for name, pattern, factor in (
        ("Brake", r"(?i)brake|\bbhp\b|\bp_?b\b", given.transmission_efficiency),
        ("Delivered", r"(?i)deliver|\bdhp\b|\bp_?d\b", 1 / given.shaft_efficiency),
    ):
        if re.search(pattern, title):
            return (
                "shaft_power_kw",
                factor * power_kw,
                [f"{name} power was multiplied by {factor:.3f} for shaft power."],
            )
    return "shaft_power_kw", power_kw, []


def by_methods(ship: Ship, speed_kn: Floats, trial: Trial | None = None, *, is_resistance: bool = False) -> Floats:
    """What the particulars alone give, in kW or kN: as at the trial, or else as designed."""
    model = ShipModel(replace(ship.particulars(), trial_curves=()))
    draught_m, trim_m = (trial.draught_m, trial.trim_m) if trial else (ship.design_draught_m, model.hull.trim_m)
    if not (is_resistance or (trial and trial.resistance_kn)):
        return calm_power_kw(model, speed_kn, draught_m, trim_m)
    fore_m, aft_m = draught_m - trim_m / 2, draught_m + trim_m / 2
    sailing = Conditions(stw_m_s=speed_kn * KNOT_M_S, draught_fore_m=fore_m, draught_aft_m=aft_m)
    return model.predict(sailing).calm_resistance_n / 1e3


def doubts_of_curve(trial: Trial, estimated: Floats) -> list[str]:
    """`estimated` is what the methods give at its speeds."""
    speeds, values = np.array(trial.speed_kn), np.array(trial.shaft_power_kw or trial.resistance_kn)
    found = []
    if not _USUAL_RATIO[0] <= (ratio := float(np.median(values / estimated))) <= _USUAL_RATIO[1]:
        found.append(
            f"The curve lies {abs(ratio - 1) * 100:.0f} % {'above' if ratio > 1 else 'below'} the estimate. "
            "Check the draught and the unit, and that the curve is of all shafts and has no sea margin."
        )
    exponents = np.diff(np.log(values)) / np.diff(np.log(speeds)) + bool(trial.resistance_kn)
    for at in np.flatnonzero((exponents < _USUAL_EXPONENT[0]) | (exponents > _USUAL_EXPONENT[1]))[:1]:
        found.append(f"The curve has a kink between {speeds[at]:g} and {speeds[at + 1]:g} kn. Check those points.")
    return found
