"""Joins each onboard reading to what else was known about the ship at that moment.

The join looks back only, so no sample's values depend on anything later than itself. It never looks at arrival order.
"""

import math

import numpy as np
import polars as pl

from fairhull.intake.fuels import HAS_MAIN_FUEL
from fairhull.messages import READING_FIELDS, Stream
from fairhull.pipeline import period_means, revisions
from fairhull.pipeline.channels import CHANNELS, REPORT, SHORT_PERIOD, Channel
from fairhull.pipeline.flags import Flag, from_feed
from fairhull.pipeline.timeline import Timeline

_RENAMED = {"stw_kn": "log_speed_kn"}  # a sample's stw_kn is the best speed to be had, not always the log's
_KEPT = [name for name in READING_FIELDS if name != "draught_m"]
JOINED_FIELDS = [_RENAMED.get(name, name) for name in _KEPT]
_KEY = ["ship", "time", "stream"]
_NEGLIGIBLE = 1e-12  # a logger's filter can decay to 1e-320, on which PostgreSQL's arithmetic fails


def field_mask() -> pl.Expr:
    """Which fields a reading has, one bit each, and whether it is a report."""
    is_report = (pl.col("period_h") > SHORT_PERIOD.total_seconds() / 3600).fill_null(False)
    has = {name: pl.col(name).is_not_null() for name in READING_FIELDS}
    has["fuel_t_per_day"] |= HAS_MAIN_FUEL.fill_null(False)
    return is_report.cast(pl.Int64) * REPORT + pl.sum_horizontal(
        is_given.cast(pl.Int64) * (1 << bit) for bit, is_given in enumerate(has.values())
    )


def join(readings: pl.DataFrame) -> pl.DataFrame:
    """One row per sample, sorted by ship and time: `ship`, `time`, `flags` and JOINED_FIELDS."""
    timeline = Timeline(_merge_simultaneous(revisions.latest(readings)))
    rows = timeline.sampled_rows()
    values = {name: timeline.values[name][rows] for name in _KEPT}
    flags = np.where(timeline.is_of(Stream.AIS)[rows], Flag.AIS_ONLY.value, 0)
    flags[timeline.conflicting[rows]] |= Flag.CONFLICTING_INPUTS.value
    for name in ("draught_fore_m", "draught_aft_m"):
        values[name][timeline.is_of(Stream.AIS)[rows]] = np.nan  # filled in below, with its flag

    is_momentary = timeline.period_us[rows] == 0
    for channel in CHANNELS:
        gaps = np.flatnonzero(np.isnan(values[channel.fields[0]]) & (is_momentary | (not channel.is_averaged)))
        suppliers = timeline.suppliers(channel, rows[gaps])
        gaps, suppliers = gaps[suppliers >= 0], suppliers[suppliers >= 0]
        for name in channel.fields:
            values[name][gaps] = timeline.values[name][suppliers]
        flags[gaps] |= _flag_for(channel)
        flags[gaps[timeline.conflicting[suppliers]]] |= Flag.CONFLICTING_INPUTS.value
    period_means.fill_in(timeline, rows, values, flags)

    from_torque_kw = values["shaft_torque_knm"] * values["shaft_rpm"] * (2 * math.pi / 60)
    derived = np.isnan(values["shaft_power_kw"]) & ~np.isnan(from_torque_kw)
    values["shaft_power_kw"][derived] = from_torque_kw[derived].round(3)
    flags[derived] |= Flag.POWER_FROM_TORQUE.value

    for column in values.values():
        column[np.abs(column) < _NEGLIGIBLE] = 0.0
    columns = [pl.Series(_RENAMED.get(name, name), column, nan_to_null=True) for name, column in values.items()]
    return timeline.keys[rows].hstack([pl.Series("flags", flags, pl.Int64), *columns])


def _merge_simultaneous(readings: pl.DataFrame) -> pl.DataFrame:
    """Readings of one ship, time and stream become one. Where they disagree, any fixed choice will do: the larger."""
    ordered = readings.sort(_KEY).with_columns(conflicting=False)
    repeats = ordered.select(pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in _KEY).any()).item()
    if not repeats:
        return ordered
    return ordered.group_by(_KEY, maintain_order=True).agg(
        pl.col(READING_FIELDS).max(), conflicting=revisions.disagree()
    )


def _flag_for(channel: Channel) -> int:
    if channel.stream is Stream.AIS:
        return (Flag.DRAUGHT_FROM_AIS if channel.fields[0].startswith("draught") else Flag.MOTION_FROM_AIS).value
    return Flag.CARRIED_FORWARD.value if channel.stream is Stream.ONBOARD else from_feed(channel.fields[0])
