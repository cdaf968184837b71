"""Means of a block's samples, with outliers left out by Chauvenet's criterion as in ISO 19030-2."""

from typing import NamedTuple

import numpy as np
from scipy.special import erfcinv

from fairhull_core.arrays import Bools, Floats, Indices
from fairhull_core.fouling.groups import Groups, ratio, wrap_deg


class Average(NamedTuple):
    mean: Floats
    deviation: Floats  # standard deviation; NaN with fewer than two readings
    is_outlier: Bools  # per sample


def average(values: Floats, blocks: Groups) -> Average:
    """A reading is an outlier if fewer than half a reading of its block is expected that far out.

    >>> average(np.array([10, 10.1, 9.9, 10, 10, 25]), Groups.by(np.zeros(6))).mean
    array([10.])
    """
    mean, deviation = _moments(values, blocks)
    count = blocks.count(~np.isnan(values))
    reach = np.sqrt(2) * erfcinv(0.5 / np.arange(1, count.max() + 2))  # for 1, 2, ... readings
    is_outlier = np.abs(values - blocks.per_row(mean)) > blocks.per_row(reach[count - 1] * deviation)
    if is_outlier.any():
        mean, deviation = _moments(np.where(is_outlier, np.nan, values), blocks)
    return Average(mean, deviation, is_outlier)


def average_angle(angles_deg: Floats, blocks: Groups) -> Average:
    """The same about the circular mean. The result lies between −180° and 180°."""
    radians = np.radians(angles_deg).astype(np.float32)  # fast, and only a centre to unwrap about
    sine, cosine = (blocks.sum(part(radians).astype(np.float64)) for part in (np.sin, np.cos))
    centre_deg = np.rint(np.degrees(np.arctan2(sine, cosine)))
    offset = average(wrap_deg(angles_deg - blocks.per_row(centre_deg)), blocks)
    return offset._replace(mean=wrap_deg(centre_deg + offset.mean))


def _moments(values: Floats, blocks: Groups) -> tuple[Floats, Floats]:
    count = blocks.count(~np.isnan(values))
    mean = ratio(blocks.sum(values), count)
    return mean, np.sqrt(ratio(blocks.sum((values - blocks.per_row(mean)) ** 2), count - 1))


def count_stale(readings: Floats, blocks: Groups) -> Indices:
    """Samples of a frozen logger that come in turn with those of a live one. `readings` has a row for each sensor.

    >>> count_stale(np.array([[5.0, 1, 5, 2, 5, 3, 5]] * 3), Groups.by(np.zeros(7)))
    array([2])
    """
    filled = np.nan_to_num(readings)

    def same_as_before(places: int) -> Bools:
        same: Bools = (filled == np.roll(filled, places, axis=1)).all(axis=0)
        return same

    alternate = same_as_before(2)
    stale = alternate & np.roll(alternate, 2) & ~np.roll(alternate, 1) & ~same_as_before(1)
    stale &= (~np.isnan(readings)).sum(axis=0) >= 3  # fewer values may well come again by chance
    return blocks.count(stale & (np.arange(len(stale)) - blocks.per_row(blocks.first) >= 4))
