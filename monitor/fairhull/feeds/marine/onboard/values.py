"""One measured value, and how several of them make a field of a reading."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

import polars as pl

from fairhull.feeds.fields import POSITIONS, SUMMED_OVER_SHAFTS
from fairhull.feeds.instruments import MappedChannel
from fairhull.messages import READING_FIELDS, is_direction
from fairhull.tabular.units import conversion

# Two quantities that become fields only with the help of another instrument.
UNDER_KEEL_M = "under_keel_m"
TRUE_WIND_OFF_BOW_DEG = "true_wind_off_bow_deg"

ROW_SCHEMA = {"ship": pl.String, "time": pl.Float64, "line": pl.Int64} | dict.fromkeys(READING_FIELDS, pl.Float64)


class Value(NamedTuple):
    field: str
    number: float
    part: str = ""
    """Which shaft, rudder or channel, where a field is made of several."""
    is_stand_in: bool = False
    """True if it counts only in an interval that has no better value of its field."""


def from_channel(field: str, channel: MappedChannel, name: str, number: float, unit: str | None = None) -> Value:
    """A mapped channel's number in the field's unit. Raises ValueError for a unit that the field cannot have."""
    scale, offset = conversion(field, channel.unit or unit or "")
    return Value(field, (number * scale + offset) * channel.scale, name)


def mean(field: str, numbers: Sequence[float]) -> float | None:
    """Directions are averaged as unit vectors, and have no mean if they cancel. Of positions the last is taken."""
    if field in POSITIONS:
        return numbers[-1]
    if not is_direction(field):
        return fmean(numbers)
    east = fmean([math.sin(math.radians(angle)) for angle in numbers])
    north = fmean([math.cos(math.radians(angle)) for angle in numbers])
    return round(math.degrees(math.atan2(east, north)), 6) % 360 if math.hypot(east, north) > 1e-6 else None


def join_parts(field: str, parts: Mapping[str, float], channel: MappedChannel | None) -> float | None:
    """Power, torque and fuel are summed over the shafts, and are missing if one is. The rest is averaged."""
    numbers = list(parts.values())
    if field in SUMMED_OVER_SHAFTS:
        return sum(numbers) if not channel or parts.keys() == set(channel.names) else None
    if field == "shaft_rpm":
        # Twin screws turn opposite ways, and some senders sign them so.
        return math.copysign(fmean(map(abs, numbers)), max(numbers))
    return mean(field, numbers) if numbers else None
