"""Blocks and events, put into the estimator's terms: arrays in SI units."""

from collections import defaultdict

import numpy as np
import polars as pl

from fairhull.fleet.policy import AlertLimits
from fairhull_core import KNOT_M_S
from fairhull_core.arrays import Floats
from fairhull_core.constants import DAY_S, HOUR_S
from fairhull_core.fouling.alerts import Limits
from fairhull_core.fouling.blocks import Measured
from fairhull_core.fouling.effects import LoggedEvent, Maintenance


def measured(blocks: pl.DataFrame) -> Measured:
    def column(name: str, factor: float = 1.0) -> Floats:
        return factor * blocks[name].to_numpy().astype(np.float64)

    def first_known(name: str, fallback: str) -> Floats:
        return np.where(np.isnan(column(name)), column(fallback), column(name))

    set_rad = np.radians(column("current_to_deg") - first_known("cog_deg", "heading_deg"))
    return Measured(
        time_s=blocks["time"].dt.epoch("s").to_numpy(),
        samples=column("samples"),
        stale_samples=column("stale_samples"),
        period_s=column("period_h", HOUR_S),
        log_speed_m_s=column("log_speed_kn", KNOT_M_S),
        log_speed_sd_m_s=column("log_speed_sd_kn", KNOT_M_S),
        sog_sd_m_s=column("sog_sd_kn", KNOT_M_S),
        following_current_m_s=column("current_speed_kn", KNOT_M_S) * np.cos(set_rad),
        heading_deg=first_known("heading_deg", "cog_deg"),
        heading_sd_deg=column("heading_sd_deg"),
        rudder_deg=column("rudder_deg"),
        rudder_sd_deg=column("rudder_sd_deg"),
        shaft_power_w=column("shaft_power_kw", 1000),
        shaft_power_sd_w=column("shaft_power_sd_kw", 1000),
        fuel_kg_s=column("fuel_t_per_day", 1000 / DAY_S),
        shaft_generator_w=column("shaft_generator_kw", 1000),
        revolutions_hz=column("shaft_rpm", 1 / 60),
        revolutions_sd_hz=column("shaft_rpm_sd", 1 / 60),
        torque_nm=column("shaft_torque_knm", 1000),
        anemometer_sd_m_s=column("wind_rel_speed_sd_ms"),
    )


def events_by_ship(events: pl.DataFrame) -> dict[str, list[LoggedEvent]]:
    by_ship: dict[str, list[LoggedEvent]] = defaultdict(list)
    if not events.is_empty():
        sensor = pl.col("sensor") if "sensor" in events.columns else pl.lit(None, pl.String).alias("sensor")
        events = events.filter(pl.col("kind").cast(pl.String).is_in([kind.value for kind in Maintenance]))
        rows = events.select("ship", pl.col("time").dt.epoch("us"), pl.col("kind").cast(pl.String), sensor)
        for ship, time_us, kind, name in rows.unique().sort(pl.all()).iter_rows():
            by_ship[ship].append(LoggedEvent(time_us / 1e6, Maintenance(kind), name))
    return by_ship


def limits(policy: AlertLimits) -> Limits:
    """Each limit is the fleet file's key of the same name."""
    given = policy.model_dump()
    if policy.hull_recovered_pct is None:
        given["hull_recovered_pct"] = policy.hull_degraded_pct / 2
    return Limits._make(given[name] if name in given else given[f"{name}_pct"] / 100 for name in Limits._fields)
