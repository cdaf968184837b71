"""The AIS and the weather of a period, for a reading that is a mean over it.

Each AIS or weather reading stands for the time that is nearer to it than to any other, within its reach. No reading
from after the period's end is used.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fairhull.messages import Stream
from fairhull.pipeline.channels import CHANNELS, MEAN_REACH, REACH_PER_PERIOD, Channel
from fairhull.pipeline.flags import Flag, from_feed
from fairhull.pipeline.timeline import MICROSECOND, Rows, Timeline
from fairhull_core.arrays import Floats

_ENOUGH_COVER = 0.75  # a judgement: a quarter of a day unseen rarely hides a port call or a gale
_STEADY = 0.85  # least length of the mean unit vector; two equal halves that are 60° apart have 0.87
_LEAST_WAY_KN = 0.1  # a heading counts by the distance sailed on it, but a ship at rest still has one
_PIECES_AT_ONCE = 1_000_000  # bounds the memory where periods overlap, as running means do
_BOW = Channel(Stream.AIS, ("heading_deg",), MEAN_REACH, given_by=("heading_deg", "cog_deg"))
_AVERAGED = [channel for channel in CHANNELS if channel.is_averaged]
_MEASURED_WELL = ("sog_kn", "water_temp_c")  # a distance run, and a temperature that changes slowly


def fill_in(timeline: Timeline, rows: Rows, values: Mapping[str, Floats], flags: NDArray[np.int64]) -> None:
    """Writes the means into the `values` and `flags` of those samples, one for each of `rows`, that have a period."""
    with_period = np.flatnonzero(timeline.period_us[rows])
    for channel in _AVERAGED if len(with_period) else ():  # AIS first, since the weather's directions need the heading
        first, last = channel.fields[0], channel.fields[-1]
        is_glance = timeline.is_report[rows] & (first not in _MEASURED_WELL)
        wanted = with_period[(np.isnan(values[first]) | is_glance)[with_period]]
        for samples, pieces in _pieces(timeline, channel, rows, wanted):
            bow_deg = _bow_deg(values, samples)
            means = _means(channel, pieces, bow_deg)
            is_covered = pieces.total(1.0) >= _ENOUGH_COVER * timeline.period_us[rows[samples]]
            is_gap = np.isnan(values[first][samples])
            # Speed and course during a part of the period say little about the rest, which may have been in port.
            used = is_covered & (is_gap | np.isnan(values[last][samples]) | ~np.isnan(means[-1]))
            used |= is_gap & (pieces.total(1.0) > 0) & (channel.stream is Stream.WEATHER)
            for name, mean in zip(channel.fields, means, strict=True):
                values[name][samples[used]] = mean[used].round(4)
            if first == "wind_speed_ms":
                # The model prefers a relative wind, which in a report is a glance too.
                outranked = samples[used & is_covered & is_glance[samples] & ~np.isnan(means[-1] + bow_deg)]
                values["wind_rel_speed_ms"][outranked] = values["wind_rel_dir_deg"][outranked] = np.nan
            source = Flag.MOTION_FROM_AIS if channel.stream is Stream.AIS else Flag.WEATHER_OVER_PERIOD
            flags[samples[used]] |= source.value | from_feed(first)
            flags[samples[used & ~is_covered]] |= Flag.PERIOD_PARTLY_COVERED.value
            conflicting = pieces.total(timeline.conflicting[pieces.reading].astype(float)) > 0
            flags[samples[used & conflicting]] |= Flag.CONFLICTING_INPUTS.value


@dataclass(frozen=True)
class _Pieces:
    """Some periods, each cut into the pieces that one reading stands for."""

    timeline: Timeline
    ends: Rows
    """The row that has each period."""
    period: Rows
    """Each piece's place in `ends`."""
    reading: Rows
    since_us: Floats
    """From the period's end, so negative."""
    until_us: Floats

    def of(self, name: str) -> Floats:
        return self.timeline.values[name][self.reading]

    def total(self, rate: Floats | float) -> Floats:
        amounts = np.nan_to_num(rate * (self.until_us - self.since_us))
        return np.bincount(self.period, amounts, len(self.ends)).astype(float)

    def mean(self, values: Floats, weight: Floats | float = 1.0) -> Floats:
        """Over the time for which the value is known; NaN if it never is."""
        with np.errstate(invalid="ignore"):
            return self.total(values * weight) / self.total(np.where(np.isnan(values), 0.0, weight))


def _pieces(timeline: Timeline, channel: Channel, rows: Rows, samples: Rows) -> Iterator[tuple[Rows, _Pieces]]:
    offers, ends = timeline.offers(channel), rows[samples]
    if not (len(offers) and len(ends)):
        return
    places, start_us, reach_us = timeline.places(offers), -timeline.period_us[ends], _reach_us(timeline, channel, ends)
    first = np.maximum(
        np.searchsorted(places, timeline.places(ends, start_us - reach_us), side="left"),
        np.searchsorted(places, timeline.places(ends, start_us), side="right") - 1,
    )
    counts = np.searchsorted(places, timeline.places(ends), side="right") - first
    for part in np.split(np.arange(len(ends)), np.flatnonzero(np.diff(np.cumsum(counts) // _PIECES_AT_ONCE)) + 1):
        period = np.repeat(np.arange(len(part)), counts[part])
        own = part[period]
        nth = np.arange(len(period)) - (np.cumsum(counts[part]) - counts[part])[period]
        reading = offers[first[own] + nth]
        at_us = (timeline.time_us[reading] - timeline.time_us[ends[own]]).astype(float)
        since_us = np.where(nth > 0, (np.roll(at_us, 1) + at_us) / 2, -np.inf)
        until_us = np.where(nth < counts[own] - 1, (at_us + np.roll(at_us, -1)) / 2, 0.0)
        since_us = np.maximum(np.maximum(since_us, at_us - reach_us[own]), start_us[own])
        until_us = np.maximum(np.minimum(until_us, at_us + reach_us[own]), since_us)
        yield samples[part], _Pieces(timeline, ends[part], period, reading, since_us, until_us)


def _reach_us(timeline: Timeline, channel: Channel, ends: Rows) -> Floats:
    by_period_us = timeline.period_us[ends] * REACH_PER_PERIOD
    return np.asarray(np.clip(by_period_us, channel.max_age / MICROSECOND, MEAN_REACH / MICROSECOND))


def _means(channel: Channel, pieces: _Pieces, bow_deg: Floats) -> list[Floats]:
    """One for each of the channel's fields."""
    first, *others = map(pieces.of, channel.fields)
    match channel.fields[0]:
        case "cog_deg" | "heading_deg":
            way_kn = np.fmax(pieces.of("sog_kn"), _LEAST_WAY_KN)
            return [_bearing_deg(np.arctan2(*_mean_vector(pieces, np.radians(first), way_kn)))]
        case "current_speed_kn":  # it adds to the speed, so the plain vector mean is right
            off_bow_rad = _off_bow_rad(pieces, others[0], bow_deg)
            abeam, ahead = (pieces.mean(first * part(off_bow_rad)) for part in (np.sin, np.cos))
            speed_kn = np.where(np.isnan(ahead), pieces.mean(first), np.hypot(abeam, ahead))
            return [speed_kn, _bearing_deg(np.arctan2(abeam, ahead), bow_deg)]
        case "wind_speed_ms" | "wave_height_m":  # their resistance goes with the square
            energy = first**2
            periods_s = [pieces.mean(np.where(period_s > 0, period_s, np.nan), energy) for period_s in others[:-1]]
            abeam, ahead = _mean_vector(pieces, _off_bow_rad(pieces, others[-1], bow_deg), energy)
            # Weather that shifts widely would count in full from its mean direction. So its mean part from ahead
            # is kept, and the rest is put on the beam.
            is_shifting = (np.hypot(abeam, ahead) < _STEADY) & ~np.isnan(bow_deg)
            abeam = np.where(is_shifting, np.copysign(np.sqrt(np.abs(1 - ahead**2)), abeam), abeam)
            return [np.sqrt(pieces.mean(energy)), *periods_s, _bearing_deg(np.arctan2(abeam, ahead), bow_deg)]
    return [pieces.mean(first)]


def _mean_vector(pieces: _Pieces, angle_rad: Floats, weight: Floats) -> tuple[Floats, Floats]:
    return pieces.mean(np.sin(angle_rad), weight), pieces.mean(np.cos(angle_rad), weight)


def _off_bow_rad(pieces: _Pieces, bearing_deg: Floats, bow_deg: Floats) -> Floats:
    """From the ship's heading during each piece, where AIS tells; else from the period's heading, or north."""
    timeline, ends = pieces.timeline, pieces.ends[pieces.period]
    heading_deg = bow_deg[pieces.period]
    if len(offers := timeline.offers(_BOW)):
        places, middles = timeline.places(offers), timeline.places(ends, (pieces.since_us + pieces.until_us) / 2)
        latest = np.maximum(np.searchsorted(places, middles, side="right") - 1, 0)
        age = middles - places[latest]
        is_known = (age.real == 0) & (age.imag >= 0) & (age.imag <= timeline.period_us[ends] * REACH_PER_PERIOD)
        is_known &= (age.imag <= MEAN_REACH / MICROSECOND) & timeline.is_report[ends] & ~np.isnan(heading_deg)
        heading_deg = np.where(is_known, _bow_deg(timeline.values, offers[latest]), heading_deg)
    return np.asarray(np.radians(bearing_deg - np.nan_to_num(heading_deg)))


def _bow_deg(values: Mapping[str, Floats], rows: Rows) -> Floats:
    return np.where(np.isnan(values["heading_deg"][rows]), values["cog_deg"][rows], values["heading_deg"][rows])


def _bearing_deg(angle_rad: Floats, bow_deg: Floats | float = 0.0) -> Floats:
    return np.asarray((np.degrees(angle_rad) + np.nan_to_num(bow_deg)).round(4) % 360)
