"""Evaluated blocks and ships, put into the estimator's terms: arrays in SI units."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from fairhull.fleet import Ship
from fairhull.pipeline.expected import Models
from fairhull_core import KNOT_M_S, Conditions, sea_water
from fairhull_core.arrays import Bools, Floats
from fairhull_core.constants import DAY_S
from fairhull_core.fouling.advice import ROUGHNESS_GRID_M
from fairhull_core.fouling.blocks import Blocks
from fairhull_core.fouling.sensitivity import sensitivity
from fairhull_core.resistance.friction import granville


@dataclass(frozen=True)
class ShipTraits:
    """By ship, at service speed and design draught in calm water."""

    ships: list[Ship]
    service_speed_m_s: Floats
    design_draught_m: Floats
    beam_m: Floats
    fixed_pitch: Bools
    speed_exponent: Floats
    excess_per_friction: Floats
    grid_friction: Floats  # over a new coating, at ROUGHNESS_GRID_M
    co2_per_fuel: Floats

    @classmethod
    def of(cls, ship_ids: pl.Series, models: Models) -> Self:
        ship_models = [models.ship_models[ship_id] for ship_id in ship_ids]
        speed_m_s, draught_m, beam_m, length_m = (
            np.array([getattr(model.particulars, name) for model in ship_models], dtype=float)
            for name in ("service_speed_m_s", "design_draught_m", "beam_m", "lwl_m")
        )
        reynolds = speed_m_s * length_m / sea_water().viscosity_m2_s
        friction = granville(ROUGHNESS_GRID_M, length_m[:, None], reynolds[:, None])
        response = sensitivity(models.fleet, Conditions(stw_m_s=speed_m_s), models.index(ship_ids))
        return cls(
            ships=[models.ships[ship_id] for ship_id in ship_ids],
            service_speed_m_s=speed_m_s,
            design_draught_m=draught_m,
            beam_m=beam_m,
            fixed_pitch=np.array([not model.particulars.controllable_pitch for model in ship_models], dtype=bool),
            speed_exponent=response.speed_exponent,
            excess_per_friction=response.excess_per_friction,
            grid_friction=friction - friction[:, :1],
            co2_per_fuel=np.array([model.engine.co2_per_fuel for model in ship_models], dtype=float),
        )


def to_arrays(blocks: pl.DataFrame, traits: ShipTraits) -> Blocks:
    """`blocks` are sorted by ship and time, and `traits` has their ships in that order."""

    def column(name: str, factor: float = 1.0) -> Floats:
        return factor * blocks[name].to_numpy().astype(np.float64)

    def first_known(name: str, fallback: str, factor: float = 1.0) -> Floats:
        first = column(name, factor)
        return np.where(np.isnan(first), column(fallback, factor), first)

    ship = blocks["ship"].rle_id().to_numpy().astype(np.intp)
    set_rad = np.radians(column("current_to_deg") - first_known("cog_deg", "heading_deg"))
    return Blocks(
        ship=ship,
        time_s=blocks["time"].dt.epoch("s").to_numpy().astype(np.float64),
        samples=column("samples"),
        log_speed_m_s=column("log_speed_kn", KNOT_M_S),
        log_speed_sd_m_s=column("log_speed_sd_kn", KNOT_M_S),
        sog_m_s=column("sog_kn", KNOT_M_S),
        sog_sd_m_s=column("sog_sd_kn", KNOT_M_S),
        following_current_m_s=column("current_speed_kn", KNOT_M_S) * np.cos(set_rad),
        heading_deg=first_known("heading_deg", "cog_deg"),
        heading_sd_deg=column("heading_sd_deg"),
        rudder_deg=column("rudder_deg"),
        rudder_sd_deg=column("rudder_sd_deg"),
        power_w=first_known("measured_power_kw", "fuel_power_kw", 1000),
        power_sd_w=column("shaft_power_sd_kw", 1000),
        power_is_from_fuel=np.isnan(column("measured_power_kw")),
        revolutions_hz=column("shaft_rpm", 1 / 60),
        revolutions_sd_hz=column("shaft_rpm_sd", 1 / 60),
        torque_nm=column("shaft_torque_knm", 1000),
        relative_wind_m_s=column("wind_rel_speed_ms"),
        relative_wind_sd_m_s=column("wind_rel_speed_sd_ms"),
        true_wind_m_s=column("true_wind_speed_ms"),
        wave_height_m=column("wave_height_m"),
        water_depth_m=column("water_depth_m"),
        water_temp_c=column("water_temp_c"),
        draught_is_known=~np.isnan(first_known("draught_fore_m", "draught_aft_m")),
        stw_m_s=column("stw_kn", KNOT_M_S),
        draught_m=column("draught_m"),
        model_power_w=column("model_power_kw", 1000),
        calm_power_w=column("calm_power_kw", 1000),
        wind_power_w=column("wind_power_kw", 1000),
        wave_power_w=column("wave_power_kw", 1000),
        model_fuel_kg_s=column("model_fuel_t_per_day", 1000 / DAY_S),
        speed_exponent=column("speed_exponent"),
        fouling_share=column("excess_per_friction") / traits.excess_per_friction[ship],
        service_speed_m_s=traits.service_speed_m_s[ship],
        design_draught_m=traits.design_draught_m[ship],
        beam_m=traits.beam_m[ship],
        fixed_pitch=traits.fixed_pitch[ship],
    )
