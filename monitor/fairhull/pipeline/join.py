"""Joins each onboard reading to what else was known about the ship at that moment.

The join looks back only, so no sample depends on anything later than itself, and it never looks at arrival order.
"""

import math
from datetime import timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairhull.messages import READING_FIELDS, READING_STREAMS, Stream
from fairhull.pipeline import revisions
from fairhull.pipeline.channels import CHANNELS, OWN_REPORTS, SPEEDS, Channel
from fairhull.pipeline.flags import Flag

Rows = NDArray[np.intp]

_RENAMED = {"stw_kn": "log_speed_kn"}  # a sample's stw_kn is the best speed to be had, not always the log's
_KEPT = [name for name in READING_FIELDS if name != "draught_m"]
JOINED_FIELDS = [_RENAMED.get(name, name) for name in _KEPT]
_KEY = ["ship", "time", "stream"]
_NEGLIGIBLE = 1e-12  # a logger's filter can decay to 1e-320, on which PostgreSQL's arithmetic fails
_MICROSECOND = timedelta(microseconds=1)


def field_mask() -> pl.Expr:
    """Which fields a reading has, one bit each."""
    return pl.sum_horizontal(
        pl.col(name).is_not_null().cast(pl.Int64) * (1 << bit) for bit, name in enumerate(READING_FIELDS)
    )


def join(readings: pl.DataFrame) -> pl.DataFrame:
    """One row per sample, sorted by ship and time: `ship`, `time`, `flags` and JOINED_FIELDS."""
    timeline = _Timeline(_merge_simultaneous(revisions.latest(readings)))
    rows = timeline.sampled_rows()
    values = {name: timeline.values[name][rows] for name in _KEPT}
    flags = np.where(timeline.is_of(Stream.AIS)[rows], Flag.AIS_ONLY.value, 0)
    flags[timeline.conflicting[rows]] |= Flag.CONFLICTING_INPUTS.value
    for name in ("draught_fore_m", "draught_aft_m"):
        values[name][timeline.is_of(Stream.AIS)[rows]] = np.nan  # filled in below, with its flag

    for channel in CHANNELS:
        gaps = np.flatnonzero(np.isnan(values[channel.fields[0]]))
        suppliers = timeline.suppliers(channel, rows[gaps])
        gaps, suppliers = gaps[suppliers >= 0], suppliers[suppliers >= 0]
        for name in channel.fields:
            values[name][gaps] = timeline.values[name][suppliers]
        flags[gaps] |= _flag_for(channel)
        flags[gaps[timeline.conflicting[suppliers]]] |= Flag.CONFLICTING_INPUTS.value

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
    return Flag.CARRIED_FORWARD.value if channel.stream is Stream.ONBOARD else 0


class _Timeline:
    """All ships' readings end to end, sorted by ship, time and stream."""

    def __init__(self, merged: pl.DataFrame) -> None:
        self.keys = merged.select("ship", "time")
        self.conflicting = merged["conflicting"].to_numpy()
        self.values = {name: merged[name].to_numpy() for name in READING_FIELDS}
        self._fields = np.zeros(len(merged), np.int64)
        for bit, column in enumerate(self.values.values()):
            self._fields |= (~np.isnan(column)).astype(np.int64) << bit
        for end in ("draught_fore_m", "draught_aft_m"):
            self.values[end] = np.where(np.isnan(self.values[end]), self.values["draught_m"], self.values[end])
        self._ship = merged["ship"].rle_id().to_numpy()
        self._time_us = merged["time"].to_physical().to_numpy()
        self._stream = merged["stream"].to_physical().to_numpy()
        self._moment = np.cumsum((np.diff(self._time_us, prepend=0) != 0) | (np.diff(self._ship, prepend=0) != 0))

    def is_of(self, stream: Stream) -> NDArray[np.bool_]:
        return np.asarray(self._stream == READING_STREAMS.index(stream))

    def sampled_rows(self) -> Rows:
        """Every onboard reading, and the AIS reports with a speed from times when the ship sent nothing better."""
        sampled = self.is_of(Stream.ONBOARD)
        alone = np.diff(self._moment, prepend=-1) != 0  # an onboard reading of the same moment would stand before it
        reports = np.flatnonzero(self.is_of(Stream.AIS) & alone & ~np.isnan(self.values["sog_kn"]))
        sampled[reports[self.suppliers(OWN_REPORTS, reports) < 0]] = True
        return np.flatnonzero(sampled)

    def suppliers(self, channel: Channel, rows: Rows) -> Rows:
        """For each row, the latest reading that supplies the channel and is not too old; else -1."""
        offers = np.flatnonzero(self.is_of(channel.stream) & (self._fields & channel.mask != 0)) if len(rows) else rows
        if not len(offers):
            return np.full(len(rows), -1)
        place = np.searchsorted(self._moment[offers], self._moment[rows], side="right") - 1
        latest = offers[place]
        usable = (place >= 0) & (self._ship[latest] == self._ship[rows])
        usable &= self._time_us[rows] - self._time_us[latest] <= channel.max_age // _MICROSECOND
        if channel.stream is Stream.ONBOARD and channel.fields and channel.fields[0] in SPEEDS:
            # Power goes with the cube of speed, so a speed is taken from another instrument's message only.
            # A gap in a logger's own row stays a gap.
            usable &= self._fields[latest] & self._fields[rows] == 0
        return np.where(usable, latest, -1)
