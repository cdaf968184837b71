"""Stored blocks, daily figures and the fleet file, put into the terms of the core's `decisions`."""

from typing import NamedTuple

import numpy as np
import polars as pl

from fairhull.fleet import Ship
from fairhull.pipeline.expected import Models
from fairhull_core.arrays import Floats
from fairhull_core.constants import HOUR_S
from fairhull_core.decisions import cii
from fairhull_core.decisions.burn import Rules, Sailed
from fairhull_core.decisions.coverage import Spans, spans_of
from fairhull_core.fouling.calibration import Calibration, terms_at
from fairhull_core.fouling.screening import Verdict
from fairhull_core.fuel import FUELS

_EXCESS = ["excess_power_pct", "excess_power_low_pct", "excess_power_high_pct"]
DAILY_NUMBERS = [
    *_EXCESS,
    "trend_pct_per_month",
    *(f"calibration_{name}" for name in (*Calibration._fields, "speed_kn", "draught_m")),
]
_UNSTEADY = [Verdict.IMPLAUSIBLE, Verdict.MANOEUVRING, Verdict.UNSTEADY, Verdict.SHALLOW_WATER, Verdict.FROZEN_SENSOR]
_SAME_SPEED = 0.05
PERIOD_S = pl.coalesce("report_hours", "period_h").cast(pl.Float64) * HOUR_S


class ShipFuel(NamedTuple):
    co2_per_fuel: float
    price_per_t: float
    auxiliary_co2_at_sea_t_per_day: float
    auxiliary_co2_in_port_t_per_day: float
    deductible_co2_t_per_day: float


def fuel_of(ship: Ship, models: Models) -> ShipFuel:
    engine, given = models.ship_models[ship.id].engine, ship.auxiliaries
    at_sea = given.at_sea_t_per_day
    if at_sea is None:
        at_sea = cii.usual_auxiliary_fuel_t_per_day(float(engine.rated_shaft_power_w) / 1000)
    in_port = at_sea if given.in_port_t_per_day is None else given.in_port_t_per_day
    co2_per_fuel = float(engine.co2_per_fuel)
    return ShipFuel(
        co2_per_fuel,
        ship.costs.price_per_t_burnt(co2_per_fuel),
        *(FUELS[given.fuel][0] * tonnes for tonnes in (at_sea, in_port, given.cargo_t_per_day)),
    )


def rules(blocks: pl.DataFrame, models: Models) -> Rules:
    runs = blocks["ship"].rle().struct.unnest()
    given = (
        {"service_speed_kn": ship.service_speed_kn, **vars(ship.voyages), **fuel_of(ship, models)._asdict()}
        for ship in map(models.ships.__getitem__, runs["value"])
    )
    by_ship = np.array([[one[name] for name in Rules._fields] for one in given], dtype=float)
    return Rules._make(np.repeat(by_ship.T, runs["len"].to_numpy(), axis=1))


def spans(blocks: pl.DataFrame, models: Models) -> Spans:
    columns = blocks.select(pl.col("time").dt.epoch("s"), "samples", PERIOD_S, pl.col("report_end_s").fill_null(0))
    return spans_of(models.index(blocks["ship"]), *columns.cast(pl.Float64).to_numpy().T)


def sailed(blocks: pl.DataFrame, models: Models) -> Sailed:
    """The blocks have their day's DAILY_NUMBERS."""

    def of(name: str) -> Floats:
        return blocks[name].cast(pl.Float64).to_numpy()

    # A block that mixes a report with other rows has the report's own values beside its means.
    is_mixed = ~np.isnan(of("report_hours"))
    sog_kn, fuel, co2 = (
        np.where(is_mixed, of(f"report_{name}"), of(name)) for name in ("sog_kn", "fuel_t_per_day", "co2_t_per_day")
    )
    own = np.where(is_mixed & ~(np.abs(sog_kn - of("sog_kn")) <= _SAME_SPEED * sog_kn), np.nan, 1.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        wind, wave = (
            np.nan_to_num(of(f"{part}_power_kw") / of("model_power_kw"), posinf=0, neginf=0)
            for part in ("wind", "wave")
        )
    shares = of("stw_kn") / of("calibration_speed_kn"), of("draught_m") / of("calibration_draught_m")
    gap = sum(of(name) * term for name, term in terms_at(*shares, wind, wave).items())
    course_deg = np.where(np.isnan(of("cog_deg")), of("heading_deg"), of("cog_deg"))
    return Sailed(
        ship=models.index(blocks["ship"]),
        is_mean=~np.isnan(of("period_h")),
        is_frozen=blocks["verdict"].eq_missing(Verdict.FROZEN_SENSOR.value).to_numpy(),
        is_unsteady=blocks["verdict"].is_in([verdict.value for verdict in _UNSTEADY]).fill_null(False).to_numpy(),
        sog_kn=sog_kn,
        stw_kn=own * of("stw_kn"),
        shaft_power_kw=own * of("shaft_power_kw"),
        shaft_generator_kw=of("shaft_generator_kw"),
        fuel_t_per_day=fuel,
        co2_t_per_day=co2,
        clean_power_kw=own * of("model_power_kw") * np.exp(np.nan_to_num(gap)),
        wind_share=wind,
        wave_share=wave,
        fouling_share=of("fouling_share"),
        excess=np.array([of(name) for name in _EXCESS]) / 100,
        wind_speed_m_s=of("true_wind_speed_ms"),
        wave_height_m=of("wave_height_m"),
        following_current_kn=of("current_speed_kn") * np.cos(np.radians(of("current_to_deg") - course_deg)),
        water_temp_c=of("water_temp_c"),
        draught_m=np.where(np.isnan(np.fmin(of("draught_fore_m"), of("draught_aft_m"))), np.nan, of("draught_m")),
        lat=of("lat"),
        lon=of("lon"),
    )
