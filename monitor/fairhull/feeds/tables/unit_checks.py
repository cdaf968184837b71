"""Warnings for values that suggest a wrong unit. They change nothing: only the user knows what the logger wrote."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import polars as pl

from fairhull.feeds.fields import DRAUGHTS
from fairhull.intake.rules import limits
from fairhull.messages import READING_FIELDS, is_direction
from fairhull.tabular.units import DEGREES_MINUTES, FULL_CIRCLE, NMEA_MINUTES, linear_units

if TYPE_CHECKING:
    from fairhull.fleet import Fleet, Ship

_SAMPLE_ROWS = 1000
_ROWS_BETWEEN_CHECKS = 60_000
_ENOUGH_ROWS = 20
_ADMIRALTY_COEFFICIENT = 500  # t^(2/3) kn^3 / kW; merchant ships lie between 350 and 700
_USUAL_FUEL_G_KWH = 190
_USUAL_CODES = [999.9, 8888.0, 9999.0, 32767.0, 32768.0, 65535.0, 99999.0]
_OUT_OF_RANGE_UNITS = {"lat": NMEA_MINUTES, "rudder_deg": FULL_CIRCLE}

_Finding = tuple[str, str]  # the field, and what is odd about it


class UnitChecker:
    """Warns once for each field of a file."""

    def __init__(self, source: str, fleet: "Fleet") -> None:
        self._source, self._fleet = source, fleet
        self._warned: set[str] = set()
        self._rows_to_pass = 0

    def check(self, rows: pl.DataFrame) -> list[str]:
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
                warnings.append(f"{self._source}: {field} {finding} If so, correct it in a --columns file")
        return warnings

    def _findings(self, rows: pl.DataFrame) -> Iterator[_Finding]:
        ships = [self._fleet.ships[ship] for ship in rows["ship"].unique() if ship in self._fleet.ships]
        sized = rows.join(_sizes(ships), on="ship")
        for check in (_draught, _speed, _power_against_torque, _power_against_size, _fuel, _torque_at_rest):
            yield from check(sized)
        for check in (_codes, _out_of_range, _radians, _minutes):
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
    if not set(needed) <= set(rows.columns):
        return math.nan
    values = rows.filter(where).select(value).to_series()
    values = values.filter(values.is_finite())
    return cast(float, values.median()) if len(values) >= least else math.nan


def _likeliest(field: str, ratio: float) -> str:
    """The unit in which a right value would look `ratio` times too large."""
    units = linear_units(field)
    return min(units, key=lambda name: abs(math.log(ratio * units[name].factor)))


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


def _torque_at_rest(rows: pl.DataFrame) -> Iterator[_Finding]:
    torque, rpm = pl.col("shaft_torque_knm"), pl.col("shaft_rpm")
    at_rest = _median(rows, torque, rpm.abs() < 0.5, _ENOUGH_ROWS)
    if abs(at_rest) > 0.01 * _median(rows, torque.abs(), (rpm > 20) & (rpm > 0.9 * rpm.max())):
        yield "shaft_torque_knm", f"is {at_rest:.3g} with the shaft stopped. Does it need an offset of {-at_rest:.3g}?"


def _codes(rows: pl.DataFrame) -> Iterator[_Finding]:
    for field in rows.columns[1:]:
        coded = rows[field].filter(rows[field].abs().is_in(_USUAL_CODES))
        if len(coded) > max(2, len(rows) / 100):
            yield field, f'is often {coded[0]:g}. Does that mean "not available"?'


def _out_of_range(rows: pl.DataFrame) -> Iterator[_Finding]:
    for field in rows.columns[1:]:
        low, high = limits(field)
        values = rows[field].drop_nulls()
        outside = values.filter(~values.is_between(low, high))
        if len(outside) <= len(values) / 3:
            continue
        typical = cast(float, outside.quantile(0.5))
        fitting = (
            name for name, unit in linear_units(field).items() if low <= typical * unit.factor + unit.offset <= high
        )
        unit = _OUT_OF_RANGE_UNITS.get(field) or next(fitting, None)
        if field == "lon":
            unit = FULL_CIRCLE if 0 < typical <= 360 else NMEA_MINUTES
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
            yield field, f"never has a fraction above .60. Is it in {DEGREES_MINUTES}?"
