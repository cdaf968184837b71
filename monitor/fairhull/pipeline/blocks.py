"""Ten-minute blocks: the means of their samples, and what the power model makes of them."""

from datetime import timedelta

import numpy as np
import polars as pl

from fairhull.batch import TIME
from fairhull.messages import is_direction
from fairhull.pipeline.expected import Models, evaluate
from fairhull.pipeline.join import JOINED_FIELDS
from fairhull_core.arrays import Floats, Indices
from fairhull_core.constants import HOUR_S
from fairhull_core.fouling.averaging import average, average_angle, count_stale
from fairhull_core.fouling.blocks import BLOCK_S
from fairhull_core.fouling.groups import Groups, where_known

BLOCK = timedelta(seconds=BLOCK_S)
_SPREADS = {
    "log_speed_kn": "log_speed_sd_kn",
    "sog_kn": "sog_sd_kn",
    "heading_deg": "heading_sd_deg",
    "rudder_deg": "rudder_sd_deg",
    "shaft_power_kw": "shaft_power_sd_kw",
    "shaft_rpm": "shaft_rpm_sd",
    "wind_rel_speed_ms": "wind_rel_speed_sd_ms",
}
_BEARINGS = set(filter(is_direction, JOINED_FIELDS))
_ANGLES = {*_BEARINGS, "lon"}
_COUNTS = ("samples", "outliers", "stale_samples")
_LOGGED_TOGETHER = ("log_speed_kn", "sog_kn", "shaft_power_kw", "shaft_rpm", "fuel_t_per_day")
_REPORTED = ("sog_kn", "fuel_t_per_day", "co2_t_per_day")
_OF_REPORTS = ("report_end_s", "report_hours", *(f"report_{name}" for name in _REPORTED))
BLOCK_FIELDS = [*_COUNTS, *JOINED_FIELDS, *_SPREADS.values(), *_OF_REPORTS]
BLOCK_SCHEMA = pl.Schema(
    {"ship": pl.String(), "time": TIME}
    | dict.fromkeys(BLOCK_FIELDS, pl.Float32())
    | dict.fromkeys(_COUNTS, pl.Int32())
    | {"lat": pl.Float64(), "lon": pl.Float64()}
)


def make_blocks(samples: pl.DataFrame) -> pl.DataFrame:
    """One row for each block of these samples, which are sorted by ship and time. See BLOCK_SCHEMA.

    The means are rounded to what the database keeps, so a block is the same whether fresh or read back.
    """
    if samples.is_empty():
        return pl.DataFrame(schema=BLOCK_SCHEMA)
    start_us = samples["time"].to_physical().to_numpy() // (BLOCK_S * 10**6) * (BLOCK_S * 10**6)
    blocks = Groups.by(samples["ship"].rle_id().to_numpy(), start_us)
    columns = {"time": start_us[blocks.first], "samples": blocks.sizes, **_averages(samples, blocks)}
    columns["stale_samples"] = count_stale(samples.select(_LOGGED_TOGETHER).to_numpy().T, blocks)
    columns |= _of_reports(samples, blocks, start_us)
    series = [pl.Series(name, values, nan_to_null=True) for name, values in columns.items()]
    frame = pl.DataFrame([samples["ship"].gather(blocks.first), *series])
    return frame.select(pl.col(name).cast(dtype) for name, dtype in BLOCK_SCHEMA.items())


def evaluate_blocks(blocks: pl.DataFrame, models: Models) -> pl.DataFrame:
    """Adds the model's columns, and the draught that it was given."""
    exact = blocks.select(BLOCK_SCHEMA.names()).cast(BLOCK_SCHEMA).with_columns(pl.col(pl.Float32).cast(pl.Float64))
    design_draught_m = np.array([ship.design_draught_m for ship in models.ships.values()])[models.index(exact["ship"])]
    return evaluate(exact, models).with_columns(
        draught_m=pl.mean_horizontal("draught_fore_m", "draught_aft_m").fill_null(pl.Series(design_draught_m))
    )


def _averages(samples: pl.DataFrame, blocks: Groups) -> dict[str, Floats]:
    missing = np.full(len(blocks.first), np.nan)
    columns = dict.fromkeys([*JOINED_FIELDS, *_SPREADS.values()], missing)
    has_outlier = np.zeros(len(samples), dtype=bool)
    crowded = blocks.sizes > 1  # a lone sample is its own mean
    rows = np.flatnonzero(blocks.per_row(crowded))
    crowds = Groups(blocks.is_first[rows])
    for name in JOINED_FIELDS:
        if samples[name].null_count() == len(samples):
            continue
        values = samples[name].cast(pl.Float64).to_numpy()
        means = values[blocks.first]
        if len(rows):
            result = (average_angle if name in _ANGLES else average)(values[rows], crowds)
            means[crowded] = result.mean
            if name in _SPREADS:
                columns[_SPREADS[name]] = spread = missing.copy()
                spread[crowded] = result.deviation
                has_outlier[rows] |= result.is_outlier
        columns[name] = np.where(means < 0, means + 360, means) if name in _BEARINGS else means
    return columns | {"outliers": blocks.count(has_outlier).astype(float)}


def _of_reports(samples: pl.DataFrame, blocks: Groups, start_us: Indices) -> dict[str, Floats]:
    """What totals need of means over a period: when it ended, and their own values if other rows share the block."""
    period_s = samples["period_h"].cast(pl.Float64).to_numpy() * HOUR_S
    if not (period_s >= BLOCK_S).any():
        return dict.fromkeys(_OF_REPORTS, np.full(len(blocks.first), np.nan))
    end_s = (samples["time"].to_physical().to_numpy() - start_us) / 1e6
    # A short report after a long one belongs with it. Rows of a data log that the long one overlaps do not.
    long_end_s = blocks.per_row(blocks.max(where_known(period_s >= BLOCK_S, end_s)))
    period_s = where_known((period_s >= BLOCK_S) | (end_s > long_end_s), period_s)
    last_s = blocks.max(end_s + 0 * period_s)
    is_mixed = blocks.sizes > 1
    means = (
        blocks.weighted_mean(samples[name].cast(pl.Float64).to_numpy(), np.nan_to_num(period_s)) for name in _REPORTED
    )
    mixed = (where_known(is_mixed, values) for values in ((last_s - blocks.min(end_s - period_s)) / HOUR_S, *means))
    return dict(zip(_OF_REPORTS, (where_known(last_s > 0, last_s), *mixed), strict=True))
