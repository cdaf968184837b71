"""The rows of a speed-power table, and the same ship by other methods."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil, floor, isnan, nan, radians
from typing import Any, get_args

import numpy as np
from pydantic import ValidationError

from fairhull.errors import FairhullError
from fairhull.fleet import Ship
from fairhull.fleet.own_methods import OwnMethodName
from fairhull_core import KNOT_M_S, Conditions, Particulars, PowerFlag, ShipModel, sea_water
from fairhull_core.added_resistance import kwon
from fairhull_core.particulars import PropellerMethod, ShallowWaterMethod, WaveMethod, WindMethod
from fairhull_core.resistance.friction import granville
from fairhull_core.resistance.selection import METHODS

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
