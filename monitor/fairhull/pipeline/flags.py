"""What was missing, estimated or out of range in a sample: a bit mask in memory, names in the database."""

from enum import IntFlag, auto

import polars as pl

from fairhull_core import PowerFlag


class Flag(IntFlag):
    """The pipeline's own flags. The lower 16 bits of a mask are the power model's."""

    SPEED_FROM_LOG = 1 << 16
    SPEED_FROM_GROUND_LESS_CURRENT = auto()
    SPEED_FROM_GROUND = auto()
    SPEED_MISSING = auto()
    POWER_FROM_TORQUE = auto()
    POWER_FROM_FUEL = auto()
    POWER_MISSING = auto()
    AIS_ONLY = auto()
    MOTION_FROM_AIS = auto()
    DRAUGHT_FROM_AIS = auto()
    CARRIED_FORWARD = auto()
    CONFLICTING_INPUTS = auto()
    WEATHER_OVER_PERIOD = auto()
    PERIOD_PARTLY_COVERED = auto()
    SPEED_IMPLAUSIBLE = auto()


class FromFeed(IntFlag):
    """The weather that a feed gave, and not the ship. A mask holds it above its flags, from FEED_BIT on."""

    CURRENT = auto()
    WAVE = auto()
    WIND = auto()


FEED_BIT = 48
_FEEDS = {"wind_speed_ms": FromFeed.WIND, "wave_height_m": FromFeed.WAVE, "current_speed_kn": FromFeed.CURRENT}


def from_feed(field: str) -> int:
    return _FEEDS.get(field, 0) << FEED_BIT


_BITS = {str(flag.name).lower(): flag.value for flag in (*Flag, *PowerFlag)}


def flag_names(masks: pl.Series) -> pl.Series:
    names = {mask: " ".join(name for name, bit in _BITS.items() if mask & bit) for mask in masks.unique()}
    return masks.replace_strict(names, return_dtype=pl.String)
