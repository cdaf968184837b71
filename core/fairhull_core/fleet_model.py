"""Expected power for the readings of many ships in one vector call: the five steps of Dale (2020)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from fairhull_core.added_resistance.waves import FleetWaves, WaveResponse, sea_state
from fairhull_core.added_resistance.wind import Wind, true_wind, wind_resistance_n
from fairhull_core.arrays import Floats, Indices, Numbers, smoothstep, stack, take
from fairhull_core.fuel import Engine
from fairhull_core.grids import Grid, GridStack
from fairhull_core.hull import (
    Hull,
    at_draught,
    ballast_share,
    is_unusual,
    with_own_hydrostatics,
)
from fairhull_core.particulars import Particulars
from fairhull_core.prediction import Conditions, Power, PowerFlag, credible_columns
from fairhull_core.propulsion.propeller import Propeller
from fairhull_core.resistance import shallow
from fairhull_core.resistance.method import CalmWater, CalmWaterMethod
from fairhull_core.resistance.selection import MethodMix
from fairhull_core.water import STANDARD_TEMPERATURE_C, Water, sea_water

_LOWEST_SPEED_M_S = 1e-3  # the formulas divide by speed
# A ship that barely moves is moored or drifting, not stemming the weather: its load fades out below this speed.
_STEERAGE_SPEED_M_S = 1.0
_CHUNK_ROWS = 16384  # larger batches fall out of the processor's cache
_WORKING_MEMORY_BYTES = 1000 * _CHUNK_ROWS


class PreparedShip(Protocol):
    """What a fleet model takes from each `ShipModel`."""

    particulars: Particulars
    hull: Hull
    hydrostatic_corrections: Grid | None
    calm_water_methods: tuple[CalmWaterMethod, ...]
    paint_friction_coefficient: float
    trial_corrections: Grid | None
    wind_drag: Floats
    propeller: Propeller
    engine: Engine

    @property
    def hull_out_of_range(self) -> bool: ...

    @property
    def waves(self) -> WaveResponse: ...


@dataclass(frozen=True)
class _Settings:
    """Per-ship numbers that belong to no one step."""

    anemometer_over_keel_m: Numbers
    paint_friction_coefficient: Numbers
    uses_lackenby: Numbers
    controllable_pitch: Numbers
    hull_out_of_range: Numbers


class FleetModel:
    """Ship models stacked by position. A row's result does not depend on the other rows or ships."""

    def __init__(self, ship_models: Iterable[PreparedShip]) -> None:
        ships = list(ship_models)
        if not ships:
            raise ValueError("a fleet model needs at least one ship")
        # Freeing one large block teaches glibc to keep that much between calls. Otherwise every batch gives its
        # temporaries back to the system and faults them in again, which takes a quarter of the time.
        np.empty(_WORKING_MEMORY_BYTES, dtype=np.uint8)
        self._count = len(ships)
        self._hulls = stack([ship.hull for ship in ships])
        self._hydrostatics = GridStack([ship.hydrostatic_corrections for ship in ships])
        self._methods = MethodMix([ship.calm_water_methods for ship in ships])
        self._trials = GridStack([ship.trial_corrections for ship in ships])
        self._wind_drag = np.array([ship.wind_drag for ship in ships])
        self._waves = FleetWaves([ship.waves for ship in ships])
        self._propellers = stack([ship.propeller for ship in ships])
        self._engines = stack([ship.engine for ship in ships])
        self._settings = stack([_settings(ship) for ship in ships])

    def predict(self, conditions: Conditions, ship_index: Numbers) -> Power:
        """Power and its parts. `ship_index` gives each reading's ship, by position in this fleet."""
        ships = self._checked(ship_index)
        shape, columns = credible_columns(conditions, ships.shape)
        ships = np.broadcast_to(ships, shape).ravel()
        chunks = []
        for start in range(0, max(len(ships), 1), _CHUNK_ROWS):
            rows = slice(start, start + _CHUNK_ROWS)
            chunk = Conditions(**{name: column[rows] for name, column in columns.items()})
            chunks.append(vars(self._predict(chunk, ships[rows])))
        return Power(**{name: np.concatenate([chunk[name] for chunk in chunks]).reshape(shape) for name in chunks[0]})

    def fuel_kg_s(self, power_w: Numbers, ship_index: Numbers) -> Numbers:
        """Main-engine fuel for a shaft power."""
        return take(self._engines, self._checked(ship_index)).fuel_kg_s(power_w)

    def co2_kg_s(self, power_w: Numbers, ship_index: Numbers) -> Numbers:
        """CO₂ from burning that fuel."""
        return take(self._engines, self._checked(ship_index)).co2_kg_s(power_w)

    def power_from_fuel_w(self, fuel_kg_s: Numbers, ship_index: Numbers) -> Numbers:
        """Shaft power inferred from main-engine fuel: an estimate, never a measurement."""
        return take(self._engines, self._checked(ship_index)).power_from_fuel_w(fuel_kg_s)

    def _checked(self, ship_index: Numbers) -> Indices:
        ships = np.asarray(ship_index)
        if ships.size and (ships.dtype.kind not in "iu" or ships.min() < 0 or ships.max() >= self._count):
            raise ValueError(f"ship_index must hold whole numbers from 0 to {self._count - 1}")
        return ships.astype(np.intp, copy=False)

    def _predict(self, conditions: Conditions, ships: Indices) -> Power:
        settings = take(self._settings, ships)
        stw = conditions.stw_m_s
        under_way = stw > 0
        speed = np.fmax(stw, _LOWEST_SPEED_M_S)
        hull, flags = self._hull(conditions, ships)
        water, water_flags = _water(conditions.water_temp_c)

        calm = self._calm_water(hull, speed, water, ships)
        added_friction = np.nan_to_num(conditions.added_friction_coefficient) + settings.paint_friction_coefficient
        calm_n = calm.resistance_n + 0.5 * water.density_kg_m3 * speed**2 * hull.wetted_surface_m2 * added_friction
        shallow_n, depth_flags = self._shallow_water(hull, speed, water, calm, conditions.water_depth_m, ships)

        ground_speed: Numbers = np.where(np.isnan(conditions.sog_m_s), np.maximum(stw, 0.0), conditions.sog_m_s)
        wind = true_wind(conditions, ground_speed, np.maximum(settings.anemometer_over_keel_m - hull.draught_m, 1.0))
        wind_n, wind_missing = self._wind(hull, wind, ground_speed, conditions.drift_angle_rad, ships)
        sea, sea_flags = sea_state(conditions, wind)
        wave_n, waves_out_of_range = self._waves.resistance(hull, speed, sea, ships)
        steering = smoothstep(speed, 0.0, _STEERAGE_SPEED_M_S)
        wind_n, wave_n = steering * wind_n, steering * water.density_kg_m3 * wave_n

        loads_n = np.cumsum([calm_n + shallow_n, wind_n, wave_n], axis=0)
        powers_w, revolutions = take(self._propellers, ships).drive(hull, speed, water, calm, loads_n)
        turning = np.where(settings.controllable_pitch, np.nan, revolutions[2])

        beyond_ranges = (
            PowerFlag.SPEED_OUT_OF_RANGE.value * calm.speed_out_of_range
            | PowerFlag.WAVES_OUT_OF_RANGE.value * waves_out_of_range
        )
        flags |= water_flags | depth_flags | sea_flags | under_way * beyond_ranges
        flags |= (
            PowerFlag.WIND_MISSING.value * wind_missing | PowerFlag.HULL_OUT_OF_RANGE.value * settings.hull_out_of_range
        )
        moving = np.where(np.isnan(stw), np.nan, under_way)  # 1, 0 or NaN
        return Power(
            shaft_power_w=moving * powers_w[2],
            calm_power_w=moving * powers_w[0],
            wind_power_w=moving * (powers_w[1] - powers_w[0]),
            wave_power_w=moving * (powers_w[2] - powers_w[1]),
            calm_resistance_n=moving * calm_n,
            wind_resistance_n=moving * wind_n,
            wave_resistance_n=moving * wave_n,
            shallow_resistance_n=moving * shallow_n,
            shaft_rpm=moving * 60 * turning,
            shaft_torque_nm=moving * powers_w[2] / (2 * np.pi * turning),
            true_wind_speed_m_s=wind.speed_m_s,
            true_wind_angle_rad=wind.angle_rad,
            wave_height_m=sea.height_m,
            flags=flags.astype(np.int32),
        )

    def _hull(self, conditions: Conditions, ships: Indices) -> tuple[Hull, Numbers]:
        design = take(self._hulls, ships)
        fore, aft = conditions.draught_fore_m, conditions.draught_aft_m
        has_fore, has_aft = fore > 0, aft > 0
        fore, aft = (
            np.where(has_fore, fore, np.where(has_aft, aft, design.draught_fore_m)),
            np.where(has_aft, aft, np.where(has_fore, fore, design.draught_aft_m)),
        )
        flags = PowerFlag.DRAUGHT_ASSUMED.value * ~(has_fore & has_aft)
        flags |= PowerFlag.DRAUGHT_OUT_OF_RANGE.value * is_unusual(design, fore, aft)
        return with_own_hydrostatics(at_draught(design, fore, aft), self._hydrostatics, ships), flags

    def _calm_water(self, hull: Hull, speed_m_s: Floats, water: Water, ships: Indices) -> CalmWater:
        calm = self._methods.calm_water(hull, speed_m_s, water, ships)
        trials = self._trials.look_up(ships, hull.draught_m, speed_m_s, absent=np.nan)
        if trials is None:
            return calm
        factor, beyond_curves = trials.T
        without = np.isnan(factor)
        return replace(
            calm,
            resistance_n=calm.resistance_n * np.where(without, 1.0, factor),
            speed_out_of_range=np.where(without, calm.speed_out_of_range, beyond_curves > 0),
        )

    def _shallow_water(
        self, hull: Hull, speed_m_s: Floats, water: Water, calm: CalmWater, depth_m: Floats, ships: Indices
    ) -> tuple[Numbers, Numbers]:
        """Raven and Lackenby correct power. This is the resistance that has the same effect through the propeller."""
        sounded = depth_m > 0
        flags = PowerFlag.DEPTH_MISSING.value * ~sounded
        if not sounded.any():
            return np.zeros(len(ships)), flags
        depth, propeller = np.where(sounded, depth_m, np.inf), take(self._propellers, ships)
        (deep_w, loaded_w), _ = propeller.drive(hull, speed_m_s, water, calm, np.outer([1, 1.1], calm.resistance_n))
        power_factor = shallow.raven_sinkage_factor(hull, speed_m_s, depth)
        power_factor += shallow.raven_viscous_n(hull, speed_m_s, water, depth) / calm.resistance_n
        rows = np.flatnonzero(self._settings.uses_lackenby[ships] & sounded)
        if rows.size:
            own_hull, own_water = take(hull, rows), take(water, rows)
            faster = speed_m_s[rows] * (1 + shallow.lackenby_speed_loss(own_hull, speed_m_s[rows], depth[rows]))
            there = self._calm_water(own_hull, faster, own_water, ships[rows])
            faster_w, _ = take(propeller, rows).drive(own_hull, faster, own_water, there, there.resistance_n)
            power_factor[rows] = faster_w / deep_w[rows]
        added_n = calm.resistance_n * (power_factor ** (np.log(1.1) / np.log(loaded_w / deep_w)) - 1)
        flags |= PowerFlag.SHALLOW_WATER.value * shallow.is_shallow(hull, speed_m_s, depth)
        return added_n, flags | PowerFlag.DEPTH_OUT_OF_RANGE.value * shallow.is_too_shallow(hull, speed_m_s, depth)

    def _wind(
        self, hull: Hull, wind: Wind, ground_speed_m_s: Floats, drift_angle_rad: Floats, ships: Indices
    ) -> tuple[Numbers, Numbers]:
        missing = np.isnan(wind.speed_m_s + wind.angle_rad)
        drift = np.nan_to_num(drift_angle_rad)
        still = missing | ((wind.speed_m_s == 0) & (drift == 0))  # exactly nothing, without rounding
        blowing = Wind(np.where(still, 0.0, wind.speed_m_s), np.where(still, 0.0, wind.angle_rad))
        resistance_n = wind_resistance_n(
            blowing,
            np.fmax(ground_speed_m_s, 0.0),
            hull.frontal_area_m2,
            ballast_share(hull),
            self._wind_drag,
            ships,
            drift,
        )
        return np.where(still, 0.0, resistance_n), missing


def _water(temperature_c: Floats) -> tuple[Water, Numbers]:
    credible = ~np.isnan(temperature_c)
    water = sea_water(np.where(credible, temperature_c, STANDARD_TEMPERATURE_C))
    return water, PowerFlag.WATER_TEMP_ASSUMED.value * ~credible


def _settings(model: PreparedShip) -> _Settings:
    ship = model.particulars
    return _Settings(
        anemometer_over_keel_m=(ship.anemometer_height_m or 0.0) + ship.design_draught_m,
        paint_friction_coefficient=model.paint_friction_coefficient,
        uses_lackenby=ship.shallow_water_method == "lackenby",
        controllable_pitch=ship.controllable_pitch,
        hull_out_of_range=model.hull_out_of_range,
    )
