"""Blocks and events, put into the estimator's terms: arrays in SI units."""

from collections import defaultdict

import numpy as np
import polars as pl

from fairhull.fleet.policy import AlertLimits
from fairhull.intake.rows import IS_PARTLY_AT_SEA
from fairhull_core import KNOT_M_S
from fairhull_core.arrays import Floats
from fairhull_core.constants import DAY_S, HOUR_S
from fairhull_core.fouling.alerts import Limits
from fairhull_core.fouling.blocks import Measured
from fairhull_core.fouling.inspections import Finding
from fairhull_core.fouling.timeline import LoggedEvent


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
        partly_at_sea=blocks.select(IS_PARTLY_AT_SEA).to_series().to_numpy(),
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
    for event in events.iter_rows(named=True):
        until, finding = event.get("until"), Finding._make(map(event.get, Finding._fields))
        logged = LoggedEvent(event["time"].timestamp(), event["kind"], event.get("sensor"), until and until.timestamp())
        by_ship[event["ship"]].append(logged._replace(finding=finding))
    return by_ship


def limits(policy: AlertLimits) -> Limits:
    """Each limit is the fleet file's key of the same name."""
    given = policy.model_dump()
    if policy.hull_recovered_pct is None:
        given["hull_recovered_pct"] = policy.hull_degraded_pct / 2
    return Limits._make(given[name] if name in given else given[f"{name}_pct"] / 100 for name in Limits._fields)
