"""The speed-power table of `fairhull power`: its rows, its text and its plot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from math import ceil, floor, isnan, nan, radians
from typing import Any, get_args

import numpy as np
import plotly.graph_objects as go
from pydantic import ValidationError

from fairhull.errors import FairhullError
from fairhull.fleet import Ship
from fairhull.fleet.sections import OwnMethodName
from fairhull.terminal import aligned, number
from fairhull_core import KNOT_M_S, Conditions, MethodChoice, Particulars, PowerFlag, ShipModel, sea_water
from fairhull_core.added_resistance import kwon
from fairhull_core.particulars import PropellerMethod, ShallowWaterMethod, WaveMethod, WindMethod
from fairhull_core.resistance.friction import granville
from fairhull_core.resistance.selection import METHODS

# The rows of a speed-power table, and the same ship by other methods.

Row = dict[str, Any]

_CHOICES: dict[str, tuple[str, ...]] = {
    "calm_water_methods": (*METHODS, *get_args(OwnMethodName)),
    "wind_methods": get_args(WindMethod),
    "wave_method": get_args(WaveMethod),
    "shallow_water_method": get_args(ShallowWaterMethod),
    "propeller_method": get_args(PropellerMethod),
}
_NEW_PAINT_SAND_ROUGHNESS_M = 30e-6  # Schultz 2007
_HIGHEST_SPEED_KN = 60
_T_PER_DAY_IN_KG_S = 86.4


@dataclass(frozen=True, kw_only=True)
class Sailing:
    """The conditions of a table, in the units of the command line. None for waves means: from the wind."""

    speeds_kn: tuple[float, ...]
    draught_m: float
    trim_m: float
    wind_speed_ms: float
    wind_angle_deg: float
    wave_height_m: float | None
    wave_period_s: float | None
    wave_angle_deg: float
    water_temp_c: float
    water_depth_m: float | None
    sand_roughness_um: float | None

    def __post_init__(self) -> None:
        if abs(self.trim_m) >= 2 * self.draught_m:
            raise FairhullError("--trim-m would lift one end of the ship out of the water")
        if self.water_depth_m is not None and self.water_depth_m <= self.draught_m:
            raise FairhullError("--water-depth-m is measured from the surface, and must be greater than the draught")

    def conditions(self, model: ShipModel) -> Conditions:
        speed = np.array(self.speeds_kn) * KNOT_M_S
        return Conditions(
            stw_m_s=speed,
            draught_fore_m=self.draught_m - self.trim_m / 2,
            draught_aft_m=self.draught_m + self.trim_m / 2,
            true_wind_speed_m_s=self.wind_speed_ms,
            true_wind_angle_rad=radians(self.wind_angle_deg),
            wave_height_m=nan if self.wave_height_m is None else self.wave_height_m,
            wave_period_s=self.wave_period_s or nan,
            wave_angle_rad=radians(self.wave_angle_deg),
            water_temp_c=self.water_temp_c,
            water_depth_m=self.water_depth_m or nan,
            added_friction_coefficient=self._fouling(model.hull.lwl_m, speed),
        )

    def _fouling(self, length_m: float, speed_m_s: Any) -> Any:
        if self.sand_roughness_um is None:
            return 0.0
        reynolds = np.maximum(speed_m_s, 0.1) * length_m / sea_water(self.water_temp_c).viscosity_m2_s
        fouled = granville(self.sand_roughness_um / 1e6, length_m, reynolds)
        return fouled - granville(_NEW_PAINT_SAND_ROUGHNESS_M, length_m, reynolds)


def parse_speeds(text: str | None, service_speed_kn: float) -> tuple[float, ...]:
    """Speeds separated by commas; by default whole knots from half the service speed to just above it."""
    if text is None:
        return tuple(map(float, range(floor(service_speed_kn / 2), ceil(1.1 * service_speed_kn) + 1)))
    try:
        speeds = tuple(float(part) for part in text.split(","))
    except ValueError:
        raise FairhullError(f"--speed-kn takes numbers separated by commas, such as 10,12.5,14; got {text!r}") from None
    if not all(0 <= speed <= _HIGHEST_SPEED_KN for speed in speeds):
        raise FairhullError(f"--speed-kn must be between 0 and {_HIGHEST_SPEED_KN}, got {text!r}")
    return speeds


def with_methods(ship: Ship, names: list[str]) -> Particulars:
    """Its particulars with the named methods in place of those of the fleet file."""
    changes: dict[str, Any] = {}
    for name in (part.strip().lower().replace("-", "_") for text in names for part in text.split(",")):
        key = next((key for key, choices in _CHOICES.items() if name in choices), None)
        if key is None:
            known = ", ".join(choice for choices in _CHOICES.values() for choice in choices)
            raise FairhullError(f"unknown method {name!r}; choose from {known}")
        changes[key] = (*changes.get(key, ()), name) if key.endswith("methods") else name
    if "calm_water_methods" in changes:
        changes["trial_curves"] = ()  # they would win
    try:
        return Ship.model_validate(dict(ship) | changes).particulars()
    except ValidationError as error:
        raise FairhullError(f"ship {ship.id!r}: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None


def rows(model: ShipModel, sailing: Sailing) -> list[Row]:
    """One row per speed. What cannot be known is None."""
    power = model.predict(sailing.conditions(model))
    resistances = {name: column for name, column in vars(power).items() if name.endswith("_resistance_n")}
    columns = {
        "speed_kn": sailing.speeds_kn,
        **resistances,
        **{f"{name[:-2]}_kw": column / 1e3 for name, column in vars(power).items() if name.endswith("_power_w")},
        "shaft_rpm": power.shaft_rpm,
        "shaft_torque_knm": power.shaft_torque_nm / 1e3,
        "fuel_t_per_day": model.fuel_kg_s(power.shaft_power_w) * _T_PER_DAY_IN_KG_S,
        "co2_t_per_day": model.co2_kg_s(power.shaft_power_w) * _T_PER_DAY_IN_KG_S,
        "wave_height_m": power.wave_height_m,
    }
    asked_for = PowerFlag.DEPTH_MISSING | (PowerFlag.WAVES_ESTIMATED if not sailing.wind_speed_ms else 0)
    return [
        {name: None if isnan(column[row]) else float(column[row]) + 0.0 for name, column in columns.items()}  # no −0.0
        | {"flags": [str(flag.name).lower() for flag in PowerFlag(int(flags)) & ~asked_for]}
        for row, flags in enumerate(power.flags)
    ]


@dataclass(frozen=True)
class Alternative:
    """The table with one step done by another method."""

    step: str
    method: str
    rows: list[Row]
    objections: tuple[str, ...] = ()


def alternatives(model: ShipModel, sailing: Sailing) -> list[Alternative]:
    """Each method of each step that these conditions exercise. The propeller and the engine stay the same."""
    given: dict[str, Any] = {key: None for key in model.estimated if key not in ("pitch_ratio", "area_ratio", "mcr_kw")}
    found = []
    for step, name, changes in _variants(model, sailing):
        try:
            other = ShipModel(replace(model.particulars, **(given | changes)))
        except ValueError:  # STA-JIP has no coefficients for its type
            continue
        objections = tuple(text for choice in other.methods if choice.name == name for text in choice.objections)
        found.append(Alternative(step, name, rows(other, sailing), objections))
    if sailing.wind_speed_ms:
        found.append(Alternative("wind and waves", "townsin_kwon", _kwon_rows(model, sailing)))
    return found


def _variants(model: ShipModel, sailing: Sailing) -> Iterator[tuple[str, str, dict[str, Any]]]:
    for name, method in (METHODS | {method.name: method for method in model.calm_water_methods}).items():
        yield "calm water", name, {"calm_water_methods": (method,), "trial_curves": ()}
    if sailing.wind_speed_ms:
        yield from (("wind", name, {"wind_methods": (name,)}) for name in get_args(WindMethod))
    if sailing.wave_height_m or (sailing.wave_height_m is None and sailing.wind_speed_ms):
        yield from (("waves", name, {"wave_method": name}) for name in get_args(WaveMethod))
    if sailing.water_depth_m:
        yield from (("shallow water", name, {"shallow_water_method": name}) for name in get_args(ShallowWaterMethod))
    yield from (("propeller", name, {"propeller_method": name}) for name in get_args(PropellerMethod))


def _kwon_rows(model: ShipModel, sailing: Sailing) -> list[Row]:
    """Kwon gives a speed loss at equal power, which is read here on the ship's own calm-water curve."""
    calm = replace(sailing, wind_speed_ms=0.0, wave_height_m=0.0).conditions(model)
    loss = kwon.speed_loss(model.hull, calm.stw_m_s, sailing.wind_speed_ms, radians(sailing.wind_angle_deg))
    power_w = model.predict(replace(calm, stw_m_s=calm.stw_m_s / np.maximum(1 - loss, 1e-9))).shaft_power_w
    return [
        {"speed_kn": speed, "shaft_power_kw": None if isnan(watts) else watts / 1e3, "flags": []}
        for speed, watts in zip(sailing.speeds_kn, power_w.tolist(), strict=True)
    ]


# A speed-power table as plain text, with what it is based on.

# Key, the two lines of its heading, scale and decimals. A column of nothing but zeros or blanks is left out.
_COLUMNS = (
    ("speed_kn", "Speed", "kn", 1, 1),
    ("calm_resistance_n", "Calm", "kN", 1e-3, 1),
    ("shallow_resistance_n", "Shallow", "kN", 1e-3, 1),
    ("wind_resistance_n", "Wind", "kN", 1e-3, 1),
    ("wave_resistance_n", "Waves", "kN", 1e-3, 1),
    ("calm_power_kw", "Calm", "kW", 1, 0),
    ("wind_power_kw", "Wind", "kW", 1, 0),
    ("wave_power_kw", "Waves", "kW", 1, 0),
    ("shaft_power_kw", "Shaft", "kW", 1, 0),
    ("shaft_power_low_kw", "Low", "kW", 1, 0),
    ("shaft_power_high_kw", "High", "kW", 1, 0),
    ("clean_shaft_power_kw", "Clean", "kW", 1, 0),
    ("shaft_rpm", "Shaft", "rpm", 1, 1),
    ("shaft_torque_knm", "Torque", "kN m", 1, 0),
    ("fuel_t_per_day", "Fuel", "t/day", 1, 1),
    ("clean_fuel_t_per_day", "Clean", "t/day", 1, 1),
    ("co2_t_per_day", "CO2", "t/day", 1, 1),
)


def title(ship: Ship, sailing: Sailing, wave_height_m: float, hull: str = "clean hull") -> str:
    parts = [f"draught {sailing.draught_m:g} m" + (f", trim {sailing.trim_m:g} m" if sailing.trim_m else "")]
    parts.append(
        f"wind {sailing.wind_speed_ms:g} m/s from {sailing.wind_angle_deg:g}°" if sailing.wind_speed_ms else "no wind"
    )
    parts.append(f"waves {wave_height_m:.2g} m from {sailing.wave_angle_deg:g}°" if wave_height_m else "no waves")
    depth = f"{sailing.water_depth_m:g} m of water" if sailing.water_depth_m else "deep water"
    parts.append(f"{depth} at {sailing.water_temp_c:g} °C")
    parts.append(f"sand roughness {sailing.sand_roughness_um:g} µm" if sailing.sand_roughness_um else hull)
    return f"{ship.name or ship.id}: {', '.join(parts)}" + ", on estimated lines" * bool(ship.offsets_estimated)


def _with_notes(lines: Sequence[Sequence[str]], labels: int = 0) -> str:
    """Labels to the left, numbers to the right, and the last cell, a note, as it comes."""
    return aligned(lines, left={*range(labels), len(lines[0]) - 1})


def power_table(rows: list[Row]) -> str:
    in_weather = any(row["wind_power_kw"] or row["wave_power_kw"] for row in rows)
    shown = [
        column
        for column in _COLUMNS
        if column[0] in ("speed_kn", "shaft_power_kw")
        or (any(row.get(column[0]) for row in rows) and (in_weather or column[0] != "calm_power_kw"))
    ]
    headings = [[*(name for _, name, *_ in shown), ""], [*(unit for _, _, unit, *_ in shown), ""]]
    body = [
        [
            *(number(row[key] and row[key] * scale, f",.{decimals}f") for key, _, _, scale, decimals in shown),
            ", ".join(row["flags"]),
        ]
        for row in rows
    ]
    return _with_notes(headings + body)


def comparison(rows: list[Row], alternatives: list[Alternative]) -> str:
    lines = [["Shaft power, kW", "", *(f"{row['speed_kn']:g} kn" for row in rows), ""]]
    for other in (Alternative("as above", "", rows), *alternatives):
        powers = (number(row["shaft_power_kw"]) for row in other.rows)
        lines.append([other.step, other.method, *powers, "; ".join(other.objections)])
    return _with_notes(lines, labels=2)


def _verdict(choice: MethodChoice) -> str:
    reasons = "; ".join(choice.objections)
    if choice.used:
        return f"used, although {reasons}" if reasons else "used"
    return f"not used: {reasons or 'other methods were chosen'}"


def methods(model: ShipModel) -> str:
    lines = [[f"  {choice.step.replace('_', ' ')}", choice.name, _verdict(choice)] for choice in model.methods]
    note = "\n  The sea trial curves set the level. The methods extend it beyond those curves." * bool(
        model.particulars.trial_curves
    )
    return f"Methods\n{_with_notes(lines, labels=2)}{note}"


def estimates(model: ShipModel) -> str:
    def shown(value: float) -> str:
        if isinstance(value, bool):
            return str(value).lower()
        return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"

    lines = [[f"  {key}", shown(getattr(model.particulars, key)), source] for key, source in model.estimated.items()]
    return f"Estimated, because the fleet file does not give them\n{_with_notes(lines, labels=1)}" if lines else ""


# A speed-power plot as one HTML file that needs no network.


def _line(name: str, rows: list[Row], key: str = "shaft_power_kw", **style: object) -> go.Scatter:
    rows = sorted(rows, key=lambda row: row["speed_kn"])
    speeds, powers = [row["speed_kn"] for row in rows], [row[key] for row in rows]
    return go.Scatter(x=speeds, y=powers, name=escape(name), mode="lines+markers", line=style)


def plot_page(title: str, rows: list[Row], alternatives: list[Alternative]) -> str:
    lines = [_line("Shaft power", rows, width=4, color="#0b3c5d")]
    if any(row["wind_power_kw"] or row["wave_power_kw"] for row in rows):
        lines.append(_line("In calm water", rows, "calm_power_kw", dash="dash", color="#0b3c5d"))
    if "clean_shaft_power_kw" in rows[0]:
        lines.append(_line("With a clean hull", rows, "clean_shaft_power_kw", dash="dot", color="#0b3c5d"))
    lines += [_line(f"{other.step}: {other.method}", other.rows, width=1.5) for other in alternatives]
    figure = go.Figure(lines).update_layout(
        title={"text": escape(title, quote=False), "font_size": 15},
        xaxis_title="Speed through water, kn",
        yaxis={"title": "Shaft power, kW", "rangemode": "tozero", "tickformat": ",.0f"},
        hovermode="x unified",
        template="plotly_white",
    )
    return str(figure.to_html(config={"displaylogo": False}))
