"""Readings in the form that the join searches."""

from datetime import timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairhull.messages import READING_FIELDS, READING_STREAMS, Stream
from fairhull.pipeline.channels import OWN_REPORTS, PERIOD, REPORT, REPORTS, SHORT_PERIOD, SPEEDS, Channel
from fairhull_core.arrays import Floats

Rows = NDArray[np.intp]
MICROSECOND = timedelta(microseconds=1)
_HOUR_US = 3.6e9


class Timeline:
    """All ships' readings end to end, sorted by ship, time and stream."""

    def __init__(self, merged: pl.DataFrame) -> None:
        self.keys = merged.select("ship", "time")
        self.conflicting = merged["conflicting"].to_numpy()
        self.values = {name: merged[name].to_numpy() for name in READING_FIELDS}
        self.time_us = merged["time"].to_physical().to_numpy()
        self.period_us = np.nan_to_num(self.values["period_h"]) * _HOUR_US
        self.is_report = self.period_us > SHORT_PERIOD / MICROSECOND
        self._fields = np.where(self.is_report, REPORT, 0)
        for bit, column in enumerate(self.values.values()):
            self._fields |= (~np.isnan(column)).astype(np.int64) << bit
        for end in ("draught_fore_m", "draught_aft_m"):
            self.values[end] = np.where(np.isnan(self.values[end]), self.values["draught_m"], self.values[end])
        self._ship = merged["ship"].rle_id().to_numpy()
        self._stream = merged["stream"].to_physical().to_numpy()
        self._moment = np.cumsum((np.diff(self.time_us, prepend=0) != 0) | (np.diff(self._ship, prepend=0) != 0))

    def is_of(self, stream: Stream) -> NDArray[np.bool_]:
        return np.asarray(self._stream == READING_STREAMS.index(stream))

    def offers(self, channel: Channel) -> Rows:
        return np.flatnonzero(self.is_of(channel.stream) & (self._fields & channel.mask != 0))

    def places(self, rows: Rows, later_us: Floats | float = 0.0) -> NDArray[np.complex128]:
        """The rows' ships and times, or so much later, as one number each: numpy sorts by the real part first."""
        return np.asarray(self._ship[rows] + 1j * (self.time_us[rows] + later_us), np.complex128)

    def sampled_rows(self) -> Rows:
        """Every onboard reading, and the AIS reports with a speed from times when the ship sent nothing better."""
        sampled = self.is_of(Stream.ONBOARD)
        alone = np.diff(self._moment, prepend=-1) != 0  # an onboard reading of the same moment would stand before it
        ais = np.flatnonzero(self.is_of(Stream.AIS) & alone & ~np.isnan(self.values["sog_kn"]))
        for channel in (OWN_REPORTS, REPORTS):
            ais = ais[self._latest(channel, ais) < 0]
        sampled[ais[~self._is_in_a_period(ais)]] = True
        return np.flatnonzero(sampled)

    def suppliers(self, channel: Channel, rows: Rows) -> Rows:
        """For each row, the latest reading that supplies the channel, if it is fit to; else -1."""
        latest = self._latest(channel, rows)
        usable = latest >= 0
        if not usable.any():
            return latest
        if not channel.is_state:
            # A day's mean is no value for a moment, nor the other way round.
            usable &= np.abs(self.period_us[latest] - self.period_us[rows]) <= channel.max_age / MICROSECOND
        if channel.stream is Stream.ONBOARD and channel.fields[0] in SPEEDS:
            # Power goes with the cube of speed, so a speed is taken from another instrument's message only.
            # A gap in a logger's own row stays a gap.
            usable &= self._fields[latest] & self._fields[rows] & ~(PERIOD | REPORT) == 0
        return np.where(usable, latest, -1)

    def _latest(self, channel: Channel, rows: Rows) -> Rows:
        offers = self.offers(channel) if len(rows) else rows
        if not len(offers):
            return np.full(len(rows), -1)
        place = np.searchsorted(self._moment[offers], self._moment[rows], side="right") - 1
        latest = offers[place]
        usable = (place >= 0) & (self._ship[latest] == self._ship[rows])
        usable &= self.time_us[rows] - self.time_us[latest] <= channel.max_age // MICROSECOND
        return np.where(usable, latest, -1)

    def _is_in_a_period(self, rows: Rows) -> NDArray[np.bool_]:
        """Whether more periods have begun than ended by each row."""
        means, places = np.flatnonzero(self.period_us), self.places(rows)
        begun = np.searchsorted(np.sort(self.places(means, -self.period_us[means])), places, side="right")
        return begun > np.searchsorted(self.places(means), places, side="left")
