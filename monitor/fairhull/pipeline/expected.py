"""Puts the power model to joined readings: one vector call for all ships of a frame."""

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairhull.fleet import Ship
from fairhull.pipeline.flags import Flag
from fairhull_core import KNOT_M_S, Conditions, FleetModel, ShipModel
from fairhull_core.arrays import Bools, Floats
from fairhull_core.fouling.screening import FASTEST

_T_PER_DAY_KG_S = 1000 / 86_400
_STRONGEST_CURRENT_KN = 5.0  # in the open sea: the Agulhas Current and the Gulf Stream
MODEL_FIELDS = [
    *("stw_kn", "fuel_power_kw", "model_power_kw", "calm_power_kw", "wind_power_kw", "wave_power_kw", "model_rpm"),
    *("model_fuel_t_per_day", "model_co2_t_per_day", "true_wind_speed_ms", "true_wind_from_deg"),
]


class Models:
    """The power models of some ships, stacked. `reuse` spares the set-up of ships that have not changed."""

    def __init__(self, ships: Iterable[Ship] | Mapping[str, Ship], reuse: "Models | None" = None) -> None:
        self.ships: dict[str, Ship] = {s.id: s for s in (ships.values() if isinstance(ships, Mapping) else ships)}
        self.ship_models: dict[str, ShipModel] = {
            key: reuse.ship_models[key] if reuse and reuse.ships.get(key) == ship else ShipModel(ship.particulars())
            for key, ship in self.ships.items()
        }
        self.fleet = FleetModel(list(self.ship_models.values()))
        self.service_speed_kn = np.array([ship.service_speed_kn for ship in self.ships.values()])
        self._ids = pl.Enum(list(self.ships))

    def index(self, ships: pl.Series) -> NDArray[np.intp]:
        """The place in `fleet` of each of these ship ids."""
        return ships.cast(self._ids).to_physical().to_numpy().astype(np.intp)


def evaluate(joined: pl.DataFrame, models: Models) -> pl.DataFrame:
    """Adds `measured_power_kw` and MODEL_FIELDS to joined readings or blocks, and completes `flags`."""
    ship_index = models.index(joined["ship"])
    stw_kn, speed_flags = _speed_through_water_kn(joined)
    implausible = _is_implausible(stw_kn, joined["sog_kn"].to_numpy(), models.service_speed_kn[ship_index])
    speed_flags |= Flag.SPEED_IMPLAUSIBLE.value * implausible
    power = models.fleet.predict(_conditions(joined, np.where(implausible, np.nan, stw_kn)), ship_index)

    unmeasured = joined["shaft_power_kw"].is_null().to_numpy()
    fuel_kg_s = np.where(unmeasured, joined["fuel_t_per_day"].to_numpy() * _T_PER_DAY_KG_S, np.nan)
    generator_kw = np.nan_to_num(joined["shaft_generator_kw"].to_numpy())
    power_flags = np.select(
        [~np.isnan(fuel_kg_s), unmeasured], [Flag.POWER_FROM_FUEL.value, Flag.POWER_MISSING.value], 0
    )
    results = {
        "stw_kn": stw_kn,
        "fuel_power_kw": np.maximum(models.fleet.power_from_fuel_w(fuel_kg_s, ship_index) / 1000 - generator_kw, 0.0),
        "model_power_kw": power.shaft_power_w / 1000,
        "calm_power_kw": power.calm_power_w / 1000,
        "wind_power_kw": power.wind_power_w / 1000,
        "wave_power_kw": power.wave_power_w / 1000,
        "model_rpm": power.shaft_rpm,
        "model_fuel_t_per_day": models.fleet.fuel_kg_s(power.shaft_power_w, ship_index) / _T_PER_DAY_KG_S,
        "model_co2_t_per_day": models.fleet.co2_kg_s(power.shaft_power_w, ship_index) / _T_PER_DAY_KG_S,
        "true_wind_speed_ms": power.true_wind_speed_m_s,
        "true_wind_from_deg": (_first_known(joined, "heading_deg", "cog_deg") + np.degrees(power.true_wind_angle_rad))
        % 360,
    }
    flags = joined["flags"].to_numpy() if "flags" in joined.columns else 0
    return joined.with_columns(
        pl.Series("flags", flags | speed_flags | power_flags | power.flags, pl.Int64),
        joined["shaft_power_kw"].alias("measured_power_kw"),
        *(pl.Series(name, column.round(3), nan_to_null=True) for name, column in results.items()),
    )


def conditions(joined: pl.DataFrame) -> Conditions:
    """Joined readings or blocks in the power model's terms."""
    return _conditions(joined, _speed_through_water_kn(joined)[0])


def _conditions(joined: pl.DataFrame, stw_kn: Floats) -> Conditions:
    heading_deg = _first_known(joined, "heading_deg", "cog_deg")
    period_s = joined["wave_period_s"].to_numpy()
    return Conditions(
        stw_m_s=stw_kn * KNOT_M_S,
        sog_m_s=joined["sog_kn"].to_numpy() * KNOT_M_S,
        drift_angle_rad=np.radians(joined["cog_deg"].to_numpy() - heading_deg),
        draught_fore_m=joined["draught_fore_m"].to_numpy(),
        draught_aft_m=joined["draught_aft_m"].to_numpy(),
        anemometer_speed_m_s=joined["wind_rel_speed_ms"].to_numpy(),
        anemometer_angle_rad=np.radians(joined["wind_rel_dir_deg"].to_numpy()),
        true_wind_speed_m_s=joined["wind_speed_ms"].to_numpy(),
        true_wind_angle_rad=np.radians(joined["wind_from_deg"].to_numpy() - heading_deg),
        wave_height_m=joined["wave_height_m"].to_numpy(),
        wave_period_s=np.where(period_s > 0, period_s, np.nan),
        wave_angle_rad=np.radians(joined["wave_from_deg"].to_numpy() - heading_deg),
        water_temp_c=joined["water_temp_c"].to_numpy(),
        water_depth_m=joined["water_depth_m"].to_numpy(),
    )


def _is_implausible(stw_kn: Floats, sog_kn: Floats, service_speed_kn: Floats) -> Bools:
    """A spike, for which the model would give many times the engine's power."""
    outruns_ground = (stw_kn > service_speed_kn) & (stw_kn > sog_kn + _STRONGEST_CURRENT_KN)
    return (stw_kn > FASTEST * service_speed_kn) | outruns_ground


def _speed_through_water_kn(joined: pl.DataFrame) -> tuple[Floats, NDArray[np.int64]]:
    """The log's speed, else ground speed less current, else ground speed; and the flag that says which."""
    sog_kn, current_kn = joined["sog_kn"].to_numpy(), joined["current_speed_kn"].to_numpy()
    set_rad = np.radians(joined["current_to_deg"].to_numpy() - _first_known(joined, "cog_deg", "heading_deg"))
    sources = {
        Flag.SPEED_FROM_LOG.value: joined["log_speed_kn"].to_numpy(),
        Flag.SPEED_FROM_GROUND_LESS_CURRENT.value: np.hypot(
            sog_kn - current_kn * np.cos(set_rad), current_kn * np.sin(set_rad)
        ),
        Flag.SPEED_FROM_GROUND.value: sog_kn,
    }
    known = [~np.isnan(speed_kn) for speed_kn in sources.values()]
    return np.select(known, list(sources.values()), np.nan), np.select(known, list(sources), Flag.SPEED_MISSING.value)


def _first_known(frame: pl.DataFrame, name: str, fallback: str) -> Floats:
    first = frame[name].to_numpy()
    return np.where(np.isnan(first), frame[fallback].to_numpy(), first)
