"""Latitudes and longitudes as people write them: 28.67 N, S 33°54.1', 123-07-24W, 4812.030."""

import polars as pl

from fairhull.tabular.numbers import tidy
from fairhull.tabular.units import DEGREES_MINUTES, NMEA_MINUTES

_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
_POSITION = (
    rf"^(?P<before>[NSEW])?\s*(?P<sign>[-+−])?(?P<degrees>{_NUMBER})(?:E0)?"
    rf"(?:[°º˚:\s-]+(?P<minutes>{_NUMBER})(?:['′’:\s-]+(?P<seconds>{_NUMBER}))?)?"
    r"""[°º˚'′’"″”\s]*(?P<after>[NSEW])?$"""
)
_PAIRS = (
    r"^(?P<lat>[^NSEW]+[NS])[\s,;/-]*(?P<lon>[^NSEW]+[EW])$",
    r"^(?P<lat>[NS][^NSEW]+?)[\s,;/]*(?P<lon>[EW][^NSEW]+)$",
    r"^(?P<lat>[-+]?\d+\.\d+)[\s,;/]+(?P<lon>[-+]?\d+\.\d+)$",
)


def part_of_pair(texts: pl.Series, field: str) -> pl.Series:
    """The `lat` or `lon` of cells that hold both, as "12 30N 045 10E" does; null for other cells."""
    text = pl.first().str.strip_chars().str.to_uppercase()
    return texts.to_frame().select(pl.coalesce(text.str.extract_groups(pair).struct[field] for pair in _PAIRS))[:, 0]


def read_positions(texts: pl.Series, field: str, unit: str | None) -> pl.Series:
    """Signed degrees for `lat` or `lon`; null for what is no position, or lies in the other's hemispheres."""
    packed = unit in (DEGREES_MINUTES, NMEA_MINUTES)
    plain = texts.cast(pl.Float64, strict=False).fill_nan(None)
    if not packed and plain.null_count() == texts.null_count():
        return plain
    text = (
        tidy(part_of_pair(texts, field).fill_null(texts))
        .str.to_uppercase()
        .str.replace(r"(\d),(\d)", "${1}.${2}")
        .str.replace(",", " ", literal=True)
    )
    parts = text.str.extract_groups(_POSITION).struct.unnest()
    parts = parts.cast({"degrees": pl.Float64, "minutes": pl.Float64, "seconds": pl.Float64})
    degrees, minutes, seconds = pl.col("degrees"), pl.col("minutes"), pl.col("seconds")
    if packed:
        number = degrees / 100 if unit == NMEA_MINUTES else degrees
        parts = parts.with_columns(
            degrees=pl.when(minutes.is_null()).then(number.floor()).otherwise(degrees),
            minutes=minutes.fill_null((number % 1 * 100).round(8)),
        )
    north_or_east, south_or_west = "NS" if field == "lat" else "EW"
    side = pl.coalesce("before", "after")
    sound = pl.all_horizontal(
        minutes.is_null() | ((minutes <= 60) & (degrees % 1 == 0)),  # loggers round 59.7' up to 60'
        seconds.is_null() | ((seconds <= 60) & (minutes % 1 == 0)),
        side.is_null() | side.is_in([north_or_east, south_or_west]),
        pl.col("before").is_null() | pl.col("after").is_null(),
        side.is_null() | pl.col("sign").is_null(),
    )
    size = degrees + minutes.fill_null(0) / 60 + seconds.fill_null(0) / 3600
    negative = side.eq_missing(south_or_west) | pl.col("sign").is_in(["-", "−"]).fill_null(False)
    spelled = parts.select(pl.when(sound).then(pl.when(negative).then(-size).otherwise(size))).to_series()
    return (spelled if packed else spelled.fill_null(plain)).alias(texts.name)
